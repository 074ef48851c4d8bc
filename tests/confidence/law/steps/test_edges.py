"""Steps of the error law at their edges: several axes, far thresholds, values that are not real."""

from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq

from refquad.confidence.law.brackets import MedianOf, Sum
from refquad.confidence.law.lattice import Lattice, Summation
from refquad.confidence.law.monomials import exponents
from refquad.confidence.law.patches import Patches
from refquad.confidence.law.residual import Residuals
from refquad.confidence.law.slack import Slack
from refquad.confidence.law.steps import steps_of
from refquad.exact.points import as_point_set
from refquad.rigorous.balls import working_precision
from tests.confidence.steps.cells import tree


@pytest.mark.parametrize("d", [2, 3])
def test_the_mean_square_misfits_of_the_axes_add_up(d):
    """On one box the step is 0. The mean of (3v - v^3)^2 on [-1, 1] is 3 - 6/5 + 1/7."""
    cubic, none = {1: 3.0, 3: -1.0}, np.zeros(1)
    row = [cubic.get(sum(a), 0) if max(a) == sum(a) else 0 for a in exponents(4, d)]
    patches = Patches(4, d, np.zeros(1, int), np.ones(1), np.array([row]), none, none)
    (bound,) = steps_of(patches, 1, 1, Summation(1e-9, 2**14, 0)).mean_misfits
    assert 0.998 * bound**2 < d * Fraction(68, 35) <= bound**2


@pytest.mark.parametrize("sign", [-1, 1])
def test_an_even_median_passes_a_far_threshold_always_or_never(sign):
    coin, none = Lattice(1, -1, np.array([0.5, 0, 0.5]), 0), np.zeros(1)
    median = MedianOf(Sum(coin, 0, 0, Slack(none, none), (1, 1)), 2)
    for bound in median.beyond(sign, np.array([-5.0, 5.0])):
        assert list(bound) == [1, 0]


def test_a_smooth_real_part_does_not_stand_in_for_a_function_that_is_not_real():
    with working_precision(192, series_terms=4):
        residuals = Residuals(tree("x + I x", 1), as_point_set(1, 1, "grid"), 3)
        assert not residuals._model_of_f(((fmpq(0), fmpq(1)),)).remainder.is_finite()

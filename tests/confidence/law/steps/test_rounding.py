"""The allowances for the rounding of doubles, on sums in which every addition errs the same way."""

from fractions import Fraction

import numpy as np
import pytest

import refquad as rq
from refquad.confidence.law import cheap_radius
from refquad.confidence.law.lattice import Lattice
from refquad.confidence.law.rounding import EPSILON, above, below, doubles_around
from refquad.confidence.law.steps import _mean_error
from tests.confidence.steps.cells import tree

HALF_A_STEP = 2.0**-53  # between 1 and the next double


@pytest.mark.parametrize("term", [HALF_A_STEP, HALF_A_STEP * (1 + 2**-20)], ids=["down", "up"])
def test_the_margin_covers_the_longest_chain_of_roundings(term):
    count = 2**22 - 1
    terms = np.full(count + 1, term)
    terms[0] = 1
    rounded, exact = float(terms.cumsum()[-1]), 1 + count * Fraction(term)
    assert below(rounded) <= exact <= above(rounded)
    assert abs(Fraction(rounded) - exact) > 0.49 * (above(rounded) - rounded)


def test_the_error_of_the_mean_covers_the_sum_over_many_strata():
    means = [1.0] + [HALF_A_STEP] * 999
    bound = sum(_mean_error(Lattice(mean, 1, np.ones(1), 0), len(means)) for mean in means)
    lost = sum(map(Fraction, means)) - Fraction(np.cumsum(means)[-1])
    assert 0.49 * bound < lost <= bound


@pytest.mark.parametrize("delta", [Fraction(1, 10), Fraction(1, 3)])
def test_delta_becomes_the_double_just_below_it(delta, monkeypatch):
    """The nearest double lies above 1/10, and below 1/3."""
    monkeypatch.setattr(cheap_radius, "radius_bound", lambda _, double, is_upper: double)
    double = cheap_radius.cheap_radius(tree("1", 1), rq.Stratified(1, 1)._scheme, delta)
    assert double < delta < float(np.nextafter(double, 1))


def test_epsilon_covers_a_rounding_to_either_neighbour():
    low, high = doubles_around(1 + Fraction(1, 10**30))
    assert 0 < high - low <= EPSILON * low

import math
from fractions import Fraction

import numpy as np
import pytest
from flint import arb, fmpq
from scipy import stats

from proofs_checks.certified.cells import bounds
from refquad.confidence.concentration import mean_radius
from refquad.proofs.chernoff import CellBounds

COIN = CellBounds(arb(0.5, 0.5), arb(0.5), arb(0.5))


@pytest.mark.parametrize("delta", [0.3, 1e-2, 1e-9])
def test_unequal_volumes_and_samples_against_two_binomials(delta):
    counts, volumes = [300, 40], [fmpq(-3), fmpq(1, 2)]
    radius = float(mean_radius([COIN, COIN], counts, Fraction(delta), volumes))
    first, second = np.ogrid[:301, :41]
    errors = -3 * (first / 300 - 0.5) + (second / 40 - 0.5) / 2
    masses = stats.binom.pmf(first, 300, 0.5) * stats.binom.pmf(second, 40, 0.5)
    assert masses[abs(errors) > radius].sum() <= delta < masses[abs(errors) > radius / 2].sum()
    hoeffding = math.sqrt(math.log(2 / delta) / 2 * (9 / 300 + 1 / 160))
    assert 0.97 * hoeffding < radius < 1.001 * hoeffding


@pytest.mark.parametrize("quick", [False, True])
def test_the_bounds_on_one_box_that_a_jump_crosses(quick):
    # f is 1 on two fifths of the box, and 0 at its centre, the one node.
    cell = bounds("x < 1/5", 1, [(0, 0.5), (3, 7)], "leja", quick=quick)
    assert cell.values.contains(0)
    assert cell.values.contains(1)
    assert cell.mean.contains(fmpq(2, 5))
    assert math.sqrt(6 / 25) <= cell.deviation < (0.8 if quick else 0.4901)

"""The allowances for the rounding of doubles, on sums in which every addition errs the same way."""

import math
from fractions import Fraction

import numpy as np
import pytest
from flint import fmpz_poly

from proofs_checks.certified.laws import multiple
from proofs_checks.statements import EXACT, checks
from refquad.proofs.law.lattice import Lattice
from refquad.proofs.law.rounding import EPSILON, above, below, doubles_around
from refquad.proofs.law.steps import mean_error, slice_means

HALF_A_STEP = 2.0**-53  # between 1 and the next double
COUNTS = [7, 1, 0, 1000, 3, 2**40, 11]
LAW = Lattice(0.25, -3, np.array(COUNTS) / sum(COUNTS), EPSILON)


@checks("Error law", by=EXACT)
@pytest.mark.parametrize("term", [HALF_A_STEP, HALF_A_STEP * (1 + 2**-20)], ids=["down", "up"])
def test_the_margin_covers_the_longest_chain_of_roundings(term):
    count = 2**22 - 1
    terms = np.full(count + 1, term)
    terms[0] = 1
    rounded, exact = float(terms.cumsum()[-1]), 1 + count * Fraction(term)
    assert below(rounded) <= exact <= above(rounded)
    assert abs(Fraction(rounded) - exact) > 0.49 * (above(rounded) - rounded)


@checks("Error law", by=EXACT)
def test_the_error_of_the_mean_covers_the_sum_over_many_strata():
    means = [1.0] + [HALF_A_STEP] * 999
    bound = sum(mean_error(Lattice(mean, 1, np.ones(1), 0), len(means)) for mean in means)
    lost = sum(map(Fraction, means)) - Fraction(np.cumsum(means)[-1])
    assert 0.49 * bound < lost <= bound


@checks("Error law", by=EXACT)
def test_epsilon_covers_a_rounding_to_either_neighbour():
    low, high = doubles_around(1 + Fraction(1, 10**30))
    assert 0 < high - low <= EPSILON * low


@checks("Error law", by=EXACT)
@pytest.mark.parametrize("negligible", [0, 1e-30, 1e-9])
def test_each_mass_of_a_sum_is_within_its_drift_and_the_rest_is_counted_as_lost(negligible):
    copies = 37
    total = multiple(LAW, copies, negligible)
    exact = [
        Fraction(int(c), sum(COUNTS) ** copies) for c in (fmpz_poly(COUNTS) ** copies).coeffs()
    ]
    found = [Fraction(0)] * len(exact)
    start = total.first - copies * LAW.first
    found[start : start + len(total.masses)] = map(Fraction, total.masses)
    factor, pairs = 1 + 2 * Fraction(total.drift), list(zip(found, exact, strict=True))
    assert all(mass <= true * factor for mass, true in pairs)
    assert sum(max(true - mass * factor, 0) for mass, true in pairs) <= total.lost
    assert total.lost < 100 * negligible + 1e-80
    assert total.drift < 1e-12


@checks("Error law", by=EXACT)
@pytest.mark.parametrize("spacing", [0.5, 2, 2.0**60])
def test_coarsening_keeps_the_mean_and_declares_the_variance_that_it_adds(spacing):
    fine = Lattice(0.25, -3, np.array([1, 2, 0, 4, 3, 1, 5]) / 16, 0)
    coarse = fine.coarsened(spacing)
    assert coarse.masses.sum() == pytest.approx(1, rel=1e-15)
    assert coarse.masses @ coarse.values == pytest.approx(fine.masses @ fine.values, rel=1e-14)
    assert 0 < coarse.masses @ coarse.values**2 - fine.masses @ fine.values**2 <= coarse.noise


@checks("Error law", by=EXACT)
def test_the_means_of_monomials_on_slices():
    order, slices = 65, 37
    cuts = [Fraction(2 * i - slices, slices) for i in range(slices + 1)]
    for (a, i), mean in np.ndenumerate(slice_means(order, slices)):
        exact = (cuts[i + 1] ** (a + 1) - cuts[i] ** (a + 1)) * slices / (2 * (a + 1))
        assert math.fabs(Fraction(mean) - exact) <= 3 * order * EPSILON

"""The stated rounding errors of lattices hold against exact arithmetic."""

import math
from fractions import Fraction

import numpy as np
import pytest
from flint import fmpz_poly

from refquad.confidence.law.lattice import Lattice, Summation
from refquad.confidence.law.monomials import slice_means
from refquad.confidence.law.rounding import EPSILON

COUNTS = [7, 1, 0, 1000, 3, 2**40, 11]
LAW = Lattice(0.25, -3, np.array(COUNTS) / sum(COUNTS), EPSILON)


@pytest.mark.parametrize("negligible", [0, 1e-30, 1e-9])
def test_each_mass_of_a_sum_is_within_its_drift_and_the_rest_is_counted_as_lost(negligible):
    copies = 37
    total = Summation(1e-9, 2**14, negligible).total([LAW], copies)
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


@pytest.mark.parametrize("spacing", [0.5, 2, 2.0**60])
def test_coarsening_keeps_the_mean_and_declares_the_variance_that_it_adds(spacing):
    fine = Lattice(0.25, -3, np.array([1, 2, 0, 4, 3, 1, 5]) / 16, 0)
    coarse = fine.coarsened(spacing)
    assert coarse.masses.sum() == pytest.approx(1, rel=1e-15)
    assert coarse.masses @ coarse.values == pytest.approx(fine.masses @ fine.values, rel=1e-14)
    assert 0 < coarse.masses @ coarse.values**2 - fine.masses @ fine.values**2 <= coarse.noise


def test_the_means_of_monomials_on_slices():
    order, slices = 65, 37
    cuts = [Fraction(2 * i - slices, slices) for i in range(slices + 1)]
    for (a, i), mean in np.ndenumerate(slice_means(order, slices)):
        exact = (cuts[i + 1] ** (a + 1) - cuts[i] ** (a + 1)) * slices / (2 * (a + 1))
        assert math.fabs(Fraction(mean) - exact) <= 3 * order * EPSILON

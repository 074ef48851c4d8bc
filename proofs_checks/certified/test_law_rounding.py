"""The allowances for the rounding of doubles, on sums in which every addition errs the same way."""

import math
from fractions import Fraction

import numpy as np
import pytest
from flint import fmpz_poly

from proofs_checks.certified.laws import multiple
from proofs_checks.statements import EXACT, checks
from refquad.proofs.law.brackets import Sum
from refquad.proofs.law.lattice import Lattice
from refquad.proofs.law.patches import Patches
from refquad.proofs.law.rounding import EPSILON, above, below, doubles_around
from refquad.proofs.law.slack import Slack, _bennett
from refquad.proofs.law.steps import mean_error, slice_means, steps_of
from refquad.rigorous.plans import InvalidPlanError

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


@checks("Error law", by=EXACT)
def test_the_misfit_covers_the_rounding_of_a_polynomials_means():
    """The constant lies halfway between two steps, and its ulp swallows each axis's term."""
    d, constant, slope, none = 12, 2.0**20 - 1.5, 0.98 * 2.0**-33, np.zeros(1)
    coefficients = np.array([[constant] + [slope] * d])
    patches = Patches(2, d, np.zeros(1, int), np.ones(1), coefficients, none, none)
    steps = steps_of(patches, [[2] * d], [0])
    (step,), (bound,) = steps.laws[0].values, steps.misfits
    at_the_corner = Fraction(constant) + d * Fraction(slope) - Fraction(step)
    assert 0.5 < at_the_corner <= bound < at_the_corner + 1e-6


@checks("Error law", by=EXACT)
def test_the_slack_covers_the_rounding_of_a_threshold_about_the_mean():
    """S - mean is -1/2 and Z is 1.2, in units of EPSILON. So X is 0.7, yet 1 + 0.51 rounds up."""
    lattice = Lattice(HALF_A_STEP, 2**53 - 1, np.ones(1), 0)
    law = Sum(lattice, 1.0, 0, Slack(np.array([1.2 * EPSILON]), np.zeros(1)), (1e-9, 1e-9))
    _, upper = law.beyond(1, np.array([0.51, 10]) * EPSILON)
    assert list(upper) == [1, 0]


@checks("Error law", by=EXACT)
def test_a_dropped_mass_counts_with_its_drift():
    drift, rare = 0.499, 2.0**-20
    lost = Lattice(1, 0, np.array([1 - rare, rare]), drift).trimmed(1e-3).lost
    assert 0.8 * lost < rare * math.exp(drift) <= lost


@checks("Error law", by=EXACT)
def test_a_sum_whose_drift_would_outgrow_that_allowance_is_refused():
    with pytest.raises(InvalidPlanError):
        multiple(Lattice(1, 0, np.ones(1), 0.25), 2)


@checks("Error law", by=EXACT)
def test_the_drift_covers_many_patches_that_share_a_step():
    shares, none = np.array([1] + [HALF_A_STEP] * 999), np.zeros(1000)
    patches = Patches(1, 1, np.zeros(1000, int), shares, none[:, None], none, none)
    (law,) = steps_of(patches, [[1]] * 1000, [0]).laws
    assert 0.49 * law.drift < sum(map(Fraction, shares)) - Fraction(law.masses[0]) <= law.drift


@checks("Error law", by=EXACT)
def test_the_drift_covers_a_long_sum_in_a_convolution():
    """How many small terms the large one swallows depends on the order in which BLAS adds."""
    masses = np.full(2**13, 0.99 * HALF_A_STEP)
    masses[2**12] = 1
    total = Lattice(1, 0, masses, 0).plus(Lattice(1, 0, np.ones(2**13), 0))
    assert abs(sum(map(Fraction, masses)) - Fraction(total.masses[2**13 - 1])) <= total.drift


@checks("Error law", by=EXACT)
def test_the_drift_covers_many_masses_that_move_to_one_point():
    masses = np.array([1] + [HALF_A_STEP] * 999)
    coarse = Lattice(1, 0, masses, 0).coarsened(2.0**60)
    exact = sum(Fraction(mass) * (1 - Fraction(i, 2**60)) for i, mass in enumerate(masses))
    assert 0.49 * coarse.drift < exact - Fraction(coarse.masses[0]) <= coarse.drift


@checks("Error law", by=EXACT)
def test_the_error_of_the_mean_covers_the_drift_of_the_masses():
    bound = mean_error(Lattice(1, 3, np.ones(1), 1 / 64), 1)
    assert 0.5 * bound < 3 * math.expm1(1 / 64) <= bound


@checks("Error law", by=EXACT)
@pytest.mark.parametrize("x", [1, 15.99, 40, 200])
def test_bennetts_series_is_used_only_where_its_rest_is_negligible(x):
    (bound,), truth = above(_bennett(np.array([x]))), (math.expm1(x) - x) / x**2
    assert truth <= bound
    assert bound < truth * (1 + 1e-8) or x > 16

"""From the cells' bounds to the radius, for cells that differ in volume and in their samples."""

from fractions import Fraction

import pytest
import sympy
from flint import arb, fmpq

from proofs_checks.certified.cells import R, ends, is_just_above
from proofs_checks.certified.coins import DELTA, assert_close_above_the_quantile
from proofs_checks.statements import EXACT, checks
from refquad.confidence.concentration import mean_radius
from refquad.proofs.chernoff import CellBounds, Term, cumulant, terms_of
from refquad.rigorous.balls import working_precision


@checks("Certified radius", by=EXACT)
@pytest.mark.parametrize("t", [0.125, 1, 8])
@pytest.mark.parametrize(("up", "down"), [(4, 1), (1, 4)])
def test_bennetts_bound_is_the_cumulant_of_a_law_on_two_points(t, up, down):
    truth = sympy.log((down * sympy.exp(R(t) * up) + up * sympy.exp(-R(t) * down)) / (up + down))
    with working_precision(192):
        assert is_just_above(cumulant(arb(t), Term(1, arb(up), arb(5), arb(2), None)), truth)


@checks("Certified radius", by=EXACT)
def test_hoeffdings_bound_is_nearly_the_cumulant_of_a_fair_coin():
    """Nothing useful is known of the deviation here."""
    with working_precision(192):
        bound = cumulant(arb(2**-5), Term(1, arb(3), arb(6), arb(100), None))
    assert is_just_above(bound, sympy.log(sympy.cosh(R(3, 32))), within=R(1, 500))


@checks("Certified radius", by=EXACT)
@pytest.mark.parametrize("chance", [0.5, 0.125, 0.875])
def test_each_sample_counts_with_its_own_cells_volume_and_number(chance):
    groups = [(-3, 90, Fraction(chance)), (1, 20, 1 - Fraction(chance))]
    deviation = arb(chance * (1 - chance)).sqrt()
    cells = [CellBounds(arb(0.5, 0.5), arb(float(p)), deviation) for *_, p in groups]
    radius = ends(mean_radius(cells, [90, 20], DELTA, [fmpq(-3), fmpq(1)]))[1]
    assert_close_above_the_quantile(groups, float(radius), 0.9)


@checks("Certified radius", by=EXACT)
def test_the_worst_case_takes_each_mean_at_its_least_favourable_end():
    """A residual in [0, 1] whose mean is in [1/8, 3/8] can lie 7/8 above it, or 3/8 below."""
    cell = CellBounds(arb(0.5, 0.5), arb(0.25, 0.125), arb(0.5))
    radius = mean_radius([cell, cell], [2, 3], DELTA, [fmpq(2), fmpq(-5)])
    assert is_just_above(radius, 5 * R(7, 8) + 2 * R(3, 8))


@checks("Certified radius", by=EXACT)
def test_a_cell_with_its_own_shift_counts_as_one_variable():
    """With the chance 1/25 the shift makes all residuals fair signs, and otherwise they are 0.

    For a small t the cumulant is t^2 / 2 times the variance, which is the mean over the shifts.
    """
    t, samples = R(1, 2**12), 9
    truth = sympy.log((24 + sympy.cosh(t) ** samples) / 25)
    cell = CellBounds(arb(0, 1), arb(0), arb(1), arb(1) / 5)
    (term,) = terms_of([(cell, fmpq(-samples), samples)], 1)
    with working_precision(192):
        assert is_just_above(cumulant(arb(2) ** -12, term), truth, within=R(1, 500))


@checks("Certified radius", by=EXACT)
@pytest.mark.parametrize("t", [1, 8])
def test_the_samples_of_a_cell_share_its_shift(t):
    """Where the shift makes them signs, all four may well be 1 together."""
    truth = sympy.log((24 + sympy.cosh(t) ** 4) / 25)
    with working_precision(192):
        bound = cumulant(arb(t), Term(4, arb(1), arb(2), arb(1), arb(1) / 5))
    assert is_just_above(bound, truth, within=R(4, t**2))


@checks("Certified radius", by=EXACT)
@pytest.mark.parametrize("divisor", [1, 10**400], ids=["large", "tiny"])
def test_a_coins_term_has_its_exact_reach_width_and_deviation(divisor):
    """The coin shows 5 with the chance 1/5, and each of 4 samples weighs a quarter of the cell."""
    terms = terms_of([(CellBounds(arb(2.5, 2.5), arb(1), arb(2)), fmpq(3, divisor), 4)], 1)
    assert len(terms) == 1
    assert all(map(is_just_above, terms[0][1:4], [R(3, 4 * divisor) * x for x in (4, 5, 2)]))

"""The steps of docs/mathematics/error-law.md, from outside, each on a case that leans on it.

An enclosure must hold the truth. It must also be narrow, or the case would let a fault pass.
"""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

import refquad as rq
from proofs_checks.statements import EXACT, PRECISE, checks

HALF, JUST, NEVER = Fraction(1, 2), Fraction(1, 10**30), Fraction(1, 10**300)
ONE_SAMPLE = rq.Stratified(1, 1)


def _assert_close_around(truth, found, width):
    assert truth - width <= found.lower <= truth <= found.upper <= truth + width


def _assert_reaches(largest, f, rule, excess):
    """Errors next to the largest are far more likely than NEVER."""
    assert largest <= rq.error_law(f, rule).quantile(NEVER).upper <= largest * (1 + excess)


def _at_most(count, chance):
    """P(at most k of the coins show heads), for k = 0, .., count."""
    ways = (math.comb(count, k) * chance**k * (1 - chance) ** (count - k) for k in range(count + 1))
    return list(itertools.accumulate(ways))


def _uniform_sum(count, x):
    """P(a sum of uniforms on [0, 1] is at most x), by Irwin and Hall's formula."""
    terms = ((-1) ** j * math.comb(count, j) * (x - j) ** count for j in range(math.floor(x) + 1))
    return Fraction(sum(terms), math.factorial(count))


@checks("Error law", by=EXACT)
@pytest.mark.parametrize("rule", [rq.Stratified(1, 4, samples=3), rq.CV(1, 1, 12)], ids=repr)
def test_the_error_is_a_centred_sum(rule):
    """Section 1. Each of the 12 samples adds a uniform error of the width 1 / (12 m)."""
    law, delta = rq.error_law("x", rule), Fraction(1, 10**9)
    found = law.quantile(delta)
    lower, upper = (
        2 * _uniform_sum(12, 6 - 12 * rule.m * Fraction(eps)) for eps in (found.upper, found.lower)
    )
    assert lower <= delta < upper
    assert found.upper < 1.01 * found.lower


@checks("Error law", by=EXACT)
def test_each_patch_subtracts_its_own_part_of_the_interpolant():
    """Section 2. R = x^8 - x has the mean -7/18, and is largest at the nodes."""
    _assert_reaches(Fraction(7, 18), "x^8", rq.SCV(2, 1, 1, samples=1), 1e-3)


@checks("Error law", by=EXACT)
def test_a_jump_that_no_patch_resolves_counts_in_full():
    """Section 2."""
    _assert_reaches(1 - JUST, f"x < {JUST}", ONE_SAMPLE, 1e-3)


@checks("Error law", by=EXACT)
def test_a_plane_attains_the_misfit_in_the_corner_of_a_box():
    """Section 3."""
    _assert_reaches(1, "x + y", rq.Stratified(2, 1), 2e-4)


@checks("Error law", by=EXACT)
@pytest.mark.parametrize("count", [1, 3, 300])
def test_rounding_and_moves_do_not_carry_an_atom_across_its_place(count):
    """Sections 3 to 5. The atoms lie off the lattice, and a long sum moves to coarser ones."""
    chance = Fraction(1, 4)
    law = rq.error_law("(x < 1/4) / 7", rq.Stratified(1, 1, samples=count))
    for heads, (before, after) in enumerate(itertools.pairwise([0, *_at_most(count, chance)])):
        atom, gap = (Fraction(heads, count) - chance) / 7, Fraction(1, 7 * count)
        assert before in law.cdf(atom - JUST)
        assert after in law.cdf(atom)
        _assert_close_around(after, law.cdf(atom + gap / 2), 1e-2)


@checks("Error law", by=EXACT)
def test_dropped_tails_stay_in_the_upper_bound():
    """Section 4. This tail holds 1.3e-31, which is less than the mass that is dropped."""
    edge = Fraction(11, 10)
    found = rq.error_law("x", rq.Stratified(1, 1, samples=30)).tail(HALF - edge / 30)
    _assert_close_around(2 * _uniform_sum(30, edge), found, 1e-28)


@checks("Error law", by=EXACT)
def test_the_outermost_shift_is_covered():
    """Section 6. The error x^2 - 1/3 - (xi + 1/2)(x - 1/2) is largest at x = 1 and xi = 0."""
    _assert_reaches(Fraction(5, 12), "x^2", rq.SCV(2, 1, 1, shift=True, samples=1), 1e-2)


@checks("Error law", by=EXACT)
@pytest.mark.parametrize("k", [2, 3, 4, 5])
def test_a_median_of_dice_against_every_outcome(k):
    """Section 6. An even median ties wherever its middle two lie equally far from the threshold."""
    law = rq.error_law("floor(4x)^2", rq.Median(ONE_SAMPLE, k))
    outcomes = map(sorted, itertools.product((0, 1, 4, 9), repeat=k))
    medians = [Fraction(x[k // 2] + x[(k - 1) // 2] - 7, 2) for x in outcomes]

    def cdf(t):
        return Fraction(sum(median <= t for median in medians), len(medians))

    for atom in set(medians):
        assert cdf(atom - JUST) in law.cdf(atom - JUST)
        assert cdf(atom) in law.cdf(atom)
        _assert_close_around(cdf(atom), law.cdf(atom + HALF / 2), 1e-6)


@checks("Error law", by=PRECISE)
def test_cells_with_shifts_of_their_own_err_independently():
    """Section 6. Each cell errs by (u^2 - 1/3 - (xi + 1/2)(u - 1/2)) / 27.

    A histogram of that on a grid is convolved, in units of 1/27,000 and to within 5 of them.
    """
    u, xi = (np.mgrid[:2000, :2000] + 0.5) / 2000
    units = np.rint(1000 * (u**2 - 1 / 3 - (xi + 0.5) * (u - 0.5))).astype(int)
    masses = np.bincount(units.ravel() + 500, minlength=1001) / units.size
    total = np.convolve(np.convolve(masses, masses), masses)
    law = rq.error_law("x^2", rq.SCV(2, 1, 3, samples=1, shift="cells"))
    for t in (-300, 100, 700):
        above = Fraction(total[1500 + t :].sum())
        early, late = (law.cdf(Fraction(t + step, 27_000)) for step in (-5, 5))
        assert 0.7 * above < 1 - late.upper <= above <= 1 - early.lower < 1.4 * above

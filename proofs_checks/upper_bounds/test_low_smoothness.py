"""Theorem 2.3: the steps (22)-(25) with exact moments, and the tails on singular integrands."""

from fractions import Fraction
from functools import cache

import numpy as np
import pytest
import sympy
from hypothesis import strategies as st

import refquad as rq
from proofs_checks import laws
from proofs_checks.helpers import (
    at,
    average,
    cells,
    coordinates,
    into,
    residual,
    symbolic_draw,
)
from proofs_checks.laws import is_one, norm, real, worst_ratio
from proofs_checks.signs import ascending
from proofs_checks.statements import EXACT, PRECISE, STATISTICAL, checks
from refquad import theory

R = sympy.Rational
# s = 1, d = 2 gives q = 2 for p = 1, and q = 4 for p = 4/3. The steps hold for any even q.
X, XI, M = coordinates(2), coordinates(2, "xi"), 2
F = X[0] ** 2 * X[1] + X[1] ** 2
CASES = pytest.mark.parametrize(("s", "q"), [(1, 2), (1, 4), (2, 2), (2, 4)])


@cache
def _local_moments(s, q):
    """For each cell, the integral over it of (f - g_i)^q, as a polynomial in the shift."""
    moments = []
    for cell in cells(2, M):
        rest = residual(at(F, into(cell, X)), s, 2, shift="symbolic")
        back = [(x - low) / (high - low) for x, (low, high) in zip(X, cell, strict=True)]  # (17)
        moments.append(average(at(rest, back) ** q, X, cell) / M**2)
    return moments


@checks("Theorem 2.3", by=EXACT)
@CASES
def test_22_rescales_each_cell_to_the_unit_cube(s, q):
    for cell, moment in zip(cells(2, M), _local_moments(s, q), strict=True):
        rescaled = at(F, into(cell, X))
        on_cube = average(residual(rescaled, s, 2, shift="symbolic") ** q, X + XI)
        assert average(moment, XI) == on_cube / M**2 > 0
        local = theory.sobolev_seminorm(F, s, 2, 1, bounds=cell)
        assert theory.sobolev_seminorm(rescaled, s, 2, 1) == R(M) ** (2 - s) * local


@checks("Theorem 2.3", by=EXACT)
@CASES
def test_23_bounds_the_moment_of_the_rule_given_its_shift(s, q):
    rule, shift = rq.SCV(s, 2, M, shift=True), (R(1, 3), R(3, 4))
    draw = symbolic_draw(rule, shift)[0]
    error = sympy.expand(rule.exact(F, draw) - average(F, X))
    # The error is a sum of independent terms, one for each sample; cumulants add.
    second = fourth = 0
    for sample in draw.samples.reshape(-1, 2):
        term = error.as_independent(*sample, as_Add=True)[1]
        moments = [average((term - average(term, sample)) ** k, sample) for k in (2, 4)]
        second, fourth = second + moments[0], fourth + moments[1] - 3 * moments[0] ** 2
    moment = second if q == 2 else fourth + 3 * second**2

    at_shift = dict(zip(XI, shift, strict=True))
    squares = sum(part.subs(at_shift) ** R(2, q) for part in _local_moments(s, q))
    scale = theory.moment_constant(q) * rule.n0 ** -R(1, 2) * M ** (-2 * (1 - R(1, q)))
    assert ascending(R(1, 12), moment ** R(1, q) / (scale * sympy.sqrt(squares)), 1)


@checks("Theorem 2.3", by=PRECISE)
def test_24_moves_the_mean_over_the_shift_inside_the_sum():
    """For q = 4 the left side has square roots, so the mean is over a lattice of 25 shifts."""
    lattice = [dict(zip(XI, (R(i, 4), R(j, 4)), strict=True)) for i in range(5) for j in range(5)]
    for s in (1, 2):
        parts = [sympy.Poly(part, XI) for part in _local_moments(s, 4)]
        fourth = [[part(*shift.values()) for part in parts] for shift in lattice]
        left = sum(sum(sympy.sqrt(y.evalf(40)) for y in row) ** 2 for row in fourth) / 25
        right = sum(sympy.sqrt((sum(y) / 25).evalf(40)) for y in zip(*fourth, strict=True)) ** 2
        assert 0.9 < left / right < 1


@checks("Theorem 2.3", by=PRECISE)
def test_25_compares_the_l_q_sum_of_seminorms_with_their_l_p_sum():
    def ratio(seminorms, p, excess):
        p_prime, q_prime = min(p, 2), min(p + excess, 2)
        factor = real(len(seminorms)) ** real(Fraction(1) / p_prime - Fraction(1) / p)
        return norm(seminorms, q_prime) / (factor * norm(seminorms, p))

    seminorms = st.lists(st.integers(1, 100), min_size=1, max_size=16)
    cases = seminorms, laws.exponents(1, 6), laws.exponents(0.1, 6)
    assert is_one(worst_ratio(ratio, *cases, known=[([1] * 9, 4, 1)]))


@checks("Theorem 2.3", by=EXACT)
def test_22_to_25_end_in_the_variance_for_q_2():
    """For q = 2 the chain is Bienayme's identity, and loses only the residual's mean."""
    for s in (1, 2):
        rule = rq.SCV(s, 2, M, shift=True)
        rests = [residual(at(F, into(cell, X)), s, 2, shift="symbolic") for cell in cells(2, M)]
        lost = sum(average(average(rest, X) ** 2, XI) for rest in rests) / M**2
        bound = sum(average(moment, XI) for moment in _local_moments(s, 2))
        assert rule.variance(F) == (bound - lost) / (rule.n0 * M**2)


@checks("Theorem 2.3", by=STATISTICAL)
@pytest.mark.parametrize(("d", "power"), [(4, R(1)), (5, R(14, 5))])
def test_the_tail_on_a_singular_integrand_is_the_stated_power_of_delta(d, power, finding):
    """|x - c|^-power lies in W_p^2 for every p below d/(power + 2), so no thinner tail is due.

    Hill's estimate from the 800 largest errors has a relative standard error of 3.5%. Of the 35%
    allowed, half make a false alarm as rare as 1e-6; the rest is for its bias. The two cases'
    ranges do not overlap.
    """

    def f(x):  # c is next to a node of the rule without a shift
        return np.sum((x - 0.5001) ** 2, axis=0) ** (-float(power) / 2)

    runs = rq.SCV(2, d, 2, samples=1, shift=True).repeat(f, 50_000, rng=23)
    errors = np.sort(abs(runs - runs.mean()))
    hill = np.mean(np.log(errors[-800:] / errors[-801]))
    expected = float(theory.error_rate(2, d, d / (power + 2)).delta_exponent)
    finding(
        f"on a pole of order {power}, d = {d}: tail exponent {hill:.3f}, against {expected:.3f}"
    )
    assert hill == pytest.approx(expected, rel=0.35)
    fixed = rq.SCV(2, d, 2, samples=1).repeat(f, 1000, rng=23)
    assert np.median(abs(fixed - runs.mean())) > errors[-800]  # so the shift is needed

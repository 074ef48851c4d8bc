"""The bookkeeping of exponents, for symbolic s, d and p.

Each proof is retraced as a product of powers of m. Its exponents must be the printed ones
identically, and `error_rate` must return them. The factors are typed in from the paper, so this
proves no step of a proof.
"""

import itertools
import math
from fractions import Fraction

import pytest
import sympy

from proofs_checks.signs import is_nonnegative
from proofs_checks.statements import BOOKKEEPING, EXACT, SYMBOLIC, checks
from refquad import theory

s, d, p, q, m, n, delta, level = sympy.symbols("s d p q m n delta level", positive=True)
HALF = sympy.S.Half
# level stands for log(1/delta), and p' = min(2, p) is one of these.
CASES = pytest.mark.parametrize("p_prime", [p, sympy.Integer(2)], ids=["p<=2", "p>=2"])
SPACES = list(
    itertools.product(
        range(1, 5), range(1, 10), sympy.sympify([1, "4/3", "3/2", 2, 3, "7/2", "oo"])
    )
)


def exponent(product, variable):
    """Of a product of powers, with m^d = n."""
    return sympy.expand(variable * sympy.log(product.subs(m, n ** (1 / d))).expand().diff(variable))


def same(left, right):
    return sympy.simplify(left - right) == 0


def spaces(condition, p_prime=None):
    """Instances of (s, d, p) as substitutions, each with the library's rate."""
    found = [
        ({s: s_, d: d_, p: p_}, theory.error_rate(s_, d_, p_))
        for s_, d_, p_ in SPACES
        if condition(s_, d_ / p_) and (p_prime is None or p_prime.subs(p, p_) == min(p_, 2))
    ]
    assert found
    return found


def hoelder(inner):
    """The l_inner norm of m^d numbers over their l_p norm, at most, for inner <= p."""
    return (m**d) ** (1 / inner - 1 / p)


LOCAL_SUP = m ** (d / p - s)  # (20)
WORST_CASE = m**-d * hoelder(1) * LOCAL_SUP  # (21)


def markov_bound(p_prime):
    local_moment = m ** (-d / q) * m ** (d / p - s)  # (22)
    averaging = m**-d * m ** (d / q)  # (23)
    return averaging * local_moment * hoelder(p_prime) * delta ** (-1 / q)  # (25), Markov


@checks("Theorem 2.1", by=BOOKKEEPING)
@CASES
def test_high_smoothness(p_prime):
    bound = m**-d * level ** (1 - 1 / p_prime) * hoelder(p_prime) * LOCAL_SUP
    assert same(exponent(bound / (n ** (-s / d) * (level / n) ** (1 - 1 / p_prime)), n), 0)
    assert same(exponent(WORST_CASE, n), -s / d)
    for space, rate in spaces(lambda s, edge: s > edge, p_prime):
        assert (rate.regime, rate.delta_exponent) == ("high", 0)
        assert rate.n_exponent == -exponent(bound, n).subs(space)
        assert rate.log_exponent == exponent(bound, level).subs(space)
        assert rate.worst_case_exponent == (s / d).subs(space)


@checks("Theorem 2.3", by=BOOKKEEPING)
@CASES
def test_low_smoothness(p_prime):
    bound = markov_bound(p_prime).subs(q, 1 / (1 / p - s / d))
    in_n, in_delta = exponent(bound, n), exponent(bound, delta)
    assert same(in_n, -(s / d + 1 - 1 / p_prime))
    assert same(in_delta, -(1 / p - s / d))
    for space, rate in spaces(lambda s, edge: s < edge, p_prime):
        assert (rate.regime, rate.worst_case_exponent) == ("low", None)
        assert (rate.n_exponent, rate.delta_exponent) == (-in_n.subs(space), -in_delta.subs(space))


@checks("Corollary 2.6", by=BOOKKEEPING)
@CASES
def test_boundary_smoothness_for_every_q(p_prime):
    bound = markov_bound(p_prime).subs(s, d / p)
    in_n = exponent(bound, n)
    assert same(in_n, -1 if p_prime == p else -(1 / p + HALF))
    assert exponent(bound, delta) == -1 / q
    for space, rate in spaces(lambda s, edge: s == edge, p_prime):
        assert (rate.regime, rate.n_exponent) == ("boundary", -in_n.subs(space))
        assert (rate.statement == "Corollary 2.6") == (space[p] > 1)


@checks("Remark 2.7", by=BOOKKEEPING)
def test_the_worst_case_bound_gives_one_over_n_for_p_1_and_s_d():
    assert exponent(WORST_CASE.subs({p: 1, s: d}), n) == -1
    for order in (1, 2, 5):
        rate = theory.error_rate(order, order, 1)
        assert (rate.n_exponent, rate.worst_case_exponent, rate.log_exponent) == (1, 1, 0)


@checks("Remark 2.4", by=SYMBOLIC)
def test_the_main_rate_lies_between_0_and_1():
    """Each region is written in positive symbols, so that coefficients settle the sign."""
    a, b = sympy.Symbol("a", nonnegative=True), sympy.Symbol("b", positive=True)
    for least_p, p_prime in ((1, p), (2, 2)):
        rho = s / d + 1 - sympy.S.One / p_prime
        inside = rho.subs(d, s * p * (1 + b)).subs(p, least_p + a)  # s < d/p
        for gap in (inside, 1 - inside):
            assert is_nonnegative(gap)
            assert gap.subs({a: 0, b: 1}).cancel() != 0  # so a term without a makes it positive
    assert all(0 < rate.n_exponent < 1 for _, rate in spaces(lambda s, edge: s < edge))
    assert sympy.limit(1 / p - s / d, p, d / s) == 0


@checks("Remark 2.4", "Section 4", by=EXACT)
def test_the_median_of_k_runs_fails_exponentially_rarely():
    """If one run fails with probability 1/8, k >= 2 log2(1/(2 delta)) runs are enough."""

    def failure(k):
        return sum(Fraction(math.comb(k, j) * 7 ** (k - j), 8**k) for j in range(k // 2 + 1, k + 1))

    for k in range(1, 100, 2):
        assert (2 * failure(k)) ** 2 <= Fraction(7, 16) ** k < Fraction(1, 2) ** k
    assert round(2 * math.log2(100 / 2)) == 11
    assert failure(11) < Fraction(1, 100)


@checks("Remark 2.5", by=BOOKKEEPING)
def test_the_bound_passes_the_initial_error_at_the_crossover():
    rho, r = sympy.symbols("rho r", positive=True)
    factor = sympy.Symbol("factor", positive=True)
    bound = (n**-rho * delta**-r).subs(delta, n ** (-rho / r) / factor)
    assert sympy.simplify(bound) == factor**r


@checks("Theorem 3.1", by=BOOKKEEPING)
def test_the_last_display_of_theorem_3_1():
    q0, t0, b0, c0 = sympy.symbols("q0 t0 b0 c0", positive=True)
    sigma = 2 * (delta / q0) ** (1 / d)
    half_output = t0 * b0 / c0 * sigma ** -(d / p - s) / 2
    printed = t0 * b0 / (2 * c0) * (q0 / (2**d * delta)) ** (1 / p - s / d)
    assert sympy.expand(sympy.log(half_output / printed), force=True) == 0


@checks("Theorem 3.3", "Remark 3.4", by=BOOKKEEPING)
@CASES
def test_the_lower_bound_and_its_gap_to_the_upper_bound(p_prime):
    sigma = delta ** (1 / d) / m
    output, integral = m**-d * sigma ** -(d / p - s), sigma ** (s + d * (1 - 1 / p))
    assert same(exponent(output, n), -(s / d + 1 - 1 / p))
    assert same(exponent(output, delta), -(1 / p - s / d))
    # The integral is negligible for small delta, whatever m is.
    assert (exponent(integral / output, n), exponent(integral / output, delta)) == (0, 1)
    gap = exponent(markov_bound(p_prime) / output, n)
    assert same(gap, 0 if p_prime == p else HALF - 1 / p)
    for space, rate in spaces(lambda s, edge: s < edge, p_prime):
        assert rate.n_exponent + gap.subs(space) == -exponent(output, n).subs(space)

"""The errata of Section 2, each as a pair: the printed form fails, the corrected form holds."""

import itertools
import math

import sympy

import refquad as rq
from proofs_checks.helpers import at, average, coordinates, residual
from proofs_checks.signs import ascending, is_rounded_up
from proofs_checks.statements import EXACT, checks
from refquad import theory

R = sympy.Rational
x1, x2 = coordinates(2)
FLAT = (R(1, 100), R(49, 100))


def plateau(x):
    """F: twice differentiable, odd about 1/2, equal to 1 on FLAT, and 0 at 0, 1/2 and 1."""
    if x[0] > R(1, 2):
        return -plateau((1 - x[0],))
    t = min(100 * x[0], 100 * (R(1, 2) - x[0]), 1)
    return 10 * t**3 - 15 * t**4 + 6 * t**5


def _chance_of_error_1(rule):
    """At least: g = 0 and the integral is 0, so it happens when all samples share a plateau."""
    rest = (R(1, 3),) * (rule.d - 1)
    for first, second in itertools.product(FLAT, repeat=2):
        for sign in (1, -1):
            places = [first, *[second] * (rule.n0 - 1)]
            samples = [(x if sign == 1 else 1 - x, *rest) for x in places]
            assert rule.exact(plateau, rq.Draw([samples])) == sign
    return 2 * (FLAT[1] - FLAT[0]) ** rule.n0


@checks("E1", by=EXACT)
def test_e1_printed_exponent_fails():
    rule, eps = rq.SCV(2, 1, 1), R(99, 100)
    printed = 2 * sympy.exp(-(rule.n0**2) * eps**2 / 2)
    assert _chance_of_error_1(rule) == R(288, 625)
    assert ascending(R("0.28165"), printed, R("0.28175"), R(288, 625))


@checks("E1", by=EXACT)
def test_e1_corrected_exponent_holds():
    """An error above 1/2 needs both samples in one half, which has probability 1/2."""
    n0, eps = rq.SCV(2, 1, 1).n0, R(99, 100)
    corrected = theory.hoeffding_tail([1] * n0, eps)
    assert is_rounded_up(corrected, 2 * sympy.exp(-n0 * eps**2 / 2))
    assert corrected >= 1 / 2


@checks("E2", by=EXACT)
def test_e2_printed_radius_fails():
    rule = rq.SCV(3, 2, 1)
    printed, chance = R(3, rule.n0) * (2 * sympy.log(200)) ** R(1, 5), _chance_of_error_1(rule)
    assert ascending(R("0.80165"), printed, R("0.80175"), 1)
    assert chance == 2 * R(12, 25) ** 6 > R(1, 100)
    assert round(chance * 10**4) == 245


@checks("E2", by=EXACT)
def test_e2_corrected_radius_holds():
    """On the exact law of a run with n0 = 120, where the radius is below the largest error.

    f is 0 at the nodes, and else 1 or -1 by the half of the cube: the error is a mean of coins.
    """
    rule, p = rq.SCV(15, 2, 1), R(7, 4)

    def f(x):
        return 0 if (14 * x[0]).is_Integer else sympy.sign(R(1, 2) - x[0])

    n0, heads = rule.n0, 70
    samples = [(R(1, 5), R(1, 3))] * heads + [(R(4, 5), R(1, 3))] * (n0 - heads)
    assert rule.exact(f, rq.Draw([samples])) == R(2 * heads - n0, n0)

    def miss(eps):
        return R(sum(math.comb(n0, k) for k in range(n0 + 1) if abs(2 * k - n0) > n0 * eps), 2**n0)

    for delta in (R(1, 2), R(1, 10), R(1, 50)):
        corrected = R(theory.hoeffding_radius([1] * n0, delta, p=p))
        assert 0 < miss(corrected) <= delta < miss(corrected / 10)


def _chebyshev_case():
    """The rule, its constant c, and the variance on c T_7(2x - 1), which has semi-norm 1.

    Nodes are rational, so they are Chebyshev's to 30 digits.
    """
    nodes = [R(str(((1 + sympy.cos((2 * j + 1) * sympy.pi / 14)) / 2).evalf(30))) for j in range(7)]
    rule, c = rq.SCV(7, 1, 1, nodes=nodes), R(1, 2**13 * math.factorial(7))
    f = c * sympy.chebyshevt(7, 2 * x1 - 1)
    assert f.diff(x1, 7) == 1
    assert is_rounded_up(theory.interpolation_constant(7, 1, nodes=nodes), c)
    return rule, c, rule.variance(f)


# If P(|Z| > (2 log(2/delta))^(1/2)) <= delta for every delta, then E Z^2 is at most this.
ALLOWED_SQUARE = 2 * (1 + sympy.log(2))


@checks("E3", by=EXACT)
def test_e3_printed_constant_fails():
    delta = sympy.Symbol("delta", positive=True)
    assert (
        sympy.expand(sympy.integrate(2 * sympy.log(2 / delta), (delta, 0, 1)) - ALLOWED_SQUARE) == 0
    )
    rule, c, variance = _chebyshev_case()
    scaled = variance / (c / rule.n0) ** 2
    assert abs(scaled - R(679, 195)) < R(1, 10**20)
    assert ascending(ALLOWED_SQUARE, R("3.39"), scaled)


@checks("E3", by=EXACT)
def test_e3_corrected_constant_holds():
    rule, c, variance = _chebyshev_case()
    scale = c / sympy.sqrt(rule.n0)
    assert is_rounded_up(
        theory.seminorm_radius(1, rule, "1/2"), scale * sympy.sqrt(2 * sympy.log(4))
    )
    assert ascending(variance / scale**2, ALLOWED_SQUARE)


@checks("E4", by=EXACT)
def test_e4_printed_condition_fails():
    """With d > p the optimal error is at most 1, for every delta: the zero rule achieves that."""
    bump = theory.Bump(1, 2, 1, "1/1000", ("1/2", "1/2"))
    edge_of_inner_ball = rq.Draw([[(R(1, 2) + bump.sigma / 2, R(1, 2))]])
    assert ascending(
        108, rq.Stratified(2, 1).exact(bump, edge_of_inner_ball) - bump.integral(), 109
    )
    assert f"{float(sympy.pi * (bump.sigma / 2) ** 2):.3g}" == "7.85e-07"


@checks("E4", by=EXACT)
def test_e4_corrected_condition_holds():
    """p > d is the condition of Theorem 2.1 for s = 1, and there no unit bump is tall."""
    for d, p in itertools.product((1, 2, 3), (1, 2, 3, 4)):
        assert (theory.error_rate(1, d, p).regime == "high") == (p > d)
    bumps = [theory.Bump(1, 2, 3, R(1, 10**k), ("1/2", "1/2")) for k in range(1, 5)]
    assert all(1 > wide.height > narrow.height for wide, narrow in itertools.pairwise(bumps))


def _sides_of_22(domain):
    """The squares of both sides of its first line, with the right side's norm over `domain`."""
    cell, xi = [(0, R(1, 2))] * 2, coordinates(2, "xi")
    rescaled = residual(x1 / 2, 1, 2, nodes=[(0, 0)], shift="symbolic")
    left = average(average(at(rescaled, (2 * x1, 2 * x2)) ** 2, (x1, x2), cell), xi) / 4
    volume = math.prod(high - low for low, high in domain)
    return left, average(average(rescaled**2, (x1, x2), domain), xi) * volume / 2**2


@checks("E12", by=EXACT)
def test_e12_printed_domain_fails():
    assert _sides_of_22([(0, R(1, 2))] * 2) == (R(1, 96), R(1, 1536))


@checks("E12", by=EXACT)
def test_e12_corrected_domain_holds():
    assert _sides_of_22([(0, 1)] * 2) == (R(1, 96), R(1, 96))

"""`certified_radius` and `integrate(certify=True)`, from outside, on errors with a known law.

A radius must cover. It must also be close to the least radius that covers, or the case would
let a fault pass.
"""

import math
from fractions import Fraction

import pytest
import sympy

import refquad as rq
from proofs_checks.helpers import average, coordinates, residual
from proofs_checks.signs import ascending
from proofs_checks.statements import ENCLOSURE, EXACT, checks

R = sympy.Rational
HALF, RARE, DELTA = Fraction(1, 2), Fraction(1, 16), Fraction(1, 10**12)
(X,), (XI,) = coordinates(1), coordinates(1, "xi")


def _binomial_miss(count, chance, below, above):
    """P(the mean of `count` coins is more than `below` under or `above` over its expectation)."""
    return sum(
        math.comb(count, k) * chance**k * (1 - chance) ** (count - k)
        for k in range(count + 1)
        if not -below <= Fraction(k, count) - chance <= above
    )


def _assert_tight(miss, radius, least):
    """It covers, and would not if it were multiplied by `least`."""
    assert miss(Fraction(radius)) <= DELTA < miss(Fraction(radius) * Fraction(least))


# f, the rule, the chance that a sample sees the residual's step, and how tight the radius is.
STEPS = {
    "fair": ("floor(2x + 1/2)", rq.SCV(1, 1, 2, samples=100), HALF, 0.93),
    "upper tail": ("floor(2x + 1/16)", rq.SCV(1, 1, 2, samples=100), RARE, 0.9),
    "lower tail": ("-floor(2x + 1/16)", rq.SCV(1, 1, 2, samples=100), RARE, 0.9),
    "second axis": ("floor(2y + 1/16)", rq.SCV(1, 2, 2, samples=50), RARE, 0.6),
    "interpolated": (
        "5x + floor(2x + 3/4) - floor(2x + 1/4)", rq.SCV(2, 1, 2, samples=100), HALF, 0.3,
    ),
    "shifted": ("floor(2x + 1/2)", rq.SCV(1, 1, 2, samples=100, shift=True), HALF, 0.4),
}  # fmt: skip


@checks("Certified radius", by=EXACT)
@pytest.mark.parametrize("name", STEPS)
def test_the_radius_is_close_above_a_binomial_quantile(name):
    f, rule, chance, least = STEPS[name]
    count, radius = rule.samples * rule.m**rule.d, rq.certified_radius(f, rule, DELTA)
    _assert_tight(lambda eps: _binomial_miss(count, chance, eps, eps), radius, least)


@checks("Certified radius", by=EXACT)
@pytest.mark.parametrize("shift", [False, True])
def test_the_radius_is_close_above_the_quantile_of_a_sum_of_uniforms(shift):
    """For f = 3x on 3 cells, the error is the mean of 90 uniform numbers, less 1/2."""
    count, radius = 90, rq.certified_radius("3x", rq.SCV(1, 1, 3, samples=30, shift=shift), DELTA)

    def miss(eps):  # twice Irwin and Hall's distribution function
        t = count * (HALF - eps)
        terms = ((-1) ** k * math.comb(count, k) * (t - k) ** count for k in range(math.ceil(t)))
        return 2 * sum(terms) / math.factorial(count)

    _assert_tight(miss, radius, 0.4 if shift else 0.75)


COINS = 8
ALL_ALIKE = 2 * HALF**COINS  # the chance of the largest error, 1/2, where Chernoff's bound is sharp


@checks("Certified radius", by=EXACT)
def test_the_two_tails_share_delta():
    rule = rq.SCV(1, 1, 1, samples=COINS)
    just_below, above = (
        rq.certified_radius("floor(x + 1/2)", rule, ALL_ALIKE * share)
        for share in (Fraction(99, 100), Fraction(3, 2))
    )
    assert HALF - Fraction(1, COINS) <= above < HALF <= just_below


@checks("Certified radius", by=EXACT)
def test_real_and_imaginary_parts_share_delta():
    """The disc must hold a rectangle whose sides each fail with at most their share of delta.

    Here either part reaches 1/2 with a chance above delta/2. This checks the union bound, and
    not coverage: the disc's room beside the rectangle would hide a missing share.
    """
    rule, delta = rq.SCV(1, 1, 1, samples=COINS), 2 * ALL_ALIKE * Fraction(99, 100)
    f = "floor(x + 1/2) + 2 I floor(3/2 - x)"
    result = rq.integrate(f, rule, delta=delta, certify=True, rng=5)
    for radius in (rq.certified_radius(f, rule, delta), (result.interval[1] - result.value).real):
        assert HALF**2 + 1 <= Fraction(radius) ** 2 < (HALF**2 + 1) * Fraction(101, 100)


TINY = Fraction(1, 10**20)


def _assert_reached(radius, error, corner, least):
    """The error passes a bound on a box of chance above TINY, so the radius must pass it too."""
    side = R(1, 10**9)
    box = {symbol: sorted((end, abs(end - side))) for symbol, end in corner.items()}
    assert side ** len(box) > TINY
    bound = R(float(abs(error.subs(corner)))) * R(9999, 10000)
    assert ascending(bound, abs(error), over=box)
    assert ascending(R(least) * R(radius), bound, radius)


# f, its integral, s, and where the sample and the shift make the error largest.
SMOOTH = {
    "parabola": (X**2, R(1, 3), 2, {X: 0}, 0.99),
    "parabola, shifted": (-(X**2), -R(1, 3), 2, {X: 0, XI: 1}, 0.8),
    "cubic, shifted": (X**3, R(1, 4), 3, {X: 1, XI: 0}, 0.7),
    "flat at the centre": ((X - R(1, 2)) ** 5, 0, 1, {X: 1}, 0.99),
    "exponential": (sympy.exp(X), sympy.E - 1, 1, {X: 1}, 0.99),
}


@checks("Certified radius", by=ENCLOSURE)
@pytest.mark.parametrize("name", SMOOTH)
def test_the_radius_for_a_tiny_delta_reaches_the_worst_run(name):
    f, integral, s, corner, least = SMOOTH[name]
    shift = XI in corner
    rest = residual(f, s, 1, shift="symbolic" if shift else None)
    error = rest + sympy.integrate(sympy.expand(f - rest), (X, 0, 1)) - integral
    radius = rq.certified_radius(f, rq.SCV(s, 1, 1, samples=1, shift=shift), TINY)
    _assert_reached(radius, sympy.factor(error), corner, least)


@checks("Certified radius", "Remark 2.8", by=ENCLOSURE)
def test_the_shifted_radius_reaches_the_lebesgue_constant():
    """For a small shift the square wave alternates on the nodes, so at x = 1 every L_j adds up."""
    s, y = 10, sympy.Symbol("y")
    wave = f"sign(cos({2 * s - 2} pi x))"  # it is 1 near x = 1, and its integral is 0
    g = sympy.interpolate([(R(j, s - 1), (-1) ** j) for j in range(s)], y)
    g = g.subs(y, 2 * X - XI)
    radius = rq.certified_radius(wave, rq.SCV(s, 1, 1, samples=1, shift=True), TINY)
    _assert_reached(radius, 1 - g + average(g, [X]), {X: 1, XI: 0}, 0.4)


# The box, the step's chance, and f's factor.
BOXES = {
    "long": ([(-2, 5)], RARE, 1),
    "short": ([(R(1, 3), R(2, 5))], RARE, -1),
    "reversed": ([(3, -2)], RARE, 1),
    "two axes, one reversed": ([(1, 4), (2, -3)], HALF, 1),
    "irrational, reversed": ([(sympy.pi, 0)], RARE, 1),
    "imaginary": ([(0, 6)], HALF, sympy.I),
}


@checks("Certified radius", by=EXACT)
@pytest.mark.parametrize("name", BOXES)
def test_the_interval_on_a_box_is_close_around_a_binomial_quantile(name):
    box, chance, factor = BOXES[name]
    options = {"n": 150, "s": 1, "delta": DELTA, "rng": 5}
    rule, (a, b) = rq.integrate("x", box, **options).rule, box[0]
    f = factor * sympy.floor(rule.m * (X - a) / (b - a) + R(chance))
    result = rq.integrate(f, box, certify=True, **options)
    assert result.certified
    assert result.rule == rule

    # In these units the result is (m - 1)/2 plus the mean of the coins.
    unit = complex(factor * math.prod(b - a for a, b in box))
    value, *ends = (Fraction((x / unit).real) for x in (result.value, *result.interval))
    count = rule.samples * rule.m**rule.d
    heads = (value - Fraction(rule.m - 1, 2)) * count
    assert abs(heads - round(heads)) < Fraction(1, 10**9)
    assert 0 <= round(heads) <= count
    below, above = max(ends) - value, value - min(ends)
    _assert_tight(lambda k: _binomial_miss(count, chance, k * below, k * above), 1, 0.7)

"""The constants and radii for finite p; proofs_checks/ follows their derivation step by step."""

import math

import flint
import pytest
import sympy

import refquad as rq
from refquad import theory


@pytest.mark.parametrize("p", [1, 1.25, 2, 7, 1e9])
def test_linear_interpolation_has_the_norm_of_a_hat(p):
    expected = 1 / 4 if p == 1 else (p / (p - 1) + 1) ** (1 / p - 1) / 4
    assert theory.interpolation_constant(2, 1, p=p) == pytest.approx(expected, rel=1e-14, abs=0)


def test_the_quadratic_constant_for_p_2_is_just_above_the_exact_maximum():
    """For x below 1/2, the square of the kernel's norm is a polynomial in x."""
    x, t, half = *sympy.symbols("x t"), sympy.Rational(1, 2)
    last = -x * (2 * x - 1) * (1 - t) ** 2 / 2
    middle = last - 4 * x * (1 - x) * (half - t) ** 2 / 2
    pieces = [(middle + (x - t) ** 2 / 2, 0, x), (middle, x, half), (last, half, 1)]
    square = sympy.Poly(sum(sympy.integrate(k**2, (t, a, b)) for k, a, b in pieces), x)
    peak = max(square(z) for z in square.diff().nroots(30, 500) if z.is_real and 0 < z < half)
    assert 1 <= theory.interpolation_constant(3, 1, p=2) / sympy.sqrt(peak) < 1 + 1e-9


def test_the_constant_for_d_1_is_continuous_at_both_ends_of_p():
    constants = [theory.interpolation_constant(3, 1, p=p) for p in (1, 1 + 2**-52, "1.0009")]
    assert constants == pytest.approx([constants[0]] * 3, rel=1e-3, abs=0)
    assert theory.interpolation_constant(3, 1, p=1e12) == pytest.approx(
        math.sqrt(3) / 216, rel=1e-8, abs=0
    )


def test_a_high_order_takes_the_height_of_the_spline():
    for shift in (False, True):
        constant, bounded = (
            theory.interpolation_constant(32, 1, p=p, shift=shift) for p in (5, "inf")
        )
        assert constant / bounded == pytest.approx((64 if shift else 32) ** (1 / 5), rel=1e-14)


@pytest.mark.parametrize(
    ("s", "d", "options", "expected"),
    [
        (2, 2, {"p": 2}, 4 * 2 * math.sqrt(2 / 20 + 1 / 9)),
        (2, 2, {"p": 2, "q": 3}, 4 * 2 * math.sqrt(2 / 20 + 1 / 9)),
        (1, 2, {"p": 1, "q": 2, "shift": True}, 3),
        (1, 1, {"p": 1, "q": 2, "shift": True}, 1),
        (2, 1, {"q": 2, "shift": True}, 1 / 4),
        # Too many nodes for a search: the Newton form bounds the Lebesgue constant by 1 + 2d.
        (
            2,
            40,
            {"p": 40},
            82 * 2 * (40 / 2 ** (40 / 39) * 39 / 119 + 780 * (39 / 79) ** 2) ** 0.975,
        ),
    ],
)
def test_constants_worked_out_on_paper(s, d, options, expected):
    constant = theory.interpolation_constant(s, d, **options)
    assert expected * (1 - 1e-14) <= constant < expected * (1 + 1e-9)


def test_the_largest_sizes_give_a_number():
    assert 1 < theory.interpolation_constant(20, 1000, p=3, q="3.1", shift=True) < math.inf
    rule = rq.SCV(1, 1000, 1, shift=True)
    assert theory.seminorm_radius(1, rule, "1e-1000", p=1000) < 1e12


@pytest.mark.parametrize("p", [1, "3/2", 2, 3, 4])
def test_the_radius_grows_as_delta_falls(p):
    rule = rq.SCV(1, 3, 5, shift=True)
    radii = [theory.seminorm_radius(1, rule, 0.9 * 3.0**-k, p=p) for k in range(40)]
    assert radii == sorted(radii)
    assert theory.seminorm_radius(0, rule, 0.1, p=p) == 0


@pytest.mark.parametrize(("s", "d"), [(1, 2), (1, 3), (2, 3), (2, 5)])
@pytest.mark.parametrize("delta", [0.1, 1e-9])
def test_a_shifted_radius_does_not_jump_where_f_becomes_bounded(s, d, delta):
    rule, border = rq.SCV(s, d, 4, shift=True), sympy.Rational(d, s)
    at_border, above = (theory.seminorm_radius(1, rule, delta, p=border + h) for h in (0, 1e-9))
    # The constant of Lemma A.3 takes a small step where q passes an even number.
    assert above == pytest.approx(at_border, rel=0.05, abs=0)


def test_a_float_that_just_misses_the_critical_exponent_is_told_so():
    with pytest.raises(rq.RefquadError, match="floats are rounded"):
        theory.interpolation_constant(2, 5, shift=True, p=2.4, q=60)
    assert theory.interpolation_constant(2, 5, shift=True, p="2.4", q=60) < math.inf
    with pytest.raises(rq.RefquadError, match=r"raise s or p$"):
        theory.interpolation_constant(2, 5, shift=True, p=2.4, q=61)


def test_the_callers_precision_is_not_read():
    def results(order):
        corners = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)]
        rule = rq.SCV(2, 3, 2, shift=True, nodes=corners[::order])
        return [
            theory.interpolation_constant(3, 1, p="7/3", nodes=[0, "1/3", 1][::order]),
            theory.seminorm_radius(1, rule, 0.01, p="7/5"),
        ]

    with flint.ctx.workprec(10):
        coarse = results(1)
        assert flint.ctx.prec == 10
    # The same nodes in another order, so that nothing comes from a cache.
    assert coarse == pytest.approx(results(-1), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: theory.interpolation_constant(1, 2, p=2), "shift=True with a finite q,"),
        (lambda: theory.interpolation_constant(1, 2, p=2, shift=True), "a finite q,"),
        (lambda: theory.interpolation_constant(1, 3, p=2, q=6), "shift=True"),
        (lambda: theory.interpolation_constant(1, 3, p=2, q=7, shift=True), "q of at most 6,"),
        (lambda: theory.interpolation_constant(1, 1, q=0.5), "q must be"),
        (lambda: theory.interpolation_constant(1, 1, p="x"), "p must be"),
        (lambda: theory.interpolation_constant(2, 2, nodes=[(0, 0), (0, 1), (0, 0.5)], p=2), "reg"),
        (lambda: theory.seminorm_radius(1, rq.SCV(1, 2, 2), 0.1, p=2), "shift=True"),
        (lambda: theory.seminorm_radius(1, rq.SCV(1, 2, 2), 0.1, p=0), "p must be"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(rq.RefquadError, match=message):
        call()

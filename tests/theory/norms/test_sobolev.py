import math

import pytest
import sympy
from scipy import integrate

import refquad as rq
from refquad.theory import Bump, Enclosure, sobolev_norm, sobolev_seminorm

E, R = sympy.E, sympy.Rational


@pytest.mark.parametrize(
    ("f", "s", "d", "p", "expected"),
    [
        ("x^3", 1, 1, 2, 3 / sympy.sqrt(5)),
        ("x^3", 2, 1, 3, 6 / sympy.cbrt(4)),
        ("x (1 - x)", 0, 1, 1, R(1, 6)),
        ("x^2 - x", 0, 1, 1, R(1, 6)),
        ("x y", 1, 2, 1, 1),
        ("exp(x - 2y)", 1, 2, 1, 3 * (E - 1) * (1 - E**-2) / 2),
        ("sin(pi x)", 1, 1, 2, sympy.pi / sympy.sqrt(2)),
        ("-2x", 1, 1, "7/3", 2),
        ("x - 3y", 0, 2, math.inf, 3),
        ("1 / (1 + x)", 2, 1, sympy.oo, 2),
        ("7", 1, 3, "inf", 0),
        ("7", 1, 3, 1.1, 0),
        (lambda x: x[0] ** 2, 1, 1, 1, 1),
    ],
)
def test_exact_seminorms(f, s, d, p, expected):
    assert sympy.simplify(sobolev_seminorm(f, s, d, p) - expected) == 0


@pytest.mark.parametrize(
    ("f", "s", "d", "p", "expected", "width"),
    [
        ("x - 1/3", 0, 1, 1, 5 / 18, 1e-5),
        ("x^2", 1, 1, 1.1, 2 / 2.1 ** (1 / 1.1), 1e-5),
        ("cos(7x)", 1, 1, 1, 5 - math.cos(7), 1e-4),
        ("x - y", 0, 2, 1, 1 / 3, 0.05),
        ("sqrt(1 + x)", 1, 1, 2, math.sqrt(math.log(2)) / 2, 1e-6),
        ("x^3 - x", 0, 1, "inf", 2 / 27**0.5, 1e-8),
        ("exp(-(x - 1/3)^2 - (y - 1/7)^2)", 0, 2, "inf", 1, 1e-8),
        ("x y (1 - x)", 0, 2, "inf", 1 / 4, 1e-8),
        ("1 / (1 + 25 (x - 1/3)^2)", 2, 1, "inf", 50, 1e-8),
        ("exp(-10^12 (x - 1/3)^2)", 0, 1, "inf", 1, 1e-8),
    ],
)
def test_enclosed_seminorms(f, s, d, p, expected, width):
    enclosure = sobolev_seminorm(f, s, d, p)
    assert expected in enclosure
    assert enclosure.upper - enclosure.lower < width * expected


def test_a_norm_against_scipy():
    def powers(y, x):
        return abs(math.sin(x * y)) ** 2.5 + (x**2.5 + y**2.5) * abs(math.cos(x * y)) ** 2.5

    expected = integrate.dblquad(powers, 1, 2, 0, 0.5, epsabs=0, epsrel=1e-13)[0] ** 0.4
    enclosure = sobolev_norm("sin(u v)", 1, 2, "5/2", bounds=[(1, 2), (0, 0.5)], variables="u v")
    assert [enclosure.lower, enclosure.upper] == pytest.approx([expected] * 2, rel=1e-13, abs=0)


def test_the_norm_for_p_infinity_is_a_maximum_over_all_orders():
    assert sobolev_norm("5 + x^2", 2, 1, "inf") == 6


@pytest.mark.parametrize(
    "f",
    [
        "abs(x - 1/2)",
        "sqrt((x - 1/2)^2)",
        "floor(2x)",
        "max(x, 1/2)",
        "sqrt(x)",
        "1 / (x - 1/3)",
        "log(x - 2)",
        "tan(2x)",
        "I x",
        "(-2)^x",
        Bump(1, 1, 1, "1/4", "1/2"),
    ],
    ids=str,
)
def test_what_is_not_real_and_analytic_is_refused(f):
    with pytest.raises(rq.RefquadError, match="real and analytic"):
        sobolev_seminorm(f, 2, 1, 2)


def test_a_singularity_outside_the_box_does_no_harm():
    assert sobolev_seminorm("sqrt(x)", 1, 1, "inf", bounds=[("1/4", 1)]) == 1


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("x", -1, 1, 2), {}, "s must be"),
        (("x", 1, 1, "1/2"), {}, "p must be"),
        (("x", 1, 1, math.nan), {}, "p must be"),
        (("x", 1, 1, -math.inf), {}, "p must be"),
        (("x", 1, 1, True), {}, "p must be"),
        (("[x, 1]", 1, 1, 2), {}, "several components"),
        (("x", 50, 50, 2), {}, "past the limit"),
        (("x", 1, 1, 2), {"bounds": [(1, 0)]}, "a < b"),
        (("x", 1, 2, 2), {"bounds": [(0, 1)]}, "2 pairs"),
        (("x", 1, 1, 2), {"bounds": [(0, 1, 2)]}, "1 pairs"),
        (("x", 1, 1, 2), {"bounds": [(0, math.inf)]}, "finite"),
        ((lambda x: sympy.Symbol("a") * x[0], 1, 1, 2), {}, "put a number"),
    ],
)
def test_refusals(arguments, options, message):
    with pytest.raises(rq.RefquadError, match=message):
        sobolev_seminorm(*arguments, **options)


def test_an_enclosure_compares_only_as_a_whole():
    enclosure = Enclosure(1.0, 2.0)
    assert [enclosure < x for x in (1.5, 2, 3)] == [False, False, True]
    assert [enclosure <= x for x in (1.5, 2, 3)] == [False, True, True]
    assert [enclosure > x for x in (0, 1, 1.5)] == [True, False, False]
    assert [enclosure >= x for x in (0, 1, 1.5)] == [True, True, False]
    assert float(enclosure) == 1.5

import warnings

import numpy as np
import pytest
import sympy
from sympy import Integral

import refquad as rq
from refquad.integration.statement import with_own_bounds

x, y, t = sympy.symbols("x y t")
DUMMY = sympy.Dummy("u")


@pytest.mark.parametrize(
    ("integral", "value"),
    [
        (Integral(x**2, (x, 0, 2)), 8 / 3),
        (Integral(x**2, (x, 2, 0)), -8 / 3),
        (Integral(y, (y, 0, sympy.pi)), np.pi**2 / 2),
        (Integral(DUMMY, (DUMMY, sympy.Interval(1, 3))), 4),
        (Integral(x * y**2, (x, 0, 1), (y, 0, 3)), 9 / 2),
        (Integral(Integral(x * t**2, (t, 0, 3)), (x, 0, 1)), 9 / 2),
        (Integral(x * Integral(t, (t, 0, x)), (x, 0, 2)), 2),
        (Integral(sympy.Matrix([1, x]), (x, 0, 4)), [4, 8]),
    ],
)
@pytest.mark.parametrize("certify", [False, True])
def test_an_integral_brings_its_bounds(integral, value, certify):
    result = rq.integrate(integral, n=200, s=4, rng=0, certify=certify)
    assert result.value == pytest.approx(value, rel=1e-12)
    assert result.note is None


def test_the_outermost_limit_comes_first():
    stated = with_own_bounds(Integral(x * y, (y, 0, x), (x, 1, sympy.oo)), None, None)
    assert stated == (x * y, [(1, sympy.oo), (0, x)], ["x", "y"])


@pytest.mark.parametrize(
    ("f", "options", "message"),
    [
        ("x", {}, "needs bounds"),
        (2 * Integral(x, (x, 0, 1)), {}, "factors and terms inside"),
        (Integral(x, x), {}, "lacks a limit"),
        (Integral(x, (x, 1)), {}, "lacks a limit"),
        (Integral(x * y, (x, 0, 1)), {}, "depends on y"),
        (Integral(x * y, (x, 0, 1), (y, 0, x)), {}, "innermost"),
        (Integral(x, (x, 0, x), (x, 0, 1)), {}, "same name"),
        (Integral(x, (x, 0, 1)), {"variables": "x"}, "leave out variables"),
    ],
)
def test_what_is_no_definite_integral_is_refused(f, options, message):
    with pytest.raises(rq.RefquadError, match=message):
        rq.integrate(f, **options)


@pytest.mark.parametrize(
    ("f", "bounds", "value"),
    [
        (Integral(x**2, (x, 0, 2)), [(0, 2)], 16 / 3),
        (3 * Integral(t**2, (t, 0, 2)), [(0, 2)], 16),
        (Integral(x**2, x), [(0, 2)], 4 / 3),
        (Integral(x * y, (y, 0, 2)), [(0, 1), (0, 2)], 2),
    ],
)
def test_an_integral_with_bounds_is_integrated_again_with_a_note(f, bounds, value):
    with pytest.warns(rq.RefquadWarning, match="without bounds"):
        result = rq.integrate(f, bounds, n=200, s=4, rng=0)
    assert result.value == pytest.approx(value, rel=1e-12)


def test_an_inner_integral_has_no_note():
    with warnings.catch_warnings():
        warnings.simplefilter("error", rq.RefquadWarning)
        result = rq.integrate(Integral(x * y, (y, 0, x)), [(0, 2)], n=200, s=4, rng=0)
    assert result.value == pytest.approx(2, rel=1e-12)


@pytest.mark.parametrize("options", [{"n": 200}, {"tol": 1e-3}])
@pytest.mark.parametrize(
    ("f", "certify"), [("x*y", False), ("x*y", True), (lambda x, y: x * y, False)]
)
@pytest.mark.parametrize(
    ("bounds", "note"),
    [
        (([0, 0], [1, 1]), r"axis 1 has no width.*corners.*\[\(0, 1\), \(0, 1\)\]"),
        (np.array([[0, 1], [2, 2]]), r"axis 2 has no width.*corners.*\[\(0, 2\), \(1, 2\)\]"),
        ([(0, 1), (1, 1)], "axis 2 has no width(?!.*corners)"),
    ],
)
def test_an_axis_without_width_has_a_note(bounds, note, f, certify, options):
    with pytest.warns(rq.RefquadWarning, match=note):
        result = rq.integrate(f, bounds, certify=certify, rng=0, **options)
    assert (result.value, result.interval) == (0, (0, 0))


@pytest.mark.parametrize(
    ("arguments", "way_out"),
    [
        ((abs, 0, 1), r"integrate\(f, \[\(a, b\)\]\)"),
        (("x", (sympy.Symbol("x"), 0, 1)), r"sympy\.Integral\(f, \(x, a, b\)\)"),
        (("x", [(sympy.Symbol("x"), 0, 1)]), r"sympy\.Integral\(f, \(x, a, b\)\)"),
        ((sympy.Integral(1, (sympy.Symbol("x"), 0, 1)), 1000), "n="),
    ],
)
def test_the_calls_of_scipy_and_sympy_are_told_the_way(arguments, way_out):
    with pytest.raises(rq.RefquadError, match=way_out):
        rq.integrate(*arguments)

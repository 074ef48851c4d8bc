import contextlib

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import E, I, Rational, exp, log, pi, sin

import refquad as rq
from refquad.integrands.conversion import as_integrand
from refquad.symbolic.constants import revealed
from refquad.symbolic.expressions import expression_of
from refquad.weights.surface import coordinate

x, y, z = map(coordinate, range(3))


def parsed(f, d=3, variables=None):
    (tree,) = as_integrand(f, d, variables).trees()
    return revealed(expression_of(tree))


@pytest.mark.parametrize(
    ("spellings", "expected"),
    [
        (["x^2", "x**2", "x²", "x1^2", "x_1**2", "x₁²", "pow(x, 2)", " x ^ 2\n"], x**2),
        (["2x", "2 x", "2*x", "2×x", "2·x", "x⋅2", "2.0x", "2\u00a0x", "+2x", "--2x"], 2 * x),
        (["2 x y", "2x y", "x(2y)", "(2x)(y)"], 2 * x * y),
        (["3(x+1)", "3x + 3"], 3 * x + 3),
        (["ln(x)", "log(x)", "Log(x)", "LN(x)"], log(x)),
        (["e^x", "E^x", "exp(x)", "e**x", "Exp(x)"], exp(x)),
        (["pi x", "π x", "πx", "Pi*x", "xπ"], pi * x),
        (["Sin(x)", "sin(x)", "SIN (x)"], sin(x)),
        (["1e-3", "0.001", ".001", "1E-3", "1/1000", "10^-3", "10⁻³", "1e−3"], Rational(1, 1000)),
        (["0.1"], Rational(1, 10)),
        (["x − y", "x – y", "x+-y"], x - y),
        (["-x^2", "-(x^2)", "-x²"], -(x**2)),
        (["2^3^2"], 512),
        (["x/y/z", "x/(y z)", "x÷y÷z"], x / (y * z)),
        (["x^2y", "x^2 y", "x²y"], x**2 * y),
        (["2e^x", "2 e^x"], 2 * exp(x)),
        (["2e"], 2 * E),
        (["x + I*x", "x + I x"], x + I * x),
        (["√(x)", "sqrt(x)", "x^0.5", "x^(1/2)"], sympy.sqrt(x)),
        (["arctan(x)", "atan(x)"], sympy.atan(x)),
        (["x<y", "Piecewise((1, x < y), (0, True))"], sympy.Piecewise((1, x < y), (0, True))),
        (
            ["0 < x <= y", "0<x and x≤y", "(0<x) & (x<=y)"],
            sympy.Piecewise((1, (sympy.S.Zero < x) & (x <= y)), (0, True)),
        ),
    ],
)
def test_each_spelling_gives_the_clean_expression(spellings, expected):
    assert [parsed(text) for text in spellings] == [expected] * len(spellings)


def test_numbered_variables_are_in_numeric_order():
    expected = coordinate(0) * coordinate(9) ** 2 * coordinate(1) ** 3
    assert parsed("x1*x10^2*x2^3", 10) == expected
    x1, x2, x10 = sympy.symbols("x1 x2 x10")
    assert parsed(x1 * x10**2 * x2**3, 10) == expected


def test_listed_variables_hide_constants_and_functions():
    assert parsed("e gamma^2", 2, ["gamma", "e"]) == y * x**2
    assert parsed("θ r^2", 2, "r, θ") == y * x**2
    u, v = sympy.symbols("u v")
    assert parsed(u - v, 2, [v, u]) == parsed(sympy.Lambda((v, u), u - v), 2) == y - x


def test_a_float_in_an_expression_is_its_binary_value():
    assert parsed(0.1 * sympy.Symbol("x")) == Rational(3602879701896397, 2**55) * x


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1/2x", "ambiguous"),
        ("1/2 x", "ambiguous"),
        ("x/2(y+1)", "ambiguous"),
        ("e^2x", "ambiguous"),
        ("0,5*x", "ambiguous"),
        ("(0,5*x)", "ambiguous"),
        ("log(0,5*x)", "takes 1"),
        ("1 000", "expected an operator"),
        ("a*x", "unknown symbol 'a'"),
        ("xy", "unknown symbol 'xy'"),
        ("x0", "unknown symbol 'x0'"),
        ("x4", "x4 is variable number 4, but d = 3"),
        ("x*x2", "two namings"),
        ("sin x", "brackets"),
        ("sin^2(x)", "brackets"),
        ("foo(x)", "unknown function 'foo'"),
        ("|x|", r"abs\(x\)"),
        ("x[0]", "x1, x2"),
        ("", "found the end"),
        ("(x", r"expected '\)'"),
        ("x & y", "expected a condition"),
        ("I < x", "non-real"),
        ("(x>y) > (-2)^pi", "non-real"),
        ("(x<.1)+(x<.2)+(x<.3)+(y<.1)+(y<.2) > 2", "conditions inside"),
        ("1/0", "infinite"),
        ("log(0)", "infinite"),
        ("x.real", "not allowed"),
        ('__import__("os")', "not allowed"),
        ("eval(x)", "unknown function"),
        ("lambda: 1", "not allowed"),
        ("9^9^9^9", "limit"),
        ("1e999999999", "limit"),
        ("((2x)^9999)^9999", "limit"),
        ("(x^9999)^9999", "limit"),
        ("exp(1e9 log(2))", "limit"),
        ("floor(exp(exp(exp(9))))", "limit"),
        ("gamma(1e9)", "limit"),
        ("1e3000*1e3000", "limit"),
        pytest.param("(" * 9000 + "x" + ")" * 9000, "limit on the nesting", id="brackets"),
        pytest.param("x^" * 9000 + "x", "limit on the nesting", id="tower"),
        pytest.param("x+" * 20000 + "x", "limit on the characters", id="long"),
        pytest.param("+".join(f"{k}^-900" for k in range(2, 2000)), "limit", id="sum"),
        pytest.param("*".join(["9^4000"] * 2800), "limit", id="product"),
    ],
)
def test_refusals_name_the_cause(text, message):
    with pytest.raises(rq.RefquadError, match=message):
        parsed(text)


def test_a_formula_is_never_run(tmp_path):
    marker = tmp_path / "ran"
    with pytest.raises(rq.RefquadError):
        parsed(f"open({str(marker)!r}, 'w')")
    assert not marker.exists()


def test_the_deepest_and_longest_formulas_within_the_limits_work():
    rule = rq.SCV(1, 1, 1)
    draw = rq.Draw([[0.5]])
    horner = "1+x(" * 49 + "x" + ")" * 49
    assert rule.estimate(horner, draw) == pytest.approx(2 - 2**-48 + 2**-50, rel=1e-15)
    assert rule.estimate("abs(" * 49 + "x" + "+1)" * 49, draw) == 49.5
    long_sum = "+".join(f"x^{k}" for k in range(1, 2800))
    assert rule.estimate(long_sum, draw) == pytest.approx(1, rel=1e-15)


_PIECES = [
    "x",
    "y",
    "x1",
    "2",
    "0",
    "9",
    "0.5",
    "1e3",
    "e",
    "pi",
    "I",
    "True",
    "+",
    "-",
    "*",
    "/",
    "^",
    "(",
    ")",
    "(",
    ")",
    ",",
    "[",
    "]",
    "<",
    "==",
    "&",
    "|",
    "~",
    "²",
    "sin(",
    "exp(",
    "log(",
    "abs(",
    "floor(",
    "gamma(",
    "sqrt(",
    "max(",
    "Piecewise((",
    "heaviside(",
    "sign(",
    "erf(",
    "asin(",
    "tan(",
]


@settings(max_examples=400)
@given(st.lists(st.sampled_from([*_PIECES, " "]), max_size=12).map("".join) | st.text(max_size=12))
def test_any_text_gives_a_result_or_a_refusal(text):
    with contextlib.suppress(rq.RefquadError):
        value = rq.SCV(2, 2, 1).estimate(text, rng=0)
        assert abs(value * 0).max() == 0 if hasattr(value, "max") else value * 0 == 0

"""An expression means the same in NumPy, in Arb and in SymPy."""

import math

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings

import refquad as rq
from tests.formulas.strategies import formulas

ONE_SAMPLE = rq.Stratified(2, 1)  # its result is f's value at the sample
x, y = sympy.symbols("x y")


def at(*point):
    return rq.Draw([[point]])


@settings(max_examples=150)
@given(formulas)
def test_three_arithmetics_agree_on_random_formulas(formula):
    draw = at(0.3183, 0.7071)
    expected = ONE_SAMPLE.exact(formula, draw).evalf(40)  # by mpmath, where precise uses Arb
    assert abs(ONE_SAMPLE.precise(formula, draw, digits=30) - expected) <= 1e-29 * abs(expected)
    assert ONE_SAMPLE.estimate(formula, draw) == pytest.approx(float(expected), rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("name", ["sqrt", "log", "asin", "acos", "atanh", "acosh"])
@pytest.mark.parametrize("argument", ["3x", "-3x"])
def test_arb_and_sympy_take_the_same_side_of_a_branch_cut(name, argument):
    formula, draw = f"{name}({argument})", at("3/4", 0)
    expected = complex(ONE_SAMPLE.exact(formula, draw))
    assert complex(ONE_SAMPLE.precise(formula, draw)) == pytest.approx(expected, rel=1e-15)


@pytest.mark.parametrize(
    "expression",
    [
        sympy.besselj(1, x) + y,
        sympy.LambertW(x),
        sympy.atan2(y, x),
        sympy.Mod(7 * x, 2) * y,
        sympy.frac(7 * x),
        sympy.erf(x + sympy.I * y),
        sympy.erfi(x) + sympy.factorial(y) + sympy.coth(x) + sympy.sech(y) + sympy.csc(x),
        sympy.Piecewise((x, sympy.Xor(x < 0.5, y < 0.5)), (y, True)),
        sympy.EulerGamma * x,
        sympy.Integral(sympy.exp(x), (x, 0, y)),
        sympy.Sum(x ** sympy.Symbol("k"), (sympy.Symbol("k"), 0, 3)),
        sympy.conjugate(sympy.exp(sympy.I * x)) * sympy.Abs(x + sympy.I),
    ],
    ids=str,
)
def test_sympy_functions_beyond_the_formula_syntax(expression):
    expected = expression.doit().subs({x: sympy.Rational(1, 4), y: sympy.Rational(5, 8)}).evalf(40)
    draw = at(0.25, 0.625)
    assert ONE_SAMPLE.estimate(expression, draw) == pytest.approx(complex(expected), rel=1e-14)
    assert abs(ONE_SAMPLE.precise(expression, draw, digits=30) / expected - 1) < 1e-30


def test_jumps_are_decided_exactly():
    assert ONE_SAMPLE.precise("floor(3x)", at("1/3", 0)) == 1
    assert ONE_SAMPLE.precise("2 + (sqrt(x^2 + y^2) < 1)", at("3/5", "4/5")) == 2
    assert ONE_SAMPLE.precise("2 + (sin(pi x) > 0)", at(1, 0)) == 2


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("floor(tanh(1000x))", 0),
        ("x floor(tanh(500))", 0),
        ("ceil(1/cos(1e-200x))", 2),
        ("log(1 + 1e-40x) > 0", 1),
        ("sign(acos(1 - 1e-60x))", 1),
        ("heaviside(log(4x) + log(3) - log(6))", sympy.S.Half),
        ("max(tanh(1000x), 1) + floor(sqrt(8x))", 3),
    ],
)
def test_decisions_that_a_few_digits_get_wrong(formula, value):
    assert ONE_SAMPLE.exact(formula, at(0.5, 0)) == value
    assert ONE_SAMPLE.precise(formula, at(0.5, 0), digits=10) == float(value)


@pytest.mark.parametrize(
    "f",
    [
        *("24^0.7071067811 x", "(24x)^2.345678", "x^x", "(1 + x)^y", "x^-y"),
        "sqrt(Piecewise((1, x < 1/2), (I, True))/(x - 2))",
        x * sympy.log(8, 2, evaluate=False),
    ],
    ids=str,
)
def test_awkward_powers_and_logarithms(f):
    draw = at(0.3, 0.7)
    exact = complex(ONE_SAMPLE.exact(f, draw))
    assert ONE_SAMPLE.estimate(f, draw) == pytest.approx(exact, rel=1e-14)
    assert complex(ONE_SAMPLE.precise(f, draw)) == pytest.approx(exact, rel=1e-15)


@pytest.mark.parametrize(
    "formula",
    ["1e400 I exp(-1400x)", "max(x, I x)", "floor(x + I x)", "heaviside(I x)"],
)
def test_what_doubles_would_get_wrong_is_refused(formula):
    with pytest.raises(rq.RefquadError, match="not finite"):
        ONE_SAMPLE.estimate(formula, at(0.5, 0))


@pytest.mark.parametrize(
    "formula",
    [
        "1e-330 exp(1400x)",
        "(400x)^200 exp(-400x)/gamma(201)",
        "x + (1e-400 x > 0)",
        "max(1e-330 exp(1600x), x)",
        "Piecewise((1e-330 exp(1400x), x < 1), (0, True))",
        "1e400 exp(-1400x)",
        "im(acosh(x))",
    ],
)
def test_a_step_that_doubles_cannot_take_does_not_spoil_the_value(formula):
    expected = complex(ONE_SAMPLE.precise(formula, at(0.5, 0)))
    assert ONE_SAMPLE.estimate(formula, at(0.5, 0)) == pytest.approx(expected, rel=1e-14, abs=0)


def test_a_piece_that_does_not_apply_may_be_undefined():
    formula = "Piecewise((1, x == 0), (sin(x)/x, True))"
    assert ONE_SAMPLE.exact(formula, at(0, 0)) == 1 == ONE_SAMPLE.estimate(formula, at(0, 0))


def test_precise_sees_through_cancellation():
    value = ONE_SAMPLE.precise("1 + (exp(1e-200 x) - 1) * 1e200", at("1/2", 0), digits=20)
    assert mpmath.nstr(value, 20) == "1.5"


def test_constants_are_rounded_once():
    assert ONE_SAMPLE.estimate("(exp(1e-20) - 1) x", at(1.0, 0.0)) == 1e-20
    assert ONE_SAMPLE.estimate("10^30 x", at(1.0, 0.0)) == 1e30


@pytest.mark.parametrize(
    "formula", ["1/x", "log(x)", "sin(x)/x", "gamma(x)", "Piecewise((1, x > 0))", "sqrt(x - 1) < 1"]
)
@pytest.mark.parametrize("method", ["exact", "precise", "estimate"])
def test_a_value_that_is_not_finite_is_refused_with_its_point(formula, method):
    with pytest.raises(rq.RefquadError, match=r"not finite at \(0(\.0)?, (1/2|0\.5)\)"):
        getattr(ONE_SAMPLE, method)(formula, at(0, 0.5))


def test_a_giant_exact_value_is_refused_and_its_digits_are_not():
    draw = at(0.75, 0)
    with pytest.raises(rq.RefquadError, match="limit"):
        ONE_SAMPLE.exact("3^(1e9 x)", draw)
    assert float(mpmath.log(ONE_SAMPLE.precise("3^(1e9 x)", draw))) == pytest.approx(
        7.5e8 * math.log(3)
    )


def test_no_global_state_is_read_or_changed():
    import flint

    def results():
        rule = rq.SCV(3, 1, 2, nodes="leja")
        draw = rule.draw(1)
        return (
            rule.precise("exp(x)", draw)._mpf_,
            rule.precise(lambda p: mpmath.exp(p[0]), draw)._mpf_,
            rule.variance("1/(2+x)", digits=20)._mpf_,
            rq.certified_radius("exp(x)", rule, 0.1),
            rq.integrate("gamma(1+x) pi", [(0, 1)], n=100, rng=0).interval,
        )

    expected, generator_state = results(), np.random.get_state()[1].tolist()  # noqa: NPY002
    with mpmath.workdps(3), flint.ctx.workprec(11):
        assert results() == expected
        assert (mpmath.mp.dps, flint.ctx.prec, flint.ctx.cap) == (3, 11, 10)
    assert np.random.get_state()[1].tolist() == generator_state  # noqa: NPY002

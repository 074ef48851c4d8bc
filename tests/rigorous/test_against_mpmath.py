"""What every proof starts from: a formula's range, values and Taylor series, and its zeros.

The expected values are mpmath's, at 40 digits, of functions that are written out here.
"""

import itertools

import mpmath as mp
import pytest
from flint import acb, arb, fmpq

from refquad.exact.rationals import stacked
from refquad.formulas.arithmetic import add, call, mul, subtract
from refquad.formulas.tree import ANALYTIC, ONE, ZERO, rational
from refquad.integrands.conversion import as_integrand
from refquad.rigorous.analytic import Continuation
from refquad.rigorous.balls import working_precision
from refquad.rigorous.constants.ties import is_zero
from refquad.rigorous.pointwise import values_at
from refquad.rigorous.ranges import Ranges
from refquad.rigorous.removable.zeros import T, derivative, order_of_zero
from refquad.rigorous.rewriting import sharpened
from refquad.rigorous.series import Expansions

TERMS, NOISE = 4, 1e-30


@pytest.fixture(autouse=True)
def _precision():
    with mp.workdps(40), working_precision(192, series_terms=TERMS):
        yield


def _tree(formula):
    return as_integrand(formula, 1).trees()[0]


def _number(x):
    x = acb(x)
    return mp.mpc(*(part.mid().str(45, radius=False) for part in (x.real, x.imag)))


def _is_near(ball, number):
    return acb(ball).rad() < NOISE and abs(_number(ball) - number) < NOISE


# On [1/8, 3/4] each is smooth, and its interval arithmetic loses nothing.
SHARP = {
    **{f"{name}(x)": getattr(mp, name.lower()) for name in sorted(ANALYTIC - {"acosh"})},
    "acosh(x + 1)": lambda x: mp.acosh(x + 1),
    "tanh(-x)": lambda x: -mp.tanh(x),
    "(x - 1)^-3": lambda x: (x - 1) ** -3,
    "x^(-1/3)": lambda x: 1 / mp.cbrt(x),
    "abs(x - 1)": lambda x: 1 - x,
    "abs(x - 2 + I x^2 - I)": lambda x: mp.hypot(x - 2, x**2 - 1),
    "re((x + 2 I)(1 - I x))": lambda x: 3 * x,
    "im((x + 2 I)(1 + I x))": lambda x: 2 + x**2,
    "max(exp(x), x^2)": mp.exp,
    "max(x^2, exp(x))": mp.exp,
    "min(exp(x), x^2)": lambda x: x**2,
    "floor(x - 1) x": lambda x: -x,
    "(-x)^floor(x + 3)": lambda x: -(x**3),
    "Piecewise((2, x > 1), (exp(x), x > 0), (3, True))": mp.exp,
    "Piecewise((-x, x < 1), (3, True))": lambda x: -x,
}
SIDE = (fmpq(1, 8), fmpq(3, 4))


@pytest.mark.parametrize("formula", SHARP)
def test_a_range_ends_at_the_extreme_values(formula):
    found = Ranges(sharpened(_tree(formula)))((SIDE,))
    low, high = sorted(SHARP[formula](_number(x).real) for x in SIDE)
    assert _is_near(found.low, low)
    assert _is_near(found.high, high)


# Each has a removable singularity or a tamed logarithm, and is enclosed in another form.
REWRITTEN = {
    "sin(x)/x": lambda x: mp.sin(x) / x,
    "(1 - cos(x))/x^2": lambda x: (1 - mp.cos(x)) / x**2,
    "log(x)/(x - 1)": lambda x: mp.log(x) / (x - 1),
    "1/x - 1/sin(x)": lambda x: 1 / x - 1 / mp.sin(x),
    "x^2 log(3x)^2": lambda x: (x * mp.log(3 * x)) ** 2,
    "x + log(x)": lambda x: x + mp.log(x),
}


@pytest.mark.parametrize("formula", [*SHARP, *REWRITTEN])
def test_every_arithmetic_takes_the_branch_that_the_range_found(formula):
    f, tree, x = {**SHARP, **REWRITTEN}[formula], sharpened(_tree(formula)), fmpq(1, 3)
    _, branches = Ranges(tree).with_branches((SIDE,))
    series = Expansions(tree)([arb(x)], [arb(1)], branches)
    expected = mp.taylor(f, mp.mpf(1) / 3, TERMS - 1)
    assert all(_is_near(series[k], expected[k]) for k in range(TERMS))
    assert _is_near(Ranges(tree)(((x, x),)).ball(), expected[0])
    if "I" not in tree.ops:  # or it is not analytic
        assert _is_near(Continuation(tree)([acb(x)], branches), expected[0])


def test_a_step_has_its_value_at_a_ball_and_none_across_its_jump():
    points = stacked([[acb(-1.5), acb(2.25), acb(arb(0, 0.25))]])
    for formula, expected in [("floor(x)", [-2, 2]), ("sign(x)", [-1, 1]), ("x < 0", [1, 0])]:
        *values, across = values_at(_tree(formula), points)
        assert values == expected
        assert not across.is_finite()


def test_an_order_of_non_real_numbers_has_no_range():
    assert not Ranges(_tree("x + I x"))((SIDE,)).is_known
    assert not Ranges(_tree("floor(x + I x)"))((SIDE,)).is_known


# At x = 0 the argument crosses the function's cut, in a direction that is off it.
ACROSS_A_CUT = ["log(I x - 1)", "(I x - 1)^(1/3)", "asin(2 + I x)", "atan(2 I + x)", "acosh(I x)"]


@pytest.mark.parametrize("formula", ACROSS_A_CUT)
def test_nothing_is_smooth_across_a_cut(formula):
    tree = _tree(formula)
    for centre, is_smooth in [(0, False), (0.25, True)]:
        x = arb(centre, 0.01)
        assert Continuation(tree)([acb(x)]).is_finite() == is_smooth
        assert Expansions(tree)([x], [arb(1)], [])[TERMS - 1].is_finite() == is_smooth


@pytest.mark.parametrize("name", sorted(ANALYTIC - {"gamma", "loggamma"}))
def test_the_derivatives_that_prove_a_zero(name):
    x = fmpq(4 if name == "acosh" else 1, 3)
    (slope,) = values_at(derivative(call(name, T), 0), stacked([[x]]))
    assert _is_near(slope, mp.diff(getattr(mp, name.lower()), _number(x).real))


# A, a root, and how often A vanishes there. No ball of 256 bits tells exp(-400) from 0 beside 1.
ORDERS = [
    ("x - sin(x)", "0", 3),
    ("1 + cos(x)", "pi", 2),
    ("1 + cos(x) + exp(-400)", "pi", 0),
    ("1 + cos(x) + exp(-400) (x - pi)", "pi", 1),
    ("gamma(x) - gamma(1/3) - (x - 1/3) slope", "1/3", 1),
]


@pytest.mark.parametrize(("formula", "root", "order"), ORDERS)
def test_the_order_of_a_zero_is_never_overstated(formula, root, order):
    with mp.workdps(120):  # a rational that is not quite the derivative, which is transcendental
        slope = mp.gamma(mp.mpf(1) / 3) * mp.digamma(mp.mpf(1) / 3)
        formula = formula.replace("slope", f"({mp.nstr(slope, 110)})")
    assert order_of_zero(_tree(formula), _tree(root)) == order


def test_only_a_true_symmetry_makes_a_tie():
    """f(-1/3) + k f(1/3) is hidden beside a sum that is 0, so that the first ball cannot tell."""
    zero = subtract(_tree("sqrt(5) + 1"), mul(rational(4), call("cos", _tree("pi/5"))))
    for name, k in itertools.product(sorted(ANALYTIC), range(-2, 3)):
        left, right = (call(name, rational(sign, 3)) for sign in (-1, 1))
        constant = add(zero, mul(_tree("exp(-400)"), add(left, mul(rational(k), right))))
        f, third = getattr(mp, name.lower()), mp.mpf(1) / 3
        assert is_zero(constant) == (abs(f(-third) + k * f(third)) < NOISE)
    assert (is_zero(ZERO), is_zero(ONE), is_zero(call("exp", ONE))) == (True, False, False)

"""Formulas that SymPy rewrites into other functions, through every entry point."""

import math
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import mpmath
import pytest
import sympy
from flint import arb
from sympy.core import random as sympy_random
from sympy.core.cache import clear_cache

import refquad as rq
from refquad.confidence.concentration import mean_radius
from refquad.formulas.variables import Variables
from refquad.integrands.conversion import as_tree
from refquad.proofs.chernoff import CellBounds
from refquad.symbolic import constants, expressions

U = [(0, 1)]
ONE_SAMPLE = rq.Stratified(1, 1)
COSH = "cosh(1000*x*acosh(1.000001))"
STAIRS = "floor(floor(2x) + erf(30))"
NEGATIVE = "(exp(x)*log(tanh(20)) < 0)"
RATE = 1000 * math.log1p(1e-6 + math.sqrt(2e-6 + 1e-12))  # acosh, without cancellation


def at(x):
    return rq.Draw([[(x,)]])


@pytest.fixture(params=range(4))
def sympy_seed(request):
    for cached in (expressions.expression_of, constants.as_symbol, constants.revealed):
        cached.cache_clear()
    clear_cache()
    sympy_random.seed(request.param)


def by_mpmath(f):
    return complex(mpmath.quad(f, [0, 0.37, 1]))


def certified(f, bounds=U):
    return rq.integrate(f, bounds, 400, delta=1e-9, certify=True, rng=0)


@pytest.mark.usefixtures("sympy_seed")
@pytest.mark.parametrize(
    ("f", "x", "value"),
    [
        (COSH, "1/2", math.cosh(RATE / 2)),
        (STAIRS, "1/4", 0),
        (STAIRS, "3/4", 1),
        (NEGATIVE, "1/2", 1),
        ("I*sqrt(x)", "1/4", 0.5j),
        ("(-1)^floor(4x)", "3/8", -1),
    ],
)
def test_values_in_three_arithmetics(f, x, value):
    for method in (ONE_SAMPLE.estimate, ONE_SAMPLE.exact, ONE_SAMPLE.precise):
        assert complex(method(f, at(x))) == pytest.approx(value, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("f", "integral", "width"),
    [
        (COSH, math.sinh(RATE) / RATE, 1e-14),
        (STAIRS, 1 / 2, 0.3),
        (NEGATIVE, 1, 1e-14),
        ("I*sqrt(x)", 2j / 3, 0.02),
        ("(-1)^floor(4x)", 0, 0.9),
        (
            "exp(I x)/(x + I)",
            by_mpmath(lambda x: mpmath.expj(x) / (x + 1j)),
            1e-12,
        ),
        ("sec(x)/cos(x) > 1.25 sec(x)", 1 - math.acos(0.8), 0.4),
        ("2 log(2) x + x log(e x)", math.log(2) + 1 / 4, 0.01),
        ("atan(-I (x + 2))", -math.pi / 2 - 1j * (3 * math.log(2) - 1.5 * math.log(3)), 0.01),
        ("abs(x + I)", (math.sqrt(2) + math.asinh(1)) / 2, 1e-12),
        # The path crosses the cut of the logarithm, where its imaginary part jumps by 2 pi.
        ("im(log(-1 + I (x - 0.37)))", by_mpmath(lambda x: mpmath.arg(-1 + 1j * (x - 0.37))), 1.5),
    ],
)
def test_certified_integrals(f, integral, width):
    low, high = certified(f).interval
    slack = 1e-15  # for the doubles of the expected value
    assert low.real - slack <= integral.real <= high.real + slack
    assert low.imag - slack <= integral.imag <= high.imag + slack
    assert abs(high - low) < width
    assert abs(rq.integrate(f, U, rng=0).value - integral) < max(width / 100, 1e-13)


@pytest.mark.usefixtures("sympy_seed")
def test_moments_and_norms():
    mean = math.sinh(RATE) / RATE
    variance = 1 / 2 + math.sinh(2 * RATE) / (4 * RATE) - mean**2
    for digits in (None, 20):
        assert float(ONE_SAMPLE.mean(COSH, digits=digits)) == pytest.approx(mean, rel=1e-9)
        assert float(ONE_SAMPLE.variance(COSH, digits=digits)) == pytest.approx(variance, rel=1e-9)
    slope = rq.theory.sobolev_seminorm(COSH, 1, 1, "inf")
    assert float(slope) == pytest.approx(RATE * math.sinh(RATE), rel=1e-9)
    assert rq.certified_radius(COSH, rq.SCV(1, 1, 1), 1e-9) >= math.cosh(RATE) - mean
    assert (ONE_SAMPLE.mean(NEGATIVE), ONE_SAMPLE.variance(NEGATIVE)) == (1, 0)
    assert rq.theory.sobolev_norm(NEGATIVE, 1, 1, 2) == 1


def test_a_users_expression_is_not_evaluated_again():
    x = sympy.Symbol("x")
    rate = sympy.Mul(1000, x, sympy.acosh(sympy.Rational(1000001, 10**6)), evaluate=False)
    low, high = certified(sympy.cosh(rate, evaluate=False)).interval
    assert low - 1e-12 < math.sinh(RATE) / RATE < high + 1e-12


def test_a_value_far_below_the_cancellation():
    value = ONE_SAMPLE.precise("sin(acosh(1+exp(-800x)))", at("1/2"), digits=15)
    assert float(value) == pytest.approx(math.sqrt(2) * math.exp(-200), rel=1e-14, abs=0)


def test_a_wrong_simplification_is_caught(monkeypatch):
    """The check behind the symbols: here SymPy is shown a constant that it takes for 0."""
    monkeypatch.setattr(expressions, "applied", lambda op, *_: sympy.S.Zero)
    unchecked = expressions.expression_of.__wrapped__
    number = constants.revealed(unchecked(as_tree("sin(1e-30)", Variables(1))))
    assert float(number) == pytest.approx(1e-30, rel=1e-15, abs=0)
    with pytest.raises(rq.RefquadError, match="different function"):
        unchecked(as_tree("sin(1e-30 x)", Variables(1)))


def test_awkward_constants_give_a_value_or_a_refusal():
    with mpmath.workdps(200):
        expected = float(mpmath.asin(mpmath.sin(mpmath.mpf(10) ** 120)))
    assert certified("asin(sin(10^120))").value == pytest.approx(expected, rel=1e-15)
    with pytest.raises(rq.RefquadError, match="non-real"):
        certified("max(x, I)", [(0, "pi")])
    with pytest.raises(rq.RefquadError, match="5,000 digits"):
        certified("x floor(sin(1)^2 + cos(1)^2)")


@pytest.mark.parametrize("name", ["log", "sqrt", "asin", "acos", "atan", "asinh", "acosh", "atanh"])
@pytest.mark.parametrize("z", ["2 + I x", "-2 - I x", "2 - I x", "2I - x", "x - 2I", "-I (x + 2)"])
def test_doubles_take_the_same_side_of_a_cut(name, z):
    expected = complex(ONE_SAMPLE.precise(f"{name}({z})", at(0)))
    assert ONE_SAMPLE.estimate(f"{name}({z})", at(0)) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("f", ["x + I < x + 1", "max(x, x + I exp(-1e4 x))"])
def test_what_has_no_right_double_is_refused(f):
    with pytest.raises(rq.RefquadError, match=r"non-real|not finite"):
        ONE_SAMPLE.estimate(f, at("1/2"))


def test_a_constant_beyond_doubles_does_not_spoil_the_value():
    value = ONE_SAMPLE.estimate("1/log(1e400 + x)", at("1/2"))
    assert value == pytest.approx(1 / (400 * math.log(10)), rel=1e-15)


def test_bounds_are_read_as_typed():
    low, high = certified("1", [(0, "cosh(1000 acosh(1.000001))")]).interval
    assert low - 1e-9 < math.cosh(RATE) < high + 1e-9
    low, high = certified("sqrt(pi - x)", [(0, "pi")]).interval
    assert low < 2 / 3 * math.pi**1.5 < high


@pytest.mark.parametrize("field", CellBounds._fields[:3])
def test_a_cell_with_a_nan_is_never_skipped(field):
    cell = CellBounds(arb(0, 1), arb(0), arb(1))
    with pytest.raises(rq.RefquadError, match="not finite"):
        mean_radius([cell, cell._replace(**{field: arb.nan()})], [1, 1], Fraction(1, 10), [1, 1])


@pytest.mark.parametrize("f", ["exp(x)", sympy.besselj(1, sympy.Symbol("x"))], ids=str)
def test_another_thread_may_change_mpmaths_precision(f):
    expected, done = ONE_SAMPLE.precise(f, at("1/3"), digits=60)._mpf_, threading.Event()

    def disturb():
        while not done.is_set():
            mpmath.mp.prec = 2

    interval, precision = sys.getswitchinterval(), mpmath.mp.prec
    with ThreadPoolExecutor(1) as pool:
        try:
            sys.setswitchinterval(1e-5)
            pool.submit(disturb)
            results = {ONE_SAMPLE.precise(f, at("1/3"), digits=60)._mpf_ for _ in range(100)}
        finally:
            done.set()
            sys.setswitchinterval(interval)
    mpmath.mp.prec = precision
    assert results == {expected}
    assert expected[3] > 200  # bits


def test_threads_leave_mpmaths_precision_alone():
    def work(k):
        f = f"sin({k} + x) exp(x/{k}) + floor(log({k}) x)"
        return ONE_SAMPLE.precise(f, at("1/3")), ONE_SAMPLE.exact(f, at("1/3"))

    interval, precision = sys.getswitchinterval(), mpmath.mp.prec
    try:
        sys.setswitchinterval(1e-5)
        with ThreadPoolExecutor(3) as pool:
            results = list(pool.map(work, range(2, 62)))
    finally:
        sys.setswitchinterval(interval)
    assert mpmath.mp.prec == precision
    assert all(float(a) == pytest.approx(float(b), rel=1e-14) for a, b in results)


@pytest.mark.parametrize(
    ("f", "same"),
    [
        (sympy.Min(sympy.Symbol("x"), sympy.oo, evaluate=False), "x"),
        (sympy.Max(sympy.Symbol("x"), -sympy.oo, sympy.S.Half, evaluate=False), "max(x, 1/2)"),
        ("floor(gamma(1/2)^2/pi) + x", "1 + x"),
        ("floor(9 gamma(-3/2)/gamma(5/2)) + ceil(3 gamma(4/3)/gamma(1/3)) x", "16 + x"),
    ],
    ids=str,
)
def test_an_idle_infinity_and_a_tie_among_gammas_have_their_values(f, same):
    rule = rq.SCV(2, 1, 2)
    for run in (rule.estimate, rule.exact, rule.precise):
        assert run(f, rule.draw(0)) == run(same, rule.draw(0))
    assert rq.true_integral(f, [(0, 1)]).lower == rq.true_integral(same, [(0, 1)]).lower

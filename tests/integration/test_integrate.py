import math
from fractions import Fraction

import numpy as np
import pytest
import sympy
from scipy import stats

import refquad as rq
from refquad.integration.estimation.run import student
from tests.textbook import TEST_FUNCTION

UNIT = [(0, 1)]
SQUARE = UNIT * 2


def covers(result, value):
    low, high = result.interval
    return all(
        np.all((part(low) <= part(value)) & (part(value) <= part(high)))
        for part in (np.real, np.imag)
    )


@pytest.mark.parametrize("certify", [False, True])
@pytest.mark.parametrize(
    ("f", "bounds", "integral"),
    [
        ("1", [(0, 2), (-1, 2)], 6),
        ("y", [(0, 2), (0, 1)], 1),
        ("[1, x]", UNIT, np.array([1, 0.5])),
        ("x + I*x", UNIT, 0.5 + 0.5j),
        ("Piecewise((x, x < 1/3), (1, True))", UNIT, 1 / 18 + 2 / 3),
        ("Abs(x - 0.3)", UNIT, 0.29),
        ("floor(x)", [(0, 3.5)], 4.5),
        ("erf(x)", UNIT, math.erf(1) + (1 / math.e - 1) / math.sqrt(math.pi)),
        ("log(gamma(x))", [(1, 2)], float(sympy.log(2 * sympy.pi) / 2 - 1)),
        ("1", [(0, -1)], -1),
        ("x y^2", [(1, 0), (3, 0)], 4.5),
        ("1/x", [(0, 0)], 0),
        ("sin(x)", [(0, "pi")], 2),
        ("sin(x)", (sympy.pi / 2, 0), -1),
        ("x", np.array([[-1, 3]]), 4),
        ("1e200 x^9", UNIT, 1e199),
        ("1e-200 x^9", UNIT, 1e-201),
    ],
)
def test_ordinary_integrals(f, bounds, integral, certify):
    # delta bounds each case's false-alarm rate.
    result = rq.integrate(f, bounds, n=2000, rng=0, delta=1e-6, certify=certify)
    assert covers(result, integral)
    assert np.all(abs(result.interval[1] - result.interval[0]) <= 0.05 * abs(integral))
    assert result.certified is certify


@pytest.mark.parametrize("f", ["1", lambda x: 1, 1, lambda x: np.ones(x.shape[1], np.float32)])
def test_a_constant_gives_the_volume_and_no_error(f):
    result = rq.integrate(f, [(0, 2), (0, 3)], n=1000, rng=0)
    assert (result.value, result.stderr) == (6, 0)
    assert np.isfinite(result.interval).all()


@pytest.mark.parametrize(
    "f", ["abs(x - 0.3) < 1e-9", lambda x: abs(x[0] - 0.3) < 1e-9, "1 + (x < 1e-9)"]
)
def test_equal_samples_are_not_offered_as_proof(f):
    result = rq.integrate(f, UNIT, n=1000, rng=0)
    assert result.interval == (-math.inf, math.inf)
    assert "may have been missed" in repr(result)


@pytest.mark.parametrize("d", [1, 2, 3, 8, 40])
@pytest.mark.parametrize("n", [2, 3, 7, 100, 1e4])
def test_the_budget_is_kept_and_used(n, d):
    counts = []
    result = rq.integrate(
        lambda x: counts.append(x.shape[1]) or x[0] ** 9, UNIT * d, n=n, rng=0, vectorized=True
    )
    assert n - result.rule.m**d < sum(counts) == result.n <= n
    assert 0 < result.stderr < math.inf
    assert result.rule.nodes == "leja"


def test_the_result_is_that_of_its_rule():
    result = rq.integrate(TEST_FUNCTION, SQUARE, n=5000, s=3, rng=4)
    assert result.value == result.rule.estimate(TEST_FUNCTION, rng=4)
    certified = rq.integrate(TEST_FUNCTION, SQUARE, n=5000, s=3, rng=4, certify=True)
    assert certified.value == pytest.approx(result.value, rel=1e-14)
    assert rq.integrate("x", UNIT * 3, n=8000, s=2).rule.m == 10


def test_the_defaults_on_the_test_function():
    rule = rq.integrate(TEST_FUNCTION, SQUARE, n=65_536).rule
    # The standard deviation is near 1.1e-12; that 60 runs show 2e-12 has a chance below 1e-9.
    assert np.sqrt(np.mean((rule.repeat(TEST_FUNCTION, 60) - 1) ** 2)) < 2e-12


@pytest.mark.parametrize(("n", "s", "d"), [(600, 2, 2), (400, 1, 1), (70_000, 2, 20)])
def test_the_standard_error_is_neither_too_small_nor_inflated(n, s, d):
    # The mean of 40 squared standard errors, each from at least 200 residuals, scatters by under
    # 3%; 15% is five times that, a false-alarm rate of 1e-6.
    results = [rq.integrate("exp(x1)", UNIT * d, n=n, s=s, rng=seed) for seed in range(40)]
    variance = float(results[0].rule.variance("exp(x1)", digits=5))
    assert np.mean([result.stderr**2 for result in results]) == pytest.approx(variance, rel=0.15)


def test_the_estimated_interval_covers_as_often_as_it_says():
    # A two-sided binomial test with a false-alarm rate of 1e-6.
    runs = (
        rq.integrate("sin(3x + y)", SQUARE, n=600, s=2, delta=0.2, rng=seed) for seed in range(500)
    )
    integral = (math.sin(3) + math.sin(1) - math.sin(4)) / 3
    misses = sum(not covers(result, integral) for result in runs)
    assert stats.binomtest(misses, 500, 0.2).pvalue > 1e-6


@pytest.mark.parametrize("f", [np.sin, lambda x: np.sin(x[0]), lambda x: math.sin(x[0])])
def test_one_dimension_gives_a_scalar(f):
    value = rq.integrate(f, (0, "pi"), n=1000, rng=0).value
    assert isinstance(value, float)
    assert value == pytest.approx(2, rel=1e-14)


def test_a_very_high_order_keeps_a_narrow_interval():
    low, high = rq.integrate("exp(x)", UNIT, n=1000, s=60, rng=0).interval
    assert low < sympy.E - 1 < high < low + 1e-11


def test_the_interval_allows_for_rounding():
    for seed in range(20):
        low, high = rq.integrate("exp(x)", UNIT, n=10**4, rng=seed).interval
        assert low < sympy.E - 1 < high < low + 1e-13
    single = rq.integrate(lambda x: np.float32(0.1) + 0 * x[0].astype(np.float32), UNIT, n=100)
    assert covers(single, 0.1)


@pytest.mark.parametrize("freedom", [1, 2, 30, 1000])
@pytest.mark.parametrize("delta", [0.9, 0.01, 1e-12])
def test_students_quantile(freedom, delta):
    assert student(freedom, Fraction(delta)) == pytest.approx(
        stats.t.isf(delta / 2, freedom), rel=1e-5
    )


@pytest.mark.parametrize("certify", [False, True])
@pytest.mark.parametrize(
    ("f", "bounds", "integral", "tol"),
    [
        (TEST_FUNCTION, SQUARE, 1, 1e-6),
        ("x^2 + y^2 < 1", SQUARE, math.pi / 4, 2e-2),
        ("sqrt(x)", UNIT, 2 / 3, 1e-5),
        ("[x, exp(I x)]", [(0, "pi")], np.array([math.pi**2 / 2, 2j]), 1e-9),
    ],
)
def test_a_tolerance_is_reached(f, bounds, integral, tol, certify):
    result = rq.integrate(f, bounds, tol=tol, delta=1e-6, certify=certify, rng=0)
    assert covers(result, integral)
    assert np.all(np.real(result.interval[1] - result.value) <= tol)
    assert result.n < 10**6


def test_a_certified_tolerance_fixes_the_rule_before_any_sampling():
    results = [rq.integrate("exp(9x)", UNIT, tol=1e-6, certify=True, rng=seed) for seed in range(3)]
    assert len({result.rule for result in results}) == 1 < len({result.value for result in results})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": [(math.nan, 1)]}, "real number"),
        ({"bounds": [(0, "x")]}, "earlier axes"),
        ({"bounds": [(0, "I")]}, "real number"),
        ({"bounds": [(0, "1e400")]}, "range of doubles"),
        ({"bounds": []}, "a pair"),
        ({"bounds": [(0, 1, 2)]}, "a pair"),
        ({"bounds": 1}, "must be a list"),
        ({"n": 2.5}, "n must be"),
        ({"n": 1}, "least that works is 2 n0 = 2"),
        ({"n": 5, "s": 3}, "least that works is 2 n0 = 6"),
        ({"n": 1e30}, "limit"),
        ({"n": 1e8, "certify": True}, "limit"),
        ({"n": 100, "tol": 0.1}, "not both"),
        ({"s": 0}, "s must be"),
        ({"delta": 1}, "strictly between"),
        ({"tol": 0}, "tol must be positive"),
        ({"tol": 1e-20}, "rounding to doubles"),
        ({"f": "exp(x)", "tol": 1e-20, "certify": True}, "rounding alone takes"),
        ({"f": "x < 1/pi", "tol": 1e-13}, "would need n = "),
        ({"f": "x < 1/pi", "tol": 1e-13, "certify": True}, "would need n = "),
        ({"f": "log(x)", "bounds": [(-3, -2)]}, r"not finite at \(-2\.\d+\)"),
        ({"f": lambda x: x[0], "certify": True}, "opaque"),
        ({"f": sympy.DiracDelta(sympy.Symbol("x"))}, "has no value"),
        ({"certify": "no"}, "True or False"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(rq.RefquadError, match=message):
        rq.integrate(**{"f": "x", "bounds": UNIT, "rng": 0, **arguments})

"""The law against exact variances, simulations and independent figures; its widths and refusals."""

import math
from functools import cache

import numpy as np
import pytest
import sympy
from scipy import stats

import refquad as rq
from refquad.confidence.law import error_law
from tests.textbook import TEST_FUNCTION

OWN = [(0.25, 0), (1, 0.5), (0, 1)]
# The integrand, its integral, the rule, and how far apart the quantile's ends may be.
CASES = {
    "SCV": (TEST_FUNCTION, 1, rq.SCV(2, 2, 4), 1.01),
    "CV": (TEST_FUNCTION, 1, rq.CV(2, 2, 4), 1.01),
    "CV+MoM": (TEST_FUNCTION, 1, rq.CVMoM(2, 2, 4), 1.01),
    "even k": ("exp(3x)", math.expm1(3) / 3, rq.CVMoM(2, 1, 4, 4), 1.03),
    "own nodes": ("sin(9 x) y", (1 - math.cos(9)) / 18, rq.SCV(2, 2, 2, nodes=OWN), 1.01),
    "high order": ("1/(1 + x)", math.log(2), rq.SCV(7, 1, 1, nodes="leja"), 1.01),
    "three axes": ("exp(x + y - z)", (math.e - 1) ** 3 / math.e, rq.SCV(3, 3, 1), 1.05),
    "kink": ("abs(x - y)", 1 / 3, rq.SCV(2, 2, 1), 1.1),
    "root": ("sqrt(x)", 2 / 3, rq.Median(rq.SCV(3, 1, 2), 3), 1.01),
    "shift": ("exp(2x)", math.expm1(2) / 2, rq.SCV(3, 1, 2, shift=True), 1.3),
}


@cache
def law_of(name):
    f, _, rule, _ = CASES[name]
    return rq.error_law(f, rule)


@pytest.mark.parametrize("name", CASES)
def test_a_million_runs_lie_inside(name):
    # Two binomial tests at each of 11 points, with a false-alarm rate below 1e-6 in all.
    f, integral, rule, ratio = CASES[name]
    runs, law = 10**6, law_of(name)
    errors = rule.repeat(f, runs, rng=1) - integral
    pilot = rule.repeat(f, 10**4, rng=2) - integral
    for t in np.quantile(pilot, [0, 0.001, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999, 1]):
        count, chance = np.sum(errors <= t), law.cdf(t)
        assert stats.binom.cdf(count, runs, chance.lower) > 4e-8
        assert stats.binom.sf(count - 1, runs, chance.upper) > 4e-8
    e = law.quantile(0.01)
    assert e.upper < ratio * e.lower


@pytest.mark.parametrize("name", ["SCV", "CV", "own nodes", "high order", "three axes"])
def test_the_exact_variance_lies_inside(name):
    """It is the integral of P(error^2 > u) over u, and that probability falls."""
    f, _, rule, ratio = CASES[name]
    law, variance = law_of(name), rule.variance(f, digits=15)
    radii = np.append(np.linspace(0, 8 * math.sqrt(variance), 1500), law.quantile("1e-200").upper)
    radii.sort()
    tails, widths = list(map(law.tail, radii * (1 + 1e-15))), np.diff(radii**2)
    lower = sum(tail.lower * width for tail, width in zip(tails[1:], widths, strict=True))
    upper = sum(tail.upper * width for tail, width in zip(tails[:-1], widths, strict=True))
    assert tails[-1].upper == 0
    assert lower < variance < upper < 1.03 * ratio**2 * lower


def test_the_figures_of_an_independent_convolution():
    """They were computed in doubles, without this library, and are right to about 0.1%."""
    scv, cv, mom = map(law_of, ("SCV", "CV", "CV+MoM"))
    assert 0.02069 in cv.tail("2.5")
    assert 2.927 in cv.quantile("0.01")
    assert 0.00629 in mom.tail("2.5")
    assert 0.04264 in scv.tail(1)
    assert 1.7e-7 in scv.tail(2)
    assert 1.236 in scv.quantile("0.01")
    assert (scv.cdf("-2.32").upper, scv.cdf("2.4").lower) == (0, 1)


@pytest.mark.parametrize("method", [rq.SCV, rq.CV])
@pytest.mark.parametrize(("m", "ratio"), [(4, 1.05), (16, 1.1)])
def test_the_widths_on_the_test_function(method, m, ratio):
    law = law_of(method.__name__) if m == 4 else rq.error_law(TEST_FUNCTION, method(2, 2, m))
    for e in (law.quantile(f"1e-{k}") for k in range(2, 13)):
        assert e.upper <= ratio * e.lower
    for tail in map(law.tail, np.linspace(0, law.quantile("1e-3").upper, 30)):
        assert tail.upper <= 1.3 * tail.lower


def test_an_exact_rule_and_the_far_ends():
    law = rq.error_law(sympy.Symbol("t") * 3 + 1, rq.SCV(2, 1, 3), variables="t")
    assert law.quantile("1e-400") < 1e-50
    assert law.quantile("1/2").lower == 0
    assert (law.cdf("-1e400").upper, law.cdf("1e400").lower, law.tail("1e400").upper) == (0, 1, 0)
    assert 1 in law.cdf(0)
    assert 0 in law.tail(0)


@pytest.mark.parametrize(
    ("f", "message"),
    [
        ("1/sqrt(x)", r"cannot be bounded near \(0\)"),
        ("1/(x - 1/pi)", r"cannot be bounded near \(0.3183"),
        ("sqrt(x - 1/2)", "not real"),
        ("exp(400 x)", "rescale f"),
        ("exp(I x)", r"pass re\(f\)"),
        ("[x, x^2]", "one component"),
        (sympy.airyai(sympy.Symbol("x")), "no rigorous enclosure for 'airyai'"),
        (lambda x: x[0], "opaque"),
    ],
)
def test_an_integrand_without_a_law_is_refused(f, message):
    with pytest.raises(rq.RefquadError, match=message):
        rq.error_law(f, rq.SCV(2, 1, 4))


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (rq.Stratified(7, 1), "the dimension of an error law"),
        (rq.SCV(11, 2, 1), "the nodes per cell of an error law"),
        (rq.CV(1, 1, 4097), "the cells of an error law"),
        (rq.SCV(3, 3, 10, shift=True), "the Taylor coefficients behind"),
        (rq.SCV(1, 1, 2, samples=10**8), "the samples of an error law"),
        (rq.Median(rq.CVMoM(2, 2, 4), 101), "in the medians of an error law"),
        (rq.Median(rq.CVMoM(2, 2, 4, 2), 2), "take an odd k"),
        (rq.MeshSCV(1, [0, 1], [(0, 1)]), "on a mesh"),
        ("SCV", "rule must be a rule"),
    ],
)
def test_a_rule_past_a_limit_is_refused_before_any_work(rule, message, monkeypatch):
    monkeypatch.delattr(error_law, "law_plan")
    with pytest.raises(rq.RefquadError, match=message):
        rq.error_law("x1", rule)


@pytest.mark.parametrize(
    ("question", "value"),
    [("cdf", math.nan), ("cdf", "x"), ("tail", -1), ("quantile", 0), ("quantile", 1)],
)
def test_a_question_that_makes_no_sense_is_refused(question, value):
    with pytest.raises(rq.RefquadError, match="must"):
        getattr(law_of("high order"), question)(value)

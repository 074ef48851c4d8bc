"""A short run of the fuzz, and tests of the fuzz itself. `python -m tests.fuzz` runs long ones."""

import math
import signal
from fractions import Fraction

import pytest
import sympy

import refquad as rq
from tests.fuzz import quadrature
from tests.fuzz.campaign import Campaign, judge
from tests.fuzz.cases import Case
from tests.fuzz.checks import AT_A_POINT, OVER_THE_CUBE
from tests.fuzz.evaluator import WIDE, Undecided, Undefined, evaluate, in_doubles
from tests.fuzz.symbolic import from_sympy, to_sympy
from tests.fuzz.trees import IMAGINARY, PI, TRUE, X, Y, at, call, text

CHECKS = AT_A_POINT | OVER_THE_CUBE
STAIRS = call("floor", call("+", call("floor", call("*", 2, X)), call("erf", 30)))


def test_a_short_run_finds_nothing_and_decides_much():
    """Only `integrate` can raise a false alarm, with probability 1e-9 a call."""
    campaign = Campaign()
    findings = list(campaign.findings(0, range(160)))
    assert not findings, "\n".join(map(str, findings))
    for entry, counts in campaign.counts.items():
        share = 0.7 if entry in AT_A_POINT else 0.2
        assert counts["right"] >= share * counts.total(), campaign.summary()
    assert set(campaign.counts) == set(CHECKS)


# By the first term of a series, where the second is too small to matter.
@pytest.mark.parametrize(
    ("tree", "expected"),
    [
        (call("log", call("tanh", 20)), -2 * WIDE.exp(-40)),
        (call("log", call("+", 1, call("exp", -900))), WIDE.exp(-900)),
        (call("acosh", call("+", 1, call("exp", call("*", -800, X)))), 2**0.5 * WIDE.exp(-200)),
        (call("-", call("cos", "1e-8"), 1), -5e-17),
        (STAIRS, 1),
        (call("ceil", call("cosh", call("exp", -900))), 2),
        (call("heaviside", call("-", X, "1/2")), 0.5),
        (call("^", -8, "1/3"), 1 + 3**0.5 * 1j),
        (call("asin", call("sin", 3)), WIDE.pi - 3),
        (call("Piecewise", call("/", 1, 0), call(">", X, 1), X, TRUE), 0.5),
    ],
)
def test_the_evaluator_gives_derived_values(tree, expected):
    for form in (tree, from_sympy(to_sympy(tree))):
        assert abs(evaluate(form, [Fraction(1, 2)]).middle / expected - 1) < 1e-14


@pytest.mark.parametrize(
    ("tree", "outcome"),
    [
        (call("sign", call("sin", PI)), Undecided),
        (call("floor", call("tanh", 5000)), Undecided),
        (call("log", 0), Undefined),
        (call("max", 1, IMAGINARY), Undefined),
    ],
)
def test_the_evaluator_does_not_guess(tree, outcome):
    with pytest.raises(outcome):
        evaluate(tree)


def test_doubles_decide_a_constant_near_tie_but_not_a_variable_one():
    assert in_doubles(at(call("*", X, call("floor", call("tanh", 40))), ["1/2"])).middle == 0
    with pytest.raises(Undecided):
        in_doubles(at(call("floor", call("tanh", call("*", 80, X))), ["1/2"]))


def test_reference_integrals_and_norms():
    stairs, product = quadrature.interpolate(STAIRS, 1), quadrature.interpolate(call("*", X, Y), 2)
    for found, expected in [
        (quadrature.integral(stairs), 1 / 2),
        (quadrature.integral(product), 1 / 4),
        (quadrature.norm(product, 2, axis=1), 3**-0.5),
        (quadrature.norm(quadrature.interpolate(call("exp", X), 1), 1), math.e - 1),
    ]:
        assert abs(found.middle - expected) <= found.error + 1e-15 < 0.02
    with pytest.raises(Undecided):
        quadrature.interpolate(call("<", X, "1/1000"), 1)


def test_a_case_depends_on_its_seed_and_index_alone():
    assert Case(3, 5).text == Case(3, 5).text != Case(4, 5).text


def case_of(tree, typed):
    case = Case(0, 0)
    case.d, case.s, case.point, case.family = 1, 1, (Fraction(3, 8),), "smooth"
    case.tree, case.f = tree, text(typed)
    return case


@pytest.mark.parametrize("entry", CHECKS)
def test_each_check_catches_the_answer_for_another_formula(entry):
    tree = call("exp", X)
    assert judge(CHECKS[entry], case_of(tree, tree))[0] == "right"
    assert judge(CHECKS[entry], case_of(tree, call("/", tree, 10)))[0] == "wrong"


def test_an_exact_result_is_held_to_hundreds_of_digits():
    assert judge(CHECKS["exact"], case_of(call("*", X, call("erf", 30)), X))[0] == "wrong"


def test_a_value_at_a_pole_is_wrong_unless_the_pole_cancels():
    gap = call("-", X, "3/8")
    for top, verdict in [(1, "wrong"), (gap, "undecided")]:
        assert judge(CHECKS["exact"], case_of(call("/", top, gap), call("+", 1, 0)))[0] == verdict


def test_a_double_for_a_comparison_of_non_real_numbers_is_wrong():
    tree = call("max", call("acosh", X), 1)
    assert judge(CHECKS["estimate"], case_of(tree, call("+", 1, 0)))[0] == "wrong"


def test_foreign_errors_and_nan_are_findings(monkeypatch):
    monkeypatch.setattr(rq.Stratified, "exact", lambda *_: sympy.nan)
    monkeypatch.setattr(rq.Stratified, "estimate", lambda *_: 1 / 0)
    assert judge(CHECKS["exact"], case_of(X, X))[0] == "wrong"
    assert judge(CHECKS["estimate"], case_of(X, X))[0] == "foreign"


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer of CPU time")
def test_a_hang_is_a_finding(monkeypatch):
    monkeypatch.setattr(rq.Stratified, "exact", lambda *_: any(False for _ in range(10**9)))
    assert judge(CHECKS["exact"], case_of(X, X), patience=0.05)[0] == "hang"

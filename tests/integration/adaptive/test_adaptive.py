"""`adapt=True`. Runs are seeded; at delta = 1e-6 a fresh seed would miss about that rarely."""

import json
import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import mpmath
import numpy as np
import pytest
import sympy

import refquad as rq
from refquad import limits
from refquad.cli.main import main
from refquad.integration.adaptive import pilot
from tests.benchmarks.adaptive import HARD_INTEGRALS
from tests.benchmarks.integrators import by_refquad

U = [(0, 1)]
pytestmark = pytest.mark.filterwarnings("error::refquad.RefquadWarning")


def adapted(f, bounds=U, n=None, **options):
    return rq.integrate(f, bounds, n, **{"adapt": True, "rng": 0, "delta": 1e-6, **options})


def half_width(result, integral):
    low, high = (np.asarray(end) for end in result.interval)
    for part in (np.real, np.imag):
        assert np.all((part(low) <= part(integral)) & (part(integral) <= part(high)))
    return np.max(abs(high - low)) / 2


@pytest.mark.parametrize(("f", "d", "integral", "goal"), HARD_INTEGRALS)
def test_hard_integrals(f, d, integral, goal):
    result = adapted(f, U * d)
    assert abs(result.value / integral - 1) < 3 * goal  # the goal is a root mean square
    assert half_width(result, integral) < 10 * goal * abs(integral)
    assert result.rule.n < result.n <= 2**16


def test_n_counts_every_value_of_f():
    seen = []

    def f(x):
        seen.append(x.shape[1])
        return abs(x[0] - x[1] ** 2) + (x[0] < 0.3)

    for n in (100, 1000, 30_000):
        seen.clear()
        assert adapted(f, U * 2, n, vectorized=True).n == sum(seen) <= n


def test_a_smooth_integrand_gets_a_high_order_and_no_cuts():
    result = adapted("cos(x1 + 2x2 + x3/2 + x4)", U * 4, 20_000)
    integral = math.cos(2.25) * math.prod(2 * math.sin(a / 2) / a for a in (1, 2, 0.5, 1))
    assert half_width(result, integral) < 1e-9
    assert [cell.s > 10 for cell in result.rule.cells] == [True]


def test_a_break_across_an_axis_takes_one_cut():
    result = adapted("exp(x + y) (x < 1/3) + abs(y - 0.7)", U * 2)
    integral = (math.exp(1 / 3) - 1) * (math.e - 1) + 0.29
    assert half_width(result, integral) < 1e-13
    assert min(np.subtract(cell.high, cell.low).min() for cell in result.rule.cells) > 0.01


def test_the_cells_tile_the_box_and_keep_a_given_order():
    result = adapted("sqrt(x + y + 2)", [("1/3", -1), (-1, 2)], 3000, s=3)
    assert {cell.s for cell in result.rule.cells} == {3}
    draw = result.rule.draw(0)
    assert result.rule.exact("[1, x y]", draw) == (-4, sympy.Rational(2, 3))


@pytest.mark.parametrize(
    ("f", "bounds"),
    [("abs(x - y^2)", U * 2), ("1/(1 + x^2)", [(0, "inf")]), ("x + y", [(0, 1), (0, "sqrt(x)")])],
)
def test_the_rule_replays_the_run_in_three_arithmetics(f, bounds):
    result = adapted(f, bounds, 400, rng=7)
    rule, draw = result.rule, result.rule.draw(7)
    assert rule.estimate(f, draw) == rule.estimate(f, rng=7) == result.value
    precise = rule.precise(f, draw, digits=30)
    assert float(precise) == pytest.approx(result.value, rel=1e-12)
    assert abs(rule.exact(f, draw).evalf(35) / sympy.Float(precise, 35) - 1) < 1e-30
    assert rule.repeat(f, 2, rng=7).tolist()[0] == result.value != rule.repeat(f, 2, rng=7)[1]


def test_a_callable_replays_through_a_substitution():
    bounds, f = [(0, 1), (0, "sqrt(x)")], lambda x: x[0] + x[1]
    rule = adapted(f, bounds, 100).rule
    draw = rule.draw(0)
    assert abs(rule.exact(f, draw).evalf(30) / rule.exact("x + y", draw).evalf(30) - 1) < 1e-28
    assert abs(mpmath.fdiv(rule.precise(f, draw), rule.precise("x + y", draw)) - 1) < 1e-15


@pytest.mark.parametrize(
    ("f", "integral", "width"),
    [
        ("1/sqrt(1 - x)", 2, 1e-5),
        ("abs(x - 0.3)^-0.5", 2 * (0.3**0.5 + 0.7**0.5), 1e-5),
        (lambda x: abs(float(x) - 0.3) ** -0.5, 2 * (0.3**0.5 + 0.7**0.5), 1e-5),
        ("abs(x - 0.3)^-0.9", 10 * (0.3**0.1 + 0.7**0.1), 15),
        ("1/(x log(x/2)^2)", 1 / math.log(2), 0.1),
        ("1e200/sqrt(x)", 2e200, 1e188),
        ("(1 - cos(x))/x^2", float(mpmath.si(1) + mpmath.cos(1) - 1), 1e-14),
        (lambda x: 1 / np.sqrt(1 - x * x * x / (x * x)), 2, 1e-5),
        (
            lambda x: x / (np.exp(x) - 1),
            float(mpmath.quad(lambda x: x / mpmath.expm1(x), U[0])),
            1e-9,
        ),
        ("x/(exp(x) - 1)", float(mpmath.quad(lambda x: x / mpmath.expm1(x), U[0])), 1e-13),
    ],
)
def test_the_interval_allows_for_what_doubles_cannot_resolve(f, integral, width):
    assert half_width(adapted(f, n=20_000), integral) < width


@pytest.mark.parametrize(
    ("f", "bounds", "integral"),
    [
        ("1/sqrt(1 - x - y)", [(0, 1), (0, "1 - x")], 4 / 3),
        (lambda x, y: 1 / np.sqrt(1 - x - y), [(0, 1), (0, "1 - x")], 4 / 3),
        ("sqrt(x)/(exp(x) - 1)", [(0, "inf")], float(mpmath.gamma(1.5) * mpmath.zeta(1.5))),
        ("exp(-x)/(1 + exp(-x))^2", [("-inf", "inf")], 1),
    ],
)
def test_values_that_rounding_makes_infinite(f, bounds, integral):
    assert half_width(adapted(f, bounds, 10_000), integral) < (0.3 if callable(f) else 0.02)


def test_a_tolerance_looks_about_before_it_stops():
    result = adapted("exp(-x^2) + exp(-(x - 46)^2)", [("-inf", "inf")], tol=1e-8, rng=1)
    assert half_width(result, 2 * math.sqrt(math.pi)) < 1e-8


@pytest.mark.parametrize(
    ("f", "bounds"),
    [
        ("1/(x log(x))", [(2, "inf")]),
        ("1/x", U),
        ("1/(1 - x)", U),
        ("1/x^3", U),
        ("1/x", [(-1, 1)]),
        (lambda x: x**-2.0, [(-1, 1)]),
        ("1/x", [(1, "inf")]),
    ],
)
def test_a_divergent_integral_gets_a_note(f, bounds):
    with pytest.warns(rq.RefquadWarning, match="may diverge"):
        adapted(f, bounds, 20_000)


def test_a_peak_that_the_budget_does_not_resolve_gets_a_note():
    with pytest.warns(rq.RefquadWarning, match="may not hold"):
        adapted(lambda x: np.exp(-3000 * ((x.T - [0.3, 0.6, 0.4]) ** 2).sum(-1)), U * 3, 1000)
    with pytest.warns(rq.RefquadWarning, match="same value"):
        assert adapted(lambda x: abs(x - 0.3) < 1e-12, n=1000).interval == (-math.inf, math.inf)


def test_a_peak_that_only_a_node_of_the_final_run_meets_gets_a_note():
    with pytest.warns(rq.RefquadWarning):
        runs = [adapted(lambda x: np.exp(-abs(x)), [(-1e7, 1e7)], rng=seed) for seed in range(8)]
    assert all(result.note or result.value == pytest.approx(2) for result in runs)


def test_the_allowance_for_rounding_grows_with_the_order():
    result = adapted("cos(x + y + z)", [(0, 5)] * 3)
    assert [cell.s for cell in result.rule.cells] == [32]
    assert half_width(result, math.cos(7.5) * (2 * math.sin(2.5)) ** 3) < 1e-9


def test_a_relative_tolerance():
    result = adapted("[1e-20/sqrt(x), 1e9 abs(x - y)]", U * 2, rtol=1e-4)
    integrals = np.array([2e-20, 1e9 / 3])
    half_width(result, integrals)
    assert (result.interval[1] - result.value <= 1e-4 * integrals).all()


def test_each_component_is_resolved_on_its_own_scale():
    result = adapted("[1e-30/sqrt(x), 1e9 (x < 0.3), exp(I x)]", n=20_000)
    integrals = np.array([2e-30, 3e8, (np.exp(1j) - 1) / 1j])
    half_width(result, integrals)
    assert (abs(result.interval[1] - result.value) < 1e-11 * abs(integrals)).all()


def test_the_result_does_not_depend_on_the_executor():
    with ThreadPoolExecutor(2) as pool:
        results = [adapted("x^2 + y^2 < 1", U * 2, 10**6, executor=one) for one in (None, pool)]
    assert results[0].interval == results[1].interval


@pytest.mark.parametrize("certify", [False, True])
def test_a_tolerance(certify):
    result = adapted("abs(x - y)", U * 2, tol=1e-4, certify=certify)
    assert half_width(result, 1 / 3) <= 1e-4
    assert result.n < 30_000


def test_the_limit_on_cells_turns_the_rest_into_samples(monkeypatch):
    monkeypatch.setattr(pilot.limits, "ADAPTIVE_CELLS", limits.Limit("cells", 50, ""))
    result = adapted("x^2 + y^2 < 1", U * 2, 20_000)
    assert 40 < len(result.rule.cells) <= 50 < 15_000 < result.rule.n
    assert half_width(result, math.pi / 4) < 0.01


@pytest.mark.parametrize(
    ("f", "bounds", "integral", "width"),
    [
        ("x^2 + y^2 < 1", U * 2, math.pi / 4, 2e-3),
        ("sqrt(x)", [("pi", 0)], -2 / 3 * math.pi**1.5, 1e-9),
        ("[I abs(x - 1/3), x]", U, np.array([5j / 18, 0.5]), 1e-12),
        ("y", [(0, 1), (0, "sqrt(1 - x^2)")], 1 / 3, 1e-9),
    ],
)
def test_a_proved_interval(f, bounds, integral, width):
    result = adapted(f, bounds, 4000, certify=True)
    assert half_width(result, integral) < width
    assert result.certified
    assert result.rule.estimate(f, rng=0) == pytest.approx(result.value, rel=1e-13)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n": 10}, "too small"),
        ({"bounds": rq.SCV(2, 1, 2)}, "its own rule"),
        ({"adapt": "yes"}, "True or False"),
        ({"bounds": [(1e16, 1e16 + 8)]}, "too few doubles"),
        ({"bounds": [(0, 700)]}, "overflow"),
        ({"tol": 1e-20}, "out of reach"),
        ({"f": "sqrt(x - 0.5)"}, "not finite"),
        ({"f": np.sin, "certify": True}, "callable"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(rq.RefquadError, match=message):
        adapted(**{"f": "exp(x)", **arguments})


@pytest.mark.parametrize(
    ("family", "d"), [("ball", 2), ("singular-inside", 1), ("peak-on-slope", 1), ("half-space", 4)]
)
def test_coverage_at_a_small_budget(family, d):
    """At a rate of 1%, the report fails with a probability below 1e-3."""
    assert rq.coverage(partial(by_refquad, n=1000, adapt=True), d=d, families=family, runs=40)


def test_a_tail_that_was_seen_before_its_peak_is_not_forgotten():
    def f(x):
        return np.exp(-((x[0] - 27.51015173995509) ** 2 + (x[1] - 144.87766208857596) ** 2))

    bounds = [(-601.8351965254259, 601.8351965254259)] * 2
    assert half_width(adapted(f, bounds), math.pi) < 1e-10


@pytest.mark.parametrize(
    ("seed", "radius", "centre"),
    [
        (68, 0.2799731644537861, (0.4351359981592684, 0.45928202471224105)),
        (75, 0.06765131274467144, (0.5909067746605451, 0.8414702942383739)),
        (84, 0.2057075494837302, (0.5609034802847389, 0.7020764516199652)),
    ],
)
def test_the_cap_of_a_disc_is_followed_into_a_large_cell(seed, radius, centre):
    """These caps cross a face between the probes of the cell beyond it."""
    f = rq.known_integral("ball", 2, a=1 / radius, u=centre).black_box()
    bounds, integral = [(0, 1)] * 2, math.pi * radius**2
    assert half_width(adapted(f, bounds, rng=seed), integral) < 2e-3 * integral


def test_the_command(capsys):
    words = ["integrate", "exp(-x)/sqrt(y)", "--bounds", "0:inf", "0:x", "--adapt", "--seed", "1"]
    assert main([*words, "--n", "20000", "--format", "json"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert document["interval"][0] < math.sqrt(math.pi) < document["interval"][1]
    assert document["rule"]["cells"] > 1
    assert document["rule"]["pilot"] < document["n"] <= 20000

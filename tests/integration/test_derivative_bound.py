"""Intervals that are certified, given a bound on the derivatives."""

import math

import numpy as np
import pytest

import refquad as rq
from refquad import theory

BOX = [(0, 2), (5, 1)]
INTEGRAL = (math.cos(1) - math.cos(5) - math.cos(7) + math.cos(11)) / 3
BOUNDS = {(a, 3 - a): 3**a for a in range(4)}


def wave(x):
    return np.cos(3 * x[0] + x[1])


def reach(result):
    return result.interval[1] - result.value


def test_the_radius_is_hoeffdings_for_the_newton_remainder():
    # With nodes at the ends of a cell of width h, |f - g| <= M h^2 / 8.
    result = rq.integrate(lambda x: x**2, rq.SCV(2, 1, 50, samples=4), derivative_bound=2, rng=0)
    assert reach(result) == pytest.approx(2 / 50**2 / 8 * math.sqrt(2 * math.log(200) / 200), 0.01)
    assert result.certified
    assert "certified, given the derivative bound" in repr(result)


@pytest.mark.parametrize(
    "options",
    [{}, {"shift": True}, {"shift": "cells"}, {"nodes": [(0, 0), (1, "1/3"), ("1/2", 1)]}],
)
def test_on_the_unit_cube_it_is_theorem_2_1(options):
    rule = rq.SCV(2, 2, 9, **options)
    result = rq.integrate(wave, rule, derivative_bound=9, rng=0)
    assert reach(result) == pytest.approx(theory.seminorm_radius(9, rule, 0.01), rel=0.01)
    assert result.value == rule.estimate(wave, rng=0)
    assert result.stderr == pytest.approx(rq.integrate(wave, rule, rng=0).stderr)


def test_the_bound_is_in_the_callers_coordinates():
    on_box = rq.integrate(wave, BOX, 3000, derivative_bound=BOUNDS, rng=0)
    on_cube = rq.integrate(
        lambda t: -8 * wave([2 * t[0], 5 - 4 * t[1]]),
        [(0, 1)] * 2,
        3000,
        derivative_bound={(a, b): 8 * 6**a * 4**b for a, b in BOUNDS},
        rng=0,
    )
    assert on_box.interval == pytest.approx(on_cube.interval, rel=1e-9)
    assert abs(on_box.value - INTEGRAL) < reach(on_box) < 1e-2
    assert reach(on_box) < reach(rq.integrate(wave, BOX, 3000, s=3, derivative_bound=27)) / 4


@pytest.mark.parametrize("s", [1, 2, 5])
def test_the_extremal_polynomial_meets_the_bound_and_contradicts_a_smaller_one(s):
    rq.integrate(f"x^{s}", [(-3, 4)], 200, s=s, derivative_bound=math.factorial(s), rng=0)
    with pytest.raises(rq.RefquadError, match="the values contradict derivative_bound"):
        rq.integrate(f"x^{s}", [(-3, 4)], 200, s=s, derivative_bound=0.9 * math.factorial(s), rng=0)


@pytest.mark.parametrize("shift", [False, "cells"])
@pytest.mark.parametrize("index", [(2, 1), (0, 3)])
def test_each_multi_index_has_a_term_that_its_monomial_nearly_attains(index, shift):
    rule, (a, b) = rq.SCV(3, 2, 12, nodes="leja", shift=shift, samples=400), index
    bounds = dict.fromkeys(BOUNDS, 0) | {index: math.factorial(a) * math.factorial(b)}
    rq.integrate(f"x^{a} y^{b}", rule, derivative_bound=bounds, rng=0)
    with pytest.raises(rq.RefquadError, match="contradict"):
        rq.integrate(f"1.5 x^{a} y^{b}", rule, derivative_bound=bounds, rng=0)


@pytest.mark.parametrize("start", [0, 10**6])
def test_rounding_contradicts_no_true_bound(start):
    box = [(start, start + 1)] * 2
    result = rq.integrate(lambda x, y: (x - start) ** 3 * (y - start), box, s=8, derivative_bound=0)
    assert abs(result.value - 1 / 8) < reach(result) < 1e-11 * (1 + start)


@pytest.mark.parametrize("goal", [{"tol": 1e-4}, {"rtol": 1e-3}])
def test_a_tolerance(goal):
    calls = []
    result = rq.integrate(
        lambda x: (calls.append(x.shape[1]), wave(x))[1],
        BOX,
        derivative_bound=BOUNDS,
        vectorized=True,
        rng=0,
        **goal,
    )
    allowed = goal.get("tol") or goal["rtol"] * abs(INTEGRAL)
    assert abs(result.value - INTEGRAL) < reach(result) < allowed < 4 * reach(result)
    assert (result.n, result.delta) == (sum(calls), 0.01)


def test_a_plan_takes_it_too():
    plan = rq.plan(BOX, 500, s=3, rng=0)
    plan.tell(plan.missing, wave(plan.points.T))
    live = rq.integrate(wave, BOX, 500, s=3, derivative_bound=27, delta=0.1, rng=0)
    assert plan.result(0.1, 27).interval == live.interval


@pytest.mark.parametrize(
    ("bounds", "options", "message"),
    [
        (BOX, {"derivative_bound": 1}, "which order"),
        (BOX, {"derivative_bound": -1, "s": 2}, "absolute"),
        (BOX, {"derivative_bound": {(2, 0): 1, (0, 2): 1}}, "2 of the 3"),
        (BOX, {"derivative_bound": BOUNDS, "s": 2}, "0 of the 3"),
        (BOX, {"derivative_bound": {(2,): 1}}, "each of the 2 variables"),
        (BOX, {"derivative_bound": BOUNDS, "adapt": True}, "leave out adapt"),
        ([(0, 1), (0, "x")], {"derivative_bound": BOUNDS}, "constant, finite bounds"),
        (rq.Stratified(2, 2), {"derivative_bound": 9}, "needs an SCV"),
    ],
)
def test_refusals(bounds, options, message):
    with pytest.raises(rq.RefquadError, match=message):
        rq.integrate(wave, bounds, **options)


def test_a_tolerance_is_refused_only_below_the_rounding():
    def within(tol):
        return rq.integrate("1e8 + x^2", [(0, 1)], tol=tol, derivative_bound={2: 2}, rng=0)

    low, high = within(4e-7).interval
    assert high - 8.1e-7 < low < 1e8 + 1 / 3 < high
    with pytest.raises(rq.RefquadError, match="rounding to doubles"):
        within(1e-7)

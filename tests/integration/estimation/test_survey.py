"""A formula's enclosures show what its samples miss. Every integral here is a closed form."""

import math

import mpmath
import numpy as np
import pytest

import refquad as rq

UNIT = [(0, 1)]
pytestmark = pytest.mark.filterwarnings("error::refquad.RefquadWarning")


def reach_if_it_holds(result, integral):
    low, high = result.interval
    for part in (np.real, np.imag):
        assert np.all((part(low) <= part(integral)) & (part(integral) <= part(high)))
    return np.max(abs(high - result.value))


@pytest.mark.parametrize("adapt", [False, True])
@pytest.mark.parametrize(
    ("f", "bounds", "integral", "widest"),
    [
        ("x + (x + y + z < 0.15)", UNIT * 3, 0.5 + 0.15**3 / 6, 0.2),
        ("cos(y) (1 - exp(-5000x))", UNIT * 2, math.sin(1) * (1 - 1 / 5000), 0.05),
        ("x^9 + exp(-((x - 0.3)/1e-6)^2)", UNIT, 0.1 + 1e-6 * math.sqrt(math.pi), 1e-3),
        ("10x + (x > 0.3) - (x > 0.30001)", UNIT, 5.00001, 0.02),
        ("x + (abs(x - y) < 1e-5)", UNIT * 2, 0.5 + 2e-5 - 1e-10, 1),
        ("y + (x < 0.01 and y > 0.99)", UNIT * 2, 0.5001, 0.2),
        ("abs(x - 1e-4)", [(1, 0)], -(1e-8 + 0.9999**2) / 2, 1e-5),
        ("[x, x + I (x > 2.9999)]", [(2, 3)], np.array([2.5, 2.5 + 1e-4j]), 0.02),
        ("x + (abs(y - 0.2 - 0.3x) < 1e-5)", UNIT * 2, 0.50002, 0.3),
        ("x + (abs(x^2 + y^2 - 0.5) < 1e-5)", UNIT * 2, 0.5 + 5e-6 * math.pi, 0.3),
    ],
)
def test_a_feature_that_no_sample_meets_is_allowed_for(f, bounds, integral, widest, adapt):
    for seed in range(3):
        result = rq.integrate(f, bounds, n=1024, rng=seed, adapt=adapt)
        assert reach_if_it_holds(result, integral) < widest


@pytest.mark.parametrize(
    "rule",
    [rq.SCV(3, 2, 5, shift=True), rq.SCV(3, 2, 5, shift="cells"), rq.Stratified(2, 30)],
    ids=repr,
)
def test_so_it_is_by_a_given_rule(rule):
    result = rq.integrate("x y + 1e4 (x + y < 0.01)", rule, rng=0)
    assert result.value < 0.3
    reach_if_it_holds(result, 0.75)


def test_a_tolerance_waits_for_such_a_feature():
    result = rq.integrate("x + (x > 0.99995)", UNIT, tol=1e-5, rng=0)
    assert reach_if_it_holds(result, 0.50005) <= 1e-5


def test_but_not_for_one_that_is_too_small_to_matter():
    result = rq.integrate("x^9 + (abs(x - 0.3) < 1e-11)", UNIT, tol=1e-8, rng=0)
    assert reach_if_it_holds(result, 0.1 + 2e-11) <= 1e-8
    assert result.n < 10**4


@pytest.mark.parametrize(
    ("f", "bounds", "integral"),
    [
        ("exp(-abs(x))", [(-1e7, 1e7)], 2),
        ("x + exp(-1e10 (x - 0.2)^2) + 7 exp(-1e10 (x - 0.7)^2)", UNIT, 0.5 + 8e-5 * math.pi**0.5),
        ("x + (abs(sin(10x + 0.3)) < 1e-4)", UNIT, 0.5 + 0.6 * math.asin(1e-4)),
    ],
)
def test_an_adaptive_run_is_led_to_each(f, bounds, integral):
    result = rq.integrate(f, bounds, adapt=True, rng=0)
    assert reach_if_it_holds(result, integral) < 1e-10


@pytest.mark.parametrize("adapt", [False, True])
def test_a_ball_that_the_halves_only_graze_is_allowed_for(adapt):
    f = "x + 1e6 ((x - 0.431)^2 + (y - 0.695)^2 + (z - 0.46)^2 < 1e-6)"
    result = rq.integrate(f, UNIT * 3, 4000, adapt=adapt, rng=0)
    assert reach_if_it_holds(result, 0.5 + 4e-3 * math.pi / 3) < 100


@pytest.mark.parametrize("adapt", [False, True])
def test_a_far_peak_in_the_plane_is_allowed_for(adapt):
    f = "exp(-x^2 - y^2) + exp(-(x - 50)^2 - (y + 70)^2)"
    result = rq.integrate(f, [("-inf", "inf")] * 2, 4000, adapt=adapt, rng=0)
    assert reach_if_it_holds(result, 2 * math.pi) < 1000


@pytest.mark.parametrize("adapt", [False, True])
@pytest.mark.parametrize(
    ("f", "d", "words"),
    [
        ("exp(x) + 1e-9/abs(x - 0.3)", 1, r"near \(0.3\), f "),
        ("[x, exp(x y) + 1e-6/(x^2 + y^2)]", 2, r"e-1\d\), f\[1\] "),
    ],
)
def test_a_faint_pole_is_said_to_diverge(f, d, words, adapt):
    with pytest.warns(rq.RefquadWarning, match=f"{words}.* may diverge"):
        rq.integrate(f, UNIT * d, 2000, adapt=adapt, rng=0)


@pytest.mark.parametrize(
    ("f", "d", "integral"),
    [
        ("x + 1e-9 x^-0.9", 1, 0.5 + 1e-8),
        ("x + 1e-9/(x + 1e-20)", 1, 0.5 + 2e-8 * math.log(10)),
        ("x + 1e-9/(x + y)", 2, 0.5 + 2e-9 * math.log(2)),
    ],
)
def test_but_not_one_that_is_integrable(f, d, integral):
    reach_if_it_holds(rq.integrate(f, UNIT * d, 20_000, adapt=True, rng=0), integral)


@pytest.mark.parametrize("adapt", [False, True])
@pytest.mark.parametrize(
    ("f", "bounds", "n", "integral"),
    [
        ("x + (x > 0.9998)", UNIT, 2**14, 0.5002),
        ("x^30", UNIT, 64, 1 / 31),
        ("1/(1 + x)^2", [(0, 1e9)], 1000, 1 - 1e-9),
        ("exp(-3000 ((x - 0.3)^2 + (y - 0.6)^2))", UNIT * 2, 300, math.pi / 3000),
    ],
)
def test_a_bounded_formula_gets_an_interval_that_holds_and_no_note(f, bounds, n, integral, adapt):
    for seed in range(5):
        reach_if_it_holds(rq.integrate(f, bounds, n, rng=seed, adapt=adapt), integral)


def test_so_it_does_on_a_mesh():
    triangle = rq.MeshSCV(3, [(0, 0), (1, 0), (0, 1)], [(0, 1, 2)], 12)
    for seed in range(5):
        reach_if_it_holds(rq.integrate("exp(-1000x)", triangle, rng=seed), 1e-3 - 1e-6)


def test_a_pole_beside_a_mesh_gets_no_note():
    triangle = rq.MeshSCV(3, [(0, 0), (1, 0), (0, 1)], [(0, 1, 2)], 12)
    result = rq.integrate("1/(2 - x - y)^2", triangle, rng=0)
    assert reach_if_it_holds(result, 1 - math.log(2)) < 1e-4


@pytest.mark.parametrize("adapt", [False, True])
def test_rounding_within_the_formula_is_allowed_for(adapt):
    # An incomplete beta function, whose exponents multiply the rounding of their logarithms.
    f = "exp(1e4 log(100x) + 99e4 log((1 - x)/0.99))"
    result = rq.integrate(f, [(0, 0.01)], adapt=adapt, rng=0)
    assert reach_if_it_holds(result, 1.2405076700361255e-4) < 1e-12


@pytest.mark.parametrize(
    ("f", "bounds", "integral"),
    [
        ("x^59 exp(-x)", [(0, "inf")], float(math.factorial(59))),
        ("exp(x)/(1 + exp(x))^2", [("-inf", "inf")], 1),
        ("exp(1000 x)/(1 + exp(1000 x))", UNIT, 1 - float(mpmath.log(2)) / 1000),
    ],
)
def test_an_overflow_on_the_way_is_no_singularity(f, bounds, integral):
    assert reach_if_it_holds(rq.integrate(f, bounds, 20_000, rng=0), integral) < 1e-6 * integral

"""Bounds that are infinite or vary. At delta = 1e-6, a fresh seed would miss about that rarely."""

import math

import numpy as np
import pytest
import sympy

import refquad as rq

INF = math.inf
x, y = sympy.symbols("x y")


@pytest.mark.parametrize("adapt", [False, True])
@pytest.mark.parametrize(
    ("f", "bounds", "integral"),
    [
        ("exp(-x^2)", [(-INF, INF)], math.sqrt(math.pi)),
        ("exp(-x^2)", ("+oo", "−∞"), -math.sqrt(math.pi)),
        ("exp(x)", [(-sympy.oo, 1)], math.e),
        ("exp(x)", [(1, -np.inf)], -math.e),
        (lambda t: math.exp(-t), [("log(2)", "inf")], 1 / 2),
        ("1/x^2", [(INF, 2)], -1 / 2),
        ("x y", [(0, 1), ("x", "2x")], 3 / 8),
        (lambda u, v: u * v, [(0, 1), (2 * x, x)], -3 / 8),
        ("x y z", [(0, 1), (0, "1 - x"), (0, "1 - x - y")], 1 / 720),
        ("exp(-y)", [(0, INF), ("x", INF)], 1),
        (sympy.Integral(x * sympy.exp(-y), (x, 0, y), (y, 0, sympy.oo)), None, 1),
    ],
)
def test_integrals_by_hand(f, bounds, integral, adapt):
    result = rq.integrate(f, bounds, 8000, adapt=adapt, delta=1e-6, rng=0)
    low, high = result.interval
    assert integral - 1e-3 < low <= integral <= high < integral + 1e-3


def test_own_names_and_components():
    result = rq.integrate("[r, 1]", [(0, 2), (0, "r")], 500, variables="r t", rng=0)
    assert result.value == pytest.approx([8 / 3, 2], rel=1e-13)
    result = rq.integrate(lambda p: [p[0], p[1]], [(0, 2), (0, "x")], 500, rng=0)
    assert result.value == pytest.approx([8 / 3, 4 / 3], rel=1e-13)


def test_varying_bounds_can_be_certified():
    low, high = rq.integrate("exp(y)", [(0, 1), (0, "x")], 500, certify=True, rng=0).interval
    assert math.e - 2 - 1e-6 < low < math.e - 2 < high < math.e - 2 + 1e-6


@pytest.mark.parametrize(
    ("bounds", "options", "message"),
    [
        ([("y", 1), (0, 1)], {}, "earlier axes"),
        ([(0, 1), (0, "y")], {}, "earlier axes"),
        ([(0, 1), (0, "a x")], {}, "unknown symbol"),
        ([(0, 1), (0, lambda t: t)], {}, "as a formula"),
        ([(0, 2), (0, "sqrt(1 - x^2)")], {}, "a bound is not"),
        ([(0, 1), (0, "I x")], {}, "a bound is not"),
        ([(0, INF), (0, 1)], {"certify": True}, "infinite range"),
    ],
)
def test_refusals(bounds, options, message):
    with pytest.raises(rq.RefquadError, match=message):
        rq.integrate("exp(-x)", bounds, 500, rng=0, **options)


def test_a_refusal_names_the_callers_own_point():
    with pytest.raises(rq.RefquadError, match=r"not finite at \([5-9]\d*\.\d"):
        rq.integrate("sqrt(5 - x)", [(0, INF)], 500, rng=0, s=1)


@pytest.mark.parametrize("adapt", [False, True])
def test_a_note_names_the_callers_own_point(adapt):
    with pytest.warns(rq.RefquadWarning, match=r"near \((7|6\.9\d*|7\.0\d*)\)"):
        rq.integrate("exp(-x/9)/abs(x - 7.0000001)", [(0, INF)], adapt=adapt, rng=0)

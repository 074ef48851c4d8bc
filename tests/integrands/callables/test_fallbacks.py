"""Callables that catch their own errors."""

import math

import mpmath
import numpy as np
import pytest
import sympy

import refquad as rq

LINE, SQUARE = rq.SCV(2, 1, 15), rq.SCV(2, 2, 3)


def or_zero(function, x):
    try:
        return function(x)
    except Exception:
        return 0


@pytest.mark.parametrize(
    ("rule", "function", "formula"),
    [
        (LINE, lambda x: or_zero(math.sqrt, x - 0.4), "sqrt(max(x - 0.4, 0))"),
        (LINE, lambda x: x + or_zero(math.exp, x), "x + exp(x)"),
        (LINE, lambda x: x[0] + or_zero(math.exp, x[0]), "x + exp(x)"),
        (LINE, lambda x: x + or_zero(int, 3.3 * x), "x + floor(3.3x)"),
        (SQUARE, lambda x, y: x + or_zero(math.exp, y), "x + exp(y)"),
        (SQUARE, lambda x, y: x + or_zero(complex, y), "x + y"),
        (
            SQUARE,
            lambda x: x[0] + or_zero(lambda y: 1 if y > 0.4 else 2, x[1]),
            "x + 1 + (y <= 0.4)",
        ),
    ],
)
def test_a_function_that_catches_its_own_errors_gets_numbers(rule, function, formula):
    assert rule.estimate(function, rng=0) == pytest.approx(rule.estimate(formula, rng=0), rel=1e-12)


@pytest.mark.parametrize("method", ["exact", "precise", "mean"])
@pytest.mark.parametrize(
    ("rule", "f"),
    [
        (LINE, lambda x: or_zero(np.log1p, x[0])),
        (SQUARE, lambda x, y: or_zero(np.exp, x * y)),
        (SQUARE, lambda x: [x[0], or_zero(lambda y: np.exp(y) if y > 0.6 else 1, x[1])]),
    ],
)
def test_a_fallback_is_not_taken_for_the_value(rule, f, method):
    draw = [] if method == "mean" else [rule.draw(0)]
    with pytest.raises(rq.RefquadError, match="as if it caught an error"):
        getattr(rule, method)(f, *draw)


def test_a_number_is_tried_where_the_whole_point_gives_the_fallback():
    draw = LINE.draw(0)
    found = LINE.exact(lambda x: or_zero(lambda t: 1 / (t + 1), x), draw)
    assert found == LINE.exact("1/(x + 1)", draw)


@pytest.mark.parametrize(
    ("f", "formula"),
    [
        (lambda x: 0 if 3 * x[0] <= 1 else x[1] / 7, "(x > 1/3) y/7"),  # nodes lie on the jump
        (lambda x: 1 if (1 + x[0] / 10**30) > 1 else 0, "x > 0"),  # it is 0 in doubles
        (lambda x: 10**400, "10^400"),
        (lambda x: sympy.exp(x[0]) if x[1] > 0.4 else 2, "exp(x) (y > 0.4) + 2 (y <= 0.4)"),
    ],
)
def test_integers_that_are_the_value_are_kept(f, formula):
    draw = SQUARE.draw(0)
    assert sympy.expand(SQUARE.exact(f, draw) - SQUARE.exact(formula, draw)) == 0


def test_so_they_are_in_mpmath():
    draw = SQUARE.draw(0)
    found = SQUARE.precise(lambda x: mpmath.exp(x[0]) if x[1] > 0.4 else 0, draw)
    assert abs(found - SQUARE.precise("exp(x) (y > 0.4)", draw)) < 1e-25

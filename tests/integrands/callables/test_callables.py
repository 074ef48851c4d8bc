import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.linalg
import sympy

import refquad as rq

RULES = [rq.SCV(2, 2, 3), rq.SCV(1, 2, 1), rq.Stratified(2, 1, samples=2), rq.CV(2, 2, 2)]
RULE = RULES[0]
DRAW = RULE.draw(0)


def doubling_in_place(x):
    x *= 2
    return x[0] + x[1]


def sorting_in_place(x):
    x.sort()
    return x[0]


BUFFER = np.empty(1000)


def reusing_a_buffer(x):
    return np.multiply(x[0], x[1], out=BUFFER[: x.shape[1]])


def branching(x):
    return x[0] if x[0] < x[1] else x[1]


def checking_its_argument(x):
    assert x.ndim == 2
    assert np.all(x >= 0)
    return x[0] * x[1]


def unpacking(point):
    x, y = point
    return x * y


@pytest.mark.parametrize("rule", RULES, ids=str)
@pytest.mark.parametrize(
    ("function", "formula"),
    [
        (lambda x: 1, "1"),
        (lambda x: np.sum(x**2), "x^2 + y^2"),
        (lambda x: np.sum(x**2, axis=0), "x^2 + y^2"),
        (lambda x: np.sum(x**2, axis=-1), "x^2 + y^2"),
        (lambda x: math.exp(x[0]), "exp(x)"),
        (lambda x: x @ x, "x^2 + y^2"),
        (lambda x: np.array([1, 2]) @ x, "x + 2y"),
        (lambda x: max(x), "max(x, y)"),
        (lambda x: x[0] * np.sum(x**2), "x (x^2 + y^2)"),
        (lambda x: x[0] + x.mean(), "x + (x + y)/2"),
        (lambda x: x[0] * np.linalg.norm(x), "x sqrt(x^2 + y^2)"),
        (lambda x: x[0] * scipy.linalg.norm(x), "x sqrt(x^2 + y^2)"),
        (lambda x: np.asarray(x)[0] * np.asarray(x).sum(), "x (x + y)"),
        (lambda x: sum(x) / x.size, "(x + y)/2"),
        (lambda x: np.add.accumulate(x, axis=-1)[-1], "x + y"),
        (lambda x: np.exp(-x.T @ x), "exp(-x^2 - y^2)"),
        (lambda x: np.where(x[0] < x[1], x[0], 0.5), "Piecewise((x, x < y), (0.5, True))"),
        (sorting_in_place, "min(x, y)"),
        (lambda x: np.sort(x)[0], "min(x, y)"),
        (lambda x: np.where(np.sum(x**2) < 0.1, 1 + x[0], 0), "(x^2 + y^2 < 0.1)(1 + x)"),
        (lambda x: x[0] < x[1], "x < y"),
        (lambda x: (5 * x[0]).astype(int), "floor(5x)"),
        (lambda x: x[0] + 1j * x[1], "x + I y"),
        (lambda x: [1, x[0]], "[1, x]"),
        (lambda x: x, "[x, y]"),
        (lambda x: np.array([np.sum(x), np.prod(x)]), "[x + y, x y]"),
        (lambda x: mpmath.exp(x[0]), "exp(x)"),
        (lambda x: Fraction(1, 3) * x[0], "x/3"),
        (doubling_in_place, "2x + 2y"),
        (reusing_a_buffer, "x y"),
        (branching, "min(x, y)"),
        (checking_its_argument, "x y"),
        (unpacking, "x y"),
    ],
)
def test_a_callable_gives_what_its_formula_gives(rule, function, formula):
    expected = rule.estimate(formula, rng=3)
    found = rule.estimate(function, rng=3)
    assert np.shape(found) == np.shape(expected)
    assert found == pytest.approx(expected, rel=1e-13, abs=1e-15)


@pytest.mark.parametrize(
    ("f", "integral"),
    [
        (lambda x: x[0] * (np.linalg.norm([x[0], x[1]]) < 1), 1 / 3),
        (lambda x: x[0] * (np.max([x[0], x[1]]) < 0.9), 0.3645),
    ],
)
def test_a_condition_on_the_whole_array_is_noticed_out_of_sight(f, integral):
    assert rq.SCV(2, 2, 40).estimate(f, rng=0) == pytest.approx(integral, abs=0.01)


@pytest.mark.parametrize(
    ("f", "formula"),
    [
        (lambda x: x[0] + (np.linalg.norm(x) < 0.1), "x + (x^2 + y^2 < 0.01)"),
        (lambda x: x[0] + (np.sum(x) < 0.11), "x + (x + y < 0.11)"),
        (
            lambda x, y: x * ((x > 0.9) + (abs(y - 0.3) < 0.05)),
            "x (x > 0.9) + x (abs(y-0.3) < 0.05)",
        ),
    ],
)
def test_a_small_region_that_no_spot_check_meets_is_right_too(f, formula):
    rule = rq.SCV(2, 2, 20, nodes="leja")
    assert rule.estimate(f, rng=0) == pytest.approx(rule.estimate(formula, rng=0), rel=1e-13)


def test_a_plain_function_of_arrays_is_spot_checked_once():
    sizes, rule = [], rq.SCV(2, 2, 150)
    rule.estimate(lambda x: sizes.append(np.size(x[0])) or np.exp(x[0]) * x[1], rng=0)
    assert sum(sizes) == rule.n + 8


def test_a_mix_of_points_that_shows_only_in_a_later_block_is_refused():
    def f(x):
        return x[1] * (np.min([x[0]]) > 0.9)

    with pytest.raises(rq.RefquadError, match="apply_along_axis"):
        rq.SCV(2, 2, 150).estimate(f, rng=0)
    wrapped = rq.SCV(2, 2, 10).estimate(lambda x: np.apply_along_axis(f, 0, x), rng=0)
    assert wrapped == pytest.approx(0.05, abs=0.01)


@pytest.mark.parametrize("call", [lambda f: RULE.exact(f, DRAW), lambda f: RULE.mean(f)])
def test_a_point_is_not_repeated_by_multiplication(call):
    with pytest.raises(rq.RefquadError):
        call(lambda x: np.prod(2 * x, axis=0))


@pytest.mark.parametrize(
    "three", [3, np.float32(3), Fraction(3), mpmath.mpf(3), np.array(Fraction(3)), 3 + 0j]
)
def test_a_function_of_one_point_may_give_floats_here_and_other_numbers_there(three):
    value = rq.SCV(1, 2, 2).estimate(lambda x: three if x[0] < 0.5 else 1.0, rng=0)
    assert value == 2


def test_a_refusal_names_the_value_that_is_no_number():
    with pytest.raises(rq.RefquadError, match="must return numbers, not None"):
        rq.SCV(1, 2, 2).estimate(lambda x: 1 if x[0] < 0.5 else None, rng=0)


def test_single_precision_values_are_summed_in_double_precision():
    rule = rq.Stratified(1, 10**6)
    assert rule.estimate(lambda x: x[0].astype(np.float32), rng=0) == pytest.approx(0.5, abs=1e-8)


@pytest.mark.parametrize("samples", [1, 2, 3, 5, 6, 100])
@pytest.mark.parametrize("d", [2, 3, 5])
@pytest.mark.parametrize("function", [lambda x: x[:, 0], lambda x: np.sum(x**2, axis=1)])
def test_the_other_convention_is_refused_also_when_n_equals_d(function, d, samples):
    with pytest.raises(rq.RefquadError, match=r"shape \(d, n\)"):
        rq.Stratified(d, 1, samples=samples).estimate(function, rng=0)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: None, "must return numbers"),
        (lambda x: "1", "must return numbers"),
        (lambda x: np.eye(2), "the same k numbers"),
        (lambda x: [], "the same k numbers"),
        (lambda x: [1] * (1 + int(x[0] < 0.5)), "the same k numbers"),
        (lambda x: [x[0], [1, 2]], "unequal shapes"),
        (lambda x: x[2], "IndexError"),
        (lambda x, y, z: x, "TypeError"),
        (lambda x: math.log(x[0]), r"not finite at \(0.0, 0.0\).*shift=True"),
        (lambda x: np.log(x[0]), r"not finite at \(0.0, 0.0\).*shift=True"),
        (lambda x: np.ma.sqrt(x[0] - 0.5), "not finite"),
    ],
)
def test_bad_values_are_refused(function, message):
    with pytest.raises(rq.RefquadError, match=message):
        RULE.estimate(function, DRAW)


def test_the_callers_own_exceptions_pass_through():
    def failing(x):
        raise KeyError("mine")

    with pytest.raises(KeyError, match="mine"):
        RULE.estimate(failing, DRAW)


@pytest.mark.parametrize(
    "function",
    [lambda x: math.exp(x[0]), lambda x: 0.1 * x[0], lambda x: mpmath.exp(x[0]), lambda x: 1.0],
)
def test_exact_refuses_rounded_values(function):
    with pytest.raises(rq.RefquadError, match="not an exact number"):
        RULE.exact(function, DRAW)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: math.exp(x[0]),
        lambda x: x[0] * math.exp(x[1]),
        lambda x: mpmath.mpf(math.sin(x[0])),
        lambda x: x[1] + float(x[0]),
        lambda x: x[0] + math.exp(x[0]) / 10**12,
    ],
)
def test_precise_refuses_values_that_passed_through_doubles(function):
    with pytest.raises(rq.RefquadError, match="double"):
        RULE.precise(function, DRAW)


@pytest.mark.parametrize(
    ("function", "formula"),
    [
        (lambda x: mpmath.exp(x[0]) * x[1], "exp(x) y"),
        (lambda x: sympy.sin(x[0]), "sin(x)"),
        (lambda x: abs(x[0] - 0.25), "abs(x - 1/4)"),
        (lambda x: 1, "1"),
        (lambda x: 1 if 3 * x[0] < 1 else 2, "2 - (3x < 1)"),
        (lambda x: mpmath.sin(1000 * x[0]), "sin(1000x)"),
    ],
)
def test_precise_on_a_callable(function, formula):
    found, expected = (RULE.precise(f, DRAW, digits=60) for f in (function, formula))
    assert abs(found - expected) < 1e-60 * abs(expected)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: x[0] ** 5 * x[1] - 3 / (1 + x[1]),
        lambda x: x[0] if x[0] < x[1] else 2,
        lambda x: x[0] if x[1] == 1 else -x[0],
        lambda x: 7 * x[0] // 1 + x[1] % 1,
        lambda x: 4 ** x[0],
        lambda x: (x[0], x[1] ** -0),
    ],
)
def test_bare_arithmetic_gives_what_sympys_numbers_give(function):
    def outcome(f):
        try:
            return RULE.exact(f, DRAW)
        except rq.RefquadError:
            return "refused"

    assert outcome(function) == outcome(lambda x: function(x))


def test_moments_take_a_callable_that_accepts_symbols():
    assert RULE.mean(lambda x: x[0] ** 3 * sympy.exp(x[1])).expand() == (sympy.E - 1) / 4
    with pytest.raises(rq.RefquadError, match="pass a formula"):
        RULE.mean(lambda x: np.exp(x[0]))

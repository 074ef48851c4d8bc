"""Callables as people write them. Each must give what its formula gives for the same draw."""

import functools
import math
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import mpmath
import numpy as np
import pytest
import scipy.integrate
import sympy

import refquad as rq

X, Y = sympy.symbols("x y")
LINE, SQUARE = rq.SCV(2, 1, 15), rq.SCV(2, 2, 3)
TRUNCATED = np.vectorize(lambda x: 10 * x if x > 0.5 else 0)


class CompilerError(Exception):
    pass


def compiled(x):
    """A stand-in for numba, which has its own error for an argument of the wrong type."""
    if not isinstance(x, float):
        raise CompilerError
    return math.exp(x)


def passing_on(function):
    return functools.wraps(function)(lambda *arguments: function(*arguments))


def unpacking(function):
    return functools.wraps(function)(lambda point: function(*point))


def late(x):
    return math.sqrt(x) if x > 0.9 else 0


class Model:
    def __call__(self, x, y):
        return x - y * y


ON_THE_LINE = [
    (math.sin, "sin(x)"),
    (mpmath.sin, "sin(x)"),
    (sympy.sin, "sin(x)"),
    (lambda x: math.exp(-(x**2)), "exp(-x^2)"),
    (lambda x: scipy.integrate.quad(lambda y: x * y, 0, x)[0], "x^3/2"),
    (compiled, "exp(x)"),
    (late, "sqrt(x) (x > 0.9)"),
    (lambda x: x if x > 0.5 else 0, "x (x > 1/2)"),
    (lambda x: max(x, 0.5), "max(x, 1/2)"),
    (lambda x: 1 if x == 0 else math.sin(x) / x, "Piecewise((1, x == 0), (sin(x)/x, True))"),
    (lambda x, a=2: math.exp(a * x), "exp(2x)"),
    (lambda x: [1, x, x * x], "[1, x, x^2]"),
    (lambda x: x ** np.arange(7), "[1, x, x^2, x^3, x^4, x^5, x^6]"),
    (lambda x: (x, x * x), "[x, x^2]"),
    (lambda x: np.array([1, x, math.sin(x)]), "[1, x, sin(x)]"),
    (sympy.lambdify(X, sympy.Matrix([1, X, X**2])), "[1, x, x^2]"),
    (sympy.lambdify(X, sympy.Matrix([[1, X, X**2]])), "[1, x, x^2]"),
    (sympy.lambdify(X, sympy.Matrix([X, X**2])), "[x, x^2]"),
    (sympy.lambdify(X, sympy.Matrix([1, X]), "mpmath"), "[1, x]"),
    (TRUNCATED, "10x (x > 1/2)"),
    (lambda x: 2 * TRUNCATED(x), "20x (x > 1/2)"),
    (np.vectorize(lambda x: (1, 10 * x if x > 0.5 else 0)), "[1, 10x (x > 1/2)]"),
]
ON_THE_SQUARE = [
    (lambda x, y: x * y**2, "x y^2"),
    (lambda y, x: x * y**2, "y x^2"),
    (lambda x, y, a=3: a * x + y, "3x + y"),
    (lambda x, y: 2, "2"),
    (lambda x, y: math.exp(x) * y, "exp(x) y"),
    (lambda x, y: x if x < y else 0, "x (x < y)"),
    (lambda x, y: (x > 0.4) + (y > 0.4), "(x > 0.4) + (y > 0.4)"),
    (lambda x, y: x * np.linalg.norm([x, y]), "x sqrt(x^2 + y^2)"),
    (lambda x, y: x * np.sum(x * y), "x^2 y"),
    (lambda x, y: [1, x, x * y], "[1, x, x y]"),
    (lambda *x: x[0] - x[1], "x - y"),
    (np.hypot, "sqrt(x^2 + y^2)"),
    (math.hypot, "sqrt(x^2 + y^2)"),
    (Model(), "x - y^2"),
    (functools.partial(lambda a, x, y: a * x + y, 3), "3x + y"),
    (passing_on(lambda x, y: x - y), "x - y"),
    (unpacking(lambda x, y: x - y), "x - y"),
    (sympy.lambdify((X, Y), sympy.Matrix([1, X, Y])), "[1, x, y]"),
    (sympy.lambdify([(X, Y)], sympy.Matrix([1, X, Y])), "[1, x, y]"),
    (np.vectorize(lambda x, y: x + y if x > 0.5 else 0), "(x + y) (x > 1/2)"),
    (lambda x: TRUNCATED(x[0]) + x[1], "10x (x > 1/2) + y"),
    (lambda x, a=2: a * x, "[2x, 2y]"),
]


def assert_same(found, expected):
    assert np.shape(found) == np.shape(expected)
    assert found == pytest.approx(expected, rel=1e-13, abs=1e-15)


@pytest.mark.parametrize("vectorized", [None, False])
@pytest.mark.parametrize(
    ("d", "function", "formula"),
    [(1, *case) for case in ON_THE_LINE] + [(2, *case) for case in ON_THE_SQUARE],
)
def test_in_doubles(d, function, formula, vectorized):
    for rule in (rq.SCV(2, d, 15 if d == 1 else 3), rq.SCV(1, d, 1), rq.CV(2, d, 2)):
        found = rule.repeat(function, 1 + rule.m // 2, vectorized=vectorized)
        assert_same(found, rule.repeat(formula, 1 + rule.m // 2))


@pytest.mark.parametrize(
    ("rule", "function", "formula", "vectorized"),
    [
        (LINE, lambda x: x * x, "x^2", None),
        (LINE, lambda x: 2 * x, "2x", None),
        (LINE, lambda x: sympy.Integer(2) * x, "2x", None),
        (LINE, lambda x: x[0] ** 3, "x^3", None),
        (LINE, lambda x: x[0] ** 3, "x^3", False),
        (LINE, lambda x: x, "x", False),
        (LINE, lambda x: x**3, "x^3", True),
        (LINE, sympy.sin, "sin(x)", None),
        (LINE, sympy.exp, "exp(x)", None),
        (LINE, lambda x: 1 + sympy.cos(x), "1 + cos(x)", None),
        (LINE, lambda x: [1, x], "[1, x]", None),
        (LINE, lambda x: [1, x, x * x], "[1, x, x^2]", None),
        (LINE, lambda x: [1, x, x * x], "[1, x, x^2]", True),
        (LINE, sympy.lambdify(X, sympy.Matrix([1, X, X**2])), "[1, x, x^2]", None),
        (SQUARE, lambda x, y: x * y**2, "x y^2", None),
        (SQUARE, lambda x, y: x * y**2, "x y^2", True),
        (SQUARE, lambda x, y: sympy.exp(x) * y, "exp(x) y", False),
        (SQUARE, lambda x: np.sum(x**2, axis=0), "x^2 + y^2", True),
    ],
)
def test_in_the_other_arithmetics(rule, function, formula, vectorized):
    def assert_equal(entry, *arguments):
        found = entry(function, *arguments, vectorized=vectorized)
        expected = entry(formula, *arguments)
        assert type(found) is type(expected)
        assert all(abs(sympy.N(gap, 60)) < 1e-48 for gap in np.ravel(np.subtract(found, expected)))

    draw = rule.draw(0)
    assert_equal(rule.exact, draw)
    assert_equal(rule.precise, draw)
    assert_equal(rule.mean)
    assert_equal(rq.Stratified(rule.d, 1).variance)


def test_the_failed_reading_leaves_no_warning(recwarn):
    draw = LINE.draw(0)
    assert LINE.exact(sympy.sqrt, draw) == LINE.exact("sqrt(x)", draw)
    assert not recwarn


def test_components_as_many_as_the_trial_points():
    powers = rq.SCV(2, 1, 7).estimate(lambda x: x ** np.arange(7), rng=0)
    assert_same(powers, rq.SCV(2, 1, 7).estimate([X**k for k in range(7)], rng=0))


def test_functions_of_a_number_in_exact_and_precise():
    draw = LINE.draw(0)
    assert abs(LINE.precise(mpmath.sin, draw) - LINE.precise("sin(x)", draw)) < 1e-49
    assert LINE.exact(lambda x: 1 if x == 0 else 2, draw) == LINE.exact("2 - (x == 0)", draw)
    assert LINE.exact(lambda x: 2 if x else 1, draw) == LINE.exact("2 - (x == 0)", draw)
    with pytest.raises(rq.RefquadError, match="not an exact number"):
        LINE.exact(math.sin, draw)
    with pytest.raises(rq.RefquadError, match="double"):
        LINE.precise(math.sin, draw)
    with pytest.raises(rq.RefquadError, match="pass a formula"):
        LINE.mean(math.sin)


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_a_branch_that_only_a_later_block_takes(pool):
    rule = rq.Stratified(1, 100_000)
    with pool(1) as executor:
        found = rule.estimate(late, rng=0, executor=executor)
    assert_same(found, rule.estimate("sqrt(x) (x > 0.9)", rng=0))


@pytest.mark.parametrize("inside", [lambda f: f, lambda f: lambda x: f(x[0])])
def test_np_vectorize_loses_no_narrow_feature(inside):
    f = inside(np.vectorize(lambda x: 0.5 if 0.7 < x < 0.701 else 0))
    assert rq.Stratified(1, 1000).estimate(f, rng=0) == pytest.approx(0.0005)


@pytest.mark.parametrize(
    ("rule", "vectorized", "shapes"),
    [
        (SQUARE, True, [(2, 27)] * 2),
        (SQUARE, False, [(2,)] * 54),
        (LINE, True, [(1, 30)] * 2),
        (LINE, False, [()] * 60),
    ],
)
def test_a_stated_convention_makes_no_trial_calls(rule, vectorized, shapes):
    seen = []

    def f(x):
        seen.append(np.shape(x))
        assert type(x) in (np.ndarray, float)
        x *= 2
        return np.sum(x, axis=0)

    found = rule.estimate(f, rng=0, vectorized=vectorized)
    assert seen == shapes
    assert found == pytest.approx(rule.d)


def test_numpys_negation_keeps_its_meaning_in_the_spot_checks():
    found = SQUARE.estimate(lambda x, y: np.sinc(0 * x) * ~(x > y), rng=0)
    assert_same(found, SQUARE.estimate("x <= y", rng=0))


def test_a_function_of_an_array_is_still_given_one():
    shapes = set()
    LINE.estimate(lambda x: shapes.add(x.shape) or np.sum(x), rng=0)
    assert shapes == {(1, 7), (1,)}


@pytest.mark.parametrize(
    ("rule", "function", "vectorized", "message"),
    [
        (SQUARE, lambda x, y, z: x, None, "one argument for each coordinate"),
        (LINE, lambda x, a: x, None, "args="),
        (LINE, np.hypot, None, "args="),
        (SQUARE, math.sin, None, "vectorized="),
        (SQUARE, lambda x, a=2: math.exp(a * x), None, "vectorized="),
        (SQUARE, passing_on(lambda x, a=2: math.exp(a * x)), None, "vectorized="),
        (SQUARE, lambda x, a: x[0] * a, None, "vectorized="),
        (SQUARE, lambda x: np.sum(x), True, "vectorized=False"),
        (SQUARE, lambda x, y: x if x < y else y, True, "vectorized=False"),
        (LINE, math.sin, True, "vectorized=False"),
        (LINE, lambda x: x[1], None, "IndexError"),
        (LINE, lambda x: x * x[1], None, "IndexError"),
        (LINE, math.log, None, r"not finite at \(0.0\)"),
        (LINE, lambda x: math.log(x[0]), None, r"not finite at \(0.0\)"),
        (LINE, lambda x: math.log(x[0]), False, r"not finite at \(0.0\)"),
        (LINE, lambda x: compiled(x) / x, None, r"not finite at \(0.0\)"),
        (LINE, lambda x: np.eye(2) * x, None, "np.ravel"),
        (LINE, np.sin, "no", "True or False"),
    ],
)
def test_refusals(rule, function, vectorized, message):
    with pytest.raises(rq.RefquadError, match=message):
        rule.estimate(function, rng=0, vectorized=vectorized)


@pytest.mark.parametrize("f", [lambda x: {}[math.sin(x)], lambda x: {}[x[0]]])
def test_the_functions_own_error_is_not_hidden_by_the_other_reading(f):
    with pytest.raises(KeyError):
        LINE.estimate(f, rng=0)


@pytest.mark.parametrize(
    ("d", "function", "args", "formula"),
    [
        (1, lambda x, a: a * x, (2,), "2x"),
        (1, lambda x, a: math.exp(a * x), 2, "exp(2x)"),
        (1, lambda x, c: c[0] + c[1] * x, ([1, 2],), "1 + 2x"),
        (1, np.power, (3,), "x^3"),
        (1, np.vectorize(lambda x, a: a * x if x > 0.5 else 0), (10,), "10x (x > 1/2)"),
        (2, lambda x, a: a * x[0] + x[1], (2,), "2x + y"),
        (2, lambda x, y, a, b: a * x + b * y, (2, 3), "2x + 3y"),
        (2, lambda x, y, a=1: a * x * y, (3,), "3x y"),
        (2, lambda r, t, a=1: a * math.exp(r) * t, (3,), "3exp(x) y"),
        (2, lambda x, a, b=1: a * x[0] + b, (3,), "3x + 1"),
        (2, lambda x, *c: c[0] * x[0] + c[1], (2, 3), "2x + 3"),
    ],
)
def test_args_come_after_the_point(d, function, args, formula):
    found = rq.integrate(function, [(0, 1)] * d, n=240, rng=0, args=args)
    assert_same(found.value, rq.integrate(formula, [(0, 1)] * d, n=240, rng=0).value)


@pytest.mark.parametrize(
    ("f", "args", "message"),
    [
        (lambda x, a, b=1: a * np.sum(x) + b, (2,), "both as"),
        (lambda x, y, b=1: np.sum((x - y) ** 2) / b, (2,), "both as"),
        (lambda x: x[0], (2,), "1 from args="),
        (lambda x, a: x[0], [2], "must be a tuple"),
        ("x", (2,), "is for a callable"),
    ],
)
def test_args_that_do_not_fit_are_refused(f, args, message):
    with pytest.raises(rq.RefquadError, match=message):
        rq.integrate(f, [(0, 1)] * 2, n=240, args=args)


def test_numba():
    numba = pytest.importorskip("numba")
    for rule, function, formula in [
        (LINE, lambda x: math.exp(x) if x > 0.5 else 0.0, "exp(x) (x > 1/2)"),
        (SQUARE, lambda x, y: math.exp(x) * y, "exp(x) y"),
    ]:
        assert_same(rule.estimate(numba.njit(function), rng=0), rule.estimate(formula, rng=0))


@pytest.mark.parametrize(
    ("function", "formula"),
    [
        (lambda x: x.size * x[0], "2x"),
        (lambda x: 10 * np.size(x) + sum(x**2), "20 + x^2 + y^2"),
        (lambda x: x[0] ** x.shape[-1], "x^2"),
        (lambda x: np.ones(x.shape[1]) * x[0], "x"),
        (lambda x, y: ~((x < 0.4) + (y < 0.4)), "x >= 0.4 and y >= 0.4"),
    ],
)
def test_the_size_of_a_point_is_not_the_number_of_points(function, formula):
    assert_same(SQUARE.estimate(function, rng=0), SQUARE.estimate(formula, rng=0))


@pytest.mark.parametrize(
    ("function", "formula"),
    [(lambda *x: sum(x), "x + y"), (lambda *x: np.sum(x) / len(x), "(x + y)/2")],
)
def test_a_starred_function_with_two_meanings_is_warned_of(function, formula):
    with pytest.warns(rq.RefquadWarning, match=r"lambda x: f\(\*x\)"):
        SQUARE.estimate(function, rng=0)
    assert_same(SQUARE.estimate(lambda x: function(*x), rng=0), SQUARE.estimate(formula, rng=0))


def test_a_sum_of_conditions_on_a_line_is_warned_of():
    def steps(x):
        return (x > 0.25) + (x > 0.5)

    with pytest.warns(rq.RefquadWarning, match="vectorized=False for the sum") as caught:
        LINE.estimate(steps, rng=0)
    assert caught[0].filename == __file__
    for vectorized, formula in [(False, "(x > 1/4) + (x > 1/2)"), (True, "x > 1/4")]:
        found = LINE.estimate(steps, rng=0, vectorized=vectorized)
        assert_same(found, LINE.estimate(formula, rng=0))


@pytest.mark.parametrize(
    ("rule", "function"),
    [
        (SQUARE, lambda *x: np.prod(x)),
        (SQUARE, lambda *x: x[0][0] * x[0][1]),
        (LINE, lambda x: (x[0] > 0.25) + (x[0] > 0.5)),
        (SQUARE, lambda *args, **kwargs: (lambda x, a=1: a * np.sum(x, 0))(*args, **kwargs)),
        (LINE, lambda x: 1 * (x > 0.25) + (x > 0.5)),
    ],
)
def test_a_function_with_one_meaning_is_not_warned_of(rule, function, recwarn):
    rule.estimate(function, rng=0)
    assert not recwarn


def test_a_matrix_with_constant_entries_is_refused_as_a_matrix():
    with pytest.raises(rq.RefquadError, match=r"np\.ravel"):
        LINE.estimate(lambda x: np.array([[x, 1], [1, x]]), rng=0)


def test_rounding_among_small_values_is_no_disagreement():
    # An adaptive pilot asks for values only at the kink, where the last bit of x^2 is all of f.
    def bump(x):
        x = np.asarray(x)[0]
        square = (3 * x) ** 2 * (1 + 2e-16 * (np.size(x) == 1))
        return np.maximum(1 - square, 0)

    result = rq.integrate(bump, [(0, 1)], 4096, adapt=True, rng=0)
    assert result.value == pytest.approx(2 / 9, abs=1e-12)

"""The closed forms against numerical integration of the expressions, and against definitions."""

import math
import pickle

import numpy as np
import pytest
import sympy

import refquad as rq
from refquad.integrands.families import FAMILIES

A, U = (1.5, 0.5, 2.25), (0.25, 0.625, 0.75)
DEFINITIONS = {
    "oscillatory": lambda x: math.cos(2 * math.pi * U[0] + np.dot(A, x)),
    "product-peak": lambda x: np.prod(1 / (np.power(A, -2) + (x - U) ** 2)),
    "corner-peak": lambda x: (1 + np.dot(A, x)) ** -4,
    "gaussian": lambda x: math.exp(-np.sum((A * (x - U)) ** 2)),
    "continuous": lambda x: math.exp(-np.dot(A, abs(x - U))),
    "discontinuous": lambda x: 0 if x[0] > U[0] or x[1] > U[1] else math.exp(np.dot(A, x)),
}


def genz(name, d):
    return rq.known_integral(name, d, a=A[:d], **({} if name == "corner-peak" else {"u": U[:d]}))


def as_function(known, d):
    return sympy.lambdify(sympy.symbols(f"x1:{d + 1}"), known.expression)


def gauss_legendre(known, cuts):
    """A product rule on the boxes between which a kink or a jump may lie."""
    x, w = np.polynomial.legendre.leggauss(24)
    nodes = [np.concatenate([u * (x + 1) / 2, u + (1 - u) * (x + 1) / 2]) for u in cuts]
    weights = [np.concatenate([u * w / 2, (1 - u) * w / 2]) for u in cuts]
    values = as_function(known, len(cuts))(*np.meshgrid(*nodes, indexing="ij"))
    return np.sum(values * math.prod(np.ix_(*weights)))


def test_every_family_is_tested_here():
    assert {*DEFINITIONS, "paper", "singular"} == set(FAMILIES)


@pytest.mark.parametrize("name", DEFINITIONS)
def test_a_genz_expression_is_its_definition(name):
    f = as_function(genz(name, 3), 3)
    for point in np.random.default_rng(0).random((40, 3)):
        assert f(*point) == pytest.approx(DEFINITIONS[name](point), rel=1e-12)


@pytest.mark.parametrize("d", [1, 2, 3])
@pytest.mark.parametrize("name", DEFINITIONS)
def test_a_genz_integral_agrees_with_a_gauss_rule(name, d):
    usual = rq.known_integral(name, d)
    for known, cuts in [(genz(name, d), U[:d]), (usual, [37 / 101] * d)]:
        assert float(known.integral) == pytest.approx(gauss_legendre(known, cuts), rel=1e-12, abs=0)


@pytest.mark.parametrize("d", [1, 2, 3])
def test_the_papers_function_has_integral_1(d):
    known = rq.known_integral("paper", d)
    assert known.integral == 1
    assert gauss_legendre(known, [0.5] * d) == pytest.approx(1, rel=1e-12)


def test_the_papers_function_is_30():
    c = 75 / (math.expm1(15) * -math.expm1(-5))
    value = as_function(rq.known_integral("paper", 2), 2)(0.3, 0.8)
    assert value == pytest.approx(c * math.exp(15 * 0.3 - 5 * 0.8), rel=1e-13)


@pytest.mark.parametrize(("d", "exponent"), [(1, 0.5), (2, 1), (2, None), (3, 2.75)])
def test_the_singular_integral_agrees_with_its_self_similarity(d, exponent):
    """The half-size cube at the origin holds 2^(exponent - d) of it, and the rest is bounded."""
    known, alpha = rq.known_integral("singular", d, exponent=exponent), exponent or 2 * d / 5
    f, midpoints = as_function(known, d), np.linspace(0, 1, 129)[1::2]
    assert f(*[0.25] * (d - 1), 0.5) == pytest.approx(2**alpha)
    x = np.array(np.meshgrid(*[midpoints] * d))
    rest = np.mean(f(*x) * (x > 0.5).any(axis=0))
    assert float(known.integral) == pytest.approx(rest / (1 - 2 ** (alpha - d)), rel=1e-3)


def test_the_corner_peak_in_a_high_dimension():
    d, a = 200, sympy.Rational(1, 7)
    expected = 1 / math.prod(1 + k * a for k in range(1, d + 1))  # a partial-fraction identity
    assert rq.known_integral("corner-peak", d, a=a).integral == expected


@pytest.mark.parametrize("name", FAMILIES)
def test_the_record_is_an_integrand(name):
    known, rule = rq.known_integral(name, 2), rq.SCV(2, 2, 2, shift=True)
    draw = rule.draw(0)
    assert pickle.loads(pickle.dumps(known)) == known
    assert rule.estimate(known, draw) == pytest.approx(float(rule.exact(known.expression, draw)))


@pytest.mark.parametrize(
    ("name", "d", "options", "message"),
    [
        ("peak", 2, {}, "one of paper, oscillatory"),
        ("gaussian", 0, {}, "d must be"),
        ("gaussian", 2, {"a": (1, 0)}, "a must be positive"),
        ("gaussian", 2, {"a": (1, 2, 3)}, "d = 2 coordinates"),
        ("continuous", 2, {"u": 1.5}, "unit cube"),
        ("corner-peak", 2, {"u": 0.5}, "has no u"),
        ("singular", 2, {"exponent": 2}, "between 0 and d = 2"),
        ("corner-peak", 40, {"a": [2**k for k in range(40)]}, "past the limit"),
    ],
)
def test_bad_parameters_are_refused(name, d, options, message):
    with pytest.raises(rq.RefquadError, match=message):
        rq.known_integral(name, d, **options)

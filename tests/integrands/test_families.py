"""The closed forms against numerical integration of the expressions, and against definitions."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy
from flint import arb
from scipy.integrate import quad

import refquad as rq
from refquad.exact.rationals import to_fmpq
from refquad.integrands.families import FAMILIES, enclosed_integral
from refquad.rigorous.balls import working_precision
from refquad.truth.true_integral import true_integral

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


@pytest.mark.parametrize("d", [1, 2, 3])
@pytest.mark.parametrize("name", FAMILIES)
def test_the_three_arithmetics_agree_on_a_random_member(name, d):
    known = rq.known_integral(name, d, seed=d)
    points = np.random.default_rng(0).random((d, 200))
    assert known(points) == pytest.approx(as_function(known, d)(*points), rel=1e-11, abs=1e-13)
    closed_form = float(known.integral.evalf(30))
    assert float(enclosed_integral(known)) == pytest.approx(closed_form, rel=3e-16, abs=0)
    assert enclosed_integral(known).rel_accuracy_bits() > 150


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("ridge", {"a": 3, "u": 0.25}),
        ("half-space", {"a": 3, "u": 0.25}),
        ("ball", {"a": 8, "u": 0.375}),
        ("bump", {"a": 8, "u": 0.375, "exponent": 1.5}),
        ("peak-on-slope", {"u": 0.25}),
        ("logarithm", {"u": 0.25}),
        ("logarithm", {"u": 0}),
        ("singular-end", {"exponent": 0.25}),
        ("singular-inside", {"u": 0.25, "exponent": 0.25}),
    ],
)
def test_an_integral_agrees_with_quadpack(name, options):
    known = rq.known_integral(name, 1, **options)
    value, _ = quad(known, 0, 1, points=[0.25, 0.5], epsabs=1e-11, limit=200)
    assert value == pytest.approx(known.integral, rel=1e-8)


@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize("name", ["ridge", "half-space", "ball", "bump"])
def test_a_solid_has_the_integral_that_a_fine_grid_gives(name, d):
    known = rq.known_integral(name, d, a=(3, 4, 5)[:d], u=(0.4, 0.57, 0.71)[:d])
    midpoints = np.linspace(0, 1, 201)[1::2]
    mean = known(*np.meshgrid(*[midpoints] * d, sparse=True)).mean()
    assert mean == pytest.approx(known.integral, rel=5e-3)


# In two dimensions `true_integral` is slow on these.
ON_A_LINE_ONLY = ("ridge", "half-space", "ball", "bump")


@pytest.mark.parametrize(
    ("name", "d"),
    [(name, d) for d in (1, 2) for name in FAMILIES if d == 1 or name not in ON_A_LINE_ONLY],
)
def test_an_enclosure_agrees_with_the_true_integral(name, d):
    known, digits = rq.known_integral(name, d, seed=1), 18 if d == 1 else 8
    truth = true_integral(known, [(0, 1)] * d, digits=digits)
    assert truth.digits >= digits
    with working_precision(256):
        between = arb(to_fmpq(truth.lower)).union(arb(to_fmpq(truth.upper)))
        assert between.overlaps(enclosed_integral(known))


def test_a_seed_keeps_its_member():
    known = rq.known_integral("singular-inside", 1, seed=0)
    assert str(known.expression) == "Abs(x1 - 7502016055377217/9007199254740992)**(-25/64)"
    assert known == eval(f"rq.{known!r}") != rq.known_integral("singular-inside", 1, seed=1)


def test_it_takes_one_point_or_many():
    known, x = genz("gaussian", 3), np.random.default_rng(0).random((3, 4))
    expected = pytest.approx([DEFINITIONS["gaussian"](point) for point in x.T])
    assert [known(*point) for point in x.T] == expected
    assert [known(list(point)) for point in x.T] == expected
    assert known(x) == expected
    assert known(*x) == expected
    line = rq.known_integral("singular-end", 1)
    assert (line(0), line(Fraction(1, 4)), line([0.25, 1]).tolist()) == (math.inf, 2, [2, 1])
    with pytest.raises(rq.RefquadError, match=r"f\(x.T\)"):
        known(x.T)


@pytest.mark.parametrize(
    ("name", "d", "plain"),
    [
        ("paper", 1, sympy.Integer(1)),
        ("corner-peak", 1, sympy.Rational(1, 3)),
        ("product-peak", 1, sympy.pi),
        ("product-peak", 2, sympy.pi**2),
        ("continuous", 1, 1 - sympy.exp(-1)),
        ("oscillatory", 1, -sympy.sin(1) * sympy.cos(1)),
    ],
)
def test_the_integral_suits_pytest_and_stays_sympys(name, d, plain):
    position = {} if name in ("paper", "corner-peak") else {"u": 0.5}
    integral, value = rq.known_integral(name, d, a=2, **position).integral, float(plain)
    assert value * (1 + 1e-7) == pytest.approx(integral) != value * (1 + 1e-5)
    assert integral == pytest.approx(value * (1 + 1e-7))
    assert repr(pytest.approx(integral)).startswith(f"{plain} ± ")
    assert integral == plain == pickle.loads(pickle.dumps(integral))
    assert plain == integral
    assert (integral - plain, -integral + plain, {plain: 1}[integral]) == (0, 0, 1)
    assert sympy.latex(integral) == sympy.latex(plain)
    # What SymPy learns about the constant must not be taken for a fact about its whole class.
    assert integral.is_positive == (value > 0)
    assert ((1 - sympy.pi).is_positive, (sympy.pi * sympy.E).is_positive) == (False, True)


@pytest.mark.parametrize("a", ["1e-17", "1e-100"])
@pytest.mark.parametrize(
    ("name", "limit"), [("paper", 1), ("continuous", 1), ("discontinuous", 37 / 101)]
)
def test_a_nearly_flat_member_loses_no_digits(name, limit, a):
    known = rq.known_integral(name, 1, a=a)
    found = (float(known.integral), known.integral.evalf(20), float(enclosed_integral(known)))
    assert [float(one) for one in found] == pytest.approx([limit] * 3, rel=1e-15, abs=0)
    assert known(0.25) == pytest.approx(1, rel=1e-15)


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
        ("singular-end", 2, {"exponent": 1}, "between 0 and 1"),
        ("bump", 2, {"a": 2}, "must lie in the unit cube"),
        ("bump", 2, {"exponent": 0}, "must be positive"),
        ("bump", 2, {"seed": -1}, "seed must be"),
        ("corner-peak", 40, {"a": [2**k for k in range(40)]}, "past the limit"),
    ],
)
def test_bad_parameters_are_refused(name, d, options, message):
    with pytest.raises(rq.RefquadError, match=message):
        rq.known_integral(name, d, **options)

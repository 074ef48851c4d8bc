import itertools
import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from flint import arb
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import refquad as rq
from proofs_checks.certified.cells import bounds
from refquad.confidence.concentration import mean_radius
from refquad.integrands.conversion import as_integrand
from refquad.proofs.chernoff import CellBounds
from refquad.rigorous.boxes import grid, unit_box
from refquad.symbolic.constants import revealed
from refquad.symbolic.expressions import expression_of
from tests import textbook
from tests.formulas.strategies import formulas
from tests.textbook import TEST_FUNCTION

X, Y = sympy.symbols("x1 x2", real=True)
OWN = [(0.25, 0), (1, 0.5), (0, 1)]
coordinates = st.sampled_from([Fraction(0), Fraction(1)]) | st.fractions(0, 1, max_denominator=997)
points = st.tuples(coordinates, coordinates)


def enclosures(formula, s, m, nodes="grid", shift=False):
    (f,) = as_integrand(formula, 2).trees()
    boxes = grid(unit_box(2), [m, m])
    cells = [bounds(formula, s, box, nodes, shift=shift, quick=False, cells=m * m) for box in boxes]
    return revealed(expression_of(f)), cells


def precise_residual(f, s, m, nodes, index, shift):
    """By SymPy's evalf and a solve in fractions: no Arb, and none of the library's algebra."""

    def value(x):
        exact = f.subs({X: sympy.Rational(x[0]), Y: sympy.Rational(x[1])})
        return textbook.fraction(sympy.Rational(exact.evalf(50, chop=1e-80)))

    nodes = textbook.points(rq.weight_table(s, 2, nodes=nodes, shift=shift).nodes)
    g, _ = textbook.interpolant(value, nodes, s, m, index)
    return lambda u: value(textbook.in_cell(u, index, m)) - g(u)


@settings(max_examples=60)
@given(formulas, st.integers(1, 3), st.integers(1, 4), st.none() | points, st.data())
def test_no_residual_leaves_its_enclosure(formula, s, m, shift, data):
    nodes = data.draw(st.sampled_from(["grid", "leja", OWN] if s == 2 else ["grid", "leja"]))
    f, cells = enclosures(formula, s, m, nodes, shift is not None)
    number = data.draw(st.integers(0, m * m - 1))
    residual = precise_residual(f, s, m, nodes, divmod(number, m), shift)
    centre, radius = float(cells[number].values.mid()), float(cells[number].values.rad())
    for u in [*itertools.product((0, 1), repeat=2), *data.draw(st.lists(points, max_size=4))]:
        assert abs(residual(tuple(map(Fraction, u))) - centre) <= radius * (1 + 1e-14) + 1e-40


@pytest.mark.parametrize("shift", [None, (0, 1), ("1/3", "1/5")])
@pytest.mark.parametrize("formula", ["exp(3x - y)", "sin(9 x y)", "abs(x - y^2)", "x + y < 0.9"])
def test_the_mean_and_deviation_of_each_residual_are_enclosed(formula, shift):
    m = 3
    f, cells = enclosures(formula, 2, m, shift=shift is not None)
    function = sympy.lambdify((X, Y), f)
    basis = sympy.lambdify(sympy.symbols("x1 x2"), rq.lagrange_basis(2, 2, shift=shift))
    nodes = np.array(rq.weight_table(2, 2, shift=shift).nodes, float).T
    gauss, weights = np.polynomial.legendre.leggauss(200)
    u, v = np.meshgrid((gauss + 1) / 2, (gauss + 1) / 2)
    weights = np.outer(weights, weights) / 4
    for (i, j), cell in zip(itertools.product(range(m), repeat=2), cells, strict=True):
        g = np.tensordot(function((nodes[0] + i) / m, (nodes[1] + j) / m), basis(u, v), 1)
        residual = function((u + i) / m, (v + j) / m) - g
        mean = np.sum(weights * residual)
        assert abs(mean - float(cell.mean.mid())) <= float(cell.mean.rad()) + 1e-12
        assert np.sum(weights * (residual - mean) ** 2) <= float(cell.deviation) ** 2 + 1e-24


@pytest.mark.parametrize(("p", "count"), [(0.5, 10), (0.5, 400), (0.01, 400), (0.999, 50)])
@pytest.mark.parametrize("delta", [0.5, 1e-2, 1e-9])
def test_the_radius_against_exact_binomial_tails(p, count, delta):
    coin = CellBounds(arb(0.5, 0.5), arb(p), arb(p * (1 - p)).sqrt())
    radius = float(mean_radius([coin], [count], Fraction(delta), [1]))
    heads = np.arange(count + 1)
    assert stats.binom.pmf(heads, count, p)[abs(heads / count - p) > radius].sum() <= delta
    logarithm = math.log(2 / delta)
    hoeffding = math.sqrt(logarithm / (2 * count))
    bernstein = math.sqrt(2 * p * (1 - p) * logarithm / count) + 2 * logarithm / (3 * count)
    assert radius <= 1.01 * min(hoeffding, bernstein, max(p, 1 - p))


@pytest.mark.parametrize(("m", "quantile"), [(16, 0.028), (64, 4.6e-4)])
def test_the_radius_is_near_the_true_quantile(m, quantile):
    assert quantile < rq.certified_radius(TEST_FUNCTION, rq.SCV(2, 2, m), 0.01) < 1.5 * quantile


@pytest.mark.parametrize("shift", [False, True])
@pytest.mark.parametrize("s", [1, 2, 3, 4])
@pytest.mark.parametrize(("d", "m"), [(1, 100), (2, 10)])
def test_the_radius_falls_at_the_optimal_rate(d, m, s, shift):
    f = "exp(x1)" if d == 1 else "exp(x - y/2)"
    coarse, fine = (rq.certified_radius(f, rq.SCV(s, d, k, shift=shift), 0.01) for k in (m, 2 * m))
    assert math.log2(coarse / fine) == pytest.approx(s + d / 2, abs=0.15)


def test_a_kink_on_the_cells_faces_costs_nothing():
    assert rq.certified_radius("abs(x - 1/3) + max(y, 2/3)", rq.SCV(2, 2, 3), 0.01) < 1e-40


@pytest.mark.parametrize("shift", [False, True])
@pytest.mark.parametrize(
    ("f", "integral"),
    [
        ("exp(x + y)", (math.e - 1) ** 2),
        ("cos(40x)", math.sin(40) / 40),
        ("abs(x - y)", 1 / 3),
        ("x^2 + y^2 < 1", math.pi / 4),
        ("sqrt(x - x^2)", math.pi / 8),
        ("Piecewise((sqrt(1 - x^2 - y^2), x^2 + y^2 < 1), (0, True))", math.pi / 6),
        ("1e6 exp(-((x - 0.3)/1e-6)^2)", math.sqrt(math.pi)),
    ],
)
def test_seeded_coverage(f, integral, shift):
    # A one-sided binomial test with a false-alarm rate of 1e-6.
    rule, delta, runs = rq.SCV(2, 2, 5, shift=shift), 0.05, 4000
    misses = np.sum(abs(rule.repeat(f, runs) - integral) > rq.certified_radius(f, rule, delta))
    assert stats.binomtest(misses, runs, delta, alternative="greater").pvalue > 1e-6


def test_a_spike_that_no_point_sees_fools_only_the_estimated_interval():
    f, integral = "x + exp(-((x - 0.3)/1e-6)^2)", 0.5 + 1e-6 * math.sqrt(math.pi)
    black_box = sympy.lambdify(sympy.Symbol("x"), sympy.sympify(f))
    estimated = rq.integrate(lambda x: black_box(x[0]), [(0, 1)], n=2000, rng=0)
    certified = rq.integrate(f, [(0, 1)], n=2000, s=4, rng=0, certify=True)
    assert estimated.interval[1] < integral < certified.interval[1] < 0.51


def test_a_logarithm_tamed_by_a_power():
    low, high = rq.integrate(
        "x log(x) + sqrt(x) log(x)^2", [(0, 1)], n=2000, rng=0, certify=True
    ).interval
    assert low < -1 / 4 + 16 / 27 < high < low + 0.05


def test_the_certified_interval_covers_rounding():
    # In doubles the first factor is mostly noise, and no double is the integral.
    result = rq.integrate("1e14 (exp(x/1e14) - 1)", [(0, 1)], n=200, rng=0, certify=True)
    with mpmath.workdps(50):
        integral = (mpmath.expm1(mpmath.mpf(10) ** -14) * 10**14 - 1) * 10**14
        assert result.interval[0] < integral < result.interval[1] < result.interval[0] + 1e-15


def test_components_have_their_own_radii():
    rule = rq.SCV(2, 1, 8)
    alone = [rq.certified_radius(f, rule, 0.1) for f in ("exp(x)", "128 exp(x)")]
    assert list(rq.certified_radius("[exp(x), 128 exp(x)]", rule, 0.1)) == alone
    assert alone[1] == pytest.approx(128 * alone[0])


@pytest.mark.parametrize(
    ("f", "message"),
    [
        ("1/sqrt(x)", r"cannot be bounded near \(0\)"),
        ("1/(x - 1/pi)", r"cannot be bounded near \(0.3183"),
        ("tan(2x)", "cannot be bounded"),
        ("sqrt(x - 1/2)", "not real"),
        ("Piecewise((1, x < 1/2))", "cannot be bounded"),
        (sympy.airyai(sympy.Symbol("x")), "no rigorous enclosure for 'airyai'"),
        (lambda x: x[0], "opaque"),
    ],
)
def test_what_cannot_be_enclosed_is_refused(f, message):
    with pytest.raises(rq.RefquadError, match=message):
        rq.certified_radius(f, rq.SCV(2, 1, 4), 0.01)


def test_other_rules_are_refused():
    with pytest.raises(rq.RefquadError, match=r"for refquad\.SCV, MeshSCV and Stratified"):
        rq.certified_radius("x", rq.CV(2, 1, 4), 0.01)

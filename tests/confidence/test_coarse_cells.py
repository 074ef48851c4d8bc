"""The bounds on one cell against Gauss quadrature of the residual, where they are nearly tight."""

import itertools
import math

import numpy as np
import pytest
import sympy
from flint import arb, fmpq
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import refquad as rq
from refquad.confidence import radius
from refquad.confidence.cells import CellSearch, taylor_plan
from refquad.exact.indices import multi_indices
from refquad.exact.points import as_point_set
from refquad.integrands.conversion import as_integrand
from refquad.proofs.residuals import Residuals
from refquad.proofs.strata import BoxPatch, SimplexPatch
from refquad.rigorous.analytic import Continuation
from refquad.rigorous.rewriting import real_parts
from refquad.search.ellipses import Halvings, candidate, candidates, cheapest
from refquad.symbolic.constants import revealed
from refquad.symbolic.expressions import expression_of
from tests.formulas.strategies import formulas

OWN = [(0.25, 0), (1, 0.5), (0, 1)]
BOX = ((fmpq(1), fmpq(1, 4)), (fmpq(-1, 2), fmpq(1, 2)))  # the first axis is reversed
TRIANGLE = ((fmpq(1, 10), fmpq(0)), (fmpq(0), fmpq(1, 5)), (fmpq(1, 4), fmpq(3, 10)))
TETRAHEDRON = tuple(
    tuple(fmpq(x, 20) for x in corner) for corner in [(0, 0, 1), (3, 0, 0), (1, 4, 0), (2, 2, 5)]
)


def tree(formula, d):
    return as_integrand(formula, d).trees()[0]


def bounded(f, point_set, patch, *, cells=1000, bits=192, quick=False):
    residuals = Residuals(f, point_set, False, bits, taylor_plan(point_set, False))
    return residuals.bounds(patch, CellSearch(residuals, cells).plan(patch, quick=quick)[0])


def true_statistics(f, point_set, origin, edges):
    """The least and greatest residual, its mean and its deviation, by NumPy alone."""
    d, powers = point_set.d, np.array(list(multi_indices(point_set.s, point_set.d)))
    gauss, weights = np.polynomial.legendre.leggauss(200 if d < 3 else 24)
    line, weights = np.r_[0, (gauss + 1) / 2, 1], np.r_[0, weights / 2, 0]
    u = np.array(list(itertools.product(line, repeat=d)))
    weights = np.array(list(itertools.product(weights, repeat=d))).prod(axis=1)
    if point_set.cell == "simplex":  # each coordinate takes its share of what is left
        left = np.cumprod(np.c_[np.ones(len(u)), 1 - u[:, :-1]], axis=1)
        u, weights = u * left, weights * left.prod(axis=1) * math.factorial(d)
    nodes = np.array([[float(x) for x in node] for node in point_set.points])
    origin, edges = np.array(origin, float), np.array(edges, float)

    def monomials(points):
        return ((points[:, None] - 0.5) ** powers).prod(axis=2)

    g = np.linalg.solve(monomials(nodes), f(*(origin + nodes @ edges).T))
    residual = f(*(origin + u @ edges).T) - monomials(u) @ g
    mean = weights @ residual
    return residual.min(), residual.max(), mean, math.sqrt(weights @ (residual - mean) ** 2)


def on_box(f, point_set, box):
    return true_statistics(f, point_set, [a for a, _ in box], np.diag([b - a for a, b in box]))


def on_simplex(f, point_set, corners):
    return true_statistics(f, point_set, corners[0], np.array(corners[1:]) - corners[0])


def assert_encloses(cell, truth, *, deviation_within, range_within, noise=1e-13):
    low, high, mean, deviation = truth
    assert cell.values.lower() - noise <= low
    assert high <= cell.values.upper() + noise
    assert abs(mean - float(cell.mean.mid())) <= float(cell.mean.rad()) + noise
    assert deviation - noise <= float(cell.deviation) <= deviation_within * deviation
    assert 2 * float(cell.values.rad()) <= range_within * (high - low)


COARSE = {
    "cos(9x + 7y)": lambda x, y: np.cos(9 * x + 7 * y),
    "1/(1/4 + x^2 + y^2)": lambda x, y: 1 / (0.25 + x * x + y * y),
    "exp(-9 x^2)": lambda x, y: np.exp(-9 * x * x),
    "abs(x - 2) cos(9x) + floor(y/3 + 5/2) max(sin(8y), -2)": lambda x, y: (
        (2 - x) * np.cos(9 * x) + 2 * np.sin(8 * y)
    ),
    "Piecewise((0, x < 0), ((-1)^floor(x/2 + 1) sin(9 x y), True))": lambda x, y: (
        -np.sin(9 * x * y)
    ),
    "sin(12 x y)/(x y)": lambda x, y: 12 * np.sinc(12 * x * y / np.pi),
}


@pytest.mark.parametrize(("s", "nodes"), [(1, "grid"), (2, OWN), (5, "leja")])
@pytest.mark.parametrize("formula", COARSE)
def test_a_coarse_box(formula, s, nodes):
    point_set = as_point_set(s, 2, nodes)
    cell = bounded(tree(formula, 2), point_set, BoxPatch(BOX), cells=1)
    truth = on_box(COARSE[formula], point_set, BOX)
    assert_encloses(cell, truth, deviation_within=1.15, range_within=20)


@pytest.mark.parametrize(("part", "f"), [(0, np.cos), (1, np.sin)])
def test_each_part_of_a_complex_formula(part, f):
    point_set = as_point_set(3, 2, "leja")
    cell = bounded(real_parts(tree("exp(I (9x + 4y))", 2))[part], point_set, BoxPatch(BOX), cells=1)
    truth = on_box(lambda x, y: f(9 * x + 4 * y), point_set, BOX)
    assert_encloses(cell, truth, deviation_within=1.15, range_within=12)


def test_the_range_is_reached_where_every_legendre_term_peaks():
    # All Legendre coefficients of exp are positive, so they add up at the upper corner.
    point_set, box = as_point_set(1, 2, "grid"), ((fmpq(0), fmpq(1)),) * 2
    cell = bounded(tree("exp(9x + 7y)", 2), point_set, BoxPatch(box), cells=1)
    highest = math.exp(16) - math.exp(8)
    assert highest <= cell.values.upper() < 1.01 * highest


@pytest.mark.parametrize("cells", [2_000, 1_000, 500])
def test_a_grid_that_is_too_small_leaves_a_gap_that_still_covers(cells):
    point_set = as_point_set(4, 2, "leja")
    cell = bounded(tree("cos(24x + 18y)", 2), point_set, BoxPatch(BOX), cells=cells)
    truth = on_box(lambda x, y: np.cos(24 * x + 18 * y), point_set, BOX)
    assert_encloses(cell, truth, deviation_within=10, range_within=30)


def test_a_formula_that_needs_many_bits():
    point_set, f = as_point_set(2, 2, "leja"), tree("cos(9x + 2 pi * 10^900)", 2)
    cell = bounded(f, point_set, BoxPatch(BOX), bits=4000, cells=1)
    truth = on_box(lambda x, y: np.cos(9 * x), point_set, BOX)
    assert_encloses(cell, truth, deviation_within=1.15, range_within=3)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6])
def test_the_error_of_chebyshev_interpolation_near_a_pole(tolerance):
    continuation = Continuation(tree("1/(x + 1/2)", 1))
    found = candidates(continuation, 1, 0, arb(tolerance), Halvings(128, 50))
    (*_, count), bound = cheapest(found, arb(tolerance))
    # The interpolant of 1/(x - a) errs by w(x) / (w(a) (x - a)), and w is T_count here.
    largest = 2 / math.cosh(count * math.acosh(2))
    assert largest < bound < min(tolerance * 1.0001, 1000 * largest)


def test_the_bound_on_a_complex_box_falls_to_the_true_maximum():
    """The box about the ellipse reaches 3i/4 for rho = 3/2 + sqrt(13)/2, and i for 2 + sqrt(5)."""
    f = Continuation(tree("1/(1 + x^2)", 1))
    assert 16 / 7 <= candidate(f, 1, 0, fmpq(3303, 1000), Halvings(128, 200)).bound < 1.2 * 16 / 7
    assert candidate(f, 1, 0, fmpq(17, 4), Halvings()) is None


@pytest.mark.parametrize("s", [1, 2, 4])
@pytest.mark.parametrize("corners", [TRIANGLE, TETRAHEDRON], ids=["triangle", "tetrahedron"])
def test_a_smooth_formula_on_a_simplex(corners, s):
    d = len(corners) - 1
    formula = "exp(x - 2y) + sin(x y)" + " + cos(2z - x)" * (d == 3)

    def f(x, y, z=None):
        return np.exp(x - 2 * y) + np.sin(x * y) + (0 if z is None else np.cos(2 * z - x))

    point_set = as_point_set(s, d, "grid", "simplex")
    cell = bounded(tree(formula, d), point_set, SimplexPatch(corners))
    assert_encloses(
        cell,
        on_simplex(f, point_set, corners),
        deviation_within=1.3,
        range_within=1.6 if s < 4 else 2.5,
    )


corner = st.tuples(*[st.integers(0, 1009).map(lambda k: fmpq(k, 1009))] * 2)


@settings(max_examples=30)
@given(formulas, st.integers(1, 3), st.tuples(corner, corner, corner), st.booleans())
def test_no_residual_on_a_triangle_leaves_its_range(formula, s, corners, quick):
    # A corner or an edge may lie on a jump, where doubles cannot tell the side.
    assume(all(0 < x < 1 for point in corners for x in point))
    assume(len({x for point in corners for x in point}) == 6)
    f, point_set = tree(formula, 2), as_point_set(s, 2, "grid", "simplex")
    function = sympy.lambdify(sympy.symbols("x1 x2", real=True), revealed(expression_of(f)))
    low, high, *_ = on_simplex(lambda x, y: function(x, y) + 0 * x, point_set, corners)
    values = bounded(real_parts(f)[0], point_set, SimplexPatch(corners), quick=quick).values
    noise = 1e-11 * (1 + abs(function(*map(float, corners[0]))) + high - low)
    assert values.lower() - noise <= low <= high <= values.upper() + noise


def test_of_many_cells_the_loosest_are_narrowed(monkeypatch):
    f, rule = "x + y < 0.93", rq.SCV(1, 2, 12)
    thorough = rq.certified_radius(f, rule, 0.01)
    monkeypatch.setattr(radius, "_THOROUGH_CELLS", 30)
    assert rq.certified_radius(f, rule, 0.01) == thorough


def test_the_certified_radius_on_coarse_cells_against_the_exact_variance(monkeypatch):
    f, rule = rq.known_integral("oscillatory", 2, a=(14, 9)), rq.SCV(4, 2, 2, samples=2000)
    deviation = float(sympy.sqrt(rule.variance(f, digits=8)))
    # For so many samples the error is nearly normal, and Chernoff gives sqrt(2 log 200) = 3.26.
    monkeypatch.setattr(radius, "cheap_law", lambda *_: None)
    assert 3.25 < rq.certified_radius(f, rule, 0.01) / deviation < 3.5

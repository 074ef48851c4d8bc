"""The Taylor model of one cell: its remainder, the gain of P on it, and its polynomial part."""

import itertools

import pytest
import sympy
from flint import fmpq, fmpq_mpoly_ctx

from proofs_checks.certified.cells import (
    R,
    bounds,
    ends,
    holds,
    in_flint,
    is_just_above,
    lagrange_basis,
    less_interpolant,
    moments,
    residuals_of,
    tree,
)
from proofs_checks.helpers import at, coordinates
from proofs_checks.statements import EXACT, checks
from refquad.proofs.bernstein import polynomial_range, simplex_coefficients
from refquad.proofs.models import Models, without_polynomials
from refquad.proofs.residuals import CellPlan
from refquad.proofs.strata import SimplexPatch

X, Y = coordinates(2)
TRIANGLE = [(0, 0), (3, 0), (0, 3)]

# With s = 1 the remainder has the order 5, so these are all remainder.
# f, the cell, its node, and the largest residual, which is at a corner.
REMAINDERS = {
    "node at the centre": (X**5, [(-1, 1)], [(R(1, 2),)], 1),
    "node halfway out": (X**5, [(-1, 1)], [(R(1, 4),)], 1 + R(1, 32)),
    "node at the far end": (X**5, [(-1, 1)], [(0,)], 2),
    "unequal sides": ((X + Y) ** 5, [(1, -1), (-2, 2)], [(R(3, 4), R(1, 4))], 3**5 + R(3**5, 32)),
    "simplex": (X**5, [(-1,), (1,)], [(0,)], 2),
}


@checks("Certified radius", by=EXACT)
@pytest.mark.parametrize("name", REMAINDERS)
def test_the_taylor_remainder_and_its_interpolant_add_up_at_a_corner(name):
    f, cell, nodes, largest = REMAINDERS[name]
    assert is_just_above(bounds(f, 1, cell, nodes).values, largest)


@checks("Certified radius", by=EXACT)
def test_the_taylor_remainder_reaches_the_farthest_corner_of_a_simplex():
    """The centroid is (1, 1). The bound is doubled there, wherever the node lies."""
    assert is_just_above(bounds((X - 1) ** 5, 1, TRIANGLE).values, 2**5, within=R(1001, 1000))


@checks("Certified radius", by=EXACT)
def test_the_taylor_remainder_counts_in_the_range_the_mean_and_the_deviation():
    """Up to the order 5, every derivative of x^6 is 0 at the centre."""
    cell = bounds(X**6, 1, [(-1, 1)])
    assert holds(cell.values, 0, 1)
    assert holds(cell.mean, R(1, 7))
    assert ends(cell.deviation)[1] ** 2 >= R(1, 13) - R(1, 7) ** 2


@checks("Certified radius", by=EXACT)
@pytest.mark.parametrize("cell", ["cube", "simplex"])
def test_the_gain_on_the_remainder_is_reached_where_all_lagrange_polynomials_peak(cell):
    """The nodes crowd near 0, so that is at 1. On a box, R is smaller at nodes near the centre."""
    nodes = [(R(k, 8),) for k in (1, 2, 3)]
    residuals = residuals_of("x^3", 3, 1, nodes, cell)
    templates, order = residuals.templates, residuals.taylor.order
    sizes = [abs(2 * x - 1) ** order if cell == "cube" else 1 for (x,) in nodes]
    peaks = [abs(at(polynomial, [1])) for polynomial in lagrange_basis(3, nodes)]
    assert is_just_above(templates.remainder_gain, sympy.Matrix(sizes).dot(peaks))


@checks("Certified radius", by=EXACT)
@pytest.mark.parametrize("on_simplex", [False, True])
def test_a_polynomial_below_the_taylor_order_gets_its_exact_moments(on_simplex):
    f, nodes = X**4 * Y - 3 * X * Y**2 + Y**2 + X**3, [(R(1, 4), 0), (R(1, 2), R(1, 2)), (0, 1)]
    if on_simplex:
        region, place = [(1, 0), (3, 1), (0, 2)], (1 + 2 * X - Y, X + 2 * Y)
    else:
        region, place = [(2, 1), (0, 3)], (2 - X, 3 * Y)
    cell, h = bounds(f, 2, region, nodes), less_interpolant(at(f, place), 2, nodes)
    mean, variance = moments(h, 2, on_simplex=on_simplex)
    assert holds(cell.mean, mean)
    assert is_just_above(cell.mean, mean)
    assert is_just_above(cell.deviation, sympy.sqrt(variance))

    grid = itertools.product([R(k, 6) for k in range(7)], repeat=2)
    values = [at(h, u) for u in grid if sum(u) <= 1 or not on_simplex]
    low, high = ends(cell.values)
    assert holds(cell.values, *values)
    assert high - low < R(11, 10) * (max(values) - min(values))


@checks("Certified radius", by=EXACT)
@pytest.mark.parametrize("sign", [1, -1])
def test_the_taylor_model_covers_the_worst_shift(sign):
    """Either sign of the cubic term adds to the square's deviation, for one end of the shifts."""
    f = (X - R(1, 2)) ** 2 + sign * (X - R(1, 2)) ** 3
    cell = bounds(f, 2, [(0, 1)], shift=True)
    residuals = [less_interpolant(f, 2, [(R(xi, 2),), (R(xi + 1, 2),)]) for xi in (0, 1)]
    means, variances = zip(*(moments(h, 1) for h in residuals), strict=True)
    assert holds(cell.values, *(at(h, [x]) for h in residuals for x in (0, 1)))
    assert holds(cell.mean, *means)
    assert is_just_above(cell.deviation, sympy.sqrt(max(variances)), within=R(1, 20))


@checks("Certified radius", by=EXACT)
def test_a_simplex_with_too_many_axes_for_any_taylor_term():
    """The nodes are the corners, so x^2 leaves x^2 - x. And x has the law Beta(1, d)."""
    d = 16
    corners = [[int(k == axis) for axis in range(d)] for k in range(-1, d)]
    found = bounds("x1^2", 2, corners)
    assert residuals_of("x1^2", 2, d, cell="simplex").taylor.order == 2
    assert holds(found.values, R(-1, 4), 0)
    assert holds(found.mean, R(2, (d + 1) * (d + 2)) - R(1, d + 1))


@checks("Certified radius", by=EXACT)
def test_lagranges_remainder_reaches_the_far_corner_of_a_triangle():
    """About the centre (1/3, 1/3), the remainder of degree 3 of x^3 is (x - 1/3)^3."""
    triangle = SimplexPatch(in_flint([(0, 0), (1, 0), (0, 1)]))
    assert is_just_above(Models(tree(X**3, 2), 192).by_taylor(triangle, 3).remainder, R(8, 27))


@checks("Certified radius", by=EXACT)
def test_a_cells_own_shift_counts_with_the_mean_variance_over_the_shifts():
    f, xi = X**2 + X**3, sympy.Symbol("xi")
    _, variance = moments(less_interpolant(f, 2, [(xi / 2,), ((xi + 1) / 2,)]).cancel(), 1)
    own, shared = (bounds(f, 2, [(0, 1)], shift=shift) for shift in ("cells", True))
    assert is_just_above(own.typical, sympy.sqrt(sympy.integrate(variance, (xi, 0, 1))))
    assert shared.typical is None


@checks("Certified radius", by=EXACT)
def test_a_shift_may_carry_the_remainder_to_a_node_on_the_boundary():
    """For the shift 0 the nodes are 0 and 1/2, and their Lagrange polynomials end at -1, 2."""
    templates = residuals_of("x^2", 2, 1, shift=True).templates
    assert is_just_above(templates.remainder_gain, 3, within=R(34, 100))


@checks("Certified radius", by=EXACT)
@pytest.mark.parametrize(
    ("f", "s", "left"),
    [
        ("1e80 + pi x + x y + x^3", 2, "x y + x^3"),
        ("sqrt(2) (5 + (x + y)^2 + exp(x))", 3, "sqrt(2) exp(x)"),
        ("(x + y)^2 + y (1 + exp(x)) + 1/x", 2, "(x + y)^2 + y (1 + exp(x)) + 1/x"),
    ],
)
def test_only_terms_of_degree_below_s_are_dropped(f, s, left):
    assert without_polynomials(tree(f, 2), s) == tree(left, 2)


@checks("Certified radius", by=EXACT)
@pytest.mark.parametrize("k", [2, 9, 18, 19])
def test_a_polynomials_range_holds_its_values_at_the_centre_and_on_the_faces(k):
    """The degree decides the method: a grid of boxes, one box, or each monomial on its own."""
    polynomial = sum((2 * v) ** k for v in fmpq_mpoly_ctx.get(("v", 3), "lex").gens()) + 5
    points = itertools.product([fmpq(-1, 2), fmpq(0), fmpq(1, 2)], repeat=3)
    values, ball = [polynomial(*x) for x in points], polynomial_range(polynomial, 600, 5000)
    assert all(ball.contains(value) for value in values)
    assert 2 * ball.rad() < fmpq(1001, 1000) * (max(values) - min(values))


@checks("Certified radius", by=EXACT)
@pytest.mark.parametrize("aim", [1, 100])
def test_bernstein_coefficients_on_a_simplex_reach_the_values_at_its_corners(aim):
    x, y, _ = fmpq_mpoly_ctx.get(("v", 3), "lex").gens()
    (row,) = simplex_coefficients([1 + 2 * x**3 - 4 * y], aim).tolist()
    assert (min(row), max(row)) == (1 - 4, 1 + 2)


@checks("Certified radius", by=EXACT)
@pytest.mark.parametrize("side", [(0, 1), (1, 0)])
def test_the_joint_bernstein_coefficients_reach_both_ends_of_a_cell(side):
    """The terms of x + x^2, each taken alone, would reach down to -1."""
    low, high = ends(bounds(X + X**2, 1, [side], [(R(1, 2),)], plan=CellPlan(taylor=True)).values)
    assert R(-3, 4) - R(1, 10**6) < low <= R(-3, 4)
    assert R(5, 4) <= high < R(5, 4) + R(1, 10**6)


@checks("Certified radius", by=EXACT)
def test_the_remainder_counts_in_the_mean_variance_over_the_shifts():
    """Every term of the model is 0, so the remainder is all that the two deviations hold."""
    f, xi = (2 * X - 1) ** 6, sympy.Symbol("xi")
    _, variance = moments(less_interpolant(f, 2, [(xi / 2,), ((xi + 1) / 2,)]).cancel(), 1)
    cell = bounds(X**6, 2, [(-1, 1)], shift="cells", plan=CellPlan(taylor=True))
    assert ends(cell.typical)[1] ** 2 >= sympy.integrate(variance, (xi, 0, 1))
    assert is_just_above(cell.typical, ends(cell.deviation)[0])

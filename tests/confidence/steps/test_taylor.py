"""The Taylor model of one cell: its remainder, the gain of P on it, and its polynomial part."""

import itertools

import pytest
import sympy

from proofs_checks.helpers import at, coordinates
from refquad.confidence.templates import templates_of
from refquad.exact.points import as_point_set
from refquad.rigorous.balls import working_precision
from tests.confidence.steps.cells import (
    R,
    bounds,
    ends,
    holds,
    is_just_above,
    lagrange_basis,
    less_interpolant,
    moments,
)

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


@pytest.mark.parametrize("name", REMAINDERS)
def test_the_taylor_remainder_and_its_interpolant_add_up_at_a_corner(name):
    f, cell, nodes, largest = REMAINDERS[name]
    assert is_just_above(bounds(f, 1, cell, nodes).values, largest)


def test_the_taylor_remainder_reaches_the_farthest_corner_of_a_simplex():
    """The centroid is (1, 1). The bound is doubled there, wherever the node lies."""
    assert is_just_above(bounds((X - 1) ** 5, 1, TRIANGLE).values, 2**5, within=R(1001, 1000))


def test_the_taylor_remainder_counts_in_the_range_the_mean_and_the_deviation():
    """Up to the order 5, every derivative of x^6 is 0 at the centre."""
    cell = bounds(X**6, 1, [(-1, 1)])
    assert holds(cell.values, 0, 1)
    assert holds(cell.mean, R(1, 7))
    assert ends(cell.deviation)[1] ** 2 >= R(1, 13) - R(1, 7) ** 2


@pytest.mark.parametrize("cell", ["cube", "simplex"])
def test_the_gain_on_the_remainder_is_reached_where_all_lagrange_polynomials_peak(cell):
    """The nodes crowd near 0, so that is at 1. On a box, R is smaller at nodes near the centre."""
    nodes = [(R(k, 8),) for k in (1, 2, 3)]
    with working_precision(192):
        templates = templates_of(as_point_set(3, 1, nodes, cell), False)
    sizes = [abs(2 * x - 1) ** templates.order if cell == "cube" else 1 for (x,) in nodes]
    peaks = [abs(at(polynomial, [1])) for polynomial in lagrange_basis(3, nodes)]
    assert is_just_above(templates.remainder_gain, sympy.Matrix(sizes).dot(peaks))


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


@pytest.mark.parametrize("sign", [1, -1])
def test_the_taylor_model_covers_the_worst_shift(sign):
    """Either sign of the cubic term adds to the square's deviation, for one end of the shifts."""
    f = (X - R(1, 2)) ** 2 + sign * (X - R(1, 2)) ** 3
    cell = bounds(f, 2, [(0, 1)], shifted=True)
    residuals = [less_interpolant(f, 2, [(R(xi, 2),), (R(xi + 1, 2),)]) for xi in (0, 1)]
    means, variances = zip(*(moments(h, 1) for h in residuals), strict=True)
    assert holds(cell.values, *(at(h, [x]) for h in residuals for x in (0, 1)))
    assert holds(cell.mean, *means)
    assert is_just_above(cell.deviation, sympy.sqrt(max(variances)), within=R(1, 20))

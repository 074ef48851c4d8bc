"""The bounds on one cell: two sets taken together, and cells that some model does not suit."""

import itertools

import pytest
import sympy
from flint import arb

from proofs_checks.helpers import coordinates
from refquad.confidence.residuals import CellBounds
from refquad.confidence.templates import templates_of
from refquad.exact.points import as_point_set
from tests.confidence.steps.cells import R, bounds, holds, is_just_above, less_interpolant

(X,) = coordinates(1)


def test_a_deviation_known_only_as_a_ball_counts_with_its_upper_end():
    cells = [CellBounds(arb(0, 9), arb(0, 1), deviation) for deviation in (arb(2, 1), arb(3, 2))]
    for first, second in itertools.permutations(cells):
        assert is_just_above(first.meet(second).deviation, 3)


def test_a_simplex_with_too_many_axes_for_any_taylor_term():
    """The nodes are the corners, so x^2 leaves x^2 - x. And x has the law Beta(1, d)."""
    d = 16
    corners = [[int(k == axis) for axis in range(d)] for k in range(-1, d)]
    found = bounds("x1^2", 2, corners)
    assert not templates_of(as_point_set(2, d, "grid", "simplex"), False).directions
    assert holds(found.values, R(-1, 4), 0)
    assert holds(found.mean, R(2, (d + 1) * (d + 2)) - R(1, d + 1))


@pytest.mark.parametrize("shift", [0, 1])
def test_the_bounds_on_a_coarse_cell_hold_for_every_shift(shift):
    """Taylor's remainder is too large here, and a Legendre model knows the fixed nodes only."""
    found = bounds("1/(x + 1/4)", 2, [(0, 1)], shifted=True, quick=False)
    f, nodes = 1 / (X + R(1, 4)), [(R(shift, 2),), (R(shift + 1, 2),)]
    residual = less_interpolant(f, 2, nodes)
    assert holds(found.values, residual.subs(X, 0), residual.subs(X, 1))
    assert holds(found.mean, sympy.integrate(residual, (X, 0, 1)))


def test_the_bounds_on_a_coarse_triangle_hold_its_mean():
    """x has the density 2 (1 - x) on the triangle, where no Legendre model may serve."""
    corners, f = [(0, 0), (1, 0), (0, 1)], 1 / (X + R(1, 4))
    found = bounds("1/(x + 1/4)", 2, corners, quick=False)
    residual = less_interpolant(f, 2, corners)
    assert holds(found.mean, sympy.integrate(2 * (1 - X) * residual, (X, 0, 1)))

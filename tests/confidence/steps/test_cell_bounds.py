"""The bounds on one cell: two sets taken together, and those from the remainder alone."""

import itertools

from flint import arb

from refquad.confidence.residuals import CellBounds
from refquad.confidence.templates import templates_of
from refquad.exact.points import as_point_set
from tests.confidence.steps.cells import R, bounds, holds, is_just_above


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

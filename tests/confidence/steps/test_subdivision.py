"""Cells that a jump crosses, where f takes two values with known chances."""

import pytest
import sympy

from tests.confidence.steps.cells import R, bounds, ends, holds, is_just_above


def _corner(d):
    """The corner that f cuts off is similar to the simplex, and does not hold its centre."""
    corners = [[int(i == k) for i in range(d)] for k in range(-1, d)]
    return " + ".join(f"x{i + 1}" for i in range(d)) + " < 3/8", corners, R(3, 8) ** d, R(1, 2)


# f, the cell, the chance of f = 1, and how much of the deviation's bound may be wasted.
JUMPS = {
    "box": ("x < 1/5", [(R(1, 2), 0), (3, 7)], R(2, 5), R(1, 10**4)),
    **{f"simplex in d = {d}": _corner(d) for d in (1, 2, 3)},
}


@pytest.mark.parametrize("name", JUMPS)
def test_the_parts_of_a_cell_count_with_their_chances(name):
    f, region, chance, within = JUMPS[name]
    cell = bounds(f, 1, region, quick=False)
    low, high = ends(cell.mean)
    assert holds(cell.values, 0, 1)
    assert low <= chance <= high < low + R(1, 5)
    assert is_just_above(cell.deviation, sympy.sqrt(chance * (1 - chance)), within)


def test_a_shifted_node_on_a_narrow_step_spreads_it_over_the_cell():
    """f is nearly 0. For the shift 0, g is 1 - 2x, and for the shift 1 it is 0."""
    cell = bounds("x < 1/1000", 2, [(0, 1)], shifted=True, quick=False)
    assert holds(cell.values, -R(99, 100), 1)
    assert holds(cell.mean, R(1, 1000))
    assert ends(cell.deviation)[1] ** 2 >= R(1, 3)

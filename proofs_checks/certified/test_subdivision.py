"""Cells that no polynomial suits, such as those where f takes two values with known chances."""

import itertools

import pytest
import sympy
from flint import arb, fmpq

from proofs_checks.certified.cells import (
    R,
    bounds,
    ends,
    holds,
    in_flint,
    is_just_above,
    less_interpolant,
)
from proofs_checks.helpers import coordinates
from proofs_checks.statements import EXACT, checks
from refquad.proofs.chernoff import CellBounds
from refquad.proofs.residuals import CellPlan
from refquad.proofs.strata import SimplexPatch

(X,) = coordinates(1)


def _corner(d):
    """The corner that f cuts off is similar to the simplex, and does not hold its centre."""
    corners = [[int(i == k) for i in range(d)] for k in range(-1, d)]
    return " + ".join(f"x{i + 1}" for i in range(d)) + " < 3/8", corners, R(3, 8) ** d, R(1, 2)


# f, the cell, the chance of f = 1, and how much of the deviation's bound may be wasted.
JUMPS = {
    "box": ("x < 1/5", [(R(1, 2), 0), (3, 7)], R(2, 5), R(1, 10**4)),
    **{f"simplex in d = {d}": _corner(d) for d in (1, 2, 3)},
}


@checks("Certified radius", by=EXACT)
@pytest.mark.parametrize("name", JUMPS)
def test_the_parts_of_a_cell_count_with_their_chances(name):
    f, region, chance, within = JUMPS[name]
    cell = bounds(f, 1, region, quick=False)
    low, high = ends(cell.mean)
    assert holds(cell.values, 0, 1)
    assert low <= chance <= high < low + R(1, 5)
    assert is_just_above(cell.deviation, sympy.sqrt(chance * (1 - chance)), within)


@checks("Certified radius", by=EXACT)
def test_a_shifted_node_on_a_narrow_step_spreads_it_over_the_cell():
    """f is nearly 0. For the shift 0, g is 1 - 2x, and for the shift 1 it is 0."""
    cell = bounds("x < 1/1000", 2, [(0, 1)], shift=True, quick=False)
    assert holds(cell.values, -R(99, 100), 1)
    assert holds(cell.mean, R(1, 1000))
    assert ends(cell.deviation)[1] ** 2 >= R(1, 3)


@checks("Certified radius", by=EXACT)
def test_a_deviation_known_only_as_a_ball_counts_with_its_upper_end():
    cells = [CellBounds(arb(0, 9), arb(0, 1), deviation) for deviation in (arb(2, 1), arb(3, 2))]
    for first, second in itertools.permutations(cells):
        assert is_just_above(first.meet(second).deviation, 3)


@checks("Certified radius", by=EXACT)
@pytest.mark.parametrize("shift", [0, 1])
def test_the_bounds_on_a_coarse_cell_hold_for_every_shift(shift):
    """Taylor's remainder is too large here, and a Legendre model knows the fixed nodes only."""
    found = bounds("1/(x + 1/4)", 2, [(0, 1)], shift=True, quick=False)
    f, nodes = 1 / (X + R(1, 4)), [(R(shift, 2),), (R(shift + 1, 2),)]
    residual = less_interpolant(f, 2, nodes)
    assert holds(found.values, residual.subs(X, 0), residual.subs(X, 1))
    assert holds(found.mean, sympy.integrate(residual, (X, 0, 1)))


@checks("Certified radius", by=EXACT)
def test_the_bounds_on_a_coarse_triangle_hold_its_mean():
    """x has the density 2 (1 - x) on the triangle, where no Legendre model may serve."""
    corners, f = [(0, 0), (1, 0), (0, 1)], 1 / (X + R(1, 4))
    found = bounds("1/(x + 1/4)", 2, corners, quick=False)
    residual = less_interpolant(f, 2, corners)
    assert holds(found.mean, sympy.integrate(2 * (1 - X) * residual, (X, 0, 1)))


@checks("Certified radius", by=EXACT)
def test_a_part_of_a_triangle_has_the_hull_of_its_corners():
    a, b, c = corners = in_flint([(1, 5), (-2, 3), (4, -1)])
    part = ((fmpq(1, 4), fmpq(1, 2)), (fmpq(1, 3), fmpq(3, 4)))
    images = [
        [a[i] + t * (b[i] - a[i] + u * (c[i] - b[i])) for t, u in itertools.product(*part)]
        for i in range(2)
    ]
    assert SimplexPatch(corners).image(part) == tuple((min(x), max(x)) for x in images)


@checks("Certified radius", by=EXACT)
@pytest.mark.parametrize(("s", "shift"), [(2, False), (1, True)])
def test_the_ranges_of_f_and_of_g_add_up_beside_a_narrow_step(s, shift):
    """With a node on the step, g is nearly 1 just beside it, where f is 0."""
    cell = bounds("x < 1e-9", s, [(0, 1)], [(0,), (1,)][:s], shift=shift, plan=CellPlan(cuts=()))
    assert is_just_above(-cell.values, 1 - R(1, 10**9))

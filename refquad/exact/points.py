"""Point sets: the one-dimensional sequences behind "grid" and "leja", and users' own points."""

import bisect
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Literal

from flint import fmpq, fmpq_poly

from refquad import limits
from refquad.errors import BadValueError, shown
from refquad.exact.cells import Point as Point
from refquad.exact.cells import ReferenceCell, reference_cell
from refquad.exact.indices import lower_set, node_count
from refquad.exact.rationals import Numeric, to_fmpq
from refquad.parameters import as_dimension, as_list, as_order, as_point
from refquad.types import Cell, Space


@dataclass(frozen=True)
class PointSet:
    """The n0 interpolation nodes of a unit cell."""

    s: int
    d: int
    cell: Cell
    name: Literal["grid", "leja", "own"]
    own_points: tuple[Point, ...] = ()
    space: Space = "total"

    @property
    def reference(self) -> ReferenceCell:
        return reference_cell(self.cell, self.d)

    @property
    def n0(self) -> int:
        return node_count(self.s, self.d, self.space)

    @property
    def sequence(self) -> tuple[fmpq, ...]:
        """z_0..z_{s-1} of a named set, whose nodes are (z[a_1], .., z[a_d]) for |a| < s."""
        if self.name == "leja":
            return leja_sequence(self.s)
        if self.s == 1:  # the centre of the cube, or else of the simplex within the cell
            return (fmpq(1, 2 if self.reference.is_unit_cube else self.d + 1),)
        return tuple(fmpq(j, self.s - 1) for j in range(self.s))

    @property
    def points(self) -> tuple[Point, ...]:
        if self.space == "tensor":
            return self.own_points or tuple(product(self.sequence, repeat=self.d))
        return self.own_points or tuple(lower_set([self.sequence] * self.d, self.s))


def as_point_set(
    s: object, d: object, nodes: object, cell: object = "cube", space: Space = "total"
) -> PointSet:
    """The point set that a caller's arguments describe.

    Whether a caller's own points determine an interpolant is found later, by the linear solve.
    """
    s, d = as_order(s), as_dimension(d)
    shape = reference_cell(cell, d)
    if not isinstance(nodes, str):
        return PointSet(s, d, shape.name, "own", _own_points(s, nodes, shape, space), space)
    if nodes == "grid":
        return PointSet(s, d, shape.name, "grid", space=space)
    if nodes != "leja":
        raise BadValueError(f'nodes must be "grid", "leja" or a list of points, not {shown(nodes)}')
    if not shape.is_unit_cube:
        raise BadValueError(f'the "leja" nodes lie outside the {cell}; use "grid" or own points')
    return PointSet(s, d, shape.name, "leja", space=space)


def _own_points(s: int, nodes: object, cell: ReferenceCell, space: Space) -> tuple[Point, ...]:
    d = cell.d
    rows, n0 = as_list(nodes, "nodes"), node_count(s, d, space)
    if len(rows) != n0:
        raise BadValueError(
            f"the nodes are not s-regular: s = {s} and d = {d} need exactly "
            f"n0 = {limits.approximately(n0)} points, not {len(rows)}"
        )
    limits.OWN_NODES.check(n0)
    numbers: dict[Point, int] = {}
    for number, row in enumerate(rows, start=1):
        point = tuple(map(to_fmpq, as_point(row, d, f"node {number}")))
        if min(cell.margins(point)) < 0:
            raise BadValueError(
                f"node {number}, {point_text(point)}, is outside the unit {cell.name}"
            )
        if numbers.setdefault(point, number) != number:
            raise BadValueError(
                f"the nodes are not s-regular: nodes {numbers[point]} and {number} "
                f"are the same point, {point_text(point)}"
            )
    return tuple(numbers)


def as_shift(shift: object, point_set: PointSet) -> Point | Literal["symbolic"] | None:
    """The shift xi of the nodes: None, a point of the unit cube, or "symbolic"."""
    if shift is None:
        return None
    if not point_set.reference.is_unit_cube or point_set.space == "tensor":
        raise BadValueError(
            "the shift (12) is defined on the cube only, and for total degree; leave it out"
        )
    if isinstance(shift, str) and shift == "symbolic":
        return "symbolic"
    xi = tuple(map(to_fmpq, as_point(shift, point_set.d, "shift")))
    if min(xi) < 0 or max(xi) > 1:
        raise BadValueError(f"shift must lie in the unit cube, not at {point_text(xi)}")
    return xi


def shifted(coordinate: Numeric, xi: Numeric) -> Numeric:
    """Move a node's coordinate x to (x + xi)/2, as in (12), in any arithmetic."""
    return (coordinate + xi) / 2


def unshifted(coordinate: Numeric, xi: Numeric) -> Numeric:
    """The inverse of `shifted`."""
    return 2 * coordinate - xi


def point_text(point: Iterable[object]) -> str:
    """A point as messages show it."""
    return f"({', '.join(map(str, point))})"


@cache
def leja_sequence(s: int) -> tuple[fmpq, ...]:
    """The s Gauss-Legendre points of [0, 1] as binary fractions, in Leja order from the centre.

    Each next point maximises the product of its distances to the earlier ones; a tie goes to
    the smaller point.

    >>> leja_sequence(3)
    (1/2, 115/1024, 909/1024)
    """
    # The points crowd like 1/s^2 at the ends; this keeps six bits of the smallest gap.
    denominator = 2 ** (2 * s.bit_length() + 6)
    remaining = [_nearest_gauss_point(s, k, denominator) for k in range(s)]
    chosen = [remaining.pop((s - 1) // 2)]
    while remaining:
        chosen.append(max(remaining, key=lambda z: math.prod(abs(z - c) for c in chosen)))
        remaining.remove(chosen[-1])
    return tuple(fmpq(z, denominator) for z in chosen)


def _nearest_gauss_point(s: int, k: int, denominator: int) -> int:
    """The numerator of the fraction nearest to the k-th Gauss point, counted upwards from 0.

    Bruns's inequality gives a range that holds this root alone, and exact signs narrow it.
    """
    legendre = fmpq_poly.legendre_p(s)
    angles = (math.pi * (2 * k + j) / (2 * s + 1) for j in (1, 2))
    low, high = (round(denominator * math.sin(angle / 2) ** 2) for angle in angles)

    def is_past_root(numerator: int) -> bool:
        halfway = fmpq(2 * numerator + 1, 2 * denominator)
        return bool(legendre(1 - 2 * halfway) * (-1) ** k < 0)

    return low + bisect.bisect_left(range(low, high + 1), True, key=is_past_root)

"""Where a table lies: a cell within the unit cube, stretched to a box with rational ends."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TypeAlias

from flint import fmpq

from refquad.errors import BadValueError, shown
from refquad.exact.cells import Point, ReferenceCell, reference_cell, unit_cells
from refquad.exact.rationals import to_fmpq
from refquad.parameters import as_fraction, as_list, as_point
from refquad.types import Space

AxisEnds: TypeAlias = tuple[tuple[fmpq, fmpq], ...]


@dataclass(frozen=True)
class BoxedCell:
    """A cell that spans the unit cube, with each axis then stretched from 0..1 to a..b."""

    cell: ReferenceCell
    box: AxisEnds

    @property
    def is_unit_box(self) -> bool:
        return all(lower == 0 and upper == 1 for lower, upper in self.box)

    @property
    def stretch(self) -> fmpq:
        """The signed volume of the box."""
        return fmpq(math.prod(upper - lower for lower, upper in self.box))

    @property
    def whole(self) -> ReferenceCell:
        """The cell and its stretching as one affine image."""
        if self.is_unit_box:
            return self.cell
        frame = self.cell.frame or reference_cell("simplex", self.cell.d).vertices
        return replace(self.cell, frame=tuple(map(self.stretched, frame)))

    def stretched(self, point: Point) -> Point:
        return tuple(a + (b - a) * x for x, (a, b) in zip(point, self.box, strict=True))

    def shrunk(self, point: Point) -> Point:
        return tuple((x - a) / (b - a) for x, (a, b) in zip(point, self.box, strict=True))


def as_boxed_cell(d: int, cell: object, bounds: object, vertices: object = None) -> BoxedCell:
    """The domain that a caller's arguments describe. The number of vertices tells their cell."""
    named = reference_cell(cell, d)
    if vertices is None:
        return BoxedCell(named, as_box(bounds, d))
    if bounds is not None:
        raise BadValueError("the vertices fix the domain; leave out the bounds or the vertices")
    rows = enumerate(as_list(vertices, "vertices"), start=1)
    points = [tuple(map(to_fmpq, as_point(row, d, f"vertex {number}"))) for number, row in rows]
    possible = unit_cells(d) if named.is_unit_cube else (named,)  # the cube is the default
    unit = next((shape for shape in possible if shape.vertex_count == len(points)), None)
    if unit is None:
        counts = ", ".join(f"a {shape.name} has {shape.vertex_count}" for shape in possible)
        raise BadValueError(f"in d = {d}, {counts} vertices, and {len(points)} are given")
    image = next(unit.images(points), None)
    if image is None:
        raise BadValueError(
            f"the vertices are not those of an affine image of the unit {unit.name}: it must not "
            'be flat, and its quadrilaterals must be exact parallelograms; write 0.3 as "0.3"'
        )
    upright = BoxedCell(unit, tuple((min(axis), max(axis)) for axis in zip(*points, strict=True)))
    if set(map(upright.shrunk, points)) == set(unit.vertices):
        return upright
    return replace(upright, cell=replace(image, frame=tuple(map(upright.shrunk, image.frame))))


def as_space(space: object, cell: ReferenceCell) -> Space:
    """The polynomials in question: "total" or "tensor"."""
    if not isinstance(space, str) or space not in ("total", "tensor"):
        raise BadValueError(f'space must be "total" or "tensor", not {shown(space)}')
    if space == "tensor" and not cell.unit.is_unit_cube:
        raise BadValueError(f'the "tensor" space belongs to the cube; on a {cell.name} use "total"')
    return "tensor" if space == "tensor" else "total"


def as_box(bounds: object, d: int) -> AxisEnds:
    """A pair of different ends for each axis. One pair serves all axes, and None means (0, 1).

    >>> as_box(("-1", 1), 2) == as_box([(-1, 1), (-1, 1)], 2)
    True
    """
    pairs = [(0, 1)] if bounds is None else as_list(bounds, "bounds")
    if pairs and all(isinstance(end, str) or not isinstance(end, Iterable) for end in pairs):
        pairs = [pairs]
    if len(pairs) not in (1, d):
        each = f", or {d} bounds, one for each" if d > 1 else ""
        raise BadValueError(
            f"the table has d = {d}, so give 1 bounds A:B for all axes{each}, not {len(pairs)}"
        )
    return tuple(map(_as_ends, pairs)) * (d // len(pairs))


def _as_ends(pair: object) -> tuple[fmpq, fmpq]:
    ends = as_list(pair, "the bounds of an axis")
    if len(ends) != 2:
        raise BadValueError(f"the bounds of an axis must be a pair (a, b), not {shown(pair)}")
    lower, upper = (
        end if isinstance(end, fmpq) else to_fmpq(as_fraction(end, "a bound")) for end in ends
    )
    if lower == upper:
        raise BadValueError("the box has no volume; give each axis two different bounds")
    return lower, upper

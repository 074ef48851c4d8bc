"""The cells of a domain: where they lie and how large they are."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from flint import fmpq

from refquad.exact.points import Point
from refquad.exact.rationals import Array, Lift, Numeric, nearest_double, stacked
from refquad.types import Cell


class Placement(Protocol):
    """Some consecutive cells, in one arithmetic."""

    @property
    def sizes(self) -> Numeric:
        """Each cell's volume times m^d, or one number for them all."""

    def fold(self, uniform: Array) -> Array:
        """Uniform points of the cube, of shape (d, ..), as uniform points of the reference cell."""

    def place(self, local: Array) -> Array:
        """Points of the reference cell, of shape (d, .., cells or 1), moved into the cells."""


class Cells(Protocol):
    @property
    def d(self) -> int: ...

    @property
    def m(self) -> int: ...

    @property
    def count(self) -> int: ...

    @property
    def reference(self) -> Cell: ...

    def placement(self, numbers: range, lift: Lift) -> Placement: ...


def cell_indices(numbers: range, d: int, m: int) -> Array:
    """The index i in [0:m)^d of each cell in C order, as doubles of shape (d, cells)."""
    # Doubles divide several times faster than integers, and exactly at these sizes.
    indices = np.empty((d, len(numbers)))
    indices[-1] = np.arange(numbers.start, numbers.stop, dtype=float)
    for axis in range(d - 1, 0, -1):
        rest, quotient = indices[axis], indices[axis - 1]
        np.floor(rest / m, out=quotient)
        rest -= quotient * m
    return indices


def into_subcube(local: Numeric, index: Numeric, m: int) -> Numeric:
    """Map a point of the unit cube into the sub-cube with this index: Phi of (16)."""
    moved = local + index
    moved /= m
    return moved


@dataclass(frozen=True)
class CubeCells:
    """The m^d equal sub-cubes of the unit cube, (14), or their images in a box."""

    d: int
    m: int
    box: tuple[Point, Point] | None = None  # the images of the corners 0 and 1
    reference: Cell = "cube"

    @property
    def count(self) -> int:
        return int(self.m**self.d)

    @cached_property
    def volume(self) -> fmpq:
        """The volume of the box, with a sign: a reversed axis reverses the integral."""
        sides = (b - a for a, b in zip(*self.box, strict=True)) if self.box else ()
        return math.prod(sides, start=fmpq(1))

    def placement(self, numbers: range, lift: Lift) -> "_CubePlacement":
        return _CubePlacement(self, numbers, lift)


@dataclass(frozen=True)
class _CubePlacement:
    cells: CubeCells
    numbers: range
    lift: Lift

    @property
    def sizes(self) -> Numeric:
        return self.lift(self.cells.volume)

    @cached_property
    def _indices(self) -> Array:
        indices = cell_indices(self.numbers, self.cells.d, self.cells.m)
        return indices if self.lift is nearest_double else indices.astype(int).astype(object)

    @cached_property
    def _sides(self) -> Array:
        """The box's first corner, followed by its widths."""
        assert self.cells.box is not None
        low, high = self.cells.box
        return stacked([*map(self.lift, (*low, *map(fmpq.__sub__, high, low)))])

    def fold(self, uniform: Array) -> Array:
        return uniform

    def place(self, local: Array) -> Array:
        indices = self._indices.reshape(self.cells.d, *[1] * (local.ndim - 2), -1)
        points: Array = into_subcube(local, indices, self.cells.m)
        if self.cells.box:
            start, width = self._sides.reshape(2, -1, *[1] * (local.ndim - 1))
            points *= width
            points += start
        return points

"""One cell as the proof sees it: where it lies, and how it is cut into parts.

A part is a box in the unit cube. For a box, that cube is the cell's own coordinates u. A simplex is
the image of the cube under t -> v_0 + t_1 (v_1 - v_0 + t_2 (v_2 - v_1 + ..)).
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import TypeAlias

import numpy as np
from flint import arb, fmpq

from refquad.exact.points import Point
from refquad.exact.rationals import Numeric, stacked
from refquad.methods.cells.cube import Cells
from refquad.methods.sampling.blocks import pieces
from refquad.rigorous.boxes import Box, volume

_CELLS_AT_ONCE = 1024


@dataclass(frozen=True)
class BoxPatch:
    """Each side runs from the cell's own coordinate 0 to 1; on a reversed axis, downwards."""

    hull: Box

    @property
    def centre(self) -> list[fmpq]:
        return [(a + b) / 2 for a, b in self.hull]

    def point(self, u: Sequence[fmpq]) -> list[fmpq]:
        return [a + (b - a) * x for (a, b), x in zip(self.hull, u, strict=True)]

    def step(self, u: Sequence[arb]) -> list[arb]:
        """A vector in the cell's own coordinates, as one in the formula's."""
        return [(b - a) * x for (a, b), x in zip(self.hull, u, strict=True)]

    def image(self, part: Box) -> Box:
        """The least box about a part, in the formula's coordinates."""
        sides = zip(self.hull, part, strict=True)
        return tuple((a + (b - a) * u, a + (b - a) * w) for (a, b), (u, w) in sides)

    def local(self, part: Box) -> Box:
        """The least box about a part, in the cell's own coordinates."""
        return part

    def share(self, part: Box) -> fmpq:
        """The probability that a sample falls in a part."""
        return volume(part)


@dataclass(frozen=True)
class SimplexPatch:
    """It has the methods of a `BoxPatch`. The d + 1 corners may lie in a space of any dimension."""

    corners: tuple[Point, ...]

    @cached_property
    def hull(self) -> Box:
        return tuple((min(axis), max(axis)) for axis in zip(*self.corners, strict=True))

    @property
    def centre(self) -> list[fmpq]:
        return [sum(axis) / len(axis) for axis in zip(*self.corners, strict=True)]

    def point(self, u: Sequence[fmpq]) -> list[fmpq]:
        return [start + x for start, x in zip(self.corners[0], self.step(u), strict=True)]

    def step(self, u: Sequence[Numeric]) -> list[Numeric]:
        return [
            sum((end - start) * x for end, x in zip(ends, u, strict=True))
            for start, *ends in zip(*self.corners, strict=True)
        ]

    def image(self, part: Box) -> Box:
        return tuple(_nested_range(axis, part) for axis in zip(*self.corners, strict=True))

    def local(self, part: Box) -> Box:
        return SimplexPatch(_unit_simplex(len(part))).image(part)

    def share(self, part: Box) -> fmpq:
        """At a uniform point the t_k are independent, and P(t_k < t) = t^(d - k + 1)."""
        return math.prod(high**k - low**k for k, (low, high) in enumerate(reversed(part), start=1))


Patch: TypeAlias = BoxPatch | SimplexPatch


def regions_of(cells: Cells, numbers: range | None = None) -> Iterator[Box | SimplexPatch]:
    """The cells in order, or those with these numbers."""
    numbers = range(cells.count) if numbers is None else numbers
    is_cube = cells.reference == "cube"
    marks = [(fmpq(0),) * cells.d, (fmpq(1),) * cells.d] if is_cube else _unit_simplex(cells.d)
    for piece in pieces(len(numbers), _CELLS_AT_ONCE):
        placement = cells.placement(numbers[piece.start : piece.stop], fmpq)
        for corners in placement.place(stacked(marks).T[..., None]).transpose(2, 1, 0):
            yield tuple(map(tuple, corners.T)) if is_cube else SimplexPatch((*map(tuple, corners),))


def volumes_of(cells: Cells) -> list[fmpq]:
    """The volume of each cell, negative if its orientation reverses the integral."""
    volumes: list[fmpq] = []
    for piece in pieces(cells.count, _CELLS_AT_ONCE):
        sizes = np.asarray(cells.placement(piece, fmpq).sizes / cells.m**cells.d, object)
        volumes.extend(np.broadcast_to(sizes, len(piece)))
    return volumes


@cache
def _unit_simplex(d: int) -> tuple[Point, ...]:
    return tuple(tuple(fmpq(int(axis == k)) for axis in range(d)) for k in range(-1, d))


def _nested_range(at_corners: Sequence[fmpq], part: Box) -> tuple[fmpq, fmpq]:
    """The range of an affine function on a part. It is exact, since each t_k occurs once."""
    low = high = at_corners[-1]
    for start, side in zip(at_corners[-2::-1], reversed(part), strict=True):
        low = min(start + t * (low - start) for t in side)
        high = max(start + t * (high - start) for t in side)
    return low, high

"""Cells that are boxes of any sizes, with sides along the axes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import fmpq

from refquad.exact.rationals import Array, Lift, lifted, nearest_double, stacked, to_fmpq
from refquad.rigorous.boxes import Box
from refquad.types import Cell


@dataclass(frozen=True, eq=False)
class BoxCells:
    """Some boxes within a domain. Their corners are doubles, of shape (d, cells).

    A corner that is the nearest double to an end of the domain stands for that very end, so the
    boxes can fill a domain such as [0, 1/3] exactly.
    """

    low: Array
    high: Array
    domain: Box  # each side from its lower end to its upper
    sign: int = 1  # -1 if the integral runs backwards
    m: int = 1
    reference: Cell = "cube"

    @property
    def d(self) -> int:
        return len(self.low)

    @property
    def count(self) -> int:
        return int(self.low.shape[1])

    def placement(self, numbers: range, lift: Lift) -> "_BoxPlacement":
        part = slice(numbers.start, numbers.stop)
        low, high = self.low[:, part], self.high[:, part]
        if lift is not nearest_double:
            low, high = (lifted(self._exact(corners), lift) for corners in (low, high))
        return _BoxPlacement(low, high, self.sign)

    def _exact(self, corners: Array) -> Array:
        rows = zip(corners.tolist(), self.domain, strict=True)
        return stacked([[exact_corner(x, side) for x in row] for row, side in rows])


def exact_corner(x: float, side: tuple[fmpq, fmpq]) -> fmpq:
    return next((end for end in side if nearest_double(end) == x), to_fmpq(x))


@dataclass(frozen=True, eq=False)
class _BoxPlacement:
    low: Array
    high: Array
    sign: int

    @cached_property
    def sizes(self) -> Array:
        return np.asarray((self.high - self.low).prod(axis=0) * self.sign)

    def fold(self, uniform: Array) -> Array:
        return uniform

    def place(self, local: Array) -> Array:
        low, high = (
            np.expand_dims(x, tuple(range(1, local.ndim - 1))) for x in (self.low, self.high)
        )
        return into_boxes(local, low, high)


def into_boxes(local: Array, low: Array, high: Array) -> Array:
    """Points of the unit cube, moved into boxes. Rounding never carries one onto a face."""
    points: Array = local * (high - low)
    points += low
    if points.dtype != object:  # f may be infinite there
        np.clip(points, low + 2 * spacing(low), high - 2 * spacing(high), out=points)
    return points


def spacing(numbers: Array) -> Array:
    """The distance to the next double."""
    return np.asarray(np.spacing(abs(numbers)))

"""Boxes with rational ends, and the ways to cut one that leave no gap and no overlap."""

import heapq
import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from flint import arb, fmpq

from refquad.rigorous.plans import require

Box: TypeAlias = tuple[tuple[fmpq, fmpq], ...]

_TOLERANCE = 2.0**-40


class Cut(NamedTuple):
    """One box of a list gives way to its first half, and its second half joins the list's end."""

    leaf: int
    axis: int
    at: fmpq | None = None  # by default the middle


Cuts: TypeAlias = tuple[Cut, ...]


def unit_box(d: int) -> Box:
    return ((fmpq(0), fmpq(1)),) * d


def centre(box: Box) -> Box:
    """The middle of a box, as a box of width 0."""
    return tuple(((low + high) / 2,) * 2 for low, high in box)


def volume(box: Box) -> fmpq:
    return math.prod((high - low for low, high in box), start=fmpq(1))


def as_balls(box: Box) -> list[arb]:
    return [arb(low).union(arb(high)) for low, high in box]


def halves(box: Box, axis: int, at: fmpq | None = None) -> tuple[Box, Box]:
    low, high = box[axis]
    require(at is None or low < at < high, "each cut inside its box")
    at = (low + high) / 2 if at is None else at
    before, after = box[:axis], box[axis + 1 :]
    return (*before, (low, at), *after), (*before, (at, high), *after)


def tiling(box: Box, cuts: Cuts) -> list[Box]:
    """What the cuts leave of a box. Whatever they are, these parts tile it."""
    leaves = [box]
    for leaf, axis, at in cuts:
        require(0 <= leaf < len(leaves) and 0 <= axis < len(box), "a box and an axis for each cut")
        leaves[leaf], second = halves(leaves[leaf], axis, at)
        leaves.append(second)
    return leaves


def grid(box: Box, slices: Sequence[int]) -> list[Box]:
    """Equal parts that tile a box, so many along each axis. The last axis runs fastest."""
    require(len(slices) == len(box) and min(slices) >= 1, "at least one slice of each axis")
    ends = (
        [low + (high - low) * fmpq(i, count) for i in range(count + 1)]
        for (low, high), count in zip(box, slices, strict=True)
    )
    return list(itertools.product(*map(itertools.pairwise, ends)))


def supremum(enclose: Callable[[Box], arb], box: Box, axes: Sequence[int], splits: int) -> arb:
    """A ball about the supremum of a function, given balls about its supremum on any box.

    Only the given axes are split. The ball is not finite if no bound was found.
    """
    leaves = Leaves(enclose, box, axes, lambda value: value.upper())
    attained = arb("-inf")
    for _ in range(splits):
        worst_box, worst = leaves.worst()
        for value in (worst, enclose(centre(worst_box))):
            if value.is_finite() and value.lower() > attained:
                attained = value.lower()
        if not axes or worst.upper() - attained <= abs(attained) * _TOLERANCE < math.inf:
            break
        leaves.split_worst()
    return attained.union(leaves.worst()[1].upper())


def integral(enclose: Callable[[Box], arb], box: Box, axes: Sequence[int], splits: int) -> arb:
    """A ball about the integral of a function, given balls about its integral over any box."""
    leaves = Leaves(enclose, box, axes, lambda value: value.rad())
    for _ in range(splits if axes else 0):
        leaves.split_worst()
    return sum(value for _, value in leaves.items())


class Leaves:
    """Boxes that tile the first one, each with its ball, ordered by how bad that ball is."""

    def __init__(
        self,
        enclose: Callable[[Box], arb],
        box: Box,
        axes: Sequence[int],
        badness: Callable[[arb], arb],
    ) -> None:
        self._enclose, self._axes, self._badness = enclose, axes, badness
        self._order = itertools.count()
        self._heap: list[tuple[arb, int, int, Box, arb]] = []
        self._push(box, 0)

    def worst(self) -> tuple[Box, arb]:
        return self._heap[0][3:]

    def items(self) -> list[tuple[Box, arb]]:
        return [leaf[3:] for leaf in self._heap]

    def split_worst(self) -> None:
        _, _, depth, box, _ = heapq.heappop(self._heap)
        axis = self._axes[depth % len(self._axes)]
        low, high = box[axis]
        for half in ((low, (low + high) / 2), ((low + high) / 2, high)):
            self._push((*box[:axis], half, *box[axis + 1 :]), depth + 1)

    def _push(self, box: Box, depth: int) -> None:
        value = self._enclose(box)
        # The keys are balls of radius 0, which compare exactly: the top of the heap is the worst.
        key = -self._badness(value) if value.is_finite() else arb("-inf")
        heapq.heappush(self._heap, (key, next(self._order), depth, box, value))

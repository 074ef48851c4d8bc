"""Halving boxes where an enclosure is worst, and the suprema that this gives."""

import heapq
import math
from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from flint import arb, fmpq

from refquad.kernel.balls import halves
from refquad.rigorous.boxes import Box, BoxCut, centre

Value = TypeVar("Value")

_TOLERANCE = 2.0**-40  # the relative width at which a supremum is narrow enough


class Leaves(Generic[Value]):
    """Boxes that tile the first one, each with its value, ordered by how bad that value is.

    A badness that is not finite is the worst. Unless `split_worst` is told the axis, it takes each
    of `axes` in turn. `cuts` is the plan from which `tiling` gives the same boxes.
    """

    def __init__(
        self,
        assess: Callable[[Box], Value],
        box: Box,
        axes: Sequence[int],
        badness: Callable[[Value], arb | float],
    ) -> None:
        self._assess, self._axes, self._badness = assess, axes, badness
        self.cuts: list[BoxCut] = []
        self._leaves: dict[int, tuple[Box, Value]] = {}
        self._heap: list[tuple[arb, int, int, int]] = []
        self._put(0, box, 0)

    def __bool__(self) -> bool:
        """Whether a box is left to split."""
        return bool(self._heap)

    def worst(self) -> tuple[Box, Value]:
        return self._leaves[self._heap[0][2]]

    def items(self) -> list[tuple[Box, Value]]:
        return list(self._leaves.values())

    def split_worst(self, axis: int | None = None, at: fmpq | None = None) -> None:
        _, _, leaf, depth = heapq.heappop(self._heap)
        axis = self._axes[depth % len(self._axes)] if axis is None else axis
        self.cuts.append(BoxCut(leaf, axis, at))
        first, second = halves(self._leaves[leaf][0], axis, at)
        self._put(leaf, first, depth + 1)
        self._put(len(self._leaves), second, depth + 1)

    def spare_worst(self) -> None:
        """Keep the worst box as it is, for good."""
        heapq.heappop(self._heap)

    def _put(self, leaf: int, box: Box, depth: int) -> None:
        self._leaves[leaf] = box, (value := self._assess(box))
        # The keys are balls of radius 0, which compare exactly. Of two alike, the older is first.
        key = arb(self._badness(value)).mid().neg(exact=True)
        heapq.heappush(
            self._heap, (key if key.is_finite() else arb("-inf"), len(self.cuts), leaf, depth)
        )


def supremum(enclose: Callable[[Box], arb], box: Box, axes: Sequence[int], splits: int) -> arb:
    """A ball about the supremum of a function, given balls about its supremum on any box.

    Only the given axes are split. The ball is not finite if no bound was found.
    """
    leaves = Leaves(enclose, box, axes, arb.upper)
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

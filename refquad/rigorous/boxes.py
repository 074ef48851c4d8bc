"""Boxes with rational ends, and the ways to cut one that leave no gap and no overlap."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from flint import arb, fmpq

from refquad.kernel.balls import Box as Box
from refquad.kernel.balls import halves as halves
from refquad.rigorous.plans import require


class BoxCut(NamedTuple):
    """One box of a list gives way to its first half, and its second half joins the list's end."""

    leaf: int
    axis: int
    at: fmpq | None = None  # by default the middle


Cuts: TypeAlias = tuple[BoxCut, ...]


def unit_box(d: int) -> Box:
    return ((fmpq(0), fmpq(1)),) * d


def centre(box: Box) -> Box:
    """The middle of a box, as a box of width 0."""
    return tuple(((low + high) / 2,) * 2 for low, high in box)


def volume(box: Box) -> fmpq:
    return math.prod((high - low for low, high in box), start=fmpq(1))


def as_balls(box: Box) -> list[arb]:
    return [arb(low).union(arb(high)) for low, high in box]


def tiling(box: Box, cuts: Cuts) -> list[Box]:
    """What the cuts leave of a box. Whatever they are, these parts tile it."""
    leaves = [box]
    for leaf, axis, at in cuts:
        require(0 <= leaf < len(leaves) and 0 <= axis < len(box), "a box and an axis for each cut")
        low, high = leaves[leaf][axis]
        require(at is None or low < at < high, "each cut inside its box")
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

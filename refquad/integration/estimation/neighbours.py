"""What the interpolants of neighbouring cells in a grid say about each other.

Where two of them disagree on their common face, f has a jump or a kink between their nodes. The
samples may all lie on one side of it, and then nothing else in the run shows it.

The neighbours of the worst cell tell a jump or a kink from a spike. The two sides of a jump or a
kink continue differently, and their mismatch bounds what the cell can hide. Around a spike they
continue alike, and nothing bounds it.
"""

import math

import numpy as np

from refquad.exact.rationals import Array
from refquad.integration.estimation.constants import JUMP_RESIDUAL, STEEP
from refquad.methods.cells.cube import CubeCells, cell_indices
from refquad.methods.scv.strata import Sampled

# A cell's profile along an axis is its largest residual, and then its interpolant at these places
# of the line through its centre, where the cell reaches from 0 to 1. Order s needs s of them.
_PLACES = (0, 1, -1, 2, -2, 3)
_STEPS = np.array([-2, -1, 1, 2])  # from the worst cell to those that are looked at
_MOST_REMEMBERED = 2**19  # numbers; cells that lie further apart in the run are not compared


def profiles(block: Sampled, d: int, heights: Array) -> Array:
    """Those of a block's cells, of shape (d, profile, k, cells)."""
    element = block.g.element
    places = _PLACES[: max(len(element.knots) if element else 0, 2)]
    points = np.where(np.eye(d, dtype=bool)[..., None], places, 0.5).reshape(d, -1, 1, 1)
    levels = block.g(points) if element else block.values.mean(axis=0)
    lines = np.broadcast_to(levels, (d * len(places), len(heights), 1, heights.shape[1]))
    first = np.broadcast_to(heights, (d, 1, *heights.shape))
    return np.concatenate([first, lines.reshape(d, -1, *heights.shape)], axis=1)


def _at_places(given: Array) -> dict[int, Array]:
    """A polynomial at all the places, from its values at the first few, by Lagrange's formula."""
    known = _PLACES[: len(given)]
    weights = [
        [math.prod((x - b) / (a - b) for b in known if b != a) for a in known] for x in _PLACES
    ]
    return dict(zip(_PLACES, np.einsum("xa,adk->xdk", weights, given), strict=True))


class Neighbours:
    """The cells of a grid go by in their order, and only the last few layers are remembered."""

    def __init__(self, grid: CubeCells) -> None:
        self.m, self._strides = grid.m, np.array(strides(grid))
        self._recent: Array | None = None  # profiles, of the cells before `_stop`
        self._stop = 0
        self._worst: Array = np.array(-1)
        self._around: Array = np.array(np.nan)  # (d, steps, k, profile); NaN for no such cell
        self.jump: Array = np.zeros(1)  # the largest disagreement on a face, by component

    def add(self, cells: range, new: Array, worst: Array) -> None:
        """Take in a block's profiles, and the number of each component's worst cell so far."""
        if cells.stop > self._stop:  # else the block has more samples of the last cell
            room = min(2 * self._strides[0], _MOST_REMEMBERED // new[..., 0].size + 2)
            if self._recent is not None:
                new = np.concatenate([self._recent[..., -room:], new], axis=-1)
            self._recent, self._stop = new, cells.stop
            self._compare_faces(new)
        assert self._recent is not None
        self._look_around(self._recent, worst)

    def _compare_faces(self, recent: Array) -> None:
        indices = cell_indices(
            range(self._stop - recent.shape[-1], self._stop), len(recent), self.m
        )
        for (_, lower, upper, *_), stride, index in zip(
            recent, self._strides, indices, strict=True
        ):
            gaps = abs(lower[:, stride:] - upper[:, :-stride]) * (index[stride:] > 0)
            self.jump = np.maximum(self.jump, gaps.max(axis=1, initial=0))

    def _look_around(self, recent: Array, worst: Array) -> None:
        by_axis, steps, count = self._strides[:, None, None], _STEPS[:, None], recent.shape[-1]
        on_line = worst // by_axis % self.m + steps
        columns = worst + by_axis * steps - (self._stop - count)
        is_here = (on_line >= 0) & (on_line < self.m) & (columns >= 0) & (columns < count)
        axes, components = np.arange(len(recent))[:, None, None], np.arange(len(worst))
        found = recent[axes, :, components, columns * is_here]
        earlier = np.where((worst == self._worst)[:, None], self._around, np.nan)
        self._around, self._worst = np.where(is_here[..., None], found, earlier), worst

    def explain(self, residual: Array, noise: Array, s: int) -> tuple[Array, Array]:
        """Whether they account for the worst cell's residual, and whether by a jump or a kink."""
        cells = self._around.transpose(1, 3, 0, 2)
        far_below, below, above, far_above = (_at_places(x[1:]) for x in cells)
        heights = np.maximum(cells[:, 0].real, noise)

        # Each side is continued to the worst cell's two faces in three ways. The next interpolant
        # follows a smooth background best, but a singularity spoils it, and then its chord or the
        # interpolant beyond does better. A jump or a kink shows in all, so the best match counts.
        from_below = [
            (below[1], below[2]),
            (below[1], 2 * below[1] - below[0]),
            (far_below[2], far_below[3]),
        ]
        from_above = [
            (above[-1], above[0]),
            (2 * above[0] - above[1], above[0]),
            (far_above[-2], far_above[-1]),
        ]
        gaps = abs(np.array(from_below)[:, None] - np.array(from_above)).max(axis=2)
        # Residuals that rise from both sides come from no jump or kink, and account for little.
        is_rising = (heights[1] > STEEP * heights[0]) & (heights[2] > STEEP * heights[3])
        mismatch = np.fmin.reduce(gaps, axis=(0, 1)) / np.where(is_rising, STEEP, 1)
        between = np.fmin.reduce(mismatch)  # NaN if no axis has cells on both sides

        # In a corner, a root such as sqrt(x) is harmless. Its residuals stay below the change of f
        # across the next cell, and are about 6^s times the residuals there (Bernstein's ellipse).
        changes = np.maximum(abs(np.array([x[1] - x[0] for x in (below, above)])), heights[1:3])
        by_root = np.minimum(changes, STEEP * 6.0 ** min(s, 20) * heights[1:3])
        in_corner = np.isnan(between)
        size = np.where(in_corner, np.fmax.reduce(by_root, axis=(0, 1)), between)
        is_explained = ~(residual > JUMP_RESIDUAL * size)
        return is_explained, is_explained & ~in_corner & ~is_rising.any(axis=0)


def strides(grid: CubeCells) -> list[int]:
    """For each axis, by how much the numbers of neighbouring cells differ."""
    return [grid.m**power for power in reversed(range(grid.d))]

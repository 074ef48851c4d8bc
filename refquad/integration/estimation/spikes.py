"""Whether the residuals of one cell are a spike, or a jump or a kink that its neighbours show.

The two sides of a jump or a kink continue differently, and their mismatch bounds what the cell can
hide. Around a spike they continue alike, and nothing bounds it.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from refquad.exact.rationals import Array
from refquad.integration.estimation.faces import along_axes, strides
from refquad.methods.cells.cube import CubeCells
from refquad.methods.scv.strata import Sampled

_PLACES = (-2.0, -1.0, 0.0, 0.5, 1.0, 2.0, 3.0)  # along a cell that reaches from 0 to 1
_SLACK = 2  # a jump or a kink leaves residuals of up to about its mismatch
_GROUP = 12  # samples
STEEP = 10  # a factor between residuals in successive cells that chance does not explain


class WorstCell(NamedTuple):
    """The cell of a block that has the largest residual in one component."""

    component: int
    cell: int  # counted within the block
    heights: Array  # the largest residual of each cell
    noise: float  # smaller residuals may be rounding
    is_one_sample: bool  # that residual alone carries much of the variance, and not just its cell
    weight: float  # it matters unless the deviation of the whole run exceeds this


class _Neighbour(NamedTuple):
    at: dict[float, complex]  # its interpolant, at the places on its own line along the axis
    height: float


def is_spike(block: Sampled, worst: WorstCell, grid: CubeCells) -> bool:
    assert block.g.element is not None
    values = block.values[:, worst.component, 0, worst.cell]
    if _shows_a_step(values):
        return False
    s, between, beside = len(block.g.element.knots), [], []
    for axis in range(grid.d):
        near = _neighbours(block, worst, grid, axis)
        if -1 in near and 1 in near:
            between.append(_explained_between(near))
        elif one := near.get(-1, near.get(1)):
            beside.append(_explained_beside(one, s))
    explained = min(between) if between else max(beside, default=math.inf)
    # Far from the nodes, an interpolant can magnify a jump many times over.
    in_values = extent(values) or math.inf
    return bool(min(worst.heights[worst.cell], in_values) > _SLACK * explained)


def extent(values: Array) -> float:
    """The diameter of the least box around some real or complex numbers."""
    parts = (values.real, values.imag) if values.dtype.kind == "c" else (values,)
    return math.hypot(*(part.max() - part.min() for part in parts))


def _shows_a_step(values: Array) -> bool:
    """Whether the samples fall into two groups that are far apart and both well sampled."""
    if len(values) < 2 * _GROUP:
        return False
    levels = np.sort(abs(values - values[abs(values).argmax()]))
    gaps = np.diff(levels[_GROUP - 1 : len(levels) - _GROUP + 1])
    return bool(gaps.max() > levels[-1] / 8)


def _neighbours(
    block: Sampled, worst: WorstCell, grid: CubeCells, axis: int
) -> dict[int, _Neighbour]:
    """The cells of the block up to two steps away along the axis, by their step."""
    stride = strides(grid)[axis]
    index = block.numbers[worst.cell] // stride % grid.m
    cells = {
        step: worst.cell + step * stride
        for step in (-2, -1, 1, 2)
        if 0 <= index + step < grid.m and 0 <= worst.cell + step * stride < len(block.numbers)
    }
    lines = along_axes(block.g, _PLACES, np.array([*cells.values()], int))[axis, :, worst.component]
    return {
        step: _Neighbour(dict(zip(_PLACES, line, strict=True)), max(worst.heights[c], worst.noise))
        for (step, c), line in zip(cells.items(), lines.T.tolist(), strict=True)
    }


def _explained_between(near: dict[int, _Neighbour]) -> float:
    """How large a residual the neighbours on both sides account for.

    Each side is continued to the two faces of the cell. The nearest interpolant follows a smooth
    background best, but a singularity spoils it, and then its chord or the next interpolant does
    better. A jump or a kink shows in all three, so the closest match counts.
    """

    def continued(side: int) -> list[tuple[complex, complex]]:
        start, slope = near[side].at[0], near[side].at[1] - near[side].at[0]
        steps = [step for step in (side, 2 * side) if step in near]
        chord = (start - side * slope, start + (1 - side) * slope)
        return [chord, *((near[step].at[-step], near[step].at[1 - step]) for step in steps)]

    pairs = product(continued(-1), continued(1))
    mismatch = min(max(abs(a0 - b0), abs(a1 - b1)) for (a0, a1), (b0, b1) in pairs)
    # A jump or a kink leaves the cells around it alone. Residuals that climb towards the cell from
    # both sides come from something else, and its flanks account for little.
    if all(
        2 * side in near and near[side].height > STEEP * near[2 * side].height for side in (-1, 1)
    ):
        mismatch /= 2 * STEEP
    return max(mismatch, min(near[-1].height, near[1].height))


def _explained_beside(neighbour: _Neighbour, s: int) -> float:
    """The same in a corner, where the neighbours lie on one side.

    A root on the boundary, such as sqrt(x), is harmless. Its residuals stay below the bend of f in
    the next cell, and are about 6^s times the residuals there (by Bernstein's ellipse).
    """
    at = neighbour.at
    bend = 4 * (at[0] - 2 * at[0.5] + at[1]) if s > 2 else at[1] - at[0]
    return min(max(abs(bend), neighbour.height), STEEP * 6.0 ** min(s, 20) * neighbour.height)

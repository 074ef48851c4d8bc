"""The cells of a block that have the largest residuals, and how they compare with the others.

All components of a vector integrand are handled together, here and wherever these cells are looked
into. A loop over them would take longer than the run itself.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from refquad.exact.rationals import Array
from refquad.integration.estimation.faces import strides
from refquad.methods.cells.cube import CubeCells
from refquad.methods.scv.strata import Sampled

STEEP = 10  # a factor between residuals in successive cells that chance does not explain
_STANDS_OUT = 100  # a factor by which a smooth function's residuals do not fall from cell to cell
_NOISE_UNITS = 16  # in the last place of f; smaller residuals may be rounding
_STEPS = np.array([[-1, 1], [-2, 2]])


class WorstCells(NamedTuple):
    """One cell for each of some components, which run along the last axis of every field."""

    components: Array
    cells: Array  # counted within the block
    places: Array  # in a flattened array of shape (k, cells)
    values: Array  # of f at the cell's samples
    heights: Array  # the cell's largest residual
    noise: Array  # smaller residuals may be rounding
    is_isolated: Array  # nearly all other cells have far smaller residuals


class Flanks(NamedTuple):
    """The cells around the worst, of shape (d, one or two steps away, below or above, ..)."""

    places: Array
    heights: Array  # their largest residuals, and NaN where the block has no such cell
    climb: Array  # (d, ..) whether they climb from both sides, as they do at no jump or kink


def worst_cells(
    block: Sampled,
    grid: CubeCells | None,
    heights: Array,
    components: Array,
    cells: Array,
    resolution: float,
) -> WorstCells:
    """The given cell of each given component, unless its residuals may be rounding.

    `heights` holds the largest residual of every component and cell.
    """
    places = components * heights.shape[1] + cells
    tops, values = heights.take(places), block.values[:, components, 0, cells]
    noise = _NOISE_UNITS * resolution * abs(values).max(axis=0)
    rivals = (_STANDS_OUT * heights.take(components, axis=0) >= tops[:, None]).sum(axis=1)
    # A point may touch d + 1 cells, but m cells of a grid may be a surface that crosses it.
    rank = min(block.d + 2, grid.m) if grid and grid.d > 1 else block.d + 2
    is_isolated = rivals < min(rank, heights.shape[1])
    worst = WorstCells(components, cells, places, values, tops, noise, is_isolated)
    is_kept = tops > _STANDS_OUT * noise
    return worst if all(is_kept.tolist()) else WorstCells(*(x[..., is_kept] for x in worst))


def flanks_of(
    block: Sampled, grid: CubeCells | None, heights: Array, worst: WorstCells
) -> Flanks | None:
    """They are of use only around an isolated cell, where a grid has interpolants."""
    if not (grid and block.g.element and np.count_nonzero(worst.is_isolated)):
        return None
    offsets, periods = _around(grid.d, grid.m)
    own = worst.cells + block.numbers.start
    on_line, in_block = own % periods + offsets, worst.cells + offsets
    is_missing = (np.minimum(on_line, in_block) < 0) | (on_line >= periods)
    is_missing |= in_block >= heights.shape[1]
    places = worst.places + offsets
    found = np.maximum(heights.take(places, mode="clip"), worst.noise)
    found[is_missing] = np.nan
    is_steep = found[:, 0] > STEEP * found[:, 1]
    return Flanks(places, found, is_steep[:, 0] & is_steep[:, 1])


@lru_cache(maxsize=16)
def _around(d: int, m: int) -> tuple[Array, Array]:
    """What the steps add to a cell's number, and after how many numbers their lines start anew."""
    by_axis = np.reshape(strides(CubeCells(d, m)), (d, 1, 1, 1))
    return by_axis * _STEPS[..., None], by_axis * m

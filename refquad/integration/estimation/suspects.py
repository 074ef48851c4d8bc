"""Singularities and narrow peaks: features that may hide more than their largest residual.

A jump or a kink also puts the variance into a few samples, but the values around it bound what it
can hide. Here they do not. Two signs tell such a feature: the extreme values of f have a heavy
tail, or one cell has a spike that its neighbours do not account for. A weak sign widens the
interval, and a strong one puts it in doubt.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from refquad.exact.rationals import Array
from refquad.integration.estimation.spikes import STEEP, WorstCell, extent, is_spike
from refquad.methods.cells.cube import CubeCells
from refquad.methods.scv.strata import Sampled

_STANDS_OUT = 100  # a factor by which a smooth function's residuals do not fall from cell to cell
_LAST_TERMS = 4  # the error of a series that has not converged, in units of its last term
_BETWEEN_FLANKS = 3  # what a singularity midway between two nodes may hide, in those errors
# Residuals below this share of the range of f show that the interpolants follow its extremes. Many
# samples come closer to a singularity than the nodes do, and then its residuals are larger.
_RESOLVED, _RESOLVED_BY_MANY, _RESOLVED_IF_ABSORBED = 0.03, 0.1, 0.005
_TAILS = 24, 128  # samples
_HEAVY, _HEAVY_AMONG_MANY = 0.45, 0.4  # the variance needs a tail index below 1/2
_DIVERGENT = 0.7  # the integral needs a tail index below 1, and estimates scatter by 0.2 there


@dataclass(frozen=True)
class Suspect:
    """A place where f seems to have a singularity or a peak that the run has not resolved."""

    point: tuple[float, ...]
    weight: float  # it matters unless the deviation of the whole run exceeds this
    may_diverge: bool
    cell: int
    value: complex  # of f at the point


class Finding(NamedTuple):
    hidden: float  # how large the residual may be where no sample fell
    suspect: Suspect | None = None


def examine(block: Sampled, worst: WorstCell, grid: CubeCells | None) -> Finding:
    """What lies behind a residual that carries much of the block's variance."""
    height = worst.heights[worst.cell]
    if height <= _STANDS_OUT * worst.noise:
        return Finding(height)
    # A point may touch d + 1 cells, but m cells of a grid may be a surface that crosses it.
    rank = min(block.d + 2, grid.m) if grid and grid.d > 1 else block.d + 2
    is_isolated = height > _STANDS_OUT * np.sort(worst.heights)[-rank:][0]
    # On a line, the nodes come closer to a singularity than the few samples do. The interpolant
    # then absorbs much of it, and the residuals understate it.
    is_absorbed = is_isolated and block.d == 1 and block.g.element is not None
    hidden, suspect = _by_tail(block, worst, is_absorbed=is_absorbed)
    if is_absorbed:
        hidden = max(
            hidden,
            _LAST_TERMS * _last_term(block.g.coefficients[:, worst.component, 0, worst.cell]),
        )
        if grid and _has_flanks(worst):
            hidden = _BETWEEN_FLANKS * max(hidden, height)
    if is_isolated and not suspect and grid and block.g.element and is_spike(block, worst, grid):
        sample = int(abs(block.residuals[:, worst.component, 0, worst.cell]).argmax())
        suspect = _suspect(block, worst, sample, worst.cell, may_diverge=False)
    return Finding(max(hidden, height), suspect)


def _suspect(
    block: Sampled, worst: WorstCell, sample: int, cell: int, *, may_diverge: bool
) -> Suspect:
    value = complex(block.values[sample, worst.component, 0, cell])
    return Suspect(block.point(sample, cell), worst.weight, may_diverge, block.numbers[cell], value)


def _has_flanks(worst: WorstCell) -> bool:
    """Whether the residuals on a line climb towards the cell from both sides, as at no jump."""
    around = np.maximum(worst.heights[max(worst.cell - 2, 0) : worst.cell + 3], worst.noise)
    return len(around) == 5 and bool((around[[1, 3]] / STEEP > around[[0, 4]]).all())


def _last_term(coefficients: Array) -> float:
    """The size of the last term, when a polynomial on a line is written as a Chebyshev series."""
    degree = len(coefficients) - 1
    return float(abs(coefficients[-1])) * 2 * 4.0**-degree if degree else 0.0


def _by_tail(block: Sampled, worst: WorstCell, *, is_absorbed: bool) -> Finding:
    """The sign in the extreme values of f, which fall like rank^-a.

    The tail index a is that of |x|^-a on a line, and a/d in d dimensions. It is near 0 for a
    bounded f whose extremes are well sampled, and large for a peak that few samples met.
    """
    values = block.values[:, worst.component, 0]
    are_many = values.size >= 32 * _TAILS[1]
    resolved = (
        _RESOLVED_IF_ABSORBED if is_absorbed else _RESOLVED_BY_MANY if are_many else _RESOLVED
    )
    if values.size < 32 or worst.heights[worst.cell] < resolved * extent(values):
        return Finding(0.0)
    distances = _distances_from_median(values)
    lengths = [min(length, values.size // 8) for length in _TAILS]
    ordered = _largest_in_order(distances, lengths[1] + 1)
    index, longer = (_hill(ordered, length) for length in lengths)
    # Beyond its largest sample, such a tail exceeds that sample by a/(1 - a) of it on average. That
    # is doubled, since a run that falls short of the integral also underestimates a.
    a = min(max(index, longer), 1 / 2)
    hidden = 2 * ordered[-1] * a / (1 - a) if worst.is_one_sample else 0.0
    # The residuals understate the tail only as far as an interpolant of this order can follow it.
    s = len(block.g.element.knots) if block.g.element else 0
    hidden = min(hidden, (s + 2) * worst.heights[worst.cell])
    # Among many samples the longer tail scatters less, and so can be trusted from a lower value.
    if are_many and _HEAVY_AMONG_MANY <= longer <= 2 * index:
        index = longer
    elif index < _HEAVY:
        return Finding(hidden)
    sample, cell = divmod(int(distances.argmax()), values.shape[1])
    return Finding(hidden, _suspect(block, worst, sample, cell, may_diverge=index >= _DIVERGENT))


def _distances_from_median(values: Array) -> Array:
    few = values.ravel()[:: values.size // 1024 | 1]
    middle = _median(few.real) + 1j * _median(few.imag) if few.dtype.kind == "c" else _median(few)
    offsets = values - middle
    return np.asarray(abs(offsets) if few.dtype.kind == "c" else np.abs(offsets, out=offsets))


def _largest_in_order(numbers: Array, count: int) -> Array:
    """The `count` largest of a matrix, ascending. They lie in the columns with the largest tops."""
    if numbers.shape[1] > 4 * count:
        numbers = numbers[:, np.argpartition(numbers.max(axis=0), -count)[-count:]]
    return np.sort(numbers, axis=None)[-count:]


def _median(numbers: Array) -> float:
    """Several times faster than NumPy's, on so few."""
    ordered = np.sort(numbers)
    return float(ordered[len(ordered) // 2] / 2 + ordered[(len(ordered) - 1) // 2] / 2)


def _hill(ordered: Array, length: int) -> float:
    """Hill's estimate of the tail index, from the last few of some ascending numbers."""
    threshold, top = ordered[-length - 1], ordered[-length:]
    if threshold == 0:
        return math.inf if top[-1] else 0.0
    return float(np.log(top).sum() / length - math.log(threshold))

"""Singularities and narrow peaks: features whose size the samples cannot vouch for.

A jump or a kink also puts the variance into a few samples, but the values around it bound what it
can hide. Here they do not. Two signs tell such a feature: the extreme values of f have a heavy
tail, or one cell has a spike that its neighbours do not account for.
"""

import math
from dataclasses import dataclass

import numpy as np

from refquad.exact.rationals import Array
from refquad.integration.estimation.spikes import WorstCell, extent, is_spike
from refquad.methods.cells.cube import CubeCells
from refquad.methods.scv.strata import Sampled

_UNRESOLVED = 0.01  # the largest residual, as a share of the range of f
_TAIL_LENGTH = 24
_HEAVY_TAIL = 0.5  # f has a variance only if its tail index is below 1/2
_DIVERGENT_TAIL = 0.7  # and an integral only if it is below 1; estimates scatter by 1/5 there


@dataclass(frozen=True)
class Suspect:
    """A place where f seems to have a singularity or a peak that the run has not resolved."""

    point: tuple[float, ...]
    weight: float  # it matters unless the deviation of the whole run exceeds this
    may_diverge: bool


def find_suspect(block: Sampled, worst: WorstCell, grid: CubeCells | None) -> Suspect | None:
    values, heights = block.values[:, worst.component, 0], worst.heights
    if worst.is_isolated or heights[worst.cell] >= _UNRESOLVED * extent(values):
        distances = abs(values - _median(values))
        if (index := _tail_index(distances)) >= _HEAVY_TAIL:
            point = block.point(*divmod(int(distances.argmax()), values.shape[1]))
            return Suspect(point, worst.weight, may_diverge=index >= _DIVERGENT_TAIL)
    if worst.is_isolated and grid and block.g.element and is_spike(block, worst, grid):
        sample = int(abs(block.residuals[:, worst.component, 0, worst.cell]).argmax())
        return Suspect(block.point(sample, worst.cell), worst.weight, may_diverge=False)
    return None


def _median(values: Array) -> complex:
    few = values.ravel()[:: values.size // 1024 | 1]
    middle = np.sort(few.real)[len(few) // 2]
    return middle + 1j * np.sort(few.imag)[len(few) // 2] if np.iscomplexobj(few) else middle


def _tail_index(distances: Array) -> float:
    """Hill's estimate of the a for which the largest distances fall like rank^-a.

    It is a for |x|^-a on a line and a/d in d dimensions, 0 for a bounded f whose extremes are well
    sampled, and large for a peak that few samples met.
    """
    length = min(_TAIL_LENGTH, distances.size // 8)
    if length < 4:
        return 0.0
    threshold, *_ = top = np.sort(distances, axis=None)[-length - 1 :]
    if threshold == 0:
        return math.inf if top[-1] else 0.0
    return float(np.log(top[1:]).mean() - math.log(threshold))

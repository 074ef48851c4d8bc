"""Singularities and narrow peaks: features that may hide more than their largest residual.

A jump or a kink also puts the variance into a few samples, but the values around it bound what it
can hide. Here they do not. Two signs tell such a feature: the extreme values of f have a heavy
tail, or one cell has a spike that its neighbours do not account for. A weak sign widens the
interval, and a strong one puts it in doubt.
"""

from typing import NamedTuple

import numpy as np

from refquad.exact.rationals import Array
from refquad.integration.estimation.spikes import spikes_among
from refquad.integration.estimation.tails import tails_of
from refquad.integration.estimation.worst_cells import Flanks, WorstCells
from refquad.methods.scv.strata import Sampled

_DIVERGENT = 0.7  # the integral needs a tail index below 1, and estimates scatter by 0.2 there
_LAST_TERMS = 4  # the error of a series that has not converged, in units of its last term
_BETWEEN_FLANKS = 3  # what a singularity midway between two nodes may hide, in those errors


class Suspect(NamedTuple):
    """A place where f seems to have a singularity or a peak that the run has not resolved."""

    point: tuple[float, ...]
    weight: float  # it matters unless the deviation of the whole run exceeds this
    may_diverge: bool
    cell: int
    value: complex  # of f at the point


# The number of a worst cell, the sample and the cell at which its suspect shows, and `may_diverge`.
_Sighting = tuple[int, int, int, bool]


def examine(
    block: Sampled, worst: WorstCells, flanks: Flanks | None, is_one_sample: Array, weights: Array
) -> tuple[Array, dict[int, Suspect]]:
    """How large the residual may be where no sample fell, and the suspects by their component.

    For each of the worst cells, `is_one_sample` tells whether one residual alone carries much of
    the variance, and `weights` holds the weight that its suspect would have.
    """
    sightings: list[_Sighting] = []
    s = len(block.g.element.knots) if block.g.element else 0
    hidden, may_be_spike = worst.heights, worst.is_isolated
    # On a line, the nodes come closer to a singularity than the few samples do. The interpolant
    # then absorbs much of it, and the residuals understate it.
    is_absorbed = worst.is_isolated & (block.d == 1 and s > 0)
    if tails := tails_of(block, worst, is_absorbed):
        # They understate the tail only as far as an interpolant of this order can follow it.
        excess = np.minimum(tails.excess, (s + 2) * hidden)
        hidden = np.maximum(hidden, np.where(is_one_sample, excess, 0))
        may_be_spike = may_be_spike & (tails.heavy_index == 0)
        count, indices = len(block.numbers), tails.heavy_index.tolist()
        sightings = [
            (i, peak // count, peak % count, indices[i] >= _DIVERGENT)
            for i, peak in enumerate(tails.peak.tolist())
            if indices[i]
        ]
    if np.count_nonzero(is_absorbed):
        leading = block.g.coefficients[-1].take(worst.places)
        hidden = np.maximum(hidden, abs(leading) * (_LAST_TERMS * _last_term(s - 1)) * is_absorbed)
        if flanks:
            hidden[flanks.climb[0] & is_absorbed] *= _BETWEEN_FLANKS
    if flanks and (spikes := spikes_among(block, worst, flanks, may_be_spike)):
        samples = abs(block.residuals[:, worst.components, 0, worst.cells]).argmax(axis=0)
        sightings += [(i, samples.item(i), worst.cells.item(i), False) for i in spikes]
    return hidden, _suspects(block, worst, weights, sightings) if sightings else {}


def _suspects(
    block: Sampled, worst: WorstCells, weights: Array, sightings: list[_Sighting]
) -> dict[int, Suspect]:
    _, samples, cells, _ = zip(*sightings, strict=True)
    numbers, points, suspects = block.numbers, block.points(samples, cells), {}
    for (i, sample, cell, may_diverge), point in zip(sightings, points, strict=True):
        k = worst.components.item(i)
        value = block.values.item(sample, k, 0, cell)
        suspects[k] = Suspect(point, weights.item(i), may_diverge, numbers[cell], value)
    return suspects


def _last_term(degree: int) -> float:
    """The size of the last term, when a monic polynomial on [0, 1] is a Chebyshev series."""
    return 2 * 4.0**-degree if degree else 0.0

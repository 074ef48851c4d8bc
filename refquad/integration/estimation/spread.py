"""What is kept of a block's residuals: a few numbers that add up from block to block."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from refquad.exact.element import Element
from refquad.exact.indices import multi_indices
from refquad.exact.rationals import Array
from refquad.integration.estimation.spikes import WorstCell
from refquad.integration.estimation.suspects import Suspect, examine
from refquad.methods.cells.cube import CubeCells
from refquad.methods.scv.strata import Sampled

# A sample or a cell is looked into if it has this share of the standard error.
_SAMPLE_SHARE, _CELL_SHARE = 0.2, 0.5
_NOISE_UNITS = 16  # in the last place of f; smaller residuals may be rounding


class Spread(NamedTuple):
    """How much the residuals of some cells vary, by component, on the scale of `Sampled.total`.

    The fields are norms and not sums of squares, since squares may overflow.
    """

    deviation: Array
    uncertainty: Array  # the fourth root of sum(variance^2 / its degrees of freedom)
    largest: Array  # the largest residual, seen or inferred, times the size of its cell
    magnitude: Array  # of the terms that were summed
    first_value: Array
    is_flat: Array
    suspects: tuple[Suspect | None, ...]

    def join(self, other: "Spread") -> "Spread":
        pairs = zip(self.suspects, other.suspects, strict=True)
        larger = np.maximum(self.uncertainty, other.uncertainty)
        ratio = np.minimum(self.uncertainty, other.uncertainty) / np.where(larger > 0, larger, 1)
        return Spread(
            np.hypot(self.deviation, other.deviation),
            larger * (1 + ratio**4) ** 0.25,
            np.maximum(self.largest, other.largest),
            self.magnitude + other.magnitude,
            self.first_value,
            self.is_flat & other.is_flat & (self.first_value == other.first_value),
            tuple(max(pair, key=lambda one: one.weight if one else -1) for pair in pairs),
        )


def spread_of(block: Sampled, grid: CubeCells | None, resolution: float) -> Spread:
    if not block.g.element:
        block = block._replace(residuals=_about_local_means(block, grid))
    residuals, values, samples = block.residuals[:, :, 0], block.values[:, :, 0], len(block.values)
    sizes, freedom = abs(block.sizes), max(samples - 1, 1)
    # Equal cells need no weights, which saves a pass over the samples.
    weighted, size = (
        (residuals * sizes, 1.0) if isinstance(sizes, np.ndarray) else (residuals, sizes)
    )
    unit = _largest(weighted)
    variances = _squared_scatter(weighted, np.where(unit > 0, unit, 1))
    largest = unit * size
    scale = largest * math.sqrt(samples / freedom)
    deviation = scale * np.sqrt(variances.sum(axis=-1))
    uncertainty = scale * (np.einsum("kc,kc->k", variances, variances) / freedom) ** 0.25

    first = values[0, :, 0]
    is_flat = values[-1, :, -1] == first
    if is_flat.any():
        is_flat = (values == first[:, None]).all(axis=(0, -1))

    by_sample = largest / _SAMPLE_SHARE
    weights = np.maximum(by_sample, scale * np.sqrt(variances.max(axis=-1)) / _CELL_SHARE)
    suspects: list[Suspect | None] = [None] * len(weights)
    for k in (weights > deviation).nonzero()[0].tolist():
        heights = abs(residuals[:, k]).max(axis=0)
        cell = int((heights * sizes).argmax())
        noise = _NOISE_UNITS * resolution * abs(values[:, k, cell]).max()
        worst = WorstCell(k, cell, heights, noise, by_sample[k] > deviation[k], weights[k])
        hidden, suspects[k] = examine(block, worst, grid)
        largest[k] *= hidden / heights[cell]
    magnitude = _magnitude(block, sizes)
    return Spread(deviation, uncertainty, largest, magnitude, first, is_flat, tuple(suspects))


def _largest(residuals: Array) -> Array:
    if residuals.dtype.kind == "c":
        return np.asarray(abs(residuals).max(axis=(0, -1)))
    return np.asarray(np.maximum(residuals.max(axis=(0, -1)), abs(residuals.min(axis=(0, -1)))))


def _squared_scatter(residuals: Array, unit: Array) -> Array:
    """For each component and cell, the sum of the squared distances from the cell's mean.

    One sample gives no sample variance. Its squared residual overestimates the variance on average,
    and stands in for it.
    """
    centred = residuals / unit[:, None]
    if len(centred) > 1:
        centred -= centred.sum(axis=0) / len(centred)
    if centred.dtype.kind == "c":
        centred = abs(centred)
    return np.asarray(np.einsum("skc,skc->kc", centred, centred))


def _magnitude(block: Sampled, sizes: Array | float) -> Array:
    """The sum of the absolute values of the terms in the block's total."""

    def over_cells(terms: Array) -> Array:
        if isinstance(sizes, np.ndarray):
            return np.asarray((abs(terms[:, :, 0]) * sizes).sum(axis=-1))
        return np.asarray(abs(terms[:, :, 0]).sum(axis=-1) * sizes)

    magnitude = over_cells(block.values).sum(axis=0)
    if block.g.element:
        newton_terms = over_cells(block.g.coefficients) * _basis_sizes(block.g.element)
        magnitude += len(block.values) * newton_terms.sum(axis=0)
    return np.asarray(magnitude)


def _about_local_means(block: Sampled, grid: CubeCells | None) -> Array:
    """Stand-ins for the residuals of plain stratified sampling, which has no interpolant.

    A lone sample is compared with those of the next cells along the last axis. The difference is
    scaled to have the variance of one sample, and a trend in f only adds to it.
    """
    values = block.values
    if len(values) > 1:
        return np.asarray(values - values.mean(axis=0))
    if grid is None:
        return values
    numbers = block.numbers
    is_joined = np.arange(numbers.start + 1, numbers.stop) % grid.m > 0
    steps = np.diff(values) * is_joined
    bends = np.diff(steps, prepend=0, append=0)
    neighbours = np.r_[False, is_joined].astype(int) + np.r_[is_joined, False]
    return np.asarray(bends / np.take([1, math.sqrt(2), math.sqrt(6)], neighbours))


@lru_cache(maxsize=8)
def _basis_sizes(element: Element) -> Array:
    """About the largest |N_a| on the cell: in Leja order, it peaks at the a-th node."""
    powers = np.array(list(multi_indices(len(element.knots), len(element.nodes))))
    peaks = [abs(np.prod(z - element.knots[:k])) for k, z in enumerate(element.knots)]
    return np.asarray(np.take(peaks, powers).prod(axis=1, keepdims=True))

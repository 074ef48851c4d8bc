"""What is kept of a block's residuals: a few numbers that add up from block to block."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from refquad.exact.element import Element
from refquad.exact.indices import multi_indices
from refquad.exact.rationals import Array
from refquad.integration.estimation.faces import as_reals
from refquad.integration.estimation.suspects import Suspect, examine
from refquad.integration.estimation.worst_cells import flanks_of, worst_cells
from refquad.methods.cells.cube import CubeCells
from refquad.methods.scv.strata import Sampled

# A sample or a cell is looked into if it has this share of the standard error.
_SAMPLE_SHARE, _CELL_SHARE = 0.2, 0.5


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
    heights = abs(residuals).max(axis=0)
    # Equal cells need no weights, which saves a pass over the samples.
    weighted, weighted_heights, size = (
        (residuals * sizes, heights * sizes, 1.0)
        if isinstance(sizes, np.ndarray)
        else (residuals, heights, sizes)
    )
    unit = weighted_heights.max(axis=-1)
    variances = _squared_scatter(weighted, unit + (unit == 0))
    largest = unit * size
    scale = largest * math.sqrt(samples / freedom)
    deviation = scale * np.sqrt(variances.sum(axis=-1))
    uncertainty = scale * np.sqrt(np.sqrt((variances * variances).sum(axis=-1) / freedom))

    first = values[0, :, 0]
    is_flat = values[-1, :, -1] == first
    if np.count_nonzero(is_flat):
        is_flat = (values == first[:, None]).all(axis=(0, -1))

    by_sample = largest / _SAMPLE_SHARE
    weights = np.maximum(by_sample, scale * np.sqrt(variances.max(axis=-1)) / _CELL_SHARE)
    suspects: dict[int, Suspect] = {}
    (chosen,) = (weights > deviation).nonzero()
    if len(chosen):
        cells = weighted_heights.argmax(axis=-1)[chosen]
        worst = worst_cells(block, grid, heights, chosen, cells, resolution)
        flanks, chosen = flanks_of(block, grid, heights, worst), worst.components
        is_one_sample = (by_sample > deviation)[chosen]
        hidden, suspects = examine(block, worst, flanks, is_one_sample, weights[chosen])
        largest[chosen] *= hidden / worst.heights
    by_component = tuple(map(suspects.get, range(len(weights))))
    magnitude = _magnitude(block, sizes)
    return Spread(deviation, uncertainty, largest, magnitude, first, is_flat, by_component)


def _squared_scatter(residuals: Array, unit: Array) -> Array:
    """For each component and cell, the sum of the squared distances from the cell's mean.

    One sample gives no sample variance. Its squared residual overestimates the variance on average,
    and stands in for it.
    """
    centred = as_reals(residuals) / unit[:, None]
    if len(centred) > 1:
        centred -= centred.sum(axis=0) / len(centred)
    squares: Array = np.einsum("skc,skc->kc", centred, centred)
    return squares[:, ::2] + squares[:, 1::2] if residuals.dtype.kind == "c" else squares


def _magnitude(block: Sampled, sizes: Array | float) -> Array:
    """The sum of the absolute values of the terms in the block's total."""
    # Each term is scaled first, since the bare values may have a sum that overflows.
    by_cell = np.full(block.values.shape[-1], sizes)
    magnitude: Array = np.einsum("c,skrc->k", by_cell, abs(block.values))
    if element := block.g.element:
        terms = abs(block.g.coefficients)
        terms *= _basis_sizes(element)
        magnitude += np.einsum("c,akrc->k", by_cell, terms) * len(block.values)
    return magnitude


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
    return np.asarray(np.take(peaks, powers).prod(axis=1).reshape(-1, 1, 1, 1))

"""What a run's samples say about its error: a few numbers that add up from block to block."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from refquad.exact.element import Element
from refquad.exact.indices import multi_indices
from refquad.exact.rationals import Array
from refquad.integration.estimation.constants import LONG_TAIL, SLOW_SERIES, STEP_GAP, TERM_ROUNDING
from refquad.methods.cells.cube import CubeCells
from refquad.methods.scv.strata import Sampled, Strata

_FOR_MEDIAN = 1024  # about so many of a block's values give its median


class Worst(NamedTuple):
    """The sample whose residual adds most to the result. The last axis runs over the components."""

    residual: Array  # its absolute value
    weight: Array  # in the rule
    cell: Array  # the number of its cell
    point: Array  # (d, k): the sample of that cell whose value stands out most
    size: Array  # the largest |f| in that cell
    last_term: Array  # of that cell's interpolant, as a Chebyshev series along an axis
    is_slow: Array  # those terms fall slowly, as they do where f is not smooth
    is_step: Array  # that cell's values fall into two groups, as at a jump


class Evidence(NamedTuple):
    """Of some cells, by component. It holds norms, since sums of squares may overflow."""

    stderr: Array
    uncertainty: Array  # of that: the fourth root of sum(variance^2 / its degrees of freedom)
    cell_stderr: Array  # the largest standard error of one cell
    magnitude: Array  # the result with every term made positive, which rounding is relative to
    worst: Worst
    heights: Array  # (k, d + 2), descending: the largest residuals of so many cells
    samples: int
    centre: Array  # of f's values: the mean of the blocks' medians
    extremes: Array  # (k, ..): the values farthest from there, the farthest first
    is_flat: Array  # all the values are equal

    def join(self, other: "Evidence") -> "Evidence":
        ours, theirs = self.worst, other.worst
        is_theirs = theirs.residual * theirs.weight > ours.residual * ours.weight
        count = self.samples + other.samples
        centre = self.centre * (self.samples / count) + other.centre * (other.samples / count)
        return Evidence(
            np.hypot(self.stderr, other.stderr),
            _norm(np.stack([self.uncertainty, other.uncertainty], axis=-1), 4),
            np.maximum(self.cell_stderr, other.cell_stderr),
            self.magnitude + other.magnitude,
            Worst(*(np.where(is_theirs, b, a) for a, b in zip(ours, theirs, strict=True))),
            _farthest(np.hstack([self.heights, other.heights]), 0, len(ours.point) + 2),
            count,
            centre,
            _farthest(np.hstack([self.extremes, other.extremes]), centre[:, None], LONG_TAIL + 1),
            self.is_flat & other.is_flat & (self.extremes[:, 0] == other.extremes[:, 0]),
        )


def evidence_of(block: Sampled, strata: Strata) -> tuple[Evidence, Array]:
    """The evidence of one block, and the largest residual of each component in each cell."""
    values = block.values[:, :, 0]
    residuals = block.residuals[:, :, 0] if block.g.element else _about_local_means(block, strata)
    samples, k, cells = values.shape
    weights = np.full(cells, abs(block.sizes) / float(strata.cells.m**strata.d * strata.samples))
    heights = abs(residuals).max(axis=0)

    # One sample has no variance. Its squared residual, which is larger on average, stands in.
    scatter = abs(residuals - residuals.mean(axis=0) if samples > 1 else residuals)
    scatter /= np.where(heights > 0, heights, 1)
    freedom = max(samples - 1, 1)
    by_cell = heights * weights * np.sqrt(np.square(scatter).sum(axis=0) * (samples / freedom))

    rows = values.swapaxes(0, 1).reshape(k, -1)
    centre = _median(rows[:, :: rows.shape[1] // _FOR_MEDIAN | 1])
    evidence = Evidence(
        _norm(by_cell, 2),
        _norm(by_cell, 4) / freedom**0.25,
        by_cell.max(axis=1),
        _magnitude(block, weights),
        _worst(block, residuals, (heights * weights).argmax(axis=1), weights),
        _farthest(heights, 0, strata.d + 2),
        samples * cells,
        centre[:, 0],
        _farthest(rows, centre, LONG_TAIL + 1),
        (rows == rows[:, :1]).all(axis=1),
    )
    return evidence, heights


def _worst(block: Sampled, residuals: Array, cells: Array, weights: Array) -> Worst:
    """`cells` holds the cell of each component, counted within the block."""
    (numbers, placement, local), components = block.origin, np.arange(len(cells))
    residual, values = abs(residuals[:, components, cells]), block.values[:, components, 0, cells].T
    distances = abs(values - _median(values))
    chosen, terms = local[:, distances.argmax(axis=1), 0, cells], np.zeros((1, 1, len(cells)))
    if element := block.g.element:
        # If no sample stands out, a node has caused the residual.
        chosen = np.where(distances.any(axis=1), chosen, element.nodes[:, :1])
        # A monic polynomial of degree j on [0, 1] ends in 2 T_j / 4^j. The constant does not count.
        sizes = np.r_[0, 2 * 0.25 ** np.arange(1, len(element.knots))][:, None, None]
        terms = abs(block.g.coefficients[:, components, 0, cells][_basis(element).on_axes]) * sizes
    points = placement.place(chosen[..., None, None])[:, components, 0, cells]
    last, before = terms[-1].max(axis=0), terms[-3:-1].max(axis=(0, 1), initial=0)
    levels = -np.sort(-distances)
    gaps = -np.diff(levels[:, 2:])  # below the third farthest value
    is_step = gaps.max(axis=1, initial=0) > STEP_GAP * levels[:, 0]
    size, is_slow = abs(values).max(axis=1), (last > SLOW_SERIES * before) & (before > 0)
    return Worst(
        residual.max(axis=0),
        weights[cells],
        numbers.start + cells,
        points,
        size,
        last,
        is_slow,
        is_step,
    )


def _magnitude(block: Sampled, weights: Array) -> Array:
    # Each term is weighted first, since the bare values may have a sum that overflows.
    magnitude: Array = np.einsum("c,skrc->k", weights, abs(block.values))
    if element := block.g.element:
        terms = abs(block.g.coefficients) * _basis(element).sizes.reshape(-1, 1, 1, 1)
        magnitude += np.einsum("c,akrc->k", weights, terms) * len(block.values) * TERM_ROUNDING
    return magnitude


class _Basis(NamedTuple):
    sizes: Array  # about the largest |N_a| on the cell: in Leja order, it peaks at the a-th node
    on_axes: Array  # (s, d): the rows of the N_a that depend on one axis alone, by degree


@lru_cache(maxsize=32)
def _basis(element: Element) -> _Basis:
    powers = np.array(list(multi_indices(len(element.knots), len(element.nodes))))
    peaks = [abs(np.prod(z - element.knots[:k])) for k, z in enumerate(element.knots)]
    on_axes = [np.flatnonzero(power == powers.sum(axis=1)) for power in powers.T]
    return _Basis(np.take(peaks, powers).prod(axis=1), np.transpose(on_axes))


def _about_local_means(block: Sampled, strata: Strata) -> Array:
    """Stand-ins for the residuals of plain stratified sampling, which has no interpolant.

    A lone sample is compared with those of the next cells along the last axis. The difference is
    scaled to have the variance of one sample, and a trend in f only adds to it.
    """
    values, numbers, cells = block.values[:, :, 0], block.origin.numbers, strata.cells
    if len(values) > 1:
        return np.asarray(values - values.mean(axis=0))
    if not isinstance(cells, CubeCells) or cells.m == 1:
        return values
    is_joined = np.arange(numbers.start + 1, numbers.stop) % cells.m > 0
    bends = np.diff(np.diff(values) * is_joined, prepend=0, append=0)
    neighbours = np.r_[False, is_joined].astype(int) + np.r_[is_joined, False]
    return np.asarray(bends / np.take([1, math.sqrt(2), math.sqrt(6)], neighbours))


def _median(rows: Array) -> Array:
    """Of each row, as a column. Real and imaginary parts are taken apart."""
    if np.iscomplexobj(rows):
        return _median(rows.real) + 1j * _median(rows.imag)
    return np.asarray(2 * np.median(rows / 2, axis=1, keepdims=True))  # a sum may overflow


def _farthest(rows: Array, centre: Array | float, count: int) -> Array:
    """The entries of each row that lie farthest from its centre, the farthest first."""
    if rows.shape[1] > count:
        nearness = -abs(rows - centre)
        rows = np.take_along_axis(rows, nearness.argpartition(count)[:, :count], axis=1)
    return np.take_along_axis(rows, np.argsort(-abs(rows - centre)), axis=1)


def _norm(rows: Array, power: int) -> Array:
    """Of each row of numbers that are at least 0, without overflow."""
    unit = rows.max(axis=1)
    squares = np.square(rows / np.where(unit > 0, unit, 1)[:, None])
    return np.asarray(unit * (squares ** (power // 2)).sum(axis=1) ** (1 / power))

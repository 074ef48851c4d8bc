"""Recompute a run from its function values, and bound a correct program's rounding error."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from flint import fmpq

from refquad.conformance.claim import Claim
from refquad.exact.indices import multi_indices
from refquad.exact.rationals import Array, Numeric, each, nearest_double, to_fmpq
from refquad.methods.arithmetics import middle
from refquad.methods.interpolant import element_in


@dataclass(frozen=True)
class Data:
    """All that the result of a run depends on, in doubles or in rationals."""

    node_values: Array  # (n0, cells)
    sample_values: Array  # (sample_count,), with each group's samples together
    cells: Array  # (sample_count,), the number of each sample's cell
    positions: Array  # (sample_count, d), of the samples in the cube
    shift: Array | None  # (d, 1), or (d, cells) if each cell has its own

    @property
    def shift_at_samples(self) -> Array | None:
        return None if self.shift is None else self.shift[:, self.cells % self.shift.shape[1]]

    def converted(
        self, convert: Callable[[Numeric], Numeric] = to_fmpq, dtype: type = object
    ) -> "Data":
        """The same numbers in another arithmetic: rationals, unless told otherwise."""

        def array(numbers: Array) -> Array:
            return each(convert, numbers).astype(dtype)

        shift = None if self.shift is None else array(self.shift)
        values = array(self.node_values), array(self.sample_values)
        return Data(*values, self.cells, array(self.positions), shift)


class Replay(NamedTuple):
    cell_means: Array  # the a_i of (18)
    residuals: Array  # f - g at the samples
    result: Numeric


def replay(claim: Claim, data: Data) -> Replay:
    """The estimate of the claimed rule, in the arithmetic of the data."""
    exact = data.sample_values.dtype == object
    cell_means, residuals = np.full(claim.cells, fmpq(0) if exact else 0.0), data.sample_values
    if claim.point_set:
        element = element_in(claim.point_set, fmpq if exact else nearest_double)
        coefficients = element.coefficients(data.node_values)
        cell_means = element.mean(coefficients, data.shift)
        g = element.evaluate(
            coefficients[:, data.cells], _local(claim, data), data.shift_at_samples
        )
        residuals = residuals - g
    # Every cell has the same number of samples. So the estimate of a group, or of the whole run, is
    # the mean of g over the cube plus the mean of the residuals.
    groups = residuals.reshape(claim.groups, -1)
    by_group = cell_means.sum() / claim.cells + groups.sum(axis=1) / groups.shape[1]
    return Replay(cell_means, residuals, middle(sorted(by_group)))


@np.errstate(over="ignore", invalid="ignore")
def rounding_bounds(claim: Claim, data: Data, value_error: float = 0.0) -> Replay:
    """First-order bounds on the error that a sound program makes in each part of a replay.

    Interpolation is treated as exact for node values that are off by t (see `_backward_error`).
    The Lagrange basis L and the weights w carry that into g and a_i as |L| t and |w| t. A sum of
    at most n terms, in any order, then adds n eps / 2 of the sum of their sizes. `value_error`
    is what each value of f may be off by. Where no digit is safe, the bounds are infinite.
    """
    summation = (claim.n + 4) * claim.eps / 2
    if claim.box:  # the volume of a cell may come from the differences of its rounded corners
        summation += claim.d * claim.m * claim.drift
    cell_means = np.zeros(claim.cells)
    residuals = value_error + summation * np.abs(data.sample_values)
    if claim.point_set:
        element = element_in(claim.point_set, nearest_double)
        t = value_error + summation * np.abs(data.node_values) + _backward_error(claim, data)
        weights = element.node_weights(element.means(data.shift))
        lagrange = element.node_weights(element.basis(_local(claim, data), data.shift_at_samples))
        cell_means = (np.abs(weights).reshape(claim.n0, -1) * t).sum(axis=0)
        residuals = residuals + (np.abs(lagrange) * t[:, data.cells]).sum(axis=0)
    # A median moves no further than the farthest of its arguments.
    result = cell_means.mean() + residuals.reshape(claim.groups, -1).mean(axis=1).max()
    return Replay(*(np.where(np.isnan(x), np.inf, x) for x in (cell_means, residuals, result)))


@lru_cache(maxsize=8)
def constant_bound(claim: Claim) -> float:
    """The largest effect on the result that a unit change of f can have through rounding alone.

    A program may subtract some value of f everywhere and add it back. Whatever the rule's
    condition, the bound is kept well below the weight of a sample.
    """
    cells = np.arange(claim.sample_count) % claim.cells
    positions = (claim.corners[cells] + 0.7) / claim.m
    ones = np.ones((claim.n0, claim.cells)), np.ones(claim.sample_count)
    data = Data(*ones, cells, positions, np.full((claim.d, 1), 0.5) if claim.shift else None)
    return min(4 * float(rounding_bounds(claim, data).result), 0.25 / claim.sample_count)


def _backward_error(claim: Claim, data: Data) -> Array:
    """The change in the node values y that accounts for a program's interpolation errors.

    With V the Vandermonde matrix of the cell and c the coefficients, it covers a solve or an
    explicit inverse in the cell's coordinates (|V| |V^-1| |y|), a solve in the cube's coordinates
    (where x^a grows to (2i + 1)^a), and the drift of the points times the slope of g.
    """
    assert claim.point_set is not None
    nodes = element_in(claim.point_set, nearest_double).nodes_at(data.shift).T
    powers = np.array(list(multi_indices(claim.s, claim.d)))
    vandermonde = _monomials(nodes, powers)  # one for all cells, or one for each
    if not np.linalg.cond(vandermonde, np.inf).max() * claim.eps < 1:  # first order is not enough
        return np.full_like(data.node_values, np.inf)
    inverse, y = np.linalg.inv(vandermonde), data.node_values.T[..., None]
    sizes = np.abs(inverse @ y)[..., 0].T
    in_cell = (vandermonde @ (np.abs(inverse) @ np.abs(y)))[..., 0].T
    offsets = claim.m * claim.box.offsets if claim.box and claim.solves_in_box else np.zeros(1)
    in_cube = (_monomials(2.0 * (claim.corners + offsets) + 1, powers).T * sizes).sum(axis=0)
    in_cube *= 1 + offsets.max()  # differences of antiderivatives cancel once more
    slope = powers.sum(axis=1) @ sizes
    operations = claim.n0 + claim.s + claim.d
    # Of a node and of a sample, in the cell's coordinates. Near the origin, floats lie closer.
    drift = 2 * claim.drift * (claim.m if claim.box else claim.corners.max(axis=1) + 1)
    return np.asarray(operations * claim.eps * (in_cell + in_cube) + drift * slope)


def _monomials(points: Array, powers: Array) -> Array:
    """The Vandermonde matrix, with a row for each point and a column for each monomial."""
    table = np.ones((*points.shape[:-1], len(powers)))
    for axis, exponents in enumerate(powers.T):
        table *= points[..., axis, None] ** exponents
    return table


def _local(claim: Claim, data: Data) -> Array:
    corners = claim.corners[data.cells].astype(data.positions.dtype)
    return np.asarray((data.positions * claim.m - corners).T)

"""Classical control variates, (28), and their variant with a median of means, (29).

The interpolant g is that of SCV, but the samples are drawn from the whole cube.
"""

import math
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np
from flint import fmpq

from refquad.errors import BadValueError
from refquad.exact.element import Element
from refquad.exact.points import PointSet
from refquad.exact.rationals import Array, each, nearest_double, to_fmpq
from refquad.exact.scv import in_cells
from refquad.integrands.base import Integrand
from refquad.methods.cells.cube import CubeCells
from refquad.methods.draw import Draw, is_symbolic, nearest_doubles
from refquad.methods.interpolant import element_in, interpolate
from refquad.methods.sampling.blocks import Block, Layout, map_blocks, pieces, sum_by_run
from refquad.methods.sampling.randomness import Randomness
from refquad.methods.scheme import Arithmetic, Component, WeightedPoints

# A sample may fall in any cell. To keep memory flat, g is held for this many coefficients at a
# time, and the samples are read again for each such part.
COEFFICIENTS_HELD = 2**23


def median_of_doubles(values: Array) -> Array:
    """The median along the last axis, taken apart for the real and imaginary parts."""
    if np.iscomplexobj(values):
        return np.asarray(median_of_doubles(values.real) + 1j * median_of_doubles(values.imag))
    return np.asarray(np.median(values, axis=-1))


@dataclass(frozen=True)
class Groups:
    """The integral of g, plus the median over k groups of the mean of f - g in the group."""

    cells: CubeCells
    point_set: PointSet
    k: int
    shift_shape = None

    @property
    def d(self) -> int:
        return self.cells.d

    @property
    def n0(self) -> int:
        return self.point_set.n0

    @property
    def group_size(self) -> int:
        """The number of samples in each group, which (29) calls n1."""
        return self.n0 * self.cells.count // self.k

    @property
    def n(self) -> int:
        return self.n0 * self.cells.count + self.k * self.group_size

    @property
    def samples_shape(self) -> tuple[int, ...]:
        return self.k * self.group_size, self.d

    def doubles(self, samples: Array) -> Array:
        """The samples as doubles. Each is kept in its own cell, since g jumps between cells."""
        rounded, m = nearest_doubles(samples), self.cells.m
        if samples.dtype != object:
            return rounded
        slipped = _exact_indices(each(to_fmpq, samples), m) - _double_indices(rounded, m)
        return np.asarray(np.nextafter(rounded, rounded + slipped))

    def estimates(
        self, f: Integrand, randomness: Randomness, runs: int, executor: Executor | None
    ) -> Array:
        element = element_in(self.point_set, nearest_double)
        layout = Layout(runs * self.k, 1, self.group_size, self.d)
        integrals = []

        def residual_sums() -> Iterator[tuple[Block, Array]]:
            for held in pieces(self.cells.count, COEFFICIENTS_HELD // self.n0):
                job = _GroupsJob(f, element, self.cells, held, layout.block_points)
                yield from map_blocks(
                    layout, randomness.samples, job.for_block, _GroupsJob.run, executor
                )
                integrals.append(element.mean(job.coefficients).sum(axis=-1) / self.cells.count)

        means = sum_by_run(layout.runs, residual_sums()) / self.group_size
        medians = median_of_doubles(means.reshape(-1, runs, self.k))
        return np.asarray(np.sum(integrals, axis=0)[:, None] + medians)

    def replay(self, draw: Draw, arithmetic: Arithmetic) -> list[Component]:
        # The integral of g is in every group's sum, and passes through the median.
        return arithmetic.median(arithmetic.sums(self.weighted_points(draw)))

    def weighted_points(self, draw: Draw) -> WeightedPoints:
        """One weighted sum for each group, over all the nodes and then all the samples."""
        if is_symbolic(draw):
            raise BadValueError("a symbolic sample of the whole cube has no cell; give numbers")
        element, count, m = element_in(self.point_set, fmpq), self.cells.count, self.cells.m
        samples = each(to_fmpq, draw.samples).T
        indices = _exact_indices(samples, m)
        numbers, groups = _cell_numbers(indices, m), np.arange(len(indices.T)) // self.group_size
        local, share = samples * m - indices.astype(object), fmpq(1, self.group_size)

        on_basis = np.tile((element.means() / count)[:, None, None], (1, self.k, count))
        for part in pieces(len(groups), 2**16 // self.n0):
            where: Any = (slice(None), groups[part], numbers[part])
            np.subtract.at(on_basis, where, element.basis(local[:, part]) * share)
        on_nodes = element.node_weights(on_basis).transpose(1, 2, 0).reshape(self.k, -1)
        on_samples = np.where(groups == np.arange(self.k)[:, None], share, fmpq(0))

        nodes = self.cells.placement(range(count), fmpq).place(element.nodes[..., None])
        points = np.hstack([nodes.swapaxes(1, 2).reshape(self.d, -1), samples])
        is_node = np.arange(self.n) < self.n0 * count
        return WeightedPoints(points, np.hstack([on_nodes, on_samples]), is_node)


# A sample on a face between two cells belongs to the upper one, and 1 to the last.
def _exact_indices(samples: Array, m: int) -> Array:
    return each(lambda x: min(int((x * m).floor()), m - 1), samples).astype(int)


def _double_indices(samples: Array, m: int) -> Array:
    scaled = samples * m
    indices: Array = np.floor(scaled)
    on_face = indices == scaled
    if on_face.any():  # the product may have been rounded up to it
        indices[on_face] = [min(math.floor(Fraction(x) * m), m - 1) for x in samples[on_face]]
    return indices


def _cell_numbers(indices: Array, m: int) -> Array:
    numbers = indices[0]
    for index in indices[1:]:
        numbers = numbers * m + index
    return np.asarray(numbers, dtype=np.intp)


@dataclass(frozen=True, eq=False)
class _GroupsJob:
    f: Integrand
    element: Element
    cells: CubeCells
    held: range
    block_points: int

    @cached_property
    def coefficients(self) -> Array:
        """The Newton coefficients of g, of shape (n0, k, held cells)."""
        held, most = self.held, self.block_points // len(self.element.fixed_means)
        parts = (held[part.start : part.stop] for part in pieces(len(held), most))
        places = (self.cells.placement(part, nearest_double).place for part in parts)
        f_i = (partial(in_cells, self.f.doubles, place) for place in places)
        gs = [interpolate(self.element, None, on_part) for on_part in f_i]
        return np.concatenate([g.coefficients[:, :, 0] for g in gs], axis=-1)

    def for_block(self, block: Block) -> "_GroupsJob":
        return self

    def run(self, uniform: Array) -> Array:
        """The sum of f - g over the samples that fall in the held cells, for each group."""
        samples, m = uniform.reshape(len(uniform), -1), self.cells.m
        indices = _double_indices(samples, m)
        numbers = _cell_numbers(indices, m) - self.held.start
        inside: slice | Array = slice(None)
        if len(self.held) < self.cells.count:
            inside = np.flatnonzero((numbers >= 0) & (numbers < len(self.held)))
        local = samples[:, inside] * m - indices[:, inside]
        # Samples come first, since random points show best whether a callable is vectorised.
        values = self.f.doubles(samples[:, inside]) if numbers[inside].size else 0
        found = values - self.element.evaluate(self.coefficients.take(numbers[inside], -1), local)
        residuals = np.zeros((len(found), len(numbers)), found.dtype)
        residuals[:, inside] = found
        return np.asarray(residuals.reshape(len(residuals), *uniform.shape[1:3]).sum(axis=1))

"""Formula (19) on any cells: in doubles block by block, or exactly as a table of weights."""

import math
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from flint import fmpq

from refquad.exact.element import Element
from refquad.exact.points import PointSet
from refquad.exact.rationals import Array, Lift, Numeric, each, nearest_double, stacked, to_fmpq
from refquad.exact.scv import Interpolant, OnPoints, in_cells, scv
from refquad.integrands.base import Integrand
from refquad.methods.cells.cube import Cells, Placement
from refquad.methods.draw import Draw, exact_numbers, is_symbolic, nearest_doubles
from refquad.methods.interpolant import element_in, interpolate
from refquad.methods.sampling.blocks import Block, Layout, map_blocks, pieces, sum_by_run
from refquad.methods.sampling.randomness import Randomness
from refquad.methods.scheme import Arithmetic, Component, WeightedPoints
from refquad.progress import with_progress
from refquad.types import ShiftKind
from refquad.weights.surface import to_sympy

Summary = TypeVar("Summary")


class SamplePlaces(NamedTuple):
    """Where the samples of a block lie."""

    numbers: range  # of its cells
    placement: Placement
    local: Array  # (d, samples, runs, cells), in the reference cell


class Sampled(NamedTuple):
    """The values of f on one block. Values and residuals have shape (samples, k, runs, cells)."""

    g: Interpolant
    values: Array
    residuals: Array
    sizes: Numeric
    origin: SamplePlaces
    share: Array  # (k, runs), times m^d and the samples of a cell: see `Strata.results`


@dataclass(frozen=True)
class Strata:
    """Cells, nodes and a number of samples per cell: the scheme of SCV, MeshSCV and Stratified."""

    cells: Cells
    point_set: PointSet | None  # None: no control variate
    samples: int
    shift: ShiftKind = False

    @property
    def shifted(self) -> bool:
        return bool(self.shift)

    @property
    def d(self) -> int:
        return self.cells.d

    @property
    def n0(self) -> int:
        return self.point_set.n0 if self.point_set else 0

    @property
    def n(self) -> int:
        return self.cells.count * (self.n0 + self.samples)

    @property
    def samples_shape(self) -> tuple[int, ...]:
        return self.cells.count, self.samples, self.d

    @property
    def shift_shape(self) -> tuple[int, ...] | None:
        if self.shift == "cells":
            return self.cells.count, self.d
        return (self.d,) if self.shift else None

    def element(self, lift: Lift) -> Element | None:
        return element_in(self.point_set, lift) if self.point_set else None

    def doubles(self, samples: Array) -> Array:
        return nearest_doubles(samples)

    def estimates(
        self, f: Integrand, randomness: Randomness, runs: int, executor: Executor | None
    ) -> Array:
        shares = self.summaries(f, randomness, runs, attrgetter("share"), executor)
        return self.results(runs, shares)

    def results(self, runs: int, shares: Iterable[tuple[Block, Array]]) -> Array:
        """The estimates, of shape (k, runs), from the `share` of every block."""
        # Dividing earlier would change the last bit of what a seed has always given.
        return np.asarray(sum_by_run(runs, shares) / (self.cells.m**self.d * self.samples))

    def summaries(
        self,
        f: Integrand,
        randomness: Randomness,
        runs: int,
        summarise: Callable[[Sampled], Summary],
        executor: Executor | None,
    ) -> Iterator[tuple[Block, Summary]]:
        """Evaluate consecutive runs in doubles, and keep a summary of each block."""
        element = self.element(nearest_double)
        read_shifts = randomness.shifts.reader() if self.shift else None
        shift: Array | None = None
        g: Interpolant | None = None

        # The blocks of one run, or of one cell, come one after another.
        def prepare(block: Block) -> _CellsJob[Summary]:
            nonlocal shift, g
            placement = self.cells.placement(block.cells, nearest_double)
            count = len(block.cells) if self.shift == "cells" else 1  # of shifts in each run
            is_new = block.samples.start == 0 and (self.shift == "cells" or block.cells.start == 0)
            if read_shifts and is_new:
                shape = len(block.runs), count, self.d
                shift = read_shifts(math.prod(shape)).reshape(shape).transpose(2, 0, 1).copy()
            job = _CellsJob(f, element, block, placement, shift, summarise)
            if block.samples.start == 0 and len(block.samples) < self.samples:
                g = job.interpolant(job.f_i)
            return replace(job, g=g)

        layout = Layout(runs, self.cells.count, self.samples, self.d, self.n0)
        return map_blocks(layout, randomness.samples, prepare, _CellsJob.run, executor)

    def replay(self, draw: Draw, arithmetic: Arithmetic) -> list[Component]:
        return arithmetic.sums(self.weighted_points(draw))[0]

    def weighted_points(self, draw: Draw) -> WeightedPoints:
        """The run as a weighted sum of values: each cell's nodes, and then its samples."""
        lift, exact = (to_sympy, exact_numbers) if is_symbolic(draw) else (fmpq, _rationals)

        def weigh(cells: range) -> tuple[Array, Array]:
            own, shift = slice(cells.start, cells.stop), draw.shift
            if shift is not None:
                shift = exact(shift[own] if self.shift == "cells" else shift[None]).T
            return self._weigh(cells, exact(draw.samples[own]).T, shift, lift)

        parts = list(pieces(self.cells.count, 2**16 // (self.samples * max(self.n0, 1))))
        points, weights = zip(*map(weigh, with_progress(parts, "weighing")), strict=True)
        is_node = np.tile(np.arange(self.n0 + self.samples) < self.n0, self.cells.count)
        return WeightedPoints(np.hstack(points), np.hstack(weights)[None], is_node)

    def _weigh(
        self, cells: range, uniform: Array, shift: Array | None, lift: Lift
    ) -> tuple[Array, Array]:
        """The points of some cells, and their weights.

        (19) is linear in f. So the weight of a point is its result for a function that is 1 at that
        point and 0 at all the others. Each cell is taken as a run of its own, to keep them apart.
        """
        element, placement = self.element(lift), self.cells.placement(cells, lift)
        local, sizes = placement.fold(uniform), np.reshape(placement.sizes, (-1, 1))

        def share(values: Array, g: Interpolant) -> Array:
            return scv(lambda _: values, lambda _: g, local[..., None], sizes, self.cells.m).share

        one_sample = stacked([[[[lift(fmpq(int(j == 0)))]]] for j in range(self.samples)])
        of_sample = share(one_sample, Interpolant(None))
        points, weights = [placement.place(local)], [np.broadcast_to(of_sample, local.shape[1:])]
        if element:
            basis = _NewtonBasis.at(element, local, shift)
            on_basis = share(np.zeros(one_sample.shape, object), basis) / basis.scales[:, None]
            weights.insert(0, element.node_weights(on_basis))
            nodes = element.nodes[..., None] if shift is None else element.nodes_at(shift)
            points.insert(0, placement.place(nodes))
        by_cell = np.concatenate(points, axis=1).swapaxes(1, 2)
        return by_cell.reshape(self.d, -1), np.concatenate(weights).T.ravel()


@dataclass(frozen=True, eq=False, kw_only=True)
class _NewtonBasis(Interpolant):
    """The interpolant whose components are the Newton polynomials, each times an integer scale."""

    scales: Array
    at_samples: Array

    @classmethod
    def at(cls, element: Element, samples: Array, shift: Array | None) -> "_NewtonBasis":
        basis, scales = element.scaled_basis(samples, shift)
        basis[:, -1] += 0 * element.knots[0]  # so that a sum of integers is divided exactly
        return cls(element, shift=shift, scales=scales, at_samples=basis.swapaxes(0, 1)[..., None])

    def means(self) -> Numeric:
        assert self.element is not None
        means = self.element.means(self.shift).reshape(len(self.scales), -1, 1)
        return means * self.scales[:, None, None]

    def __call__(self, local: Array) -> Numeric:
        return self.at_samples


def _rationals(numbers: Array) -> Array:
    return each(to_fmpq, numbers)


@dataclass(frozen=True, eq=False)
class _CellsJob(Generic[Summary]):
    """What a worker needs for one block."""

    f: Integrand
    element: Element | None
    block: Block
    placement: Placement
    shift: Array | None
    summarise: Callable[[Sampled], Summary]
    g: Interpolant | None = None  # given, where several blocks share a cell

    def f_i(self, local: Array) -> Array:
        return in_cells(self.f.doubles, self.placement.place, local)

    def interpolant(self, f_i: OnPoints) -> Interpolant:
        return self.g or interpolate(self.element, self.shift, f_i)

    def run(self, uniform: Array) -> Summary:
        local, sizes = self.placement.fold(uniform), self.placement.sizes
        total, g, values, residuals = scv(self.f_i, self.interpolant, local, sizes, 1)
        share = total * len(self.block.samples)  # a block may hold only some of a cell's samples
        origin = SamplePlaces(self.block.cells, self.placement, local)
        return self.summarise(Sampled(g, values, residuals, sizes, origin, share))

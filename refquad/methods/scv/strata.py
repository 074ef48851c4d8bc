"""Stratified control variates on any cells: formula (19) of the paper.

In each cell, f is interpolated by a polynomial g. The cell's estimate is the exact mean of g plus
the mean of the residual f - g at random samples, and the rule sums these over the cells.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from flint import fmpq

from refquad.exact.element import Element
from refquad.exact.points import PointSet
from refquad.exact.rationals import Array, Lift, Numeric, each, nearest_double, to_fmpq, to_sympy
from refquad.integrands.base import Integrand
from refquad.methods.cells.cube import Cells, Placement
from refquad.methods.draw import Draw, exact_numbers, is_symbolic, nearest_doubles
from refquad.methods.interpolant import Interpolant, element_in, values_in_cells
from refquad.methods.sampling.blocks import Block, Layout, map_blocks, pieces, sum_by_run
from refquad.methods.sampling.randomness import Randomness
from refquad.methods.scheme import Arithmetic, Component, WeightedPoints
from refquad.progress import with_progress

Summary = TypeVar("Summary")


def cell_estimates(a: Numeric, residuals: Array) -> Numeric:
    """Each cell's estimate of the mean of f: the term in brackets in (19).

    It is the mean `a` of the cell's interpolant g, plus the average of the residuals f - g over the
    samples, which run along axis 0.

    The rule is the sum of these, each times its cell's volume, m^-d on the unit cube.
    """
    return a + residuals.sum(axis=0) / len(residuals)


class Origin(NamedTuple):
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
    origin: Origin | None = None  # known to the runs in doubles

    @property
    def d(self) -> int:
        assert self.origin is not None
        return len(self.origin.local)

    @property
    def numbers(self) -> range:
        """The numbers of the block's cells."""
        assert self.origin is not None
        return self.origin.numbers

    def points(self, samples: Sequence[int], cells: Sequence[int]) -> list[tuple[float, ...]]:
        """Where some samples of the block's first run, each in its cell, lie in the domain."""
        assert self.origin is not None
        points = self.origin.placement.place(self.origin.local.take(samples, axis=1))
        return [tuple(points[:, i, 0, cell].tolist()) for i, cell in enumerate(cells)]

    def total(self) -> Array:
        """The block's share of the estimate, of shape (k, runs), before division by `divisor`."""
        estimates = cell_estimates(self.g.means(), self.residuals)
        return np.asarray((estimates * self.sizes).sum(axis=-1) * len(self.residuals))


@dataclass(frozen=True)
class Strata:
    """Cells, nodes and a number of samples per cell: the scheme of SCV, MeshSCV and Stratified."""

    cells: Cells
    point_set: PointSet | None  # None: no control variate
    samples: int
    shifted: bool = False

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
    def divisor(self) -> int:
        """The number by which the sum of the blocks' totals is divided to give the estimate."""
        return int(self.cells.m**self.d * self.samples)

    @property
    def samples_shape(self) -> tuple[int, ...]:
        return self.cells.count, self.samples, self.d

    @property
    def shift_shape(self) -> tuple[int, ...] | None:
        return (self.d,) if self.shifted else None

    def element(self, lift: Lift) -> Element | None:
        return element_in(self.point_set, lift) if self.point_set else None

    def doubles(self, samples: Array) -> Array:
        return nearest_doubles(samples)

    def estimates(
        self, f: Integrand, randomness: Randomness, runs: int, executor: Executor | None
    ) -> Array:
        totals = self.summaries(f, randomness, runs, Sampled.total, executor)
        return sum_by_run(runs, totals) / self.divisor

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
        read_shifts = randomness.shifts.reader() if self.shifted else None
        shift: Array | None = None
        g: Interpolant | None = None

        # The blocks of one run, or of one cell, come one after another.
        def prepare(block: Block) -> _Job[Summary]:
            nonlocal shift, g
            placement = self.cells.placement(block.cells, nearest_double)
            if read_shifts and block.cells.start == block.samples.start == 0:
                shift = read_shifts(len(block.runs) * self.d).reshape(-1, self.d).T[..., None]
            if block.samples.start == 0 and len(block.samples) < self.samples:
                g = Interpolant.of(f.doubles, element, placement, shift)
            return _Job(f, element, block.cells, placement, shift, g, summarise)

        layout = Layout(runs, self.cells.count, self.samples, self.d, self.n0)
        return map_blocks(layout, randomness.samples, prepare, _Job.run, executor)

    def replay(self, draw: Draw, arithmetic: Arithmetic) -> list[Component]:
        return arithmetic.sums(self.weighted_points(draw))[0]

    def weighted_points(self, draw: Draw) -> WeightedPoints:
        """The run as a weighted sum of values: each cell's nodes, and then its samples."""
        lift, exact = (to_sympy, exact_numbers) if is_symbolic(draw) else (fmpq, _rationals)
        shift = None if draw.shift is None else exact(draw.shift)[:, None]
        parts = list(pieces(self.cells.count, 2**16 // (self.samples * max(self.n0, 1))))
        points, weights = zip(
            *(
                self._weigh(part, exact(draw.samples[part.start : part.stop]).T, shift, lift)
                for part in with_progress(parts, "weighing")
            ),
            strict=True,
        )
        is_node = np.tile(np.arange(self.n0 + self.samples) < self.n0, self.cells.count)
        return WeightedPoints(np.hstack(points), np.hstack(weights)[None], is_node)

    def _weigh(
        self, cells: range, uniform: Array, shift: Array | None, lift: Lift
    ) -> tuple[Array, Array]:
        """The points of some cells, and their weights.

        The estimate is linear in f. So the weight of a point is the estimate for a function that is
        1 at that point and 0 at all the others.
        """
        element, placement = self.element(lift), self.cells.placement(cells, lift)
        local = placement.fold(uniform)
        one_sample = np.array([lift(fmpq(int(j == 0))) for j in range(self.samples)], dtype=object)
        weights = [np.full(local.shape[1:], cell_estimates(0, one_sample), object)]
        points = [placement.place(local)]
        if element:
            weights.insert(0, element.node_weights(_on_basis(element, local, shift)))
            points.insert(0, placement.place(element.nodes_at(shift).reshape(self.d, -1, 1)))
        volumes = placement.sizes / self.cells.m**self.d
        by_cell = np.concatenate(points, axis=1).swapaxes(1, 2)
        return by_cell.reshape(self.d, -1), (np.concatenate(weights) * volumes).T.ravel()


def _on_basis(element: Element, local: Array, shift: Array | None) -> Array:
    """How each Newton coefficient of the interpolant enters a cell's estimate.

    Let the interpolant be the basis polynomial N_a, and let f be 0 at the samples. The estimate is
    then the exact mean of N_a minus its average over the samples.
    """
    basis, units = element.scaled_basis(local, shift)
    basis[:, -1] += 0 * element.knots[0]  # so that a sum of integers is divided exactly
    means = element.means(shift).reshape(-1, 1) * -units[:, None]
    return np.asarray(cell_estimates(means, basis.swapaxes(0, 1)) / -units[:, None])


def _rationals(numbers: Array) -> Array:
    return each(to_fmpq, numbers)


@dataclass(frozen=True, eq=False)
class _Job(Generic[Summary]):
    """What a worker needs for one block."""

    f: Integrand
    element: Element | None
    numbers: range
    placement: Placement
    shift: Array | None
    g: Interpolant | None  # given, where several blocks share a cell
    summarise: Callable[[Sampled], Summary]

    def run(self, uniform: Array) -> Summary:
        local = self.placement.fold(uniform)
        values = values_in_cells(self.f.doubles, self.placement, local)
        g = self.g or Interpolant.of(self.f.doubles, self.element, self.placement, self.shift)
        residuals, origin = g.residuals(values, local), Origin(self.numbers, self.placement, local)
        return self.summarise(Sampled(g, values, residuals, self.placement.sizes, origin))

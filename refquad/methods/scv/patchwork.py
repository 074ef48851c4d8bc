"""The rule (19) on a partition whose cells differ in their order and their number of samples."""

import itertools
import math
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from refquad.exact.rationals import Array
from refquad.integrands.base import Integrand
from refquad.methods.draw import Draw, nearest_doubles
from refquad.methods.sampling.blocks import Block, sum_by_run
from refquad.methods.sampling.randomness import Randomness
from refquad.methods.scheme import Arithmetic, Component, WeightedPoints
from refquad.methods.scv.strata import Strata
from refquad.progress import with_progress


@dataclass(frozen=True, eq=False)
class Patchwork:
    """The sum of several schemes with fixed nodes, each on some of the cells.

    A draw lists the samples of one part after those of another, in shape (samples, d).
    """

    parts: tuple[Strata, ...]
    shift_shape: None = None

    @property
    def d(self) -> int:
        return self.parts[0].d

    @property
    def n(self) -> int:
        return sum(part.n for part in self.parts)

    @property
    def n0(self) -> int:
        """The nodes of a sample's cell, on average. It measures the work for each sample."""
        work = sum(part.n0 * part.cells.count * part.samples for part in self.parts)
        return -(-work // self.samples_shape[0])

    @property
    def samples_shape(self) -> tuple[int, ...]:
        return sum(part.cells.count * part.samples for part in self.parts), self.d

    def doubles(self, samples: Array) -> Array:
        return nearest_doubles(samples)

    def with_randomness(
        self, randomness: Randomness, run: int = 0
    ) -> Iterator[tuple[Strata, Randomness]]:
        """Each part, with its own stretch of the run's random numbers."""
        start = run * math.prod(self.samples_shape)
        for part in with_progress(self.parts, "parts"):
            count = math.prod(part.samples_shape)
            yield part, randomness._replace(samples=randomness.samples.window(start, count))
            start += count

    def estimates(
        self, f: Integrand, randomness: Randomness, runs: int, executor: Executor | None
    ) -> Array:
        shares = (
            (Block(range(run, run + 1), range(0), range(0)), part.estimates(f, own, 1, executor))
            for run in range(runs)
            for part, own in self.with_randomness(randomness, run)
        )
        return sum_by_run(runs, shares)

    def replay(self, draw: Draw, arithmetic: Arithmetic) -> list[Component]:
        return arithmetic.sums(self.weighted_points(draw))[0]

    def weighted_points(self, draw: Draw) -> WeightedPoints:
        ends = itertools.accumulate(part.cells.count * part.samples for part in self.parts)
        runs = [
            part.weighted_points(Draw(samples.reshape(part.samples_shape)))
            for part, samples in zip(self.parts, np.split(draw.samples, list(ends)), strict=False)
        ]
        return WeightedPoints(*(np.hstack(column) for column in zip(*runs, strict=True)))

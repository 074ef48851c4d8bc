"""One run in doubles, with a standard error and an interval estimated from its residuals."""

import math
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, partial

import numpy as np
from flint import arb

from refquad.exact.rationals import Array, to_fmpq
from refquad.integrands.base import Integrand
from refquad.integration.estimation import constants as tuned
from refquad.integration.estimation.evidence import Evidence, evidence_of
from refquad.integration.estimation.neighbours import Neighbours, profiles
from refquad.integration.estimation.slivers import probe_faces
from refquad.integration.estimation.survey import Survey, survey_of
from refquad.integration.estimation.suspects import Suspect, signs_of, suspects_at, with_probes
from refquad.integration.goal import Goal
from refquad.methods.cells.cube import CubeCells
from refquad.methods.cells.mesh import MeshCells
from refquad.methods.sampling.blocks import Block
from refquad.methods.sampling.randomness import Randomness
from refquad.methods.scv.strata import Sampled, Strata
from refquad.rigorous.balls import working_precision
from refquad.rigorous.boxes import Box, unit_box

_FACES_DOMINATE = 4  # the factor by which jumps must widen the interval, for faces to be probed


@dataclass(frozen=True)
class Estimate:
    """The result of one run in doubles. Each array has one entry for each component."""

    value: Array
    stderr: Array
    sampling: Array  # the half-width of the interval that is due to sampling
    rounding: Array  # and that due to rounding
    is_flat: Array  # f had the same value at every sample
    is_zero: Array  # and that value was 0
    suspects: tuple[Suspect | None, ...]  # features that put the interval in doubt
    probes: int = 0  # the values of f that were spent beside the faces


def half_width(stderr: Array, freedom: Iterable[int], largest: Array, delta: Fraction) -> Array:
    """Student's half-width, joined with a term for what too few samples met to show its variance.

    That term is what a region without samples would hide. `largest` is the residual there, times
    the weight of one sample.
    """
    quantiles = [student(degrees, delta) for degrees in freedom]
    return np.asarray(np.hypot(stderr * quantiles, largest * may_stay_empty(delta)))


def rounding_of(evidence: Evidence, f: Integrand, survey: Survey | None) -> Array:
    """The allowance for rounding: in the rule, or within a formula if that loses more."""
    loss = survey.loss(f, evidence.samples) if survey else 0
    return np.asarray(np.maximum(tuned.ROUNDING_UNITS * f.resolution, loss) * evidence.magnitude)


def may_stay_empty(delta: Fraction) -> float:
    """A region in which so many samples are expected has none with probability delta/2."""
    return math.log(2 * delta.denominator) - math.log(delta.numerator)


class Collector:
    """Runs schemes block by block, and keeps of them what does not grow with n."""

    def __init__(self, grid: CubeCells | None = None, survey: Survey | None = None) -> None:
        """On a grid, neighbours are compared, and the interpolants meet the survey's probes."""
        self._grid, self._survey = grid, survey
        self.neighbours = Neighbours(grid) if grid and grid.m > 1 else None
        self.at_probes: Array = np.zeros((1, 1))  # the residuals, of shape (k, probes)
        self.evidence: Evidence

    def run(
        self, strata: Strata, f: Integrand, randomness: Randomness, executor: Executor | None
    ) -> Array:
        """The value of one run of the scheme, of shape (k, 1)."""
        summarise = partial(_summarise, strata, self._grid, self._survey)

        def shares() -> Iterator[tuple[Block, Array]]:
            for block, summary in strata.summaries(f, randomness, 1, summarise, executor):
                share, evidence, by_cell, at_probes = summary
                is_first = not hasattr(self, "evidence")
                self.evidence = evidence if is_first else self.evidence.join(evidence)
                self.at_probes = np.fmax(self.at_probes, at_probes)
                if self.neighbours and by_cell is not None:
                    self.neighbours.add(block.cells, by_cell, self.evidence.worst.cell)
                yield block, share

        with np.errstate(all="ignore"):  # an overflow is refused where the run is summed
            return strata.results(1, shares())


def _summarise(
    strata: Strata, grid: CubeCells | None, survey: Survey | None, block: Sampled
) -> tuple[Array, Evidence, Array | None, Array]:
    evidence, heights = evidence_of(block, strata)
    by_cell = profiles(block, strata.d, heights) if grid and grid.m > 1 else None
    at_probes = survey.residuals(block, grid) if survey and grid else np.zeros(1)
    return block.share, evidence, by_cell, at_probes


@np.errstate(all="ignore")
def estimate(
    strata: Strata,
    f: Integrand,
    randomness: Randomness,
    delta: Fraction,
    executor: Executor | None,
    goal: Goal | None = None,
) -> Estimate:
    """If only jumps between cells keep the run from the goal, f is probed beside their faces."""
    grid = strata.cells if isinstance(strata.cells, CubeCells) else None
    survey = survey_of(f, _box_around(strata))
    collector = Collector(grid, survey)
    value = collector.run(strata, f, randomness, executor)[:, 0]
    evidence, neighbours, worst = collector.evidence, collector.neighbours, collector.evidence.worst

    s = strata.point_set.s if strata.point_set else 0
    signs = signs_of(evidence, neighbours, s, f.resolution)
    if survey:
        signs = with_probes(signs, evidence, survey, collector.at_probes, may_stay_empty(delta))
    residual, is_suspect, may_diverge = signs
    rounding = rounding_of(evidence, f, survey)

    # A few cells may carry all of the variance: the formula of Welch and Satterthwaite.
    freedom = np.nan_to_num((evidence.stderr / evidence.uncertainty) ** 4 + 1e-9, nan=1)
    degrees = np.clip(freedom, 1, tuned.MOST_FREEDOM).astype(int).tolist()

    def width_with(jump: Array | float) -> Array:
        return half_width(evidence.stderr, degrees, np.fmax(residual, jump) * worst.weight, delta)

    sampling, probes = width_with(neighbours.jump if neighbours else 0), 0
    if goal and grid and neighbours:
        allowed = goal.at(value)
        is_kept_off = (sampling + rounding > allowed) & (sampling > _FACES_DOMINATE * width_with(0))
        if is_kept_off.any():
            jump, tol = neighbours.jump, allowed[is_kept_off].min()
            beside, unseen, probes = probe_faces(strata, grid, f, randomness, executor, jump, tol)
            sampling = width_with(beside)
            rounding = np.where(beside < jump, np.maximum(rounding, unseen), rounding)

    # The box around a mesh may hold a pole that the mesh does not.
    suspects = suspects_at(worst.point, is_suspect, may_diverge, survey if grid else None)
    is_zero = evidence.is_flat & (evidence.extremes[:, 0] == 0)
    return Estimate(
        value, evidence.stderr, sampling, rounding, evidence.is_flat, is_zero, suspects, probes
    )


def _box_around(strata: Strata) -> Box:
    cells = strata.cells
    if isinstance(cells, MeshCells):
        return tuple((min(axis), max(axis)) for axis in cells.vertices.T)
    assert isinstance(cells, CubeCells)
    sides = zip(*cells.box, strict=True) if cells.box else unit_box(cells.d)
    return tuple((min(side), max(side)) for side in sides)


@lru_cache(maxsize=4096)
def student(freedom: int, delta: Fraction) -> float:
    """Student's quantile: the t at which P(|T| > t) = delta, by bisection on log t."""
    low, high, aim = -40.0, 700.0, to_fmpq(delta)
    with working_precision(256):
        while high - low > 1e-6:
            middle = (low + high) / 2
            x = freedom / (freedom + arb(2 * middle).exp())
            tail = x.beta_lower(arb(freedom) / 2, 0.5, regularized=True)
            low, high = (low, middle) if tail < aim else (middle, high)
    return math.exp(high)

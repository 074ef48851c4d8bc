"""One run in doubles, with a standard error and an interval estimated from its residuals."""

import math
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, partial, reduce

import numpy as np
from flint import arb, fmpq

from refquad.exact.rationals import Array, nearest_double
from refquad.integrands.base import Integrand
from refquad.integration.estimation.cuts import Ends, ends_of, without_breaks
from refquad.integration.estimation.faces import Seams, face_values, grid_of
from refquad.integration.estimation.slivers import probe_faces
from refquad.integration.estimation.spread import Spread, spread_of
from refquad.integration.estimation.suspects import Suspect
from refquad.methods.cells.cube import CubeCells
from refquad.methods.sampling.blocks import Block, sum_by_run
from refquad.methods.sampling.randomness import Randomness
from refquad.methods.scv.strata import Sampled, Strata
from refquad.rigorous.balls import working_precision

# Rounding is allowed this many units in the last place of the terms that are summed.
_ROUNDING_UNITS = 16
_MOST_FREEDOM = 1000  # beyond this, Student's quantiles barely move
_FACES_DOMINATE = 4  # a factor that the disagreement of a smooth function's interpolants lacks


@dataclass(frozen=True)
class Estimate:
    """The result of one run in doubles. Each field has one entry for each component."""

    value: Array
    stderr: Array
    sampling: Array  # the half-width of the interval that is due to sampling
    rounding: Array  # and that due to rounding
    is_flat: Array  # f had the same value at every sample
    is_zero: Array  # and that value was 0
    suspects: tuple[Suspect | None, ...]  # features that put the interval in doubt


def estimate(
    strata: Strata,
    f: Integrand,
    randomness: Randomness,
    delta: Fraction,
    executor: Executor | None,
    tol: float = math.inf,
) -> Estimate:
    """If only jumps between the cells keep the run from `tol`, f is probed beside their faces."""
    grid = grid_of(strata.cells)
    seams = Seams(grid) if grid else None
    spreads: list[Spread] = []  # of all blocks but the last, and of the last

    def totals() -> Iterator[tuple[Block, Array]]:
        summaries = strata.summaries(f, randomness, 1, partial(_summarise, f, grid), executor)
        before = None
        for block, (total, spread, faces, ends) in summaries:
            if before and ends:
                spreads[-1], spread = (
                    without_breaks(x, before, ends) for x in (spreads[-1], spread)
                )
            spreads[:] = [reduce(Spread.join, spreads), spread] if spreads else [spread]
            before = ends
            if seams and faces is not None and block.samples.start == 0:
                seams.add(block.cells, faces)
            yield block, total

    divisor = float(strata.divisor)
    with np.errstate(all="ignore"):  # an overflow is refused where the run is summed
        value = sum_by_run(1, totals())[:, 0] / divisor
        spread = reduce(Spread.join, spreads)
        half_width = partial(_half_width, spread, delta)
        jump = seams.largest * abs(nearest_double(seams.grid.volume)) if seams else np.zeros(1)
        stderr, sampling = spread.deviation / divisor, half_width(jump) / divisor
        rounding = _ROUNDING_UNITS * f.resolution * spread.magnitude / divisor
        if grid and tol < math.inf:
            without_jumps = half_width(0 * jump) / divisor
            if ((sampling + rounding > tol) & (sampling / _FACES_DOMINATE > without_jumps)).any():
                beside, unseen = probe_faces(strata, grid, f, randomness, executor, jump, tol)
                sampling = half_width(beside) / divisor
                rounding = np.where(beside < jump, np.maximum(rounding, unseen), rounding)
    suspects = tuple(
        suspect if suspect and suspect.weight > deviation else None
        for suspect, deviation in zip(spread.suspects, spread.deviation, strict=True)
    )
    return Estimate(
        value,
        stderr,
        sampling,
        rounding,
        spread.is_flat,
        spread.is_flat & (spread.first_value == 0),
        suspects,
    )


def _summarise(
    f: Integrand, grid: CubeCells | None, block: Sampled
) -> tuple[Array, Spread, list[Array] | None, Ends | None]:
    # A callable's resolution is known only once it has been evaluated.
    spread = spread_of(block, grid, f.resolution)
    return block.total(), spread, face_values(block, grid), ends_of(block, grid)


def _half_width(spread: Spread, delta: Fraction, jump: Array) -> Array:
    """Student's half-width, joined with a term for what too few samples met to show its variance.

    A region where ln(2/delta) samples are expected stays empty with probability delta/2. The
    second term is what it would hide if the residual there were as large as the largest one seen.
    A jump between two cells counts as a residual.
    """
    # A few cells may carry all of the variance, so the degrees of freedom are those of the Welch-
    # Satterthwaite formula.
    degrees = [
        int(min(root**4 + 1e-9, _MOST_FREEDOM)) if 1 < root < math.inf else 1
        for root in (spread.deviation / spread.uncertainty).tolist()
    ]
    numerator, denominator = delta.as_integer_ratio()  # a Fraction is slow to look up
    quantiles = [_student(freedom, numerator, denominator) for freedom in degrees]
    expected = math.log(2 * denominator) - math.log(numerator)
    largest = np.maximum(spread.largest, jump)
    return np.asarray(np.hypot(spread.deviation * quantiles, largest * expected))


@lru_cache(maxsize=4096)
def _student(freedom: int, numerator: int, denominator: int) -> float:
    """Student's quantile: the t at which P(|T| > t) is the fraction, by bisection on log t."""
    low, high, delta = -40.0, 700.0, fmpq(numerator, denominator)
    with working_precision(256):
        while high - low > 1e-6:
            middle = (low + high) / 2
            x = freedom / (freedom + arb(2 * middle).exp())
            tail = x.beta_lower(arb(freedom) / 2, 0.5, regularized=True)
            low, high = (low, middle) if tail < delta else (middle, high)
    return math.exp(high)

"""One run in doubles, with a standard error and an interval estimated from its residuals."""

import math
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np
from flint import arb

from refquad.exact.element import Element
from refquad.exact.indices import multi_indices
from refquad.exact.rationals import Array, to_fmpq
from refquad.integrands.base import Integrand
from refquad.methods.sampling.blocks import Block, sum_by_run
from refquad.methods.sampling.randomness import Randomness
from refquad.methods.scv.strata import Sampled, Strata
from refquad.rigorous.balls import working_precision

# Rounding is allowed this many units in the last place of the terms that are summed.
_ROUNDING_UNITS = 16
_MOST_FREEDOM = 1000  # beyond this, Student's quantiles barely move


@dataclass(frozen=True)
class Estimate:
    """The result of one run in doubles. Each field has one entry for each component."""

    value: Array
    stderr: Array
    sampling: Array  # the half-width of the interval that is due to sampling
    rounding: Array  # and that due to rounding
    is_flat: Array  # f had the same value at every sample
    is_zero: Array  # and that value was 0


class _Spread(NamedTuple):
    """How much the residuals of some cells vary, on the scale of `Sampled.total`.

    The fields are norms and not sums of squares, since squares may overflow.
    """

    deviation: Array
    uncertainty: Array  # the fourth root of sum(variance^2 / its degrees of freedom)
    magnitude: Array
    first_value: Array
    is_flat: Array

    def join(self, other: "_Spread") -> "_Spread":
        return _Spread(
            np.hypot(self.deviation, other.deviation),
            _norm(np.stack([self.uncertainty, other.uncertainty], -1), 4),
            self.magnitude + other.magnitude,
            self.first_value,
            self.is_flat & other.is_flat & (self.first_value == other.first_value),
        )


def estimate(
    strata: Strata, f: Integrand, randomness: Randomness, delta: Fraction, executor: Executor | None
) -> Estimate:
    spreads: list[_Spread] = []

    def totals() -> Iterator[tuple[Block, Array]]:
        for block, (total, spread) in strata.summaries(f, randomness, 1, _summarise, executor):
            spreads[:] = [reduce(_Spread.join, [*spreads, spread])]
            yield block, total

    value = sum_by_run(1, totals())[:, 0] / strata.divisor
    deviation, uncertainty, magnitude, first_value, is_flat = spreads[0]
    # A few cells may carry all of the variance, so the degrees of freedom are those of the Welch-
    # Satterthwaite formula.
    freedom = (deviation / np.where(uncertainty > 0, uncertainty, 1)) ** 4
    quantiles = [_student(int(np.clip(nu + 1e-9, 1, _MOST_FREEDOM)), delta) for nu in freedom]
    stderr = deviation / strata.divisor
    rounding = _ROUNDING_UNITS * f.resolution * magnitude / strata.divisor
    sampling = np.where(stderr > 0, quantiles, 0) * stderr
    return Estimate(value, stderr, sampling, rounding, is_flat, is_flat & (first_value == 0))


def _summarise(block: Sampled) -> tuple[Array, _Spread]:
    residuals, values, samples = block.residuals[:, :, 0], block.values[:, :, 0], len(block.values)
    # One sample gives no sample variance. Its squared residual overestimates the variance on
    # average, and stands in for it.
    centred = residuals - residuals.mean(axis=0) if samples > 1 else residuals
    freedom, size = max(samples - 1, 1), abs(block.sizes)
    by_cell = _norm(np.moveaxis(centred, 0, -1), 2) * size * math.sqrt(samples / freedom)
    terms = (abs(values).sum(axis=0) * size).sum(axis=-1)
    if block.g.element:
        newton_terms = (abs(block.g.coefficients[:, :, 0]) * size).sum(axis=-1)
        terms += samples * (newton_terms * _basis_sizes(block.g.element)).sum(axis=0)
    first = values[0, :, 0]
    is_flat = (values == first[:, None]).all(axis=(0, -1))
    uncertainty = _norm(by_cell, 4) / freedom**0.25
    return block.total(), _Spread(_norm(by_cell, 2), uncertainty, terms, first, is_flat)


@lru_cache(maxsize=8)
def _basis_sizes(element: Element) -> Array:
    """About the largest |N_a| on the cell: in Leja order, it peaks at the a-th node."""
    powers = np.array(list(multi_indices(len(element.knots), len(element.nodes))))
    peaks = [abs(np.prod(z - element.knots[:k])) for k, z in enumerate(element.knots)]
    return np.asarray(np.take(peaks, powers).prod(axis=1, keepdims=True))


def _norm(values: Array, p: int) -> Array:
    """The p-norm along the last axis."""
    sizes = abs(values)
    largest = sizes.max(axis=-1, keepdims=True)
    squares = np.square(sizes / np.where(largest > 0, largest, 1))
    return np.asarray(largest[..., 0] * (squares if p == 2 else squares**2).sum(axis=-1) ** (1 / p))


@lru_cache(maxsize=4096)
def _student(freedom: int, delta: Fraction) -> float:
    """Student's quantile: the t with P(|T| > t) = delta, by bisection on its logarithm."""
    low, high = -40.0, 700.0
    with working_precision(256):
        while high - low > 1e-6:
            middle = (low + high) / 2
            x = freedom / (freedom + arb(2 * middle).exp())
            tail = x.beta_lower(arb(freedom) / 2, 0.5, regularized=True)
            low, high = (low, middle) if tail < to_fmpq(delta) else (middle, high)
    return math.exp(high)

"""The final run of an adaptive rule, with an interval from its samples and from the pilot."""

import math
from collections.abc import Iterator
from concurrent.futures import Executor
from fractions import Fraction
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from refquad.exact.rationals import Array
from refquad.integration.adaptive.leaves import Leaves
from refquad.integration.adaptive.values import CountedValues, Sidestepping
from refquad.integration.estimation.run import Estimate
from refquad.methods.sampling.blocks import Block, sum_by_run
from refquad.methods.sampling.randomness import Randomness
from refquad.methods.scv.patchwork import Patchwork
from refquad.methods.scv.strata import Sampled

_ROUNDING_UNITS = 16  # in the last place of f's values, and of the points
# Within two doubles of a singularity t^-a lies 2/(1 - a) times f there, in units of their spacing.
_UNRESOLVED = 64
_SLOW_FALL = 5  # a logarithmic singularity falls more slowly than any power
_SURPRISE = 8  # the factor by which the samples may exceed what the pilot foresaw


class Forecast(NamedTuple):
    """What the pilot expects of the final run, for each component."""

    deviation: Array
    hidden: Array  # what unresolved cells may be out by, however many samples they get
    unresolved: Array  # what doubles cannot resolve, however small the cells are
    rounding: Array

    @classmethod
    def of(
        cls, leaves: Leaves, deviations: Array, samples: Array, values: CountedValues
    ) -> "Forecast":
        boxes, found = leaves
        errors, grain = deviations * boxes.volumes, boxes.graininess.sum(axis=0)
        masses = found.size * boxes.volumes
        # Where the interpolant explains little of f, a singularity may lie between the points.
        heights = np.minimum(np.minimum(found.peak, found.extent), 8 * deviations)
        spikes = (
            boxes.volumes * heights * (found.peak > found.extent / 8) * values.is_spiky[:, None]
        )
        hidden = np.maximum(np.hypot.reduce(errors * found.is_singular, axis=1), spikes.max(axis=1))
        # Where the masses fall slowly towards a singularity, continue their series.
        before, last = mass_by_thirds(leaves)
        ratio = np.minimum(last / np.where(before > 0, before, np.inf), 0.75)
        beyond = last * ratio / (1 - ratio) * _SLOW_FALL * found.is_singular.any(axis=1)
        within = (_UNRESOLVED * grain * boxes.volumes * found.peak).sum(
            axis=1, where=grain > 2**-30
        )
        return cls(
            np.hypot.reduce(errors / np.sqrt(samples), axis=1),
            hidden,
            np.maximum(within, beyond),
            (masses * (_ROUNDING_UNITS * values.resolution + 2 * np.minimum(grain, 2**-30))).sum(
                axis=1
            ),
        )

    def half_width(self, delta: Fraction) -> Array:
        """But for rounding."""
        hidden = min(_quantile(delta), 3) * self.hidden  # a bound on a size, with no normal tail
        return np.asarray(_quantile(delta) * self.deviation + hidden + self.unresolved)


def mass_by_thirds(leaves: Leaves) -> Array:
    """The integral of |f| over the boxes in the middle third of the depths, and in the deepest."""
    depths, masses = leaves.depths, leaves.findings.size * leaves.boxes.volumes
    third = np.ceil(3 * depths / (depths.max() + 1e-9))
    return np.stack([masses[:, third == which].sum(axis=1) for which in (2, 3)])


class _Summary(NamedTuple):
    """Of one block, by component."""

    total: Array
    deviation: Array
    largest: Array  # residual, times its cell's volume
    least_value: Array
    greatest_value: Array


def final_run(
    scheme: Patchwork,
    values: CountedValues,
    forecast: Forecast,
    randomness: Randomness,
    delta: Fraction,
    executor: Executor | None,
) -> tuple[Estimate, bool]:
    """The run, and whether its samples met something that the pilot had not."""
    f, zeros = Sidestepping(values.f), np.zeros_like(forecast.deviation)
    deviation, largest, is_flat = zeros, zeros, values.is_flat.copy()

    def shares() -> Iterator[tuple[Block, Array]]:
        nonlocal deviation, largest, is_flat
        for part, own in scheme.with_randomness(randomness):
            summaries = list(part.summaries(f, own, 1, _summarise, executor))  # type: ignore[arg-type]
            for _, one in summaries:
                deviation = np.hypot(deviation, one.deviation / part.divisor)
                largest = np.maximum(largest, one.largest / part.divisor)
                is_flat &= (one.least_value == values.first) & (one.greatest_value == values.first)
            total = sum_by_run(1, ((block, one.total) for block, one in summaries))
            yield Block(range(1), range(0), range(0)), total / part.divisor

    value = sum_by_run(1, shares())[:, 0]
    # Few samples may all miss a sliver that a probe has seen, so the larger deviation counts. A
    # region where ln(2/delta) samples are expected may stay empty, and hide the largest residual.
    cautious = forecast._replace(deviation=np.maximum(deviation, forecast.deviation))
    expected = math.log(2 * delta.denominator) - math.log(delta.numerator)
    sampling = np.hypot(cautious.half_width(delta), expected * largest)
    foreseen = forecast.deviation + forecast.hidden + forecast.unresolved + forecast.rounding
    found = Estimate(
        value, deviation, sampling, forecast.rounding, is_flat, is_flat & (values.first == 0), ()
    )
    return found, bool((deviation > _SURPRISE * foreseen).any())


def _summarise(block: Sampled) -> _Summary:
    residuals, values = block.residuals[:, :, 0], block.values[:, :, 0]
    count, sizes = len(residuals), abs(residuals - residuals.mean(axis=0)) * abs(block.sizes)
    largest = sizes.max(axis=(0, 2))
    squares = np.square(sizes / np.where(largest > 0, largest, 1)[:, None]).sum(axis=(0, 2))
    deviation = largest * np.sqrt(squares * count / max(count - 1, 1))
    return _Summary(
        block.total(), deviation, largest, values.min(axis=(0, 2)), values.max(axis=(0, 2))
    )


def _quantile(delta: Fraction) -> float:
    if delta < 1e-300:  # the normal tail is below exp(-t^2/2)
        return math.sqrt(2 * (math.log(2 * delta.denominator) - math.log(delta.numerator)))
    return -NormalDist().inv_cdf(float(delta) / 2)

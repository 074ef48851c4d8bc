"""What the pilot expects of the final run, and the places that it could not resolve."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from refquad.exact.rationals import Array
from refquad.integration.adaptive.partition import Partition
from refquad.integration.adaptive.values import CountedValues
from refquad.integration.estimation import constants as tuned
from refquad.integration.estimation.run import half_width, student

_COARSE = 2.0**-30  # the spacing of doubles over a box's width, from which they limit the result
# Within two doubles of a singularity t^-a lies 2/(1 - a) times f there, in units of their spacing.
_WITHIN_SPACING = 64


class Forecast(NamedTuple):
    """For each component."""

    stderr: Array
    hidden: Array  # what unresolved cells may be out by, however many samples they get
    unresolved: Array  # what no cell resolves: it is too fine for doubles, or was not followed
    rounding: Array

    @classmethod
    def of(
        cls, partition: Partition, deviations: Array, samples: Array, values: CountedValues
    ) -> "Forecast":
        boxes, found = partition
        errors, spacings = deviations * boxes.volumes, boxes.relative_spacing.sum(axis=0)
        # Where the interpolant explains little of f, a singularity may lie between the points.
        heights = np.minimum(np.minimum(found.peak, found.extent), tuned.SPIKE * deviations)
        is_spike = (tuned.SPIKE * found.peak > found.extent) & values.is_spiky[:, None]
        hidden = np.maximum(
            np.hypot.reduce(errors * found.is_singular, axis=1),
            (boxes.volumes * heights * is_spike).max(axis=1),
        )
        # Where the masses fall slowly towards a singularity, continue their series.
        before, last = _masses_by_depth(partition)
        ratio = np.minimum(last / np.where(before > 0, before, np.inf), tuned.SLOWEST_FALL)
        beyond = tuned.SERIES_MARGIN * last * ratio / (1 - ratio) * found.is_singular.any(axis=1)
        within = _WITHIN_SPACING * spacings * boxes.volumes * found.peak
        relative = tuned.ROUNDING_UNITS * values.resolution + 2 * np.minimum(spacings, _COARSE)
        return cls(
            np.hypot.reduce(errors / np.sqrt(samples), axis=1),
            hidden,
            np.maximum(within.sum(axis=1, where=spacings > _COARSE), beyond),
            (found.size * boxes.volumes * relative).sum(axis=1),
        )

    def half_width(self, delta: Fraction, stderr: Array, largest: Array) -> Array:
        """But for rounding, given what the final samples show, which is 0 before they are taken.

        Few samples may all miss a sliver that a probe has seen, so the larger standard error
        counts. With the pilot's values behind it, it has many degrees of freedom.
        """
        freedom = [tuned.MOST_FREEDOM] * len(stderr)
        sampling = half_width(np.maximum(stderr, self.stderr), freedom, largest, delta)
        # This is a bound on a size, with no normal tail to grow with the confidence.
        hidden = min(student(tuned.MOST_FREEDOM, delta), tuned.HIDDEN_MARGIN) * self.hidden
        return np.asarray(sampling + hidden + self.unresolved)


def unresolved_boxes(
    partition: Partition, forecast: Forecast, history: list[Array]
) -> tuple[Array, Array, Array]:
    """By component: whether a box is in doubt, whether the integral may diverge, and which box."""
    (boxes, found), depths, (before, last) = (
        partition,
        partition.depths,
        _masses_by_depth(partition),
    )
    deepest, mass = depths.max(), (found.size * boxes.volumes).sum(axis=1)
    # Towards an integrable singularity, the mass of |f| falls from one halving to the next.
    fall = next((fall for depth, fall in tuned.DIVERGENT_FALLS if deepest >= depth), np.nan)
    matters = forecast.hidden + forecast.unresolved > tuned.DIVERGENT_SHARE * mass
    may_diverge = (last >= fall * before) & matters

    # The budget ran out on a peak if the error has grown since the residuals were least, and has
    # not fallen much again. At an integrable singularity they grow for ever, which does no harm.
    peaks, totals = np.transpose(history, (1, 2, 0))
    lowest, components = peaks.argmin(axis=1), np.arange(len(peaks))
    highest = totals.max(axis=1, where=np.arange(len(history)) >= lowest[:, None], initial=0)
    floor = tuned.ROUNDING_UNITS * (found.noise * boxes.volumes).sum(axis=1)
    is_unfinished = (
        (peaks[:, -1] > tuned.PEAK_GROWTH * peaks[components, lowest])
        & (highest > tuned.ERROR_GROWTH * totals[components, lowest])
        & (totals[:, -1] > np.maximum(highest / tuned.ERROR_FALL, floor))
    )
    depth, fall = tuned.INTEGRABLE_FALL
    is_unfinished &= ~((forecast.hidden > 0) & (last < fall * before) & (deepest >= depth))

    sizes = np.where(may_diverge[:, None], found.peak * (3 * depths > 2 * deepest), found.deviation)
    return may_diverge | is_unfinished, may_diverge, (sizes * boxes.volumes).argmax(axis=1)


def _masses_by_depth(partition: Partition) -> Array:
    """The integral of |f| over the boxes in the middle third of the depths, and in the deepest."""
    depths, masses = partition.depths, partition.findings.size * partition.boxes.volumes
    third = np.ceil(3 * depths / (depths.max() + 1e-9))
    return np.stack([masses[:, third == which].sum(axis=1) for which in (2, 3)])

"""Singularities and narrow peaks: features that may hide more than their largest residual.

A jump or a kink also puts the variance into a few samples, but the values around it bound what it
can hide. Here they do not. Two signs tell such a feature: the extreme values of f have a heavy
tail, or one cell has a spike that its neighbours do not account for. A weak sign widens the
interval, and a strong one puts it in doubt.
"""

from typing import NamedTuple

import numpy as np

from refquad.exact.rationals import Array
from refquad.integration.estimation import constants as tuned
from refquad.integration.estimation.evidence import Evidence
from refquad.integration.estimation.neighbours import Neighbours
from refquad.integration.estimation.survey import Survey

_LOG_OF_ZERO = -(2.0**900)  # unlike minus infinity, it cancels exactly


class Suspect(NamedTuple):
    """A place where f seems to have a singularity or a peak that the run has not resolved."""

    point: tuple[float, ...]
    may_diverge: bool


def suspects_at(
    points: Array, is_suspect: Array, may_diverge: Array, survey: Survey | None
) -> tuple[Suspect | None, ...]:
    """One entry for each component, from points of shape (d, k) and a formula's poles."""
    if survey:
        is_new = np.isfinite(survey.poles[0]) & ~(is_suspect & may_diverge)
        points = np.where(is_new, survey.poles, points)
        is_suspect, may_diverge = is_suspect | is_new, may_diverge | is_new
    rows = zip(points.T.tolist(), is_suspect, may_diverge.tolist(), strict=True)
    return tuple(
        Suspect(tuple(point), strong) if is_one else None for point, is_one, strong in rows
    )


class Signs(NamedTuple):
    """By component."""

    residual: Array  # how large it may be where no sample fell
    is_suspect: Array
    may_diverge: Array


def signs_of(evidence: Evidence, neighbours: Neighbours | None, s: int, resolution: float) -> Signs:
    """What a run of order s on cells of about one size shows. Without interpolants, s is 0."""
    worst, d = evidence.worst, len(evidence.worst.point)
    noise = tuned.ROUNDING_UNITS * resolution * worst.size
    is_one_sample = worst.residual * worst.weight > tuned.SAMPLE_SHARE * evidence.stderr
    matters = is_one_sample | (evidence.cell_stderr > tuned.CELL_SHARE * evidence.stderr)
    matters &= worst.residual > tuned.STANDS_OUT * noise

    # A point may touch d + 1 cells, but m cells of a grid may be a surface that crosses it.
    rivals = evidence.heights[:, : neighbours.m if neighbours and d > 1 else None]
    is_isolated = matters & (rivals[:, 0] > tuned.STANDS_OUT * rivals[:, -1])
    is_spike = is_break = np.zeros_like(matters)
    if neighbours and s and matters.any():
        is_explained, is_break = neighbours.explain(worst.residual, noise, s)
        is_spike = is_isolated & ~is_explained & ~worst.is_step
        is_break &= is_isolated | (d == 1)  # a singular face, too, is alike from cell to cell

    # Nodes come closer to a singularity than few samples do. The interpolant then absorbs much of
    # it, which shows in its last terms. Only on a line can that be far more than the residuals.
    absorbed = (tuned.LAST_TERMS[0] + tuned.LAST_TERMS[1] * s**2) * worst.last_term
    may_absorb = matters & ~is_break
    is_rough = may_absorb & worst.is_slow & (worst.residual > tuned.ROUGH * worst.last_term)
    least, most = (np.where(is_rough, times, 1) * worst.residual for times in tuned.ABSORBED)
    residual = np.clip(absorbed, least, np.where(may_absorb & is_isolated & (d == 1), np.inf, most))

    distances = abs(evidence.extremes - evidence.centre[:, None])
    is_unresolved = matters & (residual >= tuned.UNRESOLVED * distances[:, 0])
    if evidence.samples < tuned.LEAST_SAMPLES_FOR_TAIL or not is_unresolved.any():
        return Signs(residual, is_spike, np.zeros_like(is_spike))
    excess, is_heavy, index = _tail(distances, evidence.samples)
    # An interpolant of order s can follow a tail only so far, which limits what it hides.
    excess = np.minimum(excess, (s + 2) * worst.residual) * (is_unresolved & is_one_sample)
    is_heavy &= is_unresolved
    may_diverge = is_heavy & (index >= tuned.DIVERGENT_TAIL)
    return Signs(np.maximum(residual, excess), is_heavy | is_spike, may_diverge)


def with_probes(
    signs: Signs, evidence: Evidence, survey: Survey, residuals: Array, unmet: float
) -> Signs:
    """The signs, given a formula's residuals at its probes.

    A region in which `unmet` samples are expected may have had none.
    """
    seen = evidence.worst.residual
    is_news, share = residuals > tuned.PROBES_AGREE * seen[:, None], unmet / evidence.samples
    probed = survey.unmet(residuals * is_news, share) / share
    # A bounded f needs no note: the probes, or else its range, say what a suspect can hide.
    spans = survey.spans(signs.is_suspect, evidence.extremes)
    is_missed = signs.is_suspect & (tuned.PROBES_AGREE * residuals.max(axis=1) < seen)
    is_suspect = signs.is_suspect & np.isinf(spans)
    hidden = np.where(is_missed, spans, probed)
    residual = np.where(is_suspect, signs.residual, np.maximum(signs.residual, hidden))
    return Signs(residual, is_suspect, signs.may_diverge)


def _tail(distances: Array, samples: int) -> tuple[Array, Array, Array]:
    """How far it may reach beyond the most extreme value, whether it is heavy, and its index."""
    short, long = (
        _hill(distances, min(length, samples // 8))
        for length in (tuned.SHORT_TAIL, tuned.LONG_TAIL)
    )
    # A tail of index a exceeds its largest sample by a/(1 - a) of that sample on average.
    a = np.minimum(np.maximum(short, long), tuned.STEEPEST_TAIL)
    excess = tuned.TAIL_MARGIN * a / (1 - a) * distances[:, 0]

    index, is_heavy = short, short >= tuned.HEAVY_SHORT_TAIL
    for count, share in tuned.LEVEL_TOPS.items():
        is_heavy &= distances[:, count - 1] < share * distances[:, 0]
    if samples >= tuned.LEAST_SAMPLES_FOR_LONG_TAIL:
        # A far larger index means that the long tail reaches past the feature.
        is_long = (long >= tuned.HEAVY_LONG_TAIL) & (long <= 2 * short)
        index, is_heavy = np.where(is_long, long, short), is_heavy | is_long
    return excess, is_heavy, index


def _hill(distances: Array, length: int) -> Array:
    """Hill's estimate of the tail index, from the first few of each row's descending distances."""
    logarithms = np.maximum(np.log(distances[:, : length + 1]), _LOG_OF_ZERO)
    return np.asarray((logarithms[:, :-1] - logarithms[:, -1:]).mean(axis=1))

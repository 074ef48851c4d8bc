"""From bounds on the independent residuals to a radius that their sum exceeds rarely."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from flint import arb, fmpq

from refquad.confidence.residuals import BITS, CellBounds
from refquad.exact.rationals import Array, to_fmpq
from refquad.rigorous.balls import finite, working_precision


def mean_radius(
    enclosures: Sequence[CellBounds],
    samples: int | Sequence[int],
    delta: Fraction,
    volumes: Sequence[fmpq] | None = None,
) -> arb:
    """With probability 1 - delta, a rule's estimate is this near its expectation.

    The estimate is the sum over the cells of the volume times the mean of that cell's independent
    residuals. `samples` counts those, in every cell or cell by cell. By default the cells share the
    volume 1 equally. A volume is negative if the cell's orientation reverses the integral.
    """
    counts = [samples] * len(enclosures) if isinstance(samples, int) else list(map(int, samples))
    if volumes is None:
        volumes = [fmpq(1, len(enclosures))] * len(enclosures)
    with working_precision(BITS):
        weights = [arb(size) / count for size, count in zip(volumes, counts, strict=True)]
        cells = list(zip(enclosures, weights, counts, strict=True))
        logarithm = (2 / arb(to_fmpq(delta))).log()  # delta/2 for each sign of the error
        return max(_one_sided(cells, sign, logarithm) for sign in (1, -1))


def _one_sided(cells: Sequence[tuple[CellBounds, arb, int]], sign: int, logarithm: arb) -> arb:
    """The smaller of the worst case, as in (21), and Chernoff's bound.

    A cell comes with the weight and the number of its samples. For any t > 0, Chernoff's bound is
    (log E exp(t sum) + logarithm) / t. Doubles search for a good t, and Arb then evaluates the
    bound there, so the search need not be rigorous.
    """
    terms, counts = [], []
    for cell, weight, count in cells:
        reach = sign * weight * (cell.values - cell.mean)  # a negative weight swaps the tails
        bounds = reach, abs(weight) * 2 * cell.values.rad(), abs(weight) * cell.deviation
        term = [finite(bound).upper() for bound in bounds]
        if min(term) > 0:  # the other cells cannot add to the sum
            terms.append(term)
            counts.append(count)
    if not terms:
        return arb(0)
    worst_case: arb = sum(count * term[0] for count, term in zip(counts, terms, strict=True))
    scale = max(max(term) for term in terms)
    doubles = np.maximum([[float(bound / scale) for bound in term] for term in terms], 1e-100)
    t = arb(_best_tilt(doubles, np.array(counts, float), float(logarithm))) / scale
    cumulant = sum(count * _cumulant(t, *term) for count, term in zip(counts, terms, strict=True))
    chernoff = (cumulant + logarithm) / t
    return min(worst_case.upper(), chernoff.upper()) if chernoff.is_finite() else worst_case.upper()


def _cumulant(t: arb, reach: arb, width: arb, deviation: arb) -> arb:
    """A bound on log E exp(t Z), for a centred Z <= reach in a range of this width.

    Hoeffding's lemma gives one. Bennett's gives the other: the worst law has two points.
    """
    ratio = (deviation / reach) ** 2
    two_points = t * reach + (((-t * reach * (1 + ratio)).exp() + ratio) / (1 + ratio)).log()
    hoeffding = ((t * width) ** 2 / 8).upper()
    return min(hoeffding, two_points.upper()) if two_points.is_finite() else hoeffding


def _best_tilt(terms: Array, counts: Array, logarithm: float) -> float:
    reach, width, deviation = terms.T
    ratio = (deviation / reach) ** 2

    def radius(t: float) -> float:
        mixture = np.logaddexp(-t * reach * (1 + ratio), np.log(ratio)) - np.log1p(ratio)
        cumulants = np.minimum(t * reach + mixture, (t * width) ** 2 / 8)
        return float(np.sum(counts * cumulants) + logarithm) / t

    best = math.sqrt(8 * logarithm / np.sum(counts * width**2))  # for Hoeffding alone
    for spread in (np.geomspace(1, 1e4, 21), np.geomspace(0.6, 1.6, 15)):
        best = min(best * spread, key=radius)
    return float(best)

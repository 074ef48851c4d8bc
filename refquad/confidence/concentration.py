"""From bounds on the independent residuals to a radius that their sum exceeds rarely."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from flint import arb

from refquad.confidence.residuals import BITS, CellBounds
from refquad.exact.rationals import Array, to_fmpq
from refquad.rigorous.balls import finite, working_precision


def mean_radius(enclosures: Sequence[CellBounds], samples: int, delta: Fraction) -> arb:
    """With probability 1 - delta, the mean of all residuals is this near its expectation.

    Each cell has `samples` independent residuals.
    """
    with working_precision(BITS):
        logarithm = (2 / arb(to_fmpq(delta))).log()  # delta/2 for each sign of the error
        totals = (_one_sided(enclosures, sign, samples, logarithm) for sign in (1, -1))
        return (max(totals) / (samples * len(enclosures))).upper()


def _one_sided(enclosures: Sequence[CellBounds], sign: int, samples: int, logarithm: arb) -> arb:
    """The smaller of the worst case, as in (21), and Chernoff's bound.

    For any t > 0 that is (log E exp(t sum) + logarithm) / t. Doubles search for a good t, and
    Arb then evaluates the bound there, so the search need not be rigorous.
    """
    bounds = (
        (sign * (cell.values - cell.mean), 2 * cell.values.rad(), cell.deviation)
        for cell in enclosures
    )
    terms = [[finite(bound).upper() for bound in term] for term in bounds]
    terms = [term for term in terms if min(term) > 0]  # the other cells cannot add to the sum
    if not terms:
        return arb(0)
    worst_case: arb = samples * sum(reach for reach, _, _ in terms)
    scale = max(max(term) for term in terms)
    doubles = np.array([[float(bound / scale) for bound in term] for term in terms])
    t = arb(_best_tilt(np.maximum(doubles, 1e-100), samples, float(logarithm))) / scale
    chernoff = (samples * sum(_cumulant(t, *term) for term in terms) + logarithm) / t
    return min(worst_case.upper(), chernoff.upper()) if chernoff.is_finite() else worst_case.upper()


def _cumulant(t: arb, reach: arb, width: arb, deviation: arb) -> arb:
    """A bound on log E exp(t Z), for a centred Z <= reach in a range of this width.

    Hoeffding's lemma gives one. Bennett's gives the other: the worst law has two points.
    """
    ratio = (deviation / reach) ** 2
    two_points = t * reach + (((-t * reach * (1 + ratio)).exp() + ratio) / (1 + ratio)).log()
    hoeffding = ((t * width) ** 2 / 8).upper()
    return min(hoeffding, two_points.upper()) if two_points.is_finite() else hoeffding


def _best_tilt(terms: Array, samples: int, logarithm: float) -> float:
    reach, width, deviation = terms.T
    ratio = (deviation / reach) ** 2

    def radius(t: float) -> float:
        mixture = np.logaddexp(-t * reach * (1 + ratio), np.log(ratio)) - np.log1p(ratio)
        cumulants = np.minimum(t * reach + mixture, (t * width) ** 2 / 8)
        return float(samples * cumulants.sum() + logarithm) / t

    best = math.sqrt(8 * logarithm / (samples * np.sum(width**2)))  # for Hoeffding alone
    for spread in (np.geomspace(1, 1e4, 21), np.geomspace(0.6, 1.6, 15)):
        best = min(best * spread, key=radius)
    return float(best)

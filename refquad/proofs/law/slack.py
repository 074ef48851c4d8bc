"""How far the error may lie from the centred sum on the lattice.

The difference Z is the sum of the centred misfits, which are independent, and of the random
roundings, which form a martingale. Bennett's bound on E exp(t Z) gives its tails.
"""

import math
from typing import NamedTuple

import numpy as np

from refquad.exact.rationals import Array
from refquad.proofs.law.rounding import SMALLEST, above
from refquad.rigorous.plans import require

_ABOVE_LOG_2 = 0.69315
_LARGEST_EXPONENT = 16  # up to which the series below is used
_SERIES = [1 / math.factorial(k + 2) for k in range(70)]  # at 16 the rest is below 2^-60


class SlackPlan(NamedTuple):
    """What to try. The best bound of them all is kept."""

    levels: int  # the chances are about 2^-1, .., 2^-levels
    tilts: tuple[float, ...]  # t times the largest misfit or the deviation, whichever is larger
    classes: int  # of patches, for each doubling of the misfit


class Slack(NamedTuple):
    """P(Z > distance) <= chance for each pair, and the same holds for -Z."""

    distances: Array
    chances: Array


def slack_of(
    hits: Array, misfits: Array, mean_misfits: Array, noise: float, plan: SlackPlan
) -> Slack:
    """`hits` is the expected number of samples in each patch.

    A patch on a jump has a large misfit and is hardly ever hit, which suits no exponential moment.
    So the patches above each size of misfit are also tried apart, at the price of their hits.
    """
    require(plan.tilts and all(2**-20 < t < 2**40 for t in plan.tilts), "moderate tilts")
    require(1 <= plan.levels <= 200 and 0 <= plan.classes <= 8, "moderate levels and classes")
    _, classes = np.unique(np.floor(plan.classes * np.log2(misfits)), return_inverse=True)
    sizes = np.zeros(classes.max() + 1)
    np.maximum.at(sizes, classes, misfits)
    variances = np.bincount(classes, hits * mean_misfits**2) + SMALLEST**2
    hits_apart = _sums_after(np.bincount(classes, hits))
    means_apart = _sums_after(np.bincount(classes, hits * mean_misfits))

    widest = max(math.sqrt(noise + variances.sum()), sizes[-1])
    tilts, levels = np.array(plan.tilts)[:, None] / widest, np.arange(1, plan.levels + 1)
    cumulants = noise / 2 + (variances * _bennett(tilts * sizes)).cumsum(axis=1)  # over t^2
    common = tilts * cumulants + means_apart
    distances = (common + _ABOVE_LOG_2 * levels[:, None, None] / tilts).min(axis=1)
    chances = np.ldexp(1.0, -levels)
    distances[hits_apart > chances[:, None]] = np.inf
    cuts = distances.argmin(axis=1)
    return Slack(above(distances.min(axis=1)), above(chances + hits_apart[cuts]))


def _sums_after(terms: Array) -> Array:
    return np.append(terms[:0:-1].cumsum()[::-1], 0.0)


def _bennett(x: Array) -> Array:
    """(exp(x) - 1 - x) / x^2 for x >= 0, or infinity. Its series needs no library's exp."""
    series = np.polyval(_SERIES[::-1], np.minimum(x, _LARGEST_EXPONENT))
    return np.asarray(np.where(x < _LARGEST_EXPONENT, series, np.inf))

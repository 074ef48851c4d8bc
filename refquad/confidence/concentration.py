"""The search for the tilt in Chernoff's bound, in doubles."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from flint import arb, fmpq

from refquad.exact.rationals import Array
from refquad.proofs.chernoff import CellBounds, Term, one_sided, terms_of

# The factors by which the best tilt so far is varied, first widely and then finely.
_VARIATIONS = np.geomspace(1, 1e4, 21), np.geomspace(0.6, 1.6, 15)


def mean_radius(
    cells: Sequence[CellBounds], samples: Sequence[int], delta: Fraction, volumes: Sequence[fmpq]
) -> arb:
    """With probability 1 - delta, a rule's estimate is this near its expectation.

    That is the sum over the cells of the volume times the mean of so many independent residuals.
    """
    tails = (terms_of(zip(cells, volumes, samples, strict=True), sign) for sign in (1, -1))
    return max(one_sided(terms, best_tilt(terms, delta / 2), delta / 2) for terms in tails)


def best_tilt(terms: Sequence[Term], chance: Fraction) -> float:
    """The one that makes `one_sided` least."""
    if not terms:
        return 1.0
    unit, counts = max(term.width for term in terms), np.array([x.samples for x in terms], float)
    sizes = [[math.inf if x is None else float(x / unit) for x in term[1:]] for term in terms]
    reach, width, deviation, typical = np.clip(sizes, 1e-100, 1e100).T
    logarithm = math.log(chance.denominator) - math.log(chance.numerator)

    def bennett(t: float, reach: Array, deviation: Array) -> Array:
        ratio = np.minimum(deviation / reach, 1e100) ** 2
        mixture = np.logaddexp(-t * reach * (1 + ratio), np.log(np.maximum(ratio, 1e-200)))
        return np.asarray(t * reach + mixture - np.log1p(ratio))

    def radius(t: float) -> float:
        by_sample = counts * np.minimum(bennett(t, reach, deviation), (t * width) ** 2 / 8)
        by_cell = bennett(t, counts * reach, np.sqrt(counts) * typical)
        return float(np.minimum(by_sample, by_cell).sum() + logarithm) / t

    best = math.sqrt(8 * logarithm / np.sum(counts * width**2))  # for Hoeffding alone
    for factors in _VARIATIONS:
        best = min(best * factors, key=radius)
    return float(best)

"""From bounds on the independent residuals to a radius that their sum exceeds rarely."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from flint import arb, fmpq

from refquad.exact.rationals import to_fmpq
from refquad.rigorous.balls import finite, working_precision
from refquad.rigorous.plans import require

BITS = 192  # for sums of bounds, in which nothing cancels


class CellBounds(NamedTuple):
    """What holds of the residual on one cell, whatever the shift."""

    values: arb
    mean: arb
    deviation: arb  # at least its standard deviation at a uniform point
    typical: arb | None = None  # at least the root mean square of that, over the cell's own shift

    def meet(self, other: "CellBounds") -> "CellBounds":
        return CellBounds(
            self.values.intersection(other.values),
            self.mean.intersection(other.mean),
            min(finite(self.deviation).upper(), finite(other.deviation).upper()),
            other.typical if self.typical is None else self.typical,
        )


class Term(NamedTuple):
    """One cell's share of the error is the sum of so many centred Z. These are upper bounds."""

    samples: int
    reach: arb  # on Z
    width: arb  # on the length of its range
    deviation: arb
    typical: arb | None


def terms_of(cells: Iterable[tuple[CellBounds, fmpq, int]], sign: int) -> list[Term]:
    """For sign times the error. Each cell comes with its volume and its number of samples."""
    terms = []
    with working_precision(BITS):
        for cell, volume, count in cells:
            weight = arb(volume) / count
            reach = sign * weight * (cell.values - cell.mean)  # a negative weight swaps the tails
            bounds = reach, abs(weight) * 2 * cell.values.rad(), abs(weight) * cell.deviation
            uppers = [finite(bound).upper() for bound in bounds]
            if min(uppers) > 0:  # the other cells cannot add to the sum
                typical = None if cell.typical is None else (abs(weight) * cell.typical).upper()
                terms.append(Term._make([count, *uppers, typical]))
    return terms


def one_sided(terms: Sequence[Term], tilt: float, chance: Fraction) -> arb:
    """The sum exceeds this with at most that chance. The tilt is t times the largest width.

    It is the smaller of the worst case, as in (21), and Chernoff's bound: for any t > 0,
    (log E exp(t sum) + log(1/chance)) / t.
    """
    require(tilt > 0, "a positive tilt")
    if not terms:
        return arb(0)
    with working_precision(BITS):
        t = tilt / max(term.width for term in terms)
        worst_case: arb = sum(term.samples * term.reach for term in terms)
        chernoff = (sum(cumulant(t, term) for term in terms) - arb(to_fmpq(chance)).log()) / t
        return _least(worst_case, chernoff)


def cumulant(t: arb, term: Term) -> arb:
    """At least log E exp(t sum) for one cell, by Hoeffding's lemma or by Bennett's."""
    k, reach, width, deviation, typical = term
    by_sample = k * _least((t * width) ** 2 / 8, _bennett(t, reach, deviation))
    if typical is None:
        return by_sample
    # With a shift of its own, the cell's whole sum is one independent variable.
    return _least(by_sample, _bennett(t, k * reach, arb(k).sqrt() * typical))


def _bennett(t: arb, reach: arb, deviation: arb) -> arb:
    """Of all centred laws within these bounds, one on two points has the largest E exp(t Z)."""
    ratio = (deviation / reach) ** 2
    return t * reach + (((-t * reach * (1 + ratio)).exp() + ratio) / (1 + ratio)).log()


def _least(first: arb, second: arb) -> arb:
    return min(first.upper(), second.upper()) if second.is_finite() else first.upper()

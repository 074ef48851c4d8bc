"""Real numbers that are exact while they can be, and Arb balls after that."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from typing import TypeAlias

import sympy
from flint import acb, arb, ctx

from refquad.exact.rationals import to_fmpq
from refquad.rigorous.balls import double_above, double_below, finite, midpoint_rational
from refquad.symbolic.constants import ball_of, revealed
from refquad.weights.surface import to_sympy

BITS = 192
# SymPy factors the base of a root and spells out its radicand; for the double 1.1 it never ends.
_EXACT_BASE_BITS = 600
_EXACT_POWER_BITS = 10_000

Real: TypeAlias = sympy.Expr | arb


@dataclass(frozen=True)
class Enclosure:
    """A number known to lie in [lower, upper]. `float` gives the midpoint.

    A comparison holds when it holds for the whole interval.

    >>> enclosure = Enclosure(0.5, 1.0)
    >>> 0.75 in enclosure, enclosure <= 1, enclosure <= 0.9, enclosure >= 0.9
    (True, True, False, False)
    """

    lower: float
    upper: float

    def __contains__(self, number: float) -> bool:
        return bool(self.lower <= number <= self.upper)

    def __le__(self, number: float) -> bool:
        return bool(self.upper <= number)

    def __lt__(self, number: float) -> bool:
        return bool(self.upper < number)

    def __ge__(self, number: float) -> bool:
        return bool(self.lower >= number)

    def __gt__(self, number: float) -> bool:
        return bool(self.lower > number)

    def __float__(self) -> float:
        return self.lower / 2 + self.upper / 2


def reported(number: Real, *, at_most: float = math.inf) -> sympy.Expr | Enclosure:
    """A non-negative number as the caller gets it."""
    if isinstance(number, arb):
        return Enclosure(max(double_below(number), 0.0), min(double_above(number), at_most))
    return revealed(number)


def ball(number: Real) -> arb:
    """An enclosure at the working precision."""
    if isinstance(number, arb):
        return number
    if number.is_Rational:
        return arb(to_fmpq(number))
    return ball_of(number, ctx.prec).real


def total(terms: Iterable[Real]) -> Real:
    """The sum, exact if every term is."""
    items = list(terms)
    return sum(map(ball, items)) if _any_ball(items) else sympy.Add(*items)


def product(*factors: Real) -> Real:
    """The product, exact if every factor is."""
    return math.prod(map(ball, factors)) if _any_ball(factors) else sympy.Mul(*factors)


def largest(numbers: Iterable[Real]) -> Real:
    """The maximum, exact if an exact number is proved to be it."""
    items = list(numbers)
    best = max(items, key=lambda number: finite(ball(number)).mid())
    if not isinstance(best, arb):
        rivals = (number for number in items if isinstance(number, arb) or number != best)
        if all(ball(best) >= ball(rival) for rival in rivals):
            return best
    return reduce(arb.max, map(ball, items))


def _any_ball(numbers: Iterable[Real]) -> bool:
    return any(isinstance(number, arb) for number in numbers)


def power(base: Real, exponent: sympy.Rational) -> Real:
    """A power of a number that is known not to be negative, though its ball may reach below 0."""
    enclosure = ball_power(ball(base), ball(exponent))
    if isinstance(base, arb) or not _is_tame(base, exponent):
        return enclosure
    exact = base**exponent  # SymPy may pull factors out of a root by signs that it has misjudged
    return exact if ball_of(exact, ctx.prec).overlaps(acb(enclosure)) else enclosure


def _is_tame(base: sympy.Expr, exponent: sympy.Rational) -> bool:
    if base in (0, 1) or abs(exponent) == 1:
        return True
    bits = max((max(abs(r.p), r.q).bit_length() for r in base.atoms(sympy.Rational)), default=1)
    small_base = exponent.q == 1 or bits <= _EXACT_BASE_BITS
    return bool(small_base and bits * max(abs(exponent.p), exponent.q) <= _EXACT_POWER_BITS)


def ball_power(base: arb, exponent: arb) -> arb:
    """|base|^exponent, end by end: Arb's own power is NaN at 0 and loose on wide balls."""
    if exponent.is_zero():
        return arb(1)
    ends = (base.abs_lower(), base.abs_upper())
    low, high = (end if end.is_zero() and exponent > 0 else end**exponent for end in ends)
    return low.union(high)


def rational_below(number: arb, *, bits: int = 64) -> sympy.Rational:
    """A binary fraction of `bits` bits that is at most every number of a finite ball."""
    mantissa, exponent = map(int, number.lower().man_exp())
    dropped = max(mantissa.bit_length() - bits, 0)
    return to_sympy(midpoint_rational(arb((mantissa >> dropped, exponent + dropped))))


def rational_above(number: arb, *, bits: int = 64) -> sympy.Rational:
    """A binary fraction of `bits` bits that is at least every number of a finite ball."""
    return -rational_below(-number, bits=bits)

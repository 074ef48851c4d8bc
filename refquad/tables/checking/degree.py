"""The degree of exactness of a typed table.

The test polynomials are products of Legendre polynomials. Monomials would not do: the 20-point
Gauss rule misses x^40 by only 1e-24, which 16 digits cannot show.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement, count
from typing import TypeAlias

import numpy as np
from flint import arb, fmpq, fmpq_poly

from refquad import limits
from refquad.exact.integrals import cell_volume, simplex_integral
from refquad.exact.rationals import Array, stacked
from refquad.progress import with_progress
from refquad.rigorous.balls import midpoint_rational
from refquad.tables.checking.entries import Columns, Difference, Entry
from refquad.types import Cell

Powers: TypeAlias = dict[int, int]  # the degree along each axis where it is not 0

_BLUR = fmpq(1, 10)  # a tolerance above this share of the volume could hide a failure


@dataclass(frozen=True)
class Degree:
    """The degree of exactness found, which is -1 if not even constants are integrated rightly."""

    degree: int
    failure: Powers | None = None  # None where the search ended without one
    error: fmpq | None = None  # of the rule on the monomial with these powers
    refuted: bool = False  # whether the next degree is known to fail


@cache
def legendre(k: int) -> fmpq_poly:
    """The Legendre polynomial of [0, 1]."""
    return fmpq_poly.legendre_p(k)(fmpq_poly([-1, 2]))


def powers_of_degree(degree: int, d: int) -> Iterator[Powers]:
    return map(Counter, combinations_with_replacement(range(d), degree))


def leading_coefficient(powers: Powers) -> int:
    return math.prod(math.comb(2 * k, k) for k in powers.values())


class Moments:
    """A table's errors on the test polynomials: rationals if it is exact, and otherwise balls."""

    def __init__(self, columns: Columns, cell: Cell):
        *self.axes, self.weight_entries = columns
        self.cell, self.d = cell, len(self.axes)
        self.exact = not any(entry.radius for column in columns for entry in set(column))
        numbers = {w: self._number(w.value, w.radius) for w in set(self.weight_entries)}
        self.weights = stacked(list(map(numbers.__getitem__, self.weight_entries)))
        self._factors: dict[tuple[int, int], Array] = {}
        self._errors: dict[tuple[tuple[int, int], ...], fmpq | arb] = {}

    def integral(self, powers: Powers) -> fmpq:
        if self.cell == "cube":
            return fmpq(0 if powers else 1)
        return simplex_integral(map(legendre, powers.values()), self.d)

    def error(self, powers: Powers, change: Difference | None = None) -> fmpq | arb:
        """The error on one polynomial, with one entry changed if that is given."""
        key = tuple(powers.items())
        if key not in self._errors:
            terms = math.prod((self._factor(axis, k) for axis, k in key), start=self.weights)
            self._errors[key] = np.sum(terms) - self.integral(powers)
        if change is None or (change.column != self.d and change.column not in powers):
            return self._errors[key]
        row, column, entry = change
        factors = {axis: self._factor(axis, k)[row] for axis, k in key}
        factors[self.d] = self.weights[row]
        old = factors.pop(column)
        if column == self.d:
            new = self._number(entry.value, entry.radius)
        else:
            new = self._legendre_at(entry, powers[column])
        step = new - (old if self.exact else old.mid())
        return self._errors[key] + math.prod(factors.values(), start=step)

    def may_vanish(self, number: fmpq | arb) -> bool:
        return bool(number == 0 if self.exact else number.contains(0))

    def is_blurred(self, number: fmpq | arb) -> bool:
        return not self.exact and not number.rad() < _BLUR * cell_volume(self.cell, self.d)

    def centre(self, number: fmpq | arb) -> fmpq:
        return number if self.exact else midpoint_rational(number)

    def _number(self, value: fmpq, radius: fmpq) -> fmpq | arb:
        return value if self.exact else arb(value, radius)

    def _legendre_at(self, entry: Entry, k: int) -> fmpq | arb:
        x, radius = entry.value, entry.radius
        if radius:
            slope, curvature, steepest, most_curved = _derivatives(k)
            # Every derivative is largest at the ends of [0, 1], and grows beyond them.
            if (reach := max(x, 1 - x) + radius) > 1:
                steepest, most_curved = slope(reach), curvature(reach)
            radius *= min(steepest, abs(slope(x)) + most_curved * radius / 2)
        return self._number(legendre(k)(x), radius)

    def _factor(self, axis: int, k: int) -> Array:
        if (axis, k) not in self._factors:
            values = {entry: self._legendre_at(entry, k) for entry in set(self.axes[axis])}
            self._factors[axis, k] = stacked(list(map(values.__getitem__, self.axes[axis])))
        return self._factors[axis, k]


@cache
def _derivatives(k: int) -> tuple[fmpq_poly, fmpq_poly, fmpq, fmpq]:
    """The first two derivatives of a Legendre polynomial, and their values at 1."""
    slope = legendre(k).derivative()
    return slope, slope.derivative(), slope(1), slope.derivative()(1)


def degree_of_exactness(
    moments: Moments, known: int = -1, highest: int = 2 * limits.ORDER.maximum
) -> Degree:
    """Test ever higher degrees, starting from one that is known to pass.

    The search ends at the first failure, or where the table's digits or the size limit allow no
    more.
    """
    tests = ((k, p) for k in count(known + 1) for p in powers_of_degree(k, moments.d))
    for done, (degree, powers) in enumerate(with_progress(tests, "polynomials")):
        if done * len(moments.weights) > limits.CHECK_PRODUCTS.maximum or degree > highest:
            break
        error = moments.error(powers)
        if not moments.may_vanish(error):
            # All lower terms pass, so the error is that of the leading one.
            size = moments.centre(error) / leading_coefficient(powers)
            return Degree(degree - 1, dict(powers), size, refuted=True)
        if moments.is_blurred(error):
            break
    return Degree(degree - 1)

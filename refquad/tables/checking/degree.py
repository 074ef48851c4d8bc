"""The degree of exactness of a typed table.

The test polynomials are products of Legendre polynomials. Monomials would not do: the 20-point
Gauss rule misses x^40 by only 1e-24, which 16 digits cannot show.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement, count
from typing import TypeAlias

import numpy as np
from flint import arb, fmpq, fmpq_poly

from refquad import limits
from refquad.exact.integrals import cell_volume, simplex_integral
from refquad.exact.rationals import Array, Numeric, stacked
from refquad.progress import with_progress
from refquad.rigorous.balls import midpoint_rational
from refquad.tables.checking.precision import Entry
from refquad.types import Cell

Powers: TypeAlias = dict[int, int]  # the degree along each axis where it is not 0

_BLUR = fmpq(1, 10)  # a tolerance above this share of the volume could hide a failure


@dataclass(frozen=True)
class Degree:
    """The degree of exactness found, which is -1 if not even constants are integrated rightly."""

    degree: int
    failure: Powers | None = None  # None where the search ended without one
    error: fmpq | None = None  # of the rule on the monomial with these powers


@cache
def legendre(k: int) -> fmpq_poly:
    """The Legendre polynomial of [0, 1]."""
    return fmpq_poly.legendre_p(k)(fmpq_poly([-1, 2]))


def powers_of_degree(degree: int, d: int) -> Iterator[Powers]:
    return map(Counter, combinations_with_replacement(range(d), degree))


class Moments:
    """A table's errors on the test polynomials: rationals if it is exact, and otherwise balls."""

    def __init__(self, axes: Sequence[Sequence[Entry]], weights: Sequence[Entry], cell: Cell):
        self.axes, self.cell, self.d = axes, cell, len(axes)
        self.exact = not any(entry.radius for column in (*axes, weights) for entry in set(column))
        numbers = {entry: self._number(entry.value, entry.radius) for entry in set(weights)}
        self.weights = stacked(list(map(numbers.__getitem__, weights)))
        self._factors: dict[tuple[int, int], Array] = {}

    def error(self, powers: Powers) -> fmpq | arb:
        if self.cell == "cube":
            integral = fmpq(0 if powers else 1)
        else:
            integral = simplex_integral(map(legendre, powers.values()), self.d)
        return np.sum(self.times(self.weights, powers)) - integral

    def times(self, factor: Numeric, powers: Powers) -> Numeric:
        """The factor times the test polynomial at each node."""
        return math.prod((self._factor(axis, k) for axis, k in powers.items()), start=factor)

    def may_vanish(self, number: fmpq | arb) -> bool:
        return bool(number == 0 if self.exact else number.contains(0))

    def centre(self, number: fmpq | arb) -> fmpq:
        return number if self.exact else midpoint_rational(number)

    def _number(self, value: fmpq, radius: fmpq) -> fmpq | arb:
        return value if self.exact else arb(value, radius)

    def _factor(self, axis: int, k: int) -> Array:
        if (axis, k) not in self._factors:
            entries, polynomial = set(self.axes[axis]), legendre(k)
            # |P'| is largest at the ends of [0, 1], and grows beyond them.
            reach = max(max(e.value, 1 - e.value) + e.radius for e in entries)
            slope = polynomial.derivative()(max(reach, fmpq(1)))
            values = {e: self._number(polynomial(e.value), e.radius * slope) for e in entries}
            self._factors[axis, k] = stacked(list(map(values.__getitem__, self.axes[axis])))
        return self._factors[axis, k]


def degree_of_exactness(moments: Moments, known: int = -1) -> Degree:
    """Test ever higher degrees, starting from one that is known to pass.

    The search ends at the first failure, or where the table's digits or the size limit allow no
    more.
    """
    blur = _BLUR * cell_volume(moments.cell, moments.d)
    tests = ((k, p) for k in count(known + 1) for p in powers_of_degree(k, moments.d))
    for done, (degree, powers) in enumerate(with_progress(tests, "polynomials")):
        if (
            done * len(moments.weights) > limits.CHECK_PRODUCTS.maximum
            or degree > 2 * limits.ORDER.maximum
        ):
            break
        error = moments.error(powers)
        if not moments.may_vanish(error):
            # All lower terms pass, so the error is that of the leading one.
            leading = math.prod(math.comb(2 * k, k) for k in powers.values())
            return Degree(degree - 1, dict(powers), moments.centre(error) / leading)
        if not moments.exact and not error.rad() < blur:
            break
    return Degree(degree - 1)


def lone_wrong_weight(moments: Moments) -> int | None:
    """The row, from 0, whose weight alone can account for a wrong sum of the weights.

    An excess e in the weight at x gives the error e p(x) on every p, which locates x.
    """
    excess = moments.error({})
    rows = set(range(len(moments.weights)))
    centre = fmpq(1, 2 if moments.cell == "cube" else moments.d + 1)
    for degree in (1, 2):
        for powers in powers_of_degree(degree, moments.d):
            error = moments.error(powers)
            explained = moments.times(np.full(len(moments.weights), excess), powers)
            rows = {row for row in rows if moments.may_vanish(explained[row] - error)}
        # Any symmetric fault points at the centre, so there the squares must agree as well.
        if not any(
            all(abs(x[r].value - centre) <= x[r].radius for x in moments.axes) for r in rows
        ):
            break
    return rows.pop() if len(rows) == 1 else None

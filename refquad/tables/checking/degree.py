"""The degree of exactness of a typed table.

The test polynomials are products of Legendre polynomials. Monomials would not do: the 20-point
Gauss rule misses x^40 by only 1e-24, which 16 digits cannot show.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import combinations_with_replacement, count, product
from typing import TypeAlias

import numpy as np
from flint import arb, arb_mat, fmpq, fmpq_mat, fmpq_poly

from refquad import limits
from refquad.exact.cells import ReferenceCell
from refquad.exact.rationals import Array, each, stacked
from refquad.progress import with_progress
from refquad.rigorous.balls import midpoint_rational
from refquad.tables.checking.entries import Columns, Difference, Entry

Powers: TypeAlias = dict[int, int]  # the degree along each axis where it is not 0
_Key: TypeAlias = tuple[tuple[int, int], ...]  # the same, to look up

_BLUR = fmpq(1, 10)  # a tolerance above this share of the volume could hide a failure
_RESTART = 64  # steps of the recurrence, each of which widens a ball by up to 1.3 bits
_KEPT = 200_000  # the numbers that one cache may hold


@dataclass(frozen=True)
class Degree:
    """The degree of exactness found, which is -1 if not even constants are integrated rightly."""

    degree: int
    failure: Powers | None = None  # None where the search ended without one
    error: fmpq | None = None  # of the rule on the monomial with these powers
    refuted: bool = False  # whether the next degree is known to fail


def powers_of_degree(degree: int, d: int) -> Iterator[Powers]:
    if d == 1:
        return iter([{0: degree} if degree else {}])
    return map(Counter, combinations_with_replacement(range(d), degree))


def leading_coefficient(powers: Powers) -> int:
    return math.prod(math.comb(2 * k, k) for k in powers.values())


def legendre_integral(cell: ReferenceCell, powers: Powers) -> fmpq:
    """The integral of a test polynomial."""
    return fmpq(not powers) if cell.is_unit_cube else _integral(cell, tuple(powers.items()))


@lru_cache(maxsize=_KEPT)
def _integral(cell: ReferenceCell, key: _Key) -> fmpq:
    return cell.integral({axis: fmpq_poly.legendre_p(k)(fmpq_poly([-1, 2])) for axis, k in key})


class Legendre:
    """The Legendre polynomials P_k(t), where t = 2x - 1, at some coordinates x."""

    def __init__(self, entries: Sequence[Entry], *, exact: bool, restart: int = _RESTART) -> None:
        self._exact, self._restart = exact, restart
        t = stacked([2 * entry.value - 1 for entry in entries])
        self._t = t if exact else each(arb, t)
        self._ends = np.flatnonzero(t * t == 1)
        self._pair = lru_cache(maxsize=_RESTART)(self._computed_pair)
        if not exact:
            radii = stacked([2 * entry.radius for entry in entries])
            self._outside = np.flatnonzero((reach := abs(t) + radii) > 1)
            self._growth = each(lambda x: x + arb(x * x - 1).sqrt(), reach[self._outside])
            self._steps = each(lambda radius: arb(0, radius), radii)
            self._half_squares = each(lambda radius: arb(0, radius * radius / 2), radii)
            self._inverses = each(lambda x: arb(1 / (1 - x * x) if x * x != 1 else 0), t)

    def values(self, k: int) -> Array:
        return self._pair(k)[1]

    def slopes(self, k: int) -> Array:
        """P_k'(t)."""
        below, values = self._pair(k)
        slopes: Array = (below - self._t * values) * self._inverses * arb(k)
        slopes[self._ends] = self._t[self._ends] * values[self._ends] * math.comb(k + 1, 2)
        return slopes

    def enclosures(self, k: int) -> Array:
        """All the values that P_k takes within each coordinate's radius, by Taylor's theorem."""
        if self._exact:
            return self.values(k)
        # In [-1, 1], |P_k''| is largest at the ends. Beyond them, a polynomial of degree k grows by
        # at most (t + sqrt(t^2 - 1))^k, which is Bernstein's inequality.
        rest = self._half_squares * arb(3 * math.comb(k + 2, 4))
        rest[self._outside] *= self._growth ** max(k - 2, 0)
        return np.asarray(self.values(k) + self.slopes(k) * self._steps + rest)

    def _computed_pair(self, k: int) -> tuple[Array, Array]:
        """P_(k - 1) and P_k."""
        if k % self._restart == 0:
            return self._direct(max(k - 1, 0)), self._direct(k)
        older, old = self._pair(k - 1)
        a, b = (fmpq(n, k) if self._exact else arb(n) / k for n in (2 * k - 1, k - 1))
        return old, self._t * old * a - older * b

    def _direct(self, k: int) -> Array:
        if self._exact or k < 2:
            return each(fmpq_poly.legendre_p(k) if self._exact else lambda t: t**k, self._t)
        return each(lambda t: t.legendre_p(k), self._t)


class Exactness:
    """A table's errors on the test polynomials: rationals if it is exact, and otherwise balls."""

    def __init__(self, columns: Columns, cell: ReferenceCell):
        *self.axes, self.weight_entries = columns
        self.cell, self.d = cell, len(self.axes)
        self.exact = not any(entry.radius for column in columns for entry in set(column))
        numbers = {w: self._number(w) for w in set(self.weight_entries)}
        self.weights = stacked(list(map(numbers.__getitem__, self.weight_entries)))
        self._matrix = fmpq_mat if self.exact else arb_mat
        self._errors: dict[_Key, fmpq | arb] = {}
        kept = _KEPT // len(self.weights) + 2
        self._distinct = cache(self._distinct_along)
        self._factor = lru_cache(kept if self.d == 1 else None)(self._factor_along)
        self._row = lru_cache(kept)(self._weighted_row)
        self._column = lru_cache(kept)(
            lambda *at: self._matrix(self._factor(*at)[:, None].tolist())
        )
        alone = lru_cache(_KEPT // 100)(lambda x: Legendre([x], exact=self.exact, restart=1))
        self._moved = lru_cache(_KEPT)(lambda entry, k: alone(entry).enclosures(k)[0])

    def error(self, powers: Powers, change: Difference | None = None) -> fmpq | arb:
        """The error on one polynomial, with one entry changed if that is given."""
        key = tuple(powers.items())
        if key not in self._errors:
            total = (
                (self._row(key[:-1]) * self._column(*key[-1]))[0, 0] if key else sum(self.weights)
            )
            self._errors[key] = total - legendre_integral(self.cell, powers)
        if change is None or (change.column != self.d and change.column not in powers):
            return self._errors[key]
        row, column, entry = change
        factors = {
            axis: self._factor(axis, k)[row] if self.d > 1 else self._moved(self.axes[0][row], k)
            for axis, k in key
        }
        factors[self.d] = self.weights[row]
        old = factors.pop(column)
        new = self._number(entry) if column == self.d else self._moved(entry, powers[column])
        step = new - (old if self.exact else old.mid())
        return self._errors[key] + math.prod(factors.values(), start=step)

    def may_vanish(self, number: fmpq | arb) -> bool:
        return bool(number == 0 if self.exact else number.contains(0))

    def is_blurred(self, number: fmpq | arb) -> bool:
        return not self.exact and not number.rad() < _BLUR * self.cell.volume

    def centre(self, number: fmpq | arb) -> fmpq:
        return number if self.exact else midpoint_rational(number)

    def _number(self, entry: Entry) -> fmpq | arb:
        return entry.value if self.exact else arb(entry.value, entry.radius)

    def _distinct_along(self, axis: int) -> tuple[Legendre, Array]:
        """The polynomials at the distinct coordinates, and each row's place among those."""
        places = {entry: place for place, entry in enumerate(set(self.axes[axis]))}
        rows = np.fromiter(map(places.__getitem__, self.axes[axis]), int)
        return Legendre(list(places), exact=self.exact), rows

    def _factor_along(self, axis: int, k: int) -> Array:
        legendre, rows = self._distinct(axis)
        return np.asarray(legendre.enclosures(k)[rows])

    def _weighted_row(self, key: _Key) -> fmpq_mat | arb_mat:
        terms = math.prod((self._factor(axis, k) for axis, k in key), start=self.weights)
        return self._matrix([list(terms)])


def degree_of_exactness(
    exactness: Exactness, known: int = -1, highest: int = limits.CHECK_ORDER.maximum
) -> Degree:
    """Test ever higher total degrees, starting from one that is known to pass."""
    tests = ((k, p) for k in count(known + 1) for p in powers_of_degree(k, exactness.d))
    return _first_failure(exactness, tests, highest)


def tensor_degree(exactness: Exactness, total: Degree) -> Degree:
    """The highest degree along each axis, which is at most the total degree."""
    tests = (
        (k, {axis: power for axis, power in enumerate(index) if power})
        for k in count(total.degree // exactness.d + 1)
        for index in product(range(k + 1), repeat=exactness.d)
        if k in index
    )
    found = _first_failure(exactness, tests, total.degree)
    return total if found.degree == total.degree and not found.refuted else found


def _first_failure(
    exactness: Exactness, tests: Iterable[tuple[int, Powers]], highest: int
) -> Degree:
    """The search ends at a failure, or where the table's digits or the size limit allow no more."""
    for done, (degree, powers) in enumerate(with_progress(tests, "polynomials")):
        if done * len(exactness.weights) > limits.CHECK_PRODUCTS.maximum or degree > highest:
            break
        error = exactness.error(powers)
        if not exactness.may_vanish(error):
            # All lower terms pass, so the error is that of the leading one.
            size = exactness.centre(error) / leading_coefficient(powers)
            return Degree(degree - 1, dict(powers), size, refuted=True)
        if exactness.is_blurred(error):
            break
    return Degree(degree - 1)

"""The errors on all test polynomials together, as a linear function of the entries' rounding.

Let entry i be off by u_i times its radius, where |u_i| <= 1. A rule is exact only if r + A u = 0,
where r holds the errors of the table as typed. A has a column for each entry, and one for each
polynomial that bounds the terms of higher order. Any vector y with |y.r| > sum |y.A_i| rules out
every such u. Least squares only propose y, so poor conditioning can lose a finding, but never make
one up.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np
from numpy.polynomial import legendre

from refquad.exact.rationals import Array, nearest_double, to_fmpq
from refquad.tables.checking.degree import Exactness, Powers, powers_of_degree
from refquad.tables.checking.entries import Difference, Entry

_WORK = 300_000_000  # polynomials^2 times entries, summed over the systems of one question
_ITERATIONS = 30
_ROUNDING = 1e-9  # a generous bound on the relative error of forming A and y.A in doubles
_NUMERICAL_TROUBLE = (np.linalg.LinAlgError, FloatingPointError, OverflowError)


class Linearized:
    """The system for a rounded table, up to the degree that `systems` solves of it can afford."""

    def __init__(self, exactness: Exactness, degree: int, systems: int = 1) -> None:
        self._moments, self._columns = exactness, [*exactness.axes, exactness.weight_entries]
        self._unit = max(entry.radius for column in self._columns for entry in set(column))
        self._tests: list[Powers] = []
        entries = len(self._columns) * len(exactness.weights)
        for k in range(0 if exactness.exact else degree + 1):
            more = list(powers_of_degree(k, exactness.d))
            size = len(self._tests) + len(more)
            if systems * size**2 * (entries + size) > _WORK:
                break
            self._tests += more

    def rules_out(self, change: Difference | None = None) -> bool:
        """Whether no rounding makes the table exact, with one entry changed if that is given."""
        try:
            with np.errstate(all="raise", under="ignore"):
                return bool(self._tests) and _is_infeasible(*self._system(change))
        except _NUMERICAL_TROUBLE:
            return False

    def narrowed(self, change: Difference) -> Difference:
        """The same change, with the range that all polynomials together leave the entry."""
        entry = change.expected
        if not self._tests or not entry.radius:
            return change
        try:
            with np.errstate(all="raise", under="ignore"):
                matrix, errors = self._system(change)
                place = change.column * len(self._columns[0]) + change.row
                own, others = matrix[:, place], np.delete(matrix, place, axis=1)
                y = _normal_solution(others, own)
                shift = -(y @ errors) / (y @ own)
                spread = np.abs(y @ others).sum() / abs(y @ own)
        except _NUMERICAL_TROUBLE:
            return change
        if not (spread < 1 and abs(shift) <= 1 + spread):
            return change
        value = entry.value + to_fmpq(float(shift)) * entry.radius
        return change._replace(expected=Entry("", value, to_fmpq(float(spread)) * entry.radius))

    def _system(self, change: Difference | None) -> tuple[Array, Array]:
        """A and r, with each row scaled to the sum of its tolerances."""
        factors, exactness = list(self._factors), self._moments
        if change:
            row, column, entry = change
            factors[column] = changed = np.array(factors[column])
            changed[:, :, [row]] = self._factor(column, [entry])
        centres = (exactness.centre(exactness.error(powers, change)) for powers in self._tests)
        errors = np.array([nearest_double(centre / self._unit) for centre in centres])
        matrix, rest = _expansion(factors, nearest_double(self._unit))
        sizes = np.abs(matrix).sum(axis=1)
        rest += _ROUNDING * (sizes + np.abs(errors) + sizes.max() / 1_000)
        sizes += rest
        return np.hstack([matrix, np.diag(rest)]) / sizes[:, None], errors / sizes

    @cached_property
    def _factors(self) -> list[Array]:
        return [self._factor(*column) for column in enumerate(self._columns)]

    def _factor(self, column: int, entries: Sequence[Entry]) -> Array:
        """For each polynomial and entry: a value, a first-order step, and a bound on the rest."""
        radii = np.array([nearest_double(entry.radius / self._unit) for entry in entries])
        if column == self._moments.d:
            weights = [nearest_double(entry.value) for entry in entries]
            return np.repeat(np.array([[weights], [radii], [0 * radii]]), len(self._tests), axis=1)
        t = np.array([nearest_double(2 * entry.value - 1) for entry in entries])
        steps = 2 * radii * nearest_double(self._unit)
        degrees = [powers.get(column, 0) for powers in self._tests]

        def derivatives(order: int, at: Array) -> Array:
            coefficients = _legendre_derivatives(max(degrees), order)
            return np.asarray(legendre.legvander(at, len(coefficients) - 1) @ coefficients).T

        # Every derivative is largest at the ends of [-1, 1], and grows beyond them.
        third = derivatives(3, np.maximum(np.abs(t) + steps, 1))
        second = np.abs(derivatives(2, t)) + third * steps / 3
        terms = derivatives(0, t), derivatives(1, t) * 2 * radii, second * radii * steps
        return np.array(terms)[:, degrees]


@lru_cache(maxsize=32)
def _legendre_derivatives(degree: int, order: int) -> Array:
    """The coefficients of one derivative of each polynomial up to a degree, by column."""
    return np.asarray(legendre.legder(np.eye(degree + 1), order))


def _expansion(factors: Sequence[Array], unit: float) -> tuple[Array, Array]:
    """The first-order effect of each entry's radius, and a bound on the rest, over `unit`."""
    # Multiply the factors value + step + rest one by one, keeping the orders apart.
    product = size = np.ones_like(factors[0][0])
    first = rest = np.zeros_like(product)
    effects: list[Array] = []
    for value, step, remainder in factors:
        effects = [*(effect * value for effect in effects), product * step]
        moved = np.abs(step) + remainder
        rest = rest * np.abs(value) + size * remainder + unit * (first + rest) * moved
        first = first * np.abs(value) + size * np.abs(step)
        product = product * value
        size = np.abs(product)
    return np.hstack(effects), rest.sum(axis=1)


def _normal_solution(matrix: Array, right: Array) -> Array:
    """The y with A A^T y = right."""
    triangle = np.asarray(np.linalg.qr(matrix.T, mode="r"))
    return np.linalg.solve(triangle, np.linalg.solve(triangle.T, right))


def _is_infeasible(matrix: Array, errors: Array) -> bool:
    """Lawson's iteration for the u of least maximum norm, until it decides either way."""
    shares = np.ones(matrix.shape[1])
    for _ in range(_ITERATIONS):
        y = _normal_solution(matrix / np.sqrt(shares), errors)
        pulls = np.abs(y @ matrix)
        if abs(y @ errors) > pulls.sum():
            return True
        if (pulls <= shares).all():  # u = pulls/shares is a rounding that fits
            return False
        shares = np.maximum(pulls / pulls.max(), 1e-6)
    return False

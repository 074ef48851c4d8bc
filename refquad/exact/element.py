"""Interpolation on the reference cell, written once for every arithmetic.

The interpolant is held in Newton form, sum_a c_a N_a, where N_a is the product over the axes of
(x_i - z_0)..(x_i - z_{a_i - 1}). The methods use only + - * /, so the same lines run on
rationals, doubles, balls and symbols.

A shift changes no coefficient: interpolating on (X + xi)/2 is interpolating on X in the
coordinates 2x - xi.
"""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np
from flint import fmpq

from refquad.exact.indices import multi_indices
from refquad.exact.integrals import newton_means, newton_polynomials
from refquad.exact.points import PointSet, shifted, unshifted
from refquad.exact.rationals import Array, Lift, Numeric, each, lifted, stacked
from refquad.exact.vandermonde import inverse_vandermonde

_FEW_DENOMINATORS = 100  # a seeded draw has at most 54, all powers of 2


class _Link(NamedTuple):
    """How the Newton polynomial N_a, for a != 0, is built from earlier ones.

    A row is the position of a multi-index a in the basis. `axis` is the last axis with a_axis > 0.
    """

    axis: int
    degree: int  # a_axis
    parent: int  # the row of a with a_axis lowered by one
    stem: int  # the row of a with a_axis set to zero


class _Differences(NamedTuple):
    """One level of divided differences along one axis: (c[rows] - c[below]) / gaps."""

    rows: Array | slice
    below: Array | slice
    gaps: Array


@dataclass(frozen=True, eq=False)
class Element:
    """Polynomial interpolation on one set of nodes, which the paper writes as P_X.

    Values and coefficients have the n0 rows on their first axis, points and shifts the d
    coordinates. Further axes broadcast.
    """

    nodes: Array  # (d, n0)
    knots: Array  # (s,)
    fixed_means: Array  # (n0,), of the N_a over the cell
    links: tuple[_Link, ...]  # for rows 1..n0-1
    differences: tuple[_Differences, ...]  # from values to coefficients on a named set
    inverse: Array | None  # the same on own points, as a matrix

    def lifted(self, lift: Lift) -> "Element":
        """This element with its rationals carried into another arithmetic."""
        return replace(
            self,
            nodes=_lifted_once(self.nodes, lift),
            knots=lifted(self.knots, lift),
            fixed_means=lifted(self.fixed_means, lift),
            differences=tuple(
                step._replace(gaps=_lifted_once(step.gaps, lift)) for step in self.differences
            ),
            inverse=None if self.inverse is None else lifted(self.inverse, lift),
        )

    def nodes_at(self, shift: Array | None) -> Array:
        """The nodes, moved by the shift if any: shape (d, n0, ...) for a shift of (d, ...)."""
        if shift is None:
            return self.nodes
        return np.asarray(shifted(_padded(self.nodes, shift.ndim + 1), shift[:, None]))

    def coefficients(self, values: Array) -> Array:
        """The c_a of the polynomial that takes these values at the nodes."""
        if self.inverse is not None:
            return _apply(self.inverse, values)
        table = values.copy().reshape(len(values), -1)
        for rows, below, gaps in self.differences:
            step = table[rows] - table[below]
            if isinstance(rows, slice):  # a view, which saves a pass
                np.divide(step, gaps[:, None], out=table[rows])
            else:
                step /= gaps[:, None]
                table[rows] = step
        return table.reshape(values.shape)

    def node_weights(self, functional: Array) -> Array:
        """Turn the values of a linear functional on the N_a into weights on the nodes.

        This is the transpose of the map `coefficients`.
        """
        if self.inverse is not None:
            return _apply(self.inverse.T, functional)
        table = functional.copy()
        for rows, below, gaps in reversed(self.differences):
            table[rows] = quotients = table[rows] / _padded(gaps, table.ndim)
            table[below] -= quotients
        return table

    def evaluate(self, coefficients: Array, points: Array, shift: Array | None = None) -> Numeric:
        """The polynomial at the points, by Horner's scheme along each axis."""
        factor = self._factor(points, shift)
        # For a row a, the sum so far of the later terms that have N_a as a factor, divided by N_a.
        # At most s such sums are held at a time.
        tails: dict[int, Numeric] = {}
        for row, link in zip(range(len(self.links), 0, -1), reversed(self.links), strict=True):
            if row in tails:
                term = tails.pop(row)
                term += coefficients[row]
                term *= factor(link)
            else:
                term = coefficients[row] * factor(link)
            if link.parent in tails:
                term += tails[link.parent]
            tails[link.parent] = term
        total = tails[0] if tails else 0 * (coefficients[0] + points[0])
        total += coefficients[0]
        return total

    def basis(self, points: Array, shift: Array | None = None) -> Array:
        """Every N_a at the points."""
        factor = self._factor(points, shift)
        rows = [0 * points[0] + 1]
        for link in self.links:
            rows.append(rows[link.parent] * factor(link) if link.parent else factor(link))
        return stacked(rows)

    def scaled_basis(self, points: Array, shift: Array | None) -> tuple[Array, Array]:
        """`basis` times one integer for each row, and those integers.

        Rationals spend their time on gcds, so where it can, the scale makes everything whole.
        """
        parts = [self.knots, points, *([] if shift is None else [shift])]
        denominators = {int(x.q) if isinstance(x, fmpq) else 0 for p in parts for x in p.flat}
        if 0 in denominators or len(denominators) > _FEW_DENOMINATORS:
            return self.basis(points, shift), np.ones(len(self.fixed_means), object)
        scale = math.lcm(*denominators)
        knots, *whole = (each(lambda x: int(x * scale), part) for part in parts)
        powers = [scale**degree for degree in range(len(knots))]
        units = _products(self.links, [powers] * len(points))
        return replace(self, knots=knots).basis(*whole), stacked(units)

    def means(self, shift: Array | None = None) -> Array:
        """The mean of every N_a over the cell."""
        if shift is None:
            return self.fixed_means
        by_axis = [newton_means(list(self.knots), unshifted(0, xi) + 1, 2) for xi in shift]
        return stacked(_products(self.links, by_axis))

    def mean(self, coefficients: Array, shift: Array | None = None) -> Numeric:
        """The mean of the polynomial over the cell, which (18) calls a_i."""
        means = self.means(shift)[1:]
        middle = (1,) * (coefficients.ndim - means.ndim)
        terms = coefficients[1:] * means.reshape(len(means), *middle, *means.shape[1:])
        return reduce(operator.add, [*terms, coefficients[0]])  # the mean of N_0 is 1

    def _factor(self, points: Array, shift: Array | None) -> Callable[[_Link], Numeric]:
        """N_a over its parent. Those of the first axis serve once each, and are not stored."""
        first, *others = points if shift is None else map(unshifted, points, shift)
        stored = [[x - knot if knot else x for knot in self.knots[:-1]] for x in others]

        def factor(link: _Link) -> Numeric:
            if link.axis:
                return stored[link.axis - 1][link.degree - 1]
            return first - knot if (knot := self.knots[link.degree - 1]) else first

        return factor


@lru_cache(maxsize=64)
def element_of(point_set: PointSet) -> Element:
    """The exact element. Own points that are not s-regular are refused here."""
    s, d = point_set.s, point_set.d
    powers = np.array(list(multi_indices(s, d)))
    # Lowering any one a_axis > 0 keeps the order of the rows, and reaches exactly these.
    lowered = np.flatnonzero(powers.sum(axis=1) < s - 1)
    links = _links(powers, lowered)
    if point_set.name == "own":
        # With every knot at the centre, the N_a are the monomials about it.
        knots, differences = (fmpq(1, 2),) * s, []
        nodes = stacked(point_set.points)
        inverse = stacked(inverse_vandermonde(point_set.points, s, knots[0]).tolist())
    else:
        knots, inverse = point_set.sequence, None
        nodes = stacked(knots)[powers]
        differences = [step for column in powers.T for step in _differences(column, lowered, knots)]
    if (cell := point_set.reference).is_unit_cube:
        means = _products(links, [newton_means(knots, fmpq(1, 2), 1)] * d)
    else:
        newton = newton_polynomials(knots)
        products = ({a: newton[k] for a, k in enumerate(index) if k} for index in powers.tolist())
        means = [cell.integral(factors) / cell.volume for factors in products]
    return Element(nodes.T, stacked(knots), stacked(means), links, tuple(differences), inverse)


def _links(powers: Array, lowered: Array) -> tuple[_Link, ...]:
    axes, degrees, parents = np.zeros((3, len(powers)), int)
    for axis, column in enumerate(powers.T):  # a row's last axis overwrites the earlier ones
        rows = np.flatnonzero(column)
        axes[rows], degrees[rows], parents[rows] = axis, column[rows], lowered
    links: list[_Link] = []
    for axis, degree, parent in np.stack([axes, degrees, parents]).T[1:].tolist():
        links.append(_Link(axis, degree, parent, links[parent - 1].stem if degree > 1 else parent))
    return tuple(links)


def _differences(column: Array, below: Array, knots: Sequence[fmpq]) -> list[_Differences]:
    """Along one axis, whose power in each row the column gives."""
    rows = np.flatnonzero(column)
    degrees, steps = column[rows], []
    for level in range(1, len(knots)):
        rows, below, degrees = (x[degrees >= level] for x in (rows, below, degrees))
        gaps = stacked([high - low for low, high in zip(knots, knots[level:], strict=False)])
        steps.append(_Differences(_as_index(rows), _as_index(below), gaps[degrees - level]))
    return steps


def _as_index(rows: Array) -> Array | slice:
    """An index for ascending rows. Consecutive ones become a slice, which NumPy does not copy."""
    start, stop = int(rows[0]), int(rows[-1]) + 1
    return slice(start, stop) if stop - start == len(rows) else rows


def _lifted_once(array: Array, lift: Lift) -> Array:
    """A million nodes and gaps may be a few objects, many times over."""
    identities = np.fromiter(map(id, array.flat), np.uintp, array.size)
    _, first, places = np.unique(identities, return_index=True, return_inverse=True)
    return np.asarray(lifted(array.ravel()[first], lift)[places].reshape(array.shape))


def _products(links: Sequence[_Link], by_axis: Sequence[Sequence[Numeric]]) -> list[Numeric]:
    """prod_i by_axis[i][a_i] for every row, where by_axis[i][0] is 1."""
    products = [by_axis[0][0]]
    for axis, degree, _, stem in links:
        products.append(products[stem] * by_axis[axis][degree])
    return products


def _padded(array: Array, ndim: int) -> Array:
    return array.reshape(array.shape + (1,) * (ndim - array.ndim))


def _apply(matrix: Array, columns: Array) -> Array:
    # Not matmul: BLAS may sum in an order that depends on the number of threads.
    terms = (_padded(matrix[:, j], columns.ndim) * columns[j : j + 1] for j in range(len(columns)))
    return np.asarray(sum(terms))

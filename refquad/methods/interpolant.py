"""The piecewise polynomial g that interpolates f in each cell, (17). All methods share it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from refquad.exact.element import Element, element_of
from refquad.exact.points import PointSet
from refquad.exact.rationals import Array, Lift, Numeric
from refquad.integrands.base import NotFiniteError
from refquad.methods.cells.cube import Placement

# f on points of shape (d, n), with values of shape (k, n).
Values = Callable[[Array], Array]


@lru_cache(maxsize=64)
def element_in(point_set: PointSet, lift: Lift) -> Element:
    return element_of(point_set).lifted(lift)


def values_in_cells(f: Values, placement: Placement, local: Array) -> Array:
    """f at the same local points of each cell: (d, points, runs, cells) -> (points, k, ..)."""
    points = placement.place(local)
    values = f(points.reshape(len(points), -1))
    return values.reshape(len(values), *points.shape[1:]).swapaxes(0, 1)


@dataclass(frozen=True, eq=False)
class Interpolant:
    """The polynomials g_i of some cells, in the cells' own coordinates.

    Without an element, g is 0: that is plain stratified sampling.
    """

    element: Element | None
    coefficients: Numeric = None  # (n0, k, runs or 1, cells)
    shift: Array | None = None  # (d, runs, 1)

    @classmethod
    def of(
        cls, f: Values, element: Element | None, placement: Placement, shift: Array | None
    ) -> "Interpolant":
        if element is None:
            return cls(None)
        nodes = element.nodes[..., None, None] if shift is None else element.nodes_at(shift)
        try:
            values = values_in_cells(f, placement, nodes)
        except NotFiniteError as error:
            raise with_advice_on_nodes(error) from error.__cause__
        return cls(element, element.coefficients(values), shift)

    def means(self) -> Numeric:
        """The exact mean of g over each cell, which (18) calls a_i."""
        return self.element.mean(self.coefficients, self.shift) if self.element else 0

    def residuals(self, values: Array, local: Array) -> Array:
        """f - g_i, from f's values at local points of shape (d, points, runs, cells)."""
        if self.element is None:
            return values
        g = self.element.evaluate(self.coefficients, local[:, :, None], self.shift)
        # g is a new array. Reusing it keeps the block within the processor's cache.
        is_alike = (g.shape, g.dtype) == (values.shape, values.dtype)
        return np.asarray(np.subtract(values, g, out=g if is_alike else None))


class NodeError(NotFiniteError):
    """f has no finite value at an interpolation node."""


def with_advice_on_nodes(error: NotFiniteError) -> NodeError:
    """The advice that holds for every rule."""
    return NodeError(
        f"{error}. That is an interpolation node. Give f a finite value there, best its limit, as "
        'in "Piecewise((1, x == 0), (sin(x)/x, True))"; the integral stays the same'
    )


@contextmanager
def advising(way_around_nodes: str | None) -> Iterator[None]:
    """Add a rule's own advice to the refusal of a node."""
    try:
        yield
    except NodeError as error:
        if way_around_nodes is None:
            raise
        raise NotFiniteError(f"{error}. Or {way_around_nodes}") from error.__cause__

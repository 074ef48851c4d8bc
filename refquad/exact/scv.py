"""Formula (19) of the paper, whole: the one copy of it, which every arithmetic runs.

It uses only + - * /, on arrays of doubles, rationals, balls or symbols, and takes many cells and
runs at once. Points have the axes (d, points, runs, cells), and values of f the axes
(points, components, runs, cells).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from refquad.exact.element import Element
from refquad.exact.rationals import Array, Numeric

OnPoints: TypeAlias = Callable[[Array], Array]


class Terms(NamedTuple):
    """The share of some cells in a run's result, and what it was made of."""

    share: Array  # (components, runs)
    g: "Interpolant"
    values: Array  # of f at the samples
    residuals: Array


def scv(
    f_i: OnPoints,  # f on each cell i, in the cell's own coordinates: (16)
    interpolate: Callable[[OnPoints], "Interpolant"],
    samples: Array,  # uniform points of each cell, in the same coordinates
    sizes: Numeric,  # each cell's volume times m^d, which is 1 in the unit cube
    m: int,
) -> Terms:
    """(19), summed over the cells that are given. A run's result is the sum of such shares."""
    d, k = samples.shape[:2]
    values = f_i(samples)
    g_i = interpolate(f_i)  # (17)
    a_i = g_i.means()  # (18)
    residuals = values - g_i(samples)
    estimates = a_i + residuals.sum(axis=0) / k
    return Terms((sizes * estimates).sum(axis=-1) / m**d, g_i, values, residuals)


def in_cells(f: OnPoints, place: OnPoints, local: Array) -> Array:
    """f_i of (16). `place` moves points into the cells, and f maps the shape (d, n) to (k, n)."""
    points = place(local)
    values = f(points.reshape(len(points), -1))
    return values.reshape(len(values), *points.shape[1:]).swapaxes(0, 1)


@dataclass(frozen=True, eq=False)
class Interpolant:
    """The polynomials g_i of (17), in the cells' own coordinates.

    Without an element they are 0, which makes (19) plain stratified sampling.
    """

    element: Element | None
    coefficients: Numeric = None  # (n0, components, runs or 1, cells)
    shift: Array | None = None  # (d, runs, cells), or (d, runs, 1) if the cells share it

    @staticmethod
    def through(element: Element | None, shift: Array | None, f_i: OnPoints) -> "Interpolant":
        """The g_i that agree with f_i at the nodes, which a shift moves as in (12)."""
        if element is None:
            return Interpolant(None)
        nodes = element.nodes[..., None, None] if shift is None else element.nodes_at(shift)
        return Interpolant(element, element.coefficients(f_i(nodes)), shift)

    def means(self) -> Numeric:
        """The exact mean of each g_i over its cell: a_i of (18)."""
        return self.element.mean(self.coefficients, self.shift) if self.element else 0

    def __call__(self, local: Array) -> Numeric:
        if self.element is None:
            return 0
        return self.element.evaluate(self.coefficients, local[:, :, None], self.shift)

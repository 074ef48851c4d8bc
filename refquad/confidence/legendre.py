"""The residual on a box, from a Chebyshev interpolant of f written in Legendre polynomials.

Those are orthogonal and at most 1 in size, so the coefficients give the mean, the variance and a
range. The bound is sharp on coarse cells, where a Lagrange remainder is not.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial, reduce
from itertools import takewhile

import numpy as np
from flint import acb, arb, arb_mat, ctx, fmpq, fmpq_mat, fmpq_poly

from refquad.exact.element import Element
from refquad.exact.indices import multi_indices
from refquad.exact.rationals import Array, along_axes, each, stacked
from refquad.formulas.tree import Node
from refquad.rigorous.analytic import Continuation, Effort, modulus_bound
from refquad.rigorous.balls import working_precision
from refquad.rigorous.boxes import Box
from refquad.rigorous.chebyshev import (
    Ellipse,
    chebyshev_points,
    chebyshev_to_monomials,
    ellipses_for,
    points_needed,
    tensor_gap,
)
from refquad.rigorous.ranges import Branches

_MOST_POINTS_PER_AXIS = 80
_MATRIX_BITS = 256  # f may need thousands at the points, but its values then need no more
_HASTY, _THOROUGH = Effort(24, 0), Effort(256, 100)
_WORTH_EFFORT = 4_000  # grid points, which cost about as much as a thorough search for ellipses
_COSTLY_BITS = 1024  # beyond this, a special function takes milliseconds on one complex ball


@dataclass(frozen=True)
class Grid:
    """The Chebyshev points on each of f's axes, and how far f may be from its interpolant."""

    counts: tuple[int, ...]
    gap: arb


class LegendreModels:
    """One real tree that is not constant, ready to be modelled on any box."""

    def __init__(self, f: Node) -> None:
        # A real or imaginary part is not analytic, but it is that part of a model of the whole.
        self._part = "imag" if f.op == "im" else "real"
        self._continuation = Continuation(f.args[0] if f.op in ("re", "im") else f)
        self._axes = sorted(f.axes)

    def is_analytic(self, box: Box, branches: Branches) -> bool:
        """Whether f is soon shown to be analytic on the box itself. If not, no ellipse will do."""
        cube = [acb(arb(0.5, 0.5))] * len(self._axes)
        return modulus_bound(partial(self._values, box, branches), cube, Effort(64)) is not None

    def grid(self, box: Box, branches: Branches, tolerance: arb, most_points: int) -> Grid | None:
        """A grid with a gap near the tolerance, or as near as so many points allow.

        It is None if f is not shown to be analytic about the box.
        """
        local, d = partial(self._values, box, branches), len(self._axes)
        per_axis = tolerance / (d * 2 ** (d - 1))  # about what `tensor_gap` adds
        grids = []
        for effort in (_HASTY, _THOROUGH):
            searches = (ellipses_for(local, d, axis, per_axis, effort) for axis in range(d))
            ellipses = list(takewhile(bool, searches))
            if len(ellipses) == d and (grid := _within(ellipses, per_axis, most_points)):
                if grid.gap < 8 * tolerance:
                    return grid
                grids.append(grid)
            if most_points < _WORTH_EFFORT or ctx.prec > _COSTLY_BITS:
                break
        return min(grids, key=lambda grid: grid.gap.upper(), default=None)

    def residual(
        self, box: Box, branches: Branches, grid: Grid, element: Element, newton: Array
    ) -> tuple[arb, arb, arb]:
        """The range, the mean and the deviation of f - g, from g's Newton coefficients."""
        points, matrices = zip(*(_transform(n, ctx.prec) for n in grid.counts), strict=True)
        values = self._values(box, branches, np.meshgrid(*points, indexing="ij", sparse=True))
        series = along_axes(matrices, each(lambda z: getattr(z, self._part), values))
        off_grid: list[tuple[arb, int]] = []
        for degrees, coefficient in _in_legendre(element, newton).items():
            index = tuple(degrees[axis] for axis in self._axes)
            if sum(index) == sum(degrees) and all(np.less(index, grid.counts)):
                series[index] -= coefficient
            else:
                off_grid.append((coefficient, math.prod(2 * k + 1 for k in degrees)))
        # The mean square of P_k on an interval is 1 / (2k + 1).
        divisors = reduce(np.multiply.outer, (2 * np.arange(n) + 1 for n in grid.counts))
        (mean, _), *terms = *zip(series.flat, divisors.ravel().tolist(), strict=True), *off_grid
        reach = sum((abs(c) for c, _ in terms), arb(0))
        variance = sum((c * c / divisor for c, divisor in terms), arb(0))
        return (
            mean + (reach + grid.gap) * arb(0, 1),
            mean + grid.gap * arb(0, 1),
            variance.abs_upper().sqrt() + grid.gap,
        )

    def _values(self, box: Box, branches: Branches, local: Sequence[Array] | Array) -> Array:
        """The continuation of f, at arrays of the cell's own coordinates on f's axes."""
        point: list[Array | None] = [None] * len(box)
        for axis, u in zip(self._axes, local, strict=True):
            start, end = box[axis]
            point[axis] = u * acb(end - start) + acb(start)
        values = np.asarray(self._continuation(point, branches), object)
        return each(acb, np.broadcast_to(values, np.broadcast_shapes(*(u.shape for u in local))))


def _within(ellipses: list[list[Ellipse]], tolerance: arb, most_points: int) -> Grid | None:
    """The tolerance on each axis is relaxed, ever faster, until the grid is small enough."""
    for step in range(100):
        relaxed = tolerance * arb(2) ** (step + step**2 // 40)
        counts, errors = zip(*(points_needed(found, relaxed) for found in ellipses), strict=True)
        if math.prod(counts) <= most_points and max(counts) <= _MOST_POINTS_PER_AXIS:
            gap = tensor_gap(counts, errors)
            return Grid(counts, gap) if gap.is_finite() else None
    return None


@lru_cache(maxsize=256)
def _transform(count: int, bits: int) -> tuple[Array, arb_mat]:
    """Chebyshev points, and the matrix from values there to Legendre coefficients."""
    points, to_chebyshev = chebyshev_points(count)
    exact = _monomials_to_legendre(count) * chebyshev_to_monomials(count)
    with working_precision(min(bits, _MATRIX_BITS)):
        return points, arb_mat(exact) * to_chebyshev.real


@lru_cache(maxsize=128)
def _monomials_to_legendre(count: int) -> fmpq_mat:
    """Column k holds the coefficients of u^k in the basis P_j(2u - 1)."""
    return _columns([fmpq_poly.legendre_p(j)(fmpq_poly([-1, 2])) for j in range(count)]).inv()


def _columns(polynomials: list[fmpq_poly]) -> fmpq_mat:
    return fmpq_mat([[p[k] for p in polynomials] for k in range(len(polynomials))])


@lru_cache(maxsize=16)
def _newton_to_legendre(element: Element) -> Array:
    basis = [fmpq_poly([1])]
    for knot in element.knots[:-1]:
        basis.append(basis[-1] * fmpq_poly([-knot, fmpq(1)]))
    return stacked((_monomials_to_legendre(len(basis)) * _columns(basis)).tolist())


def _in_legendre(element: Element, newton: Array) -> dict[tuple[int, ...], arb]:
    """The change of basis lowers degrees, so it stays within total degree below s."""
    matrix, d = _newton_to_legendre(element), len(element.nodes)
    terms = dict(zip(multi_indices(len(matrix), d), newton, strict=True))
    for axis in range(d):
        changed: dict[tuple[int, ...], arb] = defaultdict(arb)
        for a, coefficient in terms.items():
            for k in range(a[axis] + 1):
                changed[(*a[:axis], k, *a[axis + 1 :])] += coefficient * matrix[k, a[axis]]
        terms = changed
    return terms

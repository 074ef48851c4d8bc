"""The local model: on one cell, f is within a remainder of a polynomial.

It is made from f's range, from its Taylor series, or from its values on a Chebyshev grid. The
polynomial is in v = 2 (u - c), where u is the cell's own coordinates and c those of its centre.
"""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from flint import acb, arb, arb_mat, fmpq, fmpq_mat, fmpq_poly, fmpz_poly

from refquad.exact.indices import multi_indices
from refquad.exact.points import Point, point_text
from refquad.exact.rationals import Array, along_axes, each, stacked
from refquad.formulas.arithmetic import add, mul
from refquad.formulas.tree import ZERO, Node, fold
from refquad.proofs.strata import Patch
from refquad.rigorous.analytic import Continuation
from refquad.rigorous.balls import NoEnclosureError, working_precision
from refquad.rigorous.boxes import Box, as_balls
from refquad.rigorous.chebyshev import Analytic, EllipsePlan, on_grid, to_chebyshev
from refquad.rigorous.constants.enclosures import ball_about
from refquad.rigorous.plans import require
from refquad.rigorous.ranges import Branches, Interval, Ranges
from refquad.rigorous.series import Expansions


class Model(NamedTuple):
    """The polynomial's coefficients lie in these balls. Any that are missing at the end are 0."""

    coefficients: Array  # a row for the monomials of `exponents`, or a tensor for Legendre's basis
    remainder: arb

    def if_finite(self) -> "Model | None":
        is_finite = self.remainder.is_finite() and all(map(arb.is_finite, self.coefficients.flat))
        return self if is_finite else None


class UnboundedError(NoEnclosureError):
    """Its one argument is a point near which f has no enclosure."""

    def __str__(self) -> str:
        place = point_text(f"{float(x):.6g}" for x in self.args[0])
        return (
            f"f cannot be bounded near {place}: it is unbounded, undefined or not real there, or "
            "written so that it looks it (as x y/(x^2 + y^2) does at 0). Nothing can be certified; "
            "repeat and an estimated interval need no bound"
        )


class Models:
    """One real tree, ready to be modelled on any cell. None means that nothing is known."""

    def __init__(self, f: Node, bits: int) -> None:
        require(2 <= bits <= 2**15, "a moderate precision")
        self.f, self.bits, self.axes = f, bits, sorted(f.axes)
        self._ranges, self._expansions = Ranges(f), Expansions(f)

    def range_on(self, box: Box) -> tuple[Interval, Branches]:
        with working_precision(self.bits):
            return self._ranges.with_branches(box)

    def value_at(self, point: Sequence[fmpq]) -> arb:
        with working_precision(self.bits):
            return self._ranges(tuple((x, x) for x in point)).ball()

    def by_range(self, patch: Patch) -> Model | None:
        with working_precision(self.bits):
            ball = self._ranges(patch.hull).ball()
        return Model(stacked([ball.mid()]), ball.rad()).if_finite()

    def by_taylor(self, patch: Patch, order: int, lowest: int = 0) -> Model | None:
        """The terms of degrees from `lowest` to below `order`, and Lagrange's remainder."""
        (values, branches), centre, balls = self.range_on(patch.hull), patch.centre, []
        if not values.is_known:
            return None
        with working_precision(self.bits, series_terms=order + 1):
            sides = zip(patch.hull, centre, strict=True)
            reach = [max(abs(a - c), abs(b - c)) * arb(0, 1) for (a, b), c in sides]
            remainder = self._expansions(as_balls(patch.hull), reach, branches)[order]
            if not remainder.is_finite():
                return None
            start = list(map(arb, centre))
            directions, matrices = _lines(lowest, order, patch.d, self.bits)
            along = [self._expansions(start, patch.step(u), branches) for u in directions]
            for degree, matrix in enumerate(matrices, lowest):
                column = [[series[degree]] for series in along[: matrix.ncols()]]
                balls += (matrix * arb_mat(column)).entries()
            return Model(np.array(balls, object), remainder.abs_upper()).if_finite()

    def by_ellipses(self, box: Box, ellipses: Sequence[EllipsePlan]) -> Model | None:
        """In the products of the Legendre polynomials P_k(v), along the axes that f has."""
        require(len(ellipses) == len(self.axes) > 0, "an ellipse for each variable of f")
        counts = [ellipse.points for ellipse in ellipses]
        require(max(counts) <= 2**8 and math.prod(counts) <= 2**17, "a moderate grid")
        if not self.range_on(box)[0].is_known:
            return None
        with working_precision(self.bits):
            values, gap = on_grid(self.continued(box), ellipses)
            part = each(lambda z: z.imag if self.f.op == "im" else z.real, values)
            matrices = [_from_grid(count, self.bits) for count in values.shape]
            return Model(along_axes(matrices, part), gap).if_finite()

    def continued(self, box: Box) -> Analytic:
        """f beyond the box, on the branches that it takes there, in its axes' own coordinates."""
        branches = self.range_on(box)[1]

        def local(u: Sequence[Any]) -> Any:
            point: list[Any] = [None] * len(box)
            for axis, x in zip(self.axes, u, strict=True):
                point[axis] = x * acb(box[axis][1] - box[axis][0]) + acb(box[axis][0])
            return self._continuation(point, branches)

        return local

    @cached_property
    def _continuation(self) -> Continuation:
        """A real or imaginary part is not analytic, but it is that part of a model of the whole."""
        return Continuation(self.f.args[0] if self.f.op in ("re", "im") else self.f)


def without_polynomials(f: Node, s: int) -> Node:
    """f less the terms whose form shows a degree below s. They do not change any residual."""
    if fold(f, _degree) < s:
        return ZERO
    if f.op == "add":
        return add(*(without_polynomials(term, s) for term in f.args))
    if f.op == "mul" and len(varying := [x for x in f.args if fold(x, _degree)]) == 1:
        return mul(*(without_polynomials(x, s) if x in varying else x for x in f.args))
    return Node(f.op, (without_polynomials(f.args[0], s),)) if f.op in ("re", "im") else f


def _degree(node: Node, degrees: list[float]) -> float:
    if node.is_constant:
        return 0 if node.is_rational or ball_about(node, 64).is_finite() else math.inf
    if node.op == "power" and node.args[1].is_integer and node.args[1].value > 0:
        return degrees[0] * int(node.args[1].value)
    if node.op in ("add", "mul"):
        return max(degrees) if node.op == "add" else sum(degrees)
    return 1 if node.op == "coordinate" else math.inf


@lru_cache(maxsize=64)
def exponents(order: int, d: int) -> tuple[tuple[int, ...], ...]:
    """Those of degree below `order`. A lower order gives a beginning of the same list."""
    every = multi_indices(order, d) if d else [()]
    return tuple(sorted(every, key=sum))


def from_values(points: Sequence[Point], powers: Sequence[tuple[int, ...]]) -> arb_mat:
    """From a polynomial's values at the points to its coefficients of these monomials."""
    rows = [[math.prod(map(pow, point, a), start=fmpq(1)) for a in powers] for point in points]
    return arb_mat(fmpq_mat(rows).inv())


@lru_cache(maxsize=32)
def _lines(lowest: int, order: int, d: int, bits: int) -> tuple[list[list[arb]], list[arb_mat]]:
    """Directions in u, and for each degree the matrix that recovers the terms of that degree.

    They are a homogeneous polynomial, which its values at the first few v = (z, 1) determine.
    """
    slopes = exponents(order, d - 1) if lowest < order else ()
    v = [(*(fmpq((k + 1) // 2 * (-1) ** k, 4) for k in z), fmpq(1)) for z in slopes]
    by_degree = ([a for a in exponents(order, d) if sum(a) == k] for k in range(lowest, order))
    return [[arb(x / 2) for x in z] for z in v], [from_values(v[: len(a)], a) for a in by_degree]


def to_legendre(polynomials: Sequence[fmpq_poly]) -> fmpq_mat:
    """Column k holds the coefficients of the k-th polynomial in v, of degree k, in the P_j(v)."""
    degrees = range(len(polynomials))
    legendre, given = (
        fmpq_mat([[p[k] for p in basis] for k in degrees])
        for basis in ([*map(fmpq_poly.legendre_p, degrees)], polynomials)
    )
    return legendre.solve(given)


@lru_cache(maxsize=256)
def _from_grid(count: int, bits: int) -> arb_mat:
    chebyshev = [fmpq_poly(fmpz_poly.chebyshev_t(k)) for k in range(count)]
    return arb_mat(to_legendre(chebyshev)) * to_chebyshev(count)

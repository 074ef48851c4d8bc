"""Bounds on the residual f - g of one cell, from each model that the cell's plan names."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache, lru_cache, reduce
from typing import Literal, NamedTuple

import numpy as np
from flint import arb, arb_mat, fmpq_poly

from refquad import limits
from refquad.exact.element import Element, element_of
from refquad.exact.indices import multi_indices, node_count
from refquad.exact.integrals import newton_polynomials
from refquad.exact.points import PointSet
from refquad.exact.rationals import Array, stacked
from refquad.formulas.tree import Node
from refquad.proofs.chernoff import CellBounds
from refquad.proofs.models import Model, Models, UnboundedError, to_legendre, without_polynomials
from refquad.proofs.strata import BoxPatch, Patch, SimplexPatch
from refquad.proofs.templates import Taylor, Templates, templates_of
from refquad.rigorous.affine import form_at, in_affine_parts
from refquad.rigorous.balls import working_precision
from refquad.rigorous.boxes import Box, Cuts, as_balls, tiling, unit_box
from refquad.rigorous.chebyshev import EllipsePlan
from refquad.rigorous.plans import require
from refquad.rigorous.ranges import hull
from refquad.rigorous.rewriting import sharpened


class CellPlan(NamedTuple):
    """The models to use. With none, the plan says that f is constant on the cell."""

    taylor: bool = False
    ellipses: tuple[EllipsePlan, ...] = ()
    cuts: Cuts | None = None  # of the unit cube, into the parts of a subdivision


def check_nodes(nodes: PointSet, shifted: bool) -> None:
    limits.CERTIFIED_NODES.check(nodes.n0)
    if shifted:  # the Lagrange basis is then a polynomial in the shift too
        limits.SYMBOLIC_TERMS.check(nodes.n0 * node_count(nodes.s, 2 * nodes.d))


class Residuals:
    """One real formula on one set of nodes. A model that gives no finite bounds gives None.

    Each model's answer is remembered, so a search that has asked for it costs the proof nothing.
    """

    def __init__(
        self, f: Node, nodes: PointSet, shift: bool | Literal["cells"], bits: int, taylor: Taylor
    ) -> None:
        self.nodes, self.shift, self.taylor = nodes, shift, taylor
        check_nodes(nodes, bool(self.shift))
        f = sharpened(without_polynomials(f, nodes.s))
        f, self._forms = (f, []) if nodes.cell == "cube" else in_affine_parts(f, nodes.d)
        self.models, self.element, self.bits = Models(f, bits), element_of(nodes), bits
        with working_precision(bits):
            self.templates = templates_of(nodes, bool(self.shift), taylor, bits)
        self.by_taylor = cache(self._by_taylor)
        self.by_ellipses = cache(self._by_ellipses)
        self.by_subdivision = cache(self._by_subdivision)
        self.interpolant = lru_cache(maxsize=1)(self._interpolant)

    def bounds(self, patch: Patch, plan: CellPlan) -> CellBounds:
        found = [
            self.by_taylor(patch) if plan.taylor else None,
            self.by_ellipses(patch, plan.ellipses) if plan.ellipses else None,
            self.by_subdivision(patch, plan.cuts) if plan.cuts is not None else None,
        ]
        if any(found):
            with working_precision(self.bits):
                return reduce(CellBounds.meet, filter(None, found))
        values, _ = self.models.range_on(self.in_forms(patch).hull)
        require(values.is_known and values.low == values.high, "a model that bounds each cell")
        return CellBounds(arb(0), arb(0), arb(0))

    def in_forms(self, patch: Patch) -> Patch:
        """On a simplex, each affine part of f is a variable, whose range is then exact."""
        if isinstance(patch, BoxPatch):
            return patch
        return SimplexPatch(tuple(tuple(form_at(a, x) for a in self._forms) for x in patch.corners))

    def values(self, patch: Patch, local: Array) -> Array:
        """f at rational points in the cell's own coordinates, of shape (d, n)."""
        values = []
        for point in map(self.in_forms(patch).point, local.T):
            values.append(self.models.value_at(point))
            if not values[-1].is_finite():
                raise UnboundedError(point[: self.nodes.d])
        return stacked(values)

    def on_parts(self, patch: Patch) -> Callable[[Box], arb]:
        """For any part of the cell, a ball about f - g there; with a shift, about f alone."""
        moved, newton = self.in_forms(patch), None if self.shift else self.interpolant(patch)

        def enclose(part: Box) -> arb:
            f = self.models.range_on(moved.image(part))[0].ball()
            if newton is None:
                return f
            return f - self.element.evaluate(newton, stacked(as_balls(patch.local(part))))

        return enclose

    def _interpolant(self, patch: Patch) -> Array:
        """The Newton coefficients of g."""
        require(not self.shift, "no Chebyshev model for shifted nodes")
        with working_precision(self.bits):
            return self.element.coefficients(self.values(patch, self.element.nodes))

    def _by_taylor(self, patch: Patch) -> CellBounds | None:
        model = self.models.by_taylor(self.in_forms(patch), self.taylor.order, self.nodes.s)
        with working_precision(self.bits):
            return model and from_taylor(model, self.templates, is_own_shift=self.shift == "cells")

    def _by_ellipses(self, patch: Patch, ellipses: tuple[EllipsePlan, ...]) -> CellBounds | None:
        require(isinstance(patch, BoxPatch), "no Chebyshev model on a simplex")
        newton, model = self.interpolant(patch), self.models.by_ellipses(patch.hull, ellipses)
        with working_precision(self.bits):
            return model and from_legendre(model, self.models.axes, self.element, newton)

    def _by_subdivision(self, patch: Patch, cuts: Cuts) -> CellBounds | None:
        """Ranges on the parts of the cell: of order 0, so kinks and jumps do no harm."""
        with working_precision(self.bits):
            enclose = self.on_parts(patch)
            parts = [(patch.share(x), enclose(x)) for x in tiling(unit_box(patch.d), cuts)]
            values = hull(ball for _, ball in parts).ball()
            mean: arb = sum(chance * ball for chance, ball in parts)
            variance: arb = sum(p * (ball - mean.mid()).abs_upper() ** 2 for p, ball in parts)
            # With a shift, P reproduces the middle of f's range and magnifies the rest this much.
            slack = values.rad() * self.templates.lebesgue if self.shift else arb(0)
            g = values.mid() + slack * arb(0, 1) if self.shift else 0
            found = CellBounds(values - g, mean - g, variance.abs_upper().sqrt() + slack)
            return found if values.is_finite() else None


def from_taylor(model: Model, templates: Templates, *, is_own_shift: bool = False) -> CellBounds:
    """f - g is the sum of the c_a e_a, plus R - P R. P reproduces the terms below degree s."""
    row = arb_mat(1, len(model.coefficients), list(model.coefficients))
    slack = model.remainder * (1 + templates.remainder_gain)

    def deviation(covariances: arb_mat) -> arb:
        return (row * covariances * row.transpose())[0, 0].abs_upper().sqrt() + slack

    values, mean = (row * templates.extents).entries()
    if templates.bernstein is not None:  # the terms do not all peak at one point
        values = values.intersection(reduce(arb.union, (row * templates.bernstein).entries()))
    spread, averaged = slack * arb(0, 1), templates.mean_covariances
    typical = deviation(averaged) if is_own_shift and averaged is not None else None
    return CellBounds(values + spread, mean + spread, deviation(templates.covariances), typical)


def from_legendre(model: Model, axes: Sequence[int], element: Element, g: Array) -> CellBounds:
    """Legendre's polynomials are orthogonal and at most 1, and P_k has mean square 1 / (2k + 1)."""
    series, gap = model.coefficients.copy(), model.remainder
    off_grid: list[tuple[arb, int]] = []
    for degrees, coefficient in _in_legendre(element, g).items():
        index = tuple(degrees[axis] for axis in axes)
        if sum(index) == sum(degrees) and all(np.less(index, series.shape)):
            series[index] -= coefficient
        else:
            off_grid.append((coefficient, math.prod(2 * k + 1 for k in degrees)))
    divisors = reduce(np.multiply.outer, (2 * np.arange(n) + 1 for n in series.shape))
    (mean, _), *terms = *zip(series.flat, divisors.ravel().tolist(), strict=True), *off_grid
    reach = sum((abs(c) for c, _ in terms), arb(0))
    variance = sum((c * c / divisor for c, divisor in terms), arb(0))
    return CellBounds(
        mean + (reach + gap) * arb(0, 1), mean + gap * arb(0, 1), variance.abs_upper().sqrt() + gap
    )


@lru_cache(maxsize=16)
def _newton_to_legendre(element: Element) -> Array:
    u, basis = fmpq_poly([1, 1]) / 2, newton_polynomials(list(element.knots))  # u is (1 + v)/2
    return stacked(to_legendre([p(u) for p in basis]).tolist())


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

"""The residual f - g on any part of a cell, as a polynomial in doubles and a distance from it.

Each cell, and each part, has coordinates v of its own in [-1, 1]^d.
"""

import itertools
import math
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Literal, NamedTuple

import numpy as np
from flint import arb, arb_mat, arb_poly, fmpq

from refquad import limits
from refquad.exact.indices import node_count
from refquad.exact.points import PointSet, shifted
from refquad.exact.rationals import Array, nearest_double
from refquad.formulas.tree import Node
from refquad.proofs.law.rounding import EPSILON, LARGEST, SMALLEST, above
from refquad.proofs.models import (
    Model,
    Models,
    UnboundedError,
    exponents,
    from_values,
    without_polynomials,
)
from refquad.proofs.strata import BoxPatch
from refquad.rigorous.balls import working_precision
from refquad.rigorous.boxes import Box, Cuts, as_balls, centre, tiling, unit_box, volume
from refquad.rigorous.plans import require
from refquad.rigorous.rewriting import sharpened


class ErrorSum(NamedTuple):
    """The sum of R - E R over the samples, where R is the residual times a sample's weight.

    Each of the box's m^d cells is a stratum with so many samples, or else the whole box is one.
    """

    f: Node
    box: Box
    m: int
    nodes: PointSet
    is_stratified: bool
    samples: int
    shift: bool | Literal["cells"]

    @property
    def cells(self) -> int:
        return int(self.m**self.nodes.d)

    @property
    def all_samples(self) -> int:
        return self.samples * (self.cells if self.is_stratified else 1)

    def check(self) -> None:
        limits.LAW_DIMENSION.check(self.nodes.d)
        limits.LAW_NODES.check(self.nodes.n0)
        limits.LAW_CELLS.check(self.cells)
        limits.LAW_SAMPLES.check(self.all_samples)


class Patches(NamedTuple):
    """Arrays with a row for each part of each cell. They describe R."""

    order: int
    d: int
    strata: Array
    shares: Array  # of the stratum's volume
    coefficients: Array
    distances: Array  # from the polynomial, at most
    mean_distances: Array  # the same as a root mean square

    def means(self) -> Array:
        """About the mean of R on each stratum."""
        own = self.coefficients @ products(self.order, self.d)[0]
        return np.bincount(self.strata, self.shares * own)

    def centred(self) -> "Patches":
        """R less a constant on each stratum, which does not change R - E R."""
        coefficients = self.coefficients.copy()
        coefficients[:, 0] -= self.means()[self.strata]
        rounding = EPSILON * np.abs(coefficients[:, 0])
        return self._replace(
            coefficients=coefficients,
            distances=above(self.distances + rounding),
            mean_distances=above(self.mean_distances + rounding),
        )


class Polynomial(NamedTuple):
    """R on one part of a cell."""

    stratum: int
    share: float
    middles: Array
    radii: Array
    remainder: float


class PatchModels:
    """The residuals of one sum. Answers are remembered, so the proof repeats no search's work."""

    def __init__(self, error: ErrorSum, order: int, bits: int) -> None:
        error.check()
        self.error, self.order, self.d, s = error, order, error.nodes.d, error.nodes.s
        # `steps` bounds its rounding for polynomials of at most these sizes.
        require(s <= order <= 128 and node_count(order, self.d) <= 1024, "a moderate Taylor order")
        self.models = Models(sharpened(without_polynomials(error.f, s)), bits)
        self.cells, self._bits = list(BoxPatch(error.box).cells(error.m)), bits
        with working_precision(bits):
            centred = [tuple(2 * x - 1 for x in node) for node in error.nodes.points]
            self._from_values = from_values(centred, exponents(s, self.d))
            self._weight = arb(volume(error.box) / error.all_samples)
        self.polynomial, self._interpolant = cache(self._polynomial), cache(self._interpolant_of)
        self._restriction = lru_cache(maxsize=256)(self._restriction_to)
        self._model = lru_cache(maxsize=1024)(self._model_of_f)  # the next shift asks again

    def patches(self, cuts: Sequence[Cuts], shifts: Box | None) -> Patches:
        """On the parts that each cell's cuts leave. They hold for every shift in the box."""
        require(len(cuts) == len(self.cells), "cuts for each cell")
        parts = [(k, x) for k, own in enumerate(cuts) for x in tiling(unit_box(self.d), own)]
        return self.together([self.polynomial(cell, part, shifts) for cell, part in parts])

    def together(self, found: Sequence[Polynomial | None]) -> Patches:
        require(all(found) and len(found) < 2**20, "under a million parts, and a bound on each")
        strata, shares, middles, radii, remainders = map(np.array, zip(*found, strict=True))
        require(shares.min() > math.sqrt(SMALLEST), "no part so small that its chance underflows")
        norms, rest = np.sqrt(products(self.order, self.d).diagonal()), remainders + SMALLEST
        distances = above(rest + radii.sum(axis=1)), above(rest + radii @ norms)
        return Patches(self.order, self.d, strata, shares, middles, *distances)

    def _polynomial(self, cell: int, part: Box, shifts: Box | None) -> Polynomial | None:
        """None if f has no bound there, or R none below LARGEST."""
        with working_precision(self._bits):
            model = self._residual(cell, part, self._interpolant(cell, shifts))
            if model is None:
                return None
            balls = model.coefficients * self._weight
            middles, radii = np.zeros((2, node_count(self.order, self.d)))
            middles[: len(balls)] = [float(ball.mid()) for ball in balls]
            radii[: len(balls)] = [float(ball.rad()) for ball in balls]
            radii += EPSILON * np.abs(middles)
            remainder = float((model.remainder * self._weight).abs_upper())
            size = remainder + radii.sum() + np.abs(middles).sum()
        stratum, cells = (cell, 1) if self.error.is_stratified else (0, len(self.cells))
        found = Polynomial(stratum, nearest_double(volume(part) / cells), middles, radii, remainder)
        return found if size < LARGEST else None

    def _residual(self, cell: int, part: Box, g: arb_mat) -> Model | None:
        if (f := self._model(BoxPatch(self.cells[cell].image(part)))) is None:
            return None
        own = (self._restriction(part) * g).entries()
        pairs = itertools.zip_longest(f.coefficients, own, fillvalue=0)
        return Model(np.array([a - b for a, b in pairs], object), f.remainder)

    def _model_of_f(self, patch: BoxPatch) -> Model | None:
        """Taylor's polynomial, or a constant where that has the smaller remainder."""
        if (constant := self.models.by_range(patch)) is None or constant.remainder.is_zero():
            return constant
        found = constant, self.models.by_taylor(patch, self.order)
        return min(filter(None, found), key=lambda model: model.remainder)

    def _interpolant_of(self, cell: int, shifts: Box | None) -> arb_mat:
        """A column of balls that holds the coefficients of g, for each of the shifts."""
        if shifts is None:
            g = self._through(cell, [tuple((x, x) for x in z) for z in self.error.nodes.points])
        else:
            # Interpolation reproduces g at the middle shift, so only f minus that is enclosed.
            middle = centre(shifts)
            g = (self._unshifted(middle) * self._through(cell, self._moved(middle))).mid()
            g += self._unshifted(shifts) * self._through(cell, self._moved(shifts), g)
        if self.error.is_stratified:  # a constant drops out of R - E R
            g[0, 0] = g[0, 0].mid()
        return g

    def _through(self, cell: int, nodes: list[Box], g: arb_mat | None = None) -> arb_mat:
        """The polynomial that takes the values of f - g on these boxes at the unshifted nodes."""
        values = []
        for node in nodes:
            place = BoxPatch(self.cells[cell].image(node))
            model = self.models.by_range(place) if g is None else self._residual(cell, node, g)
            if model is None:
                raise UnboundedError(place.centre)
            constant, *others = model.coefficients
            values.append([constant + sum(map(arb.abs_upper, others), model.remainder) * arb(0, 1)])
        return self._from_values * arb_mat(values)

    def _moved(self, shifts: Box) -> list[Box]:
        return [
            tuple((shifted(x, a), shifted(x, b)) for x, (a, b) in zip(node, shifts, strict=True))
            for node in self.error.nodes.points
        ]

    def _unshifted(self, shifts: Box) -> arb_mat:
        """The point v of a cell is the point 2v + 1 - 2 xi to the nodes before their shift."""
        return self._substitution([(1 - 2 * xi, arb(2)) for xi in as_balls(shifts)])

    def _restriction_to(self, part: Box) -> arb_mat:
        return self._substitution([(low + high - 1, high - low) for low, high in part])

    def _substitution(self, lines: Sequence[tuple[arb | fmpq, arb | fmpq]]) -> arb_mat:
        """From the coefficients of p(v) to those of p(a + b v), with a pair (a, b) for an axis."""
        s = self.error.nodes.s
        tables = [[arb_poly(list(line)) ** k for k in range(s)] for line in lines]
        rows = {powers: row for row, powers in enumerate(exponents(s, self.d))}
        matrix = arb_mat(len(rows), len(rows))
        for powers, column in rows.items():
            for lower in itertools.product(*(range(k + 1) for k in powers)):
                factors = zip(tables, powers, lower, strict=True)
                matrix[rows[lower], column] = math.prod(table[k][j] for table, k, j in factors)
        return matrix


@lru_cache(maxsize=16)
def products(order: int, d: int, axis: int | None = None) -> Array:
    """The means of the products of two monomials, or of their derivatives along an axis."""
    powers = np.array(exponents(order, d))
    sums, factors = powers[:, None] + powers, np.ones((1, 1))
    if axis is not None:
        sums[..., axis] -= 2
        factors = np.outer(powers[:, axis], powers[:, axis])
    return np.asarray(factors * np.where(sums % 2, 0.0, 1 / (np.abs(sums) + 1.0)).prod(axis=-1))

"""The mean and the variance of a linear rule, by integrating it over its draws.

A cell's sample u, the shift xi and, on the cube, the cell's index are the variables of a ring
in which integrals are exact. The rule's own code runs on them.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import sympy
from flint import acb, fmpq

from refquad import limits
from refquad.errors import BadValueError
from refquad.exact.cells import reference_cell
from refquad.exact.rationals import Array, stacked
from refquad.exact.scv import Interpolant, scv
from refquad.formulas.primitives import check_enclosable
from refquad.formulas.tree import Node
from refquad.integrands.base import Integrand
from refquad.methods.cells.cube import CubeCells, into_subcube
from refquad.methods.classical.groups import Groups
from refquad.methods.digits import to_digits
from refquad.methods.interpolant import element_in
from refquad.methods.moment_integrals import Kind, MomentIntegrals, cells_of, placed
from refquad.methods.scv.patchwork import Patchwork
from refquad.methods.scv.strata import Strata
from refquad.parameters import as_digits
from refquad.rigorous.balls import working_precision
from refquad.symbolic.constants import ball_of, is_number, real_part, revealed
from refquad.symbolic.exponentials import ExpPoly, NotExpPolyError, to_exp_poly
from refquad.symbolic.expressions import expression_of
from refquad.weights.surface import coordinate

_FEW_TERMS = 256


def moment(kind: Kind, scheme: Strata | Groups | Patchwork, f: Integrand, digits: Any) -> Any:
    """Exact, or an mpmath number where digits are asked for."""
    digits = None if digits is None else as_digits(digits)
    # The parts of a patchwork are independent, so their variances add up as their means do.
    parts = scheme.parts if isinstance(scheme, Patchwork) else (scheme,)
    limits.MOMENT_TERMS.check(sum(part.n0**2 * part.d for part in parts))
    with working_precision(64):  # for its lock: SymPy is not safe among threads
        return f.packed([_moment(kind, list(map(_Draws, parts)), x, digits) for x in f.trees()])


def _moment(kind: Kind, parts: list["_Draws"], f: Node, digits: int | None) -> Any:
    try:
        expression = _closed_form(f)
        exact = sympy.Add(*(part.exactly(kind, expression) for part in parts))
    except NotExpPolyError as error:
        if digits is None:
            raise BadValueError(
                f"the {kind} is exact only for sums of polynomials times exponentials, and f "
                f"is not one: {error}; pass digits=30 for a number"
            ) from None
        check_enclosable(f)
        enclosed = partial(_enclosed, kind, [MomentIntegrals(x.scheme) for x in parts], f)
        return to_digits(enclosed, None, digits, guard_bits=(16, 80, 200))[0]
    if digits is None:
        looks_complex = exact.has(sympy.I) and (kind == "variance" or expression.is_real)
        return revealed(real_part(exact) if looks_complex else exact)
    if not is_number(exact):
        raise BadValueError(f"the {kind} depends on symbols, so it has no digits")
    return to_digits(lambda bits: [ball_of(exact, bits)], lambda: [exact], digits)[0]


def _enclosed(kind: Kind, parts: list[MomentIntegrals], f: Node, bits: int) -> list[acb]:
    balls = [part.enclosure(kind, f, bits) for part in parts]
    with working_precision(2 * bits):
        return [sum(balls)]


def _closed_form(f: Node) -> sympy.Expr:
    try:
        return expression_of(f)
    except BadValueError as error:
        raise NotExpPolyError(str(error)) from None


@dataclass(frozen=True)
class _Family:
    """One cell, or all the cube's cells at once with their index as a variable."""

    f: Callable[[Array], ExpPoly]  # of a point in the cell's own coordinates
    volume: fmpq
    indexed: bool = False


class _Draws:
    def __init__(self, scheme: Strata | Groups) -> None:
        self.scheme, self.cells, d = scheme, scheme.cells, scheme.d
        self.element = element_in(scheme.point_set, fmpq) if scheme.point_set else None
        self.u, xi, self.index = stacked(ExpPoly.variables(3 * d)).reshape(3, d)
        self.shift = xi if scheme.shift_shape else None

    def exactly(self, kind: Kind, f: sympy.Expr) -> sympy.Expr:
        return self._expectation(kind, self._exact_families(f))

    def _exact_families(self, f: sympy.Expr) -> Iterator[_Family]:
        def in_ring(place: Callable[[Array], Array], local: Array) -> ExpPoly:
            return to_exp_poly(f, {coordinate(i): x for i, x in enumerate(place(local))})

        if isinstance(self.cells, CubeCells):
            place = partial(into_subcube, index=self.index, m=self.cells.m)
            yield _Family(partial(in_ring, place), fmpq(1, self.cells.count), indexed=True)
        else:
            for frame, volume in cells_of(self.scheme):
                yield _Family(partial(in_ring, partial(placed, frame)), volume)

    def _expectation(self, kind: Kind, families: Iterable[_Family]) -> sympy.Expr:
        sums = [self._mean_terms(f) if kind == "mean" else self._spread_terms(f) for f in families]
        first, *rest = (sympy.Add(*column) for column in zip(*sums, strict=True))
        if kind == "mean":
            return first
        if isinstance(self.scheme, Groups):
            return sympy.expand(first - rest[0] * rest[0].conjugate()) / self.scheme.group_size
        return first / self.scheme.samples

    def _one_sample(self, family: _Family) -> tuple[ExpPoly, ExpPoly, ExpPoly]:
        """The cell's estimate (19) from the one sample u, and f and its residual there."""

        def f_i(local: Array) -> Array:
            points = local[..., 0, 0] + self.u[:, None] * 0
            return stacked([family.f(x) for x in points.T]).reshape(-1, 1, 1, 1)

        shift = None if self.shift is None else self.shift.reshape(-1, 1, 1)
        interpolate = partial(Interpolant.through, self.element, shift)
        terms = scv(f_i, interpolate, self.u.reshape(-1, 1, 1, 1), sizes=1, m=1)
        return terms.share.item(), terms.values.item(), terms.residuals.item()

    def _mean_terms(self, family: _Family) -> list[sympy.Expr]:
        # The samples are alike, so one stands for all. In (28) a sample falls in a cell as often
        # as that cell is large, which gives the same sum.
        estimate, _, _ = self._one_sample(family)
        mean = self._over_shift(self._over_sample(estimate))
        return [self._total(mean * family.volume, family, telescopes=True)]

    def _spread_terms(self, family: _Family) -> list[sympy.Expr]:
        _, f, residual = self._one_sample(family)
        g = f - residual
        # |f - g|^2 term by term: the shift is not in f, which keeps the products small.
        cross = f * self._over_shift(g).conjugate()
        square = f * f.conjugate() - cross - cross.conjugate() + self._over_shift(g * g.conjugate())
        second, first = self._over_sample(square), self._over_sample(residual)
        if isinstance(self.scheme, Groups):
            return [self._total(part * family.volume, family) for part in (second, first)]
        # Given the shifts, the cells are independent and the mean is fixed. So each cell counts
        # with its own shift alone, and it makes no difference whether the cells share one.
        variance = second - self._over_shift(first * first.conjugate())
        return [self._total(variance * family.volume**2, family)]

    def _over_sample(self, value: ExpPoly) -> ExpPoly:
        d, reference = self.cells.d, self.cells.reference
        for axis in reversed(range(d)):
            value = value.integral(axis, range(axis) if reference == "simplex" else ())
        return value * (1 / reference_cell(reference, d).volume)  # type: ignore[no-any-return]

    def _over_shift(self, value: ExpPoly) -> ExpPoly:
        for axis in range(0 if self.shift is None else self.cells.d):
            value = value.integral(self.cells.d + axis)
        return value

    def _total(self, value: ExpPoly, family: _Family, *, telescopes: bool = False) -> sympy.Expr:
        """The sum over the family's cells. One that telescopes stays short from axis to axis."""
        are_few = (self.cells.m if telescopes else self.cells.count) <= _FEW_TERMS
        for axis in range(self.cells.d if family.indexed else 0):
            value = value.sum_over(2 * self.cells.d + axis, self.cells.m, term_by_term=are_few)
        return value.value()

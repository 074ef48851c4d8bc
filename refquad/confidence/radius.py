"""The proved confidence radius of a stratified rule on a formula."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import overload

import numpy as np
from flint import arb

from refquad import limits
from refquad.confidence.concentration import mean_radius
from refquad.confidence.law.cheap_radius import cheap_radius
from refquad.confidence.patches import volumes_of
from refquad.confidence.residuals import BITS, CellBounds, enclose_residuals
from refquad.confidence.templates import check_template_size
from refquad.errors import BadValueError, shown
from refquad.exact.points import PointSet, as_point_set
from refquad.exact.rationals import Array
from refquad.formulas.tree import Node
from refquad.integrands.base import Integrand
from refquad.integrands.conversion import as_integrand
from refquad.integrands.formula import FormulaIntegrand
from refquad.methods.cells.cube import Cells
from refquad.methods.scv.rules import SCV, MeshSCV, Stratified
from refquad.methods.scv.strata import Strata
from refquad.parameters import as_delta
from refquad.rigorous.balls import NoEnclosureError, double_above, working_precision
from refquad.rigorous.rewriting import real_parts
from refquad.types import ExactNumber, FloatResult, FormulaLike, Formulas, VariableNames


@overload
def certified_radius(
    f: Formulas,
    rule: SCV | MeshSCV | Stratified,
    delta: ExactNumber,
    *,
    variables: VariableNames | None = None,
) -> Array: ...
@overload
def certified_radius(
    f: FormulaLike,
    rule: SCV | MeshSCV | Stratified,
    delta: ExactNumber,
    *,
    variables: VariableNames | None = None,
) -> FloatResult: ...
def certified_radius(
    f: FormulaLike,
    rule: SCV | MeshSCV | Stratified,
    delta: ExactNumber,
    *,
    variables: VariableNames | None = None,
) -> FloatResult | Array:
    """An eps with P(|rule(f) - integral| > eps) <= delta, proved, for a formula f.

    The rule is an `SCV` with fixed or shifted nodes, a `MeshSCV` or a `Stratified`. The claim is
    about exact arithmetic, and samples that are uniform real numbers, not the multiples of 2^-53 of
    `draw`. A vector integrand gets an array, with each component's own radius.

    >>> import refquad as rq
    >>> f"{certified_radius('exp(x + y)', rq.SCV(2, 2, 16), 0.01):.1e}"
    '3.6e-04'
    """
    if not isinstance(rule, SCV | MeshSCV | Stratified):
        raise BadValueError(
            "a radius can be certified for refquad.SCV, MeshSCV and Stratified, "
            f"not for {shown(rule)}"
        )
    integrand, failure = as_integrand(f, rule.d, variables), as_delta(delta)
    certificate = Certificate.of(integrand, rule, rule._scheme.cells)
    radii = sharpened_by_law(
        certificate.radii(rule.samples, failure), integrand, rule._scheme, failure
    )
    return np.array(radii) if integrand.is_vector else radii[0]


def sharpened_by_law(
    radii: list[float], f: Integrand, strata: Strata, delta: Fraction
) -> list[float]:
    """Each real component's radius, or that of its error law where this is cheap and smaller."""
    by_law = (
        None if imag else cheap_radius(real, strata, delta) for real, *imag in provable_parts(f)
    )
    return [a if b is None else min(a, b) for a, b in zip(radii, by_law, strict=True)]


def provable_parts(f: Integrand) -> list[tuple[Node, ...]]:
    """For each component: itself, or its real and imaginary parts."""
    if not isinstance(f, FormulaIntegrand):
        raise NoEnclosureError(
            "a callable is opaque, so nothing can be proved about it between the points it is "
            "given; pass a formula, or a bound on its derivatives to theory.seminorm_radius"
        )
    return list(map(real_parts, f.trees()))


def check_certified_size(strata: Strata) -> None:
    limits.CERTIFIED_CELLS.check(strata.cells.count)
    check_template_size(*_nodes_for_proof(strata))


def _nodes_for_proof(strata: Strata) -> tuple[PointSet, bool]:
    """The nodes, and whether they are shifted.

    A constant g does not change the error, so every such rule may take the cell's centre.
    """
    if strata.point_set is None or strata.point_set.s == 1:
        return as_point_set(1, strata.d, "grid", strata.cells.reference), False
    return strata.point_set, strata.shifted


@dataclass(frozen=True)
class Certificate:
    """The residuals' enclosures, by component, by real or imaginary part, and by cell."""

    enclosures: list[list[list[CellBounds]]]
    cells: Cells

    @classmethod
    def of(cls, f: Integrand, rule: SCV | MeshSCV | Stratified, cells: Cells) -> "Certificate":
        check_certified_size(rule._scheme)
        point_set, shifted = _nodes_for_proof(rule._scheme)
        enclosures = [
            [enclose_residuals(part, point_set, shifted, cells) for part in parts]
            for parts in provable_parts(f)
        ]
        return cls(enclosures, cells)

    def radii(self, samples: int, delta: Fraction) -> list[float]:
        """One for each component. A real and an imaginary part share delta."""
        volumes = volumes_of(self.cells)
        with working_precision(BITS):
            squares: Iterator[arb] = (
                sum(mean_radius(part, samples, delta / len(parts), volumes) ** 2 for part in parts)
                for parts in self.enclosures
            )
            return [double_above(x.abs_upper().sqrt()) for x in squares]

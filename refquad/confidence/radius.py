"""The proved confidence radius of SCV on a formula."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import overload

import numpy as np
from flint import arb

from refquad.confidence.concentration import mean_radius
from refquad.confidence.law.cheap_radius import cheap_radius
from refquad.confidence.residuals import BITS, CellBounds, enclose_residuals
from refquad.errors import BadValueError, shown
from refquad.exact.points import as_point_set
from refquad.exact.rationals import Array
from refquad.formulas.tree import Node
from refquad.integrands.base import Integrand
from refquad.integrands.conversion import as_integrand
from refquad.integrands.formula import FormulaIntegrand
from refquad.methods.cells.cube import CubeCells
from refquad.methods.scv.rules import SCV
from refquad.methods.scv.strata import Strata
from refquad.parameters import as_delta
from refquad.rigorous.balls import NoEnclosureError, double_above, working_precision
from refquad.rigorous.rewriting import real_parts
from refquad.types import ExactNumber, FloatResult, FormulaLike, Formulas, VariableNames


@overload
def certified_radius(
    f: Formulas, rule: SCV, delta: ExactNumber, *, variables: VariableNames | None = None
) -> Array: ...
@overload
def certified_radius(
    f: FormulaLike, rule: SCV, delta: ExactNumber, *, variables: VariableNames | None = None
) -> FloatResult: ...
def certified_radius(
    f: FormulaLike, rule: SCV, delta: ExactNumber, *, variables: VariableNames | None = None
) -> FloatResult | Array:
    """An eps with P(|rule(f) - integral| > eps) <= delta, proved, for a formula f.

    It is about the rule in exact arithmetic, with fixed or shifted nodes, and with samples that are
    uniform real numbers, not the multiples of 2^-53 of `draw`. A vector integrand gets an array,
    with each component's own radius.

    >>> import refquad as rq
    >>> f"{certified_radius('exp(x + y)', rq.SCV(2, 2, 16), 0.01):.1e}"
    '3.6e-04'
    """
    if not isinstance(rule, SCV):
        raise BadValueError(f"a radius can be certified for refquad.SCV, not for {shown(rule)}")
    integrand, failure = as_integrand(f, rule.d, variables), as_delta(delta)
    certificate = Certificate.of(integrand, rule, CubeCells(rule.d, rule.m))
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


@dataclass(frozen=True)
class Certificate:
    """The residuals' enclosures, by component, by real or imaginary part, and by cell."""

    enclosures: list[list[list[CellBounds]]]
    cells: CubeCells

    @classmethod
    def of(cls, f: Integrand, rule: SCV, cells: CubeCells) -> "Certificate":
        point_set = as_point_set(rule.s, rule.d, rule.nodes)
        enclosures = [
            [enclose_residuals(part, point_set, rule.shift, cells) for part in parts]
            for parts in provable_parts(f)
        ]
        return cls(enclosures, cells)

    def radii(self, samples: int, delta: Fraction) -> list[float]:
        """One for each component. A real and an imaginary part share delta."""
        with working_precision(BITS):
            squares: Iterator[arb] = (
                sum(mean_radius(part, samples, delta / len(parts)) ** 2 for part in parts)
                for parts in self.enclosures
            )
            return [
                double_above(x.abs_upper().sqrt() * arb(abs(self.cells.volume))) for x in squares
            ]

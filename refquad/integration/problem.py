"""One call of `integrate` with its arguments checked, which every kind of interval starts from."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from refquad.errors import BadValueError
from refquad.exact.rationals import Array
from refquad.formulas.tree import rational
from refquad.integrands.base import Integrand
from refquad.integrands.formula import FormulaIntegrand
from refquad.integrands.substitution import Substitution
from refquad.integration.budget import Budgeted, budgeted
from refquad.integration.domain import Domain
from refquad.integration.inputs import Tapered
from refquad.integration.known import KnownValues
from refquad.integration.result import Result, StratifiedRule
from refquad.methods.cells.mesh import MeshCells
from refquad.methods.rule import Rule
from refquad.methods.scv.adapted import AdaptedSCV
from refquad.methods.scv.mesh_rule import MeshSCV
from refquad.methods.scv.strata import Strata


@dataclass(frozen=True)
class Problem:
    f: Integrand
    domain: Domain  # for a mesh, the least box around it
    delta: Fraction
    generator: np.random.Generator
    executor: Executor | None
    notes: tuple[str, ...] = ()  # doubts about the arguments, which every result repeats
    substitution: Substitution | None = None  # f already includes it
    typed: tuple[object, ...] = ()  # f, bounds and variables, as the caller gave them

    def strata(self, rule: StratifiedRule) -> Strata:
        """The rule's scheme, moved from the unit cube to the box. A mesh stays where it is."""
        if isinstance(rule, MeshSCV) or self.domain.is_unit:
            return rule._scheme
        return replace(rule._scheme, cells=self.domain.cells(rule.m))

    def budgeted(self, n: int, s: int | None) -> Budgeted:
        is_tapered = isinstance(self.f, Tapered) and self.f.anchors > 0
        return budgeted(n, self.domain.d, s, is_tapered=is_tapered)

    def keeping(self, room: int) -> "Problem":
        """The problem with an f that keeps so many values. A formula is just worked out anew."""
        if isinstance(self.f, FormulaIntegrand):
            return self
        return replace(self, f=KnownValues(self.f, room))

    def original(self, point: Sequence[float]) -> tuple[float, ...]:
        """A point of the box in the caller's own variables, as a note should name it."""
        if isinstance(self.f, Tapered):
            return tuple(self.f.original(np.array(point)))
        if self.substitution is None:
            return tuple(point)
        with np.errstate(all="ignore"):
            return tuple(self.substitution.together._doubles(np.array(point)[:, None])[:-1, 0].real)

    def result(
        self,
        numbers: tuple[Array, ...],
        rule: StratifiedRule | AdaptedSCV,
        *,
        certified: bool,
        note: str | None = None,
    ) -> Result[Any, Any]:
        """`numbers` are the value, its standard error and the interval's ends, by component."""
        value, stderr, low, high = (x if self.f.is_vector else x.item(0) for x in numbers)
        notes = ". ".join(filter(None, [*self.notes, note])) or None
        return Result(value, stderr, (low, high), certified, float(self.delta), rule, notes)


def given_rule(bounds: object, **sizes: object) -> StratifiedRule | None:
    """The rule, or None if `bounds` is not one. `sizes` are the options that a rule settles."""
    if not isinstance(bounds, Rule):
        return None
    if not isinstance(bounds, StratifiedRule):
        raise BadValueError(
            f"integrate has no interval for a {type(bounds).__name__} rule: it takes an SCV, a "
            "MeshSCV or a Stratified. For the spread of another rule, use its repeat(f, runs)"
        )
    for name, value in sizes.items():
        if value is not None:
            raise BadValueError(
                f"a rule fixes its own order and size, so it cannot be combined with {name}=; "
                f"leave {name} out, or give bounds in place of the rule"
            )
    return bounds


def domain_of(rule: StratifiedRule) -> Domain:
    """The unit cube, or the least box around a mesh."""
    cells = rule._scheme.cells
    if not isinstance(cells, MeshCells):
        return Domain.unit(rule.d)
    return Domain(tuple((rational(min(axis)), rational(max(axis))) for axis in cells.vertices.T))

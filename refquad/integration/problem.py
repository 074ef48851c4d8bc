"""One call of `integrate` with its arguments checked, which every kind of interval starts from."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from refquad.exact.rationals import Array
from refquad.integrands.base import Integrand
from refquad.integrands.substitution import Substitution
from refquad.integration.domain import Domain
from refquad.integration.estimation.run import Estimate, estimate
from refquad.integration.result import Result, StratifiedRule
from refquad.methods.sampling.randomness import Randomness, randomness_from
from refquad.methods.scv.adapted import AdaptedSCV
from refquad.methods.scv.rules import MeshSCV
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

    def strata(self, rule: StratifiedRule) -> Strata:
        """The rule's scheme, moved from the unit cube to the box. A mesh stays where it is."""
        if isinstance(rule, MeshSCV) or self.domain.is_unit:
            return rule._scheme
        return replace(rule._scheme, cells=self.domain.cells(rule.m))

    def run(
        self, rule: StratifiedRule, randomness: Randomness | None = None, tol: float = math.inf
    ) -> Estimate:
        """One run in doubles, on fresh random numbers unless they are given."""
        randomness = randomness or randomness_from(self.generator)
        return estimate(self.strata(rule), self.f, randomness, self.delta, self.executor, tol)

    def original(self, point: Sequence[float]) -> tuple[float, ...]:
        """A point of the box in the caller's own variables, as a note should name it."""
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

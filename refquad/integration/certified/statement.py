"""The integral that `certify=True` was given, in the caller's coordinates, and its certificate."""

import json
import math
import os
from fractions import Fraction
from typing import Any, NamedTuple

from refquad.confidence.radius import domain_of
from refquad.errors import BadValueError
from refquad.exact.rationals import to_fmpq
from refquad.formulas.printing import as_text
from refquad.formulas.tree import ONE, ZERO, Node
from refquad.formulas.variables import Variables
from refquad.integrands.conversion import as_integrand, as_tree
from refquad.integration.domain import as_pairs, constant_end
from refquad.integration.result import StratifiedRule
from refquad.output import open_output
from refquad.proofs.certificate import IntervalCertificate, verify_interval
from refquad.proofs.interval import IntervalPlan, Intervals
from refquad.proofs.strata import Integrals, SimplexPatch


class Statement(NamedTuple):
    f: tuple[Node, ...]
    ends: list[tuple[Node, Node]]  # of each axis; or else
    simplices: list[SimplexPatch]

    @classmethod
    def of(cls, f: Any, bounds: Any, variables: Any) -> "Statement":
        """From arguments that `integrate` has checked."""
        if isinstance(bounds, StratifiedRule):
            d, mesh = bounds.d, [x for x in domain_of(bounds) if isinstance(x, SimplexPatch)]
            return cls(
                as_integrand(f, d, variables).trees(), [] if mesh else [(ZERO, ONE)] * d, mesh
            )
        names = Variables(d := len(pairs := as_pairs(bounds)), variables)

        def end(value: Any) -> Node:
            is_formula = isinstance(value, str) or hasattr(value, "free_symbols")
            return as_tree(value, names) if is_formula else constant_end(value)

        return cls(as_integrand(f, d, variables).trees(), [(end(a), end(b)) for a, b in pairs], [])

    def integrals(self) -> Integrals:
        if self.simplices:
            return Integrals.over(self.f, [*self.simplices])
        return Integrals.between(self.f, self.ends)

    def save(
        self,
        delta: Fraction,
        key: tuple[int, ...],
        plan: IntervalPlan,
        intervals: Intervals,
        path: str | os.PathLike[str],
    ) -> None:
        ends = tuple(tuple((low, high) for _, low, high in parts) for parts in intervals)
        if not all(math.isfinite(end) for parts in ends for part in parts for end in part):
            raise BadValueError("an interval that is not finite has no certificate; rescale f")
        names = "xyz" if len(self.ends or self.simplices[0].hull) <= 3 else None
        formulas = tuple(as_text(tree, names) for tree in self.f)
        bounds = tuple((as_text(a, names), as_text(b, names)) for a, b in self.ends)
        corners = tuple(simplex.corners for simplex in self.simplices)
        claim = IntervalCertificate(formulas, to_fmpq(delta), ends, key, plan, bounds, corners)
        text = json.dumps(claim.document(), separators=(",", ":"))
        if claim.integrals() != self.integrals():  # the plan was made for another form of f
            verify_interval(json.loads(text))
        with open_output(path) as file:
            file.write(text + "\n")

"""The certified radius and interval that a plan gives."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache, lru_cache, partial
from typing import NamedTuple, TypeAlias, TypeVar

from flint import arb

from refquad.formulas.tree import Node
from refquad.progress import with_progress
from refquad.proofs.chernoff import BITS, Term, one_sided, terms_of
from refquad.proofs.law.assembly import LawPlan, LawProver
from refquad.proofs.law.brackets import radius_above
from refquad.proofs.law.patches import ErrorSum
from refquad.proofs.residuals import CellPlan, Residuals
from refquad.proofs.run import check_run, enclose_run
from refquad.proofs.strata import BoxPatch, Integrals, RulePlan, strata_of
from refquad.proofs.templates import Taylor
from refquad.rigorous.balls import double_above, double_below, working_precision
from refquad.rigorous.plans import require

Item = TypeVar("Item")
# For each part of each component: the run's value, and the two ends of its interval.
Intervals: TypeAlias = list[list[tuple[float, float, float]]]


class BoundsPlan(NamedTuple):
    """How to bound the residuals of one real formula."""

    bits: int
    taylor: tuple[tuple[int, Taylor], ...]  # for each order s of the rule
    cells: tuple[CellPlan, ...]  # for each stratum


class PartPlan(NamedTuple):
    """How to bound the error of one real formula."""

    bounds: BoundsPlan
    tilts: tuple[float, float]  # for the upper and the lower tail
    by_law: tuple[LawPlan, float] | None = None  # with a radius to try on that law


class IntervalPlan(NamedTuple):
    rule: RulePlan
    parts: tuple[PartPlan, ...]


class Prover:
    """The proofs about some integrals. It remembers answers, so a search may ask it freely."""

    def __init__(self, integrals: Integrals, delta: Fraction) -> None:
        self.integrals, self.delta = integrals, delta
        self.strata = lru_cache(maxsize=1)(partial(strata_of, integrals.domain))
        self.residuals, self.law = cache(Residuals), cache(LawProver)

    @property
    def chances(self) -> list[Fraction]:
        """For each part. A real and an imaginary part share delta."""
        return [self.delta / len(parts) for parts in self.integrals.components for _ in parts]

    def terms(self, f: Node, rule: RulePlan, plan: BoundsPlan) -> tuple[list[Term], list[Term]]:
        """Those of the error, and those of its negative."""
        strata, taylor = self.strata(rule), dict(plan.taylor)
        require(len(plan.cells) == len(strata), "a plan for each cell")
        require(all(s in taylor for s, _ in rule.sizes), "a Taylor model for each order")
        residuals = {
            nodes.s: self.residuals(f, nodes, rule.shift, plan.bits, taylor[nodes.s])
            for nodes in {stratum.nodes for stratum in strata}
        }
        pairs = with_progress(zip(strata, plan.cells, strict=True), "checking", len(strata))
        cells = [
            (residuals[nodes.s].bounds(patch, cell), volume, samples)
            for (patch, volume, nodes, samples), cell in pairs
            if volume
        ]
        return terms_of(cells, 1), terms_of(cells, -1)

    def error_sum(self, f: Node, rule: RulePlan) -> ErrorSum:
        (box, *_), (*_, nodes, samples) = self.integrals.domain, self.strata(rule)[0]
        require(isinstance(box, BoxPatch) and rule.cuts is None, "equal boxes for an error law")
        return ErrorSum(f, box.hull, rule.m, nodes, True, samples, rule.shift)

    def radii(self, plan: IntervalPlan) -> list[float]:
        """Each component's error exceeds its radius with a probability of at most delta."""
        require(len(plan.parts) == len(self.chances), "a plan for each real part of f")
        radii = []
        for f, part, chance in zip(self.integrals.parts, plan.parts, self.chances, strict=True):
            tails = zip(self.terms(f, plan.rule, part.bounds), part.tilts, strict=True)
            radius = max(one_sided(terms, tilt, chance / 2) for terms, tilt in tails)
            if part.by_law:
                law = self.law(self.error_sum(f, plan.rule)).bracket(part.by_law[0])
                radius = min(radius, arb(radius_above(law, chance, part.by_law[1])))
            radii.append(radius)
        with working_precision(BITS):
            squares = (arb(sum(x**2 for x in parts)) for parts in self._by_component(radii))
            return [double_above(square.abs_upper().sqrt()) for square in squares]

    def runs(self, plan: IntervalPlan, key: tuple[int, ...]) -> list[list[arb]]:
        """A ball about each part's result. All parts take the same random numbers."""
        strata, parts = self.strata(plan.rule), zip(self.integrals.parts, plan.parts, strict=True)
        balls = [enclose_run(f, strata, plan.rule.shift, key, x.bounds.bits) for f, x in parts]
        return list(self._by_component(balls))

    def intervals(self, plan: IntervalPlan, key: tuple[int, ...]) -> Intervals:
        """Each component's integral lies in its own with a probability of at least 1 - delta."""
        check_run(self.strata(plan.rule))
        radii, runs = self.radii(plan), self.runs(plan, key)
        with working_precision(BITS):
            return [
                [_about(ball, radius) for ball in balls]
                for balls, radius in zip(runs, radii, strict=True)
            ]

    def _by_component(self, items: Sequence[Item]) -> Iterator[list[Item]]:
        rest = iter(items)
        return ([next(rest) for _ in parts] for parts in self.integrals.components)


def _about(run: arb, radius: float) -> tuple[float, float, float]:
    wide = run + arb(0, 1) * radius
    return float(run), double_below(wide), double_above(wide)

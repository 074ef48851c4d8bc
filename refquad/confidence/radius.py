"""`certified_radius`, and the search for the plan of a rule's radius."""

from contextlib import suppress
from typing import overload

import numpy as np

from refquad import limits
from refquad.confidence.cells import CellSearch, bits_for_proof, taylor_plan
from refquad.confidence.concentration import best_tilt
from refquad.confidence.law.search import CHEAP, coefficients_of, guess_radius, law_plan
from refquad.errors import BadValueError, shown
from refquad.exact.rationals import Array
from refquad.formulas.tree import Node
from refquad.integrands.base import Integrand
from refquad.integrands.conversion import as_integrand
from refquad.integrands.formula import FormulaIntegrand
from refquad.methods.cells.mesh import MeshCells
from refquad.methods.scv.mesh_rule import MeshSCV
from refquad.methods.scv.rules import SCV, Stratified
from refquad.parameters import as_delta
from refquad.progress import with_progress
from refquad.proofs.interval import BoundsPlan, IntervalPlan, PartPlan, Prover
from refquad.proofs.law.assembly import LawPlan
from refquad.proofs.residuals import CellPlan, check_nodes
from refquad.proofs.strata import BoxPatch, Integrals, Patch, RulePlan, SimplexPatch
from refquad.rigorous.balls import NoEnclosureError
from refquad.rigorous.boxes import unit_box
from refquad.types import ExactNumber, FloatResult, FormulaLike, Formulas, VariableNames

_THOROUGH_CELLS = 4_000  # of more cells, only so many or a quarter get more than a quick plan
_LOOSE = 8  # a quick plan is, if the mean's uncertainty is above the deviation over this
# Up to these sizes, a coarse error law takes next to no time.
_LAW_CELLS, _LAW_COEFFICIENTS, _LAW_SAMPLES = 64, 2_000, 100_000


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
    """An eps with P(|rule(f) - integral| > eps) <= delta, certified, for a formula f.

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
    integrand, chance = as_integrand(f, rule.d, variables), as_delta(delta)
    prover = Prover(Integrals.over(formulas_of(integrand), domain_of(rule)), chance)
    radii = prover.radii(interval_plan(prover, rule_plan(rule)))
    return np.array(radii) if integrand.is_vector else radii[0]


def formulas_of(f: Integrand) -> tuple[Node, ...]:
    if not isinstance(f, FormulaIntegrand):
        raise NoEnclosureError(
            "a callable is opaque, so nothing can be certified about it between the points it is "
            "given; pass a formula, or bound its derivatives: give integrate derivative_bound= and "
            "s in place of certify, or use theory.seminorm_radius"
        )
    return f.trees()


def domain_of(rule: SCV | MeshSCV | Stratified) -> list[Patch]:
    cells = rule._scheme.cells
    if not isinstance(cells, MeshCells):
        return [BoxPatch(unit_box(rule.d))]
    return [SimplexPatch(tuple(map(tuple, x))) for x in cells.vertices[cells.simplices]]


def rule_plan(rule: SCV | MeshSCV | Stratified) -> RulePlan:
    """The rule as plain data. One past a limit is refused here, before any work."""
    scheme, nodes = rule._scheme, rule._scheme.point_set
    limits.CERTIFIED_CELLS.check(scheme.cells.count)
    if nodes is None or nodes.s == 1:  # a constant g drops out of (19), however it is shifted
        return RulePlan(rule.m, ((1, rule.samples),), "grid")
    check_nodes(nodes, scheme.shifted)
    named = nodes.own_points if nodes.name == "own" else nodes.name
    return RulePlan(rule.m, ((nodes.s, rule.samples),), named, scheme.shift)


def interval_plan(
    prover: Prover, rule: RulePlan, bounds: list[BoundsPlan] | None = None, *, by_law: bool = True
) -> IntervalPlan:
    """The plan for a rule, with the bounds on its cells if those have been planned already."""
    parts, plans = prover.integrals.parts, []
    bounds = bounds or [bounds_plan(prover, f, rule) for f in parts]
    for f, own, chance in zip(parts, bounds, prover.chances, strict=True):
        upper, lower = (best_tilt(terms, chance / 2) for terms in prover.terms(f, rule, own))
        plans.append(PartPlan(own, (upper, lower), cheap_law(prover, f, rule) if by_law else None))
    return IntervalPlan(rule, tuple(plans))


def bounds_plan(prover: Prover, f: Node, rule: RulePlan, *, quick: bool = False) -> BoundsPlan:
    """For a rule of one order. Of very many cells, only the loosest get a full plan."""
    strata = prover.strata(rule)
    nodes, is_many = strata[0].nodes, len(strata) > _THOROUGH_CELLS
    bits, taylor = (
        bits_for_proof(f, prover.integrals.domain, nodes.s),
        taylor_plan(nodes, rule.shift),
    )
    search = CellSearch(prover.residuals(f, nodes, rule.shift, bits, taylor), len(strata))
    plans, loose = [CellPlan()] * len(strata), []
    for k, stratum in enumerate(with_progress(strata, "enclosing")):
        if stratum.volume:
            plans[k], found = search.plan(stratum.patch, quick=quick or is_many)
            if is_many and _LOOSE * found.mean.rad() > found.deviation:
                loose.append((-found.mean.rad(), k))
    for _, k in with_progress(sorted(loose)[: max(_THOROUGH_CELLS, len(strata) // 4)], "narrowing"):
        plans[k], _ = search.plan(strata[k].patch)
    return BoundsPlan(bits, ((nodes.s, taylor),), tuple(plans))


def cheap_law(prover: Prover, f: Node, rule: RulePlan) -> tuple[LawPlan, float] | None:
    """A coarse error law and the radius that it gives, for a small rule and a real component."""
    is_real = (f,) in prover.integrals.components
    if rule.shift or rule.m**prover.integrals.d > _LAW_CELLS or not is_real:
        return None
    with suppress(BadValueError):  # a mesh, a size past a law's limits, or values past doubles
        error = prover.error_sum(f, rule)
        if coefficients_of(error) <= _LAW_COEFFICIENTS and error.all_samples <= _LAW_SAMPLES:
            law = prover.law(error)
            plan = law_plan(law, CHEAP)
            return plan, guess_radius(law.bracket(plan), prover.delta, is_upper=True)
    return None

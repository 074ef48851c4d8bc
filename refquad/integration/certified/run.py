"""`integrate(..., certify=True)`. Everything is decided before the caller's generator is used."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from flint import acb, arb

from refquad import limits
from refquad.confidence.radius import bounds_plan, domain_of, formulas_of, interval_plan, rule_plan
from refquad.errors import BadValueError
from refquad.exact.rationals import Array, each, stacked, to_fmpq
from refquad.integrands.formula import FormulaIntegrand
from refquad.integration.adaptive.allocation import Frame
from refquad.integration.as_typed import as_trees, as_typed
from refquad.integration.budget import rule_for_budget
from refquad.integration.certified.partition import AdaptedCells
from refquad.integration.certified.rules import Choice, EqualCells, choice_of
from refquad.integration.estimation.run import Collector
from refquad.integration.goal import Goal
from refquad.integration.problem import Problem
from refquad.integration.result import Result, StratifiedRule
from refquad.methods.sampling.randomness import fresh_key, streams
from refquad.methods.scv.adapted import AdaptedSCV
from refquad.methods.scv.patchwork import Patchwork
from refquad.output import open_output
from refquad.proofs.certificate import IntervalCertificate
from refquad.proofs.chernoff import BITS
from refquad.proofs.interval import IntervalPlan, Intervals, Prover
from refquad.proofs.models import Models, UnboundedError
from refquad.proofs.strata import Integrals, SimplexPatch
from refquad.rigorous.balls import working_precision
from refquad.rigorous.pointwise import values_at
from refquad.rigorous.rewriting import real_parts, sharpened
from refquad.types import FilePath

_AIM = 0.95  # of a tolerance; the rest is for rounding
_REHEARSAL_KEY = (1, 2, 3, 4)  # of the runs that steer a search, the same for every seed
_GLANCE = 256  # the values of a first rehearsal, which shows the integral's size and its rounding
_CLOSER_LOOKS = (4_096, 65_536)  # those of later ones, where rtol needs the size better
_NEAR_ROUNDING = 1_000  # within this factor of the rounding, the chosen rule is rehearsed too
_SPREAD_MARGIN = 1.25  # another run's ball may be so much wider than the rehearsal's
_TOO_WIDE = "rounding has made this interval wider than the tolerance; it is certified all the same"


def certified_result(
    problem: Problem, wanted: StratifiedRule | int | Goal, s: int | None, *, adapt: bool
) -> Result[Any, Any]:
    """For a given rule, a budget of function values, or a goal."""
    formulas_of(problem.f)
    mesh = () if isinstance(wanted, int | Goal) else domain_of(wanted)
    corners = [patch.corners for patch in mesh if isinstance(patch, SimplexPatch)]
    integrals = Integrals.of(*as_trees(*problem.typed), corners)
    prover = Prover(integrals, problem.delta)
    try:
        search = AdaptedCells(prover, s, Frame.of(problem)) if adapt else EqualCells(prover, s)
        allowed = np.array(math.inf)
        if isinstance(wanted, Goal):
            choice, allowed = _for_goal(prover, search, wanted)
        elif isinstance(wanted, int):
            choice = search.for_budget(wanted)
        else:
            choice = choice_of(prover, wanted)
        key = fresh_key(problem.generator)
        intervals = prover.intervals(choice.plan, key)
    except UnboundedError as error:
        with working_precision(BITS):
            point = each(acb, stacked(error.args[0]))[:, None]
            place = [acb(values_at(x, point)[0]).real.mid() for x in integrals.images]
        raise UnboundedError(place) from None
    # Refusing such a run would leave the others more likely to miss than delta.
    note = _TOO_WIDE if any(_half_widths(intervals) > allowed) else None
    numbers = _numbers(problem, choice.rule, key, intervals)
    result = problem.result(numbers, choice.rule, certified=True, note=note)
    ends = tuple(tuple((low, high) for _, low, high in parts) for parts in intervals)
    proof = to_fmpq(prover.delta), ends, key, choice.plan
    return replace(result, _save=partial(_save, problem.typed, integrals, proof))


def _save(typed: Any, integrals: Integrals, proof: Any, path: FilePath) -> None:
    found = IntervalCertificate(as_typed(*typed), *proof)
    if found.integrals() != integrals:  # the plan was made for another form of the same function
        found.check()
    if not all(math.isfinite(end) for parts in found.ends for part in parts for end in part):
        raise BadValueError("an interval that is not finite has no certificate; rescale f")
    if len(text := found.as_json()) > limits.CERTIFICATE_BYTES.maximum:
        raise BadValueError("this certificate is too large for verify to read; lower n, or raise s")
    with open_output(path) as file:
        file.write(text)


def _numbers(
    problem: Problem, rule: StratifiedRule | AdaptedSCV, key: tuple[int, ...], intervals: Intervals
) -> tuple[Array, ...]:
    """The value, its standard error and the interval's ends, by component."""
    value, low, high = np.array(
        [[complex(*x) if x[1:] else x[0] for x in zip(*parts, strict=True)] for parts in intervals]
    ).T
    scheme = rule._scheme if isinstance(rule, AdaptedSCV) else Patchwork((problem.strata(rule),))
    f = _Extended(problem.f.trees(), is_vector=problem.f.is_vector)
    collector = Collector()
    for strata, own in scheme.with_randomness(streams(key)):
        collector.run(strata, f, own, problem.executor)
    return value, collector.evidence.stderr, low, high


def _for_goal(
    prover: Prover, search: EqualCells | AdaptedCells, goal: Goal
) -> tuple[Choice, Array]:
    """A rule whose radius leaves room for any run's rounding, and each component's tolerance."""
    if not any(f.axes for f in prover.integrals.parts):  # then every run is the same
        choice = search.within(np.array(math.inf), goal)
        intervals = prover.intervals(choice.plan, _REHEARSAL_KEY)
        allowed = goal.at(np.array([math.hypot(*(x[0] for x in parts)) for parts in intervals]))
        _check_room(goal, allowed, _half_widths(intervals))
        return choice, allowed
    allowed, rounding = _tolerances(prover, search, goal)
    aims = _AIM * allowed
    while True:
        choice = search.within(aims, goal)
        if all(allowed > _NEAR_ROUNDING * rounding):
            return choice, allowed
        sizes, spreads, radii = _rehearsed(prover, choice.plan)
        # The value is rounded to the nearest double, and the ends outwards.
        unit = np.spacing(sizes + allowed)
        by_doubles = allowed % unit + 0.75 * unit
        taken = by_doubles + _SPREAD_MARGIN * spreads
        if all(radii <= allowed - taken):
            return choice, allowed
        _check_room(goal, allowed, by_doubles)
        m = choice.plan.rule.m
        if not (any(taken > allowed) and isinstance(search, EqualCells) and search.refine(m)):
            _check_room(goal, allowed, taken)
            aims = _AIM * np.minimum(aims, allowed - taken)


def _tolerances(
    prover: Prover, search: EqualCells | AdaptedCells, goal: Goal
) -> tuple[Array, Array]:
    """For each component: the half-width that it is allowed, and about its rounding on one cell."""
    d = prover.integrals.d
    rule = rule_plan(rule_for_budget(_GLANCE, d, 1))
    bounds = [bounds_plan(prover, f, rule, quick=True) for f in prover.integrals.parts]
    sizes, spreads, radii = _rehearsed(prover, interval_plan(prover, rule, bounds, by_law=False))
    # A sample's unseen bits count in its cell's coordinates, so they shrink with the cells.
    reaches, spreads = radii + spreads, spreads * rule.m
    for n in _CLOSER_LOOKS:
        if any(2 * goal.at(sizes, 2 * reaches) < goal.at(sizes + reaches)):
            sizes, own_spreads, radii = _rehearsed(prover, search.for_budget(n).plan)
            reaches = radii + own_spreads
    allowed = goal.at(sizes, 2 * reaches)
    if any((allowed == 0) & (reaches > 0)):
        raise BadValueError(f"{goal} is out of reach: the integral may be 0; add tol")
    allowed = np.maximum(allowed, 1e-300)
    finest = spreads / limits.EXACT_VALUES.maximum ** (1 / d)
    _check_room(goal, allowed, np.maximum(np.spacing(np.fmax(sizes - reaches, 0)), finest))
    return allowed, np.spacing(sizes) + spreads


def _rehearsed(prover: Prover, plan: IntervalPlan) -> Array:
    """By component: the size of a run's result, that of its ball, and the certified radius."""
    runs = prover.runs(plan, _REHEARSAL_KEY)
    sizes = [max(abs(float(ball)) for ball in parts) for parts in runs]
    spreads = [float(max(map(arb.rad, parts))) for parts in runs]
    return np.array([sizes, spreads, prover.radii(plan)])


def _half_widths(intervals: Intervals) -> Array:
    return np.array([max(max(x - a, b - x) for x, a, b in parts) for parts in intervals])


def _check_room(goal: Goal, allowed: Array, rounding: Array) -> None:
    if any(is_short := rounding > allowed):
        raise BadValueError(
            f"{goal} is out of reach: the interval's ends are doubles, and rounding alone takes "
            f"{rounding[is_short].max():.1e} or more; raise the tolerance, or use true_integral "
            "(refquad truth), which proves any number of digits"
        )


class _Extended(FormulaIntegrand):
    """A formula in doubles, for the standard error, with the proof's values where it has none.

    A node may well lie on a removable singularity, as 0 is for sin(x)/x.
    """

    def _doubles(self, points: Array) -> Array:
        values = super()._doubles(points)
        for component, column in np.argwhere(~np.isfinite(values)):
            parts, point = real_parts(self.trees()[component]), [*map(to_fmpq, points[:, column])]
            found = [float(Models(sharpened(part), BITS).value_at(point)) for part in parts]
            values = values.astype(complex if parts[1:] else values.dtype)
            values[component, column] = complex(*found) if parts[1:] else found[0]
        return values

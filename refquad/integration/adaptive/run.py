"""An adaptive `integrate` with an estimated interval, for a budget or for a tolerance."""

import math
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np

from refquad import limits
from refquad.exact.rationals import Array
from refquad.integrands.base import Integrand, NotFiniteError
from refquad.integration.adaptive.allocation import Frame, nodes_of, shared_out
from refquad.integration.adaptive.forecast import Forecast, unresolved_boxes
from refquad.integration.adaptive.partition import Partition, relative
from refquad.integration.adaptive.pilot import LEAST_SAMPLES, Pilot
from refquad.integration.adaptive.values import CancellationError, Sidestepping, in_balls
from refquad.integration.estimation import constants as tuned
from refquad.integration.estimation.reporting import estimated_result
from refquad.integration.estimation.run import Collector, Estimate, may_stay_empty, rounding_of
from refquad.integration.estimation.survey import survey_of
from refquad.integration.estimation.suspects import suspects_at
from refquad.integration.goal import Goal
from refquad.integration.problem import Problem
from refquad.integration.result import Result
from refquad.integration.tolerance import below_rounding
from refquad.methods.sampling.blocks import Block, sum_by_run
from refquad.methods.sampling.randomness import Randomness, randomness_from
from refquad.methods.scv.adapted import AdaptedSCV

_BY_VOLUME = 0.1  # of the samples go by volume alone, in case the pilot has missed something
_FINEST = 2.0**-10  # of the domain's sides, for a callable that has failed in a smaller box
# With a tolerance:
_FIRST_BUDGET, _GROWTH = 2**14, 2  # the budget starts here, and grows by this factor
_AIM = 0.8  # the share of the tolerance that the forecast must reach, before a final run is made
_TRUSTED = 2**16  # the budget from which a run with a note is returned
_PROGRESS = 1.2  # the search is stuck if the half-width falls by less than this factor,
_HOPELESS = 100  # or would need so many times the limit on values, if it fell like 1/n
_TRUSTED_IF_STUCK = 2**20  # the budget from which it then ends


class _Allocated(NamedTuple):
    partition: Partition
    samples: Array  # for each box
    rule: AdaptedSCV
    forecast: Forecast


def adaptive_result(problem: Problem, budget: int, s: int | None) -> Result[Any, Any]:
    limits.FUNCTION_VALUES.check(budget)
    run = _Run(problem, s)
    plan = run.plan(budget)
    return run.result(plan, run.final(plan))


def adaptive_within(problem: Problem, goal: Goal, s: int | None) -> Result[Any, Any]:
    """The budget grows until the pilot foresees the goal, and a final run then meets it."""
    run, most = _Run(problem, s), limits.TOLERANCE_VALUES.maximum
    budget, last_excess = max(goal.first_n or _FIRST_BUDGET, 2 * run.pilot.least_budget), math.inf
    while True:
        plan = run.plan(budget)
        zeros, rounding = np.zeros_like(plan.forecast.stderr), plan.forecast.rounding
        sampling = plan.forecast.half_width(problem.delta, zeros, zeros)
        allowed = goal.at(plan.partition.integral)
        if ((rounding > 0) & (rounding >= np.maximum(allowed, sampling))).any():
            raise below_rounding(goal, float(rounding.max()), budget)
        with np.errstate(all="ignore"):
            excess = float(np.fmax.reduce((sampling + rounding) / allowed, initial=0))
        is_stuck = excess > last_excess / _PROGRESS or budget * excess > _HOPELESS * most
        is_last = _GROWTH * budget > most or (is_stuck and budget >= _TRUSTED_IF_STUCK)
        if excess <= _AIM or is_last:
            found = run.final(plan)
            allowed, is_doubted = goal.at(found.value), found.is_flat.any() or any(found.suspects)
            is_met = (found.sampling + found.rounding <= allowed).all()
            is_rounded = (found.rounding > np.maximum(allowed, found.sampling)).any()
            if is_last or is_rounded or (is_met and (budget >= _TRUSTED or not is_doubted)):
                return run.result(plan, found, goal)
            run.pilot.values.count += plan.rule.n  # it was one more pilot
        budget, last_excess = _GROWTH * budget, excess


class _Run:
    def __init__(self, problem: Problem, s: int | None) -> None:
        self.problem, self.frame = problem, Frame.of(problem)
        # The final run takes the seed's first numbers, so that `rule.draw(seed)` is its draw.
        self._randomness: Randomness | None = randomness_from(problem.generator)
        self._survey = survey_of(problem.f, self.frame.sides)
        self._new_pilot = partial(
            Pilot,
            corners=self.frame.corners,
            s=s,
            generator=problem.generator,
            executor=problem.executor,
            survey=self._survey,
        )
        self.pilot, self._is_second_pilot = self._new_pilot(problem.f), False

    def _refined(self, budget: int) -> Partition:
        """Where rounding spoils f, a new pilot starts: in balls, or else on wider boxes."""
        try:
            return self.pilot.refined(budget)
        except (CancellationError, NotFiniteError):
            if self._is_second_pilot:
                raise
        f, spent = self.problem.f, self.pilot.values.count
        better = in_balls(f)
        self.pilot = self._new_pilot(better) if better else self._new_pilot(f, finest=_FINEST)
        self.pilot.values.count, self._is_second_pilot = spent, True
        return self.pilot.refined(max(budget, spent + self.pilot.least_budget))

    def plan(self, budget: int) -> _Allocated:
        with np.errstate(over="ignore", invalid="ignore"):
            partition, pilot = self._refined(budget), self.pilot
            boxes, (orders, deviations) = partition.boxes, _best_orders(partition, pilot.orders)
            shares = boxes.volumes * relative(deviations, partition.scales)
            shares = shares / (shares.sum() or 1) + _BY_VOLUME * boxes.volumes / boxes.volumes.sum()
            nodes = nodes_of(orders, pilot.d)
            samples = shared_out(shares, nodes, budget - pilot.values.count, LEAST_SAMPLES)
            forecast = Forecast.of(partition, deviations, samples, pilot.values)
            if survey := self._survey:  # what the pilot did not follow is left to uniform samples
                share = may_stay_empty(self.problem.delta) / (_BY_VOLUME * samples.sum())
                rest = survey.unmet(pilot.checks.unfollowed(survey, partition), share)
                rest *= boxes.volumes.sum()
                forecast = forecast._replace(unresolved=forecast.unresolved + rest)
        rule = self.frame.rule(boxes.low, boxes.high, orders, samples)
        return _Allocated(partition, samples, rule, forecast)

    def final(self, plan: _Allocated) -> Estimate:
        problem, values, forecast = self.problem, self.pilot.values, plan.forecast
        randomness, self._randomness = self._randomness or randomness_from(problem.generator), None
        collector, f = Collector(), cast(Integrand, Sidestepping(values.f))
        shares = (
            (Block(range(1), range(0), range(0)), collector.run(part, f, own, problem.executor))
            for part, own in plan.rule._scheme.with_randomness(randomness)
        )
        try:
            value = sum_by_run(1, shares)[:, 0]
        except NotFiniteError as error:
            raise NotFiniteError(
                f"{error}. If only rounding makes it so, pass f as a formula, or leave out adapt"
            ) from error
        evidence, worst, boxes = collector.evidence, collector.evidence.worst, plan.partition.boxes
        largest = worst.residual * worst.weight

        is_doubted, may_diverge, box = unresolved_boxes(
            plan.partition, forecast, self.pilot.history
        )
        seen = np.maximum(evidence.stderr, largest)
        is_suspect = is_doubted | (seen > tuned.SURPRISE * sum(forecast))
        points = np.where(is_doubted, boxes.worst_point[:, box], worst.point)
        if survey := self._survey:
            # A bounded f needs no note: its range says what a suspect can hide.
            spans = survey.spans(is_suspect, evidence.extremes)
            weight = np.where(is_doubted, (boxes.volumes / plan.samples)[box], worst.weight)
            largest = np.where(np.isinf(spans), largest, np.maximum(largest, spans * weight))
            is_suspect &= np.isinf(spans)

        is_flat = evidence.is_flat & values.is_flat & (evidence.extremes[:, 0] == values.first)
        return Estimate(
            value,
            evidence.stderr,
            forecast.half_width(problem.delta, evidence.stderr, largest),
            np.maximum(rounding_of(evidence, values.f, survey), forecast.rounding),
            is_flat,
            is_flat & (values.first == 0),
            suspects_at(points, is_suspect, may_diverge, survey),
        )

    def result(
        self, plan: _Allocated, found: Estimate, goal: Goal | None = None
    ) -> Result[Any, Any]:
        result = estimated_result(self.problem, plan.rule, found, goal)
        return replace(result, pilot=self.pilot.values.count)


def _best_orders(partition: Partition, tried: tuple[int, ...]) -> tuple[Array, Array]:
    """Each box's order and deviation. At a jump, an order below the last one tried is better."""
    (boxes, found), scales = partition, partition.scales
    is_lower = relative(found.lower_deviation, scales) <= relative(found.deviation, scales)
    is_lower &= boxes.level > 0
    levels = np.minimum(boxes.level - is_lower, boxes.best_level)
    return np.take(tried, levels), np.where(is_lower, found.lower_deviation, found.deviation)

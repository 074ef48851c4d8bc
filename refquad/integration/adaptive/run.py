"""An adaptive `integrate` with an estimated interval, for a budget or for a tolerance."""

import math
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from refquad import limits
from refquad.exact.rationals import Array
from refquad.integrands.base import NotFiniteError
from refquad.integration.adaptive.allocation import Frame, nodes_of, shared_out
from refquad.integration.adaptive.cancellation import CancellationError, in_balls
from refquad.integration.adaptive.doubts import SURPRISE, doubt_of
from refquad.integration.adaptive.interval import Forecast, final_run
from refquad.integration.adaptive.leaves import Leaves, relative
from refquad.integration.adaptive.pilot import LEAST_SAMPLES, Pilot
from refquad.integration.estimation.reporting import estimated_result
from refquad.integration.estimation.run import Estimate
from refquad.integration.problem import Problem
from refquad.integration.result import Result
from refquad.integration.tolerance import below_rounding
from refquad.methods.sampling.randomness import Randomness, randomness_from
from refquad.methods.scv.adapted import AdaptedSCV

_BY_VOLUME = 0.1  # of the samples go by volume alone, in case the pilot has missed something
_FIRST_BUDGET, _GROWTH = 2**14, 2  # with a tolerance
_FINEST = 2.0**-10  # of the domain's sides, for a callable that has failed in a smaller box
_AIM = 0.8  # of the tolerance
_HOPELESS = 100  # times the limit on values, by a forecast that assumes n^-1


class _Plan(NamedTuple):
    leaves: Leaves
    rule: AdaptedSCV
    forecast: Forecast


def adaptive_result(problem: Problem, budget: int, s: int | None) -> Result[Any, Any]:
    limits.FUNCTION_VALUES.check(budget)
    run = _Run(problem, s)
    plan = run.plan(budget)
    return run.result(plan, *run.final(plan))


def adaptive_within(problem: Problem, tol: float, s: int | None) -> Result[Any, Any]:
    """The budget grows until the pilot foresees the tolerance, and a final run then meets it."""
    run, most = _Run(problem, s), limits.TOLERANCE_VALUES.maximum
    budget, last_width = max(_FIRST_BUDGET, 2 * run.pilot.least_budget), math.inf
    while True:
        plan = run.plan(budget)
        sampling = plan.forecast.half_width(problem.delta)
        if (plan.forecast.rounding >= np.maximum(tol, sampling)).any():
            raise below_rounding(tol, float(plan.forecast.rounding.max()), budget)
        width = float((sampling + plan.forecast.rounding).max())
        is_stuck = width > last_width / 1.2 or budget * width / tol > _HOPELESS * most
        is_last = _GROWTH * budget > most or (is_stuck and budget >= 2**20)
        if width <= _AIM * tol or is_last:
            found, is_surprised = run.final(plan)
            is_doubted = is_surprised or found.is_flat.any() or run.doubt(plan)
            if is_last or (
                (found.sampling + found.rounding).max() <= tol
                and (budget >= 2**16 or not is_doubted)
            ):
                return run.result(plan, found, is_surprised, tol)
            run.pilot.values.count += plan.rule.n  # it was one more pilot
        budget, last_width = _GROWTH * budget, width


class _Run:
    def __init__(self, problem: Problem, s: int | None) -> None:
        self.problem, self.frame = problem, Frame.of(problem)
        # The final run takes the seed's first numbers, so that `rule.draw(seed)` is its draw.
        self._randomness: Randomness | None = randomness_from(problem.generator)
        self._new_pilot = partial(
            Pilot,
            corners=self.frame.corners,
            s=s,
            generator=problem.generator,
            executor=problem.executor,
        )
        self.pilot, self._is_second_pilot = self._new_pilot(problem.f), False

    def _refined(self, budget: int) -> Leaves:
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

    def plan(self, budget: int) -> _Plan:
        with np.errstate(over="ignore", invalid="ignore"):
            leaves, pilot = self._refined(budget), self.pilot
            boxes, (orders, deviations) = leaves.boxes, _best_orders(leaves, pilot.orders)
            shares = boxes.volumes * relative(deviations, leaves.scales)
            shares = shares / (shares.sum() or 1) + _BY_VOLUME * boxes.volumes / boxes.volumes.sum()
            nodes = nodes_of(orders, pilot.d)
            samples = shared_out(shares, nodes, budget - pilot.values.count, LEAST_SAMPLES)
            forecast = Forecast.of(leaves, deviations, samples, pilot.values)
        return _Plan(leaves, self.frame.rule(boxes.low, boxes.high, orders, samples), forecast)

    def doubt(self, plan: _Plan) -> str | None:
        return doubt_of(self.problem, plan.leaves, plan.forecast, self.pilot.history)

    def final(self, plan: _Plan) -> tuple[Estimate, bool]:
        problem = self.problem
        randomness, self._randomness = self._randomness or randomness_from(problem.generator), None
        scheme, values = plan.rule._scheme, self.pilot.values
        try:
            return final_run(
                scheme, values, plan.forecast, randomness, problem.delta, problem.executor
            )
        except NotFiniteError as error:
            raise NotFiniteError(
                f"{error}. If only rounding makes it so, pass f as a formula, or leave out adapt"
            ) from error

    def result(
        self, plan: _Plan, found: Estimate, is_surprised: bool, tol: float = math.inf
    ) -> Result[Any, Any]:
        note = self.doubt(plan) or (SURPRISE if is_surprised else None)
        problem = replace(self.problem, notes=(*self.problem.notes, *filter(None, [note])))
        result = estimated_result(problem, plan.rule, found, tol)
        return replace(result, pilot=self.pilot.values.count)


def _best_orders(leaves: Leaves, ladder: tuple[int, ...]) -> tuple[Array, Array]:
    """Each box's order and deviation. At a jump, an order below the last one tried is better."""
    (boxes, found), scales = leaves, leaves.scales
    is_lower = relative(found.lower_deviation, scales) <= relative(found.deviation, scales)
    is_lower &= boxes.rung > 0
    rungs = np.minimum(boxes.rung - is_lower, boxes.record_rung)
    return np.take(ladder, rungs), np.where(is_lower, found.lower_deviation, found.deviation)

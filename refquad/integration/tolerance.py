"""Sizing a run for a tolerance: from the runs that have missed it."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from refquad import limits
from refquad.errors import BadValueError
from refquad.exact.indices import node_count
from refquad.integration.budget import MOST_KEPT, NODES
from refquad.integration.design import Design
from refquad.integration.estimation.reporting import estimated_result
from refquad.integration.estimation.run import Estimate
from refquad.integration.goal import Goal
from refquad.integration.problem import Problem
from refquad.integration.result import Result, StratifiedRule
from refquad.methods.sampling.randomness import fresh_key
from refquad.methods.scv.rules import SCV

_GROWTH = 16  # the most by which the work grows from one attempt to the next
_FIRST_N = 4096  # unless the caller gives first_n
_LEAST_TOLERANCE = 1e-300  # stands for rtol times an estimate of 0
_TRUSTED_N = 10**6  # values, before a forecast is grounds for a refusal
_FAR_WORSE = 16  # a factor between half-widths that chance does not explain
_ESTIMATED_AIM = 0.7  # of the tolerance; the final run's own estimate will scatter
_TOP_UP_AIM = 0.9  # with more samples in the same cells, where a miss wastes nothing


def estimated_within(problem: Problem, goal: Goal, s: int | None) -> Result[Any, Any]:
    """The first run that meets the goal. Each one that misses it forecasts the size of the next.

    That is a new run on finer cells, or the same run with more samples if that takes fewer values.
    With s and tol alone the last run is always a new one, of a size that was forecast. So a seed
    keeps its result across releases, as long as the half-widths behind the forecast stay.

    A run that suspects a singularity or a narrow peak cannot size anything, so the next is as
    large as it may be. If the doubt stays and the goal is out of reach, the last run is returned
    with its doubt, since a refusal would rest on a forecast that is itself in doubt.
    """
    d, runs = problem.domain.d, _Runs(problem, goal, s)
    n = goal.first_n or max(_FIRST_N, 8 * node_count(s or 1, d))
    last: tuple[int, float] | None = None
    is_final = may_reuse = bool(goal.first_n or goal.rtol or not s)
    design = runs.fresh(n)
    while True:
        rule, found = runs.run(design)
        tol, sampling, rounding = _worst_component(found, goal)
        is_trusted, is_doubted = n >= _TRUSTED_N, any(found.suspects)
        if sampling + rounding > tol and runs.has_lost_faces(rule.m, sampling + rounding):
            design = runs.fresh(n)
            continue
        if is_doubted and not is_trusted:
            n, last, is_final = _GROWTH * n, (n, sampling), may_reuse
            design = runs.fresh(n)
            continue
        # Equal values say nothing of the error, so they get a second run to differ in.
        if is_final and sampling + rounding <= tol and (last or not found.is_flat.any()):
            break
        rate = observed_rate(last, (n, sampling), 0.5, 0.5 + getattr(rule, "s", 1) / d)
        aim = _ESTIMATED_AIM * (tol - rounding if rounding < tol else tol)
        needed = forecast(n, sampling, aim, rate)
        is_too_large = needed > limits.TOLERANCE_VALUES.maximum
        if is_doubted and (rounding >= tol or (is_too_large and n >= 10 * _TRUSTED_N)):
            break
        if rounding >= tol and (sampling <= rounding or is_trusted):
            raise below_rounding(goal, rounding, needed)
        if is_trusted and is_too_large and not is_doubted:
            raise out_of_reach(
                goal, needed, limits.TOLERANCE_VALUES, ", or try adapt=True (--adapt)"
            )
        last, is_final = (n, sampling), may_reuse or needed <= _GROWTH * n
        n = min(max(needed, n + max(n // 4, 1)), _GROWTH * n)
        samples = forecast(rule.samples, sampling, aim * _TOP_UP_AIM / _ESTIMATED_AIM, 0.5)
        added = max(samples - rule.samples, rule.samples // 4 + 1)
        if may_reuse and added * design.cells <= min(n, MOST_KEPT - design.n):
            design = design.extended(added)
            n = design.n
        else:
            design = runs.fresh(n)
    return replace(estimated_result(problem, rule, found, goal), pilot=runs.spent - rule.n)


class _Runs:
    """The runs of one search, and what the later ones learn from the earlier."""

    def __init__(self, problem: Problem, goal: Goal, s: int | None) -> None:
        self._problem, self._goal, self._s = problem, goal, s
        self.spent = 0  # function values
        self._narrowest = (math.inf, 1)  # a half-width, with its m
        self._divisor = 1  # of every later m
        self._doubted: tuple[int, Estimate] | None = None

    def fresh(self, n: int) -> Design:
        rule, test_samples = self._problem.budgeted(n, self._s)
        if rule.m % self._divisor:
            m = self._divisor * max(rule.m // self._divisor, 1)
            samples = max(n // m**rule.d - rule.n0, rule.n0)
            rule, test_samples = SCV(rule.s, rule.d, m, nodes=NODES, samples=samples), 0
        design = Design(rule, test_samples, fresh_key(self._problem.generator))
        # Values are kept in this process, so only the calls of a slow f go to the executor.
        keeping = replace(self._problem.keeping(MOST_KEPT), executor=None)
        self._current = keeping if design.n < MOST_KEPT else self._problem
        return design

    def run(self, design: Design) -> tuple[StratifiedRule, Estimate]:
        rule, found = design.run(self._current, self._goal)
        self.spent += design.cells * design.added[-1] if design.added else design.n
        self.spent += found.probes
        self._narrowest = min(self._narrowest, ((found.sampling + found.rounding).max(), rule.m))
        if any(found.suspects):
            self._doubted = design.n, found
        elif self._doubted and 2 * design.n < _GROWTH * self._doubted[0]:
            found = replace(found, suspects=self._doubted[1].suspects)  # it may just have missed it
        return rule, found

    def has_lost_faces(self, m: int, width: float) -> bool:
        """A run that is far worse than a smaller one has probably lost the faces on which f has
        its jumps or kinks. All later runs then keep the faces of the smaller one."""
        narrowest, its_m = self._narrowest
        if is_lost := width > _FAR_WORSE * narrowest and m % its_m > 0:
            self._divisor = its_m
        return is_lost


def _worst_component(found: Estimate, goal: Goal) -> tuple[float, float, float]:
    """The half-width that it is allowed, and those that it has from sampling and from rounding."""
    allowed = np.maximum(goal.at(found.value), _LEAST_TOLERANCE)
    with np.errstate(over="ignore"):
        worst = np.argmax((found.sampling + found.rounding) / allowed)
    return float(allowed[worst]), float(found.sampling[worst]), float(found.rounding[worst])


def observed_rate(
    before: tuple[int, float] | None, now: tuple[int, float], slowest: float, fastest: float
) -> float:
    """The r in error ~ size^-r, within what theory allows."""
    if not (before and 0 < now[1] < before[1] < math.inf and now[0] > before[0]):
        return slowest
    rate = math.log(before[1] / now[1]) / math.log(now[0] / before[0])
    return min(max(rate, slowest), fastest)


def forecast(size: int, error: float, aim: float, rate: float) -> int:
    if error <= aim:
        return size
    return math.ceil(size * math.exp(min((math.log(error) - math.log(aim)) / rate, 600)))


def below_rounding(goal: Goal, rounding: float, needed: int) -> BadValueError:
    return _refusal(
        goal,
        f"sampling would need n of at least {limits.approximately(needed)}, and at any n rounding "
        f"to doubles allows {rounding:.1e}",
        ", or use a rule's precise",
    )


def out_of_reach(
    goal: Goal, needed: int, limit: limits.Limit, other_way: str = ""
) -> BadValueError:
    cause = f"by extrapolation it would need n = {limits.approximately(needed)}"
    return _refusal(goal, f"{cause}, past the limit on {limit.name}", other_way)


def _refusal(goal: Goal, cause: str, other_way: str) -> BadValueError:
    way = "raise tol" if goal.tol else "raise rtol, or add tol if the integral may be 0"
    return BadValueError(f"{goal} is out of reach: {cause}; {way}{other_way}")

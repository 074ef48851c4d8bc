"""The rule with equal cells that `certify=True` takes, for a budget or for tolerances.

A high order suits a smooth f. It does nothing for the cells at a jump, and leaves fewer cells.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from refquad import limits
from refquad.confidence.forecast import forecast_radii
from refquad.confidence.radius import bounds_plan, cheap_law, interval_plan, rule_plan
from refquad.errors import BadValueError
from refquad.exact.indices import node_count
from refquad.exact.points import as_point_set
from refquad.exact.rationals import Array
from refquad.integration.budget import NODES, default_order, rule_for_budget
from refquad.integration.goal import Goal
from refquad.integration.result import StratifiedRule
from refquad.integration.tolerance import forecast, observed_rate, out_of_reach
from refquad.methods.rule import check_exact_size
from refquad.methods.scv.adapted import AdaptedSCV
from refquad.methods.scv.rules import SCV
from refquad.proofs.interval import BoundsPlan, IntervalPlan, Prover
from refquad.proofs.strata import RulePlan

_HOPELESS = 10  # times the best radius so far; lower orders than such a one are not tried
_NO_GAIN = 0.9  # a lower order means more cells to bound, so it must promise more than a tie
_TRIAL_BUDGETS = (2_000, 60_000, 2_000_000)  # at which the order for a tolerance is chosen
_GROWTH = 16  # the most by which the cells grow from one attempt to the next
_TRUSTED_CELLS = 500  # before a forecast is grounds for a refusal
_FEW_CELLS = 4_096  # so many may be taken only to lessen the rounding


class Choice(NamedTuple):
    rule: StratifiedRule | AdaptedSCV
    plan: IntervalPlan


def choice_of(prover: Prover, rule: StratifiedRule) -> Choice:
    check_exact_size(rule._scheme)
    return Choice(rule, interval_plan(prover, rule_plan(rule)))


def excess(radii: list[float], aims: Array) -> float:
    """By what factor the worst component misses its aim."""
    with np.errstate(over="ignore"):
        return min(float(np.max(radii / aims)), 1e300)


class EqualCells:
    def __init__(self, prover: Prover, s: int | None) -> None:
        self._prover, self._s, self._d = prover, s, prover.integrals.d
        self._least_m = 1

    def for_budget(self, n: int) -> Choice:
        """Without an order, the one whose radius promises to be least.

        A higher order than the best forecast's has fewer cells, and perhaps few enough for its
        error law, which no forecast sees. The highest order that has a law is compared as well.
        """
        if self._s:
            return choice_of(self._prover, rule_for_budget(n, self._d, self._s))
        best, promised = self._most_promising(n, np.ones(1))
        for rule in self._candidates(n):
            if rule.s > best.s and (radius := self._radius_by_law(rule)) < math.inf:
                best = rule if radius < promised and radius < self._radius_by_law(best) else best
                break
        return choice_of(self._prover, best)

    def within(self, aims: Array, goal: Goal) -> Choice:
        """The first rule found whose radii are within the aims."""
        prover, d, s, m = self._prover, self._d, self._s or self._order_for(aims), self._least_m
        n0, last = node_count(s, d), None
        most = min(limits.EXACT_VALUES.maximum, limits.EXACT_OPERATIONS.maximum // n0)
        while True:
            rule, cells = rule_plan(SCV(s, d, m, nodes=NODES)), m**d
            bounds = [bounds_plan(prover, f, rule) for f in prover.integrals.parts]
            miss = partial(self._miss, rule, bounds, aims)
            samples, first = n0, miss(n0)
            rate = observed_rate(last, (cells, first), 0.5, 0.5 + s / d) if last else 0.5 + s / d
            wanted, factor = forecast(cells, first, 1, rate), first
            finer = max(m + 1, math.ceil(min(wanted, _GROWTH * cells) ** (1 / d)))
            # More samples in these cells may be cheaper than more cells, above all for a large d.
            affordable = min(2 * n0 * finer**d, most) // cells - n0
            while factor > 1 and (samples := forecast(samples, factor, 0.98, 0.5)) <= affordable:
                factor = miss(samples)
            if samples <= affordable:
                found = SCV(s, d, m, nodes=NODES, samples=samples)
                return Choice(found, interval_plan(prover, rule_plan(found), bounds))
            is_hopeless = cells >= _TRUSTED_CELLS and 2 * n0 * wanted > most
            if is_hopeless or 2 * n0 * finer**d > most or finer**d > limits.CERTIFIED_CELLS.maximum:
                needed = min(2 * n0 * max(wanted, finer**d), cells * (n0 + samples))
                raise out_of_reach(goal, needed, limits.EXACT_VALUES, ", or use true_integral")
            last, m = (cells, first), finer

    def refine(self, m: int) -> bool:
        """From now on take at least twice so many cells per axis, if those are still few."""
        self._least_m = 2 * m
        return bool(self._least_m**self._d <= _FEW_CELLS)

    def _miss(self, rule: RulePlan, bounds: list[BoundsPlan], aims: Array, samples: int) -> float:
        rule = rule._replace(sizes=((rule.sizes[0][0], samples),))
        plan = interval_plan(self._prover, rule, bounds, by_law=False)
        return excess(self._prover.radii(plan), aims)

    def _order_for(self, aims: Array) -> int:
        """The best order at about the budget that reaches the aims."""
        for n in _TRIAL_BUDGETS:
            rule, factor = self._most_promising(n, aims)
            if factor <= 1:
                break
        return rule.s

    def _most_promising(self, n: int, aims: Array) -> tuple[SCV, float]:
        limits.EXACT_VALUES.check(n)
        integrals, delta, rules = self._prover.integrals, self._prover.delta, self._candidates(n)
        best, least = rules[0], math.inf
        for rule in rules:
            nodes = as_point_set(rule.s, rule.d, NODES)
            factor = excess(forecast_radii(integrals, nodes, rule.m, rule.samples, delta), aims)
            if factor < _NO_GAIN * least:
                best, least = rule, factor
            elif factor >= _HOPELESS * least:
                break
        return best, least

    def _radius_by_law(self, rule: SCV) -> float:
        """The largest of the components' radii. It is infinite if one of them has no cheap law."""
        laws = (cheap_law(self._prover, f, rule_plan(rule)) for f in self._prover.integrals.parts)
        return max(law[1] if law else math.inf for law in laws)

    def _candidates(self, n: int) -> list[SCV]:
        """From the order for a smooth f downwards, the rules that are within the limits."""
        rules, refusals = [], []
        for s in range(default_order(n, self._d), 0, -1):
            rule = rule_for_budget(n, self._d, s)
            try:
                check_exact_size(rule._scheme)
                rule_plan(rule)
            except BadValueError as refusal:
                refusals.append(refusal)
            else:
                rules.append(rule)
        if not rules:
            raise refusals[0]
        return rules

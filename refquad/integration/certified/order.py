"""The order that `certify=True` takes: the one whose proved radius is forecast to be least.

A high order suits a smooth f. It does nothing for the cells at a jump, and leaves fewer cells.
"""

import math

from refquad import limits
from refquad.confidence.forecast import forecast_radius
from refquad.confidence.radius import check_certified_size, sharpened_by_law
from refquad.errors import BadValueError
from refquad.exact.points import as_point_set
from refquad.integration.budget import NODES, default_order, rule_for_budget
from refquad.integration.problem import Problem
from refquad.methods.rule import check_exact_size
from refquad.methods.scv.rules import SCV

_HOPELESS = 10  # times the best radius so far; lower orders than such a one are not tried
_NO_GAIN = 0.9  # a lower order means more cells to bound, so it must promise more than a tie
_TRIAL_BUDGETS = (2_000, 60_000, 2_000_000)


def rule_for_bound(problem: Problem, n: int) -> SCV:
    """The rule within a budget of n function values whose radius promises to be least.

    A higher order than the best forecast's has fewer cells, and perhaps few enough for its error
    law, which no forecast sees. The highest order that has a law is compared as well.
    """
    best, forecast = _best(problem, n)
    for rule in _candidates(problem, n):
        if rule.s > best.s and (radius := _radius_by_law(problem, rule)) < math.inf:
            return rule if radius < forecast and radius < _radius_by_law(problem, best) else best
    return best


def order_for_bound(problem: Problem, tol: float) -> int:
    """The best order at about the budget that reaches `tol`."""
    for n in _TRIAL_BUDGETS:
        rule, radius = _best(problem, n)
        if radius <= tol:
            break
    return rule.s


def _best(problem: Problem, n: int) -> tuple[SCV, float]:
    limits.EXACT_VALUES.check(n)
    best: tuple[SCV, float] | None = None
    for rule in _candidates(problem, n):
        point_set, cells = as_point_set(rule.s, rule.d, NODES), problem.domain.cells(rule.m)
        radius = forecast_radius(problem.f, point_set, cells, rule.samples, problem.delta)
        if best is None or radius < _NO_GAIN * best[1]:
            best = rule, radius
        elif radius >= _HOPELESS * best[1]:
            break
    assert best is not None  # there is a candidate
    return best


def _radius_by_law(problem: Problem, rule: SCV) -> float:
    """The largest of the components' radii. It is infinite if one of them has no cheap law."""
    unbounded = [math.inf] * len(problem.f.trees())
    return max(sharpened_by_law(unbounded, problem.f, problem.strata(rule), problem.delta))


def _candidates(problem: Problem, n: int) -> list[SCV]:
    """From the order for a smooth f downwards, the rules that are within the limits."""
    d, rules, refusals = problem.domain.d, [], []
    for s in range(default_order(n, d), 0, -1):
        rule = rule_for_budget(n, d, s)
        try:
            check_exact_size(rule._scheme)
            check_certified_size(rule._scheme)
        except BadValueError as refusal:
            refusals.append(refusal)
        else:
            rules.append(rule)
    if not rules:
        raise refusals[0]
    return rules

"""The rule that `integrate` takes for a budget of function values.

A high order gains most on a smooth f, but its interpolant amplifies what is not smooth. Where
that could lose to plain Monte Carlo, a few samples are set aside to test the interpolant first.
"""

import math
from functools import lru_cache
from typing import Final, NamedTuple

import numpy as np

from refquad import limits
from refquad.exact.indices import node_count
from refquad.exact.points import PointSet
from refquad.exact.rationals import nearest_double
from refquad.methods.construction import subdivisions_within
from refquad.methods.interpolant import element_in
from refquad.methods.sampling.randomness import randomness_from
from refquad.methods.scv.rules import SCV

NODES: Final = "leja"
MOST_KEPT = 2**18  # values that a run holds in memory, so as not to pay for them twice
_HIGHEST_ORDER = 12
_USUAL_ORDER = 8  # a higher one is taken if it costs no cells, or for the tails of `expect`
_MOST_NODES = 500  # each sample costs n0 operations beside f
_ROUGHNESS = 1.5  # the c of the model in `_by_promise`
_SAFE_RISK = 1.25  # a rule of greater `_risk` is tested
_TEST_SAMPLES, _TEST_SHARE = 64, 16  # a test takes so many samples, or one value in so many


class Budgeted(NamedTuple):
    rule: SCV
    test_samples: int = 0  # in each cell, beside the rule's own


def budgeted(n: int, d: int, s: int | None, *, is_tapered: bool = False) -> Budgeted:
    """The rule of order s, or else of the most promising order that cannot lose much.

    Nodes and test take at most half of n. So a run whose interpolant fails the test, and which
    then uses its samples alone, has at most sqrt(2) times the error of plain Monte Carlo.
    """
    for order in [s] if s else _by_promise(n, d, _HIGHEST_ORDER if is_tapered else _USUAL_ORDER):
        rule = rule_for_budget(n, d, order)
        if s or order == 1 or _risk(rule) <= _SAFE_RISK:
            break
        cells = rule.m**d
        tests = max(2, -(-min(_TEST_SAMPLES, n // _TEST_SHARE) // cells))
        samples = rule.samples - tests
        if 2 * cells * samples >= n and cells * (rule.n0 + tests) <= MOST_KEPT:
            return Budgeted(SCV(order, d, rule.m, nodes=NODES, samples=samples), tests)
    return Budgeted(rule)


def default_order(n: int, d: int) -> int:
    """The usual order that promises most for a smooth function."""
    return next(s for s in _by_promise(n, d, _USUAL_ORDER) if s <= _USUAL_ORDER)


def rule_for_budget(n: int, d: int, s: int | None) -> SCV:
    """The rule with the most cells that n allows. Spare values become extra samples."""
    limits.FUNCTION_VALUES.check(n)
    plain = SCV.for_budget(n, s=s or default_order(n, d), d=d, nodes=NODES)
    return SCV(plain.s, d, plain.m, nodes=NODES, samples=n // plain.m**d - plain.n0)


@lru_cache(maxsize=256)
def amplification(nodes: PointSet, is_shifted: bool = False) -> float:
    """The root mean square of the interpolant of independent unit noise at the nodes."""
    element = element_in(nodes, nearest_double)
    points, shifts = randomness_from(0).samples.reader()(512 * nodes.d).reshape(2, nodes.d, -1)
    lagrange = element.node_weights(element.basis(points, shifts if is_shifted else None))
    return math.sqrt(np.square(lagrange).sum(axis=0).mean())


def _risk(rule: SCV) -> float:
    """About the rule's error over that of plain Monte Carlo, for an f with kinks everywhere.

    In a cell such an f varies m times less than in the box, and the interpolant amplifies that.
    """
    return amplification(rule._scheme.point_set) / rule.m * math.sqrt(1 + rule.n0 / rule.samples)


def _by_promise(n: int, d: int, usual_order: int) -> list[int]:
    """The orders that fit n, by a model of the residual of a smooth function, (c/m)^s / s!."""
    most_nodes = min(n // 2, _MOST_NODES)
    orders = [1, *(s for s in range(2, _HIGHEST_ORDER + 1) if node_count(s, d) <= most_nodes)]
    m = {s: max(subdivisions_within(n, 2 * node_count(s, d), d), 1) for s in orders}
    orders = [s for s in orders if s <= usual_order or m[s] == m[usual_order]]
    return sorted(orders, key=lambda s: s * math.log(_ROUGHNESS / m[s]) - math.lgamma(s + 1))

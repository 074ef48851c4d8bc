"""Each search is replaced by one that proposes nonsense. Answers may widen, but must stay true.

The truths are exact laws of the error, so nothing here is left to chance.
"""

import random
from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq

import refquad as rq
from refquad.confidence import radius
from refquad.confidence.law import error_law, search
from refquad.integration.certified import partition
from refquad.integration.certified.rules import Choice
from refquad.proofs.interval import IntervalPlan
from refquad.proofs.residuals import CellPlan
from refquad.rigorous.boxes import BoxCut
from refquad.rigorous.chebyshev import EllipsePlan

SEEDS = range(30)


def garbled(plan, choose, share):
    """The plan with about this share of its numbers, flags and lists changed at random."""
    if isinstance(plan, tuple) and not hasattr(plan, "_fields"):
        items = [garbled(item, choose, share) for item in plan]
        if choose.random() < share and all(isinstance(item, tuple) for item in items):
            items = choose.choice([items[1:], items[::-1], items + items[:1]])
        return tuple(items)
    if isinstance(plan, tuple):
        return plan._make(garbled(item, choose, share) for item in plan)
    if choose.random() > share or plan is None or isinstance(plan, str):
        return plan
    if isinstance(plan, bool):
        return not plan
    if isinstance(plan, int):
        return choose.choice([0, 1, 2, -plan, plan // 8, plan - 1, plan + 1, plan + 5])
    return plan * type(plan)(choose.choice([0, -1, 2, 100])) / choose.choice([1, 7, 1000])


def answers(question):
    """Those that were not refused, each with its own random choices."""
    found = []
    for seed in SEEDS:
        with np.errstate(all="ignore"):
            try:
                found.append(question(random.Random(seed)))
            except rq.RefquadError:
                continue
    assert len(found) >= 5
    return found


def any_cell_plan(choose):
    cuts = tuple(BoxCut(choose.randrange(k + 1), 0) for k in range(choose.randrange(5)))
    ellipse = EllipsePlan(fmpq(choose.randrange(5, 99), 9), (), choose.randrange(1, 9))
    return CellPlan(
        choose.random() < 0.5,
        choose.choice([(), (), (ellipse,)]),
        choose.choice([None, cuts, cuts]),
    )


# With one sample, the error is f(U) - its mean. These are the least radii at delta = 0.01.
ONE_SAMPLE = {
    "(2x - 1)^9": 0.99**9,
    "x > 31/32": 31 / 32,
    "exp(12 (x - 1))": np.exp(-0.12) - (1 - np.exp(-12)) / 12,
}


@pytest.mark.parametrize("f", ONE_SAMPLE)
def test_the_radius(f, monkeypatch):
    rule, honest = rq.Stratified(1, 1), radius.interval_plan
    plans = []
    monkeypatch.setattr(radius, "interval_plan", lambda *a: plans.append(honest(*a)) or plans[0])
    rq.certified_radius(f, rule, 0.01)
    (part,) = plans[0].parts

    def question(choose):
        bounds = part.bounds._replace(cells=(any_cell_plan(choose),))
        own = part._replace(bounds=bounds, by_law=choose.choice([None, part.by_law]))
        nonsense = plans[0]._replace(parts=(garbled(own, choose, 0.03),))
        monkeypatch.setattr(radius, "interval_plan", lambda *_: nonsense)
        return rq.certified_radius(f, rule, 0.01)

    found = answers(question)
    assert ONE_SAMPLE[f] <= min(found) < max(found)


@pytest.mark.parametrize("rule", [rq.Stratified(1, 2), rq.Median(rq.Stratified(1, 1), 2)], ids=repr)
def test_the_error_law(rule, monkeypatch):
    """Either error is the mean of two uniform numbers, so its law is a triangle."""
    half_width = Fraction(1, 2 * getattr(rule, "m", 1))

    def question(choose):
        def plan(prover):
            return garbled(search.law_plan(prover, search.CHEAP._replace(boxes=99)), choose, 0.03)

        monkeypatch.setattr(error_law, "law_plan", plan)
        monkeypatch.setattr(error_law, "guess_radius", lambda *_, **__: choose.uniform(-0.1, 0.6))
        monkeypatch.setattr(
            error_law, "median_gaps", lambda _: np.array([0.3, -1, choose.random()])
        )
        law = rq.error_law("x", rule)
        return law.quantile("0.04"), law.tail(half_width / 2), law.cdf(-half_width / 2)

    for quantile, tail, cdf in answers(question):
        assert half_width * Fraction(4, 5) in quantile
        assert Fraction(1, 4) in tail
        assert Fraction(1, 8) in cdf


def test_the_adapted_run(monkeypatch):
    """At so small a delta each radius is the worst case, which every run must respect."""
    honest = partition.AdaptedCells.for_budget

    def question(choose):
        def nonsense(self, n):
            rule, (cut, (part,)) = honest(self, n)
            cells = tuple(any_cell_plan(choose)._replace(ellipses=(), cuts=()) for _ in cut.sizes)
            sizes = tuple((choose.choice([1, 2, 4]), choose.randrange(1, 4)) for _ in cut.sizes)
            part = part._replace(bounds=part.bounds._replace(cells=cells))
            return Choice(
                rule, garbled(IntervalPlan(cut._replace(sizes=sizes), (part,)), choose, 0.01)
            )

        monkeypatch.setattr(partition.AdaptedCells, "for_budget", nonsense)
        options = {"delta": "1e-300", "adapt": True, "certify": True, "rng": 0}
        return rq.integrate("x^2 + (x < 1/3)", [(1, -1)], 60, **options).interval

    found = answers(question)
    assert all(low <= -2 <= high for low, high in found)
    assert len(set(found)) > 1

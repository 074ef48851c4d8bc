"""How narrow the error law's enclosures are, and what they cost."""

import math

import numpy as np

import refquad as rq
from tests.benchmarks.measuring import Result, cold

DELTAS = [f"1e-{k}" for k in range(2, 13)]
# The integrand, the rule, and the goal for the quantiles' width in percent.
CASES = [
    ("paper", rq.SCV(2, 2, 4), 5),
    ("paper", rq.CV(2, 2, 4), 5),
    ("paper", rq.CVMoM(2, 2, 4), None),
    ("paper", rq.SCV(2, 2, 16), 10),
    ("paper", rq.CV(2, 2, 16), 10),
    ("paper", rq.SCV(2, 2, 4, samples=10**6), None),
    ("paper", rq.SCV(2, 2, 4, shift=True), None),
    ("exp(x + y)", rq.SCV(2, 2, 64), None),
    ("x^2 + y^2 < 1", rq.SCV(2, 2, 8), None),
    ("exp(5x)", rq.SCV(2, 1, 4, shift=True), None),
    ("gaussian", rq.SCV(3, 3, 3), None),
    ("gaussian", rq.SCV(2, 4, 2), None),
]


def widths(name, rule, points):
    """The largest ratio of the ends: of quantiles, and of tails above 1e-3."""
    law = rq.error_law(rq.known_integral(name, rule.d) if name.isalpha() else name, rule)
    quantiles = list(map(law.quantile, DELTAS))
    tails = list(map(law.tail, np.linspace(0, law.quantile("1e-3").upper, points)))
    return [
        max(e.upper / e.lower if e.lower else math.inf for e in enclosures)
        for enclosures in (quantiles, tails)
    ]


def widths_and_times():
    for name, rule, goal in CASES:
        points = 30 if getattr(rule, "shift", False) else 400
        run, what = cold(widths, name, rule, points), f"{name}, {rule}"
        most = [goal, 1.3, 30] if goal else [math.inf] * 3
        yield Result(f"{what}, quantiles' width in %", 100 * (run.value[0] - 1), at_most=most[0])
        yield Result("  tails, upper over lower", run.value[1], at_most=most[1])
        yield Result("  seconds", run.seconds, f"{run.megabytes:.0f} MB", at_most=most[2])

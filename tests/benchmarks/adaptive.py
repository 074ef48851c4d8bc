"""`adapt=True` on hard integrals, beside the default rule."""

import math
import time
import warnings

import numpy as np

import refquad as rq
from tests.benchmarks.measuring import Result

SEEDS = 40
# Each with d, its integral over the unit cube, and the goal for the relative error.
HARD_INTEGRALS = [
    ("1/sqrt(x)", 1, 2, 1e-12),
    ("log(x)", 1, -1, 1e-12),
    ("exp(x) + (x < 0.37)", 1, math.e - 0.63, 1e-12),
    ("1/sqrt(x^2 + y^2)", 2, 2 * math.asinh(1), 1e-8),
    ("abs(x - y)", 2, 1 / 3, 5e-7),
    ("x^2 + y^2 < 1", 2, math.pi / 4, 5e-5),
    ("exp(-900((x - 0.4)^2 + (y - 0.4)^2 + (z - 0.4)^2))", 3, (math.pi / 900) ** 1.5, 1e-3),
]


def hard_integrals():
    warnings.simplefilter("ignore", rq.RefquadWarning)
    for f, d, integral, goal in HARD_INTEGRALS:
        found = {}
        for adapt in (False, True):
            start = time.process_time()
            runs = [rq.integrate(f, [(0, 1)] * d, adapt=adapt, rng=1000 + i) for i in range(SEEDS)]
            found[adapt] = math.sqrt(np.mean([(run.value / integral - 1) ** 2 for run in runs]))
        detail = f"{(time.process_time() - start) / SEEDS:.2f} s; by default {found[False]:.0e}"
        yield Result(f"{f}, relative root mean square error", found[True], detail, at_most=goal)

    start = time.process_time()
    low, high = rq.integrate(
        "x^2 + y^2 < 1", [(0, 1)] * 2, adapt=True, certify=True, rng=0
    ).interval
    yield Result("the quarter disc, proved half-width", (high - low) / 2, at_most=1e-4)
    yield Result("the same, CPU seconds", time.process_time() - start, at_most=30)

"""How much wider the proved interval is than the estimated one, and what it costs."""

import math

import refquad as rq
from tests.benchmarks.measuring import Result, cold

SMOOTH_FAMILIES = ("oscillatory", "product-peak", "corner-peak", "gaussian")
BUDGET = 20_000
NORMAL_QUANTILE = 2.576  # for delta = 0.01


def _run(name, d, certify):
    known = rq.known_integral(name, d)
    result = rq.integrate(known, [(0, 1)] * d, BUDGET, certify=certify, rng=0)
    assert not certify or result.interval[0] <= known.integral.evalf(40) <= result.interval[1]
    return result.value, result.stderr, result.interval, result.rule.s


def against_estimated():
    for d in (1, 2, 3, 4):
        for name in SMOOTH_FAMILIES:
            proved = cold(_run, name, d, True)
            value, _, (low, high), s = proved.value
            half_width, stderr = (high - low) / 2, _run(name, d, False)[1]
            # An interval of doubles cannot be narrower than their spacing.
            floor = max(NORMAL_QUANTILE * stderr, math.ulp(value))
            yield Result(
                f"{name}, d = {d}, proved over estimated half-width",
                half_width / floor,
                f"{half_width:.1e} against {floor:.1e}, s = {s}, {proved.seconds:.1f} s",
                at_most=30 if d <= 3 else 1000,
            )

"""The NumPy path on the test function (30): its overhead, its memory and its accuracy."""

import math

import numpy as np

import refquad as rq
from refquad import SCV, known_integral
from tests.benchmarks.measuring import Result, cold, fastest, times

C = 75 / (math.expm1(15) * -math.expm1(-5))
BLOCK = 16_384


def f(x):
    return C * np.exp(15 * x[0] - 5 * x[1])


def plain_monte_carlo(n):
    rng = np.random.default_rng(0)
    blocks = (min(BLOCK, n - start) for start in range(0, n, BLOCK))
    return sum(f(rng.random((2, size))).sum() for size in blocks) / n


def estimate(s, n, nodes="grid"):
    return SCV.for_budget(n, s=s, d=2, nodes=nodes).estimate(f, rng=0)


def against_monte_carlo():
    for s, goal in [(2, 1.5), (4, 2.5)]:
        n = SCV.for_budget(2**22, s=s, d=2).n
        ours, plain = fastest((estimate, s, n), (plain_monte_carlo, n), rounds=4)
        assert abs(ours.value - 1) < 1e-5 < abs(plain.value - 1) < 0.1
        what = f"s = {s}, n = {n:,}, time over that of plain Monte Carlo"
        yield Result(what, ours.seconds / plain.seconds, times(ours, plain), at_most=goal)


def flat_memory():
    """At s = 6 the rule's own error is below 1e-17, so what remains is rounding."""
    small, large = (cold(estimate, 6, n, "leja") for n in (10**7, 10**8))
    detail = f"{small.megabytes:.0f} MB for 10^7"
    yield Result("10^8 values, peak MB", large.megabytes, detail, at_most=300)
    yield Result("peak memory, 10^8 over 10^7", large.megabytes / small.megabytes, at_most=1.1)
    detail = f"in {large.seconds:.3g} s"
    yield Result("10^8 values, error", abs(large.value - 1), detail, at_most=1e-14)


def default_accuracy():
    paper = known_integral("paper", 2)
    results = [rq.integrate(paper, [(0, 1)] * 2, n=65_536, rng=seed) for seed in range(200)]
    assert max(result.n for result in results) <= 65_536
    error = math.sqrt(np.mean([(result.value - 1) ** 2 for result in results]))
    detail = f"200 seeds, {results[0].rule}"
    yield Result("n = 65,536, root mean square error", error, detail, at_most=2e-12)

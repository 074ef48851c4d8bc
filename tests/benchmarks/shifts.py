"""What a shift for each cell costs in doubles, beside one shift for all."""

import numpy as np

from refquad import SCV
from tests.benchmarks.measuring import Result, fastest, times


def f(x):
    return np.exp(x[0] - x[-1])


def estimate(s, d, shift):
    return SCV.for_budget(2**22, s=s, d=d, nodes="leja", shift=shift).estimate(f, rng=0)


def against_shared_shift():
    for s, d in [(1, 2), (2, 2), (4, 2), (12, 1), (3, 6)]:
        own, shared = fastest((estimate, s, d, "cells"), (estimate, s, d, True), rounds=3)
        assert abs(own.value - shared.value) < 1e-5
        what = f"s = {s}, d = {d}, time over that with a shared shift"
        yield Result(what, own.seconds / shared.seconds, times(own, shared), at_most=2)

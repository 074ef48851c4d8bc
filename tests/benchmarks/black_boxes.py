"""Expensive functions: slow calls, large plans, the default order, and `expect` beside Sobol."""

import math
import tempfile
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from scipy import special, stats

import refquad as rq
from refquad.integration.budget import default_order
from tests.benchmarks.measuring import Result, cold

SIZES = (256, 1024, 4096, 16_384, 65_536)
SMOOTH = {  # of x, with weights a that sum to 1 and a place u
    "oscillatory": lambda x, a, u: np.cos(1 + 9 * (a * x).sum(0)),
    "product peak": lambda x, a, u: 1 / (1 + (7.25 * a * (x - u)) ** 2).prod(0),
    "corner peak": lambda x, a, u: (1 + 1.85 * (a * x).sum(0)) ** (-len(x) - 1),
    "gaussian": lambda x, a, u: np.exp(-((7.03 * a * (x - u)) ** 2).sum(0)),
    "rational": lambda x, a, u: 1 / (1 + (x * x).mean(0)),
}
KINKED = {
    "call option": lambda x, a, u: np.maximum(np.exp(0.2 * special.ndtri(x).mean(0)) - 1, 0),
    "ramp": lambda x, a, u: np.maximum((a * x).sum(0) - 0.55, 0),
    "ridge": lambda x, a, u: abs(x.mean(0) - 0.5),
    "continuous": lambda x, a, u: np.exp(-5 * (a * abs(x - u)).sum(0)),
    "maximum": lambda x, a, u: x.max(0),
    "cone": lambda x, a, u: np.sqrt(((x - 0.5) ** 2).sum(0)),
}
MODELS = {  # of d inputs, each with this distribution
    "exp": (stats.norm(), lambda x: np.exp(0.5 * x.sum(0) / len(x) ** 0.5)),
    "logistic": (stats.norm(), lambda x: special.expit(1 + x.sum(0) / len(x) ** 0.5)),
    "rational": (stats.gamma(2), lambda x: 1 / (1 + x.mean(0))),
    "root": (stats.lognorm(0.3), lambda x: np.sqrt(1 + x.prod(0))),
    "cosine": (stats.beta(2, 5), lambda x: np.cos(3 * x.sum(0))),
    "call option": (stats.norm(), lambda x: np.maximum(np.exp(0.3 * x.mean(0)) - 1, 0)),
}


def geometric_mean(numbers):
    return math.exp(np.mean(np.log(list(numbers))))


def slow(x, y):
    time.sleep(0.01)
    return math.exp(x * y)


def slow_calls():
    """Wall time, since the calls sleep."""

    def timed(executor):
        start = time.perf_counter()
        result = rq.integrate(slow, [(0, 1)] * 2, 400, rng=0, executor=executor)
        return time.perf_counter() - start, result.interval

    rq.integrate("x y", [(0, 1)] * 2, 400)  # builds the rule
    with ThreadPoolExecutor(8) as pool:
        (alone, interval), (shared, same) = timed(None), timed(pool)
    assert interval == same
    what, detail = "n = 400 at 10 ms a call, speed on 8 threads", f"{shared:.2f} s, {alone:.2f} s"
    yield Result(what, alone / shared, detail, at_least=6)


def save_and_load(n):
    plan = rq.plan([(0, 1)] * 3, n, s=4, rng=0)
    plan.tell(plan.missing, plan.points.prod(axis=1))
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        plan.save(path := Path(folder, "plan"))
        assert not rq.load_plan(path).missing.size
        return time.process_time() - start, path.stat().st_size / 1e6


def large_plans():
    base, small, large = (cold(save_and_load, n) for n in (100, 10**6, 4 * 10**6))
    detail = "10^6 points in d = 3: {:.2f} s and a file of {:.0f} MB".format(*small.value)
    what = "4 times the points, time to save and load"
    yield Result(what, large.value[0] / small.value[0], detail, at_most=6)
    more, less = large.megabytes - base.megabytes, small.megabytes - base.megabytes
    yield Result("4 times the points, peak memory", more / less, f"{less:.0f} MB", at_most=5)


def error(f, d, n, s):
    """Each run's squared standard error is an unbiased estimate of the variance."""
    seeds = range(min(24, max(2, 24_000 // n)))
    runs = [rq.integrate(f, [(0, 1)] * d, n, s=s, rng=i, vectorized=True) for i in seeds]
    return math.sqrt(np.mean([run.stderr**2 for run in runs]))


def default_orders():
    warnings.simplefilter("ignore", rq.RefquadWarning)
    over_plain, over_untested = {}, []
    for d, (name, family) in product((1, 2, 3, 4, 5, 6, 8, 10, 14, 20), (SMOOTH | KINKED).items()):
        rng = np.random.default_rng(d)
        a, u = rng.uniform(0.2, 1, (d, 1)), rng.uniform(0.1, 0.9, (d, 1))
        f = partial(family, a=a / a.sum(), u=u)
        values = f(rng.random((d, 50_000)))
        rounding = 1e-16 * abs(values).mean()
        for n in SIZES:
            ours = max(error(f, d, n, None), rounding)
            over_plain[f"{name}, d = {d}, n = {n}"] = ours / (values.std() / math.sqrt(n))
            if name in SMOOTH:
                over_untested.append(ours / max(error(f, d, n, default_order(n, d)), rounding))
    worst = max(over_plain, key=over_plain.get)
    what = f"largest of {len(over_plain)} errors over that of plain Monte Carlo"
    yield Result(what, over_plain[worst], worst, at_most=1.5)
    what = "smooth, error over that of the untested order up to 8, geometric mean"
    detail = f"median {np.median(over_untested):.2f}, largest {max(over_untested):.2g}"
    yield Result(what, geometric_mean(over_untested), detail, at_most=1)


def against_sobol():
    """Both are unbiased, so the error is the standard deviation over 12 seeds."""
    warnings.simplefilter("ignore", rq.RefquadWarning)
    for d, n in product((1, 2, 3, 4, 6), (256, 1024, 4096, 16_384)):
        sobol = [stats.qmc.Sobol(d, bits=52, seed=seed).random(n).T for seed in range(12)]
        ratios = {}
        for name, (given, f) in MODELS.items():
            ours = [rq.expect(f, [given] * d, n, rng=i, vectorized=True).value for i in range(12)]
            theirs = [f(given.ppf(points)).mean() for points in sobol]
            ratios[name] = max(np.std(ours), 1e-16) / np.std(theirs)
        kinked, smooth = ratios.pop("call option"), ratios.values()
        detail = f"from {min(smooth):.2g} to {max(smooth):.2g}; a call option {kinked:.2g}"
        what = f"d = {d}, n = {n}, smooth models, error over Sobol's"
        yield Result(what, geometric_mean(smooth), detail)

"""`integrate` beside other integrators on the Genz families: error against n and against time.

It prints a table, and draws two figures into build/.
"""

import itertools
import math
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import refquad as rq
from tests.benchmarks.integrators import INTEGRATORS
from tests.benchmarks.measuring import Result, in_new_process

FAMILIES = ("oscillatory", "product-peak", "corner-peak", "gaussian", "continuous", "discontinuous")
DIMENSIONS = (2, 4, 8)
BUDGETS = (2**10, 2**12, 2**14, 2**16, 2**18)
SEEDS = 8
ROUNDING = 1e-15  # errors below it are not told apart
COLOURS = {
    "adapt": "#000000",
    "refquad": "#009e73",
    "qmc_quad": "#0072b2",
    "cubature": "#d55e00",
    "vegas": "#cc79a7",
}


class Outcome(NamedTuple):
    n: float
    seconds: float
    error: float


def outcome(known, integrator, runs=1, **settings):
    """The mean values and CPU time of a call, and the relative root mean square error."""
    start = time.process_time()
    call = partial(integrator, **settings)
    cases = rq.coverage(call, families=known, runs=runs, timeout=None).cases
    seconds = (time.process_time() - start) / runs
    assert not any(case.lost for case in cases), [case.lost for case in cases]
    error = math.sqrt(np.mean([(case.error / case.integral) ** 2 for case in cases]))
    return Outcome(np.mean([case.values for case in cases]), seconds, max(error, ROUNDING))


def cubature_outcomes(known, budgets):
    """For each budget, the best of its rules with as many subdivisions as fit, if any rule fits."""

    def by_rule(rule, count):
        stop = {"max_subdivisions": count, "rtol": 1e-13} if count else {"atol": math.inf}
        return outcome(known, INTEGRATORS["cubature"], n=None, rule=rule, **stop)

    rules = ["genz-malik"] + ["gk15", "gk21"] * (known.d <= 4)
    per_region = {rule: by_rule(rule, 0).n for rule in rules}
    for budget in budgets:
        tried = [
            by_rule(rule, int((budget / n - 1) / 2**known.d))
            for rule, n in per_region.items()
            if n <= budget
        ]
        yield from sorted(tried, key=lambda one: (one.error, one.seconds))[:1]


def curves(known, budgets):
    found = {"cubature": list(cubature_outcomes(known, budgets))}
    for name in [name for name in COLOURS if name not in found]:
        for n in budgets:  # imports and tables made on first use would blur the curves
            outcome(known, INTEGRATORS[name], n=n)
        found[name] = [outcome(known, INTEGRATORS[name], SEEDS, n=n) for n in budgets]
    return found


def other_features(d):
    """Features that do not lie along the axes."""
    slopes, centre = [1 + i / 3 for i in range(d)], [0.45 + 0.03 * i for i in range(d)]
    for name in ("half-space", "ridge"):
        yield rq.known_integral(name, d, a=slopes, u=0.53 * d / sum(slopes))
    yield rq.known_integral("ball", d, a=1 / 0.41, u=centre)
    yield rq.known_integral("bump", d, a=1 / 0.41, u=centre, exponent=1)
    yield rq.known_integral("narrow-peak", d, a=20, u=centre)


def all_curves():
    genz, others = {}, {}
    for d, family in itertools.product(DIMENSIONS, FAMILIES):
        genz[family, d] = curves(rq.known_integral(family, d), BUDGETS)
    for d in DIMENSIONS[:2]:
        for known in other_features(d):
            others[known.name, d] = curves(known, BUDGETS[-1:])
    return genz, others


def draw(results, field, label, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 6.6), layout="constrained")
    panels = figure.subplots(len(DIMENSIONS), len(FAMILIES), sharex=True)
    for axes, ((family, d), found) in zip(panels.flat, results.items(), strict=True):
        for name, colour in COLOURS.items():
            x, y = zip(*((getattr(one, field), one.error) for one in found[name]), strict=True)
            axes.loglog(x, y, "o-", color=colour, ms=3, label=name)
        axes.set_title(f"{family}, d = {d}", size=10)
        axes.minorticks_off()
        axes.set_xticks([1e-3, 1e-2, 1e-1, 1] if field == "seconds" else [1e3, 1e4, 1e5])
        axes.grid(color="0.92")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    figure.supxlabel(label)
    figure.supylabel("relative error")
    figure.savefig(path, dpi=90)


def genz_families():
    results, others = in_new_process(all_curves)
    print(f"| family | d | {' | '.join(COLOURS)} |\n{'|---' * (2 + len(COLOURS))}|")
    for (family, d), found in (results | others).items():
        last = {name: found[name][-1] for name in COLOURS}
        least = min(one.error for one in last.values())
        errors = {name: f"{one.error:.0e}" for name, one in last.items()}
        errors |= {name: f"**{errors[name]}**" for name in last if last[name].error == least}
        cells = [f"{errors[name]} ({1e3 * one.seconds:.0f})" for name, one in last.items()]
        print(f"| {family} | {d} | {' | '.join(cells)} |")
    Path("build").mkdir(exist_ok=True)
    draw(results, "n", "function values", "build/genz-values.png")
    draw(results, "seconds", "CPU seconds", "build/genz-time.png")
    ratios = list(map(against_the_best_peer, results.values()))
    near, ahead = sum(ratio <= 3 for ratio in ratios), sum(ratio <= 0.1 for ratio in ratios)
    yield Result("Genz rows where adapt is within 3 times of the best peer", near, at_least=14)
    yield Result("Genz rows where it is 10 times ahead", ahead, at_least=4)
    slowest = max(found["adapt"][-1].seconds for found in results.values())
    yield Result("its slowest Genz row in CPU seconds", slowest, "figures in build/", at_most=2)


def against_the_best_peer(found):
    """Errors below 1e-13 count as equal."""
    errors = {name: max(outcomes[-1].error, 1e-13) for name, outcomes in found.items()}
    return errors["adapt"] / min(errors[name] for name in ("qmc_quad", "cubature", "vegas"))

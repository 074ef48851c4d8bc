"""`integrate` beside other integrators on the Genz families: error against n and against time.

It prints a table, and draws two figures into build/.
"""

import itertools
import math
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import sympy

import refquad as rq
from tests.benchmarks.measuring import Result, in_new_process

FAMILIES = ("oscillatory", "product-peak", "corner-peak", "gaussian", "continuous", "discontinuous")
DIMENSIONS = (2, 4, 8)
BUDGETS = (2**10, 2**12, 2**14, 2**16, 2**18)
SEEDS = 8
ROUNDING = 1e-15  # errors below it are not told apart
COLOURS = {"refquad": "#009e73", "qmc_quad": "#0072b2", "cubature": "#d55e00", "vegas": "#cc79a7"}


class Outcome(NamedTuple):
    n: float
    seconds: float
    error: float


class Counted:
    """One NumPy function for every method. It takes shape (d, n) and counts its values."""

    def __init__(self, expression, d):
        self.function, self.n = sympy.lambdify(sympy.symbols(f"x1:{d + 1}"), expression), 0

    def __call__(self, x):
        self.n += np.size(x[0])
        return self.function(*x)


def by_refquad(f, d, n, seed):
    return rq.integrate(f, [(0, 1)] * d, n=n, rng=seed).value


def by_qmc_quad(f, d, n, seed):
    """With Sobol points, which beat the default Halton points here."""
    from scipy.integrate import qmc_quad
    from scipy.stats.qmc import Sobol

    points = Sobol(d, rng=seed)
    return qmc_quad(f, [0] * d, [1] * d, n_estimates=8, n_points=n // 8, qrng=points).integral


def by_vegas(f, d, n, seed):
    """Five iterations adapt on a quarter of the budget, and five more are averaged."""
    import vegas

    integrator = vegas.Integrator(
        [(0, 1)] * d, ran_array_generator=np.random.default_rng(seed).random
    )
    batched = vegas.rbatchintegrand(lambda x: f(x))
    integrator(batched, nitn=5, neval=n // 20)
    return integrator(batched, nitn=5, neval=3 * n // 20).mean


def by_cubature(f, d, rule, subdivisions):
    from scipy.integrate import cubature

    stop = {"max_subdivisions": subdivisions, "rtol": 1e-13} if subdivisions else {"atol": math.inf}
    return cubature(lambda x: f(x.T), [0] * d, [1] * d, rule=rule, **stop).estimate


def outcome(method, f, d, integral, settings):
    """The mean values and CPU time of a call, and the relative root mean square error."""
    f.n, start = 0, time.process_time()
    errors = [method(f, d, *setting) / integral - 1 for setting in settings]
    seconds = (time.process_time() - start) / len(errors)
    return Outcome(f.n / len(errors), seconds, max(math.sqrt(np.mean(np.square(errors))), ROUNDING))


def cubature_outcomes(f, d, integral):
    """For each budget, the best of its rules with as many subdivisions as fit, if any rule fits."""
    rules = ["genz-malik"] + ["gk15", "gk21"] * (d <= 4)
    per_region = {rule: outcome(by_cubature, f, d, integral, [(rule, 0)]).n for rule in rules}
    for budget in BUDGETS:
        fitting = [
            (rule, int((budget / n - 1) / 2**d)) for rule, n in per_region.items() if n <= budget
        ]
        tried = [outcome(by_cubature, f, d, integral, [setting]) for setting in fitting]
        yield from sorted(tried, key=lambda one: (one.error, one.seconds))[:1]


def curves(family, d):
    known = rq.known_integral(family, d)
    f, integral = Counted(known.expression, d), float(known.integral)
    found = {"cubature": list(cubature_outcomes(f, d, integral))}
    for name, method in {"refquad": by_refquad, "qmc_quad": by_qmc_quad, "vegas": by_vegas}.items():
        for n in BUDGETS:  # imports and tables made on first use would blur the curves
            method(f, d, n, 0)
        settings = ([(n, seed) for seed in range(SEEDS)] for n in BUDGETS)
        found[name] = [outcome(method, f, d, integral, runs) for runs in settings]
    return found


def all_curves():
    warnings.filterwarnings("ignore", module="scipy")
    return {(family, d): curves(family, d) for d, family in itertools.product(DIMENSIONS, FAMILIES)}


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
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    figure.supxlabel(label)
    figure.supylabel("relative error")
    figure.savefig(path, dpi=90)


def genz_families():
    results = in_new_process(all_curves)
    print(f"| family | d | {' | '.join(COLOURS)} |\n{'|---' * (2 + len(COLOURS))}|")
    wins = 0
    for (family, d), found in results.items():
        last = {name: found[name][-1] for name in COLOURS}
        least = min(one.error for one in last.values())
        wins += last["refquad"].error == least
        errors = {name: f"{one.error:.0e}" for name, one in last.items()}
        errors |= {name: f"**{errors[name]}**" for name in last if last[name].error == least}
        cells = [f"{errors[name]} ({1e3 * one.seconds:.0f})" for name, one in last.items()]
        print(f"| {family} | {d} | {' | '.join(cells)} |")
    Path("build").mkdir(exist_ok=True)
    draw(results, "n", "function values", "build/genz-values.png")
    draw(results, "seconds", "CPU seconds", "build/genz-time.png")
    what = f"cases where none beats refquad at n = {BUDGETS[-1]:,}"
    yield Result(what, wins, f"of {len(results)}; figures in build/")

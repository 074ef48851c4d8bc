"""`integrate` beside other integrators on the Genz families: error against n and against time.

It prints a table, and draws two figures into build/.
"""

import itertools
import math
import time
import warnings
from functools import partial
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


class Counted:
    """One NumPy function for every method. It takes shape (d, n) and counts its values."""

    def __init__(self, expression, d):
        self.function, self.n = sympy.lambdify(sympy.symbols(f"x1:{d + 1}"), expression), 0

    def __call__(self, x):
        self.n += np.size(x[0])
        return self.function(*x)


def by_refquad(f, d, n, seed, adapt=False):
    return rq.integrate(f, [(0, 1)] * d, n=n, adapt=adapt, rng=seed).value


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


def cubature_outcomes(f, d, integral, budgets):
    """For each budget, the best of its rules with as many subdivisions as fit, if any rule fits."""
    rules = ["genz-malik"] + ["gk15", "gk21"] * (d <= 4)
    per_region = {rule: outcome(by_cubature, f, d, integral, [(rule, 0)]).n for rule in rules}
    for budget in budgets:
        fitting = [
            (rule, int((budget / n - 1) / 2**d)) for rule, n in per_region.items() if n <= budget
        ]
        tried = [outcome(by_cubature, f, d, integral, [setting]) for setting in fitting]
        yield from sorted(tried, key=lambda one: (one.error, one.seconds))[:1]


def curves(expression, integral, d, budgets):
    f = Counted(expression, d)
    found = {"cubature": list(cubature_outcomes(f, d, integral, budgets))}
    methods = {
        "adapt": partial(by_refquad, adapt=True),
        "refquad": by_refquad,
        "qmc_quad": by_qmc_quad,
        "vegas": by_vegas,
    }
    for name, method in methods.items():
        for n in budgets:  # imports and tables made on first use would blur the curves
            method(f, d, n, 0)
        settings = ([(n, seed) for seed in range(SEEDS)] for n in budgets)
        found[name] = [outcome(method, f, d, integral, runs) for runs in settings]
    return found


def other_features(d):
    """Features that do not lie along the axes, with integrals from the volumes of solids."""
    x = sympy.symbols(f"x1:{d + 1}")
    slopes, level = [1 + sympy.Rational(i, 3) for i in range(d)], 0.53 * d
    radius = sympy.sqrt(sum((u - 0.45 - 0.03 * i) ** 2 for i, u in enumerate(x)))
    plane = level - sum(a * u for a, u in zip(slopes, x, strict=True))
    ball = math.pi ** (d / 2) / math.gamma(d / 2 + 1) * 0.41**d

    def under_plane(k):
        corners = itertools.product((0, 1), repeat=d)
        terms = ((-1) ** sum(c) * max(level - np.dot(c, slopes), 0) ** k for c in corners)
        return float(sum(terms) / (math.factorial(k) * math.prod(slopes)))

    yield "oblique jump", sympy.Heaviside(plane), under_plane(d)
    yield "oblique kink", (plane + abs(plane)) / 2, under_plane(d + 1)
    yield "ball", sympy.Heaviside(0.41 - radius), ball
    yield "cone", (0.41 - radius + abs(0.41 - radius)) / 2, ball * 0.41 / (d + 1)
    yield "narrow peak", sympy.exp(-400 * radius**2), (math.pi / 400) ** (d / 2)


def all_curves():
    warnings.filterwarnings("ignore", module="scipy")
    warnings.simplefilter("ignore", rq.RefquadWarning)
    genz, others = {}, {}
    for d, family in itertools.product(DIMENSIONS, FAMILIES):
        known = rq.known_integral(family, d)
        genz[family, d] = curves(known.expression, float(known.integral), d, BUDGETS)
    for d in DIMENSIONS[:2]:
        for name, expression, integral in other_features(d):
            others[name, d] = curves(expression, integral, d, BUDGETS[-1:])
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

"""The true integral against Arb's and mpmath's own integrators, and how its cost grows."""

import gc
import time
import warnings
from functools import partial

import flint
import mpmath

import refquad as rq
from tests.benchmarks.measuring import Result, in_new_process

BITS = 104  # 30 digits, and a few bits to spare
PATIENCE = 10  # seconds after which a nested integrator is stopped, so that its time is a bound

# In each function, m is a module with exp, sin and cos.
ANALYTIC = {
    "1/(1 + x^2 + y^2)": lambda m, x, y: 1 / (1 + x * x + y * y),
    "cos(20 x y)": lambda m, x, y: m.cos(20 * x * y),
    "1/(0.01 + (x - 1/3)^2 + (y - 1/2)^2)": lambda m, x, y: (
        3600 / (36 + (60 * x - 20) ** 2 + (60 * y - 30) ** 2)
    ),
    "exp(x y z)/(1 + x + y + z)": lambda m, x, y, z: m.exp(x * y * z) / (1 + x + y + z),
    "cos(x y + y z + z x)": lambda m, x, y, z: m.cos(x * y + y * z + z * x),
    "1/(1 + x^2)": lambda m, x: 1 / (1 + x * x),
    "exp(-x^2) cos(x)": lambda m, x: m.exp(-x * x) * m.cos(x),
    "1/(1 + 100 (3x - 1)^2)": lambda m, x: 1 / (1 + 100 * (3 * x - 1) ** 2),
    "sin(8x + exp(8x))": lambda m, x: m.sin(8 * x + m.exp(8 * x)),
}


def _seconds(call):
    """The least of up to 20 runs within a second, after a first one that computes the nodes."""
    times = []
    while len(times) < 2 or (sum(times) < 1 and len(times) < 20):
        start = time.process_time()
        call(start + PATIENCE)
        times.append(time.process_time() - start)
        if times[-1] >= PATIENCE:
            return PATIENCE
    return min(times)


def _nested(integrate, f, d, deadline, outer=()):
    if time.process_time() > deadline:  # an exception cannot pass through Arb
        return integrate(lambda x, *_: 0 * x)
    if d == 1:
        return integrate(lambda x, *_: f(*outer, x))
    return integrate(lambda x, *_: _nested(integrate, f, d - 1, deadline, (*outer, x)))


def _caches():
    """All but the nodes: with these cleared, each of our runs parses, searches and proves anew."""
    for cache in [x for x in gc.get_objects() if hasattr(type(x), "cache_clear")]:
        if cache.__module__.startswith("refquad") and cache.__name__ != "_legendre":
            yield cache


def _three_times(formula):
    f = ANALYTIC[formula]
    d, flint.ctx.prec, mpmath.mp.dps = f.__code__.co_argcount - 1, BITS, 30
    rq.true_integral("x", [(0, 1)])
    caches = list(_caches())

    def ours(_, forgotten=caches):
        for cache in forgotten:
            cache.cache_clear()
        assert rq.true_integral(formula, [(0, 1)] * d).digits == 30

    def with_arb(deadline):
        _nested(lambda g: flint.acb.integral(g, 0, 1), lambda *x: f(flint.acb, *x), d, deadline)

    def with_mpmath(deadline):
        _nested(lambda g: mpmath.quad(g, [0, 1]), lambda *x: f(mpmath, *x), d, deadline)

    third = with_mpmath if d > 1 else partial(ours, forgotten=())
    return d, _seconds(ours), _seconds(with_arb), _seconds(third)


def against_nested_integrators():
    for formula in ANALYTIC:
        d, ours, arb, third = in_new_process(_three_times, formula)
        detail = f"ours takes {ours:.2g} s"
        if d == 1:
            detail += f"; {third / arb:.2g} times once the formula has been read"
            yield Result(f"{formula}, our time over acb.integral's", ours / arb, detail, at_most=5)
            continue
        for name, seconds, goal in (("acb.integral", arb, 30), ("mpmath.quad", third, 1)):
            stopped = ", theirs was stopped" * (seconds == PATIENCE)
            yield Result(
                f"{formula}, {name} over us", seconds / ours, detail + stopped, at_least=goal
            )


def _once(d, digits):
    names = [f"x{axis + 1}" for axis in range(d)]
    rq.true_integral("x", [(0, 1)])
    start = time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rq.RefquadWarning)
        f = f"exp({' '.join(names)})/(1 + {' + '.join(names)})"
        truth = rq.true_integral(f, [(0, 1)] * d, digits=digits)
    return time.process_time() - start, truth.digits


def growth():
    """Of exp(x1 .. xd)/(1 + x1 + .. + xd), in a new process, so with the cost of the nodes."""
    unit, _ = in_new_process(_once, 2, 30)
    sizes = {
        1: (30, 100, 1000),
        2: (10, 100, 300),
        3: (10, 30, 100),
        4: (10, 30),
        5: (10, 30),
        6: (5, 10),
    }
    for d, all_digits in sizes.items():
        for digits in all_digits:
            seconds, proved = in_new_process(_once, d, digits)
            detail = f"{seconds:.2g} s, {proved} digits proved"
            yield Result(f"d = {d}, {digits} digits, over d = 2 with 30", seconds / unit, detail)

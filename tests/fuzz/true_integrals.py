"""`python -m tests.fuzz.true_integrals`: random integrals whose values are known.

SymPy differentiates a random formula F, and mpmath evaluates F at the ends. Neither uses Arb.
"""

import argparse
import itertools
import random
import sys
import warnings
from collections import Counter
from typing import NamedTuple

import mpmath
import sympy as sp

import refquad as rq

X = sp.symbols("x y z")  # SymPy is much slower on real symbols
EXTRA_DIGITS = 60  # with which the known value is worked out


class Case(NamedTuple):
    kind: str
    f: sp.Expr
    bounds: list
    value: sp.Expr


def number(rng, low=-3, high=3):
    return sp.Rational(rng.randint(7 * low, 7 * high) or 1, 7)


def smooth(rng, variables, depth):
    """Real and analytic for all real values of the variables."""
    if not depth:
        return number(rng) * rng.choice(variables) + number(rng)
    u, v = (smooth(rng, variables, rng.randrange(depth)) for _ in range(2))
    near = sp.Rational(1, rng.choice([1, 3, 100]))  # how near a pole or a branch point comes
    outer = rng.choice([sp.sin, sp.cos, sp.atan, sp.tanh, sp.asinh, sp.erf, sp.erfc])
    forms = [
        lambda: u + v,
        lambda: u * v,
        lambda: u ** rng.randint(2, 4),
        lambda: v / (near + u**2),
        lambda: sp.exp(sp.sin(u)) * v,
        lambda: sp.exp(-(u**2)),
        lambda: sp.log(near + u**2),
        lambda: (near + u**2) ** number(rng),
        lambda: sp.asin(sp.sin(u) * 6 / 7),
        lambda: sp.besselj(rng.randint(0, 2), 3 * sp.sin(u)),
        lambda: sp.Ei(-1 - u**2),
        *[lambda: outer(u)] * 6,
    ]
    return rng.choice(forms)()


def side(rng):
    low = number(rng) * rng.choice([1, 1, sp.pi / 3])
    return low, low + number(rng, 0, 2) * rng.choice([1, 1, -1, sp.sqrt(2)])


def by_corners(kind, primitive, sides):
    variables = X[: len(sides)]
    value = sum(
        (-1) ** (len(sides) - sum(ends))
        * primitive.subs(
            {x: pair[end] for x, pair, end in zip(variables, sides, ends, strict=True)}
        )
        for ends in itertools.product((0, 1), repeat=len(sides))
    )
    return Case(kind, primitive.diff(*variables), sides, value)


def analytic(rng):
    d = rng.choice([1, 1, 1, 2, 2, 3])
    primitive = smooth(rng, X[:d], 3 if d == 1 else 1) * smooth(rng, [sum(X[:d]) / d], 1)
    return by_corners("analytic", primitive, [side(rng) for _ in range(d)])


def complex_valued(rng):
    u, v = smooth(rng, X[:1], 1), smooth(rng, X[:1], 1)
    z = rng.choice([sp.exp(sp.I * u) * v, sp.log(u + sp.I * (1 + v**2)), 1 / (u + sp.I / 5)])
    return by_corners("complex", z, [side(rng)])


def kinked(rng):
    """F is continuous, so f jumps where g is 0."""
    d = rng.choice([1, 1, 2])
    g = rng.choice([X[0], X[0] ** 2, sp.sin(3 * X[0]), sp.exp(X[0])]) - number(rng, 0, 1)
    left, right = (g ** rng.randint(1, 2) * smooth(rng, X[:d], 1) for _ in range(2))
    sides = [(number(rng, -1, 0), number(rng, 0, 2)), side(rng)][:d]
    return by_corners("kinked", sp.Piecewise((left, g < 0), (right, True)), sides)


def singular(rng):
    """F tends to 0 at one end, like a power times a logarithm."""
    start, width = number(rng) * rng.choice([1, sp.pi / 3]), number(rng, 0, 1)
    sign = rng.choice([1, -1])
    t = sign * (X[0] - start)
    small = rng.choice([t, t, sp.sin(t), t * (3 - t), sp.exp(t) - 1, 1 - sp.cos(t), sp.log(1 + t)])
    power = sp.Rational(rng.randint(1, 12), rng.choice([2, 3, 10, 1000]))
    primitive = small**power * sp.log(small) ** rng.choice([0, 0, 1, 2]) * smooth(rng, X[:1], 1)
    stop = start + sign * width
    return Case("singular", primitive.diff(X[0]), [(start, stop)], primitive.subs(X[0], stop))


def tail(rng):
    """F tends to 0 at infinity."""
    sign, start = rng.choice([1, -1]), number(rng, 0, 2)
    x, rate = sign * X[0], number(rng, 0, 3)
    bounded = smooth(rng, [1 / (1 + x)], 1)
    wave = sp.cos(number(rng) * x) * x ** rng.randint(0, 9)
    decays = [
        *(sp.exp(-rate * x) * wave, sp.exp(-rate * x**2 + x) * wave, wave / sp.cosh(rate * x)),
        *((1 + x) ** -rate, (1 + x**2) ** -rate * sp.log(1 + x), sp.erfc(rate * x) * x),
    ]
    primitive = rng.choice(decays) * bounded
    value = -primitive.subs(X[0], sign * start)
    return Case("tail", primitive.diff(X[0]), [(sign * start, sign * sp.oo)], value)


def dependent(rng):
    """The inner integral is F'(x), whatever its bounds are."""
    x, y = X[:2]
    outer = by_corners("dependent", smooth(rng, [x], 1), [side(rng)])
    low = sp.sin(smooth(rng, [x], 0))
    high, inner = low + rng.choice([1 + x**2, sp.exp(x / 3)]), rng.choice([sp.exp(y), y**3 + y])
    f = outer.f * inner.diff(y) / (inner.subs(y, high) - inner.subs(y, low))
    return outer._replace(f=f, bounds=[*outer.bounds, (low, high)])


KINDS = (analytic, analytic, complex_valued, kinked, singular, singular, tail, dependent)


def outcome(seed):
    """The kind of this seed's integral, and "all digits", "fewer digits", "refused" or "MISSED"."""
    rng = random.Random(seed)
    case, digits = rng.choice(KINDS)(rng), rng.choice([3, 8, 15, 30] if seed % 50 else [100])
    digits = min(digits, 15) if len(case.bounds) > 1 else digits
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rq.RefquadWarning)
            truth = rq.true_integral(case.f, case.bounds, digits=digits, atol="1e-120")
    except rq.RefquadError:
        return case.kind, "refused"
    with mpmath.workdps(2 * digits + 130 + EXTRA_DIGITS):
        value = mpmath.mpmathify(sp.lambdify([], case.value, "mpmath")())
        claims = (truth._certificate.real, truth._certificate.imag or ("0", "0"))
        slack = mpmath.mpf(10) ** (EXTRA_DIGITS - mpmath.mp.dps) * max(1, abs(value))
        holds = all(
            mpmath.mpf(low) - slack <= part <= mpmath.mpf(high) + slack
            for part, (low, high) in zip((value.real, value.imag), claims, strict=True)
        )
    return case.kind, "MISSED" if not holds else "fewer digits" if truth.note else "all digits"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=5000)
    parser.add_argument("--seed", type=int, default=0, help="the first")
    arguments, counts = parser.parse_args(), Counter()
    for seed in range(arguments.seed, arguments.seed + arguments.count):
        kind, verdict = outcome(seed)
        counts[verdict] += 1
        if verdict != "all digits":
            print(f"seed {seed}, {kind}: {verdict}", flush=True)
    print(", ".join(f"{count} {verdict}" for verdict, count in counts.most_common()))
    return int("MISSED" in counts)


if __name__ == "__main__":
    sys.exit(main())

"""Integrands with known integrals, whose features lie at random places.

A family draws one case from a generator. Every f takes points of shape (d, n), and every integral
is a closed form that uses nothing of refquad.
"""

import math
from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

ROUGH, HARD, SMOOTH = "jumps and kinks", "singular, long-range or peaked", "smooth"


class Case(NamedTuple):
    f: Callable
    bounds: list
    integral: float


class Family(NamedTuple):
    name: str
    kind: str
    d: int
    draw: Callable  # (generator, d) -> Case

    def case(self, seed):
        # The second word keeps the features independent of a method that is given the same seed.
        return self.draw(np.random.default_rng([seed, 1]), self.d)


def on_cube(f, d, integral):
    return Case(f, [(0, 1)] * d, float(integral))


def place(rng, d, margin=0.1):
    return rng.uniform(margin, 1 - margin, (d, 1))


def steepness(rng, d, total):
    """Genz's random coefficients, scaled to a given sum."""
    a = rng.uniform(0.2, 1, (d, 1))
    return a * total / a.sum()


def squared_distance(x, u):
    return np.square(x - u).sum(axis=0)


def gaussian_mass(a, u):
    """The integral of exp(-sum a^2 (x - u)^2) over the unit cube."""
    erf = np.vectorize(math.erf)
    return np.prod(math.sqrt(math.pi) / (2 * a) * (erf(a * (1 - u)) + erf(a * u)))


def jump(rng, d):
    u = place(rng, d).item()
    return on_cube(lambda x: np.exp(x[0]) + (x[0] < u), d, math.e - 1 + u)


def kink(rng, d):
    u = place(rng, d).item()
    return on_cube(lambda x: abs(x[0] - u), d, (u**2 + (1 - u) ** 2) / 2)


def staircase(rng, d):
    steps, u = rng.integers(2, 12), rng.random()
    return on_cube(lambda x: np.floor(steps * x[0] + u), d, (steps - 1) / 2 + u)


def disc(rng, d):
    radius = rng.uniform(0.05, 0.3)
    u = place(rng, d, radius)
    return on_cube(lambda x: 1.0 * (squared_distance(x, u) < radius**2), d, math.pi * radius**2)


def half_space(rng, d):
    t = rng.uniform(0.5, d - 0.5)
    terms = ((-1) ** k * math.comb(d, k) * (t - k) ** d for k in range(math.ceil(t)))
    return on_cube(lambda x: 1.0 * (x.sum(axis=0) < t), d, sum(terms) / math.factorial(d))


def genz_continuous(rng, d):
    a, u = steepness(rng, d, 20.4), place(rng, d)
    integral = np.prod((2 - np.exp(-a * u) - np.exp(-a * (1 - u))) / a)
    return on_cube(lambda x: np.exp(-(a * abs(x - u)).sum(axis=0)), d, integral)


def genz_discontinuous(rng, d):
    a, u = steepness(rng, d, 4.3), place(rng, d)
    u[2:] = 1
    integral = np.prod(np.expm1(a * u) / a)
    return on_cube(lambda x: np.exp((a * x).sum(axis=0)) * (x <= u).all(axis=0), d, integral)


def logarithm(rng, d):
    u = place(rng, d).item()
    integral = u * math.log(u) + (1 - u) * math.log(1 - u) - 1
    return on_cube(lambda x: np.log(abs(x[0] - u)), d, integral)


def power_at_an_end(rng, d):
    alpha = rng.uniform(0.3, 0.9)
    return on_cube(lambda x: x[0] ** -alpha, d, 1 / (1 - alpha))


def power_inside(rng, d):
    alpha, u = rng.uniform(0.3, 0.9), place(rng, 1).item()
    integral = (u ** (1 - alpha) + (1 - u) ** (1 - alpha)) / (1 - alpha)
    return on_cube(lambda x: abs(x[0] - u) ** -alpha, d, integral)


def power_at_a_point(rng, d):
    """r^-alpha in the maximum norm, cut off where its cube leaves the domain."""
    alpha, u, radius = d * rng.uniform(0.3, 0.9), place(rng, d, 0.25), 0.25
    integral = 2**d * radius ** (d - alpha) * alpha / (d - alpha)
    return on_cube(
        lambda x: np.maximum(abs(x - u).max(axis=0) ** -alpha - radius**-alpha, 0), d, integral
    )


def long_tail(rng, d):
    end = 10 ** rng.uniform(3, 9)
    return Case(lambda x: (1 + x[0]) ** -2.0, [(0, end)], end / (1 + end))


def wide_box(rng, d):
    end = 10 ** rng.uniform(1, 3)
    u = end * (place(rng, d) - 0.5)
    return Case(lambda x: np.exp(-squared_distance(x, u)), [(-end, end)] * d, math.pi ** (d / 2))


def lorentzian_on_a_slope(rng, d):
    width, u = 10 ** rng.uniform(-6, -2), place(rng, d).item()
    integral = math.e - 1 + width * (math.atan((1 - u) / width) + math.atan(u / width))
    return on_cube(lambda x: np.exp(x[0]) + 1 / (1 + ((x[0] - u) / width) ** 2), d, integral)


def gaussian_on_a_slope(rng, d):
    a, u = 10 ** rng.uniform(1, 2), place(rng, d)
    integral = math.e - 1 + gaussian_mass(a, u)
    return on_cube(lambda x: np.exp(x[0]) + np.exp(-(a**2) * squared_distance(x, u)), d, integral)


def narrow_gaussian(rng, d):
    a, u = 10 ** rng.uniform(0.7, 2), place(rng, d)
    return on_cube(lambda x: np.exp(-(a**2) * squared_distance(x, u)), d, gaussian_mass(a, u))


def genz_oscillatory(rng, d):
    a, phase = steepness(rng, d, 9), 2 * math.pi * rng.random()
    integral = math.cos(phase + a.sum() / 2) * np.prod(2 * np.sin(a / 2) / a)
    return on_cube(lambda x: np.cos(phase + (a * x).sum(axis=0)), d, integral)


def genz_product_peak(rng, d):
    a, u = steepness(rng, d, 7.25), place(rng, d)
    integral = np.prod(a * (np.arctan(a * (1 - u)) + np.arctan(a * u)))
    return on_cube(lambda x: 1 / (a**-2 + (x - u) ** 2).prod(axis=0), d, integral)


def genz_corner_peak(rng, d):
    a = steepness(rng, d, 1.85)
    terms = ((-1) ** sum(c) / (1 + np.dot(c, a[:, 0])) for c in product((0, 1), repeat=d))
    integral = math.fsum(terms) / (math.factorial(d) * a.prod())
    return on_cube(lambda x: (1 + (a * x).sum(axis=0)) ** -(d + 1.0), d, integral)


def genz_gaussian(rng, d):
    a, u = steepness(rng, d, 7.03), place(rng, d)
    return on_cube(lambda x: np.exp(-np.square(a * (x - u)).sum(axis=0)), d, gaussian_mass(a, u))


SINGULAR = (logarithm, power_at_an_end, power_inside, power_at_a_point)
FAMILIES = [
    Family("exp(x) + (x < u)", ROUGH, 1, jump),
    Family("abs(x - u)", ROUGH, 1, kink),
    Family("staircase", ROUGH, 1, staircase),
    Family("disc", ROUGH, 2, disc),
    Family("Genz continuous", ROUGH, 2, genz_continuous),
    Family("Genz discontinuous", ROUGH, 3, genz_discontinuous),
    Family("half-space", ROUGH, 4, half_space),
    Family("log(abs(x - u))", HARD, 1, logarithm),
    Family("x^-a", HARD, 1, power_at_an_end),
    Family("abs(x - u)^-a", HARD, 1, power_inside),
    Family("singular line", HARD, 2, power_inside),
    Family("singular point", HARD, 3, power_at_a_point),
    Family("1/(1 + x)^2, long range", HARD, 1, long_tail),
    Family("Gaussian in a wide box", HARD, 2, wide_box),
    Family("Lorentzian on a slope", HARD, 1, lorentzian_on_a_slope),
    Family("Gaussian on a slope", HARD, 2, gaussian_on_a_slope),
    Family("narrow Gaussian", HARD, 4, narrow_gaussian),
    Family("Genz product peak", SMOOTH, 1, genz_product_peak),
    Family("Genz oscillatory", SMOOTH, 2, genz_oscillatory),
    Family("Genz Gaussian", SMOOTH, 3, genz_gaussian),
    Family("Genz corner peak", SMOOTH, 4, genz_corner_peak),
]

import dataclasses
import itertools
import math
import pickle

import numpy as np
import pytest
import sympy
from scipy import integrate

import refquad as rq
from refquad.theory import Bump


def _c0_on_a_polar_grid(s, p):
    """d = 2, by the midpoint rule with 400 x 400 points of a quadrant."""
    x, y = sympy.symbols("x y")
    r, angle = np.meshgrid(*[(np.arange(400) + 0.5) / 400] * 2)
    points = r * np.cos(angle * np.pi / 2), r * np.sin(angle * np.pi / 2)
    psi = sympy.Poly((1 - x**2 - y**2) ** s)
    orders = [a for a in itertools.product(range(s + 1), repeat=2) if sum(a) <= s]
    derivatives = (psi.diff((x, i), (y, j)).as_expr() for i, j in orders)
    values = [abs(sympy.lambdify((x, y), g)(*points)) for g in derivatives]
    if p == math.inf:
        return max(map(np.max, values))
    return (2 * np.pi * np.mean(sum(value**p for value in values) * r)) ** (1 / p)


@pytest.mark.parametrize(("s", "p"), [(1, 1.5), (1, 1.1), (2, 1), (3, 2.5), (3, 4)])
def test_c0_in_the_plane(s, p):
    assert float(Bump(s, 2, p, 1, (0, 0)).c0) == pytest.approx(
        _c0_on_a_polar_grid(s, p), rel=1e-4, abs=0
    )


@pytest.mark.parametrize("p", [1, 3])
def test_c0_from_moments_encloses_the_norm_and_the_bump_stays_in_the_unit_ball(p):
    bump, norm = Bump(4, 2, p, 1, (0, 0)), _c0_on_a_polar_grid(4, p)
    assert bump.c0.lower < norm * (1 + 1e-4)
    assert norm * (1 - 1e-4) < bump.c0.upper < bump.c0.lower * 1.01
    assert 0.99 < bump.norm() <= 1
    assert bump.height * bump.c0.upper <= 1 + 1e-15


@pytest.mark.parametrize("s", [1, 2, 4])
def test_p_infinity(s):
    """The grid stops 1/800 short of the sphere, where the maximum lies."""
    bump = Bump(s, 2, "inf", "1/2", (0, 0))
    assert 0.98 < _c0_on_a_polar_grid(s, math.inf) / bump.c0 < 1
    assert (bump.height * bump.c0 * 2**s, bump.norm()) == (1, 1)


def test_c0_in_space():
    """s = 2, p = 1. Only D_11 psi_0 = 8 x^2 - 4 (1 - r^2) changes sign other than on a plane."""

    def pure_second(rho, x):
        return abs(12 * x**2 + 4 * rho**2 - 4) * 4 * math.pi * rho

    pure = integrate.dblquad(pure_second, 0, 1, 0, lambda x: math.sqrt(1 - x * x), epsrel=1e-6)[0]
    value, first, mixed = 32 * math.pi / 105, 2 * math.pi / 3, 64 / 15
    expected = value + 3 * (first + mixed + pure)
    assert float(Bump(2, 3, 1, 1, (0, 0, 0)).c0) == pytest.approx(expected, rel=1e-5, abs=0)


@pytest.mark.parametrize("p", [1, "3/2", 1.1])
def test_it_is_an_integrand_in_every_arithmetic(p):
    bump, rule = Bump(1, 2, p, "2/5", ("1/2", "1/2")), rq.SCV(2, 2, 3)
    draw = rule.draw(0)
    exact = float(rule.exact(bump, draw))
    assert float(rule.precise(bump, draw)) == pytest.approx(exact, rel=1e-14, abs=0)
    assert rule.estimate(bump, draw) == pytest.approx(exact, rel=1e-13, abs=0)
    fine = rq.SCV(2, 2, 64).estimate(bump, rng=0)
    assert fine == pytest.approx(float(bump.integral()), rel=1e-3, abs=0)


def test_it_is_an_immutable_value():
    bump = Bump(2, 3, 1, "1/4", [0.5] * 3)
    assert {bump} == {pickle.loads(pickle.dumps(bump)), Bump(2, 3, 1.0, 0.25, ["1/2"] * 3)}
    with pytest.raises(dataclasses.FrozenInstanceError):
        bump.sigma = 1


@pytest.mark.parametrize("space", [(3, 3, 200), (2, 1000, 2), (1, 2, "1.000001")])
def test_extreme_spaces_stay_in_the_unit_ball(space):
    assert 0.5 < Bump(*space, 0.1, [0] * space[1]).norm() <= 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, 2, 1, 1, (0, 0)), "s must be"),
        ((1, 2, 0.5, 1, (0, 0)), "p must be"),
        ((1, 2, 1, 0, (0, 0)), "sigma must be"),
        ((1, 2, 1, "1.01", (0, 0)), "sigma must be"),
        ((1, 2, 1, 1, (0,)), "2 coordinates"),
        ((9, 2, 1, 1, (0, 0)), "lower s"),
        ((1, 2, 10**9, 1, (0, 0)), "lower p"),
        ((8, 9, 199, 1, [0] * 9), "lower s or p"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(rq.RefquadError, match=message):
        Bump(*arguments)

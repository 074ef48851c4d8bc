"""The bump (26) and its integral (27)."""

import itertools

import mpmath
import pytest
import sympy

from proofs_checks.helpers import at, coordinates, derivative, indices, is_zero
from proofs_checks.statements import EXACT, PRECISE, SYMBOLIC, checks
from refquad import theory

R = sympy.Rational


def _inside(bump):
    """The bump's formula on its support, over its height."""
    height, pieces = sympy.sympify(bump).as_independent(*coordinates(bump.d), as_Add=False)
    (formula, _), (outside, _) = pieces.args
    assert (height, outside) == (bump.height, 0)
    return formula


def _over_ball(polynomial, x):
    """Folland's formula for monomials over the unit ball."""
    return sum(
        c * sympy.prod(sympy.gamma(R(k + 1, 2)) for k in a) / sympy.gamma(R(sum(a) + len(a), 2) + 1)
        for a, c in sympy.Poly(polynomial, x).terms()
        if not any(k % 2 for k in a)
    )


def _in_ball_coordinates(f, bump, x):
    return at(f, [c + bump.sigma * y for c, y in zip(bump.center, x, strict=True)])


@checks("(26)", by=SYMBOLIC)
@pytest.mark.parametrize(("s", "d"), [(1, 1), (4, 1), (2, 2), (3, 2), (2, 3)])
def test_derivatives_below_order_s_vanish_on_the_sphere_and_not_those_of_order_s(s, d):
    x, bump = coordinates(d), theory.Bump(s, d, 2, "1/3", ["1/2"] * d)
    psi = _in_ball_coordinates(_inside(bump), bump, x)
    sphere = 1 - sum(y**2 for y in x)
    assert is_zero(psi - sphere**s)
    for a in indices(d, range(s + 1)):
        assert (sympy.rem(derivative(psi, x, a), sphere, *x) == 0) == (sum(a) < s)


@checks("(26)", by=EXACT)
def test_the_bump_is_at_least_b0_of_its_height_on_the_inner_ball():
    bump = theory.Bump(3, 2, 2, "1/4", ("1/2", "1/3"))
    ray = [(R(1, 2) + R(3, 5) * r / 4, R(1, 3) + R(4, 5) * r / 4) for r in (0, R(1, 2), 1, 2)]
    values = [at(sympy.sympify(bump), point) / bump.height for point in ray]
    assert values == [1, R(3, 4) ** 3, 0, 0]


@checks("(27)", by=SYMBOLIC)
def test_gamma0_is_a_beta_integral_for_every_s_and_d():
    s, d = sympy.symbols("s d", positive=True)
    sphere_area = 2 * sympy.pi ** (d / 2) / sympy.gamma(d / 2)
    radial = sympy.beta(d / 2, s + 1) / 2  # of r^(d-1) (1 - r^2)^s, with t = r^2
    printed = sympy.gamma(s + 1) * sympy.pi ** (d / 2) / sympy.gamma(d / 2 + s + 1)
    assert sympy.gammasimp((sphere_area * radial).rewrite(sympy.gamma) / printed) == 1
    for order, dimension in itertools.product((1, 2, 3), (1, 2, 5)):
        bump = theory.Bump(order, dimension, 2, 1, [0] * dimension)
        assert bump.gamma0 == printed.subs({s: order, d: dimension})


@checks("(27)", by=EXACT)
@pytest.mark.parametrize(("s", "d", "p"), [(1, 2, 1), (1, 3, R(3, 2)), (2, 3, 2), (3, 2, 4)])
def test_the_integral_and_the_height_scale_with_sigma(s, d, p):
    x, p = coordinates(d), R(p)
    for sigma in (1, R(1, 4)):
        bump = theory.Bump(s, d, p, sigma, ["1/2"] * d)
        shape = _over_ball(_in_ball_coordinates(_inside(bump), bump, x), x)
        printed = bump.gamma0 / bump.c0 * sigma ** (s + d * (1 - 1 / p))
        assert sympy.simplify(bump.height * shape * sigma**d / printed) == 1
        assert sympy.simplify(bump.integral() / printed) == 1


@checks("(26)", by=EXACT)
@pytest.mark.parametrize(("s", "d", "p"), [(1, 3, 2), (2, 2, 4), (3, 2, 2), (4, 2, 2), (2, 3, 2)])
def test_the_norm_is_1_for_sigma_1_and_smaller_below(s, d, p):
    x = coordinates(d)
    for sigma in (1, R(2, 3)):
        bump = theory.Bump(s, d, p, sigma, [0] * d)
        psi = _inside(bump)
        powers = (derivative(psi, x, a) ** p for a in indices(d, range(s + 1)))
        integral = _over_ball(_in_ball_coordinates(sum(powers), bump, x), x) * sigma**d
        power = sympy.simplify(bump.height**p * integral)
        assert power == sympy.simplify(bump.norm() ** p)
        assert power == 1 if sigma == 1 else power < 1


@checks("(26)", by=PRECISE)
@pytest.mark.parametrize(("s", "p"), [(2, 1), (3, "3/2"), (5, 1)])
def test_an_enclosed_c0_holds_the_norm_from_quadrature(s, p):
    bump, (x,) = theory.Bump(s, 1, p, 1, [0]), coordinates(1)
    with mpmath.workdps(25):
        power, total = mpmath.mpf(R(p).evalf(25)), 0
        for k in range(s + 1):
            g = sympy.Poly(_inside(bump).diff(x, k), x)
            breaks = sorted({-1, 1, *(root.evalf(25) for root in g.real_roots())})
            coefficients = list(map(int, g.all_coeffs()))
            total += mpmath.quad(
                lambda t, c=coefficients: abs(mpmath.polyval(c, t)) ** power, breaks
            )
        norm = total ** (1 / power)
    assert bump.c0.lower <= norm <= bump.c0.upper < norm * (1 + 1e-14)
    assert 1 - 1e-14 < bump.height * R(str(norm)) <= 1

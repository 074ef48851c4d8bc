"""Single steps behind the constants and the witnesses, on cases where a wrong step would show."""

import math

import pytest
import sympy
from flint import arb, fmpq

from refquad import theory
from refquad.rigorous.balls import working_precision
from refquad.theory.embedding import embedding_constant
from refquad.theory.lower_bounds import shared_shift
from refquad.theory.peano_kernel import _curvature
from refquad.theory.reals import ball_power, rational_above, rational_below

R, X = sympy.Rational, sympy.Symbol("x")


@pytest.mark.parametrize(
    "nodes", [(R(1, 99), R(1, 4), R(1, 2), 1), (0, R(1, 2), R(3, 4), R(98, 99))]
)
def test_the_search_of_the_kernel_enters_a_half_that_has_a_node_at_each_end(nodes):
    """The error peaks in the half without an inner node. Take f''' = a step at t, for p = 1."""
    errors = []
    for t in (R(k, 8) for k in range(1, 8)):
        spline = [(z, max(z - t, 0) ** 3 / R(6)) for z in nodes]
        g = sympy.Poly(sympy.interpolate(spline, X), X)
        errors += [
            abs(max(x - t, 0) ** 3 / R(6) - g.eval(x)) for x in (R(k, 20) for k in range(21))
        ]
    constant = theory.interpolation_constant(s=4, d=1, nodes=[(z,) for z in nodes], p=1)
    assert 0.9 * constant < max(errors) <= constant


@pytest.mark.parametrize("s", [3, 4, 6])
def test_the_curvature_is_nearly_attained_far_from_a_cluster_of_nodes(s):
    """With t the last node, f = (x - t)_+^(s-1) / (s-1)! has the interpolant 0."""
    knots, t = [fmpq(k, 1000) for k in range(s)], R(s - 1, 1000)
    attained = ((X - t) ** (s - 1) / math.factorial(s - 1)).diff(X, 2).subs(X, 2)
    bound = R(str(_curvature(knots, fmpq(3, 2), fmpq(2))))
    assert 0.99 * bound < attained <= bound


def test_the_constant_for_p_equal_to_1_is_not_borrowed_by_a_larger_p():
    """For s = d = 2 only Step 1 applies, though Step 3 would give less."""
    p, y = R(10, 9), sympy.Symbol("y")
    terms = (X**2 / 2, X * y, y**2 / 2)
    dual_norm = sum(sympy.integrate(h**10, (X, 0, 1), (y, 0, 1)) for h in terms) ** R(1, 10)
    with working_precision(192):
        found = float(embedding_constant(2, 2, p, sympy.oo))
    assert found == pytest.approx(float(2 / (2 - 2 / p) * dual_norm), rel=1e-12)


def test_an_unfinished_search_understates_the_deviation_of_the_shift_witness(monkeypatch):
    """For s = 3 the basis polynomial is t (2t - 1), at t = 2x - xi. The bump takes a part away."""
    monkeypatch.setattr(shared_shift, "_SPLITS", 2)
    with working_precision(192):
        deviation, _ = shared_shift._deviation_and_chance.__wrapped__(3, 20, R(1, 6))
    t = 2 * X - (R(1, 3) + R(1, 6))
    mean, square = (sympy.integrate((t * (2 * t - 1)) ** k, (X, 0, 1)) for k in (1, 2))
    assert 0 < float(deviation) <= sympy.sqrt(square - mean**2)


@pytest.mark.parametrize("sign", ["+", "-"])
def test_a_polynomial_whose_sign_only_its_bernstein_coefficients_show(sign):
    assert theory.sobolev_seminorm(f"{sign}(x^2 - x + 3/4)", 0, 1, 1) == R(1, 3) - R(1, 2) + R(3, 4)


def test_a_negative_power_of_a_ball_about_0_has_no_bound():
    assert not ball_power(arb(0, 1), arb(-0.5)).is_finite()


def test_a_ball_is_rounded_outwards_to_short_fractions():
    with working_precision(192):
        assert rational_below(arb(1) / 3, bits=4) == R(10, 32)
        assert rational_above(arb(1) / 3, bits=4) == R(11, 32)
        assert rational_below(arb(0.75), bits=4) == rational_above(arb(0.75), bits=4) == R(3, 4)

"""Steps in the models of a cell's residual, each on its own and where it is nearly tight.

In use, the models are intersected and the radius is loose, which would hide a fault in one.
"""

import itertools

import pytest
import sympy
from flint import acb, arb, fmpq

from proofs_checks.helpers import average, coordinates, residual
from refquad.confidence.legendre import Grid, LegendreModels
from refquad.confidence.patches import BoxPatch, SimplexPatch
from refquad.confidence.residuals import Encloser
from refquad.exact.points import as_point_set
from refquad.exact.rationals import to_fmpq
from refquad.integrands.conversion import as_integrand
from refquad.rigorous.analytic import Effort, modulus_bound
from refquad.rigorous.balls import working_precision
from refquad.rigorous.chebyshev import ellipses_for, points_needed

R, X = sympy.Rational, coordinates(1)[0]
ZERO, ONE = fmpq(0), fmpq(1)
SIDE, TRIANGLE = ((ZERO, ONE),), ((ZERO, ZERO), (ONE, ZERO), (ZERO, ONE))


def _tree(f, d):
    return as_integrand(f, d).trees()[0]


@pytest.mark.parametrize("lowering", [0, 40])
@pytest.mark.parametrize("corner", [1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])
def test_the_modulus_is_bounded_up_to_each_corner_of_a_box(corner, lowering):
    """|1/(z - pole)| peaks at the corner next to the pole."""
    pole, box = acb(corner) * 2, [acb(arb(0, 1), arb(0, 1))]
    bound = modulus_bound(lambda z: 1 / (z[0] - pole), box, Effort(256, lowering))
    peak = 1 / arb(2).sqrt()
    assert peak < bound < peak * (1.05 if lowering else 8)


@pytest.mark.parametrize("rho", [64, 6, 2, 1.08])
def test_an_ellipse_pays_twice_for_each_chebyshev_coefficient_that_is_left_out(rho):
    """Those are at most 2 M rho^-k, and each also aliases to a lower one.

    Here |f| <= M = 3 is known on the least box about this ellipse, and on no other box.
    """

    def f(z):
        (box,) = z[0]
        is_this = abs(box.real.rad() - (rho + 1 / rho) / 4) < 1e-6
        is_this &= abs(box.imag.rad() - (rho - 1 / rho) / 4) < 1e-6
        return [acb(3 if is_this else arb.nan())]

    count, error = points_needed(ellipses_for(f, 1, 0, arb(1e-6), Effort(1)), arb(1e-6))
    left_out = sum(2 * 3 * rho**-k for k in range(count, count + 500))
    assert float(error) / (2 * left_out) == pytest.approx(1, rel=1e-9)


def _assert_close_around(bounds, exact, slack):
    (values, mean, deviation), (seen, true_mean, variance) = bounds, exact
    assert all(values.overlaps(arb(v)) for v in seen)
    assert mean.overlaps(arb(true_mean))
    assert not deviation**2 < variance
    assert 2 * values.rad() < slack * arb(max(seen) - min(seen))
    assert deviation**2 < slack**2 * arb(variance)


def test_lagranges_remainder_reaches_the_far_corner_of_a_triangle():
    """About the centre (1/3, 1/3), the remainder of degree 3 of x^3 is (x - 1/3)^3."""
    encloser = Encloser(_tree(X**3, 2), as_point_set(2, 2, "grid", "simplex"))
    patch = encloser._patch(SimplexPatch(TRIANGLE))
    with working_precision(192, series_terms=4):
        remainder = encloser._taylor_term(patch, [], 3).abs_upper()
    assert fmpq(8, 27) < remainder < 1.001 * 8 / 27


def test_a_part_of_a_triangle_has_the_hull_of_its_corners():
    a, b, c = corners = ((ONE, fmpq(5)), (fmpq(-2), fmpq(3)), (fmpq(4), fmpq(-1)))
    part = ((fmpq(1, 4), fmpq(1, 2)), (fmpq(1, 3), fmpq(3, 4)))
    images = [
        [a[i] + t * (b[i] - a[i] + u * (c[i] - b[i])) for t, u in itertools.product(*part)]
        for i in range(2)
    ]
    assert SimplexPatch(corners).image(part) == tuple((min(x), max(x)) for x in images)


@pytest.mark.parametrize("gap", [0, 1, 100])
def test_the_legendre_model_of_a_function_that_is_a_gap_away_from_its_interpolant(gap):
    """The model is told of p, a Legendre series, and that f is within the gap of it.

    Such an f may be p + gap, or p + gap sign(2x - 1), which is close to a multiple of p.
    """
    p = (2 * X - 1) + (6 * X**2 - 6 * X + 1) / 10
    encloser = Encloser(_tree(p, 1), as_point_set(1, 1, "grid"))
    with working_precision(192):
        newton = encloser._interpolant(BoxPatch(SIDE))
        model = LegendreModels(_tree(p, 1))
        bounds = model.residual(SIDE, [], Grid((3,), arb(gap)), encloser.element, newton)
    rest = residual(p, 1, 1)
    mean = average(rest, [X])
    assert bounds[1].overlaps(arb(to_fmpq(mean + gap)))
    jump = gap * sympy.integrate((rest - mean).subs(X, 1 - X) - (rest - mean), (X, 0, R(1, 2)))
    variance = average((rest - mean) ** 2, [X]) + 2 * jump + gap**2
    ends = [to_fmpq(rest.subs(X, x) + gap * (2 * x - 1)) for x in (0, 1)]
    _assert_close_around(bounds, (ends, to_fmpq(mean), to_fmpq(variance)), 1.11)

"""The Chebyshev model of one cell: the ellipse, the gap, and the Legendre series."""

import pytest
import sympy
from flint import arb

from proofs_checks.helpers import at, coordinates
from refquad.confidence.legendre import Grid, LegendreModels
from refquad.exact.element import element_of
from refquad.exact.points import as_point_set
from refquad.exact.rationals import stacked
from refquad.rigorous.analytic import Continuation, Effort
from refquad.rigorous.balls import working_precision
from refquad.rigorous.chebyshev import ellipses_for, points_needed, tensor_gap
from tests.confidence.steps.cells import (
    R,
    ends,
    holds,
    in_flint,
    is_just_above,
    less_interpolant,
    moments,
    tree,
)

X, Y = coordinates(2)
TOLERANCE = arb(2) ** -30


def _ellipses(f, d=1):
    continuation = Continuation(tree(f, d))
    return ellipses_for(lambda z: continuation(list(z)), d, 0, TOLERANCE, Effort(256, 40))


@pytest.mark.parametrize(("f", "sign"), [("exp(2x - 1 + y)", 1), ("exp(I (2x - 1) + y)", -1)])
def test_the_error_along_one_axis_is_twice_the_tail_of_the_coefficients(f, sign):
    """|f| is largest at y = 1, and at an end of the ellipse's long or of its short axis.

    Arb's values are rectangles, whose corners may waste a factor of sqrt(2).
    """
    k = sympy.Symbol("k", integer=True)
    with working_precision(192):
        for ellipse in _ellipses(f, 2):
            rho, (count, error) = ends(ellipse.rho)[0], points_needed([ellipse], TOLERANCE)
            largest = sympy.exp((rho + sign / rho) / 2 + 1)
            tail = 2 * largest * sympy.summation(rho**-k, (k, count, sympy.oo))
            assert is_just_above(error, 2 * tail, within=R(1, 2))


def test_no_ellipse_holds_a_branch_point_although_f_is_bounded_there():
    """x = -1/3 is at -5/3 in [-1, 1], on the ellipse with rho = 3."""
    with working_precision(192):
        assert 2 <= max(ellipse.rho for ellipse in _ellipses("sqrt(x + 1/3)")) < 3


def test_each_axis_error_is_magnified_by_the_lebesgue_constants_of_the_axes_before():
    def lebesgue(n):  # the sum of the Lagrange polynomials' sizes at 1
        roots = [sympy.cos(sympy.pi * R(2 * j + 1, 2 * n)).n(30) for j in range(n)]
        return sum(abs(sympy.prod((1 - z) / (x - z) for z in roots if z != x)) for x in roots)

    with working_precision(192):
        gap = tensor_gap([4, 12, 2], [arb(5), arb(3), arb(1)])
    assert is_just_above(gap, 5 + lebesgue(4) * (3 + lebesgue(12)), within=R(1, 30))


def _legendre(f, box, grid, s, nodes):
    """The range, mean and deviation that the model gives, and the residual itself."""
    element = element_of(as_point_set(s, len(box), nodes))
    local = at(f, [a + (b - a) * u for (a, b), u in zip(box, coordinates(len(box)), strict=True)])
    (values,) = in_flint([[at(local, node) for node in nodes]])
    with working_precision(192):
        newton = element.coefficients(stacked(list(map(arb, values))))
        found = LegendreModels(tree(f, len(box))).residual(in_flint(box), [], grid, element, newton)
    return *found, less_interpolant(local, s, nodes)


@pytest.mark.parametrize(("f", "counts"), [(X**3 * Y**2 + X**2, (4, 3)), (X**3, (4,))])
def test_a_polynomial_on_the_grid_gets_its_exact_moments(f, counts):
    """On these nodes g depends on y even if f does not, and then has terms that the grid lacks."""
    nodes = [(R(1, 4), 0), (1, R(1, 2)), (0, 1)]
    values, mean, deviation, h = _legendre(f, [(2, 1), (0, 3)], Grid(counts, arb(0)), 2, nodes)
    true_mean, variance = moments(h, 2)
    assert holds(mean, true_mean)
    assert is_just_above(deviation, sympy.sqrt(variance))
    assert holds(values, *(at(h, (x, y)) for x in (0, 1) for y in (0, 1)))


@pytest.mark.parametrize("n", [2, 4])
def test_a_residual_that_the_grid_cannot_see_is_covered_by_the_gap(n):
    """T_n is 0 at the n points, so p = 0 and the gap is 1."""
    f = sympy.chebyshevt(n, X)
    values, mean, deviation, h = _legendre(f, [(-1, 1)], Grid((n,), arb(1)), 1, [(1,)])
    true_mean, variance = moments(h, 1)
    assert holds(values, -2, 0)
    assert ends(values)[1] < R(1, 10**6)
    assert holds(mean, true_mean)
    assert is_just_above(deviation, sympy.sqrt(variance), within=R(7, 10))

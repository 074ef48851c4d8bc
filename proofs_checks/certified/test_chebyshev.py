"""The Chebyshev model of one cell: the ellipse, the gap, and the Legendre series."""

import pytest
import sympy
from flint import acb, arb, fmpq

from proofs_checks.certified.cells import (
    R,
    ends,
    holds,
    in_flint,
    is_just_above,
    less_interpolant,
    moments,
    tree,
)
from proofs_checks.helpers import at, coordinates
from proofs_checks.statements import EXACT, checks
from refquad.exact.element import element_of
from refquad.exact.points import as_point_set
from refquad.exact.rationals import stacked
from refquad.proofs.models import Models
from refquad.proofs.residuals import from_legendre
from refquad.rigorous.balls import working_precision
from refquad.rigorous.boxes import BoxCut
from refquad.rigorous.chebyshev import EllipsePlan, on_grid, tensor_gap
from refquad.rigorous.rewriting import real_parts

X, Y = coordinates(2)
UNIT = in_flint([(0, 1)])


def _gap(f, ellipses):
    with working_precision(192):
        return on_grid(
            Models(tree(f, len(ellipses)), 192).continued(UNIT * len(ellipses)), ellipses
        )[1]


@checks("Certified radius", by=EXACT)
@pytest.mark.parametrize("rho", [R(64), R(2), R(27, 25)])
@pytest.mark.parametrize(("f", "sign"), [("exp(2x - 1)", 1), ("exp(I (2x - 1))", -1)])
def test_the_error_along_one_axis_is_twice_the_tail_of_the_coefficients(f, sign, rho):
    """|f| is largest at an end of the ellipse's long or of its short axis.

    Arb's values are rectangles, whose corners may waste a factor of sqrt(2).
    """
    k, count = sympy.Symbol("k", integer=True), 7
    tail = 2 * sympy.exp((rho + sign / rho) / 2) * sympy.summation(rho**-k, (k, count, sympy.oo))
    gap = _gap(f, [EllipsePlan(fmpq(rho.p, rho.q), (), count)])
    assert is_just_above(gap, 2 * tail, within=R(1, 2))


@checks("Certified radius", by=EXACT)
@pytest.mark.parametrize("corner", [1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])
def test_the_modulus_is_bounded_up_to_each_corner_of_the_box_about_an_ellipse(corner):
    """For rho = 2 the box is 1/2 +- 5/8 +- 3i/8. |1/(z - pole)| peaks next to the pole."""
    pole = acb(0.5 + corner.real * (5 / 8 + 3), corner.imag * (3 / 8 + 4))
    cuts = tuple(BoxCut(leaf, level % 2) for level in range(8) for leaf in range(2**level))
    with working_precision(192):
        _, gap = on_grid(lambda z: 1 / (z[0] - pole), [EllipsePlan(fmpq(2), cuts, 1)])
    assert is_just_above(gap, R(4, 5), within=R(1, 50))


@checks("Certified radius", by=EXACT)
def test_the_other_variables_run_over_their_whole_sides():
    """|exp(y)| is largest at y = 1. So many points leave next to no error along y."""
    gap = _gap("exp(y) + 1e-30 x", [EllipsePlan(fmpq(2), (), 1), EllipsePlan(fmpq(2), (), 40)])
    assert is_just_above(gap, 4 * sympy.E)


@checks("Certified radius", by=EXACT)
@pytest.mark.parametrize(("rho", "is_finite"), [(2, True), (3, False)])
def test_no_ellipse_holds_a_branch_point_although_f_is_bounded_there(rho, is_finite):
    """x = -1/3 is at -5/3 in [-1, 1], on the ellipse with rho = 3."""
    assert _gap("sqrt(x + 1/3)", [EllipsePlan(fmpq(rho), (), 5)]).is_finite() == is_finite


@checks("Certified radius", by=EXACT)
def test_each_axis_error_is_magnified_by_the_lebesgue_constants_of_the_axes_before():
    def lebesgue(n):  # the sum of the Lagrange polynomials' sizes at 1
        roots = [sympy.cos(sympy.pi * R(2 * j + 1, 2 * n)).n(30) for j in range(n)]
        return sum(abs(sympy.prod((1 - z) / (x - z) for z in roots if z != x)) for x in roots)

    with working_precision(192):
        gap = tensor_gap([4, 12, 2], [arb(5), arb(3), arb(1)])
    assert is_just_above(gap, 5 + lebesgue(4) * (3 + lebesgue(12)), within=R(1, 30))


def _legendre(f, box, counts, gap, s, nodes):
    """The range, mean and deviation that the model gives, and the residual itself."""
    element = element_of(as_point_set(s, len(box), nodes))
    local = at(f, [a + (b - a) * u for (a, b), u in zip(box, coordinates(len(box)), strict=True)])
    (values,) = in_flint([[at(local, node) for node in nodes]])
    with working_precision(192):
        newton = element.coefficients(stacked(list(map(arb, values))))
        models = Models(tree(f, len(box)), 192)
        model = models.by_ellipses(in_flint(box), [EllipsePlan(fmpq(2), (), n) for n in counts])
        found = from_legendre(model._replace(remainder=arb(gap)), models.axes, element, newton)
    return *found[:3], less_interpolant(local, s, nodes)


@checks("Certified radius", by=EXACT)
@pytest.mark.parametrize(("f", "counts"), [(X**3 * Y**2 + X**2, (4, 3)), (X**3, (4,))])
def test_a_polynomial_on_the_grid_gets_its_exact_moments(f, counts):
    """On these nodes g depends on y even if f does not, and then has terms that the grid lacks."""
    nodes = [(R(1, 4), 0), (1, R(1, 2)), (0, 1)]
    values, mean, deviation, h = _legendre(f, [(2, 1), (0, 3)], counts, 0, 2, nodes)
    true_mean, variance = moments(h, 2)
    assert holds(mean, true_mean)
    assert is_just_above(deviation, sympy.sqrt(variance))
    assert holds(values, *(at(h, (x, y)) for x in (0, 1) for y in (0, 1)))


@checks("Certified radius", by=EXACT)
@pytest.mark.parametrize("n", [2, 4])
def test_a_residual_that_the_grid_cannot_see_is_covered_by_the_gap(n):
    """T_n is 0 at the n points, so p = 0 and the gap is 1."""
    f = sympy.chebyshevt(n, X)
    values, mean, deviation, h = _legendre(f, [(-1, 1)], (n,), 1, 1, [(1,)])
    true_mean, variance = moments(h, 1)
    assert holds(values, -2, 0)
    assert ends(values)[1] < R(1, 10**6)
    assert holds(mean, true_mean)
    assert is_just_above(deviation, sympy.sqrt(variance), within=R(7, 10))


@checks("Certified radius", by=EXACT)
@pytest.mark.parametrize("gap", [0, 1, 100])
def test_a_function_that_is_a_gap_away_from_its_interpolant_attains_each_bound(gap):
    """Such an f may be p + gap, or p + gap sign(2x - 1), which is close to a multiple of p."""
    p = (2 * X - 1) + (6 * X**2 - 6 * X + 1) / 10
    values, mean, deviation, h = _legendre(p, [(0, 1)], (3,), gap, 1, [(R(1, 2),)])
    true_mean, variance = moments(h, 1)
    jump = gap * sympy.integrate(h.subs(X, 1 - X) - h, (X, 0, R(1, 2)))
    assert is_just_above(values, at(h, [1]) + gap)
    assert is_just_above(mean, true_mean + gap)
    assert is_just_above(deviation, sympy.sqrt(variance + 2 * jump + gap**2), within=R(11, 100))


@checks("Certified radius", by=EXACT)
@pytest.mark.parametrize(("part", "sign"), [(0, 1), (1, -1)])
def test_each_part_of_a_complex_formula_gets_its_own_polynomial(part, sign):
    models = Models(real_parts(tree("(1 - I) x^2", 1))[part], 192)
    mean, *_ = models.by_ellipses(UNIT, [EllipsePlan(fmpq(2), (), 3)]).coefficients
    assert holds(mean, R(sign, 3))

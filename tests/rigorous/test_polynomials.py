"""The ranges of polynomials, and the polynomial that stands in for a formula on a cell."""

import itertools

import pytest
from flint import arb, fmpq, fmpq_mpoly_ctx

from refquad.rigorous.balls import working_precision
from refquad.rigorous.chebyshev import polynomial_model
from refquad.rigorous.polynomial_ranges import polynomial_range, simplex_coefficients
from tests.confidence.steps.cells import tree

X, Y, Z = fmpq_mpoly_ctx.get(("v", 3), "lex").gens()


@pytest.mark.parametrize("k", [2, 9, 18, 19])
def test_a_range_holds_the_values_at_the_centre_and_on_the_faces(k):
    """The degree decides the method: a grid of boxes, one box, or each monomial on its own."""
    polynomial = (2 * X) ** k + (2 * Y) ** k + (2 * Z) ** k + 5
    points = itertools.product([fmpq(-1, 2), fmpq(0), fmpq(1, 2)], repeat=3)
    values, ball = [polynomial(*point) for point in points], polynomial_range(polynomial)
    assert all(ball.contains(value) for value in values)
    assert 2 * ball.rad() < 1.001 * arb(max(values) - min(values))


@pytest.mark.parametrize("aim", [1, 100])
def test_bernstein_coefficients_on_a_simplex_reach_the_values_at_its_corners(aim):
    (row,) = simplex_coefficients([1 + 2 * X**3 - 4 * Y], aim).tolist()
    assert (min(row), max(row)) == (1 - 4, 1 + 2)


@pytest.mark.parametrize("bits", [10, 40])
def test_a_model_is_within_its_gap_of_the_function(bits):
    real, imag, gap = polynomial_model(tree("1/(1 + x)", 1), lambda points: points, 1, bits, 1)
    points = [fmpq(k, 16) for k in range(17)]
    worst = max(abs(real(x) - 1 / (1 + x)) + abs(imag(x)) for x in points)
    with working_precision(192):
        assert 0 < worst < gap < arb(2) ** (2 - bits)

"""The error bound of docs/mathematics/true-integral.md, where it is nearly attained."""

import mpmath
import pytest
import sympy
from flint import arb, fmpq

from proofs_checks.kernel.pieces import ball_by, holds, piece
from proofs_checks.statements import ENCLOSURE, PRECISE, checks
from refquad.kernel.balls import precision
from refquad.kernel.gauss import error_bound, modulus_bound, rule_on
from refquad.kernel.steps import Gauss, UnprovedError

SIDE = (fmpq(-1), fmpq(1))


def gauss(counts, rho, halvings=0):
    return Gauss(tuple(counts), (fmpq(rho),) * len(counts), (halvings,) * len(counts))


@checks("True integral", by=ENCLOSURE)
@pytest.mark.parametrize("n", [1, 2, 5, 20])
@pytest.mark.parametrize("rho", [fmpq(5, 4), fmpq(2), fmpq(100)])
def test_the_gauss_bound_is_the_sum_of_its_terms_and_above_the_true_errors(n, rho):
    """With M = 1, the coefficient of T_k may be as large as 2 rho^-k, with either sign."""
    with precision(400):
        points, weights = rule_on(SIDE, n)
        degrees = range(0, 2 * n + 600, 2)
        means = (
            sum(w * x.chebyshev_t(k) for x, w in zip(points, weights, strict=True)) for k in degrees
        )
        errors = [abs(mean - fmpq(1, 1 - k * k)) for k, mean in zip(degrees, means, strict=True)]
        assert all(error < 1e-100 for error in errors[:n])
        worst = sum(2 * error / arb(rho) ** k for k, error in zip(degrees, errors, strict=True))
        allowed = sum(2 * (1 + fmpq(1, 4 * n * n - 1)) / arb(rho) ** k for k in degrees[n:])
        bound = error_bound(arb(1), rho, n)
        assert abs(bound / allowed - 1) < 1e-50
        assert worst < bound < (2.1 if rho > 2 else 4) * worst


@checks("True integral", by=ENCLOSURE)
@pytest.mark.parametrize(("f", "exponent"), [("exp(4x)", 29), ("exp(-4x)", 5), ("exp(4 I x)", 15)])
def test_the_modulus_is_that_at_the_ends_of_the_ellipse(f, exponent):
    """About the side (1, 5), rho = 4 has the half-axes 17/4 and 15/4."""
    tree, box, _ = piece(f, ("1", "5"))
    with precision(64):
        assert 1 <= modulus_bound(tree, box, 0, fmpq(4), 40) / arb(exponent).exp() * 1.000001 < 1.6


@checks("True integral", by=PRECISE)
@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("unit", ["1", "I"])
def test_each_axis_adds_its_error_with_the_others_anywhere_on_their_sides(axis, unit):
    """Forty points leave no error on the other axis, and three miss the sixth power on this."""
    x, y = ("x", "y")[:: -1 if axis else 1]
    f = piece(f"{unit} {x}^6 (1 + {y}/20)", ("-3", "3"), ("-3", "3"))
    value = complex(sympy.sympify(unit)) * 2 * 3**7 / 7 * 6
    ball = ball_by(f, gauss((3, 40)[:: -1 if axis else 1], 4, 8))
    assert holds(ball, value, 14)
    assert abs(complex(ball) - value) > 500


@checks("True integral", by=PRECISE)
@pytest.mark.parametrize("parts", [1, 3])
def test_a_tensor_rule_in_slices_and_in_separate_factors_is_the_same_rule(parts):
    f = piece(
        "exp(2(x - y)) cos(z) + x z (x + y) + 1/(4 + x + y + z)",
        ("0", "1"),
        ("-1", "1/2"),
        ("1", "2"),
    )
    with mpmath.workdps(30):
        exponentials = mpmath.expm1(2) / 2 * (mpmath.exp(2) - mpmath.exp(-1)) / 2
        value = exponentials * (mpmath.sin(2) - mpmath.sin(1)) + mpmath.mpf(15) / 32
        for x, a in ((0, -1), (1, 1)):
            for y, b in ((-1, -1), (0.5, 1)):
                for z, c in ((1, -1), (2, 1)):
                    value += a * b * c * (4 + x + y + z) ** 2 * mpmath.log(4 + x + y + z) / 2
    with precision(128):
        ball = sum(gauss([14, 15, 13], 6).enclosure(f, i, parts) for i in range(parts))
    assert holds(ball, value)
    assert ball.rad() < 1e-15


@checks("True integral", by=ENCLOSURE)
@pytest.mark.parametrize(
    "f",
    [
        *("sqrt(x + 1.1)", "log(x + 1.1)", "asin(x/1.1)", "atanh(x/1.1)", "acosh(x + 2.1)"),
        *("atan(2x)", "asinh(2x)", "Ei(x + 1.1)", "loggamma(x + 1.1)", "besselj(1/2, x + 1.1)"),
        *("besselk(0, x + 1.1)", "1/(x + 1.1)", "sin(1/(x + 1.1))", "abs(x)", "floor(x/3)"),
        *("log(I x - 1)", "re(sqrt(I x - 1))", "(x + 1.1)^x"),
    ],
)
def test_no_ellipse_holds_a_pole_a_branch_cut_or_a_switch(f):
    with pytest.raises(UnprovedError, match="analytic"):
        ball_by(piece(f, ("-1", "1")), gauss([9], 2, 30))


@checks("True integral", by=PRECISE)
@pytest.mark.parametrize("part", ["re", "im"])
def test_a_real_or_imaginary_part_is_bounded_as_its_continuation(part):
    """re(exp(4 I x)) continues as cos(4x), which grows off the real line."""
    shift = "" if part == "re" else " + pi I/2"
    f = piece(f"{part}(exp(4 I x{shift}))", ("-1", "1"))
    assert holds(ball_by(f, gauss([2], 2)), mpmath.sin(4) / 2)
    with precision(64):
        assert modulus_bound(f.tree, f.box, 0, fmpq(2), 0) > arb(3).cosh()

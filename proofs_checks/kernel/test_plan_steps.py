"""Each step of a plan keeps the integral, and a plan must enclose all of it."""

import mpmath
import pytest
from flint import fmpq

import refquad as rq
from proofs_checks.kernel.pieces import ball_by, holds, piece, value_of
from proofs_checks.statements import EXACT, PRECISE, checks
from refquad.formulas.tree import rational
from refquad.kernel.balls import precision
from refquad.kernel.steps import (
    Corner,
    Cut,
    Decide,
    DrawOut,
    Flatten,
    Gauss,
    Power,
    Range,
    Split,
    UnprovedError,
)

U = ("0", "1")
RULE = Gauss((30, 30), (fmpq(4),) * 2, (0, 0))


@pytest.fixture(autouse=True)
def _digits():
    with mpmath.workdps(60):
        yield


@checks("True integral", by=PRECISE)
@pytest.mark.parametrize(
    "plan",
    [
        [Cut(0, fmpq(1, 3)), RULE, RULE],
        [Split(1, piece("sqrt(2)", U).tree), RULE, RULE],
        [Power(0, False, 3), RULE],
        [Power(1, True, 2), RULE],
        [Power(0, True, 1), Power(1, False, 1), Corner(0, 1), RULE, RULE],
    ],
    ids=lambda plan: type(plan[-3 if len(plan) > 2 else 0]).__name__,
)
def test_a_cut_or_a_substitution_keeps_the_integral(plan):
    ball = ball_by(piece("x^2 y + y^3", ("-1", "2"), ("1", "3")), *plan)
    assert holds(ball, 3 * 4 + 3 * 20)
    assert ball.rad() < 1e-20


@checks("True integral", by=PRECISE)
def test_flattening_keeps_the_integral():
    (flat,) = Flatten(0)(piece("x^(-2/3) + log(x)", U))
    integral = mpmath.quad(lambda t: mpmath.mpf(value_of(flat.tree, t).real.mid()), [0, 0.1, 1])
    assert abs(integral - (3 - 1)) < 1e-20


@checks("True integral", by=PRECISE)
@pytest.mark.parametrize(
    ("f", "bounds", "value"),
    [
        ("x y^2", [("2", "-1"), ("x", "pi")], "11/5 - pi^3/2"),
        ("1/(1 + x^2)", [("1", "inf")], "pi/4"),
        ("1/(1 + x^2)", [("1", "-inf")], "-3pi/4"),
        ("(2 + x)/(1 + x^2)^2", [("inf", "-inf")], "-pi"),
        ("exp(x) y^2 cos(z)", [U, ("0", "3"), ("0", "pi/2"), ("1", "3")], "18(e - 1)"),
    ],
)
def test_the_substitution_of_the_bounds_and_the_product_of_factors(f, bounds, value):
    assert value in rq.true_integral(f, bounds, variables=["x", "y", "z", "w"][: len(bounds)])


@checks("True integral", by=EXACT)
@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2)])
def test_a_simplex_counts_with_its_volume_in_either_orientation(order):
    """The mean of x is that at the corners, and the area is 5/2."""
    mesh = rq.MeshSCV(1, [(1, 1), (4, 2), (2, 3)], [order])
    assert "35/6" in rq.true_integral("x", mesh)


@checks("True integral", by=EXACT)
@pytest.mark.parametrize(
    "plan",
    [
        [Cut(0, fmpq(1, 2)), Range(())],
        [Range(()), Range(())],
        [Cut(0, fmpq(2)), Range(()), Range(())],
        [Split(0, rational(3)), Range(()), Range(())],
        [Flatten(0), Range(())],
        [Corner(0, 1), Range(()), Range(())],
        [Power(1, False, 1), Corner(1, 1), Range(()), Range(())],
        [DrawOut((0,), 1), Range(())],
        [Range((0,))],
        [Gauss((3, 3), (fmpq(1, 2),) * 2, (0, 0))],
    ],
    ids=range(10),
)
def test_a_step_is_refused_where_its_conditions_fail(plan):
    with pytest.raises(UnprovedError):
        ball_by(piece("x + y", ("-1", "2"), U), *plan)


@checks("True integral", by=EXACT)
@pytest.mark.parametrize(
    ("f", "side", "branch"),
    [
        ("abs(x - 1/3)", ("0", "1/3"), "1/3 - x"),
        ("abs(x - 1/3)", ("0", "0.34"), None),
        ("floor(3x)", ("1/3", "2/3"), "1"),
        ("floor(3x)", ("1/3", "0.67"), None),
        ("floor(3x)", ("0.33", "2/3"), None),
        ("max(x, x^2)", ("1", "2"), "x^2"),
        ("sign(x^2 - 1/100)", ("-1/2", "1"), None),
        ("sign(sin(x))", ("0", "1"), "1"),
        ("sign(cos(x))", ("-1/2", "6"), None),
        ("sign(1/tan(x) + 2)", ("1/2", "4"), None),
        ("sign(((x + 1)^2 - x^2 - 2x - 1)^2)", U, None),
        ("sign(1 + I x)", U, None),
    ],
)
def test_a_switch_is_replaced_only_by_a_branch_that_holds_all_over_the_box(f, side, branch):
    start = piece(f, side)
    with precision(64):
        (after,) = Decide(8)(start)
    if branch is None:
        assert after.tree == start.tree
    else:
        assert not after.tree.ops & {"abs", "sign", "floor", "max"}
        assert value_of(after.tree, 7).overlaps(value_of(piece(branch, side).tree, 7))


@checks("True integral", by=PRECISE)
@pytest.mark.parametrize(
    ("f", "values"),
    [
        ("x^2", [0, 4]),
        ("sqrt(x)", [1j, mpmath.sqrt(2)]),
        ("floor(3x)", [-3, 6]),
        ("Piecewise((5, x < 0), (7, x < 1), (9, True))", [5, 9]),
        ("Ei(x + 2)", [mpmath.ei(1), mpmath.ei(4)]),
        ("Piecewise((5, x < 1))", []),
        ("max(sqrt(x), 5)", []),
        ("sign(1/x^2)", []),
    ],
)
def test_a_range_holds_the_extreme_values_and_needs_a_value_everywhere(f, values):
    ball = ball_by(piece(f, ("-1", "2")), Range(())) / 3
    assert all(holds(ball, value, 15) for value in values)
    assert ball.is_finite() == bool(values)

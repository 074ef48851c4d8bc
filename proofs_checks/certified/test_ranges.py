"""What every model starts from: the range of a formula on a box, and its Taylor coefficients."""

import pytest
import sympy
from sympy import E, cos, cosh, log, pi, sin, sqrt, tan

from proofs_checks.certified.cells import R, ends, in_flint, tree
from proofs_checks.statements import PRECISE, checks
from refquad.proofs.models import Models
from refquad.proofs.strata import BoxPatch
from refquad.rigorous.rewriting import sharpened

NEAR = R(1, 10**7)
# A formula, its box, and its least and greatest value there. Interval arithmetic attains both.
RANGES = [
    ("x y", [(-2, 3), (-5, 1)], -15, 10),
    ("x - y", [(-2, 3), (-5, 1)], -3, 8),
    ("x^2", [(-3, 2)], 0, 9),
    ("x^3", [(-3, 2)], -27, 8),
    ("1/x^2", [(-4, -2)], R(1, 16), R(1, 4)),
    ("x^y", [(R(1, 2), 3), (R(-5, 2), 1)], 3 ** R(-5, 2), 2 ** R(5, 2)),
    ("(-1)^floor(x) y", [(0, 3), (1, 2)], -2, 2),
    ("exp(-x)", [(0, 1)], 1 / E, 1),
    ("sin(x)", [(2, 3)], sin(3), sin(2)),
    ("sin(x)", [(1, 5)], -1, 1),
    ("cos(x)", [(1, 2)], cos(2), cos(1)),
    ("cos(x)", [(-1, 4)], -1, 1),
    ("tan(x)", [(2, 3)], tan(2), tan(3)),
    ("cosh(x)", [(-2, 1)], 1, cosh(2)),
    ("gamma(x)", [(R(1, 2), 1)], 1, sqrt(pi)),
    ("x log(x)", [(0, 2)], -1 / E, 2 * log(2)),
    ("abs(x)", [(-3, 2)], 0, 3),
    ("abs(x)", [(-3, -2)], 2, 3),
    ("abs(x + I y)", [(-3, 2), (1, 4)], 1, 5),
    ("re((x1 + I x2) (x3 + I x4))", [(1, 2), (3, 4), (5, 6), (7, 8)], -27, -9),
    ("max(x, y)", [(0, 3), (1, 2)], 1, 3),
    ("max(x, y)", [(1, 2), (0, 3)], 1, 3),
    ("floor(x)", [(R(-1, 2), 2)], -1, 2),
    ("sign(x)", [(0, 1)], 0, 1),
    ("Piecewise((5, x < 1), (exp(x), True))", [(0, 1)], 1, 5),
]
# Formulas that have an extremum or a pole inside the side, and a value that is taken near it.
HIDDEN = [
    ("gamma(x)", (1, 2), R(8857, 10000)),
    ("tan(x)", (1, 2), 10**9),
    ("1/x", (-1, 1), 10**9),
    ("(-2)^floor(x)", (1, 4), -8),
    ("Ei(x)", (-1, 1), -(10**9)),
]


def _range(f, box):
    return Models(sharpened(tree(f, len(box))), 192).range_on(in_flint(box))[0]


@checks("Certified radius", "Error law", by=PRECISE)
@pytest.mark.parametrize(("f", "box", "least", "most"), RANGES, ids=[row[0] for row in RANGES])
def test_a_range_is_attained_at_both_its_ends(f, box, least, most):
    low, high = ends(_range(f, box).ball())
    assert least - NEAR * 9 < low <= least
    assert most <= high < most + NEAR * 9


@checks("Certified radius", "Error law", by=PRECISE)
@pytest.mark.parametrize(("f", "side", "value"), HIDDEN, ids=[row[0] for row in HIDDEN])
def test_the_ends_of_a_side_do_not_bound_a_function_that_turns_inside_it(f, side, value):
    found = _range(f, [side])
    assert not found.is_known or ends(found.ball())[0] <= value <= ends(found.ball())[1]


SERIES = [
    *(
        f"{name}(x/2)"
        for name in ["sinh", "cosh", "tanh", "asin", "acos", "asinh", "atanh", "erf", "gamma", "Ei"]
    ),
    *(f"bessel{kind}(1, x)" for kind in "jyik"),
    "acosh(x + 1)",
    "tanh(-x)",
    "x log(x)",
    "x^x",
    "abs(x - 2) x",
    "abs(x + I)",
    "max(x^2, x - 5) + floor(x/3 + 2) x",
]


@checks("Certified radius", "Error law", by=PRECISE)
@pytest.mark.parametrize("f", SERIES)
def test_a_taylor_model_has_the_right_terms_and_a_remainder_that_holds(f):
    """On so short a side, one wrong term would far exceed the remainder."""
    sides, noise = (1 - R(1, 10**6), 1 + R(1, 10**6)), R(1, 10**45)
    model = Models(sharpened(tree(f, 1)), 192).by_taylor(BoxPatch(in_flint([sides])), 4)
    expression, remainder = sympy.parse_expr(f, transformations="all"), ends(model.remainder)[1]
    assert remainder < R(1, 10**21)
    for v, end in zip((-1, 1), sides, strict=True):
        polynomial = sum(sum(ends(c)) / 2 * v**k for k, c in enumerate(model.coefficients))
        assert abs(R(str(expression.subs("x", end.n(70)).n(60))) - polynomial) <= remainder + noise


@checks("Certified radius", "Error law", by=PRECISE)
@pytest.mark.parametrize("f", ["im(log(I x - 1))", "im(sqrt(I x - 1))"])
def test_no_taylor_model_crosses_a_branch_cut(f):
    """Each is bounded, and jumps at 0."""
    models = Models(sharpened(tree(f, 1)), 192)
    across, beside = (BoxPatch(in_flint([(R(low, 100), R(2, 100))])) for low in (-1, 1))
    assert models.by_taylor(across, 3) is None
    assert models.by_range(across)
    assert models.by_taylor(beside, 3)

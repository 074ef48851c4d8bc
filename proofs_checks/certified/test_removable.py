"""H(t) = A(t)/t^k near its removable singularity, against the power series of A."""

import math

import pytest
import sympy
from flint import acb, arb

from proofs_checks.certified.cells import R, ends, holds, tree
from proofs_checks.statements import EXACT, checks
from refquad.formulas.tree import ZERO
from refquad.rigorous.balls import working_precision
from refquad.rigorous.removable.quotient import Quotient

# A has the Taylor coefficients of exp, from the order 2 to 9.
H = sympy.Poly([R(1, math.factorial(k)) for k in range(9, 1, -1)], sympy.Symbol("x1"))
QUOTIENT = Quotient(tree(sympy.expand(H.as_expr() * H.gen**2), 1), ZERO, 2)


@checks("Certified radius", by=EXACT)
@pytest.mark.parametrize("t", [arb(0, 2**-8), arb(2**-8, 2**-30), arb(0.5)], ids=str)
def test_the_coefficients_of_a_quotient_hold_along_the_way_from_the_root(t):
    with working_precision(192):
        balls = QUOTIENT.coefficients(t, 4)
    for j, ball in enumerate(balls):
        coefficient = H.diff((H.gen, j)) * R(1, math.factorial(j))
        assert holds(ball, *map(coefficient.eval, ends(t)))
        assert ball.rad() < ball.mid() / 100


@checks("Certified radius", by=EXACT)
def test_a_quotient_at_a_sample_near_the_root_spans_its_values():
    t = arb(2**-30, 2**-54)
    with working_precision(192):
        ball = QUOTIENT.at(acb(t)).real
    least, most = map(H.eval, ends(t))
    assert holds(ball, least, most)
    assert ends(ball)[1] - ends(ball)[0] < R(101, 100) * (most - least)

"""(18): the weights of `weight_table` integrate the interpolant."""

import math

import pytest
import sympy

import refquad as rq
from proofs_checks.helpers import at, coordinates, indices, is_zero, monomial
from proofs_checks.statements import EXACT, SYMBOLIC, checks

R = sympy.Rational
OWN_NODES = [("1/5", "1/7"), ("7/10", "1/4"), ("1/9", "6/7")]
SIZES = [(1, 2), (7, 1), (2, 2), (5, 2), (3, 3), (4, 3), (3, 4)]


def _moment(powers, cell):
    """The integral of a monomial; on the simplex it is Dirichlet's."""
    if cell == "cube":
        return R(1, math.prod(k + 1 for k in powers))
    return R(math.prod(map(math.factorial, powers)), math.factorial(sum(powers) + len(powers)))


def _assert_moment_equations(s, d, cell="cube", **options):
    """On n0 regular nodes they have one solution, so they settle every weight."""
    table, powers = rq.weight_table(s, d, cell=cell, **options), indices(d, range(s))
    assert len(table.weights) == len(powers)
    for a in powers:
        terms = (w * monomial(x, a) for x, w in zip(table.nodes, table.weights, strict=True))
        assert is_zero(sum(terms) - _moment(a, cell))


@checks("(18)", by=EXACT)
@pytest.mark.parametrize(("s", "d"), SIZES)
def test_the_weights_solve_the_moment_equations(s, d):
    shift = [R(axis + 1, axis + 3) for axis in range(d)]
    for nodes in ("grid", "leja", *[OWN_NODES] * ((s, d) == (2, 2))):
        _assert_moment_equations(s, d, nodes=nodes)
        _assert_moment_equations(s, d, nodes=nodes, shift=shift)
        if nodes != "leja":
            _assert_moment_equations(s, d, "simplex", nodes=nodes)


@checks("(18)", "(12)", by=SYMBOLIC)
@pytest.mark.parametrize(("s", "d", "nodes"), [(5, 1, "grid"), (3, 2, "leja"), (2, 2, OWN_NODES)])
def test_the_weights_solve_them_for_every_shift(s, d, nodes):
    _assert_moment_equations(s, d, nodes=nodes, shift="symbolic")
    fixed, moved = (rq.weight_table(s, d, nodes=nodes, shift=xi) for xi in (None, "symbolic"))
    for node, image in zip(fixed.nodes, moved.nodes, strict=True):
        for x, y, xi in zip(node, image, coordinates(d, "xi"), strict=True):
            assert is_zero(y - (x + xi) / 2)


@checks("(18)", by=SYMBOLIC)
@pytest.mark.parametrize("shift", [None, ("1/3", "4/5")])
def test_the_rule_integrates_its_interpolant_by_those_weights(shift):
    """With its one sample on a node, the residual is 0, and a run returns (18) alone."""
    table, f = rq.weight_table(4, 2, shift=shift), sympy.Function("f")(*coordinates(2))
    rule = rq.SCV(4, 2, 1, samples=1, shift=shift is not None)
    result = rule.exact(lambda x: at(f, x), rq.Draw([[table.nodes[4]]], shift))
    terms = (w * at(f, x) for x, w in zip(table.nodes, table.weights, strict=True))
    assert is_zero(result - sum(terms))

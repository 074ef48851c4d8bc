import math
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import newton_cotes
from sympy import Rational as R

import refquad as rq
from tests import textbook

unit_fractions = st.fractions(0, 1, max_denominator=20)


def test_the_quadratic_rule_on_the_square():
    table = rq.weight_table(3, 2)
    half = R(1, 2)
    assert table.nodes == ((0, 0), (0, half), (0, 1), (half, 0), (half, half), (1, 0))
    assert table.weights == (R(1, 3), R(-1, 3), R(1, 6), R(-1, 3), 1, R(1, 6))
    assert table.amplification == R(7, 3)


@pytest.mark.parametrize("s", range(2, 12))
def test_one_dimension_gives_the_closed_newton_cotes_rules(s):
    expected = newton_cotes(s - 1, equal=1)[0] / (s - 1)
    assert np.array(rq.weight_table(s, 1).weights, float) == pytest.approx(expected, rel=1e-14)


def test_order_one_is_the_midpoint_rule():
    table = rq.weight_table(1, 3)
    assert (table.nodes, table.weights) == (((R(1, 2),) * 3,), (1,))


def test_a_shifted_table():
    assert rq.weight_table(2, 2, shift=("1/3", 0.75)).weights == (R(1, 12), R(1, 4), R(2, 3))


def test_the_grid_amplifies_rounding_enormously_in_high_order():
    assert float(rq.weight_table(10, 10).amplification) == pytest.approx(1.3e12, rel=0.01)


@given(st.integers(1, 5), st.integers(1, 3), st.sampled_from(["grid", "leja"]), st.data())
def test_the_product_formula_equals_a_vandermonde_solve(s, d, nodes, data):
    shift = data.draw(st.none() | st.tuples(*[unit_fractions] * d))
    table = rq.weight_table(s, d, nodes=nodes, shift=shift)
    expected = textbook.cube_weights(textbook.points(table.nodes), s)
    assert list(map(textbook.fraction, table.weights)) == expected
    assert rq.weight_table(s, d, nodes=table.nodes).weights == table.weights


@pytest.mark.parametrize("nodes", ["grid", "leja", [(0, 0), (1, "1/3"), ("0.1", 1)]])
def test_a_symbolic_shift_specialises_to_a_rational_one(nodes):
    s = 3 if isinstance(nodes, str) else 2
    values = dict(zip(sympy.symbols("xi1 xi2"), (R(1, 7), R(2, 3)), strict=True))
    symbolic = rq.weight_table(s, 2, nodes=nodes, shift="symbolic")
    rational = rq.weight_table(s, 2, nodes=nodes, shift=list(values.values()))
    assert tuple(weight.subs(values) for weight in symbolic.weights) == rational.weights
    assert sympy.Matrix(symbolic.nodes).subs(values) == sympy.Matrix(rational.nodes)


@pytest.mark.parametrize("shift", [None, ("1/5", "1/2"), "symbolic"])
@pytest.mark.parametrize("nodes", ["grid", "leja"])
def test_the_lagrange_basis_is_dual_to_the_nodes_and_integrates_to_the_weights(nodes, shift):
    x, y = sympy.symbols("x1 x2")
    table = rq.weight_table(3, 2, nodes=nodes, shift=shift)
    basis = rq.lagrange_basis(3, 2, nodes=nodes, shift=shift)
    values = [[p.subs({x: a, y: b}).expand() for a, b in table.nodes] for p in basis]
    assert sympy.Matrix(values) == sympy.eye(6)
    assert tuple(p.integrate((x, 0, 1), (y, 0, 1)).expand() for p in basis) == table.weights


@pytest.mark.parametrize("s", [1, 2, 5, 8, 30])
def test_leja_nodes_are_rounded_gauss_points(s):
    nodes = [float(x) for (x,) in rq.weight_table(s, 1, nodes="leja").nodes]
    gauss = (np.polynomial.legendre.leggauss(s)[0] + 1) / 2
    assert sorted(nodes) == pytest.approx(gauss, abs=1 / (128 * s**2))
    assert abs(nodes[0] - 0.5) == min(abs(x - 0.5) for x in nodes)


def test_leja_nodes_are_well_conditioned_where_the_grid_is_not():
    grid = np.meshgrid(*[np.linspace(0, 1, 101)] * 2)

    def lebesgue(nodes):
        basis = sympy.lambdify(sympy.symbols("x1 x2"), rq.lagrange_basis(8, 2, nodes=nodes))
        return np.abs(basis(*grid)).sum(axis=0).max()

    assert lebesgue("leja") == pytest.approx(18, abs=0.1)
    assert lebesgue("grid") > 270_000


def test_weights_on_the_unit_triangle():
    assert rq.weight_table(3, 2, cell="simplex").weights == (0, R(1, 6), 0, R(1, 6), R(1, 6), 0)
    cubic = rq.weight_table(4, 2, cell="simplex")
    by_node = dict(zip(cubic.nodes, cubic.weights, strict=True))
    third = R(1, 3)
    assert [by_node[x] for x in ((0, 0), (0, third), (third, third))] == [
        R(1, 60),
        R(3, 80),
        R(9, 40),
    ]
    assert rq.weight_table(1, 3, cell="simplex").nodes == ((R(1, 4),) * 3,)


@pytest.mark.parametrize(("s", "d"), [(1, 2), (2, 1), (5, 2), (4, 3), (3, 4)])
def test_simplex_weights_reproduce_dirichlets_integrals(s, d):
    table = rq.weight_table(s, d, cell="simplex")
    for a in textbook.exponents(s, d):
        terms = zip(table.nodes, table.weights, strict=True)
        expected = Fraction(math.prod(map(math.factorial, a)), math.factorial(sum(a) + d))
        assert sum(w * textbook.monomial(x, a) for x, w in terms) == expected
    assert rq.weight_table(s, d, nodes=table.nodes, cell="simplex").weights == table.weights


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"s": 0}, "s must be a whole number"),
        ({"s": 2.5}, "s must be a whole number"),
        ({"d": True}, "d must be a whole number"),
        ({"s": 50, "d": 50}, "limit on the entries of a table"),
        ({"s": 200, "d": 3}, "digits in a table"),
        ({"s": 10**9}, "limit on the order"),
        ({"nodes": "chebyshev"}, "nodes must be"),
        ({"nodes": [(0, 0), (1, 0)]}, "need exactly n0 = 3"),
        ({"nodes": [(0, 0), (1, 0), (0.0, "0")]}, "nodes 1 and 3 are the same"),
        ({"nodes": [(0, 0), (0.5, 0.5), (1, 1)]}, r"(-x1 \+ x2|x2 - x1), a polynomial"),
        ({"nodes": [(0, 0), (1, 0), (0, 2)]}, "outside the unit cube"),
        ({"nodes": [(0, 0), (1, 0), (0, math.nan)]}, "finite rational"),
        ({"nodes": [(0, 0), (1, 0), (0, "__import__('os')")]}, "finite rational"),
        ({"shift": (2, 0)}, "unit cube"),
        ({"shift": (0.5,)}, "2 coordinates"),
        ({"shift": True}, "must be a list"),
        ({"cell": "ball"}, "cell must be"),
        ({"cell": "simplex", "nodes": "leja"}, "outside the simplex"),
        ({"cell": "simplex", "shift": (0, 0)}, "cube only"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(rq.RefquadError, match=message) as refusal:
        rq.weight_table(**{"s": 2, "d": 2, **arguments})
    assert isinstance(refusal.value, ValueError)


def test_a_notebook_shows_a_small_table_whole_and_a_large_one_abridged():
    small, large = rq.weight_table(3, 2), rq.weight_table(4, 20)
    assert small._repr_html_().count("<tr>") == 1 + 6
    assert "<td>-1/3</td>" in small._repr_html_()
    assert large._repr_html_().count("<tr>") == 1 + 30 + 1
    assert "1,771 nodes, 30 shown" in repr(large)

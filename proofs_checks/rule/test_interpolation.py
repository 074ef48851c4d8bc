"""Semi-norms and polynomial interpolation: (7), (8), (10), (11), (15), (16) and Remark 2.8."""

import itertools
import math

import pytest
import sympy

import refquad as rq
from proofs_checks.helpers import (
    at,
    average,
    cells,
    coordinates,
    derivative,
    generic_polynomial,
    indices,
    into,
    is_zero,
    monomial,
    residual,
)
from proofs_checks.signs import is_rounded_up
from proofs_checks.statements import ENCLOSURE, EXACT, PRECISE, SYMBOLIC, checks
from refquad import theory

x1, x2 = coordinates(2)
R = sympy.Rational
OWN_NODES = [("1/5", "1/7"), ("9/10", "1/3"), ("2/5", "6/7")]


@checks("(7)", by=EXACT)
def test_the_seminorm_vanishes_exactly_below_degree_s():
    for s, p in itertools.product((1, 2, 3), (1, 2, "inf")):
        for a in indices(2, range(s + 1)):
            # Of the derivatives of order s, only D^a sees x^a.
            expected = math.prod(map(math.factorial, a)) if sum(a) == s else 0
            assert theory.sobolev_seminorm(monomial((x1, x2), a), s, 2, p) == expected
    assert theory.sobolev_norm(x1 * x2, 1, 2, 2) ** 2 == R(1, 9) + R(1, 3) + R(1, 3)


@checks("(8)", by=EXACT)
def test_n0_counts_the_monomials_and_the_nodes_are_regular():
    for s, d in itertools.product(range(1, 5), range(1, 4)):
        powers, rule = indices(d, range(s)), rq.SCV(s, d, 2)
        assert rule.n0 == len(powers) == sympy.binomial(s + d - 1, d)
        assert rule.n == 2 * rule.n0 * 2**d
        nodes = rq.weight_table(s, d).nodes
        vandermonde = sympy.Matrix([[monomial(node, a) for a in powers] for node in nodes])
        assert vandermonde.to_DM().det() != 0


@checks("(10)", by=SYMBOLIC)
@pytest.mark.parametrize(("s", "d"), [(3, 1), (2, 2), (3, 2), (2, 3)])
@pytest.mark.parametrize("shift", [None, "symbolic"])
def test_interpolating_clears_the_nodes_and_keeps_the_seminorm(s, d, shift):
    x = coordinates(d)
    f = sympy.Function("f")(*x)
    rest = residual(f, s, d, shift=shift)
    for node in rq.weight_table(s, d, shift=shift).nodes:
        assert is_zero(at(rest, node))
    for a in indices(d, [s]):
        assert derivative(rest, x, a) == derivative(f, x, a)


@checks("(15)", by=EXACT)
@pytest.mark.parametrize("p", [1, 2, 3, "inf"])
def test_the_seminorm_decomposes_over_the_cells(p):
    f = x1**3 * x2 + 2 * x2**3
    local = [theory.sobolev_seminorm(f, 2, 2, p, bounds=cell) for cell in cells(2, 2)]
    whole = theory.sobolev_seminorm(f, 2, 2, p)
    assert whole == max(local) if p == "inf" else whole**p == sum(part**p for part in local)


@checks("(16)", by=SYMBOLIC)
@pytest.mark.parametrize(("s", "d", "p"), [(1, 1, 4), (2, 1, 2), (1, 2, 2), (2, 2, 2)])
def test_the_seminorm_scales_for_every_m_and_cell(s, d, p):
    x, width = coordinates(d), sympy.Symbol("width", positive=True)
    m = 1 / width
    f = generic_polynomial(d, [s, s + 1])(x)
    cell = [(i / m, (i + 1) / m) for i in coordinates(d, "i")]

    def mean_power(g, box=None):
        return sum(average(derivative(g, x, a) ** p, x, box) for a in indices(d, [s]))

    on_cell = mean_power(f, cell) / m**d
    assert sympy.expand(mean_power(at(f, into(cell, x))) - m ** (d - s * p) * on_cell) == 0


@checks("(16)", by=EXACT)
@pytest.mark.parametrize("p", [1, 3, sympy.oo])
def test_the_library_seminorm_scales(p):
    f, cell = x1**3 * x2 + 2 * x2**3, cells(2, 3)[5]
    rescaled = theory.sobolev_seminorm(at(f, into(cell, (x1, x2))), 2, 2, p)
    local = theory.sobolev_seminorm(f, 2, 2, p, bounds=cell)
    assert sympy.simplify(rescaled - 3 ** (2 / sympy.S(p) - 2) * local) == 0


def _largest_size(polynomial):
    """The maximum of |polynomial| on [0, 1], to 30 digits."""
    critical = sympy.Poly(polynomial.diff(x1), x1).real_roots()
    places = [0, 1, *(root.evalf(30) for root in critical if 0 <= root <= 1)]
    return max(abs(polynomial.subs(x1, x)) for x in places)


@checks("(11)", by=PRECISE)
@pytest.mark.parametrize("nodes", ["grid", "leja", "own"])
def test_the_constant_is_attained_for_d_1(nodes):
    for s in range(1, 7):
        points = [(R(j * j + 1, 40),) for j in range(s)] if nodes == "own" else nodes
        worst = _largest_size(residual(x1**s / math.factorial(s), s, 1, nodes=points))
        constant = R(theory.interpolation_constant(s, 1, nodes=points))
        assert worst <= constant < worst * (1 + R(1, 10**14))


def _largest_form_residual(s, d, **options):
    """A lower bound on the constant: the best f of degree s, at the points of a lattice."""
    x = coordinates(d)
    rests = [
        sympy.Poly(residual(monomial(x, a) / math.prod(map(math.factorial, a)), s, d, **options), x)
        for a in indices(d, [s])
    ]
    lattice = itertools.product([R(k, 4) for k in range(5)], repeat=d)
    return max(sum(abs(rest(*point)) for rest in rests) for point in lattice)


@checks("(11)", by=EXACT)
def test_the_constant_bounds_every_form_of_degree_s(finding):
    named = [
        (s, d, nodes) for s, d in ((1, 2), (2, 2), (4, 2), (2, 3)) for nodes in ("grid", "leja")
    ]
    own = [(1, 2, [(0, "1/3")]), (2, 2, OWN_NODES)]
    for name, cases in (("named", named), ("own", own)):
        ratios = [
            _largest_form_residual(s, d, nodes=nodes)
            / R(theory.interpolation_constant(s, d, nodes=nodes))
            for s, d, nodes in cases
        ]
        low, high = float(min(ratios)), float(max(ratios))
        finding(f"on {name} nodes, polynomials reach {low:.2f} to {high:.2f} of the constant")
        assert R(1, 5) < min(ratios) <= max(ratios) <= 1


@checks("(11)", "Remark 2.8", by=EXACT)
@pytest.mark.parametrize(("s", "nodes"), [(2, "grid"), (3, "leja"), (2, OWN_NODES)])
def test_the_constant_bounds_a_function_with_kinked_derivatives(s, nodes):
    """Every derivative of order s of (x1 + x2 - c)^(s-1) |x1 + x2 - c| / s! is 1 or -1."""
    lattice = list(itertools.product([R(k, 3) for k in range(4)], repeat=2))
    for shift in (None, (0, 0), (1, "1/3")):
        constant = theory.interpolation_constant(s, 2, nodes=nodes, shift=shift is not None)
        t = x1 + x2 - R(5, 4)
        rest = residual(t ** (s - 1) * abs(t) / math.factorial(s), s, 2, nodes=nodes, shift=shift)
        assert constant / 20 < max(abs(at(rest, point)) for point in lattice) <= R(constant)


def _bernstein_coefficients(polynomial, y, degree, corner):
    """On the unit box at that corner. The polynomial is a mean of them, with positive weights."""
    moved = sympy.Poly(polynomial.xreplace({u: u + k for u, k in zip(y, corner, strict=True)}), *y)
    return [
        sum(
            c
            * math.prod(R(math.comb(i, k), math.comb(degree, k)) for i, k in zip(j, a, strict=True))
            for a, c in moved.terms()
        )
        for j in itertools.product(range(degree + 1), repeat=len(y))
    ]


@checks("Remark 2.8", by=ENCLOSURE)
@pytest.mark.parametrize(
    ("s", "d", "nodes"),
    [(1, 1, "grid"), (3, 1, [0, "1/4", "2/3"]), (5, 1, "grid"), (2, 2, "grid"), (3, 2, "grid")],
)
def test_one_constant_serves_every_shift(s, d, nodes):
    """For every polynomial of degree s, point and shift. The residual depends on y = 2x - xi."""
    x, y, xi = (coordinates(d, name) for name in ("x", "y", "xi"))
    rests = []
    for a in indices(d, [s]):
        rest = residual(
            monomial(x, a) / math.prod(map(math.factorial, a)), s, d, nodes=nodes, shift="symbolic"
        )
        rests.append(sympy.expand(at(rest, [(u + v) / 2 for u, v in zip(y, xi, strict=True)])))
        assert rests[-1].free_symbols <= set(y)
    upper = max(
        sum(map(abs, column))
        for corner in itertools.product((-1, 0, 1), repeat=d)  # these boxes tile the range of y
        for column in zip(
            *(_bernstein_coefficients(rest, y, s, corner) for rest in rests), strict=True
        )
    )
    assert upper == _largest_form_residual(s, d, nodes=nodes, shift=(0,) * d)
    assert is_rounded_up(theory.interpolation_constant(s, d, nodes=nodes, shift=True), upper)

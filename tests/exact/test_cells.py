"""Moments, tables and bases on every cell, against SymPy's iterated integrals."""

import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest
import sympy

import refquad as rq

x, y, z = X = sympy.symbols("x1:4")
HALF = sympy.Rational(1, 2)
# The options of a domain, and its limits from the innermost integral outwards.
DOMAINS = {
    "cube": ({}, [(x, 0, 1), (y, 0, 1), (z, 0, 1)]),
    "simplex": ({"cell": "simplex"}, [(x, 0, 1 - y - z), (y, 0, 1 - z), (z, 0, 1)]),
    "prism": ({"cell": "prism"}, [(x, 0, 1 - y), (y, 0, 1), (z, 0, 1)]),
    "pyramid": ({"cell": "pyramid"}, [(x, 0, 1 - z), (y, 0, 1 - z), (z, 0, 1)]),
    "bi-unit prism": (
        {"vertices": [(*p, h) for p in [(-1, -1), (1, -1), (-1, 1)] for h in (-1, 1)]},
        [(x, -1, -y), (y, -1, 1), (z, -1, 1)],
    ),
    "lying prism": (
        {"vertices": [(h, *p) for p in [(0, 0), (2, 0), (2, 2)] for h in (1, 4)]},
        [(x, 1, 4), (z, 0, y), (y, 0, 2)],
    ),
    "centred pyramid": (
        {"vertices": [(0, 0, 1), (-1, -1, -1), (1, -1, -1), (1, 1, -1), (-1, 1, -1)]},
        [(x, (z - 1) / 2, (1 - z) / 2), (y, (z - 1) / 2, (1 - z) / 2), (z, -1, 1)],
    ),
    "triangle": ({"vertices": [(0, 0), (1, "1/2"), (1, -3)]}, [(y, -3 * x, x / 2), (x, 0, 1)]),
    "parallelogram": ({"vertices": [(0, 0), (2, 0), (3, 1), (1, 1)]}, [(x, y, y + 2), (y, 0, 1)]),
    "interval": ({"vertices": [3, -1]}, [(x, -1, 3)]),
}


def integral(polynomial, limits):
    for variable, lower, upper in limits:
        primitive = sympy.Poly(polynomial, *X).integrate(variable).as_expr()
        polynomial = primitive.subs(variable, upper) - primitive.subs(variable, lower)
    return sympy.expand(polynomial)


def monomial(point, powers):
    return math.prod(map(pow, point, powers), start=sympy.Integer(1))


def applied(table, powers):
    return sum(w * monomial(p, powers) for p, w in zip(table.nodes, table.weights, strict=True))


@pytest.mark.parametrize("name", DOMAINS)
def test_the_moments_are_the_iterated_integrals(name):
    options, limits = DOMAINS[name]
    powers = [a for a in itertools.product(range(4), repeat=len(limits)) if sum(a) < 4]
    expected = {a: integral(monomial(X, a), limits) for a in powers}
    assert rq.moments(4, len(limits), **options) == expected
    if "vertices" in options:
        shuffled = random.Random(0).sample(options["vertices"], len(options["vertices"]))
        assert rq.moments(4, len(limits), vertices=shuffled) == expected


@pytest.mark.parametrize("name", DOMAINS)
def test_the_moments_are_the_true_integrals(name):
    options, limits = DOMAINS[name]
    variables, bounds = zip(*((v, (a, b)) for v, a, b in reversed(limits)), strict=True)
    moments = rq.moments(6, len(limits), **options)
    for powers in random.Random(0).sample(sorted(moments), 3):
        truth = rq.true_integral(monomial(X, powers), bounds, variables=variables, atol=1e-30)
        assert truth.lower <= moments[powers] <= truth.upper < truth.lower + Fraction(1, 10**25)


@pytest.mark.parametrize("name", DOMAINS)
@pytest.mark.parametrize("s", [1, 4])
def test_a_table_holds_the_integrals_of_the_lagrange_basis(name, s):
    options, limits = DOMAINS[name]
    d = len(limits)
    table, basis = rq.weight_table(s, d, **options), rq.lagrange_basis(s, d, **options)
    moments = rq.moments(s, d, **options)
    assert {a: applied(table, a) for a in moments} == moments
    last = sympy.Poly(basis[-1], *X[:d])
    assert [last(*node) for node in table.nodes] == [0] * (len(table) - 1) + [1]
    assert integral(basis[-1], limits) == table.weights[-1]
    assert rq.weight_table(s, d, nodes=table.nodes[::-1], **options).weights == table.weights[::-1]


def test_the_tensor_space_gives_newton_cotes_products():
    simpson = [sympy.Rational(k, 6) for k in (1, 4, 1)]
    table = rq.weight_table(3, 2, space="tensor")
    assert table.nodes == tuple(itertools.product([0, HALF, 1], repeat=2))
    assert table.weights == tuple(a * b for a in simpson for b in simpson)
    assert rq.weight_table(3, 2, space="tensor", nodes=table.nodes).weights == table.weights
    assert rq.lagrange_basis(2, 2, space="tensor")[1] == y - x * y
    assert rq.moments(3, 2, space="tensor") == {
        (a, b): sympy.Rational(1, (a + 1) * (b + 1)) for a in range(3) for b in range(3)
    }


def test_gauss_products_are_exact():
    table = rq.weight_table(3, 2, nodes="gauss", space="tensor", bounds=(-1, 1))
    assert (table.nodes[1], table.weights[1]) == ((-sympy.sqrt(15) / 5, 0), sympy.Rational(40, 81))
    assert (applied(table, (4, 4)), table.amplification) == (sympy.Rational(4, 25), 4)
    report = rq.check_table(table, s=6, space="tensor")
    assert (report.passed, report.degree, report.tensor_degree) == (True, 5, 5)


@pytest.mark.parametrize("n", [1, 4, 9])
def test_gauss_rules_without_radicals(n):
    table = rq.weight_table(n, 1, nodes="gauss", bounds=(-1, 1))
    nodes, weights = np.polynomial.legendre.leggauss(n)
    assert [float(node) for (node,) in table.nodes] == pytest.approx(nodes, abs=1e-15)
    assert list(map(float, table.weights)) == pytest.approx(weights, abs=1e-15)
    assert np.hstack([*table.to_numpy()[0].T, table.to_numpy()[1]]) == pytest.approx(
        np.hstack([nodes, weights]), abs=1e-15
    )


@pytest.mark.parametrize("suffix", ["json", "npz"])
@pytest.mark.parametrize("name", DOMAINS)
def test_a_file_brings_its_cell(name, suffix, tmp_path):
    options, limits = DOMAINS[name]
    rq.write_table(rq.weight_table(3, len(limits), **options), path := tmp_path / f"t.{suffix}")
    assert rq.check_table(path, s=3)
    assert not rq.check_table(path, s=5)


@pytest.mark.parametrize(
    ("d", "options", "message"),
    [
        (2, {"cell": "prism"}, "a prism has d = 3"),
        (3, {"cell": "wedge"}, '"prism" or "pyramid"'),
        (2, {"space": "Q"}, '"total" or "tensor"'),
        (2, {"space": "tensor", "cell": "simplex"}, "belongs to the cube"),
        (2, {"space": "tensor", "shift": (0, 0)}, "for total degree"),
        (2, {"nodes": "gauss"}, 'space="tensor"'),
        (3, {"nodes": "leja", "cell": "prism"}, "outside the prism"),
        (3, {"nodes": [(0, 0, 0), (1, 0, 0), (0, 1, 0), (1, 0, 1)], "cell": "pyramid"}, "outside"),
        (2, {"vertices": [(0, 0), (1, 0)]}, "2 are given"),
        (2, {"vertices": [(0, 0), (1, 1), (2, 2)]}, "not be flat"),
        (2, {"vertices": [(0, 0), (1, 0), (0, 1), (2, 2)]}, "parallelograms"),
        (2, {"vertices": [(0, 0), (1, 0), (0, 1), (1, 1)], "cell": "simplex"}, "a simplex has 3"),
        (2, {"vertices": [(0, 0), (1, 0), (0, 1)], "bounds": (0, 1)}, "leave out"),
    ],
)
def test_bad_cells_are_refused(d, options, message):
    with pytest.raises(rq.RefquadError, match=message):
        rq.weight_table(2, d, **options)

"""Refined rules against closed forms and exact moments, and the proof against false claims."""

import itertools
import math
import pickle
import sys
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from flint import arb, fmpq, fmpq_mat

import refquad as rq
from refquad.cli.main import main
from refquad.exact.cells import reference_cell
from refquad.rigorous.balls import working_precision
from refquad.tables.refining.proof import OrbitRules, enclosed_rule
from tests.tables.libraries import library_rules
from tests.tables.rules import RULES, SPELLINGS, as_text, conventions, gauss_jacobi, product, saved

LIBRARY = library_rules()
SYMMETRIC = (
    "default triangle",
    "gimbutas triangle",
    "Gimbutas 2",
    "default tetra",
    "Rokhlin",
    "Jask",
)


def fractions(entries):
    return [Fraction(str(entry)) for entry in entries]


def largest_error(table, moments):
    nodes, weights = list(map(fractions, table.nodes)), fractions(table.weights)
    return max(
        abs(sum(w * math.prod(map(pow, x, a)) for x, w in zip(nodes, weights, strict=True)) - m)
        for a, m in zip(moments, fractions(moments.values()), strict=True)
    )


@pytest.mark.parametrize("n", [1, 2, 5, 20])
def test_gauss_rules_are_within_the_stated_distance(n):
    table = rq.refine_table(np.polynomial.legendre.leggauss(n))
    assert (table.proved, table.s, table.fixed, table.distance < 1e-49) == (True, 2 * n, (), True)
    with mpmath.workdps(80):
        exact = itertools.chain(*mpmath.gauss_quadrature(n, "legendre"))
        given = fractions([*(x for (x,) in table.nodes), *table.weights])
        errors = [abs(Fraction(str(a)) - b) for a, b in zip(exact, given, strict=True)]
    assert max(errors) <= table.distance + Fraction(1, 10**75)


def test_the_symmetric_rules_of_the_libraries_are_proved():
    rules = [r for r in LIBRARY if any(name in r.family for name in SYMMETRIC)]
    rules = [rule for rule in rules if len(rule.weights) <= 45]
    assert len(rules) > 30
    for rule in rules:
        table = rq.refine_table((rule.nodes, rule.weights))
        assert (table.proved, table.s > rule.degree) == (True, True), rule
        assert table.to_numpy()[0] == pytest.approx(rule.nodes, abs=1e-11)


@pytest.mark.parametrize(
    "name",
    [
        "basix xiao_gimbutas tetrahedron, degree 4, 11 nodes",
        "basix xiao_gimbutas triangle, degree 7, 15 nodes",
        "basix gauss_jacobi prism, degree 3, 8 nodes",
        "basix gauss_jacobi pyramid, degree 1, 8 nodes",
        "basix gll quadrilateral, degree 5, 16 nodes",
    ],
)
def test_a_refined_rule_has_the_exact_moments_and_keeps_what_it_says(name):
    rule = next(rule for rule in LIBRARY if str(rule) == name)
    table, d = rq.refine_table((rule.nodes, rule.weights)), rule.nodes.shape[1]
    assert largest_error(table, rq.moments(table.s, d, cell=rule.cell)) < 1e-49
    for row, column in table.fixed:
        axis = d if column == "weight" else int(column[1:]) - 1
        given = float(np.c_[rule.nodes, rule.weights][row - 1, axis])
        assert fractions([*table.nodes[row - 1], table.weights[row - 1]])[axis] == Fraction(
            repr(given)
        )
    assert bool(table.fixed) == ("quadrilateral" not in name and "prism" not in name)


def test_lobatto_nodes_stay_on_the_boundary():
    table = rq.refine_table((RULES["Lobatto 4"].nodes, RULES["Lobatto 4"].weights), digits=30)
    inner = (sympy.Rational(1, 2) - sympy.sqrt(5) / 10).evalf(30)
    assert fractions(x for (x,) in table.nodes[:2]) == fractions([0, inner])


@pytest.mark.parametrize("spelling", ["4 places", "single, shortest"])
def test_few_digits_in_any_convention(spelling, tmp_path):
    rule, path = RULES["triangle 7"], tmp_path / "rule.txt"
    for options in conventions(rule):
        path.write_text(as_text(saved(rule, SPELLINGS[spelling], **options)))
        table = rq.refine_table(path, digits=34, **options)
        share = table.weights[1] / table.weights[0] - (155 + sympy.sqrt(15)) / 270
        assert (table.proved, abs(share.evalf(40)) < 1e-32) == (True, True), options
        rq.write_table(table, tmp_path / "rule.json")
        assert rq.check_table(tmp_path / "rule.json", s=6).weight_digits == 34


def test_the_tensor_space_on_a_parallelogram():
    options = {"space": "tensor", "vertices": [(0, 0), (2, 0), (3, 1), (1, 1)]}
    exact = rq.weight_table(3, 2, nodes="gauss", **options)
    table = rq.refine_table(exact.to_numpy(), **options)
    assert (table.s, abs((table.nodes[0][0] - exact.nodes[0][0]).evalf(60)) < 1e-49) == (6, True)


def test_no_proof_is_claimed_where_none_is_found():
    """On a parallelogram, the search knows the tensor space for product rules only."""
    rule = next(r for r in LIBRARY if r.family == "modepy Witherden-Vincent 2" and r.degree == 5)
    shear = np.array([(1, 0), (1, 1)])
    vertices = np.array([(-1, -1), (1, -1), (-1, 1), (1, 1)]) @ shear
    table = rq.refine_table((rule.nodes @ shear, rule.weights), space="tensor", vertices=vertices)
    assert (bool(table), table.distance, "No proof" in table.note) == (False, None, True)
    assert (table.digits <= 17, list(table.to_numpy()[1])) == (True, list(rule.weights))


def test_a_table_that_fails_is_refused():
    with pytest.raises(rq.RefquadError, match=r"(?s)passes the check.*row 3: x1"):
        rq.refine_table(([-0.774596669, 0, 0.774569669], [0.555555556, 0.888888889, 0.555555556]))


def test_digits_that_do_not_hold_are_not_passed_over():
    """A typo in the parameter of an orbit keeps the degree 1, and spoils several entries."""
    rule = next(r for r in LIBRARY if r.family.endswith("triangle") and r.degree == 4)
    nodes = rule.nodes + 1e-7 * np.select([rule.nodes < 0.1, rule.nodes > 0.8], [1, -2])
    with pytest.raises(rq.RefquadError, match="degree 1 as typed, and a higher one to 7 digits"):
        rq.refine_table((nodes, rule.weights))
    table = rq.refine_table((nodes, rule.weights), s=5)
    assert "to only 6 of its" in table.note  # 2e-7 is two units of the seventh place
    assert table.to_numpy()[0] == pytest.approx(rule.nodes, abs=1e-14)


def test_each_factor_of_a_product_keeps_its_own_degree():
    table = rq.refine_table(product([gauss_jacobi(3), gauss_jacobi(2)]))
    assert (table.s, table.fixed) == (4, ())
    assert abs((2 * fractions(table.nodes[0])[0] - 1) ** 2 - Fraction(3, 5)) < 1e-49


def test_the_proof_refuses_false_claims():
    """Two nodes at 1/2 -+ u, exact for cubics: u = 1/sqrt(12), and w = 1/2."""
    line, orbit, mirror = reference_cell("cube", 1), fmpq_mat([[0, 1]]), [1, -1]
    near, radius = [fmpq(28867513, 10**8), fmpq(1, 2)], fmpq(1, 10**7)

    def proof(s=4, factors=mirror, centre=near, free=(0, 1), radius=radius):
        symmetries = [fmpq_mat([[k]]) for k in factors]
        family = OrbitRules(line, [(k,) for k in range(s)], symmetries, [orbit])
        with working_precision(100):
            return enclosed_rule(family, centre, free, radius)

    assert proof()[0][0].overlaps(0.5 + 1 / arb(12).sqrt())
    assert proof(radius=fmpq(1, 10**9)) is None
    assert proof(radius=fmpq(1)) is None
    assert proof(s=5) is None
    assert proof(free=()) is None
    assert proof(centre=[fmpq(0), fmpq(1, 2)]) is None
    assert proof(s=2, factors=[1, 2], centre=[fmpq(0), fmpq(1, 2)], free=()) is None
    assert proof(s=1, factors=[1, 1, -1], free=()) is None


def test_more_digits_than_python_converts():
    table = rq.refine_table(np.polynomial.legendre.leggauss(2), digits=5_000)
    assert abs(3 * sympy.Rational(table.nodes[0][0]) ** 2 - 1) < sympy.Rational(1, 10**4_999)
    if sys.version_info >= (3, 11):  # before that, Python pickles a Fraction as limited text
        assert pickle.loads(pickle.dumps(table)) == table


def test_the_command(tmp_path, capsys):
    (path := tmp_path / "gauss.txt").write_text("-0.57735 1\n0.57735 1\n")
    assert main(["refine", str(path), "--digits", "34", "--format", "c"]) == 0
    output, errors = capsys.readouterr()
    assert "{0.5773502691896257645091487805019575L}" in output
    assert errors.startswith("Proved")
    assert main(["refine", str(path), "-o", str(tmp_path / "gauss.npz")]) == 0
    assert "nearest doubles" in capsys.readouterr().err

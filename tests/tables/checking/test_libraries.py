"""The rules of basix and modepy are read without any option. The cases are seeded."""

import numpy as np
import pytest

import refquad as rq
from tests.tables.libraries import library_rules, planted_typos

RULES = library_rules()


def test_every_rule_is_read_with_its_cell_and_degree():
    assert len(RULES) > 200
    for rule in RULES:
        report, d = rq.check_table((rule.nodes, rule.weights)), rule.nodes.shape[1]
        if report.holds_to_digits:  # one weight is 4.000000000000008
            assert report.holds_to_digits >= 14, rule
            report = rq.check_table((rule.nodes, rule.weights), digits=14)
        assert (report.cell, report.bounds) == (rule.cell, [list(map(str, rule.bounds))] * d), rule
        assert (bool(report), report.candidates, report.degree >= rule.degree) == (True, [], True)
        if report.degree > rule.degree:  # the library promises too little, as doubles confirm
            exact = rq.weight_table(report.degree + 1, d, cell=rule.cell, bounds=rule.bounds)
            values = [
                weights @ (nodes @ [0.3, -0.2, 0.4][:d] + 0.1) ** report.degree
                for nodes, weights in (exact.to_numpy(), (rule.nodes, rule.weights))
            ]
            assert values[0] == pytest.approx(values[1], rel=1e-6), rule
        if rule.cell == "cube" and "Witherden" not in rule.family:
            assert report.tensor_degree == report.degree, rule


def test_typos_are_located_and_no_correct_entry_is_named():
    """Below degree 2, a wrong table does not show its cell, nor which of its nodes is wrong."""
    small = [rule for rule in RULES if rule.degree > 1 and len(rule.weights) <= 64]
    results = [
        ([(entry.row, entry.column) for entry in report.wrong], place)
        for _, place, report in planted_typos(small, 60, told=False)
    ]
    assert all(named in ([], [place]) for named, place in results)
    assert sum(bool(named) for named, _ in results) >= 0.95 * len(results)


def test_the_tensor_degree_of_a_rule_that_is_no_product():
    rule = next(r for r in RULES if r.family == "modepy Witherden-Vincent 2" and r.degree == 5)
    source, x, y = (rule.nodes, rule.weights), *rule.nodes.T
    assert abs(rule.weights @ (x * y) ** 4 - 4 / 25) > 1e-3
    report = rq.check_table(source)
    assert (report.degree, report.tensor_degree) == (5, 3)
    claims = [rq.check_table(source, s=s, space="tensor", bounds=(-1, 1)) for s in (4, 5)]
    assert list(map(bool, claims)) == [True, False]


@pytest.mark.parametrize(
    ("cell", "matrix", "origin"),
    [
        ("pyramid", [(2, 0, 0), (0, 2, 0), (1, 1, 2)], (-1, -1, -1)),
        ("pyramid", [(2, 0, 0), (0, 2, 0), (1, 1, 1)], (-1, -1, 0)),
        ("prism", [(1, 0, 0), (0, 1, 0), (0, 0, 2)], (0, 0, -1)),
    ],
)
def test_the_cells_of_other_codes_are_recognised(cell, matrix, origin):
    rule = next(r for r in RULES if r.cell == cell and len(r.weights) == 27)
    nodes, weights = rule.nodes @ matrix + origin, rule.weights * round(np.linalg.det(matrix))
    report = rq.check_table((nodes, weights))
    assert (report.cell, report.degree, report.recognised) == (cell, rule.degree, True)
    place = {"vertices": report.vertices} if report.vertices else {"bounds": report.bounds}
    assert rq.check_table((nodes, weights), s=4, cell=cell, **place)
    claim = rq.check_table((nodes, weights), s=4)
    assert str(claim).endswith(f"PASS: exact for total degree below s = 4 on the {cell}")
    for false in ({"s": rule.degree + 2}, {"s": 2, "space": "tensor"}, {"s": 2, "cell": "cube"}):
        assert rq.check_table((nodes, weights), **false).passed is False
    assert rq.check_table((nodes, weights), cell="cube").cell == "cube"
    nodes[7, 2] += 1e-9
    assert [(e.row, e.column) for e in rq.check_table((nodes, weights)).wrong] == [(8, "x3")]
    assert rq.check_table((nodes, weights), s=4).passed is False


@pytest.mark.parametrize("family", ["modepy Gauss product 3", "modepy Xiao-Gimbutas 3"])
def test_a_claim_fails_on_a_cube_or_a_simplex_that_was_only_recognised(family):
    rule = next(r for r in RULES if r.family.startswith(family) and r.degree == 3)
    report = rq.check_table((rule.nodes, rule.weights), s=4)
    assert (report.recognised, report.degree, report.passed) == (True, 3, False)
    assert "claimed under other options" in str(report)

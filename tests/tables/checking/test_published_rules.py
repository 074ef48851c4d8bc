"""Classical rules as people save them: none is called wrong, and typos are located.

The cases are seeded, and the checker draws no random numbers, so there are no false alarms.
"""

import itertools
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy

import refquad as rq
from refquad.cli.main import main
from refquad.tables.reading.reader import parse_table
from tests.tables.rules import RULES, SPELLINGS, as_text, conventions, gauss, saved, with_typo


def check(rows, **options):
    text = rows if isinstance(rows, str) else as_text(rows)
    return rq.check_table(parse_table(text.encode()), **options)


def places(entries):
    return [(entry.row, entry.column) for entry in entries]


@pytest.mark.parametrize("name", RULES)
def test_a_correct_rule_is_never_called_wrong(name):
    rule = RULES[name]
    for spelling, options in zip(SPELLINGS, itertools.cycle(conventions(rule)), strict=False):
        rows = saved(rule, SPELLINGS[spelling], **options)
        try:
            report = check(rows, s=rule.s, **options)
            verdict = (report.passed, report.wrong, report.candidates)
        except rq.RefquadError as refusal:
            verdict = "too few digits" in str(refusal) and spelling.startswith("2 ") and "undecided"
        assert verdict in ((True, [], []), "undecided"), (spelling, options)


@pytest.mark.parametrize("name", RULES)
def test_a_claim_that_is_too_high_fails_and_blames_no_entry(name):
    rule = RULES[name]
    for spelling in ("3 digits", "4 places", "8 digits", "single, shortest", "17 digits"):
        report = check(saved(rule, SPELLINGS[spelling]), s=rule.s + 1, cell=rule.cell)
        assert (report.passed, report.degree, report.wrong) == (False, rule.s - 1, []), spelling


def test_typos_are_located_and_no_correct_entry_is_named():
    """A typo counts as one that the precision can show if it makes the check fail."""
    rng, shown, located = np.random.default_rng(18), 0, 0
    for _ in range(200):
        rule, spelling = RULES[rng.choice(list(RULES))], rng.choice(list(SPELLINGS))
        options = rng.choice(list(conventions(rule)))
        rows = saved(rule, SPELLINGS[spelling], **options)
        damaged, place, size = with_typo(rows, rng, options.get("weights_first", False))
        try:
            report = check(damaged, s=rule.s, **options)
        except rq.RefquadError:
            assert spelling.startswith("2 ")
            continue
        assert places(report.wrong) in ([], [place])
        assert not report.candidates or place in places(report.candidates)
        if report.passed:  # only a typo near the last good digit may go unseen
            digits = 7 if spelling.startswith("single") else min(int(spelling.split()[0]), 14)
            assert size < 100 * 10.0**-digits
        shown += not report.passed
        located += bool(report.wrong)
    assert shown > 160
    assert located >= 0.95 * shown


def test_nodes_that_happen_to_end_in_zeros_are_not_taken_as_exact():
    options = {"bounds": (-1, 1), "normalized": True}
    rows = saved(RULES["Lobatto 4"], SPELLINGS["13 digits"], **options)
    assert (rows[2][0], check(rows, s=6, **options).passed) == ("0.4472135955", True)


@pytest.mark.parametrize("s", [6, None])
def test_a_wrong_gauss_node_is_corrected(s):
    text = "-0.774596669 0.555555556\n0.000000000 0.888888889\n0.774569669 0.555555556"
    report = check(text, s=s, bounds=(-1, 1))
    assert (places(report.wrong), report.wrong[0].expected) == ([(3, "x1")], "0.774596669")
    assert report.exact_weights is None


def test_a_wrong_node_of_an_exact_rule_gets_its_fraction():
    report = check("1/6 1/6 1/6\n2/3 1/6 1/6\n1/6 2/5 1/6", s=3, cell="simplex")
    assert (places(report.wrong), report.wrong[0].expected) == ([(3, "x2")], "2/3")


def test_where_several_entries_would_do_they_are_candidates():
    report = check("1/4 1/2\n7/8 1/2", s=2)
    assert (report.wrong, [entry.expected for entry in report.candidates]) == ([], ["1/8", "3/4"])
    assert "not located" in str(report)


@pytest.mark.parametrize("name", ["Gauss 5", "triangle 7", "tetrahedron 4"])
@pytest.mark.parametrize("column", [0, -1])
def test_two_wrong_entries_blame_none(name, column):
    rule = RULES[name]
    rows = saved(rule, SPELLINGS["12 places"])
    for row, error in ((0, 3e-6), (-1, 7e-5)):
        rows[row][column] = f"{float(rows[row][column]) + error:.12f}"
    report = check(rows, s=rule.s, cell=rule.cell)
    assert (report.passed, report.wrong, report.candidates) == (False, [], [])
    assert "no single entry" in str(report)


@pytest.mark.parametrize(("n", "places"), [(8, 3), (16, 4), (24, 4), (32, 5)])
def test_the_neighbour_of_a_missing_row_is_not_blamed(n, places):
    rows = saved(gauss(n), SPELLINGS[f"{places} places"], bounds=(-1, 1))
    for kept in (rows[1:], rows[:-1], rows[:1] + rows[2:]):
        report = check(kept, bounds=(-1, 1))
        assert (report.degree, report.wrong) == (-1, [])


def test_closed_forms_are_evaluated():
    offset, weights = sympy.sqrt(15) / 10, [sympy.Rational(k, 18) for k in (5, 8, 5)]
    half = sympy.Rational(1, 2)
    report = rq.check_table(([half - offset, half, half + offset], weights), s=6)
    assert (report.passed, report.degree, report.node_digits) == (True, 5, 40)
    assert rq.check_table(([float(half - offset), half, half + offset], weights), s=6).passed
    report = rq.check_table(([half - offset, half, half + sympy.sqrt(14) / 10], weights), s=6)
    assert places(report.wrong) == [(3, "x1")]
    for entry in (sympy.sqrt(-2), sympy.Symbol("a")):
        with pytest.raises(rq.RefquadError, match="is not a number"):
            rq.check_table(([entry], [1]))


@pytest.mark.parametrize("digits", [None, 3])
def test_the_tetrahedron_rule_to_three_places(digits):
    rows = [["0.585" if axis == row else "0.138" for axis in range(3)] for row in range(4)]
    report = check([[*row, "0.042"] for row in rows], s=3, cell="simplex", digits=digits)
    assert (report.passed, report.wrong) == (True, [])


def test_a_regular_exact_table_is_not_excused_as_rounded():
    rows = [[f"{i / 100}", "0.01" if i % 100 else "0.005"] for i in range(101)]
    assert [check(rows, s=s).passed for s in (2, 3)] == [True, False]


@pytest.mark.parametrize("name", ["Gauss 5", "Gauss 3 x 3", "triangle 7"])
@pytest.mark.parametrize("good", [14, 10, 6])
def test_a_table_with_fewer_good_digits_than_it_shows(name, good):
    rule, rng = RULES[name], np.random.default_rng(good)
    rows = saved(rule, lambda x: f"{x * (1 + rng.uniform(-5, 5) * 10.0**-good):.16g}")
    report = check(rows, s=rule.s, cell=rule.cell)
    holds = report.holds_to_digits
    assert (report.passed, report.wrong, abs(holds - good) <= 1) == (False, [], True)
    assert f"--digits {holds}" in str(report)
    passes = [check(rows, s=rule.s, cell=rule.cell, digits=n).passed for n in (holds, holds + 1)]
    assert passes == [True, False]
    assert abs(check(rows, cell=rule.cell).holds_to_digits - holds) <= 1


def test_zeros_that_pad_a_rounded_table_are_no_good_digits():
    rows = saved(gauss(5), lambda x: f"{round(x, 8):.15e}")
    assert check(rows, s=10).holds_to_digits == 8


def test_a_typo_is_located_although_the_last_digits_are_noise():
    rng = np.random.default_rng(0)
    rows = saved(gauss(5), lambda x: f"{x + rng.uniform(-1, 1) * 1e-12:.16f}")
    rows[1][0] = f"{float(rows[1][0]) + 3e-4:.16f}"
    assert places(check(rows, s=10).wrong) == [(2, "x1")]


def test_a_typo_is_not_taken_for_a_convention_of_lower_degree():
    near, far, weight = "0.166666672", "0.666666687", "0.333333343"
    rows = [[near, near, weight], [near, far, weight], [far, "0.666666672", weight]]
    report = check(rows, s=3, cell="simplex", normalized=True)
    assert (report.convention, places(report.wrong)) == (None, [(3, "x2")])


def test_single_precision_passes_and_says_so():
    nodes, weights = gauss(5).nodes.astype("f4"), gauss(5).weights.astype("f4")
    report = rq.check_table((nodes, weights), s=10)
    assert (report.passed, "--digits 7" in str(report)) == (True, True)
    assert rq.check_table((nodes, weights), s=10, digits=7).passed


@pytest.mark.parametrize("name", ["Gauss 3", "Gauss 3 x 3", "triangle 3", "tetrahedron 5"])
def test_another_convention_comes_first_with_options_that_work(name, tmp_path, capsys):
    rule, path = RULES[name], tmp_path / "rule.txt"
    for options, spelling in zip(conventions(rule), itertools.cycle(["16 digits", "5 places"])):
        path.write_text(as_text(saved(rule, SPELLINGS[spelling], **options)))
        report = rq.check_table(path, s=rule.s)
        if report.passed:
            assert (rule.cell, set(options) - {"cell", "normalized"}) == ("cube", set())
            continue
        words = report.convention.options
        assert str(report).splitlines()[0].endswith(f"degree {rule.s - 1} with {' '.join(words)}")
        assert (report.wrong, report.candidates, report.exact_weights) == ([], [], None)
        assert main(["check", str(path), "--s", str(rule.s), *words]) == 0, capsys.readouterr()


@pytest.mark.parametrize(
    ("text", "given", "options", "degree"),
    [
        ("1/2 0 1/3\n0 1/2 1/3\n1/2 1/2 1/3", {}, "--cell simplex --normalized", 2),
        ("0 -1 2/3\n-1 0 2/3\n0 0 2/3", {"cell": "simplex"}, "--cell simplex --bounds -1:1", 2),
        ("2 1/6\n3 2/3\n4 1/6", {"bounds": (2, 4)}, "--bounds 2:4 --normalized", 3),
        ("-1 1/3\n0 4/3\n1 1/3", {"bounds": (-1, 1), "normalized": True}, "--bounds -1:1", 3),
    ],
)
def test_the_options_are_the_fewest(text, given, options, degree):
    convention = check(text, **given).convention
    assert (" ".join(convention.options), convention.degree) == (options, degree)


@pytest.mark.parametrize("name", ["Gauss 3 x 3", "triangle 7", "tetrahedron 4", "tetrahedron 8"])
def test_a_file_of_nodes_alone_is_told_to_bring_its_weights(name):
    rule = RULES[name]
    for options in conventions(rule):
        if not options.get("weights_first"):
            rows = [row[:-1] for row in saved(rule, SPELLINGS["8 places"], **options)]
            report = check(rows, s=rule.s, cell=rule.cell)
            assert "--weights FILE" in str(report).splitlines()[0]
            assert (report.wrong, report.candidates) == ([], [])


def test_every_kind_of_source():
    table = rq.weight_table(4, 2, cell="simplex", bounds=(-1, 1))
    assert rq.check_table(table, s=4).passed
    nodes, weights = table.to_numpy()
    for pair in [(nodes, weights), (nodes.T, weights), (table.nodes, table.weights)]:
        assert rq.check_table(pair, cell="simplex", bounds=(-1, 1)).degree == 3
    assert rq.check_table(([0, "0.5", 1], [Fraction(k, 6) for k in (1, 4, 1)])).degree == 3
    with mpmath.workdps(40):
        root = 1 / mpmath.sqrt(3)
        report = rq.check_table(([-root, root], [1, 1]), s=4, bounds=(-1, 1))
    assert (report.passed, report.node_digits >= 38) == (True, True)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (3, {}, "a path, a table or a pair"),
        (([0, 1, 2], [1, 1]), {}, "3 nodes and 2 weights"),
        (([0, np.nan], [1, 1]), {}, "the nodes: row 2: 'nan' is not a number"),
        (([0, 1], [1, 1j]), {}, "the weights: row 2: '1j' is not a number"),
        (([], []), {}, "empty"),
        (("-", "-"), {}, "stdin can hold"),
        (rq.weight_table(2, 1, shift="symbolic"), {}, "give the shift a value"),
        (([0.5], [1]), {"barycentric": True}, "one column"),
        (([(0.5, 0.5)], [1]), {"barycentric": True, "cell": "cube"}, "leave out --cell cube"),
        (([0.5], [1]), {"weights_first": True}, "leave out --weights-first"),
        (([0.5], [1]), {"normalized": "no"}, "True or False"),
    ],
)
def test_a_bad_source_is_refused(source, options, message):
    with pytest.raises(rq.RefquadError, match=message):
        rq.check_table(source, **options)

"""Right tables pass at the precision they are typed in, and wrong entries are named."""

import io
import itertools
import json
import math
from fractions import Fraction

import numpy as np
import pytest

import refquad as rq
from refquad import limits
from refquad.tables.checking import check as table_check
from refquad.tables.reading.reader import parse_table
from refquad.tables.writing.writer import write_stream

OWN_NODES = np.random.default_rng(0).random((15, 2))
TABLES = {
    "grid": {"s": 4, "d": 3},
    "ill-conditioned grid": {"s": 14, "d": 2},
    "leja": {"s": 6, "d": 2, "nodes": "leja"},
    "shifted": {"s": 4, "d": 2, "shift": ("1/3", "3/4")},
    "shifted at random": {"s": 4, "d": 2, "shift": tuple(OWN_NODES[0])},
    "simplex": {"s": 5, "d": 3, "cell": "simplex"},
    "own": {"s": 5, "d": 2, "nodes": OWN_NODES},
    "own on the simplex": {"s": 5, "d": 2, "nodes": OWN_NODES / 2, "cell": "simplex"},
    "own, short": {"s": 5, "d": 2, "nodes": OWN_NODES.round(3).astype(str).tolist()},
}


def check(rows, **options):
    text = rows if isinstance(rows, str) else "\n".join(" ".join(map(str, row)) for row in rows)
    return table_check.check_table(parse_table(text.encode()), **options)


def written(arguments, digits, name="csv"):
    stream = io.StringIO()
    write_stream(rq.weight_table(**arguments), stream, name, digits)
    return stream.getvalue()


def rows_of(arguments, digits):
    return [line.split(",") for line in written(arguments, digits).splitlines()[1:]]


def with_wrong_digit(text, place=10):
    """The number to 16 digits, with the digit in one significant place off by one."""
    sign, digits = "-" * text.startswith("-"), f"{abs(float(text)):.15e}"
    digit = int(digits[place])
    return f"{sign}{digits[:place]}{digit + 1 if digit < 9 else 8}{digits[place + 1 :]}"


def gauss(n, d=1, spelling="{!r}"):
    x, w = np.polynomial.legendre.leggauss(n)
    pairs = itertools.product(zip(((x + 1) / 2).tolist(), (w / 2).tolist(), strict=True), repeat=d)
    rows = [[*(x for x, _ in row), math.prod(w for _, w in row)] for row in pairs]
    return [list(map(spelling.format, row)) for row in rows]


def places(report):
    return [(entry.row, entry.column) for entry in report.wrong]


@pytest.mark.parametrize("digits", [None, 8, 16, 30])
@pytest.mark.parametrize("name", TABLES)
def test_our_own_tables_pass_and_are_not_exact_one_degree_higher(name, digits):
    s = TABLES[name]["s"]
    from_json = check(written(TABLES[name], digits, "json"), s=s)
    from_csv = check(written(TABLES[name], digits), cell=TABLES[name].get("cell"))
    assert (from_json.passed, from_json.regular_for_s, from_json.wrong) == (True, s, [])
    assert (from_csv.passed, from_csv.degree, from_csv.wrong) == (None, s - 1, [])


@pytest.mark.parametrize("name", TABLES)
def test_one_wrong_digit_in_the_tenth_place_is_found_in_any_row(name):
    rows = rows_of(TABLES[name], 16)
    for number in range(0, len(rows), len(rows) // 10):
        if float(rows[number][-1]):
            damaged = [*rows[number][:-1], with_wrong_digit(rows[number][-1])]
            table = [*rows[:number], damaged, *rows[number + 1 :]]
            report = check(table, s=TABLES[name]["s"], cell=TABLES[name].get("cell"))
            assert (report.passed, places(report)) == (False, [(number + 1, "weight")])


def test_rows_may_come_in_any_order_and_errors_may_cancel():
    report = check("1 0.1666666667666667\n0 0.1666666665666667\n0.5 0.6666666666666667", s=3)
    assert report.exact_weights == ["1/6", "1/6", "2/3"]
    assert (report.passed, report.degree) == (False, 0)
    assert [(entry.row, entry.error) for entry in report.wrong] == [(1, "1.0e-10"), (2, "-1.0e-10")]


def test_a_wrong_last_digit_after_dropped_zeros_is_found():
    assert places(check("0 0.5\n1 0.5000000001")) == [(2, "weight")]


def test_a_wrong_coordinate_is_blamed_and_not_the_weights():
    rows = rows_of(TABLES["grid"], 16)
    rows[1][2] = with_wrong_digit(rows[1][2])
    report = check(rows, s=4)
    assert (report.passed, places(report), report.wrong[0].expected) == (False, [(2, "x3")], "1/3")


def test_a_node_moved_on_purpose_is_not_blamed():
    nodes = [list(node) for node in rq.weight_table(3, 4).nodes]
    nodes[1][3] = "0.51"
    assert check(written({"s": 3, "d": 4, "nodes": nodes}, 16), s=3).passed


@pytest.mark.parametrize("spelling", ["{!r}", "{:.18e}", "{:.60f}", "{:.6f}", "{:.5g}"])
@pytest.mark.parametrize("n", [1, 2, 3, 7, 20])
def test_gauss_rules_have_degree_2n_minus_1(n, spelling):
    report = check(gauss(n, 1, spelling))
    assert (report.degree, report.wrong, report.regular_for_s) == (2 * n - 1, [], n)
    error = -(math.factorial(n) ** 4) / ((2 * n + 1) * math.factorial(2 * n) ** 2)
    assert report.failure.monomial == f"x1^{2 * n}"
    assert float(report.failure.error) == pytest.approx(error, rel=0.05, abs=0)


def test_truncated_digits_pass():
    assert check("0 0.16666\n0.5 0.66666\n1 0.16666").degree == 3


def test_a_wrong_weight_is_found_among_nodes_that_are_not_regular():
    rows = gauss(3, 2)
    assert (check(rows).degree, check(rows).exact_weights) == (5, None)
    for number in (1, 4):  # the second is the centre
        damaged = [row.copy() for row in rows]
        damaged[number][-1] = with_wrong_digit(rows[number][-1])
        assert places(check(damaged)) == [(number + 1, "weight")]


def test_a_wrong_scale_is_not_blamed_on_the_centre():
    assert check([[*row[:2], float(row[2]) * 1.01] for row in gauss(3, 2)]).wrong == []


def test_a_rule_of_lower_degree_passes_its_own_claim():
    trapezoid = "0 1/8\n1/4 1/4\n1/2 1/4\n3/4 1/4\n1 1/8"
    assert (check(trapezoid, s=2).passed, check(trapezoid, s=2).wrong) == (True, [])
    assert check(trapezoid, s=3).passed is False
    assert check(trapezoid).exact_weights == ["7/90", "16/45", "2/15", "16/45", "7/90"]
    assert "lower degree on purpose" in check(trapezoid).notes[0]


def test_the_first_failure_may_be_a_mixed_term():
    report = check("0 0 1/6\n1/2 1/2 2/3\n1 1 1/6")  # Simpson's rule along the diagonal
    assert (report.degree, report.failure.monomial, report.failure.error) == (1, "x1*x2", "8.3e-2")
    assert "not s-regular" in report.notes[0]


def test_nodes_on_a_circle_are_not_regular_although_rounding_makes_them_so():
    angles = np.arange(6) * np.pi / 3 + 0.1
    x, y = 0.5 + np.cos(angles) / 6**0.5, 0.5 + np.sin(angles) / 6**0.5
    report = check(zip(x, y, [1 / 6] * 6, strict=True))
    assert (report.degree, report.exact_weights) == (3, None)
    assert "not 3-regular" in report.notes[0]


@pytest.mark.parametrize(("bounds", "sign"), [((-1, 5), 1), ((5, -1), -1)])
def test_another_box(bounds, sign):
    report = check([[-1, sign], [2, 4 * sign], [5, sign]], bounds=[bounds])
    assert (report.degree, report.exact_weights) == (3, [str(sign * w) for w in (1, 4, 1)])
    assert float(report.failure.error) == pytest.approx(sign * 6**5 / 120, rel=0.01)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("-1 1\n1 1", "--bounds -1:1"),
        ("1/3 1/3 1/2", "--cell simplex"),
        ("1/3 1/3 1/3 1/2", "barycentric"),
        ("1/2 1/4\n1/2 7/8", "--weights-first"),
        ("0 0.17\n0.5 0.67\n1 0.17", "taken as rounded"),
        ("0 0.16666666666661\n0.5 0.66666666666671\n1 0.16666666666667", "--digits 13"),
    ],
)
def test_the_usual_misunderstandings_get_advice(text, advice):
    assert advice in " ".join(check(text).notes)


def test_stated_digits_override_the_typed_ones():
    single = [[x, float(np.float32(w))] for x, w in [(0, 1 / 6), (0.5, 2 / 3), (1, 1 / 6)]]
    assert [check(single, s=3, digits=n).passed for n in (None, 9, 7)] == [True, False, True]


def test_too_few_digits_give_a_lower_bound_or_a_refusal_but_no_verdict():
    rows = gauss(20, 1, "{:.2f}")
    assert check(rows).failure is None
    assert check(rows).degree < 39
    with pytest.raises(rq.RefquadError, match="too few digits"):
        check(rows, s=40)


def test_past_the_limit_the_degree_is_a_lower_bound_or_refused(monkeypatch):
    monkeypatch.setattr(limits, "CHECK_PRODUCTS", limits.Limit("the products", 9 * 6, "check less"))
    assert (check(gauss(3, 2)).degree, check(gauss(3, 2)).failure) == (2, None)
    assert check(gauss(3, 2), s=3).passed
    with pytest.raises(rq.RefquadError, match="past the limit"):
        check(gauss(3, 2), s=4)


def test_past_the_limit_a_wrong_weight_is_still_located(monkeypatch):
    monkeypatch.setattr(limits, "CHECK_PRODUCTS", limits.Limit("the products", 9 * 6, "check less"))
    rows = gauss(3, 2)
    rows[1][-1] = with_wrong_digit(rows[1][-1])
    assert places(check(rows, s=6)) == [(2, "weight")]


def test_a_named_table_is_checked_beyond_the_size_of_a_solve():
    rows = rows_of({"s": 7, "d": 7}, None)
    assert len(rows) > limits.OWN_NODES.maximum
    rows[1000][-1] = str(Fraction(rows[1000][-1]) + Fraction(1, 10**50))
    assert places(check(rows)) == [(1001, "weight")]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": [(0, 1), (0, 1)]}, "give 1 bounds"),
        ({"bounds": [(1, 1)]}, "no volume"),
        ({"bounds": [(0, "inf")]}, "a bound must be"),
        ({"s": 0}, "s must be"),
        ({"digits": "x"}, "digits must be"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(rq.RefquadError, match=message):
        check("0.5 1", **options)


def test_the_json_report():
    assert json.loads(check("x w\n0 0.1667\n0.5 0.6677\n1 0.1667", s=3).to_json()) == {
        "format": "refquad-check",
        "version": 1,
        "passed": False,
        "s": 3,
        "rows": 3,
        "d": 1,
        "cell": "cube",
        "node_digits": None,
        "weight_digits": 4,
        "degree": -1,
        "failure": {"monomial": "1", "error": "1.0e-3"},
        "regular_for_s": 3,
        "point_set": "grid",
        "exact_weights": ["1/6", "2/3", "1/6"],
        "exact_weights_rounded": False,
        "wrong": [
            {
                "row": 2,
                "line": 3,
                "column": "weight",
                "given": "0.6677",
                "expected": "2/3",
                "expected_rounded": "0.6667",
                "error": "1.0e-3",
                "uncertainty": None,
            }
        ],
        "notes": [],
        "candidates": [],
        "convention": None,
        "holds_to_digits": None,
        "bounds": [["0", "1"]],
        "normalized": False,
        "barycentric": False,
    }


@pytest.mark.parametrize(
    ("text", "s"),
    [
        ("0 0.1666666666666667\n0.5 0.66666667\n1 0.1666666666666667", 3),
        ("0.25 0.25 0.25\n0.25 0.75 0.25\n0.75 0.25 0.25\n0.75 0.75 0.253", 2),
        ("0.125 0.25\n0.375 0.25\n0.625 0.25\n0.878 0.25", 2),
    ],
)
def test_a_typo_does_not_hide_by_lowering_the_precision(text, s):
    assert check(text, s=s).passed is False


def test_short_exact_nodes_do_not_blur_a_long_table():
    text = written({"s": 4, "d": 2, "shift": ("0.123456789", "0.87654321")}, 16)
    assert check(text, s=4).passed
    assert not check(text.replace("0.6049382716666667", "0.6049382716966667", 1), s=4).passed


@pytest.mark.parametrize("weights", [("-27/48", "25/48"), ("-0.28125", "0.26041767")])
def test_a_symmetric_fault_is_not_blamed_on_the_centroid(weights):
    centre, outer = weights
    rows = [
        ("1/3", "1/3", centre),
        *((*x, outer) for x in [("1/5", "1/5"), ("3/5", "1/5"), ("1/5", "3/5")]),
    ]
    report = check(rows, s=4, cell="simplex")
    assert (report.passed, report.wrong) == (False, [])


def test_a_wrong_gauss_node_is_named():
    report = check("0.2113248654 0.5\n0.7886761346 0.5", s=4)
    assert report.passed is False
    assert (places(report), report.wrong[0].expected) == ([(2, "x1")], "0.7886751346")


def test_a_report_is_false_when_it_fails():
    assert not rq.check_table(([0, 1], [0.5, 0.7]), s=2)
    assert not rq.check_table(([0, 1], [0.5, 0.7]))
    assert rq.check_table(([0, 1], [0.5, 0.5]), s=2)
    assert rq.check_table(([0, 1], [0.5, 0.5]))
    assert "FAIL" in repr(rq.check_table(([0, 1], [0.5, 0.5]), s=3))


def test_a_small_exact_weight_is_not_shown_as_0():
    report = check(written({"s": 4, "d": 3, "nodes": "leja"}, 3))
    assert [report.exact_weights[row - 1] for row in (2, 5, 11)] == ["-0.0113"] * 3


def test_a_gauss_rule_beyond_the_order_of_our_own_tables():
    nodes, weights = np.polynomial.legendre.leggauss(256)
    report = rq.check_table((nodes, weights), s=512, bounds=(-1, 1))
    assert (report.passed, report.degree) == (True, 511)
    nodes[100] += 1e-6
    assert places(rq.check_table((nodes, weights), bounds=(-1, 1))) == [(101, "x1")]


@pytest.mark.parametrize("text", ["0.9 nan", "x,w\nInf,0.9", "0.9 0.1 ?"])
def test_the_entry_that_spoils_the_only_row_is_named(text):
    with pytest.raises(rq.RefquadError, match=r"line \d: '(nan|Inf|\?)' is not a number"):
        check(text)


def test_no_other_bounds_are_advised_for_a_sum_that_rounding_accounts_for():
    nodes, weights = rq.weight_table(6, 2).to_numpy()
    rounded = [float(f"{weight:.3g}") for weight in weights]
    assert abs(sum(rounded) - 1) > 0.05
    assert not any("right sum" in note for note in rq.check_table((nodes, rounded)).notes)

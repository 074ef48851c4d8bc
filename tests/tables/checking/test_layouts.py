"""Tables without a header, in which the degree tells rows from labels."""

import numpy as np
import pytest

import refquad as rq
from tests.tables.rules import RULES

LOBATTO = "0,1\n3.31671843,5\n8.68328157,5\n12,1\n"  # 6 -+ 6/sqrt(5) on [0, 12]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "rule.txt"


@pytest.mark.parametrize(
    ("text", "bounds", "degree"),
    [
        (LOBATTO, (0, 12), 5),
        ("0,1\n2.6666667,3\n", (0, 4), 2),
        ("4,1\n1.3333333,3.0\n", (0, 4), 2),
        ("0,1\n1.5,0\n2,1\n", (0, 2), 1),
    ],
)
def test_a_first_row_of_whole_numbers_that_the_rule_needs_is_a_row(path, text, bounds, degree):
    path.write_text(text)
    report = rq.check_table(path, s=degree + 1, bounds=bounds)
    assert (report.passed, report.rows, report.degree) == (True, text.count("\n"), degree)


def test_a_typo_below_such_a_row_is_located(path):
    path.write_text(LOBATTO.replace("8.683", "8.638"))
    wrong = rq.check_table(path, s=6, bounds=(0, 12)).wrong
    assert [(entry.row, entry.column) for entry in wrong] == [(3, "x1")]


@pytest.mark.parametrize("first", ["0,1", "2,1", "3,1", "1,2"])
@pytest.mark.parametrize("weight", ["1.0", "0.5"])  # with 0.5, the row 0,1 makes up the volume
@pytest.mark.parametrize("s", [None, 2, 4])
def test_labels_and_counts_are_refused_by_their_line(path, first, weight, s):
    text = f"{first}\n-0.577350269,{weight}\n0.577350269,{weight}\n"
    path.write_text(text)
    with pytest.raises(rq.RefquadError, match=r"line 1 may be (column numbers|counts)"):
        rq.check_table(path, s=s, bounds=(-1, 1))
    path.write_text(f"x,w\n{text}")
    assert rq.check_table(path, bounds=(-1, 1)).rows == 3


@pytest.mark.parametrize("name", ["Gauss 2", "Gauss 10", "Gauss 3 x 3", "triangle 7"])
def test_a_correct_rule_in_another_layout_is_not_called_wrong(path, name):
    rule = RULES[name]
    table = np.column_stack([rule.nodes, rule.weights])
    numbered = np.column_stack([np.arange(len(table)), table])
    header = ",".join(map(str, range(table.shape[1])))
    for array, first, advice in [
        (table.T, "", "transpose it"),
        (numbered, "", "row numbers"),
        (table, header, "line 1 may be column numbers"),
    ]:
        np.savetxt(path, array, delimiter=",", header=first, comments="")
        with pytest.raises(rq.RefquadError, match=advice):
            rq.check_table(path, s=rule.s, cell=rule.cell)


def test_a_table_that_is_no_rule_in_any_layout_fails(path):
    path.write_text("0.0 0.31 0.27\n1.0 0.83 0.41\n")
    assert rq.check_table(path, s=2).passed is False


@pytest.mark.parametrize("s", [1, 2])
def test_a_table_that_passes_as_read_is_taken_as_read(path, s):
    path.write_text("0 0.211324865 0.5\n1 0.788675135 0.5\n")
    assert rq.check_table(path, s=s).passed

"""`refquad check`."""

import io
import json
import sys

import pytest

from refquad.cli.main import main

SIMPSON = "x,w\n-1,1/3\n0,4/3\n1,1/3\n"


@pytest.fixture
def refquad(capsys, tmp_path, monkeypatch):
    """Runs a command in a directory that holds simpson.csv: its status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "simpson.csv").write_text(SIMPSON)
    return lambda words: (main(words.split()), *capsys.readouterr())


@pytest.mark.parametrize(("claim", "status"), [("", 0), ("--s 2", 0), ("--s 4", 0), ("--s 5", 1)])
def test_s_makes_it_a_pass_or_a_fail(refquad, claim, status):
    result, output, _ = refquad(f"check simpson.csv --bounds -1:1 {claim}")
    assert (result, "Degree of exactness: 3" in output) == (status, True)


@pytest.mark.parametrize("digits", ["", "--digits 16"])
@pytest.mark.parametrize("name", ["t.csv", "t.txt", "t.json"])
def test_our_own_tables_are_read_back(refquad, name, digits):
    refquad(f"table --s 4 --d 3 --cell simplex -o {name} {digits}")
    assert refquad(f"check {name} --s 4 --cell simplex")[0] == 0
    assert refquad(f"check {name} --s 4")[0] == (0 if name == "t.json" else 1)


def test_the_row_with_one_wrong_digit_is_named(refquad, tmp_path):
    text = refquad("table --s 3 --d 2 --digits 16 --format csv")[1]
    (tmp_path / "t.csv").write_text(
        text.replace("0,1,0.1666666666666667", "0,1,0.1666666665666667")
    )
    status, output, _ = refquad("check t.csv --s 3")
    assert status == 1
    assert output.splitlines()[-3:] == [
        "Wrong entries: 1",
        "  row 3 (line 4): weight is 0.1666666665666667 and should be "
        "1/6 = 0.1666666666666667 (off by -1.0e-10)",
        "FAIL: not exact for total degree below s = 3",
    ]


def test_from_stdin_to_a_json_file(refquad, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(SIMPSON.encode())))
    assert refquad("check - --bounds -1:1 --format json -o report.json") == (0, "", "")
    report = json.loads((tmp_path / "report.json").read_text())
    assert (report["passed"], report["exact_weights"]) == (None, ["1/3", "4/3", "1/3"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("missing.csv", "'missing.csv': No such file"),
        ("simpson.csv --bounds -1", "one A:B for each axis"),
        ("simpson.csv --bounds 0:1:2", "one A:B for each axis"),
        ("simpson.csv -o no/report", "no directory"),
    ],
)
def test_bad_input_is_status_2(refquad, words, message):
    status, output, errors = refquad(f"check {words}")
    assert (status, output, message in errors) == (2, "", True)


@pytest.mark.parametrize("weights", ["1/3\n4/3\n1/3\n", "i,w\n1,1/3\n2,4/3\n3,1/3", "1/3 4/3 1/3"])
@pytest.mark.parametrize("nodes", ["-1\n0\n1\n", "x\n-1\n0\n1\n", "[-1, 0, 1]", "-1 0 1"])
def test_weights_in_a_file_of_their_own(refquad, tmp_path, nodes, weights):
    (tmp_path / "x").write_text(nodes)
    (tmp_path / "w").write_text(weights)
    assert refquad("check x --weights w --bounds -1:1 --s 4")[0] == 0


def test_a_wrong_weight_has_the_line_of_its_own_file(refquad, tmp_path):
    (tmp_path / "x").write_text("-1\n0\n1\n")
    (tmp_path / "w").write_text("# Simpson\n\n1/3\n4/3\n2/3\n")
    assert "row 3 (line 5): weight is 2/3" in refquad("check x --weights w --bounds -1:1")[1]
    assert "--weights FILE" in refquad("check x")[2]
    assert "weights of its own" in refquad("check simpson.csv --weights w")[2]


def test_a_barycentric_table_with_the_weights_first(refquad, tmp_path):
    rows = "1/3 0 1/2 1/2\n1/3 1/2 0 1/2\n1/3 1/2 1/2 0\n"
    (tmp_path / "t").write_text("weight alpha beta gamma\n" + rows)
    assert refquad("check t")[1].splitlines()[0].endswith("2 with --barycentric --normalized")
    assert refquad("check t --barycentric --normalized --s 3")[0] == 0


def test_one_pair_of_bounds_serves_all_axes(refquad):
    refquad("table --s 3 --d 2 --bounds -1:1 -o t.csv")
    assert refquad("check t.csv --bounds -1:1 --s 3")[0] == 0


@pytest.mark.parametrize(
    ("weights", "status", "message"),
    [
        ("w,remark\n1/6,checked\n2/3,checked\n1/6,checked\n", 0, ""),
        ("w\nNaN\n2/3\n1/6\n", 2, "line 2: 'NaN' is not a number"),
        ("NaN\n2/3\n1/6\n", 2, "3 nodes and 2 weights"),
    ],
)
def test_untidy_files_of_weights(refquad, tmp_path, weights, status, message):
    (tmp_path / "x").write_text("0 0.5\n0.5 0.5\n1 0.5\n")
    (tmp_path / "w").write_text(weights)
    result, _, errors = refquad("check x --weights w --s 2")
    assert (result, message in errors) == (status, True)

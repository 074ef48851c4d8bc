import json
import math

import pytest

import refquad as rq
from refquad.cli.main import main


def as_json(capsys, *words):
    assert main(["integrate", *words, "--seed", "1", "--format", "json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_the_main_job(capsys):
    assert (
        main(
            ["integrate", "exp(15*x-5*y)", "--bounds", "0:1", "0:1", "--n", "100000", "--seed", "1"]
        )
        == 0
    )
    lines = dict(line.split("  ", 1) for line in capsys.readouterr().out.splitlines())
    assert float(lines["value"]) == pytest.approx(math.expm1(15) * -math.expm1(-5) / 75, rel=1e-11)
    assert lines["confidence"].endswith("estimated")


@pytest.mark.parametrize(
    ("words", "integral"),
    [
        (["x^2", "--bounds", "-1:1"], 2 / 3),
        (["-x^2", "--bounds", "-1:-2"], 7 / 3),
        (["x y", "--bounds", "0:1", "-.5:1/2", "--n", "1e3"], 0),
        (["x y", "--bounds=-1:0", "--bounds", "0:2"], -1),
        (["cos(x)", "--bounds", "-pi/2:π/2", "--tol", "1e-9"], 2),
        (["r sin(θ)", "--bounds", "0:1", "0:pi", "--variables", "r,θ", "--s", "6"], 1),
        (["exp(x)", "--bounds", "0:1", "--n", "500", "--certify", "--delta", "1e-9"], math.e - 1),
    ],
)
def test_options(capsys, words, integral):
    document = as_json(capsys, *words)
    assert document["value"] == pytest.approx(integral, abs=1e-9)
    assert document["certified"] == ("--certify" in words)
    assert (document["format"], document["version"]) == ("refquad-integral", 1)


def test_json_holds_vectors_complex_numbers_and_unbounded_intervals(capsys):
    document = as_json(capsys, "[I, x < 1e-12]", "--bounds", "0:1", "--n", "100")
    assert document["value"] == [{"real": 0, "imag": 1}, {"real": 0, "imag": 0}]
    assert document["interval"][1][1] == {"real": None, "imag": None}


def test_workers_give_the_librarys_result(capsys):
    document = as_json(
        capsys, "abs(x - y)", "--bounds", "0:1", "0:1", "--n", "2e6", "--workers", "2"
    )
    assert document["value"] == rq.integrate("abs(x - y)", [(0, 1)] * 2, n=2e6, rng=1).value


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["a*x", "--bounds", "0:1"], "unknown symbol 'a'"),
        (["x", "--bounds", "0:nan"], "real number"),
        (["x", "--bounds", "-inf:0", "--certify"], "infinite range"),
        (["x", "--bounds", "0", "1"], "A:B"),
        (["x", "--bounds", "0:1", "--n", "2.5"], "whole number"),
        (["x", "--bounds", "0:1", "--seed", "-1"], "--seed must be"),
        (["x", "--bounds", "0:1", "--workers", "0"], "--workers must be"),
        (["1/x", "--bounds", "0:1", "--certify"], "cannot be bounded"),
    ],
)
def test_bad_input_has_status_2_and_leaves_the_output_file(capsys, tmp_path, words, message):
    output = tmp_path / "result.txt"
    output.write_text("kept")
    assert main(["integrate", *words, "-o", str(output)]) == 2
    assert message in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kept"]


def test_a_note_is_printed_on_stderr_and_kept_in_the_document(capsys):
    assert main(["integrate", "x < 1e-12", "--bounds", "0:1", "--seed=1", "--format=json"]) == 0
    out, err = capsys.readouterr()
    assert err == f"refquad: warning: {json.loads(out)['note']}\n"

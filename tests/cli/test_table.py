"""`refquad table`."""

import json
import os
import signal
import subprocess
import sys
import time

import pytest

from refquad.cli.main import main
from refquad.tables.writing.formats import EXTENSIONS

COMMAND = [sys.executable, "-m", "refquad", "table"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals")


@pytest.fixture
def table(capsys, tmp_path, monkeypatch):
    """Runs the subcommand in an empty directory, and gives its status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    return lambda words: (main(["table", *words.split()]), *capsys.readouterr())


def weights(table, words):
    return " ".join(json.loads(table(f"{words} --format json")[1])["weights"])


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("--s 3 --d 2", "1/3 -1/3 1/6 -1/3 1 1/6"),
        ("--s 5 --d 1", "7/90 16/45 2/15 16/45 7/90"),
        ("--s 3 --d 1 --digits 4", "0.1667 0.6667 0.1667"),
        ("--s 2 --d 2 --shift 1/3,3/4", "1/12 1/4 2/3"),
        ("--s 2 --d 2 --shift (1/3, 0.75)", "1/12 1/4 2/3"),
        ("--s 2 --d 1 --shift symbolic", "xi1 1 - xi1"),
        ("--s 2 --d 1 --nodes Leja", "1/2 1/2"),
        ("--s 3 --d 2 --cell simplex", "0 1/6 0 1/6 1/6 0"),
        ("--s 4 --d 2 --cell simplex", "1/60 3/80 3/80 1/60 3/80 9/40 3/80 3/80 3/80 1/60"),
    ],
)
def test_known_weights(table, words, expected):
    assert weights(table, words) == expected


def test_nodes_from_a_file_are_exact_as_typed(table, tmp_path):
    (tmp_path / "nodes.csv").write_text("X\n0,1\n1\n", encoding="utf-16")
    assert weights(table, "--s 2 --d 1 --nodes nodes.csv") == "5/9 4/9"
    status, _, message = table("--s 2 --d 3 --nodes nodes.csv")
    assert (status, "nodes.csv" in message) == (2, True)


def test_a_written_table_serves_as_nodes(table):
    table("--s 3 --d 2 --shift 1/3,3/4 -o first.csv")
    assert weights(table, "--s 3 --d 2 --nodes first.csv") == weights(
        table, "--s 3 --d 2 --shift 1/3,3/4"
    )


@pytest.mark.parametrize("name", sorted(set(EXTENSIONS) - {"npz"}))
def test_the_format_follows_the_extension_unless_it_is_given(table, tmp_path, name):
    words = "--s 2 --d 2 --cell simplex"
    path = tmp_path / f"out{EXTENSIONS[name][0].upper()}"
    assert table(f"{words} -o {path.name}")[:2] == (0, "")
    assert path.read_text() == table(f"{words} --format {name}")[1]
    table(f"{words} -o {path.name} --format csv")
    assert path.read_text().startswith("x1,x2,weight\n")


def test_csv_states_the_amplification_on_stderr(table):
    assert table("--s 3 --d 2 --format csv")[2] == "Amplification (the sum of |w|): 2.33333.\n"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--s 0 --d 2", "s must be a whole number"),
        ("--s 50 --d 50", "past the limit"),
        ("--s 2 --d 2 --digits 0", "digits must be"),
        ("--s 2 --d 2 --shift 1/3", "d = 2 coordinates"),
        ("--s 2 --d 2 --shift -1/3,0", "unit cube"),
        ("--s 2 --d 2 --shift symbolic --format rust", "give the shift a value"),
        ("--s 2 --d 2 --nodes chebyshev", "grid, leja or a file"),
        ("--s 2 --d 2 --nodes " + "long" * 100, "grid, leja or a file"),
        ("--s 1 --d 200 --cell simplex --format c", "out of range for a double"),
    ],
    ids=range(9),
)
def test_a_refusal_leaves_the_old_file(table, tmp_path, words, message):
    (tmp_path / "out").write_text("old")
    status, output, errors = table(f"{words} -o out")
    assert (status, output, message in errors) == (2, "", True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@posix
def test_a_closed_pipe_leaves_no_traceback():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "--s", "8", "--d", "8"], **pipes) as process:
        assert process.stdout.readline().startswith(b"# refquad table")
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


@posix
def test_ctrl_c_leaves_the_old_file(tmp_path):
    (tmp_path / "out.csv").write_text("old")
    with subprocess.Popen(
        [*COMMAND, "--s", "12", "--d", "12", "-o", tmp_path / "out.csv"],
        stderr=subprocess.PIPE,
        # A test run in the background would hand down an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while len(list(tmp_path.iterdir())) == 1 and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(signal.SIGINT)
        assert (process.stderr.read(), process.wait()) == (b"refquad: interrupted\n", 130)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_bounds_and_a_name(table):
    assert weights(table, "--s 3 --d 1 --bounds -1:1") == "1/3 4/3 1/3"
    assert "simpson_weights[SIMPSON_N]" in table("--s 3 --d 1 --format c --name simpson")[1]


def test_a_misleading_extension_gets_a_warning(table, tmp_path):
    status, _, errors = table("--s 3 --d 1 -o t.xlsx")
    assert (status, errors.startswith("refquad: warning: 't.xlsx' holds plain text")) == (0, True)
    assert (tmp_path / "t.xlsx").read_text() == table("--s 3 --d 1")[1]

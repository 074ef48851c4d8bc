"""`refquad experiment`."""

import csv
import io
import sys
from pathlib import Path

import pytest

from refquad.cli.main import main


@pytest.fixture
def experiment(capsys, tmp_path, monkeypatch):
    """Runs the subcommand in an empty directory, and gives its status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    return lambda words: (main(["experiment", *words.split()]), *capsys.readouterr())


def rules_in(text):
    return sorted(
        {(r["method"], int(r["m"]), int(r["n"])) for r in csv.DictReader(io.StringIO(text))}
    )


def test_rates_runs_the_rules_of_section_4(experiment):
    status, data, summary = experiment("rates --runs 2 -o -")
    sizes = [1, 2, 4, 8, 16, 32, 64]
    assert (status, summary.split()[0], len(data.splitlines())) == (0, "method", 1 + 2 * 20)
    assert rules_in(data) == [
        *(("CV", m, 6 * m * m) for m in sizes),
        *(("CV+MoM", m, 3 * m * m + 3 * m * m // 11 * 11) for m in sizes[1:]),
        *(("SCV", m, 6 * m * m) for m in sizes),
    ]


def test_tails_gives_both_rules_one_budget(experiment):
    _, data, summary = experiment("tails --runs 1000 -o -")
    assert rules_in(data) == [("SCV", 12, 288), ("median of SCV", 4, 288)]
    assert summary.splitlines()[0].split()[-2:] == ["delta=0.1", "delta=0.01"]


def test_shifts_shows_the_heavier_tail_of_the_shared_shift(experiment):
    """Of 100,000 runs, 1.0% and 0.07% lay beyond. At those shares a false alarm is below 1e-5."""
    status, summary, _ = experiment("shifts --runs 4000 --beyond 0.0006 -o shifts.svg")
    shared, own = (float(row.split("%")[0].split()[-1]) for row in summary.splitlines()[1:])
    assert status == 0
    assert own < 0.35 < shared
    assert "shift's witness" in Path("shifts.svg").read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--s 1", "node cancels"),
        ("--d 2", "s < d/p"),
        ("--delta 0.1", "too large"),
        ("--integral 1", "leave out"),
    ],
)
def test_shifts_refuses_a_witness_that_does_not_exist(experiment, words, message):
    status, _, error = experiment(f"shifts {words}")
    assert (status, message in error) == (2, True)


def test_shifts_takes_any_formula(experiment):
    data = experiment("shifts x^3 --d 1 --m 5 --runs 3 -o -")[1]
    assert rules_in(data) == [("own shifts", 5, 20), ("shared shift", 5, 20)]


def test_the_papers_thresholds_go_with_its_function_only(experiment):
    assert ">2.5" in experiment("histogram --runs 10")[1]
    assert ">" not in experiment("histogram gaussian --runs 10")[1]
    assert "100.00%" in experiment("histogram --s 1 -x^2 --d 1 --runs 10 --beyond 0")[1]


def test_the_data_depend_on_the_seed_and_not_on_the_workers(experiment):
    words = "histogram exp(x*y*z) --s 3 --d 3 --m 2 --nodes leja --runs 50 -o -"
    data = experiment(words)[1]
    assert data == experiment(f"{words} --workers 2")[1] != experiment(f"{words} --seed 1")[1]


def test_each_output_gets_its_format(experiment, tmp_path):
    pytest.importorskip("matplotlib")
    starts = {"a.csv": b"method,", "a.PNG": b"\x89PNG", "a.svg": b"<?xml", "a.pdf": b"%PDF"}
    assert experiment(f"tails --runs 20 -o {' -o '.join(starts)}")[0] == 0
    for name, start in starts.items():
        assert (tmp_path / name).read_bytes().startswith(start)


def test_a_histogram_shows_the_law_or_says_why_not(experiment, tmp_path):
    pytest.importorskip("matplotlib")
    words = "--s 1 --d 1 --m 2 --runs 20 -o a.svg"
    assert experiment(f"histogram x {words}")[::2] == (0, "")
    assert "error law" in (tmp_path / "a.svg").read_text()
    status, _, message = experiment(f"histogram 1/sqrt(x) --integral 2 {words}")
    assert (status, "shows no error law: f cannot be bounded" in message) == (0, True)
    assert "error law" not in (tmp_path / "a.svg").read_text()


def test_without_matplotlib_the_extra_is_named_and_data_still_work(experiment, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    status, _, message = experiment("tails -o a.png")
    assert (status, 'pip install ".[plot]"' in message) == (2, True)
    assert experiment("tails --runs 2 -o a.csv")[0] == 0


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("rates -o a.jpg", "end it in .csv"),
        ("rates -o no/a.csv", "no directory"),
        ("rates --runs 1", "at least 2"),
        ("rates --runs 1e30", "past the limit"),
        ("rates --seed -1", "the seed must be"),
        ("histogram --m 0", "m must be"),
        ("histogram --beyond 1e999", "--beyond takes"),
        ("histogram singular", "not finite"),
        ("histogram __import__('os')", "__import__"),
    ],
)
def test_a_refusal_writes_nothing(experiment, tmp_path, words, message):
    status, output, errors = experiment(f"{words} -o data.csv")
    assert (status, output, list(tmp_path.iterdir())) == (2, "", [])
    assert message in errors

"""`refquad law`."""

import json
import re
import sys
from fractions import Fraction

import pytest

import refquad as rq
from refquad.cli.main import main
from refquad.experiments import laws

UNIFORM = "x --d 1 --m 1 --method stratified"  # the error is uniform on [-1/2, 1/2]


@pytest.fixture
def law(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda words: (main(["law", *words.split()]), *capsys.readouterr())


def test_the_text_is_rounded_outward(law):
    words = f"{UNIFORM} --delta 1/3 0.1 --beyond 0.2"
    status, text, errors = law(words)
    (exact,) = json.loads(law(f"{words} --format json")[1])["laws"]
    printed = [tuple(map(Fraction, ends)) for ends in re.findall(r"\[(.*), (.*)\]", text)]
    rows = zip(printed, exact["quantiles"] + exact["tails"], (1 / 3, 0.45, 0.6), strict=True)
    for (low, high), found, true in rows:
        assert low <= found["lower"] < true < found["upper"] <= high < 1.01 * low
    assert (status, errors) == (0, "")


def test_the_json_format(law, tmp_path):
    (tmp_path / "nodes.csv").write_text("1/4\n3/4\n")
    words = "t^2 --variables t --s 2 --d 1 --m 2 --nodes nodes.csv --method CVMoM,stratified"
    status, text, _ = law(f"{words} --k 3 --samples 2 --median 3 --delta 0.1 --beyond 9 -o a.json")
    document = json.loads((tmp_path / "a.json").read_text())
    first, second = document.pop("laws")
    assert document == {"format": "refquad-law", "version": 1, "f": "t^2"}
    inner = {"method": "CVMoM", "s": 2, "d": 1, "m": 2, "nodes": [["1/4"], ["3/4"]], "k": 3}
    assert first["rule"] == {"method": "Median", "k": 3, "rule": inner}
    assert second["rule"]["rule"] == {"method": "Stratified", "d": 1, "m": 2, "samples": 2}
    assert (list(first), first["n"], second["n"]) == (["rule", "n", "quantiles", "tails"], 21, 12)
    assert [list(row) for row in first["quantiles"]] == [["delta", "lower", "upper"]]
    assert first["tails"] == [{"eps": 9, "lower": 0, "upper": 0}]
    assert (status, "median of CV+MoM" in text) == (0, True)


def test_a_dash_gets_the_json_alone(law):
    assert len(json.loads(law(f"{UNIFORM} -o -")[1])["laws"][0]["quantiles"]) == 5


def test_a_figure(law, tmp_path):
    pytest.importorskip("matplotlib")
    assert law("gaussian --s 2 --d 1 --m 1 -o a.svg")[0] == 0
    assert "SCV, m = 1, n = 4" in (tmp_path / "a.svg").read_text()


def test_a_terminal_gets_progress_bars(law, monkeypatch):
    labels = []
    tqdm = pytest.importorskip("tqdm")
    real = tqdm.tqdm
    monkeypatch.setattr(tqdm, "tqdm", lambda *a, **k: labels.append(k["desc"]) or real(*a, **k))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert law(UNIFORM)[0] == 0
    assert {"enclosing", "counting", "convolving"} <= set(labels)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (f"{UNIFORM} -o a.csv", "end it in .json"),
        (f"{UNIFORM} --s 2", "does not take --s"),
        (f"{UNIFORM} --delta 1", "strictly between"),
        (f"{UNIFORM} --delta 1e-999", "a double holds"),
        (f"{UNIFORM} --beyond -1", "--beyond takes"),
        (f"{UNIFORM} --median 0", "--median must be"),
        ("x --d 1 --m 1", "needs the order --s"),
        ("x --s 2 --d 1 --m 1 --method scv,mc", "--method takes"),
        ("x --s 2 --d 2 --m 100", "past the limit on the cells"),
        ("x --s 1 --d 1 --m 1 --delta 0.99999999999999999999", "up to 1 - 1e-15"),
        ("singular --s 1 --d 2 --m 2", "cannot be bounded"),
    ],
)
def test_a_refusal_writes_nothing(law, tmp_path, words, message):
    status, output, errors = law(f"{words} -o law.json")
    assert (status, output, list(tmp_path.iterdir())) == (2, "", [])
    assert message in errors


@pytest.mark.parametrize(
    ("words", "shift"), [("--shift x", True), ("x --shift", True), ("--shift cells x", "cells")]
)
def test_the_shift_may_stand_before_the_formula(law, monkeypatch, words, shift):
    rules, plain = [], laws.error_law("x", rq.Stratified(1, 1))
    monkeypatch.setattr(laws, "error_law", lambda f, rule, **_: rules.append((f, rule)) or plain)
    assert law(f"{words} --s 2 --d 1 --m 1")[0] == 0
    assert rules == [("x", rq.SCV(2, 1, 1, shift=shift))]

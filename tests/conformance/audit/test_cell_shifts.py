"""The audit of shift="cells". Each pass has a false-alarm rate of at most 1e-6."""

import dataclasses
import sys

import numpy as np
import pytest

import refquad as rq
from refquad.cli.main import main
from tests.conformance.audit.candidates import Batched, stratified


def own_shifts(s=2, d=2, m=3, change=lambda xi, u: xi, **options):
    def shift(rng, u):
        return change(rng.random((m**d, 1, d)), u)

    return Batched(s, d, m, shifted=True, shift=shift, **options)


def audited(candidate, s=2, d=2, m=3, shift="cells", **options):
    return rq.audit(candidate, rq.SCV(s, d, m, shift=shift), seeds=200, **options)


@pytest.mark.parametrize(
    "sizes", [(2, 2, 3), (4, 1, 5), (3, 3, 2), (2, 2, 1), (1, 2, 3), (1, 1, 1)]
)
def test_a_correct_program_passes(sizes):
    report = audited(own_shifts(*sizes), *sizes)
    assert report.passed, report
    assert "Idle" not in str(report)


@pytest.mark.parametrize("s", [1, 2])
def test_it_passes_in_single_precision_on_a_box_and_without_a_seed(s):
    single, plain = own_shifts(s, 1, 4, dtype=np.float32), own_shifts(s, 2, 2)
    rng = np.random.default_rng(0)

    def on_box(f, seed):
        return 4 * plain(lambda x: f(1 + 2 * x), seed)

    assert audited(single, s, 1, 4, dtype="float32").passed
    assert audited(on_box, s, 2, 2, bounds=[(1, 3)] * 2).passed
    assert audited(lambda f, _: plain(f, rng.integers(2**60)), s, 2, 2, seeded=False).passed


@pytest.mark.parametrize("s", [1, 2])
def test_a_warm_up_with_shifts_of_its_own_is_no_fault(s):
    plain = own_shifts(s, 2, 2)
    report = audited(lambda f, seed: [plain(f, [seed, 1]), plain(f, seed)][1], s, 2, 2)
    assert report.passed, report
    assert "Idle" in str(report)


def test_idle_nodes_in_a_mixed_order_get_no_verdict():
    plain = own_shifts(2, 2, 3)

    def sorted_points(f, seed):
        points = []
        for own in ([seed, 1], seed):
            plain(lambda x: points.extend(x.reshape(2, -1).T.tolist()) or 0 * x[0], own)
        f(np.transpose(sorted(points)))
        return plain(f, seed)

    with pytest.raises(rq.RefquadError, match="no verdict: cells hold several sets"):
        audited(sorted_points)


@pytest.mark.parametrize("s", [1, 2, 3])
def test_the_two_kinds_of_shift_are_told_apart(s):
    (finding,) = audited(Batched(s, shifted=True), s).findings
    assert (finding.check, "shift=True" in finding.cause) == ("shift", True)
    (finding,) = audited(own_shifts(s), s, shift=True).findings
    assert (finding.check, 'shift="cells"' in finding.cause) == ("shift", True)


def latin(xi, _):
    return (xi.argsort(axis=0).argsort(axis=0) + xi[::-1] * 1e3 % 1) / len(xi)


def first_shift_in_the_solve(f, seed):
    """Each cell's values are taken as if they lay at the first cell's nodes."""
    candidate, values = own_shifts(3), []
    candidate(lambda x: values.append(f(x)) or values[-1], seed)
    wrong = dataclasses.replace(candidate, move=lambda nodes, xi: (nodes + xi[:1]) / 2)
    return wrong(lambda _: values.pop(0), seed)


FAULTS = {
    "no shift": (Batched(), "shift", "not shifted"),
    "one for each row": (
        own_shifts(change=lambda xi, _: xi[:3].repeat(3, axis=0)),
        "shift-independence",
        "cells share a shift",
    ),
    "the cell's first sample": (
        own_shifts(change=lambda _, u: u[:, :1]),
        "shift-independence",
        "tied to a sample",
    ),
    "squared": (own_shifts(change=lambda xi, _: xi**2), "shift", "not uniform"),
    "a Latin hypercube": (own_shifts(change=latin), "shift-independence", "another shift"),
    "a random walk": (
        own_shifts(
            change=lambda xi, _: (
                (xi[:1] + (xi * (np.arange(9) > 0)[:, None, None] / 2).cumsum(axis=0)) % 1
            )
        ),
        "shift-independence",
        "another shift",
    ),
    "other nodes": (own_shifts(move=lambda x, xi: (x + 2 * xi) / 3), "nodes", "(x + xi) / 2"),
}


@pytest.mark.parametrize(("candidate", "check", "cause"), FAULTS.values(), ids=FAULTS)
def test_a_fault_is_named(candidate, check, cause):
    finding = audited(candidate).findings[0]
    assert (finding.check, cause in finding.cause) == (check, True), finding


def test_a_solve_with_the_wrong_cells_shift_is_not_exact():
    assert audited(first_shift_in_the_solve, s=3).findings[0].check == "exactness"


def test_shifts_that_were_not_claimed_and_nodes_that_are_missing():
    assert 'shift="cells"' in audited(own_shifts(), shift=False).findings[0].cause
    assert "Stratified" in audited(stratified(2, 3), s=1).findings[0].cause


PROGRAM = """
import random, sys
def f(x):
    print("eval", repr(x), flush=True)
    return float(input())
for line in sys.stdin:
    _, seed, _, _, m, shift = line.split()
    rng, m, total = random.Random(seed), int(m), 0
    xi = rng.random()
    for i in range(m):
        xi = rng.random() if shift == "2" else xi
        slope = 2 * (f((i + (1 + xi) / 2) / m) - f((i + xi / 2) / m))
        total += sum(f((i + u) / m) - slope * (u - 0.5) for u in (rng.random(), rng.random())) / 2
    print("result", repr(total / m), flush=True)
"""


@pytest.mark.parametrize(("words", "shown"), [(["cells", "--"], "'cells'"), ([], "True")])
def test_the_command_tells_the_program_the_kind_of_shift(words, shown, tmp_path, capsys):
    (tmp_path / "scv.py").write_text(PROGRAM)
    options = ["--s", "2", "--d", "1", "--m", "3", "--seeds", "100", "--shift", *words]
    assert main(["audit", *options, sys.executable, str(tmp_path / "scv.py")]) == 0
    assert f"shift={shown}," in capsys.readouterr().out

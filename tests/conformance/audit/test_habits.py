"""Idle points, boxes and missing seeds. Each pass is wrong with probability 1e-6 at most."""

import math

import numpy as np
import pytest

import refquad as rq
from refquad.conformance.audit import auditing
from refquad.conformance.audit.recording import idle_points, recorder
from refquad.conformance.audit.value import probes
from tests.conformance.audit import habits
from tests.conformance.audit.candidates import (
    Batched,
    classical,
    in_cube_coordinates,
    on_tensor_grid,
    pointwise,
    stratified,
)
from tests.conformance.audit.faults import BROKEN, PLAIN, SHIFTED, UNBIASED, wrong
from tests.conformance.audit.habits import BOX, on_box, padded, unseeded, warmed_up

SMALL, SMALL_SHIFTED = rq.SCV(2, 2, 2), rq.SCV(2, 2, 2, shift=True)
LONE, MEDIAN = rq.SCV(1, 1, 1, shift=True, samples=3), rq.CVMoM(2, 2, 2, k=5)
SINGLE, UNSEEDED, POINT = {"dtype": np.float32}, {"seeded": False}, [0.3, 0.4]
small, small_shifted, lone = Batched(m=2), Batched(m=2, shifted=True), Batched(1, 1, 1, True, 3)
median = classical(2, 2, 2, 5)

WITH_IDLE_POINTS = {
    "warm-up": (warmed_up(small, POINT), SMALL, {}),
    "warm-up anywhere": (habits.warmed_up_anywhere(small, 2), SMALL, {}),
    "warm-up once": (habits.warmed_up_once(small, POINT), SMALL, {}),
    "warm-up like a lone node": (warmed_up(lone, 0.5), LONE, {}),
    "rehearsal, shifted": (habits.rehearsed(small_shifted), SMALL_SHIFTED, {}),
    "padding with NaN": (padded(small, np.nan), SMALL, {}),
    "padding outside": (padded(stratified(2, 3), -1), rq.Stratified(2, 3), {}),
    "random padding": (padded(small_shifted), SMALL_SHIFTED, {}),
    "padding, lone node": (padded(lone, size=4), LONE, {}),
    "padding, median": (padded(median), MEDIAN, {}),
    "padding, float32": (padded(Batched(3, 1, 20, **SINGLE)), rq.SCV(3, 1, 20), SINGLE),
    "tensor grid": (on_tensor_grid(3, 2, 2), rq.SCV(3, 2, 2), {}),
    "spare samples, sorted": (on_tensor_grid(2, 1, 2, spare=1), rq.SCV(2, 1, 2), {}),
    "centred": (habits.centred(Batched(3, 2, 2), POINT), rq.SCV(3, 2, 2), {}),
    "every habit": (habits.with_every_habit(small), SMALL, {"bounds": BOX}),
    "unseeded, shifted grid": (unseeded(on_tensor_grid(2, 2, 2, True)), SMALL_SHIFTED, UNSEEDED),
    "unseeded, median": (unseeded(padded(median)), MEDIAN, UNSEEDED),
    "unseeded, every habit": (
        unseeded(habits.with_every_habit(small_shifted)),
        SMALL_SHIFTED,
        {"bounds": BOX, **UNSEEDED},
    ),
}
WITHOUT = {
    "box": (on_box(Batched(3, 2, 3, True), BOX), rq.SCV(3, 2, 3, shift=True), {"bounds": BOX}),
    "reversed side": (
        on_box(stratified(1, 3), [(math.pi, 0.1)]),
        rq.Stratified(1, 3),
        {"bounds": ("pi", "1/10")},
    ),
    "box, float32": (
        on_box(Batched(m=2, **SINGLE), [(10.1, 10.8)] * 2, np.float32),
        SMALL,
        {"bounds": [(10.1, 10.8)] * 2, **SINGLE},
    ),
    "the box's coordinates": (
        in_cube_coordinates(3, 2, 2, start=100),
        rq.SCV(3, 2, 2),
        {"bounds": [(100, 101)] * 2},
    ),
    "unseeded": (unseeded(pointwise(3, 2, 2)), rq.SCV(3, 2, 2), UNSEEDED),
    "unseeded, lone node": (unseeded(lone), LONE, UNSEEDED),
    "unseeded, warm-up once": (unseeded(habits.warmed_up_once(small, POINT)), SMALL, UNSEEDED),
    "unseeded, 3 warm-ups": (unseeded(habits.warmed_up_once(small, POINT, 3)), SMALL, UNSEEDED),
}


@pytest.fixture
def brief(monkeypatch):
    """Fewer seeds and probes than a user may ask for. Every check is still made."""
    monkeypatch.setattr(auditing, "_LEAST_SEEDS", 32)
    monkeypatch.setattr(auditing, "_PROBED_SEEDS", 1)


@pytest.mark.parametrize("name", WITH_IDLE_POINTS | WITHOUT)
def test_correct_implementations_pass_with_a_note_on_any_idle_points(name):
    candidate, rule, options = (WITH_IDLE_POINTS | WITHOUT)[name]
    report = rq.audit(candidate, rule, seeds=100, **options)
    notes = " ".join(report.notes)
    assert report.passed, str(report)
    assert ("Idle points" in notes) == (name in WITH_IDLE_POINTS)
    assert ("reproducibility was not checked" in notes) == ("seeded" in options)
    assert ("box's own coordinates" in notes) == (name == "the box's coordinates")


@pytest.mark.usefixtures("brief")
def test_idle_points_are_listed_in_the_candidates_coordinates():
    report = rq.audit(warmed_up(on_box(small, BOX), [100.25, 7]), SMALL, seeds=32, bounds=BOX)
    assert "up to 1 in a run, such as (100.25, 7.0)." in report.notes[0]
    assert report.notes[1] == "The box is [100, 101] x [-1, 2]."


@pytest.fixture
def hasty(brief, monkeypatch):
    """Less patience too, to save time on wrong candidates."""
    monkeypatch.setattr(probes, "_ATTEMPTS", 2)
    monkeypatch.setattr(idle_points, "_PATIENCE_VALUES", 0)
    monkeypatch.setattr(recorder, "_SPARE_POINTS", 2**12)


# The faults that 32 seeds are too few for.
SEEDS = {
    **dict.fromkeys(["20 bits", "correlated axes", "shift near a sample", "clustered"], 64),
    **dict.fromkeys(["two cells related", "Latin across cells"], 64),
    **dict.fromkeys(["margins avoided", "one cell warped", "stratified CV"], 160),
    **dict.fromkeys(["squeezed samples", "seed + 1000 cell", "bell-shaped shift"], 240),
    "seeds related": 100,
    "wrong now and then": 300,
}


@pytest.mark.usefixtures("hasty")
@pytest.mark.parametrize("name", BROKEN | UNBIASED)
def test_every_wrong_implementation_fails_with_the_habits_too(name):
    """The verdict must not be due to the habits, so a fault of the draws is named as before."""
    candidate, rule, check, _ = wrong(name)
    seeds = SEEDS.get(name, 32)
    report = rq.audit(habits.with_every_habit(candidate), rule, seeds=seeds, bounds=BOX)
    assert not report
    if name in UNBIASED or check == "uniformity":
        assert report.findings[0].check.endswith(("uniformity", "shift", "independence"))


@pytest.mark.usefixtures("hasty")
@pytest.mark.parametrize(
    "name",
    [
        name
        for name, (_, _, check, _) in BROKEN.items()
        if check in ("nodes", "count", "cells", "value", "exactness", "linearity")
        and name != "never ends"
    ]
    + ["Latin hypercube", "one draw for all cells", "seed ignored", "half a shift"],
)
def test_wrong_implementations_fail_without_a_seed(name):
    candidate, rule, *_ = wrong(name)
    seeds = SEEDS.get(name, 64)
    assert not rq.audit(unseeded(warmed_up(candidate, POINT)), rule, seeds=seeds, seeded=False)


STRAYS = {
    "tiny weight": lambda f, result: result + 1e-9 * f(POINT),
    "cancelling pair": lambda f, result: result + f(POINT) - f([0.3, 0.41]),
    "only if negative": lambda f, result: result + min(f(POINT) + 2, 0),
    "only together": lambda f, result: result + max(min(f(POINT), f([0.3, 0.41])) - 2, 0),
    "as a factor": lambda f, result: result * (1 + 1e-3 * f(POINT)),
}


@pytest.mark.parametrize(
    ("name", "correct", "rule", "seeded"),
    [(name, small, SMALL, True) for name in STRAYS]
    + [("tiny weight", median, MEDIAN, True), ("tiny weight", small, SMALL, False)],
)
def test_a_stray_point_that_counts_is_shown_among_idle_ones(name, correct, rule, seeded):
    def candidate(f, seed):
        return STRAYS[name](f, padded(correct)(f, seed))

    (finding,) = rq.audit(
        candidate if seeded else unseeded(candidate), rule, seeded=seeded
    ).findings
    assert finding.check == "count"
    assert " (0.3, 0.4" in finding.observed


def test_unseeded_spare_samples_in_a_changing_order_get_no_verdict():
    with pytest.raises(rq.RefquadError, match=r"no verdict.*seed the candidate"):
        rq.audit(unseeded(on_tensor_grid(2, 1, 2, spare=1)), rq.SCV(2, 1, 2), seeded=False)


@pytest.mark.usefixtures("brief")
def test_unseeded_padding_that_is_now_and_then_shorter_is_not_blamed(monkeypatch):
    monkeypatch.setattr(idle_points, "_REPEATS", 6)  # so that short runs often find no match

    def candidate(f, seed):
        result = small(f, seed)
        f(np.random.default_rng([seed, 1]).random((2, 2 if seed % 10 == 0 else 3)))
        return result

    with pytest.raises(rq.RefquadError, match="order or number changes"):
        rq.audit(unseeded(candidate), SMALL, seeded=False)


def by_coordinates(f, seed):
    return small(lambda x: f(*x), seed)


class BatchTracer:
    """A stand-in for what jax.vmap passes."""

    def __array__(self, *_, **__):
        raise TypeError("The numpy.ndarray conversion method was called on a traced array")


def wrapping_errors(f, seed):
    try:
        return f(BatchTracer())
    except TypeError:
        raise RuntimeError("the callback failed") from None


FAR = [(100, 101), (0, 1)]
ADVICE = {
    "a box": (on_box(small, FAR), SMALL, {}, "[100, 101] x [0, 1], are for another box: give bou"),
    "a box, no nodes": (on_box(stratified(2, 2), FAR), rq.Stratified(2, 2), {}, "bounds="),
    "a box inside": (on_box(small, [(0, 0.7)] * 2), SMALL, {}, "bounds="),
    "a box mapped back": (
        lambda f, seed: on_box(Batched(), FAR)(lambda x: f((x.T - [100, 0]).T), seed),
        PLAIN,
        {},
        "bounds=",
    ),
    "no volume": (
        lambda f, seed: on_box(small, BOX)(f, seed) / 3,
        SMALL,
        {"bounds": BOX},
        "multiply it by the volume of the box, 3",
    ),
    "no seed": (unseeded(small), SMALL, {}, "seeded=False"),
    "no seed, padded": (unseeded(padded(small)), SMALL, {}, "seeded=False"),
    "s = 3 for 2": (Batched(3), PLAIN, {}, "those of s = 3"),
    "s = 3 for 2, on a grid": (on_tensor_grid(3, 2, 3), PLAIN, {}, "those of s = 3"),
    "s = 5 for 2, shifted": (Batched(5, shifted=True), SHIFTED, {}, "those of s = 5"),
    "s = 2 for 5": (Batched(2), rq.SCV(5, 2, 3), {}, "those of s = 2"),
    "s = 3 for 1": (Batched(3, 1, 2, True), rq.SCV(1, 1, 2, shift=True), {}, "those of s = 3"),
    "s = 3 for 2, median": (classical(3, 2, 2, 5), MEDIAN, {}, "those of s = 3"),
    "m = 4 for 2": (Batched(m=4), SMALL, {}, "those of m = 4"),
    "more samples": (Batched(samples=5), PLAIN, {}, "if 5 in each cell are meant"),
    "f(x, y)": (by_coordinates, SMALL, {}, "calling convention"),
    "candidate(f)": (lambda f: 0, SMALL, {}, "candidate(f, seed)"),
    "a tracer": (lambda f, seed: f(BatchTracer()), SMALL, {}, "tracer"),
    "a tracer's error, wrapped": (wrapping_errors, SMALL, {}, "tracer"),
    "symbols": (lambda f, seed: f(["x", "y"]), SMALL, {}, "real numbers"),
    "a library raises": (lambda f, seed: np.linalg.inv([[0]]), SMALL, {}, "(test_habits.py, line"),
}


@pytest.mark.parametrize("name", ADVICE)
def test_a_finding_names_what_would_fit(name):
    candidate, rule, options, advice = ADVICE[name]
    report = rq.audit(candidate, rule, **options)
    assert advice in report.findings[0].cause, str(report)


def test_a_wrong_volume_is_not_blamed_on_the_residual_term():
    report = rq.audit(lambda f, seed: -on_box(small, BOX)(f, seed), SMALL, bounds=BOX)
    assert [finding.check for finding in report.findings] == ["exactness"]


@pytest.mark.usefixtures("brief")
def test_a_candidate_may_try_calls_that_f_refuses():
    def candidate(f, seed):
        with pytest.raises(TypeError):
            f(BatchTracer())
        with pytest.raises(TypeError):
            f(0.5, 0.5)
        return small(f, seed)

    assert rq.audit(candidate, SMALL, seeds=32)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": [(0, 1)]}, "d = 2 axes"),
        ({"bounds": "0:1"}, "must be a list"),
        ({"bounds": ([0, 0], [1, 1])}, "not two corners"),
        ({"bounds": [(0, 1), (0, np.inf)]}, "finite real"),
        ({"bounds": [(0, 1), (0, "x")]}, "finite real"),
        ({"bounds": [(0, 1e200)] * 2}, "moderate size"),
        ({"bounds": [(1e15, 1e15 + 1)] * 2}, "nearer to the origin"),
        ({"seeded": "no"}, "True or False"),
    ],
)
def test_bad_options_are_refused_before_any_run(options, message):
    with pytest.raises(rq.RefquadError, match=message):
        rq.audit(lambda f, seed: pytest.fail("the candidate was run"), SMALL, **options)

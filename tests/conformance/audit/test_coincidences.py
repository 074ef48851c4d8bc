"""Chance must not get a correct candidate blamed, nor a habit get a wrong one excused.

Each pass is wrong with probability 1e-6 at most.
"""

import itertools

import numpy as np
import pytest

import refquad as rq
from refquad.conformance.audit.recording import idle_points
from refquad.conformance.audit.value import probes
from tests.conformance.audit.candidates import Batched, classical, on_tensor_grid
from tests.conformance.audit.habits import (
    on_box,
    padded,
    rehearsed,
    unseeded,
    warmed_up,
    warmed_up_once,
)

SINGLE = {"dtype": np.float32}
NEAR = 0.5 + 2**-21  # within rounding of a cell's middle node, and yet another point
HABITS = {
    "warm-up": lambda c: warmed_up(c, 0.3),
    "random warm-up": lambda c: warmed_up_near(c, 0.3),
    "warm-up once": lambda c: warmed_up_once(c, 0.3),
    "padding": lambda c: padded(c, size=7),
}


def warmed_up_near(candidate, point):
    return lambda f, seed: warmed_up(candidate, point + seed % 997 / 1e4)(f, seed)


def unlucky(is_unlucky, place):
    """A correct candidate. Some draws have a sample at this place of the cell that holds 0.3."""

    def draw(rng, shape, seed):
        u = rng.random(shape)
        if is_unlucky(seed):
            u[0, 0] = place
        return u

    return Batched(3, 1, 2, draw=draw, **SINGLE)


@pytest.mark.parametrize(("number", "place"), [(0, 0.5), (0, NEAR), (5, NEAR)])
@pytest.mark.parametrize("habit", HABITS)
def test_an_idle_point_is_not_taken_for_a_sample_that_fell_on_a_node(habit, number, place):
    seeds = {}
    candidate = unlucky(lambda seed: seeds.setdefault(seed, len(seeds)) == number, place)
    report = rq.audit(HABITS[habit](candidate), rq.SCV(3, 1, 2), seeds=100, **SINGLE)
    assert report.passed, str(report)
    assert "Runs set aside" in str(report)


@pytest.mark.parametrize(
    ("calls_hit", "point"), [([2], 0.3), (range(56, 72, 2), 0.3), (range(12, 40, 4), 0.7)]
)
def test_nor_is_it_in_an_unseeded_run_or_probe(calls_hit, point):
    calls = itertools.count()
    candidate = warmed_up_near(unlucky(lambda _: next(calls) in calls_hit, NEAR), point)
    report = rq.audit(unseeded(candidate), rq.SCV(3, 1, 2), seeds=100, seeded=False, **SINGLE)
    assert report.passed, str(report)


def test_nor_is_it_in_the_middle_of_a_large_rules_first_run(monkeypatch):
    """With no patience, 40 samples count as many."""
    monkeypatch.setattr(idle_points, "_PATIENCE_VALUES", 0)
    seeds = {}

    def draw(rng, shape, seed):
        u = rng.random(shape)
        if seeds.setdefault(seed, len(seeds)) == 0:
            u[0, 0] = 2**-22  # within rounding of a node
        return u

    def candidate(f, seed):
        first, second = np.random.default_rng([seed, 1]).random(2, np.float32)

        def with_spare_point(x):
            flat = x.ravel()
            if flat[-1] == 1:  # the nodes
                return f(x)
            return np.delete(f(np.insert(flat, 20, first / 20)), 20).reshape(x.shape[1:])

        result = Batched(2, 1, 20, draw=draw, **SINGLE)(with_spare_point, seed)
        f(second)
        return result

    report = rq.audit(candidate, rq.SCV(2, 1, 20), seeds=100, **SINGLE)
    assert report.passed, str(report)
    assert "Runs set aside" in str(report)


@pytest.mark.parametrize(("gap", "seeded"), [(0, True), (2**-16, False)])
def test_nodes_whose_weights_nearly_vanish_are_told_from_idle_ones(gap, seeded):
    """The weights of the two nodes are multiples of the mean of the samples, less 1/2."""

    def draw(rng, shape, seed):
        u = rng.random(shape)
        if seed % (12 if gap else 90) == 0:
            u[0, 1] = 1 - u[0, 0] + gap
        return u

    candidate = rehearsed(Batched(2, 1, 1, True, draw=draw, **SINGLE))
    rule, options = rq.SCV(2, 1, 1, shift=True), {"seeds": 100, "seeded": seeded, **SINGLE}
    report = rq.audit(candidate if seeded else unseeded(candidate), rule, **options)
    assert report.passed, str(report)


def test_nodes_that_never_have_a_weight_are_a_finding():
    def candidate(f, seed):
        rng = np.random.default_rng(seed)
        f((np.array([0, 1]) + rng.random()) / 2)
        return f(rng.random(2)).mean()

    report = rq.audit(rehearsed(candidate), rq.SCV(2, 1, 1, shift=True))
    assert report.findings[0].cause == "the interpolant is left out"


def test_an_idle_point_that_passes_for_the_node_of_order_one_is_not_tested_as_the_shift():
    rng = np.random.default_rng(8)

    def candidate(f, seed):
        f(rng.uniform(0.4, 0.45))
        return Batched(1, 1, 1, True)(f, seed)

    report = rq.audit(candidate, rq.SCV(1, 1, 1, shift=True), seeds=100)
    assert report.passed, str(report)


def test_probes_that_are_shorter_than_the_first_run_may_have_a_coincidence(monkeypatch):
    """The first run's extra point returns only now and then, and never in a probe."""
    monkeypatch.setattr(probes, "_ATTEMPTS", 2)
    calls, runs = itertools.count(), []
    correct = unlucky(lambda _: len(runs) % 3 == 0 and 20 < len(runs) < 60, NEAR)

    def candidate(f, seed):
        runs.append(seed)
        if next(calls) < 14:
            f(np.random.default_rng(seed).random())
        return correct(f, seed)

    report = rq.audit(unseeded(candidate), rq.SCV(3, 1, 2), seeds=100, seeded=False, **SINGLE)
    assert report.passed, str(report)


def test_spare_samples_in_changing_places_take_few_runs_to_find():
    report = rq.audit(on_tensor_grid(2, 1, 4, spare=1), rq.SCV(2, 1, 4), seeds=100)
    assert report.passed, str(report)
    assert report.runs < 100 * 8  # halving takes over 20 runs for each seed


@pytest.mark.parametrize("fault", [lambda f, q: q + 1e-9 * f(0.3), lambda f, q: f(0.3) * 0 + 2 * q])
def test_an_unseeded_warm_up_run_that_is_wrong_does_not_pass(fault):
    calls = itertools.count()

    def candidate(f, seed):
        result = Batched(2, 1, 2)(f, seed)
        return result if next(calls) else fault(f, result)

    with pytest.raises(rq.RefquadError, match="does not explain its result"):
        rq.audit(unseeded(candidate), rq.SCV(2, 1, 2), seeds=100, seeded=False)


@pytest.mark.parametrize("calls_a_tick", [30, 100])
def test_a_slow_clock_is_named_though_it_misleads_the_search_for_idle_points(calls_a_tick):
    calls = itertools.count()

    def seeded_by_a_clock(f, _):
        return padded(Batched(m=2))(f, next(calls) // calls_a_tick)

    try:
        text = " ".join(rq.audit(seeded_by_a_clock, rq.SCV(2, 2, 2), seeded=False).notes)
    except rq.RefquadError as refusal:
        text = str(refusal)
    assert "from the clock" in text


def test_groups_that_nearly_tie_do_not_make_a_sample_idle(monkeypatch):
    """With this tolerance, a single look meets a tie in about one run in twenty."""
    monkeypatch.setattr(idle_points, "constant_bound", lambda _: 0.01)

    def candidate(f, seed):
        def with_spare_point(x):
            if x.ndim > 2:
                return f(x)
            spare = np.random.default_rng([seed, 1]).random((1, 1))
            return np.delete(f(np.insert(x, [1 + seed % 2], spare, axis=1)), 1 + seed % 2)

        return classical(1, 1, 3, 3)(with_spare_point, seed)

    report = rq.audit(candidate, rq.CVMoM(1, 1, 3, k=3), seeds=100)
    assert report.passed, str(report)
    assert "Runs set aside" not in str(report)


def test_idle_points_do_not_hide_that_consecutive_calls_share_a_draw():
    calls = itertools.count()

    def seeded_by_a_clock(f, _):
        return padded(Batched(m=2))(f, next(calls) // 2)

    report = rq.audit(seeded_by_a_clock, rq.SCV(2, 2, 2), seeds=100, seeded=False)
    assert [finding.check for finding in report.findings] == ["seed-independence"]


@pytest.mark.parametrize("reused", [False, True])
def test_coarse_rounding_is_noted_and_does_not_hide_one_reused_number(reused):
    def draw(rng, shape, seed):
        u = rng.random(shape)
        if reused:
            u[-1, -1, 1] = u[0, 0, 0]
        return u

    box = [(1000, 1001), (0, 1)]
    candidate = on_box(Batched(m=2, draw=draw, **SINGLE), box, np.float32)
    report = rq.audit(candidate, rq.SCV(2, 2, 2), seeds=100, bounds=box, **SINGLE)
    assert [finding.check for finding in report.findings] == ["cell-independence"] * reused
    assert ("only the first 10 bits" in " ".join(report.notes)) != reused

"""Chance must not get a correct candidate blamed, nor a habit get a wrong one excused.

Each pass is wrong with probability 1e-6 at most.
"""

import itertools

import numpy as np
import pytest

import refquad as rq
from refquad.conformance.audit.recording import idle_points
from tests.conformance.audit.candidates import Batched, classical
from tests.conformance.audit.habits import on_box, padded, unseeded, warmed_up, warmed_up_once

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

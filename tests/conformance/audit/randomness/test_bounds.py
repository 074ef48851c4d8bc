"""The bounds behind the false-alarm rate."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import refquad as rq
from refquad.conformance.audit.randomness.draws import blank_draws, unreadable_chance
from refquad.conformance.audit.randomness.tail_bounds import (
    Noise,
    binomial_ranks,
    count_surprise,
    rare_event_surprise,
    worst_window,
)
from refquad.conformance.audit.randomness.uniformity import check_law
from refquad.conformance.audit.recording.recorder import Subject
from refquad.conformance.audit.recording.recover_draw import CoincidenceError, Reader
from refquad.conformance.claim import claim_of
from tests.conformance.audit.candidates import Batched

IDEAL = Noise(0, 0)


@pytest.mark.parametrize(("trials", "chance"), [(1, 0.5), (20, 0.5), (300, 1 / 64), (900, 0.25)])
def test_the_bounds_lie_above_the_exact_tails_and_close_to_them(trials, chance):
    law = stats.binom(trials, chance)
    counts = np.arange(trials + 1)
    below = np.logaddexp.accumulate(law.logpmf(counts))
    above = np.logaddexp.accumulate(law.logpmf(counts)[::-1])[::-1]
    exact = -np.where(counts > law.mean(), above, below)
    bounds = np.array([count_surprise(count, trials, chance, IDEAL) for count in counts.tolist()])
    assert (bounds <= exact + 1e-9).all()
    # The type of a sample has probability at least exp(-bound) / (trials + 1).
    assert (bounds >= exact - np.log(trials + 1) - 1e-9).all()
    rare = np.array([rare_event_surprise(count, law.mean()) for count in counts.tolist()])
    assert (rare <= -above + 1e-9).all()


def test_slack_and_doubt_excuse_what_they_cover_and_no_more():
    assert count_surprise(600, 1000, 0.5, IDEAL) > 20
    for noise in (Noise(0.1, 0), Noise(0, 0.1)):
        assert count_surprise(600, 1000, 0.5, noise) == pytest.approx(0, abs=1e-9)
        assert count_surprise(400, 1000, 0.5, noise) == pytest.approx(0, abs=1e-9)
        assert count_surprise(700, 1000, 0.5, noise) > 20


@pytest.mark.parametrize(("trials", "chance"), [(1, 0.5), (6, 0.25), (25_000, 0.5)])
def test_binomial_ranks_fill_the_step_of_the_distribution_function(trials, chance):
    rng = np.random.default_rng(0)
    counts = rng.binomial(trials, chance, 2000)
    ranks, law = binomial_ranks(counts, trials, chance, rng), stats.binom(trials, chance)
    assert (law.cdf(counts - 1) - 1e-8 <= ranks).all()
    assert (ranks <= law.cdf(counts) + 1e-8).all()
    assert stats.kstest(ranks, "uniform").pvalue > 1e-6


def test_the_worst_window_is_found_across_the_ends_of_the_interval():
    values = np.random.default_rng(0).random((4000, 3))
    values[:200, 2] = np.linspace(-0.03, 0.03, 200) % 1
    window = worst_window(values, IDEAL)
    assert (window.column, window.start, window.width) == (2, 31 / 32, 1 / 16)
    assert window.hits == (np.abs(values[:, 2] - 0.5) > 15 / 32).sum()
    assert window.surprise > 30


@pytest.mark.parametrize(
    ("rule", "bits"),
    [(rq.SCV(2, 2, 2, shift=True), 53), (rq.SCV(3, 1, 5, shift=True), 23), (rq.CV(2, 3, 2), 23)],
)
def test_right_draws_raise_no_more_alarms_than_the_rate_allows(rule, bits):
    """A simulation at the rate 0.05: 12 or more alarms in 40 have probability below 1e-6."""
    rng, blank = np.random.default_rng(0), blank_draws(claim_of(rule), range(300))
    alarms = 0
    for _ in range(40):
        samples, shifts = (
            rng.integers(2**bits, size=array.shape) / 2**bits
            for array in (blank.samples, blank.shifts)
        )
        draws = replace(blank, samples=samples, shifts=shifts, real=~blank.real)
        alarms += any(check_law(draws, 40, 0.05))
    assert alarms < 12


def test_unreadable_runs_are_no_more_frequent_than_their_bound():
    """A simulation; the binomial tail makes a false alarm rarer than 1e-6."""
    claim = claim_of(rq.SCV(3, 1, 60), np.float32)
    subject = Subject(Batched(3, 1, 60, dtype=np.float32), claim, "dn")
    reader, unreadable = Reader(subject), 0
    for seed in range(600):
        try:
            reader.read(subject.run(sum, seed))
        except CoincidenceError:
            unreadable += 1
    assert 0 < unreadable <= stats.binom.isf(1e-6, 600, unreadable_chance(claim, 23)) < 200

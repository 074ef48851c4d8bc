"""The NumPy path: blocks, seeds and the law of the draws."""

import math

import numpy as np
import pytest
from scipy import stats

import refquad as rq
from refquad.methods.classical import groups
from refquad.methods.sampling import blocks
from tests.textbook import TEST_FUNCTION

RULES = [
    rq.SCV(3, 2, 7),
    rq.SCV(2, 2, 9, shift=True),
    rq.SCV(2, 2, 2, shift=True, samples=1500),
    rq.CV(2, 2, 20),
    rq.CVMoM(2, 2, 20, k=3),
    rq.Stratified(2, 30),
    rq.Median(rq.SCV(2, 2, 3, shift=True), 3),
    rq.MeshSCV(2, [(0, 0), (1, 0), (0, 1), (2, 2)], [(0, 1, 2), (1, 2, 3)], 12),
]
F = "exp(2x - y) + I sin(5 x y)"


@pytest.mark.parametrize("rule", RULES, ids=str)
def test_a_seed_gives_the_same_run_streamed_or_stored_and_in_any_blocks(rule, monkeypatch):
    whole, repeated = rule.estimate(F, rng=7), rule.repeat(F, 4, rng=7)
    assert whole == rule.estimate(F, rule.draw(7))
    assert repeated[0] == pytest.approx(whole, rel=1e-14)
    assert len(set(repeated)) == 4
    monkeypatch.setattr(blocks, "_BLOCK_NUMBERS", 1)
    monkeypatch.setattr(blocks, "_BLOCKS_PER_TASK", 2)
    monkeypatch.setattr(groups, "COEFFICIENTS_HELD", 100)
    assert (
        rule.estimate(F, rng=7) == rule.estimate(F, rule.draw(7)) == pytest.approx(whole, rel=1e-14)
    )
    assert rule.repeat(F, 4, rng=7) == pytest.approx(repeated, rel=1e-14)


def test_rng_takes_what_numpy_takes():
    rule = RULES[0]
    same = [0, np.int64(0), np.random.default_rng(0), np.random.SeedSequence(0), np.random.PCG64(0)]
    assert len({rule.estimate(F, rng=rng) for rng in same}) == 1
    generator = np.random.Generator(np.random.MT19937(0))
    assert rule.estimate(F, rng=generator) != rule.estimate(F, rng=generator)
    assert rule.estimate(F) != rule.estimate(F)


def test_f_is_given_a_block_at_a_time():
    widths = []

    def f(x):
        widths.append(x.shape[1])
        return x[0]

    for rule in (rq.SCV(2, 2, 300), rq.CV(2, 2, 300), rq.SCV(2, 2, 1, samples=500_000)):
        rule.estimate(f, rng=0)
    assert max(widths) <= 2**17


@pytest.mark.parametrize("parts", [[1e16, 1.0, -1e16], [0.1] * 1000])
def test_the_sum_over_many_blocks_loses_nothing(parts):
    block = blocks.Block(range(1), range(1), range(1))
    total = blocks.sum_by_run(1, ((block, np.array([[part]])) for part in parts))
    assert total[0, 0] == math.fsum(parts)


def test_high_dimension():
    rule = rq.SCV(2, 100, 1, nodes="leja")
    assert rule.estimate(lambda x: x.sum(axis=0), rng=0) == pytest.approx(50, rel=1e-13)


def test_samples_and_shifts_are_uniform():
    # Two Kolmogorov-Smirnov tests at 1e-6 each: a false-alarm rate of 2e-6.
    draw = rq.Median(rq.SCV(2, 2, 2, shift=True), 2000).draw(0)
    for numbers in (draw.samples, draw.shift):
        assert stats.kstest(numbers.ravel(), "uniform").pvalue > 1e-6


@pytest.mark.parametrize(
    "rule",
    [rq.SCV(2, 2, 4), rq.SCV(2, 2, 4, shift=True), rq.CV(2, 2, 4), rq.Stratified(2, 4)],
    ids=str,
)
def test_repeated_runs_have_the_exact_mean_and_variance(rule):
    # Two comparisons at five standard errors: a false-alarm rate near 1e-6 for each rule.
    errors = rule.repeat(TEST_FUNCTION, 100_000) - 1
    variance = float(rule.variance(TEST_FUNCTION, digits=10))
    assert abs(errors.mean()) < 5 * math.sqrt(variance / errors.size)
    assert abs(np.mean(errors**2) - variance) < 5 * stats.sem(errors**2) < 0.1 * variance

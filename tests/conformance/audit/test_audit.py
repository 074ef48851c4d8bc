"""The audit's verdicts. Its seeds are fixed; each pass is wrong with probability 1e-6 at most."""

import json
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

import refquad as rq
from tests.conformance.audit.candidates import (
    Batched,
    Congruential,
    as_one_sorted_sum,
    classical,
    in_cube_coordinates,
    pointwise,
    simpson_in_fractions,
    stratified,
)
from tests.conformance.audit.faults import BROKEN, UNBIASED, wrong

OWN_NODES = [(0.1, 0.2), (0.9, 0.3), (0.4, 0.8)]
LEJA_NODES = np.array(rq.weight_table(3, 2, nodes="leja").nodes, float)
SINGLE = {"dtype": np.float32}
MINSTD = partial(Congruential, a=16807, c=0, modulus=2**31 - 1)


def interleaved_median(residuals):
    return np.median(residuals.reshape(-1, 5).mean(axis=0))


CORRECT = {
    "batched": (Batched(), rq.SCV(2, 2, 3), {}),
    "shifted": (Batched(3, 2, 2, True), rq.SCV(3, 2, 2, shift=True), {}),
    "tuples": (pointwise(3, 2, 3), rq.SCV(3, 2, 3), {}),
    "lists": (pointwise(4, 1, 3, list), rq.SCV(4, 1, 3), {}),
    "sorted rows": (as_one_sorted_sum(3, 2, 3), rq.SCV(3, 2, 3), {"layout": "nd"}),
    "sorted, shifted": (
        as_one_sorted_sum(2, 3, 2, True),
        rq.SCV(2, 3, 2, shift=True),
        {"layout": "nd"},
    ),
    "one sorted node": (
        as_one_sorted_sum(1, 2, 1, True),
        rq.SCV(1, 2, 1, shift=True),
        {"layout": "nd"},
    ),
    "one node": (Batched(1, 1, 1, True, 5), rq.SCV(1, 1, 1, shift=True, samples=5), {}),
    "s = 1": (Batched(1, 2, 3), rq.SCV(1, 2, 3), {}),
    "cube's coordinates": (in_cube_coordinates(4, 2, 3), rq.SCV(4, 2, 3), {}),
    "fractions": (simpson_in_fractions(3), rq.SCV(3, 1, 3), {}),
    "float32": (Batched(3, 2, 4, **SINGLE), rq.SCV(3, 2, 4), SINGLE),
    "float32, shifted": (Batched(3, 2, 3, True, **SINGLE), rq.SCV(3, 2, 3, shift=True), SINGLE),
    "leja": (Batched(3, 2, 2, nodes=LEJA_NODES), rq.SCV(3, 2, 2, nodes="leja"), {}),
    "own nodes": (
        Batched(shifted=True, nodes=OWN_NODES),
        rq.SCV(2, 2, 3, nodes=OWN_NODES, shift=True),
        {},
    ),
    "high order": (Batched(8, 2, 1), rq.SCV(8, 2, 1), {}),
    "seven axes": (Batched(2, 7, 1, samples=2), rq.SCV(2, 7, 1, samples=2), {}),
    "31 bits": (Batched(generator=MINSTD), rq.SCV(2, 2, 3), {}),
    "CV": (classical(2, 2, 3), rq.CV(2, 2, 3), {}),
    "CVMoM": (classical(2, 2, 4, 11), rq.CVMoM(2, 2, 4), {}),
    "even k": (classical(3, 1, 5, 4), rq.CVMoM(3, 1, 5, k=4), {}),
    "Stratified": (stratified(3, 2), rq.Stratified(3, 2), {}),
    "one sample": (stratified(1, 1), rq.Stratified(1, 1), {}),
}


@pytest.mark.parametrize("name", CORRECT)
def test_correct_implementations_pass(name):
    candidate, rule, options = CORRECT[name]
    report = rq.audit(candidate, rule, seeds=150, **options)
    assert report.passed, str(report)


@pytest.mark.parametrize(
    "rule",
    [
        rq.SCV(1, 1, 1, shift=True),
        rq.SCV(4, 2, 2, nodes="leja", shift=True, samples=3),
        rq.SCV(2, 2, 2, nodes=OWN_NODES),
        rq.CV(3, 1, 3),
        rq.CVMoM(2, 2, 3, k=4),
        rq.Stratified(2, 3, samples=2),
    ],
    ids=repr,
)
def test_our_own_rules_pass(rule):
    report = rq.audit(lambda f, seed: rule.estimate(f, rng=seed), rule, seeds=100)
    assert report.passed, str(report)


def test_the_default_audit_has_a_thousand_seeds():
    seeds, correct = set(), Batched(3, 2, 4)
    report = rq.audit(lambda f, seed: seeds.add(seed) or correct(f, seed), rq.SCV(3, 2, 4))
    assert report.passed, str(report)
    assert len(seeds) >= 1000
    assert all(type(seed) is int and 0 < seed < 2**31 - 1 for seed in seeds)


@pytest.mark.parametrize("name", BROKEN | UNBIASED)
def test_broken_implementations_fail_with_the_cause(name):
    candidate, rule, check, cause = wrong(name)
    report = rq.audit(candidate, rule, seeds=500)
    assert not report.passed
    assert report.findings[0].check == check, str(report)
    assert cause in report.findings[0].cause, str(report)


@pytest.mark.parametrize("name", ["antithetic", "Latin hypercube", "seed + cell", "fixed shift"])
def test_faults_that_a_convergence_plot_misses_are_unbiased(name):
    """Five standard errors: a false alarm has probability about 6e-7 each."""
    candidate = UNBIASED[name][0]
    results = [candidate(lambda x: np.exp(x[0] + x[1]), 100 * seed) for seed in range(300)]
    error = np.std(results) / np.sqrt(len(results))
    assert abs(np.mean(results) - (np.e - 1) ** 2) < 5 * error < 0.002 * (np.e - 1) ** 2


def test_the_seed_of_a_finding_reproduces_it():
    correct = Batched()
    report = rq.audit(lambda f, seed: correct(f, seed) + (seed % 50 == 7), rq.SCV(2, 2, 3))
    assert {finding.seed % 50 for finding in report.findings} == {7}


def test_interleaved_groups_pass_and_the_convention_is_stated():
    rule = rq.CVMoM(2, 2, 3, k=5)
    for average, convention in [(None, "consecutive"), (interleaved_median, "interleaved")]:
        report = rq.audit(classical(2, 2, 3, 5, average=average), rule, seeds=100)
        assert report.passed, str(report)
        assert convention in report.notes[0]


def test_a_generator_with_the_seed_for_its_state_passes_with_a_warning():
    for generator, warned in [(Congruential, True), (np.random.default_rng, False)]:
        report = rq.audit(Batched(m=2, generator=generator), rq.SCV(2, 2, 2), seeds=500)
        assert report.passed, str(report)
        assert any("hash the seed" in note for note in report.notes) == warned


def test_samples_that_rounding_puts_on_a_node_or_a_face_are_no_fault():
    def draw(rng, shape, seed):
        u = rng.random(shape)
        u[5, 0] = {3: 0.5, 4: 1 - 2.0**-24}.get(seed % 100, u[5, 0])
        return u

    report = rq.audit(Batched(3, 1, 20, draw=draw, **SINGLE), rq.SCV(3, 1, 20), seeds=200, **SINGLE)
    assert report.passed, str(report)
    assert "set aside" in str(report)


def test_threads_may_share_the_integrand_and_write_to_their_points():
    def candidate(f, seed):
        def value(point):
            y = f(point)
            point[:] = np.nan
            return y

        points = (np.arange(4) + np.random.default_rng(seed).random(4))[:, None] / 4
        return sum(pool.map(value, points)) / 4

    with ThreadPoolExecutor(2) as pool:
        assert rq.audit(candidate, rq.Stratified(1, 4), seeds=100).passed


def test_the_report_as_truth_value_text_and_json():
    candidate, rule, *_ = BROKEN["residual over n0 - 1"]
    report = rq.audit(candidate, rule)
    (finding,) = report.findings
    assert not report
    assert str(report).startswith(f"FAILED: {rule!r}")
    assert all(part in str(report) for part in ("1e-06", f"seed {finding.seed}", "observed: 1.5"))
    document = json.loads(report.to_json())
    assert (document["format"], document["version"]) == ("refquad-audit", 1)
    assert (document["passed"], document["false_alarm_rate"]) == (False, 1e-6)
    assert document["findings"] == [vars(finding)]
    assert finding.expected.startswith("1.0 +- ")


@pytest.mark.parametrize(("s", "dtype"), [(7, np.float32), (18, np.float64), (40, np.float64)])
def test_no_verdict_where_rounding_would_hide_a_wrong_weight(s, dtype):
    with pytest.raises(rq.RefquadError, match="no verdict"):
        rq.audit(Batched(s, 1, 1, dtype=dtype), rq.SCV(s, 1, 1), seeds=100, dtype=dtype)


@pytest.mark.parametrize(
    ("rule", "options", "message"),
    [
        ("SCV", {}, "rule must be"),
        (rq.Median(rq.SCV(2, 1, 1), 3), {}, "rule inside"),
        (rq.SCV(2, 2, 1000), {}, "smaller m"),
        (rq.SCV(10, 5, 1), {}, "nodes per cell"),
        (rq.SCV(3, 1, 4000), SINGLE, "cannot be told"),
        (rq.SCV(2, 2, 2), {"layout": "rows"}, "layout"),
        (rq.SCV(2, 2, 2), {"dtype": np.float16}, "dtype"),
        (rq.SCV(2, 2, 2), {"dtype": "quad"}, "dtype"),
        (rq.SCV(2, 2, 2), {"seeds": 5}, "at least 100"),
        (rq.SCV(2, 2, 2), {"seeds": 10**9}, "fewer seeds"),
    ],
)
def test_bad_arguments_are_refused_before_any_run(rule, options, message):
    with pytest.raises(rq.RefquadError, match=message):
        rq.audit(lambda f, seed: pytest.fail("the candidate was run"), rule, **options)


def test_swapped_arguments_are_refused():
    with pytest.raises(rq.RefquadError, match="candidate must be"):
        rq.audit(rq.SCV(2, 2, 3), Batched())

"""Section 4's histograms, on (30) with s = d = 2 and m = 4: enclosed, and from 10^5 runs."""

import math
from functools import cache

import numpy as np
import pytest
from scipy import stats

import refquad as rq
from proofs_checks.helpers import FALSE_ALARM, plausible_counts
from proofs_checks.statements import ENCLOSURE, STATISTICAL, checks

RUNS = 100_000
F = "75 exp(15 x1 - 5 x2) / ((exp(15) - 1) (1 - exp(-5)))"
RULES = {"CV": rq.CV(2, 2, 4), "CV+MoM": rq.CVMoM(2, 2, 4, k=11), "SCV": rq.SCV(2, 2, 4)}

# Recomputed: the bias and the standard deviation, to two places.
RECOMPUTED = {"CV": (0, 1.07), "CV+MoM": (1.54, 0.90), "SCV": (0, 0.50)}


@cache
def _law(method):
    return rq.error_law(F, RULES[method])


@cache
def _errors(method):
    return RULES[method].repeat(F, RUNS, rng=4) - 1


def _beyond(method, threshold):
    return int(np.sum(abs(_errors(method)) > threshold))


@checks("Section 4", by=STATISTICAL)
@pytest.mark.parametrize("method", RULES)
def test_the_recomputed_figures(method, finding):
    bias, deviation = RECOMPUTED[method]
    errors, counts = _errors(method), [_beyond(method, threshold) for threshold in (2.5, 2.9)]
    finding(
        f"{method} has bias {errors.mean():+.2f} and deviation {errors.std():.2f}; "
        f"{counts[0] / RUNS:.2%} of its errors pass 2.5, {counts[1] / RUNS:.2%} pass 2.9"
    )
    noise = stats.norm.isf(FALSE_ALARM / 2) * deviation / math.sqrt(RUNS)
    assert errors.mean() == pytest.approx(bias, abs=noise + (0.005 if bias else 0))
    spread = math.sqrt(stats.kurtosis(errors, fisher=False) - 1) / 2  # of a deviation, in those
    assert errors.std() == pytest.approx(deviation, abs=spread * noise + 0.005)
    for count, threshold in zip(counts, (2.5, 2.9), strict=True):
        share = _law(method).tail(threshold)
        assert count in plausible_counts(RUNS, share.lower, share.upper)


@checks("Section 4", by=ENCLOSURE)
def test_the_percentages_that_the_paper_quotes(finding):
    """Its "roughly 2%" and "approximately 1%" are read as rounded to whole percent."""
    quoted = [
        ("CV", "2.5", 0.015, 0.025),
        ("CV", "2.9", 0.01, 0.015),
        ("CV+MoM", "2.5", 0.005, 0.015),
    ]
    for method, threshold, least, most in quoted:
        share = _law(method).tail(threshold)
        low, high = math.floor(share.lower * 1e4) / 100, math.ceil(share.upper * 1e4) / 100
        finding(f"{method} errs beyond {threshold} with a probability of {low}% to {high}%")
        assert least < share < most
    assert _law("CV+MoM").cdf(0) < 0.1


@checks("Section 4", by=ENCLOSURE)
def test_scv_has_the_least_error_at_every_confidence():
    """No run of SCV can make the errors that Section 4 counts for the other two."""
    assert _law("SCV").tail("2.4").upper == 0
    for delta in (f"1e-{k}" for k in range(1, 13)):
        others = [_law(method).quantile(delta).lower for method in ("CV", "CV+MoM")]
        assert _law("SCV").quantile(delta) < 0.6 * min(others)
    assert _law("CV+MoM").quantile("0.01") < _law("CV").quantile("0.01").lower

"""Section 4's histograms: 10^5 runs of each method on (30), with s = d = 2 and m = 4."""

import math
from functools import cache

import numpy as np
import pytest
from scipy import stats

import refquad as rq
from proofs_checks.helpers import FALSE_ALARM, plausible_counts
from proofs_checks.statements import STATISTICAL, checks

RUNS = 100_000
F = "75 exp(15 x1 - 5 x2) / ((exp(15) - 1) (1 - exp(-5)))"
RULES = {"CV": rq.CV(2, 2, 4), "CV+MoM": rq.CVMoM(2, 2, 4, k=11), "SCV": rq.SCV(2, 2, 4)}

# Recomputed: the bias and the standard deviation to two places, and the range of the share of
# errors beyond 2.5 and beyond 2.9.
RECOMPUTED = {
    "CV": (0, 1.07, (0.020, 0.021), (0.0105, 0.0109)),
    "CV+MoM": (1.54, 0.90, (0.0062, 0.0065), (0.0045, 0.0055)),
    "SCV": (0, 0.50, (0, 1e-5), (0, 1e-5)),
}


@cache
def _errors(method):
    return RULES[method].repeat(F, RUNS, rng=4) - 1


def _beyond(method, threshold):
    return int(np.sum(abs(_errors(method)) > threshold))


@checks("Section 4", by=STATISTICAL)
@pytest.mark.parametrize("method", RULES)
def test_the_recomputed_figures(method, finding):
    bias, deviation, *shares = RECOMPUTED[method]
    errors, counts = _errors(method), [_beyond(method, threshold) for threshold in (2.5, 2.9)]
    finding(
        f"{method} has bias {errors.mean():+.2f} and deviation {errors.std():.2f}; "
        f"{counts[0] / RUNS:.2%} of its errors pass 2.5, {counts[1] / RUNS:.2%} pass 2.9"
    )
    noise = stats.norm.isf(FALSE_ALARM / 2) * deviation / math.sqrt(RUNS)
    assert errors.mean() == pytest.approx(bias, abs=noise + (0.005 if bias else 0))
    spread = math.sqrt(stats.kurtosis(errors, fisher=False) - 1) / 2  # of a deviation, in those
    assert errors.std() == pytest.approx(deviation, abs=spread * noise + 0.005)
    for count, share in zip(counts, shares, strict=True):
        assert count in plausible_counts(RUNS, *share)


@checks("Section 4", by=STATISTICAL)
def test_the_percentages_that_the_paper_quotes():
    """Its "roughly 2%" and "approximately 1%" are read as rounded to whole percent."""
    assert round(100 * _beyond("CV", 2.5) / RUNS) == 2
    assert round(100 * _beyond("CV+MoM", 2.5) / RUNS) == 1
    assert _beyond("CV", 2.9) in plausible_counts(RUNS, 0.01, 0.015)
    assert np.mean(_errors("CV+MoM") > 0) > 0.9
    assert _errors("SCV").std() < _errors("CV").std() / 2

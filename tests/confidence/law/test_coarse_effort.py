"""With next to no work every bound is strained, and the enclosures must still be true."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import refquad as rq
from proofs_checks.certified.laws import law_with
from refquad.confidence.law.search import FULL
from tests.confidence.law.test_closed_forms import CASES
from tests.formulas.strategies import formulas

STARVED = {
    "patches": FULL._replace(halvings=3, fineness=1e-2),
    "boxes": FULL._replace(halvings=50, boxes=12, fineness=1e-2),
    "lattices": FULL._replace(halvings=50, boxes=2**14, fineness=0.2, longest=16),
    "tails": FULL._replace(halvings=50, boxes=2**14, fineness=1e-2, negligible=1e-3),
}
RULES = [rq.SCV(2, 2, 2), rq.SCV(3, 2, 1, nodes="leja"), rq.CV(2, 2, 2), rq.Stratified(2, 2)]


@pytest.mark.parametrize("starved", STARVED)
@pytest.mark.parametrize("name", ["one uniform", "cells", "axes", "CV", "CV coins"])
def test_closed_forms(name, starved):
    f, rule, cdf = CASES[name]
    law = law_with(STARVED[starved], f, rule)
    for t in np.linspace(-1, 1, 41) * law.quantile("1e-9").upper:
        assert cdf(t) in law.cdf(t)


@settings(max_examples=25)
@given(formulas, st.sampled_from(RULES))
def test_random_formulas_against_differences_of_simulated_quantiles(formula, rule):
    """The errors are the estimates minus one unknown constant, which must fit at every point.

    Each of the 10 binomial bounds fails with a probability of 1e-9.
    """
    law = law_with(FULL._replace(halvings=100, boxes=2**16, fineness=5e-3), formula, rule)
    estimates = np.sort(rule.repeat(formula, 20_000, rng=0))
    reach, rounding = law.quantile("1e-6").upper, 1e-12 * (1 + abs(estimates).max())
    least, most = [], []
    for t in np.linspace(-0.4, 0.4, 5) * reach:
        chance, ends = law.cdf(t), np.concatenate([[-np.inf], estimates, [np.inf]])
        least.append(ends[max(int(stats.binom.ppf(1e-9, len(estimates), chance.lower)), 0)] - t)
        most.append(ends[int(stats.binom.isf(1e-9, len(estimates), chance.upper)) + 1] - t)
    assert max(least) <= min(most) + rounding

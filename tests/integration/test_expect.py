"""`expect`, against means that are known in closed form."""

import math
from statistics import NormalDist
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import refquad as rq

NORMAL = stats.norm()
PARETO = SimpleNamespace(ppf=lambda u: (1 - u) ** (-2 / 3), isf=lambda q: q ** (-2 / 3))


@pytest.mark.filterwarnings("ignore::refquad.RefquadWarning")
@pytest.mark.parametrize(
    ("f", "distributions", "mean", "accuracy"),
    [
        (np.exp, NORMAL, math.exp(0.5), 1e-12),
        (lambda x: math.exp(x), [NormalDist()], math.exp(0.5), 1e-5),
        ("x", lambda u: -math.log(1 - u), 1, 1e-6),
        ("1000000 + x^2 y", [stats.t(9), stats.gamma(3)], 1e6 + 27 / 7, 1e-4),
        ("x", PARETO, 3, 1e-10),
        ("exp(x + y)", [stats.uniform(0, 2), NORMAL], math.exp(0.5) * math.expm1(2) / 2, 1e-5),
        ("x y", [stats.beta(2, 5), stats.poisson(3)], 6 / 7, 1e-2),
        (lambda x: (x**2).sum(axis=0), [NORMAL] * 12, 12, 0.3),
    ],
)
def test_means(f, distributions, mean, accuracy):
    result = rq.expect(f, distributions, 4096, rng=0, delta=1e-4)
    assert result.interval[0] <= mean <= result.interval[1]
    assert abs(result.value - mean) < accuracy
    assert result.n <= 4096


def test_the_options_of_integrate():
    calls = []

    def f(x, a):
        calls.append(x.shape[1])
        return [np.exp(a * x[0]), x[1] ** 2]

    result = rq.expect(f, [NORMAL] * 2, rtol=1e-5, args=(2,), vectorized=True, rng=0)
    assert result.value == pytest.approx([math.exp(2), 1], rel=1e-5)
    assert result.n == sum(calls)
    call = rq.expect("max(z - 1, 0)", NORMAL, 5000, variables="z", adapt=True, rng=0)
    assert call.value == pytest.approx(NORMAL.pdf(1) - NORMAL.sf(1), abs=1e-9)


def test_a_mean_that_does_not_exist_gets_a_note():
    with pytest.warns(rq.RefquadWarning, match="may not hold"):
        rq.expect("abs(x)", stats.cauchy(), 4096, rng=0)


@pytest.mark.parametrize(
    "given",
    [[], [(0, 1)], "norm", stats.gamma, stats.norm(0, -1), stats.norm([0, 1]), lambda u: -u],
)
def test_what_is_no_distribution_is_refused(given):
    with pytest.raises(rq.RefquadError):
        rq.expect("x", given, 100)


@pytest.mark.parametrize("given", [NORMAL.cdf, stats.norm(5).pdf, stats.gaussian_kde([2, 3, 5])])
def test_a_density_or_a_distribution_function_is_not_taken_for_quantiles(given):
    with pytest.raises(rq.RefquadError, match="none of ppf"):
        rq.expect("x", [given], 100)


@pytest.mark.parametrize("option", [{"certify": True}, {"derivative_bound": 1, "s": 2}])
def test_nothing_is_certified(option):
    with pytest.raises(rq.RefquadError, match="no certified interval"):
        rq.expect("x", NORMAL, 100, **option)

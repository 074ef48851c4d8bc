"""Proved intervals for meshes, stratified sampling and shifted nodes."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import refquad as rq
from refquad.confidence import radius as search

TRIANGLE = [(0, 0), (1, 0), (0, 1)], [(0, 1, 2)]
SQUARE = [(0, 0), (1, 0), (0, 1), (1, 1)], [(0, 1, 3), (3, 2, 0)]
UNEVEN = [(0, 0), (1, 0), (0, 1), (5, 5), (2, 0)], [(0, 1, 2), (1, 2, 3), (0, 1, 4)]  # one is flat


@pytest.mark.parametrize(
    ("f", "rule", "integral", "width"),
    [
        ("exp(x + y)", rq.MeshSCV(3, *TRIANGLE, m=4), 1, 1e-4),
        ("sqrt(1 - x - y)", rq.MeshSCV(2, *TRIANGLE, m=5), 4 / 15, 5e-2),
        ("abs(x - y)", rq.MeshSCV(2, *SQUARE, m=2), 1 / 3, 1e-14),
        ("x^2 + y^2 < 1", rq.MeshSCV(1, *SQUARE, m=10), math.pi / 4, 0.1),
        ("sin(x + y)/(x + y)", rq.MeshSCV(3, *TRIANGLE, m=3), 1 - math.cos(1), 1e-4),
        ("7", rq.MeshSCV(1, *UNEVEN), 35, 1e-13),
        ("exp(x + y)", rq.Stratified(2, 10, samples=3), (math.e - 1) ** 2, 0.06),
        ("exp(x + y)", rq.SCV(3, 2, 6, shift=True), (math.e - 1) ** 2, 2e-3),
    ],
    ids=str,
)
def test_a_given_rule_is_certified(f, rule, integral, width):
    result = rq.integrate(f, rule, certify=True, rng=5)
    low, high = result.interval
    assert result.certified
    assert low <= integral <= high < low + width
    assert result.value == pytest.approx(
        rule.estimate(f, rng=5) if "/" not in f else integral, 1e-4
    )


def test_the_radius_on_unequal_simplices_against_the_exact_variance():
    f, rule = "x^2 - 3 x y", rq.MeshSCV(2, *UNEVEN, m=2, samples=5000)
    ratio = rq.certified_radius(f, rule, 0.01) / math.sqrt(rule.variance(f))
    assert 1 <= ratio / math.sqrt(2 * math.log(200)) < 1.02


@pytest.mark.parametrize("delta", [1e-2, 1e-9])
def test_stratified_sampling_against_the_binomial_law(delta):
    # Each of the 100 cells is a fair coin.
    found = rq.certified_radius("100x - floor(100x) < 1/2", rq.Stratified(1, 100, samples=4), delta)
    quantile = stats.binom.isf(delta / 2, 400, 0.5) / 400 - 0.5
    assert quantile <= found < 1.3 * quantile


@pytest.mark.parametrize("f", ["exp(x - y/3)", "abs(x - y^2/4)", "x + y < 3"])
def test_seeded_coverage_on_a_mesh(f):
    # A one-sided binomial test with a false-alarm rate of 1e-6. The reference errs by far less.
    rule, delta, runs = rq.MeshSCV(2, *UNEVEN, m=4), 0.05, 4000
    results = rule.repeat(f, runs, rng=0)
    errors, radius = abs(results - results.mean()), rq.certified_radius(f, rule, delta)
    test = stats.binomtest(np.sum(errors > radius), runs, delta, alternative="greater")
    assert test.pvalue > 1e-6
    assert radius < 10 * np.quantile(errors, 1 - delta)


def test_a_pole_on_a_mesh_is_refused_with_its_place():
    with pytest.raises(rq.RefquadError, match=r"cannot be bounded near \(1, 0\)"):
        rq.certified_radius("1/(1 - x + y)", rq.MeshSCV(2, *TRIANGLE), 0.01)


@pytest.mark.parametrize(
    ("rule", "limit"),
    [
        (rq.MeshSCV(1, *SQUARE, m=800), "the cells of a certified radius"),
        (rq.Stratified(3, 101), "the cells of a certified radius"),
        (rq.SCV(32, 2, 1), "the nodes per cell"),
        (rq.SCV(25, 2, 1, shift=True), "the terms of a Lagrange basis"),
    ],
    ids=repr,
)
def test_sizes_past_a_limit_are_refused_before_any_work(rule, limit, monkeypatch):
    monkeypatch.delattr(search, "CellSearch")
    with pytest.raises(rq.RefquadError, match=limit):
        rq.certified_radius("exp(x1)", rule, Fraction(1, 100))
    with pytest.raises(rq.RefquadError, match=limit):
        rq.integrate("exp(x1)", rule, certify=True)

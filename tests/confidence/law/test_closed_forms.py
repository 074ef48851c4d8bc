"""Laws that are known in closed form lie inside the enclosures, which are narrow."""

import math
from fractions import Fraction

import mpmath
import pytest

import refquad as rq

DELTAS = [10.0**-k for k in (1, 2, 4, 8, 12)]


def uniform_sum(count, width):
    """The distribution function of a centred sum of uniforms, by Irwin and Hall's formula."""

    def cdf(t):
        x = min(max(Fraction(t) / width + Fraction(count, 2), 0), count)
        terms = ((-1) ** j * math.comb(count, j) * (x - j) ** count for j in range(int(x) + 1))
        return sum(terms) / math.factorial(count)

    return cdf


def binomial_mean(count, p):
    """That of the mean of so many coins, minus p."""
    masses = [math.comb(count, j) * p**j * (1 - p) ** (count - j) for j in range(count + 1)]
    return lambda t: sum(masses[: max(math.floor((Fraction(t) + p) * count) + 1, 0)])


def odd_median(cdf, k):
    def median(t):
        p = cdf(t)
        return sum(math.comb(k, j) * p**j * (1 - p) ** (k - j) for j in range(k // 2 + 1, k + 1))

    return median


def true_tail(cdf, eps):
    return 1 - cdf(eps) + cdf(-Fraction(eps) - Fraction(1, 10**40))


THIRD = Fraction(1, 3)
CASES = {
    "one uniform": ("x", rq.Stratified(1, 1), uniform_sum(1, 1)),
    "cells": ("x", rq.Stratified(1, 7, samples=3), uniform_sum(21, Fraction(1, 147))),
    "axes": ("x - y", rq.SCV(1, 2, 2, shift=True, samples=5), uniform_sum(40, Fraction(1, 40))),
    "CV": ("x", rq.CV(1, 1, 30), uniform_sum(30, Fraction(1, 900))),
    "groups": ("x", rq.CVMoM(1, 1, 31, 5), odd_median(uniform_sum(6, Fraction(1, 186)), 5)),
    "coins": ("x < 1/3", rq.Stratified(1, 1, samples=200), binomial_mean(200, THIRD)),
    # f vanishes at every node, so g = 0.
    "CV coins": ("x < 1/120", rq.CV(1, 1, 40), binomial_mean(40, Fraction(1, 120))),
    "median of coins": (
        "x < 1/3",
        rq.Median(rq.Stratified(1, 1, samples=50), 7),
        odd_median(binomial_mean(50, THIRD), 7),
    ),
    "median of medians": (
        "x",
        rq.Median(rq.Median(rq.Stratified(1, 4), 3), 5),
        odd_median(odd_median(uniform_sum(4, Fraction(1, 16)), 3), 5),
    ),
    "median of two": ("x", rq.Median(rq.Stratified(1, 3), 2), uniform_sum(6, Fraction(1, 18))),
}


@pytest.mark.parametrize("name", CASES)
def test_the_law_lies_inside_down_to_1e_12(name):
    f, rule, cdf = CASES[name]
    law = rq.error_law(f, rule)
    for delta in DELTAS[:: 4 if name == "median of two" else 1]:
        e = law.quantile(delta)
        assert true_tail(cdf, e.upper) <= delta < true_tail(cdf, e.lower)
        assert e.upper < 1.05 * e.lower
        for t in (0.9 * e.lower, e.lower, float(e), e.upper, 1.1 * e.upper):
            assert true_tail(cdf, t) in law.tail(t)
            assert cdf(t) in law.cdf(t)
            assert cdf(-t) in law.cdf(-t)


def test_an_atom_counts_in_the_cdf_and_not_in_the_tail():
    law = rq.error_law("x < 1/4", rq.Stratified(1, 1))  # the error is 3/4 or -1/4
    assert Fraction(3, 4) in law.cdf("-1/4")
    assert Fraction(1, 4) in law.tail("1/4")
    assert law.tail("0.76").upper == 0
    assert 0.2499 < law.tail("1/2") < 0.2501


def test_a_hundred_million_samples():
    """At this size, Berry and Esseen put the law within 1e-4 of the normal one."""
    law = rq.error_law("x", rq.Stratified(1, 1, samples=10**8))
    for z in (-2, 0.5, 1):
        found = law.cdf(z / math.sqrt(12e8))
        assert found.lower - 1e-4 < mpmath.ncdf(z) < found.upper + 1e-4
        assert found.upper - found.lower < 0.02


@pytest.mark.parametrize("scale", ["1e-90", "1e100"])
def test_scale_and_offset_do_not_matter(scale):
    e = rq.error_law(f"{scale} (1e25 + x)", rq.Stratified(1, 1)).quantile("1/10")
    assert Fraction(9, 20) * Fraction(scale) in e
    assert e.upper < 1.01 * e.lower


def test_a_shift_mixes_the_laws():
    """For x^2, the residual is (x - c)^2 up to a constant, with c uniform on [1/4, 3/4]."""

    def cdf(t):
        def given(c):
            root = math.sqrt(max(t + c * c - c + 1 / 3, 0))
            return min(c + root, 1) - max(c - root, 0)

        return math.fsum(given(0.25 + (k + 0.5) / 4000) for k in range(2000)) / 2000

    law = rq.error_law("x^2", rq.SCV(2, 1, 1, shift=True, samples=1))
    for t in (-0.12, -0.05, 0.0, 0.1, 0.3, 0.4):
        found = law.cdf(t)
        assert cdf(t) in found
        assert found.upper - found.lower < 0.06


@pytest.mark.parametrize("t", ["-3/5", "-1/3", "-1/50", "0", "1/100"])
def test_the_longest_median(t):
    law = rq.error_law("x", rq.Median(rq.Stratified(1, 1), 1001))
    chance, found = odd_median(uniform_sum(1, 1), 1001)(Fraction(t)), law.cdf(t)
    assert 0.5 * chance <= found.lower <= chance <= found.upper <= 2 * chance

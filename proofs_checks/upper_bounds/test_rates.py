"""The rates in n of Theorems 2.1 and 2.3 and Remark 2.9, from exact variances and seeded runs."""

import math

import numpy as np
import pytest

import refquad as rq
from proofs_checks.helpers import coordinates, slope
from proofs_checks.statements import EXACT, STATISTICAL, checks
from refquad import theory


@checks("Theorem 2.1", "Theorem 2.3", by=EXACT)
@pytest.mark.parametrize(("s", "d"), [(1, 1), (4, 1), (1, 2), (2, 2), (3, 2), (1, 3), (2, 3)])
@pytest.mark.parametrize("shift", [False, True])
def test_the_variance_at_degree_s_is_exactly_a_power_of_m(s, d, shift):
    f = sum(k * x for k, x in enumerate(coordinates(d), start=1)) ** s
    exponent = 2 * d * theory.error_rate(s, d, 2).n_exponent
    scaled = {rq.SCV(s, d, m, shift=shift).variance(f) * m**exponent for m in (1, 2, 3, 100)}
    assert len(scaled) == 1
    assert scaled.pop() > 0


@checks("Theorem 2.1", by=EXACT)
@pytest.mark.parametrize("s", [1, 2, 3])
def test_the_variance_above_degree_s_approaches_that_power(s):
    """The slope between m and 2m is off by O(1/m), so the gap must keep halving."""
    f, expected = f"(1 + 2x + y)^{s + 2}", 2 * theory.error_rate(s, 2, "inf").n_exponent
    deviation = {m: float(rq.SCV(s, 2, m).variance(f)) ** 0.5 for m in (25, 50, 100)}
    coarse, fine = (abs(math.log2(deviation[m] / deviation[2 * m]) - expected) for m in (25, 50))
    assert fine < 0.6 * coarse < 0.01


def _kinked(x):
    return np.abs(x[0] - 1 / 3) ** (4 / 3)


def _singular(power):
    return lambda x: np.sum(x**2, axis=0) ** (-power / 2)


def _measured_exponent(rule_for, f, sizes):
    """Of n, in the interquartile range of 1,000 runs.

    That range has a relative standard error of about 4%. Over a factor of at least 256 in n the
    exponent's is 0.01, so a tolerance of 0.05 raises a false alarm about once in a million.
    """
    rules = [rule_for(m) for m in sizes]
    quartiles = [np.quantile(rule.repeat(f, 1000, rng=rule.m), (0.25, 0.75)) for rule in rules]
    return -slope([rule.n for rule in rules], [high - low for low, high in quartiles])


# f, (s, d, p) of the space whose edge it lies on, and the values of m.
HIGH = {
    "smooth": ("exp(x - y)", (2, 2, "inf"), (2, 8, 32)),
    "kink": ("abs(x - 1/3)", (2, 1, 1), (1, 16, 256)),
    "weak kink": (_kinked, (2, 1, "3/2"), (4, 64, 1024)),
}
LOW = {
    "p < 2": (_singular(0.5), (1, 2, "4/3"), (4, 16, 64)),
    "p < 2, s = 2": (_singular(0.5), (2, 3, "6/5"), (1, 3, 7)),
    "p > 2": (_singular(0.05), (1, 3, "20/7"), (3, 8, 20)),
}


def _check_rate(name, f, space, sizes, finding, *, order=None, shift=False):
    s, d, _ = space
    measured = _measured_exponent(lambda m: rq.SCV(order or s, d, m, shift=shift), f, sizes)
    expected = float(theory.error_rate(*space).n_exponent)
    finding(f"the measured exponent of n is {measured:.3f}, against {expected:.3f} ({name})")
    assert measured == pytest.approx(expected, abs=0.05)


@checks("Theorem 2.1", by=STATISTICAL)
@pytest.mark.parametrize("name", HIGH)
def test_rates_on_smooth_and_kinked_integrands(name, finding):
    _check_rate(name, *HIGH[name], finding)


@checks("Theorem 2.3", by=STATISTICAL)
@pytest.mark.parametrize("name", LOW)
def test_rates_on_singular_integrands(name, finding):
    _check_rate(name, *LOW[name], finding, shift=True)


@checks("Remark 2.9", by=STATISTICAL)
@pytest.mark.parametrize("name", ["kink", "weak kink"])
def test_the_rate_survives_a_degree_above_the_smoothness(name, finding):
    _check_rate(f"{name}, s = 4", *HIGH[name], finding, order=4)

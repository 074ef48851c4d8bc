"""Theorems 3.1 and 3.3: their witnesses, and the real rules failing on them."""

import itertools
import math
from collections import Counter
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy

import refquad as rq
from proofs_checks.helpers import at, plausible_counts, slope
from proofs_checks.signs import ascending, is_rounded_up
from proofs_checks.statements import EXACT, PRECISE, STATISTICAL, checks
from refquad import theory

R = sympy.Rational
SPACES = pytest.mark.parametrize(("s", "d", "p"), [(1, 2, 1), (2, 3, 1), (1, 3, 2), (1, 4, 3)])


def _outcomes(rule, seeds):
    """The linear rule that picks one of a few draws."""
    tables = [rule.quadrature(rule.draw(seed)) for seed in seeds]
    return [(R(1, len(tables)), table.nodes, table.weights) for table in tables]


FINITE_RULES = {
    "midpoint": [(1, [(R(1, 2), R(1, 2))], [1])],
    "close nodes that cancel": [
        (R(1, 3), [(R(9, 20), R(1, 2)), (R(451, 1000), R(1, 2))], [-1, 1]),
        (R(2, 3), [(R(9, 20), R(1, 2)), (R(9, 20), R(51, 100))], [R(1, 100), 5]),
    ],
    "three draws of shifted SCV": _outcomes(rq.SCV(2, 2, 2, shift=True), range(3)),
}


@checks("Theorem 3.1", by=EXACT)
@pytest.mark.parametrize("name", FINITE_RULES)
@pytest.mark.parametrize("delta", [R(1, 4), R(1, 10**6)])
def test_a_finite_rule_fails_on_its_witness(name, delta):
    """Whatever part of the bump lies in the cube, its integral there is between 0 and (27)."""
    outcomes = FINITE_RULES[name]
    witness = theory.linear_witness(1, 2, 1, outcomes, delta)
    f, failure = sympy.sympify(witness.bump), 0
    for probability, nodes, weights in outcomes:
        result = sum(w * at(f, node) for node, w in zip(nodes, weights, strict=True))
        if any(ascending(witness.error, x) for x in (result - witness.bump.integral(), -result)):
            failure += probability
    assert failure >= R(witness.probability) > delta
    assert witness.bump.norm() <= 1
    assert witness.error > 0


def _ball_volume(d):
    return math.pi ** (d / 2) / math.gamma(d / 2 + 1)


@checks("Theorem 3.1", by=STATISTICAL)
@pytest.mark.parametrize(("s", "d", "p"), [(1, 2, 1), (2, 3, 1), (1, 3, 2)])
def test_the_error_of_plain_monte_carlo_grows_like_the_stated_power_of_delta(s, d, p):
    """Its nodes have a density, and the worst bump is found by search, not by the proof's formula.

    With chance delta, one of the n samples lands within `reach` of the centre. That forces the
    error below. Without it, such an error takes two samples on the bump.
    """
    n, middle = 2, [R(1, 2)] * d
    rule = rq.SCV(1, d, 1, samples=n)  # the constant control variate cancels
    bumps = [theory.Bump(s, d, p, R(4, 5) ** k / 2, middle) for k in range(45)]
    shapes = [(float(f.sigma), float(f.height), float(f.integral())) for f in bumps]

    def forced_errors(delta):
        reach = ((1 - (1 - delta) ** (1 / n)) / _ball_volume(d)) ** (1 / d)
        return [
            top * max(1 - (reach / sigma) ** 2, 0) ** s / n - mass for sigma, top, mass in shapes
        ]

    deltas = np.geomspace(1e-3, 1e-8, 11)
    growth = -slope(deltas, [max(forced_errors(delta)) for delta in deltas])
    assert growth == pytest.approx(float(theory.error_rate(s, d, p).delta_exponent), abs=0.01)

    for delta, runs in ((1e-2, 100_000), (1e-3, 400_000)):
        errors = forced_errors(delta)
        sigma, _, mass = shapes[worst := np.argmax(errors)]
        failures = np.sum(abs(rule.repeat(bumps[worst], runs, rng=31) - mass) > errors[worst])
        assert failures in plausible_counts(runs, delta, delta + (_ball_volume(d) * sigma**d) ** 2)


@checks("Theorem 3.1", by=EXACT)
def test_some_ball_of_a_cover_holds_one_isolated_node_often_enough():
    """The pigeonhole step, with E7 and E8 mended, on 40 draws of stratified sampling."""
    outcomes, r0, rho = _outcomes(rq.Stratified(2, 2), range(40)), Fraction(3, 8), Fraction(1, 8)
    cover = list(itertools.product([Fraction(k, 12) for k in range(1, 12, 2)], repeat=2))

    def near(x, points, radius):
        return sum((x[0] - y[0]) ** 2 + (x[1] - y[1]) ** 2 < radius**2 for y in points)

    hits, isolated = Counter(), 0
    for _, nodes, _ in outcomes:
        points = [tuple(map(Fraction, node)) for node in nodes]
        lonely = [x for x in points if near(x, points, r0) == 1]
        isolated += len(lonely)
        for center in cover:
            if near(center, lonely, rho):
                hits[center] += 1
                assert near(center, points, 2 * rho) == 1
    assert 0 < isolated <= hits.total() <= len(cover) * max(hits.values())


@checks("Theorem 3.3", by=PRECISE)
@SPACES
@pytest.mark.parametrize(("m", "delta"), [(1, Fraction(1, 20_000)), (5, Fraction(1, 10**12))])
def test_the_witness_has_p1_p3_just_above_delta(s, d, p, m, delta):
    witness, n0 = theory.scv_witness(s, d, p, m, delta), math.comb(s + d - 1, d)
    bump = witness.bump
    assert bump.center == (R(1, 8 * m),) * d
    assert bump.sigma <= R(1, 8 * m)
    assert bump.norm() <= 1
    with mpmath.workdps(50):
        sigma, height, integral, failure = (
            mpmath.mpf(sympy.N(x, 50)) for x in (bump.sigma, bump.height, bump.integral(), delta)
        )
        volume = mpmath.pi ** (d / 2) / mpmath.gamma(d / 2 + 1)
        p1_p3 = (1 - 0.5**d) * (1 - (1 - volume * (m * sigma / 2) ** d) ** n0)
        error = 0.75**s * height / (n0 * m**d) - integral
        assert failure < witness.probability <= p1_p3 < failure * (1 + 1e-6)
        assert error * (1 - 1e-14) < witness.error <= error


@checks("Theorem 3.3", by=PRECISE)
@SPACES
def test_its_error_has_the_stated_powers_of_n_and_delta(s, d, p):
    deltas, sizes = (1e-8, 1e-12, 1e-16), (1, 10, 100)
    in_delta = slope(deltas, [theory.scv_witness(s, d, p, 2, delta).error for delta in deltas])
    errors = [theory.scv_witness(s, d, p, m, 1e-8).error for m in sizes]
    in_n = slope([rq.SCV(s, d, m).n for m in sizes], errors)
    assert in_delta == pytest.approx(-(1 / p - s / d), abs=1e-6)
    assert in_n == pytest.approx(-(s / d + 1 - 1 / p), abs=1e-6)


@checks("Theorem 3.3", by=EXACT)
@pytest.mark.parametrize("nodes", ["grid", "leja"])
def test_one_hit_and_a_shift_past_one_half_force_the_error(nodes):
    witness = theory.scv_witness(2, 3, 1, 2, "1/300")
    bump, rule = witness.bump, rq.SCV(2, 3, 2, nodes=nodes, shift=True)
    samples = [[(R(1, 2),) * 3] * 4 for _ in range(8)]
    samples[0][2] = (R(1, 8) + bump.sigma, R(1, 8), R(1, 8))  # on the edge of the inner ball
    for shift in ((R(1, 2), R(1, 4), R(1, 4)), (0, 0, 1)):  # the first puts a node nearest
        error = rule.exact(bump, rq.Draw(samples, shift)) - bump.integral()
        assert is_rounded_up(-witness.error, -error)


def _errors(rule, witness, runs):
    return abs(rule.repeat(witness.bump, runs, rng=33) - float(witness.bump.integral()))


@checks("Theorem 3.3", by=STATISTICAL)
@pytest.mark.parametrize(("s", "d", "m", "delta"), [(1, 2, 2, 0.005), (2, 3, 1, 0.003)])
def test_shifted_scv_does_fail_that_often(s, d, m, delta, finding):
    """To fail, it must put a sample on the bump, or a node, which has 2^d times the density."""
    witness, runs = theory.scv_witness(s, d, 1, m, delta), 400_000
    failures = np.sum(_errors(rq.SCV(s, d, m, shift=True), witness, runs) >= witness.error)
    finding(f"shifted SCV fails in {failures / runs:.3%} of runs for delta = {delta:.1%}, s = {s}")
    support = _ball_volume(d) * (m * witness.bump.sigma) ** d
    most = math.comb(s + d - 1, d) * (1 + 2**d) * support
    assert failures in plausible_counts(runs, witness.probability, most)
    assert failures > delta * runs


@checks("Remark 2.4", by=STATISTICAL)
def test_the_median_trick_tames_that_tail(finding):
    """For s = 1 a run fails exactly when its one sample in the corner cell hits the inner ball."""
    witness, runs = theory.scv_witness(1, 2, 1, 1, 0.009), 200_000
    rule, hit = rq.SCV(1, 2, 1, shift=True), witness.probability * 4 / 3
    alone, median = (
        np.sum(_errors(r, witness, runs) >= witness.error) for r in (rule, rq.Median(rule, 3))
    )
    finding(f"of {runs:,} runs on a witness, SCV fails in {alone:,} and a median of 3 in {median}")
    assert alone in plausible_counts(runs, hit)
    assert median in plausible_counts(runs, 3 * hit**2 * (1 - hit) + hit**3)

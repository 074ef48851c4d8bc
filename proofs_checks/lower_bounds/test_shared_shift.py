"""The gap of Remark 3.4 for s >= 2, in the steps of docs/mathematics/shared-shift.md."""

import itertools
import math

import numpy as np
import pytest
import sympy
from scipy import special

import refquad as rq
from proofs_checks.helpers import at, cells, coordinates, into, is_zero, plausible_counts
from proofs_checks.statements import EXACT, PRECISE, STATISTICAL, SYMBOLIC, checks
from refquad import theory

R = sympy.Rational


def _likeliest_shift(d):
    """The shift that puts the node (1, 0, .., 0) on the bump's centre."""
    return [R(1, 3)] + [R(2, 3)] * (d - 1)


def _basis_of_the_node(s, y):
    return math.prod(((s - 1) * y - k) / (k + 1) for k in range(s - 1))


def _ball_volume(d):
    return math.pi ** (d / 2) / math.gamma(d / 2 + 1)


@checks("Remark 3.4", by=SYMBOLIC)
@pytest.mark.parametrize(("s", "d"), [(2, 5), (3, 4), (4, 2)])
def test_the_basis_polynomial_of_the_node_depends_on_one_coordinate(s, d):
    number = list(rq.weight_table(s, d).nodes).index((1, *[0] * (d - 1)))
    basis = rq.lagrange_basis(s, d, shift="symbolic")[number]
    assert is_zero(basis - _basis_of_the_node(s, 2 * coordinates(d)[0] - coordinates(d, "xi")[0]))


@checks("Remark 3.4", by=SYMBOLIC)
def test_the_kurtosis_of_a_mean_and_cantellis_bound():
    """One more term keeps E S^4 = N mu4 + 3 N (N - 1) var^2, by the binomial theorem."""
    n, kurtosis, v = sympy.symbols("N kappa v", positive=True)
    fourth = n**2 * (3 + (kurtosis - 3) / n)
    assert sympy.expand(fourth.subs(n, 1) - kurtosis) == 0
    assert sympy.cancel(fourth.subs(n, n + 1) - (fourth + 6 * n + kurtosis)) == 0
    # Y has mean 1 and variance v. Markov's inequality for (1 - Y + u)^2 bounds P(Y <= 1/4).
    u = 4 * v / 3
    below = (v + u**2) / (R(3, 4) + u) ** 2
    assert sympy.cancel(1 - below - 9 / (16 * (v + 1) - 7)) == 0


@checks("Remark 3.4", by=EXACT)
@pytest.mark.parametrize(("s", "d", "delta"), [(2, 3, "0.0019"), (3, 4, "7e-4")])
def test_one_node_meets_the_bump_of_every_cell(s, d, delta):
    """For almost the widest bump, and shifts at the ends of the axes of their ball."""
    m = 2
    bumps = theory.shift_witness(s, d, 1, m, delta).bump
    f, tau, boxes = sympy.sympify(bumps), m * bumps.sigma, cells(d, m)
    assert R(9, 10) < 3 * (s - 1) * tau <= 1
    for axis, sign in itertools.product((0, d - 1), (-1, 1)):
        shift = _likeliest_shift(d)
        shift[axis] += sign * tau
        nodes = rq.weight_table(s, d, shift=shift).nodes
        for box in (boxes[0], boxes[5], boxes[-1]):
            values = [at(f, into(box, node)) for node in nodes]
            assert [value for value in values if value] == [R(3, 4) ** s * bumps.height]


@checks("Remark 3.4", by=PRECISE)
@pytest.mark.parametrize(("p", "m"), [(R(12, 5), 1), (R(12, 5), 3), (R(2), 4)])
def test_the_sum_of_bumps_nearly_fills_the_unit_ball(p, m):
    """The p-th powers of the norms add up, since the supports are disjoint."""
    bumps = theory.shift_witness(2, 5, p, m, 1e-15).bump
    single = theory.Bump(2, 5, p, bumps.sigma, bumps.center)
    share = float(bumps.height / single.height)
    norm = (m**5 * (share * float(single.norm())) ** p) ** (1 / p)
    assert 0.95 < norm <= 1  # c_0 also counts the lower derivatives, which a narrow bump loses
    assert float(bumps.norm()) == pytest.approx(float(norm), rel=1e-12)
    assert float(bumps.integral() / single.integral()) == pytest.approx(m**5 * share, rel=1e-12)


@checks("Remark 3.4", by=PRECISE)
@pytest.mark.parametrize(("s", "d", "p"), [(2, 3, 1), (2, 5, 2.25), (2, 9, 4), (3, 7, 2.25)])
def test_the_error_and_the_probability_are_those_of_the_note(s, d, p):
    """The moments come from Gauss's rule, and their extremes from a lattice of shifts."""
    m, n0, widest = 3, math.comb(s + d - 1, d), 1 / (3 * (s - 1))
    x, weights = special.roots_sh_legendre(2 * s)
    basis = _basis_of_the_node(
        s, 2 * x - np.linspace(1 / 3 - widest, 1 / 3 + widest, 2001)[:, None]
    )
    centred = basis - (basis @ weights)[:, None]

    def bump_norm(k):
        radial = d / 2 * special.beta(d / 2, k * s + 1)
        return (4 / 3) ** s * (_ball_volume(d) * radial * widest**d) ** (1 / k)

    deviation = np.sqrt(centred**2 @ weights) - bump_norm(2)
    kurtosis = max(
        (((centred**4 @ weights) ** 0.25 + bump_norm(4) + bump_norm(1)) / deviation) ** 4
    )
    chance = 9 / (16 * (3 + max(kurtosis - 3, 0) / n0) - 7)
    witness = theory.shift_witness(s, d, p, m, 1e-12)
    tau, height = float(m * witness.bump.sigma), float(witness.bump.height)
    error = 0.75**s * height * min(deviation) / (2 * math.sqrt(n0 * m**d))
    assert 0.97 < witness.error / error <= 1 + 1e-12
    assert 0.9 < witness.probability / (chance * _ball_volume(d) * tau**d) <= 1 + 1e-12
    assert witness.probability > 1e-12


@checks("Remark 3.4", by=STATISTICAL)
@pytest.mark.parametrize(("m", "runs"), [(1, 600), (2, 300), (3, 100)])
def test_the_real_rule_fails_when_the_shift_is_unlucky(m, runs, finding):
    """The shift is on the rim of its ball, where the node meets the least of the bump."""
    d, rng = 5, np.random.default_rng(m)
    rule, witness = rq.SCV(2, d, m, shift=True), theory.shift_witness(2, d, "12/5", m, 1e-6)
    tau, bumps = float(m * witness.bump.sigma), witness.bump
    centre, height = np.array(bumps.center, float) * m, float(bumps.height)

    def f(x):
        return (
            height
            * np.maximum(1 - ((np.transpose(x) * m % 1 - centre) ** 2).sum(-1) / tau**2, 0) ** 2
        )

    directions = rng.normal(size=(runs, d))
    shifts = np.array(_likeliest_shift(d), float)
    shifts = shifts + tau * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    draws = (rq.Draw(rng.random((m**d, rule.samples, d)), shift=shift) for shift in shifts)
    errors = np.array([rule.estimate(f, draw) for draw in draws]) - float(bumps.integral())
    failures = np.count_nonzero(abs(errors) >= witness.error)
    promised = witness.probability / (_ball_volume(d) * tau**d)
    # By the central limit theorem, about 65% of such errors exceed 0.45 standard deviations.
    assert failures >= plausible_counts(runs, promised).start
    assert failures in plausible_counts(runs, 0.6, 0.7)
    finding(f"m = {m}: {failures / runs:.0%} of unlucky shifts fail; {promised:.0%} are promised")


@checks("Remark 3.4", "Theorem 2.3", by=PRECISE)
@pytest.mark.parametrize(("s", "d", "p"), [(2, 5, R(12, 5)), (2, 9, 4), (3, 7, R(9, 4))])
def test_the_witness_has_the_rate_of_the_upper_bound(s, d, p):
    rate, scaled = theory.error_rate(s, d, p), []
    for m, delta in itertools.product((1, 7, 1000), (1e-7, 1e-20, 1e-100)):
        order = m ** float(-d * rate.n_exponent) * delta ** float(-rate.delta_exponent)
        scaled.append(theory.shift_witness(s, d, p, m, delta).error / order)
    assert max(scaled) == pytest.approx(min(scaled), rel=1e-8, abs=0)
    assert min(scaled) > 0

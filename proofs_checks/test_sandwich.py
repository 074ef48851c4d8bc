"""In every regime: a lower bound from a witness <= the true error (3) <= `seminorm_radius`.

The true error comes from runs of the real rule, and for the smooth witnesses from `error_law` too.
The ratio of the two ends is then followed to values of m and delta that no simulation reaches.
"""

import functools
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest
import sympy
from scipy import special

import refquad as rq
from proofs_checks.helpers import plausible_counts
from proofs_checks.statements import ENCLOSURE, PRECISE, STATISTICAL, checks
from refquad import theory

R = sympy.Rational
TILTS = np.geomspace(1e-5, 1e3, 1500)


class Lower(NamedTuple):
    """An integrand of semi-norm at most 1, which errs by `error` with a probability above delta."""

    f: object
    integral: float
    error: float


@functools.cache
def _cumulants(s):
    """log E e^(lZ) and log E e^(2lZ) at each tilt l, for the centred residual Z of x^s / s!.

    With u uniform, that residual is u - 1/2 for s = 1, and u (u - 1)/2 for s = 2.
    """
    u, weights = special.roots_sh_legendre(200)
    centred = u - 1 / 2 if s == 1 else u * (u - 1) / 2 + 1 / 12
    return [special.logsumexp(k * TILTS[:, None] * centred, b=weights, axis=1) for k in (1, 2)]


def _tilted_quantile(s, count, delta):
    """A t that a sum S of `count` such residuals exceeds with a probability above delta.

    By Paley and Zygmund, P(e^(lS) > E e^(lS) / 2) >= (E e^(lS))^2 / (4 E e^(2lS)) for any l > 0.
    """
    once, twice = (count * cumulant for cumulant in _cumulants(s))
    likely = 2 * once - twice - math.log(4) > math.log(delta)
    return ((once - math.log(2)) / TILTS)[likely].max()


def _ramp(s, d, p, m, delta):
    """The s-th derivative in x1 is constant on the first few layers of cells, and 0 after them."""
    n0 = math.comb(s + d - 1, d)

    def error(layers):
        size = (layers / m) ** float(-1 / p) * m**-s / (n0 * m**d)
        return size * _tilted_quantile(s, n0 * layers * m ** (d - 1), delta)

    layers = max({m, *(min(m, 2**k) for k in range(9) if p < 2)}, key=error)
    x, width = sympy.Symbol("x1"), R(layers, m)
    size = R(float(width ** (-1 / p)) * (1 - 1e-15)) / math.factorial(s)
    f = size * (x**s - (sympy.Max(x - width, 0) ** s if layers < m else 0))
    return Lower(f, float(size * (1 - (1 - width) ** (s + 1)) / (s + 1)), error(layers))


def _bumps(witness_of):
    def lower(s, d, p, m, delta):
        witness = witness_of(s, d, p, m, delta)
        return Lower(witness.bump, float(witness.bump.integral()), witness.error)

    return lower


class Regime(NamedTuple):
    s: int
    d: int
    p: sympy.Expr
    lower: Callable
    simulated_m: int
    simulated_delta: float
    spread: float  # the factor by which the ratio of the ends may vary

    def ends(self, m, delta):
        rule = rq.SCV(self.s, self.d, m, shift=bool(self.s < self.d / self.p or self.has_log))
        radius = theory.seminorm_radius(1, rule, delta, p=self.p)
        return rule, self.lower(self.s, self.d, self.p, m, delta), radius

    @property
    def has_log(self):
        """Corollary 2.6 claims no rate in delta, and the ends differ by a factor log(1/delta)."""
        return self.s == self.d / self.p and self.p > 1


REGIMES = {
    "s > d/p, p = inf": Regime(2, 1, sympy.oo, _ramp, 16, 1e-2, 1.25),
    "s > d/p, p = 2": Regime(2, 2, R(2), _ramp, 3, 1e-2, 1.25),
    "s > d/p, p < 2": Regime(2, 1, R(3, 2), _ramp, 32, 1e-2, 1.25),
    "s = d/p, p = 1": Regime(1, 1, R(1), _ramp, 16, 1e-2, 1.01),
    "s = d/p, p > 1": Regime(1, 2, R(2), _ramp, 6, 1e-2, 1.5),
    "s < d/p, p < 2": Regime(2, 3, R(1), _bumps(theory.scv_witness), 2, 1e-3, 1.01),
    "s < d/p, p = 2": Regime(1, 3, R(2), _bumps(theory.scv_witness), 2, 5e-4, 1.01),
    "s < d/p, p > 2": Regime(2, 6, R(9, 4), _bumps(theory.shift_witness), 2, 1e-3, 1.25),
}
EACH_REGIME = pytest.mark.parametrize("name", REGIMES)


@checks("(3)", "Theorem 2.1", "Theorem 2.3", "Corollary 2.6", "Remark 2.7", by=STATISTICAL)
@EACH_REGIME
def test_the_simulated_error_lies_between_the_ends(name, finding):
    regime = REGIMES[name]
    delta = regime.simulated_delta
    rule, lower, radius = regime.ends(regime.simulated_m, delta)
    runs = max(20_000, round(40 / delta))
    errors = abs(rule.repeat(lower.f, runs, rng=15) - lower.integral)
    expected = plausible_counts(runs, delta)
    assert np.count_nonzero(errors >= lower.error) >= expected.start > 0
    assert np.count_nonzero(errors > radius) < expected.stop
    truth = np.quantile(errors, 1 - delta)
    finding(
        f"{name}, m = {rule.m}, delta = {delta:g}: "
        f"witness {lower.error:.3g}, simulated {truth:.3g}, radius {radius:.3g}"
    )


@checks("(3)", "Theorem 2.1", "Corollary 2.6", "Remark 2.7", by=ENCLOSURE)
@pytest.mark.parametrize("name", [name for name in REGIMES if REGIMES[name].lower is _ramp])
def test_the_enclosed_error_lies_between_the_ends(name, finding):
    regime, delta = REGIMES[name], 1e-9
    rule, lower, radius = regime.ends(regime.simulated_m, delta)
    truth = rq.error_law(lower.f, rule).quantile(delta)
    assert 0 < lower.error <= truth.lower <= truth.upper <= radius
    finding(
        f"{name}, m = {rule.m}, delta = {delta:g}: witness {lower.error:.3g}, "
        f"enclosed {truth.lower:.3g} to {truth.upper:.3g}, radius {radius:.3g}"
    )


@checks("(3)", "Theorem 2.1", "Theorem 2.3", "Corollary 2.6", "Remark 2.7", by=PRECISE)
@EACH_REGIME
def test_the_ratio_of_the_ends_is_steady(name, finding):
    regime, ratios = REGIMES[name], []
    for m, delta in itertools.product((256, 4096, 65536), (1e-6, 1e-12, 1e-24)):
        _, lower, radius = regime.ends(m, delta)
        assert 0 < lower.error < radius
        ratios.append(radius / lower.error / (math.log(1 / delta) if regime.has_log else 1))
    unit = " times log(1/delta)" if regime.has_log else ""
    finding(f"{name}: radius / witness is {min(ratios):.4g} to {max(ratios):.4g}{unit}")
    assert max(ratios) <= regime.spread * min(ratios)

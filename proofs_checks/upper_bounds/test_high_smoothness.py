"""Theorem 2.1: (20), (21), the corrected Hoeffding step and coverage; and Remark 2.2."""

import itertools
import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
import sympy

import refquad as rq
from proofs_checks.helpers import (
    at,
    average,
    cells,
    coordinates,
    into,
    is_zero,
    plausible_counts,
    residual,
    symbolic_draw,
)
from proofs_checks.laws import tails
from proofs_checks.signs import ascending
from proofs_checks.statements import ENCLOSURE, EXACT, STATISTICAL, SYMBOLIC, checks
from refquad import theory

R = sympy.Rational
x1, x2 = coordinates(2)


def _sup(polynomial, d):
    bound = theory.sobolev_seminorm(polynomial, 0, d, "inf")
    return R(bound.upper) if isinstance(bound, theory.Enclosure) else bound


@checks("Theorem 2.1", by=ENCLOSURE)
@pytest.mark.parametrize(
    ("f", "s", "d", "m"), [(x1**4, 3, 1, 4), (x1**3 + x1 * x2 * (1 + x2), 2, 2, 2)], ids=str
)
def test_20_bounds_the_residual_on_each_cell(f, s, d, m):
    constant = R(theory.interpolation_constant(s, d))
    ratios = [
        _sup(residual(at(f, into(cell, coordinates(d))), s, d), d)
        / (constant * theory.sobolev_seminorm(f, s, d, "inf", bounds=cell) / m**s)
        for cell in cells(d, m)
    ]
    assert R(1, 2) < max(ratios) <= 1


@checks("Theorem 2.1", by=SYMBOLIC)
@pytest.mark.parametrize(("s", "d", "m"), [(3, 1, 2), (2, 2, 2)])
def test_the_error_is_a_mean_of_centred_residuals_n0_to_a_cell(s, d, m):
    """So it is at most 2 m^-d sum b_i, as (21) begins, and Hoeffding sees each b_i n0 times."""
    rule, x = rq.SCV(s, d, m), coordinates(d)
    f, draw = (1 + sum(x)) ** (s + 1), symbolic_draw(rule)[0]
    terms = []
    for cell, samples in zip(cells(d, m), draw.samples, strict=True):
        rest = residual(at(f, into(cell, x)), s, d)
        terms += [at(rest, sample) - average(rest, x) for sample in samples]
    assert len(terms) == rule.n0 * m**d
    assert is_zero(rule.exact(f, draw) - average(f, x) - sum(terms) / len(terms))


@checks("Theorem 2.1", by=EXACT)
@pytest.mark.parametrize("m", [1, 2, 3])
def test_21_bounds_the_worst_draw(m):
    """For f = x^2/2 the residual is -x(1 - x)/(2 m^2), which is furthest from its mean at 0."""
    rule = rq.SCV(2, 1, m)
    errors = [abs(rule.exact(x1**2 / 2, rq.Draw([[R(k, 8)] * 2] * m)) - R(1, 6)) for k in range(9)]
    assert max(errors) == R(1, 12 * m**2)
    worst_case = R(theory.seminorm_radius(1, rule, "1e-100"))
    assert max(errors) < R(1, 4 * m**2) <= worst_case < R(1, 4 * m**2) + R(1, 10**16)


@checks("Theorem 2.1", by=EXACT)
def test_the_corrected_hoeffding_step_on_the_exact_law_of_a_run(finding):
    """f vanishes at the nodes, and is b_i or -b_i on the halves of cell i: 64 outcomes."""
    rule, heights = rq.SCV(2, 1, 3), (2, 3, 3)

    def f(x):
        cell, inside = divmod(3 * x[0], 1)
        return heights[cell] * sympy.sign(R(1, 2) - inside) if inside else 0

    outcomes = itertools.product(itertools.product((R(1, 4), R(3, 4)), repeat=2), repeat=3)
    errors = Counter(Fraction(rule.exact(f, rq.Draw(samples))) for samples in outcomes)
    law = {error: Fraction(count, 64) for error, count in errors.items()}
    bounds = [b for b in heights for _ in range(rule.n0)]
    worst = max(
        size / Fraction(theory.hoeffding_radius(bounds, chance)) for size, chance in tails(law)
    )
    finding(f"an exact tail of SCV reaches {float(worst):.3f} of the corrected Hoeffding radius")
    assert 0.8 < worst <= 1


@checks("Theorem 2.1", by=ENCLOSURE)
@pytest.mark.parametrize("shift", [False, True])
def test_the_radius_is_hoeffding_applied_to_20(shift):
    for s, d, m in ((1, 2, 6), (2, 2, 4), (3, 1, 10)):
        rule = rq.SCV(s, d, m, shift=shift)
        b = 5 * R(theory.interpolation_constant(s, d, shift=shift)) / m**s
        expected = b * sympy.sqrt(2 * sympy.log(200) / (rule.n0 * m**d))
        radius = theory.seminorm_radius(5, rule, "1/100")
        rounding = R(1, 2**51)  # the constant and the radius are each rounded up to a double
        assert ascending(expected * (1 - rounding), radius, expected * (1 + rounding))


def _sawtooth(m):
    """Slope 1 or -1, and as far from constant on every cell as that allows."""
    return lambda x: np.abs(x[0] * m % 2 - 1) / m


# A rule, f, its integral, a bound on its semi-norm, and how much of the radius the quantile fills.
COVERAGE = {
    "sawtooth": (rq.SCV(1, 1, 32), _sawtooth(32), 1 / 64, 1, 0.35),
    "parabola": (rq.SCV(2, 1, 16), "x^2 / 2", 1 / 6, 1, 0.18),
    "wave": (rq.SCV(3, 2, 3, nodes="leja"), "sin(x + y)", 2 * math.sin(1) - math.sin(2), 1, 0.05),
    "kink, shifted": (rq.SCV(1, 2, 6, shift=True), "abs(x - y)", 1 / 3, 1, 0.1),
}


@checks("Theorem 2.1", "Remark 2.8", by=STATISTICAL)
@pytest.mark.parametrize("name", COVERAGE)
def test_the_radius_from_the_seminorm_covers(name, finding):
    rule, f, integral, seminorm, least = COVERAGE[name]
    errors = abs(rule.repeat(f, 10_000, rng=21) - integral)
    radius = theory.seminorm_radius(seminorm, rule, 0.05)
    filled = np.quantile(errors, 0.95) / radius
    finding(f"the 95% quantile is {filled:.2f} of the radius from the semi-norm ({name})")
    assert np.sum(errors > radius) in plausible_counts(len(errors), 0, 0.05)
    assert filled > least


# A rule, f and its integral.
CERTIFIED = {
    "smooth": (rq.SCV(2, 2, 4), "exp(x - y)", (math.e - 1) ** 2 / math.e),
    "kink": (rq.SCV(2, 1, 8), "abs(x - 1/3)", 5 / 18),
    "jumps, shifted": (rq.SCV(1, 1, 16, shift=True), "floor(16x + 1/2)", 8),
}


@checks("Theorem 2.1", by=STATISTICAL)
@pytest.mark.parametrize("name", CERTIFIED)
def test_the_certified_radius_covers(name, finding):
    rule, f, integral = CERTIFIED[name]
    errors = abs(rule.repeat(f, 10_000, rng=21) - integral)
    radius = rq.certified_radius(f, rule, 0.05)
    filled = np.quantile(errors, 0.95) / radius
    finding(f"the 95% quantile is {filled:.2f} of the certified radius ({name})")
    assert np.sum(errors > radius) in plausible_counts(len(errors), 0, 0.05)
    assert filled > 0.2


@checks("Remark 2.2", by=SYMBOLIC)
@pytest.mark.parametrize(("d", "shift"), [(1, False), (2, False), (2, True)])
def test_stratified_sampling_is_scv_with_s_1(d, shift):
    """A constant control variate cancels, so the proof of Theorem 2.1 covers both."""
    rule = rq.SCV(1, d, 3, shift=shift)
    draw = symbolic_draw(rule)[0]

    def f(x):
        return sympy.Function("f")(*x)

    assert is_zero(rule.exact(f, draw) - rq.Stratified(d, 3).exact(f, rq.Draw(draw.samples)))

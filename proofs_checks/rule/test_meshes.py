"""Remark 2.10: SCV on triangulations. The true integrals come from a union of boxes."""

import math

import numpy as np
import pytest
import sympy
from scipy import stats

import refquad as rq
from proofs_checks.helpers import (
    FALSE_ALARM,
    average,
    coordinates,
    generic_polynomial,
    indices,
    is_zero,
    monomial,
    slope,
)
from proofs_checks.statements import EXACT, STATISTICAL, SYMBOLIC, checks

# Vertices, simplices in both orientations and of unequal volumes, and the boxes.
MESHES = {
    "L-shape": (
        [(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2), ("1/3", "1/2")],
        [(6, 0, 1), (6, 2, 1), (6, 2, 3), (6, 3, 4), (6, 5, 4), (6, 5, 0)],
        [[(0, 2), (0, 1)], [(0, 1), (1, 2)]],
    ),
    "tetrahedra": (
        [(x, y, z) for x in (0, 2) for y in (0, 1) for z in (0, 1)],
        [(0, 3, 5, 6), (1, 0, 3, 5), (2, 0, 3, 6), (4, 0, 5, 6), (7, 3, 5, 6)],
        [[(0, 2), (0, 1), (0, 1)]],
    ),
}
EACH_MESH = pytest.mark.parametrize("name", MESHES)


def _rule(name, s, m):
    return rq.MeshSCV(s, *MESHES[name][:2], m)


def _integral(name, f):
    boxes = MESHES[name][2]
    x = coordinates(len(boxes[0]))
    return sum(math.prod(b - a for a, b in box) * average(f(x), x, box) for box in boxes)


@checks("Remark 2.10", by=EXACT)
@EACH_MESH
@pytest.mark.parametrize(("s", "m"), [(1, 1), (2, 3), (3, 2), (4, 1)])
def test_exact_below_degree_s_and_not_at_it(name, s, m):
    rule = _rule(name, s, m)
    powers = indices(rule.d, range(s + 1))
    monomials = [monomial(coordinates(rule.d), a) for a in powers]
    results = rule.exact(monomials, rule.draw(0))
    for a, result in zip(powers, results, strict=True):
        assert (result == _integral(name, lambda x, a=a: monomial(x, a))) == (sum(a) < s)


@checks("Remark 2.10", by=SYMBOLIC)
@EACH_MESH
@pytest.mark.parametrize(("s", "m"), [(1, 2), (2, 1)])
def test_unbiased_on_a_mesh_for_generic_polynomials(name, s, m):
    rule = _rule(name, s, m)
    f = generic_polynomial(rule.d, [s, s + 1])
    assert is_zero(rule.mean(f) - _integral(name, f))


@checks("Remark 2.10", by=STATISTICAL)
@EACH_MESH
def test_sampled_runs_have_that_mean_and_the_exact_variance(name):
    """`mean` assumes uniform samples; this draws them. Both are z-tests, at FALSE_ALARM each."""

    def f(x):
        return x[0] ** 3 * x[1] + x[-1] ** 2

    rule = _rule(name, 2, 2)
    errors = rule.repeat(f, 10_000, rng=210) - float(_integral(name, f))
    for values, expected in ((errors, 0), (errors**2, float(rule.variance(f)))):
        assert abs(np.mean(values) - expected) < stats.norm.isf(FALSE_ALARM / 2) * stats.sem(values)


@checks("Remark 2.10", by=EXACT)
@EACH_MESH
@pytest.mark.parametrize("s", [1, 2])
def test_the_standard_deviation_falls_like_m_to_the_s_plus_half_d(name, s, finding):
    """In the plane all pieces of a triangle are congruent, so the power is exact from m = 1.

    A tetrahedron's pieces have several shapes, whose shares settle like 1/m^2.
    """
    d = len(MESHES[name][0][0])
    f, sizes = (coordinates(d)[0] + 2 * coordinates(d)[-1]) ** s, (3, 4)
    variances = [_rule(name, s, m).variance(f) for m in sizes]
    measured = -slope(sizes, variances) / 2
    finding(f"exact variances give m^-{measured:.3f}, against {s + d / 2} ({name}, s = {s})")
    step = sympy.Rational(4, 3)
    excess = variances[0] / variances[1] / step ** (2 * s + d)
    assert excess == 1 if d == 2 else 1 / step < excess**25 < step  # the power is off by < 0.02


@checks("Remark 2.10", by=STATISTICAL)
@EACH_MESH
def test_that_rate_in_runs_on_a_smooth_integrand(name):
    """500 runs give a deviation to 3.2%, and this slope to 0.033: 0.2 is 5 of those and a bias."""
    rules = [_rule(name, 2, m) for m in (2, 8)]
    deviations = [np.std(rule.repeat("exp(x/2 - y)", 500, rng=rule.m)) for rule in rules]
    assert -slope((2, 8), deviations) == pytest.approx(2 + rules[0].d / 2, abs=0.2)

"""(19) on a partition that a pilot has chosen is still linear and unbiased."""

import math
from fractions import Fraction

import numpy as np
import pytest
import sympy

import refquad as rq
from proofs_checks.helpers import FALSE_ALARM, coordinates, is_zero
from proofs_checks.statements import STATISTICAL, SYMBOLIC, checks

BOUNDS = [("1/3", -1), (0, 2)]


def uneven_rule():
    rule = rq.integrate("x y + (x + y < 0.2)", BOUNDS, 500, adapt=True, rng=0).rule
    assert len({cell.s for cell in rule.cells}) > 1 < len({cell.samples for cell in rule.cells})
    return rule


@checks("(19)", by=SYMBOLIC)
def test_an_adapted_rule_is_unbiased_for_generic_polynomials_above_its_orders():
    rule, (x, y), c = uneven_rule(), coordinates(2), sympy.symbols("c:3")
    top = max(cell.s for cell in rule.cells)

    def f(p):
        return c[0] * p[0] ** top * p[1] + c[1] * p[1] ** (top + 1) + c[2]

    integral = sympy.integrate(f((x, y)), (x, sympy.Rational(1, 3), -1), (y, 0, 2))
    assert is_zero(rule.mean(f) - integral)
    assert rule.variance(lambda p: p[0] ** top * p[1]) > 0


@checks("(19)", by=STATISTICAL)
def test_an_adapted_rule_samples_each_cell_independently():
    """Its runs have the exact variance, which assumes that. The limit allows a kurtosis of 9."""
    rule, f, runs = uneven_rule(), "x^3 y^4", 400
    ratio = rule.repeat(f, runs, rng=1).var(ddof=1) / float(rule.variance(f))
    assert abs(ratio - 1) < math.sqrt(2 * math.log(2 / FALSE_ALARM) * 8 / runs)


@checks("(19)", by=STATISTICAL)
@pytest.mark.filterwarnings("ignore::refquad.RefquadWarning")
def test_the_pilot_and_the_final_run_together_are_unbiased():
    """A pilot that lent its points to the final run would shrink the errors that it has seen."""

    def f(x):
        return 1.0 * (x[0] + x[1] < 0.4)

    runs = [rq.integrate(f, [(0, 1)] * 2, 200, adapt=True, rng=seed) for seed in range(250)]
    errors = np.array([run.value for run in runs]) - float(Fraction(2, 25))
    score = errors.mean() / errors.std(ddof=1) * math.sqrt(len(errors))
    assert abs(score) < math.sqrt(2 * math.log(2 / FALSE_ALARM))

"""Remark 2.5: SCV integrates every polynomial of degree below s exactly, and no more."""

import pytest

import refquad as rq
from proofs_checks.helpers import (
    average,
    coordinates,
    generic_polynomial,
    indices,
    is_zero,
    monomial,
    symbolic_draw,
)
from proofs_checks.statements import EXACT, SYMBOLIC, checks

SIZES = [(1, 1, 1), (2, 1, 3), (5, 1, 2), (1, 2, 2), (2, 2, 2), (3, 2, 1), (1, 3, 1), (2, 3, 1)]
RULES = pytest.mark.parametrize(
    ("size", "options"),
    [
        *((size, {"shift": shift}) for size in SIZES for shift in (False, True)),
        ((3, 2, 2), {"nodes": "leja", "samples": 1}),
        ((4, 2, 1), {"nodes": "leja", "samples": 1, "shift": True}),
        ((2, 2, 2), {"nodes": [(0, "1/3"), (1, 0), ("1/2", 1)], "samples": 2, "shift": True}),
    ],
    ids=str,
)


def _error(rule, f, draw):
    x = coordinates(rule.d)
    return rule.exact(f, draw) - average(f(x), x)


@checks("Remark 2.5", "(19)", by=SYMBOLIC)
@RULES
def test_exact_for_all_coefficients_samples_and_shifts(size, options):
    rule = rq.SCV(*size, **options)
    assert is_zero(_error(rule, generic_polynomial(rule.d, range(rule.s)), symbolic_draw(rule)[0]))


@checks("Remark 2.5", by=EXACT)
@RULES
def test_not_exact_for_any_monomial_of_degree_s(size, options):
    rule = rq.SCV(*size, **options)
    for a in indices(rule.d, [rule.s]):
        assert _error(rule, lambda x, a=a: monomial(x, a), rule.draw(0)) != 0


@checks("(28)", "(29)", by=EXACT)
@pytest.mark.parametrize("rule", [rq.CV(3, 2, 2), rq.CVMoM(3, 2, 2, k=5)], ids=str)
def test_the_other_control_variates_share_that_exactness(rule):
    polynomials = [lambda x, a=a: monomial(x, a) for a in indices(2, range(4))]
    exact = [_error(rule, f, rule.draw(1)) == 0 for f in polynomials]
    assert exact == [sum(a) < 3 for a in indices(2, range(4))]

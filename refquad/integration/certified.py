"""`integrate(..., certify=True)`: a proved radius around a run that is evaluated in balls."""

from functools import partial
from typing import Any

import numpy as np
from flint import arb

from refquad.confidence.enclosed_run import enclose_run
from refquad.confidence.radius import Certificate, provable_parts, sharpened_by_law
from refquad.confidence.residuals import BITS
from refquad.errors import BadValueError
from refquad.integration.problem import Problem
from refquad.integration.result import Result, StratifiedRule
from refquad.integration.tolerance import below_rounding, by_bound, order_for_bound
from refquad.methods.rule import check_exact_size
from refquad.methods.sampling.randomness import randomness_from
from refquad.methods.scv.rules import SCV
from refquad.rigorous.balls import double_above, double_below, working_precision


def certified_result(problem: Problem, rule: StratifiedRule) -> Result[Any, Any]:
    """One run of this rule, with a proved interval."""
    if not isinstance(rule, SCV):
        raise BadValueError("certify=True needs an SCV rule; leave it out for an estimate")
    check_exact_size(problem.strata(rule))
    return _enclosed(problem, rule, _certificate(problem, rule))


def certified_within(problem: Problem, tol: float, s: int | None) -> Result[Any, Any]:
    """One run of a rule whose proved half-width is at most `tol`."""
    d = problem.domain.d
    s = s or order_for_bound(problem.f, d)
    result = _enclosed(problem, *by_bound(partial(_certificate, problem), tol, problem.delta, d, s))
    gaps = np.array([end - result.value for end in result.interval])
    if (reach := max(abs(gaps.real).max(), abs(gaps.imag).max())) > tol:
        raise below_rounding(tol, reach, result.n)
    return result


def _certificate(problem: Problem, rule: SCV) -> Certificate:
    return Certificate.of(problem.f, rule, problem.domain.cells(rule.m))


def _enclosed(problem: Problem, rule: SCV, certificate: Certificate) -> Result[Any, Any]:
    randomness, strata = randomness_from(problem.generator), problem.strata(rule)
    radii, rows = certificate.radii(rule.samples, problem.delta), []
    radii = sharpened_by_law(radii, problem.f, strata, problem.delta)
    for parts, radius in zip(provable_parts(problem.f), radii, strict=True):
        balls = [enclose_run(strata, part, randomness) for part in parts]
        with working_precision(BITS):
            wide = [ball + arb(0, 1) * radius for ball in balls]
            columns = (map(float, balls), map(double_below, wide), map(double_above, wide))
            rows.append([complex(*x) if parts[1:] else next(x) for x in columns])
    value, low, high = np.array(rows).T
    numbers = (value, problem.run(rule, randomness).stderr, low, high)
    return problem.result(numbers, rule, certified=True)

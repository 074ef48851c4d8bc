"""`integrate(..., certify=True)`: a proved radius around a run that is evaluated in balls."""

from functools import partial
from typing import Any

import numpy as np
from flint import arb

from refquad.confidence.enclosed_run import enclose_run
from refquad.confidence.radius import Certificate, provable_parts, sharpened_by_law
from refquad.confidence.residuals import BITS
from refquad.exact.rationals import Array, to_fmpq
from refquad.integrands.base import Integrand
from refquad.integrands.formula import FormulaIntegrand
from refquad.integration.certified.order import order_for_bound
from refquad.integration.estimation.run import estimate
from refquad.integration.problem import Problem
from refquad.integration.result import Result, StratifiedRule
from refquad.integration.tolerance import below_rounding, by_bound
from refquad.methods.rule import check_exact_size
from refquad.methods.sampling.randomness import randomness_from
from refquad.methods.scv.adapted import AdaptedSCV
from refquad.methods.scv.patchwork import Patchwork
from refquad.rigorous.balls import double_above, double_below, working_precision
from refquad.rigorous.ranges import Ranges
from refquad.rigorous.rewriting import real_parts, sharpened


def certified_result(problem: Problem, rule: StratifiedRule) -> Result[Any, Any]:
    """One run of this rule, with a proved interval."""
    check_exact_size(problem.strata(rule))
    return _enclosed(problem, rule, _certificate(problem, rule))


def certified_within(problem: Problem, tol: float, s: int | None) -> Result[Any, Any]:
    """One run of a rule whose proved half-width is at most `tol`."""
    d = problem.domain.d
    s = s or order_for_bound(problem, tol)
    found = by_bound(partial(_certificate, problem), tol, problem.delta, d, s)
    return within(_enclosed(problem, *found), tol)


def within(result: Result[Any, Any], tol: float) -> Result[Any, Any]:
    """The result, unless rounding has widened its interval past the tolerance."""
    gaps = np.array([end - result.value for end in result.interval])
    if (reach := max(abs(gaps.real).max(), abs(gaps.imag).max())) > tol:
        raise below_rounding(tol, reach, result.n)
    return result


def _certificate(problem: Problem, rule: StratifiedRule) -> Certificate:
    return Certificate.of(problem.f, rule, problem.strata(rule).cells)


def _enclosed(problem: Problem, rule: StratifiedRule, certificate: Certificate) -> Result[Any, Any]:
    strata, radii = problem.strata(rule), certificate.radii(rule.samples, problem.delta)
    radii = sharpened_by_law(radii, problem.f, strata, problem.delta)
    return enclosed_result(problem, rule, Patchwork((strata,)), radii)


def enclosed_result(
    problem: Problem, rule: StratifiedRule | AdaptedSCV, scheme: Patchwork, radii: list[float]
) -> Result[Any, Any]:
    """One run of the rule's scheme in balls, widened by each component's proved radius."""
    runs, rows = list(scheme.with_randomness(randomness_from(problem.generator))), []
    for parts, radius in zip(provable_parts(problem.f), radii, strict=True):
        shares = [
            [enclose_run(strata, part, numbers) for strata, numbers in runs] for part in parts
        ]
        with working_precision(BITS):
            balls = [sum(share, arb(0)) for share in shares]
            wide = [ball + arb(0, 1) * radius for ball in balls]
            columns = (map(float, balls), map(double_below, wide), map(double_above, wide))
            rows.append([complex(*x) if parts[1:] else next(x) for x in columns])
    value, low, high = np.array(rows).T
    f = _Extended.of(problem.f)
    found = [
        estimate(strata, f, numbers, problem.delta, problem.executor) for strata, numbers in runs
    ]
    stderr = np.hypot.reduce([one.stderr for one in found])
    return problem.result((value, stderr, low, high), rule, certified=True)


class _Extended(FormulaIntegrand):
    """A formula in doubles, for the standard error, with the proof's values where it has none.

    A node may well lie on a removable singularity, as 0 is for sin(x)/x.
    """

    @classmethod
    def of(cls, f: Integrand) -> "_Extended":
        return cls(f.trees(), is_vector=f.is_vector)

    def _doubles(self, points: Array) -> Array:
        values = super()._doubles(points)
        for component, column in np.argwhere(~np.isfinite(values)):
            box = tuple((x, x) for x in map(to_fmpq, points[:, column]))
            with working_precision(BITS):
                parts = real_parts(self.trees()[component])
                found = [float(Ranges(sharpened(part))(box).ball()) for part in parts]
            values = values.astype(complex if parts[1:] else values.dtype)
            values[component, column] = complex(*found) if parts[1:] else found[0]
        return values

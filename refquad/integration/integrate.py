"""`integrate`: an integral over a box, with a confidence interval."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import overload

import numpy as np
from flint import arb

from refquad.confidence.enclosed_run import enclose_run
from refquad.confidence.radius import Certificate, provable_parts
from refquad.confidence.residuals import BITS
from refquad.errors import BadValueError, shown
from refquad.exact.rationals import Array
from refquad.integrands.base import Integrand
from refquad.integrands.conversion import as_integrand
from refquad.integrands.formula import FormulaIntegrand
from refquad.integration.budget import rule_for_budget
from refquad.integration.domain import Domain
from refquad.integration.estimated_interval import Estimate, estimate
from refquad.integration.result import Result
from refquad.integration.tolerance import below_rounding, by_bound, by_pilots, order_for_bound
from refquad.methods.rule import check_exact_size
from refquad.methods.sampling.executors import as_executor
from refquad.methods.sampling.randomness import Randomness, as_generator, randomness_from
from refquad.methods.scv.rules import SCV
from refquad.methods.scv.strata import Strata
from refquad.parameters import as_count, as_delta, as_flag, as_fraction, as_order
from refquad.rigorous.balls import double_above, double_below, working_precision
from refquad.types import (
    Bounds,
    Count,
    ExactNumber,
    FloatResult,
    Formulas,
    IntegrandLike,
    Seed,
    VariableNames,
)

DEFAULT_BUDGET = 2**16


@overload
def integrate(
    f: Formulas,
    bounds: Bounds,
    n: Count | None = None,
    *,
    tol: ExactNumber | None = None,
    s: int | None = None,
    delta: ExactNumber = 0.01,
    certify: bool = False,
    rng: Seed = None,
    executor: Executor | None = None,
    variables: VariableNames | None = None,
) -> Result[Array]: ...
@overload
def integrate(
    f: IntegrandLike,
    bounds: Bounds,
    n: Count | None = None,
    *,
    tol: ExactNumber | None = None,
    s: int | None = None,
    delta: ExactNumber = 0.01,
    certify: bool = False,
    rng: Seed = None,
    executor: Executor | None = None,
    variables: VariableNames | None = None,
) -> Result[FloatResult]: ...
def integrate(
    f: IntegrandLike,
    bounds: Bounds,
    n: Count | None = None,
    *,
    tol: ExactNumber | None = None,
    s: int | None = None,
    delta: ExactNumber = 0.01,
    certify: bool = False,
    rng: Seed = None,
    executor: Executor | None = None,
    variables: VariableNames | None = None,
) -> Result:
    """The integral of f over a box, by SCV on the "leja" nodes.

    Args:
        f: A formula, a SymPy expression or a callable.
        bounds: A pair (a, b) for each axis. An end may be a constant such as "2*pi".
        n: The most function values to use; 65,536 if neither n nor tol is given.
        tol: In place of n, the absolute half-width that the interval must reach.
        s: The order; by default it is chosen from n and d.
        delta: The probability that the interval misses the integral.
        certify: Whether to prove the interval, which needs a formula. Otherwise it is estimated.
        rng: Anything that `numpy.random.default_rng` takes.
        executor: Where the sampling in doubles runs. The result does not depend on it.
        variables: The names of the variables, unless they are x1..xd or x, y, z.

    >>> result = integrate("sin(x) y", [(0, "pi"), (0, 1)], n=10_000, rng=1)
    >>> round(result.value, 12), result.certified
    (1.0, False)
    """
    if n is not None and tol is not None:
        raise BadValueError("give either n or tol, not both")
    domain, certify = Domain.of(bounds), as_flag(certify, "certify")
    integrand, s = as_integrand(f, domain.d, variables), None if s is None else as_order(s)
    if isinstance(integrand, FormulaIntegrand) and (
        domain.is_empty or (certify and not domain.is_rational)
    ):
        integrand, domain = domain.pulled_back(integrand), Domain.unit(domain.d)
    problem = _Problem(integrand, domain, as_delta(delta), as_generator(rng), as_executor(executor))

    if tol is None:
        rule = rule_for_budget(DEFAULT_BUDGET if n is None else as_count(n, "n"), domain.d, s)
        if certify:
            check_exact_size(problem.strata(rule))
            return problem.certified_result(rule, problem.certificate(rule))
        return problem.estimated_result(rule, problem.run(rule))
    tolerance = _as_tolerance(tol)
    if not certify:
        return problem.estimated_result(*by_pilots(problem.run, tolerance, domain.d, s))
    s = s or order_for_bound(integrand, domain.d)
    result = problem.certified_result(
        *by_bound(problem.certificate, tolerance, problem.delta, domain.d, s)
    )
    gaps = np.array([end - result.value for end in result.interval])
    if (reach := max(abs(gaps.real).max(), abs(gaps.imag).max())) > tolerance:
        raise below_rounding(tolerance, reach, result.n)
    return result


def _as_tolerance(tol: ExactNumber) -> float:
    tolerance = as_fraction(tol, "tol")
    if not 1e-300 <= tolerance <= 1e300:
        raise BadValueError(f"tol must be positive, from 1e-300 to 1e300, not {shown(tol)}")
    return float(tolerance)


@dataclass(frozen=True)
class _Problem:
    f: Integrand
    domain: Domain
    delta: Fraction
    generator: np.random.Generator
    executor: Executor | None

    def strata(self, rule: SCV) -> Strata:
        return replace(rule._scheme, cells=self.domain.cells(rule.m))

    def run(self, rule: SCV, randomness: Randomness | None = None) -> Estimate:
        randomness = randomness or randomness_from(self.generator)
        return estimate(self.strata(rule), self.f, randomness, self.delta, self.executor)

    def certificate(self, rule: SCV) -> Certificate:
        return Certificate.of(self.f, rule, self.domain.cells(rule.m))

    def estimated_result(self, rule: SCV, found: Estimate) -> Result:
        # Equal values are no evidence that f is constant: it may differ on a small set.
        if isinstance(self.f, FormulaIntegrand):
            is_blind = is_suspect = np.array(
                [
                    flat and not self.domain.shows_constant(f)
                    for flat, f in zip(found.is_flat, self.f.trees(), strict=True)
                ]
            )
        else:
            is_blind, is_suspect = found.is_zero & (not self.domain.is_empty), found.is_flat
        reach = np.where(is_blind, np.inf, found.sampling + found.rounding)
        corner = reach + 0 * found.value
        if np.iscomplexobj(corner):
            corner.imag = reach
        note = (
            "f had the same value at every sample, so the samples say nothing about the error: "
            "a narrow feature may have been missed. Raise n, or certify a formula"
        )
        numbers = (found.value, found.stderr, found.value - corner, found.value + corner)
        return self._result(numbers, rule, certified=False, note=note if is_suspect.any() else None)

    def certified_result(self, rule: SCV, certificate: Certificate) -> Result:
        randomness, strata = randomness_from(self.generator), self.strata(rule)
        radii, rows = certificate.radii(rule.samples, self.delta), []
        for parts, radius in zip(provable_parts(self.f), radii, strict=True):
            balls = [enclose_run(strata, part, randomness) for part in parts]
            with working_precision(BITS):
                wide = [ball + arb(0, 1) * radius for ball in balls]
                columns = (map(float, balls), map(double_below, wide), map(double_above, wide))
                rows.append([complex(*x) if parts[1:] else next(x) for x in columns])
        value, low, high = np.array(rows).T
        numbers = (value, self.run(rule, randomness).stderr, low, high)
        return self._result(numbers, rule, certified=True, note=None)

    def _result(
        self, numbers: tuple[Array, ...], rule: SCV, *, certified: bool, note: str | None
    ) -> Result:
        value, stderr, low, high = (x if self.f.is_vector else x[0].item() for x in numbers)
        return Result(value, stderr, (low, high), certified, float(self.delta), rule, note)

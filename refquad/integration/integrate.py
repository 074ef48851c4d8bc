"""`integrate`: an integral with a confidence interval. This file checks the call and routes it."""

import warnings
from concurrent.futures import Executor
from typing import Any, SupportsIndex, TypeVar, overload

from refquad.errors import BadValueError, RefquadWarning, shown
from refquad.exact.rationals import Array
from refquad.integrands.conversion import as_integrand
from refquad.integrands.formula import FormulaIntegrand
from refquad.integration.budget import rule_for_budget
from refquad.integration.certified import certified_result, certified_within
from refquad.integration.certified_order import rule_for_bound
from refquad.integration.domain import Domain
from refquad.integration.estimated import estimated_result
from refquad.integration.given_rule import domain_of, given_rule
from refquad.integration.problem import Problem
from refquad.integration.result import Result, StratifiedRule
from refquad.integration.statement import doubts, with_own_bounds
from refquad.integration.tolerance import by_pilots
from refquad.methods.sampling.executors import as_executor
from refquad.methods.sampling.randomness import as_generator
from refquad.methods.scv.rules import SCV
from refquad.parameters import as_count, as_delta, as_flag, as_fraction, as_order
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

Given = TypeVar("Given", bound=StratifiedRule)


@overload
def integrate(
    f: Formulas,
    bounds: Bounds,
    n: Count | None = None,
    *,
    tol: ExactNumber | None = None,
    s: SupportsIndex | None = None,
    delta: ExactNumber = 0.01,
    certify: bool = False,
    rng: Seed = None,
    executor: Executor | None = None,
    variables: VariableNames | None = None,
    args: object = (),
    vectorized: bool | None = None,
) -> Result[Array, SCV]: ...
@overload
def integrate(
    f: IntegrandLike,
    bounds: Bounds | None = None,
    n: Count | None = None,
    *,
    tol: ExactNumber | None = None,
    s: SupportsIndex | None = None,
    delta: ExactNumber = 0.01,
    certify: bool = False,
    rng: Seed = None,
    executor: Executor | None = None,
    variables: VariableNames | None = None,
    args: object = (),
    vectorized: bool | None = None,
) -> Result[FloatResult, SCV]: ...
@overload
def integrate(
    f: IntegrandLike,
    bounds: Given,
    *,
    delta: ExactNumber = 0.01,
    certify: bool = False,
    rng: Seed = None,
    executor: Executor | None = None,
    variables: VariableNames | None = None,
    args: object = (),
    vectorized: bool | None = None,
) -> Result[FloatResult, Given]: ...
def integrate(
    f: IntegrandLike,
    bounds: Bounds | StratifiedRule | None = None,
    n: Count | None = None,
    *,
    tol: ExactNumber | None = None,
    s: SupportsIndex | None = None,
    delta: ExactNumber = 0.01,
    certify: bool = False,
    rng: Seed = None,
    executor: Executor | None = None,
    variables: VariableNames | None = None,
    args: object = (),
    vectorized: bool | None = None,
) -> Result[Any, Any]:
    """The integral of f over a box, by SCV on the "leja" nodes, or by a rule that you give.

    If the result has a `note`, it is also issued as a `RefquadWarning`.

    Args:
        f: A formula, a SymPy expression or a callable.
        bounds: A pair (a, b) for each axis. An end may be a constant such as "2*pi". Or an
            `SCV`, `MeshSCV` or `Stratified`, which is run as it is, on its own domain.
            Leave it out if f is a definite `sympy.Integral`.
        n: The most function values to use; 65,536 if neither n nor tol is given.
        tol: In place of n, the absolute half-width that the interval must reach.
        s: The order; by default it is chosen from n and d, and with certify also from f.
        delta: The probability that the interval misses the integral.
        certify: Whether to prove the interval, which needs a formula. Otherwise it is estimated.
        rng: Anything that `numpy.random.default_rng` takes.
        executor: Where the sampling in doubles runs. The result does not depend on it.
        variables: The names of the variables, unless they are x1..xd or x, y, z.
        args: A tuple of further arguments, which a callable gets after the point.
        vectorized: Whether a callable takes many points at once; by default that is found out.

    >>> result = integrate("sin(x) y", [(0, "pi"), (0, 1)], n=10_000, rng=1)
    >>> round(result.value, 12), result.certified
    (1.0, False)
    """
    if n is not None and tol is not None:
        raise BadValueError("give either n or tol, not both")
    f, bounds, variables = with_own_bounds(f, bounds, variables)
    rule = given_rule(bounds, n=n, tol=tol, s=s)
    domain, certify = domain_of(rule) if rule else Domain.of(bounds), as_flag(certify, "certify")
    integrand = as_integrand(f, domain.d, variables, vectorized, args)
    s, notes = None if s is None else as_order(s), doubts(f, bounds, variables, domain)
    if isinstance(integrand, FormulaIntegrand) and (
        domain.is_empty or (certify and not domain.is_rational)
    ):
        integrand, domain = domain.pulled_back(integrand), Domain.unit(domain.d)
    problem = Problem(
        integrand, domain, as_delta(delta), as_generator(rng), as_executor(executor), notes
    )

    if tol is not None:
        result = _within(problem, _as_tolerance(tol), s, certify=certify)
    else:
        budget = DEFAULT_BUDGET if n is None else as_count(n, "n")
        if certify and not (rule or s):
            rule = rule_for_bound(problem, budget)
        result = _one_run(problem, rule or rule_for_budget(budget, domain.d, s), certify=certify)
    if result.note:
        warnings.warn(result.note, RefquadWarning, stacklevel=2)
    return result


def _one_run(problem: Problem, rule: StratifiedRule, *, certify: bool) -> Result[Any, Any]:
    if certify:
        return certified_result(problem, rule)
    return estimated_result(problem, rule, problem.run(rule))


def _within(problem: Problem, tol: float, s: int | None, *, certify: bool) -> Result[Any, Any]:
    if certify:
        return certified_within(problem, tol, s)
    return estimated_result(problem, *by_pilots(problem.run, tol, problem.domain.d, s), tol)


def _as_tolerance(tol: ExactNumber) -> float:
    tolerance = as_fraction(tol, "tol")
    if not 1e-300 <= tolerance <= 1e300:
        raise BadValueError(f"tol must be positive, from 1e-300 to 1e300, not {shown(tol)}")
    return float(tolerance)

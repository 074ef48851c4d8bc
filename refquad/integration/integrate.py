"""`integrate`: an integral with a confidence interval. This file checks the call and routes it."""

import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, SupportsIndex, TypedDict, TypeVar, overload

from refquad.errors import BadValueError, RefquadWarning
from refquad.exact.rationals import Array
from refquad.integrands.conversion import as_integrand
from refquad.integrands.formula import FormulaIntegrand
from refquad.integration.adaptive.run import adaptive_result, adaptive_within
from refquad.integration.certified.run import certified_result
from refquad.integration.derivative_bound import DerivativeBound
from refquad.integration.design import Design
from refquad.integration.domain import Domain
from refquad.integration.goal import as_goal
from refquad.integration.problem import Problem, domain_of, given_rule
from refquad.integration.region import Region, region_of
from refquad.integration.result import Result, StratifiedRule
from refquad.integration.statement import doubts, with_own_bounds
from refquad.integration.tolerance import estimated_within
from refquad.methods.sampling.executors import sharing_calls
from refquad.methods.sampling.randomness import as_generator, fresh_key
from refquad.methods.scv.adapted import AdaptedSCV
from refquad.methods.scv.rules import SCV
from refquad.parameters import as_count, as_delta, as_flag, as_order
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

if TYPE_CHECKING:
    from typing_extensions import Unpack

DEFAULT_BUDGET = 2**16

Given = TypeVar("Given", bound=StratifiedRule)


class _RunOptions(TypedDict, total=False):
    """The options that decide nothing about the type of the result."""

    delta: ExactNumber
    certify: bool
    derivative_bound: object
    rng: Seed
    executor: Executor | None
    variables: VariableNames | None
    args: object
    vectorized: bool | None


class _Options(_RunOptions, total=False):
    """Those, with the ones that a given rule settles."""

    tol: ExactNumber | None
    rtol: ExactNumber | None
    first_n: Count | None
    s: SupportsIndex | None


@overload
def integrate(
    f: Formulas,
    bounds: Bounds,
    n: Count | None = None,
    *,
    adapt: Literal[False] = False,
    **options: "Unpack[_Options]",
) -> Result[Array, SCV]: ...
@overload
def integrate(
    f: IntegrandLike,
    bounds: Bounds | None = None,
    n: Count | None = None,
    *,
    adapt: Literal[False] = False,
    **options: "Unpack[_Options]",
) -> Result[FloatResult, SCV]: ...
@overload
def integrate(
    f: IntegrandLike, bounds: Given, **options: "Unpack[_RunOptions]"
) -> Result[FloatResult, Given]: ...
@overload
def integrate(
    f: IntegrandLike,
    bounds: Bounds | None = None,
    n: Count | None = None,
    *,
    adapt: Literal[True],
    **options: "Unpack[_Options]",
) -> Result[FloatResult, AdaptedSCV]: ...
@overload
def integrate(
    f: IntegrandLike,
    bounds: Bounds | None = None,
    n: Count | None = None,
    *,
    adapt: bool,
    **options: "Unpack[_Options]",
) -> Result[FloatResult, SCV | AdaptedSCV]: ...
def integrate(
    f: IntegrandLike,
    bounds: Bounds | StratifiedRule | None = None,
    n: Count | None = None,
    *,
    tol: ExactNumber | None = None,
    rtol: ExactNumber | None = None,
    first_n: Count | None = None,
    s: SupportsIndex | None = None,
    delta: ExactNumber = 0.01,
    adapt: bool = False,
    certify: bool = False,
    derivative_bound: object = None,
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
        bounds: A pair (a, b) for each axis. An end may be a constant such as "2*pi", infinite,
            or a formula in the earlier variables, as in [(0, 1), ("x", "2x")]. Or an
            `SCV`, `MeshSCV` or `Stratified`, which is run as it is, on its own domain.
            Leave it out if f is a definite `sympy.Integral`.
        n: The most function values to use; 65,536 unless n or a tolerance is given.
        tol: In place of n, the absolute half-width that the interval must reach.
        rtol: The same, relative to each component's integral. With tol, either one suffices.
        first_n: The size of the first run in the search for a tolerance; 4,096 by default.
        s: The order; by default it is chosen from n and d, and with certify also from f.
        delta: The probability that the interval misses the integral.
        adapt: Whether a pilot first fits the cells, their orders and their samples to f. That is
            far more accurate on singularities, peaks and jumps. n includes the pilot.
        certify: Whether to certify the interval, which needs a formula. Otherwise it is estimated.
        derivative_bound: A bound on |D^a f| in the box, for the derivatives of order s: one number,
            or one for each multi-index, as in {(2, 0): 1, (1, 1): 3, (0, 2): 9}. The interval is
            then certified for any f, given that bound. Values that contradict it are refused.
        rng: Anything that `numpy.random.default_rng` takes.
        executor: Where slow calls of f, or else large runs, are spread.
            The result does not depend on it.
        variables: The names of the variables, unless they are x1..xd or x, y, z.
        args: A tuple of further arguments, which a callable gets after the point.
        vectorized: Whether a callable takes many points at once; by default that is found out.

    >>> result = integrate("sin(x) y", [(0, "pi"), (0, 1)], n=10_000, rng=1)
    >>> round(result.value, 12), result.certified
    (1.0, False)
    """
    goal = as_goal(n, tol, rtol, first_n)
    f, bounds, variables = with_own_bounds(f, bounds, variables)
    bounds = list(bounds) if isinstance(bounds, Iterator) else bounds  # a proof reads them again
    rule = given_rule(bounds, n=n, tol=tol, rtol=rtol, s=s)
    adapt, certify = as_flag(adapt, "adapt"), as_flag(certify, "certify")
    if adapt and rule:
        raise BadValueError("adapt=True chooses its own rule; give bounds in place of the rule")
    domain, substitution, is_bounded = (
        Region(domain_of(rule))
        if rule
        else region_of(bounds, variables, rational_ends=adapt and certify)
    )
    if certify and not is_bounded:
        raise BadValueError(
            "no interval can be certified on an infinite range; leave out certify, or use "
            "true_integral"
        )
    given = as_integrand(f, domain.d, variables, vectorized, args)
    executor = sharing_calls(given, executor)
    integrand = substitution.applied(given) if substitution else given
    adapt = adapt and not domain.is_empty
    s, notes = None if s is None else as_order(s), doubts(f, bounds, variables, domain)
    if isinstance(integrand, FormulaIntegrand) and domain.is_empty:
        integrand, domain = domain.pulled_back(integrand), Domain.unit(domain.d)
    problem = Problem(
        integrand,
        domain,
        as_delta(delta),
        as_generator(rng),
        executor,
        notes,
        substitution,
        (f, bounds, variables),
    )

    budget = DEFAULT_BUDGET if n is None else as_count(n, "n")
    if derivative_bound is not None:
        if adapt or certify:
            raise BadValueError(
                "derivative_bound certifies equal cells; leave out adapt and certify"
            )
        bound = DerivativeBound.of(derivative_bound, domain.d, getattr(rule, "s", 1) if rule else s)
        result = bound.within(problem, goal) if goal else bound.of_run(problem, rule, budget)
    elif certify:
        result = certified_result(problem, goal or rule or budget, s, adapt=adapt)
    elif goal:
        result = (adaptive_within if adapt else estimated_within)(problem, goal, s)
    elif adapt:
        result = adaptive_result(problem, budget, s)
    else:
        first = (rule, 0) if rule else problem.budgeted(budget, s)
        result = Design(*first, fresh_key(problem.generator)).result(problem)
    if goal:  # with a budget, n stays that of a plan, and within the budget
        result = replace(result, pilot=result.pilot + given.checks())
    if result.note:
        warnings.warn(result.note, RefquadWarning, stacklevel=2)
    return result

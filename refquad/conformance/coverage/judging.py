"""`coverage`: run an integrator on random members of the families, and keep what it answered."""

import math
import random
from collections.abc import Callable, Iterable
from itertools import product
from typing import Any, SupportsIndex, TypeAlias, cast

from refquad import limits
from refquad.conformance.coverage.answers import Answer, LostCaseError, answer_of
from refquad.conformance.coverage.counting import Case
from refquad.conformance.coverage.report import CoverageReport
from refquad.errors import BadValueError, shown
from refquad.integrands.families import (
    FAMILIES,
    CountedIntegrand,
    Family,
    KnownIntegral,
    enclosed_integral,
    known_integral,
)
from refquad.methods.sampling.randomness import as_generator
from refquad.parameters import as_count, as_delta, as_dimension, as_timeout
from refquad.progress import with_progress
from refquad.types import Count, ExactNumber, Seed

Integrator: TypeAlias = Callable[[CountedIntegrand, list[tuple[float, float]]], object]
_Row: TypeAlias = tuple[Family, int] | KnownIntegral

GROUPS = {"smooth": FAMILIES[1:5], "genz": FAMILIES[1:7]}
# So that an integrator that hangs does not cost the timeout thousands of times, a family is given
# up in one dimension once its lost cases lead its answers by this many. One that loses a share p
# of its cases at random gets there with a probability below (p / (1 - p))^8: 2e-5 for a fifth.
_LEAD_OF_LOSSES = 8
_LOST_AT_THE_START = 12  # without one answer, these end the whole test


def coverage(
    integrator: Integrator,
    *,
    d: SupportsIndex | Iterable[SupportsIndex] = (1, 2, 3),
    families: str | KnownIntegral | Iterable[str | KnownIntegral] | None = None,
    runs: Count = 100,
    delta: ExactNumber = 0.01,
    rng: Seed = 0,
    timeout: ExactNumber | None = 10,
) -> CoverageReport:
    """Test whether an integrator's error bars hold. The report is true if it passed.

    Args:
        integrator: Called as `integrator(f, bounds)`, with the bounds of the unit cube. It returns
            `(value, error)`, or a result of SciPy, vegas or refquad. f takes one point as
            `f(x, y)`, or many as an array of shape (d, n). `f.seed` is a seed for this case.
        d: The dimensions.
        families: Names of `known_integral`, by default all. "genz" stands for Genz's six, and
            "smooth" for the first four of those. A known integral itself is used in every run,
            in its own dimension.
        runs: The cases for each family and dimension.
        delta: The claim is that |value - integral| <= error with probability 1 - delta.
        rng: Picks the cases.
        timeout: The seconds for one case, which then runs in a thread of its own; or None.

    >>> print(coverage(lambda f, bounds: (f(0.5), 0.01), d=1, families="gaussian"))
    FAILED: ...
    """
    if not callable(integrator):
        raise BadValueError(
            f"integrator must be a function of f and bounds, not {shown(integrator)}"
        )
    level = min(max(float(as_delta(delta)), math.ulp(0)), math.nextafter(1, 0))
    seconds = None if timeout is None else as_timeout(timeout)
    rows, runs = _rows(families, d), as_count(runs, "runs")
    limits.RUNS.check(runs * len(rows))
    key = as_generator(rng).bit_generator.random_raw()
    cases: list[Case] = []
    lead = dict.fromkeys(rows, 0)
    for run, row in with_progress(product(range(runs), rows), "cases", runs * len(rows)):
        # A case does not depend on which other families, dimensions or runs were asked for.
        seed = int(random.Random(f"{key} {row} {run}").random() * 2**31)
        known = row if isinstance(row, KnownIntegral) else known_integral(*row, seed=seed)
        called = integrator if lead[row] < _LEAD_OF_LOSSES else _not_called
        cases.append(_case(called, known.black_box(seed), level, seconds))
        lead[row] += 1 if cases[-1].lost else -1
        if len(cases) == _LOST_AT_THE_START and all(case.lost for case in cases):
            break
    return CoverageReport(tuple(cases), level)


def _rows(families: Any, d: Any) -> list[_Row]:
    dimensions = list(map(as_dimension, _listed(d)))
    rows: list[_Row] = []
    for item in FAMILIES if families is None else _listed(families):
        if isinstance(item, KnownIntegral):
            rows.append(item)
        elif isinstance(item, str) and (item in GROUPS or item in FAMILIES):
            rows += product(GROUPS.get(item, [cast(Family, item)]), dimensions)
        else:
            names = ", ".join([*GROUPS, *FAMILIES])
            raise BadValueError(f"there is no family {shown(item)}; choose among {names}")
    if not rows:
        raise BadValueError("there is nothing to test; give at least one family and one dimension")
    for row in (row for row in rows if isinstance(row, tuple)):
        try:
            known_integral(*row, seed=0)
        except BadValueError:  # its integral is a sum over the cube's corners
            raise BadValueError(f"d = {row[1]} is too high for {row[0]}; leave it out") from None
    return list(dict.fromkeys(rows))


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _not_called(f: CountedIntegrand, bounds: object) -> object:
    raise LostCaseError("it was not called, since it had lost most of this family")


def _case(integrator: Integrator, f: CountedIntegrand, delta: float, timeout: float | None) -> Case:
    known, lost = f.known, None
    try:
        answer = answer_of(lambda: integrator(f, [(0.0, 1.0)] * known.d), delta, timeout)
    except LostCaseError as reason:
        answer, lost = Answer(math.nan, math.nan, math.nan, None), str(reason)
    integral = float(enclosed_integral(known))
    return Case(known.name, known.d, repr(known), f.seed, integral, *answer, f.values, lost)

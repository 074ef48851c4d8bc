"""Which rules an experiment compares, and their errors over many runs."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from refquad import limits
from refquad.errors import BadValueError, RefquadError, shown
from refquad.exact.indices import node_count
from refquad.exact.rationals import Array
from refquad.formulas.tree import Node
from refquad.integrands.conversion import as_integrand
from refquad.integrands.doubles.compiled import numpy_function
from refquad.integrands.families import FAMILIES, KnownIntegral, known_integral
from refquad.methods.classical.rules import CV, CVMoM
from refquad.methods.construction import subdivisions_within
from refquad.methods.median import Median
from refquad.methods.rule import Rule
from refquad.methods.scv.rules import SCV, Stratified
from refquad.parameters import as_count
from refquad.progress import with_progress
from refquad.theory.lower_bounds.shared_shift import shift_witness
from refquad.types import Count, ExactNumber, Exponent, Formula, Nodes

METHODS = ("CV", "CV+MoM", "SCV", "median of SCV", "shared shift", "own shifts")
_PAPER_CELLS = 64**2


class Specimen(NamedTuple):
    """A real integrand on the unit cube, as the user named it, and its integral."""

    name: str
    f: Formula
    integral: float


class Contender(NamedTuple):
    method: str
    m: int
    rule: Rule


@dataclass(frozen=True)
class Series:
    """The signed errors, estimate minus integral, of independent runs of one rule."""

    method: str
    m: int
    n: int
    errors: Array

    def share_beyond(self, threshold: float) -> float:
        return float(np.mean(abs(self.errors) > threshold))

    def quantiles(self, deltas: ArrayLike) -> Array:
        """For each delta, the least error that at most that share of the runs exceed."""
        descending = np.sort(abs(self.errors))[::-1]
        # The nudge keeps a product such as 0.29 * 100 from falling just short of 29.
        return np.asarray(descending[(np.asarray(deltas) * len(descending) + 1e-6).astype(int)])


def named(name: str, d: int) -> Formula:
    """A family of `known_integral`, or else the formula itself."""
    return known_integral(name, d) if name in FAMILIES else name


def as_problem(name: str, d: int, integral: str | None = None) -> Specimen:
    """`name` is a family of `known_integral` or a formula, and `integral` a constant formula."""
    f = named(name, d)
    _scalar(f, d)
    if integral is not None:
        value = _scalar(integral, d)
        if value.axes:
            raise BadValueError(f"the integral must be a constant, not {shown(integral)}")
    else:
        value = _scalar(f.integral, d) if isinstance(f, KnownIntegral) else _integral_of(f, d)
    number = complex(numpy_function(value, 0)())
    if number.imag or not np.isfinite(number):
        raise BadValueError(
            f"the integral must be a real double, not {number}; rescale f or take re(f)"
        )
    return Specimen(name, f, number.real)


def on_witness(s: int, d: int, p: Exponent, m: int, delta: ExactNumber) -> Specimen:
    """The bumps that spoil the shared shift with a probability above delta."""
    bumps = shift_witness(s, d, p, m, delta).bump
    return Specimen("witness", bumps, float(bumps.integral()))


def _scalar(f: Formula, d: int) -> Node:
    integrand = as_integrand(f, d)
    if integrand.is_vector:
        raise BadValueError(
            "an experiment takes one formula, not a list; run it for each component"
        )
    return integrand.trees()[0]


def _integral_of(f: Formula, d: int) -> Node:
    """The integral of f, as the expectation of an unbiased rule. Nothing is sampled."""
    try:
        return _scalar(Stratified(d, 1).mean(f, digits=20), d)
    except RefquadError as refusal:
        raise BadValueError(
            f"the errors need the integral of f, so give it with --integral ({refusal})"
        ) from None


def usual_subdivisions(d: int) -> list[int]:
    """m = 1, 2, 4, .. up to the number of cells that Section 4 reaches."""
    return [1, 2, *(2**j for j in range(2, 13) if 2 ** (j * d) <= _PAPER_CELLS)]


def control_variates(s: int, d: int, m: int, k: int, nodes: Nodes) -> list[Contender]:
    """The rules CV, CV+MoM and SCV. CV+MoM is left out if its samples do not fill k groups."""
    rules: dict[str, Rule] = {"CV": CV(s, d, m, nodes=nodes)}
    if node_count(s, d) * m**d >= k:
        rules["CV+MoM"] = CVMoM(s, d, m, k, nodes=nodes)
    rules["SCV"] = SCV(s, d, m, nodes=nodes)
    return [Contender(method, m, rule) for method, rule in rules.items()]


def median_trick(s: int, d: int, m: int, k: int, nodes: Nodes) -> list[Contender]:
    """The median of k runs of shifted SCV, and a single finer run within the same budget."""
    median = Median(SCV(s, d, m, nodes=nodes, shift=True), k)
    finer = subdivisions_within(k * m**d, 1, d)
    single = SCV(s, d, finer, nodes=nodes, shift=True)
    return [Contender("SCV", finer, single), Contender("median of SCV", m, median)]


def both_shifts(s: int, d: int, m: int, nodes: Nodes) -> list[Contender]:
    """SCV with one shift for all cells, and with one for each."""
    return [
        Contender("shared shift", m, SCV(s, d, m, nodes=nodes, shift=True)),
        Contender("own shifts", m, SCV(s, d, m, nodes=nodes, shift="cells")),
    ]


def simulate(
    problem: Specimen,
    contenders: Sequence[Contender],
    runs: Count,
    *,
    seed: int = 0,
    executor: Executor | None = None,
) -> list[Series]:
    """Each series has a stream of its own, so it does not depend on which others are run."""
    runs, seed = as_count(runs, "runs", least=2), as_count(seed, "the seed", least=0)
    limits.RUNS.check(runs * len(contenders))
    limits.FUNCTION_VALUES.check(runs * sum(rule.n for *_, rule in contenders))
    series = []
    for method, m, rule in with_progress(contenders, "rules"):
        rng = [METHODS.index(method), m, seed]
        estimates = rule.repeat(problem.f, runs, rng=rng, executor=executor)
        if np.iscomplexobj(estimates):
            raise BadValueError("an experiment needs real values; take re(f) or im(f)")
        series.append(Series(method, m, rule.n, estimates - problem.integral))
    return series

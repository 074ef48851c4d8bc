"""The public law of a rule's error."""

import math
from fractions import Fraction

import numpy as np

from refquad import limits
from refquad.confidence.law.assembly import Plan, median_of
from refquad.confidence.law.brackets import Bracket, outside, radius_bound
from refquad.confidence.law.rounding import doubles_around
from refquad.errors import BadValueError, shown
from refquad.formulas.tree import Node
from refquad.integrands.base import Integrand
from refquad.integrands.conversion import as_integrand
from refquad.integrands.formula import FormulaIntegrand
from refquad.methods.classical.groups import Groups
from refquad.methods.median import Median
from refquad.methods.rule import Rule
from refquad.methods.scv.strata import Strata
from refquad.parameters import as_delta, as_fraction
from refquad.rigorous.balls import NoEnclosureError
from refquad.rigorous.rewriting import real_parts
from refquad.theory.reals import Enclosure
from refquad.types import ExactNumber, Formula, VariableNames


class ErrorLaw:
    """The distribution of rule(f) - integral, as `error_law` returns it. Every answer is proved."""

    def __init__(self, bracket: Bracket, rule: Rule) -> None:
        self._bracket, self._rule = bracket, rule

    def __repr__(self) -> str:
        return f"<error law of {self._rule!r}>"

    def cdf(self, t: ExactNumber) -> Enclosure:
        """P(error <= t)."""
        ends = np.array(doubles_around(as_fraction(t, "t")))
        (lower, _), (_, upper) = self._bracket.beyond(-1, -ends)
        # Near 1, the other tail has the smaller rounding errors.
        (_, least_past), (most_past, _) = self._bracket.beyond(1, ends)
        return Enclosure(
            max(float(lower), doubles_around(1 - Fraction(most_past))[0]),
            min(float(upper), doubles_around(1 - Fraction(least_past))[1]),
        )

    def tail(self, eps: ExactNumber) -> Enclosure:
        """P(|error| > eps)."""
        ends = np.array(doubles_around(as_radius(eps)))
        (_, lower), (upper, _) = outside(self._bracket, ends)
        return Enclosure(float(lower), float(upper))

    def quantile(self, delta: ExactNumber) -> Enclosure:
        """The least eps with P(|error| > eps) <= delta: the error e(Q, delta, f) of (3)."""
        smaller, larger = doubles_around(as_delta(delta))
        return Enclosure(
            radius_bound(self._bracket, larger, is_upper=False),
            radius_bound(self._bracket, smaller, is_upper=True),
        )


def error_law(f: Formula, rule: Rule, *, variables: VariableNames | None = None) -> ErrorLaw:
    """The distribution of rule(f) - integral, enclosed, for a bounded real formula f.

    The rule is SCV, Stratified, CV, CVMoM, or a Median of one of these. The law is that of the rule
    in exact arithmetic, on samples and shifts that are uniform real numbers. Nothing is simulated.

    With one sample of f(x) = x, the error is uniform on [-1/2, 1/2]:

    >>> import refquad as rq
    >>> law = error_law("x", rq.Stratified(1, 1))
    >>> 0.75 in law.cdf("1/4"), 0.2 in law.tail("0.4"), 0.495 in law.quantile("0.01")
    (True, True, True)

    An enclosure is always true, but it is wide with a shift, in more than three dimensions, and
    for chances below about 1e-25.
    """
    plan, medians = planned(rule)
    tree = _real_tree(as_integrand(f, plan.cells.d, variables))
    return ErrorLaw(median_of(plan.bracket(tree), medians), rule)


def planned(rule: Rule) -> tuple[Plan, list[int]]:
    """The rule's sum and the sizes of the medians taken of it, or a refusal."""
    medians: list[int] = []
    while isinstance(rule, Median):
        medians, rule = [rule.k, *medians], rule.rule
    scheme = rule._scheme if isinstance(rule, Rule) else None
    if not isinstance(scheme, Strata | Groups):
        raise BadValueError(f"rule must be a rule such as SCV(2, 2, 4), not {shown(rule)}")
    medians = [scheme.k, *medians] if isinstance(scheme, Groups) else medians
    plan = Plan.of(scheme)
    plan.check()
    limits.LAW_MEDIAN.check(math.prod(medians))
    limits.LAW_EVEN_MEDIANS.check(sum(k % 2 == 0 for k in medians))
    return plan, medians


def as_radius(value: object) -> Fraction:
    radius = as_fraction(value, "eps")
    if radius < 0:
        raise BadValueError(f"eps bounds |error| and must be at least 0, not {shown(value)}")
    return radius


def _real_tree(f: Integrand) -> Node:
    if not isinstance(f, FormulaIntegrand):
        raise NoEnclosureError(
            "a callable is opaque, so nothing can be proved about its errors; pass a formula, "
            "or simulate them with repeat"
        )
    if f.is_vector:
        raise BadValueError("an error law is that of one real number; pass one component of f")
    (tree,) = f.trees()
    if len(real_parts(tree)) > 1:
        raise BadValueError("an error law is that of one real number; pass re(f) or im(f)")
    return tree

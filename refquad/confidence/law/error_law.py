"""The public law of a rule's error."""

import math
from fractions import Fraction
from functools import partial

import numpy as np

from refquad import limits
from refquad.confidence.law.search import check_size, guess_radius, law_plan, median_gaps
from refquad.errors import BadValueError, shown
from refquad.exact.points import as_point_set
from refquad.formulas.tree import ZERO, Node
from refquad.integrands.base import Integrand
from refquad.integrands.conversion import as_integrand
from refquad.integrands.formula import FormulaIntegrand
from refquad.methods.cells.cube import CubeCells
from refquad.methods.classical.groups import Groups
from refquad.methods.median import Median
from refquad.methods.rule import Rule
from refquad.methods.scv.strata import Strata
from refquad.parameters import as_delta, as_fraction
from refquad.proofs.law import brackets
from refquad.proofs.law.assembly import LawProver
from refquad.proofs.law.brackets import Bracket, MedianOf, radius_above, radius_below
from refquad.proofs.law.patches import ErrorSum
from refquad.rigorous.balls import NoEnclosureError
from refquad.rigorous.boxes import unit_box
from refquad.rigorous.rewriting import real_parts
from refquad.theory.reals import Enclosure
from refquad.types import ExactNumber, Formula, VariableNames


class ErrorLaw:
    """The distribution of rule(f) - integral, as `error_law` returns it. All is certified."""

    def __init__(self, bracket: Bracket, rule: Rule) -> None:
        self._bracket, self._rule = bracket, rule

    def __repr__(self) -> str:
        return f"<error law of {self._rule!r}>"

    def cdf(self, t: ExactNumber) -> Enclosure:
        """P(error <= t)."""
        return Enclosure(*brackets.cdf(self._bracket, as_fraction(t, "t")))

    def tail(self, eps: ExactNumber) -> Enclosure:
        """P(|error| > eps)."""
        return Enclosure(*brackets.tail(self._bracket, as_radius(eps)))

    def quantile(self, delta: ExactNumber) -> Enclosure:
        """The least eps with P(|error| > eps) <= delta: the error e(Q, delta, f) of (3)."""
        law, chance = self._bracket, as_delta(delta)
        return Enclosure(
            radius_below(law, chance, guess_radius(law, chance, is_upper=False)),
            radius_above(law, chance, guess_radius(law, chance, is_upper=True)),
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
    error, medians = as_error_sum(rule)
    prover = LawProver(error._replace(f=_real_tree(as_integrand(f, error.nodes.d, variables))))
    bracket = prover.bracket(law_plan(prover))
    for k in medians:
        bracket = MedianOf(bracket, k, np.zeros(0) if k % 2 else median_gaps(bracket))
    return ErrorLaw(bracket, rule)


def as_error_sum(rule: Rule) -> tuple[ErrorSum, list[int]]:
    """The rule's sum for f = 0 and the sizes of the medians taken of it, the innermost first."""
    medians: list[int] = []
    while isinstance(rule, Median):
        medians, rule = [rule.k, *medians], rule.rule
    scheme = rule._scheme if isinstance(rule, Rule) else None
    if not isinstance(scheme, Strata | Groups):
        raise BadValueError(f"rule must be a rule such as SCV(2, 2, 4), not {shown(rule)}")
    if not isinstance(scheme.cells, CubeCells):
        raise BadValueError("no error law is enclosed on a mesh; repeat simulates one")
    on_cells = partial(ErrorSum, ZERO, unit_box(scheme.d), scheme.cells.m)
    if isinstance(scheme, Groups):
        error = on_cells(scheme.point_set, False, scheme.group_size, False)
        medians = [scheme.k, *medians]
    elif scheme.point_set is None or scheme.n0 == 1:  # a constant g drops out of (19)
        error = on_cells(as_point_set(1, scheme.d, "grid"), True, scheme.samples, False)
    else:
        error = on_cells(scheme.point_set, True, scheme.samples, scheme.shift)
    check_size(error)
    limits.LAW_MEDIAN.check(math.prod(medians))
    limits.LAW_EVEN_MEDIANS.check(sum(k % 2 == 0 for k in medians))
    return error, [k for k in medians if k > 1]


def as_radius(value: object) -> Fraction:
    radius = as_fraction(value, "eps")
    if radius < 0:
        raise BadValueError(f"eps bounds |error| and must be at least 0, not {shown(value)}")
    return radius


def _real_tree(f: Integrand) -> Node:
    if not isinstance(f, FormulaIntegrand):
        raise NoEnclosureError(
            "a callable is opaque, so nothing can be certified about its errors; pass a formula, "
            "or simulate them with repeat"
        )
    if f.is_vector:
        raise BadValueError("an error law is that of one real number; pass one component of f")
    (tree,) = f.trees()
    if len(real_parts(tree)) > 1:
        raise BadValueError("an error law is that of one real number; pass re(f) or im(f)")
    return tree

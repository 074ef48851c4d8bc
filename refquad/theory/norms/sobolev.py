"""Sobolev norms, and the semi-norms (7), of formulas on a box."""

from typing import Any

import sympy

from refquad import limits
from refquad.errors import BadValueError, shown
from refquad.exact.indices import multi_indices, node_count
from refquad.exact.rationals import to_fmpq
from refquad.integrands.conversion import as_integrand
from refquad.parameters import as_count, as_dimension, as_list, as_point
from refquad.progress import with_progress
from refquad.rigorous.balls import working_precision
from refquad.rigorous.boxes import Box
from refquad.symbolic.expressions import expression_of
from refquad.theory.arguments import as_integrability
from refquad.theory.norms.lp_norms import integral_of_power, largest_size, require_analytic
from refquad.theory.reals import BITS, Enclosure, largest, power, reported, total
from refquad.types import Bounds, Exponent, Formula, VariableNames
from refquad.weights.surface import coordinate


def sobolev_seminorm(
    f: Formula,
    s: int,
    d: int,
    p: Exponent,
    *,
    bounds: Bounds | None = None,
    variables: VariableNames | None = None,
) -> sympy.Expr | Enclosure:
    """(7): the l_p norm, over |a| = s, of the L_p norms of D^a f. For p = "inf", both are maxima.

    f is a real formula that is analytic on the closed box `bounds`, by default the unit cube.
    Anything else is refused, since a jump or a kink does not show in a classical derivative.

    >>> sobolev_seminorm("x^2 y", 2, 2, 2), sobolev_seminorm("exp(15x - 5y)", 2, 2, "inf")
    (2*sqrt(6)/3, 225*exp(15))
    >>> 9 in sobolev_seminorm("sin(3x)", 2, 1, "inf")
    True
    """
    return _norm(f, s, d, p, bounds, variables, top_only=True)


def sobolev_norm(
    f: Formula,
    s: int,
    d: int,
    p: Exponent,
    *,
    bounds: Bounds | None = None,
    variables: VariableNames | None = None,
) -> sympy.Expr | Enclosure:
    """The norm of W_p^s: as `sobolev_seminorm`, over all |a| <= s.

    >>> sobolev_norm("x^2", 1, 1, 1)
    4/3
    """
    return _norm(f, s, d, p, bounds, variables, top_only=False)


def _norm(
    f: Any, s: Any, d: Any, p: Any, bounds: Any, variables: Any, *, top_only: bool
) -> sympy.Expr | Enclosure:
    s, d, p = as_count(s, "s", least=0), as_dimension(d), as_integrability(p)
    limits.ORDER.check(s)
    limits.SOBOLEV_DERIVATIVES.check(node_count(s + 1, d))
    box, integrand = _as_box(bounds, d), as_integrand(f, d, variables)
    tree, *others = integrand.trees()
    if others:
        raise BadValueError("f has several components; take the norm of one at a time")
    expression = expression_of(tree)
    with working_precision(BITS):
        require_analytic(expression, box)
        derivatives = [g for a, g in _derivatives(expression, s, d) if sum(a) == s or not top_only]
        counted = with_progress(derivatives, "derivatives")
        if p is sympy.oo:
            return reported(largest(largest_size(g, box) for g in counted))
        return reported(power(total(integral_of_power(g, p, box) for g in counted), 1 / p))


def _derivatives(f: sympy.Expr, s: int, d: int) -> list[tuple[tuple[int, ...], sympy.Expr]]:
    """Each D^a f with |a| <= s, by one step from an earlier one."""
    found = {(0,) * d: f}
    for a in list(multi_indices(s + 1, d))[1:]:
        axis = next(axis for axis, entry in enumerate(a) if entry)
        found[a] = found[(*a[:axis], a[axis] - 1, *a[axis + 1 :])].diff(coordinate(axis))
    return list(found.items())


def _as_box(bounds: Any, d: int) -> Box:
    pairs = [(0, 1)] * d if bounds is None else as_list(bounds, "bounds")
    refusal = BadValueError(f"bounds must be d = {d} pairs (a, b) with a < b, not {shown(bounds)}")
    if len(pairs) != d or any(len(as_list(pair, "a pair of bounds")) != 2 for pair in pairs):
        raise refusal
    sides = [as_point(pair, 2, "a pair of bounds") for pair in pairs]
    if any(low >= high for low, high in sides):
        raise refusal
    return tuple((to_fmpq(low), to_fmpq(high)) for low, high in sides)

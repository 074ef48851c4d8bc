"""Bounds that are infinite, or formulas in the earlier variables: a box and a substitution.

| side | new variable t | old variable |
|---|---|---|
| from a to b | 0 to 1 | a + (b - a) t |
| from a to infinity | 0 to 1 | a + t/(1 - t) |
| from minus infinity to b | -1 to 0 | b + t/(1 + t) |
| the whole line | -1 to 1 | t/(1 - t^2) |

A side between two constants stays as it is.
"""

import math
from typing import Any, NamedTuple

import sympy

from refquad.errors import BadValueError, shown
from refquad.formulas.arithmetic import add, divide, mul, power, substituted, subtract
from refquad.formulas.tree import MINUS_ONE, ONE, ZERO, Node, coordinate_node, rational
from refquad.formulas.variables import Variables
from refquad.integrands.conversion import as_tree
from refquad.integrands.substitution import Substitution
from refquad.integration.domain import Domain, as_pairs, constant_end
from refquad.kernel.regions import Bound, Side
from refquad.rigorous.constants.decisions import settled

_INFINITIES = ("inf", "infinity", "oo", "∞")


class Region(NamedTuple):
    domain: Domain
    substitution: Substitution | None = None
    is_bounded: bool = True


def region_of(bounds: Any, variables: Any, *, rational_ends: bool = False) -> Region:
    """With `rational_ends`, an irrational end is substituted away too, as a proof needs."""
    pairs = as_pairs(bounds)
    names, axes, is_bounded = Variables(len(pairs), variables), list[Side](), True
    for number, pair in enumerate(pairs):
        a, b = (end_of(value, number, names, [axis.image for axis in axes]) for value in pair)
        axes.append(_axis(a, b, coordinate_node(number), rational_ends))
        is_bounded &= isinstance(a, Node) and isinstance(b, Node)
    sides, images, slopes = zip(*axes, strict=True)
    if images == tuple(map(coordinate_node, range(len(pairs)))) and set(slopes) == {ONE}:
        return Region(Domain.of(sides))
    return Region(Domain.of(sides), Substitution(images, mul(*slopes)), is_bounded)


def end_of(value: Any, axis: int, names: Variables, earlier: list[Node]) -> Bound:
    if sign := infinite_sign(value):
        return sign
    if callable(value) and not isinstance(value, sympy.Basic):
        raise BadValueError('write a bound that varies as a formula, as in [(0, 1), ("x", "2x")]')
    if not isinstance(value, str | sympy.Expr):
        return constant_end(value)
    try:
        end = as_tree(value, names)
    except BadValueError as error:
        raise BadValueError(f"a bound must be a real number or formula: {error}") from None
    if not end.axes:
        return constant_end(value, end)
    if max(end.axes) >= axis:
        raise BadValueError(
            f"the bound {shown(value)} of axis {axis + 1} may hold only the variables of earlier "
            'axes; list the outermost integral first, as in [(0, 1), ("x", "2x")]'
        )
    return settled(substituted(end, earlier))


def infinite_sign(value: Any) -> int:
    if isinstance(value, str):
        text = value.strip().lower().replace("−", "-")
        sign, word = (text[0], text[1:].strip()) if text[:1] in ("+", "-") else ("+", text)
        return int(f"{sign}1") if word in _INFINITIES else 0
    if hasattr(value, "__len__"):
        return 0
    return int(bool(value == math.inf)) - int(bool(value == -math.inf))


def _axis(a: Bound, b: Bound, t: Node, rational_ends: bool) -> Side:
    if isinstance(a, Node) and isinstance(b, Node):
        if all(x.is_rational if rational_ends else not x.axes for x in (a, b)):
            return Side((a, b), t, ONE)
        return Side((ZERO, ONE), add(a, mul(subtract(b, a), t)), subtract(b, a))
    # The new variable ends at the sign of an infinite end, and at 0 for a finite one.
    low, high = (rational(end if isinstance(end, int) else 0) for end in (a, b))
    if isinstance(a, int) and isinstance(b, int):
        gap = mul(subtract(ONE, t), add(ONE, t))
        return Side((low, high), divide(t, gap), divide(add(ONE, mul(t, t)), mul(gap, gap)))
    gap = subtract(ONE, mul(add(low, high), t))
    finite = a if isinstance(a, Node) else b
    assert isinstance(finite, Node)
    return Side((low, high), add(finite, divide(t, gap)), power(gap, add(MINUS_ONE, MINUS_ONE)))

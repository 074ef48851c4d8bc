"""Bounds that are infinite, or formulas in the earlier variables: a box and a substitution."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import sympy

from refquad.errors import BadValueError, shown
from refquad.formulas.arithmetic import mul, substituted
from refquad.formulas.tree import ONE, Node, coordinate_node
from refquad.formulas.variables import Variables
from refquad.integrands.conversion import as_tree
from refquad.integrands.substitution import Substitution
from refquad.integration.domain import Domain, as_pairs, constant_end, is_plain
from refquad.kernel.regions import End, Side, side_between
from refquad.rigorous.constants.decisions import settled

_INFINITIES = ("inf", "infinity", "oo", "∞")


class Region(NamedTuple):
    domain: Domain
    substitution: Substitution | None = None
    is_bounded: bool = True


def region_of(bounds: Any, variables: Any, *, rational_ends: bool = False) -> Region:
    """With `rational_ends`, an irrational end is substituted away too, as a proof needs."""
    pairs = as_pairs(bounds)
    if variables is None and all(is_plain(a) and is_plain(b) for a, b in pairs):
        return _plain_region(tuple(map(tuple, pairs)))
    return _region(pairs, variables, rational_ends)


@lru_cache(maxsize=16)
def _plain_region(pairs: tuple[tuple[float, ...], ...]) -> Region:
    """A loop of small runs would spend a twentieth of its time on checking the same bounds."""
    return Region(Domain.of((constant_end(a), constant_end(b)) for a, b in pairs))


def _region(pairs: Sequence[Any], variables: Any, rational_ends: bool) -> Region:
    names, axes, is_bounded = Variables(len(pairs), variables), list[Side](), True
    for number, pair in enumerate(pairs):
        a, b = (_end(value, number, names, [axis.image for axis in axes]) for value in pair)
        axes.append(_side(a, b, coordinate_node(number), rational_ends))
        is_bounded &= isinstance(a, Node) and isinstance(b, Node)
    sides, images, slopes = zip(*axes, strict=True)
    if all(image == coordinate_node(number) for number, image in enumerate(images)) and set(
        slopes
    ) == {ONE}:
        return Region(Domain.of(sides))
    return Region(Domain.of(sides), Substitution(images, mul(*slopes)), is_bounded)


def _end(value: Any, axis: int, names: Variables, earlier: list[Node]) -> End:
    if sign := _infinite_sign(value):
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


def _infinite_sign(value: Any) -> int:
    if isinstance(value, str):
        text = value.strip().lower().replace("−", "-")
        sign, word = (text[0], text[1:].strip()) if text[:1] in ("+", "-") else ("+", text)
        return int(f"{sign}1") if word in _INFINITIES else 0
    if hasattr(value, "__len__"):
        return 0
    return int(bool(value == math.inf)) - int(bool(value == -math.inf))


def _side(a: End, b: End, t: Node, rational_ends: bool) -> Side:
    if not rational_ends and isinstance(a, Node) and isinstance(b, Node) and not a.axes | b.axes:
        return Side((a, b), t, ONE)
    return side_between(a, b, t)

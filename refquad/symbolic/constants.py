"""Irrational constants as symbols that SymPy cannot misjudge.

Only products of rationals, pi, I, their roots and their exponentials stay in view. Nothing in
those can cancel, so SymPy knows their signs by rule, and it can still find that sin(pi/6) = 1/2.
"""

import zlib
from functools import cmp_to_key, lru_cache
from typing import Any

import sympy
from flint import acb
from sympy.core.function import AppliedUndef

from refquad.formulas.from_sympy import from_sympy
from refquad.formulas.tree import Node, coordinate_node
from refquad.rigorous.constants.decisions import settled, sign_of
from refquad.rigorous.constants.enclosures import ball_about
from refquad.rigorous.constants.ties import is_zero
from refquad.symbolic.foreign import estimate_of
from refquad.weights.surface import axis_of


class Constant(sympy.Symbol):  # type: ignore[misc]
    """A number that is a mere symbol to SymPy."""

    __slots__ = ("spelling", "tree")

    spelling: sympy.Expr
    tree: Node

    def _hashable_content(self) -> tuple[Any, ...]:
        return self.name, self.spelling


@lru_cache(maxsize=4096)
def as_symbol(number: sympy.Expr) -> Constant:
    spelling, tree = revealed(number), tree_of(number)
    name = f"c{zlib.crc32(repr(tree).encode())}"
    constant: Constant = sympy.Symbol.__xnew__(Constant, name, **_assumptions(tree))
    constant.spelling, constant.tree = spelling, tree
    return constant


def _assumptions(tree: Node) -> dict[str, bool]:
    ball = ball_about(tree, 8) if tree.is_constant else estimate_of(tree, 64)
    if not (ball.is_finite() and ball.imag.is_zero()):
        return {"complex": True} if ball.is_finite() else {}
    if not tree.is_constant or ball.contains(0):
        return {"real": True}
    return {"positive" if ball.real > 0 else "negative": True}


def is_number(expression: sympy.Basic) -> bool:
    """Whether it has no symbols but constants."""
    are_constants = (isinstance(symbol, Constant) for symbol in expression.free_symbols)
    return all(are_constants) and not expression.has(AppliedUndef)


def hidden(expression: sympy.Basic) -> sympy.Basic:
    """The expression with symbols for all the constants that may not stay in view."""
    if not expression.args:
        return expression
    if isinstance(expression, sympy.Expr) and not _is_plain(expression) and is_number(expression):
        return as_symbol(expression)
    arguments = tuple(map(hidden, expression.args))
    return expression if arguments == expression.args else expression.func(*arguments)


def _is_plain(expression: sympy.Expr) -> bool:
    if expression.is_Pow:
        base, exponent = expression.args
        is_root = exponent.is_Rational and (base.is_Rational or base is sympy.pi)
        return bool(exponent.is_Integer or is_root or base.is_Symbol)
    return bool(expression.is_Add or expression.is_Mul or isinstance(expression, sympy.exp))


@lru_cache(maxsize=4096)
def revealed(expression: sympy.Basic) -> sympy.Basic:
    """The expression with its constants spelled out, and not evaluated again."""
    if isinstance(expression, Constant):
        return expression.spelling
    arguments = [revealed(argument) for argument in expression.args]
    if tuple(arguments) == expression.args:
        return expression
    return unevaluated(expression.func, *arguments)


def unevaluated(function: Any, *arguments: sympy.Basic) -> sympy.Basic:
    if function in (sympy.Add, sympy.Mul):
        parts = (part for argument in arguments for part in function.make_args(argument))
        return function._from_args(sorted(parts, key=cmp_to_key(_usual_order)))
    if issubclass(function, sympy.Function | sympy.Pow | sympy.Min | sympy.Max):
        return function(*arguments, evaluate=False)
    return sympy.Basic.__new__(function, *arguments)


def _usual_order(a: sympy.Basic, b: sympy.Basic) -> int:
    """That of SymPy's own sums and products, so that equal expressions compare equal."""
    return int(b.is_Rational - a.is_Rational or sympy.Basic.compare(a, b))


def tree_of(expression: sympy.Basic) -> Node:
    """The tree of a hidden or revealed expression in the library's coordinates."""
    return from_sympy(expression, _symbol)


def _symbol(part: sympy.Basic) -> Node | None:
    if isinstance(part, Constant):
        return part.tree
    if not part.is_Symbol:
        return None
    axis = axis_of(part)
    return Node("foreign", value=part) if axis is None else coordinate_node(axis)


def ball_of(number: sympy.Expr, bits: int) -> acb:
    """An enclosure of a SymPy number, with `bits` right bits if they are in reach."""
    return ball_about(tree_of(number), bits)


def is_proved_zero(number: sympy.Expr) -> bool:
    tree = tree_of(number)
    return tree.is_constant and is_zero(tree)


def order_of(a: sympy.Expr, b: sympy.Expr) -> int | None:
    """The sign of a - b for two real numbers, or None if it cannot be decided."""
    return sign_of(settled(tree_of(a - b)))


def real_part(number: sympy.Expr) -> sympy.Expr:
    """Multiplied out, and free of I where that is possible."""
    part = sympy.expand(hidden(number.as_real_imag()[0]))
    whole = tree_of(number)
    if whole.is_constant and not ball_of(part, 128).overlaps(acb(ball_about(whole, 128).real)):
        return as_symbol(unevaluated(sympy.re, number))
    return part

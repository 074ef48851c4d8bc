"""SymPy's functions that have no enclosure here, such as besselj: estimated, and never proved.

They run in an mpmath context of our own, since any thread may change the global one's precision.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import mpmath
import numpy as np
import sympy
from flint import acb, arb, ctx, fmpq
from sympy.utilities.lambdify import MPMATH_TRANSLATIONS

from refquad.errors import BadValueError, shown
from refquad.exact.rationals import Array
from refquad.formulas.tree import Node
from refquad.rigorous.balls import is_accurate, working_precision
from refquad.rigorous.pointwise import entrywise, values_at
from refquad.rigorous.values import Value, is_known, unknown


def estimates_at(tree: Node, points: Array) -> Array:
    """Like `values_at`. A foreign function's radius is its change between two precisions."""
    return values_at(tree, points, lambda node: partial(entrywise, partial(_estimate, node)))


def estimate_of(number: Node, bits: int) -> acb:
    for guard in (32, 512):
        with working_precision(bits + guard):
            ball = acb(estimates_at(number, np.full((1, 1), fmpq(0), object))[0])
        if is_accurate(ball, bits):
            break
    return ball


def in_doubles(node: Node, *arguments: complex) -> complex:
    """The foreign function of a node, at doubles."""
    with working_precision(64):
        balls = list(map(acb, arguments))
        return complex(_value(node, balls, 64) if all(map(is_known, balls)) else unknown())


def _estimate(node: Node, *arguments: Value) -> acb:
    if not all(map(is_known, arguments)):
        return unknown()
    bits = ctx.prec
    edges = [acb(z.real.upper(), z.imag.upper()) for z in map(acb, arguments)]
    coarse = _value(node, edges, bits)
    with working_precision(2 * bits):
        fine = _value(node, [acb(x).mid() for x in arguments], 2 * bits)
        spread = (abs(fine - coarse) + abs(fine) * arb(2) ** -bits) * arb(0, 1)
        return fine + acb(spread, 0 if fine.imag.is_zero() and coarse.imag.is_zero() else spread)


@cache
def _private() -> Any:
    """Used only under the lock of `working_precision`."""
    context = mpmath.MPContext()
    context._mp = context
    return context


def _value(node: Node, arguments: list[acb], bits: int) -> acb:
    context = _private()
    context.prec = bits
    numbers = [
        context.mpc(z.real._mpf_, z.imag._mpf_) if z.imag != 0 else context.mpf(z.real._mpf_)
        for z in arguments
    ]
    try:
        if node.args and (function := _in_mpmath(node.value.function, context)):
            value = context.convert(function(*node.value.arguments(numbers)))
        else:
            value = _by_sympy(node, numbers, context)
    except (ValueError, ZeroDivisionError, TypeError) as error:
        if isinstance(error, BadValueError):
            raise
        return unknown()
    return acb(arb(value.real), arb(value.imag)) if context.isfinite(value) else unknown()


def _in_mpmath(function: Any, context: Any) -> Callable[..., Any] | None:
    """The function that SymPy itself would hand the arguments to."""
    is_usual = function._eval_evalf is sympy.Function._eval_evalf
    if not is_usual or hasattr(function, "_eval_mpmath") or hasattr(function, "_imp_"):
        return None
    name = function.__name__
    return getattr(
        context, name if hasattr(mpmath, name) else MPMATH_TRANSLATIONS.get(name, ""), None
    )


def _by_sympy(node: Node, numbers: list[Any], context: Any) -> Any:
    number = node.value
    if node.args:
        floats = [sympy.Expr._from_mpmath(x, context.prec) for x in numbers]
        number = node.value.function(*node.value.arguments(floats))
    result = number.evalf(context.dps + 3)
    if result.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo):
        return context.nan
    try:
        return context.convert(result._to_mpmath(context.prec))
    except ValueError:
        raise BadValueError(f"SymPy has no numeric value for {shown(result)}") from None

"""Rigorous values at points: rationals for as long as possible, and Arb balls after that.

Staying rational matters at a jump: no ball about 1/3 can tell the value of floor(3x).
"""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import sympy
from flint import acb, arb, fmpq

from refquad.exact.rationals import Array
from refquad.rigorous.interpreter import interpret

Value: TypeAlias = fmpq | acb

# Above this many bits, a power is enclosed and not worked out.
_LARGEST_RATIONAL = 10**7


def values_at(expression: sympy.Expr, points: Array) -> Array:
    """The values at rational points of shape (d, n). A ball that is not finite means: unknown."""
    values = interpret(expression, Pointwise())(list(points))
    return values if isinstance(values, np.ndarray) else np.full(points.shape[1], values, object)


def enclose(number: sympy.Expr) -> Value:
    """A SymPy number at Arb's working precision."""
    return interpret(number, Pointwise())(())


def is_known(value: Value) -> bool:
    return isinstance(value, fmpq) or bool(value.is_finite())


class Pointwise:
    """Operands are single values, or arrays of them."""

    def rational(self, number: fmpq) -> fmpq:
        return number

    def integer_power(self, base: Any, exponent: int) -> Any:
        return np.frompyfunc(_integer_power, 2, 1)(base, exponent)

    def call(self, name: str, *arguments: Any) -> Any:
        function = partial(self.apply, name)
        return np.frompyfunc(function, len(arguments), 1)(*arguments) if arguments else function()

    def apply(self, name: str, *arguments: Value) -> Value:
        if name in _PRIMITIVES:
            return _PRIMITIVES[name](*arguments)
        return getattr(acb(arguments[0]), name)()


def unknown() -> acb:
    return acb(arb.nan(), arb.nan())


def _integer_power(base: Value, exponent: int) -> Value:
    if isinstance(base, acb) or base.height_bits() * abs(exponent) > _LARGEST_RATIONAL:
        return acb(base) ** exponent
    return unknown() if exponent < 0 and not base else base**exponent


def _power(base: Value, exponent: Value) -> Value:
    if isinstance(exponent, fmpq) and exponent.q == 1:
        return _integer_power(base, int(exponent.p))
    return acb(base) ** acb(exponent)


def _real(value: Value) -> fmpq | arb:
    """The value as something that compares; nothing holds of NaN."""
    if isinstance(value, fmpq):
        return value
    return value.real if value.imag.is_zero() else arb.nan()


def _positive(value: Value) -> Value:
    real = _real(value)
    return fmpq(1) if real > 0 else fmpq(0) if real <= 0 else unknown()


def _floor(value: Value) -> Value:
    real = _real(value)
    whole = real.floor() if isinstance(real, fmpq) else real.floor().unique_fmpz()
    return unknown() if whole is None else fmpq(whole)


def _max(a: Value, b: Value) -> Value:
    if isinstance(a, fmpq) and isinstance(b, fmpq):
        return max(a, b)
    return acb(arb(_real(a)).max(arb(_real(b))))


def _select(flag: Value, a: Value, b: Value) -> Value:
    return a if flag == 1 else b if flag == 0 else unknown()


_PRIMITIVES: dict[str, Callable[..., Value]] = {
    "pi": acb.pi,
    "I": lambda: acb(0, 1),
    "undefined": unknown,
    "power": _power,
    "abs": lambda value: abs(value) if isinstance(value, fmpq) else acb(abs(value)),
    "re": lambda value: value if isinstance(value, fmpq) else acb(value.real),
    "im": lambda value: fmpq(0) if isinstance(value, fmpq) else acb(value.imag),
    "floor": _floor,
    "max": _max,
    "positive": _positive,
    "select": _select,
}

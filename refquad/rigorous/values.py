"""The primitives on single values: rationals for as long as possible, and Arb's balls after that.

Staying rational matters at a jump: no ball about 1/3 can tell the value of floor(3x).
"""

import operator
from functools import reduce
from typing import Any, TypeAlias

from flint import acb, arb, fmpq

from refquad.formulas.arithmetic import LARGEST_RATIONAL
from refquad.kernel.functions import function_named

Value: TypeAlias = fmpq | acb


def apply(name: str, *arguments: Value) -> Value:
    # Arb may bound a function of an unknown value, but a known result must also be a defined one.
    if name not in ("piecewise", "either") and not all(map(is_known, arguments)):
        return unknown()
    if name in _PRIMITIVES:
        return _PRIMITIVES[name](*arguments)
    return function_named(name)(*map(acb, arguments))


def is_known(value: Value) -> bool:
    return isinstance(value, fmpq) or bool(value.is_finite())


def unknown() -> acb:
    return acb(arb.nan(), arb.nan())


def integer_power(base: Value, exponent: int) -> Value:
    if not is_known(base):
        return unknown()
    if isinstance(base, acb) or base.height_bits() * abs(exponent) > LARGEST_RATIONAL:
        return acb(base) ** exponent
    return unknown() if exponent < 0 and not base else base**exponent


def _power(base: Value, exponent: Value) -> Value:
    if isinstance(exponent, fmpq) and exponent.q == 1:
        return integer_power(base, int(exponent.p))
    return acb(base) ** acb(exponent)


def _real(value: Value) -> fmpq | arb | None:
    """The value as something that can be compared, if it is surely real."""
    if isinstance(value, fmpq):
        return value
    return value.real if value.imag.is_zero() else None


def _sign(value: Value) -> Value:
    real = _real(value)
    if real is None or not (real > 0 or real < 0 or real == 0):
        return unknown()
    return fmpq(int(real > 0) - int(real < 0))


def _floor(value: Value) -> Value:
    real = _real(value)
    if isinstance(real, arb):
        is_small = real.abs_upper() < arb(2) ** LARGEST_RATIONAL
        whole = real.floor().unique_fmpz() if is_small else None
        return unknown() if whole is None else fmpq(whole)
    return unknown() if real is None else fmpq(real.floor())


def _max(a: Value, b: Value) -> Value:
    first, second = _real(a), _real(b)
    if first is None or second is None:
        return unknown()
    return a if first >= second else b if second >= first else acb(arb(first).max(arb(second)))


def _piecewise(*parts: Value) -> Value:
    for value, flag in zip(parts[::2], parts[1::2], strict=True):
        if not flag == 0:  # noqa: SIM201 - for a ball that may or may not be 0, != is false too
            return value if flag == 1 else unknown()
    return unknown()


_PRIMITIVES: dict[str, Any] = {
    "add": lambda *terms: reduce(operator.add, terms),
    "mul": lambda *factors: reduce(operator.mul, factors),
    "power": _power,
    "xlogx": lambda value: value * acb(value).log(),
    "abs": lambda value: abs(value) if isinstance(value, fmpq) else acb(abs(value)),
    "re": lambda value: value if isinstance(value, fmpq) else acb(value.real),
    "im": lambda value: fmpq(0) if isinstance(value, fmpq) else acb(value.imag),
    "floor": _floor,
    "max": lambda *values: reduce(_max, values),
    "sign": _sign,
    "piecewise": _piecewise,
    "either": lambda first, second: first if is_known(first) else second,
}

"""Callers' numbers, checked and made exact in one place."""

import math
import numbers
import re
from collections.abc import Iterable, Mapping, Set
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from typing import Any

from refquad import limits
from refquad.errors import BadValueError, shown

_DECIMAL = r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE](?P<exponent>[+-]?[0-9]+))?"
_NUMBER = re.compile(rf"{_DECIMAL}|[+-]?[0-9]+/0*[1-9][0-9]*")


def as_fraction(value: object, name: str) -> Fraction:
    """The exact value of a real number. Text means what it says, a float its binary value.

    >>> as_fraction("0.1", "x"), as_fraction(0.25, "x")
    (Fraction(1, 10), Fraction(1, 4))
    """
    if type(value) is int or (type(value) is float and math.isfinite(value)):
        return Fraction(*value.as_integer_ratio())  # the abstract classes below are slow to ask
    if isinstance(value, str | Decimal):
        return _parse_fraction(str(value), name)
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return Fraction(int(value.numerator), int(value.denominator))
    if isinstance(value, numbers.Number) and not isinstance(value, bool):
        if hasattr(value, "_mpf_"):
            return _binary_fraction(value, name)
        if hasattr(value, "as_integer_ratio") and math.isfinite(value):  # type: ignore[arg-type]
            return Fraction(*value.as_integer_ratio())
    raise _not_a_number(value, name)


def _parse_fraction(text: str, name: str) -> Fraction:
    plain = re.sub(r" */ *", "/", text.strip().replace("−", "-"), count=1)
    limits.NUMBER_DIGITS.check(max(map(len, plain.split("/"))))
    match = _NUMBER.fullmatch(plain)
    if match is None:
        raise _not_a_number(text, name)
    limits.NUMBER_DIGITS.check(abs(int(match["exponent"] or 0)))
    return Fraction(plain)


def _binary_fraction(value: Any, name: str) -> Fraction:
    """An mpmath number or a SymPy float."""
    negative, mantissa, exponent, _ = value._mpf_
    if exponent and not mantissa:  # how mpmath spells NaN and the infinities
        raise _not_a_number(value, name)
    limits.NUMBER_DIGITS.check(abs(exponent) * 3 // 10)
    return int(-mantissa if negative else mantissa) * Fraction(2) ** int(exponent)


def _not_a_number(value: object, name: str) -> BadValueError:
    return BadValueError(
        f"{name} must be a finite rational number such as 2, 0.1 or 1/3, not {shown(value)}"
    )


def as_count(value: object, name: str, *, least: int = 1) -> int:
    """A whole number of at least `least`, however it is spelt: 1e6 is one, 2.5 and True are not."""
    if type(value) is int and value >= least:
        return value
    with suppress(BadValueError):
        number = as_fraction(value, name)
        if number.denominator == 1 and number >= least:
            return int(number)
    raise BadValueError(f"{name} must be a whole number of at least {least}, not {shown(value)}")


def as_order(value: object) -> int:
    """The order s: polynomials of total degree below s are integrated exactly."""
    s = as_count(value, "s")
    limits.ORDER.check(s)
    return s


def as_dimension(value: object) -> int:
    """The dimension d."""
    d = as_count(value, "d")
    limits.DIMENSION.check(d)
    return d


def as_digits(value: object) -> int:
    """A number of significant digits."""
    digits = as_count(value, "digits")
    limits.DIGITS.check(digits)
    return digits


def as_delta(value: object) -> Fraction:
    """The failure probability delta, strictly between 0 and 1."""
    delta = as_fraction(value, "delta")
    if not 0 < delta.numerator < delta.denominator:
        raise BadValueError(
            "delta is the failure probability and must lie strictly between 0 and 1, "
            f"not {shown(value)}"
        )
    return delta


def as_timeout(value: object, name: str = "timeout") -> float:
    """The seconds that one run may take."""
    seconds = as_fraction(value, name)
    if not 0 < seconds <= 86_400:
        raise BadValueError(f"{name} must be above 0 and at most 86400 seconds, not {shown(value)}")
    return float(seconds)


def as_flag(value: object, name: str) -> bool:
    """True or False. Anything else is refused, since "no" and (0, 0) would count as true."""
    if type(value) is not bool and (isinstance(value, Iterable) or value not in (True, False)):
        raise BadValueError(f"{name} must be True or False, not {shown(value)}")
    return bool(value)


def as_list(value: Any, name: str) -> list[Any]:
    """The items of a list, tuple, array or other ordered collection."""
    if type(value) is list or not isinstance(value, str | bytes | Mapping | Set):
        try:
            return list(value)
        except TypeError:
            pass
    raise BadValueError(f"{name} must be a list, not {shown(value)}")


def as_point(value: object, d: int, name: str) -> tuple[Fraction, ...]:
    """A point with d exact coordinates. For d = 1 a bare number will do."""
    bare = d == 1 and (isinstance(value, str) or not isinstance(value, Iterable))
    coordinates = [value] if bare else as_list(value, name)
    if len(coordinates) != d:
        raise BadValueError(f"{name} must have d = {d} coordinates, not {len(coordinates)}")
    return tuple(as_fraction(coordinate, f"a coordinate of {name}") for coordinate in coordinates)

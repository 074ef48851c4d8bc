"""A proved integral, and how a ball becomes its claim in decimals."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from flint import acb, arb, fmpq, fmpz

from refquad import limits
from refquad.errors import BadValueError
from refquad.formulas.variables import Variables
from refquad.integrands.conversion import as_tree
from refquad.kernel.balls import precision
from refquad.methods.digits import to_mpmath
from refquad.output import open_output
from refquad.rigorous.balls import bits_for, midpoint_rational
from refquad.rigorous.constants.enclosures import enclose
from refquad.truth.certificate import Certificate, Ends, exact_value
from refquad.types import FilePath


@dataclass(frozen=True, repr=False, eq=False)
class TrueIntegral:
    """An enclosure of an integral. `number in result` asks whether it holds that exact number.

    Attributes:
        digits: The significant digits that are proved, up to those asked for: the enclosure is
            no wider than 10^-digits times the integral.
        note: Why they are fewer than were asked for, or None.
    """

    digits: int
    note: str | None
    _certificate: Certificate = field(compare=False)

    @property
    def lower(self) -> Fraction:
        """A number that is at most the integral, which must be real."""
        return self._real_end(0)

    @property
    def upper(self) -> Fraction:
        """A number that is at least the integral, which must be real."""
        return self._real_end(1)

    @property
    def value(self) -> Any:
        """The middle of the enclosure, as an mpmath number with all its digits."""
        bits = max(bits_for(self.digits), 4 * max(len(end) for x in self._parts for end in x))
        with precision(bits):
            middle = acb(*(sum(map(exact_value, ends)) / 2 for ends in self._parts))
        return to_mpmath(middle, bits)

    def save(self, path: FilePath) -> None:
        """Write the certificate, which `verify` checks."""
        self._certificate.integral.parsed()  # a large SymPy expression may be too long as text
        with open_output(path) as stream:
            stream.write(self._certificate.as_json())

    def __contains__(self, number: object) -> bool:
        tree = as_tree(number, Variables(0))
        bits = 64 + 8 * max(len(end) for ends in self._parts for end in ends)
        value = enclose(tree, bits)
        parts = (value, fmpq(0)) if isinstance(value, fmpq) else (value.real, value.imag)
        claims = (self._certificate.real, self._certificate.imag or ("0", "0"))
        with precision(bits):
            return all(
                exact_value(a) <= x <= exact_value(b)
                for x, (a, b) in zip(parts, claims, strict=True)
            )

    def __float__(self) -> float:
        if self._certificate.imag:
            raise BadValueError("the integral is complex; take complex() of it")
        return complex(self).real

    def __complex__(self) -> complex:
        if not math.isfinite(abs(number := complex(self.value))):
            raise BadValueError("the integral is too large for a double; take its value")
        return number

    def __repr__(self) -> str:
        real, *imag = (_spelled(ends, self.digits) for ends in self._parts)
        return f"({real}) + ({imag[0]}) I" if imag else real

    @property
    def _parts(self) -> list[Ends]:
        return [ends for ends in (self._certificate.real, self._certificate.imag) if ends]

    def _real_end(self, which: int) -> Fraction:
        if self._certificate.imag:
            raise BadValueError("a complex integral has no ends; integrate re(f) and im(f)")
        end = exact_value(self._certificate.real[which])
        return Fraction(int(end.p), int(end.q))


def ends_about(ball: arb, radius: arb, floor: arb) -> Ends:
    """Decimal numbers at least this radius from the midpoint, and at most a little more.

    Only an exact ball gets a radius below the floor, so that the numbers stay short.
    """
    largest = arb(10) ** (limits.MAGNITUDE.maximum - 1)
    if not abs(ball) + radius < largest:
        raise BadValueError(f"the integral is past the limit on {limits.MAGNITUDE.name}; rescale f")
    if ball.is_zero():
        return "0", "0"
    least = floor.max(1000 / largest)
    radius = radius if ball.is_exact() and abs(ball) > least else radius.max(least)
    exponent = _exponent_of(radius.max(least)) - 2
    unit = fmpq(10) ** exponent
    middle = midpoint_rational(ball) if abs(ball.mid()) > least / 1000 else fmpq(0)
    reach = midpoint_rational((radius + abs(ball.mid() - middle) * (not middle)).upper())
    return _decimal(((middle - reach) / unit).floor(), exponent), _decimal(
        ((middle + reach) / unit).ceil(), exponent
    )


def _exponent_of(size: arb | fmpq) -> int:
    with precision(64):
        return math.floor(float(arb(size).upper().log() / arb(10).log()) + 1e-9)


def _decimal(whole: fmpz, exponent: int) -> str:
    """whole * 10^exponent, with a point where it is of everyday size."""
    sign, figures = "-" * (whole < 0), str(abs(whole))
    leading, figures = len(figures) - 1 + exponent, figures.rstrip("0")
    if not figures:
        return "0"
    if not -5 < leading < 16:
        return f"{sign}{figures[0]}.{figures[1:] or 0}e{leading}"
    figures = "0" * -leading + figures.ljust(leading + 1, "0")
    point = max(leading, 0) + 1
    return f"{sign}{figures[:point]}.{figures[point:]}".rstrip(".")


def _spelled(ends: Ends, digits: int) -> str:
    """A rounded middle, and a radius about it that covers both ends."""
    low, high = map(exact_value, ends)
    if low == high:
        return f"{ends[0]} +- 0"
    middle = (low + high) / 2
    exponent = max(
        _exponent_of(high - low) - 1,
        _exponent_of(abs(middle) or high) - digits - 1 if digits else -(10**9),
    )
    whole = (middle / fmpq(10) ** exponent).round()
    radius = max(abs(end - whole * fmpq(10) ** exponent) for end in (low, high))
    last = _exponent_of(radius) - 1
    return f"{_decimal(whole, exponent)} +- {_decimal((radius / fmpq(10) ** last).ceil(), last)}"

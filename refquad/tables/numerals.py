"""Numbers as text, in both directions and at any length.

Python's `str` and `int` refuse more than 4,300 digits, so FLINT and `decimal` do the converting.
"""

import decimal
import re
from dataclasses import dataclass

import sympy
from flint import fmpq, fmpz
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from refquad import limits
from refquad.exact.rationals import to_fmpq

_FRACTION = re.compile(r"([+-]?)([0-9]+) ?/ ?(0*[1-9][0-9]*)")
# D and Q are Fortran's exponent letters.
_DECIMAL = re.compile(
    r"([+-]?)(?=[.,]?[0-9])([0-9]*)(?:\.([0-9]*)|,([0-9]+))?(?:[edq]([+-]?[0-9]+))?"
)
_TYPOGRAPHY = str.maketrans("−–\N{FRACTION SLASH}", "--/")


@dataclass(frozen=True, eq=False)
class Numeral:
    """A number as someone typed it."""

    text: str
    value: fmpq
    digits: int  # significant digits, trailing zeros included
    last_place: int | None  # the power of ten of the last digit; None for a fraction


def is_numeral(text: str) -> bool:
    """Whether `parse_numeral` knows this spelling."""
    plain = text.translate(_TYPOGRAPHY).lower()
    return bool(_FRACTION.fullmatch(plain) or _DECIMAL.fullmatch(plain))


def parse_numeral(text: str) -> Numeral | None:
    """A fraction, or a decimal with a point or a comma. None for any other text.

    >>> parse_numeral("1,50D-3")
    Numeral(text='1,50D-3', value=3/2000, digits=3, last_place=-5)
    """
    plain = text.translate(_TYPOGRAPHY).lower()
    sign = -1 if plain.startswith("-") else 1
    if match := _FRACTION.fullmatch(plain):
        return Numeral(text, sign * fmpq(fmpz(match[2]), fmpz(match[3])), 0, None)
    if match := _DECIMAL.fullmatch(plain):
        decimals = match[3] or match[4] or ""
        significand = (match[2] + decimals).lstrip("0")
        exponent = int(fmpz((match[5] or "0").lstrip("+")))
        limits.DIGITS.check(len(significand))
        limits.NUMBER_DIGITS.check(abs(exponent))
        last_place = exponent - len(decimals)
        value = sign * fmpz(significand or "0") * fmpq(10) ** last_place
        return Numeral(text, value, len(significand), last_place)
    return None


def rounded(number: fmpq, digits: int) -> decimal.Decimal:
    """The number correctly rounded to significant digits, a tie going to the even digit."""
    context = decimal.Context(
        digits, decimal.ROUND_HALF_EVEN, decimal.MIN_EMIN, decimal.MAX_EMAX, clamp=0, traps=[]
    )
    return context.divide(decimal.Decimal(str(number.p)), decimal.Decimal(str(number.q)))


def decimal_text(number: fmpq, digits: int) -> str:
    """Correctly rounded. Only a value that needs no rounding is shown with fewer digits.

    >>> [decimal_text(fmpq(*ratio), 3) for ratio in [(2, 3), (1, 2), (1001, 10000), (10**6, 3)]]
    ['0.667', '0.5', '0.100', '3.33e+5']
    """
    return format(rounded(number, digits), "g")


def exact_text(number: sympy.Expr) -> str:
    """A fraction, or a polynomial in Python's syntax."""
    return str(to_fmpq(number) if number.is_Rational else _TextPrinter().doprint(number))


def exact_latex(number: sympy.Expr) -> str:
    """A fraction or a polynomial, for math mode."""
    return str(_LatexPrinter().doprint(number))


class _TextPrinter(StrPrinter):  # type: ignore[misc]
    def _print_Rational(self, number: sympy.Rational) -> str:
        return str(to_fmpq(number))

    _print_Integer = _print_Rational


class _LatexPrinter(LatexPrinter):  # type: ignore[misc]
    def _print_Rational(self, number: sympy.Rational) -> str:
        p, q = fmpz(abs(number.p)), fmpz(number.q)
        sign = "-" if number.p < 0 else ""
        return f"{sign}{p}" if q == 1 else rf"{sign}\frac{{{p}}}{{{q}}}"

"""Rationals, polynomials and coordinates as SymPy's, for the library's surface."""

import re
from collections.abc import Sequence
from functools import cache

import sympy
from flint import fmpq, fmpq_mpoly


def to_sympy(number: fmpq) -> sympy.Rational:
    """The same value as a SymPy rational."""
    return sympy.Rational.from_coprime_ints(int(number.p), int(number.q))


def in_sympy(number: fmpq | sympy.Expr) -> sympy.Expr:
    """An exact value of either kind as SymPy's."""
    return to_sympy(number) if isinstance(number, fmpq) else number


def coordinate_symbols(d: int) -> tuple[sympy.Symbol, ...]:
    """The symbols x1..xd."""
    return tuple(sympy.Symbol(f"x{axis}") for axis in range(1, d + 1))


@cache
def coordinate(axis: int) -> sympy.Symbol:
    """The real symbol that stands for a coordinate in closed forms; axes count from 0."""
    return sympy.Symbol(f"x{axis + 1}", real=True)


def axis_of(symbol: sympy.Symbol) -> int | None:
    """The inverse of `coordinate`, and None for any other symbol."""
    match = re.fullmatch(r"x([1-9][0-9]{0,5})", symbol.name)
    return axis if match and symbol == coordinate(axis := int(match[1]) - 1) else None


def polynomial_to_sympy(polynomial: fmpq_mpoly, symbols: Sequence[sympy.Symbol]) -> sympy.Expr:
    """A FLINT polynomial as an expanded SymPy expression in the given symbols."""
    terms = {tuple(map(int, powers)): to_sympy(factor) for powers, factor in polynomial.terms()}
    return sympy.Poly.from_dict(terms, *symbols, domain=sympy.QQ).as_expr()

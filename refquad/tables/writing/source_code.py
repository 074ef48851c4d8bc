"""A weight table as source code. Each function yields the lines of one language."""

import math
import sys
import textwrap
from collections.abc import Iterator, Sequence

import sympy
from flint import fmpq

from refquad.errors import BadValueError
from refquad.exact.rationals import nearest_double, to_fmpq
from refquad.tables.numerals import decimal_text
from refquad.tables.writing.layout import SpelledTable, comment, dimension_of, rounding_remarks
from refquad.weights.table import DOUBLE_DIGITS, WeightTable

_DOUBLE_RANGE = to_fmpq(sys.float_info.min), to_fmpq(sys.float_info.max)
_WIDE_RANGE = fmpq(10) ** -4931, fmpq(10) ** 4932  # of both the 80-bit and the 128-bit format
_FORTRAN_WIDTH = 92
# Fortran allows 255 continuation lines, and wrapping may leave a line half empty.
_FORTRAN_STATEMENT = 120 * _FORTRAN_WIDTH


def c_lines(table: WeightTable, digits: int | None, name: str | None) -> Iterator[str]:
    wide = _is_wide(digits)
    kind, suffix = ("long double", "L") if wide else ("double", "")
    entries = SpelledTable(table, lambda entry: _literal(entry, digits, wide=wide) + suffix)
    yield from comment(table, "//", *_float_remarks(digits, kind))
    name = name or "refquad"
    n, d = f"{name.upper()}_N", f"{name.upper()}_D"
    yield f"enum {{ {n} = {len(table)}, {d} = {dimension_of(table)} }};"
    yield f"static const {kind} {name}_nodes[{n}][{d}] = {{"
    yield from (f"    {{{', '.join(node)}}}," for node in entries.nodes())
    yield "};"
    yield f"static const {kind} {name}_weights[{n}] = {{"
    yield from (f"    {weight}," for weight in entries.weights())
    yield "};"


def rust_lines(table: WeightTable, digits: int | None, name: str | None) -> Iterator[str]:
    entries = SpelledTable(table, lambda entry: _literal(entry, digits))
    yield from comment(table, "//", *_float_remarks(digits, "f64"))
    yield f"pub static {_prefix(name)}NODES: [[f64; {dimension_of(table)}]; {len(table)}] = ["
    yield from (f"    [{', '.join(node)}]," for node in entries.nodes())
    yield "];"
    yield f"pub static {_prefix(name)}WEIGHTS: [f64; {len(table)}] = ["
    yield from (f"    {weight}," for weight in entries.weights())
    yield "];"


def fortran_lines(table: WeightTable, digits: int | None, name: str | None) -> Iterator[str]:
    """Fortran source. It uses DATA statements, since an array constructor has a bounded length."""
    wide = _is_wide(digits)
    entries = SpelledTable(table, lambda entry: _literal(entry, digits, wide=wide) + "_wp")
    yield from comment(table, "!", *_float_remarks(digits, "real(wp)"))
    name = name or "refquad"
    n, d = f"{name}_n", f"{name}_d"
    yield f"module {name}_table"
    yield "  implicit none"
    yield f"  integer, parameter, private :: wp = selected_real_kind({33 if wide else 15})"
    yield _fortran_statement(
        f"integer, parameter :: {n} = {len(table)}, {d} = {dimension_of(table)}"
    )
    yield _fortran_statement(f"real(wp), protected :: {name}_nodes({d}, {n}), {name}_weights({n})")
    for number, node in enumerate(entries.nodes(), start=1):
        yield from _fortran_data(f"{name}_nodes({{}}, {number})", node)
    yield from _fortran_data(f"{name}_weights({{}})", list(entries.weights()))
    yield f"end module {name}_table"


def _fortran_data(section: str, literals: Sequence[str]) -> Iterator[str]:
    step = max(1, _FORTRAN_STATEMENT // (max(map(len, literals)) + 2))
    for start in range(0, len(literals), step):
        part = literals[start : start + step]
        statement = f"data {section.format(f'{start + 1}:{start + len(part)}')} /{', '.join(part)}/"
        yield _fortran_statement(statement)


def _fortran_statement(statement: str) -> str:
    """Between a pair of ampersands a line may break anywhere, even inside a number or a name."""
    pieces = textwrap.wrap(statement, _FORTRAN_WIDTH, drop_whitespace=False, break_on_hyphens=False)
    return "  " + "&\n    &".join(pieces)


def julia_lines(table: WeightTable, digits: int | None, name: str | None) -> Iterator[str]:
    def spell(entry: sympy.Rational) -> str:
        number = to_fmpq(entry)
        if digits is None:
            return f"{number.p}//{number.q}"
        if _is_wide(digits):
            bits = math.ceil(digits * math.log2(10)) + 1
            return f'BigFloat("{decimal_text(number, digits)}"; precision={bits})'
        return _literal(entry, digits)

    kind = "Rational{BigInt}" if digits is None else "BigFloat" if _is_wide(digits) else "Float64"
    entries = SpelledTable(table, spell)
    yield from comment(table, "#", *rounding_remarks(digits))
    yield f"const {_prefix(name)}NODES = Vector{{{kind}}}["
    yield from (f"    [{', '.join(node)}]," for node in entries.nodes())
    yield "]"
    yield f"const {_prefix(name)}WEIGHTS = {kind}["
    yield from (f"    {weight}," for weight in entries.weights())
    yield "]"


def python_lines(table: WeightTable, digits: int | None, name: str | None) -> Iterator[str]:
    def spell(entry: sympy.Rational) -> str:
        if digits is None:
            return f"Fraction({_python_integer(entry.p)}, {_python_integer(entry.q)})"
        if _is_wide(digits):
            return f'Decimal("{decimal_text(to_fmpq(entry), digits)}")'
        return _literal(entry, digits)

    entries = SpelledTable(table, spell)
    yield from comment(table, "#", *rounding_remarks(digits))
    if digits is None:
        yield "from fractions import Fraction"
    elif _is_wide(digits):
        yield "from decimal import Decimal"
    yield ""
    yield f"{_prefix(name)}NODES = ["
    yield from (f"    [{', '.join(node)}]," for node in entries.nodes())
    yield "]"
    yield f"{_prefix(name)}WEIGHTS = ["
    yield from (f"    {weight}," for weight in entries.weights())
    yield "]"


def _prefix(name: str | None) -> str:
    return f"{name.upper()}_" if name else ""


def _python_integer(integer: int) -> str:
    """An integer as a Python literal.

    Python can be set to refuse decimal literals above 640 digits, but never hexadecimal ones.
    """
    return str(integer) if integer.bit_length() < 2_000 else hex(integer)


def _is_wide(digits: int | None) -> bool:
    return digits is not None and digits > DOUBLE_DIGITS


def _literal(entry: sympy.Rational, digits: int | None, *, wide: bool = False) -> str:
    """A floating-point literal: the given digits, or the shortest that give the nearest double."""
    number = to_fmpq(entry)
    least, greatest = _WIDE_RANGE if wide else _DOUBLE_RANGE
    # Half the greatest, so that rounding to few digits cannot carry a number over the edge.
    if number and not 2 * least <= abs(number) <= greatest / 2:
        raise BadValueError(
            f"the table has the entry {decimal_text(number, 3)}, which is out of range for "
            f"{'any floating-point type' if wide else 'a double'}; use a format that holds "
            "fractions, such as csv or json"
        )
    text = repr(nearest_double(number)) if digits is None else decimal_text(number, digits)
    return text if "." in text or "e" in text else f"{text}.0"


def _float_remarks(digits: int | None, kind: str) -> list[str]:
    if digits is None:
        return ["Each entry is the double nearest to the exact value."]
    return [*rounding_remarks(digits), f"The compiler rounds these again, to {kind}."]

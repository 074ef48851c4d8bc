"""Write a weight table in any format. The programming languages are in `source_code`."""

import io
import json
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import IO, Any

import numpy as np
import sympy

from refquad.errors import BadValueError
from refquad.exact.rationals import to_fmpq
from refquad.tables.numerals import decimal_text, exact_latex, exact_text
from refquad.tables.writing import source_code
from refquad.tables.writing.formats import (
    ANY_BOX_VERSION,
    ANY_CELL_VERSION,
    JSON_FORMAT,
    UNIT_CELL_VERSION,
)
from refquad.tables.writing.layout import (
    SpelledTable,
    comment,
    dimension_of,
    is_symbolic,
    rounding_remarks,
)
from refquad.weights.table import DOUBLE_DIGITS, WeightTable

_ROWS_ON_A_PAGE = 30
_DOUBLE_FORMATS = ("c", "fortran", "rust", "npz")


def write_stream(
    table: WeightTable,
    stream: IO[Any],
    format: str,
    digits: int | None = None,
    name: str | None = None,
) -> None:
    """Write a table row by row. The stream takes bytes for npz, and otherwise text."""
    table, own_digits = table._in_rationals(digits)
    # Without digits, a format of doubles gets the nearest, unless the table holds more.
    if format not in _DOUBLE_FORMATS or (format != "npz" and (own_digits or 0) > DOUBLE_DIGITS):
        digits = own_digits
    if is_symbolic(table):
        refuse_unless_symbols_fit(format, digits)
    if format == "npz":
        stream.write(_npz_bytes(table, digits))
        return
    if format in _LANGUAGES:
        lines = _LANGUAGES[format](table, digits, name)
    else:
        lines = _DATA_FORMATS[format](table, digits)
    stream.writelines(f"{line}\n" for line in lines)


def refuse_unless_symbols_fit(format: str, digits: int | None) -> None:
    """The weights for a symbolic shift are polynomials, which not every format can hold."""
    if format not in _DATA_FORMATS:
        raise BadValueError(
            f"the {format} format holds numbers, and a symbolic shift gives polynomials; "
            f"give the shift a value, or use one of {', '.join(_DATA_FORMATS)}"
        )
    if digits is not None:
        raise BadValueError(
            "a symbolic shift gives exact polynomials, which are not rounded; "
            "give the shift a value, or leave out --digits"
        )


def _plain(digits: int | None) -> Callable[[sympy.Expr], str]:
    return exact_text if digits is None else lambda entry: decimal_text(to_fmpq(entry), digits)


def _header(table: WeightTable) -> list[str]:
    return [*(f"x{axis}" for axis in range(1, dimension_of(table) + 1)), "weight"]


def _text_lines(table: WeightTable, digits: int | None) -> Iterator[str]:
    entries, header = SpelledTable(table, _plain(digits)), _header(table)
    lengths = {tuple(map(len, row)) for row in chain([header], entries.rows())}
    widths = [max(column) for column in zip(*lengths, strict=True)]
    # Polynomials differ too much in length to be read from the right.
    align = str.ljust if is_symbolic(table) else str.rjust
    yield from comment(table, "#", *rounding_remarks(digits))
    for row in chain([header], entries.rows()):
        yield "  ".join(map(align, row, widths)).rstrip()


def _csv_lines(table: WeightTable, digits: int | None) -> Iterator[str]:
    """The lines of a CSV file. It has no comments, which most readers would take for rows."""
    return map(",".join, chain([_header(table)], SpelledTable(table, _plain(digits)).rows()))


def _fields(table: WeightTable, digits: int | None) -> dict[str, object]:
    """What a JSON or npz file says about its table."""
    origin = table._origin
    shift, domain = (origin.shift, origin.domain) if origin else (None, None)
    version, details = ANY_BOX_VERSION, dict[str, object]()
    if origin and domain:
        if domain.cell.frame:
            details["vertices"] = [list(map(str, vertex)) for vertex in domain.whole.vertices]
        elif not domain.is_unit_box:
            details["bounds"] = [list(map(str, ends)) for ends in domain.box]
        details |= {flag: True for flag in ("normalized", "barycentric") if getattr(origin, flag)}
        details |= {"space": origin.space} if origin.space != "total" else {}
        if details.keys() - {"bounds"} or domain.cell.name not in ("cube", "simplex"):
            version = ANY_CELL_VERSION
        elif not details:
            version = UNIT_CELL_VERSION
    return {
        "format": JSON_FORMAT,
        "version": version,
        "s": origin and origin.s,
        "d": domain.cell.d if domain else dimension_of(table),
        "cell": domain and domain.cell.name,
        **details,
        "point_set": origin and origin.nodes,
        "shift": list(map(exact_text, shift)) if isinstance(shift, tuple) else shift,
        "digits": digits,
        "amplification": None if is_symbolic(table) else _plain(digits)(table.amplification),
    }


def _npz_bytes(table: WeightTable, digits: int | None) -> bytes:
    """Arrays of numbers and of text alone, so that loading them needs no pickle."""
    if digits is not None:
        raise BadValueError(
            "the npz format holds the nearest doubles; leave out --digits, or use csv or json"
        )
    nodes, weights = table.to_numpy()
    arrays: dict[str, Any] = {k: v for k, v in _fields(table, None).items() if v is not None}
    archive = io.BytesIO()
    np.savez(archive, nodes=nodes, weights=weights, **arrays)
    return archive.getvalue()


def _json_lines(table: WeightTable, digits: int | None) -> Iterator[str]:
    spell = _plain(digits)
    entries = SpelledTable(table, lambda entry: f'"{spell(entry)}"')
    yield "{"
    yield from (f'  "{k}": {json.dumps(value)},' for k, value in _fields(table, digits).items())
    yield '  "nodes": ['
    yield from _json_items((f"[{', '.join(node)}]" for node in entries.nodes()), len(table))
    yield "  ],"
    yield '  "weights": ['
    yield from _json_items(entries.weights(), len(table))
    yield "  ]"
    yield "}"


def _json_items(items: Iterable[str], count: int) -> Iterator[str]:
    return (f"    {item}{',' * (number < count)}" for number, item in enumerate(items, start=1))


def _latex_lines(table: WeightTable, digits: int | None) -> Iterator[str]:
    def spell(entry: sympy.Expr) -> str:
        if digits is None:
            return f"${exact_latex(entry)}$"
        mantissa, _, exponent = decimal_text(to_fmpq(entry), digits).partition("e")
        return rf"${mantissa} \times 10^{{{int(exponent)}}}$" if exponent else f"${mantissa}$"

    entries, d = SpelledTable(table, spell), dimension_of(table)
    long = len(table) > _ROWS_ON_A_PAGE
    environment = "longtable" if long else "tabular"
    needs = [r"Needs \usepackage{longtable}."] if long else []
    yield from comment(table, "%", *rounding_remarks(digits), *needs)
    yield r"\begingroup\renewcommand{\arraystretch}{1.3}"
    yield rf"\begin{{{environment}}}{{{'r' * d}|r}}"
    yield " & ".join([*(f"$x_{{{axis}}}$" for axis in range(1, d + 1)), "$w$"]) + r" \\"
    yield r"\hline\endhead" if long else r"\hline"
    yield from (" & ".join(row) + r" \\" for row in entries.rows())
    yield rf"\end{{{environment}}}"
    yield r"\endgroup"


_DATA_FORMATS = {"text": _text_lines, "csv": _csv_lines, "json": _json_lines, "latex": _latex_lines}
_LANGUAGES = {
    "c": source_code.c_lines,
    "fortran": source_code.fortran_lines,
    "julia": source_code.julia_lines,
    "rust": source_code.rust_lines,
    "python": source_code.python_lines,
}

"""Tables that come as numbers instead of text: NumPy's files, arrays, lists and weight tables.

Each number is spelt as text, so that one reader and one notion of precision serve all sources.
"""

import io
import math
import numbers
import tokenize
import zipfile
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import sympy

from refquad import limits
from refquad.errors import BadValueError, shown
from refquad.exact.rationals import to_fmpq
from refquad.parameters import as_fraction, as_list
from refquad.tables.numerals import Numeral, decimal_text, parse_numeral
from refquad.tables.reading.columns import Column, TypedTable
from refquad.weights.table import WeightTable

_NPY, _ZIP = b"\x93NUMPY", b"PK\x03\x04"
_DOUBLE_BITS = 53
_CLOSED_FORM_DIGITS = 40
_DAMAGE = (
    *(ValueError, OSError, EOFError, RuntimeError, OverflowError, TypeError, SyntaxError),
    *(MemoryError, zipfile.BadZipFile, zlib.error, tokenize.TokenError),
)


def is_numpy_file(content: bytes) -> bool:
    """Whether this is an npy or an npz file. A spreadsheet is a zip archive too."""
    return content.startswith(_NPY) or (content.startswith(_ZIP) and b".npy" in content)


def numpy_document(content: bytes) -> object:
    """What JSON would hold in place of an npy or npz file. Pickles are never loaded."""
    try:
        if content.startswith(_NPY):
            return as_list(_spelled_array(np.load(io.BytesIO(content), allow_pickle=False)), "it")
        with np.load(io.BytesIO(content), allow_pickle=False) as archive:
            limits.FILE_BYTES.check(sum(member.file_size for member in archive.zip.infolist()))
            arrays = {key.lower(): _spelled_array(np.asarray(archive[key])) for key in archive}
    except BadValueError:
        raise
    except _DAMAGE as error:
        raise BadValueError(
            f"this NumPy file cannot be read ({error}); save plain arrays of numbers with "
            "np.savez(path, nodes=.., weights=..)"
        ) from None
    if len(arrays) == 1 and "arr_0" in arrays:
        return as_list(arrays["arr_0"], "its array")
    if arrays.keys() == {"arr_0", "arr_1"}:  # np.savez(path, nodes, weights)
        return {"nodes": arrays["arr_0"], "weights": arrays["arr_1"]}
    return arrays


def _spelled_array(array: Any) -> object:
    # An array without bytes may still claim a vast shape.
    limits.TABLE_ENTRIES.check(math.prod(max(length, 1) for length in array.shape))
    return _text(array[()], 0) if array.ndim == 0 else spelled(array)


def spelled(values: object) -> list[Any]:
    """A list of numbers, or of rows of numbers, with each number as text."""
    if hasattr(values, "__array__"):  # iterating over a data frame would give its labels
        values = np.asarray(values)
    rows: list[list[Any]] = [
        [row] if isinstance(row, str) or not isinstance(row, Iterable) else as_list(row, "a row")
        for row in as_list(values, "an array")
    ]
    has_floats = any(isinstance(x, float | np.floating) for row in rows for x in row)
    rows = [[_evaluated(x, has_floats) for x in row] for row in rows]
    bits = max((x._mpf_[3] for row in rows for x in row if _is_multiprecision(x)), default=0)
    return [[_text(number, bits) for number in row] for row in rows]


def _evaluated(number: object, beside_floats: bool) -> object:
    """A closed form such as sqrt(3)/6 as a decimal. The entries of an array share one precision."""
    if not isinstance(number, sympy.Expr) or number.is_Number:
        return number
    value = number.evalf(_CLOSED_FORM_DIGITS + 10)
    if not value.is_Float:
        return number
    return float(value) if beside_floats else str(value.evalf(_CLOSED_FORM_DIGITS))


def _is_multiprecision(number: object) -> bool:
    return isinstance(number, numbers.Number) and hasattr(number, "_mpf_")


def _text(number: Any, bits: int) -> str:
    """A number with the digits that its type holds. `bits` is the longest mantissa of mpmath's."""
    if isinstance(number, numbers.Rational) and not isinstance(number, bool):
        return str(to_fmpq(as_fraction(number, "an entry")))
    if _is_multiprecision(number) and bits > _DOUBLE_BITS:
        digits = int(bits * math.log10(2)) - 1  # the last bits of a computed number are noise
        return decimal_text(to_fmpq(as_fraction(number, "an entry")), digits)
    if isinstance(number, float | np.float32) or _is_multiprecision(number):
        return repr(float(number))
    return str(number)


def from_weight_table(table: WeightTable) -> TypedTable:
    """The entries of a table, exact if they are rational, and its domain."""
    table, digits = table._in_rationals(None)
    numerals: dict[int, Numeral] = {}

    def column(entries: Sequence[sympy.Expr]) -> Column:
        for entry in entries:
            if id(entry) not in numerals:
                if not entry.is_Rational:
                    raise BadValueError(
                        f"the table has the entry {shown(entry)}, which is not a rational number; "
                        "give the shift a value"
                    )
                value = to_fmpq(entry)
                decimal = parse_numeral(decimal_text(value, digits)) if digits else None
                numerals[id(entry)] = decimal or Numeral(str(value), value, 0, None)
        return [numerals[id(entry)] for entry in entries]

    typed = TypedTable(list(map(column, zip(*table.nodes, strict=True))), column(table.weights))
    if (origin := table._origin) is None:
        return typed
    domain, cell = origin.domain, origin.domain.cell
    return replace(
        typed,
        cell=cell.name,
        bounds=None if cell.frame or domain.is_unit_box else domain.box,
        vertices=[list(map(str, x)) for x in domain.whole.vertices] if cell.frame else None,
        normalized=origin.normalized,
        barycentric=origin.barycentric,
    )

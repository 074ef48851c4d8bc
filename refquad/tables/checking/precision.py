"""How far each entry of a typed table may be from the number that was meant."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import TypeAlias

from flint import fmpq

from refquad.errors import BadValueError
from refquad.exact.integrals import cell_volume
from refquad.exact.points import as_point_set
from refquad.exact.rationals import nearest_double, to_fmpq
from refquad.parameters import as_digits, as_fraction
from refquad.tables.numerals import Numeral, decimal_text, rounded
from refquad.tables.reading.columns import Column, TypedTable
from refquad.types import Cell, ExactNumber

# Less than one unit in the last place admits truncation, but no digit that is off by one.
_ALMOST_ONE = fmpq(9_999, 10_000)
_DOUBLE_NOISE = 4 * to_fmpq(sys.float_info.epsilon)
_DOUBLE_DIGITS = 17
_LEAST_ROUNDED_DIGITS = 3


@dataclass(frozen=True, eq=False)
class Entry:
    """A typed number, carried to the unit cell: what was meant is within `radius` of `value`."""

    text: str
    value: fmpq
    radius: fmpq


Columns: TypeAlias = Sequence[Sequence[Entry]]  # the axes, then the weights


@dataclass(frozen=True)
class Precision:
    """The precision of all the coordinates, or of all the weights."""

    digits: int  # significant digits of the longest entry
    last_place: int | None  # the finest of any entry; None where the user stated the digits
    doubles: bool = False  # the entries may have been computed in double precision
    # The only entry that looks rounded, if there is just one. It may be a typo, which would go
    # unnoticed if it widened the tolerance of all the other entries.
    only_rounded: Numeral | None = None

    def radius(self, numeral: Numeral, scale: fmpq) -> fmpq:
        """How far the numeral may be from the number that was meant.

        `scale` is the domain's width or volume. An entry that is tiny beside it counts as noise.
        """
        if numeral.last_place is None:
            return fmpq(0)
        # Writers drop trailing zeros, so a short entry is as good as the longest.
        places = [numeral.last_place + numeral.digits - self.digits] if numeral.value else []
        if self.last_place is None:
            return max([scale * fmpq(10) ** -self.digits, *(fmpq(10) ** k for k in places)])
        place = min(numeral.last_place, max([self.last_place, *places]))
        noise = fmpq(_DOUBLE_NOISE * (abs(numeral.value) + scale) if self.doubles else 0)
        if self.only_rounded not in (None, numeral):
            return noise
        return max(_ALMOST_ONE * fmpq(10) ** place, noise)


@dataclass(frozen=True)
class Reading:
    """A typed table with its domain and its precision."""

    columns: Sequence[Column]  # the axes, then the weights
    lines: Sequence[int] | None
    cell: Cell
    origins: Sequence[fmpq]  # a column is origin + scale x, where x belongs to the unit cell
    scales: Sequence[fmpq]
    nodes: Precision | None
    weights: Precision | None

    @property
    def d(self) -> int:
        return len(self.columns) - 1

    @property
    def rows(self) -> int:
        return len(self.columns[0])

    @property
    def digits(self) -> int:
        """The significant digits of the longest rounded entry, or 0 for an exact table."""
        return max((group.digits for group in (self.nodes, self.weights) if group), default=0)

    @cached_property
    def entries(self) -> Columns:
        precisions = [self.nodes] * self.d + [self.weights]
        sizes = [fmpq(1)] * self.d + [cell_volume(self.cell, self.d)]
        return list(map(_entries, self.columns, precisions, self.origins, self.scales, sizes))

    def text(self, column: int, entry: Entry, *, decimal: bool = False) -> str:
        """The entry on the user's box: exact, or else to the digits of the table."""
        value = self.origins[column] + self.scales[column] * entry.value
        digits = self.digits if self.weights else max(self.digits, _DOUBLE_DIGITS)
        return decimal_text(value, digits) if entry.radius or decimal else str(value)


def reading_of(
    table: TypedTable,
    cell: str | None,
    bounds: Sequence[tuple[ExactNumber, ExactNumber]] | None,
    digits: int | None,
) -> Reading:
    """Attach a domain and a precision to a table. The caller's options override the file's."""
    assert table.weights is not None
    d = len(table.axes)
    shape = as_point_set(1, d, "grid", cell or table.cell or "cube").cell
    stated = table.digits if digits is None else as_digits(digits)
    ends = [
        [to_fmpq(as_fraction(end, "a bound")) for end in pair] for pair in bounds or [(0, 1)] * d
    ]
    if len(ends) != d:
        raise BadValueError(f"the table has d = {d}, so give {d} bounds A:B, not {len(ends)}")
    widths = [upper - lower for lower, upper in ends]
    if not all(widths):
        raise BadValueError("the box has no volume; give each axis two different bounds")
    return Reading(
        [*table.axes, table.weights],
        table.lines,
        shape,
        [*(lower for lower, _ in ends), fmpq(0)],
        [*widths, math.prod(widths)],
        _precision(table.axes, stated),
        _precision([table.weights], stated),
    )


def _precision(columns: Sequence[Column], stated: int | None) -> Precision | None:
    """The precision of these columns, or None if the entries are exact.

    Fractions count as exact, and so do decimals such as 0.5 and 0.0375.
    """
    decimals = {n: n.last_place for n in set(chain(*columns)) if n.last_place is not None}
    if stated is not None and decimals:
        return Precision(stated, None)
    long = set(filter(_looks_rounded, decimals))
    if not long:
        return None
    digits = max(numeral.digits for numeral in decimals)
    doubles = digits <= _DOUBLE_DIGITS or all(map(_is_printed_double, decimals))
    entries = list(chain(*columns))
    is_alone = len(entries) > 2 and sum(map(long.__contains__, entries)) == 1
    return Precision(digits, min(decimals.values()), doubles, long.pop() if is_alone else None)


def _entries(
    column: Column, precision: Precision | None, origin: fmpq, scale: fmpq, size: fmpq
) -> list[Entry]:
    """(x - origin)/scale for each x of the column. Equal numerals share one entry."""
    entries = {}
    for numeral in set(column):
        radius = precision.radius(numeral, abs(scale) * size) if precision else fmpq(0)
        entries[numeral] = Entry(
            numeral.text, (numeral.value - origin) / scale, radius / abs(scale)
        )
    return list(map(entries.__getitem__, column))


def _looks_rounded(numeral: Numeral) -> bool:
    """Whether a decimal seems rounded: 0.167 does, but not 0.225, which reduces to 9/40."""
    if numeral.last_place is None or numeral.digits < _LEAST_ROUNDED_DIGITS:
        return False
    if numeral.last_place == 0:  # a whole number
        return False
    significand = abs(numeral.value) / fmpq(10) ** numeral.last_place
    return bool(numeral.value.p**2 > min(significand, 10**18))


def _is_printed_double(numeral: Numeral) -> bool:
    """Whether a decimal is a double that was printed with excess digits.

    An example is 1.666666666666666574e-01, whose last digits say nothing about 1/6.
    """
    try:
        double = to_fmpq(nearest_double(numeral.value))
    except OverflowError:
        return False
    digits = max(numeral.digits, 1)
    return rounded(double, digits) == rounded(numeral.value, digits)

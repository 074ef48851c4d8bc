"""A typed table carried to the unit cell, where each entry is an interval."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, TypeAlias

from flint import fmpq

from refquad.exact.cells import ReferenceCell
from refquad.exact.rationals import to_fmpq
from refquad.tables.checking.conventions import Convention
from refquad.tables.checking.precision import Precision
from refquad.tables.numerals import decimal_text
from refquad.tables.reading.columns import Column
from refquad.weights.table import DOUBLE_DIGITS


@dataclass(frozen=True, eq=False)
class Entry:
    """A typed number, carried to the unit cell: what was meant is within `radius` of `value`."""

    text: str
    value: fmpq
    radius: fmpq

    def agrees_with(self, other: "Entry") -> bool:
        return bool(abs(self.value - other.value) <= self.radius + other.radius)

    def simplest(self) -> fmpq | None:
        """The fraction that was meant, if the digits leave no doubt of it."""
        if not self.radius:
            return self.value
        # A fraction this simple comes this close by chance about once in a thousand times.
        largest = max(math.isqrt(int((1 / (2_000 * self.radius)).floor())), 1)
        guess = to_fmpq(Fraction(int(self.value.p), int(self.value.q)).limit_denominator(largest))
        return guess if abs(guess - self.value) <= self.radius else None


Columns: TypeAlias = Sequence[Sequence[Entry]]  # the axes, then the weights
# The column of the last barycentric coordinate, which the rule does not need.
SPARE = -2


class Difference(NamedTuple):
    """An entry, and what it should be. Rows and columns count from 0."""

    row: int
    column: int
    expected: Entry


@dataclass(frozen=True)
class Reading:
    """The columns of a table under one convention and at one precision."""

    columns: Sequence[Column]  # the coordinates, then the weights
    convention: Convention
    nodes: Precision | None
    weights: Precision | None

    @property
    def d(self) -> int:
        return self.convention.d

    @property
    def cell(self) -> ReferenceCell:
        return self.convention.cell

    @property
    def rows(self) -> int:
        return len(self.columns[0])

    @property
    def digits(self) -> int:
        """The significant digits of the longest rounded entry, or 0 for an exact table."""
        return max((group.digits for group in (self.nodes, self.weights) if group), default=0)

    @property
    def may_be_doubles(self) -> bool:
        return any(group and group.doubles for group in (self.nodes, self.weights))

    def stretch(self, column: int) -> tuple[fmpq, fmpq]:
        """A typed column is origin + scale x, where x belongs to the unit cell."""
        if column == self.d:
            return fmpq(0), self.convention.weight_sum / self.cell.volume
        lower, upper = (0, 1) if self.convention.barycentric else self.convention.domain.box[column]
        return fmpq(lower), fmpq(upper - lower)

    @cached_property
    def entries(self) -> Columns:
        return list(map(self._entries, range(self.d + 1)))

    @cached_property
    def spare(self) -> Sequence[Entry]:
        return self._entries(SPARE) if self.convention.barycentric else []

    @cached_property
    def unbalanced(self) -> dict[int, Entry]:
        """The rows whose barycentric coordinates do not sum to 1, each with its excess."""
        nodes = zip(*self.entries[:-1], self.spare, strict=True) if self.spare else []
        excesses = (
            Entry("", sum(x.value for x in node) - 1, sum(x.radius for x in node)) for node in nodes
        )
        return {row: e for row, e in enumerate(excesses) if abs(e.value) > e.radius}

    def entry(self, row: int, column: int) -> Entry:
        return self.spare[row] if column == SPARE else self.entries[column][row]

    def text(self, column: int, entry: Entry, *, decimal: bool = False) -> str:
        """The entry on the user's box: exact, or else to the digits of the table."""
        origin, scale = self.stretch(column)
        value = origin + scale * entry.value
        digits = self.digits if self.weights else max(self.digits, DOUBLE_DIGITS)
        if column != self.d and self.nodes:
            digits = self.nodes.digits
        return decimal_text(value, digits) if entry.radius or decimal else str(value)

    def _entries(self, column: int) -> list[Entry]:
        """Equal numerals share one entry."""
        is_weight = column == self.d
        numerals = self.columns[-1 if is_weight else column]
        precision = self.weights if is_weight else self.nodes
        origin, scale = self.stretch(column)
        size = abs(scale) * (self.cell.volume if is_weight else 1)
        entries = {}
        for numeral in set(numerals):
            is_end = not is_weight and numeral.value in (origin, origin + scale)
            radius = (
                precision.radius(numeral, size, self.rows, is_end=is_end) if precision else fmpq(0)
            )
            entries[numeral] = Entry(
                numeral.text, (numeral.value - origin) / scale, radius / abs(scale)
            )
        return list(map(entries.__getitem__, numerals))

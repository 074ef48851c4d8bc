"""What the check of a table found, for people and for programs."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass

_ROWS_SHOWN = 30
_FRACTION_SHOWN = 40  # characters


@dataclass(frozen=True)
class WrongEntry:
    """Rows count from 1, and lines are those of the file."""

    row: int
    line: int | None
    column: str
    given: str
    expected: str  # a fraction where it is known exactly
    expected_rounded: str
    error: str

    def __str__(self) -> str:
        line = f" (line {self.line})" if self.line else ""
        expected = self.expected_rounded
        if self.expected != expected and len(self.expected) <= _FRACTION_SHOWN:
            expected = f"{self.expected} = {expected}"
        return (
            f"row {self.row}{line}: {self.column} is {self.given} "
            f"and should be {expected} (off by {self.error})"
        )


@dataclass(frozen=True)
class Failure:
    """A monomial of the least degree that fails, and the rule's error on it."""

    monomial: str
    error: str


@dataclass(frozen=True)
class TableReport:
    """The fields of the JSON report, in their order."""

    passed: bool | None  # None where no s was claimed
    s: int | None
    rows: int
    d: int
    cell: str
    node_digits: int | None  # None where they are exact
    weight_digits: int | None
    degree: int
    failure: Failure | None  # None where `degree` is only a lower bound
    regular_for_s: int | None
    point_set: str | None
    exact_weights: Sequence[str] | None
    exact_weights_rounded: bool
    wrong: Sequence[WrongEntry]
    notes: Sequence[str]

    def to_json(self) -> str:
        fields = {"format": "refquad-check", "version": 1, **vars(self)}
        return json.dumps(fields, indent=2, default=asdict)

    def __str__(self) -> str:
        return "\n".join(self._lines())

    def _lines(self) -> Iterator[str]:
        yield f"Table: {_counted(self.rows, 'row')}, d = {self.d}, {self.cell}"
        yield f"Precision: nodes {_digits(self.node_digits)}, weights {_digits(self.weight_digits)}"
        yield f"Degree of exactness: {self._degree()}"
        if self.exact_weights is not None:
            named = f" (the {self.point_set} nodes)" if self.point_set else ""
            yield f"Nodes: s-regular for s = {self.regular_for_s}{named}"
            yield from self._weights(self.exact_weights)
        if self.wrong or self.exact_weights is not None:
            yield f"Wrong entries: {len(self.wrong) or 'none'}"
            yield from _abridged(self.wrong)
        yield from (f"Note: {note}" for note in self.notes)
        if self.passed is not None:
            verdict = "PASS: exact" if self.passed else "FAIL: not exact"
            yield f"{verdict} for total degree below s = {self.s}"

    def _degree(self) -> str:
        if self.failure is None:
            return f"at least {self.degree}" if self.degree >= 0 else "unknown"
        if self.degree < 0:
            return f"none (the sum of the weights is off by {self.failure.error})"
        return f"{self.degree} ({self.failure.monomial} is off by {self.failure.error})"

    def _weights(self, weights: Sequence[str]) -> Iterator[str]:
        rounded = " of the nodes as typed, rounded" if self.exact_weights_rounded else ""
        yield f"Exact weights{rounded}, by row:"
        yield from _abridged([f"{number:>2}  {w}" for number, w in enumerate(weights, start=1)])


def _abridged(items: Sequence[object]) -> Iterator[str]:
    yield from (f"  {item}" for item in items[:_ROWS_SHOWN])
    if len(items) > _ROWS_SHOWN:
        yield f"  and {len(items) - _ROWS_SHOWN:,} more; --format json lists them all"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _digits(digits: int | None) -> str:
    return "exact" if digits is None else f"to {_counted(digits, 'digit')}"

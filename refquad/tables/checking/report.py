"""What the check of a table found, for people and for programs."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, fields
from typing import ClassVar

NO_OPTIONS = "no options for its domain, scale or columns"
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
    uncertainty: str | None  # of `expected`, where that is more than the entry's rounding

    def __str__(self) -> str:
        return self.described("should be")

    def described(self, verb: str) -> str:
        line = f" (line {self.line})" if self.line else ""
        expected = self.expected_rounded
        if self.expected != expected and len(self.expected) <= _FRACTION_SHOWN:
            expected = f"{self.expected} = {expected}"
        if self.uncertainty:
            expected += f" +- {self.uncertainty}"
        return (
            f"row {self.row}{line}: {self.column} is {self.given} "
            f"and {verb} {expected} (off by {self.error})"
        )


@dataclass(frozen=True)
class Failure:
    """A monomial of the least degree that fails, and the rule's error on it."""

    monomial: str
    error: str


@dataclass(frozen=True)
class FittingConvention:
    """The options under which a table has a higher degree. It has none if it lacks weights."""

    options: Sequence[str]
    degree: int | None

    def advice(self, recognised: bool = False) -> str:
        if self.degree is None:
            return (
                "The last column looks like a coordinate, so the file may hold no weights; "
                "give them with --weights FILE."
            )
        options = " ".join(self.options) or NO_OPTIONS
        if recognised:
            return f"The table was recognised as one of degree {self.degree} with {options}"
        return f"The table fits another convention: it has degree {self.degree} with {options}"


@dataclass(frozen=True, repr=False)
class TableReport:
    """What `check_table` found. It prints as text, and its fields are those of the JSON report.

    It is false if the claim s fails. Without a claim, it is false if the weights have the wrong sum
    or an entry is blamed.
    """

    format: ClassVar[str] = "refquad-check"
    version: ClassVar[int] = 1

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
    candidates: Sequence[WrongEntry]  # where the table does not show which of them is wrong
    convention: FittingConvention | None
    holds_to_digits: int | None  # where that is fewer than the table has
    bounds: Sequence[Sequence[str]]
    normalized: bool
    barycentric: bool
    # The JSON has the following only where they differ from their defaults.
    vertices: Sequence[Sequence[str]] | None = None  # where the bounds do not give the cell
    space: str = "total"  # of the claim s
    tensor_degree: int | None = None  # on a cube, the degree along each edge
    recognised: bool = False  # whether the table was read under `convention`

    def __bool__(self) -> bool:
        return self.degree >= 0 and not self.wrong if self.passed is None else self.passed

    def to_json(self) -> str:
        unsaid = {
            field.name for field in fields(self) if getattr(self, field.name) == field.default
        }
        unsaid |= {"tensor_degree"} if self.d == 1 else set()
        said = {name: value for name, value in vars(self).items() if name not in unsaid}
        document = {"format": self.format, "version": self.version, **said}
        return json.dumps(document, indent=2, default=asdict)

    def __repr__(self) -> str:
        return "\n".join(self._lines())

    def _lines(self) -> Iterator[str]:
        if self.convention:
            yield self.convention.advice(self.recognised)
        yield f"Table: {_counted(self.rows, 'row')}, d = {self.d}, {self.cell}"
        yield f"Precision: nodes {_digits(self.node_digits)}, weights {_digits(self.weight_digits)}"
        yield f"Degree of exactness: {self._degree()}"
        if self.d > 1 and self.tensor_degree is not None and self.degree >= 0:
            yield f"Degree along each edge, in the tensor space: {self.tensor_degree}"
        if self.exact_weights is not None:
            named = f" (the {self.point_set} nodes)" if self.point_set else ""
            yield f"Nodes: s-regular for s = {self.regular_for_s}{named}"
            yield from self._weights(self.exact_weights)
        if self.recognised or not self.convention:
            yield from self._blame()
            yield from (f"Note: {note}" for note in self.notes[self.recognised :])
        if self.s and self.recognised and not self.passed and self._reaches(self.s):
            yield f"FAIL: s = {self.s} is claimed under other options; add those above"
        elif self.s:
            verdict = "PASS: exact" if self.passed else "FAIL: not exact"
            place = f" on the {self.cell}" if self.recognised else ""
            yield f"{verdict} for {self.space} degree below s = {self.s}{place}"

    def _reaches(self, s: int) -> bool:
        """Whether the claim is not refuted under the convention of the report."""
        degree = self.tensor_degree if self.space == "tensor" else self.degree
        return degree is None or degree >= s - 1

    def _blame(self) -> Iterator[str]:
        if self.wrong:
            yield f"Wrong entries: {len(self.wrong)}"
            yield from _abridged(self.wrong)
        elif self.candidates:
            yield "Wrong entries: not located; if there is just one, it is among these candidates:"
            yield from _abridged([entry.described("would be") for entry in self.candidates])
        elif (
            self.degree < (self.s or 0) - 1
            or (self.failure and self.degree < 0)
            or self.holds_to_digits
        ):
            yield "Wrong entries: not located; no single entry accounts for the errors"
        elif self.exact_weights is not None:
            yield "Wrong entries: none"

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

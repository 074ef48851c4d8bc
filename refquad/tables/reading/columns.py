"""The columns of a table that was read: their numbers, and which of them holds what."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from refquad.errors import BadValueError, shown
from refquad.tables.numerals import Numeral, parse_numeral

Column = Sequence[Numeral]

_WEIGHT = re.compile(r"(w|wt|wts|wgt|omega|ω|coeff?|coefficients?)[ijk]?|.*(weight|gewicht).*")
_INDEX = re.compile(r"|[ijkn]|no|nr|id|idx|index|row|number|node|point|unnamed0")
_AXIS = re.compile(r"(?:x|xi|ξ)([0-9]{1,4})|([xyz])[ijk]?")
_OTHER_AXIS = re.compile(
    r"([a-hlmo-v\u03b1-\u03c8]|alpha|beta|gamma|delta|lambda|lam|xi|ksi|eta|zeta|bary(centric)?"
    r"|(nodes?|points?|pts?|roots?|zeros?|positions?|locations?|absciss(a[es]?|es?)"
    r"|coord(inate)?s?)(xi|[xyzξ])?)[ijk]?[0-9]*"
)


@dataclass(frozen=True)
class Wanted:
    """What a file should hold: nodes with weights, or nodes that may come alone."""

    weights: bool = True
    d: int | None = None

    @property
    def least(self) -> int:
        """The fewest entries that a row can have."""
        return self.d or (2 if self.weights else 1)


@dataclass(frozen=True)
class TypedTable:
    """Nodes and weights as a file gives them, and what else it says of them."""

    axes: Sequence[Column]
    weights: Column | None
    weights_named: bool = True  # False where they were taken to be the last column
    lines: Sequence[int] | None = None  # of each row; JSON has none
    weight_lines: Sequence[int] | None = None  # the weights may have a file of their own
    cell: str | None = None
    bounds: object = None
    vertices: object = None
    normalized: bool = False
    barycentric: bool = False
    digits: int | None = None
    doubt: str | None = None  # the refusal that is due unless the first row proves to be a row


class NumeralReader:
    """Reads the entries of one file. Equal texts give one object, to save memory."""

    def __init__(self) -> None:
        self._known: dict[str, Numeral] = {}
        self._marks: dict[str, str] = {}

    def row(self, texts: Sequence[str], place: str) -> list[Numeral]:
        return [self._known.get(text) or self._parse(text, place) for text in texts]

    def _parse(self, text: str, place: str) -> Numeral:
        try:
            numeral = parse_numeral(text.strip())
        except BadValueError as refusal:
            raise BadValueError(f"{place}: {refusal}") from None
        if numeral is None:
            found = f"{shown(text)} is not a number" if text.strip() else "an entry is empty"
            raise BadValueError(f"{place}: {found}; write numbers as 0.25, 2.5e-1 or 1/4")
        for mark in set(text) & set(".,"):
            self._marks.setdefault(mark, f"{shown(text)} ({place})")
        if len(self._marks) == 2:
            raise BadValueError(
                f"{' and '.join(self._marks.values())} differ in their decimal mark, so one might "
                "be a thousands separator; use one decimal mark and no separators"
            )
        self._known[text] = numeral
        return numeral


def plain_name(name: str) -> str:
    """A column's name without case, spaces, brackets or other ornament."""
    return re.sub(r"[\W_]", "", name).lower()


def is_weight_name(name: str) -> bool:
    return bool(_WEIGHT.fullmatch(plain_name(name)))


def axis_number(name: str) -> int | None:
    """1 for x or x1, 2 for y or x2, and so on."""
    match = _AXIS.fullmatch(plain_name(name))
    return match and (int(match[1]) if match[1] else "xyz".index(match[2]) + 1)


def is_axis_name(name: str) -> bool:
    return axis_number(name) is not None or bool(_OTHER_AXIS.fullmatch(plain_name(name)))


def are_names(cells: Sequence[str]) -> bool:
    """Whether the cells name axes, and perhaps the weights. "Points" alone is a title."""
    axes = [cell for cell in cells if not is_weight_name(cell)]
    has_weights = len(axes) < len(cells)
    return bool(axes) and all(
        is_axis_name(cell) if has_weights else axis_number(cell) is not None for cell in axes
    )


def counts_rows(column: Column) -> bool:
    """Whether the column reads 0, 1, 2, .. or 1, 2, 3, .."""
    return any(
        all(entry.text == str(number) for number, entry in enumerate(column, start))
        for start in (0, 1)
    )


def assign_columns(
    columns: Sequence[Column], names: Sequence[str] | None, place: str, wanted: Wanted
) -> TypedTable:
    """The axes and the weights.

    The weights are the column named so, or else the last. `place` is where the names are, or
    should be.
    """
    least = wanted.least
    if names is None:
        if len(columns) > least and len(columns[0]) > 2 and counts_rows(columns[0]):
            raise BadValueError(
                f"{place}: the first column may be row numbers or a coordinate; "
                "add a header such as i,x1,x2,weight"
            )
        names = ["?"] * len(columns)
    elif len(columns) > least and _are_row_numbers(names[0], columns[0]):
        columns, names = columns[1:], names[1:]
    names = _with_w_as_axis(names)
    weights = [position for position, name in enumerate(names) if is_weight_name(name)]
    if len(weights) > 1:
        raise BadValueError(f"{place}: more than one column is named as the weights; keep one")
    named = bool(weights)
    has_room = wanted.weights or wanted.d not in (None, len(columns))
    if not weights and has_room and axis_number(names[-1]) is None:
        weights = [len(columns) - 1]
    others = [position for position in range(len(columns)) if position not in weights]
    # A title such as "Weights and nodes" must not pass for a header that moves the weights.
    moved = bool(weights) and weights[0] < len(columns) - 1
    order = _axis_order([names[position] for position in others], place, strict=moved)
    axes = [columns[others[rank]] for rank in order]
    return TypedTable(axes, columns[weights[0]] if weights else None, named)


def _with_w_as_axis(names: Sequence[str]) -> Sequence[str]:
    """In u, v, w, weight the w is a third coordinate, so it gets the name of one."""
    plain = list(map(plain_name, names))
    if {"u", "v"} <= set(plain) and any(is_weight_name(name) for name in plain if name != "w"):
        return ["coordinate" if plain_name(name) == "w" else name for name in names]
    return names


def _are_row_numbers(name: str, column: Column) -> bool:
    """Whether a column is named as an index and holds the row numbers, in any order."""
    is_named_so = _INDEX.fullmatch(plain_name(name))
    return bool(is_named_so) and counts_rows(sorted(column, key=lambda entry: entry.value))


def _axis_order(names: Sequence[str], place: str, *, strict: bool) -> list[int]:
    """The order that sorts names such as x2, x1. Names of another kind stay as they come."""
    numbers = [axis_number(name) for name in names]
    known = [number for number in numbers if number is not None]
    if len(known) == len(names):
        if len(set(known)) < len(known):
            raise BadValueError(f"{place}: two columns name the same axis; rename or remove one")
        return sorted(range(len(names)), key=known.__getitem__)
    for name in names:
        if (known or strict) and not is_axis_name(name):
            raise BadValueError(
                f"{place}: the column {shown(name)} is neither a coordinate nor the weights; "
                "remove it, or name the columns x1, x2, .., weight"
            )
    return list(range(len(names)))

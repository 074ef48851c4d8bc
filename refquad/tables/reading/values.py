"""The files through which a plan meets a simulator: points out, and values back in.

In text a point's id is its row followed by four letters that depend on its coordinates, as in
17-kqzv. A value that carries them cannot be taken for that of another plan's point.
"""

import csv
import io
import re
from collections.abc import Callable
from contextlib import suppress
from typing import IO, NamedTuple

import numpy as np

from refquad.errors import BadValueError, shown
from refquad.exact.rationals import Array, nearest_double
from refquad.tables.numerals import parse_numeral
from refquad.tables.reading.arrays import is_numpy_file
from refquad.tables.reading.decoding import decoded

_LETTERS = np.array(list("bcdfghjklmnpqrstvwxz"))  # with no vowel, a spreadsheet sees no date
_WHOLE_ID = re.compile(r"\b[0-9]{1,15}[-–−][b-df-hj-np-tv-xz]{4}\b")
_ROW_NUMBER = re.compile(r"[0-9]{1,15}(\.0*)?|[0-9]\.[0-9]+e\+0[0-9]")  # the last is np.savetxt's
_THOUSANDS = re.compile(r"[-+–−]?[1-9][0-9]{0,2},[0-9]{3}")
_DASHES = str.maketrans("–−", "--")
_COMMENT = re.compile(r"^\s*(#|%|//)\s*")
_DELIMITERS = (";", "\t", "|", ",")  # the comma is last, as it may be a decimal mark
_NEAR = 1e-4  # of a coordinate's size: a simulator may print it with few digits


class ToldValues(NamedTuple):
    ids: Array
    values: Array  # (rows, k); NaN for anything that is not a number
    place: Callable[[int], str]  # of a row, as a message names it
    doubts: list[str]


def write_points(stream: IO[str], points: Array, ids: Array) -> None:
    stream.write(",".join(["id", *_axis_names(points)]) + "\n")
    for row, letters in zip(ids.tolist(), _letters(points[ids]), strict=True):
        stream.write(f"{row}-{letters},{','.join(map(repr, points[row].tolist()))}\n")


def parse_values(content: bytes, points: Array) -> ToldValues:
    """The values in a file, each checked to belong to the plan with these points."""
    is_numpy = is_numpy_file(content)
    told, letters, coordinates = (_from_npz if is_numpy else _from_text)(content, points)
    is_own = (told.ids >= 0) & (told.ids < len(points))
    own = points[np.where(is_own, told.ids, 0).astype(int)]
    is_own &= (letters == "") | (letters == _letters(own))
    if coordinates is not None:
        scale = abs(own) + np.median(abs(points), axis=0)
        is_own &= ~(abs(coordinates - own) > _NEAR * scale).any(axis=1) | np.isnan(
            coordinates[:, -1]
        )
    for row in np.flatnonzero(~is_own)[:1]:
        raise BadValueError(
            f"{told.place(row)} is not for a point of this plan: its id or its coordinates belong "
            "to another; tell it to the plan that it came from"
        )
    if coordinates is None and (letters == "").any():
        doubt = "bare row numbers cannot show that the values are for this plan"
        told.doubts.append(f"{doubt}; keep the whole ids, or the points, beside them")
    return told


def _from_npz(content: bytes, points: Array) -> tuple[ToldValues, Array, Array | None]:
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as archive:
            ids, values = archive["ids"], archive["values"]
            if ids.ndim != 1 or (ids % 1).any() or len(values) != len(ids):
                raise ValueError("it needs a whole number in ids for each row of values")
            shape = len(ids), points.shape[1]
            coordinates = (
                archive["points"].astype(float).reshape(shape) if "points" in archive else None
            )
    except Exception as error:  # a damaged archive fails in many ways
        raise BadValueError(
            f"cannot read this NumPy file ({error}); write it with np.savez(path, ids=ids, "
            "values=values, points=points)"
        ) from None
    told = ToldValues(ids.astype(int), values, "row {}".format, [])
    return told, np.full(len(ids), ""), coordinates


def _from_text(content: bytes, points: Array) -> tuple[ToldValues, Array, Array | None]:
    text, axes = decoded(content), _axis_names(points)
    rows, doubts = _rows(text, axes)
    lines, names = list(rows), list(next(iter(rows.values()), ["value"]))
    wanted = [name for name in names if re.fullmatch(r"values?[ _]?[0-9]*", name)]
    others = [name for name in names if name not in ("id", "", *axes)]
    if not wanted and len(others) != 1:
        raise BadValueError(
            "cannot tell which column holds the values; write the rows as id,value, or head that "
            'column "value", or several "value1", "value2", ..'
        )
    if lines and lines[-1] == text.count("\n") + 1:
        doubts.append("the last line has no end, so check that its value was not cut short")
    labels = [row["id"].translate(_DASHES).partition("-") for row in rows.values()]
    ids = np.array([_number(row) for row, _, _ in labels])
    values = _numbers(rows, sorted(wanted, key=lambda name: (len(name), name)) or others, doubts)
    told = ToldValues(ids, values, lambda row: f"line {lines[row]}", doubts)
    coordinates = _numbers(rows, axes, []) if set(axes) <= set(names) else None
    return told, np.array([letters for _, _, letters in labels], str), coordinates


def _rows(text: str, axes: list[str]) -> tuple[dict[int, dict[str, str]], list[str]]:
    """The cells by line number and name, and any doubt. A line without an id is no row.

    A header names the column "id". Without one, a row is id,value or id,x1,..,xd,value.
    """
    header: list[str] = []
    rows, skipped, mark = dict[int, dict[str, str]](), list[int](), None
    an_id = _WHOLE_ID if _WHOLE_ID.search(text.lower()) else _ROW_NUMBER
    for number, line in enumerate(text.lower().split("\n"), start=1):
        bare = _COMMENT.sub("", line)  # NumPy writes the header as a comment
        own_mark = next((mark for mark in _DELIMITERS if mark in bare.strip()), None)
        if "id" in bare and "id" in (names := _names(bare, own_mark)) and names[1:]:
            header, mark = names, own_mark
            continue
        cells = _cells(line, mark if header or rows else (mark := own_mark))
        names = header or ["id", *(axes if len(cells) == len(axes) + 2 else ()), "value"]
        row = dict(zip(names, [*cells, *[""] * len(names)], strict=False))
        if not an_id.fullmatch(row["id"]) or (len(cells) == 1 and line.strip().isdigit()):
            is_row = (
                (header or rows or _WHOLE_ID.search(line))
                and bare == line
                and re.search(r"\d", line)
            )
            skipped += [number] if is_row else []
        elif any(cells[len(names) :]) or len(row) < len(names) - names.count(""):
            raise BadValueError(
                f"line {number} does not fit the columns {','.join(names)}; name each column once, "
                "in a first line such as id,x1,x2,value, and use semicolons beside decimal commas"
            )
        else:
            rows[number] = row
    if not rows and (skipped or not header):
        raise BadValueError("no row has an id; copy them from the file of points, as id,value")
    return rows, [f"no id was found in the lines {shown(skipped)}"] if skipped else []


def _names(line: str, mark: str | None) -> list[str]:
    """Without any units, as in "value (kg)"."""
    return _cells(re.sub(r" *(\(.*?\)|\[.*?\])", "", line), mark)


def _cells(line: str, mark: str | None) -> list[str]:
    line = line.partition(" # ")[0]
    cells = line.split(mark)
    if mark and '"' in line:
        with suppress(csv.Error):
            cells = next(csv.reader([line], delimiter=mark, skipinitialspace=True))
    return [cell.strip().strip("\"'") for cell in cells]


def _numbers(rows: dict[int, dict[str, str]], names: list[str], doubts: list[str]) -> Array:
    numbers, marks, unread = [], {}, []
    for line, row in rows.items():
        for name in names:
            numbers.append(number := _number(cell := row.get(name, "")))
            if number == number:
                mark = "," if "," in cell else "." if "." in cell else ""
                marks["1,234" if _THOUSANDS.fullmatch(cell) else mark] = line
            elif re.search(r"\d", cell):
                unread.append(f"line {line} has {shown(cell)}")
    comma = marks.get(",") or marks.get("1,234")
    if comma and "." in marks:
        raise BadValueError(
            f"line {comma} has a comma in a number, and line {marks['.']} a point; use one "
            "decimal mark, and none between thousands"
        )
    if comma and "," not in marks:
        raise BadValueError(
            f"the comma in line {comma} may mark decimals or thousands; write 1.234 or 1234"
        )
    if unread:
        doubts.append(f"{unread[0]}, so its point has failed; write a number like -1234.5e-6")
    return np.reshape(numbers, (-1, len(names)))


def _number(cell: str) -> float:
    with suppress(ValueError):
        return float(cell)
    with suppress(OverflowError):
        if numeral := parse_numeral(cell):
            return nearest_double(numeral.value)
    return np.nan


def _axis_names(points: Array) -> list[str]:
    return [f"x{axis + 1}" for axis in range(points.shape[1])]


def _letters(points: Array) -> Array:
    """A hash of each point's bits."""
    mixed = np.zeros(len(points), np.uint64)
    for bits in np.ascontiguousarray(points.T).view(np.uint64):
        mixed = (mixed ^ bits) * np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(32)
    digits = (mixed >> np.uint64(8)).astype(int)[:, None] // len(_LETTERS) ** np.arange(4)
    return np.asarray(_LETTERS[digits % len(_LETTERS)].view("U4")[:, 0])

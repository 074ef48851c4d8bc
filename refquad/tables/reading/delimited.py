"""Tables with one row a line: CSV, TSV, semicolons, Markdown, or columns of whitespace."""

import csv
import re
from collections.abc import Sequence
from itertools import dropwhile
from typing import NamedTuple

from refquad.errors import BadValueError, shown
from refquad.progress import with_progress
from refquad.tables.numerals import is_numeral
from refquad.tables.reading.columns import (
    NumeralReader,
    TypedTable,
    are_names,
    assign_columns,
    axis_number,
    counts_rows,
    is_weight_name,
)

# In order of preference; None is any whitespace. The comma is last, as it may be a decimal mark.
_DELIMITERS = (";", "\t", "|", None, ",")
_LINES_SAMPLED = 50
# A spreadsheet's #N/A or #DIV/0! stands for a lost entry, and starts no comment.
_HASH = r"#(?!N/A|[A-Z/0]+[!?]|#+[,;\t])"
_COMMENT_LINE = re.compile(rf"\s*\"?(?:{_HASH}|[%!]|//)")
_TRAILING_COMMENT = re.compile(rf"{_HASH}|\s(?:!|//|% )")
_EMPTY_OR_RULE = re.compile(r"[\s,;|\"]*|(?=.*[-=_]{3})[-=_+:|\s]*|\s*```\w*\s*")


class _Line(NamedTuple):
    number: int
    text: str


def parse_delimited(text: str, d: int | None) -> TypedTable:
    """The rows of numbers, below any titles and a header. Nothing that may be a row is skipped."""
    lines, comments = _content_and_comments(text)
    least = d or 2
    sample = lines[:_LINES_SAMPLED] + lines[-_LINES_SAMPLED:]
    delimiter = max(_DELIMITERS, key=lambda mark: _fit(sample, mark, least))
    lines, delimiter = _without_remarks(lines, delimiter)
    body = list(dropwhile(lambda line: not _is_row(_cells(line, delimiter), least), lines))
    if not body:
        raise _no_rows(lines, delimiter, least)
    first = _cells(body[0], delimiter)
    margin = len(first) - len(_without_margin(first))
    width = len(first) - margin
    above = lines[: len(lines) - len(body)]
    header = _header(above, delimiter, width, len(body))
    header = header or _commented_header(comments, body[0], delimiter, width)
    if not (header and any(map(is_weight_name, _cells(header, delimiter)))):
        header = _stray_header(above, delimiter, width) or header

    reader, rows = NumeralReader(), []
    for line in with_progress(body, "reading"):
        cells = _cells(line, delimiter)
        cells = cells if any(cells[:margin]) else cells[margin:]
        rows.append(reader.row(cells, f"line {line.number}"))
        if len(cells) != width:
            raise BadValueError(
                f"line {line.number} has {len(cells)} entries and line {body[0].number} has "
                f"{width}; give every row the same columns, and start other lines with #"
            )
    columns = list(zip(*rows, strict=True))

    place = f"line {(header or body[0]).number}"
    names = _names(header, delimiter, width, counts_rows(columns[0])) if header else None
    if names is None and width > 2 and counts_rows(rows[0]) and rows[0][0].text == "0":
        raise BadValueError(
            f"{place} may be column numbers or a row; replace or precede it by a header "
            "such as x1,x2,weight"
        )
    return TypedTable(*assign_columns(columns, names, place, d), [line.number for line in body])


def _content_and_comments(text: str) -> tuple[list[_Line], list[_Line]]:
    lines, comments = [], []
    for number, line in enumerate(text.split("\n"), start=1):
        if marker := _COMMENT_LINE.match(line):
            if not _EMPTY_OR_RULE.fullmatch(line[marker.end() :].lstrip("#%")):
                comments.append(_Line(number, line[marker.end() :]))
        elif not _EMPTY_OR_RULE.fullmatch(line):
            lines.append(_Line(number, _TRAILING_COMMENT.split(line, maxsplit=1)[0]))
    return lines, comments


def _cells(line: _Line, delimiter: str | None) -> list[str]:
    """A line's cells, without quotes, padding, or a spreadsheet's empty cells at the end."""
    cells = line.text.split(delimiter)
    if delimiter and '"' in line.text:
        try:
            cells = next(csv.reader([line.text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise BadValueError(f"line {line.number}: {error}; remove its quotes") from None
    cells = [cell.strip().strip("\"'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _without_remarks(lines: list[_Line], delimiter: str | None) -> tuple[list[_Line], str | None]:
    """Drop columns of text, where a header names the coordinates and the weights beside them."""
    sample = [_cells(line, delimiter) for line in lines[:_LINES_SAMPLED]]
    for start, names in enumerate(sample):
        known = {i for i, name in enumerate(names) if axis_number(name) or is_weight_name(name)}
        if len(known) > 1 and not any(map(is_numeral, names)):
            rows = sample[start + 1 :]
            numeric = {i for row in rows for i, cell in enumerate(row) if is_numeral(cell)}
            remarks = {i for i, name in enumerate(names) if name} - known - numeric
            if remarks and known <= numeric:
                return [_dropped(line, delimiter, remarks) for line in lines[start:]], "\t"
    return lines, delimiter


def _dropped(line: _Line, delimiter: str | None, columns: set[int]) -> _Line:
    cells = enumerate(_cells(line, delimiter))
    return _Line(line.number, "\t".join(cell for column, cell in cells if column not in columns))


def _without_margin(cells: Sequence[str]) -> list[str]:
    return list(dropwhile(lambda cell: not cell, cells))


def _is_row(cells: Sequence[str], least: int) -> bool:
    entries = _without_margin(cells)
    return len(entries) >= least and all(map(is_numeral, entries))


def _fit(sample: Sequence[_Line], delimiter: str | None, least: int) -> tuple[int, int]:
    """A score for a delimiter: the number of rows that it finds.

    If it finds none, single numbers are counted, so that the refusal can quote a fitting line.
    """
    split = [_cells(line, delimiter) for line in sample]
    rows = sum(_is_row(cells, least) for cells in split)
    return rows, 0 if rows else sum(is_numeral(cell) for cells in split for cell in cells)


def _no_rows(lines: Sequence[_Line], delimiter: str | None, least: int) -> BadValueError:
    wanted = f"a row is a line of at least {least} numbers, such as 0.25, 2.5e-1 or 1/4"
    if not lines:
        return BadValueError(f"the file has no rows; {wanted}")
    numeric = (line for line in lines if any(map(is_numeral, _cells(line, delimiter))))
    line = next(numeric, lines[-1])
    return BadValueError(
        f"the file has no rows of numbers alone: line {line.number} reads "
        f"{shown(line.text.strip())}; {wanted}"
    )


def _header(above: Sequence[_Line], delimiter: str | None, width: int, rows: int) -> _Line | None:
    """The last line above the rows that names columns. A damaged row is not taken for a title."""
    for line in reversed(above):
        cells = _without_margin(_cells(line, delimiter))
        numbers = sum(map(is_numeral, cells))
        if not numbers and (len(cells) == width > 1 or are_names(cells)):
            return line
        if cells == [str(rows)]:  # many published tables begin with their number of rows
            continue
        if 2 * numbers > len(cells) or (numbers and len(cells) == width) or _all_digits(line):
            NumeralReader().row(cells, f"line {line.number}")
            raise BadValueError(
                f"line {line.number} is too short for a row; complete it, or start it with #"
            )
    return None


def _all_digits(line: _Line) -> bool:
    """Whether a line has digits and no words, like a row with another delimiter."""
    return bool(re.search("[0-9]", line.text)) and not re.search(r"[^\W\d_eEdD]", line.text)


def _commented_header(
    comments: Sequence[_Line], first_row: _Line, delimiter: str | None, width: int
) -> _Line | None:
    """NumPy's savetxt and gnuplot put the header in the last comment before the rows."""
    for line in [line for line in comments if line.number < first_row.number][-1:]:
        cells = _without_margin(_cells(line, delimiter))
        named = are_names(cells) or are_names(cells[1:])  # the first may be the row number's
        if named and len(cells) in (width, width - 1):
            return line
    return None


def _stray_header(above: Sequence[_Line], delimiter: str | None, width: int) -> _Line | None:
    """Find a header that names the weights but was missed by the usual search.

    It may stand above a line of units, or use another delimiter than the rows.
    """
    for line in reversed(above):
        names = re.findall(r"[^\s,;|]+", line.text)
        if len(names) == width and are_names(names) and any(map(is_weight_name, names)):
            return _Line(line.number, (delimiter or " ").join(names))
    return None


def _names(header: _Line, delimiter: str | None, width: int, numbered: bool) -> list[str]:
    names = _without_margin(_cells(header, delimiter))
    if numbered and len(names) == width - 1:  # pandas and R give their row numbers no name
        return ["", *names]
    if len(names) != width:
        raise BadValueError(
            f"line {header.number} names {len(names)} columns, but the rows have {width}; "
            "make them agree, and use semicolons between numbers with decimal commas"
        )
    return names

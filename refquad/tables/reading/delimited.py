"""Tables with one row a line: CSV, TSV, semicolons, Markdown, or columns of whitespace."""

import csv
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import dropwhile, pairwise
from typing import NamedTuple

from refquad.errors import BadValueError, shown
from refquad.progress import with_progress
from refquad.tables.numerals import Numeral, is_numeral
from refquad.tables.reading.columns import (
    NumeralReader,
    TypedTable,
    Wanted,
    are_names,
    assign_columns,
    axis_number,
    counts_rows,
    is_axis_name,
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
# Spaces inside a column's name, as in "weight - wi" and "node (x)". No number ends in a letter.
_GAP_IN_NAME = re.compile(r"(?<=[^\W\d]) +[-–—=:] +(?=[^\W\d])|(?<=[^\W\d]) (?=[(\[])")


class _Line(NamedTuple):
    number: int
    text: str


def parse_delimited(text: str, wanted: Wanted) -> TypedTable:
    """The rows of numbers, below any titles and a header. Nothing that may be a row is skipped."""
    lines, comments = _content_and_comments(text)
    least = wanted.least
    sample = lines[:_LINES_SAMPLED] + lines[-_LINES_SAMPLED:]
    delimiter = max(_DELIMITERS, key=lambda mark: _fit(sample, mark, least))
    lines, delimiter = _without_remarks(lines, delimiter)
    lines = _without_numeric_heading(lines, delimiter, least)
    body = list(dropwhile(lambda line: not _is_row(_cells(line, delimiter), least), lines))
    if not body:
        raise _no_rows(lines, delimiter, least)
    first = _cells(body[0], delimiter)
    margin = len(first) - len(_without_margin(first))
    width = len(first) - margin
    above = lines[: len(lines) - len(body)]
    if width == 1:
        _refuse_damaged_first_entry(above, delimiter)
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
    doubt = _doubt_about_start(rows, place, wanted) if names is None else None
    if doubt and not (wanted.weights and len(rows) > 1):  # else the check can settle it
        raise BadValueError(doubt)
    numbers = [line.number for line in body]
    table = assign_columns(columns, names, place, wanted)
    return replace(table, lines=numbers, weight_lines=numbers, doubt=doubt)


def _without_numeric_heading(lines: list[_Line], delimiter: str | None, least: int) -> list[_Line]:
    """Deal with a first line of whole numbers that cannot be a row, as it has another length.

    Column numbers above numbered rows, which pandas writes, become a header. A line of counts is
    dropped if the number of rows is among them.
    """
    heads = (" ".join(_cells(line, delimiter)).split() for line in lines[:_LINES_SAMPLED])
    start, counts = next(((i, head) for i, head in enumerate(heads) if _is_row(head, 1)), (0, []))
    if not counts or not all(map(str.isdigit, counts)):
        return lines
    below = (_without_margin(_cells(later, delimiter)) for later in lines[start + 1 :])
    shapes = [(row[0], len(row)) for row in below if _is_row(row, least)]
    widths = {width for _, width in shapes}
    is_numbered = [first for first, _ in shapes] == _numbers_below(len(shapes))
    if counts == _numbers_below(len(counts)) and widths == {len(counts) + 1} and is_numbered:
        names = (delimiter or " ").join(["i", *["?"] * len(counts)])
        return [*lines[:start], _Line(lines[start].number, names), *lines[start + 1 :]]
    if len(widths) == 1 and len(counts) not in widths and str(len(shapes)) in counts:
        return [*lines[:start], *lines[start + 1 :]]
    return lines


def _refuse_damaged_first_entry(above: Sequence[_Line], delimiter: str | None) -> None:
    """In a single column, only its place below the header tells a bad entry from a title."""
    for header, line in pairwise(above):
        names, cells = _cells(header, delimiter), _cells(line, delimiter)
        is_name = len(names) == 1 and re.fullmatch(r"(?i)[wx]1?|weights?|nodes?", names[0])
        if is_name and not re.fullmatch(r"[(\[].*[)\]]", line.text.strip()):  # a unit is harmless
            NumeralReader().row(cells, f"line {line.number}")


def _numbers_below(count: int) -> list[str]:
    return list(map(str, range(count)))


def _doubt_about_start(rows: Sequence[Sequence[Numeral]], place: str, wanted: Wanted) -> str | None:
    """Without a header, a first row of whole numbers may be labels or counts."""
    first = [entry.text for entry in rows[0]]
    if not all(map(str.isdigit, first)):
        return None
    # Whether each later entry is a decimal. Among fractions, whole numbers are nothing odd.
    later = {bool(entry.last_place) for row in rows[1:] for entry in row}
    among_decimals = wanted.weights and True in later
    if first == _numbers_below(len(first)) and (len(first) > 2 or among_decimals):
        doubt = "column numbers"
    elif among_decimals and max(entry.value for entry in rows[0]) > 1:
        if False in later and str(len(rows) - 1) not in first:
            return None
        doubt = "counts"
    else:
        return None
    return (
        f"{place} may be {doubt} or a row; remove it if it is no row, and otherwise precede it by "
        "a header such as x1,x2,weight"
    )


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
    cells = (line.text if delimiter else _GAP_IN_NAME.sub("-", line.text)).split(delimiter)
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
        if known and not any(map(is_numeral, names)):
            rows = sample[start + 1 :]
            numeric = {i for row in rows for i, cell in enumerate(row) if is_numeral(cell)}
            remarks = {i for i, name in enumerate(names) if name} - known - numeric
            beside = [names[i] for i in numeric - known if i < len(names)]
            has_text = any(len(row) > min(remarks, default=len(row)) for row in rows)
            is_header = len(known) > 1 or (has_text and all(map(is_axis_name, beside)))
            if is_header and remarks and known <= numeric:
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
    numbers = f"{least} number{'s' * (least > 1)}"
    wanted = f"a row is a line of at least {numbers}, such as 0.25, 2.5e-1 or 1/4"
    if not lines:
        return BadValueError(f"the file has no rows; {wanted}")
    numeric = (line for line in lines if any(map(is_numeral, _cells(line, delimiter))))
    line = next(numeric, lines[-1])
    cells = _without_margin(_cells(line, delimiter))
    if len(cells) >= least and 2 * sum(map(is_numeral, cells)) >= len(cells):
        NumeralReader().row(cells, f"line {line.number}")  # it names the entry that spoils the row
    if least == 2 and _is_row(cells, 1):
        wanted += "; if the weights are in another file, give --weights FILE"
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
        names = re.findall(r"[^\s,;|]+", _GAP_IN_NAME.sub("-", line.text))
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

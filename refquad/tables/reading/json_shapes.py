"""Tables in JSON: our own, and the shapes that other programs dump."""

import json
from collections.abc import Sequence
from typing import Any

from refquad.errors import BadValueError, shown
from refquad.parameters import as_digits
from refquad.tables.reading.columns import (
    Column,
    NumeralReader,
    TypedTable,
    Wanted,
    assign_columns,
    axis_number,
    is_weight_name,
    plain_name,
)
from refquad.tables.writing.formats import ANY_CELL_VERSION, JSON_FORMAT

_NODE_NAMES = ("nodes", "node", "points", "point", "abscissas", "abscissae", "coordinates", "x")
_SHAPES = 'write {"nodes": [[x1, x2], ..], "weights": [w, ..]}, or a list of rows [x1, x2, w]'


def parse_json(text: str, wanted: Wanted) -> TypedTable:
    """An object of nodes and weights or of columns, or a list of rows or of records."""
    try:
        # Numbers stay text, which keeps their digits.
        document = json.loads(
            text, parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_object
        )
    except json.JSONDecodeError as error:
        raise BadValueError(
            f"line {error.lineno}, column {error.colno}: this is not valid JSON ({error.msg})"
        ) from None
    except RecursionError:
        raise BadValueError(f"the JSON is nested too deeply; {_SHAPES}") from None
    return from_document(document, wanted)


def from_document(document: Any, wanted: Wanted) -> TypedTable:
    """The table in nested lists and dictionaries, in which every number is text."""
    if isinstance(document, dict):
        return _from_object(document, wanted)
    if document and all(isinstance(row, dict) for row in document):
        return _from_object(_gathered(document), wanted)
    return assign_columns(_columns(document, NumeralReader()), None, "row 1", wanted)


def _object(pairs: Sequence[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if fields.setdefault(key.strip().lower(), value) is not value:
            raise BadValueError(f"the key {shown(key)} occurs twice in one object; keep one")
    return fields


def _gathered(records: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """One list for each key of the records."""
    for number, record in enumerate(records, start=1):
        if record.keys() != records[0].keys():
            raise BadValueError(f"rows 1 and {number} have different keys; give all rows the same")
    return {key: [record[key] for record in records] for key in records[0]}


def _from_object(fields: dict[str, Any], wanted: Wanted) -> TypedTable:
    ours = fields.get("format") == JSON_FORMAT
    if ours:
        _refuse_unreadable(fields)
    lists = {key: value for key, value in fields.items() if isinstance(value, list)}
    if ours:
        lists = {key: lists[key] for key in ("nodes", "weights") if key in lists}
    reader, named = NumeralReader(), True
    node_keys = [key for key in lists if plain_name(key) in _NODE_NAMES]
    axes: Sequence[Column]
    by_axis = any(axis_number(key) is not None and not _is_nested(lists[key]) for key in lists)
    if len(node_keys) == 1 and not by_axis:
        axes = _columns(lists[node_keys[0]], reader)
        found = [_column(lists[key], key, reader) for key in lists if is_weight_name(key)]
        if len(found) > 1:
            raise BadValueError("more than one key is named as the weights; keep one")
        weights = found[0] if found else None
        if weights is not None and len(axes[0]) != len(weights) == len(axes) > 1:
            axes = list(zip(*axes, strict=True))  # they were of shape (d, n)
    elif lists:
        columns = [_column(value, key, reader) for key, value in lists.items()]
        table = assign_columns(columns, list(lists), "the keys", wanted)
        axes, weights, named = table.axes, table.weights, table.weights_named
    else:
        raise BadValueError(f"the JSON has no list of nodes; {_SHAPES}")
    lengths = sorted({len(column) for column in (*axes, weights) if column is not None})
    if len(lengths) > 1:
        raise BadValueError(
            f"one list has {lengths[0]} entries and another {lengths[-1]}; "
            "give every node all its coordinates and one weight"
        )
    if not ours:
        return TypedTable(axes, weights, named)
    digits = None if fields.get("digits") is None else as_digits(fields["digits"])
    cell, bounds, vertices = map(fields.get, ("cell", "bounds", "vertices"))
    normalized, barycentric = (
        str(fields.get(key)) == "True" for key in ("normalized", "barycentric")
    )
    cell = cell.strip().lower() if isinstance(cell, str) else cell
    return TypedTable(
        axes,
        weights,
        cell=cell,
        bounds=bounds,
        vertices=vertices,
        normalized=normalized,
        barycentric=barycentric,
        digits=digits,
    )


def _refuse_unreadable(fields: dict[str, Any]) -> None:
    if str(fields.get("version")).removesuffix(".0") not in map(
        str, range(1, ANY_CELL_VERSION + 1)
    ):
        raise BadValueError(
            f"this is version {shown(fields.get('version'))} of the {JSON_FORMAT} format, and "
            f"this refquad reads versions up to {ANY_CELL_VERSION}; upgrade refquad"
        )
    if fields.get("shift") == "symbolic":
        raise BadValueError("the table has a symbolic shift; write it with a value for the shift")


def _is_nested(items: Sequence[Any]) -> bool:
    return any(isinstance(item, list) for item in items)


def _column(items: Sequence[Any], key: str, reader: NumeralReader) -> Column:
    columns = _columns(items, reader, f"{shown(key)}, ")
    if len(columns) > 1:
        raise BadValueError(f"{shown(key)} must be a list of numbers, not of lists; {_SHAPES}")
    return columns[0]


def _columns(rows: Sequence[Any], reader: NumeralReader, prefix: str = "") -> list[Column]:
    """The columns of a list of rows, where a bare number is a row of one."""
    parsed = []
    for number, row in enumerate(rows, start=1):
        place, cells = f"{prefix}row {number}", row if isinstance(row, list) else [row]
        if not cells or not all(isinstance(cell, str) for cell in cells):
            raise BadValueError(f"{place} must hold numbers, not {shown(row)}; {_SHAPES}")
        parsed.append(reader.row(cells, place))
        if len(cells) != len(parsed[0]):
            raise BadValueError(
                f"{place} has {len(cells)} entries and row 1 has {len(parsed[0])}; "
                "give every row the same columns"
            )
    if not parsed:
        raise BadValueError(f"{prefix}a list is empty; {_SHAPES}")
    return list(zip(*parsed, strict=True))

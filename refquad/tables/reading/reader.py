"""Read a table of nodes and weights. An untidy file gives the same table or a refusal."""

import re
from fractions import Fraction

from refquad import limits
from refquad.errors import BadValueError, shown
from refquad.tables.reading.columns import TypedTable
from refquad.tables.reading.decoding import decoded, read_bytes
from refquad.tables.reading.delimited import parse_delimited
from refquad.tables.reading.json_shapes import parse_json

_JSON_START = re.compile(r"\s*(\{|\[\s*[-0-9\"\[\]{])")  # a title may begin with a bracket too
_FENCE_OR_COMMENT = re.compile(r"^[ \t]*(```|//|#).*", re.MULTILINE)


def read_table(path: str, *, d: int | None = None) -> TypedTable:
    """The table in a file, or on stdin for "-". A refusal names the file."""
    try:
        return parse_table(read_bytes(path), d=d)
    except BadValueError as refusal:
        raise BadValueError(f"{'stdin' if path == '-' else shown(path)}: {refusal}") from None


def read_nodes(path: str, d: int) -> list[tuple[Fraction, ...]]:
    """The points in a file, exactly as typed. Any weights beside them are left aside."""
    axes = read_table(path, d=d).axes
    return [
        tuple(Fraction(int(entry.value.p), int(entry.value.q)) for entry in node)
        for node in zip(*axes, strict=True)
    ]


def parse_table(content: bytes, *, d: int | None = None) -> TypedTable:
    """Nodes and weights in any dimension; or, where d is given, nodes with or without weights.

    >>> table = parse_table(b"Weight;X\\r\\n0,5;0\\r\\n0,5;1\\r\\n")
    >>> [entry.value for entry in table.weights], table.lines
    ([1/2, 1/2], [2, 3])
    """
    text = decoded(content)
    bare = _FENCE_OR_COMMENT.sub("", text)
    table = parse_json(bare, d) if _JSON_START.match(bare) else parse_delimited(text, d)
    if d is None and (table.weights is None or not table.axes):
        raise BadValueError(
            f"the table has no {'weights' if table.axes else 'nodes'}; give each row its "
            'coordinates and its weight, and name the weights "weight"'
        )
    if d is not None and len(table.axes) != d:
        raise BadValueError(
            f"the nodes have {len(table.axes)} coordinates, not d = {d}; change d or the file"
        )
    limits.DIMENSION.check(len(table.axes))
    return table

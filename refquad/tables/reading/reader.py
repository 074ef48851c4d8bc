"""Read a table of nodes and weights. An untidy file gives the same table or a refusal."""

import os
import re
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial

from refquad import limits
from refquad.errors import BadValueError, shown
from refquad.tables.reading.arrays import from_weight_table, is_numpy_file, numpy_document, spelled
from refquad.tables.reading.columns import TypedTable, Wanted
from refquad.tables.reading.decoding import decoded, read_bytes
from refquad.tables.reading.delimited import parse_delimited
from refquad.tables.reading.json_shapes import from_document, parse_json
from refquad.weights.table import WeightTable

_JSON_START = re.compile(r"\s*(\{|\[\s*[-0-9\"\[\]{])")  # a title may begin with a bracket too
_FENCE_OR_COMMENT = re.compile(r"^[ \t]*(```|//|#).*", re.MULTILINE)
_PAIR_OR_DECIMAL = re.compile(r"-?[0-9],[0-9]")


def as_typed_table(source: object) -> TypedTable:
    """The table in a file, a `WeightTable`, or a pair of nodes and weights, in files or lists."""
    if isinstance(source, TypedTable):
        return source
    if isinstance(source, WeightTable):
        return from_weight_table(source)
    if isinstance(source, str | os.PathLike):
        return read_table(os.fsdecode(source))
    if isinstance(source, tuple | list) and len(source) == 2:
        if all(isinstance(part, str) and part == "-" for part in source):
            raise BadValueError("stdin can hold the nodes or the weights; give the other as a file")
        return _joined(_part(source[0], "nodes"), _part(source[1], "weights"))
    raise BadValueError(
        f"the source must be a path, a table or a pair (nodes, weights), not {shown(source)}"
    )


def read_table(path: str, *, d: int | None = None) -> TypedTable:
    """The table in a file, or on stdin for "-". A refusal names the file."""
    return _read(path, partial(parse_table, d=d))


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
    table = _parse(content, Wanted(d is None, d))
    if d is None and (table.weights is None or not table.axes):
        raise BadValueError(
            f"the table has no {'weights' if table.axes else 'nodes'}; give each row its "
            'coordinates and its weight, and name the weights "weight", or give a file of nodes '
            "with --weights FILE"
        )
    if d is not None and len(table.axes) != d:
        raise BadValueError(
            f"the nodes have {len(table.axes)} coordinates, not d = {d}; change d or the file"
        )
    limits.DIMENSION.check(len(table.axes))
    return table


def _read(path: str, parse: Callable[[bytes], TypedTable]) -> TypedTable:
    try:
        return parse(read_bytes(path))
    except BadValueError as refusal:
        raise BadValueError(f"{'stdin' if path == '-' else shown(path)}: {refusal}") from None


def _parse(content: bytes, wanted: Wanted) -> TypedTable:
    if is_numpy_file(content):
        return from_document(numpy_document(content), wanted)
    text = decoded(content)
    bare = _FENCE_OR_COMMENT.sub("", text)
    return parse_json(bare, wanted) if _JSON_START.match(bare) else parse_delimited(text, wanted)


def _part(source: object, name: str) -> TypedTable:
    """The nodes alone, or the weights alone."""
    wanted = Wanted(weights=False)
    if isinstance(source, str | os.PathLike):
        return _read(os.fsdecode(source), partial(_parse, wanted=wanted))
    try:
        return from_document({"nodes": spelled(source)}, wanted)
    except BadValueError as refusal:
        cause = str(refusal).removeprefix("'nodes', ")
        raise BadValueError(f"the {name}: {cause}") from None


def _joined(nodes: TypedTable, beside: TypedTable) -> TypedTable:
    if nodes.weights is not None:
        raise BadValueError("the file of nodes has weights of its own; leave out --weights")
    if beside.weights is not None or len(beside.axes) == 1:
        weights, weight_lines = beside.weights or beside.axes[0], beside.lines
    elif len(beside.axes[0]) == 1:
        weights, weight_lines = [column[0] for column in beside.axes], None
    else:
        raise BadValueError(
            f'the weights come in {len(beside.axes)} columns; keep one, or name it "weight"'
        )
    axes, lines = nodes.axes, nodes.lines
    if len(axes[0]) < len(weights) == len(axes):  # they are of shape (d, n)
        axes, lines = list(zip(*axes, strict=True)), None
    if len(axes[0]) != len(weights):
        raise BadValueError(
            f"there are {len(axes[0]):,} nodes and {len(weights):,} weights; give each node one "
            "weight, and remove any first line of column numbers or counts"
        )
    if len(axes) == 1 and all(_PAIR_OR_DECIMAL.fullmatch(entry.text) for entry in axes[0]):
        raise BadValueError(
            f"the node {shown(axes[0][0].text)} may be one number or two; write decimals with a "
            "point, or put a space after the comma between two coordinates"
        )
    limits.DIMENSION.check(len(axes))
    return replace(
        nodes,
        axes=axes,
        weights=weights,
        weights_named=True,
        lines=lines,
        weight_lines=weight_lines,
    )

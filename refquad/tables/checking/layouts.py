"""Tables without a header whose rows and columns may not be what they were read as.

A first row 0,1 may be pandas' column numbers or a node with its weight. The text cannot tell, but
the degrees of exactness of the two readings can.
"""

from collections.abc import Callable, Iterator, Sequence

from refquad.errors import BadValueError
from refquad.tables.checking.diagnosis import BEYOND_CHANCE, Hypothesis
from refquad.tables.reading.columns import Column, TypedTable


def refuse_misread(
    table: TypedTable,
    plain: Hypothesis,
    best: Hypothesis,
    s: int | None,
    examine: Callable[[TypedTable], Hypothesis],
) -> None:
    """Refuse a table that is a better rule in another layout, so that it is not called wrong."""
    if table.weights_named or table.weights is None:
        return

    def degree_of(other: Sequence[Column]) -> int:
        try:
            return examine(TypedTable(other[:-1], other[-1], weights_named=False)).degree
        except BadValueError:  # the options or the limits rule this layout out
            return -1

    columns = [*table.axes, table.weights]
    if table.doubt:
        # A correction to the first row may only undo it, by giving it the weight 0.
        is_blamed = any(entry.row == 0 for entry in best.location.wrong)
        if is_blamed or best.degree <= degree_of([column[1:] for column in columns]):
            raise BadValueError(table.doubt)
    found = plain.verdict.degree
    fails = found.refuted and found.degree < (1 if s is None else s - 1)
    if fails and best.degree < BEYOND_CHANCE:
        for other, advice in _other_layouts(columns):
            if degree_of(other) >= BEYOND_CHANCE:
                raise BadValueError(advice)


def _other_layouts(columns: Sequence[Column]) -> Iterator[tuple[Sequence[Column], str]]:
    rows = len(columns[0])
    if 1 < rows <= len(columns):
        yield (
            list(zip(*columns, strict=True)),
            "the table seems to have one node in each column; transpose it, so that each row "
            "holds one node and its weight",
        )
    first = [entry.value for entry in columns[0]]
    if len(columns) > 2 and any(first == list(range(start, start + rows)) for start in (0, 1)):
        yield columns[1:], "the first column seems to hold row numbers; remove it"

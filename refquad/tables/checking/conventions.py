"""The conventions in which rules are published: the domain, the weights' scale, the columns."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

from flint import fmpq

from refquad.errors import BadValueError
from refquad.exact.box import Box, as_box
from refquad.exact.integrals import cell_volume
from refquad.exact.points import as_point_set
from refquad.exact.rationals import exact_sum, to_fmpq
from refquad.tables.reading.columns import Column, TypedTable
from refquad.types import Cell

_USUAL_BOUNDS = ((0, 1), (-1, 1), ("-1/2", "1/2"))
_ROUGHLY = fmpq(1, 3)  # a sum this far off is not put down to rounding, even at two digits


@dataclass(frozen=True)
class Convention:
    """How the columns of a table are to be understood."""

    cell: Cell
    box: Box
    normalized: bool = False  # the weights sum to 1
    barycentric: bool = False
    weights_first: bool = False

    @classmethod
    def of(
        cls,
        table: TypedTable,
        cell: str | None = None,
        bounds: object = None,
        normalized: bool = False,
        barycentric: bool = False,
        weights_first: bool = False,
    ) -> "Convention":
        """The caller's options, and for the rest what the table says of itself."""
        d = len(table.axes) - barycentric
        if barycentric and (d < 1 or cell == "cube"):
            raise BadValueError(
                "barycentric coordinates are the d + 1 columns of a simplex; leave out "
                + ("--barycentric, as the nodes have one column" if d < 1 else "--cell cube")
            )
        if weights_first and table.weights_named:
            raise BadValueError(
                "the table says itself which are its weights; leave out --weights-first"
            )
        name = "simplex" if barycentric else cell or table.cell or "cube"
        box = as_box(table.bounds if bounds is None else bounds, d)
        return cls(
            as_point_set(1, d, "grid", name).cell, box, normalized, barycentric, weights_first
        )

    @property
    def d(self) -> int:
        return len(self.box)

    @property
    def weight_scale(self) -> fmpq:
        """A typed weight divided by the weight on the unit cell."""
        if self.normalized:
            return fmpq(1 / cell_volume(self.cell, self.d))
        return fmpq(math.prod(to_fmpq(upper - lower) for lower, upper in self.box))

    def columns(self, table: TypedTable) -> list[Column]:
        """The coordinates, then the weights."""
        assert table.weights is not None
        columns = [*table.axes, table.weights]
        return [*columns[1:], columns[0]] if self.weights_first else columns

    def options(self, table: TypedTable) -> list[str]:
        """The words of the command line that ask for this convention."""
        words = []
        if not self.barycentric and self.cell != (table.cell or "cube"):
            words += ["--cell", self.cell]
        if table.bounds is not None or self.box != as_box(None, self.d):
            sides = self.box[:1] if len(set(self.box)) == 1 else self.box
            words += ["--bounds", *(f"{to_fmpq(a)}:{to_fmpq(b)}" for a, b in sides)]
        flags = {
            "--barycentric": self.barycentric,
            "--normalized": self.normalized,
            "--weights-first": self.weights_first,
        }
        return words + [flag for flag, is_set in flags.items() if is_set]


def alternatives(table: TypedTable, given: Convention) -> list[Convention]:
    """The other usual conventions that the table's sums roughly fit, the simplest first."""
    assert table.weights is not None
    sums = {False: _sum(table.weights), True: _sum(table.axes[0])}
    fitting = [
        other
        for other in _usual(table, given)
        if _is_near(
            sums[other.weights_first], other.weight_scale * cell_volume(other.cell, other.d)
        )
        and not (other.barycentric and not _look_barycentric(other.columns(table)[:-1]))
    ]
    by_meaning = {_meaning(given): given}
    for other in sorted(fitting, key=lambda other: len(other.options(table))):
        by_meaning.setdefault(_meaning(other), other)
    return list(by_meaning.values())[1:]


def may_lack_weights(table: TypedTable) -> bool:
    """Whether the column that was taken for the weights looks like one more coordinate."""
    if table.weights is None or table.weights_named or len(table.weights) < 2:
        return False
    first, last = ([entry.value for entry in column] for column in (table.axes[0], table.weights))
    width = max(first) - min(first)
    is_alike = all(abs(end(first) - end(last)) <= _ROUGHLY * width for end in (min, max))
    return is_alike or _look_barycentric([*table.axes, table.weights])


def _usual(table: TypedTable, given: Convention) -> Iterator[Convention]:
    layouts: list[tuple[Cell, bool]] = [("cube", False), ("simplex", False), ("simplex", True)]
    orders = (False,) if table.weights_named else (False, True)
    for (cell, barycentric), first, normalized in product(layouts, orders, (False, True)):
        if d := len(table.axes) - barycentric:
            own = [given.box] if given.d == d else [given.box[:1]] * (len(set(given.box)) == 1)
            for bounds in (*own, *_USUAL_BOUNDS):
                yield Convention(cell, as_box(bounds, d), normalized, barycentric, first)


def _meaning(convention: Convention) -> object:
    """Equal for conventions that read every table alike."""
    cell = convention.cell if convention.d > 1 else None
    box = None if convention.barycentric else convention.box
    return cell, box, convention.weight_scale, convention.weights_first


def _sum(column: Column) -> fmpq:
    return exact_sum([entry.value for entry in column])


def _is_near(value: fmpq, target: fmpq) -> bool:
    return bool(abs(value - target) <= _ROUGHLY * abs(target))


def _look_barycentric(axes: Sequence[Column]) -> bool:
    return all(10 * abs(_sum(node) - 1) < 1 for node in zip(*axes, strict=True))

"""The conventions in which rules are published: the domain, the weights' scale, the columns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from heapq import nlargest
from itertools import islice, product

from flint import fmpq

from refquad.errors import BadValueError
from refquad.exact.cells import ReferenceCell, unit_cells
from refquad.exact.rationals import exact_sum
from refquad.parameters import as_flag
from refquad.tables.reading.columns import Column, TypedTable
from refquad.weights.box import BoxedCell, as_box, as_boxed_cell

_USUAL_BOUNDS = ((0, 1), (-1, 1), ("-1/2", "1/2"))
_SQUARE = ((-1, -1), (1, -1), (-1, 1), (1, 1))
# The usual cells that no such bounds give: a prism about z = 0, and pyramids with a central apex.
_USUAL_VERTICES = (
    [(*corner, z) for z in (-1, 1) for corner in ((0, 0), (1, 0), (0, 1))],
    [*((*corner, -1) for corner in _SQUARE), (0, 0, 1)],
    [*((*corner, 0) for corner in _SQUARE), (0, 0, 1)],
)
_USUAL_PLACED = [as_boxed_cell(3, "cube", None, points) for points in _USUAL_VERTICES]
_FLAGS = ("barycentric", "normalized", "weights_first")
_ROUGHLY = fmpq(1, 3)  # a sum this far off is not put down to rounding, even at two digits


@dataclass(frozen=True)
class Convention:
    """How the columns of a table are to be understood."""

    domain: BoxedCell
    normalized: bool = False  # the weights sum to 1
    barycentric: bool = False
    weights_first: bool = False

    @property
    def cell(self) -> ReferenceCell:
        """The cell within the unit cube to which the entries are carried."""
        return self.domain.cell.unit if self.barycentric else self.domain.cell

    @property
    def d(self) -> int:
        return self.domain.cell.d

    @cached_property
    def weight_sum(self) -> fmpq:
        return fmpq(1) if self.normalized else self.domain.stretch * self.domain.cell.volume

    def columns(self, table: TypedTable) -> list[Column]:
        """The coordinates, then the weights."""
        assert table.weights is not None
        columns = [*table.axes, table.weights]
        return [*columns[1:], columns[0]] if self.weights_first else columns

    @property
    def may_bear_a_claim(self) -> bool:
        """Whether a claim may rest on this convention when it was only recognised.

        A cube or a simplex has a default, so a rule that fits another convention may be a bug.
        """
        unit = self.cell.unit
        return not (unit.is_unit_cube or unit.is_unit_simplex)

    def options(self, table: TypedTable) -> list[str]:
        """The words of the command line that ask for this convention."""
        words, domain = [], self.domain
        if not self.barycentric and domain.cell.name != (table.cell or "cube"):
            words += ["--cell", domain.cell.name]
        if domain.cell.frame:
            words += ["--vertices", *(",".join(map(str, x)) for x in domain.whole.vertices)]
        elif table.bounds or table.vertices or not domain.is_unit_box:
            sides = domain.box[:1] if len(set(domain.box)) == 1 else domain.box
            words += ["--bounds", *(f"{a}:{b}" for a, b in sides)]
        return words + [f"--{flag.replace('_', '-')}" for flag in _FLAGS if getattr(self, flag)]


@dataclass(frozen=True)
class Stated:
    """What the caller says of a table's convention. None and False say nothing."""

    cell: str | None
    bounds: object
    vertices: object
    normalized: bool
    barycentric: bool
    weights_first: bool

    def __post_init__(self) -> None:
        vars(self).update({flag: as_flag(getattr(self, flag), flag) for flag in _FLAGS})

    def convention(self, table: TypedTable) -> Convention:
        """For the rest it has what the table says of itself, and then the defaults."""
        barycentric = self.barycentric or table.barycentric
        d = len(table.axes) - barycentric
        if barycentric and (d < 1 or self.cell not in (None, "simplex")):
            raise BadValueError(
                "barycentric coordinates are the d + 1 columns of a simplex; leave out "
                + (
                    "--barycentric, as the nodes have one column"
                    if d < 1
                    else f"--cell {self.cell}"
                )
            )
        if self.weights_first and table.weights_named:
            raise BadValueError(
                "the table says itself which are its weights; leave out --weights-first"
            )
        place = table if self.bounds is None and self.vertices is None else self
        name = "simplex" if barycentric else self.cell or table.cell or "cube"
        domain = as_boxed_cell(d, name, place.bounds, place.vertices)
        return Convention(
            domain, self.normalized or table.normalized, barycentric, self.weights_first
        )

    def admits(self, other: Convention, table: TypedTable) -> bool:
        """Whether another convention differs only in what neither the caller nor the table said."""
        given = self.convention(table)
        is_placed = any(x is not None for x in (self.bounds, self.vertices, table.cell))
        is_named = self.cell or table.cell or self.vertices is not None
        return (
            (not is_named or given.d == 1 == other.d or other.cell.name == given.cell.name)
            and (not is_placed or other.domain.box == given.domain.box)
            and (not (is_placed and is_named) or other.domain.cell.frame == given.domain.cell.frame)
            and all(getattr(other, flag) or not getattr(given, flag) for flag in _FLAGS)
        )


def alternatives(table: TypedTable, given: Convention) -> list[Convention]:
    """The other usual conventions that the table's sums roughly fit, the simplest first."""
    assert table.weights is not None
    sums = {False: _sums(table.weights), True: _sums(table.axes[0])}
    fitting = [
        other
        for other in _usual(table, given)
        if any(_is_near(total, other.weight_sum) for total in sums[other.weights_first])
        and not (other.barycentric and not _look_barycentric(other.columns(table)[:-1], 1))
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
    orders, box = (False,) if table.weights_named else (False, True), given.domain.box
    for barycentric in (False, True)[: len(table.axes)]:
        d = len(table.axes) - barycentric
        own = [box] if given.d == d else [box[:1]] * (len(set(box)) == 1)
        cells = [cell for cell in unit_cells(d) if cell.name == "simplex" or not barycentric]
        domains = [BoxedCell(c, as_box(ends, d)) for c in cells for ends in (*own, *_USUAL_BOUNDS)]
        if not barycentric:
            domains += (x for x in (given.domain, *_USUAL_PLACED) if x.cell.d == d)
        for domain, first, normalized in product(domains, orders, (False, True)):
            yield Convention(domain, normalized, barycentric, first)


def _meaning(convention: Convention) -> object:
    """Equal for conventions that read every table alike."""
    cell = convention.cell if convention.d > 1 else None
    box = None if convention.barycentric else convention.domain.box
    return cell, box, convention.weight_sum, convention.weights_first


def _sums(column: Column) -> tuple[fmpq, fmpq]:
    """The sum, and what it would be if the largest entry were a typo for the second largest."""
    total, largest = _sum(column), nlargest(2, (entry.value for entry in column), key=abs)
    return total, total - largest[0] + largest[-1]


def _sum(column: Column) -> fmpq:
    return exact_sum([entry.value for entry in column])


def _is_near(value: fmpq, target: fmpq) -> bool:
    return bool(abs(value - target) <= _ROUGHLY * abs(target))


def _look_barycentric(axes: Sequence[Column], typos: int = 0) -> bool:
    off = (node for node in zip(*axes, strict=True) if 10 * abs(_sum(node) - 1) >= 1)
    return next(islice(off, typos * (len(axes[0]) > 2), None), None) is None

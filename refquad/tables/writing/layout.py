"""What every format of a written table shares: its description, and its entries as text."""

import textwrap
from collections.abc import Callable, Iterator
from itertools import chain

import sympy

from refquad.exact.points import point_text
from refquad.exact.rationals import to_fmpq
from refquad.progress import with_progress
from refquad.tables.numerals import decimal_text, exact_text
from refquad.weights.box import BoxedCell
from refquad.weights.table import WeightTable


class SpelledTable:
    """A table's entries as text. An entry that cannot be spelt is refused before any is written."""

    def __init__(self, table: WeightTable, spell: Callable[[sympy.Expr], str]) -> None:
        self._table = table
        # Equal entries of a large table are one object, and hashing SymPy numbers is slow.
        entries = {id(entry): entry for entry in table.weights}
        for node in table.nodes:
            entries.update(zip(map(id, node), node, strict=True))
        self._texts = {key: spell(entry) for key, entry in with_progress(entries.items(), "digits")}

    def nodes(self) -> Iterator[list[str]]:
        for node in with_progress(self._table.nodes, "rows"):
            yield list(map(self._texts.__getitem__, map(id, node)))

    def weights(self) -> Iterator[str]:
        return map(self._texts.__getitem__, map(id, self._table.weights))

    def rows(self) -> Iterator[list[str]]:
        """The coordinates, then the weight."""
        return ([*node, weight] for node, weight in zip(self.nodes(), self.weights(), strict=True))


def is_symbolic(table: WeightTable) -> bool:
    """Whether some entry is not a rational number."""
    if table._origin:
        return table._origin.shift == "symbolic"
    return not all(entry.is_Rational for entry in chain(table.weights, *table.nodes))


def dimension_of(table: WeightTable) -> int:
    return len(table.nodes[0])


def amplification_text(table: WeightTable) -> str:
    """One sentence on the sum of |w|."""
    if is_symbolic(table):
        cause = "shift" if table._origin else "draw"
        return f"Amplification (the sum of |w|): it depends on the {cause}."
    return f"Amplification (the sum of |w|): {decimal_text(to_fmpq(table.amplification), 6)}."


def comment(table: WeightTable, marker: str, *remarks: str) -> Iterator[str]:
    """The lines of comment that head a table."""
    for sentence in (*_description(table), amplification_text(table), *remarks):
        for line in textwrap.wrap(sentence, 96):
            yield f"{marker} {line}"


def _description(table: WeightTable) -> list[str]:
    origin, d = table._origin, dimension_of(table)
    count = f"{len(table):,} node{'s' * (len(table) != 1)}"
    if origin is None:
        return [f"refquad table: d = {d}, the {count} of one run of a rule."]
    title = f"refquad table: s = {origin.s}, d = {origin.domain.cell.d}, {origin.nodes} nodes"
    if origin.shift == "symbolic":
        title += ", shifted by a symbolic xi"
    elif origin.shift is not None:
        title += f", shifted by ({', '.join(map(exact_text, origin.shift))})"
    degree = "degree along each edge" if origin.space == "tensor" else "total degree"
    s = 2 * origin.s if origin.nodes == "gauss" else origin.s
    return [
        f"{title}.",
        f"{count} on {_domain(origin.domain)}, exact for {degree} below {s}.",
        *["The coordinates are barycentric."] * origin.barycentric,
        *["The weights sum to 1."] * origin.normalized,
    ]


def _domain(domain: BoxedCell) -> str:
    cell = domain.cell
    if cell.frame:
        return (
            f"the {cell.name} with the vertices {', '.join(map(point_text, domain.whole.vertices))}"
        )
    if domain.is_unit_box:
        return f"the unit {cell.name}"
    sides = [f"[{lower}, {upper}]" for lower, upper in domain.box]
    is_power = len(sides) > len(set(sides)) == 1
    box = f"{sides[0]}^{len(sides)}" if is_power else " x ".join(sides)
    return box if cell.name == "cube" else f"the {cell.name} in the first corner of {box}"


def rounding_remarks(digits: int | None) -> list[str]:
    """What a reader must know about the digits; nothing where the entries are exact."""
    return [] if digits is None else [f"Correctly rounded to {digits} significant digits."]

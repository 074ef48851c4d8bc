"""A rule that passes the check, to any number of digits."""

from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
import sympy
from flint import arb, fmpq

from refquad.errors import BadValueError
from refquad.exact.rationals import Array, each, stacked, to_fmpq
from refquad.parameters import as_digits
from refquad.rigorous.balls import bits_for, midpoint_rational, working_precision
from refquad.tables.checking.check import examined
from refquad.tables.checking.conventions import Stated
from refquad.tables.checking.diagnosis import LAST_DIGITS
from refquad.tables.checking.entries import Reading
from refquad.tables.numerals import rounded
from refquad.tables.reading.columns import TypedTable
from refquad.tables.reading.reader import as_typed_table
from refquad.tables.refining.search import refined
from refquad.types import Bounds, Cell, FilePath, NodesAndWeights, Points, Space
from refquad.weights.box import as_space
from refquad.weights.surface import to_sympy
from refquad.weights.table import DOUBLE_DIGITS, Origin, WeightTable

_BITS_PER_DEGREE = 2  # that the conditioning of the monomials may cost


@dataclass(frozen=True, repr=False, kw_only=True)
class RefinedTable(WeightTable):
    """A table from `refine_table`, whose entries are SymPy floats. It is false unless `proved`.

    Attributes:
        proved: Whether an exact rule was proved to lie within `distance` of each entry. If not, the
            entries are those that were given.
        s: That rule is exact for degree below s.
        digits: The significant digits of the entries.
        distance: A bound for all entries, or None.
        fixed: The row, from 1, and the column of each entry that was kept at its given value
            because the equations leave it free.
        note: All this in words.
    """

    proved: bool
    s: int
    digits: int
    distance: Fraction | None
    fixed: tuple[tuple[int, str], ...]
    note: str
    _unrounded: WeightTable = field(compare=False)

    def __bool__(self) -> bool:
        return self.proved

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n{self.note}"

    def _in_rationals(self, digits: int | None) -> tuple[WeightTable, int | None]:
        if digits and digits > self.digits:
            raise BadValueError(f"the table has {self.digits} digits; refine it to {digits} first")
        return self._unrounded, digits or self.digits


def refine_table(
    source: FilePath | WeightTable | NodesAndWeights,
    *,
    digits: int = 50,
    s: int | None = None,
    cell: Cell | None = None,
    bounds: Bounds | None = None,
    normalized: bool = False,
    barycentric: bool = False,
    weights_first: bool = False,
    space: Space = "total",
    vertices: Points | None = None,
) -> RefinedTable:
    """A rule to `digits` significant digits, with a proof that an exact rule lies that close.

    The source and the other options are those of `check_table`. By default, s is one more than the
    degree that the check finds. The rows, the domain and the scale of the weights stay as given.

    >>> import refquad as rq
    >>> rule = rq.refine_table(([-0.775, 0, 0.775], [0.556, 0.889, 0.556]), digits=34)
    >>> rule.proved, rule.s, rule.nodes[2]
    (True, 6, (0.7745966692414833770358530799564799,))
    """
    digits = as_digits(digits)
    stated = Stated(cell, bounds, vertices, normalized, barycentric, weights_first)
    reading, s, caveat = _checked(as_typed_table(source), stated, s, space)
    convention, rows = reading.convention, stacked(reading.entries).T
    bits = bits_for(max(digits, DOUBLE_DIGITS) + DOUBLE_DIGITS) + _BITS_PER_DEGREE * s
    with working_precision(2 * bits):
        found = refined(rows, reading.cell, s, space, fmpq(1, 2**bits))
        if not found:
            digits = reading.digits or digits
        balls = _as_typed(found.rows if found else each(lambda x: arb(x.value), rows), reading)
        centres = each(lambda x: fmpq(0) if x.contains(0) else midpoint_rational(x), balls)
        decimals = each(lambda x: fmpq(*rounded(x, digits).as_integer_ratio()), centres)
        floats = each(lambda x: sympy.Float(to_sympy(x), digits), decimals)
        binaries = each(lambda x: to_fmpq(sympy.Rational(x)), floats)
        farthest = max(abs(x).upper() for x in (*(balls - decimals).flat, *(balls - binaries).flat))
    bound = rounded(midpoint_rational(farthest) * fmpq(11, 10), 2)  # so that it rounds upwards
    names = [*(f"x{axis + 1}" for axis in range(reading.d)), "weight"]
    fixed = tuple((row + 1, names[column]) for row, column in sorted(found.fixed if found else []))
    claim = f"a rule that is exact for {space} degree below {s}"
    note = f"Proved: {claim} lies within {bound:.1e} of each entry."
    if not found:
        note = (
            f"No proof was found that {claim} lies near this one, so the entries are those given. "
            "The equations may be singular or too many; try more digits in the table, or a lower s."
        )
    elif fixed:
        by_name = {name: [str(row) for row, column in fixed if column == name] for name in names}
        kept = "; ".join(f"{name} in row {', '.join(at)}" for name, at in by_name.items() if at)
        note += f" The equations leave freedom, so these keep their given values: {kept}."
    flags = convention.normalized, convention.barycentric
    origin = Origin(s, "refined" if found else "unrefined", convention.domain, space, None, *flags)
    exact = each(to_sympy, centres)
    return RefinedTable(
        tuple(map(tuple, floats[:, :-1])),
        tuple(floats[:, -1]),
        origin,
        proved=bool(found),
        s=s,
        digits=digits,
        distance=Fraction(bound) if found else None,
        fixed=fixed,
        note=note + caveat,
        _unrounded=WeightTable(tuple(map(tuple, exact[:, :-1])), tuple(exact[:, -1]), origin),
    )


def _checked(
    table: TypedTable, stated: Stated, s: int | None, space: Space
) -> tuple[Reading, int, str]:
    """The table at the digits that hold, its order, and a word on any digits that do not.

    One that fails the check is refused.
    """
    report, reading = examined(table, stated, s, space, None)
    space, holds = as_space(space, reading.cell), report.holds_to_digits
    caveat = ""
    if holds:
        # Many fewer digits also raise the degree of a sound rule, such as a composite one.
        if not s and report.degree >= 1 and holds < reading.digits - LAST_DIGITS:
            raise BadValueError(
                f"the table has the degree {report.degree} as typed, and a higher one to {holds} "
                f"digits; say with s which is meant:\n{report}"
            )
        caveat = f" The table passed the check to only {holds} of its {reading.digits} digits."
        report, reading = examined(table, stated, s, space, holds)
    degree = report.tensor_degree if space == "tensor" else report.degree
    s, is_misread = report.s or (degree or 0) + 1, report.convention and not report.recognised
    if degree is None or degree < max(s - 1, 0) or report.wrong or is_misread:
        raise BadValueError(
            f"only a table that passes the check can be refined; mend it:\n{report}"
        )
    return reading, s, caveat


def _as_typed(rows: Array, reading: Reading) -> Array:
    """A rule within the unit cube, in the convention of the table."""
    origins, scales = zip(*map(reading.stretch, range(reading.d + 1)), strict=True)
    *axes, weights = (rows * stacked(scales) + stacked(origins)).T
    return np.column_stack([*axes, *[1 - sum(axes)] * reading.convention.barycentric, weights])

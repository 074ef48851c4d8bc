"""The box on which a table lies, with rational ends."""

from collections.abc import Iterable
from fractions import Fraction
from typing import TypeAlias

from refquad.errors import BadValueError, shown
from refquad.parameters import as_fraction, as_list

Box: TypeAlias = tuple[tuple[Fraction, Fraction], ...]


def as_box(bounds: object, d: int) -> Box:
    """A pair of different ends for each axis. One pair serves all axes, and None means (0, 1).

    >>> as_box(("-1", 1), 2) == as_box([(-1, 1), (-1, 1)], 2)
    True
    """
    pairs = [(0, 1)] if bounds is None else as_list(bounds, "bounds")
    if pairs and all(isinstance(end, str) or not isinstance(end, Iterable) for end in pairs):
        pairs = [pairs]
    if len(pairs) not in (1, d):
        each = f", or {d} bounds, one for each" if d > 1 else ""
        raise BadValueError(
            f"the table has d = {d}, so give 1 bounds A:B for all axes{each}, not {len(pairs)}"
        )
    return tuple(map(_as_ends, pairs)) * (d // len(pairs))


def is_unit(box: Box) -> bool:
    return all(lower == 0 and upper == 1 for lower, upper in box)


def _as_ends(pair: object) -> tuple[Fraction, Fraction]:
    ends = as_list(pair, "the bounds of an axis")
    if len(ends) != 2:
        raise BadValueError(f"the bounds of an axis must be a pair (a, b), not {shown(pair)}")
    lower, upper = (as_fraction(end, "a bound") for end in ends)
    if lower == upper:
        raise BadValueError("the box has no volume; give each axis two different bounds")
    return lower, upper

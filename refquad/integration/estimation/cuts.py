"""A jump or a kink where a line is cut into blocks, which one block alone takes for a peak.

That block sees only one side of it. The next shows how f goes on, and the values in between lie on
one side's course or on the other's. Blocks are equal parts of the line, so this happens at such
places as 1/2 and 1/3.
"""

from typing import NamedTuple

from refquad.exact.rationals import Array
from refquad.integration.estimation.spread import Spread
from refquad.integration.estimation.suspects import Suspect
from refquad.methods.cells.cube import CubeCells
from refquad.methods.scv.strata import Sampled

_NEAR, _INNER, _OUTER = 4, 16, 24  # cells from a cut
_CLOSE = 0.25  # of the gap between the two courses


class _Chord(NamedTuple):
    """The course of f through two samples."""

    x: float
    values: Array  # for each component
    step: float  # about the width of a cell
    rises: Array  # over one step

    def at(self, x: float, component: int) -> complex:
        return complex(self.values[component] + self.rises[component] * ((x - self.x) / self.step))


class Ends(NamedTuple):
    """A block's first cell, and the course of f a little inside its two ends."""

    first_cell: int
    lower: _Chord
    upper: _Chord


def ends_of(block: Sampled, grid: CubeCells | None) -> Ends | None:
    count = len(block.numbers)
    if grid is None or grid.d > 1 or not _OUTER < count < grid.count:
        return None

    def chord(inner: int, outer: int) -> _Chord:
        (x,), (far,) = block.points((0, 0), (inner, outer))
        values, others = block.values[0, :, 0, inner], block.values[0, :, 0, outer]
        cells = _OUTER - _INNER
        return _Chord(x, values.copy(), (far - x) / cells, others / cells - values / cells)

    lower, upper = chord(_INNER, _OUTER), chord(count - 1 - _INNER, count - 1 - _OUTER)
    # Cells may be narrower than the spacing of doubles.
    return Ends(block.numbers.start, lower, upper) if lower.step and upper.step else None


def without_breaks(spread: Spread, before: Ends, after: Ends) -> Spread:
    """Drop the suspects that a jump or a kink between the two blocks accounts for."""
    left, right = before.upper, after.lower

    def is_break(k: int, suspect: Suspect) -> bool:
        if abs(suspect.cell - after.first_cell) > _NEAR:
            return False
        (x,) = suspect.point
        gap = max(abs(left.at(y, k) - right.at(y, k)) for y in (x - left.step, x + left.step))
        return min(abs(suspect.value - side.at(x, k)) for side in (left, right)) < _CLOSE * gap

    kept = (None if one and is_break(k, one) else one for k, one in enumerate(spread.suspects))
    return spread._replace(suspects=tuple(kept))

"""The box that a candidate integrates over. The audit maps it to the unit cube and back."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import numpy as np

from refquad.errors import BadValueError, shown
from refquad.exact.rationals import Array
from refquad.formulas.variables import Variables
from refquad.integrands.conversion import as_tree
from refquad.parameters import as_list
from refquad.rigorous.constants.enclosures import ball_about


@dataclass(frozen=True)
class CandidateBox:
    """For each axis, the ends that u = 0 and u = 1 are mapped to."""

    starts: tuple[float, ...]
    ends: tuple[float, ...]

    @cached_property
    def widths(self) -> Array:
        return np.asarray(np.subtract(self.ends, self.starts))

    @cached_property
    def volume(self) -> float:
        return float(math.prod(self.widths.tolist()))

    @cached_property
    def offsets(self) -> Array:
        """For each axis, the largest coordinate in widths. Floats lie that much further apart."""
        return np.asarray(np.abs([self.starts, self.ends]).max(axis=0) / np.abs(self.widths))

    @np.errstate(over="ignore", invalid="ignore")  # padding may hold any numbers
    def to_cube(self, points: Array) -> Array:
        return np.asarray((points - self.starts) / self.widths)

    @np.errstate(over="ignore", invalid="ignore")
    def from_cube(self, point: Iterable[float]) -> list[float]:
        """The point as the candidate gave it, without the digits that mapping has spoilt."""
        return [float(f"{x:.15g}") for x in self.starts + self.widths * list(point)]


def as_box(bounds: object, d: int, dtype: type[np.floating]) -> CandidateBox | None:
    """The caller's box, or None for the unit cube."""
    if bounds is None:
        return None
    pairs = as_list(bounds, "bounds")
    if pairs and not any(np.iterable(pair) and not isinstance(pair, str) for pair in pairs):
        pairs = [pairs]  # (a, b) for one axis
    sides = [as_list(pair, "each pair of bounds") for pair in pairs]
    if len(sides) != d or any(len(side) != 2 for side in sides):
        raise BadValueError(
            f"bounds must list a pair (a, b) for each of the rule's d = {d} axes, "
            f"not {shown(bounds)}"
        )
    box = CandidateBox(tuple(_end(a) for a, _ in sides), tuple(_end(b) for _, b in sides))
    if not box.widths.all():
        raise BadValueError(
            f"an axis of the bounds {shown(bounds)} has no width in doubles; give a pair (a, b) "
            "for each axis, not two corners"
        )
    room = 2.0 ** (np.finfo(dtype).maxexp // 2)  # the probes scale f up and down as well
    if not 1 / room < abs(box.volume) < room:
        raise BadValueError(
            f"the volume of the box is too near the ends of the range of {dtype.__name__}; "
            "audit on a box of moderate size"
        )
    return None if box == CandidateBox((0,) * d, (1,) * d) else box


def _end(value: object) -> float:
    """The double nearest to a number, or to a constant such as "2*pi"."""
    with suppress(BadValueError):
        text = str(value) if isinstance(value, Decimal) else value
        ball = ball_about(as_tree(text, Variables(0)), 128)
        if ball.is_finite() and ball.imag.is_zero() and math.isfinite(end := float(ball.real)):
            return end
    raise BadValueError(
        f"the audit needs bounds that are finite real numbers, such as -1, 1/3 or 2*pi, "
        f"not {shown(value)}"
    )

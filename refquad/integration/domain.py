"""The box that `integrate` is given."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from flint import acb, arb, fmpq

from refquad.errors import BadValueError, shown
from refquad.exact.points import Point
from refquad.exact.rationals import nearest_double, to_fmpq
from refquad.formulas.arithmetic import add, mul, substituted, subtract
from refquad.formulas.tree import ONE, ZERO, Node, coordinate_node, rational
from refquad.integrands.formula import FormulaIntegrand
from refquad.methods.cells.cube import CubeCells
from refquad.parameters import as_dimension, as_fraction, as_list
from refquad.rigorous.balls import midpoint_rational, working_precision
from refquad.rigorous.boxes import Box
from refquad.rigorous.constants.decisions import settled
from refquad.rigorous.constants.enclosures import ball_about, enclose
from refquad.rigorous.constants.ties import is_zero
from refquad.rigorous.ranges import Ranges
from refquad.search.precision import precision_for, probe_points


@dataclass(frozen=True)
class Domain:
    """For each axis, the two ends as exact real numbers, in the order given."""

    sides: tuple[tuple[Node, Node], ...]

    @classmethod
    def of(cls, sides: Iterable[tuple[Node, Node]]) -> "Domain":
        domain = cls(tuple(sides))
        domain._check_range()
        return domain

    @classmethod
    def unit(cls, d: int) -> "Domain":
        return cls(((ZERO, ONE),) * d)

    @property
    def d(self) -> int:
        return len(self.sides)

    @cached_property
    def is_empty(self) -> bool:
        return any(
            a == b if a.is_rational and b.is_rational else is_zero(subtract(a, b))
            for a, b in self.sides
        )

    @cached_property
    def is_unit(self) -> bool:
        return all(side == (ZERO, ONE) for side in self.sides)

    @property
    def is_rational(self) -> bool:
        return all(end.is_rational for side in self.sides for end in side)

    @property
    def box(self) -> Box:
        """An irrational end is rounded, far below what doubles resolve."""
        return tuple(zip(*self._corners, strict=True))

    def cells(self, m: int) -> CubeCells:
        return CubeCells(self.d, m, None if self.is_unit else self._corners)

    def pulled_back(self, f: FormulaIntegrand) -> FormulaIntegrand:
        """The integrand on the unit cube that has the same integral, exactly."""
        if self.is_empty:
            return FormulaIntegrand([ZERO] * len(f.trees()), is_vector=f.is_vector)
        widths = [subtract(b, a) for a, b in self.sides]
        images = [add(a, mul(widths[i], coordinate_node(i))) for i, (a, _) in enumerate(self.sides)]
        components = [mul(*widths, settled(substituted(part, images))) for part in f.trees()]
        return FormulaIntegrand(components, is_vector=f.is_vector)

    def shows_constant(self, f: Node) -> bool:
        """Whether the formula is proved to have one value all over the box."""
        if not f.axes or "foreign" in f.ops:
            return not f.axes
        box = self.box
        with working_precision(precision_for(f, probe_points(box), 128)):
            values = Ranges(f)(box)
        return values.is_known and bool(values.low == values.high)

    @cached_property
    def _corners(self) -> tuple[Point, Point]:
        return self._corner(0), self._corner(1)

    def _corner(self, which: int) -> Point:
        ends = (enclose(side[which], 1024) for side in self.sides)
        return tuple(x if isinstance(x, fmpq) else _rational_near(x.real) for x in ends)

    def _check_range(self) -> None:
        (low, high), volume = self._corners, self.cells(1).volume
        try:
            *_, size = map(nearest_double, (*low, *high, *map(fmpq.__sub__, low, high), volume))
        except OverflowError:
            size = 0
        if abs(size) < 1e-300 and not self.is_empty:
            raise BadValueError("the box or its volume is beyond the range of doubles; rescale it")


def as_pairs(bounds: Any) -> list[Any]:
    pairs = as_list(bounds, "bounds")
    if len(pairs) == 2 and not any(map(_is_pair, pairs)):
        pairs = [pairs]  # (a, b) for one axis
    if not pairs or not all(map(_is_pair, pairs)) or any(len(p) != 2 for p in pairs):
        raise BadValueError(
            f"bounds must list a pair (a, b) for each axis, as in [(0, 1), (-1, 1)], "
            f"not {shown(bounds)}"
        )
    as_dimension(len(pairs))
    return pairs


def _is_pair(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str) and hasattr(value, "__len__")


def _rational_near(ball: arb) -> fmpq:
    """The midpoint, or 0 for one so small that its fraction might fill the memory."""
    return fmpq(0) if ball.abs_upper() < arb(2) ** -4096 else midpoint_rational(ball)


def constant_end(value: Any, tree: Node | None = None) -> Node:
    """A number, or the tree of a constant such as "2*pi"."""
    with suppress(BadValueError):
        end = tree or rational(to_fmpq(as_fraction(value, "a bound")))
        if _is_moderate_real(end):
            return end
    raise BadValueError(
        f"a bound must be a real number such as -1, 1/3, 2*pi or inf, not {shown(value)}"
    )


def _is_moderate_real(end: Node) -> bool:
    ball = acb(end.value) if end.is_rational else ball_about(end, 64)
    return bool(ball.is_finite() and ball.imag.is_zero() and ball.abs_upper() < arb(10) ** 10_000)

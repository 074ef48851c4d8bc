"""The box that `integrate` is given."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import sympy
from flint import fmpq

from refquad.errors import BadValueError, shown
from refquad.exact.points import Point
from refquad.exact.rationals import nearest_double
from refquad.formulas.parser import parse_formula
from refquad.formulas.variables import Variables, coordinate
from refquad.integrands.symbolic import SymbolicIntegrand
from refquad.methods.cells.cube import CubeCells
from refquad.parameters import as_dimension, as_fraction, as_list
from refquad.rigorous.balls import midpoint_rational, working_precision
from refquad.rigorous.decisions import ball_about
from refquad.rigorous.pointwise import enclose


@dataclass(frozen=True)
class Domain:
    """For each axis, the two ends as exact real numbers, in the order given."""

    sides: tuple[tuple[sympy.Expr, sympy.Expr], ...]

    @classmethod
    def of(cls, bounds: Any) -> "Domain":
        pairs = as_list(bounds, "bounds")
        if len(pairs) == 2 and not any(map(_is_pair, pairs)):
            pairs = [pairs]  # (a, b) for one axis
        if not pairs or not all(map(_is_pair, pairs)) or any(len(p) != 2 for p in pairs):
            raise BadValueError(
                f"bounds must list a pair (a, b) for each axis, as in [(0, 1), (-1, 1)], "
                f"not {shown(bounds)}"
            )
        as_dimension(len(pairs))
        domain = cls(tuple((_end(a), _end(b)) for a, b in pairs))
        domain._check_range()
        return domain

    @classmethod
    def unit(cls, d: int) -> "Domain":
        return cls(((sympy.S.Zero, sympy.S.One),) * d)

    @property
    def d(self) -> int:
        return len(self.sides)

    @property
    def is_empty(self) -> bool:
        return any(a == b for a, b in self.sides)

    @property
    def is_rational(self) -> bool:
        return all(end.is_Rational for side in self.sides for end in side)

    def cells(self, m: int) -> CubeCells:
        """An irrational end is rounded, far below what doubles resolve."""
        if self == Domain.unit(self.d):
            return CubeCells(self.d, m)
        return CubeCells(self.d, m, (self._corner(0), self._corner(1)))

    def pulled_back(self, f: SymbolicIntegrand) -> SymbolicIntegrand:
        """The integrand on the unit cube that has the same integral, exactly."""
        images = {coordinate(i): a + (b - a) * coordinate(i) for i, (a, b) in enumerate(self.sides)}
        volume = sympy.Mul(*(b - a for a, b in self.sides))
        components = [volume and volume * part.xreplace(images) for part in f.expressions()]
        return SymbolicIntegrand(components, is_vector=f.is_vector)

    def _corner(self, which: int) -> Point:
        with working_precision(1024):
            ends = (enclose(side[which]) for side in self.sides)
            return tuple(x if isinstance(x, fmpq) else midpoint_rational(x.real) for x in ends)

    def _check_range(self) -> None:
        low, high, volume = self._corner(0), self._corner(1), self.cells(1).volume
        try:
            *_, size = map(nearest_double, (*low, *high, *map(fmpq.__sub__, low, high), volume))
        except OverflowError:
            size = 0
        if abs(size) < 1e-300 and not self.is_empty:
            raise BadValueError("the box or its volume is beyond the range of doubles; rescale it")


def _is_pair(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str) and hasattr(value, "__len__")


def _end(value: Any) -> sympy.Expr:
    """A number, or a constant such as "2*pi"."""
    try:
        end = parse_formula(value, Variables(0)) if isinstance(value, str) else value
        if not isinstance(end, sympy.Expr) or end.is_Float:
            return sympy.Rational(as_fraction(end, "a bound"))
        if end.is_number:
            end = end.xreplace({x: sympy.Rational(x) for x in end.atoms(sympy.Float)})
            ball = ball_about(end, 64)
            if ball.is_finite() and ball.imag.is_zero():
                return end
    except BadValueError:
        pass
    raise BadValueError(
        f"a bound must be a finite real number such as -1, 1/3 or 2*pi, not {shown(value)}; "
        "map an infinite range onto a finite one by a substitution"
    )

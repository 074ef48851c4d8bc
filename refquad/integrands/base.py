"""What every rule needs of an integrand, whatever form the caller gave it in."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import mpmath
import numpy as np
import sympy
from flint import acb, arb

from refquad.errors import BadValueError
from refquad.exact.balls import working_precision
from refquad.exact.points import point_text
from refquad.exact.rationals import Array, stacked


class NotFiniteError(BadValueError):
    """f has no finite value at a point."""


def not_finite(point: Any, outcome: object) -> NotFiniteError:
    return NotFiniteError(f"f is not finite at {point_text(point)}: it gives {outcome}")


class Integrand(ABC):
    """A function of d variables with k components.

    Points have shape (d, n) and values (k, n); a scalar integrand has k = 1. A value that is
    not finite is refused, naming its point.
    """

    is_vector = False  # of a callable, known once it has been evaluated
    resolution = 2.0**-52  # the relative spacing of the numbers that `doubles` works in

    def doubles(self, points: Array) -> Array:
        """The values at points given as doubles."""
        with np.errstate(all="ignore"):
            values = self._doubles(points)
        if not np.isfinite(values).all():
            component, column = np.argwhere(~np.isfinite(values))[0]
            raise not_finite(points[:, column].tolist(), values[component, column])
        return values

    @abstractmethod
    def _doubles(self, points: Array) -> Array: ...

    @abstractmethod
    def exact(self, points: Array) -> Array:
        """The values, as FLINT rationals or SymPy expressions, at points given as either."""

    @abstractmethod
    def balls(self, points: Array, bits: int) -> Array:
        """The values at rational points, as rationals or balls, worked out with `bits` bits."""

    @abstractmethod
    def expressions(self) -> tuple[sympy.Expr, ...]:
        """The components in the symbols of `variables.coordinate`."""

    def packed(self, components: Sequence[Any]) -> Any:
        """One result per component, as callers get it: a tuple for a vector, else the result."""
        return tuple(components) if self.is_vector else components[0]


def finite_exact(value: sympy.Expr, point: Any) -> sympy.Expr:
    if value.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.AccumBounds):
        raise not_finite(point, value)
    return value


def balls_by_agreement(
    function: Callable[[tuple[mpmath.mpf, ...]], list[Any]], points: Array, bits: int
) -> Array:
    """Balls about mpmath's values, as wide as the change between two precisions.

    The radius is an estimate, for functions that Arb cannot enclose.
    """

    def at_precision(precision: int) -> list[list[acb]]:
        with working_precision(precision):
            return [
                [_to_ball(value, point) for value in function(tuple(map(to_mpf, point)))]
                for point in points.T
            ]

    coarse, fine = stacked(at_precision(bits)).T, stacked(at_precision(2 * bits)).T
    with working_precision(2 * bits):
        radii = abs(fine - coarse) + abs(fine) * arb(2) ** -bits
        return np.asarray(fine + radii * arb(0, 1))


def to_mpf(number: Any) -> mpmath.mpf:
    return mpmath.fdiv(int(number.p), int(number.q))


def _to_ball(value: Any, point: Array) -> acb:
    if not mpmath.isfinite(value):
        raise not_finite(point, value)
    return acb(arb(mpmath.re(value)), arb(mpmath.im(value)))

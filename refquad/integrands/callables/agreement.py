"""Digits without an enclosure: those on which two of mpmath's precisions agree."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import mpmath
import numpy as np
from flint import acb, arb

from refquad.errors import BadValueError
from refquad.exact.rationals import Array, stacked
from refquad.integrands.base import not_finite
from refquad.rigorous.balls import working_precision

# The components at one point, at mpmath's working precision.
Components: TypeAlias = Callable[[tuple[mpmath.mpf, ...]], list[Any]]


def balls_by_agreement(function: Components, points: Array, bits: int) -> Array:
    """Balls about mpmath's values, as wide as the change between two precisions.

    The radius is an estimate, since a callable cannot be enclosed.
    """

    def at_precision(precision: int) -> list[list[acb]]:
        with mpmath_precision(precision):
            return [
                [_to_ball(value, point) for value in _undisturbed(function, point, precision)]
                for point in points.T
            ]

    coarse, fine = stacked(at_precision(bits)).T, stacked(at_precision(2 * bits)).T
    with working_precision(2 * bits):
        radii = abs(fine - coarse) + abs(fine) * arb(2) ** -bits
        return np.asarray(fine + radii * arb(0, 1))


@contextmanager
def mpmath_precision(bits: int) -> Iterator[None]:
    """A callable reaches mpmath through its global context, so here alone that is set."""
    with working_precision(bits), mpmath.workprec(bits):
        yield


def _undisturbed(function: Components, point: Array, bits: int) -> list[Any]:
    values = function(tuple(map(_to_mpf, point)))
    if mpmath.mp.prec != bits:
        raise BadValueError(
            "mpmath's global precision changed while f ran, by f itself or by another thread, so "
            "its digits cannot be trusted; leave the precision alone, or pass a formula"
        )
    return values


def works_in_doubles(function: Components, start: Array, end: Array) -> bool:
    """x[0] * math.exp(x[1]) is an mpmath number, and equally wrong at every precision.

    It shows in the slope, taken between two points: a step far below a double's spacing moves
    only the exact part.
    """
    with mpmath_precision(320):
        direction = [
            (_to_mpf(b) - _to_mpf(a)) / mpmath.sqrt(axis + 2) or (1 - 2 * _to_mpf(a)) / 2**20
            for axis, (a, b) in enumerate(zip(start, end, strict=True))
        ]

        def values(step: Any) -> Array:
            t = 1 / mpmath.pi + step
            point = (_to_mpf(a) + t * v for a, v in zip(start, direction, strict=True))
            return stacked(function(tuple(point)))

        steps = (mpmath.ldexp(1, -46), mpmath.ldexp(1, -120))
        wide, narrow = ((values(step) - values(-step)) / step for step in steps)
        return any(abs(wide - narrow) > abs(wide) / 2**48 + abs(values(0)) / 2**80)


def _to_mpf(number: Any) -> mpmath.mpf:
    return mpmath.fdiv(int(number.p), int(number.q))


def _to_ball(value: Any, point: Array) -> acb:
    if not mpmath.isfinite(value):
        raise not_finite(point, value)
    return acb(arb(mpmath.re(value)), arb(mpmath.im(value)))

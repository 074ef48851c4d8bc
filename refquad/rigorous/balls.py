"""Arb balls: their working precision, and the ways out of them that lose no rigour."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from flint import acb, arb, fmpq

from refquad.formulas.primitives import NoEnclosureError as NoEnclosureError
from refquad.kernel.balls import precision


@contextmanager
def working_precision(bits: int, *, series_terms: int = 1) -> Iterator[None]:
    """The kernel's `precision`, for balls in arrays.

    Arb leaves floating-point flags set, which NumPy would report.
    """
    with precision(bits, series_terms), np.errstate(all="ignore"):
        yield


def bits_for(digits: int) -> int:
    """Enough bits that an error in the last of them leaves `digits` digits, and five more."""
    return math.ceil((digits + 5) * math.log2(10))


def double_above(ball: arb) -> float:
    """A double that is at least every number in the ball."""
    if not ball.is_finite():
        return math.inf
    bound = ball.upper()
    double = float(bound)
    while not arb(double) >= bound:
        double = math.nextafter(double, math.inf)
    return double


def double_below(ball: arb) -> float:
    """A double that is at most every number in the ball."""
    return 0.0 - double_above(-ball)


def midpoint_rational(ball: arb) -> fmpq:
    """The midpoint of a finite ball, exactly."""
    mantissa, exponent = ball.mid().man_exp()
    return fmpq(mantissa) * fmpq(2) ** int(exponent)


def is_accurate(ball: acb, bits: int) -> bool:
    """Whether the midpoint has `bits` right bits, relative to the modulus."""
    radius = ball.real.rad() + ball.imag.rad()
    return bool(ball.is_finite() and radius * arb(2) ** bits <= ball.abs_lower())


def finite(ball: arb) -> arb:
    """The ball, if it may take part in a comparison. Every comparison with NaN is false."""
    if not ball.is_finite():
        raise NoEnclosureError(
            "a bound inside the proof is not finite, so nothing is proved; rescale f"
        )
    return ball

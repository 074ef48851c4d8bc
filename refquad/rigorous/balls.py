"""Arb balls: their working precision, and the ways out of them that lose no rigour."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import mpmath
import numpy as np
from flint import acb, arb, ctx, fmpq

_PRECISION_LOCK = threading.RLock()


@contextmanager
def working_precision(bits: int, *, series_terms: int = 1) -> Iterator[None]:
    """Set Arb's and mpmath's precision, and give the caller's back afterwards.

    Both libraries keep it in a global of the process, so threads take turns.
    """
    # Arb leaves floating-point flags set, which NumPy would report from an array of balls.
    with _PRECISION_LOCK, mpmath.workprec(bits), np.errstate(all="ignore"):
        saved = ctx.prec, ctx.cap
        ctx.prec, ctx.cap = bits, series_terms
        try:
            yield
        finally:
            ctx.prec, ctx.cap = saved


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


def to_mpmath(ball: acb, bits: int) -> mpmath.mpf | mpmath.mpc:
    """The midpoint, rounded to `bits` bits. A part that the ball cannot tell from 0 is 0."""
    with working_precision(bits):
        real, imaginary = (
            mpmath.mpf(0 if part.contains(0) else tuple(map(int, part.mid().man_exp())))
            for part in (ball.real, ball.imag)
        )
        return mpmath.mpc(real, imaginary) if imaginary else real

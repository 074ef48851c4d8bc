"""Raising the working precision until every digit asked for is right."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import mpmath
import sympy
from flint import acb
from mpmath.libmp import from_man_exp, fzero

from refquad.errors import BadValueError, RefquadError
from refquad.rigorous.balls import bits_for, is_accurate, working_precision
from refquad.symbolic.constants import is_proved_zero

_GUARD_BITS = (64, 256, 1024, 4096, 16384)


def to_digits(
    enclosures: Callable[[int], Sequence[acb]],
    exact: Callable[[], Sequence[sympy.Expr]] | None,
    digits: int,
    guard_bits: Sequence[int] = _GUARD_BITS,
) -> list[Any]:
    """mpmath numbers with `digits` right digits, from balls worked out at any number of bits.

    No ball about 0 is ever narrow enough, so there the exact values are asked.
    """
    bits = bits_for(digits)
    zeros: set[int] | None = None
    for guard in guard_bits:
        balls = list(enclosures(bits + guard))
        with working_precision(bits):
            unsettled = {i for i, ball in enumerate(balls) if not is_accurate(ball, bits)}
        if exact and zeros is None and any(balls[i].contains(0) for i in unsettled):
            zeros = set()
            with suppress(RefquadError):  # f may have no exact values
                zeros = {i for i, x in enumerate(exact()) if i in unsettled and is_proved_zero(x)}
        if unsettled <= (zeros or set()):
            return [to_mpmath(acb(0) if i in unsettled else z, bits) for i, z in enumerate(balls)]
    raise BadValueError(
        f"{digits} digits are out of reach: with {guard_bits[-1]} extra bits the result is only "
        f"known to be {balls[min(unsettled)].str(5)}. It may be exactly 0, or f may have a pole "
        "or a jump at one of the points"
    )


def to_mpmath(ball: acb, bits: int) -> mpmath.mpf | mpmath.mpc:
    """The midpoint, rounded to `bits` bits. A part that the ball cannot tell from 0 is 0.

    mpmath's usual constructors would round to its global precision.
    """
    real, imaginary = (
        fzero if part.contains(0) else from_man_exp(*map(int, part.mid().man_exp()), bits, "n")
        for part in (ball.real, ball.imag)
    )
    return mpmath.mp.make_mpf(real) if imaginary == fzero else mpmath.mp.make_mpc((real, imaginary))

"""Raising the working precision until every digit asked for is right."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import sympy
from flint import acb

from refquad.errors import BadValueError, RefquadError
from refquad.rigorous.balls import bits_for, is_accurate, to_mpmath, working_precision
from refquad.rigorous.decisions import is_zero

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
                zeros = {i for i, value in enumerate(exact()) if i in unsettled and is_zero(value)}
        if unsettled <= (zeros or set()):
            return [to_mpmath(acb(0) if i in unsettled else z, bits) for i, z in enumerate(balls)]
    raise BadValueError(
        f"{digits} digits are out of reach: with {guard_bits[-1]} extra bits the result is only "
        f"known to be {balls[min(unsettled)].str(5)}. It may be exactly 0, or f may have a pole "
        "or a jump at one of the points"
    )

"""Bounds on the rounding of doubles, which enter proofs through + - * / and sqrt alone.

IEEE 754 makes each of these wrong by a factor within 1 +- 2^-53, unless it underflows. So a sum
or product of n non-negative numbers is right within exp(+-n EPSILON), in any order of evaluation.
"""

import math
import sys
from fractions import Fraction
from typing import TypeVar

from refquad.exact.rationals import Array

_Doubles = TypeVar("_Doubles", float, Array)

EPSILON = 2.0**-52
# Sizes are kept between these, so that their squares and products neither underflow nor overflow.
SMALLEST, LARGEST = 2.0**-400, 2.0**400
_MARGIN = 2.0**-30


def above(x: _Doubles) -> _Doubles:
    """At least the true value of x >= 0, if fewer than 2^22 roundings in a row gave x."""
    return x * (1 + _MARGIN)


def below(x: _Doubles) -> _Doubles:
    """At most the true value of such an x."""
    return x * (1 - _MARGIN)


def doubles_around(number: Fraction) -> tuple[float, float]:
    """The nearest doubles below and above, with the largest double for anything past it."""
    largest = Fraction(sys.float_info.max)
    number = max(-largest, min(number, largest))
    nearest = float(number)
    return (
        nearest if nearest <= number else math.nextafter(nearest, -math.inf),
        nearest if nearest >= number else math.nextafter(nearest, math.inf),
    )

"""Pieces from text, and their enclosures by plans that are written by hand."""

import mpmath
from flint import acb, arb

from refquad.kernel.balls import precision
from refquad.kernel.functions import ranges
from refquad.kernel.proof import Schedule, enclosure
from refquad.kernel.regions import StatedIntegral, pieces_of


def piece(formula, *bounds, reach=1):
    with precision(64):
        (found,) = pieces_of(*StatedIntegral(formula, None, bounds).parsed(), reach=reach)
    return found


def ball_by(start, *plan, bits=128):
    return enclosure([start], plan, bits, Schedule(lambda step, piece: 0))


def value_of(tree, *point):
    with precision(400):
        return ranges(tree)([acb(x) for x in point])


def holds(ball, number, digits=25):
    """Whether it holds a number of mpmath's, which is taken to have so many right digits."""
    with precision(400):
        number = mpmath.mpmathify(number)
        middle = acb(arb(number.real), arb(number.imag))
        slack = abs(middle) * arb(0, 10.0**-digits)
        return bool(ball.is_finite() and ball.overlaps(middle + acb(slack, slack)))

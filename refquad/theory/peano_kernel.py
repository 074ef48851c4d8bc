"""The least constant of (11) for d = 1 and finite p.

The error of interpolation at x is the integral of f^(s) against the Peano kernel K(x, .), so the
least constant is the largest norm of K(x, .) in the space dual to L_p. That kernel is the node
polynomial at x over s!, times the B-spline of integral 1 whose knots are the nodes and x.
docs/mathematics/constants.md derives this and the bounds below.
"""

import itertools
import math
from collections.abc import Sequence
from functools import cache

import sympy
from flint import acb, acb_poly, arb, arb_poly, fmpq, fmpq_poly

from refquad.rigorous.boxes import Box
from refquad.search.leaves import Leaves
from refquad.theory.reals import ball, ball_power

_SPLITS = 3_000  # the most halvings of the interval, in the search for the largest norm
_TOLERANCE = 2.0**-31  # the relative excess at which that search stops
# Beyond this dual exponent the integrand is a spike, and its height alone is within 1% of the norm.
_LARGEST_DUAL = 1_000

_Piece = tuple[fmpq_poly, fmpq]  # a polynomial on [0, width], and that width


def largest_kernel_norm(nodes: Sequence[fmpq], side: tuple[fmpq, fmpq], p: sympy.Rational) -> arb:
    """An upper bound, close to the maximum, on the norm of K(x, .) for x in an interval."""
    knots = sorted(nodes)

    @cache
    def norm(x: fmpq) -> arb:
        if x in knots:
            return arb(0)
        node_polynomial = abs(math.prod(x - z for z in knots))
        return _spline_norm(sorted([*knots, x]), p) * node_polynomial / math.factorial(len(knots))

    if len(knots) <= 2:  # the norm grows away from the nodes, and peaks halfway between them
        return max(norm(x).upper() for x in (*side, (knots[0] + knots[-1]) / 2))
    to_l1 = arb(side[1] - side[0]) ** ball(1 - 1 / p)

    def at_ends(box: Box) -> arb:
        return max(norm(x).upper() for x in box[0])

    def bound(box: Box) -> arb:
        ((low, high),) = box
        return at_ends(box) + to_l1 * _curvature(knots, low, high) * (high - low) ** 2 / 8

    leaves = Leaves(bound, (side,), [0], arb.upper)
    for _ in range(_SPLITS):
        box, worst = leaves.worst()
        if worst <= at_ends(box) * (1 + _TOLERANCE):
            break
        leaves.split_worst()
    return leaves.worst()[1].upper()


def _curvature(knots: Sequence[fmpq], low: fmpq, high: fmpq) -> fmpq:
    """A bound on |(f - P f)''| in [low, high], if f^(s) has L_1 norm 1.

    By Rolle's theorem, that function has a zero between each node and the next but one.
    """
    reaches = sorted(max(high - a, b - low) for a, b in zip(knots, knots[2:], strict=False))
    return math.prod(reaches[:-1], start=fmpq(1)) / math.factorial(len(knots) - 3)


def _spline_norm(knots: Sequence[fmpq], p: sympy.Rational) -> arb:
    """The dual norm of the B-spline; for p just above 1, an upper bound on it."""
    pieces = _spline_pieces(knots)
    if p == 1 or p / (p - 1) > _LARGEST_DUAL:
        return _height(pieces) ** ball(1 / p)
    dual, degree = ball(p / (p - 1)), len(knots) - 2
    # Dividing by a value near the peak makes an absolute tolerance a relative one.
    unit = max(piece(width * k / 8) for piece, width in pieces for k in range(9))
    integral = arb(0)
    for number, (piece, width) in enumerate(pieces):
        if number in (0, degree):  # a multiple of a power of the distance from the outer knot
            inner_value = arb(max(piece(0), piece(width)) / unit)
            integral += inner_value**dual * width / (degree * dual + 1)
        else:
            integral += _power_integral(piece / unit, width, dual)
    return unit * ball_power(integral, 1 / dual)


def _spline_pieces(knots: Sequence[fmpq]) -> list[_Piece]:
    """The B-spline of integral 1 between each knot and the next, from its truncated powers."""
    order = len(knots) - 1
    pieces, so_far = [], fmpq_poly([])
    for left, right in itertools.pairwise(knots):
        jump = order / math.prod(z - left for z in knots if z != left)
        so_far += fmpq_poly([0] * (order - 1) + [jump])
        pieces.append((so_far, right - left))
        so_far = so_far(fmpq_poly([right - left, 1]))
    return pieces


def _height(pieces: Sequence[_Piece]) -> arb:
    """The maximum of a B-spline. It rises and then falls, so one piece holds the peak."""
    height = arb(max(piece(width) for piece, width in pieces))
    for piece, width in pieces:
        slope = piece.derivative()
        if slope(0) > 0 > slope(width):
            roots = (root.real for root, _ in slope.complex_roots() if root.imag.contains(0))
            for t in roots:
                if not (t < 0 or t > width):
                    height = height.max(arb_poly(piece)(t))
    return height


def _power_integral(piece: fmpq_poly, width: fmpq, exponent: arb) -> arb:
    """The integral over [0, width] of a power of a polynomial that is positive there."""
    centred = acb_poly(piece(fmpq_poly([width / 2, width / 2])))
    slope, tolerance = centred.derivative(), _TOLERANCE / 16

    def integrand(t: acb, analytic: bool) -> acb:
        value = centred(t.mid()) + slope(t) * (t - t.mid()) if analytic else centred(t)
        if value.real > 0:
            return value**exponent
        return acb("nan") if analytic else acb(ball_power(value.real, exponent))

    return acb.integral(integrand, -1, 1, rel_tol=tolerance, abs_tol=tolerance).real * width / 2

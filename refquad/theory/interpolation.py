"""The constant in the interpolation error bound (11), and the radius that follows from it.

Both are for p = infinity. The radius is that of Theorem 2.1.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import sympy
from flint import arb, arb_mat, fmpq, fmpq_poly

from refquad.errors import BadValueError, shown
from refquad.exact.indices import lower_set
from refquad.exact.points import PointSet, as_point_set, leja_sequence, unshifted
from refquad.exact.vandermonde import inverse_vandermonde
from refquad.methods.scv.rules import SCV
from refquad.parameters import as_delta, as_flag
from refquad.rigorous.balls import double_above, working_precision
from refquad.rigorous.boxes import Box, as_balls, centre, supremum
from refquad.theory.arguments import as_bound
from refquad.theory.inequalities import confidence_factor
from refquad.theory.reals import BITS, ball
from refquad.types import ExactNumber, Nodes

_SPLITS = 1_000
_OPERATIONS = 10**7  # on own points, fewer splits as n0 grows


def interpolation_constant(s: int, d: int, *, nodes: Nodes = "grid", shift: bool = False) -> float:
    """A c with |f - P f| <= c max_{|a| = s} sup |D^a f| on the unit cube, rounded up.

    For d = 1 it is the least such c. With shift=True it holds for every shift of the nodes at
    once, as in Remark 2.8.

    >>> interpolation_constant(2, 1), interpolation_constant(2, 1, shift=True)
    (0.125, 0.25)
    """
    point_set, shift = as_point_set(s, d, nodes), as_flag(shift, "shift")
    with working_precision(BITS):
        return double_above(_constant(point_set, shift))


def seminorm_radius(seminorm: ExactNumber, rule: SCV, delta: ExactNumber) -> float:
    """An eps with P(|rule(f) - integral| > eps) <= delta, from the semi-norm of f alone.

    This is Theorem 2.1 for p = infinity, with erratum E1 mended, and rounded up. It holds for
    every real f in W_inf^s whose derivatives of order s = rule.s are all bounded by `seminorm`
    on the unit cube. The rounding error of `estimate` is not included.

    >>> round(seminorm_radius(1, SCV(2, 1, 100), 0.01), 9)
    2.877e-06
    """
    if not isinstance(rule, SCV):
        raise BadValueError(f"Theorem 2.1 is about refquad.SCV, not {shown(rule)}")
    bound, failure = as_bound(seminorm, "seminorm"), as_delta(delta)
    constant = _constant(as_point_set(rule.s, rule.d, rule.nodes), rule.shift)
    with working_precision(BITS):
        residual = constant * ball(bound) / rule.m**rule.s  # (20)
        samples = arb(rule.samples * rule.m**rule.d)
        hoeffding = residual * confidence_factor(failure, sympy.Integer(2)) / samples.sqrt()
        return min(double_above(hoeffding), double_above(2 * residual))  # the second is (21)


@lru_cache(maxsize=64)
def _constant(point_set: PointSet, shift: bool) -> arb:
    # Interpolating at x on (X + xi)/2 is interpolating at 2x - xi on X, with derivatives of
    # order s smaller by 2^s. Over all x and xi, that point fills a larger cube.
    zero, one = fmpq(0), fmpq(1)
    side = (unshifted(zero, one), unshifted(one, zero)) if shift else (zero, one)
    s, d = point_set.s, point_set.d
    scale = 2**s if shift else 1
    with working_precision(BITS + 4 * s):
        if point_set.name != "own":
            return _newton_bound(point_set.sequence, d, side) / scale
        if d == 1:
            return _newton_bound([x for (x,) in point_set.points], d, side) / scale
        # P reproduces any polynomial q of degree below s, so f - P f = (f - q) - P (f - q).
        # For q, take f's Taylor polynomial at x, or its interpolant on the "leja" nodes.
        by_taylor = _lebesgue_sum(point_set, (side,) * d, s) / (math.factorial(s) * scale)
        lebesgue_constant = _lebesgue_sum(point_set, (side,) * d, 0)
        by_leja = (1 + lebesgue_constant) * _newton_bound(leja_sequence(s), d, (zero, one))
        return min(by_taylor.upper(), by_leja.upper())


def _newton_bound(knots: Sequence[fmpq], d: int, side: tuple[fmpq, fmpq]) -> arb:
    """The interpolation constant of nodes that are built from one sequence of knots.

    The error f - P f is a sum over |a| = s of the Newton polynomial N_a times a divided difference,
    which equals D^a f / a! at some point.

    N_a has one factor per axis, so the bound on that sum is a coefficient of a d-th power.
    """
    s = len(knots)
    if d == 1:
        return _peak(knots, side) / math.factorial(s)
    sums = peaks = [_peak(knots[:k], side) / math.factorial(k) for k in range(s + 1)]
    for _ in range(d - 1):
        sums = [sum(sums[j] * peaks[k - j] for j in range(k + 1)) for k in range(s + 1)]
    return sums[s]


def _peak(knots: Sequence[fmpq], side: tuple[fmpq, fmpq]) -> arb:
    """The maximum of |(x - z_0)(x - z_1)..| over an interval that holds the z_j."""
    polynomial = math.prod((fmpq_poly([-z, 1]) for z in knots), start=fmpq_poly([1]))
    # By Rolle's theorem the critical points are real, and lie between the z_j.
    critical = [root.real for root, _ in polynomial.derivative().complex_roots()]
    places = [*critical, *map(arb, side)]
    return max(math.prod((x - z for z in knots), start=arb(1)).abs_upper() for x in places)


def _lebesgue_sum(point_set: PointSet, cube: Box, exponent: int) -> arb:
    """An upper bound on sum_j |L_j(x)| |x_j - x|_1^exponent for x in a cube."""
    s, points, middle = point_set.s, point_set.points, fmpq(1, 2)
    inverse = arb_mat(inverse_vandermonde(points, s, middle))

    def monomials(box: Box, differentiated: int | None = None) -> list[arb]:
        offsets = (x - middle for x in as_balls(box))
        powers = [[math.prod([x] * k, start=arb(1)) for k in range(s)] for x in offsets]
        if differentiated is not None:
            lower = powers[differentiated]
            powers[differentiated] = [k * lower[k - 1] for k in range(s)]
        return list(map(math.prod, lower_set(powers, s)))

    def enclose(box: Box) -> arb:
        # The mean value form: in the plain one, the monomials' cancellation would be lost.
        rows = [monomials(centre(box)), *(monomials(box, axis) for axis in range(len(box)))]
        steps = arb_mat([[1, *(arb(0, 1) * (high - low) / 2 for low, high in box)]])
        basis, x = steps * (arb_mat(rows) * inverse), as_balls(box)
        distances = (sum(abs(c - z) for c, z in zip(x, node, strict=True)) for node in points)
        terms = zip(basis.entries(), distances, strict=True)
        return sum(abs(value) * math.prod([distance] * exponent) for value, distance in terms)

    splits = max(1, min(_SPLITS, _OPERATIONS // (len(cube) * len(points) * (len(points) + 100))))
    return supremum(enclose, cube, range(len(cube)), splits).upper()

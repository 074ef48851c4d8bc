"""The constants in the interpolation error bounds (11) and (13).

docs/mathematics/constants.md derives those for finite p.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import sympy
from flint import arb, arb_mat, fmpq, fmpq_poly

from refquad.errors import BadValueError, shown
from refquad.exact.indices import lower_set, multi_indices
from refquad.exact.points import PointSet, as_point_set, leja_sequence, unshifted
from refquad.exact.vandermonde import inverse_vandermonde
from refquad.methods.draw import as_shift_kind
from refquad.rigorous.balls import double_above, working_precision
from refquad.rigorous.boxes import Box, as_balls, centre
from refquad.search.leaves import supremum
from refquad.theory.arguments import as_integrability
from refquad.theory.embedding import embedding_constant, embeds, sums_by_order
from refquad.theory.peano_kernel import largest_kernel_norm
from refquad.theory.reals import BITS, ball
from refquad.types import Exponent, Nodes, ShiftKind

_SPLITS = 1_000
_OPERATIONS = 10**7  # on own points, fewer splits as n0 grows
_FLOAT_ERROR = 2.0**-50
_SEARCHED_NODES = 30  # up to this n0, the Lebesgue constant of a named set is searched for
_SEARCHED_ORDER = 20  # up to this s, so is the largest norm of the Peano kernel


def interpolation_constant(
    s: int,
    d: int,
    *,
    nodes: Nodes = "grid",
    shift: ShiftKind = False,
    p: Exponent = "inf",
    q: Exponent = "inf",
) -> float:
    """A c with |f - P f|_q <= c |f| on the unit cube, rounded up; |f| is the semi-norm of W_p^s.

    For q = infinity this is (11), which needs s > d/p, or s = d and p = 1. With shift=True it
    holds for every shift of the nodes at once, as in Remark 2.8. For d = 1 it is the least such c
    (for finite p, unless s > 20 or 1 < p < 1000/999).

    With shift=True and a finite q it is (13): the left side is the q-th root of the mean of
    |f - P f|^q over the cube and the shift. That needs only 1/q >= 1/p - s/d.

    >>> interpolation_constant(2, 1), interpolation_constant(2, 1, shift=True)
    (0.125, 0.25)
    >>> interpolation_constant(2, 1, p=1)
    0.25
    >>> round(interpolation_constant(1, 2, shift=True, p=1, q=2), 12)
    3.0
    """
    point_set, shift = as_point_set(s, d, nodes), bool(as_shift_kind(shift))
    exponents = as_integrability(p), as_integrability(q, "q")
    _require_a_constant(point_set.s, point_set.d, shift, *exponents)
    with working_precision(BITS):
        return double_above(error_constant(point_set, shift, *exponents))


def _require_a_constant(s: int, d: int, shift: bool, p: sympy.Expr, q: sympy.Expr) -> None:
    if embeds(s, d, p, q if shift else sympy.oo):
        return
    largest = "" if s == d / p else f" of at most {shown(d / (d / p - s))}"
    # Rounding p or q to a float can carry it just past the critical exponent.
    is_near_miss = shift and 0 < d / p - d / q - s < _FLOAT_ERROR * d
    hint = '; floats are rounded, so write an exponent such as 2.4 as "2.4"' if is_near_miss else ""
    raise BadValueError(
        f"no constant exists for s = {s} <= d/p = {shown(d / p)} with shift={shift} and "
        f"q = {'inf' if q is sympy.oo else shown(q)}; "
        f"use shift=True with a finite q{largest}, or raise s or p{hint}"
    )


@lru_cache(maxsize=256)
def error_constant(point_set: PointSet, shift: bool, p: sympy.Expr, q: sympy.Expr) -> arb:
    """The constant of (11) or (13), where one exists."""
    if p is sympy.oo:
        return _bounded_derivatives(point_set, shift)
    bounds = []
    with working_precision(BITS + 4 * point_set.s):
        if embeds(point_set.s, point_set.d, p, sympy.oo):  # no L_q norm exceeds the maximum
            bounds.append(_in_maximum_norm(point_set, shift, p))
        if shift and q is not sympy.oo:
            bounds.append(_in_the_mean(point_set, p, q))
        return min(bound.upper() for bound in bounds)


def _side(shift: bool) -> tuple[fmpq, fmpq]:
    """Interpolating at x on (X + xi)/2 is interpolating at 2x - xi on X: this is its range."""
    zero, one = fmpq(0), fmpq(1)
    return (unshifted(zero, one), unshifted(one, zero)) if shift else (zero, one)


@lru_cache(maxsize=64)
def _in_maximum_norm(point_set: PointSet, shift: bool, p: sympy.Rational) -> arb:
    s, d = point_set.s, point_set.d
    if d > 1:
        lebesgue, _ = _basis_sizes(point_set, shift)
        return (1 + lebesgue) * embedding_constant(s, d, p, sympy.oo)
    knots = [x for (x,) in point_set.points]
    stretch = arb(2) ** ball(1 / p - s) if shift else 1
    if s <= _SEARCHED_ORDER:
        return stretch * largest_kernel_norm(knots, _side(shift), p)
    spline_height = arb(s / (max(knots) - min(knots)))
    return stretch * _newton_bound(knots, d, _side(shift)) * spline_height ** ball(1 / p)


def _in_the_mean(point_set: PointSet, p: sympy.Rational, q: sympy.Rational) -> arb:
    s, d, (lebesgue, peaks) = point_set.s, point_set.d, _basis_sizes(point_set, True)
    density = 2**d  # of a shifted node
    amplification = (density * peaks) ** ball(1 / q) * lebesgue ** ball(1 - 1 / q)
    return (1 + amplification) * embedding_constant(s, d, p, q)


@lru_cache(maxsize=64)
def _basis_sizes(point_set: PointSet, shift: bool) -> tuple[arb, arb]:
    """Upper bounds on the Lebesgue constant sup sum_j |L_j|, and on sum_j sup |L_j|."""
    side, is_named = _side(shift), point_set.name != "own"
    if is_named and not 1 < point_set.n0 <= _SEARCHED_NODES:
        peaks = _peaks_by_newton(point_set, side).upper()
        return peaks, peaks
    peaks = _peaks_by_monomials(point_set, side).upper()
    if is_named:
        peaks = min(peaks, _peaks_by_newton(point_set, side).upper())
    return min(peaks, _lebesgue_sum(point_set, (side,) * point_set.d, 0)), peaks


def _peaks_by_monomials(point_set: PointSet, side: tuple[fmpq, fmpq]) -> arb:
    s, (low, high) = point_set.s, side
    rows = inverse_vandermonde(point_set.points, s, (low + high) / 2).tolist()
    peaks = (arb((high - low) / 2) ** sum(a) for a in multi_indices(s, point_set.d))
    sizes = (sum(abs(arb(entry)) for entry in row) for row in rows)
    return sum(peak * size for peak, size in zip(peaks, sizes, strict=True))


def _peaks_by_newton(point_set: PointSet, side: tuple[fmpq, fmpq]) -> arb:
    knots, orders = point_set.sequence, range(point_set.s)
    terms = [_peak(knots[:k], side) * _difference_norm(knots[: k + 1]) for k in orders]
    return sum(sums_by_order(terms, point_set.d))


def _difference_norm(knots: Sequence[fmpq]) -> arb:
    """The sum of the absolute weights in the divided difference on these knots."""
    gaps = (math.prod((abs(z - x) for x in knots if x != z), start=arb(1)) for z in knots)
    return sum(1 / gap for gap in gaps)


@lru_cache(maxsize=64)
def _bounded_derivatives(point_set: PointSet, shift: bool) -> arb:
    """The constant of (11) for p = infinity."""
    s, d, side = point_set.s, point_set.d, _side(shift)
    scale = 2**s if shift else 1  # in the variable 2x - xi, the derivatives are that much smaller
    with working_precision(BITS + 4 * s):
        if point_set.name != "own":
            return _newton_bound(point_set.sequence, d, side) / scale
        if d == 1:
            return _newton_bound([x for (x,) in point_set.points], d, side) / scale
        # P reproduces any polynomial q of degree below s, so f - P f = (f - q) - P (f - q).
        # For q, take f's Taylor polynomial at x, or its interpolant on the "leja" nodes.
        by_taylor = _lebesgue_sum(point_set, (side,) * d, s) / (math.factorial(s) * scale)
        lebesgue_constant = _lebesgue_sum(point_set, (side,) * d, 0)
        by_leja = (1 + lebesgue_constant) * _newton_bound(leja_sequence(s), d, _side(False))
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
    peaks = [_peak(knots[:k], side) / math.factorial(k) for k in range(s + 1)]
    return sums_by_order(peaks, d)[s]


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

"""A polynomial within a proved distance of an analytic function on one cell.

If f is analytic and |f| <= M inside the Bernstein ellipse of parameter rho, its interpolant at
n + 1 Chebyshev points is within 4 M rho^-n / (rho - 1) of it. Arb bounds M, axis by axis.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from flint import acb, acb_mat, arb, fmpq, fmpq_mat, fmpq_mpoly, fmpq_mpoly_ctx, fmpz_mat, fmpz_poly

from refquad import limits
from refquad.errors import BadValueError
from refquad.exact.rationals import Array, along_axes, each, stacked
from refquad.formulas.tree import Node
from refquad.rigorous.analytic import Continuation, Effort, modulus_bound
from refquad.rigorous.balls import finite, midpoint_rational, working_precision

_ELLIPSES = (64, 16, 6, 4, 3, 2, 1.5, 1.2, 1.08)
_HOPELESS = 10**9  # a degree


class Ellipse(NamedTuple):
    """The interpolant of degree n along one axis errs by at most scale / rho^n."""

    rho: arb
    scale: arb

    def degree(self, tolerance: arb) -> int:
        with working_precision(64):  # any degree is valid, and long logarithms are slow
            estimate = float((self.scale / tolerance + 1).log() / self.rho.log())
        return math.ceil(estimate) if estimate < _HOPELESS else _HOPELESS


def polynomial_model(
    f: Node, place: Callable[[Array], Array], d: int, bits: int, cells: int
) -> tuple[fmpq_mpoly, fmpq_mpoly, arb]:
    """The real and imaginary parts of a polynomial, and a bound on its distance from f on the cell.

    The polynomial is in the cell's own coordinates. The bound is about 2^-bits of f's size.
    `cells` such models will be asked for.
    """
    evaluator = Continuation(f)

    def local(points: Array) -> Array:
        return each(acb, np.broadcast_to(evaluator(list(place(points))), points.shape[1:]))

    with working_precision(bits + 64):
        inner = stacked([[acb(1 / arb(axis + k).sqrt()) for k in (2, 5, 11)] for axis in range(d)])
        size = sum(value.abs_upper() for value in local(inner))
        tolerance = (size if size > 0 else arb(1)) * arb(2) ** -bits
        ellipses = [ellipses_for(local, d, axis, tolerance, Effort()) for axis in range(d)]
        if not all(ellipses):
            raise BadValueError(
                "f is not analytic on and near every cell, so no number of digits can be promised; "
                "raise m if a pole is merely close, or estimate the moment with repeat"
            )
        counts, errors = zip(*(points_needed(e, tolerance) for e in ellipses), strict=True)
        limits.MOMENT_TERMS.check(max(math.prod(counts), max(counts) ** 2) * cells)
        grid = np.meshgrid(*(chebyshev_points(count)[0] for count in counts), indexing="ij")
        values = local(np.stack(grid).reshape(d, -1)).reshape(counts)
        series = along_axes([chebyshev_points(count)[1] for count in counts], values)
        gap = tensor_gap(counts, errors) + sum(c.real.rad() + c.imag.rad() for c in series.flat)
    real = _polynomial(each(lambda c: midpoint_rational(c.real), series))
    return real, _polynomial(each(lambda c: midpoint_rational(c.imag), series)), finite(gap)


def ellipses_for(
    f: Callable[[Array], Array], d: int, axis: int, tolerance: arb, effort: Effort
) -> list[Ellipse]:
    """Ellipses about one axis of the unit cube in which f is analytic, for all the other reals.

    They shrink for as long as that saves points. There are none if f is not shown to be analytic.
    """
    found: list[Ellipse] = []
    for rho in map(arb, _ELLIPSES):
        box = [acb(arb(0.5, 0.5))] * d
        box[axis] = acb(0.5 + (rho + 1 / rho) * arb(0, 0.25), (rho - 1 / rho) * arb(0, 0.25))
        bound = modulus_bound(f, box, effort)
        if bound is None:
            continue
        ellipse = Ellipse(rho, 4 * bound / (rho - 1))
        if found and found[-1].degree(tolerance) <= ellipse.degree(tolerance) < _HOPELESS:
            break
        found.append(ellipse)
    return found


def points_needed(ellipses: Sequence[Ellipse], tolerance: arb) -> tuple[int, arb]:
    """The fewest Chebyshev points on one axis that any of the ellipses allows, and the error."""
    rho, scale = best = min(ellipses, key=lambda ellipse: ellipse.degree(tolerance))
    degree = best.degree(tolerance)
    return degree + 1, scale / rho**degree


def tensor_gap(counts: Sequence[int], errors: Sequence[arb]) -> arb:
    """The error of interpolation along all axes, from its error along each.

    I - I_1 .. I_d is the sum of the I_1 .. I_(k-1) (I - I_k), and the norm of interpolation at n
    Chebyshev points is at most 1 + 2 log(n) / pi.
    """
    gap, norm = arb(0), arb(1)
    for count, error in zip(counts, errors, strict=True):
        gap, norm = gap + norm * error, norm * (1 + arb(count).log() * 2 / arb.pi())
    return gap


def chebyshev_points(count: int) -> tuple[Array, acb_mat]:
    """The points in [0, 1], and the matrix from values there to Chebyshev coefficients."""
    cosines = [arb.cos_pi_fmpq(fmpq(k, 2 * count)) for k in range(4 * count)]
    points = stacked([acb((1 + cosines[2 * j + 1]) / 2) for j in range(count)])
    multiples = np.outer(np.arange(count), 2 * np.arange(count) + 1) % (4 * count)
    matrix = stacked(cosines)[multiples] * fmpq(2, count)
    matrix[0] /= 2
    return points, acb_mat(matrix.tolist())


@lru_cache(maxsize=64)
def chebyshev_to_monomials(count: int) -> fmpq_mat:
    """Column k holds the coefficients of T_k(2u - 1)."""
    shifted = [fmpz_poly([1]), fmpz_poly([-1, 2])]
    while len(shifted) < count:
        shifted.append(2 * shifted[1] * shifted[-1] - shifted[-2])
    rows = [shifted[k].coeffs() + [0] * (count - 1 - k) for k in range(count)]
    return fmpq_mat(fmpz_mat(rows).transpose())


def _polynomial(series: Array) -> fmpq_mpoly:
    ring = fmpq_mpoly_ctx.get(("v", series.ndim), "lex")
    if not series.any():
        return ring.constant(0)
    for axis in range(series.ndim):
        series = np.apply_along_axis(_in_monomials, axis, series)
    return ring.from_dict(dict(np.ndenumerate(series)))


def _in_monomials(series: Array) -> Array:
    """By Clenshaw's recurrence, since the matrix for 2,000 terms would fill gigabytes."""
    scale = math.lcm(*(int(c.q) for c in series))
    t, last, before = fmpz_poly([-1, 2]), fmpz_poly(), fmpz_poly()
    for coefficient in series[:0:-1]:
        last, before = 2 * t * last - before + (coefficient * scale).p, last
    total = t * last - before + (series[0] * scale).p
    return stacked([fmpq(total[k], scale) for k in range(len(series))])

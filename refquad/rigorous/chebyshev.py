"""How far an analytic function on the unit cube is from its interpolant at Chebyshev points.

If f is analytic and |f| <= M inside the Bernstein ellipse of parameter rho, its interpolant at
n + 1 Chebyshev points is within 4 M rho^-n / (rho - 1) of it. Arb bounds M, axis by axis.
docs/mathematics/certified-intervals.md derives this.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from flint import acb, arb, arb_mat, fmpq

from refquad.exact.rationals import Array, each, stacked
from refquad.rigorous.boxes import Box, Cuts, as_balls, tiling, unit_box
from refquad.rigorous.plans import require

# A function of complex balls, or of arrays of them. Its value is finite only where it is analytic.
Analytic: TypeAlias = Callable[[Sequence[Any]], Any]


class EllipsePlan(NamedTuple):
    """The plan for one axis."""

    rho: fmpq
    cuts: Cuts  # of the box about the ellipse, into parts on which Arb can bound f
    points: int


def about_ellipse(d: int, axis: int, rho: fmpq) -> Box:
    """The unit cube, widened along one axis. A last side holds that axis's imaginary part."""
    long, short, cube = (rho + 1 / rho) / 4, (rho - 1 / rho) / 4, unit_box(d)
    return (
        *cube[:axis],
        (fmpq(1, 2) - long, fmpq(1, 2) + long),
        *cube[axis + 1 :],
        (-short, short),
    )


def modulus(f: Analytic, axis: int, part: Box) -> arb:
    """At least |f| on a part of such a box. It is infinite unless f is analytic there."""
    *real, imaginary = as_balls(part)
    value = acb(f([acb(x, imaginary if k == axis else 0) for k, x in enumerate(real)]))
    return value.abs_upper() if value.is_finite() else arb("inf")


def axis_error(rho: fmpq, bound: arb, points: int) -> arb:
    return 4 * bound / (rho - 1) / arb(rho) ** (points - 1)


def tensor_gap(counts: Sequence[int], errors: Sequence[arb]) -> arb:
    """The error of interpolation along all axes, from its error along each.

    I - I_1 .. I_d is the sum of the I_1 .. I_(k-1) (I - I_k), and the norm of interpolation at n
    Chebyshev points is at most 1 + 2 log(n) / pi.
    """
    gap, norm = arb(0), arb(1)
    for count, error in zip(counts, errors, strict=True):
        gap, norm = gap + norm * error, norm * (1 + arb(count).log() * 2 / arb.pi())
    return gap


def on_grid(f: Analytic, ellipses: Sequence[EllipsePlan]) -> tuple[Array, arb]:
    """The values at the points, and how far f may be from the polynomial through them."""
    errors, counts = [], [ellipse.points for ellipse in ellipses]
    for axis, (rho, cuts, points) in enumerate(ellipses):
        require(rho > 1 and points >= 1, "rho above 1, and a point, for each ellipse")
        parts = tiling(about_ellipse(len(ellipses), axis, rho), cuts)
        errors.append(axis_error(rho, max(modulus(f, axis, part) for part in parts), points))
    lines = (stacked([acb((1 + c) / 2) for c in _cosines(n)[1 : 2 * n : 2]]) for n in counts)
    values = np.asarray(f(np.meshgrid(*lines, indexing="ij", sparse=True)), object)
    return each(acb, np.broadcast_to(values, counts)), tensor_gap(counts, errors)


def to_chebyshev(count: int) -> arb_mat:
    """From the values at so many points to the coefficients of the T_k(2u - 1)."""
    multiples = np.outer(np.arange(count), 2 * np.arange(count) + 1) % (4 * count)
    matrix = stacked(_cosines(count))[multiples] * fmpq(2, count)
    matrix[0] /= 2
    return arb_mat(matrix.tolist())


def _cosines(count: int) -> list[arb]:
    return [arb.cos_pi_fmpq(fmpq(k, 2 * count)) for k in range(4 * count)]

"""A polynomial within a proved distance of an analytic function on one cell.

If f is analytic and |f| <= M inside the Bernstein ellipse of parameter rho, its interpolant at
n + 1 Chebyshev points is within 4 M rho^-n / (rho - 1) of it. Arb bounds M, axis by axis.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from flint import acb, acb_mat, arb, fmpq, fmpq_mat, fmpq_mpoly, fmpq_mpoly_ctx, fmpz_mat, fmpz_poly

from refquad import limits
from refquad.errors import BadValueError
from refquad.exact.rationals import Array, along_axes, each, stacked
from refquad.formulas.tree import Node
from refquad.rigorous.balls import finite, midpoint_rational, working_precision
from refquad.rigorous.interpreter import interpret
from refquad.rigorous.pointwise import Pointwise
from refquad.rigorous.values import Value, is_known, is_off_cut, unknown

_ELLIPSES = (64, 16, 6, 3, 2, 1.5, 1.2, 1.08)
_MOST_BOXES = 256


def polynomial_model(
    f: Node, place: Callable[[Array], Array], d: int, bits: int, cells: int
) -> tuple[fmpq_mpoly, fmpq_mpoly, arb]:
    """The real and imaginary parts of a polynomial, and a bound on its distance from f on the cell.

    The polynomial is in the cell's own coordinates. The bound is about 2^-bits of f's size.
    `cells` such models will be asked for.
    """
    evaluator = interpret(f, _Analytic())

    def local(points: Array) -> Array:
        return each(acb, np.broadcast_to(evaluator(list(place(points))), points.shape[1:]))

    with working_precision(bits + 64):
        inner = stacked([[acb(1 / arb(axis + k).sqrt()) for k in (2, 5, 11)] for axis in range(d)])
        size = sum(value.abs_upper() for value in local(inner))
        tolerance = (size if size > 0 else arb(1)) * arb(2) ** -bits
        counts, errors = zip(
            *(_points_needed(local, d, i, tolerance) for i in range(d)), strict=True
        )
        limits.MOMENT_TERMS.check(max(math.prod(counts), max(counts) ** 2) * cells)
        grid = np.meshgrid(*(_chebyshev(count)[0] for count in counts), indexing="ij")
        values = local(np.stack(grid).reshape(d, -1)).reshape(counts)
        series = along_axes([_chebyshev(count)[1] for count in counts], values)
        # Each axis's error passes through the other axes' interpolation.
        lebesgue = math.prod(1 + arb(count).log() * 2 / arb.pi() for count in counts)
        gap = lebesgue * sum(errors) + sum(c.real.rad() + c.imag.rad() for c in series.flat)
    real = _polynomial(each(lambda c: midpoint_rational(c.real), series))
    return real, _polynomial(each(lambda c: midpoint_rational(c.imag), series)), finite(gap)


def _points_needed(
    f: Callable[[Array], Array], d: int, axis: int, tolerance: arb
) -> tuple[int, arb]:
    """The fewest Chebyshev points on one axis that any of the ellipses allows, and the error."""
    best: tuple[int, arb] | None = None
    for rho in map(arb, _ELLIPSES):
        box = [acb(arb(0.5, 0.5))] * d
        box[axis] = acb(0.5 + (rho + 1 / rho) * arb(0, 0.25), (rho - 1 / rho) * arb(0, 0.25))
        bound = _bound(f, box)
        if bound is None:
            continue
        scale = 4 * bound / (rho - 1)
        degree = math.ceil(min(float((scale / tolerance + 1).log() / rho.log()), 1e9))
        if best and best[0] <= degree:
            break
        best = degree + 1, scale / rho**degree
    if best is None:
        raise BadValueError(
            "f is not analytic on and near every cell, so no number of digits can be promised; "
            "raise m if a pole is merely close, or estimate the moment with repeat"
        )
    return best


def _bound(f: Callable[[Array], Array], box: list[acb]) -> arb | None:
    """An upper bound on |f| over a complex box, if f can be shown analytic there."""
    boxes, bound, spent = [box], arb(0), 0
    while boxes:
        spent += len(boxes)
        if spent > _MOST_BOXES:
            return None
        values = f(stacked(boxes).T)
        bound = max([bound, *(value.abs_upper() for value in values if is_known(value))])
        undecided = (box for box, value in zip(boxes, values, strict=True) if not is_known(value))
        boxes = [half for box in undecided for half in _halves(box)]
    return bound


def _halves(box: list[acb]) -> list[list[acb]]:
    sides = [part for z in box for part in (z.real, z.imag)]
    widest = max(range(len(sides)), key=lambda i: sides[i].rad())
    middle, radius = sides[widest].mid(), sides[widest].rad() / 2
    halves = []
    for sign in (-1, 1):
        sides[widest] = middle + radius * arb(sign, 1)
        halves.append(list(map(acb, sides[::2], sides[1::2])))
    return halves


def _chebyshev(count: int) -> tuple[Array, acb_mat]:
    """The points in [0, 1], and the matrix from values there to Chebyshev coefficients."""
    cosines = [arb.cos_pi_fmpq(fmpq(k, 2 * count)) for k in range(4 * count)]
    points = stacked([acb((1 + cosines[2 * j + 1]) / 2) for j in range(count)])
    multiples = np.outer(np.arange(count), 2 * np.arange(count) + 1) % (4 * count)
    matrix = stacked(cosines)[multiples] * fmpq(2, count)
    matrix[0] /= 2
    return points, acb_mat(matrix.tolist())


@lru_cache(maxsize=64)
def _monomials(count: int) -> fmpq_mat:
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
    coefficients = along_axes([_monomials(count) for count in series.shape], series)
    return ring.from_dict(dict(np.ndenumerate(coefficients)))


class _Analytic(Pointwise):
    """Complex balls, unknown wherever the function may fail to be analytic."""

    def apply(self, name: str, *arguments: Value) -> Value:
        if name in _NOT_ANALYTIC:
            return unknown()
        # A constant base has one logarithm, even if it lies on the cut.
        is_fixed = name == "power" and isinstance(arguments[0], fmpq) and arguments[0] != 0
        if not (is_fixed or is_off_cut(name, acb(arguments[0]))):
            return unknown()
        return super().apply(name, *arguments)


_NOT_ANALYTIC = ("abs", "floor", "max", "re", "im", "sign", "piecewise")

"""The search for the ellipses and the grid of a Chebyshev interpolant."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from flint import acb, acb_mat, arb, fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpz_poly

from refquad import limits
from refquad.errors import BadValueError
from refquad.exact.rationals import Array, along_axes, each, stacked
from refquad.formulas.tree import Node
from refquad.rigorous.analytic import Continuation
from refquad.rigorous.balls import finite, midpoint_rational, working_precision
from refquad.rigorous.boxes import Cuts
from refquad.rigorous.chebyshev import (
    Analytic,
    Ellipse,
    about_ellipse,
    axis_error,
    modulus,
    on_grid,
    to_chebyshev,
)
from refquad.search.leaves import Leaves

_RHOS = [fmpq(k, 50) for k in (3200, 800, 300, 200, 150, 100, 75, 60, 54)]  # tried in this order
_HOPELESS = 10**9  # points, which stand for any number that is too large


class Halvings(NamedTuple):
    """How many a bound on |f| may take: to be found at all, and then to be lowered."""

    finding: int = 128
    lowering: int = 0


class Candidate(NamedTuple):
    """An ellipse in which f is analytic, with the bound on |f| that its cuts give."""

    rho: fmpq
    cuts: Cuts
    bound: arb

    def points(self, tolerance: arb) -> int:
        with working_precision(64):  # long logarithms are slow
            ratio = axis_error(self.rho, self.bound, 1) / tolerance
            degree = float((ratio + 1).log() / arb(self.rho).log())
        return math.ceil(degree) + 1 if degree < _HOPELESS else _HOPELESS


def candidate(f: Analytic, d: int, axis: int, rho: fmpq, halvings: Halvings) -> Candidate | None:
    """The part with the largest bound is halved across its longest side, again and again."""
    leaves = Leaves(partial(modulus, f, axis), about_ellipse(d, axis, rho), (), arb)
    finding, lowering = halvings
    while not (is_found := leaves.worst()[1].is_finite()) or lowering:
        finding, lowering = finding - (not is_found), lowering - is_found
        if finding <= 0:
            return None
        widths = [high - low for low, high in leaves.worst()[0]]
        leaves.split_worst(widths.index(max(widths)))
    return Candidate(rho, tuple(leaves.cuts), leaves.worst()[1])


def candidates(
    f: Analytic, d: int, axis: int, tolerance: arb, halvings: Halvings
) -> list[Candidate]:
    """They shrink for as long as that saves points. There are none if f is not shown analytic."""
    found: list[Candidate] = []
    for new in filter(None, (candidate(f, d, axis, rho, halvings) for rho in _RHOS)):
        if found and found[-1].points(tolerance) <= new.points(tolerance) < _HOPELESS:
            break
        found.append(new)
    return found


def cheapest(found: Sequence[Candidate], tolerance: arb) -> tuple[Ellipse, arb]:
    """The fewest points on one axis that any candidate allows, and the error along that axis."""
    rho, cuts, bound = best = min(found, key=lambda x: x.points(tolerance))
    points = best.points(tolerance)
    return Ellipse(rho, cuts, points), axis_error(rho, bound, points)


def polynomial_model(
    f: Node, place: Callable[[Array], Array], d: int, bits: int, cells: int
) -> tuple[fmpq_mpoly, fmpq_mpoly, arb]:
    """The real and imaginary parts of a polynomial, and a bound on its distance from f on the cell.

    The polynomial is in the cell's own coordinates. The bound is about 2^-bits of f's size.
    `cells` such models will be asked for.
    """
    continuation = Continuation(f)

    def local(point: Sequence[Array]) -> Array:
        points = np.broadcast_arrays(*(np.asarray(x, object) for x in point))
        values = np.asarray(continuation(list(place(np.stack(points).reshape(d, -1)))), object)
        return np.asarray(np.broadcast_to(values, points[0].size).reshape(points[0].shape))[()]

    with working_precision(bits + 64):
        inner = ([acb(1 / arb(axis + k).sqrt()) for axis in range(d)] for k in (2, 5, 11))
        size = sum(acb(local(point)).abs_upper() for point in inner)
        tolerance = (size if size > 0 else arb(1)) * arb(2) ** -bits
        found = [candidates(local, d, axis, tolerance, Halvings()) for axis in range(d)]
        if not all(found):
            raise BadValueError(
                "f is not analytic on and near every cell, so no number of digits can be promised; "
                "raise m if a pole is merely close, or estimate the moment with repeat"
            )
        ellipses = [cheapest(x, tolerance)[0] for x in found]
        counts = [ellipse.points for ellipse in ellipses]
        limits.MOMENT_TERMS.check(max(math.prod(counts), max(counts) ** 2) * cells)
        values, gap = on_grid(local, ellipses)
        series = along_axes([acb_mat(to_chebyshev(count)) for count in counts], values)
        gap += sum(c.real.rad() + c.imag.rad() for c in series.flat)
    real = _polynomial(each(lambda c: midpoint_rational(c.real), series))
    return real, _polynomial(each(lambda c: midpoint_rational(c.imag), series)), finite(gap)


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

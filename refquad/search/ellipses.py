"""The search for the ellipses and the grid of a Chebyshev interpolant."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from flint import arb, fmpq

from refquad.rigorous.balls import working_precision
from refquad.rigorous.boxes import Cuts
from refquad.rigorous.chebyshev import (
    Analytic,
    EllipsePlan,
    about_ellipse,
    axis_error,
    modulus,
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


def cheapest(found: Sequence[Candidate], tolerance: arb) -> tuple[EllipsePlan, arb]:
    """The fewest points on one axis that any candidate allows, and the error along that axis."""
    rho, cuts, bound = best = min(found, key=lambda x: x.points(tolerance))
    points = best.points(tolerance)
    return EllipsePlan(rho, cuts, points), axis_error(rho, bound, points)

"""The library's enclosures of Sobolev norms and of the Lebesgue constant, against known values."""

import itertools
import math

import pytest
import sympy
from sympy import exp, pi

import refquad as rq
from proofs_checks.helpers import at
from proofs_checks.signs import ascending
from proofs_checks.statements import ENCLOSURE, EXACT, checks
from refquad import theory

R = sympy.Rational

# f, s, p, the box, the semi-norm, and the largest upper end allowed, as a multiple of it.
SEMINORMS = {
    # Each of about 1,000 parts of the box has a zero in its middle, where the midpoint rule errs
    # most, or a peak, where it errs the other way.
    "zeros": ("cos(256 pi x)", 0, 1, [(-1, 3)], 8 / pi, 1.4),
    "peaks": ("sin(256 pi x)", 0, 1, [(-1, 3)], 8 / pi, 3),
    "a root": ("x^2", 1, "3/2", [(-1, 4)], 2 * R(66, 5) ** R(2, 3), 1.0001),
    "two axes": ("x^2 y", 1, 3, [(-1, 2), (0, 2)], (136 + R(258, 7)) ** R(1, 3), 1.01),
    "a top inside": ("-x exp(-x)", 0, "inf", [(0, 3)], exp(-1), 1.000001),
    "a needle": ("exp(-10^8 (x - 1/3)^2) + 1", 0, "inf", [(-2, 5)], 2, 1.000001),
    "a top on a face": ("y sin(x)", 2, "inf", [(1, 2), (-3, 1)], 3, 1.000001),
}


@checks("(7)", by=ENCLOSURE)
@pytest.mark.parametrize("name", SEMINORMS)
def test_an_enclosed_seminorm_holds_the_value_known_by_hand(name):
    f, s, p, box, known, most = SEMINORMS[name]
    found = theory.sobolev_seminorm(f, s, len(box), p, bounds=box)
    assert isinstance(found, theory.Enclosure)
    assert ascending(found.lower, known, found.upper, R(most) * known)


def _lebesgue_sums(nodes, shift, exponent):
    """The largest sum_j |L_j(x)| |x - x_j|_1^exponent, for x and the shift at the corners."""
    corners, sums = list(itertools.product((0, 1), repeat=2)), []
    for xi in corners if shift else [None]:
        moved = rq.weight_table(2, 2, nodes=nodes, shift=xi).nodes
        basis = rq.lagrange_basis(2, 2, nodes=nodes, shift=xi)
        for x in corners:
            distances = (abs(x[0] - z[0]) + abs(x[1] - z[1]) for z in moved)
            sums.append(
                sum(abs(at(f, x)) * r**exponent for f, r in zip(basis, distances, strict=True))
            )
    return max(sums)


@checks("(11)", "Remark 2.8", by=EXACT)
@pytest.mark.parametrize(
    ("nodes", "route", "shift"),
    [
        ([(0, 0), ("1/20", 0), (0, "1/10")], "leja", False),
        ([(0, "1/9"), (1, 0), ("1/2", 1)], "taylor", False),
        ([(0, "1/9"), (1, 0), ("1/2", 1)], "leja", True),
    ],
)
def test_the_constant_on_own_nodes_sums_the_whole_lagrange_basis(nodes, route, shift):
    """It is the smaller of two bounds, each with a supremum that these nodes reach at a corner.

    One takes Taylor's remainder at each node. The other is 1 plus the Lebesgue constant, times
    the constant of the "leja" nodes.
    """
    leja = R(theory.interpolation_constant(2, 2, nodes="leja"))
    bounds = {
        "taylor": _lebesgue_sums(nodes, shift, 2) / math.factorial(2),
        "leja": (1 + _lebesgue_sums(nodes, shift, 0)) * leja,
    }
    assert min(bounds, key=bounds.get) == route
    constant = theory.interpolation_constant(2, 2, nodes=nodes, shift=shift)
    assert ascending(bounds[route] * (1 - R(1, 2**51)), constant, bounds[route] * R(1001, 1000))

"""Exact Vandermonde solves, for point sets with no product structure."""

import math
from collections.abc import Sequence
from itertools import product

from flint import fmpq, fmpq_mat, fmpz_mpoly_ctx

from refquad.errors import BadValueError
from refquad.exact.cells import Point, ReferenceCell
from refquad.exact.indices import lower_set, multi_indices
from refquad.types import Space


def vandermonde(
    points: Sequence[Point], s: int, centre: fmpq | int = 0, space: Space = "total"
) -> fmpq_mat:
    """One row a point, one column a monomial in x - centre of degree below s."""
    rows = []
    for point in points:
        powers = [[(x - centre) ** k for k in range(s)] for x in point]
        monomials = product(*powers) if space == "tensor" else lower_set(powers, s)
        rows.append([math.prod(factors, start=fmpq(1)) for factors in monomials])
    return fmpq_mat(rows)


def solve_weights(
    points: Sequence[Point], s: int, cell: ReferenceCell, space: Space = "total"
) -> list[fmpq]:
    """The weights on n0 points that integrate every polynomial of degree below s exactly."""
    moments = [[cell.moment(a)] for a in multi_indices(s, cell.d, space)]
    try:
        return list(vandermonde(points, s, 0, space).transpose().solve(fmpq_mat(moments)).entries())
    except ZeroDivisionError:
        raise _not_regular(points, s, space) from None


def inverse_vandermonde(
    points: Sequence[Point], s: int, centre: fmpq, space: Space = "total"
) -> fmpq_mat:
    """The map from values at the points to the coefficients of the monomials in x - centre."""
    try:
        return vandermonde(points, s, centre, space).inv()
    except ZeroDivisionError:
        raise _not_regular(points, s, space) from None


def _not_regular(points: Sequence[Point], s: int, space: Space) -> BadValueError:
    """The refusal, with a polynomial that vanishes at every point."""
    d = len(points[0])
    kernel, _ = vandermonde(points, s, 0, space).numer_denom()[0].nullspace()
    factors = [kernel[row, 0] for row in range(kernel.nrows())]
    common = math.gcd(*map(int, factors))
    witness = "a non-zero polynomial"
    if sum(factor.bit_length() for factor in factors) < 400:  # short enough to be of use
        terms = zip(multi_indices(s, d, space), factors, strict=True)
        ring = fmpz_mpoly_ctx.get([f"x{axis + 1}" for axis in range(d)], "deglex")
        witness = f"{ring.from_dict({a: factor // common for a, factor in terms})}, a polynomial"
    return BadValueError(
        f"the nodes are not s-regular: {witness} of degree below s = {s} vanishes at all of "
        "them; move a node off its zero set"
    )

"""The Gauss-Legendre rule of [0, 1], in algebraic numbers."""

import mpmath
import sympy

from refquad.weights.table import TableColumns


def gauss_rule(n: int, digits: int | None = None) -> TableColumns:
    """The n nodes, ascending, and their weights. With `digits`, rationals stand in for the others.

    >>> gauss_rule(2)
    (((1/2 - sqrt(3)/6,), (sqrt(3)/6 + 1/2,)), (1/2, 1/2))
    """
    roots = sympy.legendre_poly(n, polys=True).real_roots()
    nodes = [(1 + t) / 2 for t in roots]
    below = sympy.legendre_poly(n - 1, polys=True).terms()
    weights = [(1 - t**2) / (n * sympy.Add(*(c * t**k for (k,), c in below))) ** 2 for t in roots]
    if digits is not None:
        context = mpmath.MPContext()
        context.dps = digits
        for exact, near in zip(
            (nodes, weights), context.gauss_quadrature(n, "legendre01"), strict=True
        ):
            exact[:] = (
                x if x.is_Rational else int(y.man) * sympy.Integer(2) ** int(y.exp)
                for x, y in zip(exact, near, strict=True)
            )
    return tuple((x,) for x in nodes), tuple(weights)

"""The Lagrange basis as SymPy polynomials."""

from typing import SupportsIndex

import sympy

from refquad import limits
from refquad.exact.element import element_of
from refquad.exact.indices import node_count
from refquad.exact.points import as_point_set, as_shift
from refquad.exact.rationals import (
    coordinate_symbols,
    polynomial_to_sympy,
    polynomial_variables,
    stacked,
)
from refquad.exact.weights import shift_symbols
from refquad.types import Nodes, Shift


def lagrange_basis(
    s: SupportsIndex, d: SupportsIndex, *, nodes: Nodes = "grid", shift: Shift | None = None
) -> tuple[sympy.Expr, ...]:
    """The polynomials of degree below s in x1..xd that are 1 at one node and 0 at the others.

    The arguments, and the order of the nodes, are those of `weight_table`.

    >>> lagrange_basis(2, 2)
    (-x1 - x2 + 1, x2, x1)
    """
    point_set = as_point_set(s, d, nodes)
    s, d, xi = point_set.s, point_set.d, as_shift(shift, point_set)
    symbols = coordinate_symbols(d) + (shift_symbols(d) if xi == "symbolic" else ())
    limits.SYMBOLIC_TERMS.check(point_set.n0 * node_count(s, len(symbols)))
    variables = stacked(polynomial_variables(len(symbols)))
    offset = None if xi is None else variables[d:] if xi == "symbolic" else stacked(xi)
    element = element_of(point_set)
    basis = element.node_weights(element.basis(variables[:d], offset))
    return tuple(polynomial_to_sympy(polynomial, symbols) for polynomial in basis)

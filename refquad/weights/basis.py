"""The bases of the polynomials on a cell: Lagrange's, and the monomials with their integrals."""

import math
from typing import SupportsIndex

import sympy
from flint import fmpq, fmpq_poly

from refquad import limits
from refquad.exact.element import element_of
from refquad.exact.indices import multi_indices, node_count
from refquad.exact.points import as_shift
from refquad.exact.rationals import polynomial_variables, stacked
from refquad.exact.vandermonde import inverse_vandermonde
from refquad.parameters import as_dimension, as_order
from refquad.types import Cell, Nodes, Points, Shift, Space
from refquad.weights.box import as_boxed_cell, as_space
from refquad.weights.surface import coordinate_symbols, polynomial_to_sympy, to_sympy
from refquad.weights.weights import point_set_in, shift_symbols


def lagrange_basis(
    s: SupportsIndex,
    d: SupportsIndex,
    *,
    nodes: Nodes = "grid",
    shift: Shift | None = None,
    cell: Cell = "cube",
    space: Space = "total",
    vertices: Points | None = None,
) -> tuple[sympy.Expr, ...]:
    """The polynomials of degree below s in x1..xd that are 1 at one node and 0 at the others.

    The arguments, and the order of the nodes, are those of `weight_table`.

    >>> lagrange_basis(2, 2)
    (-x1 - x2 + 1, x2, x1)
    """
    domain = as_boxed_cell(as_dimension(d), cell, None, vertices)
    point_set = point_set_in(domain, s, nodes, space)
    s, d, xi = point_set.s, point_set.d, as_shift(shift, point_set)
    symbols = coordinate_symbols(d) + (shift_symbols(d) if xi == "symbolic" else ())
    limits.SYMBOLIC_TERMS.check(point_set.n0 * node_count(s, len(symbols), point_set.space))
    variables = stacked(polynomial_variables(len(symbols)))
    x = domain.whole.local(list(variables[:d]))
    if point_set.space == "tensor":
        inverse = inverse_vandermonde(point_set.points, s, fmpq(0), "tensor")
        monomials = [math.prod(map(pow, x, a)) for a in multi_indices(s, d, "tensor")]
        basis = stacked(monomials) @ stacked(inverse.tolist())
    else:
        offset = None if xi is None else variables[d:] if xi == "symbolic" else stacked(xi)
        element = element_of(point_set)
        basis = element.node_weights(element.basis(stacked(x), offset))
    return tuple(polynomial_to_sympy(polynomial, symbols) for polynomial in basis)


def moments(
    s: SupportsIndex,
    d: SupportsIndex,
    *,
    cell: Cell = "cube",
    space: Space = "total",
    vertices: Points | None = None,
) -> dict[tuple[int, ...], sympy.Rational]:
    """The exact integral of each monomial of degree below s, by its powers.

    The cell, the space and the vertices are those of `weight_table`.

    >>> moments(2, 3, cell="pyramid")
    {(0, 0, 0): 1/3, (0, 0, 1): 1/12, (0, 1, 0): 1/8, (1, 0, 0): 1/8}
    >>> moments(3, 2, vertices=[(-1, -1), (1, -1), (-1, 1)])[2, 0]
    2/3
    """
    s, d = as_order(s), as_dimension(d)
    domain = as_boxed_cell(d, cell, None, vertices)
    space = as_space(space, domain.cell)
    limits.TABLE_ENTRIES.check(node_count(s, d, space) * (d + 1))
    limits.TABLE_DIGITS.check(node_count(s, d, space) * s**2)
    powers = [[fmpq_poly([a, b - a]) ** k for k in range(s)] for a, b in domain.box]

    def moment(index: tuple[int, ...]) -> fmpq:
        if domain.is_unit_box:
            return domain.cell.moment(index)
        factors = {axis: powers[axis][k] for axis, k in enumerate(index) if k}
        return domain.cell.integral(factors) * domain.stretch

    return {index: to_sympy(moment(index)) for index in multi_indices(s, d, space)}

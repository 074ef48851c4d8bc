"""Weight tables: the integrals of the Lagrange basis, by product formulas where there are any."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, cached_property
from itertools import product
from typing import Literal

import sympy
from flint import fmpq, fmpq_poly

from refquad import limits
from refquad.errors import BadValueError
from refquad.exact.element import element_of
from refquad.exact.indices import lower_set, multi_indices
from refquad.exact.integrals import newton_polynomials, simplex_integral
from refquad.exact.points import Point, PointSet, as_point_set, as_shift, shifted
from refquad.exact.rationals import polynomial_variables, stacked, to_fmpq
from refquad.exact.vandermonde import solve_weights
from refquad.parameters import as_dimension, as_list, as_point
from refquad.types import Bounds, Cell, Nodes, Points, Shift, Space
from refquad.weights.box import BoxedCell, as_boxed_cell, as_space
from refquad.weights.gauss import gauss_rule
from refquad.weights.surface import polynomial_to_sympy, to_sympy
from refquad.weights.table import DOUBLE_DIGITS, Origin, TableColumns, WeightTable

_SPARE_DIGITS = 30  # behind an irrational entry that is rounded, so that it rounds correctly


def weight_table(
    s: int,
    d: int,
    *,
    nodes: Nodes | Literal["gauss"] = "grid",
    shift: Shift | None = None,
    cell: Cell = "cube",
    bounds: Bounds | None = None,
    space: Space = "total",
    vertices: Points | None = None,
) -> WeightTable:
    """The exact nodes and weights that integrate every polynomial of degree below s.

    This is the rule by which SCV integrates its interpolant over a cell, (18).

    Args:
        s: The rule integrates polynomials of degree below s exactly.
        d: The dimension.
        nodes: "grid", "leja", or binomial(s + d - 1, d) points of the cell that are s-regular,
            which means that no non-zero polynomial of degree below s vanishes at all of them.
            The tensor space has s^d nodes, and there "gauss" gives the Gauss-Legendre product rule
            in algebraic numbers, which is exact for twice the degree.
        shift: A point xi of the unit cube, which moves each node x to (x + xi)/2 as in (12), or
            "symbolic" for the symbols xi1..xid.
        cell: "cube" for [0, 1]^d, "simplex" for x >= 0 with x1 + .. + xd <= 1, "prism" for the unit
            triangle times [0, 1], or "pyramid" for the base [0, 1]^2 with the apex (0, 0, 1).
        bounds: A pair (a, b) for each axis, or one pair for all. The cell is stretched from 0..1
            to a..b, so (-1, 1) gives [-1, 1]^d or the bi-unit simplex. Own nodes are points of
            the stretched cell, while the shift remains a point of the unit cube.
        space: "total" for the total degree, or on a cube "tensor" for the degree along each edge.
        vertices: In place of bounds, the vertices of any affine image of a cell, in any order.
            Their number tells which cell it is.

    Named nodes come in ascending lexicographic order of their multi-index, own nodes as given.

    >>> weight_table(2, 2, shift=("1/3", "3/4"))
    Weight table of 3 nodes
     x1   x2  weight
    1/6  3/8    1/12
    1/6  7/8     1/4
    2/3  3/8     2/3
    >>> weight_table(2, 1, shift="symbolic").weights
    (xi1, 1 - xi1)
    """
    domain = as_boxed_cell(as_dimension(d), cell, bounds, vertices)
    is_gauss = isinstance(nodes, str) and nodes == "gauss"
    point_set = point_set_in(domain, s, "grid" if is_gauss else nodes, space)
    limits.TABLE_ENTRIES.check(point_set.n0 * (point_set.d + 1))
    limits.TABLE_DIGITS.check(point_set.n0 * point_set.s**2)
    xi = as_shift(shift, point_set)
    recorded = tuple(map(to_sympy, xi)) if isinstance(xi, tuple) else xi
    name = "gauss" if is_gauss else point_set.name
    origin = Origin(point_set.s, name, domain, point_set.space, recorded)
    if is_gauss:
        if xi or point_set.n0 < point_set.s**point_set.d:
            raise BadValueError('the "gauss" nodes need space="tensor", and take no shift')
        return _GaussTable(*_placed(_power(gauss_rule(point_set.s), point_set.d), domain), origin)
    return WeightTable(*_placed(_unit_columns(point_set, xi), domain), origin)


class _GaussTable(WeightTable):
    """A Gauss-Legendre product rule, whose entries are algebraic numbers."""

    _origin: Origin

    @cached_property
    def amplification(self) -> sympy.Expr:
        return to_sympy(self._origin.domain.whole.volume)  # the weights are of one sign

    def _in_rationals(self, digits: int | None) -> tuple[WeightTable, int | None]:
        digits, domain = digits or DOUBLE_DIGITS, self._origin.domain
        line = gauss_rule(self._origin.s, digits + _SPARE_DIGITS)
        return WeightTable(*_placed(_power(line, domain.cell.d), domain), self._origin), digits


def shift_symbols(d: int) -> tuple[sympy.Symbol, ...]:
    """The symbols xi1..xid of a symbolic shift."""
    return tuple(sympy.Symbol(f"xi{axis}") for axis in range(1, d + 1))


def point_set_in(domain: BoxedCell, s: object, nodes: object, space: object) -> PointSet:
    """The point set on the unit cell, where own nodes are given on the domain."""
    cell = domain.cell
    options = cell.name, as_space(space, cell)
    if isinstance(nodes, str) or (domain.is_unit_box and not cell.frame):
        return as_point_set(s, cell.d, nodes, *options)
    points = [as_point(node, cell.d, "a node") for node in as_list(nodes, "nodes")]
    local = [cell.local(domain.shrunk(tuple(map(to_fmpq, point)))) for point in points]
    try:
        return as_point_set(s, cell.d, [list(map(to_sympy, x)) for x in local], *options)
    except BadValueError as refusal:
        given = "vertices" if cell.frame else "bounds"
        raise BadValueError(f"the nodes must fit the {given}; scaled to 0:1, {refusal}") from None


def _unit_columns(point_set: PointSet, xi: Point | Literal["symbolic"] | None) -> TableColumns:
    if isinstance(xi, str):
        return _symbolic_columns(point_set)
    if point_set.name == "own":
        return _solved_columns(point_set, xi)
    if point_set.space == "tensor":
        return _power(_product_columns(replace(point_set, d=1), None), point_set.d)
    return _product_columns(point_set, xi)


def _power(line: TableColumns, d: int) -> TableColumns:
    """The product of d copies of a rule on an interval."""
    nodes, weights = line
    weight = cache(lambda index: sympy.Mul(*map(weights.__getitem__, index)))
    indices = product(range(len(weights)), repeat=d)
    points = tuple(product([x for (x,) in nodes], repeat=d))
    return points, tuple(weight(tuple(sorted(index))) for index in indices)


def _placed(columns: TableColumns, domain: BoxedCell) -> TableColumns:
    """A rule on the unit cell, carried to the domain."""
    (nodes, weights), cell = columns, domain.cell
    if cell.frame:
        nodes = tuple(cell.placed(node, to_sympy) for node in nodes)
    elif domain.is_unit_box:
        return columns
    maps = [_affine(lower, upper - lower) for lower, upper in domain.box]
    moved = (tuple(move(x) for move, x in zip(maps, node, strict=True)) for node in nodes)
    return tuple(moved), tuple(map(_affine(fmpq(0), domain.stretch * cell.scale), weights))


def _affine(origin: fmpq, scale: fmpq) -> Callable[[sympy.Expr], sympy.Expr]:
    """The map x -> origin + scale x. Entries that were one object remain one."""
    a, b = to_sympy(origin), to_sympy(scale)
    images: dict[int, sympy.Expr] = {}

    def image(entry: sympy.Expr) -> sympy.Expr:
        if id(entry) not in images:
            images[id(entry)] = a + b * entry  # SymPy distributes a rational over a sum
        return images[id(entry)]

    return image


def _symbolic_columns(point_set: PointSet) -> TableColumns:
    limits.SYMBOLIC_TERMS.check(point_set.n0**2)
    element, symbols = element_of(point_set), shift_symbols(point_set.d)
    weights = element.node_weights(element.means(stacked(polynomial_variables(point_set.d))))
    nodes = element.lifted(to_sympy).nodes_at(stacked(symbols))
    return tuple(map(tuple, nodes.T)), tuple(polynomial_to_sympy(w, symbols) for w in weights)


def _solved_columns(point_set: PointSet, xi: Point | None) -> TableColumns:
    points = point_set.points
    if xi is not None:
        points = tuple(tuple(map(shifted, point, xi)) for point in points)
    weights = solve_weights(points, point_set.s, point_set.reference, point_set.space)
    return tuple(tuple(map(to_sympy, point)) for point in points), tuple(map(to_sympy, weights))


def _product_columns(point_set: PointSet, xi: Point | None) -> TableColumns:
    s, d, cell = point_set.s, point_set.d, point_set.reference
    sequences = [point_set.sequence] * d
    if xi is not None:
        limits.SHIFTED_TABLE_NODES.check(point_set.n0)
        sequences = [tuple(shifted(z, x) for z in point_set.sequence) for x in xi]
    if cell.is_unit_cube:
        weights = _cube_weights(sequences, s)
    elif cell.is_unit_simplex and s > 1:
        weights = _simplex_weights(s, d)
    else:
        element = element_of(point_set)
        weights = tuple(to_sympy(w * cell.volume) for w in element.node_weights(element.means()))
    return tuple(lower_set([list(map(to_sympy, z)) for z in sequences], s)), weights


def _cube_weights(sequences: Sequence[Point], s: int) -> tuple[sympy.Rational, ...]:
    """w_a = sum over b >= a with |b| < s of prod_i T_i[a_i, b_i], with T from `_axis_series`.

    The sum is that of the first s - |a| coefficients of a product of power series, built axis by
    axis. Where all axes share one sequence, indices that are permutations share one product.
    """
    by_sequence = {sequence: _axis_series(sequence) for sequence in set(sequences)}
    canonical = sorted if len(by_sequence) == 1 else list
    # Each distinct beginning of an index with its product, and each row's place in that list.
    beginnings: list[tuple[tuple[int, ...], fmpq_poly]] = [((), fmpq_poly([1]))]
    rows = [0]
    for sequence in sequences:
        series, children = by_sequence[sequence], []
        extended: list[tuple[tuple[int, ...], fmpq_poly]] = []
        places: dict[tuple[int, ...], int] = {}
        for index, partial in beginnings:
            room = s - sum(index)
            longer = [tuple(canonical((*index, a))) for a in range(room)]
            for a, child in enumerate(longer):
                if places.setdefault(child, len(extended)) == len(extended):
                    extended.append((child, (partial * series[a]).truncate(room - a)))
            children.append([places[child] for child in longer])
        beginnings, rows = extended, [child for row in rows for child in children[row]]
    weights = [to_sympy(whole(1)) for _, whole in beginnings]
    return tuple(map(weights.__getitem__, rows))


def _axis_series(sequence: Point) -> list[fmpq_poly]:
    """For each a, the series sum over b >= a of T[a, b] t^(b - a).

    T[a, b] is the weight of node a in the divided difference on z_0..z_b, times the integral of
    the b-th Newton polynomial.
    """
    integrals = [polynomial.integral()(1) for polynomial in newton_polynomials(sequence)]
    series = []
    for a, node in enumerate(sequence):
        gaps = math.prod((node - z for z in sequence[:a]), start=fmpq(1))
        terms = [integrals[a] / gaps]
        for b in range(a + 1, len(sequence)):
            gaps *= node - sequence[b]
            terms.append(integrals[b] / gaps)
        series.append(fmpq_poly(terms))
    return series


def _simplex_weights(s: int, d: int) -> tuple[sympy.Rational, ...]:
    """On the simplex grid, a Lagrange polynomial has one factor per barycentric coordinate."""
    grid = [fmpq(j, s - 1) for j in range(s)]
    factors = [newton / newton(z) for newton, z in zip(newton_polynomials(grid), grid, strict=True)]

    @cache
    def weight(barycentric: tuple[int, ...]) -> sympy.Rational:
        return to_sympy(simplex_integral([factors[k] for k in barycentric], d))

    return tuple(weight(tuple(sorted((*a, s - 1 - sum(a))))) for a in multi_indices(s, d))

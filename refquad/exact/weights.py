"""Weight tables: the integrals of the Lagrange basis, by product formulas where there are any."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache

import sympy
from flint import fmpq, fmpq_poly

from refquad import limits
from refquad.errors import BadValueError
from refquad.exact.box import Box, as_box, is_unit
from refquad.exact.element import element_of
from refquad.exact.indices import lower_set, multi_indices
from refquad.exact.integrals import cell_volume, newton_polynomials, simplex_integral
from refquad.exact.points import Point, PointSet, as_point_set, as_shift, shifted
from refquad.exact.rationals import polynomial_to_sympy, polynomial_variables, stacked, to_sympy
from refquad.exact.table import Origin, WeightTable
from refquad.exact.vandermonde import solve_weights
from refquad.parameters import as_dimension, as_list, as_point
from refquad.types import Bounds, Cell, Nodes, Shift


def weight_table(
    s: int,
    d: int,
    *,
    nodes: Nodes = "grid",
    shift: Shift | None = None,
    cell: Cell = "cube",
    bounds: Bounds | None = None,
) -> WeightTable:
    """The exact nodes and weights that integrate every polynomial of total degree below s.

    This is the rule by which SCV integrates its interpolant over a cell, (18).

    Args:
        s: The rule integrates polynomials of total degree below s exactly.
        d: The dimension.
        nodes: "grid", "leja", or binomial(s + d - 1, d) points of the cell that are s-regular,
            which means that no non-zero polynomial of degree below s vanishes at all of them.
        shift: A point xi of the unit cube, which moves each node x to (x + xi)/2 as in (12), or
            "symbolic" for the symbols xi1..xid.
        cell: "cube" for [0, 1]^d, or "simplex" for x >= 0 with x1 + .. + xd <= 1.
        bounds: A pair (a, b) for each axis, or one pair for all. The cell is stretched from 0..1
            to a..b, so (-1, 1) gives [-1, 1]^d or the bi-unit simplex. Own nodes are points of
            the stretched cell, while the shift remains a point of the unit cube.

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
    box = as_box(bounds, as_dimension(d))
    point_set = _point_set_in(box, s, nodes, cell)
    limits.TABLE_ENTRIES.check(point_set.n0 * (point_set.d + 1))
    limits.TABLE_DIGITS.check(point_set.n0 * point_set.s**2)
    xi = as_shift(shift, point_set)
    if isinstance(xi, str):
        columns = _symbolic_columns(point_set)
    elif point_set.name == "own":
        columns = _solved_columns(point_set, xi)
    else:
        columns = _product_columns(point_set, xi)
    recorded = tuple(map(to_sympy, xi)) if isinstance(xi, tuple) else xi
    stretch = None if is_unit(box) else box
    origin = Origin(point_set.s, point_set.name, point_set.cell, recorded, stretch)
    return WeightTable(*(_stretched(columns, box) if stretch else columns), origin)


def shift_symbols(d: int) -> tuple[sympy.Symbol, ...]:
    """The symbols xi1..xid of a symbolic shift."""
    return tuple(sympy.Symbol(f"xi{axis}") for axis in range(1, d + 1))


_Columns = tuple[tuple[tuple[sympy.Expr, ...], ...], tuple[sympy.Expr, ...]]


def _point_set_in(box: Box, s: int, nodes: Nodes, cell: Cell) -> PointSet:
    """The point set on the unit cell, where own nodes are given on the box."""
    if isinstance(nodes, str) or is_unit(box):
        return as_point_set(s, len(box), nodes, cell)
    points = [as_point(node, len(box), "a node") for node in as_list(nodes, "nodes")]
    unit = [[(x - a) / (b - a) for x, (a, b) in zip(point, box, strict=True)] for point in points]
    try:
        return as_point_set(s, len(box), unit, cell)
    except BadValueError as refusal:
        raise BadValueError(f"the nodes must fit the bounds; scaled to 0:1, {refusal}") from None


def _stretched(columns: _Columns, box: Box) -> _Columns:
    nodes, weights = columns
    maps = [_affine(lower, upper - lower) for lower, upper in box]
    scale = _affine(
        Fraction(0), math.prod((upper - lower for lower, upper in box), start=Fraction(1))
    )
    moved = (tuple(move(x) for move, x in zip(maps, node, strict=True)) for node in nodes)
    return tuple(moved), tuple(map(scale, weights))


def _affine(origin: Fraction, scale: Fraction) -> Callable[[sympy.Expr], sympy.Expr]:
    """The map x -> origin + scale x. Entries that were one object remain one."""
    a, b = sympy.Rational(origin), sympy.Rational(scale)
    images: dict[int, sympy.Expr] = {}

    def image(entry: sympy.Expr) -> sympy.Expr:
        if id(entry) not in images:
            images[id(entry)] = a + b * entry  # SymPy distributes a rational over a sum
        return images[id(entry)]

    return image


def _symbolic_columns(point_set: PointSet) -> _Columns:
    limits.SYMBOLIC_TERMS.check(point_set.n0**2)
    element, symbols = element_of(point_set), shift_symbols(point_set.d)
    weights = element.node_weights(element.means(stacked(polynomial_variables(point_set.d))))
    nodes = element.lifted(to_sympy).nodes_at(stacked(symbols))
    return tuple(map(tuple, nodes.T)), tuple(polynomial_to_sympy(w, symbols) for w in weights)


def _solved_columns(point_set: PointSet, xi: Point | None) -> _Columns:
    points = point_set.points
    if xi is not None:
        points = tuple(tuple(map(shifted, point, xi)) for point in points)
    weights = solve_weights(points, point_set.s, point_set.cell)
    return tuple(tuple(map(to_sympy, point)) for point in points), tuple(map(to_sympy, weights))


def _product_columns(point_set: PointSet, xi: Point | None) -> _Columns:
    s, d = point_set.s, point_set.d
    sequences = [point_set.sequence] * d
    if xi is not None:
        limits.SHIFTED_TABLE_NODES.check(point_set.n0)
        sequences = [tuple(shifted(z, x) for z in point_set.sequence) for x in xi]
    weights = _cube_weights(sequences, s) if point_set.cell == "cube" else _simplex_weights(s, d)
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
        for index, product in beginnings:
            room = s - sum(index)
            longer = [tuple(canonical((*index, a))) for a in range(room)]
            for a, child in enumerate(longer):
                if places.setdefault(child, len(extended)) == len(extended):
                    extended.append((child, (product * series[a]).truncate(room - a)))
            children.append([places[child] for child in longer])
        beginnings, rows = extended, [child for row in rows for child in children[row]]
    weights = [to_sympy(product(1)) for _, product in beginnings]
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
    if s == 1:
        return (to_sympy(cell_volume("simplex", d)),)
    grid = [fmpq(j, s - 1) for j in range(s)]
    factors = [newton / newton(z) for newton, z in zip(newton_polynomials(grid), grid, strict=True)]

    @cache
    def weight(barycentric: tuple[int, ...]) -> sympy.Rational:
        return to_sympy(simplex_integral([factors[k] for k in barycentric], d))

    return tuple(weight(tuple(sorted((*a, s - 1 - sum(a))))) for a in multi_indices(s, d))

"""What interpolation leaves of each monomial on the reference cell. It is the same in all cells.

v is the cell's own coordinates u, less those of its centre. On the cube, the polynomials here are
in v and in xi - 1/2. On the simplex they are in u.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from flint import arb, arb_mat, fmpq, fmpq_mat, fmpq_mpoly

from refquad import limits
from refquad.exact.element import element_of
from refquad.exact.indices import multi_indices, node_count
from refquad.exact.points import PointSet
from refquad.exact.rationals import Array, polynomial_variables, stacked
from refquad.exact.vandermonde import inverse_vandermonde
from refquad.rigorous.polynomial_ranges import (
    bernstein_coefficients,
    coefficient_matrix,
    polynomial_range,
    simplex_coefficients,
)

_EXTRA_DEGREES = 4
_MOST_MONOMIALS = 130
_BERNSTEIN_PER_CELL = 150
_BERNSTEIN_PER_SIMPLEX = 300
_HALF = fmpq(1, 2)


# The extents, Bernstein coefficients and covariances of the e_a, and the Lagrange basis's sizes.
_Measures: TypeAlias = tuple[arb_mat, arb_mat | None, arb_mat, list[arb]]


@dataclass(frozen=True)
class Templates:
    """Bounds on e_a = v^a - P v^a for s <= |a| < order, over the cell and over all shifts."""

    order: int
    # Values along these lines through the centre give a homogeneous polynomial's coefficients:
    # for degree k, through the first columns of `from_lines[k]`.
    directions: list[list[arb]]
    from_lines: dict[int, arb_mat]
    extents: arb_mat  # one row for each e_a: its range, and its mean
    bernstein: arb_mat | None  # its Bernstein coefficients, where they are few
    covariances: arb_mat
    lebesgue: arb  # |P e| <= this, for |e| <= 1
    remainder_gain: arb  # |P e| <= this, for |e| <= t^order on the cell shrunk by t


def check_template_size(point_set: PointSet, shifted: bool) -> None:
    limits.CERTIFIED_NODES.check(point_set.n0)
    if shifted:  # the Lagrange basis is then a polynomial in the shift too
        limits.SYMBOLIC_TERMS.check(point_set.n0 * node_count(point_set.s, 2 * point_set.d))


@lru_cache(maxsize=16)
def templates_of(point_set: PointSet, shifted: bool) -> Templates:
    s, d, element = point_set.s, point_set.d, element_of(point_set)
    orders = range(s, s + _EXTRA_DEGREES + 1)
    order = max(k for k in orders if node_count(k, d) - point_set.n0 <= _MOST_MONOMIALS)
    is_cube = point_set.cell == "cube"
    centre = _HALF if is_cube else fmpq(1, d + 1)
    variables = stacked(polynomial_variables(2 * d if shifted else d))
    v = variables[:d] if is_cube else variables - centre
    shift = variables[d:] + _HALF if shifted else None
    lagrange = element.node_weights(element.basis(v + centre, shift))
    nodes = element.nodes_at(shift) - centre

    # By degree, so that the lines for each degree are the first ones.
    slopes = sorted(multi_indices(order, d - 1), key=sum) if order > s else []
    lines = [tuple(fmpq((a + 1) // 2 * (-1) ** a, 4) for a in slope) for slope in slopes]
    powers = [(k - sum(a), *a) for k in range(s, order) for a in multi_indices(k + 1, d - 1)]
    errors = [
        _monomial(v, a) - np.dot(lagrange, stacked([_monomial(node, a) for node in nodes.T]))
        for a in powers
    ]
    extents, bernstein, covariances, sizes = (
        _on_cube(errors, lagrange, [order - 1] * len(variables), d)
        if is_cube
        else _on_simplex(errors, lagrange, d)
    )
    reaches = [2 * max(map(abs, node)) if is_cube and not shifted else 1 for node in nodes.T]
    return Templates(
        order,
        [list(map(arb, (1, *line))) for line in lines],
        {k: _from_lines(lines, k, d) for k in range(s, order)},
        extents,
        bernstein,
        covariances,
        sum(sizes),
        sum(size * reach**order for size, reach in zip(sizes, reaches, strict=True)),
    )


def _on_cube(errors: list[fmpq_mpoly], lagrange: Array, degrees: list[int], d: int) -> _Measures:
    means, is_shifted = [_mean(error, d) for error in errors], len(degrees) > d
    return (
        arb_mat([list(map(polynomial_range, pair)) for pair in zip(errors, means, strict=True)]),
        _bernstein_rows(errors, degrees),
        _shifted_covariances(errors, means, d) if is_shifted else _covariances(errors, means),
        [polynomial_range(polynomial).abs_upper() for polynomial in lagrange],
    )


def _on_simplex(errors: list[fmpq_mpoly], lagrange: Array, d: int) -> _Measures:
    sizes = [
        arb(max(map(abs, row)))
        for row in simplex_coefficients(list(lagrange), _BERNSTEIN_PER_SIMPLEX).tolist()
    ]
    if not errors:
        return arb_mat(0, 0), None, arb_mat(0, 0), sizes
    rows = simplex_coefficients(errors, _BERNSTEIN_PER_SIMPLEX).tolist()
    means = [sum(row) / len(row) for row in rows]  # all Bernstein polynomials have the same mean
    extents = [[arb(min(row)).union(arb(max(row))), x] for row, x in zip(rows, means, strict=True)]
    support, centred = coefficient_matrix([e - x for e, x in zip(errors, means, strict=True)])
    # Dirichlet's integral: the mean of u^a is d! a_1! .. a_d! / (d + |a|)!.
    exponents = np.array(support)[:, None] + np.array(support)
    degrees = exponents.sum(axis=-1)
    factorials = stacked([fmpq(math.factorial(k)) for k in range(d + degrees.max() + 1)])
    gram = factorials[exponents].prod(axis=-1) * factorials[d] / factorials[d + degrees]
    covariances = centred * fmpq_mat(gram.tolist()) * centred.transpose()
    return arb_mat(extents), arb_mat(rows), arb_mat(covariances), sizes


def _monomial(point: Array, powers: tuple[int, ...]) -> fmpq | fmpq_mpoly:
    return math.prod(x**power for x, power in zip(point, powers, strict=True))


def _from_lines(lines: list[tuple[fmpq, ...]], degree: int, d: int) -> arb_mat:
    """On the lines (1, z), a homogeneous polynomial is an ordinary one in z: interpolate it."""
    if d == 1:
        return arb_mat([[1]])
    points = lines[: node_count(degree + 1, d - 1)]
    return arb_mat(inverse_vandermonde(points, degree + 1, fmpq(0)))


def _mean(polynomial: fmpq_mpoly, d: int) -> fmpq_mpoly:
    for axis in range(d):
        antiderivative = polynomial.integral(axis)
        polynomial = antiderivative.subs({axis: _HALF}) - antiderivative.subs({axis: -_HALF})
    return polynomial


def _bernstein_rows(errors: list[fmpq_mpoly], degrees: list[int]) -> arb_mat | None:
    if not errors or math.prod(k + 1 for k in degrees) > _BERNSTEIN_PER_CELL:
        return None
    return arb_mat([list(bernstein_coefficients(e, degrees, _BERNSTEIN_PER_CELL)) for e in errors])


def _covariances(errors: list[fmpq_mpoly], means: list[fmpq_mpoly]) -> arb_mat:
    if not errors:
        return arb_mat(0, 0)
    support, coefficients = coefficient_matrix([e - x for e, x in zip(errors, means, strict=True)])
    moments = [fmpq(1 - k % 2, 2**k * (k + 1)) for k in range(2 * max(map(max, support)) + 1)]
    exponents = np.array(support)
    gram = stacked(moments)[exponents[:, None] + exponents].prod(axis=-1)
    return arb_mat(coefficients * fmpq_mat(gram.tolist()) * coefficients.transpose())


def _shifted_covariances(errors: list[fmpq_mpoly], means: list[fmpq_mpoly], d: int) -> arb_mat:
    """By Cauchy-Schwarz, from each error's largest variance over the shifts."""
    variances = (_mean(error**2, d) - mean**2 for error, mean in zip(errors, means, strict=True))
    deviations = [polynomial_range(variance).abs_upper().sqrt() for variance in variances]
    return arb_mat([[a * b * arb(0, 1) for a in deviations] for b in deviations])

"""What interpolation leaves of each monomial on the reference cell. It is the same in all cells.

Polynomials here are in v = u - 1/2, with u the cell's own coordinates, and in xi - 1/2.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from flint import arb, arb_mat, fmpq, fmpq_mat, fmpq_mpoly

from refquad.exact.element import element_of
from refquad.exact.indices import multi_indices, node_count
from refquad.exact.points import PointSet
from refquad.exact.rationals import Array, polynomial_variables, stacked
from refquad.exact.vandermonde import inverse_vandermonde
from refquad.rigorous.polynomial_ranges import bernstein_coefficients, polynomial_range

_EXTRA_DEGREES = 4
_MOST_MONOMIALS = 130
_BERNSTEIN_PER_CELL = 150
_HALF = fmpq(1, 2)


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
    remainder_gain: arb  # |P e| <= this, for |e| <= (2 max |v_i|)^order


@lru_cache(maxsize=16)
def templates_of(point_set: PointSet, shifted: bool) -> Templates:
    s, d, element = point_set.s, point_set.d, element_of(point_set)
    orders = range(s, s + _EXTRA_DEGREES + 1)
    order = max(k for k in orders if node_count(k, d) - point_set.n0 <= _MOST_MONOMIALS)
    variables = stacked(polynomial_variables(2 * d if shifted else d))
    v, shift = variables[:d], variables[d:] + _HALF if shifted else None
    lagrange = element.node_weights(element.basis(v + _HALF, shift))
    nodes = element.nodes_at(shift) - _HALF

    # By degree, so that the lines for each degree are the first ones.
    slopes = sorted(multi_indices(order, d - 1), key=sum) if order > s else []
    lines = [tuple(fmpq((a + 1) // 2 * (-1) ** a, 4) for a in slope) for slope in slopes]
    powers = [(k - sum(a), *a) for k in range(s, order) for a in multi_indices(k + 1, d - 1)]
    errors = [
        _monomial(v, a) - np.dot(lagrange, stacked([_monomial(node, a) for node in nodes.T]))
        for a in powers
    ]
    means = [_mean(error, d) for error in errors]
    sizes = [polynomial_range(polynomial).abs_upper() for polynomial in lagrange]
    reaches = [1 if shifted else 2 * max(map(abs, node)) for node in nodes.T]
    return Templates(
        order,
        [list(map(arb, (1, *line))) for line in lines],
        {k: _from_lines(lines, k, d) for k in range(s, order)},
        arb_mat([list(map(polynomial_range, pair)) for pair in zip(errors, means, strict=True)]),
        _bernstein_rows(errors, [order - 1] * len(variables)),
        _shifted_covariances(errors, means, d) if shifted else _covariances(errors, means),
        sum(sizes),
        sum(size * reach**order for size, reach in zip(sizes, reaches, strict=True)),
    )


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
    centred = [error - mean for error, mean in zip(errors, means, strict=True)]
    support = sorted({tuple(map(int, a)) for error in centred for a in error.monoms()})
    moments = [fmpq(1 - k % 2, 2**k * (k + 1)) for k in range(2 * max(map(max, support)) + 1)]
    exponents = np.array(support)
    gram = stacked(moments)[exponents[:, None] + exponents].prod(axis=-1)
    coefficients = fmpq_mat([[error[a] for a in support] for error in centred])
    return arb_mat(coefficients * fmpq_mat(gram.tolist()) * coefficients.transpose())


def _shifted_covariances(errors: list[fmpq_mpoly], means: list[fmpq_mpoly], d: int) -> arb_mat:
    """By Cauchy-Schwarz, from each error's largest variance over the shifts."""
    variances = (_mean(error**2, d) - mean**2 for error, mean in zip(errors, means, strict=True))
    deviations = [polynomial_range(variance).abs_upper().sqrt() for variance in variances]
    return arb_mat([[a * b * arb(0, 1) for a in deviations] for b in deviations])

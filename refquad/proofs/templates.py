"""What interpolation leaves of each monomial on the reference cell. It is the same in all cells.

On the cube, the polynomials here are in u - 1/2 and in xi - 1/2. On the simplex they are in u.
"""

import math
from functools import lru_cache, partial
from typing import NamedTuple, TypeAlias

import numpy as np
from flint import arb, arb_mat, fmpq, fmpq_mat, fmpq_mpoly

from refquad.exact.element import element_of
from refquad.exact.indices import node_count
from refquad.exact.points import PointSet
from refquad.exact.rationals import Array, polynomial_variables, stacked
from refquad.proofs.bernstein import (
    bernstein_coefficients,
    coefficient_matrix,
    polynomial_range,
    simplex_coefficients,
)
from refquad.proofs.models import exponents
from refquad.rigorous.plans import require

_HALF = fmpq(1, 2)


class Taylor(NamedTuple):
    """The plan of a Taylor model, with the Bernstein coefficients that a range may take."""

    order: int
    jointly: int  # for the sum of all terms, on each cell
    aim: int  # for each term alone
    most: int  # a term that needs more is bounded by its monomials
    averaged: bool = False  # whether to find the covariances on average over the shifts too


class Templates(NamedTuple):
    """Bounds on e_a = v^a - P v^a for s <= |a| < order, over the cell and over all shifts."""

    extents: arb_mat  # one row for each e_a: its range, and its mean
    bernstein: arb_mat | None  # its Bernstein coefficients, where they are few
    covariances: arb_mat
    mean_covariances: arb_mat | None  # for a uniform shift
    lebesgue: arb  # |P e| <= this, for |e| <= 1
    remainder_gain: arb  # |P e| <= this, for |e| <= t^order on the cell shrunk by t


# The first four of those, and the sizes of the Lagrange polynomials.
_Measures: TypeAlias = tuple[arb_mat, arb_mat | None, arb_mat, arb_mat | None, list[arb]]


@lru_cache(maxsize=16)
def templates_of(nodes: PointSet, shifted: bool, plan: Taylor, bits: int) -> Templates:
    """At the working precision, which `bits` names for the cache."""
    require(plan.order >= nodes.s, "a Taylor order of at least s")
    monomials = node_count(plan.order, nodes.d * (1 + plan.averaged))
    require(plan.order <= nodes.s + 8 and monomials <= 2**11, "a moderate Taylor order")
    require(all(1 <= size <= 2**13 for size in plan[1:4]), "a moderate number of coefficients")
    d, element, is_cube = nodes.d, element_of(nodes), nodes.cell == "cube"
    centre = _HALF if is_cube else fmpq(1, d + 1)
    variables = stacked(polynomial_variables(2 * d if shifted else d))
    u = variables[:d] + _HALF if is_cube else variables
    shift = variables[d:] + _HALF if shifted else None
    lagrange = element.node_weights(element.basis(u, shift))
    v, at_nodes = 2 * (u - centre), 2 * (element.nodes_at(shift) - centre).T
    errors = [
        _monomial(v, a) - np.dot(lagrange, stacked([_monomial(node, a) for node in at_nodes]))
        for a in exponents(plan.order, d)[nodes.n0 :]
    ]
    *measures, sizes = (_on_cube if is_cube else _on_simplex)(errors, list(lagrange), plan, d)
    reaches = [max(map(abs, node)) if is_cube and not shifted else 1 for node in at_nodes]
    gain = sum(size * reach**plan.order for size, reach in zip(sizes, reaches, strict=True))
    return Templates._make([*measures, sum(sizes), gain])


def _on_cube(
    errors: list[fmpq_mpoly], lagrange: list[fmpq_mpoly], plan: Taylor, d: int
) -> _Measures:
    span = partial(polynomial_range, aim=plan.aim, most=plan.most)
    sizes = [span(polynomial).abs_upper() for polynomial in lagrange]
    if not errors:
        return arb_mat(0, 2), None, arb_mat(0, 0), None, sizes
    means, degrees = [_mean(e, d) for e in errors], [plan.order - 1] * errors[0].context().nvars()
    extents = arb_mat([[span(e), span(mean)] for e, mean in zip(errors, means, strict=True)])
    centred, rows = [e - mean for e, mean in zip(errors, means, strict=True)], None
    if plan.order ** len(degrees) <= plan.jointly:
        rows = arb_mat([list(bernstein_coefficients(e, degrees, plan.jointly)) for e in errors])
    if len(degrees) == d:
        return extents, rows, _mean_products(centred), None, sizes
    # By Cauchy-Schwarz, from each error's largest variance over the shifts.
    deviations = [span(_mean(e**2, d)).abs_upper().sqrt() for e in centred]
    worst = arb_mat([[a * b * arb(0, 1) for a in deviations] for b in deviations])
    return extents, rows, worst, _mean_products(centred) if plan.averaged else None, sizes


def _on_simplex(
    errors: list[fmpq_mpoly], lagrange: list[fmpq_mpoly], plan: Taylor, d: int
) -> _Measures:
    sizes = [arb(max(map(abs, row))) for row in simplex_coefficients(lagrange, plan.aim).tolist()]
    if not errors:
        return arb_mat(0, 2), None, arb_mat(0, 0), None, sizes
    rows = simplex_coefficients(errors, plan.jointly).tolist()
    means = [sum(row) / len(row) for row in rows]  # all Bernstein polynomials have the same mean
    extents = [[arb(min(row)).union(arb(max(row))), x] for row, x in zip(rows, means, strict=True)]
    support, centred = coefficient_matrix([e - x for e, x in zip(errors, means, strict=True)])
    # Dirichlet's integral: the mean of u^a is d! a_1! .. a_d! / (d + |a|)!.
    powers = np.array(support)[:, None] + np.array(support)
    degrees = powers.sum(axis=-1)
    factorials = stacked([fmpq(math.factorial(k)) for k in range(d + degrees.max() + 1)])
    gram = factorials[powers].prod(axis=-1) * factorials[d] / factorials[d + degrees]
    covariances = centred * fmpq_mat(gram.tolist()) * centred.transpose()
    return arb_mat(extents), arb_mat(rows), arb_mat(covariances), None, sizes


def _monomial(point: Array, powers: tuple[int, ...]) -> fmpq | fmpq_mpoly:
    return math.prod(x**power for x, power in zip(point, powers, strict=True))


def _mean(polynomial: fmpq_mpoly, d: int) -> fmpq_mpoly:
    for axis in range(d):
        antiderivative = polynomial.integral(axis)
        polynomial = antiderivative.subs({axis: _HALF}) - antiderivative.subs({axis: -_HALF})
    return polynomial


def _mean_products(polynomials: list[fmpq_mpoly]) -> arb_mat:
    """The mean of the product of each two, with all their variables uniform on [-1/2, 1/2]."""
    support, coefficients = coefficient_matrix(polynomials)
    powers = np.array(support)[:, None] + np.array(support)
    moments = stacked([fmpq(1, 2**k * (k + 1)) for k in range(powers.max() + 1)])
    gram, is_even = np.zeros(powers.shape[:2], object), ~(powers % 2).any(axis=-1)
    gram[is_even] = moments[powers[is_even]].prod(axis=-1)
    return arb_mat(coefficients * fmpq_mat(gram.tolist()) * coefficients.transpose())

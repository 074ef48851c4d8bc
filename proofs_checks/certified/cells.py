"""One cell, as the library bounds it and as SymPy works it out."""

import math

import sympy
from flint import arb, fmpq

from proofs_checks.helpers import at, average, coordinates, indices, monomial
from refquad.confidence.cells import CellSearch, taylor_plan
from refquad.exact.points import as_point_set
from refquad.integrands.conversion import as_integrand
from refquad.proofs.residuals import Residuals
from refquad.proofs.strata import BoxPatch, SimplexPatch

R = sympy.Rational
_MILLIONTH = R(1, 10**6)


def tree(f, d):
    return as_integrand(f, d).trees()[0]


def in_flint(rows):
    return tuple(
        tuple(x if isinstance(x, fmpq) else fmpq(R(x).p, R(x).q) for x in row) for row in rows
    )


def ends(ball):
    """The ends of a ball, as exact rationals."""
    middle, radius = (
        int(mantissa) * R(2) ** int(exponent)
        for mantissa, exponent in (arb(ball).mid().man_exp(), arb(ball).rad().man_exp())
    )
    return middle - radius, middle + radius


def holds(ball, *values):
    low, high = ends(ball)
    return all(low <= value <= high for value in values)


def is_just_above(bound, value, within=_MILLIONTH):
    """Whether an upper bound, a ball or a double, is valid and wastes at most this share."""
    return bool(value <= ends(bound)[1] <= value + abs(value) * within)


def residuals_of(f, s, d, nodes="grid", cell="cube", shift=False, bits=192):
    point_set = as_point_set(s, d, nodes, cell)
    return Residuals(tree(f, d), point_set, shift, bits, taylor_plan(point_set, shift))


def bounds(f, s, region, nodes="grid", *, shift=False, quick=True, cells=1000, plan=None):
    """On a box, given by its sides, or on a simplex, given by its d + 1 corners.

    Without a plan, the search makes one.
    """
    is_box = len(region) != len(region[0]) + 1
    patch = (BoxPatch if is_box else SimplexPatch)(in_flint(region))
    residuals = residuals_of(f, s, patch.d, nodes, "cube" if is_box else "simplex", shift)
    return residuals.bounds(patch, plan or CellSearch(residuals, cells).plan(patch, quick=quick)[0])


def lagrange_basis(s, nodes):
    x, powers = coordinates(len(nodes[0])), indices(len(nodes[0]), range(s))
    matrix = sympy.Matrix([[monomial(node, a) for a in powers] for node in nodes])
    return list(sympy.Matrix([[monomial(x, a) for a in powers]]) * matrix.inv())


def less_interpolant(f, s, nodes):
    basis = lagrange_basis(s, nodes)
    return sympy.expand(f - sum(at(f, node) * b for node, b in zip(nodes, basis, strict=True)))


def moments(h, d, *, on_simplex=False):
    """The mean and the variance of a polynomial at a uniform point of the reference cell."""
    x, weight = coordinates(d), 1
    if on_simplex:  # each coordinate takes its share of what the earlier ones have left
        left = [math.prod(1 - u for u in x[:k]) for k in range(d)]
        h = at(h, [u * rest for u, rest in zip(x, left, strict=True)])
        weight = math.factorial(d) * math.prod(left)
    mean = average(h * weight, x)
    return mean, average((h - mean) ** 2 * weight, x)

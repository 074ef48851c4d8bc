"""Polynomials on [-1, 1]^d, as coefficients of the monomials in the order of their degrees."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from flint import arb, arb_mat, fmpq, fmpq_mat

from refquad.exact.indices import multi_indices, node_count
from refquad.exact.rationals import Array

Powers = tuple[int, ...]


@lru_cache(maxsize=64)
def exponents(order: int, d: int) -> tuple[Powers, ...]:
    """Those of degree below `order`. A lower order gives a beginning of the same list."""
    every = multi_indices(order, d) if d else [()]
    return tuple(sorted(every, key=lambda powers: (sum(powers), powers)))


def interpolation_matrix(points: Sequence[Sequence[fmpq]], powers: Sequence[Powers]) -> fmpq_mat:
    """From the values at the points to the coefficients of these monomials."""
    rows = [[math.prod(map(pow, point, a), start=fmpq(1)) for a in powers] for point in points]
    return fmpq_mat(rows).inv()


@lru_cache(maxsize=16)
def lines(order: int, d: int) -> tuple[list[tuple[fmpq, ...]], list[fmpq_mat]]:
    """Directions, and for each degree the matrix that recovers a homogeneous polynomial.

    It takes the values at as many of the first directions as there are coefficients.
    """
    directions = [
        (*(fmpq((k + 1) // 2 * (-1) ** k, 4) for k in slope), fmpq(1))
        for slope in exponents(order, d - 1)
    ]
    by_degree = ([a for a in exponents(order, d) if sum(a) == k] for k in range(order))
    return directions, [interpolation_matrix(directions[: len(a)], a) for a in by_degree]


def substitution(order: int, centres: Sequence[arb], scales: Sequence[arb]) -> arb_mat:
    """From the coefficients of p(v) to those of p(centres + scales v), axis by axis."""
    d = len(centres)
    tables = [_binomial_table(order, *pair) for pair in zip(centres, scales, strict=True)]
    matrix = arb_mat(node_count(order, d), node_count(order, d))
    for row, column, pairs in _divisors(order, d):
        matrix[row, column] = math.prod(tables[axis][a][b] for axis, a, b in pairs)
    return matrix


def _binomial_table(order: int, centre: arb, scale: arb) -> list[list[arb]]:
    """The coefficients of (centre + scale v)^a for each a."""
    rows, zero = [[arb(1)]], arb(0)
    for _ in range(order - 1):
        pairs = zip([*rows[-1], zero], [zero, *rows[-1]], strict=True)
        rows.append([centre * same + scale * lower for same, lower in pairs])
    return rows


@lru_cache(maxsize=16)
def _divisors(order: int, d: int) -> list[tuple[int, int, list[tuple[int, int, int]]]]:
    return [
        (row, column, [(axis, a[axis], b[axis]) for axis in range(d) if a[axis]])
        for column, a in enumerate(exponents(order, d))
        for row, b in enumerate(exponents(order, d))
        if all(map(int.__le__, b, a))
    ]


def moments(powers: Array) -> Array:
    """The means of monomials, whose exponents run along the last axis, in doubles."""
    return np.asarray(np.where(powers % 2, 0.0, 1 / (np.abs(powers) + 1.0)).prod(axis=-1))


@lru_cache(maxsize=16)
def products(order: int, d: int, axis: int | None = None) -> Array:
    """The means of the products of two monomials, or of their derivatives along an axis."""
    powers = np.array(exponents(order, d))
    sums = powers[:, None] + powers
    if axis is None:
        return moments(sums)
    sums[..., axis] -= 2
    return np.asarray(np.outer(powers[:, axis], powers[:, axis]) * moments(sums))


@lru_cache(maxsize=64)
def slice_means(order: int, slices: int) -> Array:
    """The mean of v^a on each of the equal slices of [-1, 1], of shape (order, slices).

    No entry exceeds 1, and none is off by more than 3 order EPSILON.
    """
    cuts = np.arange(-slices, slices + 1, 2) / slices
    sums, power = np.ones((order, slices)), np.ones(slices)
    for a in range(1, order):  # (r^(a+1) - l^(a+1)) / (r - l), without the cancellation
        power = power * cuts[:-1]
        sums[a] = sums[a - 1] * cuts[1:] + power
    return np.asarray(sums / np.arange(1, order + 1)[:, None])

"""The range of a polynomial on [-1/2, 1/2]^n, or on the unit simplex.

On the simplex, and on each box of a grid, its values lie between its least and greatest Bernstein
coefficient.
"""

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from flint import arb, fmpq, fmpq_mat, fmpq_mpoly

from refquad.exact.indices import multi_indices, node_count
from refquad.exact.rationals import Array, along_axes


def polynomial_range(polynomial: fmpq_mpoly, aim: int, most: int) -> arb:
    """A ball that holds all its values: from about `aim` coefficients, or past `most` from none."""
    degrees = [max(int(k), 0) for k in polynomial.degrees()]
    if polynomial.is_constant() or math.prod(k + 1 for k in degrees) > most:
        return sum((factor * _monomial_range(a) for a, factor in polynomial.terms()), arb(0))
    coefficients = bernstein_coefficients(polynomial, degrees, aim)
    return arb(coefficients.min()).union(arb(coefficients.max()))


def bernstein_coefficients(polynomial: fmpq_mpoly, degrees: Sequence[int], aim: int) -> Array:
    """For these degrees, not all 0, on the finest grid that gives at most about `aim` of them."""
    axes = [axis for axis, k in enumerate(degrees) if k]
    tensor = np.full([degrees[axis] + 1 for axis in axes], fmpq(0), object)
    for powers, factor in polynomial.terms():
        tensor[tuple(int(powers[axis]) for axis in axes)] = factor
    parts = max(int((aim / tensor.size) ** (1 / len(axes))), 1)
    return along_axes([_to_bernstein(degrees[axis], parts) for axis in axes], tensor).ravel()


def simplex_coefficients(polynomials: Sequence[fmpq_mpoly], aim: int) -> fmpq_mat:
    """A row of Bernstein coefficients on the unit simplex for each polynomial.

    The degree n is raised, which narrows them, while that gives at most `aim` of them. At the index
    j, the coefficient of u^a is the product of the j_i!/(j_i - a_i)!, divided by n!/(n - |a|)!.
    """
    d = polynomials[0].context().nvars()
    support, coefficients = coefficient_matrix(polynomials)
    n = max(map(sum, support))
    while node_count(n + 2, d) <= aim:
        n += 1
    indices = list(multi_indices(n + 1, d))
    rows = []
    for a in support:
        powers, divisor = [(i, k) for i, k in enumerate(a) if k], math.perm(n, sum(a))
        rows.append(
            [fmpq(math.prod(math.perm(j[i], k) for i, k in powers), divisor) for j in indices]
        )
    return coefficients * fmpq_mat(rows)


def coefficient_matrix(polynomials: Sequence[fmpq_mpoly]) -> tuple[list[tuple[int, ...]], fmpq_mat]:
    """The exponents that occur, and a row of their coefficients for each polynomial."""
    terms = [{tuple(map(int, a)): factor for a, factor in p.terms()} for p in polynomials]
    support = sorted(set().union(*terms))
    return support, fmpq_mat([[row.get(a, 0) for a in support] for row in terms])


def _monomial_range(powers: Sequence[int]) -> arb:
    unit = arb(0, 1) if any(k % 2 for k in powers) else arb(0.5, 0.5) if any(powers) else arb(1)
    return unit / 2 ** int(sum(powers))


@lru_cache(maxsize=256)
def _to_bernstein(degree: int, parts: int) -> fmpq_mat:
    """Column k holds the Bernstein coefficients of v^k on each part of [-1/2, 1/2]."""

    def blossom(k: int, j: int, a: fmpq, b: fmpq) -> fmpq:
        """The mean of all products of k out of j copies of b and degree - j copies of a."""
        ways = (math.comb(j, i) * math.comb(degree - j, k - i) for i in range(k + 1))
        return sum(w * b**i * a ** (k - i) for i, w in enumerate(ways)) / math.comb(degree, k)

    ends = [fmpq(2 * i - parts, 2 * parts) for i in range(parts + 1)]
    places = itertools.product(itertools.pairwise(ends), range(degree + 1))
    return fmpq_mat([[blossom(k, j, a, b) for k in range(degree + 1)] for (a, b), j in places])

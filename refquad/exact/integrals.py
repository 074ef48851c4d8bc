"""Exact integrals of polynomials over the unit simplex, and the Newton polynomials."""

import math
from collections.abc import Iterable, Sequence

from flint import fmpq, fmpq_poly

from refquad.exact.rationals import Numeric


def simplex_integral(factors: Iterable[fmpq_poly], d: int) -> fmpq:
    """The integral over the unit simplex of a product, one factor per barycentric coordinate."""
    return simplex_section(factors, d)(1)


def simplex_section(factors: Iterable[fmpq_poly], d: int) -> fmpq_poly:
    """The same over the unit simplex scaled by t, as a polynomial in t.

    A monomial integrates to t^(|a| + d) a!/(|a| + d)!. The numerator splits by coordinate and the
    rest sees only the total degree, so one product of polynomials does the whole sum.
    """
    by_degree = fmpq_poly([1])
    for factor in factors:
        by_degree *= fmpq_poly([c * math.factorial(j) for j, c in enumerate(factor.coeffs())])
    terms = [c / math.factorial(k + d) for k, c in enumerate(by_degree.coeffs())]
    return fmpq_poly(terms).left_shift(d)


def newton_polynomials(knots: Sequence[fmpq]) -> list[fmpq_poly]:
    """1, (x - z_0), (x - z_0)(x - z_1), ..: one for each knot."""
    polynomials = [fmpq_poly([1])]
    for knot in knots[:-1]:
        polynomials.append(polynomials[-1] * fmpq_poly([-knot, 1]))
    return polynomials


def newton_means(knots: Sequence[Numeric], centre: Numeric, width: int) -> list[Numeric]:
    """The means of the Newton polynomials over an interval, in the arithmetic of the arguments.

    The polynomials are expanded about the interval's centre, where doubles lose least.
    """
    zero = centre * 0
    coefficients = [zero + 1]
    means = [zero + 1]
    for knot in knots[:-1]:
        offset = centre - knot
        pairs = zip([*coefficients, zero], [zero, *coefficients], strict=True)
        coefficients = [same * offset + lower * width / 2 for same, lower in pairs]
        means.append(sum(c / (k + 1) for k, c in enumerate(coefficients) if k % 2 == 0))
    return means

"""Sections 2, 3 and the shifts of docs/mathematics/error-law.md: from f to steps on a lattice.

Each bound must hold, and the case must nearly attain it, or a fault could pass.
"""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
import sympy
from flint import fmpq

from refquad.confidence.law.lattice import Summation
from refquad.confidence.law.monomials import exponents
from refquad.confidence.law.patches import Patches, Sampling, cut_into_patches
from refquad.confidence.law.residual import Residuals
from refquad.confidence.law.steps import steps_of
from refquad.exact.points import as_point_set
from refquad.integrands.conversion import as_integrand
from refquad.rigorous.balls import midpoint_rational, working_precision

R, V = sympy.Rational, sympy.Symbol("v")
UNIT = (fmpq(0), fmpq(1))
FINE = Summation(unit=1e-9, longest=2**14, negligible=0)


def _residuals(f, s, d, order):
    return Residuals(as_integrand(f, d).trees()[0], as_point_set(s, d, "grid"), order)


def _whole_cell(f, s, order, shifts=None):
    """The one patch of [0, 1], as CV sees it: no constant drops out."""
    sampling = Sampling([(UNIT,)], False, 1, fmpq(1))
    with working_precision(192, series_terms=order + 1):
        return cut_into_patches(_residuals(f, s, 1, order), sampling, shifts, 0, 0)


def _value(patches, x):
    return sum(Fraction(c) * (2 * x - 1) ** a for a, c in enumerate(patches.coefficients[0]))


def _patches(polynomials, shares=(1,), distance=0.0):
    """One stratum, with polynomials in v that are given by their coefficients."""
    count, coefficients = len(shares), np.array(polynomials, float)
    distances = np.full(count, distance)
    return Patches(
        coefficients.shape[1], 1, np.zeros(count, int), np.array(shares, float), coefficients,
        distances, distances,
    )  # fmt: skip


def test_lagranges_remainder_is_attained_at_the_corner_of_a_patch():
    """The cell is [0, 1/2] x [1/2, 1], and g is the plane through three of its corners."""
    order, half = 4, fmpq(1, 2)
    cell, part = ((fmpq(0), half), (half, fmpq(1))), ((half, fmpq(1)), (fmpq(1, 4), half))
    with working_precision(192, series_terms=order + 1):
        residuals = _residuals("(x + 3y)^4", 2, 2, order)
        balls, remainder = residuals.model(cell, part, residuals.interpolant(cell, None))

    def f(u, w):  # in the cell's coordinates
        return (u * half + 3 * (1 + w) * half) ** 4

    def miss(point):
        u, w = (a + (b - a) * (1 + v) * half for v, (a, b) in zip(point, part, strict=True))
        g = f(0, 0) * (1 - u - w) + f(1, 0) * u + f(0, 1) * w
        terms = zip(map(midpoint_rational, balls), exponents(order, 2), strict=True)
        return abs(f(u, w) - g - sum(c * math.prod(map(pow, point, a)) for c, a in terms))

    worst = max(map(miss, itertools.product([fmpq(i, 2) for i in range(-2, 3)], repeat=2)))
    bound = midpoint_rational(remainder) + sum(midpoint_rational(c.rad()) for c in balls)
    assert bound * fmpq(999, 1000) < worst <= bound


def test_on_a_jump_the_patch_takes_half_the_range():
    patches = _whole_cell("x < 1/3", 1, 3)  # g is f(1/2) = 0
    worst = max(abs((x < Fraction(1, 3)) - _value(patches, x)) for x in (0, 1))
    assert 0.999 * patches.distances[0] < worst <= patches.distances[0]


@pytest.mark.parametrize("low", [Fraction(0), Fraction(99, 100)])
def test_one_patch_holds_for_a_whole_box_of_shifts(low):
    """The line through x^2 at a and b leaves (x - a)(x - b). The balls overstate its change."""
    ends = (low, low + Fraction(1, 100))
    box = (tuple(fmpq(end.numerator, end.denominator) for end in ends),)
    patches = _whole_cell("x^2", 2, 3, box)
    worst = max(
        abs((x - xi / 2) * (x - (1 + xi) / 2) - _value(patches, x)) for xi in ends for x in (0, 1)
    )
    assert 0.7 * patches.distances[0] < worst <= patches.distances[0]


def _misfits(coefficients, steps):
    """For a rising polynomial on equal boxes: the largest |D|, and the mean of D^2."""
    (law,), p = steps.laws, sum(R(c) * V**a for a, c in enumerate(coefficients))
    values = list(map(R, law.values[law.masses > 0]))
    cuts = [R(2 * i, len(values)) - 1 for i in range(len(values) + 1)]
    boxes = list(zip(values, itertools.pairwise(cuts), strict=True))
    largest = max(abs(p.subs(V, end) - q) for q, ends in boxes for end in ends)
    squares = [(sympy.Poly((p - q) ** 2, V).integrate(), ends) for q, ends in boxes]
    return largest, sum(square(b) - square(a) for square, (a, b) in squares) / 2


@pytest.mark.parametrize("boxes", [1, 5])
def test_a_line_attains_the_largest_misfit(boxes):
    steps = steps_of(_patches([[0.25, 1]]), 1, boxes, FINE)
    largest, mean_square = _misfits([0.25, 1], steps)
    assert R(0.999 * steps.misfits[0]) < largest <= R(steps.misfits[0])
    assert R(0.9 * steps.mean_misfits[0]) ** 2 < mean_square <= R(steps.mean_misfits[0]) ** 2


def test_a_cubic_near_the_sine_nearly_attains_poincares_bound():
    coefficients = [0, 3, 0, -1]
    steps = steps_of(_patches([coefficients]), 1, 1, FINE)
    bound = R(steps.mean_misfits[0]) ** 2
    assert R(998, 1000) * bound < _misfits(coefficients, steps)[1] <= bound


def test_a_constant_between_two_lattice_points_misses_by_half_the_spacing():
    constant = 0.75 + 2**-14  # its lattice has the spacing 1/2
    steps = steps_of(_patches([[constant]]), 1, 1, Summation(1e-9, 0.25, 0))
    largest, _ = _misfits([constant], steps)
    assert R(0.999 * steps.misfits[0]) < largest <= R(steps.mean_misfits[0])


@pytest.mark.parametrize("sign", [-1, 1])
def test_the_largest_error_allows_for_the_unknown_mean(sign):
    """R is p + rho on a rare patch and p - rho on the other, so rho counts twice."""
    rare, rho = Fraction(1, 1024), Fraction(1, 2)
    patches = _patches([[sign], [0]], (rare, 1 - rare), float(rho))
    reach = steps_of(patches, 1, 1, FINE).reaches[sign > 0]
    mean = rare * (1 + rho) - (1 - rare) * rho
    assert 0.999 * reach < 1 + rho - mean <= reach

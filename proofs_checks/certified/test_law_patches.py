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

from proofs_checks.certified.cells import tree
from proofs_checks.statements import EXACT, checks
from refquad.exact.points import as_point_set
from refquad.exact.rationals import to_fmpq
from refquad.proofs.law.patches import ErrorSum, Patches, PatchModels, Polynomial
from refquad.proofs.law.steps import steps_of
from refquad.proofs.models import Models, exponents
from refquad.proofs.strata import BoxPatch

R, V = sympy.Rational, sympy.Symbol("v")
UNIT = (fmpq(0), fmpq(1))
FINE = [-17]  # the scale of a lattice


def _whole_cell(f, s, order, shifts=None):
    """The one patch of [0, 1], as CV sees it: no constant drops out."""
    error = ErrorSum(tree(f, 1), (UNIT,), 1, as_point_set(s, 1, "grid"), False, 1, False)
    return PatchModels(error, order, 192).patches([()], shifts)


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


@checks("Error law", by=EXACT)
def test_lagranges_remainder_is_attained_at_the_corner_of_a_patch():
    """The cell is [0, 1/2] x [1/2, 1], and g is the plane through three of its corners."""
    order, half = 4, fmpq(1, 2)
    part, nodes = ((half, fmpq(1)), (fmpq(1, 4), half)), as_point_set(2, 2, "grid")
    error = ErrorSum(tree("(x + 3y)^4", 2), (UNIT, UNIT), 2, nodes, False, 1, False)
    models = PatchModels(error, order, 192)
    patches = models.together([models.polynomial(1, part, None)])

    def f(u, w):  # in the cell's coordinates
        return (u * half + 3 * (1 + w) * half) ** 4

    def miss(point):
        u, w = (a + (b - a) * (1 + v) * half for v, (a, b) in zip(point, part, strict=True))
        g = f(0, 0) * (1 - u - w) + f(1, 0) * u + f(0, 1) * w
        terms = zip(map(to_fmpq, patches.coefficients[0]), exponents(order, 2), strict=True)
        return abs(f(u, w) - g - sum(c * math.prod(map(pow, point, a)) for c, a in terms))

    worst = max(map(miss, itertools.product([fmpq(i, 2) for i in range(-2, 3)], repeat=2)))
    bound = to_fmpq(patches.distances[0])
    assert bound * fmpq(999, 1000) < worst <= bound


@checks("Error law", by=EXACT)
def test_on_a_jump_the_patch_takes_half_the_range():
    patches = _whole_cell("x < 1/3", 1, 3)  # g is f(1/2) = 0
    worst = max(abs((x < Fraction(1, 3)) - _value(patches, x)) for x in (0, 1))
    assert 0.999 * patches.distances[0] < worst <= patches.distances[0]


@checks("Error law", by=EXACT)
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


@checks("Error law", by=EXACT)
@pytest.mark.parametrize("boxes", [1, 5])
def test_a_line_attains_the_largest_misfit(boxes):
    steps = steps_of(_patches([[0.25, 1]]), [(boxes,)], FINE)
    largest, mean_square = _misfits([0.25, 1], steps)
    assert R(0.999 * steps.misfits[0]) < largest <= R(steps.misfits[0])
    assert R(0.9 * steps.mean_misfits[0]) ** 2 < mean_square <= R(steps.mean_misfits[0]) ** 2


@checks("Error law", by=EXACT)
def test_a_cubic_near_the_sine_nearly_attains_poincares_bound():
    coefficients = [0, 3, 0, -1]
    steps = steps_of(_patches([coefficients]), [(1,)], FINE)
    bound = R(steps.mean_misfits[0]) ** 2
    assert R(998, 1000) * bound < _misfits(coefficients, steps)[1] <= bound


@checks("Error law", by=EXACT)
def test_a_constant_between_two_lattice_points_misses_by_half_the_spacing():
    constant = 0.75 + 2**-14  # its lattice has the spacing 1/2
    steps = steps_of(_patches([[constant]]), [(1,)], [-1])
    largest, _ = _misfits([constant], steps)
    assert R(0.999 * steps.misfits[0]) < largest <= R(steps.mean_misfits[0])


@checks("Error law", by=EXACT)
@pytest.mark.parametrize("sign", [-1, 1])
def test_the_largest_error_allows_for_the_unknown_mean(sign):
    """R is p + rho on a rare patch and p - rho on the other, so rho counts twice."""
    rare, rho = Fraction(1, 1024), Fraction(1, 2)
    patches = _patches([[sign], [0]], (rare, 1 - rare), float(rho))
    reach = steps_of(patches, [(1,)] * 2, FINE).reaches[0, int(sign > 0)]
    mean = rare * (1 + rho) - (1 - rare) * rho
    assert 0.999 * reach < 1 + rho - mean <= reach


@checks("Error law", by=EXACT)
@pytest.mark.parametrize("d", [2, 3])
def test_the_mean_square_misfits_of_the_axes_add_up(d):
    """On one box the step is 0. The mean of (3v - v^3)^2 on [-1, 1] is 3 - 6/5 + 1/7."""
    cubic, none = {1: 3.0, 3: -1.0}, np.zeros(1)
    row = [cubic.get(sum(a), 0) if max(a) == sum(a) else 0 for a in exponents(4, d)]
    patches = Patches(4, d, np.zeros(1, int), np.ones(1), np.array([row]), none, none)
    (bound,) = steps_of(patches, [(1,) * d], [-15]).mean_misfits
    assert 0.998 * bound**2 < d * Fraction(68, 35) <= bound**2


@checks("Error law", by=EXACT)
def test_a_smooth_real_part_does_not_stand_in_for_a_function_that_is_not_real():
    assert Models(tree("x + I x", 1), 192).by_taylor(BoxPatch((UNIT,)), 3) is None


@checks("Error law", by=EXACT)
def test_the_doubles_of_the_coefficients_count_in_the_distance():
    """x^2 / 3 is its own Taylor polynomial, so only their rounding is left."""
    patches = _whole_cell("x^2/3", 1, 3)
    worst = max(abs(Fraction(x * x, 3) - Fraction(1, 12) - _value(patches, x)) for x in (0, 1))
    assert patches.distances[0] / 5 < worst <= patches.mean_distances[0] <= patches.distances[0]


@checks("Error law", by=EXACT)
def test_centring_moves_each_stratum_by_one_constant_and_counts_its_rounding():
    patches = _patches([[1.0], [2.0**-60]], (0.25, 0.75))
    moved = patches.centred()
    first, second = (
        Fraction(a[0]) - Fraction(b[0]) for a, b in zip(patches[4], moved[4], strict=True)
    )
    assert first == Fraction(1, 4)
    assert 0 < second - first <= moved.distances[1] < 1e-16


@checks("Error law", by=EXACT)
def test_the_distance_counts_in_the_misfit_and_its_mean_square_in_the_mean_misfit():
    steps = steps_of(
        _patches([[0]], distance=1.0)._replace(mean_distances=np.array([0.25])), [(1,)], FINE
    )
    assert 1 <= steps.misfits[0] < 1.001
    assert 0.25 <= steps.mean_misfits[0] < 0.251


@checks("Error law", by=EXACT)
def test_a_node_that_crosses_a_jump_within_the_box_of_shifts():
    """On [1/2, 1], f is 0. g is 0 for the larger shifts, and 1.4 - 2x for the least."""
    error = ErrorSum(tree("x < 1/4", 1), (UNIT,), 1, as_point_set(2, 1, "grid"), False, 1, False)
    models, shifts = PatchModels(error, 3, 192), ((fmpq(2, 5), fmpq(3, 5)),)
    patches = models.together([models.polynomial(0, ((fmpq(1, 2), fmpq(1)),), shifts)])
    p = sum(R(c) * V**a for a, c in enumerate(patches.coefficients[0]))
    misses = [p, p + R(7, 5) - (V + 3) / 2]
    worst = max(abs(miss.subs(V, v)) for miss in misses for v in (-1, 1))
    mean_square = max(sympy.integrate(miss**2, (V, -1, 1)) / 2 for miss in misses)
    assert patches.distances[0] / 4 < worst <= patches.distances[0]
    assert mean_square <= R(patches.mean_distances[0]) ** 2


@checks("Error law", by=EXACT)
def test_the_radii_of_the_coefficients_count_with_the_norms_of_their_monomials():
    """If only the slope is unknown, both the distance and its mean square are attained."""
    error = ErrorSum(tree("x", 1), (UNIT,), 1, as_point_set(1, 1, "grid"), False, 1, False)
    patches = PatchModels(error, 2, 192).together(
        [Polynomial(0, 1.0, np.zeros(2), np.array([0, 3.0]), 0.0)]
    )
    assert 3 <= patches.distances[0] < 3.001
    assert 3 <= Fraction(patches.mean_distances[0]) ** 2 < 3.001

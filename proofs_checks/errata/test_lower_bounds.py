"""The errata of Section 3, each as a pair: the printed form fails, the corrected form holds."""

import itertools
import math

import numpy as np
import pytest
import sympy

import refquad as rq
from proofs_checks.helpers import at, plausible_counts
from proofs_checks.signs import ascending, is_nonnegative
from proofs_checks.statements import EXACT, STATISTICAL, SYMBOLIC, checks
from refquad import theory

R, pi = sympy.Rational, sympy.pi
HALF = R(1, 2)


def ball_volume(d):
    return pi ** R(d, 2) / sympy.gamma(R(d, 2) + 1)


def _norm_of_psi0(sigma=1, quadrants=4):
    """The W_1^1 norm of psi_0(x / sigma) in the plane, by polar coordinates."""
    r, angle = sympy.symbols("r angle", positive=True)
    density = 1 - (r / sigma) ** 2 + 2 * r / sigma**2 * (sympy.cos(angle) + sympy.sin(angle))
    return sympy.expand(quadrants * sympy.integrate(density * r, (r, 0, sigma), (angle, 0, pi / 2)))


@checks("E5", by=EXACT)
def test_e5_printed_c0_fails():
    over_the_cube = _norm_of_psi0(quadrants=1)
    assert over_the_cube == pi / 8 + R(4, 3)
    assert sympy.simplify(_norm_of_psi0() / over_the_cube) == 4


@checks("E5", by=EXACT)
def test_e5_corrected_c0_holds():
    bump = theory.Bump(1, 2, 1, 1, (0, 0))
    assert bump.c0 == _norm_of_psi0() == pi / 2 + R(16, 3)
    assert sympy.simplify(bump.height * _norm_of_psi0()) == bump.norm() == 1


def _norm_of_26(sigma):
    return _norm_of_psi0(sigma) / (sigma * _norm_of_psi0())


@checks("E6", by=EXACT)
def test_e6_printed_range_of_sigma_fails():
    assert ascending(R("1.22745"), _norm_of_26(2), R("1.22755"))
    with pytest.raises(rq.RefquadError, match="at most 1"):
        theory.Bump(1, 2, 1, 2, (0, 0))


@checks("E6", by=SYMBOLIC)
def test_e6_corrected_range_of_sigma_holds():
    sigma = 1 / (1 + sympy.Symbol("t", nonnegative=True))  # all of (0, 1]
    assert is_nonnegative((1 - _norm_of_26(sigma)).subs(pi, sympy.Symbol("pi", positive=True)))
    assert sympy.simplify(theory.Bump(1, 2, 1, HALF, (0, 0)).norm() - _norm_of_26(HALF)) == 0


E7_NODES, E7_WEIGHTS = [(R(9, 20), HALF), (R(11, 20), HALF), (0, HALF)], [1, -1, HALF]


def _most_in_one_ball(extreme, r0):
    """The largest Y_j for t0 = 1 and rho = r0/3. All nodes lie on one line of the torus."""

    def distance(x, y):
        return min(abs(x - y), 1 - abs(x - y))

    places = [x for x, _ in E7_NODES]
    heavy = [x for x, weight in zip(places, E7_WEIGHTS, strict=True) if abs(weight) >= 1]
    chosen = [x for x in heavy if extreme(distance(x, y) for y in places if y != x) >= r0]
    return max(sum(1 for x in chosen if distance(x, R(k, 40)) < r0 / 3) for k in range(40))


@checks("E7", by=EXACT)
def test_e7_printed_supremum_fails():
    assert _most_in_one_ball(max, R(3, 8)) == 2


@checks("E7", by=EXACT)
def test_e7_corrected_minimum_holds():
    assert [_most_in_one_ball(min, r0) for r0 in (R(3, 8), R(1, 10))] == [0, 1]
    bump = theory.linear_witness(1, 2, 1, [(1, E7_NODES, E7_WEIGHTS)], "9/10").bump
    assert sum(at(sympy.sympify(bump), node) != 0 for node in E7_NODES) == 1


E8_NODES = [(0, HALF), (1, HALF)]


@checks("E8", by=EXACT)
def test_e8_printed_periodised_bumps_fail():
    for sigma, center in itertools.product((HALF, R(1, 8)), (0, R(1, 16), R(15, 16))):
        copies = [theory.Bump(1, 2, 1, sigma, (center + k, HALF)) for k in (-1, 0, 1)]
        left, right = (sum(at(sympy.sympify(f), node) for f in copies) for node in E8_NODES)
        assert left == right != 0


@checks("E8", by=EXACT)
def test_e8_corrected_plain_bumps_hold():
    """The rule also has a pair of equal nodes whose large weights cancel."""
    nodes, weights = [(HALF, HALF)] * 2 + E8_NODES, [9, -9, 1, -1]
    witness = theory.linear_witness(1, 2, 1, [(1, nodes, weights)], "1e-6")
    f = sympy.sympify(witness.bump)
    result = sum(w * at(f, node) for node, w in zip(nodes, weights, strict=True))
    assert ascending(100, witness.error, abs(result) - witness.bump.integral())


def _least_cover(d, rho):
    """Fewer balls than this have a total volume below the torus's."""
    return 1 / (ball_volume(d) * rho**d)


@checks("E9", by=EXACT)
def test_e9_printed_covering_number_fails():
    rho = R(1, 4)
    ratios = {d: ball_volume(d) * (2 / rho) ** d / _least_cover(d, rho) for d in range(1, 31)}
    assert all(ascending(1, ratios[d]) for d in range(1, 30))
    assert ascending(R("0.51565"), ratios[30], R("0.51575"))
    assert [d for d in ratios if ascending(1, ball_volume(d))] == list(range(1, 13))


@checks("E9", by=EXACT)
@pytest.mark.parametrize(("d", "side", "rho"), [(1, 60, 5), (2, 40, 5), (3, 24, 6), (4, 12, 4)])
def test_e9_corrected_covering_number_holds(d, side, rho):
    """The proof's own construction, on a lattice in the torus, with lengths in lattice steps.

    A point becomes a centre unless one is nearer than rho, so the rho/2-balls are disjoint.
    """
    uncovered, count = np.array(list(itertools.product(range(side), repeat=d))), 0
    while len(uncovered):
        gaps = abs(uncovered - uncovered[0])
        uncovered = uncovered[np.sum(np.minimum(gaps, side - gaps) ** 2, axis=1) >= rho**2]
        count += 1
    corrected = R(2 * side, rho) ** d / ball_volume(d)
    assert ascending(corrected / 5, count, corrected)


def _hits_of_the_inner_ball(runs):
    """For d = 2, m = 1 and sigma = 1/8, from the rule's own samples."""
    samples = rq.SCV(1, 2, 1, samples=runs).draw(10).samples[0]
    return np.sum(np.hypot(*(samples - 1 / 8).T) < 1 / 16)


@checks("E10", by=STATISTICAL)
def test_e10_printed_hit_probability_fails():
    printed = R(1, 16) ** 2 / ball_volume(2)
    assert printed == 1 / (256 * pi)
    assert _hits_of_the_inner_ball(100_000) not in plausible_counts(100_000, printed)


@checks("E10", by=STATISTICAL)
def test_e10_corrected_hit_probability_holds():
    assert _hits_of_the_inner_ball(100_000) in plausible_counts(100_000, pi / 256)
    witness = theory.scv_witness(1, 2, 1, 1, "1/200")
    p2 = ball_volume(2) * (witness.bump.sigma / 2) ** 2
    assert witness.probability == pytest.approx(float(R(3, 4) * p2), rel=1e-14, abs=0)


def _p1_p3(s, d, sigma0, delta):
    """With sigma = sigma0 delta^(1/d) / m."""
    p2 = ball_volume(d) * (sigma0 / 2) ** d * delta
    return (1 - HALF**d) * (1 - (1 - p2) ** math.comb(s + d - 1, d))


@checks("E11", by=SYMBOLIC)
def test_e11_printed_sigma0_fails():
    delta = sympy.Symbol("delta", positive=True)
    share = sympy.simplify(_p1_p3(1, 2, R(1, 8), delta) / delta)
    assert share == 3 * pi / 1024
    assert ascending(R("0.00915"), share, R("0.00925"))


@checks("E11", by=EXACT)
@pytest.mark.parametrize(("s", "d"), [(1, 2), (2, 3), (3, 5)])
def test_e11_corrected_sigma0_holds(s, d):
    threshold = 2 * (4 / (math.comb(s + d - 1, d) * ball_volume(d))) ** R(1, d)
    sigma0 = R(math.ceil(100 * threshold), 100)
    assert ascending(threshold, sigma0)
    for delta in ((8 * sigma0) ** -d, R(1, 10**9)):
        assert ascending(delta * R(101, 100), _p1_p3(s, d, sigma0, delta))
        sigma = theory.scv_witness(s, d, 1, 1, delta).bump.sigma
        assert delta / 8**d < sigma**d <= sigma0**d * delta <= R(1, 8) ** d

"""(11) and (13) for finite p, and their radii, in the steps of docs/mathematics/constants.md."""

import itertools
import math

import numpy as np
import pytest
import sympy
from scipy import optimize

import refquad as rq
from proofs_checks.helpers import (
    average,
    coordinates,
    derivative,
    generic_polynomial,
    indices,
    is_zero,
    monomial,
    residual,
)
from proofs_checks.statements import EXACT, PRECISE, SYMBOLIC, checks
from refquad import theory

R = sympy.Rational


def _factorial(a):
    return math.prod(map(math.factorial, a))


def _between(polynomial, t, low, high):
    primitive = sympy.Poly(polynomial, t).integrate().as_expr()
    return primitive.subs(t, high) - primitive.subs(t, low)


@checks("(11)", "(13)", by=SYMBOLIC)
@pytest.mark.parametrize(("s", "d"), [(1, 3), (2, 2), (3, 2), (4, 1)])
def test_step_1_taylors_remainder_about_any_point(s, d):
    """For all polynomials of degree up to s + 1."""
    x, y, t = coordinates(d), coordinates(d, "y"), sympy.Symbol("t")
    f = generic_polynomial(d, range(s + 2))(y)
    step = [a - b for a, b in zip(x, y, strict=True)]
    on_the_way = {b: a + t * (b - a) for a, b in zip(x, y, strict=True)}
    terms = {a: derivative(f, y, a) / _factorial(a) for a in indices(d, range(s + 1))}
    taylor = sum(term * monomial(step, a) for a, term in terms.items() if sum(a) < s)
    top = sum(terms[a].xreplace(on_the_way) * monomial(step, a) for a in indices(d, [s]))
    remainder = average(s * t ** (s - 1) * top, [t])
    assert is_zero(f.xreplace(dict(zip(y, x, strict=True))) - taylor - remainder)


@checks("(11)", "(13)", by=SYMBOLIC)
def test_step_1_the_powers_of_t_and_of_2():
    """The mean over y has norm 2^d on L_1, and t^-d from L_1 to L_inf; it acts on |D^a f|^p."""
    s, d, p, q, t, slack = sympy.symbols("s d p q t slack", positive=True)
    on_l1, to_sup = 2**d, t**-d
    between = (on_l1 ** (p / q) * to_sup ** (1 - p / q)) ** (1 / p)
    weighted = (t ** (s - 1) * between).subs(s, slack + d / p - d / q)
    assert sympy.simplify(sympy.powsimp(weighted / t ** (slack - 1) / 2 ** (d / q))) == 1
    assert sympy.integrate(t ** (slack - 1), (t, 0, 1)) == 1 / slack


@checks("(13)", by=SYMBOLIC)
def test_step_2_the_kernel_of_poincares_inequality():
    """It represents u minus its mean, and its rows and columns have L_1 norms of at most 1/2."""
    x, t, half = *sympy.symbols("x t"), R(1, 2)
    u, before, after = generic_polynomial(1, range(7))([t]), t, t - 1
    slope = u.diff(t)
    represented = _between(before * slope, t, 0, x) + _between(after * slope, t, x, 1)
    assert is_zero(u.subs(t, x) - average(u, [t]) - represented)
    row = _between(before, t, 0, x) - _between(after, t, x, 1)
    assert is_zero(half - row - x * (1 - x))
    assert is_zero(half - (before * (1 - t) - after * t) - 2 * (t - half) ** 2)


@checks("(13)", by=SYMBOLIC)
def test_step_2_hoelders_exponents_match_along_the_chain():
    d, q, k = sympy.symbols("d q k", positive=True)
    w, r = 1 / (1 / q + k / d), 1 / (1 / q + (k + 1) / d)
    gamma = (d - 1) / (d / q + k)
    assert sympy.cancel(gamma * d / (d - 1) - w) == 0
    assert sympy.cancel((gamma - 1) * r / (r - 1) - w) == 0


def _dual(values, p):
    return np.linalg.norm(np.array(values, float), math.inf if p == 1 else float(p / (p - 1)))


def _embedding_constant(s, d, p, q):
    """Steps 1 to 3, with every sum over multi-indices or over sets of axes written out."""
    top, found = indices(d, [s]), []
    if s > d / p - d / q:
        powers = [0 if p == 1 else p / (p - 1), 1 - 1 / p]
        norms = [math.prod(k * powers[0] + 1 for k in a) ** -powers[1] / _factorial(a) for a in top]
        wider = max(p, q)
        found.append(2 ** (d / wider) * s / (s - d / p + d / wider) * _dual(norms, p))
    if q < sympy.oo:
        exponents = [1 / min(1, 1 / q + R(k, d)) for k in range(s)]
        factors = [R(1, 2) + max(1, w * (d - 1) / d) / R(d) for w in exponents]
        orders = [sorted(axes) for axes in itertools.product(range(d), repeat=s)]
        counts = [orders.count(axes) for axes, _ in itertools.groupby(sorted(orders))]
        found.append(math.prod(factors) * _dual(counts, p))
    elif (s, p) == (d, 1):
        missing = map(sum, itertools.product((0, 1), repeat=d))
        found.append(sum(R(math.factorial(k), 2**k) for k in missing))
    return float(min(found))


def _basis_sizes(s, d, nodes, shift):
    """The Lebesgue constant and the sum of the basis's peaks, from below, on a lattice."""
    axis = np.linspace(*((-1, 2) if shift else (0, 1)), 25 if d < 3 else 2)
    points, basis = np.meshgrid(*[axis] * d), rq.lagrange_basis(s, d, nodes=nodes)
    sizes = np.array(
        [abs(sympy.lambdify(coordinates(d), b)(*points) + 0 * points[0]) for b in basis]
    )
    return sizes.sum(axis=0).max(), sum(size.max() for size in sizes)


OWN = [(0, 0), (1, R(1, 4)), (R(1, 2), 1)]


@checks("(11)", "(13)", "Remark 2.7", "Remark 2.8", by=PRECISE)
@pytest.mark.parametrize(
    ("s", "d", "p", "q", "nodes", "shift", "slack"),
    [
        (2, 2, 2, "oo", "grid", False, 0),
        (3, 2, 1, "oo", "grid", False, 0),
        (3, 2, "3/2", "oo", "leja", True, 0),
        (2, 2, 1, "oo", OWN, False, 0),  # Remark 2.7
        (1, 2, 1, 2, "grid", True, 0),  # critical, as are the next two
        (2, 3, 1, 3, "grid", True, 0),
        (2, 5, "12/5", 60, "grid", True, 0),
        (2, 2, "3/2", 2, OWN, True, 0),
        (3, 2, 1, 9, "grid", True, 0.04),
        (1, 3, 2, 1, "grid", True, 0),
    ],
)
def test_step_4_assembles_the_constant(s, d, p, q, nodes, shift, slack):
    """`slack` is what the library may lose in bounding the peaks of the basis for s > 2."""
    p, q = sympy.S(p), sympy.S(q)
    lebesgue, peaks = _basis_sizes(s, d, nodes, shift)
    gain = (2**d * peaks) ** float(1 / q) * lebesgue ** float(1 - 1 / q)
    expected = (1 + gain) * _embedding_constant(s, d, p, q)
    if s > d / p:
        expected = min(expected, (1 + lebesgue) * _embedding_constant(s, d, p, sympy.oo))
    constant = theory.interpolation_constant(s, d, nodes=nodes, shift=shift, p=p, q=q)
    assert expected * (1 - 1e-12) <= constant <= expected * (1 + 1e-6 + slack)


@checks("(11)", by=EXACT)
@pytest.mark.parametrize(("s", "d"), [(2, 2), (3, 2), (2, 3)])
def test_no_polynomial_beats_the_constant_for_p_2(s, d, finding):
    """At each corner, the best polynomial of degree s or s + 1 solves a rational linear system."""
    x, corners = coordinates(d), itertools.product((0, 1), repeat=d)
    basis = [monomial(x, a) for a in indices(d, [s, s + 1])]
    tops = sympy.Matrix([[derivative(f, x, a) for a in indices(d, [s])] for f in basis])
    inverse = (tops * tops.T).applyfunc(lambda entry: average(entry, x)).inv()
    errors = sympy.Matrix([residual(f, s, d) for f in basis])
    values = [errors.subs(zip(x, corner, strict=True)) for corner in corners]
    square = max((value.T * inverse * value)[0] for value in values)
    ratio = square / R(theory.interpolation_constant(s, d, p=2)) ** 2
    assert R(1, 400) < ratio <= 1
    finding(f"s = {s}, d = {d}, p = 2: a polynomial reaches {math.sqrt(ratio):.2f} of c")


@checks("(13)", by=EXACT)
@pytest.mark.parametrize("d", [2, 3, 4])
def test_a_sharp_edge_obeys_the_critical_constant(d, finding):
    """s = p = 1. Ramps of semi-norm 1 tend to the indicator of x1 < 1/2.

    The node and a uniform point lie on different sides of that edge half of the time.
    """
    q = R(d, d - 1)
    constant = R(theory.interpolation_constant(1, d, shift=True, p=1, q=q))
    assert R(1, 2) ** q.q <= constant**q.p
    finding(f"s = p = 1, d = {d}: a jump reaches {float(2 ** (-1 / q) / constant):.2f} of c")


@checks("(11)", by=SYMBOLIC)
@pytest.mark.parametrize("s", [1, 2, 3, 4])
def test_step_5_the_peano_kernel_is_a_b_spline_and_gives_the_error(s):
    """For all x and all polynomials of degree up to s + 2. A term counts for t below its knot."""
    (x,), t = coordinates(1), sympy.Symbol("t")
    nodes = [z for (z,) in rq.weight_table(s, 1, nodes="leja").nodes]
    basis = rq.lagrange_basis(s, 1, nodes="leja")
    weights = {x: 1, **{z: -b for z, b in zip(nodes, basis, strict=True)}}
    f = generic_polynomial(1, range(s + 3))
    top = f([t]).diff(t, s) / math.factorial(s - 1)
    error = sum(w * _between((z - t) ** (s - 1) * top, t, 0, z) for z, w in weights.items())
    assert is_zero(error - residual(f([x]), s, 1, nodes="leja"))
    for knot, weight in weights.items():  # it is the node polynomial times a divided difference
        gaps = math.prod(knot - other for other in weights if other != knot)
        assert is_zero(weight * gaps - math.prod(x - z for z in nodes))


def _extremal_ratio(nodes, x, p):
    """|f - P f|(x) / |f| for the best f whose s-th derivative is a step function on 4,000 steps."""
    s, edges = len(nodes), np.linspace(0, 1, 4001)
    weights = np.linalg.solve(np.vander(nodes).T, np.vander([x], s)[0])
    powers = np.maximum(np.array([x, *nodes])[:, None] - edges, 0) ** s / math.factorial(s)
    return _dual(np.diff(powers[0] - weights @ powers[1:]), p) * 4000 ** float(1 / p)


@checks("(11)", "Remark 2.8", by=PRECISE)
@pytest.mark.parametrize("p", [R(1), R(3, 2), R(2), R(7)])
@pytest.mark.parametrize(
    ("s", "nodes", "shift"),
    [
        (1, "grid", 0),
        (2, "grid", 0),
        (2, "leja", 1),
        (3, "grid", 0),
        (4, "leja", 0),
        (4, "grid", 1),
    ],
)
def test_step_5_the_constant_is_attained_for_d_1_and_finite_p(s, nodes, shift, p):
    points = np.array(rq.weight_table(s, 1, nodes=nodes).nodes, float)[:, 0]
    best, xs = 0, np.linspace(0, 1, 41)
    for moved in [(points + xi) / 2 for xi in (0, 0.5, 1)] if shift else [points]:
        start = max(xs, key=lambda x, z=moved: _extremal_ratio(z, x, p))
        near = (max(start - 0.025, 0), min(start + 0.025, 1))
        found = optimize.minimize_scalar(lambda x, z=moved: -_extremal_ratio(z, x, p), bounds=near)
        best = max(best, -found.fun, _extremal_ratio(moved, start, p))
    constant = theory.interpolation_constant(s, 1, nodes=nodes, shift=bool(shift), p=p)
    # Steps of width 1/4000 miss the tip of a kernel with a corner by that much.
    assert 1 - 1e-9 <= constant / best <= 1 + (1e-3 if (s, p) == (2, 1) else 1e-5)


@checks("Theorem 2.1", by=PRECISE)
@pytest.mark.parametrize("p", [R(1), R(5, 4), R(19, 10), R(2), R(5)])
@pytest.mark.parametrize(("m", "delta"), [(1, 1e-9), (3, 0.1), (8, 0.5)])
def test_step_6_the_radius_is_hoeffdings_for_the_worst_spread_of_the_seminorm(p, m, delta):
    """The local semi-norms are all equal, or all but one are 0; (20) turns them into bounds."""
    s, d, samples = 3, 2, 5
    size = 7 * theory.interpolation_constant(s, d, p=p) * m ** float(d / p - s)
    even = [size * m ** float(-d / p)] * (samples * m**d)
    single = [size] * samples + [0] * (samples * (m**d - 1))
    radii = [
        max(theory.hoeffding_radius(bounds, delta, p=form) for bounds in (even, single))
        for form in {min(p, 2), 2}
    ]
    radius = theory.seminorm_radius(7, rq.SCV(s, d, m, samples=samples), delta, p=p)
    assert radius == pytest.approx(min(*radii, 2 * np.mean(even)), rel=1e-12, abs=0)


def _normal_moment(r):
    return math.prod(range(1, 2 * r, 2))


@checks("Theorem 2.3", "Corollary 2.6", by=SYMBOLIC)
@pytest.mark.parametrize("r", [1, 2, 3, 4])
def test_step_7_random_signs_have_smaller_moments_than_a_normal_law(r):
    """The difference has no negative coefficient in the squares; r terms show every monomial."""
    ring, *z = sympy.ring(coordinates(r, "z"), sympy.QQ)
    signs = itertools.product((-1, 1), repeat=r)
    sums = (sum(e * term for e, term in zip(each, z, strict=True)) for each in signs)
    moment = sum(total ** (2 * r) for total in sums) / 2**r
    difference = _normal_moment(r) * sum(term**2 for term in z) ** r - moment
    assert all(c > 0 and not any(k % 2 for k in a) for a, c in difference.terms())
    assert difference.coeff(math.prod(z, start=ring(1)) ** 2) == 0  # so no smaller factor works


@checks("Theorem 2.3", "Corollary 2.6", by=PRECISE)
@pytest.mark.parametrize(
    ("s", "d", "p", "delta", "q"),
    [
        (1, 3, 1, 1e-30, R(3, 2)),
        (1, 2, 1, 1e-3, 2),
        (2, 3, 1, 1e-30, 3),
        (1, 4, 3, 1e-200, 12),
        (1, 2, 2, 0.2, 2),
        (1, 2, 2, 1e-9, 16),
        (1, 4, 3, 0.2, 2),  # q < p
        (1, 2, 2.01, 0.2, 2),  # f is bounded, but the constant of (11) is large
    ],
)
def test_step_7_the_radius_is_markovs_for_the_worst_spread_of_the_seminorm(s, d, p, delta, q):
    """Each case names the best q: the critical one for a small delta, where there is one."""
    m, samples, r = 3, 5, math.ceil(q / 2)
    size = 7 * theory.interpolation_constant(s, d, shift=True, p=p, q=q) * m ** (d / p - s)
    even, single = [size * m ** (-d / p)] * (samples * m**d), [size] * samples
    norm = max(np.linalg.norm(moments, float(min(q, 2))) for moments in (even, single))
    symmetrised = 1 if q == 2 else 2 * _normal_moment(r) ** (1 / (2 * r))
    expected = symmetrised * norm / len(even) * delta ** float(-1 / q)
    radius = theory.seminorm_radius(7, rq.SCV(s, d, m, shift=True, samples=samples), delta, p=p)
    assert radius == pytest.approx(expected, rel=1e-12, abs=0)

"""The L_p norms of the derivatives of psi_0 = (1 - |x|^2)^s over the unit ball.

With t_i = x_i^2 and u = 1 - |x|^2, a derivative D^a psi_0 is x^(a mod 2) u^(s - |a|) Q, where Q
is a homogeneous polynomial in u and in the t_i with a_i >= 2. In these variables the ball is a
simplex, so the integral is a product of Gamma values times the mean of |Q|^p under a Dirichlet
law. Its dimension is at most s/2, whatever d is.
"""

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

import sympy
from flint import acb, acb_poly, arb, arb_poly, fmpq, fmpq_mat, fmpq_mpoly, fmpq_poly
from sympy.utilities.iterables import partitions

from refquad import limits
from refquad.exact.rationals import polynomial_variables, to_fmpq
from refquad.progress import with_progress
from refquad.rigorous.balls import working_precision
from refquad.theory.reals import BITS, Real, ball, ball_power, power, product, total
from refquad.weights.surface import to_sympy

# The most work that is spent on narrowing an enclosure.
_AFFORDABLE_TERMS = 4_000
_AFFORDABLE_POINTS = 12


@lru_cache(maxsize=64)
def powers_by_order(s: int, d: int, p: sympy.Rational) -> tuple[Real, ...]:
    """For k = 0..s, the sum over |a| = k of the integral of |D^a psi_0|^p."""
    limits.BUMP_ORDER.check(s)
    limits.BUMP_INTEGRABILITY.check(int(p.ceiling()))
    curved, points = min(d, s // 2), _fewest_points(p)  # for the largest Q
    if p.is_even:
        limits.BUMP_TERMS.check(math.comb(s // 2 * int(p) + curved, curved))
    elif curved > 1:
        limits.BUMP_TERMS.check(math.comb(s // 2 * 4 * points + curved, curved) * points**2)
    with working_precision(BITS):
        return tuple(
            total(
                product(_arrangements(parts, d), _integral(s, d, p, [*Counter(parts).elements()]))
                for parts in partitions(order, m=d)
            )
            for order in with_progress(range(s + 1), "bump norm")
        )


def _arrangements(parts: dict[int, int], d: int) -> sympy.Integer:
    """How many multi-indices have these non-zero entries; by symmetry they share one norm."""
    placings = math.perm(d, sum(parts.values()))
    return sympy.Integer(placings // math.prod(map(math.factorial, parts.values())))


def _integral(s: int, d: int, p: sympy.Rational, entries: Sequence[int]) -> Real:
    """The integral of |D^a psi_0|^p for the a with these non-zero entries."""
    shapes = [(entry % 2 * p + 1) / 2 for entry in entries]
    u_shape = (s - sum(entries)) * p + 1
    degree = sum(entry // 2 for entry in entries) * p  # of |Q|^p
    all_shapes = sum(shapes) + u_shape + sympy.Rational(d - len(entries), 2)
    q_shapes = [*(a for a, entry in zip(shapes, entries, strict=True) if entry > 1), u_shape]
    return product(
        sympy.sqrt(sympy.pi) ** (d - len(entries)),
        *map(sympy.gamma, [*shapes, u_shape, sum(q_shapes) + degree]),
        1 / (sympy.gamma(all_shapes + degree) * sympy.gamma(sum(q_shapes))),
        _mean_power(_homogeneous_factor(s, entries), list(map(to_fmpq, q_shapes)), p),
    )


def _homogeneous_factor(s: int, entries: Sequence[int]) -> fmpq_mpoly:
    """The polynomial Q of the module's docstring, by Faa di Bruno's formula.

    In each term, j_i of the derivatives in x_i act on a factor 2 x_i that an earlier one produced.
    """
    curved = [entry for entry in entries if entry > 1]
    *squares, u = polynomial_variables(len(curved) + 1)
    factor = 0 * u
    for pairs in itertools.product(*(range(entry // 2 + 1) for entry in curved)):
        order = sum(entries) - sum(pairs)  # of the derivative of (1 - t)^s
        term = (-1) ** order * math.perm(s, order) * 2 ** (order - sum(pairs)) * u ** sum(pairs)
        for t, entry, j in zip(squares, curved, pairs, strict=True):
            term *= math.perm(entry, 2 * j) // math.factorial(j) * t ** (entry // 2 - j)
        factor += term
    return factor


def _mean_power(q: fmpq_mpoly, shapes: Sequence[fmpq], p: sympy.Rational) -> Real:
    """The mean of |q|^p under the Dirichlet law with these shapes."""
    if len(shapes) == 1:
        return power(to_sympy(abs(q.leading_coefficient())), p)
    if p.is_even:
        return to_sympy(_dirichlet_mean(q ** int(p), shapes))
    if len(shapes) == 2:
        return _beta_mean_power(q, shapes, p)
    points = _fewest_points(p)
    while points < _AFFORDABLE_POINTS and _term_count(q, 4 * points + 4) <= _AFFORDABLE_TERMS:
        points += 1
    moments = [_dirichlet_mean(q ** (2 * k), shapes) for k in range(2 * points + 1)]
    # Each derivative of y^(p/2) keeps one sign for y > 0, and those of order 2 points and
    # 2 points + 1 differ in it. So Gauss's rule and Radau's, for y = q^2, err on opposite sides.
    return _gauss_rule(moments[:-1], p / 2).union(_gauss_rule(moments[1:], p / 2 - 1))


def _fewest_points(p: sympy.Rational) -> int:
    """The fewest points with which the Gauss and Radau rules enclose the mean between them."""
    return int(p // 4) + 1


def _term_count(q: fmpq_mpoly, exponent: int) -> int:
    free = q.context().nvars() - 1
    return math.comb(int(q.total_degree()) * exponent + free, free)


def _dirichlet_mean(polynomial: fmpq_mpoly, shapes: Sequence[fmpq]) -> fmpq:
    """The mean of a homogeneous polynomial, from rising factorials."""
    degree = int(polynomial.total_degree())
    *rising, of_sum = (
        list(
            itertools.accumulate((shape + k for k in range(degree)), fmpq.__mul__, initial=fmpq(1))
        )
        for shape in (*shapes, sum(shapes))
    )
    terms = (
        math.prod(map(list.__getitem__, rising, powers), start=factor)
        for powers, factor in polynomial.terms()
    )
    return sum(terms) / of_sum[degree]


def _gauss_rule(moments: Sequence[fmpq], exponent: sympy.Rational) -> arb:
    """Gauss's rule for y^exponent, for the measure on y > 0 with these 2n moments."""
    n = len(moments) // 2
    hankel = fmpq_mat([[moments[i + j] for j in range(n)] for i in range(n)])
    lower_terms = hankel.solve(fmpq_mat([[-moment] for moment in moments[n:]]))
    orthogonal = fmpq_poly([*lower_terms.entries(), 1])
    associated = (orthogonal * fmpq_poly(list(reversed(moments[:n])))).right_shift(n)
    numerator, denominator = arb_poly(associated), arb_poly(orthogonal.derivative())
    nodes = [root.real for root, _ in orthogonal.complex_roots()]
    return sum(numerator(y) / denominator(y) * y ** ball(exponent) for y in nodes)


def _beta_mean_power(q: fmpq_mpoly, shapes: Sequence[fmpq], p: sympy.Rational) -> arb:
    """The mean of |q|^p where the Dirichlet law has one free variable t.

    Arb integrates rigorously in x = sqrt(t), in which the density is bounded.
    """
    x, (a, b), exponent = fmpq_poly([0, 1]), shapes, ball(p)
    along = acb_poly(sum(c * x ** (2 * int(i)) * (1 - x**2) ** int(j) for (i, j), c in q.terms()))
    # The weight x^(2a - 1) (1 - x^2)^(b - 1) is itself the p-th power of a polynomial.
    odd, vanishing = int((2 * a - 1) / to_fmpq(p)), int((b - 1) / to_fmpq(p))

    def integrand(point: acb, analytic: bool) -> acb:
        value = along(point) * point**odd * (1 - point * point) ** vanishing
        if not value.real.contains(0):
            return (value if value.real > 0 else -value) ** exponent
        return acb("nan") if analytic else acb(ball_power(value.real, exponent))

    integral = acb.integral(integrand, 0, 1, rel_tol=2.0**-60, abs_tol=2.0**-60).real
    return 2 * integral * arb(a + b).gamma() / (arb(a).gamma() * arb(b).gamma())

"""Lemma A.1, and Lemma A.3 for 1 < q <= 2 and q = 4, for every n and every law.

Each step is an identity or a proved sign. The docstrings join the steps, with no more than the
rules for expectations, induction, and that a derivative's sign tells where a function rises.
A number below another is written as that number times exp(-v), with v >= 0.
"""

import sympy
from sympy import exp

from proofs_checks.signs import ascending, is_at_most, is_nonnegative, is_rounded_up, vanishes
from proofs_checks.statements import SYMBOLIC, checks
from refquad import theory

R = sympy.Rational
u, v, w = sympy.symbols("u v w", nonnegative=True)
b, c, k, n, t, level, size = sympy.symbols("b c k n t level size", positive=True)
p = q = 1 + 1 / (1 + u)  # all of (1, 2]


def _above_tangent(x, power):
    """Not negative for x >= 0 and power >= 1, by the first check."""
    return x**power - 1 - power * (x - 1)


@checks("Lemma A.1", "Lemma A.3", by=SYMBOLIC)
def test_a_power_lies_above_its_tangent():
    gap = _above_tangent(t, 1 + u)
    assert gap.subs(t, 1) == gap.diff(t).subs(t, 1) == 0
    assert is_nonnegative(gap.diff(t, 2))


@checks("Hoeffding's lemma", by=SYMBOLIC)
def test_the_exponential_lies_below_its_chord():
    """So a law's moment function is at most that of the two-point law with its mean and range."""
    h, z, low = sympy.symbols("h z low", real=True)
    gap = (1 - z) * exp(h * low) + z * exp(h * (low + 1)) - exp(h * (low + z))
    assert gap.subs(z, 0) == gap.subs(z, 1) == 0
    assert is_nonnegative(-gap.diff(z, 2) / h**2)
    assert gap.coeff(exp(h * low)).diff(z, 2) == 0  # the chord's mean depends on E z alone


@checks("Lemma A.1", by=SYMBOLIC)
def test_32_for_every_head():
    """Each |Z - a| is at most 2b. The tangents at c, summed over k terms, give Hoelder's step."""
    z, a = b - v, w - b  # any z <= b and any a >= -b; the other sign is the same for -Z
    assert is_nonnegative(2 * b - (z - a))
    majorant = c * (1 - 1 / p) + c ** (1 - p) * b**p / p
    assert vanishes(majorant - b - c / p * _above_tangent(b / c, p))
    summed = k * majorant.subs(b**p, size**p / k)  # linear in b^p, whose sum is size^p
    assert vanishes(summed.subs(c, size * k ** (-1 / p)) - k ** (1 - 1 / p) * size)


@checks("Lemma A.1", by=SYMBOLIC)
def test_34_for_every_sorted_vector():
    """With c for entry k + 1: the first k + 1 entries are at least c, and the later at most c."""
    earlier, later = c * exp(v), c * exp(-v)
    assert is_at_most(c**p, earlier**p)  # summed: (k + 1) c^p <= size^p
    assert is_at_most(later**2, later**p * c ** (2 - p))  # summed: squares <= size^p c^(2 - p)
    threshold = size * (k * exp(w)) ** (-1 / p)  # any such c, with k standing for k + 1
    squares = size**p * threshold ** (2 - p)
    assert is_at_most(squares, (k ** (R(1, 2) - 1 / p) * size) ** 2)


@checks("Lemma A.1", by=SYMBOLIC)
def test_35_for_every_n_and_delta():
    """level is 2 log(2/delta). The head has k <= level terms; if there is a tail, k + 1 > level."""
    assert ascending(1, 2 * sympy.log(2))  # so k >= 1
    unit = level ** (1 - 1 / p) * size
    head = 2 * (level * exp(-v)) ** (1 - 1 / p) * size * exp(-w)  # (32), for a part of the vector
    tail = sympy.sqrt(level) * (level * exp(v)) ** (R(1, 2) - 1 / p) * size  # (33) and (34)
    assert is_at_most(head, 2 * unit)
    assert is_at_most(tail, unit)
    radius = (head + tail).subs({v: 0, w: 0}) / n  # (31)
    assert vanishes(radius - 3 * unit / n)
    instance = {n: 2, size: 9 ** R(2, 3), level: 2 * sympy.log(200), u: 1}
    assert is_rounded_up(theory.hoeffding_radius([1, 4], "1/100", p="3/2"), radius.subs(instance))


def _step_majorant(y, size_of_y):
    """Bounds |x + y|^q at x = 1. Scaled, it is |x|^q + q sign(x) |x|^(q-1) y + 2 |y|^q."""
    return 1 + q * y + 2 * size_of_y**q


@checks("Lemma A.3", by=SYMBOLIC)
def test_the_power_of_a_sum_lies_below_a_majorant_that_is_linear_in_the_step():
    """The gap is 0 at y = 0, continuous, and rises with t = |y| on each of three pieces."""
    r = q - 1
    assert is_at_most(exp(-v), exp(-v) ** r)  # x <= x^r on (0, 1]
    assert is_at_most((c * exp(-v)) ** r, c**r)  # x^r rises

    def subadditivity(x, y):
        """x^r + y^r - (x + y)^r, as a sum of terms that the first sign covers."""
        return (x + y) ** r * sum((z / (x + y)) ** r - z / (x + y) for z in (x, y))

    right = _step_majorant(t, t) - (1 + t) ** q
    middle = _step_majorant(-t, t) - (1 - t) ** q
    left = _step_majorant(-t, t) - (t - 1) ** q
    assert right.subs(t, 0) == middle.subs(t, 0) == 0
    assert vanishes(right.diff(t) / q - subadditivity(1, t) - t**r)
    inside = 1 / (1 + c)
    slope = middle.diff(t).subs(t, inside) / q
    assert vanishes(slope - subadditivity(inside, 1 - inside) - inside**r)
    beyond = 1 + c
    slope = left.diff(t).subs(t, beyond) / q
    assert vanishes(slope - (beyond**r - 1**r) - (beyond**r - c**r))


def _cost_of_centring(order):
    """A K with E|Z - a|^order <= K E|Z|^order, after the two steps that give it."""
    # Jensen: with c = E|Z| >= |a|, the tangent's linear term has mean 0, so c^order <= E|Z|^order.
    linear = b**order - c**order * (1 + _above_tangent(b / c, order))
    assert vanishes(linear - order * c ** (order - 1) * (b - c))
    # The tangents at the midpoint of b = |Z| and c bound (b + c)^order, and so |Z - a|^order.
    middle = (b + c) / 2
    gaps = sum(_above_tangent(x / middle, order) for x in (b, c)) * middle**order
    factor = 2 ** (order - 1)
    assert vanishes(factor * (b**order + c**order) - (b + c) ** order - factor * gaps)
    return 2 * factor


def _moments_of_sum(order, first, second):
    """E (S + Y)^order for independent S and Y, from their moments."""
    return sum(sympy.binomial(order, j) * first[j] * second[order - j] for j in range(order + 1))


@checks("Lemma A.3", by=SYMBOLIC)
def test_the_constant_up_to_q_2_follows_by_induction():
    """A centred step, independent of the sum so far, raises E|sum|^q by the majorant's mean."""
    y, power = sympy.symbols("y power")
    rise = sympy.Poly(_step_majorant(y, b).subs(b**q, power) - 1, y, power)
    assert rise.monoms() == [(1, 0), (0, 1)]  # and E y = 0
    constant = (rise.coeff_monomial(power) * _cost_of_centring(q)) ** (1 / q)
    for order in map(R, ("101/100", "5/4", "3/2", "19/10")):
        assert vanishes(theory.moment_constant(order) - constant.subs(u, 1 / (order - 1) - 1))

    # For q = 2 the variances add, and centring lowers a second moment by the mean's square.
    a = sympy.Symbol("a", real=True)
    assert _moments_of_sum(2, (1, 0, b), (1, 0, c)) == b + c
    assert vanishes(_moments_of_sum(2, (1, a, b), (1, -a, a**2)) - (b - a**2))
    assert theory.moment_constant(2) == 1


@checks("Lemma A.3", by=SYMBOLIC)
def test_the_constant_for_q_4_follows_by_induction():
    """With A the sum of the squared L_4 norms so far, E S^2 <= A and E S^4 <= 3 A^2."""
    growth, (third, skew) = 3, sympy.symbols("third skew", real=True)
    # E (Y^2 - E Y^2)^2 is E Y^4 - (E Y^2)^2, so E Y^2 = c is at most the squared L_4 norm.
    assert vanishes(_moments_of_sum(2, (1, c, k), (1, -c, c**2)) - (k - c**2))
    so_far, added = b + v, c + w
    old, step = (1, 0, b, third, growth * so_far**2 - u), (1, 0, c, skew, added**2)
    assert is_nonnegative(so_far + added - _moments_of_sum(2, old, step))
    assert is_nonnegative(growth * (so_far + added) ** 2 - _moments_of_sum(4, old, step))
    assert growth * _cost_of_centring(sympy.Integer(4)) <= theory.moment_constant(4) ** 4

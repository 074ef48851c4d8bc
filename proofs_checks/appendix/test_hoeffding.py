"""Hoeffding's lemma and inequality, and Lemma A.1 with the steps (31)-(35) of its proof."""

import itertools
import math
from fractions import Fraction

import mpmath
import sympy
from hypothesis import strategies as st

from proofs_checks import laws
from proofs_checks.laws import centred, coin, is_one, law_of_sum, norm, real, tails, worst_ratio
from proofs_checks.signs import is_rounded_up
from proofs_checks.statements import EXACT, PRECISE, SYMBOLIC, checks
from refquad import theory

sorted_bounds = st.lists(st.integers(1, 100), min_size=1, max_size=12).map(
    lambda b: sorted(b, reverse=True)
)
below_two = laws.exponents(Fraction(13, 12), Fraction(23, 12))


@checks("Hoeffding's lemma", by=SYMBOLIC)
def test_log_moment_function_of_two_points_stays_below_h_squared_over_8():
    """By convexity the two-point law on the ends of the range is the worst. Its width is 1."""
    h, theta = sympy.symbols("h theta", positive=True)
    moment_function = theta * sympy.exp(h * (1 - theta)) + (1 - theta) * sympy.exp(-h * theta)
    gap = h**2 / 8 - sympy.log(moment_function)
    tilted = theta * sympy.exp(h) / (1 - theta + theta * sympy.exp(h))
    assert gap.subs(h, 0) == sympy.expand(gap.diff(h).subs(h, 0)) == 0
    assert sympy.simplify(gap.diff(h, 2) - (tilted - sympy.S.Half) ** 2) == 0


@checks("Hoeffding's lemma", by=PRECISE)
def test_moment_function_of_finite_laws(finding):
    def ratio(law, h):
        terms = (real(chance) * mpmath.exp(real(h * z)) for z, chance in centred(law).items())
        return mpmath.log(mpmath.fsum(terms)) / real(h**2 * (max(law) - min(law)) ** 2 / 8)

    steps = st.integers(1, 200).map(lambda k: Fraction(k, 100))
    worst = worst_ratio(ratio, laws.laws, steps, known=[(coin(1), Fraction(1, 100))])
    finding(f"the worst law reaches {float(worst):.5f} of the exponent")
    assert 0.999 < worst <= 1


@checks("Hoeffding's inequality", by=SYMBOLIC)
def test_chernoff_bound_at_its_best_parameter_is_the_tail_and_resolves_to_33():
    h, t, squares, delta = sympy.symbols("h t B delta", positive=True)
    exponent = -h * t + h**2 * 4 * squares / 8  # the lemma, for ranges of width 2 b_i
    (best,) = sympy.solve(exponent.diff(h), h)
    tail = 2 * sympy.exp(exponent.subs(h, best))
    assert tail == 2 * sympy.exp(-(t**2) / (2 * squares))
    assert tail.subs(t, sympy.sqrt(2 * sympy.log(2 / delta) * squares)) == delta
    expected = tail.subs({t: 3 * 5, squares: 1 + 4 + 9})
    assert is_rounded_up(theory.hoeffding_tail([1, 2, 3], 5), expected)


def _deviation_over_radius(family, p):
    """Above 1, some exact tail breaks the bound."""
    bounds = [max(map(abs, law)) for law in family]
    return max(
        (
            size / len(family) / Fraction(theory.hoeffding_radius(bounds, chance, p=p))
            for size, chance in itertools.islice(tails(centred(law_of_sum(family))), 40)
        ),
        default=0,
    )


@checks("Hoeffding's inequality", by=EXACT)
def test_exact_tails_obey_hoeffding(finding):
    known = [([coin(1)] * 80, 2)]
    worst = worst_ratio(_deviation_over_radius, laws.families, st.just(2), known=known)
    finding(f"the worst exact tail reaches {float(worst):.3f} of the radius")
    assert 0.9 < worst <= 1


@checks("Lemma A.1", by=EXACT)
def test_exact_tails_obey_the_p_norm_form(finding):
    known = [([coin(1, Fraction(1, 100))], Fraction(101, 100)), ([coin(1)] * 80, Fraction(7, 4))]
    worst = worst_ratio(_deviation_over_radius, laws.families, below_two, known=known)
    finding(f"the worst exact tail reaches {float(worst):.3f} of the radius")
    assert 0.6 < worst <= 1


@checks("Lemma A.1", by=SYMBOLIC)
def test_the_two_forms_agree():
    n, size, level, excess = sympy.symbols("n b L excess", positive=True)
    p, delta = 1 + excess, 2 * sympy.exp(-level)  # any p > 1, and any delta < 2
    eps = 3 / n * (2 * sympy.log(2 / delta)) ** (1 - 1 / p) * size

    def tail(radius):
        return 2 * sympy.exp(-((n * radius / (3 * size)) ** (p / (p - 1))) / 2)

    assert sympy.simplify(tail(eps) - delta) == 0

    instance = {n: 2, size: 9 ** sympy.Rational(2, 3), level: sympy.log(200), excess: sympy.S.Half}
    assert is_rounded_up(theory.hoeffding_radius([1, 4], "1/100", p="3/2"), eps.subs(instance))
    expected = tail(14).subs(instance)
    assert is_rounded_up(theory.hoeffding_tail([1, 4], 14, p="3/2"), expected)


@checks("Lemma A.1", by=PRECISE)
def test_31_and_32_bound_the_head_in_every_outcome(finding):
    def ratio(family, k, p):
        k = min(k, len(family))
        head, tail = ([centred(law) for law in part] for part in (family[:k], family[k:]))
        bounds = [max(map(abs, law)) for law in family[:k]]
        head_bound = 2 * mpmath.mpf(k) ** real(1 - 1 / p) * norm(bounds, p)
        heads, rests = law_of_sum(head), law_of_sum(tail)
        pairs = itertools.product((min(heads), max(heads)), rests)
        return max(real(abs(h + rest) - abs(rest)) for h, rest in pairs) / head_bound

    known = [([coin(1, Fraction(1, 1000))] * 3, 3, Fraction(3, 2))]
    worst = worst_ratio(ratio, laws.families, st.integers(1, 6), below_two, known=known)
    finding(f"(31) with (32) reaches {float(worst):.3f} of its bound")
    assert 0.99 < worst <= 1


@checks("Lemma A.1", by=PRECISE)
def test_34_bounds_the_tail_of_a_sorted_vector(finding):
    def ratio(b, k, p):
        return norm(b[k:], 2) * mpmath.mpf(k + 1) ** real(1 / p - Fraction(1, 2)) / norm(b, p)

    cases = sorted_bounds, st.integers(0, 6), below_two
    worst = worst_ratio(ratio, *cases, known=[([1], 0, Fraction(3, 2))])
    finding(f"(34) reaches {float(worst):.3f} of its bound")
    assert is_one(worst)


@checks("Lemma A.1", by=PRECISE)
def test_35_is_at_least_head_plus_tail(finding):
    def ratio(b, inverse_delta, p):
        level = 2 * mpmath.log(2 * inverse_delta)
        k = min(math.floor(level), len(b))
        head = 2 * mpmath.mpf(k) ** real(1 - 1 / p) * norm(b[:k], p)
        tail = mpmath.sqrt(level) * norm(b[k:], 2)
        return (head + tail) / len(b) / theory.hoeffding_radius(b, Fraction(1, inverse_delta), p=p)

    known = [([20] * 10 + [2] * 2, 28, Fraction(23, 12))]
    worst = worst_ratio(ratio, sorted_bounds, st.integers(2, 1000), below_two, known=known)
    finding(f"head plus tail reaches {float(worst):.3f} of (35)")
    assert 0.7 < worst <= 1

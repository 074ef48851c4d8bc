"""Lemmas A.2 and A.3, and (36), on finite laws. test_proofs.py proves Lemma A.3 for some q."""

import itertools
import math
from fractions import Fraction

import mpmath
from hypothesis import strategies as st

from proofs_checks import laws
from proofs_checks.laws import centred, coin, is_one, law_of_sum, moment_norm, real, worst_ratio
from proofs_checks.statements import EXACT, PRECISE, checks
from refquad import theory


@checks("Lemma A.2", by=PRECISE)
def test_dependent_variables_on_finite_spaces(finding):
    """A point of the space is its weight, and the values there of Y_1, Y_2 and Y_3."""

    def ratio(space, q):
        def expectation(function):
            return sum(w * function(y) for w, y in space) / sum(w for w, _ in space)

        q = real(q)
        left = expectation(lambda y: mpmath.fsum(value**2 for value in y) ** (q / 2))
        moments = [expectation(lambda y, i=i: abs(y[i]) ** q) for i in range(3)]
        return left / sum(moment ** (2 / q) for moment in moments) ** (q / 2) if left else 0

    points = st.tuples(st.integers(1, 50), st.tuples(*[laws.values] * 3))
    proportional = [(1, (1, 2, -3)), (2, (2, -4, 6))]
    spaces = st.lists(points, min_size=1, max_size=5)
    worst = worst_ratio(ratio, spaces, laws.exponents(2, 8), known=[(proportional, 3)])
    finding(f"the worst space reaches {float(worst):.3f} of the bound")
    assert is_one(worst)
    assert ratio([(1, (1, 0, 0)), (1, (0, 1, 0))], 1) > 1  # q >= 2 is needed


def _moment_over_bound(family, q):
    inner = real(min(q, 2))
    spread = mpmath.fsum(moment_norm(law, q) ** inner for law in family) ** (1 / inner)
    constant = mpmath.mpf(theory.moment_constant(q).evalf(laws.DIGITS))
    return moment_norm(centred(law_of_sum(family)), q) / (constant * spread)


@checks("Lemma A.3", by=PRECISE)
def test_moments_of_finite_laws_obey_the_constants(finding):
    rare = [{0: Fraction(999, 1000), 1: Fraction(1, 1000)}]
    # Each range of q, a case that comes close, and how close at least.
    ranges = {
        "q = 1": (st.just(1), (rare, 1), 0.99),
        "1 < q < 2": (laws.exponents(1.1, 1.95), (rare, Fraction(13, 12)), 0.4),
        "q = 2": (st.just(2), ([coin(1), coin(3)], 2), 0.99),
        "q > 2": (laws.exponents(2.1, 8), ([coin(1)] * 6, Fraction(25, 12)), 0.4),
    }
    for name, (orders, close, least) in ranges.items():
        worst = worst_ratio(_moment_over_bound, laws.families, orders, known=[close], examples=50)
        finding(f"for {name} the worst law reaches {float(worst):.3f} of the bound")
        assert least < worst < 1 or is_one(worst)


@checks("Lemma A.3", by=EXACT)
def test_36_for_even_q(finding):
    def ratio(family, q):
        left = right = 0
        for outcome in itertools.product(*(centred(law).items() for law in family)):
            chance = math.prod(chance for _, chance in outcome)
            left += chance * sum(z for z, _ in outcome) ** q
            right += chance * sum(z**2 for z, _ in outcome) ** (q // 2)
        return left / ((q - 1) ** q * right)

    families = st.lists(laws.laws, min_size=1, max_size=4)
    assert worst_ratio(ratio, families, st.just(2), examples=20) == 1
    worst = worst_ratio(ratio, families, st.sampled_from([4, 6]), examples=40)
    finding(f"for q = 4 and 6 the worst law reaches {float(worst):.3f} of (36)")
    assert worst <= 1

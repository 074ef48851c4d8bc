"""Random variables with finitely many values, and Hypothesis's hunt among them.

A law is a dict from values to probabilities, both fractions.
"""

from collections import defaultdict
from fractions import Fraction

import mpmath
from hypothesis import HealthCheck, Phase, example, given, settings, target
from hypothesis import strategies as st

DIGITS = 40


def real(number):
    number = Fraction(number)
    return mpmath.mpf(number.numerator) / number.denominator


def norm(entries, p):
    """The l_p norm, in mpmath."""
    return mpmath.fsum(abs(real(entry)) ** real(p) for entry in entries) ** (1 / real(p))


def moment_norm(law, q):
    """The L_q norm, in mpmath."""
    moment = mpmath.fsum(
        real(chance) * abs(real(value)) ** real(q) for value, chance in law.items()
    )
    return moment ** (1 / real(q))


def mapped(function, law):
    image = defaultdict(Fraction)
    for value, chance in law.items():
        image[function(value)] += chance
    return image


def centred(law):
    mean = sum(value * chance for value, chance in law.items())
    return mapped(lambda value: value - mean, law)


def law_of_sum(laws):
    """Of independent variables."""
    total = {0: Fraction(1)}
    for law in laws:
        previous, total = total, defaultdict(Fraction)
        for x, chance in previous.items():
            for y, other_chance in law.items():
                total[x + y] += chance * other_chance
    return total


def tails(law):
    """Each t > 0 that |Z| takes, with P(|Z| >= t), where that is below 1."""
    chance = 0
    for size, mass in sorted(mapped(abs, law).items(), reverse=True):
        chance += mass
        if size and chance < 1:
            yield size, chance


def coin(size, heads=Fraction(1, 2)):
    return {size: heads, -size: 1 - heads}


def _normalised(weights):
    return {value: Fraction(weight, sum(weights.values())) for value, weight in weights.items()}


values = st.integers(-8, 8)
laws = st.dictionaries(values, st.integers(1, 50), min_size=2, max_size=3).map(_normalised)
families = st.lists(laws, min_size=1, max_size=6)


def exponents(low, high):
    """Twelfths from `low` to `high`."""
    return st.integers(int(12 * low), int(12 * high)).map(lambda k: Fraction(k, 12))


def worst_ratio(ratio, *strategies, known=(), examples=100):
    """The largest ratio(*case) of left side to right side that a seeded hunt finds."""
    seen = []

    def hunt(case):
        with mpmath.workdps(DIGITS):
            seen.append(ratio(*case))
        target(float(seen[-1]))

    hunt = given(st.tuples(*strategies))(hunt)
    for case in known:
        hunt = example(case)(hunt)
    settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        phases=(Phase.explicit, Phase.generate, Phase.target),
        suppress_health_check=list(HealthCheck),
    )(hunt)()
    return max(seen)


def is_one(ratio):
    """Whether the worst case attains the bound, and does not pass it."""
    return abs(ratio - 1) < 10.0 ** (5 - DIGITS)

"""The exact law of a weighted sum of means of coins."""

import itertools
import math
from fractions import Fraction

DELTA = Fraction(1, 10**12)


def _miss(groups, radius):
    """P(|error| > radius), where each group is a volume, a number of coins and their chance."""
    laws = [
        [
            (volume * (Fraction(k, n) - p), math.comb(n, k) * p**k * (1 - p) ** (n - k))
            for k in range(n + 1)
        ]
        for volume, n, p in groups
    ]
    outcomes = (zip(*terms, strict=True) for terms in itertools.product(*laws))
    return sum(math.prod(chances) for errors, chances in outcomes if abs(sum(errors)) > radius)


def assert_close_above_the_quantile(groups, radius, least):
    assert _miss(groups, Fraction(radius)) <= DELTA < _miss(groups, Fraction(radius * least))

"""Tail bounds that hold for every sample size, and the histogram test built on them.

A surprise is minus the logarithm of an upper bound on a p-value: under the hypothesis, a surprise
of x or more has probability at most exp(-x).
"""

import math
from typing import NamedTuple

import numpy as np

from refquad.exact.rationals import Array


def excess_surprise(count: float, trials: int, chance: float) -> float:
    """The surprise of `count` or more successes, by Chernoff's bound.

    The trials are independent, and each succeeds with probability at most `chance`.

    >>> round(excess_surprise(10, 10, 0.5) / math.log(2), 9)
    10.0
    """
    if count <= trials * chance or chance >= 1:
        return 0.0
    surprise = count * math.log(count / (trials * chance))
    if count < trials:
        surprise += (trials - count) * math.log((trials - count) / (trials * (1 - chance)))
    return surprise


def rare_event_surprise(count: float, mean: float) -> float:
    """The surprise of `count` or more events, by the Poisson form of Chernoff's bound.

    The events may be dependent, as long as their probabilities, each conditional on the earlier
    events, sum to at most `mean`.
    """
    return count * math.log(count / mean) - count + mean if count > mean else 0.0


class Noise(NamedTuple):
    """How far the trials of a correct candidate may be from ideal ones."""

    slack: float  # how far the probability of an event may be from its ideal value
    doubt: float  # the share of trials that are stand-ins for unreadable runs


def count_surprise(count: int, trials: int, chance: float, noise: Noise) -> float:
    """The surprise of a count that is too high or too low, after allowing for the noise."""
    unknown = noise.doubt * trials
    return max(
        excess_surprise(count - unknown, trials, chance + noise.slack),
        excess_surprise(trials - count - unknown, trials, 1 - chance + noise.slack),
    )


class Window(NamedTuple):
    """The interval of [0, 1), taken as a circle, whose count is the most surprising."""

    surprise: float
    column: int
    start: float
    width: float
    hits: int
    trials: int


def worst_window(values: Array, noise: Noise) -> Window:
    """Test that each column of (trials, columns) holds independent uniform numbers of [0, 1].

    The windows have the widths 1/2, 1/4, .., down to one that expects a few hits, and overlap by
    half. The surprise allows for their number.
    """
    trials, columns = values.shape
    levels = min(max(trials.bit_length() - 3, 2), 16)
    bins = 2 ** (levels + 1)
    codes = np.minimum((values * bins).astype(np.int64), bins - 1) + bins * np.arange(columns)
    halves = np.bincount(codes.ravel(), minlength=bins * columns).reshape(columns, bins)
    windows = []
    for level in range(levels, 0, -1):
        counts, width = halves + np.roll(halves, -1, axis=1), 2.0**-level
        looks = math.log(2 * levels * counts.size)
        for place in (int(counts.argmin()), int(counts.argmax())):
            column, half = divmod(place, counts.shape[1])
            hits = int(counts.flat[place])
            surprise = count_surprise(hits, trials, width, noise) - looks
            windows.append(Window(surprise, column, half * width / 2, width, hits, trials))
        halves = counts[:, ::2]
    return max(windows)


def binomial_ranks(counts: Array, trials: int, chance: float, rng: np.random.Generator) -> Array:
    """Binomial counts made uniform on [0, 1]: their quantiles, with ties broken at random."""
    log_factorials = np.concatenate([[0], np.log(np.arange(1, trials + 1)).cumsum()])
    successes = np.arange(trials + 1)
    logs = successes * math.log(chance / (1 - chance)) - log_factorials - log_factorials[::-1]
    masses = np.exp(np.maximum(logs - logs.max(), -700))
    masses /= masses.sum()
    return np.asarray(masses.cumsum()[counts] - masses[counts] * rng.random(counts.shape))

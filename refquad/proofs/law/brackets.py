"""Bounds on both tails of a random error: for a sum, a mixture, and a median."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Protocol

import numpy as np
from flint import arb, arb_poly

from refquad.exact.rationals import Array
from refquad.proofs.chernoff import BITS
from refquad.proofs.law.lattice import Lattice
from refquad.proofs.law.rounding import EPSILON, above, below, doubles_around
from refquad.proofs.law.slack import Slack
from refquad.rigorous.balls import double_above, double_below, working_precision


class Bracket(Protocol):
    """What is known of a random variable X."""

    def reach(self, sign: int) -> float:
        """sign X never exceeds this, which is positive."""

    def beyond(self, sign: int, t: Array) -> tuple[Array, Array]:
        """At most P(sign X > t), and at least P(sign X >= t), for each finite t."""


class Sum:
    """X is the lattice's variable, minus its mean, plus a small Z."""

    def __init__(
        self,
        lattice: Lattice,
        mean: float,
        mean_error: float,
        slack: Slack,
        reaches: tuple[float, float],
    ) -> None:
        self._reaches = dict(zip((-1, 1), reaches, strict=True))
        self._chances, self._mean, self._lost = slack.chances, mean, lattice.lost
        # The last term covers the rounding of t + mean +- distance.
        sizes = abs(mean) + max(reaches) + slack.distances
        self._distances = above(slack.distances + mean_error + 8 * EPSILON * sizes)
        self._factor = above(1 + 2 * lattice.drift)  # `above` covers the sums of the masses
        self._tables = {
            sign: (sign * lattice.values[::sign], _sums_from(lattice.masses[::sign]))
            for sign in (-1, 1)
        }

    def reach(self, sign: int) -> float:
        return float(self._reaches[sign])

    def beyond(self, sign: int, t: Array) -> tuple[Array, Array]:
        values, tails = self._tables[sign]
        least, largest = -self.reach(-sign), self.reach(sign)
        centres = (np.clip(t, least, largest) + sign * self._mean)[:, None]
        surely = tails[np.searchsorted(values, centres + self._distances, "right")]
        possibly = tails[np.searchsorted(values, centres - self._distances, "left")]
        lower = below((surely / self._factor - self._chances).max(axis=1))
        upper = above((possibly * self._factor + self._chances).min(axis=1) + self._lost)
        return (
            np.where(t < least, 1, np.where(t > largest, 0, np.clip(lower, 0, 1))),
            np.where(t > largest, 0, np.where(t < least, 1, np.minimum(upper, 1))),
        )


def _sums_from(masses: Array) -> Array:
    return np.append(masses[::-1].cumsum()[::-1], 0.0)


@dataclass(frozen=True)
class Mixture:
    """X follows one of these, each as likely as the others."""

    parts: Sequence[Bracket]

    def reach(self, sign: int) -> float:
        return max(part.reach(sign) for part in self.parts)

    def beyond(self, sign: int, t: Array) -> tuple[Array, Array]:
        lower, upper = np.mean([part.beyond(sign, t) for part in self.parts], axis=0)
        return below(lower), np.minimum(above(upper), 1)


@dataclass(frozen=True)
class MedianOf:
    """X is the median of k independent copies. For an even k it is the mean of the middle two."""

    one: Bracket
    k: int
    gaps: Array  # the plan for an even k: the distances from t at which the copies' tails are read

    def reach(self, sign: int) -> float:
        return self.one.reach(sign)

    def beyond(self, sign: int, t: Array) -> tuple[Array, Array]:
        with working_precision(BITS):
            if self.k % 2:
                pairs = zip(*self.one.beyond(sign, t), strict=True)
                balls = [(self._majority(lower), self._majority(upper)) for lower, upper in pairs]
            else:
                balls = [self._even(sign, float(x)) for x in t]
            lower = [max(double_below(ball), 0.0) for ball, _ in balls]
            return np.array(lower), np.array([min(double_above(ball), 1.0) for _, ball in balls])

    def _majority(self, chance: float) -> arb:
        """The chance that more than half of the copies do what each does with this chance."""
        p = arb(float(chance))
        return p**self.k * _minorities(self.k)((1 - p) / p) if chance else p

    def _even(self, sign: int, t: float) -> tuple[arb, arb]:
        """The median grows with each copy, so a law with heavier or lighter tails bounds it.

        Either most copies pass t, or just half do. Then the largest of the others lies some gap
        below t, and the least of those that pass must lie at least as far above.
        """
        if abs(t) > self.reach(1) + self.reach(-1):
            return (arb(int(t < 0)),) * 2
        gaps = np.unique(np.append(0, self.gaps[self.gaps > 0]))
        points = np.concatenate([t - gaps[:0:-1], t + gaps])
        lower = self.one.beyond(sign, np.nextafter(points, np.inf))[0]
        upper = self.one.beyond(sign, np.nextafter(points, -np.inf))[1]
        lighter, heavier = np.maximum.accumulate(lower[::-1])[::-1], np.minimum.accumulate(upper)
        return self._passing(lighter, is_upper=False), self._passing(heavier, is_upper=True)

    def _passing(self, tails: Array, *, is_upper: bool) -> arb:
        """From the chances to pass t - gap and t + gap, in the order of those points."""
        middle, half = len(tails) // 2, self.k // 2
        all_short = [(1 - arb(float(p))) ** half for p in tails[middle::-1]] + [arb(0)]
        all_past = [arb(float(p)) ** half for p in tails[middle:]] + [arb(0)]
        split: arb = sum(
            (all_short[i] - all_short[i + 1]) * all_past[i if is_upper else i + 1]
            for i in range(middle + 1)
        )
        return self._majority(tails[middle]) + math.comb(self.k, half) * split


@lru_cache(maxsize=16)
def _minorities(k: int) -> arb_poly:
    """The coefficient of x^j counts the ways for j of k copies, fewer than half, to fall short."""
    return arb_poly([math.comb(k, j) for j in range((k + 1) // 2)])


def outside(bracket: Bracket, radii: Array) -> tuple[Array, Array]:
    """Bounds on P(|X| > radius), for radii of at least 0."""
    lower, upper = np.add(bracket.beyond(1, radii), bracket.beyond(-1, radii))
    return below(lower), np.minimum(above(upper), 1)


def cdf(bracket: Bracket, t: Fraction) -> tuple[float, float]:
    """Bounds on P(X <= t). Near 1, the other tail has the smaller rounding errors."""
    ends = np.array(doubles_around(t))
    (lower, _), (_, upper) = bracket.beyond(-1, -ends)
    (_, least_past), (most_past, _) = bracket.beyond(1, ends)
    return (
        max(float(lower), doubles_around(1 - Fraction(most_past))[0]),
        min(float(upper), doubles_around(1 - Fraction(least_past))[1]),
    )


def tail(bracket: Bracket, radius: Fraction) -> tuple[float, float]:
    """Bounds on P(|X| > radius), for a radius of at least 0."""
    (_, lower), (upper, _) = outside(bracket, np.array(doubles_around(radius)))
    return float(lower), float(upper)


def radius_above(bracket: Bracket, delta: Fraction, guess: float) -> float:
    """A radius that |X| exceeds with a chance of at most delta: the guess, if that is shown."""
    is_shown = 0 <= guess < math.inf and tail(bracket, Fraction(guess))[1] <= delta
    return guess if is_shown else max(bracket.reach(1), bracket.reach(-1))


def radius_below(bracket: Bracket, delta: Fraction, guess: float) -> float:
    """At most every such radius."""
    return guess if 0 <= guess < math.inf and tail(bracket, Fraction(guess))[0] > delta else 0.0

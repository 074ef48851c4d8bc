"""Bounds on both tails of a random error: for a sum, a mixture, and a median."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np
from flint import arb, arb_poly

from refquad.confidence.law.lattice import Lattice
from refquad.confidence.law.rounding import EPSILON, above, below
from refquad.confidence.law.slack import Slack
from refquad.exact.rationals import Array
from refquad.rigorous.balls import double_above, double_below, working_precision

_BITS = 192
_GAPS = np.append(0, np.geomspace(1e-3, 1, 160))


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
        self._factor = above(1 + 2 * (lattice.drift + len(lattice.masses) * EPSILON))
        self._tables = {
            sign: (sign * lattice.values[::sign], _sums_from(lattice.masses[::sign]))
            for sign in (-1, 1)
        }

    def reach(self, sign: int) -> float:
        return self._reaches[sign]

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

    def reach(self, sign: int) -> float:
        return self.one.reach(sign)

    def beyond(self, sign: int, t: Array) -> tuple[Array, Array]:
        with working_precision(_BITS):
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
        span = self.reach(1) + self.reach(-1)
        if abs(t) > span:
            return (arb(int(t < 0)),) * 2
        gaps = _GAPS * self._widest_gap(sign, t, span)
        points = np.concatenate([t - gaps[:0:-1], t + gaps])
        lower = self.one.beyond(sign, np.nextafter(points, np.inf))[0]
        upper = self.one.beyond(sign, np.nextafter(points, -np.inf))[1]
        lighter, heavier = np.maximum.accumulate(lower[::-1])[::-1], np.minimum.accumulate(upper)
        return self._passing(lighter, is_upper=False), self._passing(heavier, is_upper=True)

    def _widest_gap(self, sign: int, t: float, span: float) -> float:
        """One beyond which hardly any chance is left. Any choice gives true bounds."""
        trials = np.geomspace(span * 1e-9, span, 40)
        at_t, *further = self.one.beyond(sign, t + np.append(0, trials))[1]
        return float(np.append(trials[np.array(further) <= at_t * 1e-4], span)[0])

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


def radius_bound(bracket: Bracket, delta: float, *, is_upper: bool) -> float:
    """A bound on the least radius that |X| exceeds with a chance of at most delta.

    Only a radius that has been tested is returned, so the tails' bounds need not be monotone.
    """
    low, high = 0.0, max(bracket.reach(1), bracket.reach(-1))
    for _ in range(64):
        middle = (low + high) / 2
        if outside(bracket, np.array([middle]))[is_upper][0] > delta:
            low = middle
        else:
            high = middle
        if high - low < 3e-5 * high:
            break
    return high if is_upper else low

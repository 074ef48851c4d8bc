"""Laws on lattices, and the laws of their independent sums.

Convolution is direct, so it adds and multiplies non-negative doubles only. Every mass then has a
small relative error, however far out in a tail it lies.
"""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from refquad.confidence.law.rounding import EPSILON, above
from refquad.exact.rationals import Array
from refquad.progress import with_progress

_NEGLIGIBLE = 2.0**-300  # smaller masses are dropped, so underflow cannot harm those that are kept


def power_of_two(size: float) -> float:
    """The largest that does not exceed the size."""
    return math.ldexp(0.5, math.frexp(size)[1])


@dataclass(frozen=True)
class Lattice:
    """The law of a variable whose values are multiples of `spacing`, a power of two."""

    spacing: float
    first: int  # masses[i] belongs to the value (first + i) spacing
    masses: Array
    drift: float  # the masses are right within exp(+-drift); the limits keep drift below 0.03
    lost: float = 0.0  # at least the mass that was dropped
    noise: float = 0.0  # the random roundings in the variable are sub-Gaussian with this variance

    @property
    def values(self) -> Array:
        return np.asarray((self.first + np.arange(len(self.masses))) * self.spacing)

    def deviation(self) -> float:
        """An estimate, which only steers the work."""
        centred = self.values - (self.masses * self.values).sum()
        return max(math.sqrt((self.masses * centred**2).sum()), self.spacing / 4)

    def coarsened(self, spacing: float) -> "Lattice":
        """Each value moves at random to a neighbour on the coarser lattice, and keeps its mean."""
        if spacing == self.spacing:
            return self
        places = self.values / spacing
        lower = np.floor(places)
        rows = (lower - lower[0]).astype(np.intp)
        masses = np.bincount(rows + 1, self.masses * (places - lower))
        masses[:-1] += np.bincount(rows, self.masses * (lower + 1 - places))
        drift = self.drift + (len(self.masses) + 3) * EPSILON
        noise = above(self.noise + spacing**2 / 4)  # by Hoeffding's lemma
        return Lattice(spacing, int(lower[0]), masses, drift, self.lost, noise).trimmed(0)

    def trimmed(self, mass: float) -> "Lattice":
        """Without the two tails that hold at most this mass each."""
        masses = np.where(self.masses < _NEGLIGIBLE, 0, self.masses)
        start = int(np.searchsorted(masses.cumsum(), mass, "right"))
        stop = len(masses) - int(np.searchsorted(masses[::-1].cumsum(), mass, "right"))
        dropped = masses[:start].sum() + masses[stop:].sum() + len(masses) * _NEGLIGIBLE
        lost = above(self.lost + 2 * float(dropped))
        return replace(self, first=self.first + start, masses=masses[start:stop], lost=lost)

    def plus(self, other: "Lattice") -> "Lattice":
        """The sum with an independent variable on the same lattice."""
        terms = min(len(self.masses), len(other.masses))
        return Lattice(
            self.spacing,
            self.first + other.first,
            np.convolve(self.masses, other.masses),
            self.drift + other.drift + (terms + 1) * EPSILON,
            above(self.lost + other.lost),
            above(self.noise + other.noise),
        )


@dataclass(frozen=True)
class Summation:
    """How finely the partial sums are kept. These choices bear on the width and the time alone."""

    unit: float
    longest: int  # the points of a lattice
    negligible: float  # the mass of a tail that is dropped

    @classmethod
    def of(cls, deviations: Array, fineness: float, longest: int, negligible: float) -> "Summation":
        """For strata whose sums have these deviations."""
        return cls(fineness * math.sqrt(deviations.sum()), longest, negligible)

    def spacing(self, deviation: float, copies: float) -> float:
        """For a term that occurs so often. It makes the noise least, at a given cost."""
        return power_of_two(self.unit * math.sqrt(deviation / math.sqrt(copies)))

    def total(self, terms: Sequence[Lattice], samples: int) -> Lattice:
        """The sum of `samples` copies of each term. The two narrowest are always added first."""
        sums = [self._multiple(term, samples, 1) for term in with_progress(terms, "convolving")]
        heap = [(term.deviation(), row, term) for row, term in enumerate(sums)]
        heapq.heapify(heap)
        for _ in with_progress(range(len(heap) - 1), "convolving"):
            (_, row, a), (_, _, b) = heapq.heappop(heap), heapq.heappop(heap)
            both = self._sum(a, b, 1)
            heapq.heappush(heap, (both.deviation(), row, both))
        return heap[0][2]

    def _multiple(self, term: Lattice, count: int, copies: int) -> Lattice:
        if count == 1:
            return term
        half = self._multiple(term, count // 2, 2 * copies)
        even = self._sum(half, half, copies)
        return self._sum(even, term, copies) if count % 2 else even

    def _sum(self, a: Lattice, b: Lattice, copies: int) -> Lattice:
        spans = [len(term.masses) * term.spacing for term in (a, b)]
        # The cost is the product of the lengths, and a narrow term must not make the other long.
        span = max(math.sqrt(spans[0]) * math.sqrt(spans[1]), max(spans) / 4)
        wanted = self.spacing(math.hypot(a.deviation(), b.deviation()), copies)
        spacing = max(wanted, a.spacing, b.spacing, power_of_two(2 * span / self.longest))
        return a.coarsened(spacing).plus(b.coarsened(spacing)).trimmed(self.negligible / copies)

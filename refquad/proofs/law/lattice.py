"""Laws on lattices, and the laws of their independent sums.

Convolution is direct, so it adds and multiplies non-negative doubles only. Every mass then has a
small relative error, however far out in a tail it lies.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from refquad.exact.rationals import Array
from refquad.progress import with_progress
from refquad.proofs.law.rounding import EPSILON, above
from refquad.rigorous.plans import require

_NEGLIGIBLE = 2.0**-300  # smaller masses are dropped, so underflow cannot harm those that are kept
LONGEST = 2**22  # the points of any lattice, so that `above` covers a sum over them


def spacing_of(scale: int) -> float:
    """A power of two. Any scale beyond these would underflow or overflow in a square."""
    return math.ldexp(1, min(max(scale, -400), 480))


@dataclass(frozen=True)
class Lattice:
    """The law of a variable whose values are multiples of `spacing`, a power of two."""

    spacing: float
    first: int  # masses[i] belongs to the value (first + i) spacing
    masses: Array
    drift: float  # the masses are right within exp(+-drift), and drift is below 1/2
    lost: float = 0.0  # at least the mass that was dropped
    noise: float = 0.0  # the random roundings in the variable are sub-Gaussian with this variance

    @property
    def values(self) -> Array:
        return np.asarray((self.first + np.arange(len(self.masses))) * self.spacing)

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
        mass = min(mass, masses.sum() / 4)  # something must be left
        start = int(np.searchsorted(masses.cumsum(), mass, "right"))
        stop = len(masses) - int(np.searchsorted(masses[::-1].cumsum(), mass, "right"))
        dropped = masses[:start].sum() + masses[stop:].sum() + len(masses) * _NEGLIGIBLE
        lost = above(self.lost + 2 * float(dropped))  # 2 is above exp(drift)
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


def mixed(laws: Sequence[Lattice]) -> Lattice:
    """The law of a variable that follows one of these, each as likely as the others."""
    spacing = max(law.spacing for law in laws)
    laws = [law.coarsened(spacing) for law in laws]
    first = min(law.first for law in laws)
    length = max(law.first + len(law.masses) for law in laws) - first
    require(length <= LONGEST, "no lattice that is too fine for its values")
    masses = np.zeros(length)
    for law in laws:
        masses[law.first - first :][: len(law.masses)] += law.masses / len(laws)
    drift, lost, noise = np.max([(law.drift, law.lost, law.noise) for law in laws], axis=0)
    return Lattice(spacing, first, masses, drift + (len(laws) + 1) * EPSILON, lost, noise)


class Summation(NamedTuple):
    """The plan of how finely partial sums are kept. Each spacing gives way to these sizes."""

    longest: int  # the points of a lattice
    products: int  # in one convolution
    negligible: float  # the mass of a tail that is dropped

    def multiple(self, term: Lattice, count: int, scales: Sequence[int]) -> Lattice:
        """The sum of `count` copies, by doubling for each binary digit after the first."""
        require(len(scales) == count.bit_length() - 1, "a spacing for each doubling")
        total = term
        for place, scale in zip(reversed(range(len(scales))), scales, strict=True):
            total = self._sum(total, total, scale, 2**place)
            total = self._sum(total, term, scale, 2**place) if count >> place & 1 else total
        return total

    def total(self, terms: Sequence[Lattice], merges: Sequence[tuple[int, int, int]]) -> Lattice:
        """Each merge adds its second term to its first, at its scale, until one term is left."""
        left = dict(enumerate(terms))
        for first, second, scale in with_progress(merges, "convolving"):
            require(first != second and {first, second} <= left.keys(), "each term added once")
            left[first] = self._sum(left[first], left.pop(second), scale, 1)
        require(len(left) == 1, "each term added once")
        return left.popitem()[1]

    def _sum(self, a: Lattice, b: Lattice, scale: int, copies: int) -> Lattice:
        require(16 <= self.longest <= LONGEST / 4, "moderate lattices")  # a sum is twice as long
        require(1 <= self.products <= 2**32, "moderate convolutions")
        spans = [len(term.masses) * term.spacing for term in (a, b)]
        fits = max(math.prod(map(math.sqrt, spans)) / self.products**0.5, max(spans) / self.longest)
        spacing = max(spacing_of(max(scale, math.frexp(fits)[1])), a.spacing, b.spacing)
        total = a.coarsened(spacing).plus(b.coarsened(spacing))
        require(total.drift < 0.5 and total.lost < 0.5, "most of the mass kept, and its digits")
        return total.trimmed(self.negligible / copies)

"""The random numbers of many runs, and how far finite precision may distort them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from refquad.conformance.audit.report import Finding
from refquad.conformance.claim import Claim
from refquad.errors import BadValueError
from refquad.exact.rationals import Array

LEAST_BITS = 23  # what generators of single-precision numbers give
_MOST_UNREADABLE = 0.2


class Suspicion(NamedTuple):
    """The outcome of one statistical test, with the finding to report if the test fails.

    The surprise is minus the logarithm of a bound on the p-value.
    """

    surprise: float
    finding: Finding


def random_bits(claim: Claim) -> int:
    """The number of random bits that the audit requires of each uniform number.

    It is the least at which most runs are readable, in the sense of `unreadable_chance`.
    """
    for bits in range(LEAST_BITS, np.finfo(claim.dtype).nmant + 1):
        if unreadable_chance(claim, bits) <= _MOST_UNREADABLE:
            return bits
    raise BadValueError(
        f"in {claim.dtype.__name__}, too many runs of this rule have a sample that cannot be told "
        "from a node, another sample or a cell's face; audit a smaller m or fewer samples"
        + (", or a box nearer to the origin" if claim.box else "")
    )


def unreadable_chance(claim: Claim, bits: int) -> float:
    """An upper bound on the probability that a correct run is unreadable.

    A run is unreadable if one of its samples lies within rounding of a cell's face, a node or
    another sample, or if all cells draw the same shift. The bound is the sum of the probabilities
    of these events.
    """
    step = 2.0**-bits * (1 if claim.stratified else claim.m)
    width = 2 * claim.m * claim.drift + step  # of an interval, in the coordinates of a cell
    faces = claim.d * width if claim.m > 1 else 0
    neighbours = claim.n0 * (1 + 2 * claim.shift) + claim.sample_count / claim.cells
    equal_shifts = (2 * width) ** claim.d if claim.shift_count > 1 else 0
    return claim.sample_count * (faces + neighbours * (2 * width) ** claim.d) + equal_shifts


@dataclass(frozen=True)
class Draws:
    """The random numbers of some runs. Under the rule they are all independent and uniform."""

    claim: Claim
    seeds: Array  # (runs,)
    samples: Array  # (runs, strata, samples, d), in the order of evaluation
    shifts: Array  # (runs, d times the number of shifts)
    real: Array  # (runs,), false where a run was unreadable and ideal numbers stand in

    @property
    def rounding(self) -> float:
        """How far a recovered number may be from the one that the generator gave."""
        return self.claim.m * self.claim.drift * (1 + self.claim.shift)

    @property
    def visible_bits(self) -> int:
        """The leading bits of a random number that rounding leaves as they are."""
        return int(-math.log2(self.rounding))

    @property
    def step(self) -> float:
        """The coarsest spacing that a generator's numbers may have."""
        return 2.0 ** -random_bits(self.claim)

    def part(self, runs: slice | Array) -> "Draws":
        arrays = self.seeds, self.samples, self.shifts, self.real
        return Draws(self.claim, *(array[runs] for array in arrays))

    def numbers(self) -> Array:
        """A row for each run, with the coordinates of its samples and then those of its shifts."""
        return np.hstack([self.samples.reshape(len(self.seeds), -1), self.shifts])


def blank_draws(claim: Claim, seeds: Sequence[int]) -> Draws:
    """Independent uniform draws, which the candidate's replace wherever a run is readable."""
    rng, runs = np.random.default_rng(1), len(seeds)
    samples = rng.random((runs, claim.strata, claim.sample_count // claim.strata, claim.d))
    shifts = rng.random((runs, claim.d * claim.shift_count))
    return Draws(claim, np.array(seeds), samples, shifts, np.zeros(runs, bool))

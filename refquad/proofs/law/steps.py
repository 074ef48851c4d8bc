"""Step functions close to the residual, with values on a lattice, and their laws.

Each patch is sliced into equal boxes. On a box, the step is the mean of the patch's polynomial,
rounded to the lattice. The misfit is the residual minus the step.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from refquad.exact.rationals import Array
from refquad.progress import with_progress
from refquad.proofs.law.lattice import LONGEST, Lattice, spacing_of
from refquad.proofs.law.patches import Patches, products
from refquad.proofs.law.rounding import EPSILON, above
from refquad.proofs.models import exponents
from refquad.rigorous.plans import require

# Evaluating a polynomial or a quadratic form errs by this times its terms' absolute values, since
# fewer than 2^12 roundings lie behind any one term.
_EVALUATION = 2.0**-40
_BELOW_PI = 3.14159


class Steps(NamedTuple):
    # For each patch:
    misfits: Array  # at least the misfit's absolute value
    mean_misfits: Array  # at least its root mean square
    # For one sample of each stratum:
    laws: list[Lattice]  # of the step
    means: Array  # of the step
    mean_errors: Array
    reaches: Array  # at least E R - R, and at least R - E R


def slopes_of(patches: Patches) -> Array:
    """At least the size of each polynomial's derivative along each axis."""
    powers = np.array(exponents(patches.order, patches.d), float)
    return above(np.asarray(np.abs(patches.coefficients) @ powers))


def steps_of(patches: Patches, slicing: Sequence[Sequence[int]], scales: Sequence[int]) -> Steps:
    """With so many slices of each patch along each axis, and a spacing for each stratum."""
    order, d, coefficients = patches.order, patches.d, patches.coefficients
    sizes, slopes = above(np.abs(coefficients).sum(axis=1)), slopes_of(patches)
    require([*map(len, slicing)] == [d] * len(sizes), "slices for each patch and axis")
    slices = np.array(slicing, float)
    require(1 <= slices.min() <= slices.max() <= 2**16, "a moderate number of slices")
    require(slices.prod(axis=1).max() <= LONGEST, "a moderate number of boxes")
    energies = [
        ((coefficients @ products(order, d, axis)) * coefficients).sum(axis=1) for axis in range(d)
    ]
    # On average, the points of a box are within half its width of any one. Then Poincare's bound.
    within = (slopes / slices).sum(axis=1)
    mean_squares = (np.abs(energies).T + _EVALUATION * slopes**2) * (2 / _BELOW_PI / slices) ** 2
    mean_within = np.sqrt(mean_squares.sum(axis=1))

    laws, rounded, extremes = [], _EVALUATION * sizes, np.empty((len(sizes), 2))
    members = np.argsort(patches.strata, kind="stable")
    strata = np.split(members, np.bincount(patches.strata).cumsum()[:-1])
    require(len(scales) == len(strata), "a spacing for each stratum")
    for rows, scale in zip(with_progress(strata, "counting"), scales, strict=True):
        spacing = spacing_of(scale)
        law, extremes[rows] = _counted(patches, rows, slices, spacing, sizes[rows].max())
        laws.append(law)
        rounded[rows] += spacing / 2

    misfits = above(patches.distances + within + rounded)
    mean_misfits = np.minimum(misfits, above(patches.mean_distances + mean_within + rounded))
    means = np.array([(law.masses * law.values).sum() for law in laws])
    mean_errors = np.array([mean_error(law, len(laws)) for law in laws])
    # Within a box the polynomial has the mean that the step was rounded from.
    biases = np.bincount(patches.strata, patches.shares * (patches.mean_distances + rounded))
    outermost = np.full((len(laws), 2), -np.inf)
    np.maximum.at(outermost, patches.strata, extremes * [-1, 1] + misfits[:, None])
    reaches = np.abs(outermost + means[:, None] * [1, -1]) + 4 * EPSILON * np.abs(outermost)
    reaches += (biases + mean_errors)[:, None]
    return Steps(misfits, mean_misfits, laws, means, mean_errors, reaches)


def mean_error(law: Lattice, strata: int) -> float:
    """The error of the law's mean in doubles, with its part in that of the sum over the strata."""
    relative = 2 * law.drift + (len(law.masses) + strata + 4) * EPSILON
    return float(relative * (law.masses * np.abs(law.values)).sum())


def _counted(
    patches: Patches, rows: Array, slices: Array, spacing: float, size: float
) -> tuple[Lattice, Array]:
    """The law of the steps on one stratum, and the least and largest step of each patch."""
    require(size / spacing <= LONGEST / 4, "no lattice that is too fine for its values")
    order, d, reach = patches.order, patches.d, int(size / spacing) + 2
    positions = tuple(np.array(exponents(order, d)).T)
    masses, ends = np.zeros(2 * reach + 1), []
    for row in rows:
        values = np.zeros((order,) * d)
        values[positions] = patches.coefficients[row] / spacing
        values = values.transpose(np.argsort(slices[row]))  # the fewest slices first, for memory
        for count in np.sort(slices[row]):  # the axis that is summed over comes back as the last
            values = values.reshape(order, -1).T @ slice_means(order, int(count))
        steps = np.rint(values, out=values).astype(np.intp).ravel()
        least = int(steps.min())
        steps -= least
        counts = np.bincount(steps)
        start = reach + least
        masses[start : start + len(counts)] += counts * (patches.shares[row] / len(steps))
        ends.append((least, least + len(counts) - 1))
    least, largest = int(np.min(ends)), int(np.max(ends))
    masses = masses[reach + least : reach + largest + 1].copy()
    return Lattice(spacing, least, masses, (len(rows) + 4) * EPSILON), np.array(ends) * spacing


@lru_cache(maxsize=64)
def slice_means(order: int, slices: int) -> Array:
    """The mean of v^a on each of the equal slices of [-1, 1], of shape (order, slices).

    No entry exceeds 1, and none is off by more than 3 order EPSILON.
    """
    cuts = np.arange(-slices, slices + 1, 2) / slices
    sums, power = np.ones((order, slices)), np.ones(slices)
    for a in range(1, order):  # (r^(a+1) - l^(a+1)) / (r - l), without the cancellation
        power = power * cuts[:-1]
        sums[a] = sums[a - 1] * cuts[1:] + power
    return np.asarray(sums / np.arange(1, order + 1)[:, None])

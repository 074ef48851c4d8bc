"""Step functions close to the residual, with values on a lattice, and their laws.

Each patch is sliced into equal boxes. On a box, the step is the mean of the patch's polynomial,
rounded to the lattice. The misfit is the residual minus the step.
"""

from dataclasses import dataclass

import numpy as np

from refquad.confidence.law.lattice import Lattice, Summation, power_of_two
from refquad.confidence.law.monomials import exponents, products, slice_means
from refquad.confidence.law.patches import Patches
from refquad.confidence.law.rounding import EPSILON, SMALLEST, above
from refquad.exact.rationals import Array
from refquad.progress import with_progress

_PATCH_BOXES = 2**21
_AXIS_SLICES = 2**15
_FINER = 8  # the steps' lattice is so much finer than the first one in a sum
# Evaluating a polynomial or a quadratic form errs by this times its terms' absolute values. The
# limits on a law keep the roundings behind any one term below 2^12.
_EVALUATION = 2.0**-40
_BELOW_PI = 3.14159


@dataclass(frozen=True)
class Steps:
    laws: list[Lattice]  # of the step at one sample, for each stratum
    # For each patch:
    misfits: Array  # at least the misfit's absolute value
    mean_misfits: Array  # at least its root mean square
    # For one sample of each stratum, added up:
    mean: float  # of the steps
    mean_error: float
    reaches: tuple[float, float]  # at least E R - R, and at least R - E R


def steps_of(patches: Patches, samples: int, boxes: int, summation: Summation) -> Steps:
    """With about this many boxes in all."""
    order, d, coefficients = patches.order, patches.d, patches.coefficients
    sizes = above(np.abs(coefficients).sum(axis=1))
    slopes = above(np.abs(coefficients) @ np.array(exponents(order, d), float))
    slices = _slices(slopes, patches.shares, boxes)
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
    deviations = np.sqrt(patches.variances())
    for number, rows in enumerate(with_progress(strata, "counting")):
        finest = max(2 * sizes[rows].max() / (_FINER * summation.longest), SMALLEST)
        wanted = summation.spacing(deviations[number], samples) / _FINER
        spacing = max(wanted, power_of_two(finest))
        law, extremes[rows] = _counted(patches, rows, slices, spacing, sizes[rows].max())
        laws.append(law)
        rounded[rows] += spacing / 2

    misfits = above(patches.distances + within + rounded)
    means = np.array([(law.masses * law.values).sum() for law in laws])
    mean_errors = np.array([_mean_error(law, len(laws)) for law in laws])
    # Within a box the polynomial has the mean that the step was rounded from.
    biases = np.bincount(patches.strata, patches.shares * (patches.mean_distances + rounded))
    outermost = np.full((len(laws), 2), -np.inf)
    np.maximum.at(outermost, patches.strata, extremes * [-1, 1] + misfits[:, None])
    reaches = np.abs(outermost + means[:, None] * [1, -1]) + 4 * EPSILON * np.abs(outermost)
    low, high = above((reaches + (biases + mean_errors)[:, None]).sum(axis=0))
    return Steps(
        laws,
        misfits,
        np.minimum(misfits, above(patches.mean_distances + mean_within + rounded)),
        float(means.sum()),
        above(float(mean_errors.sum())),
        (float(low), float(high)),
    )


def _mean_error(law: Lattice, strata: int) -> float:
    """The error of the law's mean in doubles, with its part in that of the sum over the strata."""
    relative = 2 * law.drift + (len(law.masses) + strata + 4) * EPSILON
    return float(relative * (law.masses * np.abs(law.values)).sum())


def _counted(
    patches: Patches, rows: Array, slices: Array, spacing: float, size: float
) -> tuple[Lattice, Array]:
    """The law of the steps on one stratum, and the least and largest step of each patch."""
    order, d = patches.order, patches.d
    positions = tuple(np.array(exponents(order, d)).T)
    reach = int(size / spacing) + 2
    masses, ends = np.zeros(2 * reach + 1), []
    for row in rows:
        values = np.zeros((order,) * d)
        values[positions] = patches.coefficients[row] / spacing
        for count in slices[row]:  # the axis that is summed over comes back as the last one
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


def _slices(slopes: Array, shares: Array, boxes: int) -> Array:
    """For each patch and axis, chosen to make the misfit's variance small."""
    steepest = np.maximum(slopes.max(axis=1, keepdims=True), SMALLEST)
    relative = slopes / steepest
    axes = np.maximum((relative > 1e-6).sum(axis=1, keepdims=True), 1)
    need = relative * (shares[:, None] * (steepest / steepest.max()) ** 2) ** (1 / (axes + 2))
    most = np.where(relative > 1e-6, np.minimum(_PATCH_BOXES ** (1 / axes), _AXIS_SLICES), 1)

    def at(level: float) -> Array:
        return np.asarray(np.clip(np.floor(need * 2**level), 1, np.floor(most)))

    level = 0.0
    for step in 2.0 ** np.arange(4, -6, -1):
        level += step if at(level + step).prod(axis=1).sum() <= boxes else 0
    return at(level)

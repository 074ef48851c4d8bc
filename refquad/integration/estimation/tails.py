"""Whether the extreme values of f have a heavy tail. They fall like rank^-a.

The tail index a is that of |x|^-a on a line, and a/d in d dimensions. It is near 0 for a bounded f
whose extremes are well sampled, and large for a peak that few samples met.
"""

from typing import NamedTuple

import numpy as np

from refquad.exact.rationals import Array
from refquad.integration.estimation.worst_cells import WorstCells
from refquad.methods.scv.strata import Sampled

# Residuals below this share of the range of f show that the interpolants follow its extremes. Many
# samples come closer to a singularity than the nodes do, and then its residuals are larger.
_RESOLVED, _RESOLVED_BY_MANY, _RESOLVED_IF_ABSORBED = 0.03, 0.1, 0.005
_TAILS = 24, 128  # samples
_FEW, _MANY = 32, 32 * _TAILS[1]  # samples
_HEAVY, _HEAVY_AMONG_MANY = 0.45, 0.4  # the variance needs a tail index below 1/2
_IN_CACHE = 2**16  # values
_LOG_OF_ZERO = -(2.0**900)  # unlike minus infinity, it cancels exactly
_LANES = 4 * _TAILS[1]


class Tails(NamedTuple):
    """One entry for each of the worst cells."""

    excess: Array  # by how much f may exceed its most extreme sample
    peak: Array  # the number of that sample
    heavy_index: Array  # the tail index if the tail is heavy, and otherwise 0


def tails_of(block: Sampled, worst: WorstCells, is_absorbed: Array) -> Tails | None:
    """The tails that the interpolants do not follow, if there are any.

    Where a feature `is_absorbed` by the interpolant, the residuals understate it.
    """
    values = block.values[:, :, 0].swapaxes(0, 1)
    size, count, tails = values[0].size, len(worst.components), None
    if size < _FEW:
        return None
    resolved = np.where(
        is_absorbed, _RESOLVED_IF_ABSORBED, _RESOLVED_BY_MANY if size >= _MANY else _RESOLVED
    )
    # Components are taken in groups that fit the processor's cache.
    step = max(_IN_CACHE // size, 1)
    for start in range(0, count, step):
        part = slice(start, start + step)
        rows = values.take(worst.components[part], axis=0).reshape(-1, size)
        (unresolved,) = (worst.heights[part] >= resolved[part] * extents(rows)).nonzero()
        if len(unresolved) == count:
            return _fitted(rows)
        if len(unresolved):
            tails = tails or Tails(np.zeros(count), np.zeros(count, int), np.zeros(count))
            for whole, found in zip(tails, _fitted(rows[unresolved]), strict=True):
                whole[start + unresolved] = found
    return tails


def extents(rows: Array) -> Array:
    """For each row of real or complex numbers, the diameter of the least box around them."""
    if rows.dtype.kind == "c":
        return np.asarray(np.hypot(extents(rows.real), extents(rows.imag)))
    return np.asarray(rows.max(axis=1) - rows.min(axis=1))


def _fitted(rows: Array) -> Tails:
    """The tail of each row. The rows are overwritten."""
    size = rows.shape[1]
    short, long = (min(length, size // 8) for length in _TAILS)
    ordered, peak = _extremes(rows, long + 1)
    logarithms = np.maximum(np.log(ordered), _LOG_OF_ZERO)
    index, longer = _hill(logarithms, short), _hill(logarithms, long)
    # Beyond its largest sample, such a tail exceeds that sample by a/(1 - a) of it on average. That
    # is doubled, since a run that falls short of the integral also underestimates a.
    a = np.minimum(np.maximum(index, longer), 1 / 2)
    excess = 2 * a / (1 - a) * ordered[:, -1]
    heavy = index * (index >= _HEAVY)
    # Among many samples the longer tail scatters less, and so can be trusted from a lower value.
    if size >= _MANY:
        heavy = np.where((longer >= _HEAVY_AMONG_MANY) & (longer <= 2 * index), longer, heavy)
    return Tails(excess, peak, heavy)


def _extremes(rows: Array, count: int) -> tuple[Array, Array]:
    """Each row's `count` largest distances from its median, ascending, and where the last lies."""
    few = rows[:, :: rows.shape[1] // 1024 | 1]
    if rows.dtype.kind == "c":
        distances = abs(rows - (_middle(np.sort(few.real)) + 1j * _middle(np.sort(few.imag))))
        return _largest_in_order(distances, count), distances.argmax(axis=1)
    ordered = np.sort(few)
    middle = _middle(ordered)
    rows -= middle
    candidates = distances = np.abs(rows, out=rows)
    if few.shape == rows.shape:  # then they lie at the two ends of what is sorted already
        candidates = abs(np.concatenate([ordered[:, :count], ordered[:, -count:]], axis=1) - middle)
    return _largest_in_order(candidates, count), distances.argmax(axis=1)


def _middle(ordered: Array) -> Array:
    """The median of each ascending row, as a column. NumPy's own is several times slower."""
    size = ordered.shape[1]
    return np.asarray(ordered[:, size // 2, None] / 2 + ordered[:, (size - 1) // 2, None] / 2)


def _largest_in_order(rows: Array, count: int) -> Array:
    """The `count` largest of each row, ascending. NumPy's partition is slow on many ties."""
    size = rows.shape[1]
    if size < _MANY:
        return np.sort(rows)[:, -count:]
    # Each lane's largest is one of the numbers, so at least `count` numbers reach this floor.
    lanes = rows[:, : size - size % _LANES].reshape(len(rows), -1, _LANES)
    largest = np.sort(lanes.max(axis=1))[:, -count:]
    for row, numbers in zip(largest, rows, strict=True):
        above = np.sort(numbers[numbers > row[0]])[-count:]
        row[count - len(above) :] = above
    return largest


def _hill(logarithms: Array, length: int) -> Array:
    """Hill's estimate of the tail index, from the last few of each row's ascending logarithms."""
    return np.asarray(logarithms[:, -length:].sum(axis=1) / length - logarithms[:, -length - 1])

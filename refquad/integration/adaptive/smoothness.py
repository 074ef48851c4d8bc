"""Whether a box needs a higher order or a cut, and along which axis.

The Chebyshev coefficients of f on a line fall geometrically if f is smooth there, and only like
1/k or 1/k^2 at a jump or a kink. A line costs far less than the next order's nodes would.
"""

from functools import lru_cache

import numpy as np

from refquad.exact.rationals import Array
from refquad.integration.adaptive.examiner import Examiner
from refquad.integration.adaptive.partition import Boxes, Partition, relative
from refquad.methods.cells.boxes import into_boxes

SHORT_LINE, LONG_LINE = 7, 17  # points; the long line is taken where it costs little
# The last coefficients over the middle ones, for a smooth f. A kink gives 0.1 or more.
_SMOOTH = {SHORT_LINE: 0.05, LONG_LINE: 0.005}
_NEGLIGIBLE = 0.1  # of a box's deviation; smaller last coefficients do not call for a cut


def smoothness(
    examiner: Examiner, partition: Partition, scales: Array, count: int
) -> tuple[Array, Array]:
    """The size of the last coefficients along each axis, and whether each box is smooth.

    The lines pass through the box's worst point. If they show nothing, more pass through a random
    point, and then through the point at which f is most unlike its value at the worst point.
    """
    boxes, found = partition
    orders = np.take(examiner.orders, boxes.level)
    # A kink that is small beside the residual can wait until the order has brought that down.
    negligible = (
        _NEGLIGIBLE * relative(found.deviation, scales) * np.minimum(orders / count, 1) ** 2
    )
    sizes, is_smooth = np.zeros((2, *boxes.low.shape)), np.ones(len(boxes.node), bool)
    anywhere = into_boxes(examiner.generator.random(boxes.low.shape), boxes.low, boxes.high)
    last = np.arange(count - 2 - count // 8, count)  # several, since one may vanish by chance
    line, transform = _chebyshev(count)
    for through in (boxes.worst_point, anywhere, found.contrast)[: 3 if examiner.d > 1 else 1]:
        if not is_smooth.any():
            break
        values = examiner.on_lines(boxes.take(is_smooth), through[:, is_smooth], line)
        series = np.einsum("jp,kapc->jkac", transform, values)
        middle, end = (abs(series[rows]).sum(axis=0) for rows in (last - count // 2, last))
        if through is boxes.worst_point:
            end = np.maximum(end, _missed_at_worst_point(boxes, series) / 2)
        sizes[..., is_smooth] += [relative(middle, scales), relative(end, scales)]
        is_smooth = (sizes[1] <= sizes[0] * _SMOOTH[count] + negligible).all(axis=0)
    return sizes[1], is_smooth


def _missed_at_worst_point(boxes: Boxes, series: Array) -> Array:
    """A narrow peak at the worst point may fall between the points of every line through it."""
    local = np.clip(2 * (boxes.worst_point - boxes.low) / (boxes.high - boxes.low) - 1, -1, 1)
    basis = np.cos(np.arange(len(series))[:, None, None] * np.arccos(local))
    return np.asarray(abs(np.einsum("jkac,jac->kac", series, basis) - boxes.worst_value[:, None]))


@lru_cache(maxsize=2)
def _chebyshev(count: int) -> tuple[Array, Array]:
    """Points of [0, 1], and the matrix from the values there to Chebyshev coefficients."""
    angles = np.linspace(np.pi, 0, count)
    halved_ends = np.where(np.arange(count) % (count - 1), 1, 0.5)
    matrix = np.cos(np.outer(np.arange(count), angles)) * np.outer(halved_ends, halved_ends)
    return np.round(np.cos(angles) / 2 + 0.5, 15), matrix * 2 / (count - 1)

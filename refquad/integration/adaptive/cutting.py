"""Where a box is cut: across the axes along which f is roughest, and as a rule in the middle.

A jump or a kink that lies straight across an axis, as those of a piecewise formula mostly do, is
the exception. Halving would close in on it for ever, and one cut along it removes it.
"""

import numpy as np

from refquad.exact.rationals import Array
from refquad.integrands.base import NotFiniteError
from refquad.integration.adaptive.examiner import Examiner
from refquad.integration.adaptive.partition import Boxes, CutTree, joined_boxes, relative
from refquad.methods.cells.boxes import into_boxes, spacing

_NARROWEST = 256  # doubles across a side that may still be cut
_POINTS, _ZOOMS = 25, 22  # each zoom narrows the search sixfold, down to the spacing of doubles
_SEARCH_COST = 2 * _POINTS * _ZOOMS
_FAILED_SEARCHES = 2  # along one axis, after which no more are made
_AGREEMENT = 64  # doubles; two places so close are one


def can_be_cut(boxes: Boxes) -> Array:
    return np.asarray(boxes.relative_spacing * _NARROWEST <= 1)


class Cutter:
    def __init__(self, examiner: Examiner, corners: Array) -> None:
        self._examiner, self._widths, self.cuts = examiner, corners[1] - corners[0], CutTree()
        self._breaks: list[tuple[int, float]] = []  # axis and place
        self._failures, self._spent = np.zeros(examiner.d, int), 0

    def parts(
        self, boxes: Boxes, roughness: Array, scales: Array, allowance: float, twice: bool
    ) -> Boxes:
        """The boxes, cut in two. With `twice`, those that are rough along two axes are cut in four.

        Among axes that are about as rough, the least cut comes first. New breaks are sought while
        all the searches together stay within the allowance.
        """
        depths = np.round(np.log2(self._widths / (boxes.high - boxes.low)))
        roughness = np.where(can_be_cut(boxes), roughness, -1)
        most, columns = roughness.max(axis=0), np.arange(len(boxes.node))
        share = roughness / np.where(most > 0, most, 1)
        ranks = np.where(2 * roughness >= most, depths - share / 2, np.inf)
        first = ranks.argmin(axis=0)
        parts = self.cuts.cut(boxes, first, self._places(boxes, first, scales, allowance))

        ranks[first, columns] = np.inf
        is_again = np.tile(twice & (most > 0) & (ranks.min(axis=0) <= depths[first, columns]), 2)
        if not is_again.any():
            return parts
        again, second = parts.take(is_again), np.tile(ranks.argmin(axis=0), 2)[is_again]
        quarters = self.cuts.cut(again, second, self._places(again, second, scales, allowance))
        return joined_boxes([parts.take(~is_again), quarters])

    def _places(self, boxes: Boxes, axes: Array, scales: Array, allowance: float) -> Array:
        columns = np.arange(len(axes))
        low, high = boxes.low[axes, columns], boxes.high[axes, columns]
        margin, places = _AGREEMENT * spacing(abs(low) + abs(high)), np.full(len(axes), np.nan)

        def use(axis: int, place: float) -> None:
            places[(axes == axis) & (low + margin < place) & (place < high - margin)] = place

        for known in self._breaks:
            use(*known)
        for column, axis in enumerate(axes.tolist()):
            if self._spent + _SEARCH_COST > allowance or self._failures.min() >= _FAILED_SEARCHES:
                break
            if np.isnan(places[column]) and self._failures[axis] < _FAILED_SEARCHES:
                use(axis, place := self._search(boxes.take(columns == column), axis, scales))
                self._failures[axis] += np.isnan(places[column])
                self._breaks += [] if np.isnan(places[column]) else [(axis, place)]
        return np.asarray(np.where(np.isnan(places), low / 2 + high / 2, places))

    def _search(self, box: Boxes, axis: int, scales: Array) -> float:
        """The place of a break, or NaN.

        It zooms in on the largest fourth difference along two lines near the worst point. They
        lead to the same double only at a break that lies across the axis.
        """
        inward = self._examiner.generator.random((self._examiner.d, 2))
        bases = box.worst_point + (into_boxes(inward, box.low, box.high) - box.worst_point) / 8
        points = np.repeat(bases[..., None], _POINTS, axis=-1)
        start, end = into_boxes(
            np.array([[1e-6, 1e-3], [0.999, 1 - 1e-6]]), box.low[axis], box.high[axis]
        )
        for _ in range(_ZOOMS):
            points[axis] = np.linspace(start, end, _POINTS, axis=-1)
            self._spent += 2 * _POINTS
            try:
                # A point within rounding of the break could land on the wrong side of the cut.
                values = self._examiner.values(points, is_kept=False)
            except NotFiniteError:
                break
            roughness = relative(abs(np.diff(values, 4)), scales)
            first = roughness.argmax(axis=-1)
            start, end = (points[axis, [0, 1], first + offset] for offset in (0, 4))
            grain = spacing(abs(start) + abs(end)).max()
            if not roughness.any(axis=-1).all() or start.max() - end.min() > _AGREEMENT * grain:
                break
            if (end - start).max() <= 2 * grain:
                return float(start[0] / 2 + end[0] / 2)
        return np.nan

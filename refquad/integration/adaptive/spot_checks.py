"""Every value of f that the pilot has seen is held against the box that it now lies in.

Some values are taken for this alone. Some are uniform over the whole domain. Other points lie
just beyond a box that was refined, since a feature that one box has found may reach into the next.
"""

from contextlib import suppress

import numpy as np

from refquad.exact.rationals import Array
from refquad.integrands.base import NotFiniteError
from refquad.integration.adaptive.examiner import Examiner, corner_signs
from refquad.integration.adaptive.orders import basis_of
from refquad.integration.adaptive.partition import Boxes, CutTree, Partition, relative
from refquad.integration.estimation.constants import STEEP
from refquad.integration.estimation.survey import Survey
from refquad.methods.cells.boxes import into_boxes, spacing

_PER_UNIFORM = 16  # one value in so many goes to a uniform point,
_ENOUGH_UNIFORM = 2**12  # and beyond this number of them one in its square
_MOST_NUMBERS = 2**20  # in an array of coordinates or of basis values, which bounds the memory
_NEWS = 2  # a value changes its box only if it raises the residual by this factor
_TINY = 2.0**-20  # of a box's width, the step beyond it; of its residual, what a node shows


class SpotChecks:
    def __init__(self, examiner: Examiner, cuts: CutTree, corners: Array) -> None:
        self._examiner, self._cuts, self._corners = examiner, cuts, corners
        self._uniform: tuple[Array, Array]  # points and values
        self._beyond = np.empty((examiner.d, 0))
        self._untested: list[tuple[Array, Array]] = []
        self._probes: list[tuple[Array, Array]] = []
        self._missed = np.zeros((1, 1))  # the residuals at probes on long features that were news

    @property
    def pending(self) -> int:
        """The values that the next check will spend."""
        return int(self._beyond.shape[1])

    def sample_domain(self, budget: int) -> tuple[Array, Array]:
        """Draw new uniform points, and return the first with its value."""
        examiner, (low, high) = self._examiner, self._corners
        count = min(
            (budget - examiner.values.count) // _PER_UNIFORM + 1,
            max(_ENOUGH_UNIFORM, budget // _PER_UNIFORM**2),
        )
        count = min(count, _MOST_NUMBERS // examiner.d)
        points = into_boxes(examiner.spread_out(count), low, high)
        self._uniform = points, examiner.values(points)
        examiner.saw(self._uniform[1])
        return points[:, :1], self._uniform[1][:, :1]

    def take_in(self, survey: Survey, partition: Partition) -> None:
        """Hold a formula's probes against the boxes at every check, as a box keeps only one."""
        values = survey.values[:, survey.is_known]
        self._probes = [(survey.points[:, survey.is_known], values)]
        residuals, columns = self._at_probes(survey, partition)
        is_news = residuals > STEEP * partition.findings.peak[:, columns]
        self._missed = survey.on_long_features(residuals * is_news)
        # Unless f is bounded, a large value says only how near the probe is to a singularity.
        is_bounded = np.isfinite(survey.spans(np.ones(len(values), bool), values))
        self._examiner.saw(np.nan_to_num(survey.values) * is_bounded[:, None])

    def unfollowed(self, survey: Survey, partition: Partition) -> Array:
        """The residuals at those probes whose feature the boxes' deviations do not allow for.

        The pilot follows a thin strip only so far, and it caps the height of a steep peak.
        """
        residuals, _ = self._at_probes(survey, partition)
        is_capped = residuals > self._examiner.capped(residuals)
        return np.asarray(np.maximum(self._missed, residuals * is_capped))

    def _at_probes(self, survey: Survey, partition: Partition) -> tuple[Array, Array]:
        """The residuals, and the box of each probe."""
        columns, is_known = self._cuts.locate(survey.points, partition.boxes), survey.is_known
        levels, residuals = partition.boxes.level[columns], np.zeros(survey.values.shape)
        for which in (is_known & (levels == level) for level in np.unique(levels[is_known])):
            residuals[:, which] = self._residuals(
                partition, columns[which], survey.points[:, which], survey.values[:, which]
            )
        return residuals, columns

    def look_around(self, boxes: Boxes, through: Array) -> None:
        """Note the points just beyond the faces, on the lines through a point of each box."""
        along = np.eye(self._examiner.d, dtype=bool)[..., None]
        for face in _widened(boxes):
            self._note(np.where(along, face, through[:, None]))

    def look_past_corners(self, boxes: Boxes) -> None:
        """A curve that leaves through a face separates its corners, also for the box beyond it."""
        low, high = _widened(boxes)
        is_high = corner_signs(self._examiner.d)[..., None] > 0
        self._note(np.where(is_high, high[:, None], low[:, None]))

    def _note(self, points: Array) -> None:
        d, (low, high) = self._examiner.d, self._corners
        if d > 1:  # in d = 1, the probes at the two ends of a neighbour are all of its boundary
            points = points.reshape(d, -1)
            is_inside = ((low < points) & (points < high)).all(axis=0)
            self._beyond = np.hstack([self._beyond, points[:, is_inside]])

    def applied(self, partition: Partition) -> Partition:
        """The partition, with a new worst point and a larger deviation where a value asks it."""
        beyond, self._beyond, evaluate = self._beyond, self._beyond[:, :0], self._examiner.values
        with suppress(NotFiniteError):
            if beyond.size:
                evaluate(beyond)
        known, evaluate.recent = (
            [*self._untested, *self._probes, self._uniform, *evaluate.recent],
            [],
        )
        points, values = (np.hstack(column) for column in zip(*known, strict=True))
        boxes = partition.boxes._replace(
            worst_value=partition.boxes.worst_value + 0 * values[:, :1]
        )
        partition, columns = Partition(boxes, partition.findings), self._cuts.locate(points, boxes)
        self._untested = []
        for level in np.unique(boxes.level[columns]):
            which = np.flatnonzero(boxes.level[columns] == level)
            # Where not all can be afforded, those with the most unusual values go first.
            most = _MOST_NUMBERS // self._examiner.nodes[level] + 1
            if len(which) > most:
                oddity = abs(values[:, which]) / (
                    partition.findings.size[:, columns[which]] + 1e-300
                )
                first = np.argpartition(-oddity.max(axis=0), most // 2)[: most // 2]
                which = np.union1d(which[first], which[:: 2 * len(which) // most + 1])
            is_node = self._confront(partition, columns[which], points[:, which], values[:, which])
            self._untested.append((points[:, which[is_node]], values[:, which[is_node]]))
        # A peak may be new, or may have been capped when less of f had been seen.
        found = partition.findings
        least = self._examiner.probed(found.peak, boxes.level)
        growth = np.where(least > _NEWS * found.deviation, least - found.deviation, 0)
        for deviations in (found.deviation, found.lower_deviation, boxes.best):
            deviations += growth
        return partition

    def _confront(
        self, partition: Partition, columns: Array, points: Array, values: Array
    ) -> Array:
        """It returns which points prove nothing yet, as they are nodes of their own box."""
        (boxes, found), residuals = partition, self._residuals(partition, columns, points, values)
        is_node = (residuals < _TINY * found.peak[:, columns]).all(axis=0)

        order = np.argsort(-relative(residuals, partition.scales), kind="stable")
        worst = order[np.unique(columns[order], return_index=True)[1]]
        worst = worst[(residuals[:, worst] > _NEWS * found.peak[:, columns[worst]]).any(axis=0)]
        cells, residuals = columns[worst], residuals[:, worst]
        found.peak[:, cells] = np.maximum(found.peak[:, cells], residuals)
        found.extent[:, cells] = np.maximum(
            found.extent[:, cells], abs(values[:, worst] - boxes.worst_value[:, cells])
        )
        boxes.worst_point[:, cells], boxes.worst_value[:, cells] = (
            points[:, worst],
            values[:, worst],
        )
        return np.asarray(is_node)

    def _residuals(
        self, partition: Partition, columns: Array, points: Array, values: Array
    ) -> Array:
        """At points that lie in those boxes, all of one level."""
        boxes, examiner = partition.boxes, self._examiner
        low, high = boxes.low[:, columns], boxes.high[:, columns]
        basis = basis_of(examiner.orders[boxes.level[columns[0]]], examiner.d)
        distinct, places = np.unique(columns, return_inverse=True)
        coefficients = np.stack(list(partition.findings.coefficients[distinct]))[places]
        fitted = np.einsum("ap,pak->kp", basis.at((points - low) / (high - low)), coefficients)
        return np.asarray(abs(values - fitted))


def _widened(boxes: Boxes) -> tuple[Array, Array]:
    least = 2 * spacing(abs(boxes.low) + abs(boxes.high))
    step = np.maximum((boxes.high - boxes.low) * _TINY, least)
    return boxes.low - step, boxes.high + step

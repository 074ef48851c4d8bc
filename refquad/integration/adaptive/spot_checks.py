"""Every value of f that the pilot has seen is held against the box that it now lies in.

Some values are taken for this alone. Scouts are uniform over the whole domain. Other points lie
just beyond a box that was refined, since a feature that one box has found may reach into the next.
"""

from contextlib import suppress

import numpy as np

from refquad.exact.rationals import Array
from refquad.integrands.base import NotFiniteError
from refquad.integration.adaptive.examiner import Examiner, corner_signs
from refquad.integration.adaptive.leaves import Boxes, Cuts, Leaves, relative
from refquad.integration.adaptive.orders import basis_of
from refquad.integration.estimation.survey import Survey
from refquad.methods.cells.boxes import into_boxes, spacing

_SCOUTS = 16  # the budget over their number
_MOST_SCOUTS, _MOST_NUMBERS = 2**12, 2**20


class SpotChecks:
    def __init__(self, examiner: Examiner, cuts: Cuts, corners: Array) -> None:
        self._examiner, self._cuts, self._corners = examiner, cuts, corners
        self._scouts: tuple[Array, Array]  # points and values
        self._beyond = np.empty((examiner.d, 0))
        self._untested: list[tuple[Array, Array]] = []

    @property
    def pending(self) -> int:
        """The values that the next check will spend."""
        return int(self._beyond.shape[1])

    def scout(self, budget: int) -> tuple[Array, Array]:
        """Draw new scouts, and return the first with its value."""
        examiner, (low, high) = self._examiner, self._corners
        count = min(
            (budget - examiner.values.count) // _SCOUTS + 1, max(_MOST_SCOUTS, budget // _SCOUTS**2)
        )
        count = min(count, _MOST_NUMBERS // examiner.d)
        points = into_boxes(examiner.spread_out(count), low, high)
        self._scouts = points, examiner.values(points)
        examiner.saw(self._scouts[1])
        return points[:, :1], self._scouts[1][:, :1]

    def take_in(self, survey: Survey) -> None:
        """Hold a formula's probes against the boxes at the next check."""
        is_known = np.isfinite(survey.values).all(axis=0)
        values = survey.values[:, is_known]
        self._untested.append((survey.points[:, is_known], values))
        # Unless f is bounded, a large value says only how near the probe is to a singularity.
        is_bounded = np.isfinite(survey.spans(np.ones(len(values), bool), values))
        self._examiner.saw(np.nan_to_num(survey.values) * is_bounded[:, None])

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

    def applied(self, leaves: Leaves) -> Leaves:
        """The leaves, with a new witness and a larger deviation wherever a point calls for them."""
        beyond, self._beyond, evaluate = self._beyond, self._beyond[:, :0], self._examiner.values
        with suppress(NotFiniteError):
            if beyond.size:
                evaluate(beyond)
        known, evaluate.recent = [*self._untested, self._scouts, *evaluate.recent], []
        points, values = (np.hstack(column) for column in zip(*known, strict=True))
        boxes = leaves.boxes._replace(witness_value=leaves.boxes.witness_value + 0 * values[:, :1])
        leaves, columns = Leaves(boxes, leaves.findings), self._cuts.locate(points, boxes)
        self._untested = []
        for rung in np.unique(boxes.rung[columns]):
            which = np.flatnonzero(boxes.rung[columns] == rung)
            # Where not all can be afforded, those with the most unusual values go first.
            most = _MOST_NUMBERS // self._examiner.nodes[rung] + 1
            if len(which) > most:
                oddity = abs(values[:, which]) / (leaves.findings.size[:, columns[which]] + 1e-300)
                first = np.argpartition(-oddity.max(axis=0), most // 2)[: most // 2]
                which = np.union1d(which[first], which[:: 2 * len(which) // most + 1])
            is_node = self._confront(leaves, columns[which], points[:, which], values[:, which])
            self._untested.append((points[:, which[is_node]], values[:, which[is_node]]))
        # A peak may be new, or may have been capped when less of f had been seen.
        found = leaves.findings
        least = self._examiner.probed(found.peak, boxes.rung)
        growth = np.where(least > 2 * found.deviation, least - found.deviation, 0)
        for deviations in (found.deviation, found.lower_deviation, boxes.record):
            deviations += growth
        return leaves

    def _confront(self, leaves: Leaves, columns: Array, points: Array, values: Array) -> Array:
        """It returns which points prove nothing yet, as they are nodes of their own box."""
        (boxes, found), examiner = leaves, self._examiner
        rung, low, high = int(boxes.rung[columns[0]]), boxes.low[:, columns], boxes.high[:, columns]
        basis = basis_of(examiner.orders[rung], examiner.d).at((points - low) / (high - low))
        distinct, places = np.unique(columns, return_inverse=True)
        coefficients = np.stack(list(found.coefficients[distinct]))[places]
        residuals = abs(values - np.einsum("ap,pak->kp", basis, coefficients))

        is_node = (residuals < 2**-20 * found.peak[:, columns]).all(axis=0)

        order = np.argsort(-relative(residuals, leaves.scales), kind="stable")
        worst = order[np.unique(columns[order], return_index=True)[1]]
        worst = worst[(residuals[:, worst] > 2 * found.peak[:, columns[worst]]).any(axis=0)]
        cells, residuals = columns[worst], residuals[:, worst]
        found.peak[:, cells] = np.maximum(found.peak[:, cells], residuals)
        found.extent[:, cells] = np.maximum(
            found.extent[:, cells], abs(values[:, worst] - boxes.witness_value[:, cells])
        )
        boxes.witness[:, cells], boxes.witness_value[:, cells] = points[:, worst], values[:, worst]
        return np.asarray(is_node)


def _widened(boxes: Boxes) -> tuple[Array, Array]:
    least = 2 * spacing(abs(boxes.low) + abs(boxes.high))
    step = np.maximum((boxes.high - boxes.low) / 2**20, least)
    return boxes.low - step, boxes.high + step

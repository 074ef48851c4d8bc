"""The pilot: it cuts boxes and raises orders for as long as that pays better than samples do.

With the samples shared out in proportion to volume times deviation, the final run's standard
error is S/sqrt(K), where S is the sum of those products and K the number of samples. So a step
that costs c values pays if it lowers S by a larger share than c/(2K).
"""

from collections.abc import Iterator
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from refquad import limits
from refquad.errors import BadValueError
from refquad.exact.rationals import Array
from refquad.integrands.base import Integrand
from refquad.integration.adaptive.cutting import Cutter, can_be_cut
from refquad.integration.adaptive.examiner import Examiner
from refquad.integration.adaptive.orders import orders_for
from refquad.integration.adaptive.partition import Boxes, Partition, joined, joined_boxes, relative
from refquad.integration.adaptive.smoothness import LONG_LINE, SHORT_LINE, smoothness
from refquad.integration.adaptive.spot_checks import SpotChecks
from refquad.integration.adaptive.values import CountedValues
from refquad.integration.estimation.survey import Survey
from refquad.progress import with_progress

LEAST_SAMPLES = 2  # in a cell, for a sample variance
_KEPT_FOR_SAMPLES = 0.1  # of the budget, at the least
_BEFORE_PROBES = (
    0.25  # of the budget, at the most; the rest can follow what a formula's probes show
)
_BAND = 8  # a round takes the steps that pay at least this fraction of the best
_MOST_ROUNDS = 600  # for one budget
_SMALLEST_VOLUME = 1e-100  # of the domain's; a smaller box is left alone,
_NEAR_OVERFLOW = 1e280  # and so is a singularity where f is this large
_CONVERGING = 0.5  # a deviation below this share of the lower order's speaks for a higher order
_GAIN_OF_A_CUT = 0.4  # over sqrt(d), as a share of the box's volume times deviation
_CHECK_GROWTH = 1.5  # spot checks come whenever the values spent have grown by this factor
_FOR_LINES, _FOR_BREAKS = (
    50,
    20,
)  # the budget over what long lines, and searches for jumps, may take
_FAILED_ORDERS = 2  # in a row, after which a smooth box is cut


class _Steps(NamedTuple):
    """For each box, its next level and the cost in values, if its order rises and if it is cut."""

    above: Array
    rising: Array
    below: Array
    cutting: Array


class Pilot:
    def __init__(
        self,
        f: Integrand,
        corners: Array,
        s: int | None,
        generator: np.random.Generator,
        executor: Executor | None,
        survey: Survey | None,
        finest: float = 0,
    ) -> None:
        """`corners` has shape (2, d, 1). Given an order s, every box keeps it.

        A box with a side below `finest` times the domain's is not cut again.
        """
        self._least_widths = finest * (corners[1] - corners[0])
        self.corners, self.d, self.values = corners, corners.shape[1], CountedValues(f, executor)
        self.orders = orders_for(self.d) if s is None else (s,)
        self._lowest = min(1, len(self.orders) - 1)  # order 1 has none below it to compare with
        self.examiner = Examiner(self.values, self.orders, self.d, generator)
        self._cutter = Cutter(self.examiner, corners)
        self.checks = SpotChecks(self.examiner, self._cutter.cuts, corners)
        self._partition: Partition | None = None
        self._survey = survey  # until its probes have been checked
        self.history: list[Array] = []  # by round: each component's largest residual, and its S

    @property
    def least_budget(self) -> int:
        return int(2 * (self.examiner.costs + self.examiner.nodes)[self._lowest] + 8)

    def refined(self, budget: int) -> Partition:
        """The partition for a budget that includes the values spent so far, and the final run."""
        if budget < self.least_budget:
            raise BadValueError(
                f"n = {budget} is too small to adapt in d = {self.d}: the least that works is "
                f"{self.least_budget}. Raise n, or leave out adapt"
            )
        point, value = self.checks.sample_domain(budget)
        if self._partition is None:
            level, untried = np.array([self._lowest]), np.full(value.shape, np.inf)
            low, high = self.corners
            root = Boxes(np.zeros(1, int), low, high, level, point, value, untried, level)
            self._partition = self.examiner.examine(root, np.ones(value.shape))
        self._partition.findings.is_final[:] = False  # a larger budget may pay for more
        for partition in with_progress(self._rounds(self._partition, budget), "adapting"):
            self._partition, (boxes, found) = partition, partition
            peaks = np.minimum(found.peak, found.extent)
            self.history.append(
                np.stack([peaks.max(axis=1), (found.deviation * boxes.volumes).sum(axis=1)])
            )
        return self._partition

    def _rounds(self, partition: Partition, budget: int) -> Iterator[Partition]:
        """Spot checks come at intervals, and whenever the pilot believes that it has finished."""
        next_check, is_finished = 0.0, False
        for _ in range(_MOST_ROUNDS):
            if self._survey and (is_finished or self.values.count > _BEFORE_PROBES * budget):
                self.checks.take_in(self._survey, partition)
                self._survey, next_check = None, 0
            if is_checked := self.values.count >= next_check:
                partition, next_check = (
                    self.checks.applied(partition),
                    _CHECK_GROWTH * self.values.count,
                )
            improved = self._improved(partition, budget)
            is_finished = improved is None and is_checked
            if is_finished and self._survey is None:
                break
            partition, next_check = (partition, 0) if improved is None else (improved, next_check)
            yield partition
        yield partition if is_finished else self.checks.applied(partition)

    def _improved(self, partition: Partition, budget: int) -> Partition | None:
        """The partition after one round of the steps that pay best, or None if none pays."""
        boxes, found = partition
        count, scales, volumes = len(boxes.node), partition.scales, boxes.volumes
        deviation, lower = (relative(x, scales) for x in (found.deviation, found.lower_deviation))
        is_converging = deviation < _CONVERGING * lower
        steps = self._steps(boxes, is_converging)

        spent = self.values.count + self.checks.pending
        samples = budget - spent - self.examiner.nodes[boxes.level].sum()
        room = samples - LEAST_SAMPLES * count - _KEPT_FOR_SAMPLES * budget
        room = min(room, limits.PILOT_VALUES.maximum - spent) - 3 * SHORT_LINE * self.d
        total = (volumes * deviation).sum()
        if not np.isfinite([total, *scales.flat]).all():
            raise BadValueError("f's values overflow a double when they are combined; rescale f")
        if room <= 0 or total < 2**-54 * np.sqrt(samples):  # below the rounding of the result
            return None

        gains = np.where(is_converging, 1 - _CONVERGING / 2, _GAIN_OF_A_CUT / np.sqrt(self.d))
        costs = np.where(is_converging, steps.rising, steps.cutting)
        is_open = (found.deviation > found.noise).any(axis=0) & ~found.is_final
        is_open &= volumes > max(_SMALLEST_VOLUME * volumes.sum(), 1 / _NEAR_OVERFLOW)
        is_open &= ~(found.is_singular & (found.peak > _NEAR_OVERFLOW)).any(axis=0)
        is_open &= np.minimum(steps.rising, steps.cutting) <= room
        worth = np.where(is_open, volumes * deviation * gains / costs, 0)
        best = np.flatnonzero(worth > max(worth.max() / _BAND, total / (2 * samples)))
        best = best[np.argsort(-worth[best], kind="stable")]
        affordable = max(np.searchsorted(np.cumsum(costs[best]), room / 3), 1)
        best = best[: min(affordable, (limits.ADAPTIVE_CELLS.maximum - count) // 3)]
        if not len(best):
            return None
        return self._stepped(partition, best, _Steps(*(x[best] for x in steps)), room, budget)

    def _steps(self, boxes: Boxes, is_converging: Array) -> _Steps:
        """A step costs its examinations, and whatever it adds to the final run."""
        above = np.minimum(boxes.level + 1, len(self.orders) - 1)
        below = np.clip(boxes.level - ~is_converging, self._lowest, boxes.best_level)
        examined, final = self.examiner.costs, self.examiner.nodes + LEAST_SAMPLES
        lines = (2 * SHORT_LINE + 4) * self.d
        rising = examined[above] + final[above] - final[boxes.level]
        cutting = 2 * examined[below] + np.maximum(2 * final[below] - final[boxes.level], 0)
        return _Steps(above, rising + lines, below, cutting + lines)

    def _stepped(
        self, partition: Partition, best: Array, steps: _Steps, room: float, budget: int
    ) -> Partition:
        chosen, scales = partition.take(best), partition.scales
        boxes, examiner = chosen.boxes, self.examiner
        # Long lines tell better, and are taken where they cost little beside the rest.
        cheap = min(max(budget / _FOR_LINES, steps.rising.sum() / 2), room / 2)
        line = LONG_LINE if 3 * LONG_LINE * self.d * len(best) < cheap else SHORT_LINE
        before = self.values.count
        roughness, rises = smoothness(examiner, chosen, scales, line)
        rises &= (steps.above > boxes.level) & (boxes.level - boxes.best_level < _FAILED_ORDERS)
        room -= self.values.count - before
        costs = np.where(rises, steps.rising, steps.cutting)
        is_wide = can_be_cut(boxes).any(axis=0) & (boxes.high - boxes.low > self._least_widths).all(
            axis=0
        )
        is_possible = (rises | is_wide) & (costs <= room)
        partition.findings.is_final[best[~is_possible]] = True
        is_taken = is_possible & (np.cumsum(costs * is_possible) <= room)

        taken = boxes.take(is_taken)
        self.checks.look_around(taken, taken.worst_point)
        self.checks.look_past_corners(taken)
        is_raised = rises & is_taken
        self.checks.look_around(boxes.take(is_raised), chosen.findings.contrast[:, is_raised])
        new = [boxes._replace(level=steps.above).take(is_raised)]
        if (is_cut := ~rises & is_taken).any():
            parents = boxes._replace(level=steps.below).take(is_cut)
            spare = room - costs[is_taken].sum()
            twice = spare > 2 * costs[is_cut].sum()
            new.append(
                self._cutter.parts(
                    parents,
                    roughness[:, is_cut],
                    scales,
                    min(budget / _FOR_BREAKS, spare / 4),
                    twice,
                )
            )
        fresh = joined_boxes(new)
        kept = partition.take(np.delete(np.arange(len(partition.boxes.node)), best[is_taken]))
        groups = (fresh.take(fresh.level == level) for level in np.unique(fresh.level))
        return joined([kept, *(examiner.examine(group, scales) for group in groups)])

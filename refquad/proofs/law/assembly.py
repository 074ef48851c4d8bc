"""From a plan to the bracket of an error."""

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from refquad.progress import with_progress
from refquad.proofs.law.brackets import Bracket, Mixture, Sum
from refquad.proofs.law.lattice import Lattice, Summation, mixed
from refquad.proofs.law.patches import ErrorSum, Patches, PatchModels
from refquad.proofs.law.rounding import above
from refquad.proofs.law.slack import SlackPlan, slack_of
from refquad.proofs.law.steps import Steps, steps_of
from refquad.rigorous.boxes import Box, Cuts, grid, unit_box
from refquad.rigorous.plans import require


class SumPlan(NamedTuple):
    """For fixed nodes, or for one box of shifts. A scale is a spacing's binary logarithm."""

    cuts: tuple[Cuts, ...]  # of each cell into patches
    slices: tuple[tuple[int, ...], ...]  # of each patch along each axis
    scales: tuple[tuple[int, ...], ...]  # for each stratum: of its steps, and of each doubling
    merges: tuple[tuple[int, int, int], ...]  # two strata, and the scale of their sum


class LawPlan(NamedTuple):
    bits: int
    order: int  # the patches' polynomials have degrees below this
    shift_slices: tuple[int, ...]  # of the cube of shifts, along each axis
    sums: tuple[SumPlan, ...]  # for each box of shifts
    summation: Summation
    slack: SlackPlan


class _Parts(NamedTuple):
    patches: Patches
    steps: Steps
    sums: list[Lattice]  # of the steps at all the samples of each stratum


class LawProver:
    """The proofs about one error. It remembers answers, so a search may ask it freely."""

    def __init__(self, error: ErrorSum) -> None:
        self.error = error
        self.models = cache(lambda order, bits: PatchModels(error, order, bits))
        self.bracket = lru_cache(maxsize=1)(self._bracket)

    def shift_boxes(self, slices: Sequence[int]) -> Sequence[Box | None]:
        return grid(unit_box(self.error.nodes.d), slices) if self.error.shift else [None]

    def _bracket(self, plan: LawPlan) -> Bracket:
        require(np.prod(plan.shift_slices, dtype=float) == len(plan.sums), "a sum for each shift")
        boxes = self.shift_boxes(plan.shift_slices)
        require(len(boxes) == len(plan.sums), "a sum for each shift")
        pairs = with_progress(zip(plan.sums, boxes, strict=True), "shifting", len(boxes))
        found = [self._parts(plan, own, shifts) for own, shifts in pairs]
        if self.error.shift == "cells":
            return self._with_own_shifts(plan, found)
        sums = [self._sum(plan, own, parts) for own, parts in zip(plan.sums, found, strict=True)]
        return Mixture(sums) if self.error.shift else sums[0]

    def _parts(self, plan: LawPlan, own: SumPlan, shifts: Box | None) -> _Parts:
        patches = self.models(plan.order, plan.bits).patches(own.cuts, shifts)
        patches = patches.centred() if self.error.shift == "cells" else patches
        require(all(own.scales), "a spacing for each stratum")
        steps = steps_of(patches, own.slices, [scales[0] for scales in own.scales])
        terms = with_progress(zip(steps.laws, own.scales, strict=True), "adding", len(own.scales))
        sums = [plan.summation.multiple(law, self.error.samples, x[1:]) for law, x in terms]
        return _Parts(patches, steps, sums)

    def _sum(self, plan: LawPlan, own: SumPlan, parts: _Parts) -> Sum:
        (patches, steps, sums), k = parts, self.error.samples
        total = plan.summation.total(sums, own.merges)
        hits = k * patches.shares
        slack = slack_of(hits, steps.misfits, steps.mean_misfits, total.noise, plan.slack)
        mean_error, reaches = above(k * steps.mean_errors.sum()), above(k * steps.reaches.sum(0))
        return Sum(total, k * steps.means.sum(), mean_error, slack, tuple(reaches))

    def _with_own_shifts(self, plan: LawPlan, found: list[_Parts]) -> Sum:
        """The cells are independent, so each one's law is mixed over the shifts before the sum.

        Every bound is the largest over the shifts. The steps' means are near 0, and count as error.
        """
        k, bounds = self.error.samples, []
        for patches, steps, _ in found:
            misfits = np.zeros(len(steps.laws))
            np.maximum.at(misfits, patches.strata, steps.misfits)
            squares = np.bincount(patches.strata, patches.shares * steps.mean_misfits**2)
            means = np.abs(steps.means) + steps.mean_errors
            bounds.append([misfits, above(np.sqrt(squares)), means, *steps.reaches.T])
        misfits, mean_misfits, means, *reaches = np.max(bounds, axis=0)
        terms = [mixed(laws) for laws in zip(*(parts.sums for parts in found), strict=True)]
        total = plan.summation.total(terms, plan.sums[0].merges)
        slack = slack_of(np.full(len(terms), k), misfits, mean_misfits, total.noise, plan.slack)
        return Sum(total, 0, above(k * means.sum()), slack, tuple(above(k * np.sum(reaches, 1))))

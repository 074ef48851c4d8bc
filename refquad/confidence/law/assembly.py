"""From a rule's scheme to the bracket of its error, within a fixed amount of work."""

import itertools
from dataclasses import dataclass, replace

import numpy as np
from flint import fmpq

from refquad import limits
from refquad.confidence.law.brackets import Bracket, MedianOf, Mixture, Sum
from refquad.confidence.law.lattice import Summation
from refquad.confidence.law.patches import Sampling, cut_into_patches
from refquad.confidence.law.residual import Residuals, part_of
from refquad.confidence.law.rounding import above
from refquad.confidence.law.slack import slack_of
from refquad.confidence.law.steps import steps_of
from refquad.errors import BadValueError
from refquad.exact.indices import node_count
from refquad.exact.points import PointSet, as_point_set
from refquad.formulas.tree import Node
from refquad.methods.cells.cube import CubeCells
from refquad.methods.classical.groups import Groups
from refquad.methods.scv.strata import Strata
from refquad.progress import with_progress
from refquad.rigorous.balls import working_precision
from refquad.rigorous.boxes import Box
from refquad.rigorous.pointwise import precision_for, probe_points

_BITS = 192
_EXTRA_DEGREES = 5
_MOST_MONOMIALS = 130
_SHIFT_WORK = 300_000  # Taylor coefficients, over all boxes of shifts
_SHIFT_BOXES = 2**21  # of steps, likewise
_MOST_SHIFTS = 200


@dataclass(frozen=True)
class Effort:
    """How much work a law gets. It bears on the width alone."""

    halvings: int  # of patches, where a polynomial has up to 30 monomials
    tolerance: float  # of the remainders, as a part of the error's deviation
    boxes: int
    fineness: float  # of the lattices
    longest: int  # the points of a lattice
    negligible: float  # the mass of a tail that is dropped


FULL = Effort(
    halvings=6_000, tolerance=1e-4, boxes=2**25, fineness=6e-4, longest=2**14, negligible=1e-30
)
_FOR_ONE_SHIFT = replace(FULL, halvings=16, tolerance=1e-2, fineness=4e-3, longest=2**10)


@dataclass(frozen=True)
class Plan:
    """A rule whose error is one centred sum, given its shift. Making a plan takes no work."""

    cells: CubeCells
    point_set: PointSet
    is_stratified: bool
    samples: int  # in each stratum
    is_shifted: bool

    @classmethod
    def of(cls, scheme: Strata | Groups) -> "Plan":
        """For CV+MoM, that of one group."""
        cells = scheme.cells
        if not isinstance(cells, CubeCells):
            raise BadValueError("no error law is enclosed on a mesh; repeat simulates one")
        if isinstance(scheme, Groups):
            return cls(cells, scheme.point_set, False, scheme.group_size, False)
        if scheme.point_set is None or scheme.n0 == 1:  # a constant g drops out of (19)
            return cls(cells, as_point_set(1, cells.d, "grid"), True, scheme.samples, False)
        if scheme.shift == "cells":
            raise BadValueError('no error law is enclosed for shift="cells"; repeat simulates one')
        return cls(cells, scheme.point_set, True, scheme.samples, scheme.shifted)

    @property
    def order(self) -> int:
        """The patches' polynomials have degrees below this."""
        s, d = self.point_set.s, self.cells.d
        orders = range(s, s + _EXTRA_DEGREES + 1)
        return max(k for k in orders if k == s or node_count(k, d) <= _MOST_MONOMIALS)

    @property
    def monomials(self) -> int:
        return node_count(self.order, self.cells.d)

    @property
    def all_samples(self) -> int:
        return self.samples * (self.cells.count if self.is_stratified else 1)

    @property
    def coefficients(self) -> int:
        """The Taylor coefficients before any halving. A box of shifts needs them at each node."""
        return self.cells.count * self.monomials * (1 + self.is_shifted * self.point_set.n0)

    def check(self) -> None:
        limits.LAW_DIMENSION.check(self.cells.d)
        limits.LAW_NODES.check(self.point_set.n0)
        limits.LAW_CELLS.check(self.cells.count)
        limits.LAW_COEFFICIENTS.check(self.coefficients)
        limits.LAW_SAMPLES.check(self.all_samples)

    def bracket(self, f: Node, effort: Effort = FULL) -> Bracket:
        """For a real formula."""
        cells, d = self.cells, self.cells.d
        corners = cells.box or ((fmpq(0),) * d, (fmpq(1),) * d)
        domain = tuple(zip(*corners, strict=True))
        boxes = [part_of(domain, part) for part in _grid([cells.m] * d)]
        weight = cells.volume / self.all_samples
        sampling = Sampling(boxes, self.is_stratified, self.samples, weight)
        bits = precision_for(f, probe_points(domain), _BITS)
        with working_precision(bits, series_terms=self.order + 1):
            residuals = Residuals(f, self.point_set, self.order)
            if not self.is_shifted:
                return self._sum(residuals, sampling, None, effort)
            shifts = _grid(self._shift_slices(f))
            effort = replace(_FOR_ONE_SHIFT, boxes=_SHIFT_BOXES // len(shifts))
            mixed = with_progress(shifts, "shifting")
            return Mixture([self._sum(residuals, sampling, box, effort) for box in mixed])

    def _shift_slices(self, f: Node) -> list[int]:
        """On a named set of nodes, a shift along an axis that f ignores changes nothing."""
        d = self.cells.d
        axes = f.axes if f.axes and self.point_set.name != "own" else range(d)
        slices = int(min(_SHIFT_WORK / self.coefficients, _MOST_SHIFTS) ** (1 / len(axes)) + 1e-9)
        return [max(slices, 1) if axis in axes else 1 for axis in range(d)]

    def _sum(
        self, residuals: Residuals, sampling: Sampling, shifts: Box | None, effort: Effort
    ) -> Sum:
        samples, halvings = self.samples, effort.halvings * 30 // max(self.monomials, 30)
        patches = cut_into_patches(residuals, sampling, shifts, halvings, effort.tolerance)
        deviations = np.sqrt(samples * patches.variances())
        summation = Summation.of(deviations, effort.fineness, effort.longest, effort.negligible)
        # With more axes, each gets fewer slices from the same boxes.
        boxes = effort.boxes * (4 if len(residuals.axes) > 2 else 1)
        steps = steps_of(patches, samples, boxes, summation)
        total = summation.total(steps.laws, samples)
        slack = slack_of(samples * patches.shares, steps.misfits, steps.mean_misfits, total.noise)
        low, high = (above(samples * reach) for reach in steps.reaches)
        return Sum(total, samples * steps.mean, samples * steps.mean_error, slack, (low, high))


def median_of(bracket: Bracket, counts: list[int]) -> Bracket:
    """Medians of medians, the innermost first."""
    for k in counts:
        bracket = MedianOf(bracket, k) if k > 1 else bracket
    return bracket


def _grid(slices: list[int]) -> list[Box]:
    """Equal boxes that tile the unit cube."""
    sides = ([(fmpq(i, count), fmpq(i + 1, count)) for i in range(count)] for count in slices)
    return list(itertools.product(*sides))

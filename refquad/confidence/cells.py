"""The plan for each cell: which models of the residual are worth their cost."""

import math
from collections.abc import Sequence
from functools import cache, partial
from itertools import takewhile

import numpy as np
from flint import acb, arb, fmpq

from refquad.exact.indices import node_count
from refquad.exact.points import PointSet
from refquad.exact.rationals import Array, each, stacked
from refquad.formulas.tree import Node
from refquad.proofs.chernoff import BITS, CellBounds
from refquad.proofs.models import UnboundedError
from refquad.proofs.residuals import CellPlan, Residuals
from refquad.proofs.strata import BoxPatch, Patch
from refquad.proofs.templates import Taylor
from refquad.rigorous.balls import is_accurate, working_precision
from refquad.rigorous.boxes import Cuts, unit_box
from refquad.rigorous.chebyshev import EllipsePlan, tensor_gap
from refquad.rigorous.pointwise import values_at
from refquad.search.ellipses import Candidate, Halvings, candidate, candidates, cheapest
from refquad.search.leaves import Leaves
from refquad.search.precision import precision_for

_EXTRA_DEGREES, _MOST_TERMS = 4, 130  # of a Taylor model, beyond those that g reproduces
_BERNSTEIN_JOINTLY, _BERNSTEIN_AIM, _BERNSTEIN_MOST = 150, 600, 5_000  # see `Taylor`
_BERNSTEIN_PARTS, _BERNSTEIN_ON_SIMPLEX = 8, 300  # of an axis, at most; and coefficients
_AVERAGED_MONOMIALS = 1_500  # in u and xi; with more, the mean over the shifts costs too much
_SPLITS, _QUICK_SPLITS = 24, 1  # of a cell that no polynomial suits, to narrow its enclosure
_RESCUES = 600  # further splits, to get any enclosure at all
_GRID_POINTS = 400_000  # for the Chebyshev interpolants of all cells together
_GRID_POINTS_PER_CELL, _GRID_POINTS_PER_AXIS = 40_000, 80  # at most
_FEWEST_GRID_POINTS = 200  # a cell with a smaller share is not worth the search for ellipses
_HASTY, _THOROUGH, _ON_THE_CELL = Halvings(12), Halvings(128, 50), Halvings(32)  # to bound |f|
_WORTH_THOROUGH = 4_000  # grid points, which cost about as much as a thorough search for ellipses
_COSTLY_BITS = 1024  # beyond this, a special function takes milliseconds on one complex ball
_PROBES = 12  # the points at which the size of a residual is tried
_GAP_SHARE = 16  # a Chebyshev interpolant's gap should be so many times below that size
_MORE_BITS = (0, 256, 1024)  # tried in turn, where f is far larger than its residual


def bits_for_proof(f: Node, domain: Sequence[Patch], s: int) -> int:
    """BITS, or more if f cancels: in itself, or in the differences that leave a residual."""
    d, patches = domain[0].d, domain[:: math.ceil(len(domain) / 4)]
    steps = (s + 4) * (1 if isinstance(domain[0], BoxPatch) else d)
    slopes = stacked([1 - fmpq(axis % 7, 17) for axis in range(d)])  # in no special position
    line = [list(slopes * (k + fmpq(41, 101)) / steps) for k in range(s + 4)]
    points = stacked([patch.point(u) for patch in patches for u in line]).T
    bits = precision_for(f, points[:, :: max(points.shape[1] // 4, 1)], BITS)
    for more in _MORE_BITS:
        with working_precision(bits + more):
            values = each(acb, values_at(f, points)).reshape(len(patches), -1)
            if any(is_accurate(x, BITS // 4) for x in np.diff(values, s).flat):
                return bits + more
    return bits


def taylor_plan(nodes: PointSet, shift: object) -> Taylor:
    s, d = nodes.s, nodes.d
    orders = range(s, s + _EXTRA_DEGREES + 1)
    order = max(k for k in orders if node_count(k, d) - nodes.n0 <= _MOST_TERMS)
    if nodes.cell == "simplex":
        return Taylor(order, _BERNSTEIN_ON_SIMPLEX, _BERNSTEIN_ON_SIMPLEX, _BERNSTEIN_MOST)
    finest = (_BERNSTEIN_PARTS * order) ** (2 * d if shift else d)
    is_averaged = shift == "cells" and node_count(order, 2 * d) <= _AVERAGED_MONOMIALS
    jointly, aim = min(_BERNSTEIN_JOINTLY, finest), min(_BERNSTEIN_AIM, finest)
    return Taylor(order, jointly, aim, _BERNSTEIN_MOST, is_averaged)


class CellSearch:
    """`cells` says about how many will be planned in full: the fewer, the more work each gets."""

    def __init__(self, residuals: Residuals, cells: int) -> None:
        self.residuals, self._models, nodes = residuals, residuals.models, residuals.nodes
        self._axes = (self._models.axes or [0]) if nodes.cell == "cube" else range(nodes.d)
        points = min(_GRID_POINTS // cells, _GRID_POINTS_PER_CELL)
        points = int(points * min(_COSTLY_BITS / residuals.bits, 1))
        is_affordable = points >= max(_FEWEST_GRID_POINTS, 3 ** len(self._axes))
        has_grids = nodes.cell == "cube" and self._models.axes and not residuals.shift
        self._grid_points = points if is_affordable and has_grids else 0

    def plan(
        self, patch: Patch, *, quick: bool = False, guess: bool = False
    ) -> tuple[CellPlan, CellBounds]:
        """A plan, and the bounds that it gives. A quick one gives wider bounds, far sooner.

        With `guess`, the costliest model is not made, and the bounds are about what it would give.
        """
        residuals, plan = self.residuals, CellPlan()
        values, branches = self._models.range_on(residuals.in_forms(patch).hull)
        if values.is_known and values.low == values.high:
            return plan, CellBounds(arb(0), arb(0), arb(0))
        with working_precision(residuals.bits):
            is_smooth, reach = values.is_known and None not in branches, values.ball().rad()
            found = residuals.by_taylor(patch) if is_smooth or not quick else None
            plan = plan._replace(taylor=found is not None)
            # The uncertainty of the mean is the remainder's share of the deviation.
            is_loose = found is None or 3 * found.mean.rad() > 2 * found.deviation
            if is_smooth and is_loose and not quick and self._grid_points:
                ellipses, guessed = self._grid(patch, found.mean.rad() if found else reach)
                model = (
                    residuals.by_ellipses(patch, ellipses) if ellipses and not guess else guessed
                )
                if model:
                    plan, found = plan._replace(ellipses=ellipses), model.meet(found or model)
            # Past the range of f itself, the cell is too coarse for any polynomial.
            if found is None or found.mean.rad() * 2 > reach > 0:
                cuts = self._cuts(patch, _QUICK_SPLITS if quick else _SPLITS)
                parts = residuals.by_subdivision(patch, cuts)
                assert parts is not None  # f has a bound on each
                plan, found = plan._replace(cuts=cuts), parts.meet(found or parts)
            return plan, found

    def roughness(self, patch: Patch) -> arb:
        """About the size of the residual, from one range and one series."""
        s, by_range = self.residuals.nodes.s, self._models.by_range(patch)
        models = filter(None, [by_range, self._models.by_taylor(patch, s, s)])
        return min((model.remainder for model in models), default=arb("inf"))

    def _cuts(self, patch: Patch, splits: int) -> Cuts:
        """The part whose probability times width is largest is halved."""
        enclose = self.residuals.on_parts(patch)
        leaves = Leaves(
            lambda x: enclose(x) * patch.share(x), unit_box(patch.d), self._axes, arb.rad
        )
        rescues = _RESCUES
        while not (is_known := leaves.worst()[1].is_finite()) or splits:
            splits, rescues = splits - is_known, rescues - (not is_known)
            if rescues < 0:
                raise UnboundedError([x for x, _ in patch.image(leaves.worst()[0])])
            leaves.split_worst()
        return tuple(leaves.cuts)

    def _grid(
        self, patch: Patch, to_beat: arb
    ) -> tuple[tuple[EllipsePlan, ...], CellBounds | None]:
        """Ellipses whose gap is small beside the residual or `to_beat`, and guessed bounds."""
        residuals, d = self.residuals, len(self._axes)
        f = self._models.continued(patch.hull)
        if candidate(f, d, 0, fmpq(1), _ON_THE_CELL) is None:  # then no ellipse will do
            return (), None
        newton, probes = residuals.interpolant(patch), _probes(patch.d)
        tried = residuals.values(patch, probes) - residuals.element.evaluate(newton, probes)
        size = (arb(sum(r.mid() ** 2 for r in tried)) / _PROBES).sqrt().mid()
        # A residual that vanishes would otherwise call for every point that is allowed.
        least = max(newton[0].abs_upper() * arb(2) ** (BITS - residuals.bits), to_beat)
        tolerance = max(size / _GAP_SHARE, least * arb(2) ** -64)
        if not 0 < _GAP_SHARE * tolerance < to_beat:
            return (), None
        per_axis, grids = tolerance / (d * 2 ** (d - 1)), []  # about what `tensor_gap` adds
        is_cheap = self._grid_points < _WORTH_THOROUGH or residuals.bits > _COSTLY_BITS
        for halvings in (_HASTY,) if is_cheap else (_HASTY, _THOROUGH):
            search = partial(candidates, f, d, tolerance=per_axis, halvings=halvings)
            found = list(takewhile(bool, map(search, range(d))))
            grids += self._within_budget(found, per_axis) if len(found) == d else []
            if grids and grids[-1][0] < 8 * tolerance:
                break
        gap, ellipses = min(grids, key=lambda grid: grid[0], default=(to_beat, ()))
        if not 2 * gap < to_beat:
            return (), None
        return ellipses, CellBounds((gap + size * 3**d) * arb(0, 1), gap * arb(0, 1), gap + size)

    def _within_budget(
        self, found: list[list[Candidate]], tolerance: arb
    ) -> list[tuple[arb, tuple[EllipsePlan, ...]]]:
        """A gap and its grid, if any. The tolerance is relaxed, ever faster, until one fits."""
        for step in range(100):
            relaxed = tolerance * arb(2) ** (step + step**2 // 40)
            ellipses, errors = zip(*(cheapest(x, relaxed) for x in found), strict=True)
            counts = [ellipse.points for ellipse in ellipses]
            if math.prod(counts) <= self._grid_points and max(counts) <= _GRID_POINTS_PER_AXIS:
                return [(tensor_gap(counts, errors).upper(), ellipses)]
        return []


@cache
def _probes(d: int) -> Array:
    """Rational points of the cube, in no special position."""
    numerators = np.random.default_rng(0).integers(1, 1009, (d, _PROBES))
    return each(lambda k: fmpq(int(k), 1009), numerators)

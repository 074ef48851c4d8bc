"""`adapt=True` with `certify=True`: a partition from enclosures, which costs no values of f."""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from flint import fmpq

from refquad import limits
from refquad.confidence.cells import CellSearch, bits_for_proof, taylor_plan
from refquad.confidence.radius import interval_plan
from refquad.errors import BadValueError
from refquad.exact.indices import node_count
from refquad.exact.points import as_point_set
from refquad.exact.rationals import Array, nearest_double, to_fmpq
from refquad.integration.adaptive.allocation import Frame, nodes_of, shared_out
from refquad.integration.budget import NODES
from refquad.integration.certified.rules import Choice, excess
from refquad.integration.goal import Goal
from refquad.integration.tolerance import forecast, observed_rate, out_of_reach
from refquad.kernel.balls import halves
from refquad.methods.cells.boxes import spacing
from refquad.methods.rule import check_exact_size
from refquad.progress import with_progress
from refquad.proofs.interval import BoundsPlan, Prover
from refquad.proofs.residuals import CellPlan
from refquad.proofs.strata import BoxPatch, RulePlan
from refquad.rigorous.boxes import Box, volume
from refquad.search.leaves import Leaves

_ORDERS, _MOST_NODES = (1, 2, 4, 8), 130  # beyond them a box takes too long to enclose
_VALUES_PER_BOUND = 4  # the budget over the enclosures that the partition may take
_SMALL_ENOUGH = 100  # a half's order rises until its bound is this far below the whole's
_NEGLIGIBLE = 1e-18  # of the first bound; past this, cuts gain nothing that doubles can show
_OPERATIONS = 40  # on samples, for each value of the budget; they are in balls
_MUCH_NARROWER = 0.7  # the ranges on the halves, before an axis is cut out of its turn
_FIRST_BUDGET, _GROWTH = 2**10, 3  # of the budgets that are tried for a tolerance
_TRUSTED_BUDGET = 2**14  # before a forecast is grounds for a refusal
_BEST_RATE, _DOUBT = 2, 10  # assumed until a kink or a jump sets the rate; and a margin on n


class _Cell(NamedTuple):
    s: int
    plans: list[CellPlan]  # for each real part of each component
    weight: float  # volume times deviation
    is_rough: bool  # a kink or a jump may cross it


class AdaptedCells:
    def __init__(self, prover: Prover, s: int | None, frame: Frame) -> None:
        self._prover, self._frame = prover, frame
        d, parts = prover.integrals.d, prover.integrals.parts
        orders = [s] if s else [k for k in _ORDERS if node_count(k, d) <= _MOST_NODES]
        self._bits = max(bits_for_proof(f, prover.integrals.domain, orders[-1]) for f in parts)
        self._taylor = {s: taylor_plan(as_point_set(s, d, NODES), False) for s in orders}
        self._searches = cache(self._searches_of)
        self._axes = sorted(frozenset().union(*(f.axes for f in parts)))
        self._work, self._total, self._nodes = 0.0, 0.0, 0  # of all cells together
        self._aim, self._most_nodes = 0.0, 2**8  # of the next cell
        self._leaves = Leaves(self._cell, frame.sides, (), lambda cell: cell.weight)

    def for_budget(self, n: int) -> Choice:
        limits.EXACT_VALUES.check(n)
        for _ in with_progress(self._cut(n), "adapting"):
            pass
        boxes, cells = zip(*self._leaves.items(), strict=True)
        orders, weights = np.array([x.s for x in cells]), np.array([x.weight for x in cells])
        nodes = nodes_of(orders, len(boxes[0]))
        if n < (least := nodes.sum() + len(cells)):
            raise BadValueError(f"n = {n} is too small for this order: the least is {least}")
        samples = shared_out(weights, nodes, n, 1, operations=_OPERATIONS)
        low, high = np.transpose(list(map(_in_doubles, boxes)))
        rule = self._frame.rule(low, high, orders, samples)
        check_exact_size(rule._scheme)
        sizes = tuple(zip(orders.tolist(), samples.tolist(), strict=True))
        in_turn = (cells[k].plans for k in sorted(range(len(cells)), key=sizes.__getitem__))
        taylor = tuple(self._taylor.items())
        bounds = [BoundsPlan(self._bits, taylor, plans) for plans in zip(*in_turn, strict=True)]
        cut = RulePlan(1, sizes, NODES, cuts=tuple(self._leaves.cuts))
        return Choice(rule, interval_plan(self._prover, cut, bounds, by_law=False))

    def within(self, aims: Array, goal: Goal) -> Choice:
        n, most, last = _FIRST_BUDGET, limits.EXACT_VALUES.maximum, None
        while (miss := excess(self._prover.radii((found := self.for_budget(n)).plan), aims)) > 1:
            cells = [cell for _, cell in self._leaves.items()]
            # Along a kink or a jump the rate is steady. Elsewhere it may soar once f is resolved.
            is_steady = 2 * sum(cell.weight for cell in cells if cell.is_rough) > self._total
            axes = max(len(self._axes), 2)
            at_a_jump = axes / (axes - 1) - 1 / 2
            rate = observed_rate(last, (n, miss), at_a_jump if is_steady else _BEST_RATE, math.inf)
            needed, is_trusted = forecast(n, miss, 1, rate), n >= _TRUSTED_BUDGET
            if is_trusted and is_steady and len(cells) * needed > n * limits.ADAPTIVE_CELLS.maximum:
                raise out_of_reach(goal, needed, limits.ADAPTIVE_CELLS, ", or give n")
            if n >= most or (is_trusted and needed > _DOUBT * most):
                raise out_of_reach(goal, needed, limits.EXACT_VALUES)
            last, n = (n, miss), min(_GROWTH * n, most)
        return found

    def _cut(self, n: int) -> Iterator[None]:
        """Halve the box with the largest bound, while the budget can pay for more boxes."""
        leaves, d, first = self._leaves, len(self._frame.sides), self._total
        cost = 2 * node_count(min(self._taylor), d) + 2
        while leaves and self._work < n / _VALUES_PER_BOUND and self._total > _NEGLIGIBLE * first:
            (box, cell), count = leaves.worst(), len(leaves.cuts) + 1
            spare = n - self._nodes - count
            if spare < n / 2 + cost or count >= limits.ADAPTIVE_CELLS.maximum or not cell.weight:
                return
            if place := self._place_to_cut(box):
                self._total -= cell.weight
                self._nodes -= node_count(cell.s, d)
                self._aim, self._most_nodes = cell.weight / _SMALL_ENOUGH, spare // 8
                leaves.split_worst(*place)
            else:
                leaves.spare_worst()
            yield

    def _searches_of(self, s: int) -> list[CellSearch]:
        integrals = self._prover.integrals
        nodes = as_point_set(s, integrals.d, NODES if s > 1 else "grid")
        return [
            CellSearch(self._prover.residuals(f, nodes, False, self._bits, self._taylor[s]), 1)
            for f in integrals.parts
        ]

    def _cell(self, box: Box) -> _Cell:
        """The box with the lowest order that meets the aim. At a jump or a kink none helps."""
        (lowest, *higher), patch = self._taylor, BoxPatch(box)
        is_rough = any(None in x.residuals.models.range_on(box)[1] for x in self._searches(lowest))

        def with_order(s: int) -> _Cell:
            self._work += (1 + node_count(s, len(box)) / 4) * len(searches := self._searches(s))
            plans, bounds = zip(*(x.plan(patch, quick=True) for x in searches), strict=True)
            weight = float(volume(box)) * math.hypot(*(float(x.deviation.upper()) for x in bounds))
            return _Cell(s, list(plans), min(weight, 1e300), is_rough)

        best = with_order(lowest)
        for s in () if is_rough else higher:
            if best.weight > self._aim and node_count(s, len(box)) <= self._most_nodes:
                best = min(best, with_order(s), key=lambda cell: cell.weight)
        self._total += best.weight
        self._nodes += node_count(best.s, len(box))
        return best

    def _place_to_cut(self, box: Box) -> tuple[int, fmpq] | None:
        """At a double, across the least cut axis, unless another narrows f's ranges much more."""
        low, high = _in_doubles(box).T
        shares = (high - low) / np.ptp(self._frame.corners, axis=0)[:, 0]
        is_wide = (high - low > 256 * spacing(abs(low) + abs(high))) & (shares > 1e-100)
        best, least = None, math.inf
        for axis in sorted((k for k in self._axes if is_wide[k]), key=lambda k: -shares[k]):
            middle = to_fmpq(float(low[axis] / 2 + high[axis] / 2))
            spread = sum(map(self._spread, halves(box, axis, middle)))
            if not best or spread < _MUCH_NARROWER * least:
                best, least = (axis, middle), spread
        return best

    def _spread(self, box: Box) -> float:
        self._work += len(searches := self._searches(min(self._taylor))) / 4
        found = (search.residuals.models.by_range(BoxPatch(box)) for search in searches)
        return sum(float(model.remainder) if model else math.inf for model in found)


def _in_doubles(box: Box) -> Array:
    return np.array([list(map(nearest_double, side)) for side in box])

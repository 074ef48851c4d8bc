"""`adapt=True` with `certify=True`: the partition comes from enclosures, and costs no values of f.

The proof is that of any other rule. Only the choice of the boxes is new, and it needs no rigour.
"""

import heapq
import itertools
import math
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from flint import arb

from refquad import limits
from refquad.confidence.concentration import mean_radius
from refquad.confidence.radius import provable_parts
from refquad.confidence.residuals import BITS, CellBounds, Encloser, bits_for_proof
from refquad.errors import BadValueError
from refquad.exact.indices import node_count
from refquad.exact.points import as_point_set
from refquad.integration.adaptive.allocation import Frame, nodes_of, shared_out
from refquad.integration.budget import NODES
from refquad.integration.certified.run import enclosed_result, within
from refquad.integration.problem import Problem
from refquad.integration.result import Result
from refquad.methods.cells.boxes import exact_corner, spacing
from refquad.methods.rule import check_exact_size
from refquad.methods.scv.adapted import AdaptedSCV
from refquad.progress import with_progress
from refquad.rigorous.balls import double_above, working_precision
from refquad.rigorous.boxes import Box, volume
from refquad.rigorous.ranges import Ranges
from refquad.rigorous.rewriting import sharpened

_ORDERS = (1, 2, 4, 8)
_MOST_NODES = 130  # beyond them a box takes too long to enclose
_VALUES_PER_BOUND = 4  # the budget over the enclosures that the partition may take
_SMALL_ENOUGH = 100  # a half's order rises until its bound is this far below the whole's
_FIRST_BUDGET, _GROWTH, _AIM = 2**10, 3, 0.95  # with a tolerance


_Corner = tuple[float, ...]


class _Cell(NamedTuple):
    low: _Corner
    high: _Corner
    box: Box
    s: int
    bounds: list[CellBounds]  # for each real part of each component
    weight: float  # volume times deviation


def proved_result(problem: Problem, budget: int, s: int | None) -> Result[Any, Any]:
    limits.EXACT_VALUES.check(budget)
    return _enclosed(problem, *_Partition(problem, s).plan(budget))


def proved_within(problem: Problem, tol: float, s: int | None) -> Result[Any, Any]:
    partition, budget, most = _Partition(problem, s), _FIRST_BUDGET, limits.EXACT_VALUES.maximum
    while max((plan := partition.plan(budget))[1]) > _AIM * tol:
        # No run does better than n^-2 for long unless it is smooth, and then it is done by now.
        if budget >= most or (
            budget > 2**15 and budget * math.sqrt(max(plan[1]) / tol) > 10 * most
        ):
            raise BadValueError(
                f"tol = {tol:g} is out of reach: n = {budget:,} proves {max(plan[1]):.1e}, and the "
                f"limit on {limits.EXACT_VALUES.name} is {most:,}; raise tol"
            )
        budget = min(_GROWTH * budget, most)
    return within(_enclosed(problem, *plan), tol)


class _Partition:
    def __init__(self, problem: Problem, s: int | None) -> None:
        self.problem, self.frame, d = problem, Frame.of(problem), problem.domain.d
        self.parts = provable_parts(problem.f)
        trees = [tree for parts in self.parts for tree in parts]
        self.axes = sorted(frozenset().union(*(tree.axes for tree in trees)))
        self.orders = [s] if s else [k for k in _ORDERS if node_count(k, d) <= _MOST_NODES]
        self.ranges = [Ranges(sharpened(tree)) for tree in trees]
        self.bits = max(bits_for_proof(tree, problem.domain.cells(1)) for tree in trees)
        self.enclosers = cache(
            lambda order: [
                Encloser(tree, as_point_set(order, d, NODES), bits=self.bits) for tree in trees
            ]
        )
        self.work, self.numbers = 0.0, itertools.count()
        low, high = self.frame.corners[..., 0].tolist()
        self.open: list[tuple[float, int, _Cell]] = []
        self.closed: list[_Cell] = []
        self.total, self.nodes = 0.0, 0
        self._add(self._cell(tuple(low), tuple(high), 0, 2**8))

    def plan(self, budget: int) -> tuple[AdaptedSCV, list[float]]:
        """The rule for this budget, and each component's proved radius."""
        for _ in with_progress(self._cuts(budget), "adapting"):
            pass
        cells = [*self.closed, *(entry[2] for entry in sorted(self.open))]
        orders, weights = np.array([c.s for c in cells]), np.array([c.weight for c in cells])
        nodes = nodes_of(orders, self.problem.domain.d)
        if budget < (least := nodes.sum() + len(cells)):
            raise BadValueError(f"n = {budget} is too small for this order: the least is {least}")
        samples = shared_out(weights, nodes, budget, 1, operations=40)
        volumes, columns = (
            [volume(c.box) for c in cells],
            zip(*(c.bounds for c in cells), strict=True),
        )
        radii = []
        with working_precision(BITS):
            for parts in self.parts:
                delta = self.problem.delta / len(parts)
                squares = sum(
                    mean_radius(next(columns), samples.tolist(), delta, volumes) ** 2 for _ in parts
                )
                radii.append(double_above(arb(squares).abs_upper().sqrt()))
        low, high = (np.array([getattr(c, end) for c in cells]).T for end in ("low", "high"))
        return self.frame.rule(low, high, orders, samples), radii

    def _cuts(self, budget: int) -> Iterator[None]:
        """Halve the box with the largest bound, while the budget can pay for more boxes."""
        first = self.total
        while self.open and self.work < budget / _VALUES_PER_BOUND:
            count, cell = len(self.open) + len(self.closed), self.open[0][2]
            spare = budget - self.nodes - count
            cost = 2 * node_count(self.orders[0], len(cell.low)) + 2
            if (
                spare < budget / 2 + cost
                or count >= limits.ADAPTIVE_CELLS.maximum
                or self.total < 1e-18 * first
            ):
                return
            heapq.heappop(self.open)
            self.total -= cell.weight
            self.nodes -= node_count(cell.s, len(cell.low))
            if halves := self._halves(cell):
                for low, high in halves:
                    self._add(self._cell(low, high, cell.weight / _SMALL_ENOUGH, spare // 8))
            else:
                self._add(cell, is_open=False)
            yield

    def _add(self, cell: _Cell, *, is_open: bool = True) -> None:
        self.total, self.nodes = (
            self.total + cell.weight,
            self.nodes + node_count(cell.s, len(cell.low)),
        )
        if is_open and cell.weight > 0:
            heapq.heappush(self.open, (-cell.weight, next(self.numbers), cell))
        else:
            self.closed.append(cell)

    def _cell(self, low: _Corner, high: _Corner, aim: float, most_nodes: int) -> _Cell:
        """The box with the lowest order that meets the aim. At a jump or a kink none helps."""
        box, best = self._exact(low, high), None
        with working_precision(self.bits):
            is_rough = any(None in ranges.with_branches(box)[1] for ranges in self.ranges)
        for s in self.orders[: 1 if is_rough else None]:
            nodes = node_count(s, len(low))
            if best and (best.weight <= aim or nodes > most_nodes):
                break
            self.work += (1 + nodes / 4) * len(self.ranges)
            bounds = [encloser.bounds(box, quick=True) for encloser in self.enclosers(s)]
            weight = float(volume(box)) * math.hypot(*(float(x.deviation.upper()) for x in bounds))
            if best is None or weight < best.weight:
                best = _Cell(low, high, box, s, bounds, min(weight, 1e300))
        assert best is not None
        return best

    def _halves(self, cell: _Cell) -> list[tuple[_Corner, _Corner]]:
        """Across the least cut axis, unless another narrows the ranges of f much more."""
        low, high = np.array(cell.low), np.array(cell.high)
        shares = (high - low) / np.ptp(self.frame.corners, axis=0)[:, 0]
        is_wide = (high - low > 256 * spacing(abs(low) + abs(high))) & (shares > 1e-100)
        best, least = list[tuple[_Corner, _Corner]](), math.inf
        for axis in sorted((i for i in self.axes if is_wide[i]), key=lambda i: -shares[i]):
            middle = (cell.low[axis] / 2 + cell.high[axis] / 2,)
            halves = [
                (cell.low, cell.high[:axis] + middle + cell.high[axis + 1 :]),
                (cell.low[:axis] + middle + cell.low[axis + 1 :], cell.high),
            ]
            spread = sum(self._spread(*half) for half in halves)
            if not best or spread < 0.7 * least:
                best, least = halves, spread
        return best

    def _spread(self, low: _Corner, high: _Corner) -> float:
        self.work += len(self.ranges) / 4
        with working_precision(self.bits):
            found = [ranges(self._exact(low, high)) for ranges in self.ranges]
            return sum(float(x.ball().rad()) if x.is_known else math.inf for x in found)

    def _exact(self, low: _Corner, high: _Corner) -> Box:
        return tuple(
            (exact_corner(a, side), exact_corner(b, side))
            for a, b, side in zip(low, high, self.frame.sides, strict=True)
        )


def _enclosed(problem: Problem, rule: AdaptedSCV, radii: list[float]) -> Result[Any, Any]:
    check_exact_size(rule._scheme)
    return enclosed_result(problem, rule, rule._scheme, radii)

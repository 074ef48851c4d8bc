"""A plan at one precision: the worst piece gets a Gauss rule, is reshaped, or is halved."""

import heapq
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from flint import acb, arb, ctx, fmpq

from refquad import limits
from refquad.formulas.calculus import derivative
from refquad.formulas.tree import Node
from refquad.kernel.balls import Box, balls_on
from refquad.kernel.functions import continuation, ranges
from refquad.kernel.regions import Piece
from refquad.kernel.steps import Cut, Decide, Range, Step, volume
from refquad.kernel.switches import switches_in
from refquad.progress import with_progress
from refquad.rigorous.work import box_cost, cost_of, dearness
from refquad.search.integral.obstacles import kinked_parts, may_vanish, probe, singular_parts
from refquad.search.integral.reshaping import (
    SIGN_BUDGET,
    THIN,
    History,
    Move,
    at_a_kink,
    at_a_singularity,
)
from refquad.search.integral.rules import Ellipses, log2

_SEARCH_SHARE, _RULES_SHARE = 0.06, 0.45  # of the work that the kernel admits
_LEAF = 400  # the cost of keeping one more piece
_SPARE_BITS = 6  # by which a rule must beat the tolerance, which many pieces will share
_LOOK_AGAIN = 4  # halvings after which singularities are looked for again
_DEEPEST = 8  # halvings for each bit of precision, before a piece is given up


class Trouble(NamedTuple):
    """Why the tolerance was not met, and where, in the user's coordinates."""

    kind: str  # "unbounded", "not real", "kink", "rough", "points" or "precision"
    place: list[arb]

    @classmethod
    def at(cls, kind: str, leaf: "_Leaf") -> "Trouble":
        point = probe(leaf.piece.box)
        for axis in leaf.range_step.ends:
            point[axis] *= THIN**2
        return cls(kind, [ranges(x)(point).real for x in leaf.piece.place])


@dataclass
class _Leaf:
    piece: Piece
    history: History
    halvings: int = 0  # since it was last reshaped
    depth: int = 0
    error: float = math.inf  # the logarithm of the radius of range times volume
    ellipses: Ellipses | None = None
    step: Step | None = None
    children: list["_Leaf"] = field(default_factory=list)

    @property
    def range_step(self) -> Range:
        return Range(tuple(axis for axis in self.history.ends if self.piece.box[axis][0] == 0))


class Planner:
    """Sizes are logarithms to base 2. The tolerance is `relative` to a guess at the integral of
    |f|, but between `finest` and `coarsest`."""

    def __init__(
        self,
        pieces: Sequence[Piece],
        relative: float,
        finest: float,
        coarsest: float,
        effort: float,
    ) -> None:
        self._relative, self._finest, self._coarsest = relative, finest, coarsest
        self._allowed = effort * limits.PROOF_WORK.maximum / dearness(ctx.prec)
        self._scale, self._order = -math.inf, itertools.count()
        self._open: list[tuple[float, int, int, _Leaf]] = []
        self._analytic: list[_Leaf] = []
        self._given_up: list[tuple[_Leaf, str]] = []
        self.spent, self._is_out_of_work = 0, False
        self.trouble: Trouble | None = None
        self._roots = [_Leaf(piece, History(6 + 3 * len(piece.box))) for piece in pieces]
        # Each simplex of a large mesh needs its first look.
        self._search_limit = max(_SEARCH_SHARE, min(len(pieces) / 20_000, 0.3)) * self._allowed
        for root in self._roots:
            self._push(root)

    @property
    def tolerance(self) -> float:
        return max(self._finest, min(self._coarsest, self._scale + self._relative))

    @property
    def is_exhausted(self) -> bool:
        """Whether it was the limit on work that ended the search, so that more bits are no use."""
        is_dear = self.trouble is not None and self.trouble.kind == "points"
        return is_dear or (self.trouble is not None and self._is_out_of_work)

    def plan(self) -> list[Step]:
        for _ in with_progress(self._refining(), "searching"):
            pass
        tolerance = self.tolerance - 1
        if rough := [(leaf, _kind_of(leaf)) for *_, leaf in self._open] + self._given_up:
            worst = max(leaf.error for leaf, _ in rough)
            # Where the work runs out at a kink, the pieces beside it are about as bad.
            leaf, kind = max(rough, key=lambda x: (x[0].error + 8 * (x[1] == "kink"), x[0].depth))
            if worst == math.inf:
                self.trouble = Trouble.at(kind if kind == "not real" else "unbounded", leaf)
                return []
            total = worst + math.log2(sum(2 ** (x.error - worst) for x, _ in rough))
            if total > tolerance + 1:
                self.trouble, tolerance = Trouble.at(kind, leaf), total - _SPARE_BITS
        self._choose_rules(tolerance - math.log2(len(self._analytic) or 1))
        return list(self._steps())

    def _spend(self, cost: int) -> bool:
        self.spent += cost
        self._is_out_of_work = self.spent >= self._search_limit
        return not self._is_out_of_work

    def _refining(self) -> Iterator[None]:
        while self._open and self._spend(_LEAF):
            leaf = self._open[0][-1]
            if leaf.error + math.log2(len(self._open)) < self.tolerance - 1:
                return
            heapq.heappop(self._open)
            self._refine(leaf)
            if self._given_up and self._given_up[-1][0].error == math.inf:
                return
            yield

    def _refine(self, leaf: _Leaf) -> None:
        f, box, _ = leaf.piece
        is_smooth = not (switches_in(f) or leaf.range_step.ends)
        value = (continuation if is_smooth else ranges)(f)(probe(box))
        if not value.is_finite():
            return self._give_up(leaf, ranges(f)(probe(box)))
        axis = None
        if is_smooth and continuation(f)(balls_on(box)).is_finite():
            size = log2(value) + log2(volume(box))
            if len(f.axes) > 1 and leaf.error > max(size, self._scale) + ctx.prec / 3:
                axis = _most_telling_axis(f, box, leaf.depth)  # the bound is far too large
            elif (axis := self._failing_axis(leaf, size)) is None:
                return None
        elif move := self._reshaping(leaf):
            return self._take(leaf, *move, halvings=0)
        axis = self._axis_to_halve(leaf) if axis is None else axis
        if axis is None or _is_too_thin(leaf, axis) or leaf.depth > _DEEPEST * ctx.prec:
            return self._given_up.append((leaf, "precision"))
        history = replace(leaf.history, is_drawn=False)
        return self._take(leaf, [Cut(axis, fmpq(1, 2))], history, leaf.halvings + 1)

    def _give_up(self, leaf: _Leaf, value: acb) -> None:
        """At a point of the piece, f has no value or is on a branch cut, unless bits ran out."""
        if value.is_finite() and not value.imag.contains(0):
            leaf.error = math.inf
            self._given_up.append((leaf, "not real"))
        else:
            self._given_up.append((leaf, "precision"))

    def _failing_axis(self, leaf: _Leaf, size: float) -> int | None:
        before, self._scale = self._scale, _log_sum(self._scale, size)
        most = ctx.prec // 2
        ellipses = Ellipses(
            leaf.piece,
            log2(volume(leaf.piece.box)),
            self.tolerance - _SPARE_BITS,
            most,
            self._spend,
        )
        if ellipses.failing is None:
            leaf.ellipses = ellipses
            self._analytic.append(leaf)
        else:
            self._scale = before
        return ellipses.failing

    def _reshaping(self, leaf: _Leaf) -> Move | None:
        cost = box_cost(leaf.piece.tree)
        if (
            leaf.halvings % _LOOK_AGAIN == 0
            and singular_parts(leaf.piece.tree)
            and not leaf.history.ends
        ):
            self._spend(20 * cost)
            if move := at_a_singularity(leaf.piece, leaf.history):
                return move
        move = at_a_kink(leaf.piece, leaf.history)
        self._spend(20 * cost if move else cost)
        return move

    def _axis_to_halve(self, leaf: _Leaf) -> int | None:
        f, box, _ = leaf.piece
        self._spend(len(box) * box_cost(f))
        if ends := (step := leaf.range_step).ends:
            thin = tuple((a, b * THIN) if i in ends else (a, b) for i, (a, b) in enumerate(box))
            is_bounded = step.enclosure(leaf.piece._replace(box=thin)).is_finite()
            axes = ends if is_bounded else sorted(f.axes - set(ends)) or ends
            return max(axes, key=lambda axis: box[axis][1] - box[axis][0])
        parts = itertools.chain(kinked_parts(f, box), singular_parts(f))
        culprit = next((g for g in parts if g.axes and may_vanish(g, box)), f)
        return _most_telling_axis(culprit, box, leaf.depth) if culprit.axes else None

    def _take(self, leaf: _Leaf, steps: list[Step], history: History, halvings: int) -> None:
        leaf.history, leaf.halvings = history, halvings
        if not steps:
            return self._push(leaf)
        self._apply(leaf, steps[0], steps[0](leaf.piece))  # type: ignore[operator]
        for child in leaf.children:
            is_done = isinstance(steps[0], Cut) and child is leaf.children[0]
            self._take(child, [] if is_done else steps[1:], history, halvings)
        return None

    def _apply(self, leaf: _Leaf, step: Step, pieces: list[Piece]) -> None:
        self._spend(cost_of(step, leaf.piece))
        leaf.step = step
        leaf.children = [_Leaf(x, leaf.history, leaf.halvings, leaf.depth + 1) for x in pieces]

    def _push(self, leaf: _Leaf) -> None:
        f = leaf.piece.tree
        if switches_in(f):
            step = Decide(_sign_budget(leaf))
            if (pieces := step(leaf.piece))[0].tree != f:
                self._apply(leaf, step, pieces)
                (leaf,) = leaf.children
                leaf.history, leaf.halvings = replace(leaf.history, is_drawn=False), 0
            else:
                self._spend(cost_of(Decide(min(step.budget, 8)), leaf.piece))
        step_cost, ball = (
            cost_of(leaf.range_step, leaf.piece),
            leaf.range_step.enclosure(leaf.piece),
        )
        self._spend(step_cost)
        self._scale = max(self._scale, log2(ball.abs_lower()) if ball.is_finite() else -math.inf)
        leaf.error = log2(ball.rad()) if ball.is_finite() else math.inf
        # The deepest of the unbounded pieces comes first, so that a divergence shows soon.
        heapq.heappush(self._open, (-leaf.error, -leaf.depth, next(self._order), leaf))

    def _choose_rules(self, each: float) -> None:
        """The cheapest for this tolerance, which is raised if they would be too much work."""

        def cost(tolerance: float) -> int:
            for leaf in self._analytic:
                assert leaf.ellipses
                leaf.step = None if leaf.error <= tolerance else leaf.ellipses.step(tolerance)
            return sum(cost_of(x.step, x.piece) for x in self._analytic if x.step)

        raised = 0.0
        while (total := cost(each + raised)) > _RULES_SHARE * self._allowed:
            raised += 1 + raised / 16
        self.spent += total
        if raised:
            self.trouble = Trouble.at("points", self._analytic[0])

    def _steps(self) -> Iterator[Step]:
        pending = self._roots[::-1]
        while pending:
            leaf = pending.pop()
            yield leaf.step or leaf.range_step
            pending += leaf.children[::-1]


def _kind_of(leaf: _Leaf) -> str:
    return "kink" if any(len(x.axes) > 1 for x in switches_in(leaf.piece.tree)) else "rough"


def _log_sum(a: float, b: float) -> float:
    return max(a, b) + math.log2(1 + 2 ** -abs(a - b))


def _sign_budget(leaf: _Leaf) -> int:
    """Beside a sliver, a part with no derivative needs two boxes for each bit of the gap."""
    f, box, _ = leaf.piece
    if not any((i, x) in leaf.history.trimmed for i, side in enumerate(box) for x in side):
        return SIGN_BUDGET if all(len(x.axes) < 2 for x in switches_in(f)) else 1
    slopes = (
        derivative(x, *x.axes) for switch in switches_in(f) for x in switch.args if len(x.axes) == 1
    )
    return 6 * ctx.prec if any(x.op == "undefined" for x in slopes) else SIGN_BUDGET


def _is_too_thin(leaf: _Leaf, axis: int) -> bool:
    low, high = leaf.piece.box[axis]
    size = 1 if axis in leaf.history.ends else max(abs(low), abs(high))
    return bool((high - low) * 2 ** (ctx.prec - 8) < size)


def _most_telling_axis(g: Node, box: Box, turn: int) -> int:
    """The one that narrows g's range most when it is pinned. Ties take turns."""
    axes, balls, point = sorted(g.axes), balls_on(box), probe(box)

    def width(axis: int) -> float:
        value = ranges(g)([*balls[:axis], point[axis], *balls[axis + 1 :]])
        return log2(value.rad()) if value.is_finite() else math.inf

    turn %= len(axes)
    return min(axes[turn:] + axes[:turn], key=width) if axes[1:] else axes[0]

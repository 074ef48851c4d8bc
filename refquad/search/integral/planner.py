"""A plan at one precision: the worst piece gets a Gauss rule, is reshaped, or is halved.

Sizes, errors and tolerances are logarithms to base 2, which cannot overflow.
"""

import heapq
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import NamedTuple

from flint import arb, ctx, fmpq

from refquad import limits
from refquad.formulas.tree import SWITCHES
from refquad.kernel.balls import UNKNOWN, balls_on
from refquad.kernel.functions import continuation, ranges
from refquad.kernel.regions import Piece
from refquad.kernel.steps import Cut, Decide, Range, Step, volume
from refquad.kernel.switches import switches_in
from refquad.progress import with_progress
from refquad.rigorous.work import box_cost, cost_of, dearness
from refquad.search.integral import reshaping
from refquad.search.integral.obstacles import kinked_parts, probe
from refquad.search.integral.reshaping import THIN, History, Move
from refquad.search.integral.rules import Ellipses, log2

# Of the work that the kernel admits. An oblique kink would take any share, and gain little by it.
_SEARCH_SHARE, _OBLIQUE_SHARE, _RULES_SHARE = 0.25, 0.08, 0.4
_PIECE = 400  # the cost of keeping one more piece
_LOOK = 20  # the evaluations in a look for zeros
_SPARE_BITS = 6  # by which a rule must beat the tolerance, which many pieces will share
_LOOK_AGAIN = 4  # halvings after which singularities are looked for again
_SHALLOW = 6  # steps within which a point without a value is not put down to a singularity
_DEEPEST = 8  # steps for each bit of precision, before a piece is given up


@dataclass
class _Branch:
    """A piece, with what the plan does to it."""

    piece: Piece
    history: History
    halvings: int = 0  # since it was last reshaped
    depth: int = 0
    is_bounded: bool = False  # by its own range, or by that of a piece that it is a part of
    fallback: Range = field(default_factory=lambda: Range(()))
    error: float = math.inf  # of that fallback
    is_given_up: bool = False
    ellipses: Ellipses | None = None
    step: Step | None = None
    children: list["_Branch"] = field(default_factory=list)

    @property
    def cause(self) -> str:
        """Of its error, if it is left to its fallback."""
        if self.error == math.inf or self.is_given_up:
            return "unbounded" if self.error == math.inf else "precision"
        return "kink" if any(len(x.axes) > 1 for x in switches_in(self.piece.tree)) else "rough"


class Trouble(NamedTuple):
    """Why the tolerance was not met, and where, in the user's coordinates."""

    cause: str  # "unbounded", "not real", "kink", "rough", "points" or "precision"
    place: list[arb]

    @classmethod
    def at(cls, cause: str, branch: _Branch) -> "Trouble":
        point = probe(branch.piece.box)
        for axis in branch.fallback.ends:
            point[axis] *= THIN**2
        return cls(cause, [ranges(x)(point).real for x in branch.piece.place])


class Planner:
    """The tolerance is `relative` to a guess at the integral of |f|, but kept `within` two ends."""

    def __init__(
        self, pieces: Sequence[Piece], relative: float, within: tuple[float, float], effort: float
    ) -> None:
        self._relative, self._within, self._scale = relative, within, -math.inf
        self._allowed = effort * limits.PROOF_WORK.maximum / dearness(ctx.prec)
        self._search_limit = _SEARCH_SHARE * self._allowed
        self.spent = 0
        self.is_exhausted = False  # the limit on work ended it, so that more bits are no use
        self.trouble: Trouble | None = None
        self._open: list[tuple[float, int, int, _Branch]] = []
        self._order = itertools.count()
        self._roots = [_Branch(piece, History(6 + 3 * len(piece.box))) for piece in pieces]
        for root in self._roots:
            self._push(root)

    @property
    def tolerance(self) -> float:
        return max(self._within[0], min(self._within[1], self._scale + self._relative))

    def plan(self) -> list[Step]:
        """It is empty if no bound on the integral was found."""
        for _ in with_progress(self._refining(), "searching"):
            pass
        is_out_of_work, tolerance = not self._spend(0), self.tolerance - 1
        if self.trouble:
            return []
        total = reduce(_log_sum, map(_pruned, self._roots))
        leaves = [branch for branch in self._branches() if not branch.children]
        if total > tolerance + 1:
            # Where the work runs out at a kink, the pieces beside it are about as bad.
            rough = (x for x in leaves if not x.ellipses)
            worst = max(rough, key=lambda x: (x.error + 8 * (x.cause == "kink"), x.depth))
            self.trouble, self.is_exhausted = Trouble.at(worst.cause, worst), is_out_of_work
            tolerance = total - _SPARE_BITS
        if total == math.inf:
            return []
        self._choose_rules([(x, x.ellipses) for x in leaves if x.ellipses], tolerance)
        return [branch.step or branch.fallback for branch in self._branches()]

    def _branches(self) -> Iterator[_Branch]:
        pending = self._roots[::-1]
        while pending:
            yield (branch := pending.pop())
            pending += branch.children[::-1]

    def _spend(self, cost: int) -> bool:
        self.spent += cost
        return self.spent < self._search_limit

    def _refining(self) -> Iterator[None]:
        while self._open and not self.trouble and self._spend(_PIECE):
            if self._open[0][-1].error + math.log2(len(self._open)) < self.tolerance - 1:
                return
            self._refine(branch := heapq.heappop(self._open)[-1])
            if branch.is_given_up and not branch.is_bounded:
                self.trouble = self.trouble or Trouble.at("unbounded", branch)
            yield

    def _refine(self, branch: _Branch) -> None:
        f, box, _ = branch.piece
        value = UNKNOWN if branch.fallback.ends or f.ops & SWITCHES else continuation(f)(probe(box))
        if not (value.is_finite() or _is_open(branch)):
            self._give_up(branch)
        elif value.is_finite() and continuation(f)(balls_on(box)).is_finite():
            self._fit_a_rule(branch, log2(value) + log2(volume(box)))
        elif move := self._reshaping(branch):
            self._take(branch, *move, halvings=0)
        else:
            self._spend(len(box) * box_cost(f))
            self._halve(
                branch, reshaping.axis_to_halve(branch.piece, branch.fallback, branch.depth)
            )

    def _give_up(self, branch: _Branch) -> None:
        """At a point of it, f has no value or is on a branch cut, or the bits have run out."""
        branch.is_given_up, value = True, ranges(branch.piece.tree)(probe(branch.piece.box))
        if not (value.imag.contains(0) if value.is_finite() else branch.depth > _SHALLOW):
            self.trouble = Trouble.at("not real", branch)

    def _fit_a_rule(self, branch: _Branch, size: float) -> None:
        f, box, _ = branch.piece
        if len(f.axes) > 1 and branch.error > max(size, self._scale) + ctx.prec / 3:
            # The range is far too wide, through whichever axis, and so would any ellipse's be.
            self._halve(branch, reshaping.most_telling_axis(f, box, branch.depth))
            return
        before, self._scale = self._scale, _log_sum(self._scale, size)
        ellipses = Ellipses(branch.piece, self._spend)
        if (axis := ellipses.failing_axis(self.tolerance - _SPARE_BITS)) is None:
            branch.ellipses = ellipses
        else:
            self._scale = before
            if len(f.axes) > 1 and ellipses.is_held_back(axis):
                axis = reshaping.most_telling_axis(f, box, branch.depth)
            self._halve(branch, axis)

    def _reshaping(self, branch: _Branch) -> Move | None:
        piece, history, look = branch.piece, branch.history, _LOOK * box_cost(branch.piece.tree)
        if branch.halvings % _LOOK_AGAIN == 0 and not (history.ends or history.is_oblique):
            self._spend(look)
            if branch.is_bounded and reshaping.has_oblique_zero(piece):
                branch.history = history = replace(history, is_oblique=True)
                self._search_limit = _OBLIQUE_SHARE * self._allowed
            elif move := reshaping.at_a_singularity(piece, history):
                return move
        move = reshaping.at_a_kink(piece, history)
        self._spend(look if move else look // _LOOK)
        return move

    def _halve(self, branch: _Branch, axis: int | None) -> None:
        if axis is not None and branch.depth < _DEEPEST * ctx.prec:
            low, high = branch.piece.box[axis]
            size = 1 if axis in branch.history.ends else max(abs(low), abs(high))
            if (high - low) * 2 ** (ctx.prec - 8) > size:  # its ends still differ as balls
                history = replace(branch.history, is_drawn=False)
                self._take(branch, [Cut(axis, fmpq(1, 2))], history, branch.halvings + 1)
                return
        branch.is_given_up = True

    def _take(self, branch: _Branch, steps: list[Step], history: History, halvings: int) -> None:
        branch.history, branch.halvings = history, halvings
        if not steps:
            self._push(branch)
            return
        self._apply(branch, steps[0], steps[0](branch.piece))  # type: ignore[operator]
        for child in branch.children:
            is_done = isinstance(steps[0], Cut) and child is branch.children[0]
            self._take(child, [] if is_done else steps[1:], history, halvings)

    def _apply(self, branch: _Branch, step: Step, pieces: list[Piece]) -> None:
        self._spend(cost_of(step, branch.piece))
        inherited = (branch.history, branch.halvings, branch.depth + 1, branch.is_bounded)
        branch.step, branch.children = step, [_Branch(piece, *inherited) for piece in pieces]

    def _push(self, branch: _Branch) -> None:
        if switches_in(branch.piece.tree):
            step = Decide(reshaping.sign_budget(branch.piece, branch.history))
            if (pieces := step(branch.piece))[0].tree != branch.piece.tree:
                self._apply(branch, step, pieces)
                (branch,) = branch.children
                branch.history, branch.halvings = replace(branch.history, is_drawn=False), 0
            else:  # a sign that changes shows early
                self._spend(cost_of(Decide(min(step.budget, 8)), branch.piece))
        branch.fallback = Range(tuple(i for i in branch.history.ends if not branch.piece.box[i][0]))
        self._spend(cost_of(branch.fallback, branch.piece))
        if (ball := branch.fallback.enclosure(branch.piece)).is_finite():
            branch.error, branch.is_bounded = log2(ball.rad()), True
            self._scale = max(self._scale, log2(ball.abs_lower()))
        else:
            branch.error = math.inf
        # The deepest of the unbounded pieces comes first, so that a divergence shows soon.
        heapq.heappush(self._open, (-branch.error, -branch.depth, next(self._order), branch))

    def _choose_rules(self, analytic: list[tuple[_Branch, Ellipses]], tolerance: float) -> None:
        """The cheapest for this tolerance, which is raised if they would be too much work."""
        each, raised = tolerance - math.log2(len(analytic) or 1), 0.0
        self._search_limit = self.spent + _RULES_SHARE * self._allowed / 4  # for better bounds
        for branch, ellipses in analytic:
            if branch.error > each and len(branch.piece.tree.axes) > 1:
                ellipses.improve(each)
        while True:
            for branch, ellipses in analytic:
                branch.step = ellipses.step(each + raised) if branch.error > each + raised else None
            total = sum(cost_of(x.step, x.piece) for x, _ in analytic if x.step)
            if total <= _RULES_SHARE * self._allowed:
                break
            raised += 1 + raised / 16
        self.spent += total
        if raised:
            self.trouble, self.is_exhausted = Trouble.at("points", analytic[0][0]), True


def _is_open(branch: _Branch) -> bool:
    """Whether it has a tail or a switch, and balls tell its branches and its value at a point."""
    f, box, _ = branch.piece
    point = probe(box)
    if not (branch.fallback.ends or switches_in(f)) or not ranges(f)(point).is_finite():
        return False
    values = (ranges(g)(point) for g in kinked_parts(f, box) if g.axes)
    return not any(x.contains(0) and not x.is_zero() for x in values)


def _pruned(root: _Branch) -> float:
    """The error of the pieces that have no rule, once steps that made it worse are undone."""
    order, errors = [root], dict[int, float]()
    for branch in order:
        order += branch.children
    for branch in reversed(order):
        below = reduce(_log_sum, (errors[id(child)] for child in branch.children), -math.inf)
        if below > branch.error + 1:
            branch.step, branch.children = None, []
        errors[id(branch)] = below if branch.children or branch.ellipses else branch.error
    return errors[id(root)]


def _log_sum(a: float, b: float) -> float:
    return a + 1 if a == b else max(a, b) + math.log2(1 + 2 ** -abs(a - b))

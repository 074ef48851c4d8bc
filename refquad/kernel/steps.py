"""The steps of a plan. Each turns a piece into pieces with the same total, or encloses it."""

import math
from dataclasses import dataclass
from typing import TypeAlias

from flint import acb, arb, fmpq

from refquad.errors import BadValueError
from refquad.formulas.arithmetic import add, call, divide, mul, power, substituted, subtract
from refquad.formulas.tree import ONE, Node, coordinate_node, rational
from refquad.kernel.balls import EITHER_SIGN, UNIT_DISC, UNIT_SIDE, UNKNOWN, Box, balls_on, halves
from refquad.kernel.ends import drawn_out
from refquad.kernel.exact_values import tidied
from refquad.kernel.functions import ball_about, ranges
from refquad.kernel.gauss import AxisRule, error_bound, modulus_bound, rule_mean, rule_on
from refquad.kernel.regions import Piece
from refquad.kernel.switches import decided
from refquad.kernel.tails import range_to_ends


class UnprovedError(BadValueError):
    """A plan does not prove what it claims."""


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise UnprovedError(otherwise)


def _side(piece: Piece, axis: int) -> tuple[fmpq, fmpq]:
    require(0 <= axis < len(piece.box), "a step names an axis that the integral does not have")
    return piece.box[axis]


def _changed(piece: Piece, axis: int, image: Node, slope: Node) -> Piece:
    """The piece in a new variable on [0, 1], which `image` maps one to one onto the side."""
    images = [image if i == axis else coordinate_node(i) for i in range(len(piece.box))]
    box = (*piece.box[:axis], UNIT_SIDE, *piece.box[axis + 1 :])
    place = tuple(substituted(x, images) for x in piece.place)
    return Piece(tidied(Node("mul", (tidied(substituted(piece.tree, images)), slope))), box, place)


def _from_end(piece: Piece, axis: int, start: Node, stop: Node, sign: int, q: int) -> Piece:
    t, width = coordinate_node(axis), subtract(stop, start)
    slope = mul(rational(sign * q), width, power(t, rational(q - 1)))
    return _changed(piece, axis, add(start, mul(width, power(t, rational(q)))), slope)


@dataclass(frozen=True)
class Cut:
    """Cut the side at this share of its length."""

    axis: int
    share: fmpq

    def __call__(self, piece: Piece) -> list[Piece]:
        low, high = _side(piece, self.axis)
        require(0 < self.share < 1, "a cut lies outside its box")
        parts = halves(piece.box, self.axis, low + self.share * (high - low))
        return [Piece(piece.tree, box, piece.place) for box in parts]


@dataclass(frozen=True)
class Split:
    """Cut at a real constant, which may be irrational. It becomes the end 0 of both parts."""

    axis: int
    at: Node

    def __call__(self, piece: Piece) -> list[Piece]:
        (low, high), at = _side(piece, self.axis), tidied(self.at)
        ball = UNKNOWN if at.axes else ball_about(at)
        require(ball.imag.is_zero() and low < ball.real < high, "a cut lies outside its box")
        ends = ((low, -1), (high, 1))
        return [_from_end(piece, self.axis, at, rational(end), sign, 1) for end, sign in ends]


@dataclass(frozen=True)
class Power:
    """Let t^q be the share of the way from one end of the side to the other."""

    axis: int
    is_from_above: bool
    q: int

    def __call__(self, piece: Piece) -> list[Piece]:
        require(self.q >= 1, "a power must be at least 1")
        sign = -1 if self.is_from_above else 1
        start, stop = map(rational, _side(piece, self.axis)[::sign])
        return [_from_end(piece, self.axis, start, stop, sign, self.q)]


@dataclass(frozen=True)
class Flatten:
    """Put exp(1 - 1/t) for t, after which an integrable power of t is bounded."""

    axis: int

    def __call__(self, piece: Piece) -> list[Piece]:
        require(_side(piece, self.axis) == UNIT_SIDE, "only a side from 0 to 1 can be flattened")
        t = coordinate_node(self.axis)
        image = call("exp", subtract(ONE, divide(ONE, t)))
        return [_changed(piece, self.axis, image, divide(image, mul(t, t)))]


@dataclass(frozen=True)
class Corner:
    """Duffy's substitution: the unit square is the points (s, s t) and the points (s t, t)."""

    first: int
    second: int

    def __call__(self, piece: Piece) -> list[Piece]:
        is_square = _side(piece, self.first) == _side(piece, self.second) == UNIT_SIDE
        require(is_square and self.first != self.second, "a corner needs two sides from 0 to 1")
        s, t = coordinate_node(self.first), coordinate_node(self.second)
        return [
            _changed(piece, self.second, mul(s, t), s),
            _changed(piece, self.first, mul(s, t), t),
        ]


@dataclass(frozen=True)
class DrawOut:
    """Draw the powers of these coordinates out of the tree, with zeros up to this order."""

    axes: tuple[int, ...]
    order: int

    def __call__(self, piece: Piece) -> list[Piece]:
        is_positive = all(_side(piece, axis)[0] >= 0 for axis in self.axes)
        require(is_positive, "only a positive coordinate can be drawn out")
        return [piece._replace(tree=drawn_out(piece.tree, frozenset(self.axes), self.order))]


@dataclass(frozen=True)
class Decide:
    """Replace switches by their branches, looking at up to `budget` boxes for each sign."""

    budget: int

    def __call__(self, piece: Piece) -> list[Piece]:
        return [piece._replace(tree=decided(piece.tree, piece.box, self.budget))]


@dataclass(frozen=True)
class Range:
    """The volume times the range, with a possibly singular end at 0 on each of these axes."""

    ends: tuple[int, ...]

    def enclosure(self, piece: Piece, *_: int) -> acb:
        f, box = piece.tree, piece.box
        require(all(_side(piece, axis)[0] == 0 for axis in self.ends), "an end is not at 0")
        values = range_to_ends(f, box, self.ends) if self.ends else ranges(f)(balls_on(box))
        return values * volume(box)


@dataclass(frozen=True)
class Gauss:
    """For each axis that the tree depends on, in order: its points, its ellipse's rho, and the
    halvings that bound the tree there."""

    counts: tuple[int, ...]
    rhos: tuple[fmpq, ...]
    halvings: tuple[int, ...]

    def enclosure(self, piece: Piece, part: int = 0, parts: int = 1) -> acb:
        """The enclosures of all the parts, each a slice of the points, add up to the piece's."""
        (f, box, _), error, rules = piece, arb(0), {}
        columns = (sorted(f.axes), self.counts, self.rhos, self.halvings)
        require(len(set(map(len, columns))) == 1, "a Gauss rule does not have the axes of f")
        for axis, n, rho, halvings in zip(*columns, strict=True):
            require(n >= 1 and rho > 1, "a Gauss rule has no points or no ellipse")
            modulus = modulus_bound(f, box, axis, rho, halvings)
            require(modulus.is_finite(), "f is not shown to be analytic in an ellipse")
            error += error_bound(modulus, rho, n)
            rules[axis] = rule_on(box[axis], n)
        share = arb(1)
        if parts > 1:
            points, weights = (row[part::parts] for row in rules[min(rules)])
            share = sum(weights)
            rules[min(rules)] = AxisRule(points, [weight / share for weight in weights])
        mean = rule_mean(f, rules)
        error *= EITHER_SIGN if isinstance(mean, arb) else UNIT_DISC
        return acb(mean + error) * share * volume(box)


Enclosing: TypeAlias = Range | Gauss
Step: TypeAlias = Cut | Split | Power | Flatten | Corner | DrawOut | Decide | Enclosing


def volume(box: Box) -> fmpq:
    return math.prod((high - low for low, high in box), start=fmpq(1))

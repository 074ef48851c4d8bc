"""What a formula's enclosures show that samples may miss: narrow features, its range, its rounding.

For each part of the formula, a box is halved again and again towards where that part's enclosure is
widest, until the part is smooth there. That leads to its narrow peaks, layers, jumps and kinks. A
few points in each box on the way are probes: f is worked out there in balls, and the run's
interpolants are held against those values. All this only informs an estimate, and proves nothing.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from flint import arb, fmpq

from refquad.exact.rationals import Array, nearest_double
from refquad.formulas.arithmetic import subtract
from refquad.formulas.primitives import in_primitives
from refquad.formulas.tree import Node, is_whole, nodes
from refquad.integrands.base import Integrand, NotFiniteError
from refquad.integrands.doubles.from_balls import rounded_from_balls
from refquad.integrands.formula import FormulaIntegrand
from refquad.integration.estimation.constants import LOSS_MARGIN
from refquad.rigorous.balls import working_precision
from refquad.rigorous.boxes import Box, centre, halves
from refquad.rigorous.ranges import Interval, Ranges, hull
from refquad.rigorous.rewriting import real_parts, sharpened

_DEEPEST = 40  # halvings of each side, so no feature below 1e-12 of a side is sought
# A part is smooth once its width about halves, by a factor between these, in two rounds running. An
# enclosure that shrinks faster was mostly overestimate.
_SMOOTH = 0.2, 0.6
_PROBES = 3  # in each box
_MOST_STEPS = 40_000  # operations in balls for one integrand, which take about 0.1 s
_LOOSEST_SPAN = 16  # times the largest |f| seen; a wider enclosure of f bounds nothing of use
_BITS = 128  # of the enclosures


class Survey(NamedTuple):
    points: Array  # (d, probes)
    shares: Array  # of the domain's volume, that the feature at each probe may fill
    values: Array  # (k, probes), correctly rounded; NaN where f has none
    spans: Array  # (k,): f is proved to vary by no more, which may be infinite

    def is_bounded(self, values: Array) -> Array:
        """Whether each component has a bound of use, given more of its values."""
        largest = np.fmax.reduce(abs(np.hstack([self.values, values])), axis=1)
        return np.asarray(self.spans <= _LOOSEST_SPAN * largest)

    def loss(self, f: Integrand, samples: int) -> Array:
        """The relative error to allow for f in doubles, where so many samples can reach."""
        is_met = (self.shares * samples >= 1) & np.isfinite(self.values).all(axis=0)
        true, shares = self.values[:, is_met], self.shares[is_met]
        errors = np.zeros(true.shape)
        with suppress(NotFiniteError):
            errors = abs(f.doubles(self.points[:, is_met]) - true)
        error, size = ((x * shares).sum(axis=1) for x in (errors, abs(true)))
        return np.asarray(LOSS_MARGIN * error / np.where(size > 0, size, np.inf))


def survey_of(f: Integrand, box: Box) -> Survey | None:
    """None unless f is a formula that Arb encloses. The sides of the box run upwards."""
    if not isinstance(f, FormulaIntegrand) or any("foreign" in tree.ops for tree in f.trees()):
        return None
    return _survey(f.trees(), box)


@lru_cache(maxsize=32)
def _survey(trees: tuple[Node, ...], box: Box) -> Survey:
    # The parts of f need not be finite on the boundary, least of all on an infinite range.
    margin = fmpq(1, 2 ** (_DEEPEST + 2))
    inner = tuple((a + (b - a) * margin, b - (b - a) * margin) for a, b in box)
    shares, steps, size = {inner: 1.0}, 0, sum(map(_size, trees))
    with working_precision(_BITS):
        for part in _parts(trees):
            cost = 2 * len(part.axes) * _size(part) + _PROBES * size
            for found, share in _descent(part, inner) if steps < _MOST_STEPS else ():
                shares[found], steps = max(share, shares.get(found, 0)), steps + cost
                if steps >= _MOST_STEPS:
                    break
        spans = [sum(_span(sharpened(part), box) for part in real_parts(tree)) for tree in trees]
    # Multiples of square roots are spread evenly, and meet no simple fraction or diagonal.
    d, count = len(box), len(shares) * _PROBES
    local = np.outer(np.sqrt(np.arange(d) + np.pi), np.arange(1, count + 1)) % 1
    ends = np.array([[list(map(nearest_double, side)) for side in one] for one in shares])
    low, high = np.repeat(ends.T, _PROBES, axis=-1)
    points = low + (high - low) * (0.05 + 0.9 * local)
    values = rounded_from_balls(trees, points)
    values[~np.isfinite(values)] = np.nan
    return Survey(points, np.repeat(list(shares.values()), _PROBES), values, np.array(spans))


def _parts(trees: tuple[Node, ...]) -> dict[Node, None]:
    """Where a narrow feature can arise, inner parts first. A kink is sought as a change of sign."""
    found: list[Node] = []
    for tree in trees:
        for node in nodes(in_primitives(tree), lambda node: not node.axes):
            if is_whole(node) and node.op in ("abs", "max"):  # it combines conditions
                found += [node] if sum(bool(x.axes) for x in node.args) > 1 else []
            elif node.op == "abs":
                found.append(Node("sign", node.args))
            elif node.op == "max":
                found += [Node("sign", (subtract(node.args[0], x),)) for x in node.args[1:]]
            elif node.op not in ("add", "mul", "coordinate"):
                found.append(node)
        found.append(tree)
    return dict.fromkeys(x for node in found if node.axes for x in real_parts(node))


def _descent(part: Node, box: Box) -> Iterator[tuple[Box, float]]:
    """Ever smaller boxes, each with the share of the first that boxes of its kind may fill."""
    enclose, share, smooth_rounds = Ranges(part), 1.0, 0
    width = _width(enclose(box))
    for _ in range(_DEEPEST if enclose(centre(box)).is_known or width.is_finite() else 0):
        before = width
        for axis in sorted(part.axes):
            options = [(_width(enclose(half)), half) for half in halves(box, axis)]
            (other, _), (width, box) = sorted(options, key=lambda option: option[0])
            # A feature that runs on through the other half, as a curve does, keeps its share.
            share /= 1 if other > width * _SMOOTH[1] or other == width else 2
        yield box, share
        is_smooth = width.is_zero() or before * _SMOOTH[0] < width < before * _SMOOTH[1]
        smooth_rounds = smooth_rounds + 1 if is_smooth else 0
        if smooth_rounds == 2:
            return


def _span(part: Node, box: Box) -> float:
    """A bound on how much it varies. Pieces without an enclosure are halved, a few times."""
    enclose, pending, axes, ends = Ranges(part), [(box, 0)], sorted(part.axes) or [0], []
    for _ in range(2 * _DEEPEST):
        piece, depth = pending.pop()
        if (found := enclose(piece)).is_known:
            ends += [found.low, found.high]
        else:
            pending += [(half, depth + 1) for half in halves(piece, axes[depth % len(axes)])]
        if not pending:
            return float(_width(hull(ends)))
    return math.inf


def _width(values: Interval) -> arb:
    return arb(values.high - values.low).mid() if values.is_known else arb("inf")


def _size(tree: Node) -> int:
    return sum(1 for _ in nodes(in_primitives(tree), lambda node: not node.axes))

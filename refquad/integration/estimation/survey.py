"""What a formula's enclosures show that samples may miss: narrow features, its range, its rounding.

For each part of the formula, a box is halved again and again towards where that part's enclosure is
widest, until the part is smooth there. That leads to its narrow peaks, layers, jumps and kinks. A
few points in each box on the way are probes: f is worked out there in balls, and the run's
interpolants are held against those values. All this only informs an estimate, and proves nothing.
"""

from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from flint import arb, fmpq

from refquad.exact.rationals import Array, nearest_double
from refquad.exact.scv import Interpolant
from refquad.formulas.arithmetic import subtract
from refquad.formulas.primitives import in_primitives
from refquad.formulas.tree import Node, is_whole, nodes
from refquad.integrands.base import Integrand, NotFiniteError
from refquad.integrands.doubles.from_balls import rounded_from_balls
from refquad.integrands.formula import FormulaIntegrand
from refquad.integration.estimation.constants import LOSS_MARGIN, PROBE_MARGIN
from refquad.integration.estimation.neighbours import strides
from refquad.methods.cells.cube import CubeCells
from refquad.methods.scv.strata import Sampled
from refquad.rigorous.balls import working_precision
from refquad.rigorous.boxes import Box, centre, halves
from refquad.rigorous.ranges import Interval, Ranges
from refquad.rigorous.rewriting import real_parts, sharpened
from refquad.search.leaves import supremum

_DEEPEST = 40  # halvings of each side, so no feature below 1e-12 of a side is sought
# A part is smooth once its width about halves, by a factor between these, in two rounds running. An
# enclosure that shrinks faster was mostly overestimate.
_SMOOTH = 0.2, 0.6
_NARROW = 8  # halvings, from which a path has found a narrow feature
_LONG = 4  # times the 2^d boxes that meet in a point; a feature that fills more is a long one
_APPROACH = 2.0 ** -np.arange(22, 34, 2)  # the distances from a pole at which its growth is taken
_NEARLY = 0.02  # a power of the distance that is so close to a divergent one counts as such
_PROBES = 3  # in each box
_MOST_STEPS = 40_000  # operations in balls for one integrand, which take about 0.1 s
_LOOSEST_SPAN = 16  # times the largest |f| seen; a wider enclosure of f bounds nothing of use
_SPLITS = 40  # of the domain, in the search for each end of f's range
_BITS = 128  # of the enclosures

_Fork: TypeAlias = tuple[Box, float]  # with its share of the domain


class Survey(NamedTuple):
    points: Array  # (d, probes)
    shares: Array  # of the domain's volume, that the feature at each probe may fill
    corners: Array  # (2, d, probes), of the boxes in which they were taken
    values: Array  # (k, probes), correctly rounded; NaN where f has none
    poles: Array  # (d, k): where each component's integral seems to diverge, or NaN
    trees: tuple[Node, ...]
    box: Box

    @property
    def is_known(self) -> Array:
        return np.asarray(np.isfinite(self.values).all(axis=0))

    def residuals(self, block: Sampled, grid: CubeCells) -> Array:
        """Those at the probes, and 0 at the probes that lie in other blocks."""
        g, ends = block.g, grid.box or ((0,) * grid.d, (1,) * grid.d)
        first, last = np.array([[*map(float, corner)] for corner in ends])[..., None]
        scaled = (self.points - first) / (last - first) * grid.m
        index = np.clip(scaled.astype(int), 0, grid.m - 1)
        columns = np.dot(strides(grid), index) - block.origin.numbers.start
        is_here = (columns >= 0) & (columns < len(block.origin.numbers))
        columns, residuals = columns[is_here], np.zeros(self.values.shape)
        if g.element:
            shift = g.shift if g.shift is None or g.shift.shape[-1] == 1 else g.shift[..., columns]
            own = Interpolant(g.element, g.coefficients[..., columns], shift)
            fitted = own((scaled - index)[:, None, None, is_here])[0, :, 0]
        else:
            fitted = block.values.mean(axis=0)[:, 0, columns]
        residuals[:, is_here] = abs(self.values[:, is_here] - fitted)
        return residuals

    def unmet(self, residuals: Array, share: float) -> Array:
        """What those at the probes may add to f's mean, if this share of the domain is unmet."""
        return np.asarray((residuals * np.minimum(PROBE_MARGIN * self.shares, share)).max(axis=1))

    def on_long_features(self, residuals: Array) -> Array:
        """Only those whose feature, like a strip, runs far beyond the largest box that shows it."""
        (low, high), sides = self.corners, np.diff(_corners([self.box]), axis=0)[0]
        is_long = self.shares > _LONG * (2 * (high - low) / sides).prod(axis=0)
        kept = residuals * is_long
        for k, probe in np.argwhere(residuals * ~is_long):
            is_inside = (low[:, [probe]] <= self.points) & (self.points <= high[:, [probe]])
            kept[k, is_inside.all(axis=0)] = 0
        return np.asarray(kept)

    def spans(self, is_asked: Array, values: Array) -> Array:
        """By how much each component is proved to vary at most, given more of its values.

        It is infinite for those that are not asked for, or have no bound of use.
        """
        pairs = zip(self.trees, is_asked, strict=True)
        spans = np.array([_span(tree, self.box) if asked else np.inf for tree, asked in pairs])
        largest = np.fmax.reduce(abs(np.hstack([self.values, values])), axis=1)
        return np.where(spans / _LOOSEST_SPAN <= largest, spans, np.inf)

    def loss(self, f: Integrand, samples: int) -> Array:
        """The relative error to allow for f in doubles, where so many samples can reach."""
        is_met = (self.shares * samples >= 1) & self.is_known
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
    shares, steps, size, poles = {inner: 1.0}, 0, sum(map(_size, trees)), []
    starts = deque((part, inner, 1.0) for part in _parts(trees))
    with working_precision(_BITS):
        while starts and steps < _MOST_STEPS:
            part, *_ = start = starts.popleft()
            path, forks = _descent(*start)
            steps += len(path) * 2 * len(part.axes) * _size(part)
            steps += len(path.keys() - shares.keys()) * _PROBES * size
            shares |= {found: max(share, shares.get(found, 0)) for found, share in path.items()}
            # Along one axis a part may have several narrow features, and each gets its own path.
            if len(path) > _NARROW and len(part.axes) == 1:
                starts += ((part, *fork) for fork in forks)
            if len(path) == _DEEPEST:
                poles.append((part.axes, next(reversed(path))))
    # Off the faces and the middle, where a lucky hit would make a tiny feature fill the box.
    local = np.random.default_rng(0).uniform(0.05, 0.85, (len(box), len(shares) * _PROBES))
    local += 0.1 * (local > 0.45)
    low, high = corners = np.repeat(_corners(shares), _PROBES, axis=-1)
    points = low + (high - low) * local
    values = rounded_from_balls(trees, points)
    values[~np.isfinite(values)] = np.nan
    by_probe = np.repeat(list(shares.values()), _PROBES)
    return Survey(points, by_probe, corners, values, _divergences(trees, box, poles), trees, box)


def _corners(boxes: Iterable[Box]) -> Array:
    """Of shape (2, d, boxes)."""
    return np.array([[list(map(nearest_double, side)) for side in box] for box in boxes]).T


def _divergences(
    trees: tuple[Node, ...], box: Box, poles: list[tuple[frozenset[int], Box]]
) -> Array:
    """For each component, a point where its integral seems to diverge, or NaN.

    It does if f grows at least like distance^-c towards a place that is a point along c axes.
    Differences of f's values show that even beside a far larger smooth term.
    """
    found, (first, last) = np.full((len(box), len(trees)), np.nan), _corners([box])
    askew = 1 / np.sqrt(np.arange(len(box))[:, None] + 2.5)  # off every simple line and plane
    for axes, deepest in poles:
        low, high = _corners([deepest])
        pole, is_along = low + (high - low) * askew, np.isin(range(len(box)), list(axes))[:, None]
        inwards = np.where(2 * pole < first + last, 1, -1) * (last - first) * askew * is_along
        changes = abs(np.diff(rounded_from_balls(trees, pole + inwards * _APPROACH)))
        growth = (_APPROACH[0] / _APPROACH[1]) ** (len(axes) - _NEARLY)
        for k in np.flatnonzero((changes[:, 1:] > growth * changes[:, :-1]).all(axis=1)):
            if np.isinf(_span(trees[k], box)):
                found[:, k] = pole[:, 0]
    return found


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
    found.sort(key=lambda node: node.op == "power")  # an infinite range adds many, all alike
    return dict.fromkeys(x for node in found if node.axes for x in real_parts(node))


def _descent(part: Node, box: Box, share: float) -> tuple[dict[Box, float], list[_Fork]]:
    """Ever smaller boxes, each with the share of the domain that boxes of its kind may fill.

    With them come the halves that were passed over, though the part varies as much there.
    """
    enclose, path, forks, smooth_rounds = Ranges(part), {}, [], 0
    width, own, whole = _width(enclose(box)), share, box
    for _ in range(_DEEPEST if enclose(centre(box)).is_known or width.is_finite() else 0):
        before = width
        for axis in sorted(part.axes):
            options = [(_width(enclose(half)), half) for half in halves(box, axis)]
            (other, passed), (width, box) = sorted(options, key=lambda option: option[0])
            if other == width and _width(enclose(_core(passed))) > _width(enclose(_core(box))):
                passed, box = box, passed  # through its middle, a curve keeps its true share
            own /= 2
            # A feature that runs on through the other half, as a curve does, keeps its share.
            if other > width * _SMOOTH[1] or other == width:
                forks.append((passed, own))
            else:
                share /= 2
        path[box] = share
        is_smooth = width.is_zero() or before * _SMOOTH[0] < width < before * _SMOOTH[1]
        smooth_rounds = smooth_rounds + 1 if is_smooth else 0
        if smooth_rounds == 2:
            break
    # A half may only graze the feature. About the end of the path, a box has a good part of it.
    return {_about(centre(box), found, whole): share for found, share in path.items()}, forks


def _about(point: Box, box: Box, whole: Box) -> Box:
    """The box, moved within the whole until its centre is nearest to the point."""
    moved = []
    for (x, _), (a, b), (first, last) in zip(point, box, whole, strict=True):
        low = min(max(x - (b - a) / 2, first), last - (b - a))
        moved.append((low, low + b - a))
    return tuple(moved)


def _core(box: Box) -> Box:
    return tuple(((3 * a + b) / 4, (a + 3 * b) / 4) for a, b in box)


@lru_cache(maxsize=32)
def _span(tree: Node, box: Box) -> float:
    def highest(part: Node, sign: int) -> arb:
        enclose = Ranges(sharpened(part))
        return supremum(lambda x: sign * enclose(x).ball(), box, sorted(part.axes), _SPLITS)

    with working_precision(_BITS):
        span = arb(sum(highest(part, sign) for part in real_parts(tree) for sign in (1, -1)))
        return float(span.upper()) if span.is_finite() else np.inf


def _width(values: Interval) -> arb:
    return arb(values.high - values.low).mid() if values.is_known else arb("inf")


def _size(tree: Node) -> int:
    return sum(1 for _ in nodes(in_primitives(tree), lambda node: not node.axes))

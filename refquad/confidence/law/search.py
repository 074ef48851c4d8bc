"""The plan of an error law: where to cut the cells, and how fine the steps and lattices are."""

import heapq
import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from refquad import limits
from refquad.confidence.cells import bits_for_proof
from refquad.exact.indices import node_count
from refquad.exact.rationals import Array
from refquad.kernel.balls import halves
from refquad.progress import with_progress
from refquad.proofs.law.assembly import LawPlan, LawProver, SumPlan
from refquad.proofs.law.brackets import Bracket, tail
from refquad.proofs.law.lattice import Summation
from refquad.proofs.law.patches import ErrorSum, Patches, PatchModels, Polynomial, products
from refquad.proofs.law.rounding import LARGEST, SMALLEST
from refquad.proofs.law.slack import SlackPlan
from refquad.proofs.law.steps import slopes_of
from refquad.proofs.models import UnboundedError
from refquad.proofs.strata import BoxPatch
from refquad.rigorous.balls import NoEnclosureError
from refquad.rigorous.boxes import Box, BoxCut, unit_box

_EXTRA_DEGREES, _MOST_MONOMIALS = 5, 130  # of the patches' polynomials, beyond the rule's order
_SHIFT_WORK = 300_000  # Taylor coefficients, over all boxes of shifts
_SHIFT_BOXES = 2**21  # of steps, likewise
_MOST_SHIFTS = 200  # boxes of them
_DEEPEST = 120  # halvings of a cell
# With many axes the boxes are coarse, and smaller patches put them where the residual is steep.
_FEW_PATCHES = 200
_RARE = 1e-18  # the chance of a sample in a patch that is not worth halving
_PATCH_BOXES, _AXIS_SLICES = 2**21, 2**15  # the most in one patch, which bound the memory
_FINER = 8  # the steps' lattice is so much finer than the first one in a sum
_SLACK = SlackPlan(levels=110, tilts=tuple(np.geomspace(0.3, 2e8, 120).tolist()), classes=3)
_RADIUS_WIDTH = 3e-5  # relative, at which the bisection for a quantile stops


class Effort(NamedTuple):
    """How much work a law gets. It bears on the width alone."""

    halvings: int  # of patches, where a polynomial has up to 30 monomials
    tolerance: float  # of the remainders, as a part of the error's deviation
    boxes: int
    fineness: float  # of the lattices
    longest: int  # the points of each of two lattices that are convolved
    negligible: float = 1e-30  # the mass of a tail that is dropped


FULL = Effort(halvings=6_000, tolerance=1e-4, boxes=2**25, fineness=6e-4, longest=2**14)
CHEAP = Effort(halvings=48, tolerance=1e-2, boxes=2**18, fineness=3e-3, longest=2**11)
_FOR_ONE_SHIFT = Effort(halvings=16, tolerance=1e-2, boxes=0, fineness=4e-3, longest=2**10)


def order_for(error: ErrorSum) -> int:
    s, d = error.nodes.s, error.nodes.d
    orders = range(s, s + _EXTRA_DEGREES + 1)
    return max(k for k in orders if k == s or node_count(k, d) <= _MOST_MONOMIALS)


def coefficients_of(error: ErrorSum) -> int:
    """The Taylor coefficients before any halving. A box of shifts needs them at each node."""
    monomials = node_count(order_for(error), error.nodes.d)
    return error.cells * monomials * (1 + bool(error.shift) * error.nodes.n0)


def check_size(error: ErrorSum) -> None:
    error.check()
    limits.LAW_COEFFICIENTS.check(coefficients_of(error))


def law_plan(prover: LawProver, effort: Effort = FULL) -> LawPlan:
    error, slices = prover.error, _shift_slices(prover.error)
    order, bits = order_for(error), bits_for_proof(error.f, [BoxPatch(error.box)], error.nodes.s)
    models, boxes = prover.models(order, bits), prover.shift_boxes(slices)
    effort = _FOR_ONE_SHIFT._replace(boxes=_SHIFT_BOXES // len(boxes)) if error.shift else effort
    sums = tuple(_sum_plan(models, x, effort) for x in with_progress(boxes, "planning"))
    summation = Summation(4 * effort.longest, effort.longest**2, effort.negligible)
    return LawPlan(bits, order, slices, sums, summation, _SLACK)


def guess_radius(bracket: Bracket, delta: Fraction, *, is_upper: bool) -> float:
    """By bisection, the best radius for `radius_above`, or else for `radius_below`."""
    low, high = 0.0, max(bracket.reach(1), bracket.reach(-1))
    for _ in range(64):
        middle = (low + high) / 2
        is_short = tail(bracket, Fraction(middle))[is_upper] > delta
        low, high = (middle, high) if is_short else (low, middle)
        if high - low < _RADIUS_WIDTH * high:
            break
    return high if is_upper else low


def median_gaps(bracket: Bracket) -> Array:
    """The ladder for an even median: from far below the bulk of the law to its whole span."""
    bulk = guess_radius(bracket, Fraction(1, 10**4), is_upper=True)
    span = bracket.reach(1) + bracket.reach(-1)
    return np.append(np.geomspace(2e-4 * bulk, 2 * bulk, 210), np.geomspace(2 * bulk, span, 30))


def _shift_slices(error: ErrorSum) -> tuple[int, ...]:
    """On a named set of nodes, a shift along an axis that f ignores changes nothing."""
    f, d = error.f, error.nodes.d
    axes = f.axes if f.axes and error.nodes.name != "own" else range(d)
    boxes = min(_SHIFT_WORK / coefficients_of(error), _MOST_SHIFTS) if error.shift else 1
    return tuple(max(int(boxes ** (1 / len(axes)) + 1e-9), 1) if k in axes else 1 for k in range(d))


def _sum_plan(models: PatchModels, shifts: Box | None, effort: Effort) -> SumPlan:
    samples, cutter = models.error.samples, _Cutter(models, shifts)
    monomials = node_count(models.order, models.d)
    cutter.refine(effort.halvings * 30 // max(monomials, 30), effort.tolerance)
    patches = models.patches(cuts := tuple(map(tuple, cutter.cuts)), shifts)
    deviations = np.sqrt(_variances(patches))
    unit = effort.fineness * math.sqrt(math.sqrt(samples) * deviations.sum())

    def scale(deviation: float, copies: int = 1) -> int:
        """For a term that occurs so often. It makes the noise least, at a given cost."""
        return math.frexp(unit * math.sqrt(deviation / math.sqrt(copies)))[1] - 1

    sizes, scales = np.zeros(len(deviations)), []
    np.maximum.at(sizes, patches.strata, np.abs(patches.coefficients).sum(axis=1))
    places = range(samples.bit_length() - 2, -1, -1)
    for deviation, size in zip(deviations, sizes, strict=True):
        finest = math.frexp(max(2 * size / (_FINER * effort.longest), SMALLEST))[1] - 1
        doublings = (scale(deviation * math.sqrt(samples >> k), 2**k) for k in places)
        scales.append((max(scale(deviation / _FINER**2, samples), finest), *doublings))
    # The two narrowest sums are always added first.
    heap, merges = sorted((x * math.sqrt(samples), k) for k, x in enumerate(deviations)), []
    while len(heap) > 1:
        (a, first), (b, second) = heapq.heappop(heap), heapq.heappop(heap)
        heapq.heappush(heap, (math.hypot(a, b), first))
        merges.append((first, second, scale(math.hypot(a, b))))
    # With more axes, each gets fewer slices from the same boxes.
    slices = _slices(patches, effort.boxes * (4 if len(cutter.axes) > 2 else 1))
    return SumPlan(cuts, tuple(map(tuple, slices.tolist())), tuple(scales), tuple(merges))


class _Patch(NamedTuple):
    cell: int
    leaf: int  # its place among the cell's parts
    part: Box
    depth: int
    polynomial: Polynomial | None


class _Cutter:
    """It halves in rounds, since whether a patch is worth it depends on all the others."""

    def __init__(self, models: PatchModels, shifts: Box | None) -> None:
        self._models, self._shifts, self.axes = models, shifts, models.models.axes or [0]
        self.cuts: list[list[BoxCut]] = [[] for _ in models.cells]
        cells = with_progress(range(len(self.cuts)), "enclosing")
        self._found = [self._patch(cell, 0, unit_box(models.d), 0) for cell in cells]

    def refine(self, halvings: int, tolerance: float) -> None:
        """Halve the worst patches, until the remainders are that small a part of the error."""
        self._bound_all(max(halvings, 2 * _DEEPEST))
        while worst := self._worth_halving(tolerance)[:halvings]:
            halvings -= len(worst)
            for row in with_progress(worst, "refining"):
                if all(half.polynomial for half in self._halves(self._found[row])):
                    self._halve(row)

    def _bound_all(self, halvings: int) -> None:
        """Halve only where the residual has no bound yet."""
        pending = list(reversed(range(len(self._found))))
        while pending:
            patch = self._found[row := pending.pop()]
            if patch.polynomial is None:
                if patch.depth == _DEEPEST or (halvings := halvings - 1) < 0:
                    raise self._refusal(patch)
                pending += [row, len(self._found)]
                self._halve(row)

    def _refusal(self, patch: _Patch) -> NoEnclosureError:
        place = BoxPatch(self._models.cells[patch.cell].image(patch.part))
        if self._models.models.by_range(place):
            return NoEnclosureError(f"the residuals of f may pass {LARGEST:.0e}; rescale f")
        return UnboundedError([low for low, _ in place.hull])

    def _worth_halving(self, tolerance: float) -> list[int]:
        """The rows that do nearly as much harm as any, the worst first."""
        found, samples = self._found, self._models.error.samples
        patches = self._models.together([patch.polynomial for patch in found])
        squares = np.square([x.polynomial.remainder for x in found if x.polynomial])
        hits = samples * patches.shares
        allowed = tolerance**2 * samples * _variances(patches).sum()
        is_open = (squares * np.maximum(hits * len(found), 1) > allowed) & (hits > _RARE)
        harm = np.where(is_open & [x.depth < _DEEPEST for x in found], hits * squares, 0)
        if not harm.any() and len(found) < _FEW_PATCHES and len(self.axes) > 2:
            harm = patches.shares * (patches.coefficients[:, 1:] ** 2).sum(axis=1)
        count = np.count_nonzero(harm > harm.max() / 16)
        return list(map(int, np.argsort(-harm, kind="stable")[:count]))

    def _patch(self, cell: int, leaf: int, part: Box, depth: int) -> _Patch:
        return _Patch(cell, leaf, part, depth, self._models.polynomial(cell, part, self._shifts))

    def _halves(self, whole: _Patch) -> list[_Patch]:
        cell, leaf, part, depth, _ = whole
        pairs = zip((leaf, len(self.cuts[cell]) + 1), halves(part, self._axis(whole)), strict=True)
        return [self._patch(cell, place, half, depth + 1) for place, half in pairs]

    def _halve(self, row: int) -> None:
        whole = self._found[row]
        self._found[row], second = self._halves(whole)
        self._found.append(second)
        self.cuts[whole.cell].append(BoxCut(whole.leaf, self._axis(whole)))

    def _axis(self, patch: _Patch) -> int:
        return self.axes[patch.depth % len(self.axes)]


def _variances(patches: Patches) -> Array:
    """About that of one sample of each stratum."""
    table, coefficients = products(patches.order, patches.d), patches.coefficients
    squares = np.bincount(
        patches.strata, patches.shares * ((coefficients @ table) * coefficients).sum(axis=1)
    )
    return np.asarray(np.maximum(squares - patches.means() ** 2, SMALLEST**2))


def _slices(patches: Patches, boxes: int) -> Array:
    """For each patch and axis, chosen to make the misfit's variance small with so many boxes."""
    slopes, shares = slopes_of(patches), patches.shares
    steepest = np.maximum(slopes.max(axis=1, keepdims=True), SMALLEST)
    relative = slopes / steepest
    axes = np.maximum((relative > 1e-6).sum(axis=1, keepdims=True), 1)
    need = relative * (shares[:, None] * (steepest / steepest.max()) ** 2) ** (1 / (axes + 2))
    most = np.where(relative > 1e-6, np.minimum(_PATCH_BOXES ** (1 / axes), _AXIS_SLICES), 1)

    def at(level: float) -> Array:
        return np.asarray(np.clip(np.floor(need * 2**level), 1, np.floor(most)))

    level = 0.0
    for step in 2.0 ** np.arange(4, -6, -1):
        level += step if at(level + step).prod(axis=1).sum() <= boxes else 0
    return at(level).astype(int)

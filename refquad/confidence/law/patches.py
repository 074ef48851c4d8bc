"""The cells, cut into patches on which the residual is close to a polynomial in doubles."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from flint import arb, fmpq

from refquad.confidence.law.monomials import exponents, products
from refquad.confidence.law.residual import Residuals, unbounded
from refquad.confidence.law.rounding import EPSILON, LARGEST, SMALLEST, above
from refquad.exact.rationals import Array
from refquad.progress import with_progress
from refquad.rigorous.balls import NoEnclosureError
from refquad.rigorous.boxes import Box

_DEEPEST = 120  # halvings of a cell
# With many axes the boxes are coarse, and smaller patches put them where the residual is steep.
_FEW_PATCHES = 200
_RARE = 1e-18  # the chance of a sample in a patch that is not worth halving


@dataclass(frozen=True)
class Sampling:
    """The error is the sum of `weight` (R - E R) over `samples` points in each stratum.

    R is the residual at a uniform point of the stratum. Each cell is a stratum, or else all cells
    together are a single one.
    """

    cells: Sequence[Box]
    is_stratified: bool
    samples: int
    weight: fmpq

    @property
    def cell_share(self) -> float:
        return 1.0 if self.is_stratified else 1 / len(self.cells)


class _Patch(NamedTuple):
    cell: int
    part: Box
    depth: int
    coefficients: Array
    radii: Array  # of the coefficients
    remainder: float


@dataclass(frozen=True)
class Patches:
    """Arrays with a row for each patch. They describe the weight times the residual."""

    order: int
    d: int
    strata: Array
    shares: Array  # of the stratum's volume
    coefficients: Array
    distances: Array  # from the polynomial, at most
    mean_distances: Array  # the same as a root mean square

    @classmethod
    def of(cls, found: list[_Patch], sampling: Sampling, order: int, d: int) -> "Patches":
        cells, _, depths, coefficients, radii, remainders = zip(*found, strict=True)
        norms = np.sqrt(products(order, d).diagonal())
        spread, rest = np.array(radii), np.array(remainders) + SMALLEST
        return cls(
            order,
            d,
            np.array(cells) * sampling.is_stratified,
            np.ldexp(sampling.cell_share, -np.array(depths)),
            np.array(coefficients),
            above(rest + spread.sum(axis=1)),
            above(rest + spread @ norms),
        )

    def variances(self) -> Array:
        """An estimate for one sample of each stratum. It only steers the work."""
        table = products(self.order, self.d)
        squares = ((self.coefficients @ table) * self.coefficients).sum(axis=1)
        means = np.bincount(self.strata, self.shares * (self.coefficients @ table[0]))
        variances = np.bincount(self.strata, self.shares * squares) - means**2
        return np.asarray(np.maximum(variances, SMALLEST**2))


def cut_into_patches(
    residuals: Residuals, sampling: Sampling, shifts: Box | None, halvings: int, tolerance: float
) -> Patches:
    """Halve the worst patches, until the remainders are that small a part of the error."""
    cutter = _Cutter(residuals, sampling, shifts)
    found = cutter.bounded_patches(max(halvings, 2 * _DEEPEST))
    while True:
        patches = Patches.of(found, sampling, residuals.order, residuals.d)
        worst = _worth_halving(found, patches, sampling.samples, tolerance)
        if not worst and len(found) < _FEW_PATCHES and len(residuals.axes) > 2:
            worst = _worst_first(patches.shares * (patches.coefficients[:, 1:] ** 2).sum(axis=1))
        worst = worst[:halvings]
        if not worst:
            return patches
        halvings -= len(worst)
        for row in with_progress(worst, "refining"):
            first, second = cutter.halves(found[row])
            if max(first.remainder, second.remainder) < math.inf:
                found[row] = first
                found.append(second)


class _Cutter:
    def __init__(self, residuals: Residuals, sampling: Sampling, shifts: Box | None) -> None:
        self._residuals, self._cells, self._weight = residuals, sampling.cells, arb(sampling.weight)
        self._interpolants = [residuals.interpolant(cell, shifts) for cell in sampling.cells]
        if sampling.is_stratified:  # a constant drops out of R - E R
            for g in self._interpolants:
                g[0, 0] = g[0, 0].mid()

    def bounded_patches(self, halvings: int) -> list[_Patch]:
        """The cells, halved only where the residual has no bound yet."""
        found = []
        for number, cell in enumerate(with_progress(self._cells, "enclosing")):
            pending = [self._patch(number, ((fmpq(0), fmpq(1)),) * len(cell), 0)]
            while pending:
                last = pending.pop()
                if last.remainder < math.inf:
                    found.append(last)
                elif last.depth < _DEEPEST and (halvings := halvings - 1) >= 0:
                    pending += self.halves(last)
                else:
                    raise unbounded(cell, last.part)
        return found

    def halves(self, whole: _Patch) -> list[_Patch]:
        axes, part = self._residuals.axes, whole.part
        axis = axes[whole.depth % len(axes)]
        low, high = part[axis]
        sides = ((low, (low + high) / 2), ((low + high) / 2, high))
        parts = ((*part[:axis], side, *part[axis + 1 :]) for side in sides)
        return [self._patch(whole.cell, half, whole.depth + 1) for half in parts]

    def _patch(self, cell: int, part: Box, depth: int) -> _Patch:
        residuals = self._residuals
        balls, remainder = residuals.model(self._cells[cell], part, self._interpolants[cell])
        middles, radii = np.zeros((2, len(exponents(residuals.order, residuals.d))))
        balls = [ball * self._weight for ball in balls]
        middles[: len(balls)] = [float(ball.mid()) for ball in balls]
        radii[: len(balls)] = [float(ball.rad()) for ball in balls]
        radii += EPSILON * np.abs(middles)
        distance = float((remainder * self._weight).abs_upper())
        if not distance + radii.sum() + np.abs(middles).sum() < LARGEST:
            if remainder.is_finite() and depth >= _DEEPEST // 4:
                raise NoEnclosureError(f"the residuals of f may pass {LARGEST:.0e}; rescale f")
            middles[:], radii[:], distance = 0, 0, math.inf
        return _Patch(cell, part, depth, middles, radii, distance)


def _worth_halving(
    found: list[_Patch], patches: Patches, samples: int, tolerance: float
) -> list[int]:
    squares, hits = np.array([patch.remainder for patch in found]) ** 2, samples * patches.shares
    allowed = tolerance**2 * samples * patches.variances().sum()
    is_open = (squares * np.maximum(hits * len(found), 1) > allowed) & (hits > _RARE)
    is_open &= np.array([patch.depth < _DEEPEST for patch in found])
    return _worst_first(np.where(is_open, hits * squares, 0))


def _worst_first(harm: Array) -> list[int]:
    """The rows that do nearly as much harm as any."""
    count = np.count_nonzero(harm > harm.max() / 16)
    return list(map(int, np.argsort(-harm, kind="stable")[:count]))

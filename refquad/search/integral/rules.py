"""Ellipses in which a piece is analytic, and the Gauss rule that they allow."""

import math
from collections.abc import Callable
from typing import NamedTuple

from flint import acb, arb, fmpq

from refquad.kernel.gauss import modulus_bounds
from refquad.kernel.regions import Piece
from refquad.kernel.steps import Gauss
from refquad.rigorous.work import box_cost

_RHOS = (2, 3, 4, 6, 10, 16, 32, 64, 256, 2**12, 2**16, 2**24, 2**32, 2**64)
_FIRST = _RHOS.index(4)
_MOST_RECTANGLES = 128
_FAR = 1e300  # stands for the logarithm of 0 or of infinity


def log2(size: arb | acb | fmpq) -> float:
    """Of an upper bound on its modulus. Sizes are compared as these, which cannot overflow."""
    bound = acb(size).abs_upper()
    if not bound.is_finite():
        return math.inf
    mantissa, exponent = bound.man_exp()
    if not mantissa or exponent.bit_length() > 900:
        return _FAR if exponent > 0 else -_FAR
    return math.log2(int(mantissa)) + int(exponent)


class Ellipse(NamedTuple):
    rho: int
    size: float  # the logarithm of the bound on |f| in it, times the volume
    budget: int  # the rectangles that were looked at

    def points(self, tolerance: float) -> int:
        """How many bring the error down to this logarithm. Many are rounded up, for reuse."""
        n = max(1, math.ceil(min((self.size + 2 - tolerance) / (2 * math.log2(self.rho)), 1e9)))
        step = 1 << max(0, n.bit_length() - 5)
        return -(-n // step) * step


class Ellipses:
    """For each axis of one piece. `failing` is an axis that would need too many points."""

    def __init__(
        self, piece: Piece, volume: float, tolerance: float, most: int, spend: Callable[[int], bool]
    ) -> None:
        self._piece, self._volume, self._spend = piece, volume, spend
        self._axes = sorted(piece.tree.axes)
        # A bound on more rectangles costs less than the rule on more boxes, in several dimensions.
        self._budget = min(_MOST_RECTANGLES, 5 ** (len(self._axes) - 1)) if self._axes else 1
        self._found: dict[int, list[Ellipse]] = {}
        self.failing: int | None = None
        for axis in self._axes:
            self._found[axis] = self._climbed(axis, tolerance)
            if min((x.points(tolerance) for x in self._found[axis]), default=math.inf) > most:
                self.failing = axis
                break

    def _climbed(self, axis: int, tolerance: float) -> list[Ellipse]:
        """From the first rho, up or else down for as long as that saves enough points."""
        found = self._tried(axis, _RHOS[_FIRST])
        for rhos in (_RHOS[_FIRST + 1 :] if found else (), _RHOS[_FIRST - 1 :: -1]):
            for rho in rhos:
                fewest = min((x.points(tolerance) for x in found), default=math.inf)
                if found and fewest ** min(len(self._axes), 4) < 30 * self._budget**0.5:
                    return found
                more = self._tried(axis, rho)
                if found and not (more and more[0].points(tolerance) < fewest):
                    break
                found += more
            if len(found) > 1:
                break
        return found

    def _tried(self, axis: int, rho: int) -> list[Ellipse]:
        f, box, _ = self._piece
        bounds = modulus_bounds(f, box, axis, fmpq(rho), self._budget) if self._spend(0) else []
        looked_at = 2 * len(bounds) - 1 if bounds else self._budget
        self._spend(looked_at * box_cost(f))
        return [Ellipse(rho, log2(max(bounds)) + self._volume, looked_at)] if bounds else []

    def step(self, tolerance: float) -> Gauss:
        each = tolerance - math.log2(len(self._axes) or 1)
        best = [min(self._found[axis], key=lambda x: x.points(each)) for axis in self._axes]
        counts, rhos = tuple(x.points(each) for x in best), tuple(fmpq(x.rho) for x in best)
        return Gauss(counts, rhos, tuple(x.budget for x in best))

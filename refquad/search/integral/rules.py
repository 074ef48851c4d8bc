"""Ellipses in which a piece is analytic, and the Gauss rule that they allow."""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

from flint import acb, arb, ctx, fmpq

from refquad.kernel.gauss import modulus_bound
from refquad.kernel.regions import Piece
from refquad.kernel.steps import Gauss, volume
from refquad.rigorous.work import box_cost, cost_of

_RHOS = (2, 3, 4, 6, 10, 16, 32, 64, 256, 2**12, 2**16, 2**24, 2**32, 2**64)
_FIRST = _RHOS.index(4)  # the first to be tried
_MOST_HALVINGS = 243  # behind the bound in one ellipse
_BOUNDS_PER_RULE = 16  # how much dearer than the halvings for one ellipse a rule is to be
_FEW_POINTS = 30  # a rule on fewer costs less than a look at another ellipse
_FAR = 1e300  # stands for the logarithm of 0 or of infinity


def log2(size: arb | acb | fmpq) -> float:
    """Of an upper bound on its modulus."""
    bound = acb(size).abs_upper()
    if not acb(size).is_finite():
        return math.inf
    mantissa, exponent = bound.man_exp()
    if not mantissa or exponent.bit_length() > 900:
        return _FAR if exponent > 0 else -_FAR
    return math.log2(int(mantissa)) + int(exponent)


class Ellipse(NamedTuple):
    rho: int
    halvings: int
    size: float  # the logarithm of the bound on |f| in it, times the volume

    def points(self, tolerance: float) -> int:
        """How many bring the error down to this logarithm. Many are rounded up, for reuse."""
        n = max(1, math.ceil(min((self.size + 2 - tolerance) / (2 * math.log2(self.rho)), 1e9)))
        step = 1 << max(0, n.bit_length() - 5)
        return -(-n // step) * step


class Ellipses:
    """Those found for each axis of one piece. Sizes and tolerances are logarithms."""

    def __init__(self, piece: Piece, spend: Callable[[int], bool]) -> None:
        self._piece, self._spend, self._volume = piece, spend, log2(volume(piece.box))
        self._found: dict[int, list[Ellipse]] = {axis: [] for axis in sorted(piece.tree.axes)}

    def failing_axis(self, tolerance: float) -> int | None:
        """One that would need so many points that it is better halved."""
        d = len(self._found)
        for axis in self._found:
            self._climb(axis, tolerance, 0, _FIRST)
            # In several dimensions, halving the bounds costs less than halving the piece.
            if d > 1 and self._points(axis, tolerance) > ctx.prec // 4:
                self._climb(axis, tolerance, min(3 ** (d - 1), _MOST_HALVINGS), _FIRST)
            if self._points(axis, tolerance) > ctx.prec // 2:
                return axis
        return None

    def is_held_back(self, axis: int) -> bool:
        """Whether it has an ellipse once the other axes are pinned, which may then be to blame."""
        f, box, _ = self._piece
        pinned = tuple(x if i == axis else (sum(x) / 2,) * 2 for i, x in enumerate(box))
        self._spend((1 + len(box)) * box_cost(f))
        return bool(modulus_bound(f, pinned, axis, fmpq(_RHOS[_FIRST]), 0).is_finite())

    def improve(self, tolerance: float) -> None:
        """Spend a share of what the rule would cost on better bounds."""
        f, step = self._piece.tree, self.step(tolerance)
        share = cost_of(step, self._piece) // (_BOUNDS_PER_RULE * box_cost(f) * (len(f.axes) or 1))
        for axis, rho, before in zip(self._found, step.rhos, step.halvings, strict=True):
            if (halvings := min(share, _MOST_HALVINGS)) > 2 * before + 1:
                self._climb(axis, tolerance, halvings, _RHOS.index(rho))

    def step(self, tolerance: float) -> Gauss:
        each = tolerance - math.log2(len(self._found) or 1)
        best = [min(found, key=lambda x: x.points(each)) for found in self._found.values()]
        counts, rhos = tuple(x.points(each) for x in best), tuple(fmpq(x.rho) for x in best)
        return Gauss(counts, rhos, tuple(x.halvings for x in best))

    def _points(self, axis: int, tolerance: float) -> float:
        return min((x.points(tolerance) for x in self._found[axis]), default=math.inf)

    def _climb(self, axis: int, tolerance: float, halvings: int, start: int) -> None:
        """From one rho, up or else down, for as long as that saves enough points."""
        f, box, _ = self._piece

        def saves(rho: int) -> bool:
            before = self._points(axis, tolerance)
            is_cheap = before ** min(len(self._found), 4) < _FEW_POINTS * (1 + halvings)
            if is_cheap or not self._spend((2 * halvings + 1) * box_cost(f)):
                return False
            if (bound := modulus_bound(f, box, axis, fmpq(rho), halvings)).is_finite():
                self._found[axis].append(Ellipse(rho, halvings, log2(bound) + self._volume))
            return self._points(axis, tolerance) < before

        saves(_RHOS[start])
        higher = list(itertools.takewhile(saves, _RHOS[start + 1 :] if self._found[axis] else ()))
        if not higher:
            for rho in reversed(_RHOS[:start]):
                if not saves(rho) and self._found[axis]:
                    break

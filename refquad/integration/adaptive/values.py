"""f's values for an adaptive run, which comes as near to a singularity as doubles allow."""

from concurrent.futures import Executor
from contextlib import suppress

import numpy as np

from refquad.exact.rationals import Array
from refquad.integrands.base import Integrand, NotFiniteError
from refquad.integrands.doubles.from_balls import rounded_from_balls
from refquad.integrands.formula import FormulaIntegrand
from refquad.methods.cells.boxes import spacing
from refquad.methods.sampling.blocks import pieces
from refquad.methods.sampling.executors import in_order

_CHUNK_NUMBERS = 2**16  # coordinates in one task for the executor
_PLATEAU = 48  # so many values near the largest show that f is bounded
_LOST = 1e-6  # an error of this share of f's size starts the run again in balls
_NEAR_ZERO = 2.0**-80  # the step off a pole at 0, where the next double makes f overflow


class CancellationError(Exception):
    """Rounding has spoilt a value, as it does those of (1 - cos(x))/x^2 near 0.

    A pilot would take that noise for a feature, and follow it to where the values are all wrong.
    """


class InBalls(FormulaIntegrand):
    def _doubles(self, points: Array) -> Array:
        return rounded_from_balls(self.trees(), points)


def in_balls(f: Integrand) -> InBalls | None:
    """The same integrand without cancellation, if there is one to be had."""
    if not isinstance(f, FormulaIntegrand) or isinstance(f, InBalls):
        return None
    if any("foreign" in tree.ops for tree in f.trees()):
        return None
    return InBalls(f.trees(), is_vector=f.is_vector)


def check_value(f: Integrand, point: Array, value: Array, size: Array) -> None:
    if better := in_balls(f):
        true = better._doubles(point[:, None])[:, 0]
        if (abs(true - value) > _LOST * (abs(true) + size)).any():
            raise CancellationError


class Sidestepping:
    """f in doubles. In a cell a few hundred doubles wide, a point may be rounded onto a pole.

    The double next to it stands for that point equally well, and is then taken instead.
    """

    def __init__(self, f: Integrand) -> None:
        self.f = f

    def doubles(self, points: Array) -> Array:
        try:
            return self.f.doubles(points)
        except NotFiniteError as error:
            if error.columns is None and points.shape[1] > 1:
                return np.hstack([self.doubles(half) for half in np.array_split(points, 2, axis=1)])
            is_moved = True if error.columns is None else error.columns
            # The axes step apart, so as to leave a singular diagonal too.
            directions = (-1.0) ** np.arange(len(points))[:, None]
            near = spacing(points) * directions * is_moved
            for step in (near, -near, np.where(points, near, _NEAR_ZERO * is_moved)):
                with suppress(NotFiniteError):
                    return self.f.doubles(points + step)
            raise


class CountedValues:
    """Calls f on points of shape (d, ..), for values of shape (k, ..), and counts them."""

    def __init__(self, f: Integrand, executor: Executor | None) -> None:
        self.f, self._executor, self.count = f, executor, 0
        self.recent: list[tuple[Array, Array]] = []  # points and values, for the spot checks
        self.first: Array  # value of each component
        self.is_flat: Array  # whether all its values so far were that one

    @property
    def resolution(self) -> float:
        return self.f.resolution

    @property
    def is_spiky(self) -> Array:
        """Whether few values come near the largest. Many do at a jump, or at a resolved peak."""
        return np.asarray(
            (2 * self._highest.min(axis=1) < self._highest.max(axis=1))
            & (self.count > 4 * _PLATEAU)
        )

    def __call__(self, points: Array, *, is_kept: bool = True) -> Array:
        flat = points.reshape(len(points), -1)
        self.count += flat.shape[1]
        parts = pieces(flat.shape[1], max(_CHUNK_NUMBERS // len(flat), 256))
        first, *rest = (flat[:, part.start : part.stop] for part in parts)
        f = Sidestepping(self.f).doubles
        values = np.hstack([f(first), *in_order(f, rest, self._executor)])
        if not hasattr(self, "first"):
            self.first, self.is_flat = values[:, 0].copy(), np.ones(len(values), bool)
            self._highest = np.zeros((len(values), _PLATEAU))
        if is_kept:
            self.recent.append((flat.copy(), values))
            sizes = np.hstack([self._highest, abs(values)])
            self._highest = np.partition(sizes, -_PLATEAU, axis=1)[:, -_PLATEAU:]
        if self.is_flat.any():
            self.is_flat &= (values == self.first[:, None]).all(axis=1)
        return values.reshape(-1, *points.shape[1:])

"""Calling the candidate, with an integrand that remembers where it was evaluated."""

import math
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, SupportsFloat, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from refquad.conformance.audit.report import FindingError
from refquad.conformance.claim import Claim
from refquad.errors import shown
from refquad.exact.points import point_text
from refquad.exact.rationals import Array

# The f that a candidate gets returns a number for one point, and an array for an array of them.
RecordedFunction: TypeAlias = Callable[..., Any]
Candidate: TypeAlias = Callable[[RecordedFunction, int], SupportsFloat]
Layout: TypeAlias = Literal["dn", "nd"]
Point: TypeAlias = tuple[float, ...]
PointFunction: TypeAlias = Callable[[Point], float]


@dataclass(frozen=True)
class Run:
    """One call of the candidate. `values` has each point once, in the order first asked for."""

    seed: int
    values: dict[Point, float]
    result: float


class Recorder:
    """The integrand that a candidate gets: it takes one point, or an array of them."""

    def __init__(self, function: PointFunction, claim: Claim, layout: Layout, seed: int) -> None:
        self._function, self._claim, self._layout, self._seed = function, claim, layout, seed
        # Enough to fetch a cell's nodes anew for every sample, several times over.
        self._allowance = 10_000 + 4 * (claim.n0 + 2) * claim.n
        self.values: dict[Point, float] = {}

    def __call__(self, x: ArrayLike) -> np.floating[Any] | Array:
        d, dtype = self._claim.d, self._claim.dtype
        array = np.asarray(x, dtype=float)
        if array.ndim <= 1 and array.size == d:
            return dtype(self._value(tuple(array.reshape(d).tolist())))
        if array.ndim == 1 and d == 1:
            points = array[:, None]
        elif array.ndim > 1 and array.shape[0 if self._layout == "dn" else -1] == d:
            points = np.moveaxis(array, 0, -1) if self._layout == "dn" else array
        else:
            raise self._wrong_shape(array.shape)
        values = [self._value(tuple(row)) for row in points.reshape(-1, d).tolist()]
        return np.array(values, dtype).reshape(points.shape[:-1])

    def _value(self, point: Point) -> float:
        self._allowance -= 1
        if self._allowance < 0:
            raise FindingError(
                "count",
                f"{self._claim.n} function values",
                "so many that the run was stopped",
                "a loop does not end, or the candidate runs with much larger parameters",
                self._seed,
            )
        if point not in self.values:
            self.values[point] = float(self._claim.dtype(self._function(self._inside(point))))
        return self.values[point]

    def _inside(self, point: Point) -> Point:
        drift = self._claim.drift
        for x in point:
            if not -drift <= x <= 1 + drift:
                raise FindingError(
                    "cells",
                    "points of the unit cube",
                    f"f was evaluated at {point_text(point)}",
                    "a point is not mapped to its cell as (i + u) / m with i in 0..m-1 and u in "
                    "[0, 1]^d, or a shifted node is not (x + xi) / 2",
                    self._seed,
                )
        return point

    def _wrong_shape(self, shape: tuple[int, ...]) -> FindingError:
        d = self._claim.d
        wanted, other = (f"({d}, n)", "nd") if self._layout == "dn" else (f"(n, {d})", "dn")
        return FindingError(
            "run",
            f"f to be called with one point of {d} coordinates or an array of shape {wanted}",
            f"an argument of shape {shape}",
            f'the candidate runs with another d, or lays out its points as layout="{other}" says',
            self._seed,
        )


@dataclass
class Subject:
    """A candidate under audit."""

    candidate: Candidate
    claim: Claim
    layout: Layout
    runs: int = 0

    def run(self, function: PointFunction, seed: int) -> Run:
        """Call the candidate once. Whatever goes wrong in it becomes a finding."""
        self.runs += 1
        recorder = Recorder(function, self.claim, self.layout, seed)
        try:
            returned = self.candidate(recorder, seed)
        except FindingError:
            raise
        except (Exception, SystemExit) as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            raise FindingError(
                "run",
                "an estimate",
                f"{type(error).__name__}: {str(error)[:1_000]}",
                f"the candidate raised an exception in {place.name} "
                f"({Path(place.filename).name}, line {place.lineno})",
                seed,
            ) from error
        return Run(seed, recorder.values, _as_estimate(returned, seed))


def _as_estimate(returned: object, seed: int) -> float:
    try:
        item = np.asarray(returned).item()
        estimate = None if isinstance(item, str | bytes | bool) else complex(item)
    except (TypeError, ValueError, OverflowError):
        estimate = None
    if estimate is None or estimate.imag:
        cause = "the candidate must return its estimate alone, as one real number"
        raise FindingError("run", "one real number", shown(returned), cause, seed)
    if not math.isfinite(estimate.real):
        cause = (
            "the candidate returned NaN or infinity for finite values of f: it divides by zero, "
            "overflows, solves a singular system or reads memory that it never set"
        )
        raise FindingError("run", "a finite number", str(estimate.real), cause, seed)
    return estimate.real

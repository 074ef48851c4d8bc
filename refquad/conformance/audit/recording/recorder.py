"""Calling the candidate, with an integrand that remembers where it was evaluated."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, SupportsFloat, TypeAlias

import numpy as np

from refquad.conformance.audit.recording import failures
from refquad.conformance.audit.report import FindingError
from refquad.conformance.claim import Claim
from refquad.exact.rationals import Array

# The f that a candidate gets returns a number for one point, and an array for an array of them.
RecordedFunction: TypeAlias = Callable[..., Any]
Candidate: TypeAlias = Callable[[RecordedFunction, int], SupportsFloat]
PointLayout: TypeAlias = Literal["dn", "nd"]
RecordedPoint: TypeAlias = tuple[float, ...]
PointFunction: TypeAlias = Callable[[RecordedPoint], float]

_SPARE_POINTS = 2**21  # for padding and shared grids
_POINTS_PER_CALL = 16  # what a call counts for besides its points, so that endless loops end soon
_SCOUTING_SEEDS = (987_654_321, 192_837_465)


@dataclass(frozen=True)
class Run:
    """One call of the candidate, mapped to the unit cube.

    `values` has each point once, in the order first asked for.
    """

    seed: int
    values: dict[RecordedPoint, float]
    result: float

    def table(self) -> Array:
        return np.fromiter(self.values.values(), float, len(self.values))


class Recorder:
    """The integrand that a candidate gets: it takes one point, or an array of them."""

    def __init__(
        self, function: PointFunction, claim: Claim, layout: PointLayout, seed: int
    ) -> None:
        self._function, self._claim, self._layout, self._seed = function, claim, layout, seed
        self._precision = float if claim.dtype is np.float64 else claim.dtype  # float is quicker
        # Enough to fetch a cell's nodes anew for every sample, several times over.
        self._allowance = _SPARE_POINTS + 4 * (claim.n0 + 2) * claim.n * (1 + _POINTS_PER_CALL)
        self.values: dict[RecordedPoint, float] = {}
        # Why the latest call failed. A candidate may recover from that, or wrap the exception.
        self.misuse: FindingError | None = None

    def __call__(self, *arguments: object, **options: object) -> np.floating[Any] | Array:
        try:
            points = self._points(arguments, options)
        except FindingError as finding:
            self.misuse = finding
            raise TypeError(f"f got {finding.finding.observed}") from finding.__cause__
        self.misuse, dtype = None, self._claim.dtype
        if self._claim.box:
            points = self._claim.box.to_cube(points)
        rows = points.reshape(-1, self._claim.d).tolist()
        if np.isnan(points).any():  # a tuple finds a NaN again only if it is the same object
            rows = [[math.nan if math.isnan(x) else x for x in row] for row in rows]
        self._allowance -= len(rows) + _POINTS_PER_CALL
        if self._allowance < 0:
            self.misuse = failures.endless(self._claim, self._seed)
            raise self.misuse
        known, function, rounded = self.values, self._function, self._precision
        values = [
            known[point]
            if point in known
            else known.setdefault(point, float(rounded(function(point))))
            for point in map(tuple, rows)
        ]
        if points.ndim == 1:
            return dtype(values[0])
        return np.array(values, dtype).reshape(points.shape[:-1])

    def _points(self, arguments: tuple[object, ...], options: dict[str, object]) -> Array:
        """The argument of f, with the coordinates along its last axis."""
        d, by_column = self._claim.d, self._layout == "dn"
        if len(arguments) != 1 or options:
            raise failures.wrong_convention(len(arguments), list(options), self._seed)
        try:
            array = np.asarray(arguments[0], dtype=float)
        except Exception as error:  # each array library has its own
            raise failures.not_numbers(arguments[0], error, self._seed) from error
        if array.ndim <= 1 and array.size == d:
            return array.reshape(d)
        if array.ndim == 1 and d == 1:
            return array[:, None]
        if array.ndim > 1 and array.shape[0 if by_column else -1] == d:
            return array.transpose(*range(1, array.ndim), 0) if by_column else array
        raise failures.wrong_shape(array.shape, d, self._layout, self._seed)


@dataclass
class Subject:
    """A candidate under audit."""

    candidate: Candidate
    claim: Claim
    layout: PointLayout
    seeded: bool = True
    runs: int = 0

    def run(self, function: PointFunction, seed: int) -> Run:
        """Call the candidate once. Whatever goes wrong in it becomes a finding."""
        self.runs += 1
        recorder = Recorder(function, self.claim, self.layout, seed)
        try:
            estimate = failures.as_estimate(self.candidate(recorder, seed), seed)
        except (Exception, SystemExit) as error:
            if failures.comes_from_a_signal(error):
                raise
            finding = recorder.misuse or failures.from_exception(error, seed)
            raise failures.with_outlier(finding, self.claim, list(recorder.values)) from error
        return Run(seed, recorder.values, estimate / self.claim.volume)

    def rerun(
        self, points: Sequence[RecordedPoint], values: Array, seed: int, elsewhere: float = 0
    ) -> Run:
        """Run again, with f given by a table of values at the points of an earlier run.

        Without a seed the random points are new, and take the values of the old ones in turn.
        """
        table: dict[RecordedPoint, float] = dict(zip(points, values.tolist(), strict=True))
        if self.seeded:
            return self.run(lambda point: table.get(point, elsewhere), seed)
        fixed = self.fixed_points
        in_turn = iter([value for point, value in table.items() if point not in fixed])
        return self.run(
            lambda point: table.get(point, 0.0) if point in fixed else next(in_turn, elsewhere),
            seed,
        )

    @cached_property
    def fixed_points(self) -> frozenset[RecordedPoint]:
        """The points that do not depend on the draw, as two more runs show."""
        first, second = (self.run(lambda _: 1.0, seed).values for seed in _SCOUTING_SEEDS)
        return frozenset(first.keys() & second.keys())

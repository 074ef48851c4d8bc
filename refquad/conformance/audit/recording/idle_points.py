"""Which points of a run have no effect on its result? Changing f there shows it.

Warm-up calls, padding and shared grids make such points, and they are no fault.
"""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import cycle
from typing import NamedTuple

import numpy as np

from refquad.conformance.audit.recording.recorder import Point, Run, Subject
from refquad.conformance.audit.report import NOT_REPRODUCIBLE, CoincidenceError, FindingError
from refquad.conformance.replay import constant_bound
from refquad.errors import RefquadError
from refquad.exact.rationals import Array

# The changes differ from run to run, since a point may count for some values of f only.
_AMPLITUDES = (4.0, -4.0, 1024.0, -1024.0)
_SEARCH_VALUES = 20_000_000  # the function values that one search may take
_PATIENCE_VALUES = 200_000  # and those it goes on for, once the candidate is known to be wrong
_PLAIN_STRAYS = 8
_REPEATS = 30
_MEDIAN_BASES = 4


class UnmatchedError(CoincidenceError):
    """An unseeded run has fewer points than others. Too many such runs may be due to padding."""


class Sifting(NamedTuple):
    """What a search learnt about the suspects, by their indices in the run."""

    idle: Array
    weights: dict[int, float]  # of points that count; NaN under a median
    by_order: Array = np.zeros(0, int)  # the idle points that only their order marks


class Experiment:
    """Reruns of one run, with f changed at some points and at all points that are new."""

    def __init__(self, subject: Subject, run: Run, amplitude: float, rng: np.random.Generator):
        self.subject, self._run, self._rng = subject, run, rng
        self._points, self._claim = list(run.values), subject.claim
        self._amplitudes = [amplitude]
        self._tolerance = abs(amplitude) * constant_bound(self._claim)
        if self._claim.groups > 1:
            # Enough to carry a group past all others. That moves the median for one of the signs.
            reach = 8.0 * self._claim.sample_count / self._claim.groups
            self._amplitudes, self._tolerance = [reach, -reach], constant_bound(self._claim)
        self._bases: list[tuple[Array, float]] = []
        self.effective: list[Array] = []  # the sets of points whose change moved the result

    def add_bases(self, suspects: Array, *, doubtful: bool) -> None:
        """Add integrands to compare with. Unseeded, their results must not depend on the draw.

        Two groups of a median may nearly tie by chance, and a sample then seems idle. So one
        integrand is enough there only to confirm a guess that has always held.
        """
        median = self._claim.groups > 1
        while len(self._bases) < (_MEDIAN_BASES if median and doubtful else 1):
            values = np.zeros(len(self._points))
            if median:
                values[suspects] = self._rng.uniform(-1, 1, len(suspects))
            if self.subject.seeded and not median:
                self._bases.append((self._run.table(), self._run.result))
            else:
                self._bases.append((values, self._result(values, 0.0)))

    def weight(self, points: Array) -> float:
        """The change in the result for a unit change at the points, or 0 if it is only rounding."""
        for values, result in self._bases:
            for amplitude in self._amplitudes:
                change = np.zeros(len(values))
                # Unequal changes, so that no effects cancel.
                change[points] = amplitude * self._rng.integers(2**12, 2**13, len(points)) / 2**12
                effect = self._result(values + change, amplitude) - result
                if not abs(effect) <= self._tolerance:
                    self.effective.append(points)
                    known = len(points) and self._claim.groups == 1
                    return float(effect / change[points].mean()) if known else math.nan
        return 0.0

    def is_idle(self, points: Array) -> bool:
        return self.weight(points) == 0

    def is_steady(self, points: Array, weight: float) -> bool:
        """Whether the points keep their weight in many draws, as they do in a fixed order."""
        repeats = 0 if self.subject.seeded else _REPEATS
        return all(abs(self.weight(points) - weight) <= self._slack() for _ in range(repeats))

    def is_odd(self, weight: float) -> bool:
        """Whether no sample of a correct candidate has this weight."""
        return abs(weight - 1 / self._claim.sample_count) > self._slack()

    def search(self, groups: list[Array], unlikely: Array | None = None) -> Sifting:
        """Halve each group until its parts are idle or single points.

        The search is cut short once the candidate is plainly wrong: a point has a weight that no
        sample has, or several points count that are marked as `unlikely` to be samples.
        """
        self._check_repeatable()
        idle, weights = [np.zeros(0, int)], dict[int, float]()
        stack, wrong = [group for group in reversed(groups) if len(group)], False
        tries, strays = _SEARCH_VALUES // len(self._points), 0
        while stack and tries > 0:
            group, tries = stack.pop(), tries - 1
            weight = self.weight(group)
            if weight == 0:
                idle.append(group)
            elif len(group) > 1:
                stack += reversed(np.array_split(group, 2))
            else:
                weights[int(group[0])] = weight
                strays += unlikely is not None and bool(unlikely[group[0]])
                if not wrong and (self.is_odd(weight) or strays == _PLAIN_STRAYS):
                    tries, wrong = min(tries, _patience(self._run)), True
        if stack and not wrong:
            raise RefquadError(
                "no verdict: f is evaluated at more points than the rule has, and they are too "
                "many to find out which of them count; audit a smaller m"
            )
        found = np.sort(np.concatenate(idle))
        if len(found) and not self.is_steady(found, 0):
            raise unordered()
        return Sifting(found, weights)

    def _slack(self) -> float:
        return constant_bound(self._claim)

    def _check_repeatable(self) -> None:
        if not self.is_idle(np.zeros(0, int)):
            expected = "the same result again, for the same seed and integrand"
            cause = NOT_REPRODUCIBLE if self.subject.seeded else "state is kept between calls"
            raise FindingError("reproducibility", expected, "another", cause, self._run.seed)

    def _result(self, values: Array, elsewhere: float) -> float:
        # Without a seed, points are matched by their order, so their numbers must agree.
        sizes = Counter[int]()
        for _ in range(_REPEATS):
            run = self.subject.rerun(self._points, values, self._run.seed, elsewhere)
            if self.subject.seeded or len(run.values) == len(self._points):
                return run.result
            sizes[len(run.values)] += 1
        ((usual, count),) = sizes.most_common(1)
        if usual < len(self._points) or count < _REPEATS / 3:
            raise unordered()
        expected, cause = f"{usual} points, as in other runs", "a sample is left out or used twice"
        raise UnmatchedError("count", expected, str(len(self._points)), cause, self._run.seed)


def _patience(run: Run) -> int:
    return max(_PATIENCE_VALUES // len(run.values), 16)


def unordered() -> RefquadError:
    return RefquadError(
        "no verdict: f is evaluated at more random points than the rule has, whose order or number "
        "changes, and without a seed the audit cannot tell which of them count; seed the "
        "candidate, or leave those points out"
    )


class IdleFinder:
    """Finds the idle points of one run after another. What held for the last is tried first."""

    def __init__(self, subject: Subject) -> None:
        self._subject, self._rng = subject, np.random.default_rng(3)
        self._amplitudes = cycle(_AMPLITUDES)
        self._places = np.zeros(0, int)
        self._has_searched = False  # whether idle points have been where no guess had them
        self._have_moved = False  # whether that happened after their places were known
        self.most: list[Point] = []  # the idle points of the run that had most

    def experiment(self, run: Run, suspects: Array) -> Experiment:
        experiment = Experiment(self._subject, run, next(self._amplitudes), self._rng)
        experiment.add_bases(suspects, doubtful=self._have_moved or not len(self._places))
        return experiment

    def is_fixed(self, run: Run) -> Array:
        """For each point, whether other draws have it too."""
        return np.array([point in self._subject.fixed_points for point in run.values])

    def sift(self, run: Run, suspects: Array, on_grid: Array, outside: Array) -> Sifting:
        """Find the idle ones among the suspects, which are the points that are no nodes."""
        experiment, fixed = self.experiment(run, suspects), self.is_fixed(run)
        likely = fixed | on_grid | outside
        excess = len(suspects) - self._subject.claim.sample_count
        evident, rest = suspects[likely[suspects]], suspects[~likely[suspects]]
        for guess in self._guesses(evident, rest, excess):
            if outside[guess].sum() < outside.sum():
                continue
            # Unseeded, a grid that moves with the shift may come in any order. The replay of each
            # run shows that it is idle, as it matches the result without the values there.
            exempt = not self._subject.seeded and len(guess) == excess
            if experiment.is_idle(guess[(fixed | ~likely)[guess]] if exempt else guess):
                sifting = Sifting(guess, {})
                break
        else:
            groups = [evident[outside[evident]], evident[~outside[evident]], rest]
            self._have_moved |= len(self._places) > 0
            experiment.add_bases(suspects, doubtful=True)
            sifting, self._has_searched = experiment.search(groups, likely), True
        self._check_consistent(run, experiment, sifting.idle)
        self._places = sifting.idle
        if len(sifting.idle) == excess > len(self.most):
            points = list(run.values)
            self.most = [points[index] for index in sifting.idle]
        return sifting._replace(by_order=sifting.idle[~likely[sifting.idle]])

    def has_stand_in(self, run: Run, samples: Array, by_order: Array) -> bool:
        """Whether one of the points that were taken for samples is idle.

        While guesses hold, it can only be among the first or the last, so a large rule stops there.
        """
        experiment, count = self.experiment(run, samples), len(samples)
        if len(by_order) and not experiment.is_steady(by_order, 0):
            raise unordered()
        ends_first = np.argsort(np.minimum(np.arange(count), np.arange(count)[::-1]), kind="stable")
        tries = _SEARCH_VALUES // len(run.values) if self._has_searched else _patience(run)
        return any(experiment.is_idle(samples[[index]]) for index in ends_first[:tries])

    def _check_consistent(self, run: Run, experiment: Experiment, idle: Array) -> None:
        """Points that have moved the result once are not idle, whatever later reruns show."""
        claim = self._subject.claim
        if not self._subject.seeded or claim.groups > 1:  # there, a rerun can miss an effect
            return
        for points in experiment.effective:
            if np.isin(points, idle).all():
                place = claim.point_text(list(run.values)[points[0]])
                raise FindingError(
                    "count",
                    "no effect of the points that the rule does not use",
                    f"another result once f was changed at {len(points)} of them, such as {place}",
                    "these points enter the result together or for some values of f, or the result "
                    "is not the same each time",
                    run.seed,
                )

    def _guesses(self, evident: Array, rest: Array, excess: int) -> Iterator[Array]:
        """Sets of at least `excess` suspects that are often the idle ones."""
        more = excess - len(evident)
        if more <= 0:
            yield evident
        if len(self._places) == excess and {*self._places.tolist()} <= {
            *evident.tolist(),
            *rest.tolist(),
        }:
            yield self._places
        if more > 0:
            yield np.union1d(evident, rest[-more:])
            yield np.union1d(evident, rest[:more])

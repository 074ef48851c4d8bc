"""Which points of a run have no effect on its result? Changing f there shows it.

Warm-up calls, padding and shared grids make such points, and they are no fault.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle
from typing import NamedTuple

import numpy as np

from refquad.conformance.audit.recording.recorder import RecordedPoint, Run, Subject
from refquad.conformance.audit.report import NOT_REPRODUCIBLE, CoincidenceError, FindingError
from refquad.conformance.replay import constant_bound
from refquad.errors import RefquadError
from refquad.exact.rationals import Array

# The changes differ from run to run, since a point may count for some values of f only.
_AMPLITUDES = (4.0, -4.0, 1024.0, -1024.0)
_SEARCH_VALUES = 20_000_000  # the function values that one search may take
_PATIENCE_VALUES = 200_000  # and one that is likely to be in vain
_PLAIN_STRAYS = 8
_REPEATS = 30
_MEDIAN_BASES = 4


class UnmatchedError(CoincidenceError):
    """An unseeded run has fewer points than others. Too many such runs may be due to padding."""


class LongRunError(CoincidenceError):
    """An unseeded run has more points than those after it, so no rerun can test them."""

    def __init__(self, run: Run, usual: Run) -> None:
        expected, cause = f"{len(usual.values)} points, as in other runs", "a sample is added"
        super().__init__("count", expected, str(len(run.values)), cause, run.seed)
        self.run, self._usual = run, usual

    def trimmed_runs(self) -> Iterator[Run]:
        """The run, cut to the usual length by leaving out a block of its own points."""
        values = self.run.values
        own = [point for point in values if point not in self._usual.values]
        excess = len(values) - len(self._usual.values)
        for start in _ends_first(len(own) - excess + 1)[: _patience(self.run)]:
            block = set(own[start : start + excess])
            yield replace(self.run, values={x: y for x, y in values.items() if x not in block})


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
                change = self._change(points, amplitude)
                effect = self._result(values + change, amplitude) - result
                if not abs(effect) <= self._tolerance:
                    self.effective.append(points)
                    known = len(points) and self._claim.groups == 1
                    return float(effect / change[points].mean()) if known else math.nan
        return 0.0

    def effect(self, points: Array) -> float:
        """The size of the result if f is 0 except at the points. Idle ones give exactly 0."""
        return abs(self._result(self._change(points, self._amplitudes[0]), 0.0))

    def unused(self, points: Array) -> Array:
        """A guess at the idle points, if all others are samples of a seeded linear rule.

        Samples have equal weights. So with distinct powers of two for values, the bits of the
        result tell for many points at once which of them count.
        """
        count, zeros = self._claim.sample_count, np.zeros(len(self._points))
        width = max(int(-math.log2(4 * count * self._slack())), 1)
        used = []
        for start in range(0, len(points), width):
            some, values = points[start : start + width], zeros.copy()
            values[some] = 2.0 ** np.arange(len(some))
            total = np.rint(count * self._result(values, 0.0))
            used.append(np.floor(np.clip(total, 0, 2.0**width) / values[some]) % 2 == 1)
        return np.asarray(points[~np.concatenate(used)])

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

    def _change(self, points: Array, amplitude: float) -> Array:
        """Unequal changes, so that no effects cancel."""
        change = np.zeros(len(self._points))
        change[points] = amplitude * self._rng.integers(2**12, 2**13, len(points)) / 2**12
        return change

    def _slack(self) -> float:
        return constant_bound(self._claim)

    def _check_repeatable(self) -> None:
        if not self.is_idle(np.zeros(0, int)):
            expected = "the same result again, for the same seed and integrand"
            cause = NOT_REPRODUCIBLE if self.subject.seeded else "state is kept between calls"
            raise FindingError("reproducibility", expected, "another result", cause, self._run.seed)

    def _result(self, values: Array, elsewhere: float) -> float:
        # Without a seed, points are matched by their order, so their numbers must agree.
        sizes, examples = Counter[int](), {}
        for _ in range(_REPEATS):
            run = self.subject.rerun(self._points, values, self._run.seed, elsewhere)
            if self.subject.seeded or len(run.values) == len(self._points):
                return run.result
            sizes[len(run.values)] += 1
            examples[len(run.values)] = run
        ((usual, count),) = sizes.most_common(1)
        if usual < len(self._points):
            raise LongRunError(self._run, examples[usual])
        if count < _REPEATS / 3:
            raise unordered()
        expected, cause = f"{usual} points, as in other runs", "a sample is left out or used twice"
        raise UnmatchedError("count", expected, str(len(self._points)), cause, self._run.seed)


def _ends_first(count: int) -> Array:
    """The indices below `count`, from both ends to the middle."""
    return np.argsort(np.minimum(np.arange(count), np.arange(count)[::-1]), kind="stable")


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
        self._are_random = False  # whether any has been off the grid and not in every draw
        self._have_moved = False  # whether a search was needed after their places were known
        self.most: list[RecordedPoint] = []  # the idle points of the run that had most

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
        for guess in self._guesses(experiment, evident, rest, excess):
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
            sifting = experiment.search(groups, likely)
        self._check_consistent(run, experiment, sifting.idle)
        self._places = sifting.idle
        if len(sifting.idle) == excess > len(self.most):
            points = list(run.values)
            self.most = [points[index] for index in sifting.idle]
        by_order = sifting.idle[~likely[sifting.idle]]
        self._are_random |= len(by_order) > 0
        return sifting._replace(by_order=by_order)

    def has_stand_in(self, run: Run, samples: Array, by_order: Array) -> bool:
        """Whether one of the points that were taken for samples is idle.

        Unless the candidate is known to have random idle points, a large rule stops after the first
        and the last samples.
        """
        experiment = self.experiment(run, samples)
        if len(by_order) and not experiment.is_steady(by_order, 0):
            raise unordered()
        tries = _SEARCH_VALUES // len(run.values) if self._are_random else _patience(run)
        return any(experiment.is_idle(samples[[i]]) for i in _ends_first(len(samples))[:tries])

    def _check_consistent(self, run: Run, experiment: Experiment, idle: Array) -> None:
        """Points that have moved the result once are not idle, whatever later reruns show."""
        claim = self._subject.claim
        if not self._subject.seeded or claim.groups > 1:  # there, a rerun can miss an effect
            return
        for points in sorted(experiment.effective, key=len):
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

    def _guesses(
        self, experiment: Experiment, evident: Array, rest: Array, excess: int
    ) -> Iterator[Array]:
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
            linear = self._subject.seeded and self._subject.claim.groups == 1
            if linear and len(unused := experiment.unused(rest)) == more:
                yield np.union1d(evident, unused)

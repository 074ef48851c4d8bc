"""Is a random number used twice, as it is or mirrored to 1 - u?

A number matches a given earlier one with a small chance whatever went before, so the count of
repeats obeys the bound of `rare_event_surprise`. Unreadable runs add no repeats, but count towards
the mean: leaving them out of it would condition on the draws.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from refquad.conformance.audit.randomness.draws import Draws, Suspicion
from refquad.conformance.audit.randomness.tail_bounds import excess_surprise, rare_event_surprise
from refquad.conformance.audit.report import Finding
from refquad.exact.rationals import Array

_WITHIN_RUN = {
    "axis-independence": "one random number serves several axes",
    "sample-independence": "samples share their random numbers, as on a grid or along a stream",
    "cell-independence": "cells reuse the same samples, or restart the generator from one seed",
    "shift-independence": "the shift is tied to a sample: both use the same random numbers",
}
_BETWEEN_SEEDS = (
    "different seeds share random numbers: streams are seeded with seed + cell index or the like, "
    "or part of the seed is lost; start one stream from the whole seed"
)
_SHORTEST_PERIOD = 2**31 - 2
_CHANCE_OVERLAPS = 4  # runs whose streams may overlap by chance at that period


def repeat_evidence(draws: Draws, neighbours: int) -> Iterator[Suspicion]:
    """The tests for reused numbers. An earlier failure would explain the later ones."""
    near = draws.part(slice(neighbours))
    if draws.claim.shift:
        cause = "the shift is fixed, is shared between seeds, or has too few random bits"
        yield _between_seeds(draws, draws.shifts[:, :1], "shift", cause)
    yield from _within_runs(draws)
    for some in (near, draws):
        yield _between_seeds(some, some.numbers(), "seed-independence", _BETWEEN_SEEDS)
    if draws.claim.d > 1:
        yield _shared_points(draws)


def plainer_cause(draws: Draws, finding: Finding) -> Finding:
    """Some faults upset every test. If the draws show one of them, name it instead."""
    draws = draws.part(draws.real)
    samples = np.sort(draws.samples.reshape(len(draws.seeds), -1), axis=1)
    if (samples == samples[0]).all():
        return replace(
            finding,
            check="seed-independence",
            expected="other samples for each seed",
            observed=f"the same samples for all {len(samples)} seeds",
            cause="the seed is ignored: the generator's seed is fixed, or nothing is random",
        )
    numbers = np.sort(samples.ravel())
    gaps = np.diff(numbers)
    starts = np.flatnonzero(np.concatenate([[True], gaps > 2 * draws.rounding]))
    spacings, copies = np.diff(numbers[starts]), np.diff(starts, append=len(numbers))
    uniformity = replace(finding, check="uniformity", expected="coordinates that can be anywhere")
    if len(spacings) > 2 and spacings.min() > 1.5 * max(draws.step, 4 * draws.rounding):
        steps = spacings / spacings.min()
        if np.abs(steps - np.rint(steps)).max() < 0.05:
            return replace(
                uniformity,
                observed=f"only values that are {spacings.min():.3g} apart",
                cause=f"the samples have only about {-np.log2(spacings.min()):.0f} random bits, "
                "or are rounded",
            )
    if copies.max() > 20 * np.median(copies) and (copies > copies.max() / 4).sum() <= 4:
        return replace(
            uniformity,
            observed=f"{copies.max()} of {len(numbers)} equal to "
            f"{numbers[starts[copies.argmax()]]:.6g} in their stratum",
            cause="samples are clipped, or some of them or of their coordinates are not random",
        )
    return finding


def _keys(draws: Draws, numbers: Array) -> Array:
    """Integers that usually agree for two numbers that are equal or mirrored up to rounding."""
    return np.rint(np.abs(numbers - 0.5) / draws.rounding).astype(np.int64)


def _match_chance(draws: Draws) -> float:
    """A bound on the probability that a fresh uniform number has a given key.

    Two intervals, mirror images of each other, have that key. Each is widened by the rounding error
    on both sides, and by one step of the generator.
    """
    return 2 * (3 * draws.rounding + draws.step)


def _within_runs(draws: Draws) -> Iterator[Suspicion]:
    numbers, chance = draws.numbers(), _match_chance(draws)
    keys = _keys(draws, numbers)
    order = np.argsort(keys, axis=1, kind="stable")
    equal = np.diff(np.take_along_axis(keys, order, axis=1), axis=1) == 0
    runs, places = np.nonzero(equal & draws.real[:, None])
    repeats = np.column_stack([runs, order[runs, places], order[runs, places + 1]])

    def finding(some: Array, expected: str) -> Finding:
        kinds = [_kind(draws, numbers[run], first, second) for run, first, second in some[:999]]
        kind = Counter(kinds).most_common(1)[0][0] if kinds else ("", "")
        seed = draws.seeds[some[kinds.index(kind), 0] if kinds else 0]
        return Finding(kind[0], expected, f"{len(some)} in {len(numbers)} runs", kind[1], int(seed))

    mean = numbers.size * numbers.shape[1] / 2 * chance
    expected = f"at most about {mean:.2g} numbers that repeat or mirror another of their run"
    yield Suspicion(rare_event_surprise(len(repeats), mean), finding(repeats, expected))

    # Where rounding is coarse, chance repeats drown a single one, unless it keeps to its place.
    # A place is an axis of a stratum or of some shifts, as the order of evaluation must not matter.
    strata, size, d = draws.samples.shape[1:]
    count = strata * d + draws.shifts.shape[1]
    where = np.sort(repeats[:, 1:] // (size * d) * d + repeats[:, 1:] % d, axis=1) @ [count, 1]
    once = np.unique(where * len(numbers) + runs, return_index=True)[1]
    commonest = Counter(where[once].tolist()).most_common(1)
    some = repeats[once[where[once] == commonest[0][0]]] if commonest else repeats
    mean = len(numbers) * size**2 * chance
    expected = f"at most about {mean:.2g} runs with a repeat between the same two strata and axes"
    surprise = excess_surprise(len(some), len(numbers), size**2 * chance) - 2 * math.log(count)
    yield Suspicion(surprise, finding(some, expected))


def _kind(draws: Draws, numbers: Array, first: int, second: int) -> tuple[str, str]:
    """The check and the cause for two places in a run that hold the same number."""
    size, shape = draws.samples[0].size, draws.samples.shape[1:]
    if first >= size and first // shape[2] != second // shape[2]:
        return "shift-independence", "some cells share a shift, or the random numbers behind it"
    if first >= size:
        return "shift-independence", "one random number serves several axes of the shift"
    check = "shift-independence"
    if second < size:
        one, other = np.unravel_index(first, shape), np.unravel_index(second, shape)
        check = "axis-independence" if one[2] != other[2] else "sample-independence"
        check = "cell-independence" if one[0] != other[0] else check
    if abs(numbers[first] - numbers[second]) > 2 * draws.rounding:
        return check, "random numbers come in antithetic pairs, u and 1 - u"
    return check, _WITHIN_RUN[check]


def _between_seeds(draws: Draws, numbers: Array, check: str, cause: str) -> Suspicion:
    """Test for numbers that recur between runs.

    Only so many runs are used that about one number in twenty matches another by chance.
    """
    chance, per_run = _match_chance(draws), numbers.shape[1]
    keys = _keys(draws, numbers[: max(2, int(0.1 / chance / per_run))])
    repeated = _repeated(keys[..., None], draws.real[: len(keys)])
    mean, count = keys.size**2 / 2 * chance, int(repeated.sum())
    expected = f"at most about {mean:.2g} of {keys.size} numbers to repeat or mirror another"
    seed = int(draws.seeds[repeated.sum(axis=1).argmax()])
    surprise = rare_event_surprise(count - _CHANCE_OVERLAPS * per_run, mean)
    return Suspicion(surprise, Finding(check, expected, str(count), cause, seed))


def _shared_points(draws: Draws) -> Suspicion:
    """Test for points that recur between runs.

    Two coordinates hardly ever both match by chance, so this detects even a few overlapping
    streams.
    """
    runs, per_run = len(draws.seeds), draws.claim.sample_count + draws.claim.shift_count
    keys = _keys(draws, draws.numbers().reshape(runs, per_run, -1)[..., :2])
    sharing = _repeated(keys, draws.real).any(axis=1)
    overlap = 4 * per_run * draws.claim.d / _SHORTEST_PERIOD
    mean = runs**2 / 2 * ((per_run * _match_chance(draws)) ** 2 + overlap)
    expected = f"at most about {mean:.2g} of {runs} runs to share a point with another"
    seed, count = int(draws.seeds[sharing.argmax()]), int(sharing.sum())
    finding = Finding("seed-independence", expected, str(count), _BETWEEN_SEEDS, seed)
    return Suspicion(rare_event_surprise(count, mean), finding)


def _repeated(keys: Array, real: Array) -> Array:
    """For each row of (runs, rows, columns), whether it equals an earlier one, in real runs."""
    rows = keys[real].reshape(-1, keys.shape[2])
    order = np.lexsort(rows.T)
    found, repeated = np.zeros(len(rows), bool), np.zeros(keys.shape[:2], bool)
    found[order[1:]] = (rows[order[1:]] == rows[order[:-1]]).all(axis=1)
    repeated[real] = found.reshape(-1, keys.shape[1])
    return repeated

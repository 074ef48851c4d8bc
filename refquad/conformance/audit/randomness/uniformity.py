"""Are the draws independent and uniform?

Each test forms numbers that the rule makes independent and uniform, such as differences of
samples modulo 1, and looks at their histogram at every scale. The order in which a candidate
evaluates its samples is its own affair, so they are shuffled within their strata first.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from refquad.conformance.audit.randomness.draws import Draws, Suspicion
from refquad.conformance.audit.randomness.reused_numbers import plainer_cause, repeat_evidence
from refquad.conformance.audit.randomness.tail_bounds import (
    Noise,
    binomial_ranks,
    count_surprise,
    worst_window,
)
from refquad.conformance.audit.report import Finding
from refquad.exact.points import point_text
from refquad.exact.rationals import Array

_CAUSES = {
    "uniformity": "the samples are not uniform: they are warped, confined or clipped, or the "
    "generator's first numbers hardly depend on the seed",
    "shift": "the shift is not uniform on [0, 1]^d",
    "axis-independence": "the coordinates of a sample depend on each other, so that the samples "
    "favour a part of their cell",
    "sample-independence": "the samples depend on each other, as antithetic, Latin-hypercube, "
    "jittered, stratified or low-discrepancy points do; draw each one afresh",
    "cell-independence": "the cells' samples depend on each other: they share random numbers or "
    "are balanced across the cells; draw each one afresh",
    "shift-independence": "a shift depends on the samples or on another shift, or its coordinates "
    "on each other",
    "seed-independence": "neighbouring seeds give related draws; hash the seed, or use a "
    "generator that does",
}
_COIN_COLUMNS = 400  # pairs of stratum and axis that are each compared with each


class LawVerdict(NamedTuple):
    findings: list[Finding]  # the one that explains the draws best, or none
    weak_seeding: bool  # neighbouring seeds are related, in the way of a simple generator


def check_law(draws: Draws, neighbours: int, rate: float) -> LawVerdict:
    """Run all tests of randomness, each at an equal share of the false-alarm rate.

    The first `neighbours` runs have consecutive seeds.
    """
    near, far = draws.part(slice(neighbours)), _Tests(draws.part(slice(neighbours, None)))
    repeats, seeds = list(repeat_evidence(draws, neighbours)), list(_Tests(near).between_seeds())
    marginal, joint = list(far.marginal()), list(far.joint())
    limit = math.log(len(repeats + marginal + joint + seeds) / rate)
    related = any(test.surprise > limit for test in seeds)
    # A wrong marginal also shows in joint tests, which may pool it better.
    strongest = max(test.surprise for test in marginal + joint)
    marginal = [test for test in marginal if test.surprise > strongest / 4]
    stages = [*([test] for test in repeats), marginal, joint]
    for tests in [*stages, seeds] if related and _related_alike(near) else stages:
        if failed := [test for test in tests if test.surprise > limit]:
            worst = max(failed, key=lambda test: test.surprise)
            return LawVerdict([plainer_cause(draws, worst.finding)], related)
    return LawVerdict([], related)


def _related_alike(near: Draws) -> bool:
    """Whether consecutive seeds are correlated in the same way all over the draw.

    A generator that takes the seed for its state, as rand, drand48 and xorshift do, relates them
    too, but in another way at each place of its stream. That is no fault of the method.
    """
    means = near.samples.mean(axis=2).reshape(len(near.seeds), -1) - 0.5
    squares = np.maximum((means**2).sum(axis=0), near.step)
    correlations = (means[1:] * means[:-1]).sum(axis=0) / squares
    standard_error = correlations.std() / math.sqrt(len(correlations))
    return len(correlations) >= 8 and bool(abs(correlations.mean()) > 7 * standard_error)


class _Tests:
    def __init__(self, draws: Draws) -> None:
        self._draws, self._claim, self._rng = draws, draws.claim, np.random.default_rng(2)
        order = np.argsort(self._rng.random(draws.samples.shape[:3]), axis=2)
        self._u = np.take_along_axis(draws.samples, order[..., None], axis=2)
        self._runs, self._strata, self._size, self._d = self._u.shape
        self._xi = draws.shifts.reshape(self._runs, self._claim.shift_count, self._d)
        self._error = draws.step + draws.rounding
        # A trial may use two runs, so an unreadable run can spoil twice its share of the trials.
        self._doubt = 2 * float((~draws.real).sum()) / max(self._runs - 1, 1)

    def marginal(self) -> Iterator[Suspicion]:
        u, xi = self._u, self._xi
        yield from self._uniform("uniformity", "sample coordinates", u)
        if self._strata > 1:
            by_cell = u.swapaxes(1, 2).reshape(self._runs, self._size, -1)
            yield self._test("uniformity", "sample coordinates on one axis of one cell", by_cell)
        if self._claim.shift:
            yield from self._uniform("shift", "shift coordinates", xi)
        if self._claim.shift_count > 1:
            yield self._test(
                "shift", "shift coordinates on one axis of one cell", self._draws.shifts
            )

    def joint(self) -> Iterator[Suspicion]:
        u, xi = self._u, self._xi
        if self._d > 1:
            yield from self._between_axes("axis-independence", "a sample", u)
        if self._size > 1:
            pairs = u[:, :, 0:-1:2], u[:, :, 1::2]
            yield from self._disjoint("sample-independence", "two samples", *pairs)
            yield from self._as_a_set("sample-independence", "a stratum's samples", u)
        if self._strata > 1:
            for start in range(min(2, self._strata - 1)):
                pairs = u[:, start:-1:2], u[:, start + 1 :: 2]
                yield from self._disjoint("cell-independence", "samples of adjacent cells", *pairs)
            if self._size > 1:  # one set of points may be moved by a new offset in each cell
                steps = np.diff(u[:, :, 0:-1:2] - u[:, :, 1::2], axis=1) % 1
                yield self._test("cell-independence", "second differences of samples", steps)
            whole = u.reshape(self._runs, 1, -1, self._d)
            yield from self._as_a_set("cell-independence", "all samples of a run", whole)
        if self._claim.shift:
            name, m, wide = "a sample and the shift", self._claim.m, xi[:, :, None]
            yield from self._related("shift-independence", name, u, wide)
            # The shift may be a sample in the coordinates of the cube.
            scaled = (u - m * wide) % 1
            yield self._test("shift-independence", f"scaled differences of {name}", scaled, m)
            if self._d > 1:
                yield from self._between_axes("shift-independence", "the shift", xi)
        if self._claim.shift_count > 1:
            for start in range(min(2, self._strata - 1)):
                pairs = xi[:, start:-1:2], xi[:, start + 1 :: 2]
                yield from self._disjoint("shift-independence", "shifts of adjacent cells", *pairs)
            yield from self._as_a_set("shift-independence", "all shifts of a run", xi[:, None])
        yield from self._each_with_each()

    def between_seeds(self) -> Iterator[Suspicion]:
        check, u, xi = "seed-independence", self._u, self._xi
        yield from self._related(check, "samples of consecutive seeds", u[1:], u[:-1])
        ranks = binomial_ranks((u < 0.5).sum(axis=2), self._size, 0.5, self._rng)
        name = "differences of ranked counts of consecutive seeds"
        yield self._test(check, name, (ranks[1:] - ranks[:-1]) % 1, self._size)
        if self._claim.shift:
            yield from self._related(check, "shifts of consecutive seeds", xi[1:], xi[:-1])
            for a, b in ((u[1:], xi[:-1]), (u[:-1], xi[1:])):
                name = "a sample and the shift of the seed next to it"
                yield from self._related(check, name, a, b[:, :, None], vectors=False)

    def _uniform(self, check: str, name: str, x: Array) -> Iterator[Suspicion]:
        yield self._test(check, name, x.reshape(self._runs, -1, 1))
        yield self._test(check, f"{name} on one axis", x)
        finest = max(int(-math.log2(64 * self._error)), 0)
        for bits in (finest // 2, finest):
            digits = (x * 2.0**bits % 1).reshape(self._runs, -1, 1)
            test = self._test(check, f"{name} without their first {bits} bits", digits, 2**bits / 4)
            cause = f"{_CAUSES[check]}; it shows in the low bits, so there may be too few of them"
            yield test._replace(finding=replace(test.finding, cause=cause))

    def _between_axes(self, check: str, name: str, x: Array) -> Iterator[Suspicion]:
        axes = combinations(range(self._d), 2) if self._d <= 5 else pairwise(range(self._d))
        first, second = (x[..., list(side)] for side in zip(*axes, strict=True))
        yield from self._disjoint(check, f"two coordinates of {name}", first, second, vectors=False)
        total = x.sum(axis=-1, keepdims=True) % 1
        yield self._test(check, f"sums of the coordinates of {name}, modulo 1,", total, self._d)
        orthant = x[..., :1]
        for axis in range(1, min(self._d, 8)):
            orthant = _strips(x[..., axis : axis + 1], orthant, 2)
        yield self._test(check, f"orthant codes of {name}", orthant, self._d)

    def _related(
        self, check: str, name: str, a: Array, b: Array, *, vectors: bool = True
    ) -> Iterator[Suspicion]:
        """Test that `a` is independent of `b`, by their sums and differences modulo 1.

        The test is valid if the entries of `a` are independent, even where entries of `b` recur.
        """
        differences = (a - b) % 1
        yield self._test(check, f"differences of {name}, modulo 1,", differences)
        yield self._test(check, f"sums of {name}, modulo 1,", (a + b) % 1)
        if vectors and self._d > 1:
            for strips in (4, 16):
                # Centred, so that small differences of either sign fall together.
                across = (differences[..., :1] + 0.5 / strips) % 1
                codes = _strips(across, differences[..., 1:2], strips)
                yield self._test(check, f"box codes of the differences of {name}", codes, strips)

    def _disjoint(
        self, check: str, name: str, a: Array, b: Array, *, vectors: bool = True
    ) -> Iterator[Suspicion]:
        """The tests of `_related`, and further ones that need every entry of `b` to be new."""
        yield from self._related(check, name, a, b, vectors=vectors)
        for strips in (2, 16):
            yield self._test(check, f"box codes of {name}", _strips(a, b, strips))

    def _as_a_set(self, check: str, name: str, u: Array) -> Iterator[Suspicion]:
        """Test for sets of points that are more even, or more clustered, than random ones."""
        size = u.shape[2]
        yield self._test(check, f"sums of {name}, modulo 1,", u.sum(axis=2) % 1, size)
        regions = {"lower half": (u < 0.5, 0.5), "middle half": (np.abs(u - 0.5) < 0.25, 0.5)}
        if self._d > 1:
            regions["first quadrant"] = ((u[..., :1] < 0.5) & (u[..., 1:2] < 0.5), 0.25)
        for region, (inside, chance) in regions.items():
            ranks = binomial_ranks(inside.sum(axis=2), size, chance, self._rng)
            yield self._test(check, f"binomial quantiles of {name} in the {region}", ranks, size)

    def _each_with_each(self) -> Iterator[Suspicion]:
        """Test all pairs of strata and axes for dependence.

        Each axis of each stratum, and of the shift, yields three fair coins a run. Two independent
        coins agree in about half of the runs.
        """
        d = self._d
        count = min(self._strata, max(_COIN_COLUMNS // d, 1))
        # Take the first and the last strata, since errors in loops tend to show at their ends.
        chosen = np.r_[: count // 2, self._strata - (count + 1) // 2 : self._strata]
        columns = self._u[:, chosen].swapaxes(2, 3).reshape(self._runs, -1, self._size)
        shifted = chosen if self._claim.cell_shifts else np.arange(self._claim.shift_count)
        shifts = self._xi[:, shifted].reshape(self._runs, len(shifted) * d, 1)
        coins = np.hstack([self._coins(columns), self._coins(shifts)])
        agreements = np.abs(coins.T @ coins)
        owner = np.repeat(np.r_[chosen, -1 - shifted], 3 * d)  # negative for a shift
        axis = np.repeat(np.tile(np.arange(d), count + len(shifted)), 3)
        same, sampled = owner[:, None] == owner, (owner[:, None] >= 0) & (owner >= 0)
        masks = {
            "axis-independence": sampled & same & (axis[:, None] != axis),
            "cell-independence": sampled & ~same,
            "shift-independence": ~sampled & (~same | (axis[:, None] != axis)),
        }
        noise = Noise(16 * self._size * self._error, self._doubt)
        for check, mask in masks.items():
            if mask.any():
                pair = np.unravel_index((agreements * mask - ~mask).argmax(), mask.shape)
                agree = coins[:, pair[0]] == coins[:, pair[1]]
                one, other = (self._place(int(owner[coin]), int(axis[coin])) for coin in pair)
                expected = f"coins read from {one} and {other} to agree in about half the runs"
                observed = f"in {agree.sum()} of {self._runs}"
                seed = self._draws.seeds[(agree == (agree.mean() > 0.5)).argmax()]
                surprise = count_surprise(int(agree.sum()), self._runs, 0.5, noise)
                finding = Finding(check, expected, observed, _CAUSES[check], int(seed))
                # The mask holds each pair twice, and a count has two sides.
                yield Suspicion(surprise - math.log(mask.sum()), finding)

    def _coins(self, x: Array) -> Array:
        """Three fair coins, as 1 or -1, from the numbers along the last axis.

        They are the majority votes of the numbers' first bits, their second bits, and the parity of
        the two.
        """
        first, second = np.where(x < 0.5, 1, -1), np.where(x * 2 % 1 < 0.5, 1, -1)
        votes = np.stack([bit.sum(axis=-1) for bit in (first, second, first * second)], axis=-1)
        ties = self._rng.choice([-0.5, 0.5], votes.shape)
        return np.asarray(np.sign(votes + ties).reshape(self._runs, -1))

    def _place(self, owner: int, axis: int) -> str:
        if owner < 0:
            cell = f" of cell {point_text(self._claim.corners[-1 - owner])}"
            return f"x{axis + 1} of the shift{cell * self._claim.cell_shifts}"
        cell = f"cell {point_text(self._claim.corners[owner])}"
        return f"x{axis + 1} of {cell if self._strata > 1 else 'the samples'}"

    def _test(self, check: str, name: str, values: Array, reach: float = 1) -> Suspicion:
        """Test that the values, of shape (runs, ..., columns), are uniform in each column.

        Rounding can move a value across the edge of a window of the histogram. That needs one of
        the random numbers behind it to lie within its error of a critical value, and there are at
        most 16 `reach` of those, counting both sides.
        """
        noise = Noise(16 * reach * self._error, self._doubt)
        window = worst_window(values.reshape(-1, values.shape[-1]), noise)
        start, width, mean = window.start, window.width, window.width * window.trials
        inside = (values[..., window.column].reshape(len(values), -1) - start) % 1 < width
        run = inside.sum(axis=1).argmax() if window.hits > mean else inside.sum(axis=1).argmin()
        interval = f"[{start:.6g}, {start + width:.6g})"
        if start + width > 1:
            interval = f"[0, {width / 2:.6g}) or [{start:.6g}, 1)"
        expected = f"about {mean:.4g} of {window.trials} {name} in {interval}"
        seed = int(self._draws.seeds[run])
        return Suspicion(
            window.surprise, Finding(check, expected, str(window.hits), _CAUSES[check], seed)
        )


def _strips(a: Array, b: Array, count: int) -> Array:
    """One uniform number from two: `a` picks a strip of the square, `b` the place along it."""
    return np.asarray((np.minimum(np.floor(a * count), count - 1) + b) / count)

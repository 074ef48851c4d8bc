"""Check a run's result, given its points, with integrands that each test one part of the rule.

A seed fixes the points, so once they are known an integrand can be a table of values at them.
Without a seed, each probe has a draw of its own, and is compared with the replay of that draw.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from refquad.conformance.audit.recording.recorder import Run, Subject
from refquad.conformance.audit.recording.recover_draw import Reader, RunReading
from refquad.conformance.audit.recording.wrong_points import OTHER_BOX
from refquad.conformance.audit.report import (
    NOT_REPRODUCIBLE,
    CoincidenceError,
    Finding,
    FindingError,
)
from refquad.conformance.claim import Claim
from refquad.conformance.replay import Data, constant_bound, replay, rounding_bounds
from refquad.exact.rationals import Array, nearest_double

_GROSS = 1e-3  # an error of this share of the values of f
_ATTEMPTS = 40  # at a readable draw without a seed; four in five are
_NOT_LINEAR = (
    "the result is not linear in f: values or residuals are clipped, thresholded, rounded or "
    "made absolute, a coefficient is fitted to them, a median stands in for a mean, or they "
    "overflow or underflow in a lower precision"
)


@dataclass(frozen=True)
class Outcome:
    """The candidate's result for one integrand, beside the right one."""

    integrand: str
    seed: int
    expected: float
    observed: float
    bound: float
    size: float  # the mean of |f| over the points
    volume: float  # the other numbers are those of the unit cube

    @property
    def wrong(self) -> bool:
        return not abs(self.observed - self.expected) <= self.bound

    @property
    def slightly_wrong(self) -> bool:
        return self.wrong and abs(self.observed - self.expected) < 1e-5 * self.size

    def finding(self, check: str, cause: str) -> Finding:
        if self.slightly_wrong:
            cause = (
                "digits are lost: single precision (then give dtype=float32), constants or output "
                "with too few digits, an unstable solve, or points mapped from another box (then "
                f"give bounds=); otherwise {cause}"
            )
        value, bound = self.expected * self.volume, self.bound * abs(self.volume)
        expected = f"{value!r} +- {bound:.1e} for {self.integrand}"
        return Finding(check, expected, self.shown, cause, self.seed)

    @property
    def shown(self) -> str:
        """The result as the candidate gave it."""
        return repr(self.observed * self.volume)


class Prober:
    """Compares a candidate's results with replays."""

    def __init__(self, subject: Subject, reader: Reader) -> None:
        self._subject, self._claim, self._reader = subject, subject.claim, reader
        self._rng = np.random.default_rng(0)
        self.interleaved = False  # whether sample j is in group j mod k
        self.sharpness = math.inf  # the relative error in a weight that would not be seen

    @property
    def solves_in_box(self) -> bool:
        return self._claim.solves_in_box

    def check_repeatable(self, run: Run, reading: RunReading) -> None:
        """The same seed and the same values must lead to the same points and result."""
        if not self._subject.seeded:
            return
        again = self._rerun(reading, run.table(), NOT_REPRODUCIBLE)
        bound = 2 * self._compare("a second run like the first", again, reading).bound
        if not abs(again.result - run.result) <= bound:
            expected = f"{run.result * self._claim.volume!r} again, for the same seed and integrand"
            observed = repr(again.result * self._claim.volume)
            raise FindingError("reproducibility", expected, observed, NOT_REPRODUCIBLE, run.seed)

    def learn_groups(self, reading: RunReading) -> None:
        """Assume that CVMoM's groups are consecutive, unless only interleaved ones fit."""
        self.interleaved = False
        values = np.zeros(len(reading.points))
        values[reading.samples] = np.linspace(0, 1, len(reading.samples)) ** 4
        if self._table("rising values", reading, values).wrong:
            self.interleaved = True
            self.interleaved = not self._table("rising values", reading, values).wrong

    def check_run(self, run: Run, reading: RunReading) -> list[Finding]:
        """Check the result of one of the runs that were made for the statistical tests."""
        if self.is_right(run, reading):
            return []
        outcome = self._compare("a smooth integrand", run, reading)
        cause = "the result is wrong for this integrand and draw, though right for others"
        return self.probe(reading) or [outcome.finding("value", cause)]

    def is_right(self, run: Run, reading: RunReading) -> bool:
        """Whether the result of a run agrees with its replay."""
        data = self._data(run, reading)
        # A quick replay in doubles is enough to pass a run. Only the exact replay can fail it.
        gap = 2 * abs(replay(self._claim, data).result - run.result)
        # The bound is costly, and most runs stay within its term for adding up the samples.
        summation = self._claim.n * self._claim.eps / 2 * np.abs(data.sample_values).mean()
        if gap <= summation or gap <= self._bound(run, reading, data):
            return True
        return not self._compare("", run, reading).wrong

    def probe(self, reading: RunReading) -> list[Finding]:
        """At most one finding each on linearity, exactness and the value."""
        noise = self._noise(reading)
        base = self._table("random values", reading, noise)
        # Lost digits spoil linearity and exactness too, but the fault lies with neither.
        if base.slightly_wrong:
            return [base.finding("value", "a factor or a weight is slightly off")]
        if linearity := self._check_linearity(reading, noise, base):
            return [linearity]
        exactness, value = self._check_exactness(reading), self._check_value(reading, noise, base)
        if exactness and self._is_scaled(reading, base):
            return [exactness]  # a wrong volume, say, is no fault of the residual term
        return [finding for finding in (exactness, value) if finding]

    def _is_scaled(self, reading: RunReading, base: Outcome) -> bool:
        """Whether the result on a box is off by the same factor for a constant and for `base`."""
        if not self._claim.box:
            return False
        factor = self._table("a constant", reading, np.ones(len(reading.points))).observed
        return math.isclose(base.observed, factor * base.expected, rel_tol=1e-4)

    def _check_linearity(self, reading: RunReading, noise: Array, base: Outcome) -> Finding | None:
        """Check that the result is linear in f.

        The candidate is compared with itself, so a linear rule with wrong weights passes. Without a
        seed it is compared with the replay, which tells something new only if `base` is right.
        """
        seeded = self._subject.seeded
        if base.wrong and not seeded:
            return None
        reach = np.finfo(self._claim.dtype).maxexp // 5
        for factor in (-1.0, 0.0, 2.0**-reach, 2.0**reach):
            name = f"{factor:g} times an integrand whose result was {base.shown}"
            scaled = self._table(name, reading, factor * noise)
            if seeded:
                scaled = replace(
                    scaled, expected=factor * base.observed + 0, bound=2 * scaled.bound
                )
            if scaled.wrong:
                return scaled.finding("linearity", _NOT_LINEAR)
        outlier = 1024.0 * (np.arange(len(noise)) == reading.samples[-1])
        constant = np.full(len(noise), 2.0 ** (np.finfo(self._claim.dtype).nmant * 2 // 3))
        # A median is not additive, but it does commute with adding a constant.
        others = [self._noise(reading), outlier] if self._claim.groups == 1 else []
        for other in (*others, constant):
            part = self._table("a term", reading, other)
            name = f"the sum of two integrands with results {base.shown}, {part.shown}"
            total = self._table(name, reading, noise + other)
            bound = base.bound + part.bound + total.bound
            if seeded:
                total = replace(total, expected=base.observed + part.observed, bound=bound)
            if total.wrong:
                return total.finding("linearity", _NOT_LINEAR)
        return None

    def _check_value(self, reading: RunReading, noise: Array, base: Outcome) -> Finding | None:
        at_samples = np.isin(np.arange(len(noise)), reading.samples)
        ones = self._table("1 at the samples and 0 at the nodes", reading, 1.0 * at_samples)
        if ones.wrong and ones.expected != 1:  # unseeded, and in another order of evaluation
            cause = "the samples or the nodes have wrong weights"
            return replace(ones, integrand="1 at some points and 0 elsewhere").finding(
                "value", cause
            )
        if ones.wrong:
            return ones.finding("value", _wrong_factor(ones.observed))
        rough = self._table("random values at the samples alone", reading, noise * at_samples)
        if rough.wrong:
            return rough.finding("value", _wrong_averaging(self._claim))
        for outcome in (*self._spikes(reading), base):
            if outcome.wrong:
                cause = (
                    "the samples enter rightly but the interpolant g does not: its degree, its "
                    "integral a_i or the weights are wrong, or g is evaluated at the wrong point "
                    "or in the wrong cell"
                )
                return outcome.finding("value", cause)
        return None

    def _spikes(self, reading: RunReading) -> Iterator[Outcome]:
        """Try integrands that are 1 at a single node and 0 elsewhere.

        The nodes are those of the first cell, where the bound on rounding is tightest.
        """
        nodes = self._rng.permutation(reading.nodes[:, 0])[:8]
        outcomes = []
        for node in nodes:
            place = f"the node {self._claim.point_text(reading.points[node])}"
            moved = self._claim.shift and not self._subject.seeded
            name = f"1 at {'one point' if moved else place} and 0 at all other points"
            outcomes.append(self._table(name, reading, 1.0 * (reading.twins == node)))
            yield outcomes[-1]
        sharpness = self._claim.n * self._claim.eps
        if outcomes:
            weight = max(1 / reading.nodes.size, *(abs(spike.expected) for spike in outcomes))
            sharpness = max(spike.bound for spike in outcomes) / weight
        self.sharpness = min(self.sharpness, sharpness)

    def _check_exactness(self, reading: RunReading) -> Finding | None:
        """Check that polynomials of degree below s are integrated exactly.

        One power of a random linear form is tried for each degree, as it holds every monomial of
        it.
        """
        claim = self._claim
        slopes = self._rng.uniform(0.5, 1, claim.d) / claim.d
        moments = [1.0] + [0.0] * (claim.s - 1)
        for slope in slopes:  # the moments of a sum of independent terms
            moments = [
                sum(math.comb(k, j) * moments[k - j] * slope**j / (j + 1) for j in range(k + 1))
                for k in range(claim.s)
            ]
        for degree, integral in enumerate(moments):
            # Each value is rounded, and is taken at a point that has drifted.
            error = (1 + degree * claim.d) * (claim.eps + claim.drift)
            name = f"a polynomial of degree {degree}"
            outcome = self._polynomial(name, reading, slopes, degree, error)
            outcome = replace(outcome, expected=float(integral))
            if outcome.wrong:
                return outcome.finding("exactness", _inexact(degree, claim, outcome.observed))
        return None

    def _noise(self, reading: RunReading) -> Array:
        """Random values that single precision holds exactly, as it does their sums."""
        return np.asarray(self._rng.integers(-256, 257, len(reading.points))[reading.twins] / 256)

    def _polynomial(
        self, name: str, reading: RunReading, slopes: Array, degree: int, error: float
    ) -> Outcome:
        def power(points: Array) -> Array:
            # Idle points may lie anywhere.
            return np.asarray((np.nan_to_num(points).clip(-1, 2) @ slopes) ** degree)

        if self._subject.seeded:
            return self._table(name, reading, power(np.array(reading.points)), error)

        def run() -> Run:
            return self._subject.run(lambda point: float(power(np.array(point))), reading.seed)

        return self._fresh(name, run, reading, error)

    def _table(self, name: str, reading: RunReading, values: Array, error: float = 0.0) -> Outcome:
        if not self._subject.seeded:
            run = partial(self._subject.rerun, reading.points, values, reading.seed)
            return self._fresh(name, run, reading, error)
        cause = (
            "the points depend on the values of f, as in an adaptive method, or on state kept "
            "between calls"
        )
        return self._compare(name, self._rerun(reading, values, cause), reading, error)

    def _fresh(
        self, name: str, make_run: Callable[[], Run], like: RunReading, error: float
    ) -> Outcome:
        """Compare on a new draw, in which chance has not put a sample on a face or a point."""
        for _ in range(_ATTEMPTS):
            run = make_run()
            is_short = len(run.values) < len(like.points)  # perhaps since two points coincide
            try:
                outcome = self._compare(name, run, self._reader.read(run), error)
            except CoincidenceError:
                continue
            except FindingError as fault:
                if is_short or (fault.finding.check == "cells" and self._reader.was_misread(run)):
                    continue
                raise
            if not (outcome.wrong and (is_short or self._reader.was_misread(run))):
                return outcome
        run = make_run()
        return self._compare(name, run, self._reader.read(run), error)

    def _rerun(self, reading: RunReading, values: Array, cause: str) -> Run:
        """The run again with other values. Only idle points may come and go."""
        claim, points = self._claim, reading.points
        run = self._subject.rerun(points, values, reading.seed)
        present = np.array([point in run.values for point in points])
        needed = (
            np.setdiff1d(reading.twins, reading.idle) if reading.nodes_known else reading.samples
        )
        lost, new = (
            len(np.setdiff1d(needed, reading.twins[present])),
            len(run.values) - present.sum(),
        )
        differs = lost > 0
        if new and not differs:
            size = float(np.abs(values).max()) or 1.0
            changed = self._subject.rerun(points, values, reading.seed, 4 * size)
            differs = not abs(changed.result - run.result) <= 4 * size * constant_bound(claim)
        if differs:
            expected = (
                f"the same {len(points) - len(reading.idle)} points whenever the seed is the same"
            )
            observed = f"{lost} of them missing and {new} new ones"
            raise FindingError("reproducibility", expected, observed, cause, run.seed)
        rounded = values.astype(claim.dtype).tolist()
        return replace(run, values=dict(zip(points, rounded, strict=True)))

    def _compare(self, name: str, run: Run, reading: RunReading, error: float = 0.0) -> Outcome:
        data = self._data(run, reading)
        bound = self._bound(run, reading, data, error)
        expected = nearest_double(replay(self._claim, data.converted()).result)
        size = np.abs(run.table()).mean()
        outcome = Outcome(name, run.seed, expected, run.result, bound, size, self._claim.volume)
        if not (outcome.wrong and self._claim.box) or self.solves_in_box:
            return outcome
        # Far from the origin, allowing for a solve in the box's coordinates blunts the bound by
        # many digits. So it is allowed only once it is needed, and excuses no gross error.
        lenient = replace(self._claim, solves_in_box=True)
        widening = rounding_bounds(lenient, data).result - rounding_bounds(self._claim, data).result
        if not abs(run.result - expected) <= min(bound + widening, _GROSS * size):
            return outcome
        self._claim, self.sharpness = lenient, math.inf
        return replace(outcome, bound=bound + float(widening))

    def _data(self, run: Run, reading: RunReading) -> Data:
        values, order = run.table(), np.arange(len(reading.samples))
        if self.interleaved:
            order = order.reshape(-1, self._claim.groups).T.ravel()
        at_samples = values[reading.samples[order]], reading.cells[order], reading.positions[order]
        shift = None if reading.shift is None else reading.shift.reshape(-1, self._claim.d).T
        return Data(values[reading.nodes], *at_samples, shift)

    def _bound(self, run: Run, reading: RunReading, data: Data, error: float = 0.0) -> float:
        values = run.table()
        # A shared node may have been evaluated at several roundings of its position.
        error += np.abs(values - values[reading.twins]).max()
        bound = float(rounding_bounds(self._claim, data, error).result)
        if len(reading.idle):
            bound += constant_bound(self._claim) * float(np.abs(values[reading.idle]).max())
        return bound


def _wrong_factor(factor: float) -> str:
    if factor == 0:
        return "the residual term is left out: the samples do not enter the result"
    if math.isclose(factor, -1, rel_tol=1e-5):
        return "the residual has the wrong sign: it is f - g"
    return (
        f"the residual term carries a wrong factor, {factor:.9g}: see to the division by the "
        "number of samples and of cells"
    )


def _wrong_averaging(claim: Claim) -> str:
    if claim.groups == 1:
        return "the residuals have unequal weights: some are dropped, repeated or reweighted"
    return (
        f"the result is not the median of k = {claim.groups} group means, with groups that are "
        "consecutive or interleaved in the order of evaluation"
    )


def _inexact(degree: int, claim: Claim, observed: float) -> str:
    if degree == 0:
        cause = "constants are not reproduced: the weights do not sum to 1, or a factor is wrong"
        if not claim.box:
            return f"{cause}. Also, {OTHER_BOX}"
        volume = f"the volume of the box, {claim.volume:.9g}"
        if math.isclose(observed * claim.volume, 1, rel_tol=1e-4):
            return f"the result is the mean of f, not its integral: multiply it by {volume}"
        return f"constants are not reproduced: the weights do not sum to {volume}"
    return (
        f"polynomials are exact below degree {degree} only, where the rule is exact below degree "
        f"{claim.s}: the interpolant has too low a degree, or its integral or residual is wrong"
    )

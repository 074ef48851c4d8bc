"""Check a run's result, given its points, with integrands that each test one part of the rule.

A seed fixes the points, so once they are known an integrand can be a table of values at them.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from refquad.conformance.audit.recording.recorder import Point, Run, Subject
from refquad.conformance.audit.recording.recover_draw import Reading
from refquad.conformance.audit.report import Finding, FindingError
from refquad.conformance.claim import Claim
from refquad.conformance.replay import Data, replay, rounding_bounds
from refquad.exact.points import point_text
from refquad.exact.rationals import Array, nearest_double

_NOT_REPRODUCIBLE = (
    "the seed does not fix the run: the candidate ignores it, takes numbers from a global "
    "generator, or keeps state between calls"
)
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
                f"with too few digits, or an unstable solve; otherwise {cause}"
            )
        expected = f"{self.expected!r} +- {self.bound:.1e} for {self.integrand}"
        return Finding(check, expected, repr(self.observed), cause, self.seed)


class Prober:
    """Compares a candidate's results with replays."""

    def __init__(self, subject: Subject) -> None:
        self._subject, self._claim = subject, subject.claim
        self._rng = np.random.default_rng(0)
        self.interleaved = False  # whether sample j is in group j mod k
        self.sharpness = math.inf  # the relative error in a weight that would not be seen

    def check_repeatable(self, run: Run, reading: Reading) -> None:
        """The same seed and the same values must lead to the same points and result."""
        again = self._rerun(reading, _values(run), _NOT_REPRODUCIBLE)
        bound = 2 * self._compare("a second run like the first", again, reading).bound
        if not abs(again.result - run.result) <= bound:
            expected = f"{run.result!r} again, for the same seed and integrand"
            observed = repr(again.result)
            raise FindingError("reproducibility", expected, observed, _NOT_REPRODUCIBLE, run.seed)

    def learn_groups(self, reading: Reading) -> None:
        """Assume that CVMoM's groups are consecutive, unless only interleaved ones fit."""
        values = np.zeros(len(reading.points))
        values[reading.samples] = np.linspace(0, 1, len(reading.samples)) ** 4
        if self._table("rising values", reading, values).wrong:
            self.interleaved = True
            self.interleaved = not self._table("rising values", reading, values).wrong

    def check_run(self, run: Run, reading: Reading) -> list[Finding]:
        """Check the result of one of the runs that were made for the statistical tests."""
        data, bound = self._data(run, reading)
        # A quick replay in doubles is enough to pass a run. Only the exact replay can fail it.
        if abs(replay(self._claim, data).result - run.result) <= bound / 2:
            return []
        outcome = self._compare("a smooth integrand", run, reading)
        if not outcome.wrong:
            return []
        cause = "the result is wrong for this integrand and draw, though right for others"
        return self.probe(reading) or [outcome.finding("value", cause)]

    def probe(self, reading: Reading) -> list[Finding]:
        """At most one finding each on linearity, exactness and the value."""
        noise = self._noise(reading)
        base = self._table("random values", reading, noise)
        # Lost digits spoil linearity and exactness too, but the fault lies with neither.
        if base.slightly_wrong:
            return [base.finding("value", "a factor or a weight is slightly off")]
        if linearity := self._check_linearity(reading, noise, base):
            return [linearity]
        findings = [self._check_exactness(reading), self._check_value(reading, noise, base)]
        return [finding for finding in findings if finding]

    def _check_linearity(self, reading: Reading, noise: Array, base: Outcome) -> Finding | None:
        """Check that the result is linear in f.

        The candidate is compared with itself, so a linear rule with wrong weights passes.
        """
        reach = np.finfo(self._claim.dtype).maxexp // 5
        for factor in (-1.0, 0.0, 2.0**-reach, 2.0**reach):
            name = f"{factor:g} times an integrand whose result was {base.observed!r}"
            scaled = self._table(name, reading, factor * noise)
            scaled = replace(scaled, expected=factor * base.observed + 0, bound=2 * scaled.bound)
            if scaled.wrong:
                return scaled.finding("linearity", _NOT_LINEAR)
        outlier = 1024.0 * (np.arange(len(noise)) == reading.samples[-1])
        constant = np.full(len(noise), 2.0 ** (np.finfo(self._claim.dtype).nmant * 2 // 3))
        # A median is not additive, but it does commute with adding a constant.
        others = [self._noise(reading), outlier] if self._claim.groups == 1 else []
        for other in (*others, constant):
            part = self._table("a term", reading, other)
            name = f"the sum of two integrands with results {base.observed!r}, {part.observed!r}"
            total = self._table(name, reading, noise + other)
            bound = base.bound + part.bound + total.bound
            total = replace(total, expected=base.observed + part.observed, bound=bound)
            if total.wrong:
                return total.finding("linearity", _NOT_LINEAR)
        return None

    def _check_value(self, reading: Reading, noise: Array, base: Outcome) -> Finding | None:
        at_samples = np.isin(np.arange(len(noise)), reading.samples)
        ones = self._table("1 at the samples and 0 at the nodes", reading, 1.0 * at_samples)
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

    def _spikes(self, reading: Reading) -> Iterator[Outcome]:
        """Try integrands that are 1 at a single node and 0 elsewhere.

        The nodes are those of the first cell, where the bound on rounding is tightest.
        """
        nodes = self._rng.permutation(reading.nodes[:, 0])[:8]
        outcomes = []
        for node in nodes:
            name = f"1 at the node {point_text(reading.points[node])} and 0 at all other points"
            outcomes.append(self._table(name, reading, 1.0 * (reading.twins == node)))
            yield outcomes[-1]
        sharpness = self._claim.n * self._claim.eps
        if outcomes:
            weight = max(1 / reading.nodes.size, *(abs(spike.expected) for spike in outcomes))
            sharpness = max(spike.bound for spike in outcomes) / weight
        self.sharpness = min(self.sharpness, sharpness)

    def _check_exactness(self, reading: Reading) -> Finding | None:
        """Check that polynomials of degree below s are integrated exactly.

        One power of a random linear form is tried for each degree, as it holds every monomial of
        it.
        """
        claim, points = self._claim, np.array(reading.points)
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
            values = (points @ slopes) ** degree
            outcome = self._table(f"a polynomial of degree {degree}", reading, values, error)
            outcome = replace(outcome, expected=float(integral))
            if outcome.wrong:
                return outcome.finding("exactness", _inexact(degree, claim.s))
        return None

    def _noise(self, reading: Reading) -> Array:
        """Random values that single precision holds exactly, as it does their sums."""
        return np.asarray(self._rng.integers(-256, 257, len(reading.points))[reading.twins] / 256)

    def _table(self, name: str, reading: Reading, values: Array, error: float = 0.0) -> Outcome:
        cause = (
            "the points depend on the values of f, as in an adaptive method, or on state kept "
            "between calls"
        )
        return self._compare(name, self._rerun(reading, values, cause), reading, error)

    def _rerun(self, reading: Reading, values: Array, cause: str) -> Run:
        table = dict(zip(reading.points, values.tolist(), strict=True))

        def look_up(point: Point) -> float:
            return float(table.get(point, 0.0))

        run = self._subject.run(look_up, reading.seed)
        if run.values.keys() != table.keys():
            new, lost = len(run.values.keys() - table), len(table.keys() - run.values)
            expected = f"the same {len(table)} points whenever the seed is the same"
            observed = f"{lost} of them missing and {new} new ones"
            raise FindingError("reproducibility", expected, observed, cause, run.seed)
        return replace(run, values={point: run.values[point] for point in table})

    def _compare(self, name: str, run: Run, reading: Reading, error: float = 0.0) -> Outcome:
        data, bound = self._data(run, reading, error)
        expected = nearest_double(replay(self._claim, data.converted()).result)
        return Outcome(name, run.seed, expected, run.result, bound, np.abs(_values(run)).mean())

    def _data(self, run: Run, reading: Reading, error: float = 0.0) -> tuple[Data, float]:
        values, order = _values(run), np.arange(len(reading.samples))
        if self.interleaved:
            order = order.reshape(-1, self._claim.groups).T.ravel()
        at_samples = values[reading.samples[order]], reading.cells[order], reading.positions[order]
        data = Data(values[reading.nodes], *at_samples, reading.shift)
        # A shared node may have been evaluated at several roundings of its position.
        error += np.abs(values - values[reading.twins]).max()
        return data, float(rounding_bounds(self._claim, data, error).result)


def _values(run: Run) -> Array:
    return np.fromiter(run.values.values(), float, len(run.values))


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


def _inexact(degree: int, s: int) -> str:
    if degree == 0:
        return "constants are not reproduced: the weights do not sum to 1, or a factor is wrong"
    return (
        f"polynomials are exact below degree {degree} only, where the rule is exact below degree "
        f"{s}: the interpolant has too low a degree, or its integral or residual is wrong"
    )

"""The audit: is this program the rule that it claims to be?"""

import math
import random
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from numpy.typing import DTypeLike

from refquad import limits
from refquad.conformance.audit.randomness.draws import blank_draws, random_bits, unreadable_chance
from refquad.conformance.audit.randomness.tail_bounds import excess_surprise
from refquad.conformance.audit.randomness.uniformity import check_law
from refquad.conformance.audit.recording.idle_points import LongRunError, UnmatchedError, unordered
from refquad.conformance.audit.recording.recorder import (
    Candidate,
    PointLayout,
    RecordedPoint,
    Run,
    Subject,
)
from refquad.conformance.audit.recording.recover_draw import Reader, RunReading
from refquad.conformance.audit.report import CoincidenceError, Finding, FindingError, Report
from refquad.conformance.audit.value.probes import Prober
from refquad.conformance.claim import AuditedRule, Claim, claim_of
from refquad.errors import BadValueError, RefquadError, shown
from refquad.parameters import as_count, as_flag
from refquad.progress import with_progress
from refquad.types import Bounds

FALSE_ALARM_RATE = 1e-6
# Shares of the false-alarm rate. The rest is for probes that find no readable draw.
_RANDOMNESS_SHARE, _UNREADABLE_SHARE = 0.9, 0.09
_PROBED_SEEDS = 3
_LEAST_SEEDS = 100
_BLUNTEST = 0.1  # a rounding bound above this share of a weight gives no verdict
_FEW_BITS = 16  # with fewer in sight, a generator of 15 bits passes
_BURST = 8  # unseeded runs that are made in a row
_WARM_UPS = 32  # unseeded runs that may have more points than reruns have
# What an idle point upsets if it is taken for a sample.
_MISREADINGS = ("cells", "reproducibility", "linearity", "exactness", "value")
_UNSEEDED = (
    "Unseeded, so no draw was repeated: reproducibility was not checked, linearity only against "
    "replays, and seed-independence between consecutive runs. Another audit sees other draws."
)
_SAME_DRAWS = (
    "runs share their random numbers or depend on each other, as when a generator is started "
    "anew for each run from a constant or the clock; start it once"
)
_REPEATED_DRAW = (
    "Two calls in a row had the same points and the same result, which misleads the other checks. "
    "If the generator is started for each run from the clock, start it only once."
)


def audit(
    candidate: Candidate,
    rule: AuditedRule,
    *,
    layout: PointLayout = "dn",
    dtype: DTypeLike = "float64",
    seeds: int | None = None,
    bounds: Bounds | None = None,
    seeded: bool = True,
) -> Report:
    """Check that `candidate(f, seed)` returns the estimate of `rule` for the integral of f.

    The rule is an SCV, CV, CVMoM or Stratified. The candidate may call f with one point or with an
    array of shape (d, n), or (n, d) for `layout="nd"`, and gets an integer seed below 2^31 that
    must fix its random numbers. `dtype` is the precision it computes in. `seeds` is the number of
    seeds behind the statistical tests; by default about a thousand, and fewer for a large rule.
    `bounds` has a pair (a, b) for each axis, if the candidate integrates over a box other than the
    unit cube. With `seeded=False` the candidate may ignore the seed.

    Points that have no effect on the result, as in a warm-up call or padding, are no fault.

    The report has `passed`, `findings` and `notes`. A correct candidate fails with probability at
    most 1e-6.

    >>> import numpy as np
    >>> import refquad as rq
    >>> def antithetic(f, seed):
    ...     u = np.random.default_rng(seed).random()
    ...     return (f(u / 2) + f((2 - u) / 2)) / 2
    >>> report = rq.audit(antithetic, rq.Stratified(1, 2))
    >>> report.passed, report.findings[0].cause
    (False, 'random numbers come in antithetic pairs, u and 1 - u')
    """
    if not callable(candidate):
        raise BadValueError(f"candidate must be a function of f and a seed, not {shown(candidate)}")
    if not isinstance(layout, str) or layout not in ("dn", "nd"):
        raise BadValueError(f'layout must be "dn" or "nd", not {shown(layout)}')
    claim, count = checked_claim(rule, dtype, bounds, seeds)
    subject = Subject(candidate, claim, layout, as_flag(seeded, "seeded"))
    examination = _Examination(subject, count)
    try:
        findings = examination.findings()
    except RefquadError as refusal:
        if not examination.repeats_draws:
            raise
        raise RefquadError(f"{refusal}. {_REPEATED_DRAW}") from None
    if not findings and not examination.is_sharp:
        nearer = ", a box nearer to the origin" if claim.box else ""
        raise RefquadError(
            f"no verdict: nothing was found, but rounding in {claim.dtype.__name__} could hide a "
            f'wrong weight of this rule; audit a lower s{nearer}, or nodes="leja"'
        )
    notes = examination.notes(passed=not findings)
    return Report(repr(rule), tuple(findings), tuple(notes), subject.runs, FALSE_ALARM_RATE)


def checked_claim(
    rule: AuditedRule, dtype: DTypeLike, bounds: Bounds | None, seeds: int | None
) -> tuple[Claim, int]:
    """The claim and the number of seeds, or a refusal if they are beyond the audit."""
    claim = claim_of(rule, dtype, bounds)
    limits.AUDIT_VALUES.check(claim.n)
    limits.AUDIT_NODES.check(claim.n0)
    count = _seed_count(claim) if seeds is None else as_count(seeds, "seeds", least=_LEAST_SEEDS)
    limits.AUDIT_NUMBERS.check(count * max(claim.sample_count * claim.d, 100))
    random_bits(claim)
    return claim, count


def _seed_count(claim: Claim) -> int:
    """The default number of seeds.

    It aims at 200,000 function values in all, but stays at 1,000 seeds or more while that is quick.
    """
    return max(min(200_000 // claim.n, 3_000), min(1_000_000 // claim.n, 1_000), _LEAST_SEEDS)


def _choose_seeds(count: int, neighbours: int) -> list[int]:
    """Consecutive seeds first, then seeds at many distances from each other.

    Streams that start from seed + 1000 * cell overlap only between seeds that far apart. So some
    seeds are round numbers apart, and the rest lie so close that most small distances occur.
    """
    rng, start = random.Random(0), 1_234_000_000
    seeds = dict.fromkeys(range(start - neighbours, start))
    for step in (1_000, 1_024, 10_000, 2**16, 100_000, 1_000_000):
        first = start + int(rng.random() * 2**18)
        seeds |= dict.fromkeys(first + step * k for k in range(min(count // 64, 32)))
    while len(seeds) < count:
        seeds[start + int(rng.random() * 2**18)] = None
    return list(seeds)


class _Examination:
    """One audit, from the first run to the verdict. It ends at the first stage with a finding."""

    def __init__(self, subject: Subject, seed_count: int) -> None:
        self._subject, self._claim = subject, subject.claim
        self._bits = random_bits(self._claim)
        self._reader = Reader(subject)
        self._prober = Prober(subject, self._reader)
        self._probed: list[tuple[Run, RunReading]] = []
        self._unreadable: list[Finding] = []
        self._warm_ups: list[LongRunError] = []
        self._weak_seeding = self._unmatched = self.repeats_draws = False
        self._neighbours = seed_count // 8
        self._draws = blank_draws(self._claim, _choose_seeds(seed_count, self._neighbours))

    @property
    def is_sharp(self) -> bool:
        return self._prober.sharpness <= _BLUNTEST

    def findings(self) -> list[Finding]:
        try:
            seeds = with_progress(self._draws.seeds.tolist(), "audit")
            for number, (_, run) in enumerate(zip(seeds, self._runs(), strict=True)):
                if findings := self._examine(number, run):
                    return findings
            self._prober.check_repeatable(*self._probed[0])
            # The bound may have been widened since the probes measured how sharp it is.
            if self._prober.solves_in_box and (findings := self._prober.probe(self._probed[0][1])):
                return findings
            warm_ups_fit = all(any(map(self._fits, w.trimmed_runs())) for w in self._warm_ups)
        except FindingError as error:
            return [error.finding]
        rate = FALSE_ALARM_RATE * _RANDOMNESS_SHARE
        findings, self._weak_seeding = check_law(self._draws, self._neighbours, rate)
        if findings and findings[0].check == "seed-independence" and not self._subject.seeded:
            return [replace(findings[0], cause=_SAME_DRAWS)]
        if not (findings or warm_ups_fit):
            raise RefquadError(
                "no verdict: a run has more points than later ones, and leaving out a block of "
                "them does not explain its result. Either that run is wrong, or its idle points "
                "are scattered; seed the candidate, or leave the warm-up out"
            )
        return findings

    def _fits(self, run: Run) -> bool:
        """Whether a guess at the points that count in a warm-up run explains its result."""
        try:
            return self._prober.is_right(run, self._reader.read(run))
        except FindingError as error:
            if error.finding.check == "run":
                raise
        except RefquadError:
            pass
        return False

    def _runs(self) -> Iterator[Run]:
        """A run for each seed.

        Without a seed they come in bursts: reading a run may call the candidate again, and would
        then hide what consecutive calls have in common.
        """
        seeds, size = self._draws.seeds.tolist(), 1 if self._subject.seeded else _BURST
        for start in range(0, len(seeds), size):
            burst = [self._subject.run(self._wave, seed) for seed in seeds[start : start + size]]
            if start == 0 and not self._subject.seeded:
                self.repeats_draws = any(self._are_alike(*pair) for pair in pairwise(burst))
            yield from burst

    def _are_alike(self, run: Run, other: Run) -> bool:
        shared = len(run.values.keys() & other.values.keys())
        return run.result == other.result and shared >= self._claim.sample_count + self._claim.n0

    def _examine(self, number: int, run: Run) -> list[Finding]:
        """Check the points and the value of a run, and keep its draw."""
        try:
            reading = self._reader.read(run)
            findings = self._check_value(run, reading)
        except LongRunError as error:
            if len(self._warm_ups) == _WARM_UPS:
                raise unordered() from None
            self._warm_ups.append(error)  # it is checked last, when all else is known
            return self._examine(number, self._subject.run(self._wave, run.seed))
        except CoincidenceError as error:
            self._unmatched |= isinstance(error, UnmatchedError)
            self._set_aside(error.finding)
            return []
        except FindingError as error:
            findings = [error.finding]
        if not findings:
            self._draws.samples[number], self._draws.real[number] = reading.draw(self._claim), True
            if reading.shift is not None and reading.nodes_known:
                self._draws.shifts[number] = reading.shift.ravel()
        elif findings[0].check in _MISREADINGS and self._reader.was_misread(run):
            self._set_aside(findings[0])
            return []
        return findings

    def _check_value(self, run: Run, reading: RunReading) -> list[Finding]:
        if len(self._probed) < _PROBED_SEEDS:
            self._prober.check_repeatable(run, reading)
            if self._claim.groups > 1 and not self._probed:
                self._prober.learn_groups(reading)
            if findings := self._prober.probe(reading):
                self._prober.check_repeatable(run, reading)  # hidden state may be the real cause
                return findings
            self._probed.append((run, reading))
        return self._prober.check_run(run, reading)

    def notes(self, *, passed: bool) -> list[str]:
        """Sentences on what the audit assumed, and on how small an error it could have seen."""
        notes = []
        if self._claim.groups > 1:
            groups = "interleaved" if self._prober.interleaved else "consecutive"
            notes.append(f"The groups are taken to be {groups} in the order of evaluation.")
        idle = self._reader.idle.most
        if len(idle) > (self._claim.cells if self._reader.lone_nodes else 0):
            listed = ", ".join(map(self._claim.point_text, idle[:4])) + ", .." * (len(idle) > 4)
            notes.append(
                f"Idle points were set aside, as f there has no effect on the result: up to "
                f"{len(idle)} in a run, such as {listed}."
            )
        if count := len(self._warm_ups):
            notes.append(f"Runs with more points than later ones, taken for a warm-up: {count}.")
        if box := self._claim.box:
            sides = (f"[{a:.15g}, {b:.15g}]" for a, b in zip(box.starts, box.ends, strict=True))
            notes.append(f"The box is {' x '.join(sides)}.")
        if not self._subject.seeded:
            notes.append(_UNSEEDED)
        if passed:
            return notes + self._limits()
        notes += [_REPEATED_DRAW] * self.repeats_draws
        return [*notes, "Later checks depend on this one: mend it and audit again."]

    def _limits(self) -> list[str]:
        """The notes on what a pass leaves open."""
        notes = []
        notes.append(
            f"Rounding in {self._claim.dtype.__name__} may hide a relative error of "
            f"{self._prober.sharpness:.0e} in a weight. Random numbers need {self._bits} bits."
        )
        if self._draws.visible_bits < _FEW_BITS:
            notes.append(
                f"Rounding leaves only the first {self._draws.visible_bits} bits of each random "
                "number to test. A smaller m, or a box nearer to the origin, shows more."
            )
        if self._prober.solves_in_box:
            notes.append(
                "Digits are lost as in a solve in the box's own coordinates, which was allowed "
                "for. Interpolating in the coordinates of a cell would keep them."
            )
        if self._unreadable:
            notes.append(
                f"Runs set aside, as a sample met a face or a point: {len(self._unreadable)}."
            )
        if self._weak_seeding and not self._subject.seeded:
            notes.append("Consecutive runs have related draws; start the generator only once.")
        elif self._weak_seeding:
            notes.append(
                "Neighbouring seeds give related draws, as when the seed is the state of a simple "
                "generator. Runs with seeds 1, 2, 3, .. are then not independent: hash the seed."
            )
        return notes

    def _wave(self, point: RecordedPoint) -> float:
        """An integrand that no cell's interpolant comes close to."""
        phase = 0.0
        for x in point:
            phase = 0.7 * phase + x
        angle = 2.9 * self._claim.m * phase + 0.3
        return 0.5 + math.cos(angle) if math.isfinite(angle) else 1.0  # padding may be anything

    def _set_aside(self, finding: Finding) -> None:
        """Skip an unreadable run, unless there are more of them than chance explains."""
        self._unreadable.append(finding)
        count, chance = len(self._unreadable), unreadable_chance(self._claim, self._bits)
        trials = len(self._draws.seeds) + (0 if self._subject.seeded else _WARM_UPS)
        surprise = excess_surprise(count, trials, chance)
        if surprise > -math.log(FALSE_ALARM_RATE * _UNREADABLE_SHARE):
            if self._unmatched:
                raise unordered()
            commonest = Counter(run.check for run in self._unreadable).most_common(1)[0][0]
            first = next(run for run in self._unreadable if run.check == commonest)
            tried = count + int(self._draws.real.sum())
            observed = f"{first.observed}; {count} of {tried} runs are amiss"
            raise FindingError(first.check, first.expected, observed, first.cause, first.seed)

"""What `coverage` returns: the verdict, as a table, as JSON and as a figure."""

import json
import math
import os
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import IO, Any, ClassVar, NamedTuple

from refquad.conformance.coverage.counting import Case, CoverageTally, binomial_tail
from refquad.errors import BadValueError, RefquadError, shown
from refquad.output import open_output
from refquad.types import FilePath


class Group(NamedTuple):
    """The cases of one family in one dimension. None stands for all."""

    family: str | None
    d: int | None

    def holds(self, other: "Group | Case") -> bool:
        return self.family in (None, other.family) and self.d in (None, other.d)

    def __str__(self) -> str:
        return f"{self.family or 'all families'}{f', d = {self.d}' if self.d else ''}"


@dataclass(frozen=True, repr=False)
class CoverageReport:
    """The verdict on one integrator. It is true if the integrator passed.

    An integrator that misses without a warning with probability at most `delta`, in each case
    independently, has `failures` with probability at most `false_alarm_rate`.
    """

    cases: tuple[Case, ...]
    delta: float
    false_alarm_rate: ClassVar[float] = 1e-3

    def tally(self, family: str | None = None, d: int | None = None) -> CoverageTally:
        """The counts for one family, one dimension, both or neither."""
        if (group := Group(family, d)) not in self._groups:
            raise BadValueError(f"the report has no cases of {group}")
        return CoverageTally.of(self._groups[group])

    @cached_property
    def failures(self) -> tuple[Group, ...]:
        """The narrowest groups (family, d) with more silent misses than chance explains."""
        failed = [
            group
            for group, cases in self._groups.items()
            if self._are_too_many(sum(c.missed and c.warning is None for c in cases), len(cases))
        ]
        return tuple(one for one in failed if sum(map(one.holds, failed)) == 1)

    @cached_property
    def undecided(self) -> tuple[str, ...]:
        """Why the cases are not enough for a pass."""
        if all(case.lost for case in self.cases):
            return (f"no case got an answer: {self.cases[0].lost}",)
        reasons = []
        for group, cases in self._groups.items():
            lost = [case.lost for case in cases if case.lost]
            if None not in group and 2 * len(lost) > len(cases):
                reasons.append(f"{group} lost {len(lost)} of {len(cases)} cases; first, {lost[0]}")
        total = self.tally()
        if not self._are_too_many(total.runs - total.lost, total.runs):
            reasons.append("no integrator could fail with so few answers; raise runs")
        said = [case.warning for case in self.cases if not case.lost]
        if None not in said and self._are_too_many(total.misses, total.runs):
            reasons.append(f"only a warning on every answer excuses the misses: {shown(said[0])}")
        return tuple(reasons)

    @property
    def passed(self) -> bool:
        return not self.failures and not self.undecided

    @property
    def worst(self) -> Case:
        """The worst silent miss, of a failed group if there is one; or the next worst thing."""

        def badness(case: Case) -> tuple[float, ...]:
            is_silent = case.missed and case.warning is None
            has_failed = is_silent and any(group.holds(case) for group in self.failures)
            return has_failed, is_silent, bool(case.lost), case.excess

        return max(self.cases, key=badness)

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        verdict = "PASSED" if self else "FAILED" if self.failures else "NO VERDICT"
        lost = f" ({count} lost)" if (count := self.tally().lost) else ""
        lines = [
            f"{verdict}: {len(self.cases)} cases{lost} at delta = {self.delta:g}, "
            f"false-alarm rate at most {self.false_alarm_rate:g}"
        ]
        for group in self.failures:
            tally = self.tally(*group)
            lines.append(f"too many misses: {group}: {tally.silent} of {tally.runs} were silent")
        lines += [f"no verdict: {reason}" for reason in self.undecided]
        distinct: dict[tuple[Case, ...], Group] = {}
        for group in (group for group in self._groups if None in group):
            distinct.setdefault(tuple(self._groups[group]), group)
        table = [_row(group, self.tally(*group)) for group in distinct.values()]
        rows = [list(table[0]), *(list(row.values()) for row in table)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for name, *cells in rows:
            lines.append("  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]))
        return "\n".join([*lines, "The worst case:", self.worst.reproducer])

    def to_json(self) -> str:
        """The report with all its cases, as a JSON document."""
        document = {
            "format": "refquad-coverage",
            "version": 1,
            "passed": self.passed,
            "delta": self.delta,
            "false_alarm_rate": self.false_alarm_rate,
            "failures": [group._asdict() for group in self.failures],
            "undecided": self.undecided,
            "reproducer": self.worst.reproducer,
            "tallies": [one._asdict() | _fields(self.tally(*one)) for one in self._groups],
            "cases": [_fields(case) | {"missed": case.missed} for case in self.cases],
        }
        return json.dumps(document, indent=2, allow_nan=False)

    def plot(self) -> Any:
        """A matplotlib figure of the stated against the true error, a panel for each family."""
        try:
            from refquad.conformance.coverage.figure import figure_of
        except ImportError:
            raise RefquadError('a figure needs matplotlib: pip install ".[plot]"') from None
        return figure_of(self.cases)

    def save(self, path: FilePath) -> None:
        """Write the report to a .json file, or its figure to a .png, .svg or .pdf file."""
        kind = Path(path).suffix.lower().lstrip(".")
        if kind not in ("json", "png", "svg", "pdf"):
            raise BadValueError(f"end {shown(os.fspath(path))} in .json, .png, .svg or .pdf")
        with open_output(path, binary=kind != "json") as stream:
            write_report(self, stream, kind)

    @cached_property
    def _groups(self) -> dict[Group, list[Case]]:
        """Each family in each dimension, then each family, each dimension, and everything."""
        groups: dict[Group, list[Case]] = {}
        for by_family, by_d in ((True, True), (True, False), (False, True), (False, False)):
            for case in self.cases:
                group = Group(case.family if by_family else None, case.d if by_d else None)
                groups.setdefault(group, []).append(case)
        return groups

    def _are_too_many(self, misses: int, runs: int) -> bool:
        """The exact binomial test. By Bonferroni's bound, the groups share the false alarms."""
        return binomial_tail(misses, runs, self.delta) * len(self._groups) <= self.false_alarm_rate


def write_report(report: CoverageReport, stream: IO[Any], kind: str) -> None:
    if kind == "json":
        print(report.to_json(), file=stream)
    else:
        report.plot().savefig(stream, format=kind)


def _row(group: Group, tally: CoverageTally) -> dict[str, str]:
    return {
        "": str(group),
        **{name: str(getattr(tally, name)) for name in ("runs", "lost", "misses")},
        "rate in %": " to ".join(f"{100 * end:.1f}" for end in tally.interval),
        "silent": str(tally.silent),
        "warnings": str(tally.warnings),
        "worst": f"{tally.worst:.2g}",
        "digits": f"{tally.digits:.1f}",
        "stated": f"{tally.stated_digits:.1f}",
        "values": f"{tally.values:.0f}",
    }


def _fields(record: Case | CoverageTally) -> dict[str, Any]:
    """JSON has no infinity and no NaN, so those are written as text."""
    return {
        name: str(value) if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in asdict(record).items()
    }

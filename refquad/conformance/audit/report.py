"""What an audit returns."""

import json
import textwrap
from dataclasses import asdict, dataclass

NOT_REPRODUCIBLE = (
    "the seed does not fix the run: the candidate ignores it, takes numbers from a global "
    "generator, or keeps state between calls. If it cannot be seeded, give seeded=False or "
    "--unseeded"
)


@dataclass(frozen=True)
class Finding:
    """One way in which the candidate departs from the rule."""

    check: str
    expected: str
    observed: str
    cause: str
    seed: int

    def __str__(self) -> str:
        rows = {"expected": self.expected, "observed": self.observed, "cause": self.cause}
        lines = [_paragraph(f"  {label + ':':10}", text) for label, text in rows.items()]
        return "\n".join([f"{self.check} (seed {self.seed})", *lines])


class FindingError(Exception):
    """Carries a finding after which nothing more can be learnt."""

    def __init__(self, check: str, expected: str, observed: str, cause: str, seed: int) -> None:
        super().__init__(observed)
        self.finding = Finding(check, expected, observed, cause, seed)


class CoincidenceError(FindingError):
    """A run that cannot be read, for a reason that chance also brings about now and then."""


@dataclass(frozen=True, repr=False)
class Report:
    """The verdict on one candidate. It is true if the candidate passed.

    `notes` says what was assumed and how sharp the checks were. A correct candidate fails with
    probability at most `false_alarm_rate`.
    """

    rule: str
    findings: tuple[Finding, ...]
    notes: tuple[str, ...]
    runs: int
    false_alarm_rate: float

    @property
    def passed(self) -> bool:
        return not self.findings

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        head = (
            f"{'PASSED' if self.passed else 'FAILED'}: {self.rule}, {self.runs} "
            f"run{'s' * (self.runs != 1)}, false-alarm rate at most {self.false_alarm_rate:g}"
        )
        notes = [_paragraph("note: ", note) for note in self.notes]
        return "\n".join([head, *map(str, self.findings), *notes])

    def to_json(self) -> str:
        """The report as a JSON document."""
        head = {"format": "refquad-audit", "version": 1, "passed": self.passed}
        return json.dumps(head | asdict(self), indent=2)


@dataclass(frozen=True)
class Summary:
    """The reports on one program for several rules."""

    reports: tuple[Report, ...]
    undecided: dict[str, str]  # for each rule that got no verdict, the reason

    @property
    def passed(self) -> bool:
        return all(self.reports) and not self.undecided

    def __bool__(self) -> bool:
        return self.passed

    @property
    def false_alarm_rate(self) -> float:
        return float(f"{sum(report.false_alarm_rate for report in self.reports):g}")

    def __str__(self) -> str:
        passes = sum(map(bool, self.reports))
        failures, total = len(self.reports) - passes, len(self.reports) + len(self.undecided)
        verdict = "PASSED" if self.passed else "FAILED" if failures else "NO VERDICT"
        counts = f"{passes} of {total} rules passed" + f", {failures} failed" * bool(failures)
        counts += f", {len(self.undecided)} got no verdict" * bool(self.undecided)
        parts = [*map(str, self.reports)]
        for rule, reason in self.undecided.items():
            why = reason.removeprefix("no verdict: ")
            parts.append(f"NO VERDICT: {rule}\n{_paragraph('note: ', why)}")
        parts.append(f"{verdict}: {counts}, false-alarm rate at most {self.false_alarm_rate:g}")
        return "\n\n".join(parts)

    def to_json(self) -> str:
        """A JSON document that holds the document of each report."""
        document = {
            "format": "refquad-audit-summary",
            "version": 1,
            "passed": self.passed,
            "false_alarm_rate": self.false_alarm_rate,
            "reports": [json.loads(report.to_json()) for report in self.reports],
            "undecided": [{"rule": rule, "reason": why} for rule, why in self.undecided.items()],
        }
        return json.dumps(document, indent=2)


def _paragraph(label: str, text: str) -> str:
    return textwrap.fill(
        text,
        100,
        initial_indent=label,
        subsequent_indent=" " * len(label),
        break_long_words=False,
        break_on_hyphens=False,
    )

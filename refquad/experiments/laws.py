"""The error laws of several rules on one integrand, and their report as text or JSON."""

import decimal
import json
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from refquad.confidence.law.error_law import ErrorLaw, as_error_sum, error_law
from refquad.errors import RefquadError, RefquadWarning
from refquad.experiments.simulation import Contender
from refquad.experiments.tables import aligned
from refquad.methods.median import Median
from refquad.methods.rule import Rule
from refquad.progress import with_progress
from refquad.theory.reals import Enclosure
from refquad.types import Formula, VariableNames

_PARAMETERS = ("s", "d", "m", "nodes", "shift", "samples", "k")
_DIGITS = 4


class Computed(NamedTuple):
    contender: Contender
    law: ErrorLaw


def laws_of(
    f: Formula, contenders: Sequence[Contender], variables: VariableNames | None = None
) -> list[Computed]:
    """If any rule is past a limit, none is worked on."""
    for contender in contenders:
        as_error_sum(contender.rule)
    return [
        Computed(contender, error_law(f, contender.rule, variables=variables))
        for contender in with_progress(contenders, "laws")
    ]


def laws_if_possible(f: Formula, contenders: Sequence[Contender]) -> list[ErrorLaw]:
    """For a figure that can do without them."""
    try:
        return [law for _, law in laws_of(f, contenders)]
    except RefquadError as refusal:
        warnings.warn(f"the figure shows no error law: {refusal}", RefquadWarning, stacklevel=2)
        return []


def interval_text(enclosure: Enclosure) -> str:
    """The ends, rounded outward.

    >>> interval_text(Enclosure(1.23456, 1.23456))
    '[1.234, 1.235]'
    """
    ends = ((enclosure.lower, decimal.ROUND_FLOOR), (enclosure.upper, decimal.ROUND_CEILING))
    low, high = (decimal.Context(_DIGITS, way).create_decimal_from_float(x) for x, way in ends)
    return f"[{low:g}, {high:g}]"


class _Answers(NamedTuple):
    contender: Contender
    quantiles: list[tuple[float, Enclosure]]
    tails: list[tuple[float, Enclosure]]


@dataclass(frozen=True)
class LawReport:
    """Quantiles and tails of each law."""

    integrand: str
    answers: list[_Answers]

    @classmethod
    def of(
        cls,
        integrand: str,
        laws: Sequence[Computed],
        deltas: Sequence[Fraction],
        thresholds: Sequence[Fraction],
    ) -> "LawReport":
        answers = [
            _Answers(
                contender,
                [(float(delta), law.quantile(delta)) for delta in deltas],
                [(float(eps), law.tail(eps)) for eps in thresholds],
            )
            for contender, law in with_progress(laws, "quantiles")
        ]
        return cls(integrand, answers)

    def text(self) -> str:
        """A column for each rule."""
        first = self.answers[0]
        labels = [
            *("", "function values"),
            *(f"error at delta = {delta:.15g}" for delta, _ in first.quantiles),
            *(f"P(|error| > {eps:.15g})" for eps, _ in first.tails),
        ]
        return "".join(aligned(list(zip(labels, *map(_column, self.answers), strict=True))))

    def json(self) -> str:
        laws = [
            {
                "rule": _description(contender.rule),
                "n": contender.rule.n,
                "quantiles": [{"delta": delta, **vars(found)} for delta, found in quantiles],
                "tails": [{"eps": eps, **vars(found)} for eps, found in tails],
            }
            for contender, quantiles, tails in self.answers
        ]
        document = {"format": "refquad-law", "version": 1, "f": self.integrand, "laws": laws}
        return json.dumps(document, indent=2, allow_nan=False) + "\n"


def _column(answers: _Answers) -> Iterator[str]:
    yield answers.contender.method
    yield str(answers.contender.rule.n)
    for _, enclosure in (*answers.quantiles, *answers.tails):
        yield interval_text(enclosure)


def _description(rule: Rule) -> dict[str, object]:
    if isinstance(rule, Median):
        return {"method": "Median", "k": rule.k, "rule": _description(rule.rule)}
    fields = {name: getattr(rule, name) for name in _PARAMETERS if hasattr(rule, name)}
    if not isinstance(nodes := fields.get("nodes", ""), str):
        fields["nodes"] = [list(map(str, node)) for node in nodes]
    return {"method": type(rule).__name__, **fields}

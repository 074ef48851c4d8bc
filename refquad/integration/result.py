"""What `integrate` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np

from refquad.methods.scv.rules import SCV
from refquad.types import FloatResult

if TYPE_CHECKING:  # before Python 3.13, only a checker's TypeVar takes a default
    import typing_extensions

    Value_co = typing_extensions.TypeVar("Value_co", covariant=True, default=FloatResult)
else:
    Value_co = TypeVar("Value_co", covariant=True)


@dataclass(frozen=True, eq=False, repr=False)
class Result(Generic[Value_co]):
    """An integral with its confidence interval.

    For a vector integrand the numbers are arrays, and each component has its own interval. For
    complex values the interval's ends are two corners of a square.
    """

    value: Value_co
    stderr: Value_co  # the standard error, estimated from the samples
    interval: tuple[Value_co, Value_co]  # holds the integral with probability 1 - delta
    certified: bool  # whether that is proved; otherwise it is estimated
    delta: float
    rule: SCV  # as run on the box, mapped to the unit cube
    note: str | None = None  # a reason to distrust an estimated interval

    @property
    def n(self) -> int:
        """The function values behind `value`."""
        return self.rule.n

    def __repr__(self) -> str:
        kind = "certified" if self.certified else "estimated"
        rule = self.rule
        rows = {
            "value": _text(self.value),
            "standard error": _text(self.stderr, ".2g"),
            "interval": f"[{_text(self.interval[0])}, {_text(self.interval[1])}]",
            "confidence": f"1 - {self.delta:g}, {kind}",
            "function values": f"{self.n} (s={rule.s}, m={rule.m}, samples={rule.samples})",
            "note": self.note,
        }
        return "\n".join(f"{label:<17}{text}" for label, text in rows.items() if text)


def _text(numbers: object, form: str = "") -> str:
    if isinstance(numbers, np.ndarray):
        return f"({', '.join(_text(number.item(), form) for number in numbers)})"
    return format(numbers, form)

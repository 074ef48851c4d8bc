"""What `integrate` returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeAlias, TypeVar

import numpy as np

from refquad.errors import BadValueError
from refquad.methods.scv.adapted import AdaptedSCV
from refquad.methods.scv.mesh_rule import MeshSCV
from refquad.methods.scv.rules import SCV, Stratified
from refquad.types import FilePath

StratifiedRule: TypeAlias = SCV | MeshSCV | Stratified

Value_co = TypeVar("Value_co", covariant=True)
Rule_co = TypeVar("Rule_co", bound=StratifiedRule | AdaptedSCV, covariant=True)


@dataclass(frozen=True, eq=False, repr=False)
class Result(Generic[Value_co, Rule_co]):
    """An integral with its confidence interval.

    For a vector integrand the numbers are arrays, and each component has its own interval. For
    complex values the interval's ends are two corners of a square.
    """

    value: Value_co
    stderr: Value_co  # the standard error, estimated from the samples
    interval: tuple[Value_co, Value_co]  # holds the integral with probability 1 - delta
    certified: bool  # whether that is rigorous; otherwise it is estimated
    delta: float
    rule: Rule_co  # the one given, or the one run on the box, mapped to the unit cube
    note: str | None = None  # a reason to distrust an estimated interval
    pilot: int = 0  # the function values that were spent on choosing, testing or adapting the rule
    assumption: str | None = None  # of the caller's, on which a certified interval rests
    _save: Callable[[FilePath], None] | None = None

    def save(self, path: FilePath) -> None:
        """Write the certificate of a result of `certify=True`, for `verify` to check."""
        if self._save is None:
            raise BadValueError("only a result of certify=True has a certificate to save")
        self._save(path)

    @property
    def n(self) -> int:
        """All function values that were spent: the rule's and the pilot's."""
        return self.rule.n + self.pilot

    def __repr__(self) -> str:
        kind = "certified" if self.certified else "estimated"
        kind += f", given {self.assumption}" if self.assumption else ""
        names = [name for name in ("s", "m", "samples") if hasattr(self.rule, name)]
        sizes = ", ".join(f"{name}={getattr(self.rule, name)}" for name in names)
        if isinstance(self.rule, AdaptedSCV):
            sizes = f"{len(self.rule.cells)} cells"
        if self.pilot or isinstance(self.rule, AdaptedSCV):
            sizes += f", pilot={self.pilot}"
        rows = {
            "value": _text(self.value),
            "standard error": _text(self.stderr, ".2g"),
            "interval": f"[{_text(self.interval[0])}, {_text(self.interval[1])}]",
            "confidence": f"1 - {self.delta:g}, {kind}",
            "function values": f"{self.n} ({sizes})",
            "note": self.note,
        }
        return "\n".join(f"{label:<17}{text}" for label, text in rows.items() if text)


def _text(numbers: object, form: str = "") -> str:
    if isinstance(numbers, np.ndarray):
        return f"({', '.join(_text(number.item(), form) for number in numbers)})"
    return format(numbers, form)

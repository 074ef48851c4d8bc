"""The rule that `integrate(..., adapt=True)` arrives at."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from refquad.errors import BadValueError
from refquad.integrands.base import Integrand
from refquad.integrands.substitution import Substitution
from refquad.methods.cells.boxes import BoxCells
from refquad.methods.draw import Draw
from refquad.methods.linear import LinearRule
from refquad.methods.scv.patchwork import Patchwork
from refquad.types import IntegrandLike, VariableNames
from refquad.weights.table import WeightTable


class AdaptedCell(NamedTuple):
    low: tuple[float, ...]
    high: tuple[float, ...]
    s: int
    samples: int


@dataclass(frozen=True, eq=False, repr=False)
class AdaptedSCV(LinearRule):
    """The rule (19) on boxes of unequal sizes, each with an order and samples of its own.

    It is linear and unbiased like `SCV`, and has the same methods. It integrates over the bounds
    that it was made for. A draw's samples have shape (samples, d): those of the first of `cells`,
    in that cell's own coordinates, and then those of the next.
    """

    _scheme: Patchwork
    _substitution: Substitution | None = None

    @property
    def d(self) -> int:
        return self._scheme.d

    @property
    def cells(self) -> tuple[AdaptedCell, ...]:
        """The partition. Where bounds are infinite or vary, it is in the new variables."""
        return tuple(self._cells())

    def _cells(self) -> Iterator[AdaptedCell]:
        for part in self._scheme.parts:
            assert isinstance(part.cells, BoxCells)
            assert part.point_set
            for low, high in zip(
                part.cells.low.T.tolist(), part.cells.high.T.tolist(), strict=True
            ):
                yield AdaptedCell(tuple(low), tuple(high), part.point_set.s, part.samples)

    def _integrand(
        self, f: IntegrandLike, variables: VariableNames | None, vectorized: bool | None
    ) -> Integrand:
        integrand = super()._integrand(f, variables, vectorized)
        return self._substitution.applied(integrand) if self._substitution else integrand

    def quadrature(self, draw: Draw) -> WeightTable:
        if self._substitution:
            raise BadValueError("a rule with a substitution has no table; use exact or precise")
        return super().quadrature(draw)

    def __repr__(self) -> str:
        count = sum(part.cells.count for part in self._scheme.parts)
        return f"AdaptedSCV(<{count} cells in d={self.d}>, n={self.n})"

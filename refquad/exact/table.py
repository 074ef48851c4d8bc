"""A quadrature rule as a table of exact nodes and weights."""

import html
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import sympy

from refquad.exact.rationals import exact_sum, to_fmpq, to_sympy
from refquad.types import Cell

_ROWS_SHOWN = 30
_COORDINATES_SHOWN = 12
_CHARACTERS_SHOWN = 200


@dataclass(frozen=True)
class Origin:
    """The arguments of `weight_table` that made a table."""

    s: int
    nodes: Literal["grid", "leja", "own"]
    cell: Cell
    shift: tuple[sympy.Rational, ...] | Literal["symbolic"] | None


@dataclass(frozen=True, repr=False)
class WeightTable:
    """The rule sum_i weights[i] f(nodes[i]). A node is a tuple of d SymPy numbers."""

    nodes: tuple[tuple[sympy.Expr, ...], ...]
    weights: tuple[sympy.Expr, ...]
    _origin: Origin | None = None

    @cached_property
    def amplification(self) -> sympy.Expr:
        """The sum of |weights|: the factor by which the rule can magnify errors in f's values."""
        # Equal weights of a large table are one object, and hashing SymPy numbers is slow.
        counts = Counter(map(id, self.weights))
        distinct = {id(weight): weight for weight in self.weights}
        if all(weight.is_Rational for weight in distinct.values()):
            return to_sympy(exact_sum([counts[k] * abs(to_fmpq(w)) for k, w in distinct.items()]))
        return sympy.Add(*(counts[key] * abs(weight) for key, weight in distinct.items()))

    def __len__(self) -> int:
        return len(self.weights)

    def __repr__(self) -> str:
        grid = self._abridged()
        widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
        lines = ["  ".join(map(str.rjust, row, widths)) for row in grid]
        return "\n".join([self._caption(), *lines])

    def _repr_html_(self) -> str:
        header, *body = ([html.escape(entry) for entry in row] for row in self._abridged())
        rows = [f"<tr><th>{'</th><th>'.join(header)}</th></tr>"]
        rows += [f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in body]
        return f"<table><caption>{self._caption()}</caption>{''.join(rows)}</table>"

    def _caption(self) -> str:
        hidden = f", {_ROWS_SHOWN} shown" if len(self) > _ROWS_SHOWN else ""
        return f"Weight table of {len(self):,} node{'s' * (len(self) != 1)}{hidden}"

    def _abridged(self) -> list[list[str]]:
        """The header, then the first and last rows, as text."""
        d = len(self.nodes[0])

        def line(coordinates: list[str], weight: str) -> list[str]:
            return [*coordinates[:_COORDINATES_SHOWN], *["..."] * (d > _COORDINATES_SHOWN), weight]

        def lines(part: slice) -> list[list[str]]:
            rows = zip(self.nodes[part], self.weights[part], strict=True)
            return [line(list(map(_short, node)), _short(weight)) for node, weight in rows]

        header = line([f"x{axis}" for axis in range(1, d + 1)], "weight")
        if len(self) <= _ROWS_SHOWN:
            return [header, *lines(slice(None))]
        half = _ROWS_SHOWN // 2
        return [header, *lines(slice(half)), ["..."] * len(header), *lines(slice(-half, None))]


def _short(number: sympy.Expr) -> str:
    if number.is_Rational and number.p.bit_length() + number.q.bit_length() > 3 * _CHARACTERS_SHOWN:
        return f"~{number.evalf(17)}"
    text = str(number)
    return text if len(text) <= _CHARACTERS_SHOWN else f"{text[:_CHARACTERS_SHOWN]}..."

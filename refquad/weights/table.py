"""A quadrature rule as a table of exact nodes and weights."""

import html
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Literal, TypeAlias

import numpy as np
import sympy
from numpy.typing import NDArray

from refquad.errors import BadValueError
from refquad.exact.rationals import exact_sum, nearest_double, to_fmpq
from refquad.types import Space
from refquad.weights.box import BoxedCell
from refquad.weights.surface import to_sympy

# The nodes and the weights of a table.
TableColumns: TypeAlias = tuple[tuple[tuple[sympy.Expr, ...], ...], tuple[sympy.Expr, ...]]

DOUBLE_DIGITS = 17  # enough to tell any two doubles apart
_ROWS_SHOWN = 30
_COORDINATES_SHOWN = 12
_CHARACTERS_SHOWN = 200


@dataclass(frozen=True)
class Origin:
    """What a table is a table of."""

    s: int
    nodes: str  # "grid", "leja", "gauss", "own" or "refined"
    domain: BoxedCell
    space: Space
    shift: tuple[sympy.Rational, ...] | Literal["symbolic"] | None = None
    normalized: bool = False  # the weights sum to 1
    barycentric: bool = False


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

    def to_numpy(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The nearest doubles: the nodes of shape (n, d), and the weights of shape (n,).

        >>> import refquad as rq
        >>> nodes, weights = rq.weight_table(3, 1, bounds=(-1, 1)).to_numpy()
        >>> nodes.shape, float(weights @ nodes[:, 0] ** 2)
        ((3, 1), 0.6666666666666666)
        """
        table, _ = self._in_rationals(None)
        coordinates = list(chain.from_iterable(table.nodes))
        return _doubles(coordinates).reshape(len(self), -1), _doubles(table.weights)

    def _in_rationals(self, digits: int | None) -> tuple["WeightTable", int | None]:
        """A table to round to `digits` in place of this one, and the digits by default."""
        return self, digits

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


def _doubles(entries: Sequence[sympy.Expr]) -> NDArray[np.float64]:
    distinct = dict(zip(map(id, entries), entries, strict=True))
    doubles = {key: _double(entry) for key, entry in distinct.items()}
    return np.fromiter(map(doubles.__getitem__, map(id, entries)), np.float64, len(entries))


def _double(entry: sympy.Expr) -> float:
    if not entry.is_Rational:
        raise BadValueError(
            f"the table has the entry {_short(entry)}, which is not a rational number; "
            "give the shift a value, and the draw rational coordinates"
        )
    try:
        double = nearest_double(entry)
    except OverflowError:
        double = math.inf
    if math.isinf(double) or (entry.p and not double):
        raise BadValueError(
            f"the table has the entry {entry.evalf(3)}, which is out of range for a double; "
            "use its exact nodes and weights"
        )
    return double


def _short(number: sympy.Expr) -> str:
    if number.is_Rational and number.p.bit_length() + number.q.bit_length() > 3 * _CHARACTERS_SHOWN:
        return f"~{number.evalf(17)}"
    text = str(number)
    return text if len(text) <= _CHARACTERS_SHOWN else f"{text[:_CHARACTERS_SHOWN]}..."

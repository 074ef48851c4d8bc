"""A tree's values at many points, and the precision that they need."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from flint import acb, fmpq

from refquad.exact.rationals import Array, stacked
from refquad.formulas.tree import Node
from refquad.rigorous.balls import is_accurate, working_precision
from refquad.rigorous.boxes import Box
from refquad.rigorous.constants.enclosures import PRECISIONS
from refquad.rigorous.interpreter import interpret
from refquad.rigorous.values import Value, apply, integer_power


def values_at(
    tree: Node, points: Array, foreign: Callable[[Node], Callable[..., Any]] | None = None
) -> Array:
    """The values at points of shape (d, n). A ball that is not finite means: unknown."""
    values = interpret(tree, Pointwise(), foreign)(list(points))
    return values if isinstance(values, np.ndarray) else np.full(points.shape[1], values, object)


def probe_points(box: Box) -> Array:
    """A few rational points across the box, in no special position."""
    shares = [fmpq(k, 1009) for k in (103, 389, 613, 941)]
    return stacked(
        [
            [low + (high - low) * (share + fmpq(axis**2 % 59, 1013)) for share in shares]
            for axis, (low, high) in enumerate(box)
        ]
    )


def precision_for(tree: Node, points: Array, least: int) -> int:
    """Enough bits for the tree's values at these rational points, as far as more bits help.

    Cancellation may cost any number: floor(floor(2x) + erf(30)) needs 1,300. The choice bears only
    on how narrow an enclosure is.
    """
    bits, unsettled = least, points
    for trial in (least, *(least + more for more in PRECISIONS[1:])):
        with working_precision(trial):
            values = values_at(tree, unsettled)
        is_open = [not (isinstance(x, fmpq) or is_accurate(x, least // 2)) for x in values]
        bits, unsettled = bits if all(is_open) else trial, unsettled[:, is_open]
        if not any(is_open):
            break
    return bits


class Pointwise:
    """Operands are single values, or arrays of them."""

    def constant(self, value: Value) -> Value:
        return value

    def integer_power(self, base: Any, exponent: int) -> Any:
        return np.frompyfunc(integer_power, 2, 1)(base, exponent)

    def quotient(self, function: Any, t: Any) -> Any:
        return entrywise(lambda value: function.at(acb(value)), t)

    def call(self, name: str, *arguments: Any) -> Any:
        function = partial(self.apply, "power" if name == "whole_power" else name)
        return entrywise(function, *arguments)

    def apply(self, name: str, *arguments: Value) -> Value:
        return apply(name, *arguments)


def entrywise(function: Callable[..., Value], *arguments: Any) -> Any:
    """A function of single values, on any mixture of those and arrays of them."""
    arrays = [x for x in arguments if isinstance(x, np.ndarray)]
    if not arrays:
        return function(*arguments)
    shape = np.broadcast_shapes(*{array.shape for array in arrays})
    columns = [np.broadcast_to(np.asarray(x, object), shape).flat for x in arguments]
    return np.fromiter(map(function, *columns), object).reshape(shape)

"""A tree's values at many points."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from flint import acb

from refquad.exact.rationals import Array
from refquad.formulas.tree import Node
from refquad.rigorous.interpreter import interpret
from refquad.rigorous.values import Value, apply, integer_power


def values_at(
    tree: Node, points: Array, foreign: Callable[[Node], Callable[..., Any]] | None = None
) -> Array:
    """The values at points of shape (d, n). A ball that is not finite means: unknown."""
    values = interpret(tree, Pointwise(), foreign)(list(points))
    return values if isinstance(values, np.ndarray) else np.full(points.shape[1], values, object)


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

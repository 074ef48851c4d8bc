"""One walk over a tree that serves every rigorous arithmetic."""

import operator
from collections.abc import Callable, Sequence
from functools import lru_cache, partial, reduce
from typing import Any, Protocol, TypeAlias

from flint import ctx

from refquad.formulas.tree import Node, is_whole, nodes
from refquad.rigorous.constants.enclosures import enclose
from refquad.rigorous.primitives import check_enclosable, in_primitives
from refquad.rigorous.values import Value

Evaluator: TypeAlias = Callable[[Sequence[Any]], Any]


class Algebra(Protocol):
    """Its values have + and *, and it supplies the other primitives."""

    def constant(self, value: Value) -> Any: ...

    def integer_power(self, base: Any, exponent: int) -> Any: ...

    def quotient(self, function: Any, t: Any) -> Any:
        """A `removable.quotient.Quotient` of t."""

    def call(self, name: str, *arguments: Any) -> Any:
        """A primitive by its name. max gets two arguments at a time.

        A power whose exponent is a varying integer, as in (-1)^floor(x), is called whole_power.
        """


def interpret(
    tree: Node, algebra: Algebra, foreign: Callable[[Node], Callable[..., Any]] | None = None
) -> Evaluator:
    """The tree as a function of the list of coordinates.

    Every algebra meets the operations in the same order. Only a caller that claims no rigour
    gives `foreign`, which supplies the functions that Arb lacks.
    """
    if foreign is None:
        check_enclosable(tree)
    order = _in_order(tree)
    slots = {node: slot for slot, node in enumerate(order)}
    inputs = [(slots[node], node.value) for node in order if node.op == "coordinate"]
    steps = [
        (
            slots[node],
            foreign(node) if foreign and node.op == "foreign" else _step(node, algebra),
            [slots[argument] for argument in node.args],
        )
        for node in order
        if node.op != "coordinate" and not node.is_constant
    ]

    @lru_cache(maxsize=4)
    def constants(bits: int) -> list[Any]:
        return [algebra.constant(enclose(x, bits)) if x.is_constant else None for x in order]

    def evaluate(point: Sequence[Any]) -> Any:
        values = constants(ctx.prec).copy()
        for slot, axis in inputs:
            values[slot] = point[axis]
        for slot, function, operands in steps:
            values[slot] = function(*[values[operand] for operand in operands])
        return values[-1]

    return evaluate


@lru_cache(maxsize=256)
def _in_order(tree: Node) -> list[Node]:
    return list(nodes(in_primitives(tree), lambda node: node.is_constant))


def _step(node: Node, algebra: Algebra) -> Callable[..., Any]:
    if node.op in ("add", "mul", "max"):
        combine = partial(algebra.call, "max") if node.op == "max" else getattr(operator, node.op)
        return combine if len(node.args) == 2 else lambda *values: reduce(combine, values)
    if node.op == "power" and node.args[1].is_integer:
        exponent = int(node.args[1].value.p)
        return lambda base, _: algebra.integer_power(base, exponent)
    if node.op == "quotient":
        return partial(algebra.quotient, node.value)
    is_whole_power = node.op == "power" and is_whole(node.args[1])
    return partial(algebra.call, "whole_power" if is_whole_power else node.op)

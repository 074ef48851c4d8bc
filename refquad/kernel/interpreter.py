"""One walk over a tree that serves every rigorous arithmetic."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, TypeAlias

from flint import ctx

from refquad.formulas.tree import Node, nodes

Operation: TypeAlias = Callable[..., Any]
Evaluator: TypeAlias = Callable[[Sequence[Any]], Any]


@lru_cache(maxsize=1024)
def in_order(tree: Node) -> list[Node]:
    """The nodes, each after its arguments. A constant is one node, however it is written."""
    return list(nodes(tree, lambda node: node.is_constant))


def evaluator(
    tree: Node, operation: Callable[[Node], Operation], constant: Callable[[Node], Any]
) -> Evaluator:
    """The tree as a function of the list of coordinates, in the arithmetic of these two."""
    order = in_order(tree)
    slots = {node: slot for slot, node in enumerate(order)}
    inputs = [(slots[node], node.value) for node in order if node.op == "coordinate"]
    steps = [
        (slots[node], operation(node), [slots[argument] for argument in node.args])
        for node in order
        if node.op != "coordinate" and not node.is_constant
    ]
    constants: dict[int, list[Any]] = {}  # by precision

    def evaluate(point: Sequence[Any]) -> Any:
        if (bits := ctx.prec) not in constants:
            constants[bits] = [constant(node) if node.is_constant else None for node in order]
        values = constants[bits].copy()
        for slot, axis in inputs:
            values[slot] = point[axis]
        for slot, function, operands in steps:
            values[slot] = function(*[values[operand] for operand in operands])
        return values[-1]

    return evaluate

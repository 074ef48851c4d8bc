"""The kernel's walk over a tree, for algebras that are given as classes."""

import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any, Protocol

from refquad.formulas.primitives import check_enclosable, in_primitives
from refquad.formulas.tree import Node, is_whole
from refquad.kernel.interpreter import Evaluator, Operation, evaluator
from refquad.rigorous.constants.enclosures import enclose
from refquad.rigorous.values import Value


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

    def operation(node: Node) -> Operation:
        return foreign(node) if foreign and node.op == "foreign" else _step(node, algebra)

    return evaluator(in_primitives(tree), operation, lambda node: algebra.constant(enclose(node)))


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

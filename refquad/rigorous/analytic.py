"""A tree on complex boxes, where a known value also shows that it is analytic there."""

from collections.abc import Iterator, Sequence
from typing import Any

from flint import acb, fmpq

from refquad.formulas.tree import Node
from refquad.kernel.functions import is_off_cut
from refquad.rigorous.interpreter import interpret
from refquad.rigorous.pointwise import Pointwise
from refquad.rigorous.ranges import Branches
from refquad.rigorous.values import Value, unknown

_SWITCHES = ("abs", "floor", "max", "sign", "piecewise", "either", "whole_power")
_NOT_ANALYTIC = (*_SWITCHES, "re", "im")


class Continuation:
    """One tree, ready to be evaluated on complex balls or arrays of them."""

    def __init__(self, tree: Node) -> None:
        self._algebra = _Analytic()
        self._evaluate = interpret(tree, self._algebra)

    def __call__(self, point: Sequence[Any], branches: Branches | None = None) -> Any:
        """Given the branches that f takes on a real box, this continues f from that box."""
        self._algebra.branches = None if branches is None else iter(branches)
        return self._evaluate(point)


class _Analytic(Pointwise):
    """Complex balls, unknown wherever the function may fail to be analytic."""

    branches: Iterator[Any] | None = None

    def call(self, name: str, *arguments: Any) -> Any:
        branch = next(self.branches) if self.branches and name in _SWITCHES else None
        if branch is None:
            return super().call(name, *arguments)
        if name == "abs":  # branch 0 is the modulus of a complex number
            return arguments[0] * branch if branch else unknown()
        if name == "whole_power":
            return self.integer_power(arguments[0], branch)
        return acb(branch) if name in ("floor", "sign") else arguments[branch]

    def apply(self, name: str, *arguments: Value) -> Value:
        if name in _NOT_ANALYTIC:
            return unknown()
        # A constant base has one logarithm, even if it lies on the cut.
        is_fixed = name == "power" and isinstance(arguments[0], fmpq) and arguments[0] != 0
        if not (is_fixed or is_off_cut(name, *map(acb, arguments))):
            return unknown()
        return super().apply(name, *arguments)

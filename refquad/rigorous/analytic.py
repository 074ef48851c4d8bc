"""A tree on complex boxes, where a known value also shows that it is analytic there."""

from collections.abc import Callable, Iterator, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

from flint import acb, arb, fmpq

from refquad.exact.rationals import Array, stacked
from refquad.formulas.tree import Node
from refquad.kernel.functions import is_off_cut
from refquad.rigorous.interpreter import interpret
from refquad.rigorous.pointwise import Pointwise
from refquad.rigorous.ranges import Branches
from refquad.rigorous.values import Value, is_known, unknown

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


class Effort(NamedTuple):
    """How many boxes a bound may take: to be found at all, and then to be lowered."""

    finding: int = 256
    lowering: int = 0


def modulus_bound(f: Callable[[Array], Array], box: list[acb], effort: Effort) -> arb | None:
    """An upper bound on |f| over a complex box, if f can be shown analytic there."""
    boxes, spent = [box], 0
    leaves: list[tuple[arb, list[acb]]] = []
    while boxes:
        spent += len(boxes)
        if spent > effort.finding:
            return None
        found = list(zip(f(stacked(boxes).T), boxes, strict=True))
        leaves += [(value.abs_upper(), box) for value, box in found if is_known(value)]
        boxes = [half for value, box in found if not is_known(value) for half in _halves(box)]
    for _ in range(effort.lowering // 2):
        leaves.sort(key=itemgetter(0))
        bound, worst = leaves.pop()
        halves = _halves(worst)
        for value, half in zip(f(stacked(halves).T), halves, strict=True):
            leaves.append((min(value.abs_upper(), bound) if is_known(value) else bound, half))
    return max(bound for bound, _ in leaves)


def _halves(box: list[acb]) -> list[list[acb]]:
    sides = [part for z in box for part in (z.real, z.imag)]
    widest = max(range(len(sides)), key=lambda i: sides[i].rad())
    middle, radius = sides[widest].mid(), sides[widest].rad() / 2
    halves = []
    for sign in (-1, 1):
        sides[widest] = middle + radius * arb(sign, 1)
        halves.append(list(map(acb, sides[::2], sides[1::2])))
    return halves

"""What the kernel's steps cost, counted in multiplications of short real balls.

A count, unlike a clock, gives the same plan on every machine. The weights are rounded timings.
They decide when work stops and how it is shared out, and nothing about what is true.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple

from flint import acb

from refquad import limits
from refquad.formulas.tree import BESSEL, Node, fold
from refquad.kernel.gauss import separated
from refquad.kernel.interpreter import in_order
from refquad.kernel.proof import Schedule, as_factors, enclosure, product
from refquad.kernel.regions import Piece
from refquad.kernel.steps import Cut, Decide, DrawOut, Gauss, Range, Step
from refquad.kernel.switches import switches_in
from refquad.progress import with_progress

Mapper = Callable[[Callable[[Any], Any], list[Any]], Iterable[Any]]

_WEIGHTS = {
    **{"coordinate": 0, "power": 2, "ratio": 120, "gamma": 15, "loggamma": 25},
    **dict.fromkeys(("erf", "erfc", "erfi", "Ei", "E1"), 40),
    **dict.fromkeys(BESSEL, 200),
}
_FUNCTION = 5  # the weight of any other function
_ON_A_BOX = 4  # a wide complex ball, against a narrow real one
_CALL = 60  # the bookkeeping of one evaluation on a box
_REWRITING = 150  # one node, in a substitution
_TASK = 1_000_000  # what is worth sending to a worker


class FactorPlan(NamedTuple):
    """For one factor of an integral."""

    bits: int
    steps: list[Step]


def proved(pieces: Sequence[Piece], plans: Sequence[FactorPlan], mapper: Mapper = map) -> acb:
    """The kernel's enclosure. A plan that is too much work is refused before its sums are taken."""
    highest = max(plan.bits for plan in plans)
    limits.PROOF_BITS.check(highest)
    spent = 0.0

    def tasks(bits: int, step: Step, piece: Piece) -> float:
        nonlocal spent
        limits.PROOF_NODES.check(len(in_order(piece.tree)))
        cost = cost_of(step, piece) * dearness(bits)
        spent += cost
        limits.PROOF_WORK.check(int(spent))
        return cost / _TASK

    def run(function: Callable[[Any], Any], shares: list[Any]) -> Iterable[Any]:
        if len(shares) == 1:
            return map(function, shares)
        return with_progress(mapper(function, shares), "proving", len(shares))

    factors = zip(as_factors(pieces, len(plans)), plans, strict=True)
    balls = [
        enclosure(x, steps, bits, Schedule(partial(tasks, bits), run))
        for x, (bits, steps) in factors
    ]
    return product(balls, highest)


def dearness(bits: int) -> float:
    """The factor by which long balls count for more. Their time grows like its square, so that
    whoever asks for many digits gets more time."""
    return math.sqrt(1 + (bits / 500) ** 1.5)


def cost_of(step: Step, piece: Piece) -> int:
    f = piece.tree
    if isinstance(step, Gauss):
        counts = dict(zip(sorted(f.axes), step.counts, strict=False))
        nodes = sum(n * (2 + n // 50) for n in step.counts)
        return (
            _CALL
            + nodes
            + rule_cost(f, counts)
            + sum(2 * k + 1 for k in step.halvings) * box_cost(f)
        )
    if isinstance(step, Range):
        return box_cost(f) * (10 if step.ends else 1)
    if isinstance(step, Decide):
        return _CALL + step.budget * sum(map(box_cost, switches_in(f)))
    if isinstance(step, Cut):
        return _CALL + max(int(end.height_bits()) for side in piece.box for end in side) // 16
    size = len(in_order(f)) + sum(map(_written_out, (f, *piece.place)))
    passes = 1 + step.order * len(step.axes) // 12 if isinstance(step, DrawOut) else 1
    return _REWRITING * size * passes


@lru_cache(maxsize=1024)
def _written_out(f: Node) -> int:
    """Its nodes, counted each time that they occur, as a comparison of trees meets them."""
    return fold(f, lambda _, sizes: 1 + sum(sizes))


def box_cost(f: Node) -> int:
    """Of one evaluation on a box."""
    return _CALL + _ON_A_BOX * sum(_weights(f).values())


def rule_cost(f: Node, counts: Mapping[int, int]) -> int:
    """Of a tensor rule, in which each node is worked out in the loops that it depends on."""
    if len(parts := separated(f)) > 1:
        return sum(rule_cost(part, counts) for part in parts)
    return sum(weight * math.prod(counts.get(i, 1) for i in axes) for axes, weight in _loops(f))


@lru_cache(maxsize=1024)
def _loops(f: Node) -> list[tuple[list[int], int]]:
    *outer, last = sorted(f.axes) or [0]
    return [
        (
            [i for i in outer if i <= max(axes - {last}, default=-1)] + [last] * (last in axes),
            weight,
        )
        for axes, weight in _weights(f).items()
    ]


@lru_cache(maxsize=1024)
def _weights(f: Node) -> dict[frozenset[int], int]:
    """By the axes that the nodes depend on. The root also has a rule's weight to take."""
    found = {f.axes: 2}
    for node in in_order(f):
        weight = 1 if node.op in ("add", "mul") else _WEIGHTS.get(node.op, _FUNCTION)
        found[node.axes] = found.get(node.axes, 0) + weight * bool(node.axes)
        if node.op in ("add", "mul"):
            found[node.axes] += len(node.args) // 2 - 1
    return {axes: weight * (2 if "I" in f.ops else 1) for axes, weight in found.items()}

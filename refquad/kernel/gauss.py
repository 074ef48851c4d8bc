"""The mean of an analytic function over a box, by a tensor Gauss-Legendre rule.

Let f be analytic, with |f| <= M, in the ellipse with foci -1 and 1 whose half-axes add up to rho.
Its k-th Chebyshev coefficient is then at most 2 M rho^-k. The rule with n points is exact on T_k
for k < 2n and for odd k. On any other, it gives a mean of at most 1 in size, and the true mean is
1/(1 - k^2). So its mean errs by at most

    2 M (1 + 1/(4 n^2 - 1)) rho^(-2n) / (1 - rho^-2).

This is Theorem 4.5 of Trefethen, "Is Gauss quadrature better than Clenshaw-Curtis?", SIAM Review
50 (2008), with a constant for each n. On a box, replace the mean by the rule one axis at a time.
The weights are positive and sum to 1, so each axis adds this error, where M bounds |f| while that
variable runs over its ellipse and the others over their sides.
"""

import heapq
import itertools
import math
import operator
from collections.abc import Mapping, Sequence
from functools import lru_cache, reduce
from typing import Any, NamedTuple, TypeAlias

from flint import acb, arb, ctx, fmpq

from refquad.formulas.arithmetic import mul
from refquad.formulas.tree import Node, fold
from refquad.kernel.balls import Box, balls_on, halves
from refquad.kernel.functions import ball_about, continuation, principal
from refquad.kernel.interpreter import Operation, in_order


class AxisRule(NamedTuple):
    """Along one axis. The weights sum to 1."""

    points: Sequence[arb]
    weights: Sequence[arb]


def modulus_bound(f: Node, box: Box, axis: int, rho: fmpq, halvings: int) -> arb:
    """M, which is infinite unless f is shown to be analytic on rectangles that cover the ellipse.

    The rectangle with the largest bound is halved so many times, along each axis in turn.
    """
    low, high = box[axis]
    middle, half = (low + high) / 2, (high - low) / 2
    reach, height = half * (rho + 1 / rho) / 2, arb(0, half * (rho - 1 / rho) / 2)
    axes = [axis, *sorted(f.axes - {axis})]

    def entry(part: Box, depth: int) -> tuple[arb, int, Box]:
        point = balls_on(part)
        point[axis] = acb(point[axis].real, height)
        value = continuation(f)(point)
        return -value.abs_upper() if value.is_finite() else arb.neg_inf(), depth, part

    # The bounds are balls of radius 0, which compare exactly: the top of the heap is the largest.
    heap = [entry((*box[:axis], (middle - reach, middle + reach), *box[axis + 1 :]), 0)]
    for _ in range(halvings):
        _, depth, worst = heapq.heappop(heap)
        for part in halves(worst, axes[depth % len(axes)]):
            heapq.heappush(heap, entry(part, depth + 1))
    return -heap[0][0]


def error_bound(modulus: arb, rho: fmpq, n: int) -> arb:
    return 2 * modulus * (1 + fmpq(1, 4 * n**2 - 1)) / arb(rho) ** (2 * n) / (1 - 1 / rho**2)


def rule_on(side: tuple[fmpq, fmpq], n: int) -> AxisRule:
    middle, half = arb((side[0] + side[1]) / 2), arb((side[1] - side[0]) / 2)
    points, weights = _legendre(n, ctx.prec)
    return AxisRule([middle + half * x for x in points], weights)


@lru_cache(maxsize=512)
def _legendre(n: int, _bits: int) -> AxisRule:
    upper = [arb.legendre_p_root(n, k, weight=True) for k in range((n + 1) // 2)]
    pairs = upper + [(-x, weight) for x, weight in upper[: n // 2]]
    return AxisRule([x for x, _ in pairs], [weight / 2 for _, weight in pairs])


def rule_mean(f: Node, rules: Mapping[int, AxisRule]) -> arb | acb:
    """The tensor rule, applied to a tree without switches."""
    if not f.axes:
        return _as_real_as_it_is(f)
    if len(parts := separated(f)) > 1:
        means = [rule_mean(part, rules) for part in parts]
        return sum(means) if f.op == "add" else math.prod(means)
    *outer, last = sorted(f.axes)
    steps, values, slots = _schedule(f, ctx.prec)
    values = values.copy()

    def mean_from(level: int) -> Any:
        for slot, function, operands, is_row in steps[level]:
            if any(is_row):
                rows = (
                    values[x] if row else itertools.repeat(values[x])
                    for x, row in zip(operands, is_row, strict=True)
                )
                values[slot] = list(map(function, *rows))
            else:
                values[slot] = function(*[values[x] for x in operands])
        if level == len(outer):
            return sum(map(operator.mul, rules[last].weights, values[-1]))
        total = arb(0)
        for x, weight in zip(*rules[outer[level]], strict=True):
            values[slots[outer[level]]] = x
            total += weight * mean_from(level + 1)
        return total

    values[slots[last]] = rules[last].points
    return mean_from(0)


@lru_cache(maxsize=1024)
def separated(f: Node) -> list[Node]:
    """Terms in different axes, or factors that share none. The rule takes these one by one."""
    if len(f.axes) < 2 or f.op not in ("add", "mul", "exp"):
        return [f]
    groups: dict[Any, list[Node]] = {}
    if f.op == "add":
        for term in f.args:
            groups.setdefault(term if _is_product(term) else term.axes, []).append(term)
    else:
        for factor in (x for y in (f.args if f.op == "mul" else [f]) for x in exponentials(y)):
            linked = [axes for axes in groups if axes & factor.axes or axes == factor.axes]
            members = [x for axes in linked for x in groups.pop(axes)]
            groups[factor.axes.union(*linked)] = [*members, factor]
    op = "add" if f.op == "add" else "mul"
    parts = [Node(op, tuple(group)) if group[1:] else group[0] for group in groups.values()]
    return parts if parts[1:] else [f]


def _is_product(term: Node) -> bool:
    return sum(bool(part.axes) for part in separated(term)) > 1


def exponentials(node: Node) -> list[Node]:
    """Factors with the node for their product: exp(x + y) has exp(x) and exp(y)."""
    if node.op != "exp" or len(node.axes) < 2:
        return [node]
    terms = _distributed(node.args[0])
    return (
        [Node("exp", (term,)) for term in terms] if all(len(x.axes) < 2 for x in terms) else [node]
    )


def _distributed(tree: Node) -> list[Node]:
    if tree.op == "add":
        return [x for term in tree.args for x in _distributed(term)]
    varying = [x for x in tree.args if x.axes]
    if tree.op != "mul" or len(varying) != 1 or len(tree.axes) < 2:
        return [tree]
    return [mul(*(x for x in tree.args if not x.axes), term) for term in _distributed(varying[0])]


_Step: TypeAlias = tuple[int, Operation, list[int], list[bool]]


@lru_cache(maxsize=1024)
def _schedule(f: Node, _bits: int) -> tuple[list[list[_Step]], list[Any], dict[int, int]]:
    """The steps by the innermost loop that they depend on, the constants, and the axes' slots.

    The last axis has no loop: what depends on it is a row of values.
    """
    *outer, last = sorted(f.axes)

    def level(node: Node) -> int:
        return max((outer.index(axis) + 1 for axis in node.axes - {last}), default=0)

    def in_pairs(node: Node, arguments: list[Node]) -> Node:
        if node.op not in ("add", "mul"):
            return Node(node.op, tuple(arguments), node.value)
        arguments.sort(key=lambda x: (last in x.axes, level(x)))
        return reduce(lambda a, b: Node(node.op, (a, b)), arguments)

    order = in_order(fold(f, in_pairs))
    slots = {node: slot for slot, node in enumerate(order)}
    steps: list[list[_Step]] = [[] for _ in f.axes]
    for node in order:
        if node.axes and node.args:
            operands, is_row = [slots[x] for x in node.args], [last in x.axes for x in node.args]
            steps[level(node)].append((slots[node], principal(node), operands, is_row))
    constants = [None if node.axes else _as_real_as_it_is(node) for node in order]
    return steps, constants, {x.value: slots[x] for x in order if x.op == "coordinate"}


def _as_real_as_it_is(constant: Node) -> arb | acb:
    ball = ball_about(constant)
    return ball.real if ball.imag.is_zero() else ball

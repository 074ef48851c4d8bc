"""The branch that each abs, sign, floor and max takes on a box, but for a set of measure 0."""

import itertools
import math
from collections import deque
from functools import lru_cache, partial, reduce
from typing import TypeAlias

from flint import acb, ctx, fmpq

from refquad.formulas.arithmetic import add, call, mul, negated, power, subtract
from refquad.formulas.calculus import derivative
from refquad.formulas.tree import HALF, ONE, Node, fold, nodes, rational
from refquad.kernel.balls import Box, balls_on, halves
from refquad.kernel.exact_values import tidied
from refquad.kernel.functions import continuation, ranges
from refquad.kernel.interpreter import Evaluator, Operation, evaluator

Interval: TypeAlias = tuple[fmpq, fmpq]

_TESTED = ("abs", "sign", "floor", "max", "Ei")


def decided(tree: Node, box: Box, budget: int) -> Node:
    """The tree with each switch that keeps to one branch replaced by that branch."""
    tried: set[Node] = set()
    while switch := next((x for x in switches_in(tree) if x not in tried), None):
        tried.add(switch)
        if branch := _branch(switch, box, budget):
            tree = _replaced(tree, switch, branch)
    return tree


@lru_cache(maxsize=1024)
def switches_in(tree: Node) -> list[Node]:
    """The inner ones first. Ei counts, as it has another continuation from the left of 0."""
    return [node for node in nodes(tree) if node.op in _TESTED]


@lru_cache(maxsize=1024)
def _replaced(tree: Node, old: Node, new: Node) -> Node:
    return tidied(
        fold(tree, lambda x, parts: new if x == old else Node(x.op, tuple(parts), x.value))
    )


def _branch(switch: Node, box: Box, budget: int) -> Node | None:
    u = switch.args[0]
    sign_of = partial(sign_on, box=box, budget=budget)
    if switch.op == "max":
        for a, b in itertools.combinations(switch.args, 2):
            if (sign := sign_of(subtract(a, b))) is not None:
                rest = list(switch.args)
                rest.remove(b if sign > 0 else a)
                return Node("max", tuple(rest)) if rest[1:] else rest[0]
        return None
    if switch.op == "floor":
        whole = floor_at_centre(u, box)
        is_above = sign_of(subtract(u, whole)) in (0, 1)
        return whole if is_above and sign_of(subtract(u, add(whole, ONE))) == -1 else None
    if (sign := sign_of(u)) is None:
        if switch.op == "abs" and not at_centre(u, box).imag.contains(0):
            return power(add(*(power(call(part, u), rational(2)) for part in ("re", "im"))), HALF)
        return None
    if switch.op == "Ei":
        return negated(call("E1", negated(u))) if sign < 0 else None
    return rational(sign) if switch.op == "sign" else mul(rational(sign), u)


def at_centre(tree: Node, box: Box) -> acb:
    return ranges(tree)([acb((low + high) / 2) for low, high in box])


def floor_at_centre(tree: Node, box: Box) -> Node:
    """A guess, which is 0 for a number that the working precision cannot hold whole."""
    value = at_centre(tree, box).real.mid()
    return rational(value.floor().unique_fmpz() or 0) if abs(value) < 2**ctx.prec else rational(0)


def sign_on(g: Node, box: Box, budget: int) -> int | None:
    """The sign that g is shown to have almost everywhere, on at most `budget` parts of the box."""
    if g.is_rational:
        return int(g.value > 0) - int(g.value < 0)
    pending, signs, axes = deque([(box, 0)]), set[int](), sorted(g.axes)
    while pending and budget and len(signs) < 2:
        (part, depth), budget = pending.popleft(), budget - 1
        if sign := _sign_at_once(g, part):
            signs.add(sign)
        elif axes:
            pending += ((half, depth + 1) for half in halves(part, axes[depth % len(axes)]))
    return signs.pop() if len(signs) == 1 and not pending else None


def _sign_at_once(g: Node, box: Box) -> int | None:
    if is_polynomial(g):
        low, high = _exact_ranges(g)(box)
        # It may touch 0, as the zeros of a polynomial that is not 0 have measure 0.
        if (low >= 0 or high <= 0) and not at_centre(g, box).contains(0):
            return 1 if low >= 0 else -1
        if len(g.axes) > 1:
            return None
    values = [ranges(g)(balls_on(box))]
    if values[0].contains(0) and _is_monotone(g, box):  # it may then be 0 at one end
        values = [ranges(g)([acb(side[end]) for side in box]) for end in (0, 1)]
        values = [value for value in values if not value.is_zero()]
    signs = {_strict_sign(value) for value in values}
    return signs.pop() if len(signs) == 1 else None


def _strict_sign(value: acb) -> int | None:
    if not (value.is_finite() and value.imag.is_zero()) or value.contains(0):
        return None
    return 1 if value.real > 0 else -1


def _is_monotone(g: Node, box: Box) -> bool:
    """Strictly, in its only variable."""
    if len(g.axes) != 1 or not continuation(g)(balls_on(box)).is_finite():
        return False
    return _strict_sign(ranges(derivative(g, *g.axes))(balls_on(box))) is not None


@lru_cache(maxsize=1024)
def is_polynomial(g: Node) -> bool:
    """With rational coefficients, and of a degree at which its exact values stay short."""

    def degree(node: Node, inner: list[float]) -> float:
        if node.op == "power" and node.args[1].is_integer and 0 < node.args[1].value < 1000:
            return inner[0] * int(node.args[1].value) if node.axes else math.inf
        if node.op in ("add", "mul") and node.axes:
            return sum(inner)
        return 1 if node.op in ("coordinate", "rational") else math.inf

    return fold(g, degree) < 1000


@lru_cache(maxsize=1024)
def _exact_ranges(g: Node) -> Evaluator:
    """Interval arithmetic in rationals, since balls could not tell x - 1/3 from 0 at a face."""
    return evaluator(g, _on_intervals, lambda constant: (constant.value, constant.value))


def _on_intervals(node: Node) -> Operation:
    if node.op == "add":
        return lambda *terms: tuple(map(sum, zip(*terms, strict=True)))
    if node.op == "mul":
        return lambda *factors: reduce(_product, factors)
    return lambda base, _: _power(base, int(node.args[1].value))


def _product(a: Interval, b: Interval) -> Interval:
    corners = [x * y for x in a for y in b]
    return min(corners), max(corners)


def _power(base: Interval, k: int) -> Interval:
    ends = [end**k for end in base] + ([fmpq(0)] if base[0] < 0 < base[1] else [])
    return min(ends), max(ends)

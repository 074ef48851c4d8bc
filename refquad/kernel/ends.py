"""The powers of t that a tree has at an end t = 0, drawn out as factors.

For t > 0, (t^a u)^p is t^(a p) u^p, log(t^a u) is a log(t) + log(u), and the least power of t comes
out of a sum. What is left may still vanish at 0, as sin(t) and 1 - cos(t) do. If its derivatives
below the k-th are 0 there, as formulas, it is t^k times a `Ratio`. All these are identities.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

from flint import acb, arb, fmpq

from refquad.formulas.arithmetic import (
    add,
    as_power,
    call,
    divide,
    expanded,
    mul,
    power,
    rebuilt,
    substituted,
    subtract,
    terms_of,
)
from refquad.formulas.calculus import as_quotient, derivative
from refquad.formulas.tree import (
    ANALYTIC,
    BESSEL,
    HALF,
    MINUS_ONE,
    ONE,
    PI,
    SWITCHES,
    ZERO,
    Node,
    coordinate_node,
    fold,
    is_real,
    nodes,
    rational,
    undefined,
)
from refquad.kernel.balls import UNKNOWN
from refquad.kernel.exact_values import exactly, tidied
from refquad.kernel.functions import analytic, ball_about, continuation, ranges
from refquad.kernel.gauss import exponentials
from refquad.limits import DERIVATIVE_NODES


@dataclass(frozen=True)
class Ratio:
    """G(z) / z^k, for a multi-index k and a G that vanishes so often where any z_i is 0.

    By Taylor's theorem it is a mean of the k-th derivative of G over k!, on the segments from 0
    to each z_i, provided that G is analytic there. A rectangle is convex, so it holds that mean.
    """

    numerator: Node
    orders: tuple[int, ...]
    slope: Node

    def __call__(self, *arguments: arb | acb) -> acb:
        point = list(map(acb, arguments))
        divisor = math.prod(z**k for z, k in zip(point, self.orders, strict=True) if k)
        direct = continuation(self.numerator)(point) / divisor
        segments = [z.union(acb(0)) if k else z for z, k in zip(point, self.orders, strict=True)]
        is_analytic = continuation(self.numerator)(segments).is_finite()
        mean = continuation(self.slope)(segments) if is_analytic else UNKNOWN
        return direct if direct.is_finite() and not mean.rad() < direct.rad() else mean

    def spelled_out(self, arguments: Sequence[Node]) -> Node:
        divisors = (power(z, rational(-k)) for z, k in zip(arguments, self.orders, strict=True))
        return mul(tidied(substituted(self.numerator, arguments)), *divisors)


def without_ratios(tree: Node) -> Node:
    def visit(node: Node, arguments: list[Node]) -> Node:
        return node.value.spelled_out(arguments) if node.op == "ratio" else rebuilt(node, arguments)

    return fold(tree, visit) if "ratio" in tree.ops else tree


def drawn_out(tree: Node, axes: frozenset[int], most: int) -> Node:
    """The same function where these coordinates are positive. No k is larger than `most`."""

    @cache
    def drawn(node: Node) -> Node:
        if not (node.axes & axes and node.args):
            return node
        if (factors := exponentials(node))[1:]:
            return mul(*map(drawn, factors))
        op, arguments = node.op, list(map(drawn, node.args))
        if op in ("add", "max"):
            scale, rest = _with_common_scale(op, arguments, axes)
            return mul(scale, _zeros_drawn(rest, axes, most, drawn))
        exponents, rest = _apart(arguments[0], axes)
        if op == "power":
            return mul(_monomial(exponents, arguments[1]), power(rest, arguments[1]))
        if op == "log":
            logs = (mul(rational(a), call(op, coordinate_node(i))) for i, a in exponents.items())
            return add(*logs, _zeros_drawn(exactly(call(op, rest)), axes, most, drawn))
        if op in ("abs", "re", "im", "sign"):
            return mul(_monomial(exponents, ZERO if op == "sign" else ONE), call(op, rest))
        if other := _other_form(op, node.args[0], arguments[0], axes):
            return drawn(other)
        return _zeros_drawn(rebuilt(node, arguments), axes, most, drawn)

    return drawn(without_ratios(tree))


def _apart(node: Node, axes: frozenset[int]) -> tuple[dict[int, fmpq], Node]:
    """The exponents of the powers of t among its factors, and the other factors."""
    exponents, rest = dict.fromkeys(sorted(axes), fmpq(0)), []
    for factor in node.args if node.op == "mul" else (node,):
        base, exponent = as_power(factor)
        if base.op == "coordinate" and base.value in axes and exponent.is_rational:
            exponents[base.value] += exponent.value
        else:
            rest.append(factor)
    return exponents, mul(*rest)


def _with_common_scale(op: str, parts: Sequence[Node], axes: frozenset[int]) -> tuple[Node, Node]:
    exponents = [_apart(part, axes)[0] for part in parts]
    scale = _monomial({axis: min(x[axis] for x in exponents) for axis in sorted(axes)}, ONE)
    return scale, call(op, *(divide(part, scale) for part in parts))


def _zeros_drawn(
    node: Node, axes: frozenset[int], most: int, drawn: Callable[[Node], Node]
) -> Node:
    if node.op not in {"add", *ANALYTIC, *BESSEL} or node.ops & {*SWITCHES, "re", "im"}:
        return node
    numerator, denominator = as_quotient(without_ratios(node))
    if not (found := _with_ratio(numerator, axes, most)):
        return node
    # A polynomial is better multiplied out, which shows the powers of t without any ratio.
    scale, rest = _with_common_scale("add", terms_of(expanded(numerator) or numerator), axes)
    if scale != ONE:
        found = mul(scale, _with_ratio(rest, axes, most) or rest)
    return divide(found, drawn(denominator))


def _monomial(exponents: dict[int, fmpq], p: Node) -> Node:
    return mul(*(power(coordinate_node(i), mul(rational(a), p)) for i, a in exponents.items()))


def _with_ratio(g: Node, axes: frozenset[int], most: int) -> Node | None:
    """g as z^k times a ratio, if it vanishes.

    The z are the coordinates, and the real parts of g that are not analytic at 0, like exp(-1/t).
    """
    arguments = [coordinate_node(axis) for axis in range(max(g.axes, default=0) + 1)]
    small, positive = set(axes), set(map(coordinate_node, axes))

    @cache
    def renamed(node: Node) -> Node:
        is_power = node.op == "power" and node.args[0] in positive and not node.args[1].is_integer
        is_part = is_real(node.args[1]) if is_power else node.op in ANALYTIC and is_real(node)
        if node is g or not is_part or all(_at_zero(node, i).op != "undefined" for i in axes):
            return Node(node.op, tuple(map(renamed, node.args)), node.value)
        small.add(len(arguments))
        arguments.append(node)
        return coordinate_node(len(arguments) - 1)

    numerator = slope = renamed(g)
    if any(_at_zero(numerator, i).op == "undefined" for i in small):
        return None
    orders = [
        _order(numerator, i, most) if i in small & numerator.axes else 0
        for i in range(len(arguments))
    ]
    for axis, k in enumerate(orders):
        for j in range(1, k + 1):
            slope = mul(rational(1, j), _small_derivative(slope, axis))
    if not any(orders) or slope.op == "undefined":
        return None
    used = [z if i in numerator.axes else ZERO for i, z in enumerate(arguments)]
    ratio = Node("ratio", tuple(used), Ratio(numerator, tuple(orders), slope))
    return mul(*(power(z, rational(k)) for z, k in zip(used, orders, strict=True)), ratio)


def _order(g: Node, axis: int, most: int) -> int:
    """How many of g and its derivatives are shown to be 0 wherever that coordinate is."""
    for k in range(most):
        if expanded(as_quotient(_at_zero(g, axis))[0]) != ZERO:
            return k
        g = _small_derivative(g, axis)
    return most


def _small_derivative(g: Node, axis: int) -> Node:
    is_small = sum(1 for _ in nodes(g)) <= DERIVATIVE_NODES.maximum
    return derivative(g, axis) if is_small else undefined()


@lru_cache(maxsize=4096)
def _at_zero(node: Node, axis: int) -> Node:
    """It is undefined if a part of the tree becomes a constant at which it is not analytic."""
    if axis not in node.axes or node.op == "coordinate":
        return ZERO if axis in node.axes else node
    arguments = [_at_zero(x, axis) for x in node.args]
    constants = [ball_about(x) if not x.axes else acb(1) for x in arguments]
    is_constant = not arguments[0 if node.op == "power" else -1].axes
    if is_constant and node.op not in ("add", "mul") and not analytic(node)(*constants).is_finite():
        return undefined()
    return exactly(rebuilt(node, arguments))


def _other_form(op: str, u: Node, drawn_u: Node, axes: frozenset[int]) -> Node | None:
    """The function of u in a form in which its poles, zeros and growth at t = 0 show."""
    exponents, rest = _apart(drawn_u, axes)
    if op in _IF_LARGE and min(exponents.values()) < 0 >= max(exponents.values()):
        sign = -1 if ranges(rest)([acb(0)] * (max(u.axes) + 1)).real < 0 else 1
        return _IF_LARGE[op](rational(sign), mul(rational(sign), u))
    if op in _IF_SMALL and max(exponents.values()) > 0:
        return _IF_SMALL[op](u)
    if op in ("asin", "acos") and (ends := {_at_zero(u, i) for i in axes} & {ONE, MINUS_ONE}):
        end = ONE if ONE in ends else MINUS_ONE
        half_angle = call("asin", power(mul(HALF, subtract(ONE, mul(end, u))), HALF))
        asin = mul(end, subtract(mul(HALF, PI), mul(rational(2), half_angle)))
        return tidied(asin if op == "asin" else subtract(mul(HALF, PI), asin))
    return _ALWAYS[op](u) if op in _ALWAYS else None


def _one_plus_decay(sign: int, v: Node) -> Node:
    return add(ONE, mul(rational(sign), call("exp", mul(rational(-2), v))))


def _odd(u: Node, of_size: Callable[[Node], Node]) -> Node | None:
    return mul(call("sign", u), of_size(call("abs", u))) if is_real(u) else None


_ALWAYS: dict[str, Callable[[Node], Node]] = {
    "tan": lambda u: divide(call("sin", u), call("cos", u)),
    "atanh": lambda u: mul(HALF, subtract(call("log", add(ONE, u)), call("log", subtract(ONE, u)))),
    "acosh": lambda u: call(
        "log", add(u, mul(power(subtract(u, ONE), HALF), power(add(u, ONE), HALF)))
    ),
}
_IF_SMALL: dict[str, Callable[[Node], Node]] = {
    "gamma": lambda u: divide(call("gamma", add(u, ONE)), u),
    "loggamma": lambda u: subtract(call("loggamma", add(u, ONE)), call("log", u)),
}
# The function of s v, for s = 1 or -1. Each form holds for either, and is of use where v is large.
_IF_LARGE: dict[str, Callable[[Node, Node], Node | None]] = {
    "sinh": lambda s, v: mul(HALF, s, call("exp", v), _one_plus_decay(-1, v)),
    "cosh": lambda s, v: mul(HALF, call("exp", v), _one_plus_decay(1, v)),
    "tanh": lambda s, v: mul(s, divide(_one_plus_decay(-1, v), _one_plus_decay(1, v))),
    "gamma": lambda s, v: call("exp", call("loggamma", v)) if s == ONE else None,
    "erf": lambda s, v: mul(s, subtract(ONE, call("erfc", v))),
    "erfc": lambda s, v: None if s == ONE else subtract(rational(2), call("erfc", v)),
    "atan": lambda s, v: _odd(
        mul(s, v), lambda w: subtract(mul(HALF, PI), call("atan", divide(ONE, w)))
    ),
    "asinh": lambda s, v: _odd(
        mul(s, v), lambda w: call("log", add(w, power(add(ONE, mul(w, w)), HALF)))
    ),
}

"""Derivatives of trees, and common denominators. Each is an identity where both sides exist."""

from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache

from refquad.formulas.arithmetic import add, call, divide, mul, negated, power, subtract
from refquad.formulas.tree import BESSEL, HALF, ONE, PI, ZERO, Node, fold, rational, undefined


@lru_cache(maxsize=1024)
def derivative(tree: Node, axis: int) -> Node:
    """It is `undefined` where an operation has no derivative here, as abs and gamma have none."""

    def visit(node: Node, slopes: list[Node]) -> Node:
        arguments = node.args
        if node.op == "undefined":  # it has no axes, and is yet no constant
            return node
        if axis not in node.axes or node.op == "coordinate":
            return ONE if axis in node.axes else ZERO
        if node.op == "add":
            return add(*slopes)
        if node.op == "mul":
            return add(*(mul(*arguments[:i], x, *arguments[i + 1 :]) for i, x in enumerate(slopes)))
        if node.op == "power":
            base, exponent = arguments
            by_base = mul(exponent, power(base, subtract(exponent, ONE)), slopes[0])
            return add(by_base, mul(node, call("log", base), slopes[1]))
        if node.op in BESSEL and slopes[0] == ZERO:
            return mul(_bessel_slope(node.op, *arguments), slopes[1])
        if node.op in _SLOPES:
            return mul(_SLOPES[node.op](*arguments), slopes[0])
        return undefined(f"the derivative of {node.op}")

    return fold(tree, visit)


def _inverse_root(u: Node) -> Node:
    return power(u, negated(HALF))


def _bell(sign: int, u: Node) -> Node:
    return mul(rational(2), _inverse_root(PI), call("exp", mul(rational(sign), u, u)))


def _bessel_slope(name: str, order: Node, u: Node) -> Node:
    """DLMF 10.6.1 and 10.29.1."""
    below, above = (call(name, add(order, rational(step)), u) for step in (-1, 1))
    both = subtract(below, above) if name in ("besselj", "bessely") else add(below, above)
    return mul(negated(HALF) if name == "besselk" else HALF, both)


_SLOPES: dict[str, Callable[[Node], Node]] = {
    "exp": lambda u: call("exp", u),
    "log": lambda u: divide(ONE, u),
    "sin": lambda u: call("cos", u),
    "cos": lambda u: negated(call("sin", u)),
    "tan": lambda u: power(call("cos", u), rational(-2)),
    "sinh": lambda u: call("cosh", u),
    "cosh": lambda u: call("sinh", u),
    "tanh": lambda u: power(call("cosh", u), rational(-2)),
    "asin": lambda u: _inverse_root(subtract(ONE, mul(u, u))),
    "acos": lambda u: negated(_inverse_root(subtract(ONE, mul(u, u)))),
    "atan": lambda u: divide(ONE, add(ONE, mul(u, u))),
    "asinh": lambda u: _inverse_root(add(ONE, mul(u, u))),
    "acosh": lambda u: mul(_inverse_root(subtract(u, ONE)), _inverse_root(add(u, ONE))),
    "atanh": lambda u: divide(ONE, subtract(ONE, mul(u, u))),
    "erf": lambda u: _bell(-1, u),
    "erfc": lambda u: negated(_bell(-1, u)),
    "erfi": lambda u: _bell(1, u),
    "Ei": lambda u: divide(call("exp", u), u),
}


@lru_cache(maxsize=1024)
def as_quotient(tree: Node) -> tuple[Node, Node]:
    """A numerator and a denominator, neither with a quotient outside its functions."""
    if tree.axes and tree.op == "power" and tree.args[1].is_integer:
        sides, k = as_quotient(tree.args[0]), tree.args[1].value
        above, below = (power(side, rational(abs(k))) for side in sides)
        return (above, below) if k > 0 else (below, above)
    if not tree.axes or tree.op not in ("add", "mul"):
        return tree, ONE
    parts = list(map(as_quotient, tree.args))
    if tree.op == "mul":
        return mul(*(above for above, _ in parts)), mul(*(below for _, below in parts))
    deepest: dict[Node, int] = defaultdict(int)
    for _, below in parts:
        for factor in below.args if below.op == "mul" else (below,):
            is_whole_power = factor.op == "power" and factor.args[1].is_integer
            base, k = factor.args if is_whole_power else (factor, ONE)
            deepest[base] = max(deepest[base], int(k.value))
    common = mul(*(power(base, rational(k)) for base, k in deepest.items()))
    return add(*(mul(above, divide(common, below)) for above, below in parts)), common

"""The few operations that every arithmetic implements, and the others in terms of them.

They are add, mul, power, the functions in ANALYTIC and BESSEL, re, im, abs, max, sign, floor and
piecewise. Only sign and floor make jumps of their own. The constants of a sum or a product are
gathered in one argument, so that they can be enclosed together.
"""

from collections.abc import Callable
from functools import lru_cache

from refquad.errors import BadValueError, shown
from refquad.formulas.arithmetic import subtract
from refquad.formulas.tree import (
    HALF,
    IMAGINARY_UNIT,
    MINUS_ONE,
    ONE,
    ZERO,
    Node,
    fold,
    nodes,
)


class NoEnclosureError(BadValueError):
    """Something has no rigorous enclosure here."""


@lru_cache(maxsize=1024)
def in_primitives(tree: Node) -> Node:
    return fold(tree, _reduced)


def check_enclosable(tree: Node) -> None:
    if "foreign" in tree.ops:
        stranger = next(node for node in nodes(tree) if node.op == "foreign")
        raise NoEnclosureError(f"there is no rigorous enclosure for {shown(str(stranger.value))}")


def _reduced(node: Node, arguments: list[Node]) -> Node:
    if node.op in DEFINITIONS:
        return DEFINITIONS[node.op](*arguments)
    return _gathered(Node(node.op, tuple(arguments), node.value)) if arguments else node


def _gathered(node: Node) -> Node:
    constants = [argument for argument in node.args if not argument.axes]
    if node.op not in ("add", "mul") or not 1 < len(constants) < len(node.args):
        return node
    return _of(node.op, _of(node.op, *constants), *(x for x in node.args if x.axes))


def _of(op: str, *arguments: Node) -> Node:
    return Node(op, arguments)


def _minus(a: Node) -> Node:
    return _of("mul", MINUS_ONE, a)


def _inverse(a: Node) -> Node:
    return _of("power", a, MINUS_ONE)


def _order(a: Node, b: Node) -> Node:
    return _of("sign", _gathered(subtract(a, b)))


def _above(a: Node, b: Node) -> Node:
    return _of("max", _order(a, b), ZERO)


def _unequal(a: Node, b: Node) -> Node:
    return _of("abs", _order(a, b))


def _not(flag: Node) -> Node:
    return _of("add", ONE, _minus(flag))


def _min(*values: Node) -> Node:
    return _minus(_of("max", *map(_minus, values)))


def _modulo(a: Node, b: Node) -> Node:
    return _of("add", a, _minus(_of("mul", b, _of("floor", _of("mul", a, _inverse(b))))))


def _heaviside(a: Node, at_zero: Node) -> Node:
    if at_zero == HALF:
        return _of("mul", HALF, _of("add", ONE, _of("sign", a)))
    return _of("piecewise", _above(a, ZERO), _unequal(a, ZERO), at_zero, ONE)


DEFINITIONS: dict[str, Callable[..., Node]] = {
    "cot": lambda a: _of("mul", _of("cos", a), _inverse(_of("sin", a))),
    "coth": lambda a: _inverse(_of("tanh", a)),
    "sec": lambda a: _inverse(_of("cos", a)),
    "sech": lambda a: _inverse(_of("cosh", a)),
    "csc": lambda a: _inverse(_of("sin", a)),
    "factorial": lambda a: _of("gamma", _of("add", a, ONE)),
    "beta": lambda a, b: _of(
        "mul", _of("gamma", a), _of("gamma", b), _inverse(_of("gamma", _of("add", a, b)))
    ),
    "conjugate": lambda a: _of(
        "add", _of("re", a), _minus(_of("mul", IMAGINARY_UNIT, _of("im", a)))
    ),
    "ceiling": lambda a: _minus(_of("floor", _minus(a))),
    "frac": lambda a: _of("add", a, _minus(_of("floor", a))),
    "mod": _modulo,
    "heaviside": _heaviside,
    "min": _min,
    "lt": lambda a, b: _above(b, a),
    "le": lambda a, b: _not(_above(a, b)),
    "ne": _unequal,
    "eq": lambda a, b: _not(_unequal(a, b)),
    "and": _min,
    "or": lambda *flags: _of("max", *flags),
    "not": _not,
}

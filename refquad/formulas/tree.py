"""The formula tree: refquad's own record of what the user typed.

A node is an operation and its arguments. Nothing here evaluates anything.

| operation | arguments |
|---|---|
| rational, coordinate | none; `value` is the number, or the axis counted from 0 |
| pi, I | none |
| undefined | none; `value` says why there is no number |
| add, mul, max, min | two or more |
| power | base and exponent, on the principal branch |
| a name in ANALYTIC or BESSEL, and others such as cot, abs and floor | the function's own |
| lt, le, eq, ne, and, or, not | numbers or conditions; a condition is the number 1 or 0 |
| piecewise | value, condition, value, condition, ..; the first that holds gives the value |
| quotient, either | made only inside proofs, by `rigorous.removable`, which defines them |
| ratio, E1 | made only inside `kernel`, which defines them |
| foreign | any; `value` is a SymPy function, constant or symbol that Arb knows nothing about |
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import Any, TypeVar

from flint import fmpq

_Result = TypeVar("_Result")

# Arb and SymPy mean the same by each of these, on their branch cuts too.
ANALYTIC = frozenset(
    {"exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "erf", "erfc", "gamma"}
    | {"sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "erfi", "loggamma", "Ei"}
)
BESSEL = frozenset({"besselj", "bessely", "besseli", "besselk"})  # of an order and an argument
RELATIONS = frozenset({"lt", "le", "eq", "ne"})
CONDITIONS = RELATIONS | {"and", "or", "not"}
# These rest on the order of the real numbers, so they take no others.
ORDERED = RELATIONS | {"floor", "ceiling", "frac", "mod", "heaviside", "max", "min"}
# Where a formula may have a jump or a kink.
SWITCHES = ORDERED | CONDITIONS | {"abs", "sign", "piecewise"}

ALWAYS_REAL = ORDERED | CONDITIONS | {"rational", "coordinate", "pi", "abs", "re", "im"}
_NOT_ALWAYS_REAL = frozenset(
    {"I", "undefined", "foreign", "quotient", "power", "log", "asin", "acos", "acosh", "atanh"}
    | {"loggamma", "ratio", "E1", *BESSEL}
)


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Node:
    op: str
    args: tuple["Node", ...] = ()
    value: Any = None
    axes: frozenset[int] = field(init=False)  # of the coordinates in the tree
    ops: frozenset[str] = field(init=False)  # all operations in the tree
    _hash: int = field(init=False)

    def __post_init__(self) -> None:
        own_axis = frozenset([self.value] if self.op == "coordinate" else [])
        object.__setattr__(self, "axes", own_axis.union(*[x.axes for x in self.args]))
        object.__setattr__(self, "ops", frozenset([self.op]).union(*[x.ops for x in self.args]))
        key = (self.value.p, self.value.q) if self.op == "rational" else self.value
        object.__setattr__(self, "_hash", hash((self.op, self.args, key)))

    @property
    def is_rational(self) -> bool:
        return self.op == "rational"

    @property
    def is_integer(self) -> bool:
        return self.op == "rational" and bool(self.value.q == 1)

    @property
    def is_constant(self) -> bool:
        """Whether it is one number that Arb can enclose."""
        return not self.axes and "foreign" not in self.ops

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Node)
            and self._hash == other._hash
            and (self.op, self.value, self.args) == (other.op, other.value, other.args)
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Node, (self.op, self.args, self.value)  # hashes differ between processes

    def __repr__(self) -> str:
        if self.op in ("rational", "coordinate"):
            return str(self.value) if self.is_rational else f"x{self.value + 1}"
        name = str(self.value) if self.op == "foreign" else self.op
        return f"{name}({', '.join(map(repr, self.args))})" if self.args else name


def rational(number: int | fmpq, denominator: int = 1) -> Node:
    return Node("rational", value=fmpq(number) / denominator)


@cache
def coordinate_node(axis: int) -> Node:
    return Node("coordinate", value=axis)


def undefined(reason: str = "an infinite or undefined value, as at a division by 0") -> Node:
    return Node("undefined", value=reason)


ZERO, ONE, MINUS_ONE, HALF = rational(0), rational(1), rational(-1), rational(1, 2)
PI, IMAGINARY_UNIT, E = Node("pi"), Node("I"), Node("exp", (ONE,))


def nodes(tree: Node, is_leaf: Callable[[Node], bool] = lambda _: False) -> Iterator[Node]:
    """Each distinct node once, after its arguments. It does not recurse, so depth is harmless."""
    seen: set[Node] = set()
    pending = [(tree, False)]
    while pending:
        node, is_ready = pending.pop()
        if is_ready:
            yield node
        elif node not in seen:
            seen.add(node)
            pending.append((node, True))
            if node.args and not is_leaf(node):
                pending.extend([(argument, False) for argument in reversed(node.args)])


def fold(tree: Node, visit: Callable[[Node, list[_Result]], _Result]) -> _Result:
    """`visit` of the root, which is given the results of `visit` for its arguments, and so on."""
    results: dict[Node, _Result] = {}
    for node in nodes(tree):
        results[node] = visit(node, [results[argument] for argument in node.args])
    return results[tree]


def is_real(tree: Node) -> bool:
    """Whether its form alone shows that it is real wherever it is defined."""

    def visit(node: Node, are_real: list[bool]) -> bool:
        if node.op == "power":
            base, exponent = node.args
            return all(are_real) and (exponent.is_integer or (base.is_rational and base.value > 0))
        return node.op in ALWAYS_REAL or (node.op not in _NOT_ALWAYS_REAL and all(are_real))

    return fold(tree, visit)


def is_whole(tree: Node) -> bool:
    """Whether its form alone shows that it is an integer wherever it is defined."""
    if tree.op in ("add", "mul", "max", "min", "abs"):
        return all(map(is_whole, tree.args))
    if tree.op == "sign":
        return is_real(tree)
    return tree.is_integer or tree.op in CONDITIONS or tree.op in ("floor", "ceiling")

"""A SymPy expression as a tree. It is only read: nothing in it is built or evaluated again."""

import itertools
from collections.abc import Callable
from functools import partial, reduce
from typing import Any, NamedTuple

import sympy

from refquad import limits
from refquad.errors import BadValueError, shown
from refquad.exact.rationals import to_fmpq
from refquad.formulas.tree import (
    ANALYTIC,
    BESSEL,
    IMAGINARY_UNIT,
    MINUS_ONE,
    ONE,
    PI,
    ZERO,
    E,
    Node,
    rational,
    undefined,
)
from refquad.parameters import as_fraction

_SAME_NAME = ANALYTIC | {
    *("cot", "coth", "sec", "sech", "csc", "factorial", "beta", *BESSEL),
    *("re", "im", "conjugate", "floor", "ceiling", "frac", "sign"),
}
# The name of SymPy's class for each operation.
CLASS_NAMES = {
    **{op: op for op in _SAME_NAME},
    **{op: op.capitalize() for op in ("add", "mul", "abs", "max", "min", "mod", "heaviside")},
    **{op: op.capitalize() for op in ("and", "or", "not")},
    "power": "Pow",
    "lt": "StrictLessThan",
    "le": "LessThan",
    "eq": "Equality",
    "ne": "Unequality",
}
_OPERATIONS = {name: op for op, name in CLASS_NAMES.items()}


class ForeignFunction(NamedTuple):
    """A SymPy function as one of its plain arguments. `hyper` also has tuples, which stay fixed."""

    function: Any
    tuples: tuple[Any, ...]  # None at each plain argument

    def arguments(self, plain: list[Any]) -> list[Any]:
        remaining = iter(plain)
        return [next(remaining) if fixed is None else fixed for fixed in self.tuples]

    def __str__(self) -> str:
        return str(self.function)


def from_sympy(expression: sympy.Basic, special: Callable[[sympy.Basic], Node | None]) -> Node:
    """`special` is asked about each part first, and must answer for every symbol."""
    read: dict[sympy.Basic, Node] = {}

    def tree(part: sympy.Basic, depth: int = 0) -> Node:
        if part not in read:
            limits.EXPRESSION_DEPTH.check(depth)
            read[part] = special(part) or _node(part, partial(tree, depth=depth + 1))
        return read[part]

    return tree(expression)


def _node(part: sympy.Basic, tree: Callable[[sympy.Basic], Node]) -> Node:
    name = type(part).__name__
    if part.is_Rational or part.is_Float:
        return rational(to_fmpq(part if part.is_Rational else as_fraction(part, "f")))
    if part.is_Relational and (sides := [_infinity(side) for side in part.args]) != [0, 0]:
        return ONE if part.func(*sides) else ZERO
    if type(part).__module__.startswith("sympy.") and (name in _COMPOUND or name in _OPERATIONS):
        arguments = tuple(map(tree, _flat_arguments(part)))
        if name in ("Min", "Max") and len(arguments) == 1:
            return arguments[0]
        return (
            _COMPOUND[name](*arguments) if name in _COMPOUND else Node(_OPERATIONS[name], arguments)
        )
    tuples = tuple(x if isinstance(x, sympy.Tuple) else None for x in part.args)
    if isinstance(part, sympy.Function) and not any(x.free_symbols for x in tuples if x):
        plain = (tree(x) for x in part.args if not isinstance(x, sympy.Tuple))
        return Node("foreign", tuple(plain), ForeignFunction(part.func, tuples))
    if isinstance(part, sympy.Expr) and not part.free_symbols:
        return Node("foreign", value=part)
    raise BadValueError(f"an integrand cannot hold {shown(name)}")


def _infinity(side: sympy.Basic) -> int:
    return int(side is sympy.oo) - int(side is sympy.S.NegativeInfinity)


def _flat_arguments(part: sympy.Basic) -> list[sympy.Basic]:
    if part.is_Piecewise:
        return [x for piece in part.args for x in piece.args]
    idle = {sympy.Min: 1, sympy.Max: -1}.get(type(part))  # the infinity that can never be taken
    return [x for x in part.args if _infinity(x) != idle] or list(part.args)


def _logarithm(argument: Node, base: Node | None = None) -> Node:
    natural = Node("log", (argument,))
    return Node("mul", (natural, Node("power", (_logarithm(base), MINUS_ONE)))) if base else natural


# By the name of SymPy's class.
_COMPOUND: dict[str, Callable[..., Node]] = {
    "Pi": lambda: PI,
    "Exp1": lambda: E,
    "ImaginaryUnit": lambda: IMAGINARY_UNIT,
    "BooleanTrue": lambda: ONE,
    "BooleanFalse": lambda: ZERO,
    **dict.fromkeys(("NaN", "ComplexInfinity", "Infinity", "NegativeInfinity"), undefined),
    "AccumulationBounds": lambda *_: undefined(),
    "UnevaluatedExpr": lambda inner: inner,
    "log": _logarithm,
    "StrictGreaterThan": lambda a, b: Node("lt", (b, a)),
    "GreaterThan": lambda a, b: Node("le", (b, a)),
    "Piecewise": lambda *parts: Node("piecewise", parts),
    "ITE": lambda condition, a, b: Node("ne", (Node("piecewise", (a, condition, b, ONE)), ZERO)),
    "Xor": lambda *conditions: reduce(lambda a, b: Node("ne", (a, b)), conditions),
    "Implies": lambda a, b: Node("le", (a, b)),
    "Equivalent": lambda *conditions: Node(
        "and", tuple(Node("eq", pair) for pair in itertools.pairwise(conditions))
    ),
}

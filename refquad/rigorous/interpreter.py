"""One walk over a SymPy expression that serves every rigorous arithmetic.

An expression is reduced to +, *, powers and a few primitives. An `Algebra` supplies those:
at points (pointwise.py), or in confidence/, on boxes and as power series.
"""

import operator
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, Protocol, TypeAlias

import sympy
from flint import fmpq

from refquad.errors import BadValueError, shown
from refquad.exact.rationals import to_fmpq
from refquad.formulas.variables import axis_of

Evaluator: TypeAlias = Callable[[Sequence[Any]], Any]

# Arb has each of these under SymPy's name.
ANALYTIC = frozenset(
    {"exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "erf", "erfc", "gamma"}
    | {"sinh", "cosh", "tanh", "asinh", "acosh", "atanh"}
)


class NoEnclosureError(BadValueError):
    """The expression uses something that has no rigorous evaluation here."""


class Algebra(Protocol):
    def rational(self, number: fmpq) -> Any: ...

    def integer_power(self, base: Any, exponent: int) -> Any: ...

    def call(self, name: str, *arguments: Any) -> Any:
        """A function in ANALYTIC, or one of the primitives.

        Those are pi, I, undefined, power, abs, floor, max, re, im, positive (1 for an argument
        above 0, else 0), and select(flag, a, b) (a for a flag of 1, b for 0).
        """


def interpret(expression: sympy.Basic, algebra: Algebra) -> Evaluator:
    """The expression as a function of the list of coordinates."""
    return _compile(_lower(expression), algebra)


def check_interpretable(expression: sympy.Basic) -> None:
    _lower(expression)


def can_interpret(expression: sympy.Basic) -> bool:
    try:
        _lower(expression)
    except NoEnclosureError:
        return False
    return True


# A lowered expression: (operation, operands..), as nested tuples.
_Node: TypeAlias = tuple[Any, ...]


def _compile(node: _Node, algebra: Algebra) -> Evaluator:
    name, *operands = node
    if name == "coordinate":
        return operator.itemgetter(operands[0])
    if name == "rational":
        value = algebra.rational(operands[0])
        return lambda _: value
    if name == "integer_power":
        base, exponent = _compile(operands[0], algebra), operands[1]
        return lambda x: algebra.integer_power(base(x), exponent)
    parts = [_compile(operand, algebra) for operand in operands]
    if name in ("add", "mul"):
        combine = getattr(operator, name)
        return lambda x: reduce(combine, (part(x) for part in parts))
    if name == "max":
        return lambda x: reduce(lambda a, b: algebra.call("max", a, b), (p(x) for p in parts))
    return lambda x: algebra.call(name, *(part(x) for part in parts))


def _lower(expression: sympy.Basic) -> _Node:
    if expression.is_Symbol:
        return ("coordinate", axis_of(expression))
    if expression.is_Rational:
        return ("rational", to_fmpq(expression))
    if expression.is_Pow and expression.exp.is_Integer:
        return ("integer_power", _lower(expression.base), int(expression.exp))
    name = type(expression).__name__
    if name in ANALYTIC:
        return (name, _lower(expression.args[0]))
    if name not in _LOWERINGS:
        what = name if expression.args else str(expression)
        raise NoEnclosureError(f"there is no rigorous enclosure for {shown(what)}")
    return _LOWERINGS[name](*map(_lower, expression.args))


def _number(p: int, q: int = 1) -> _Node:
    return ("rational", fmpq(p, q))


def _minus(a: _Node) -> _Node:
    return ("mul", _number(-1), a)


def _over(a: _Node, b: _Node) -> _Node:
    return ("mul", a, ("integer_power", b, -1))


def _above(a: _Node, b: _Node) -> _Node:
    return ("positive", ("add", a, _minus(b)))


def _not(flag: _Node) -> _Node:
    return ("add", _number(1), _minus(flag))


def _min(*values: _Node) -> _Node:
    return _minus(("max", *map(_minus, values)))


def _unequal(a: _Node, b: _Node) -> _Node:
    return ("positive", ("abs", ("add", a, _minus(b))))


def _sign(a: _Node) -> _Node:
    return ("add", ("positive", a), _minus(("positive", _minus(a))))


def _modulo(a: _Node, b: _Node) -> _Node:
    return ("add", a, _minus(("mul", b, ("floor", _over(a, b)))))


def _piecewise(*pieces: _Node) -> _Node:
    node: _Node = ("undefined",)
    for value, flag in reversed(pieces):
        node = ("select", flag, value, node)
    return node


# By the name of SymPy's class. A condition becomes a flag: 1 where it holds, else 0.
_LOWERINGS: dict[str, Callable[..., _Node]] = {
    "Add": lambda *terms: ("add", *terms),
    "Mul": lambda *factors: ("mul", *factors),
    "Pow": lambda base, exponent: ("power", base, exponent),
    "Pi": lambda: ("pi",),
    "Exp1": lambda: ("exp", _number(1)),
    "ImaginaryUnit": lambda: ("I",),
    **dict.fromkeys(
        ("NaN", "ComplexInfinity", "Infinity", "NegativeInfinity"), lambda: ("undefined",)
    ),
    "cot": lambda a: _over(("cos", a), ("sin", a)),
    "coth": lambda a: _over(_number(1), ("tanh", a)),
    "sec": lambda a: _over(_number(1), ("cos", a)),
    "sech": lambda a: _over(_number(1), ("cosh", a)),
    "csc": lambda a: _over(_number(1), ("sin", a)),
    "erfi": lambda a: _minus(("mul", ("I",), ("erf", ("mul", ("I",), a)))),
    "xlogx": lambda a: ("xlogx", a),  # only in what confidence/rewriting.py makes
    "factorial": lambda a: ("gamma", ("add", a, _number(1))),
    "re": lambda a: ("re", a),
    "im": lambda a: ("im", a),
    "conjugate": lambda a: ("add", ("re", a), _minus(("mul", ("I",), ("im", a)))),
    "Abs": lambda a: ("abs", a),
    "floor": lambda a: ("floor", a),
    "ceiling": lambda a: _minus(("floor", _minus(a))),
    "frac": lambda a: _modulo(a, _number(1)),
    "Mod": _modulo,
    "sign": _sign,
    "Heaviside": lambda a, at_zero: ("select", _unequal(a, _number(0)), ("positive", a), at_zero),
    "Max": lambda *values: ("max", *values),
    "Min": _min,
    "Piecewise": _piecewise,
    "ExprCondPair": lambda value, flag: (value, flag),
    "BooleanTrue": lambda: _number(1),
    "BooleanFalse": lambda: _number(0),
    "StrictGreaterThan": _above,
    "StrictLessThan": lambda a, b: _above(b, a),
    "GreaterThan": lambda a, b: _not(_above(b, a)),
    "LessThan": lambda a, b: _not(_above(a, b)),
    "Unequality": _unequal,
    "Equality": lambda a, b: _not(_unequal(a, b)),
    "And": _min,
    "Or": lambda *flags: ("max", *flags),
    "Not": _not,
    "ITE": lambda flag, a, b: ("select", flag, a, b),
}

"""A tree as a SymPy expression in hidden form, checked against the tree's own enclosure."""

from functools import lru_cache
from typing import Any

import sympy
from flint import acb, fmpq, fmpz
from sympy.core.relational import Relational

from refquad import limits
from refquad.errors import BadValueError
from refquad.formulas.from_sympy import CLASS_NAMES
from refquad.formulas.tree import CONDITIONS, RELATIONS, SWITCHES, Node, fold
from refquad.rigorous.balls import working_precision
from refquad.rigorous.constants.enclosures import ball_about
from refquad.rigorous.constants.ties import small_factors
from refquad.rigorous.pointwise import values_at
from refquad.search.precision import probe_points
from refquad.symbolic.constants import (
    Constant,
    as_symbol,
    hidden,
    is_number,
    tree_of,
    unevaluated,
)
from refquad.weights.surface import coordinate, to_sympy

_CHECKED_BITS = 256
_SMALL_ROOT = 12
_ATOMS = {"pi": sympy.pi, "I": sympy.I, "undefined": sympy.nan}
_PERIODIC = frozenset({"exp", "sin", "cos", "tan", "cot", "sec", "csc", "sinh", "cosh", "tanh"})
_EXACT_UNITS = (sympy.S.One, sympy.I, sympy.pi, sympy.I * sympy.pi)


@lru_cache(maxsize=256)
def expression_of(tree: Node) -> sympy.Expr:
    """SymPy simplifies what it can. If that changed the value, a number is left as it was typed."""
    if tree.op == "undefined":
        raise BadValueError(f"f gives {tree.value}")
    if tree.is_rational:
        return to_sympy(tree.value)
    with working_precision(_CHECKED_BITS):
        try:
            expression = _as_number(fold(tree, _evaluated))
        except TypeError as objection:  # SymPy's word for an order among non-real values
            raise BadValueError(f"f compares a value that is not real: {objection}") from None
        except RecursionError:
            raise BadValueError("f is nested too deeply for SymPy; use precise") from None
        if _agrees(tree, tree_of(expression)):
            return expression
        if tree.axes:
            raise BadValueError(
                "SymPy simplifies f to a different function, so it has no closed form"
            )
        return as_symbol(fold(tree, _as_typed))


def _agrees(tree: Node, other: Node) -> bool:
    if "foreign" in tree.ops | other.ops or tree == other:
        return True
    if not tree.axes:
        balls = [(ball_about(tree, _CHECKED_BITS), ball_about(other, _CHECKED_BITS))]
    else:
        points = probe_points(((fmpq(0), fmpq(1)),) * (max(tree.axes) + 1))
        balls = list(zip(values_at(tree, points), values_at(other, points), strict=True))
    return all(acb(a).overlaps(acb(b)) for a, b in balls)


def _leaf(node: Node) -> sympy.Expr:
    if node.op == "coordinate":
        return coordinate(node.value)
    if node.is_rational:
        limits.EXACT_BITS.check(node.value.height_bits())
        return to_sympy(node.value)
    return _ATOMS.get(node.op, node.value)


def _as_typed(node: Node, arguments: list[Any]) -> sympy.Expr:
    return (
        unevaluated(getattr(sympy, CLASS_NAMES[node.op]), *arguments) if arguments else _leaf(node)
    )


def _evaluated(node: Node, arguments: list[Any]) -> Any:
    if not arguments:
        return hidden(_leaf(node))
    if node.op == "piecewise":
        pieces = zip(map(_as_number, arguments[::2]), map(_as_truth, arguments[1::2]), strict=True)
        return sympy.Piecewise(*pieces)
    if node.op in CONDITIONS - RELATIONS:
        return getattr(sympy, CLASS_NAMES[node.op])(*map(_as_truth, arguments))
    numbers = list(map(_as_number, arguments))
    if node.op == "foreign":
        return hidden(node.value.function(*node.value.arguments(list(map(_shielded, numbers)))))
    return applied(node.op, *numbers)


def _as_number(value: Any) -> sympy.Expr:
    return value if isinstance(value, sympy.Expr) else sympy.Piecewise((1, value), (0, True))


def _as_truth(value: Any) -> Any:
    return sympy.Ne(value, 0) if isinstance(value, sympy.Expr) else value


def applied(op: str, *arguments: sympy.Expr) -> Any:
    """An operation of the tree on hidden expressions. The result is hidden too."""
    function = getattr(sympy, CLASS_NAMES[op])
    if op in ("add", "mul"):
        return function(*arguments)
    if op == "power":
        return _power(*arguments)
    if op == "exp":
        return _exponential(*arguments)
    if op in RELATIONS:  # SymPy multiplies out the cases of the conditions within a condition
        limits.INNER_CONDITIONS.check(sum(side.count(Relational) for side in arguments))
    if op in ("gamma", "factorial") and arguments[0].is_Rational and arguments[0].q <= 2:
        limits.NUMBER_DIGITS.check(abs(int(arguments[0])))  # n! has over n digits from n = 25 on
    if op in SWITCHES:
        safe = [_shielded(argument, wholly=True) for argument in arguments]
        # SymPy would compare every pair of the arguments of an extreme.
        return hidden(function(*safe, evaluate=False) if op in ("max", "min") else function(*safe))
    return hidden(function(*(_shielded(x, periodic=op in _PERIODIC) for x in arguments)))


def _shielded(
    expression: sympy.Expr, *, periodic: bool = False, wholly: bool = False
) -> sympy.Expr:
    """The expression with a symbol for each sum of numbers in view, since its terms may cancel.

    A sum such as 1 + I cannot, and a periodic function needs to see the multiples of pi. A switch
    compares numbers, so from it they are hidden `wholly`.
    """
    if expression.is_number:
        units = {term.as_coeff_Mul()[1] for term in sympy.Add.make_args(expression)}
        is_exact = units <= set(_EXACT_UNITS[: 4 if periodic else 2])
        is_safe = is_exact or not (wholly or expression.has(sympy.Add))
        return (
            expression if is_safe or expression.has(sympy.zoo, sympy.nan) else as_symbol(expression)
        )
    if expression.is_Add or expression.is_Mul:
        numbers, rest = sympy.sift(expression.args, lambda part: bool(part.is_number), binary=True)
        parts = [expression.func(*numbers), *rest]
    elif expression.is_Pow:
        parts = list(expression.args)
    else:
        return expression
    return expression.func(*(_shielded(x, periodic=periodic, wholly=wholly) for x in parts))


def _power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    factor, rest = base.as_coeff_Mul()
    if exponent.is_Rational and not base.is_Symbol:
        _check_size(base, abs(exponent.p) // exponent.q)
    if exponent.is_Integer:
        return base**exponent
    if base.is_Add and is_number(base):
        return _power(as_symbol(base), exponent)
    if factor and abs(factor) != 1 and exponent.is_Rational and exponent.q > _SMALL_ROOT:
        # SymPy would put 24^0.7071067811 under one root, with a radicand of 10^10 digits.
        primes = (
            sympy.Pow(int(prime), sign * k * exponent)
            for sign, number in ((1, abs(factor.p)), (-1, factor.q))
            for prime, k in small_factors(fmpz(number))
        )
        return sympy.Mul(*primes, _power(sympy.sign(factor) * rest, exponent))
    return hidden(_shielded(base) ** _shielded(exponent))


def _check_size(base: sympy.Expr, exponent: int) -> None:
    """SymPy works out the powers of the rationals in a product."""
    for factor in sympy.Mul.make_args(base):
        root, inner = factor.as_base_exp()
        if root.is_Rational and inner.is_Rational and abs(root) not in (0, 1):
            limits.EXPONENT.check(exponent * abs(inner.p) // inner.q)


def _exponential(argument: sympy.Expr) -> sympy.Expr:
    powers, rest = [], []
    for term in sympy.Add.make_args(argument):
        coefficient, factor = term.as_coeff_Mul()
        if isinstance(factor, Constant) and isinstance(factor.spelling, sympy.log):
            powers.append(_power(hidden(factor.spelling.args[0]), coefficient))
        else:
            rest.append(term)
    return sympy.Mul(*powers, hidden(sympy.exp(_shielded(sympy.Add(*rest), periodic=True))))

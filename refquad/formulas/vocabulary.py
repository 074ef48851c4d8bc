"""The names a formula may use, and SymPy's constructors behind guards on size.

SymPy works constants out as it builds them, so 9^9^9^9 has to be refused beforehand.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import sympy
from sympy.core.relational import Relational

from refquad import limits
from refquad.errors import BadValueError
from refquad.rigorous.decisions import ball_about, decided, small_factors

_SMALL_ROOT = 12
_RELATIONS = {
    "<": sympy.Lt,
    "<=": sympy.Le,
    ">": sympy.Gt,
    ">=": sympy.Ge,
    "==": sympy.Eq,
    "!=": sympy.Ne,
}
CONSTANTS = {
    **dict.fromkeys(("pi", "Pi", "PI"), sympy.pi),
    **dict.fromkeys(("e", "E"), sympy.E),
    "I": sympy.I,
    **dict.fromkeys(("True", "true"), sympy.true),
    **dict.fromkeys(("False", "false"), sympy.false),
}


def power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    """base^exponent."""
    if base is sympy.E:
        return exponential(exponent)
    _check_power(base, exponent.as_coeff_Add()[0])
    _check_logarithms(exponent)
    return checked(_by_primes(base, exponent))


def _by_primes(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    """SymPy would put 24^0.7071067811 under one root, with a radicand of 10^10 digits."""
    factor, rest = base.as_coeff_Mul()
    if not (factor and exponent.is_Rational and exponent.q > _SMALL_ROOT):
        return base**exponent
    primes = small_factors(abs(factor))
    powers = (sympy.Pow(prime, k * exponent) for prime, k in primes.items())
    return sympy.Mul(*powers, (sympy.sign(factor) * rest) ** exponent)


def comparison(operator: str, left: sympy.Expr, right: sympy.Expr) -> Any:
    # SymPy multiplies out the cases of the conditions within a condition.
    limits.INNER_CONDITIONS.check(sum(side.count(Relational) for side in (left, right)))
    for side in (left, right):
        if side.is_number and not ball_about(side, 64).imag.contains(0):
            raise BadValueError("a non-real number cannot be compared")
    return decided(_RELATIONS[operator], left, right)


def product(*factors: sympy.Expr) -> sympy.Expr:
    _check_together(factor.as_coeff_Mul()[0] for factor in factors)
    return sympy.Mul(*factors)


def total(*terms: sympy.Expr) -> sympy.Expr:
    # Like terms are added over the product of their denominators, at worst.
    parts = (part.as_coeff_Mul() for term in terms for part in sympy.Add.make_args(term))
    denominators = defaultdict(set)
    for coefficient, rest in parts:
        denominators[rest].add(coefficient.denominator)
    for alike in denominators.values():
        _check_together(map(sympy.Integer, alike))
    return sympy.Add(*terms)


def _check_together(numbers: Iterable[sympy.Rational]) -> None:
    """Some may cancel, so there is room to spare; the result is checked in full."""
    limits.NUMBER_DIGITS.check(sum(map(_digits, numbers)) // 4)


def exponential(argument: sympy.Expr) -> sympy.Expr:
    _check_logarithms(argument)
    return checked(sympy.exp(argument))


def _gamma(argument: sympy.Expr) -> sympy.Expr:
    if argument.is_Rational:  # n! has more than n digits from n = 25 on
        limits.NUMBER_DIGITS.check(abs(int(argument)))
    return sympy.gamma(argument)


def rebuild(expression: sympy.Basic, arguments: list[sympy.Basic]) -> Any:
    """The expression's function on new arguments, unless the result would be a giant number."""
    if expression.is_Pow:
        if arguments[1].is_Rational and not expression.exp.is_Rational:
            _check_power(*arguments)
        return _by_primes(*arguments)
    if isinstance(expression, sympy.exp):
        _check_logarithms(*arguments)
    return decided(_gamma if isinstance(expression, sympy.gamma) else expression.func, *arguments)


def checked(expression: sympy.Expr) -> sympy.Expr:
    """The expression, if its constants are finite and of a size that can be worked with."""
    if expression.has(sympy.zoo, sympy.oo, -sympy.oo):
        raise BadValueError("this is infinite: a division by 0, or a pole of the function")
    if expression is sympy.nan:
        raise BadValueError("this is not a number")
    for term in sympy.Add.make_args(expression):
        limits.NUMBER_DIGITS.check(_digits(term.as_coeff_Mul()[0]))
    if expression.is_number and not expression.is_Rational:
        size = ball_about(expression, 64).abs_upper()
        if not size.is_finite() or size > 10**limits.NUMBER_DIGITS.maximum:
            raise BadValueError(
                f"this constant is undefined, or past the limit on {limits.NUMBER_DIGITS.name}"
            )
    return expression


def _digits(number: sympy.Rational) -> int:
    return math.ceil(math.log10(max(abs(number.p), number.q)))


def _check_power(base: sympy.Expr, exponent: sympy.Rational) -> None:
    size = abs(exponent.p) // exponent.q
    limits.EXPONENT.check(size)
    for factor in sympy.Mul.make_args(base):
        root, inner = factor.as_base_exp()
        if root.is_number and inner.is_Rational:
            height = max((max(abs(r.p), r.q) for r in root.atoms(sympy.Rational)), default=1)
            times = size * abs(inner.p) // inner.q
            limits.NUMBER_DIGITS.check(times * math.ceil(100 * math.log10(height)) // 100)
        if factor.is_Pow and inner.is_Rational:
            limits.EXPONENT.check(size * abs(inner.p) // inner.q)


def _check_logarithms(exponent: sympy.Expr) -> None:
    """In an exponent, SymPy turns c log(b) into the power b^c."""
    for term in exponent.atoms(sympy.Mul):
        for logarithm in term.atoms(sympy.log):
            _check_power(logarithm.args[0], term.as_coeff_Mul()[0])


class Function(NamedTuple):
    build: Callable[..., Any]
    arguments: int | None = 1  # None: two or more


_SAME_NAME = "sin cos tan cot sec csc sinh cosh tanh erf erfc log floor ceiling sign re im"
_INVERSES = ("sin", "cos", "tan", "sinh", "cosh", "tanh")

# By lower-case name.
FUNCTIONS = {
    **{name: Function(partial(decided, getattr(sympy, name))) for name in _SAME_NAME.split()},
    **{
        f"{prefix}{name}": Function(getattr(sympy, f"a{name}"))
        for name in _INVERSES
        for prefix in ("a", "arc")
    },
    "exp": Function(exponential),
    "ln": Function(sympy.log),
    "log2": Function(lambda x: sympy.log(x) / sympy.log(2)),
    "log10": Function(lambda x: sympy.log(x) / sympy.log(10)),
    "sqrt": Function(sympy.sqrt),
    "gamma": Function(_gamma),
    "abs": Function(partial(decided, sympy.Abs)),
    "ceil": Function(partial(decided, sympy.ceiling)),
    "heaviside": Function(partial(decided, sympy.Heaviside)),
    "pow": Function(power, 2),
    # Unevaluated, because SymPy would compare every pair of arguments.
    "min": Function(partial(decided, sympy.Min, evaluate=False), None),
    "max": Function(partial(decided, sympy.Max, evaluate=False), None),
}

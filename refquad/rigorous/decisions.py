"""Signs, floors and comparisons of exact constants, decided by Arb.

SymPy decides them from a few digits, and so takes floor(tanh(500)) for 1.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any

import sympy
from flint import acb

from refquad.errors import BadValueError, shown
from refquad.rigorous.balls import working_precision
from refquad.rigorous.interpreter import can_interpret
from refquad.rigorous.pointwise import enclose

_PRECISIONS = (128, 1024, 16384)


def ball_about(number: sympy.Expr, bits: int) -> acb:
    with working_precision(bits):
        return acb(enclose(number))


def is_zero(number: sympy.Expr) -> bool:
    """Whether multiplying out shows that it is. `simplify` may rest on digits, or never end."""
    expanded = sympy.expand(number.replace(sympy.log, _log_by_primes))
    return bool(expanded == 0 or sympy.expand(sympy.together(expanded).as_numer_denom()[0]) == 0)


def small_factors(number: sympy.Rational) -> dict[int, int]:
    """Primes and their powers; what trial division leaves counts as one more."""
    factors: dict[int, int] = sympy.factorrat(number, limit=2**15, use_rho=False, use_pm1=False)
    return factors


def _log_by_primes(argument: sympy.Expr) -> sympy.Expr:
    if not (argument.is_Rational and argument > 0):
        return sympy.log(argument)
    return sympy.Add(*(k * sympy.log(prime) for prime, k in small_factors(argument).items()))


def sign_of(number: sympy.Expr) -> int:
    """-1, 0 or 1. Like SymPy's comparisons, it raises TypeError for a number that is not real."""
    for bits in _PRECISIONS:
        ball = ball_about(number, bits)
        if not ball.imag.contains(0):
            raise TypeError(f"a non-real number, {shown(number)}, has no sign or order")
        is_real = ball.imag.is_zero() or bits == _PRECISIONS[-1]
        if is_real and not ball.real.contains(0):
            return 1 if ball.real > 0 else -1
    if is_zero(number):
        return 0
    raise BadValueError(f"5,000 digits do not tell the sign of {shown(number)}")


def decided(function: Any, *arguments: Any, **options: Any) -> Any:
    """function(*arguments), with any decision on irrational constants made here."""
    decide = _DECISIONS.get(function)
    if decide is None or not all(x.is_number and can_interpret(x) for x in arguments):
        return function(*arguments, **options)
    if all(x.is_Rational for x in arguments):
        return function(*arguments)
    try:
        return decide(*arguments)
    except TypeError:
        if function not in (sympy.Abs, sympy.sign):  # those two take complex numbers
            raise
        return function(*arguments)


def _floor(number: sympy.Expr) -> sympy.Integer:
    for bits in _PRECISIONS:
        ball = ball_about(number, bits).real
        if ball.rad() < 0.25:
            with working_precision(bits):
                nearest = sympy.Integer(int((ball.mid() + 0.5).mid().floor().unique_fmpz()))
            return nearest - int(sign_of(number - nearest) < 0)
    raise BadValueError(f"5,000 digits do not tell the floor of {shown(number)}")


def _extreme(sign: int) -> Callable[..., sympy.Expr]:
    return lambda *values: reduce(lambda a, b: a if sign_of(a - b) == sign else b, values)


def _comparison(relation: Any) -> Callable[..., Any]:
    return lambda a, b: relation(sign_of(a - b), 0)


_DECISIONS: dict[Any, Callable[..., Any]] = {
    sympy.sign: lambda a: sympy.Integer(sign_of(a)),
    sympy.Abs: lambda a: sign_of(a) * a,
    sympy.Heaviside: lambda a, *at_zero: sympy.Heaviside(sign_of(a), *at_zero),
    sympy.floor: _floor,
    sympy.ceiling: lambda a: -_floor(-a),
    sympy.frac: lambda a: a - _floor(a),
    sympy.Mod: lambda a, b: a - b * _floor(a / b),
    sympy.Max: _extreme(1),
    sympy.Min: _extreme(-1),
    **{r: _comparison(r) for r in (sympy.Lt, sympy.Le, sympy.Gt, sympy.Ge, sympy.Eq, sympy.Ne)},
}

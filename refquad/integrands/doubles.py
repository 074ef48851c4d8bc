"""SymPy expressions lambdified to NumPy."""

import math
import sys
from collections.abc import Callable
from functools import lru_cache, partial, reduce
from typing import Any

import mpmath
import numpy as np
import sympy
from flint import acb

from refquad.errors import BadValueError, shown
from refquad.exact.rationals import Array
from refquad.formulas.variables import coordinate
from refquad.rigorous.balls import is_accurate, working_precision
from refquad.rigorous.interpreter import ANALYTIC, can_interpret
from refquad.rigorous.pointwise import enclose

# NumPy has none of these, and mpmath is a thousand times slower than `math`.
_IN_MATH: dict[str, Callable[[float], float]] = {
    "erf": math.erf,
    "erfc": math.erfc,
    "gamma": math.gamma,
}
_PRINTED_AS_IS = (ANALYTIC - _IN_MATH.keys()) | {
    *("Add", "Mul", "Pow", "Abs", "cot", "sec", "csc", "conjugate", "arg"),
}
_LONGEST_SUM = 200  # Python's compiler recurses once for each term


@lru_cache(maxsize=256)
def numpy_function(expression: sympy.Expr, d: int) -> Callable[..., Any]:
    """The expression as a function of d arrays. A constant comes back as one number."""
    namespace: dict[str, Any] = {}
    body = _printable(expression, namespace)
    constants = {name: value for name, value in namespace.items() if not callable(value)}
    arguments = [*map(sympy.Symbol, constants), *map(coordinate, range(d))]
    function = sympy.lambdify(arguments, body, modules=[namespace, "numpy"], docstring_limit=0)
    return partial(function, *constants.values())


def mpmath_function(expression: sympy.Expr, arguments: list[sympy.Symbol]) -> Callable[..., Any]:
    """The expression in mpmath, for functions that neither NumPy nor Arb is asked for."""

    def function(*values: Any) -> Any:
        numbers = (sympy.sympify(mpmath.mpmathify(value), strict=True) for value in values)
        precise = dict(zip(arguments, numbers, strict=True))
        result = expression.xreplace(precise).evalf(mpmath.mp.dps + 3)
        try:
            return result._to_mpmath(mpmath.mp.prec) if result.is_finite else mpmath.nan
        except ValueError:
            raise BadValueError(f"SymPy has no numeric value for {shown(result)}") from None

    return function


def _printable(expression: sympy.Basic, namespace: dict[str, Any]) -> sympy.Basic:
    """The expression with constants, and functions SymPy prints badly, moved to the namespace."""

    def named(value: Any) -> str:
        name = f"held{len(namespace)}"
        namespace[name] = value
        return name

    if expression.is_Symbol:
        return expression
    if not expression.free_symbols:
        return sympy.Symbol(named(_constant(expression)))
    parts = expression.args
    if expression.is_Add or expression.is_Mul:
        parts = _with_constants_joined(expression)
    elif expression.is_Piecewise:
        parts = [part for piece in parts for part in piece]
    arguments = [_printable(part, namespace) for part in parts]
    if expression.is_Pow and expression.exp.is_Rational and expression.exp.q <= 2:
        arguments[1] = expression.exp  # NumPy squares and takes roots faster than other powers
    if (expression.is_Pow or isinstance(expression, sympy.log)) and parts[0].has(sympy.I):
        # Adding 0 clears an imaginary part of -0, which would pick the far side of the cut.
        arguments[0] = sympy.Function(named(partial(np.add, 0)))(arguments[0])
    if type(expression).__name__ in _PRINTED_AS_IS and len(parts) <= _LONGEST_SUM:
        return expression.func(*arguments, evaluate=False)
    return sympy.Function(named(_implementation(expression)))(*arguments)


def _with_constants_joined(expression: sympy.Expr) -> list[sympy.Expr]:
    constants = [part for part in expression.args if not part.free_symbols]
    varying = [part for part in expression.args if part.free_symbols]
    if not constants:
        return varying
    constant = expression.func(*constants)
    if expression.is_Mul and constant != 0 and abs(_constant(constant)) < sys.float_info.min:
        raise BadValueError("a factor of f is too small for a double; rescale f, or use precise")
    return [constant, *varying]


def _constant(number: sympy.Basic) -> Any:
    """Rounded once, from enough digits: in doubles, exp(1e-20) - 1 would be 0."""
    if not can_interpret(number):
        with working_precision(128):
            value = complex(mpmath_function(number, [])())
    else:
        for bits in (128, 1024, 16384):
            with working_precision(bits):
                ball = acb(enclose(number))
                value = complex(ball)
                if is_accurate(ball, 60):
                    break
    return (
        np.complex128(value)
        if value.imag and not math.isnan(value.imag)
        else np.float64(value.real)
    )


def _implementation(expression: sympy.Basic) -> Callable[..., Any]:
    if expression.is_Relational:
        return partial(_compare, _RELATIONS[expression.rel_op])
    name = type(expression).__name__
    if name in _IMPLEMENTATIONS:
        return _IMPLEMENTATIONS[name]
    if not expression.is_Function:
        raise BadValueError(f"an integrand cannot hold {shown(name)}")
    symbols = list(sympy.symbols(f"a:{len(expression.args)}"))
    return partial(
        _one_by_one, _IN_MATH.get(name), mpmath_function(expression.func(*symbols), symbols)
    )


def _one_by_one(
    in_math: Callable[[float], float] | None, in_mpmath: Callable[..., Any], *arguments: Array
) -> Array:
    if in_math and not np.iscomplexobj(arguments[0]):
        try:
            return np.vectorize(in_math, otypes=[float])(*arguments)  # type: ignore[no-any-return]
        except (ValueError, OverflowError):
            pass  # a pole: mpmath marks the point, and the refusal then names it
    with working_precision(64):
        values: Array = np.vectorize(in_mpmath, otypes=[complex])(*arguments)
    return values if values.imag.any() else values.real


# A condition is 1 or 0, and NaN where it compares something that is not a real number.
# With booleans, sqrt(x) < 1 would quietly be false for x < 0.
def _compare(relation: Callable[..., Any], a: Array, b: Array) -> Array:
    a, b = _real(a), _real(b)
    return np.where(np.isnan(a) | np.isnan(b), np.nan, relation(a, b))


def _real(values: Array) -> Array:
    return np.where(values.imag == 0, values.real, np.nan) if np.iscomplexobj(values) else values


def _of_reals(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: function(*map(_real, values))


def _select(flag: Array, a: Array, b: Array) -> Array:
    return np.where(flag == 1, a, np.where(flag == 0, b, np.nan))


def _piecewise(*pieces: Array) -> Any:
    result: Any = np.nan
    for value, flag in reversed(list(zip(pieces[::2], pieces[1::2], strict=True))):
        result = _select(flag, value, result)
    return result


def _folding(operation: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: reduce(operation, values)


_RELATIONS = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}
_IMPLEMENTATIONS: dict[str, Callable[..., Any]] = {
    "Add": _folding(np.add),
    "Mul": _folding(np.multiply),
    **dict.fromkeys(("Min", "And"), _of_reals(_folding(np.minimum))),
    **dict.fromkeys(("Max", "Or"), _of_reals(_folding(np.maximum))),
    "Not": lambda flag: 1 - flag,
    "ITE": _select,
    "Piecewise": _piecewise,
    "Heaviside": _of_reals(np.heaviside),
    "floor": _of_reals(np.floor),
    "ceiling": _of_reals(np.ceil),
    "sign": _of_reals(np.sign),
    "Mod": _of_reals(np.mod),
    "atan2": _of_reals(np.arctan2),
    "frac": _of_reals(lambda a: a - np.floor(a)),
    "re": np.real,
    "im": lambda a: np.imag(a) + 0 * np.real(a),  # NaN must not get an imaginary part of 0
    "sech": lambda a: 1 / np.cosh(a),
    "coth": lambda a: 1 / np.tanh(a),
}

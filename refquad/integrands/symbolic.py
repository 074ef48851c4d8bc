"""The integrand behind a formula or a SymPy expression."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy
from flint import acb, fmpq

from refquad.errors import RefquadError
from refquad.exact.rationals import Array, in_sympy, stacked
from refquad.formulas.variables import coordinate
from refquad.formulas.vocabulary import rebuild
from refquad.integrands.agreement import balls_by_agreement
from refquad.integrands.base import Integrand, finite_exact
from refquad.integrands.doubles import mpmath_function, numpy_function
from refquad.rigorous.balls import working_precision
from refquad.rigorous.interpreter import can_interpret
from refquad.rigorous.pointwise import enclose, is_known, values_at


class SymbolicIntegrand(Integrand):
    """Components that are SymPy expressions in the library's coordinates, with no floats."""

    def __init__(self, components: Sequence[sympy.Expr], *, is_vector: bool) -> None:
        self._components = tuple(components)
        self.is_vector = is_vector

    def expressions(self) -> tuple[sympy.Expr, ...]:
        return self._components

    def _doubles(self, points: Array) -> Array:
        rows = [numpy_function(f, len(points))(*points) for f in self._components]
        if len(rows) == 1 and np.ndim(rows[0]):
            return np.asarray(rows[0])[None]
        return np.stack([np.broadcast_to(row, points.shape[1:]) for row in rows])

    def exact(self, points: Array) -> Array:
        return stacked([_exact_values(f, points) for f in self._components])

    def balls(self, points: Array, bits: int) -> Array:
        return stacked([_ball_values(f, points, bits) for f in self._components])


def _exact_values(expression: sympy.Expr, points: Array) -> Array:
    values = np.full(points.shape[1], None, object)
    if isinstance(points[0, 0], fmpq) and can_interpret(expression):
        with working_precision(64):
            values = values_at(expression, points)
    return stacked(
        [
            value if isinstance(value, fmpq) else _substituted(expression, points[:, column])
            for column, value in enumerate(values)
        ]
    )


def _ball_values(expression: sympy.Expr, points: Array, bits: int) -> Array:
    if not can_interpret(expression):
        function = mpmath_function(expression, [coordinate(i) for i in range(len(points))])
        return np.asarray(balls_by_agreement(lambda x: [function(*x)], points, bits)[0])
    with working_precision(bits):
        values = values_at(expression, points).copy()
        for column, value in enumerate(values):
            if not is_known(value):  # SymPy sees ties that no ball can, such as sin(pi) = 0
                number = _substituted(expression, points[:, column])
                values[column] = enclose(number) if can_interpret(number) else acb("nan")
    return values


def _substituted(expression: sympy.Basic, point: Array) -> sympy.Expr:
    try:
        value = _rebuilt(expression, {coordinate(i): in_sympy(x) for i, x in enumerate(point)})
    except RefquadError:
        raise
    except (TypeError, ValueError, ZeroDivisionError):
        value = sympy.nan  # SymPy's way of saying that a comparison is not between real numbers
    return finite_exact(value, point)


def _rebuilt(expression: sympy.Basic, values: dict[sympy.Symbol, sympy.Expr]) -> Any:
    """Like `xreplace`, but it skips pieces that do not apply and refuses giant numbers."""
    if not expression.args:
        return values.get(expression, expression)
    if expression.is_Piecewise:
        pieces = []
        for value, condition in expression.args:
            holds = _rebuilt(condition, values)
            if holds is not sympy.false:
                pieces.append((_rebuilt(value, values), holds))
            if holds is sympy.true:
                break
        return sympy.Piecewise(*pieces) if pieces else sympy.nan
    arguments = [_rebuilt(argument, values) for argument in expression.args]
    return rebuild(expression, arguments)

"""The integrand behind a formula or a SymPy expression."""

from collections.abc import Sequence

import numpy as np
import sympy
from flint import acb, fmpq

from refquad.exact.rationals import Array, stacked
from refquad.formulas.tree import Node, rational
from refquad.integrands.base import Integrand, finite_exact, not_finite
from refquad.integrands.doubles.compiled import numpy_function
from refquad.integrands.doubles.from_balls import mend_overflows
from refquad.rigorous.balls import working_precision
from refquad.rigorous.constants.decisions import value_at
from refquad.rigorous.constants.enclosures import enclose
from refquad.rigorous.pointwise import values_at
from refquad.rigorous.values import is_known
from refquad.symbolic.constants import tree_of
from refquad.symbolic.expressions import expression_of
from refquad.symbolic.foreign import estimate_of, estimates_at


class FormulaIntegrand(Integrand):
    """Components that are trees."""

    def __init__(self, components: Sequence[Node], *, is_vector: bool) -> None:
        self._components = tuple(components)
        self.is_vector = is_vector

    def trees(self) -> tuple[Node, ...]:
        return self._components

    def _doubles(self, points: Array) -> Array:
        rows = [numpy_function(f, len(points))(*points) for f in self._components]
        if len(rows) == 1 and np.ndim(rows[0]):
            values = np.asarray(rows[0])[None]
        else:
            values = np.stack([np.broadcast_to(row, points.shape[1:]) for row in rows])
        for component in np.flatnonzero(~np.isfinite(values).all(axis=1)):
            mend_overflows(self._components[component], points, values[component])
        return values

    def exact(self, points: Array) -> Array:
        return stacked([_exact_values(f, points) for f in self._components])

    def balls(self, points: Array, bits: int) -> Array:
        return stacked([_ball_values(f, points, bits) for f in self._components])


def _exact_values(tree: Node, points: Array) -> Array:
    values = np.full(points.shape[1], None, object)
    if isinstance(points[0, 0], fmpq) and "foreign" not in tree.ops:
        with working_precision(64):
            values = values_at(tree, points).copy()
    for column, value in enumerate(values):
        if not isinstance(value, fmpq):
            values[column] = _expression(_value(tree, points[:, column]), points[:, column])
    return values


def _ball_values(tree: Node, points: Array, bits: int) -> Array:
    with working_precision(bits):
        values = estimates_at(tree, points).copy()
        for column, value in enumerate(values):
            # No ball can tell a tie, as in sin(pi) > 0, or the side of a cut, as in log(exp(I pi)).
            if not is_known(value) or ("I" in tree.ops and _is_blurred(value)):
                values[column] = _ball_value(tree, points[:, column], bits)
    return values


def _is_blurred(value: fmpq | acb) -> bool:
    return isinstance(value, acb) and bool(value.imag.rad() * 256 > max(value.abs_upper(), 1))


def _ball_value(tree: Node, point: Array, bits: int) -> fmpq | acb:
    number = _value(tree, point)
    if number.is_constant:
        return enclose(number)
    return estimate_of(tree_of(_expression(number, point)), bits)


def _value(tree: Node, point: Array) -> Node:
    value = value_at(tree, [rational(x) if isinstance(x, fmpq) else tree_of(x) for x in point])
    if value.op == "undefined":
        raise not_finite(point, value.value)
    return value


def _expression(value: Node, point: Array) -> sympy.Expr:
    return finite_exact(expression_of(value), point)

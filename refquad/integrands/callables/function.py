"""The integrand behind a Python function."""

import numbers
from collections.abc import Callable
from contextlib import suppress
from types import CodeType, FunctionType
from typing import Any

import mpmath
import numpy as np
import sympy
from flint import fmpq

from refquad.errors import BadValueError, shown
from refquad.exact.points import point_text
from refquad.exact.rationals import Array, stacked, to_fmpq
from refquad.formulas.tree import Node
from refquad.integrands.base import Integrand, Share, finite_exact, not_finite
from refquad.integrands.callables.agreement import (
    balls_by_agreement,
    mpmath_precision,
    works_in_doubles,
)
from refquad.integrands.callables.fallbacks import (
    generic_points,
    has_bare_integer,
    points_beside,
    refuse_fallbacks,
)
from refquad.integrands.callables.signatures import Call
from refquad.integrands.callables.vectorisation import (
    CONVENTION,
    ConventionError,
    agrees_with_single_calls,
    as_rows,
    as_value,
    sizes_of,
    try_on_many,
)
from refquad.rigorous.constants.decisions import settled
from refquad.symbolic.constants import hidden, tree_of
from refquad.weights.surface import coordinate, in_sympy

SAME_SHAPE = (
    "f must give one number, or the same k numbers, at every point (np.ravel makes such a list of "
    f"a matrix); {CONVENTION}"
)
_NO_FLOATS = (
    "pass a formula, or write the callable with integers, fractions and the functions of {}"
)


class _Point(tuple[Any, ...]):
    """A tuple that does not take 2 * x for x twice over, where NumPy would double it."""

    def _refuse(self, other: Any) -> Any:
        raise TypeError("a point is a tuple; write np.array(x) to calculate with all of it")

    __add__ = __radd__ = __mul__ = __rmul__ = _refuse

    def __eq__(self, other: object) -> bool:
        """For d = 1, `x == 0`, like `if x`, shows a function that wants the number itself."""
        is_misread = len(self) == 1 and isinstance(other, numbers.Number)
        return bool(self._refuse(other) if is_misread else super().__eq__(other))

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __bool__(self) -> bool:
        return bool(len(self) > 1 or self._refuse(None))

    __hash__ = tuple.__hash__


class CallableIntegrand(Integrand):
    """A function of many points or of one. Unless that is stated, it shows on first use."""

    def __init__(
        self, function: Call, d: int, vectorized: bool | None, in_doubles: Callable[[Array], Array]
    ) -> None:
        """`in_doubles` evaluates f by whichever reading of its signature works for doubles."""
        self._function, self._d, self._in_doubles = function, d, in_doubles
        self._suspects: list[tuple[Any, ...]] = []  # points at which f gave a bare integer
        self._is_stated, self.takes_many = vectorized is not None, vectorized
        self._is_checked = not self._is_stated  # whether the next array gets spot checks
        self._shape: tuple[int, ...] | None = None  # of one value
        self._sizes: Array = np.zeros(1)  # of the components, in the arrays that were checked
        self._share: Share | None = None
        self.adds_truths = False  # of arrays, where that is an "or"

    def point_by_point(self) -> "CallableIntegrand":
        return CallableIntegrand(self._function, self._d, False, self._in_doubles)

    def share_calls(self, share: Share) -> None:
        self._share = share

    def checks(self) -> int:
        return self._function.checks

    def _doubles(self, points: Array) -> Array:
        first = self._first_values(points) if self.takes_many is None else None
        values = self._evaluated(points, at_once=bool(self.takes_many)) if first is None else first
        rows = self._numeric(values)
        if self.takes_many and self._is_checked:
            if first is None and not self._agrees(points, values):
                raise BadValueError(
                    "f gives a point another value alone than among others; if it is a function of "
                    "one point, pass vectorized=False, or lambda x: np.apply_along_axis(f, 0, x)"
                )
            self._sizes = np.maximum(self._sizes, sizes_of(rows))
        return rows

    def _first_values(self, points: Array) -> Array | None:
        """The values from calls on many points, or None if f proves a function of one point."""
        trial, n = try_on_many(self._function, points), points.shape[1]
        values, self.adds_truths = trial.values, trial.adds_truths and not trial.negates
        if values is not None and trial.width < n:
            try:
                rest = self._evaluated(points[:, trial.width :], at_once=True)
                values = np.concatenate([values, rest], axis=-1)
                self._function.checks += n - trial.width
            except ValueError:
                values = None
        if values is None or not self._agrees(points, values):
            self.takes_many = False
            return None
        self._function.checks -= n  # these values are used
        if n > 1:  # one point in an array shows too little
            self.takes_many, self._is_checked = True, trial.is_opaque
        return values

    def _agrees(self, points: Array, values: Array) -> bool:
        return agrees_with_single_calls(self._function, points, values, self._sizes)

    def _evaluated(self, points: Array, *, at_once: bool) -> Array:
        evaluate = self._at_once if at_once else self._one_by_one
        return self._share(evaluate, points, at_once) if self._share else evaluate(points)

    def _at_once(self, points: Array) -> Array:
        """f gets a copy and gives a copy: it may write to its argument, or reuse a buffer."""
        try:
            result = self._function(points.copy())
        except (IndexError, TypeError, AttributeError, ValueError) as error:
            if not self._is_stated:  # f has taken an array before
                raise
            raise ConventionError(
                f"f raised {error!r} for an array of points; {CONVENTION}"
            ) from error
        return as_rows(result, points.shape[1]).copy()

    def _one_by_one(self, points: Array) -> Array:
        # Separate coordinates are Python's floats, as a function of numbers expects.
        fresh: Any = np.ndarray.tolist if self._function.is_apart else np.ndarray.copy
        results = (self._at(fresh(point), point) for point in points.T)
        # A float needs no copy, and making an array of each would take longer than a cheap f.
        columns = [value if isinstance(value, float) else as_value(value)[()] for value in results]
        if len({getattr(column, "shape", ()) for column in columns}) > 1:
            self._function.checks += len(columns) - 1  # another reading may follow
            raise ConventionError(SAME_SHAPE)
        return np.ascontiguousarray(np.moveaxis(np.array(columns), 0, -1))

    def _numeric(self, values: Array) -> Array:
        if self._d == 1 and values.shape[:-1] == (1,):  # np.sin(x), with x for x[0]
            values = values[0]
        self._note_shape(values.shape[:-1])
        if values.dtype == np.float64:
            return values.reshape(-1, values.shape[-1])
        if values.dtype.kind in "fc":
            self.resolution = max(self.resolution, float(np.finfo(values.dtype).eps))
        try:
            if values.dtype.kind == "O":
                values = np.vectorize(complex, otypes=[complex])(values)
                values = values if values.imag.any() else values.real
            wanted = complex if values.dtype.kind == "c" else float
            return values.astype(wanted, casting="same_kind").reshape(-1, values.shape[-1])
        except (TypeError, ValueError, OverflowError):
            others = (value for value in values.flat if not isinstance(value, numbers.Number))
            culprit = next(others, values.flat[0])
            raise BadValueError(f"f must return numbers, not {shown(culprit)}") from None

    def _note_shape(self, shape: tuple[int, ...]) -> None:
        if len(shape) > 1 or 0 in shape or self._shape not in (None, shape):
            raise ConventionError(SAME_SHAPE)
        self._shape, self.is_vector = shape, bool(shape)

    def _at(self, argument: Any, point: Any, advice: str = CONVENTION) -> Any:
        try:
            return self._function(argument)
        except (IndexError, TypeError, AttributeError) as error:
            raise ConventionError(
                f"f raised {error!r} at the point {point_text(point)}; {advice}"
            ) from error
        except (ArithmeticError, ValueError) as error:
            if "with a sequence" in str(error):  # np.array([[x, 1], [1, x]]), for an array x
                raise ConventionError(SAME_SHAPE) from error
            raise not_finite(point, repr(error)) from error

    def _components_at(self, point: tuple[Any, ...], library: str) -> list[Any]:
        advice = (
            f"here it gets one point in {library} numbers: as a tuple, x[0] to x[d - 1], or as "
            "separate arguments, or with vectorized=True as an array of shape (d, 1)"
        )
        if self._is_stated and self.takes_many:
            rows = as_rows(self._at(stacked(list(point))[:, None], point, advice), 1)
            value = rows.item() if rows.ndim == 1 or self._d == rows.size == 1 else rows[:, 0]
        else:
            value = self._at(_Point(point), point, advice)
        if isinstance(value, np.ndarray):
            value = as_value(value).tolist()
        elif isinstance(value, mpmath.matrix):
            value = list(value)
        listed = isinstance(value, list | tuple | sympy.MatrixBase | sympy.Tuple)
        components = list(value) if listed else [value]
        if any(_holds_whole(component, point) for component in components):
            raise ConventionError(f"f took the whole point for a number; {advice}")
        self._note_shape((len(components),) if listed else ())
        if has_bare_integer(components):
            self._suspects.append(point)
        return components

    def _check_suspects(self, library: str, number: Callable[[float], Any]) -> None:
        def components_at(point: list[float]) -> list[Any]:
            return self._components_at(tuple(map(number, point)), library)

        points = points_beside(self._suspects, self._d)
        refuse_fallbacks(components_at, self._in_doubles, points, _NO_FLOATS.format(library))

    def _bare_values(self, points: Array) -> Array | None:
        """Bare arithmetic has no need of SymPy's rationals, which are far slower than FLINT's."""
        is_plain = not (self.takes_many or self._function.args) and isinstance(points[0, 0], fmpq)
        if is_plain and _is_bare_arithmetic(self._function.function):
            with suppress(Exception):
                values = [self._function(_Point(point)) for point in points.T.tolist()]
                if all(isinstance(value, fmpq | int) for value in values):
                    self._note_shape(())
                    return stacked(list(map(fmpq, values)))[None]
        return None

    def exact(self, points: Array) -> Array:
        if (bare := self._bare_values(points)) is not None:
            return bare
        columns, self._suspects = [], []
        for column in points.T:
            point = tuple(map(in_sympy, column))
            values = [_exact(value, point) for value in self._components_at(point, "SymPy")]
            columns.append(
                [to_fmpq(value) if value.is_Rational else hidden(value) for value in values]
            )
        self._check_suspects("SymPy", sympy.Rational)
        return stacked(columns).T

    def balls(self, points: Array, bits: int) -> Array:
        if (bare := self._bare_values(points)) is not None:
            return bare
        self._suspects = []
        balls = balls_by_agreement(self._mpmath_values, points, bits)
        with mpmath_precision(bits):
            self._check_suspects("mpmath", mpmath.mpf)
        if works_in_doubles(self._mpmath_values, points[:, 0], points[:, :2][:, -1]):
            raise BadValueError(
                "f works partly in doubles, as math.exp and float do, so most digits "
                f"would be wrong; {_NO_FLOATS.format('mpmath')}"
            )
        return balls

    def _mpmath_values(self, point: tuple[mpmath.mpf, ...]) -> list[Any]:
        values = self._components_at(point, "mpmath")
        if any(isinstance(value, float | complex | np.inexact) for value in values):
            raise BadValueError(
                f"f returned a double, which has 16 digits at most; {_NO_FLOATS.format('mpmath')}"
            )
        return [_to_mpmath(value, point) for value in values]

    def trees(self) -> tuple[Node, ...]:
        point = tuple(coordinate(axis) for axis in range(self._d))
        try:
            components = self._components_at(point, "SymPy")
            values = [_exact(value, point) for value in components]
        except BadValueError as error:
            raise BadValueError(
                "this needs f as an expression, and the callable does not give an exact one "
                f"for symbols; {_NO_FLOATS.format('SymPy')}"
            ) from error
        if has_bare_integer(components):
            points, advice = generic_points(self._d), _NO_FLOATS.format("SymPy")
            refuse_fallbacks(lambda _: components, self._in_doubles, points, advice)
        return tuple(settled(tree_of(value)) for value in values)


def _holds_whole(value: Any, point: tuple[Any, ...]) -> bool:
    """SymPy leaves some functions of a tuple, such as sin((1/2,)), standing without an error."""
    if not isinstance(value, sympy.Expr) or value.is_Atom or len(point) > 1:
        return isinstance(value, _Point)
    return any(
        type(argument) is sympy.Tuple and argument == sympy.Tuple(*point)
        for part in value.atoms(sympy.Function, sympy.Pow, sympy.Mul, sympy.Add)
        for argument in part.args
    )


def _is_bare_arithmetic(function: Any) -> bool:
    """Whether it uses nothing but its argument, operators and typed numbers."""
    if not isinstance(function, FunctionType) or function.__defaults__ or function.__kwdefaults__:
        return False
    code = function.__code__
    has_inner_code = any(isinstance(constant, CodeType) for constant in code.co_consts)
    return not (code.co_names or code.co_freevars or has_inner_code)


def _to_mpmath(value: Any, point: Any) -> Any:
    if isinstance(value, mpmath.mpf | mpmath.mpc):
        return value
    number = value if isinstance(value, sympy.Expr) else _exact(value, point)
    if not number.is_number:
        raise BadValueError(f"f must return numbers, not {shown(value)}")
    return finite_exact(number, point)._to_mpmath(mpmath.mp.prec)


def _exact(value: Any, point: Any) -> sympy.Expr:
    if isinstance(value, bool | np.bool_ | sympy.logic.boolalg.BooleanAtom):
        return sympy.Integer(bool(value))
    if isinstance(value, numbers.Rational):
        return sympy.Rational(int(value.numerator), int(value.denominator))
    if isinstance(value, sympy.core.relational.Relational | sympy.logic.boolalg.BooleanFunction):
        return sympy.Piecewise((1, value), (0, True))
    if isinstance(value, sympy.Expr) and not value.has(sympy.Float):
        return finite_exact(value, point)
    raise BadValueError(
        f"f returned {shown(value)} at {point_text(point)}, which is not an exact number; "
        f"{_NO_FLOATS.format('SymPy')}"
    )

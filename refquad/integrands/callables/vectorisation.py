"""Telling a function of many points from a function of one.

The shape of the result does not settle it: given many points, x[0] * np.sum(x) returns one value
for each, all wrong. So some values are compared with single calls. Those spot checks would pass a
function that goes wrong only in a small region, as x[0] + (norm(x) < 0.1) does, so the first few
points come in an array that notes the usual causes. It can only speak against many points.
"""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from refquad.errors import BadValueError
from refquad.exact.rationals import Array
from refquad.integrands.callables.signatures import Call

CONVENTION = (
    "a callable gets an array of shape (d, n), so that x[0] is the first coordinate of n points, "
    "or else one argument for each coordinate, and returns shape (n,) or (k, n); one written for "
    "shape (n, d) needs x.T. Pass vectorized=True if f takes many points at once, and "
    "vectorized=False if it takes one"
)

_TRIAL_POINTS = 7  # in the first call; few arrays have an axis of this length by chance
# The most single calls for one array. A condition on the whole array, such as norm(x) < 1, tends
# to leave the values all equal, and then it takes more calls to meet another value.
_SPOT_CHECKS, _SPOT_CHECKS_IF_FLAT = 8, 64


class ConventionError(BadValueError):
    """f did not take its argument, or gave a result of the wrong shape."""


@dataclass
class Trial:
    """What f did with its first array of points."""

    width: int  # the number of those points
    values: Array | None = None  # None if f is a function of one point
    mixes_points: bool = False  # some result depends on several points, or may do so
    adds_truths: bool = False  # which is a sum for numbers, and an "or" for arrays
    negates: bool = False  # then f is written for arrays, since ~True is -2
    converts_point: bool = False  # as math.sin(x) does, and math.sin(x[0]) does not
    is_opaque: bool = False  # f works partly on other arrays, so all later calls are checked too


def as_rows(result: object, n: int) -> Array:
    """A function's result for n points, of shape (n,) or (k, n)."""
    if isinstance(result, list | tuple) and any(np.shape(row) == (n,) for row in result):
        result = [row if np.ndim(row) else np.full(n, row) for row in result]
    values = as_array(result)
    if values.ndim == 3 and 1 in values.shape[:2] and values.size:  # a matrix of one row or column
        values = values.reshape(-1, values.shape[-1])
    if values.ndim not in (1, 2) or values.shape[-1] != n:
        raise ConventionError(f"f returned shape {values.shape} for {n} points; {CONVENTION}")
    return values


def as_value(result: object) -> Array:
    """A copy of a function's result for one point. A matrix of one row or column is a vector."""
    value = as_array(result)
    return value.flatten() if value.ndim == 2 and 1 in value.shape else value.copy()


def as_array(result: object) -> Array:
    if isinstance(result, np.ma.MaskedArray):  # a masked entry has no value
        return np.where(np.ma.getmaskarray(result), np.nan, result.data)
    try:
        return np.asarray(result)
    except ValueError:
        raise ConventionError(f"f returned components of unequal shapes; {CONVENTION}") from None


def try_on_many(function: Call, points: Array) -> Trial:
    """Call the function on the first few of the points together."""
    d, width = len(points), min(points.shape[1], _TRIAL_POINTS)
    trial = Trial(width - (width == d > 1))  # x[:, 0] must not have the right shape
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", DeprecationWarning)  # math.exp of a 1-element array
            result = function.check(_watched(points[:, : trial.width].copy(), trial))
    except Exception:  # whatever is wrong will show again on a single point
        return trial
    if trial.converts_point and d == 1 and not function.is_apart:  # and it caught the error
        raise ConventionError(f"f took the whole point for a number; {CONVENTION}")
    rows = result if isinstance(result, list | tuple) else [result]
    trial.is_opaque |= not all(isinstance(row, _Watched | int | float) for row in rows)
    try:
        values = as_rows(_plain(tuple(rows) if rows is result else result), trial.width).copy()
    except ValueError:
        return trial
    differs = trial.mixes_points or (trial.adds_truths and not trial.negates and function.is_apart)
    if not differs or _at_one_point(function, points[:, 0]) is None:
        trial.values, trial.is_opaque = values, trial.is_opaque or differs
    return trial


def _spot_checks(values: Array) -> list[int]:
    """The columns of the values that are to be compared with single calls."""
    n, is_flat = values.shape[-1], (values == values[..., :1]).all()
    count = min(_SPOT_CHECKS_IF_FLAT if is_flat else _SPOT_CHECKS, n, 2 + n // 32)
    return [i * (n - 1) // max(count - 1, 1) for i in range(count)]


def agrees_with_single_calls(function: Call, points: Array, values: Array, earlier: Array) -> bool:
    """Whether a few of the values are, but for rounding, those that f gives for each point alone.

    Small values may have cancelled, so rounding is also relative to f's `earlier` sizes.
    """
    columns = _spot_checks(values)
    spacing = np.finfo(values.dtype).eps if values.dtype.kind in "fc" else 2.0**-52
    try:
        alone = [_alone(function, points[:, column], values.shape[:-1]) for column in columns]
        found, expected = np.array(alone, complex).T, values[..., columns].astype(complex)
    except Exception:  # then it is no function of many points
        return False
    gaps = np.where(np.isfinite(found) | np.isfinite(expected), abs(found - expected), 0)
    return bool(np.all(gaps <= spacing**0.75 * np.maximum(sizes_of(values), earlier)))


def sizes_of(values: Array) -> Array:
    """The largest finite size of each component, as a column."""
    sizes = np.nan_to_num(abs(values.astype(complex)), posinf=0)
    return np.asarray(sizes.max(axis=-1, keepdims=True))


def _at_one_point(function: Call, point: Array) -> Array | None:
    try:
        return as_array(function.check(point.copy())).copy()
    except Exception:  # such as its own assertion on the shape
        return None


def _alone(function: Call, point: Array, shape: tuple[int, ...]) -> Array:
    value = _at_one_point(function, point)
    if value is not None and value.shape == shape:
        return value
    return as_rows(function.check(point[:, None].copy()), 1).reshape(shape).copy()


class _Watched(np.ndarray[Any, Any]):
    trial = Trial(0)

    def __array_finalize__(self, source: object) -> None:
        self.trial = getattr(source, "trial", self.trial)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        kinds = {x.dtype.kind if isinstance(x, _Watched) else "" for x in inputs}
        self.trial.adds_truths |= ufunc is np.add and method == "__call__" and kinds == {"b"}
        self.trial.negates |= ufunc is np.invert
        # np.vectorize casts all values to the type of the first point's.
        self.trial.mixes_points |= "(vectorized)" in ufunc.__name__ and "O" in kinds
        self.trial.is_opaque |= any(isinstance(x, bool | np.generic) for x in inputs)
        options = {name: _plain(option) for name, option in options.items()}
        return self._result(getattr(ufunc, method)(*map(_plain, inputs), **options))

    def __array_function__(self, func: Any, types: Any, args: Any, kwargs: Any) -> Any:
        return self._result(super().__array_function__(func, types, args, kwargs))

    def _result(self, result: object) -> object:
        if isinstance(result, np.ndarray | np.generic):
            self.trial.mixes_points |= result.shape.count(self.trial.width) != 1
        return _watched(result, self.trial) if isinstance(result, np.ndarray) else result

    # These fail for many points, but f may catch the error and go on with a value of its own.
    def __bool__(self) -> bool:
        self.trial.mixes_points |= self.size > 1
        return bool(np.asarray(self))

    def __float__(self) -> float:
        return float(self._as_number())

    def __int__(self) -> int:
        return int(self._as_number())

    def __complex__(self) -> complex:
        return complex(self._as_number())

    def _as_number(self) -> Array:
        self.trial.mixes_points = True
        self.trial.converts_point |= self.ndim == 2
        return np.asarray(self)


def _watched(array: Array, trial: Trial) -> _Watched:
    view = np.asarray(array).view(_Watched)
    view.trial = trial
    return view


def _plain(value: object) -> object:
    if isinstance(value, tuple):
        return tuple(map(_plain, value))
    return np.asarray(value) if isinstance(value, _Watched) else value

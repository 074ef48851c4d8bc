"""Telling a function of many points from a function of one.

The shape of the result does not settle it: given many points, x[0] * np.sum(x) returns one
value for each, all wrong. So the first call gets an array that watches what is done to it, and
a function that cannot be followed has some values of every block compared with single calls.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import numpy as np

from refquad.errors import BadValueError
from refquad.exact.rationals import Array

CONVENTION = (
    "a callable gets an array of shape (d, n), so that x[0] is the first coordinate of n points, "
    "and returns shape (n,) or (k, n); one written for shape (n, d) needs x.T"
)

_TRIAL_POINTS = 7
_SPOT_CHECKS, _SPOT_CHECKS_IF_FLAT = 8, 64
# Each either keeps the points apart, or visibly loses their axis.
_FOLLOWED = (
    *(np.where, np.clip, np.stack, np.vstack, np.copy, np.real, np.imag, np.shape, np.ndim),
    *(np.size, np.zeros_like, np.ones_like, np.sum, np.prod, np.mean, np.min, np.max),
    *(np.all, np.any, np.linalg.norm),
)


class Takes(Enum):
    ONE_POINT = auto()
    MANY_POINTS = auto()
    MANY_IT_SEEMS = auto()


def as_rows(result: Any, n: int) -> Array:
    """A function's result for n points, of shape (n,) or (k, n)."""
    if isinstance(result, list | tuple) and any(np.shape(row) == (n,) for row in result):
        result = [row if np.ndim(row) else np.full(n, row) for row in result]
    values = as_array(result)
    if values.ndim not in (1, 2) or values.shape[-1] != n:
        raise BadValueError(f"f returned shape {values.shape} for {n} points; {CONVENTION}")
    return values


def as_array(result: Any) -> Array:
    if isinstance(result, np.ma.MaskedArray):  # a masked entry has no value
        return np.where(np.ma.getmaskarray(result), np.nan, result.data)
    try:
        return np.asarray(result)
    except ValueError:
        raise BadValueError(f"f returned components of unequal shapes; {CONVENTION}") from None


def try_on_many(function: Callable[[Any], Any], points: Array) -> tuple[Takes, Array | None]:
    """What the function takes, and unless that is one point, its values at the first few."""
    d, n = points.shape
    width = min(n, _TRIAL_POINTS)
    if width == d > 1:  # x[:, 0] would have the right shape
        width -= 1
    head, record = points[:, :width], _Record(d, width)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", DeprecationWarning)  # math.exp of a 1-element array
            result = function(_watched(head.copy(), record))
        values = as_rows(result, width)
    except Exception:  # whatever is wrong will show again on a single point
        return Takes.ONE_POINT, None
    if record.mixed_points and _at_one_point(function, head[:, 0]) is not None:
        return Takes.ONE_POINT, None
    record.note_operands([result])
    is_sure = record.all_seen and not record.mixed_points
    return Takes.MANY_POINTS if is_sure else Takes.MANY_IT_SEEMS, values


def agrees_with_single_calls(function: Callable[[Any], Any], points: Array, values: Array) -> bool:
    """Whether some of the values are those that the function gives for each point alone."""
    n = points.shape[1]
    # A condition on the whole array, such as norm(x) < 1, tends to leave the values all equal.
    most = _SPOT_CHECKS_IF_FLAT if (values == values[..., :1]).all() else _SPOT_CHECKS
    columns = np.linspace(n - 1, 0, min(most, n, 2 + n // 32)).astype(int)
    spacing = np.finfo(values.dtype).eps if values.dtype.kind in "fc" else 2.0**-52
    try:
        alone = [_alone(function, points[:, column], values.shape[:-1]) for column in columns]
        found, expected = np.stack(alone, -1).astype(complex), values.astype(complex)
    except Exception:  # then it is no function of many points
        return False
    slack = spacing**0.75 * np.nan_to_num(abs(expected), posinf=0).max(axis=-1, keepdims=True)
    expected = expected[..., columns]
    return bool(
        np.all((abs(found - expected) <= slack) | ~(np.isfinite(found) | np.isfinite(expected)))
    )


def _at_one_point(function: Callable[[Any], Any], point: Array) -> Array | None:
    try:
        return as_array(function(point.copy()))
    except Exception:  # such as its own assertion on the shape
        return None


def _alone(function: Callable[[Any], Any], point: Array, shape: tuple[int, ...]) -> Array:
    value = _at_one_point(function, point)
    if value is not None and value.shape == shape:
        return value
    return as_rows(function(point[:, None].copy()), 1).reshape(shape)


@dataclass
class _Record:
    d: int
    width: int
    mixed_points: bool = False  # some result no longer has one entry for each point
    all_seen: bool = True  # nothing took part that may have been computed out of sight

    def note_shape(self, shape: tuple[int, ...]) -> None:
        self.mixed_points |= shape.count(self.width) != 1

    def note_operands(self, operands: Any) -> None:
        for operand in operands:
            if isinstance(operand, list | tuple):
                self.note_operands(operand)
            elif not isinstance(operand, _Watched):
                # Nothing computed from random points has as few digits as a typed number.
                self.all_seen &= type(operand) in (int, float, complex) and len(repr(operand)) < 10


class _Watched(np.ndarray[Any, Any]):
    record = _Record(0, 0)

    def __array_finalize__(self, source: Any) -> None:
        if isinstance(source, _Watched):
            self.record = source.record
            self.record.note_shape(self.shape)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        record = self.record
        record.note_operands(inputs)
        counts = (record.width, record.d * record.width)  # as in sum(x) / x.size
        by_count = ufunc is np.divide and type(inputs[-1]) is int and inputs[-1] in counts
        record.all_seen &= method in ("__call__", "reduce") and not by_count
        if "out" in options:
            options["out"] = tuple(map(_plain, options["out"]))
        if "where" in options:
            options["where"] = _plain(options["where"])
        return self._followed(getattr(ufunc, method)(*map(_plain, inputs), **options))

    def __array_function__(self, func: Any, types: Any, args: Any, kwargs: Any) -> Any:
        self.record.note_operands(args)
        self.record.all_seen &= func in _FOLLOWED
        result = super().__array_function__(func, types, args, kwargs)
        return self._followed(result) if func in _FOLLOWED or np.isscalar(result) else result

    def sort(self, *args: Any, **kwargs: Any) -> None:
        self.record.all_seen = False
        super().sort(*args, **kwargs)

    def _followed(self, result: Any) -> Any:
        if isinstance(result, np.ndarray | np.generic):
            self.record.note_shape(result.shape)
        return _watched(result, self.record) if isinstance(result, np.ndarray) else result


def _watched(array: Array, record: _Record) -> _Watched:
    view = np.asarray(array).view(_Watched)
    view.record = record
    return view


def _plain(value: Any) -> Any:
    return np.asarray(value) if isinstance(value, _Watched) else value

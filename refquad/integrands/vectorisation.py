"""Telling a function of many points from a function of one.

The shape of the result does not settle it: given many points, x[0] * np.sum(x) returns one
value for each, all wrong. So the first call gets an array that watches what is done to it.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from refquad.errors import BadValueError
from refquad.exact.rationals import Array

CONVENTION = (
    "a callable gets an array of shape (d, n), so that x[0] is the first coordinate of n points, "
    "and returns shape (n,) or (k, n); one written for shape (n, d) needs x.T"
)

_TRIAL_POINTS = 5
_REORDERING = (np.sort, np.argsort, np.partition, np.roll, np.flip, np.cumsum, np.cumprod)


def as_rows(result: Any, n: int) -> Array:
    """A function's result for n points, of shape (n,) or (k, n)."""
    if isinstance(result, list | tuple) and any(np.shape(row) == (n,) for row in result):
        result = [row if np.ndim(row) else np.full(n, row) for row in result]
    if isinstance(result, np.ma.MaskedArray):  # a masked entry has no value
        result = np.where(np.ma.getmaskarray(result), np.nan, result.data)
    values = np.asarray(result)
    if values.ndim not in (1, 2) or values.shape[-1] != n:
        raise BadValueError(f"f returned shape {values.shape} for {n} points; {CONVENTION}")
    return values


def try_on_many(function: Callable[[Any], Any], points: Array) -> tuple[bool | None, Array | None]:
    """Whether the function takes many points, if that shows, and its values at the first few."""
    d, n = points.shape
    width = min(n, _TRIAL_POINTS)
    if width == d > 1:  # x[:, 0] would have the right shape
        width -= 1
    head, record = points[:, :width], _Record(width)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", DeprecationWarning)  # math.exp of a 1-element array
            result = function(_watched(head.copy(), record))
        values = as_rows(result, width)
    except Exception:  # whatever is wrong will show again on a single point
        return False, None
    if record.mixed_points and _takes_one_point(function, head[:, 0]):
        return False, None
    if width == 1:
        return None, values
    rows = result if isinstance(result, list | tuple) else [result]
    in_sight = record.only_literals and all(isinstance(x, _Watched) or _is_literal(x) for x in rows)
    if in_sight and not record.mixed_points:
        return True, values
    return (True, values) if _same_alone(function, head, values) else (False, None)


def _takes_one_point(function: Callable[[Any], Any], point: Array) -> bool:
    try:
        function(point.copy())
    except Exception:  # such as its own assertion on the shape
        return False
    return True


def _same_alone(function: Callable[[Any], Any], points: Array, values: Array) -> bool:
    try:
        alone = [as_rows(function(points[:, [column]]), 1)[..., 0] for column in (0, -1)]
        together = values[..., [0, -1]].astype(complex)
        spacing = np.finfo(values.dtype).eps if values.dtype.kind in "fc" else 2.0**-52
        return np.allclose(
            np.stack(alone, -1).astype(complex), together, 64 * spacing, 0, equal_nan=True
        )
    except Exception:  # then it is no function of many points
        return False


@dataclass
class _Record:
    width: int
    mixed_points: bool = False  # some result no longer has one entry for each point, in order
    only_literals: bool = True  # nothing took part that may have been computed out of sight


class _Watched(np.ndarray[Any, Any]):
    record = _Record(0)

    def __array_finalize__(self, source: Any) -> None:
        if isinstance(source, _Watched):
            self.record = source.record
            self.record.mixed_points |= self.record.width not in self.shape

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        record = self.record
        record.only_literals &= all(isinstance(x, _Watched) or _is_literal(x) for x in inputs)
        if "out" in options:
            options["out"] = tuple(map(_plain, options["out"]))
        if "where" in options:
            options["where"] = _plain(options["where"])
        result = getattr(ufunc, method)(*map(_plain, inputs), **options)
        if not isinstance(result, np.ndarray | np.generic):
            return result
        record.mixed_points |= record.width not in result.shape
        return _watched(result, record) if isinstance(result, np.ndarray) else result

    def __array_function__(self, func: Any, types: Any, args: Any, kwargs: Any) -> Any:
        result = super().__array_function__(func, types, args, kwargs)
        self.record.mixed_points |= isinstance(result, np.generic)
        self.record.mixed_points |= func in _REORDERING and kwargs.get("axis") != 0
        return result


def _watched(array: Array, record: _Record) -> _Watched:
    view = array.view(_Watched)
    view.record = record
    return view


def _plain(value: Any) -> Any:
    return np.asarray(value) if isinstance(value, _Watched) else value


def _is_literal(value: Any) -> bool:
    """Whether it looks typed in. Nothing computed from random points has so few digits."""
    return type(value) in (int, float, complex) and len(repr(value)) < 10

"""Telling a function of many points from a function of one.

The shape of the result does not settle it: given many points, x[0] * np.sum(x) returns one
value for each, all wrong. So the first call gets an array that watches what is done to it, and
a function that cannot be followed has some values of every block compared with single calls.
"""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple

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

_TRIAL_POINTS = 7
_SPOT_CHECKS, _SPOT_CHECKS_IF_FLAT = 8, 64
# Each of these functions either treats the points separately, or returns a shape which shows that
# it has mixed them.
_FOLLOWED = (
    *(np.where, np.clip, np.stack, np.vstack, np.copy, np.real, np.imag, np.shape, np.ndim),
    *(np.size, np.zeros_like, np.ones_like, np.sum, np.prod, np.mean, np.min, np.max),
    *(np.all, np.any, np.linalg.norm),
)


class ConventionError(BadValueError):
    """f did not take its argument, or gave a result of the wrong shape."""


class _WantsNumberError(ConventionError):
    """f tried to make a number of a point of a line, and caught the error itself."""


class Takes(Enum):
    ONE_POINT = auto()
    MANY_POINTS = auto()  # and it neither writes to them nor returns a buffer of its own
    MANY_IT_SEEMS = auto()
    MANY_AS_STATED = auto()


class Trial(NamedTuple):
    takes: Takes
    values: Array | None = None  # at the first few points, unless it takes one point
    adds_truths: bool = False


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
    """Find out whether the function takes many points at once."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", DeprecationWarning)  # math.exp of a 1-element array
            first, values = _trial(function, points)
            # (x > 0) + (y > 0) is a sum for the numbers x and y, and an "or" for arrays. A function
            # with a ~ is written for arrays, since ~True is -2.
            adds_truths = first.adds_truths and not first.negates
            differs = first.mixed_points or (adds_truths and function.is_apart)
            is_sure = first.is_followed and not differs
            if is_sure and (first.unknowns or first.counts_points):
                is_sure, values = _has_fixed_operands(function, points, first, values)
        if differs and _at_one_point(function, points[:, 0]) is not None:
            return Trial(Takes.ONE_POINT)
    except _WantsNumberError:
        raise
    except Exception:  # whatever is wrong will show again on a single point
        return Trial(Takes.ONE_POINT)
    return Trial(Takes.MANY_POINTS if is_sure else Takes.MANY_IT_SEEMS, values, adds_truths)


def _has_fixed_operands(
    function: Call, points: Array, first: "_Record", values: Array
) -> tuple[bool, Array]:
    """Constants, such as pi, are the same again for other points, and for fewer of them.

    The values at those points are appended to the first trial's.
    """
    rest = points[:, first.width : 2 * first.width - first.counts_points]
    if not rest.size:
        return not first.unknowns and set(first.counts).isdisjoint(first.literals), values
    second, more = _trial(function, rest)
    are_same = (first.unknowns, first.literals) == (second.unknowns, second.literals)
    return are_same, np.concatenate([values, more], axis=-1)


def _trial(function: Call, points: Array) -> tuple["_Record", Array]:
    d, n = points.shape
    width = min(n, _TRIAL_POINTS)
    if width == d > 1:  # x[:, 0] would have the right shape
        width -= 1
    record = _Record(d, width)
    argument = points[:, :width].copy()
    result = function(_watched(argument, record))
    if record.converts_point and d == 1 and not function.is_apart:
        raise _WantsNumberError(f"f took the whole point for a number; {CONVENTION}")
    record.is_followed &= argument.tobytes() == points[:, :width].tobytes()
    rows = result if isinstance(result, list | tuple) else [result]
    record.is_followed &= all(isinstance(row, _Watched) or _is_literal(row) for row in rows)
    plain = [_plain(row) for row in rows] if rows is result else result
    return record, as_rows(plain, width).copy()


def agrees_with_single_calls(function: Call, points: Array, values: Array) -> bool:
    """Whether some of the values are those that the function gives for each point alone."""
    n = points.shape[1]
    # A condition on the whole array, such as norm(x) < 1, tends to leave the values all equal.
    is_flat = (values == values[..., :1]).all()
    count = min(_SPOT_CHECKS_IF_FLAT if is_flat else _SPOT_CHECKS, n, 2 + n // 32)
    columns = [i * (n - 1) // max(count - 1, 1) for i in range(count)]
    spacing = np.finfo(values.dtype).eps if values.dtype.kind in "fc" else 2.0**-52
    try:
        alone = [_alone(function, points[:, column], values.shape[:-1]) for column in columns]
        found, expected = np.array(alone, complex).T, values[..., columns].astype(complex)
    except Exception:  # then it is no function of many points
        return False
    gaps = np.where(np.isfinite(found) | np.isfinite(expected), abs(found - expected), 0)
    if not gaps.any():
        return True
    sizes = np.nan_to_num(abs(values.astype(complex)), posinf=0).max(axis=-1, keepdims=True)
    return bool(np.all(gaps <= spacing**0.75 * sizes))


def _at_one_point(function: Call, point: Array) -> Array | None:
    try:
        return as_array(function(point.copy())).copy()
    except Exception:  # such as its own assertion on the shape
        return None


def _alone(function: Call, point: Array, shape: tuple[int, ...]) -> Array:
    value = _at_one_point(function, point)
    if value is not None and value.shape == shape:
        return value
    return as_rows(function(point[:, None].copy()), 1).reshape(shape).copy()


@dataclass
class _Record:
    d: int
    width: int
    mixed_points: bool = False  # some result depends on several points, or may do so
    adds_truths: bool = False
    negates: bool = False
    counts_points: bool = False  # by x.size or x.shape[-1], which are d for a single point
    converts_point: bool = False  # as math.sin(x) does, and math.sin(x[0]) does not
    is_followed: bool = True  # every step is of a kind that is understood
    unknowns: list[object] = field(default_factory=list)  # operands, maybe computed out of sight
    literals: list[object] = field(default_factory=list)

    @property
    def counts(self) -> tuple[int, int]:
        return self.width, self.d * self.width

    def note_shape(self, shape: tuple[int, ...]) -> None:
        self.mixed_points |= shape.count(self.width) != 1

    def note_operands(self, operands: Iterable[object]) -> None:
        for operand in operands:
            if isinstance(operand, _Watched):
                continue
            if _is_literal(operand):
                self.literals.append(operand)
            elif isinstance(operand, list | tuple):
                self.note_operands(operand)
            else:
                unknown = np.asarray(operand)
                self.is_followed &= unknown.dtype.kind in "ifc"  # a flag is often the same twice
                if unknown.shape[-1:] == (self.width,):  # x ** np.arange(7) fits by accident
                    self.is_followed &= bool((unknown == unknown[..., :1]).all())
                    unknown = unknown[..., 0]
                self.unknowns.append(unknown.tolist())

    def note_ufunc(self, ufunc: np.ufunc, method: str, inputs: tuple[Any, ...]) -> None:
        self.note_operands(inputs)
        self.is_followed &= method in ("__call__", "reduce")
        if ufunc is np.divide:  # as in sum(x) / x.size
            self.is_followed &= not (type(inputs[-1]) is int and inputs[-1] in self.counts)
        elif ufunc is np.add and method == "__call__":
            self.adds_truths |= np.asarray(inputs[0]).dtype == np.asarray(inputs[1]).dtype == bool
        elif ufunc is np.invert:
            self.negates = True
        elif "(vectorized)" in ufunc.__name__:
            # This is np.vectorize at work, which casts all values to the type of the first point's.
            self.mixed_points |= any(isinstance(x, _Watched) and x.dtype == object for x in inputs)


class _Watched(np.ndarray[Any, Any]):
    record = _Record(0, 0)

    def __array_finalize__(self, source: object) -> None:
        if isinstance(source, _Watched):
            self.record = source.record
            self.record.note_shape(super().shape)

    @property
    def size(self) -> int:
        self.record.counts_points = True
        return super().size

    @property
    def shape(self) -> tuple[int, ...]:
        self.record.counts_points = True
        return tuple(super().shape)

    @shape.setter
    def shape(self, shape: Any) -> None:
        self.record.is_followed = False
        np.ndarray.shape.__set__(self, shape)  # type: ignore[attr-defined]

    # These fail for many points, but f may catch the error and go on with a value of its own.
    def __bool__(self) -> bool:
        self.record.mixed_points |= super().size > 1
        return bool(np.asarray(self))

    def __float__(self) -> float:
        return float(self._for_conversion())

    def __int__(self) -> int:
        return int(self._for_conversion())

    def __complex__(self) -> complex:
        return complex(self._for_conversion())

    def _for_conversion(self) -> Array:
        self.record.mixed_points = True
        self.record.converts_point |= self.ndim == 2
        return np.asarray(self)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        self.record.note_ufunc(ufunc, method, inputs)
        if "out" in options:
            self.record.is_followed &= all(isinstance(out, _Watched) for out in options["out"])
            options["out"] = tuple(map(_plain, options["out"]))
        if "where" in options:
            options["where"] = _plain(options["where"])
        return self._followed(getattr(ufunc, method)(*map(_plain, inputs), **options))

    def __array_function__(self, func: Any, types: Any, args: Any, kwargs: Any) -> Any:
        self.record.note_operands(args)
        self.record.is_followed &= func in _FOLLOWED
        counts_points = self.record.counts_points or func in (np.shape, np.size)
        result = super().__array_function__(func, types, args, kwargs)
        self.record.counts_points = counts_points  # NumPy's own look at the shape is harmless
        return self._followed(result) if func in _FOLLOWED or np.isscalar(result) else result

    def sort(self, *args: Any, **kwargs: Any) -> None:
        self.record.is_followed = False
        super().sort(*args, **kwargs)

    def _followed(self, result: object) -> object:
        if isinstance(result, np.ndarray):
            self.record.note_shape(np.asarray(result).shape)
            return _watched(result, self.record)
        self.record.mixed_points |= isinstance(result, np.generic)
        return result


def _watched(array: Array, record: _Record) -> _Watched:
    view = np.asarray(array).view(_Watched)
    view.record = record
    return view


def _is_literal(value: object) -> bool:
    """Whether a number looks like a typed constant. Random numbers have more digits."""
    return type(value) in (int, float, complex) and len(repr(value)) < 10


def _plain(value: object) -> object:
    return np.asarray(value) if isinstance(value, _Watched) else value

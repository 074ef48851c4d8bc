"""A function whose signature allows both f(x) and f(x1, .., xd), as every one does for d = 1.

The second reading is taken only where the first ends in an error, and never on a guess about
which of two results looks better. Where the two are known to differ, there is a warning.
"""

import inspect
import warnings
from collections.abc import Callable, Sized
from functools import partial
from typing import Any, TypeVar

import numpy as np

from refquad.errors import BadValueError, RefquadWarning
from refquad.exact.rationals import Array
from refquad.formulas.tree import Node
from refquad.integrands.base import Integrand, NotFiniteError, Share
from refquad.integrands.callables.function import SAME_SHAPE, CallableIntegrand
from refquad.integrands.callables.signatures import is_starred, names_coordinates, possible_calls
from refquad.integrands.callables.vectorisation import ConventionError

Components = TypeVar("Components", bound=Sized)

# Some versions of NumPy and SymPy only warn of math.sin(array) and sympy.sqrt(tuple).
_NOT_A_NUMBER = r"Conversion of an array|\s*Using non-Expr"
_COMPARED = 4  # points
_SUM_OR_UNION = (
    'f adds conditions, which gives their sum for numbers but their "or" for arrays, and it was '
    'given arrays; pass vectorized=False for the sum, or vectorized=True for the "or"'
)
_WHOLE_OR_APART = (
    "f(*x) was given the whole point as one argument, and has other values if each coordinate is "
    "an argument; pass lambda x: f(*x) for that, or lambda x: f(x) for the whole point"
)


def callable_integrand(
    function: Callable[..., Any], d: int, args: tuple[object, ...], vectorized: bool | None
) -> Integrand:
    calls = possible_calls(function, d, args)
    in_doubles = partial(_in_doubles, function, d, args, vectorized)
    readings = [CallableIntegrand(call, d, vectorized, in_doubles) for call in calls]
    if len(readings) == 1:
        return readings[0]
    if d == 1 and vectorized is False:  # one point of a line is a number
        readings.reverse()
    return _EitherReading(readings, d, function, must_be_unique=d > 1 and bool(args))


def _in_doubles(
    function: Callable[..., Any],
    d: int,
    args: tuple[object, ...],
    vectorized: bool | None,
    points: Array,
) -> Array:
    """By an integrand of its own, so that it settles nothing for another arithmetic."""
    return callable_integrand(function, d, args, vectorized).doubles(points)


def _warn_the_caller(text: str) -> None:
    """Python shows a warning once for each line, so that line must be the caller's."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("refquad."):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, RefquadWarning, stacklevel=level)


class _EitherReading(Integrand):
    """The first use settles the reading, and it is always made in the calling process."""

    def __init__(
        self,
        readings: list[CallableIntegrand],
        d: int,
        function: Callable[..., Any],
        *,
        must_be_unique: bool,
    ) -> None:
        self._readings, self._d = readings, d
        # With args, f(x, y, a=1) would run as f(point, a), and f(x, a, b=1) as f(x1, x2, a).
        self._must_be_unique = must_be_unique
        self._is_named = must_be_unique and names_coordinates(function, d)
        self._is_starred = d > 1 and not must_be_unique and is_starred(function)
        self._count: int | None = None  # of the components, once the reading is settled
        self._misreadings = 0

    def share_calls(self, share: Share) -> None:
        for reading in self._readings:
            reading.share_calls(share)

    def checks(self) -> int:
        return self._misreadings + sum(reading.checks() for reading in self._readings)

    def _doubles(self, points: Array) -> Array:
        is_first, preferred = self._count is None, self._readings[0]
        values = self._evaluated(lambda reading: reading._doubles(points))
        if is_first and self._readings[0] is preferred:
            self._warn_of_other_reading(points[:, :_COMPARED], values[:, :_COMPARED])
        return values

    def _warn_of_other_reading(self, points: Array, values: Array) -> None:
        """f took the whole point, but may be written for numbers and mean something else."""
        reading, spare = self._readings
        if not (self._is_starred or (self._d == 1 and reading.adds_truths)):
            return
        try:
            others = spare.point_by_point()._doubles(points)
        except Exception:  # then there is no other reading
            return
        if not self._is_starred:
            _warn_the_caller(_SUM_OR_UNION)
        elif others.shape != values.shape or not np.allclose(
            others, values, rtol=1e-6, atol=0, equal_nan=True
        ):
            _warn_the_caller(_WHOLE_OR_APART)

    def exact(self, points: Array) -> Array:
        return self._evaluated(lambda reading: reading.exact(points))

    def balls(self, points: Array, bits: int) -> Array:
        return self._evaluated(lambda reading: reading.balls(points, bits))

    def trees(self) -> tuple[Node, ...]:
        return self._evaluated(CallableIntegrand.trees)

    def _evaluated(self, evaluate: Callable[[CallableIntegrand], Components]) -> Components:
        if self._count is None:
            reading, values = self._first_use(evaluate)
            spares = [other.point_by_point() for other in self._readings if other is not reading]
            self._readings = [reading, *spares]
            self._count, self.is_vector = len(values), reading.is_vector
        else:
            reading, values = self._later_use(evaluate)
        if (len(values), reading.is_vector) != (self._count, self.is_vector):
            raise ConventionError(SAME_SHAPE)
        self.resolution = max(self.resolution, reading.resolution)
        return values

    def _first_use(
        self, evaluate: Callable[[CallableIntegrand], Components]
    ) -> tuple[CallableIntegrand, Components]:
        found, errors = [], []
        for reading in self._readings:
            try:
                with warnings.catch_warnings():
                    warnings.filterwarnings("error", _NOT_A_NUMBER, DeprecationWarning)
                    found.append((reading, evaluate(reading)))
            except Exception as error:  # compilers such as numba have errors of their own
                errors.append(error)
            if found and not self._must_be_unique:
                break
        self._misreadings += len(errors)
        if not found:
            raise _most_telling(*errors)
        # f(x, y, a=1), given the whole point as x, makes one number of each coordinate.
        is_evident = self._is_named and len(found[0][1]) == self._d * len(found[-1][1])
        if len(found) > 1 and not is_evident:
            raise BadValueError(
                "f can be called both as f(point, *args) and as f(x1, .., xd, *args); leave out "
                "args=, and pass lambda x: f(x, *args) or lambda x: f(*x, *args)"
            )
        return found[-1]

    def _later_use(
        self, evaluate: Callable[[CallableIntegrand], Components]
    ) -> tuple[CallableIntegrand, Components]:
        """`math.sqrt(x) if x > 0.9 else 0` takes an array of one number until x is large.

        Nothing is remembered from here, so that a block's values are the same on any worker.
        """
        reading, spare = self._readings
        try:
            return reading, evaluate(reading)
        except (BadValueError, DeprecationWarning) as error:
            if self._d > 1 or reading.takes_many:
                raise
            first = error
        try:
            return spare, evaluate(spare)
        except Exception as error:
            second = error
        raise _most_telling(first, second)


def _most_telling(first: Exception, second: Exception) -> Exception:
    """Of the two readings' errors, the one that is rather about f than about the call."""

    def weight(error: Exception) -> int:
        if isinstance(error, ConventionError | DeprecationWarning):
            return 0
        if isinstance(error.__cause__, ConventionError):
            return 1
        return 3 if isinstance(error, NotFiniteError) else 2

    is_news = second.__cause__ is not None and repr(second.__cause__) != repr(first.__cause__)
    if weight(first) == weight(second) == 0 and is_news:
        other = f" The other way of passing the point raised {second.__cause__!r}"
        first.args = (f"{first}.{other}",)
    return second if weight(second) > weight(first) or weight(second) == 3 else first

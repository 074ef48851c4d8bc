"""The ways of passing a point that a function's signature allows: f(x), or f(x1, .., xd)."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from refquad.errors import BadValueError

_POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)


@dataclass(eq=False)
class Call:
    """A function with its extra arguments, as a function of the point alone."""

    function: Callable[..., Any]
    args: tuple[object, ...]
    is_apart: bool  # each coordinate is an argument of its own
    checks: int = 0  # the values that were spent on finding out how it takes its points

    def __call__(self, point: Any) -> Any:
        if self.is_apart:
            return self.function(*point, *self.args)
        return self.function(point, *self.args)

    def check(self, points: Any) -> Any:
        """A call that is counted in `checks`: by its points, or as one if it raises."""
        self.checks += 1
        result = self(points)
        self.checks += points.size // len(points) - 1
        return result


def possible_calls(function: Callable[..., Any], d: int, args: tuple[object, ...]) -> list[Call]:
    """One call or two, of which the first then passes the point whole."""
    whole = _accepts(function, 1 + len(args))
    apart = whole if d == 1 else _accepts(function, d + len(args))
    if not (whole or apart):
        forms = " or ".join(dict.fromkeys(["1", str(d)]))
        raise BadValueError(
            f"a call of f{_signature(function) or ''} with {forms} argument(s) for the point and "
            f"{len(args)} from args= would raise TypeError; for d = {d}, f takes the point as one "
            "argument, or one argument for each coordinate. Give its other parameters values, "
            "with a lambda or with integrate's args="
        )
    if whole and apart and d > 1 and _accepts(_declared(function), 1 + len(args)):
        # A coordinate must not land in an optional parameter, such as the a of f(x, a=2).
        parameters = _positional(function)
        required = [p for p in parameters if p.default is p.empty]
        apart &= not parameters or len(required) >= d
    if isinstance(function, np.vectorize) and not (function.otypes or function.signature):
        function = _Elementwise(function.pyfunc, function.excluded)
    return [Call(function, args, is_apart) for is_apart in (False, True)[not whole : 1 + apart]]


def names_coordinates(function: Callable[..., Any], d: int) -> bool:
    """Whether the first d parameters are called x, y, z, or are numbered like x1, x2."""
    names = [parameter.name for parameter in _positional(function)[:d]]
    stems = {match and match[1] for match in (re.fullmatch(r"(\D+)\d+", name) for name in names)}
    return len(names) == d and (names == list("xyz"[:d]) or (len(stems) == 1 and None not in stems))


def is_starred(function: Callable[..., Any]) -> bool:
    """Whether it is declared as f(*x), which says nothing of how it wants the point.

    A decorator's f(*args, **kwargs) is not meant: it only hands on what it is given.
    """
    signature = _signature(_declared(function))
    kinds = [p.kind for p in signature.parameters.values()] if signature else []
    return kinds[:1] == [inspect.Parameter.VAR_POSITIONAL] and (
        kinds[-1] is not inspect.Parameter.VAR_KEYWORD
    )


def _accepts(function: Callable[..., Any], count: int) -> bool:
    """Whether it may be called with so many arguments, as far as can be told without a call."""
    if isinstance(function, np.ufunc):  # a further argument would be overwritten with the result
        return count == function.nin
    signature = _signature(function)
    try:
        return signature is None or signature.bind(*range(count)) is not None
    except TypeError:
        return False


def _signature(function: Callable[..., Any]) -> inspect.Signature | None:
    try:  # a decorator may take other arguments than the function that it wraps
        return inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):
        return None


def _declared(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function behind wrappers that take (*args), such as numba's and np.vectorize."""

    def names_parameters(wrapper: Callable[..., Any]) -> bool:
        return bool(_named(wrapper))

    inner: Callable[..., Any] = inspect.unwrap(function, stop=names_parameters)
    return inner


def _named(function: Callable[..., Any]) -> list[inspect.Parameter]:
    signature = _signature(function)
    return [p for p in signature.parameters.values() if p.kind in _POSITIONAL] if signature else []


def _positional(function: Callable[..., Any]) -> list[inspect.Parameter]:
    return _named(_declared(function))


@dataclass(frozen=True, eq=False)
class _Elementwise:
    """np.vectorize, except that it does not cast every value to the type of the first."""

    function: Callable[..., Any]
    excluded: set[int | str]

    def __call__(self, *arguments: Any) -> Any:
        plain = (np.asarray(a) if isinstance(a, np.ndarray) else a for a in arguments)
        objects = np.vectorize(self.function, otypes="O", excluded=self.excluded)(*plain)
        objects = np.asarray(objects)
        values = np.array(objects.tolist())
        return np.moveaxis(values, -1, 0) if values.ndim > objects.ndim else values

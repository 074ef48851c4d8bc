"""Taylor coefficients along a line, from Arb's power series."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import sympy
from flint import arb, arb_series, fmpq

from refquad.rigorous.interpreter import interpret
from refquad.rigorous.ranges import Branches


class Expansions:
    """One real expression, ready to be expanded to the series length of the working precision."""

    def __init__(self, expression: sympy.Expr) -> None:
        self._algebra = _Series()
        self._evaluate = interpret(expression, self._algebra)

    def __call__(
        self, start: Sequence[arb], direction: Sequence[arb], branches: Branches
    ) -> arb_series:
        """The series in t of f(start + t direction), on the branches that f takes in a cell.

        Its coefficients are NaN where f may not be smooth.
        """
        self._algebra.branches = iter(branches)
        line = [arb_series([x, h]) for x, h in zip(start, direction, strict=True)]
        return _as_series(self._evaluate(line))


class _Series:
    branches: Iterator[Any]

    def rational(self, number: fmpq) -> arb:
        return arb(number)

    def integer_power(self, base: Any, exponent: int) -> arb_series:
        base = _as_series(base)
        if exponent < 0 and base[0].contains(0):
            return _unknown()
        return (base if exponent > 0 else base.inv()) ** abs(exponent)

    def call(self, name: str, *arguments: Any) -> Any:
        if name in _ON_BRANCH:
            branch = next(self.branches)
            return _unknown() if branch is None else _ON_BRANCH[name](branch, *arguments)
        series = list(map(_as_series, arguments))
        return _COMPOSED[name](*series) if name in _COMPOSED else getattr(series[0], name)()


def _as_series(value: Any) -> arb_series:
    return value if isinstance(value, arb_series) else arb_series([value])


def _unknown() -> arb_series:
    return arb_series([0, 1]).log()


def _tanh(x: arb_series) -> arb_series:
    sign = 1 if x[0].mid() > 0 else -1  # the exponential that stays small keeps the ball narrow
    denominator = 1 + (-2 * sign * x).exp()
    return _unknown() if denominator[0].contains(0) else sign * (2 * denominator.inv() - 1)


_ON_BRANCH: dict[str, Callable[..., Any]] = {
    "abs": lambda sign, x: x * sign,
    "max": lambda taken, *arguments: arguments[taken],
    "select": lambda taken, *arguments: arguments[taken],
    "floor": lambda value, x: arb(value),
    "positive": lambda value, x: arb(value),
}
# What `arb_series` has no method for.
_COMPOSED: dict[str, Callable[..., Any]] = {
    "pi": arb.pi,
    "I": _unknown,
    "undefined": _unknown,
    "re": lambda x: x,
    "im": lambda x: arb(0),
    "power": lambda base, exponent: (exponent * base.log()).exp(),
    "xlogx": lambda x: x * x.log(),
    "sinh": lambda x: (x.exp() - (-x).exp()) / 2,
    "cosh": lambda x: (x.exp() + (-x).exp()) / 2,
    "tanh": _tanh,
    "asinh": lambda x: (
        arb_series([x[0].asinh()]) + (x.derivative() * (x * x + 1).rsqrt()).integral()
    ),
    "acosh": lambda x: (x + (x * x - 1).sqrt()).log(),
    "atanh": lambda x: ((1 + x).log() - (1 - x).log()) / 2,
}

"""Taylor coefficients along a line, from Arb's real and complex power series."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

from flint import acb, acb_series, arb, arb_series, ctx, fmpq

from refquad.formulas.tree import BESSEL, Node
from refquad.kernel.functions import function_named, is_off_cut
from refquad.rigorous.interpreter import interpret
from refquad.rigorous.ranges import Branches
from refquad.rigorous.values import Value

_Series: TypeAlias = arb_series | acb_series


class Expansions:
    """One real tree, ready to be expanded to the series length of the working precision."""

    def __init__(self, tree: Node) -> None:
        self._algebra = _PowerSeries()
        self._evaluate = interpret(tree, self._algebra)

    def __call__(
        self, start: Sequence[arb], direction: Sequence[arb], branches: Branches
    ) -> arb_series:
        """The series in t of f(start + t direction), on the branches that f takes in a cell.

        Its coefficients are NaN where f may not be smooth.
        """
        self._algebra.branches = iter(branches)
        line = [arb_series([x, h]) for x, h in zip(start, direction, strict=True)]
        return _part("real", _as_series(self._evaluate(line)))

    def of(self, arguments: Sequence[_Series]) -> _Series:
        """The series of a tree without switches, real or not, of these series."""
        return _as_series(self._evaluate(arguments))


class _PowerSeries:
    branches: Iterator[Any]

    def constant(self, value: Value) -> arb | acb:
        if isinstance(value, fmpq):
            return arb(value)
        return value.real if value.imag.is_zero() else value

    def integer_power(self, base: Any, exponent: int) -> _Series:
        return _integer_power(exponent, base)

    def quotient(self, function: Any, t: Any) -> _Series:
        t = _as_series(t)
        if not t[0].is_finite():
            return _unknown()
        *lower, top = function.coefficients(t[0], ctx.cap)
        result, rise = _as_series(top), type(t)([0, *t.coeffs()[1:]], prec=t.prec)
        for coefficient in reversed(lower):
            result = result * rise + _as_series(coefficient)
        return result

    def call(self, name: str, *arguments: Any) -> Any:
        if name in _ON_BRANCH:
            branch = next(self.branches)
            return _unknown() if branch is None else _ON_BRANCH[name](branch, *arguments)
        if name == "power":
            return _power(*arguments)
        if name in BESSEL:
            return _bessel(name, *arguments)
        x = _as_series(arguments[0])
        # Across a cut, Arb gives a wide value and the derivatives of a function without a jump.
        if isinstance(x, acb_series) and not is_off_cut(name, x[0]):
            return _unknown()
        return _COMPOSED[name](x) if name in _COMPOSED else function_named(name)(x)


def _as_series(value: Any) -> _Series:
    if isinstance(value, arb_series | acb_series):
        return value
    return acb_series([value]) if isinstance(value, acb) else arb_series([value])


def _unknown() -> arb_series:
    return arb_series([0, 1]).log()


def _part(name: str, x: _Series) -> arb_series:
    """The line is real, so the parts of the series are the series of the parts."""
    if name == "real" and isinstance(x, arb_series):
        return x
    return arb_series([getattr(acb(c), name) if c.is_finite() else arb.nan() for c in x.coeffs()])


def _integer_power(exponent: int, base: Any) -> _Series:
    base = _as_series(base)
    if exponent < 0 and (base[0].contains(0) or not base[0].is_finite()):
        return _unknown()
    return (base if exponent >= 0 else base.inv()) ** abs(exponent)


def _power(base: Any, exponent: Any) -> _Series:
    if isinstance(base, acb_series) and not is_off_cut("power", base[0]):
        return _unknown()
    if isinstance(base, arb) and isinstance(exponent, acb_series):
        base = acb(base)  # a negative constant has a complex logarithm
    return _as_series(exponent * base.log()).exp()


def _absolute(sign: int, x: Any) -> Any:
    if sign:
        return x * sign
    x = _as_series(x)
    return (_part("real", x) ** 2 + _part("imag", x) ** 2).sqrt()


def _tanh(x: _Series) -> _Series:
    # The exponential that stays small keeps the ball narrow.
    sign = 1 if acb(x[0]).real.mid() > 0 else -1
    return sign * (2 * _integer_power(-1, 1 + (x * (-2 * sign)).exp()) - 1)


def _bessel(name: str, order: Any, x: Any) -> _Series:
    """From the derivatives in DLMF 10.6.7 and 10.29.5. The order must be a constant."""
    x = _as_series(x)
    if not (isinstance(order, arb | acb) and is_off_cut(name, acb(order), acb(x[0]))):
        return _unknown()
    up, down = {"besseli": (1, 1), "besselk": (-1, -1)}.get(name, (-1, 1))
    row = [function_named(name)(order + j, x[0]) for j in range(1 - ctx.cap, ctx.cap)]
    if isinstance(x, arb_series) and all(value.imag.is_zero() for value in row):
        row = [value.real for value in row]
    result, rise, term = _as_series(row[len(row) // 2]), type(x)([0, *x.coeffs()[1:]]), 1
    for k in range(1, ctx.cap):
        row = [(down * below + up * above) / 2 for below, above in zip(row, row[2:], strict=False)]
        term = rise * term / k
        result = result + _as_series(row[len(row) // 2]) * term
    return result


def _by_derivative(name: str, slope: Callable[[_Series], _Series]) -> Callable[[_Series], _Series]:
    def series(x: _Series) -> _Series:
        start = getattr(x[0], name)()
        return start + (x.derivative() * slope(x)).integral() if start.is_finite() else _unknown()

    return series


_ON_BRANCH: dict[str, Callable[..., Any]] = {
    "abs": _absolute,
    "max": lambda taken, *arguments: arguments[taken],
    "piecewise": lambda taken, *arguments: arguments[taken],
    "either": lambda taken, *arguments: arguments[taken],
    "floor": lambda value, x: arb(value),
    "sign": lambda value, x: arb(value),
    "whole_power": lambda exponent, base, _: _integer_power(exponent, base),
}
# What Arb's series have no method for.
_COMPOSED: dict[str, Callable[[_Series], _Series]] = {
    "re": lambda x: _part("real", x),
    "im": lambda x: _part("imag", x),
    "xlogx": lambda x: x * x.log(),
    "Ei": lambda x: _by_derivative("ei", lambda x: x.exp() * _integer_power(-1, x))(x),
    "sinh": lambda x: (x.exp() - (-x).exp()) / 2,
    "cosh": lambda x: (x.exp() + (-x).exp()) / 2,
    "tanh": _tanh,
    "asin": _by_derivative("asin", lambda x: (1 - x * x).rsqrt()),
    "acos": _by_derivative("acos", lambda x: -(1 - x * x).rsqrt()),
    "asinh": _by_derivative("asinh", lambda x: (1 + x * x).rsqrt()),
    "acosh": _by_derivative("acosh", lambda x: (x - 1).rsqrt() * (x + 1).rsqrt()),
    "atanh": lambda x: ((x + 1).log() - (-x + 1).log()) / 2,
}

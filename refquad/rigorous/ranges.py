"""The range of a tree over a box, by interval arithmetic on the two ends.

A ball is too blunt here: the square of the ball [0, 1] reaches below 0, and then has no root.
Ends stay rational for as long as they can, so that x - 1/3 is exactly 0 at a cell's face.
A complex value is a rectangle of two intervals, and Arb's complex balls give its functions.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

from flint import acb, arb, fmpq

from refquad.formulas.tree import BESSEL, Node
from refquad.kernel.functions import function_named
from refquad.rigorous.boxes import Box
from refquad.rigorous.interpreter import interpret
from refquad.rigorous.values import Value, apply

End: TypeAlias = fmpq | arb  # an arb of radius 0
# What each abs, max, floor, sign, piecewise, either and whole_power did all over the box, in
# the order of evaluation: a sign, the argument taken, or the value. None if it was not one thing.
Branches: TypeAlias = list[Any]

_LARGEST_RATIONAL = 10**4  # bits


@dataclass(frozen=True, slots=True)
class Interval:
    low: End
    high: End

    @property
    def is_known(self) -> bool:
        return self is not UNKNOWN

    def ball(self) -> arb:
        return arb(self.low).union(arb(self.high))

    def meet(self, other: "Interval") -> "Interval":
        """What two enclosures of the same values say together."""
        if not (self.is_known and other.is_known):
            return self if self.is_known else other
        return hull((max(self.low, other.low), min(self.high, other.high)))

    def __add__(self, other: "Interval") -> "Interval":
        if not isinstance(other, Interval):
            return NotImplemented
        return hull((self.low + other.low, self.high + other.high))

    def __mul__(self, other: "Interval") -> "Interval":
        if not isinstance(other, Interval):
            return NotImplemented
        return hull([a * b for a in (self.low, self.high) for b in (other.low, other.high)])


UNKNOWN = Interval(arb.nan(), arb.nan())
_ZERO, _MINUS_ONE = Interval(fmpq(0), fmpq(0)), Interval(fmpq(-1), fmpq(-1))


@dataclass(frozen=True, slots=True)
class _Rectangle:
    real: Interval
    imag: Interval

    @classmethod
    def of(cls, value: "_Range | acb") -> "_Rectangle":
        if isinstance(value, acb):
            return cls(hull([value.real]), hull([value.imag]))
        return value if isinstance(value, _Rectangle) else cls(value, _ZERO)

    @property
    def is_known(self) -> bool:
        return self.real.is_known and self.imag.is_known

    def ball(self) -> acb:
        return acb(self.real.ball(), self.imag.ball())

    def __add__(self, other: "_Range") -> "_Rectangle":
        z = _Rectangle.of(other)
        return _Rectangle(self.real + z.real, self.imag + z.imag)

    def __mul__(self, other: "_Range") -> "_Rectangle":
        z = _Rectangle.of(other)
        real = self.real * z.real + _MINUS_ONE * self.imag * z.imag
        return _Rectangle(real, self.real * z.imag + self.imag * z.real)

    __radd__, __rmul__ = __add__, __mul__


_Range: TypeAlias = Interval | _Rectangle


def hull(numbers: Iterable[fmpq | arb]) -> Interval:
    """The least interval that holds these rationals and balls."""
    numbers = list(numbers)
    if all(isinstance(number, fmpq) for number in numbers):
        return Interval(min(numbers), max(numbers))
    balls = list(map(arb, numbers))
    if not all(ball.is_finite() for ball in balls):
        return UNKNOWN
    return Interval(min(ball.lower() for ball in balls), max(ball.upper() for ball in balls))


class Ranges:
    """One real tree, ready to be enclosed on any box. UNKNOWN means: no enclosure yet."""

    def __init__(self, tree: Node) -> None:
        self._algebra = _Intervals()
        self._evaluate = interpret(tree, self._algebra)

    def __call__(self, box: Box) -> Interval:
        return self.with_branches(box)[0]

    def with_branches(self, box: Box) -> tuple[Interval, Branches]:
        self._algebra.branches = []
        return _real(self._evaluate([hull(side) for side in box])), self._algebra.branches


class _Intervals:
    def __init__(self) -> None:
        self.branches: Branches = []

    def constant(self, value: Value) -> _Range:
        if isinstance(value, fmpq):
            return Interval(value, value)
        return hull([value.real]) if value.imag.is_zero() else _Rectangle.of(value)

    def integer_power(self, base: _Range, exponent: int) -> _Range:
        if isinstance(base, _Rectangle):
            return _Rectangle.of(base.ball() ** exponent) if base.is_known else UNKNOWN
        return _integer_power(base, exponent)

    def quotient(self, function: Any, t: _Range) -> _Range:
        if not t.is_known:
            return UNKNOWN
        found = function.on(t) if isinstance(t, Interval) else function.at(t.ball())
        return found if isinstance(found, Interval) else _Rectangle.of(found)

    def call(self, name: str, *arguments: Any) -> _Range:
        if name not in _SWITCHES:
            return _smooth(name, *arguments)
        if name in ("max", "floor", "sign"):
            arguments = tuple(map(_real, arguments))
        # A piece that does not apply may well be undefined.
        is_known = name in ("piecewise", "either") or all(x.is_known for x in arguments)
        result, branch = _SWITCHES[name](*arguments) if is_known else (UNKNOWN, None)
        self.branches.append(branch)
        return result


def _smooth(name: str, *arguments: Any) -> _Range:
    if not all(argument.is_known for argument in arguments):
        return UNKNOWN
    if name in ("re", "im"):
        z = _Rectangle.of(arguments[0])
        return z.real if name == "re" else z.imag
    if any(isinstance(argument, _Rectangle) for argument in arguments):
        return _Rectangle.of(apply(name, *(acb(argument.ball()) for argument in arguments)))
    return _SMOOTH[name](*arguments) if name in _SMOOTH else _at_ends(name, *arguments)


def _real(value: _Range) -> Interval:
    if isinstance(value, Interval):
        return value
    return value.real if value.imag.is_known and value.imag == _ZERO else UNKNOWN


def _integer_power(base: Interval, exponent: int) -> Interval:
    if not base.is_known or (exponent < 0 and not (base.low > 0 or base.high < 0)):
        return UNKNOWN
    base = base if exponent % 2 else _abs(base)[0]
    return hull(_short(end, exponent) ** exponent for end in (base.low, base.high))


def reciprocal_power(base: Interval, exponent: int) -> Interval:
    return _integer_power(base, -exponent)


def _whole_power(base: _Range, exponent: Interval) -> tuple[_Range, int | None]:
    if exponent.low == exponent.high and abs(exponent.low) < _LARGEST_RATIONAL:
        k = int(arb(exponent.low).unique_fmpz())
        return _Intervals().integer_power(base, k), k
    if isinstance(base, Interval) and base.low >= 0:
        return _power(base, exponent), None
    size = _power(_abs(base)[0], exponent)
    either_sign = hull((-size.high, size.high))
    return either_sign if isinstance(base, Interval) else _Rectangle(either_sign, either_sign), None


def _short(end: End, exponent: int) -> End:
    is_long = isinstance(end, fmpq) and end.height_bits() * abs(exponent) > _LARGEST_RATIONAL
    return arb(end) if is_long else end


def _at_ends(name: str, x: Interval) -> Interval:
    """The range of a function that is monotone on x. Outside its domain Arb gives NaN."""
    return hull(function_named(name)(arb(end)) for end in (x.low, x.high))


def _wave(name: str, slope: str, x: Interval) -> Interval:
    if not getattr(x.ball(), slope)().contains(0):
        found = _at_ends(name, x)
    else:
        found = hull([getattr(x.ball(), name)()])
    if not found.is_known:
        return Interval(arb(-1), arb(1))
    return Interval(max(found.low, arb(-1)), min(found.high, arb(1)))


def _gamma(name: str, x: Interval) -> Interval:
    is_monotone = x.low > 0 and not x.ball().overlaps(arb("1.4616 +/- 0.0001"))  # its minimum
    return _at_ends(name, x) if is_monotone else hull([function_named(name)(x.ball())])


def _bessel(name: str, order: Interval, x: Interval) -> Interval:
    value = function_named(name)(order.ball(), x.ball())
    return hull([value.real]) if value.imag.is_zero() else UNKNOWN


def _power(base: Interval, exponent: Interval) -> Interval:
    if not (base.low > 0 or (base.low >= 0 and exponent.low >= 0)):
        return UNKNOWN
    # Monotone in each argument, so the extremes are at the corners.
    ends = (exponent.low, exponent.high)
    corners = hull(arb(b) ** arb(e) for b in (base.low, base.high) for e in ends)
    return Interval(max(corners.low, arb(0)), corners.high) if corners.is_known else UNKNOWN


def _x_log_x(x: Interval) -> Interval:
    if not x.low >= 0:
        return UNKNOWN
    values = [end * arb(end).log() if end > 0 else end for end in (x.low, x.high)]
    lowest_at = arb(-1).exp()
    return hull(values if x.low > lowest_at or x.high < lowest_at else [*values, -lowest_at])


def _abs(x: _Range) -> tuple[Interval, int | None]:
    if isinstance(x, _Rectangle):  # branch 0 stands for the modulus
        square = _integer_power(x.real, 2) + _integer_power(x.imag, 2)
        return _power(_abs(square)[0], Interval(fmpq(1, 2), fmpq(1, 2))), 0
    if x.low >= 0:
        return x, 1
    if x.high <= 0:
        return hull((-x.high, -x.low)), -1
    return hull((fmpq(0), -x.low, x.high)), None


def _max(a: Interval, b: Interval) -> tuple[Interval, int | None]:
    if a.low >= b.high or b.low >= a.high:
        return (a, 0) if a.low >= b.high else (b, 1)
    return Interval(max(a.low, b.low), hull((a.high, b.high)).high), None


def _floor(x: Interval) -> tuple[Interval, Any]:
    steps = hull((x.low.floor() + fmpq(0), x.high.floor() + fmpq(0)))
    return steps, steps.low if steps.low == steps.high else None


def _sign(x: Interval) -> tuple[Interval, Any]:
    low, high = (fmpq(int(end > 0) - int(end < 0)) for end in (x.low, x.high))
    return Interval(low, high), low if low == high else None


def _piecewise(*parts: Any) -> tuple[_Range, int | None]:
    possible = []
    for index in range(0, len(parts), 2):
        flag = _real(parts[index + 1])
        if not flag.is_known:
            break
        if not flag.high <= 0:
            possible.append(parts[index])
        if flag.low >= 1:
            return (possible[0], index) if len(possible) == 1 else (_union(possible), None)
    return UNKNOWN, None


def _either(first: _Range, second: _Range) -> tuple[_Range, int | None]:
    """Two forms of one function."""
    if not first.is_known:
        return (second, 1) if second.is_known else (UNKNOWN, None)
    if isinstance(first, Interval) and isinstance(second, Interval):
        return first.meet(second), 0
    return first, 0


def _union(values: list[Any]) -> _Range:
    if all(isinstance(value, Interval) for value in values):
        return hull(end for value in values for end in (value.low, value.high))
    real, imag = ([getattr(_Rectangle.of(z), part) for z in values] for part in ("real", "imag"))
    return _Rectangle(_real(_union(real)), _real(_union(imag)))


_SWITCHES: dict[str, Callable[..., tuple[_Range, Any]]] = {
    "abs": _abs,
    "max": _max,
    "floor": _floor,
    "sign": _sign,
    "piecewise": _piecewise,
    "either": _either,
    "whole_power": _whole_power,
}
# Whatever else the interpreter calls is monotone.
_SMOOTH: dict[str, Callable[..., Interval]] = {
    "power": _power,
    "xlogx": _x_log_x,
    "sin": lambda x: _wave("sin", "cos", x),
    "cos": lambda x: _wave("cos", "sin", x),
    "tan": lambda x: UNKNOWN if x.ball().cos().contains(0) else _at_ends("tan", x),
    "cosh": lambda x: _at_ends("cosh", _abs(x)[0]),
    "Ei": lambda x: _at_ends("Ei", x) if x.low > 0 or x.high < 0 else UNKNOWN,
    **{name: partial(_gamma, name) for name in ("gamma", "loggamma")},
    **{name: partial(_bessel, name) for name in BESSEL},
}

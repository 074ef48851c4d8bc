"""The range of a real expression over a box, by interval arithmetic on the two ends.

A ball is too blunt here: the square of the ball [0, 1] reaches below 0, and then has no root.
Ends stay rational for as long as they can, so that x - 1/3 is exactly 0 at a cell's face.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import sympy
from flint import arb, fmpq

from refquad.rigorous.boxes import Box
from refquad.rigorous.interpreter import interpret

End: TypeAlias = fmpq | arb  # an arb of radius 0
# What each abs, max, floor, positive and select did all over the box, in the order of their
# evaluation: a sign, the argument taken, or the value. None where it was not one thing.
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

    def __add__(self, other: "Interval") -> "Interval":
        return hull((self.low + other.low, self.high + other.high))

    def __mul__(self, other: "Interval") -> "Interval":
        return hull([a * b for a in (self.low, self.high) for b in (other.low, other.high)])


UNKNOWN = Interval(arb.nan(), arb.nan())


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
    """One expression, ready to be enclosed on any box. UNKNOWN means: no enclosure yet."""

    def __init__(self, expression: sympy.Expr) -> None:
        self._algebra = _Intervals()
        self._evaluate = interpret(expression, self._algebra)

    def __call__(self, box: Box) -> Interval:
        return self.with_branches(box)[0]

    def with_branches(self, box: Box) -> tuple[Interval, Branches]:
        self._algebra.branches = []
        return self._evaluate([hull(side) for side in box]), self._algebra.branches


class _Intervals:
    def __init__(self) -> None:
        self.branches: Branches = []

    def rational(self, number: fmpq) -> Interval:
        return Interval(number, number)

    def integer_power(self, base: Interval, exponent: int) -> Interval:
        if exponent < 0 and not (base.low > 0 or base.high < 0):
            return UNKNOWN
        base = base if exponent % 2 else _abs(base)[0]
        return hull(_short(end, exponent) ** exponent for end in (base.low, base.high))

    def call(self, name: str, *arguments: Interval) -> Interval:
        # A piece that does not apply may well be undefined.
        needed = arguments[:1] if name == "select" else arguments
        is_known = all(argument.is_known for argument in needed)
        if name in _SWITCHES:
            result, branch = _SWITCHES[name](*arguments) if is_known else (UNKNOWN, None)
            self.branches.append(branch)
            return result
        if not is_known:
            return UNKNOWN
        return _SMOOTH[name](*arguments) if name in _SMOOTH else _at_ends(name, *arguments)


def _short(end: End, exponent: int) -> End:
    is_long = isinstance(end, fmpq) and end.height_bits() * abs(exponent) > _LARGEST_RATIONAL
    return arb(end) if is_long else end


def _at_ends(name: str, x: Interval) -> Interval:
    """The range of a function that is monotone on x. Outside its domain Arb gives NaN."""
    return hull(getattr(arb(end), name)() for end in (x.low, x.high))


def _wave(name: str, slope: str, x: Interval) -> Interval:
    if not getattr(x.ball(), slope)().contains(0):
        found = _at_ends(name, x)
    else:
        found = hull([getattr(x.ball(), name)()])
    return Interval(max(found.low, arb(-1)), min(found.high, arb(1)))


def _gamma(x: Interval) -> Interval:
    is_monotone = x.low > 0 and not x.ball().overlaps(arb("1.4616 +/- 0.0001"))  # its minimum
    return _at_ends("gamma", x) if is_monotone else hull([x.ball().gamma()])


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


def _abs(x: Interval) -> tuple[Interval, int | None]:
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


def _positive(x: Interval) -> tuple[Interval, Any]:
    flag = Interval(fmpq(int(x.low > 0)), fmpq(int(not x.high <= 0)))
    return flag, flag.low if flag.low == flag.high else None


def _select(flag: Interval, a: Interval, b: Interval) -> tuple[Interval, int | None]:
    if flag.low == flag.high:
        return (a, 1) if flag.low == 1 else (b, 2)
    return hull((a.low, a.high, b.low, b.high)), None


_SWITCHES: dict[str, Callable[..., tuple[Interval, Any]]] = {
    "abs": _abs,
    "max": _max,
    "floor": _floor,
    "positive": _positive,
    "select": _select,
}
# Whatever else the interpreter calls is monotone.
_SMOOTH: dict[str, Callable[..., Interval]] = {
    "pi": lambda: hull([arb.pi()]),
    "I": lambda: UNKNOWN,
    "undefined": lambda: UNKNOWN,
    "re": lambda x: x,
    "im": lambda x: Interval(fmpq(0), fmpq(0)),
    "power": _power,
    "xlogx": _x_log_x,
    "sin": lambda x: _wave("sin", "cos", x),
    "cos": lambda x: _wave("cos", "sin", x),
    "tan": lambda x: UNKNOWN if x.ball().cos().contains(0) else _at_ends("tan", x),
    "cosh": lambda x: _at_ends("cosh", _abs(x)[0]),
    "gamma": _gamma,
}

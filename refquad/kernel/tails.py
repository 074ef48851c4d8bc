"""The range of a tree up to an end t = 0, where its parts may be unbounded.

On 0 < t <= w, a value is held as a ball times exp(r_1 h_1 + r_2 h_2 + ..). The rates r are real
balls. Each height h is a function that is at least 0, of one of two kinds:

- for an axis, h = log(w/t), so that t is w exp(-h);
- for a sum s of exact positive rates times heights, h = exp(s) - 1, which is at least s.

So exp(-1/t) is exp(-1/w) exp(-h/w), with h = w/t - 1. A value is bounded if its positive rates
are outweighed by negative ones on larger heights.
"""

import operator
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import lru_cache, partial, reduce
from typing import Any, TypeAlias

from flint import acb, arb

from refquad.formulas.tree import BESSEL, Node, coordinate_node
from refquad.kernel.balls import EITHER_SIGN, UNIT_DISC, UNKNOWN, UP_TO_ONE, Box, balls_on
from refquad.kernel.functions import ball_about, ranged
from refquad.kernel.interpreter import Evaluator, Operation, evaluator

Height: TypeAlias = "int | frozenset[tuple[Height, arb]]"
Rates: TypeAlias = dict[Height, arb]


@dataclass(frozen=True)
class Size:
    ball: acb
    rates: Rates = field(default_factory=dict)

    def __mul__(self, other: "Size") -> "Size":
        ball = self.ball * other.ball
        if ball.is_finite() and self.ball.imag.is_zero() and other.ball.imag.is_zero():
            corners = (x * y for x in _ends(self.ball.real) for y in _ends(other.ball.real))
            ball = acb(reduce(arb.union, corners))  # Arb's own product of wide balls may hold 0
        return Size(ball, _combined(self.rates, other.rates, 1))

    def __add__(self, other: "Size") -> "Size":
        (a, b), rates = _on_one_scale(self, other)
        return Size(a + b, rates)

    def values(self) -> acb:
        """A ball that holds them all."""
        if not self.rates:
            return self.ball
        return self.ball * UP_TO_ONE if _is_at_most_one(self.rates) else UNKNOWN

    @property
    def is_positive(self) -> bool:
        return bool(self.ball.imag.is_zero() and self.ball.real > 0)

    @property
    def is_at_least_its_ball(self) -> bool:
        return self.is_positive and _is_at_most_one(_combined({}, self.rates, -1))


def range_to_ends(f: Node, box: Box, axes: Collection[int]) -> acb:
    """f's values on the box, whose sides along these axes start at 0."""
    point = [
        Size(acb(box[axis][1]), {axis: arb(-1)}) if axis in axes else Size(ball)
        for axis, ball in enumerate(balls_on(box))
    ]
    size: Size = _sizes(f)(point)
    return size.values()


@lru_cache(maxsize=256)
def _sizes(f: Node) -> Evaluator:
    return evaluator(f, _operation, lambda node: Size(ball_about(node)))


def _operation(node: Node) -> Operation:
    if node.op in ("add", "mul"):
        return lambda *sizes: reduce(getattr(operator, node.op), sizes)
    op, on_balls = node.op, ranged(node)
    own = {"power": partial(_power, on_balls), "ratio": partial(_spelled_out, node)}
    on_sizes = own.get(op) or _UNBOUNDED.get(op)

    def operation(*sizes: Size) -> Size:
        if op in ("sign", "abs", "re", "im"):  # the scale is positive
            return Size(on_balls(sizes[0].ball), {} if op == "sign" else sizes[0].rates)
        plain = on_balls(*(size.values() for size in sizes))
        if not any(size.rates for size in sizes):
            return Size(plain)
        if op in ("max", "piecewise"):
            return _choice(op, on_balls, *sizes)
        # In a ball a power would lose its rates, as would a Bessel function at its branch point.
        keeps_rates = op == "power" or (op in BESSEL and not plain.imag.is_zero())
        if (plain.is_finite() and not keeps_rates) or not all(x.ball.is_finite() for x in sizes):
            return Size(plain)
        found = on_sizes(*sizes) if on_sizes else Size(UNKNOWN)
        return found if found.ball.is_finite() else Size(plain)

    return operation


def _spelled_out(ratio: Node, *sizes: Size) -> Size:
    coordinates = [coordinate_node(axis) for axis in range(len(sizes))]
    size: Size = _sizes(ratio.value.spelled_out(coordinates))(sizes)
    return size


def _ends(x: arb) -> tuple[arb, arb]:
    return x.lower(), x.upper()


def _combined(a: Rates, b: Rates, factor: Any) -> Rates:
    """The rates a + factor b."""
    total = {h: a.get(h, 0) + factor * b.get(h, arb(0)) for h in a | b}
    return {h: rate for h, rate in total.items() if not rate.is_zero()}


def _is_at_most_one(rates: Rates) -> bool:
    """Whether the sum of the rates times their heights is shown to be at most 0."""
    tops = {h: rate.upper() for h, rate in rates.items()}
    for h in [h for h, top in tops.items() if not top <= 0]:
        for larger, top in tops.items():
            if top < 0 and (rest := (top + tops[h] * _ratio(h, larger)).upper()) <= 0:
                tops[larger] = rest
                break
        else:
            return False
    return True


def _ratio(h: Height, larger: Height) -> arb:
    """A number c with h <= c larger. It is infinite if none is found."""
    if h == larger or isinstance(larger, int):
        return arb(1 if h == larger else "inf")
    ratios = [(_ratio(h, inner) / rate).upper() for inner, rate in larger]
    if not isinstance(h, int) and _is_at_most_one(_combined(dict(h), dict(larger), -1)):
        ratios.append(arb(1))
    return min(filter(arb.is_finite, ratios), default=arb("inf"))


def _on_one_scale(a: Size, b: Size) -> tuple[list[acb], Rates]:
    """Their balls, as multiples of the larger of the two scales, or else of one above both."""
    for lead, other, step in ((a, b, 1), (b, a, -1)):
        rest = Size(other.ball, _combined(other.rates, lead.rates, -1)).values()
        if rest.is_finite() and not lead.ball.is_zero():
            return [lead.ball, rest][::step], lead.rates
    zero = arb(0)
    above = {h: a.rates.get(h, zero).max(b.rates.get(h, zero)).upper() for h in a.rates | b.rates}
    return [a.ball * UP_TO_ONE, b.ball * UP_TO_ONE], _combined(above, {}, 1)


def _choice(op: str, on_balls: Operation, *sizes: Size) -> Size:
    """A maximum, or one of the pieces."""
    if op == "piecewise":
        flags = [flag.values() for flag in sizes[1::2]]
        if not on_balls(*(x for flag in flags for x in (acb(0), flag))).is_finite():
            return Size(UNKNOWN)
        taken = next(k for k, flag in enumerate(flags) if flag.real > 0)
        sizes = tuple(sizes[2 * k] for k in range(taken + 1) if not flags[k].real < 1)

    def either(a: Size, b: Size) -> Size:
        balls, rates = _on_one_scale(a, b)
        return Size(on_balls(*balls) if op == "max" else acb.union(*balls), rates)

    return reduce(either, sizes) if all(x.ball.is_finite() for x in sizes) else Size(UNKNOWN)


def _power(on_balls: Operation, base: Size, exponent: Size) -> Size:
    p = exponent.values()
    if p.is_finite() and p.imag.is_zero():
        return Size(on_balls(base.ball, p), _combined({}, base.rates, p.real))
    return _exp(exponent * _log(base))


def _exp(u: Size) -> Size:
    """Exact positive rates make the scale 1 + h for a new height, and u is b + b h."""
    if (values := u.values()).is_finite() or not u.ball.is_finite():
        return Size(values.exp())
    b, slack = u.ball.real, acb(1)
    if all(rate.is_exact() and rate > 0 for rate in u.rates.values()):
        exact = u.rates
    elif b < 0 and all(rate > 0 for rate in u.rates.values()):
        # A smaller scale gives an upper bound.
        exact, slack = {h: rate.lower() for h, rate in u.rates.items()}, acb(UP_TO_ONE)
    else:
        # u lies between 0 and b times a larger scale.
        exact = {h: rate.upper() for h, rate in u.rates.items() if not rate <= 0}
        b *= UP_TO_ONE
    turn = 1 if u.ball.imag.is_zero() else UNIT_DISC
    at_the_ends = arb.union(*map(arb.exp, _ends(b)))  # Arb is cruder on a huge ball
    return Size(at_the_ends * slack * turn, {frozenset(exact.items()): b})


def _log(u: Size) -> Size:
    """The height of an axis lies between 0 and its own exponential, and any other is exp(s) - 1."""
    total = Size(u.ball.log() - sum(r for h, r in u.rates.items() if not isinstance(h, int)))
    for h, rate in u.rates.items():
        share, scale = (UP_TO_ONE, frozenset([(h, arb(1))])) if isinstance(h, int) else (1, h)
        total += Size(acb(rate * share), dict(scale))
    return total


def _real(bound: Callable[[Size], Size]) -> Callable[[Size], Size]:
    return lambda u: bound(u) if u.ball.imag.is_zero() else Size(UNKNOWN)


def _number(x: Any) -> Size:
    return Size(acb(x))


def _erfc(u: Size) -> Size:
    """0 < erfc(u) < 2, and erfc(u) <= exp(-u^2) for u >= 0."""
    return _number(UP_TO_ONE) * (_exp(_number(-1) * u * u) if u.is_positive else _number(2))


def _ei(u: Size) -> Size:
    """|Ei(u)| <= exp(u) (1 + |log|u||), from its series and from DLMF 6.8.1."""
    logarithm = _log(Size(acb(abs(u.ball)), u.rates))
    size = Size(acb(abs(logarithm.ball)), logarithm.rates)
    return _number(EITHER_SIGN) * _exp(u) * (_number(1) + size)


def _loggamma(u: Size) -> Size:
    """Stirling's formula, whose remainder lies between 0 and 1/(12 u): DLMF 5.6.1."""
    if not u.is_at_least_its_ball:
        return Size(UNKNOWN)
    rest = (2 * arb.pi()).log() / 2 + UP_TO_ONE / (12 * u.ball)
    return u * (_log(u) + _number(-1)) + _number(-0.5) * _log(u) + _number(rest)


def _bessel(name: str, order: Size, u: Size) -> Size:
    """For u > 0 and a real order n, in terms of S = exp(u) K(u), which decreases.

    By the integrals DLMF 10.9.6, 10.9.7 and 10.32.4, |J| and |Y| are at most 1 + S, and |I| is at
    most exp(u) + S. Near 0, J and I are at most (u/2)^n exp(u)/n! for n >= 0, by their series.
    u^n K(u) decreases from 2^(n-1) Gamma(n) for n > 0, and the slope of K_0 is at least -1/u.
    """
    n, top = order.ball.real, u.values().real.upper()
    if order.rates or not (order.ball.imag.is_zero() and u.is_positive):
        return Size(UNKNOWN)
    if u.is_at_least_its_ball:
        low = u.ball.real.lower()
        scaled = _number(low.exp() * low.bessel_k(n))
    elif name in ("besselj", "besseli") and n >= 0:
        size = (u.ball / 2) ** n * top.exp() / (n + 1).gamma() * EITHER_SIGN
        return Size(size, _combined({}, u.rates, n))
    elif n.is_zero():
        scaled = _number(top.exp()) * (_number(top.bessel_k(n) + top.log()) + _number(-1) * _log(u))
    else:
        size = top.exp() * abs(n).gamma() * (2 / u.ball) ** abs(n) / 2
        scaled = Size(size, _combined({}, u.rates, -abs(n)))
    if name == "besselk":
        return _number(UP_TO_ONE) * _exp(_number(-1) * u) * scaled
    return _number(EITHER_SIGN) * (scaled + (_exp(u) if name == "besseli" else _number(1)))


# For arguments that are unbounded, or that reach a point where the function is.
_UNBOUNDED: dict[str, Callable[..., Size]] = {
    "exp": _exp,
    "log": _log,
    "loggamma": _loggamma,
    "erfc": _real(_erfc),
    "Ei": _real(_ei),
    "E1": lambda u: _ei(_number(-1) * u) if u.is_positive else Size(UNKNOWN),
    "floor": _real(lambda u: u + _number(-UP_TO_ONE)),
    **dict.fromkeys(("sin", "cos", "tanh", "erf"), _real(lambda u: _number(EITHER_SIGN))),
    "atan": _real(lambda u: _number(EITHER_SIGN * arb.pi() / 2)),
    **{name: partial(_bessel, name) for name in BESSEL},
}

"""Guesses at the zeros of a formula in one variable, as numbers and in closed form."""

import itertools
from collections.abc import Callable, Iterator
from fractions import Fraction

from flint import acb, arb, ctx, fmpq

from refquad.formulas.arithmetic import (
    add,
    call,
    divide,
    mul,
    negated,
    power,
    substituted,
    subtract,
)
from refquad.formulas.calculus import derivative
from refquad.formulas.tree import HALF, ONE, PI, ZERO, Node, rational
from refquad.kernel.exact_values import tidied
from refquad.kernel.functions import ball_about, ranges
from refquad.rigorous.balls import midpoint_rational


def value_at(g: Node, x: arb | fmpq) -> acb:
    return ranges(g)([acb(x)] * (max(g.axes, default=0) + 1))


def is_nearly_zero(value: acb) -> bool:
    return bool(value.contains(0) and value.rad() < arb(2) ** -(ctx.prec // 4))


def roots_inside(g: Node, side: tuple[fmpq, fmpq], samples: int) -> Iterator[arb]:
    """Where the real part changes sign between equally spaced samples, the central ones first."""
    low, high = side
    points = [arb(low + (high - low) * fmpq(k, samples)).mid() for k in range(samples + 1)]
    values = [value_at(g, x).real for x in points]
    signed = [k for k, value in enumerate(values) if value > 0 or value < 0]
    for i, j in sorted(itertools.pairwise(signed), key=lambda pair: abs(sum(pair) - samples)):
        if values[i] * values[j] < 0:
            yield _refined(lambda x: value_at(g, x).real, points[i], points[j])


def _refined(g: Callable[[arb], arb], a: arb, b: arb) -> arb:
    """By Ridders's method, which at least halves the bracket at each step."""
    at_a, at_b, best = g(a), g(b), a
    for _ in range(ctx.prec):
        middle = ((a + b) / 2).mid()
        at_middle = g(middle)
        step = (middle - a) * at_middle * at_a.sgn() / (at_middle**2 - at_a * at_b).sqrt()
        previous, best = best, (middle + step).mid() if step.is_finite() else middle
        at_best = g(best)
        if best == previous or not (at_best > 0 or at_best < 0):
            break
        if at_best * at_middle < 0:
            a, at_a = middle, at_middle
        elif not at_best * at_a < 0:
            a, at_a = b, at_b
        b, at_b = best, at_best
    return best


def closed_form(g: Node, root: arb) -> Node | None:
    """A constant that seems to be this zero of g."""
    return _simple_rational(root) or _solved(g, ZERO, root)


def _simple_rational(x: arb) -> Node | None:
    if not (x.is_finite() and arb(2) ** -ctx.prec < abs(x) < arb(2) ** ctx.prec):
        return ZERO if abs(x) < 1 else None
    exact = midpoint_rational(x)
    guess = Fraction(int(exact.p), int(exact.q)).limit_denominator(2 ** (ctx.prec // 4))
    return _closest([rational(guess.numerator, guess.denominator)], x)


def _closest(candidates: list[Node], x: arb) -> Node | None:
    slack = abs(x) * arb(2) ** -(3 * ctx.prec // 4)
    return next((c for c in map(tidied, candidates) if abs(ball_about(c) - x) <= slack), None)


def _solved(g: Node, target: Node, root: arb) -> Node | None:
    """The x near the root with g(x) = target, by the quadratic formula or by undoing g."""
    (axis,) = g.axes
    slope = derivative(g, axis)
    if (bend := derivative(slope, axis)).is_constant and bend.op != "undefined":
        at_zero = [ZERO] * (axis + 1)
        c, b = (substituted(x, at_zero) for x in (subtract(g, target), slope))
        width = power(subtract(mul(b, b), mul(rational(2), bend, c)), HALF)
        signs = [divide(subtract(x, b), bend) for x in (width, negated(width))]
        return _closest([negated(divide(c, b))] if bend == ZERO else signs, root)
    inner, *others = (x for x in g.args if x.axes)
    rest, value = [x for x in g.args if not x.axes], value_at(inner, root).real
    if g.op == "power" and g.args[0] == inner and rest:
        size = power(call("abs", target), divide(ONE, rest[0]))
        options = [size, negated(size)]
    elif g.op in ("sin", "cos", "tan"):
        options = [mul(_simple_rational(value / arb.pi()) or ONE, PI)]
    else:
        undone = {"add": subtract(target, add(*rest)), "mul": divide(target, mul(*rest))}
        undone |= {"exp": call("log", target), "log": call("exp", target)}
        options = [undone.get(g.op, target)]
    found = None if others else _closest(options, value)
    return found and _solved(inner, found, root)

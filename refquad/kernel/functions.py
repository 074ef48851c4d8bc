"""What each operation means on balls, in three arithmetics.

- `principal` is its value, on Arb's principal branches.
- `analytic` is known only where the operation is analytic all over the ball.
- `ranged` holds every value that it takes on the ball, across jumps too.

A ball that is not finite means that nothing is known. Besides the primitives there is E1, the
exponential integral that continues -Ei(-x) from x > 0, and `ratio`, which `ends` defines.
"""

import operator
from collections.abc import Callable
from functools import lru_cache, partial, reduce
from typing import Any

from flint import acb, arb, ctx

from refquad.formulas.tree import BESSEL, SWITCHES, Node, fold, is_real
from refquad.kernel.balls import UNIT_DISC, UNKNOWN, UP_TO_ONE
from refquad.kernel.interpreter import Evaluator, Operation, evaluator

_IN_ARB: dict[str, Operation] = {
    "pi": acb.pi,
    "I": lambda: acb(0, 1),
    "undefined": lambda: UNKNOWN,
    "power": lambda z, w: z**w if isinstance(z, arb) and z > 0 else acb(z) ** w,
    "abs": lambda z: acb(z.abs_lower().union(z.abs_upper())),
    "re": lambda z: type(z)(z.real),
    "im": lambda z: type(z)(z.imag),
    "loggamma": lambda z: z.lgamma(),
    "Ei": lambda z: _by_its_slope(lambda w: w.ei(), z, z.exp() / z),
    "E1": lambda z: _by_its_slope(_e1, z, -(-z).exp() / z),
    **{name: lambda n, z, kind=name[-1]: getattr(acb(z), f"bessel_{kind}")(n) for name in BESSEL},
}


def _e1(z: arb | acb) -> arb | acb:
    return -(-z).ei() if z.imag.is_zero() and z.real > 0 else z.expint(1)  # the first is faster


def _by_its_slope(function: Operation, z: arb | acb, slope: arb | acb) -> arb | acb:
    """By the mean value theorem, where there is no cut. Arb's own is far wider on a wide ball."""
    return function(z.mid()) + slope * (z - z.mid()) if z.real > 0 else function(z)


def function_named(name: str) -> Operation:
    return _IN_ARB.get(name) or operator.methodcaller(name)


def principal(node: Node) -> Operation:
    if node.op in ("add", "mul"):
        combine: Operation = getattr(operator, node.op)
        return combine if len(node.args) == 2 else lambda *values: reduce(combine, values)
    if node.op == "power" and node.args[1].is_rational and node.args[1].value.q <= 2:
        k = int(node.args[1].value.p)
        if node.args[1].value.q == 2:
            return lambda z, _: z.sqrt() ** k if k > 0 else z.rsqrt() ** -k
        return (lambda z, _: z * z) if k == 2 else partial(_whole_power, k)
    return node.value if node.op == "ratio" else function_named(node.op)


def _whole_power(k: int, z: arb | acb, _: object) -> arb | acb:
    if k < 0:
        return (1 / z) ** -k
    # Arb has no power of a real ball about 0.
    return (acb(z) ** k).real if isinstance(z, arb) and z.contains(0) else z**k


def is_off_cut(name: str, *arguments: acb) -> bool:
    """Whether the balls surely avoid the function's branch cut."""
    z = arguments[0]
    if name in BESSEL:
        is_entire = name in ("besselj", "besseli") and z.is_exact() and z.contains_integer()
        return is_entire or is_off_cut("log", arguments[1])
    if name in ("log", "xlogx", "power", "loggamma", "Ei", "E1", "acosh"):
        return bool(z.real > int(name == "acosh") or z.imag != 0)
    if name in ("asin", "acos", "atanh"):
        return bool(abs(z.real) < 1 or z.imag != 0)
    return name not in ("atan", "asinh") or bool(abs(z.imag) < 1 or z.real != 0)


def analytic(node: Node) -> Operation:
    """On rectangles that are symmetric about the real axis, which re and im need.

    There the real part of g continues as (g(z) + conj(g(conj(z))))/2.
    """
    if node.op in ("re", "im"):
        turn = 1 if node.op == "re" else acb(0, -1)
        return lambda z: (turn * z + (turn * z).conjugate()) / 2
    if node.op in SWITCHES:
        return lambda *_: UNKNOWN
    if _is_arithmetic(node):
        return ranged(node)
    function = principal(node)
    if node.op in ("besselj", "besseli") and node.args[0].axes:  # no fixed order to be whole
        return _where(lambda _, z: is_off_cut("log", z), function)
    if node.op == "power" and not node.args[0].axes:  # it has one logarithm, even on the cut
        return _where(lambda base, _: not base.contains(0), function)
    return _where(partial(is_off_cut, node.op), function)


def ranged(node: Node) -> Operation:
    if node.op == "power" and node.args[1].is_integer and node.args[1].value.p % 2 == 0:
        return partial(_even_power, principal(node))
    if _is_arithmetic(node):
        return principal(node)
    if node.op == "piecewise":
        return _piecewise
    if node.op in _ORDERED:
        return _where(lambda *values: all(z.imag.is_zero() for z in values), _ORDERED[node.op])
    function = principal(node)
    if node.op == "power":
        function = partial(_root, function, _is_never_negative(node.args[0]))
    return _where(lambda *_: True, function)


def _is_never_negative(node: Node) -> bool:
    """By its form. Its ball may still reach below 0."""
    if node.op == "power" and node.args[1].is_integer and node.args[1].value.p % 2 == 0:
        return is_real(node.args[0])
    if node.op in ("add", "mul", "max"):
        return (any if node.op == "max" else all)(map(_is_never_negative, node.args))
    return node.op == "abs" or (node.is_rational and node.value >= 0)


def _is_arithmetic(node: Node) -> bool:
    return node.op in ("add", "mul") or (node.op == "power" and node.args[1].is_integer)


def _where(condition: Callable[..., bool], function: Operation) -> Operation:
    """Arb may bound a function of an unknown value, but a known result must be a defined one."""
    return lambda *z: function(*z) if all(map(acb.is_finite, z)) and condition(*z) else UNKNOWN


def _even_power(power: Operation, z: acb, k: acb) -> acb:
    """From the ends of a real ball, since Arb's square of [0, 1] reaches down to -1/2."""
    if not (z.imag.is_zero() and z.is_finite()):
        return power(z, k)
    return acb(power(z.abs_lower(), k).union(power(z.abs_upper(), k)))


def _root(power: Operation, is_never_negative: bool, z: acb, w: acb) -> acb:
    """Arb's power of a ball about 0 is unknown or crude. For w > 0, |z^w| is |z|^w."""
    if not (z.contains(0) and w.imag.is_zero() and w.real > 0):
        return power(z, w)
    if not z.imag.is_zero():
        return UNIT_DISC * z.abs_upper() ** w.real
    below = acb(0) if is_never_negative else UNIT_DISC * (-z.real).upper() ** w.real
    return UP_TO_ONE * z.real.upper() ** w.real + below


def _piecewise(*parts: acb) -> acb:
    possible = []
    for value, flag in zip(parts[::2], parts[1::2], strict=True):
        if not flag.real < 1:  # a flag is 0 or 1
            possible.append(value if flag.is_finite() else UNKNOWN)
        if flag.real > 0:
            return reduce(acb.union, possible) if all(map(acb.is_finite, possible)) else UNKNOWN
    return UNKNOWN


_ORDERED: dict[str, Any] = {
    "sign": lambda z: acb(z.real.sgn()),
    "floor": lambda z: acb(z.real.floor() if z.real.rad() < 1 else z.real - UP_TO_ONE),
    "max": lambda *values: acb(reduce(arb.max, (z.real for z in values))),
}


def ball_about(constant: Node) -> acb:
    """The constant, worked out at the working precision. Any number of its bits may be lost."""
    return acb(constant.value) if constant.is_rational else _ball_about(constant, ctx.prec)


@lru_cache(maxsize=4096)
def _ball_about(constant: Node, _bits: int) -> acb:
    def visit(node: Node, arguments: list[acb]) -> Any:
        return acb(node.value) if node.is_rational else ranged(node)(*arguments)

    return fold(constant, visit)


@lru_cache(maxsize=1024)
def continuation(tree: Node) -> Evaluator:
    """The tree on complex rectangles. A finite value shows that it is analytic there."""
    return evaluator(tree, analytic, ball_about)


@lru_cache(maxsize=1024)
def ranges(tree: Node) -> Evaluator:
    """The tree on real intervals, given as balls."""
    return evaluator(tree, ranged, ball_about)

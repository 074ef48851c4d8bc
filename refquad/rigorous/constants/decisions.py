"""Signs, floors and comparisons of constants: decided by Arb, or by a proof of a tie."""

import math
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache, partial

from flint import acb, arb, fmpq

from refquad import limits
from refquad.errors import BadValueError
from refquad.formulas.arithmetic import (
    LARGEST_RATIONAL,
    add,
    call,
    divide,
    mul,
    negated,
    rebuilt,
    substituted,
    subtract,
)
from refquad.formulas.tree import (
    IMAGINARY_UNIT,
    ONE,
    ORDERED,
    PI,
    RELATIONS,
    ZERO,
    Node,
    fold,
    rational,
    undefined,
)
from refquad.rigorous.balls import midpoint_rational, working_precision
from refquad.rigorous.constants.enclosures import PRECISIONS, ball_about, narrowing_balls
from refquad.rigorous.constants.ties import is_zero

UNDECIDED = undefined("a sign or a floor that 5,000 digits do not tell")
_NOT_REAL = undefined("a comparison of a non-real number")
_SIMPLE = 2**20  # the largest denominator that is tried for an exact value
_FORWARD = {"asin": "sin", "acos": "cos", "atan": "tan"}


def sign_of(constant: Node) -> int | None:
    """-1, 0 or 1 for a real constant, and None if neither a ball nor a proof of a tie tells."""
    for ball in narrowing_balls(constant):
        if ball.is_finite() and not ball.real.contains(0):
            return 1 if ball.real > 0 else -1
        if is_zero(constant):
            return 0
    return None


def is_non_real(constant: Node) -> bool:
    """Whether its imaginary part is shown to differ from 0."""
    for ball in narrowing_balls(constant):
        if ball.is_finite() and (ball.imag.is_zero() or not ball.imag.contains(0)):
            return not ball.imag.is_zero()
    return False


def settled(tree: Node) -> Node:
    """The same function, tidied, and with `settle` applied to every node."""
    return fold(tree, lambda node, arguments: settle(rebuilt(node, arguments)))


def check_constant(node: Node) -> Node:
    """`settle`, for a node that is being typed: a constant must be of a size to work with."""
    node = settle(node)
    if node.is_constant and node.args:
        ball = ball_about(node, 8)
        if ball.is_finite() and ball.abs_upper() > 10**limits.NUMBER_DIGITS.maximum:
            raise BadValueError(f"this constant is past the limit on {limits.NUMBER_DIGITS.name}")
    return node


def value_at(tree: Node, point: Sequence[Node]) -> Node:
    """The exact value at a point, with every switch decided. It may be an `undefined` node."""
    return settled(substituted(tree, point))


@lru_cache(maxsize=4096)
def settle(node: Node) -> Node:
    """A node whose arguments are settled, with any decision on constants taken.

    A constant without a value becomes `undefined`, and one that is proved rational becomes that.
    """
    if not node.args:
        return node
    if node.op in ORDERED and any(x.is_constant and is_non_real(x) for x in node.args):
        return _NOT_REAL
    if node.op in RELATIONS:
        gap = settle(subtract(*node.args))
        return _compared(node.op, gap) if gap.is_constant else node
    if not node.is_constant:
        return node
    if node.op in ORDERED or (node.op in _DECISIONS and not is_non_real(node.args[0])):
        return _DECISIONS[node.op](*node.args)
    if node.op == "sign":
        return settle(divide(node.args[0], call("abs", *node.args)))
    ball = next((ball for ball in narrowing_balls(node) if ball.is_finite()), None)
    return undefined() if ball is None else _recognised(node, ball)


def _compared(relation: str, gap: Node) -> Node:
    if is_non_real(gap):
        return {"eq": ZERO, "ne": ONE}.get(relation, _NOT_REAL)
    return _by_sign(gap, lambda sign: rational(int(getattr(operator, relation)(sign, 0))))


def _recognised(constant: Node, ball: acb) -> Node:
    """A simple exact form that the ball suggests and a proof confirms, or else the constant."""
    parts = [_simple(ball.real), _simple(ball.imag)]
    if parts[0] and parts[1]:
        guess = add(parts[0], mul(parts[1], IMAGINARY_UNIT))
        if ball.is_exact() or is_zero(subtract(constant, guess)):
            return guess
    if constant.op in _FORWARD and ball.imag.is_zero():
        with working_precision(PRECISIONS[0]):
            turn = _simple(ball.real / arb.pi())
        # So simple a fraction cannot lie just outside the principal range and yet in the ball.
        if turn and is_zero(subtract(call(_FORWARD[constant.op], mul(turn, PI)), constant.args[0])):
            return mul(turn, PI)
    return constant


def _simple(ball: arb) -> Node | None:
    """The simple rational in a narrow ball, or the ball's own value if it is exact."""
    middle = float(ball.mid())
    if not (math.isfinite(middle) and ball.rad() < 2.0**-64):
        return None
    if ball.is_exact():
        return rational(midpoint_rational(ball)) if middle or ball.is_zero() else None
    fraction = Fraction(middle).limit_denominator(_SIMPLE)
    guess = fmpq(fraction.numerator, fraction.denominator)
    with working_precision(PRECISIONS[0]):
        return rational(guess) if ball.overlaps(arb(guess)) else None


def _by_sign(constant: Node, result: Callable[[int], Node]) -> Node:
    sign = sign_of(constant)
    return UNDECIDED if sign is None else result(sign)


def _floor(constant: Node) -> Node:
    if constant.is_rational:
        return rational(constant.value.floor())
    for bits, ball in zip(PRECISIONS, narrowing_balls(constant), strict=True):
        if ball.is_finite() and ball.real.rad() < 0.25:
            with working_precision(bits):
                if not ball.real.abs_upper() < arb(2) ** LARGEST_RATIONAL:
                    break
                nearest = (ball.real.mid() + 0.5).mid().floor().unique_fmpz()
            if nearest is not None and abs(ball.real.mid() - nearest) < 0.75:
                gap = subtract(constant, rational(nearest))
                return _by_sign(gap, lambda sign, k=nearest: rational(k - int(sign < 0)))  # type: ignore[misc]
    return UNDECIDED


def _modulo(a: Node, b: Node) -> Node:
    quotient = settle(divide(a, b))
    whole = quotient if quotient.op == "undefined" else _floor(quotient)
    return settle(subtract(a, mul(b, whole)))


def _extreme(op: str, *constants: Node) -> Node:
    """A tie that cannot be decided does no harm here: either value is as good as a ball."""
    best = constants[0]
    for rival in constants[1:]:
        sign = sign_of(subtract(rival, best))
        if sign is None:
            best = Node(op, (best, rival))
        elif sign == (1 if op == "max" else -1):
            best = rival
    return best


def _absolute(constant: Node) -> Node:
    sign = sign_of(constant) if next(narrowing_balls(constant)).imag.is_zero() else None
    return Node("abs", (constant,)) if sign is None else mul(rational(sign), constant)


_DECISIONS: dict[str, Callable[..., Node]] = {
    "sign": lambda a: _by_sign(a, rational),
    "abs": _absolute,
    "heaviside": lambda a, at_zero: _by_sign(a, lambda sign: (at_zero, ONE, ZERO)[sign]),
    "floor": _floor,
    "ceiling": lambda a: negated(_floor(negated(a))),
    "frac": lambda a: _modulo(a, ONE),
    "mod": _modulo,
    "max": partial(_extreme, "max"),
    "min": partial(_extreme, "min"),
}

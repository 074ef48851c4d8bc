"""A tree in a tidy form, with constants worked out exactly, so that its terms can cancel."""

from collections import defaultdict
from functools import lru_cache

from flint import fmpq

from refquad.formulas.arithmetic import add, call, expanded, mul, power, rebuilt, split_coefficient
from refquad.formulas.tree import HALF, ONE, PI, ZERO, Node, fold, rational
from refquad.kernel.balls import precision
from refquad.kernel.functions import ball_about

# cos(pi r), by r in twelfths.
_COSINES = {
    0: ONE,
    2: mul(HALF, power(rational(3), HALF)),
    3: mul(HALF, power(rational(2), HALF)),
    4: HALF,
    6: ZERO,
}


def tidied(tree: Node) -> Node:
    """The same function wherever the tree is defined."""
    return fold(tree, lambda node, arguments: exactly(_collected(rebuilt(node, arguments))))


def _collected(node: Node) -> Node:
    """A rational multiple of a sum as a sum, and exponentials in the same axes as one."""
    coefficient, factors = split_coefficient(node)
    if node.op == "mul" and len(factors) == 1 and factors[0].op == "add":
        return add(*(mul(rational(coefficient), term) for term in factors[0].args))
    exponents = defaultdict(list)
    for factor in factors if node.op == "mul" else ():
        if factor.op == "exp":
            exponents[factor.axes].append(_collected(factor.args[0]))
    merged = (call("exp", add(*terms)) for terms in exponents.values())
    return mul(*(x for x in node.args if x.op != "exp"), *merged) if exponents else node


def exactly(node: Node) -> Node:
    """A constant as the rational that Arb finds without rounding, or from the table of cosines."""
    if node.axes or not node.args:
        return node
    if node.op in ("sin", "cos") and (found := _at_a_known_angle(node)):
        return found
    with precision(64):  # fixed, so that a tree has one tidy form
        ball = ball_about(node)
    if not (ball.is_exact() and ball.is_finite() and ball.imag.is_zero()):
        return node
    mantissa, exponent = ball.real.man_exp()
    return rational(mantissa * fmpq(2) ** exponent) if exponent.bit_length() < 16 else node


@lru_cache(maxsize=256)
def _at_a_known_angle(node: Node) -> Node | None:
    turn, factors = split_coefficient(expanded(node.args[0]) or node.args[0])
    if factors != (PI,) or (12 * turn).q != 1:
        return None
    twelfths = int(12 * turn) - (6 if node.op == "sin" else 0)
    twelfths = abs((twelfths + 12) % 24 - 12)
    sign, twelfths = (1, twelfths) if twelfths <= 6 else (-1, 12 - twelfths)
    return mul(rational(sign), _COSINES[twelfths]) if twelfths in _COSINES else None

"""A tree in the forms that interval arithmetic can bound: real, with safe roots and quotients."""

from collections.abc import Hashable
from functools import lru_cache

from refquad.formulas.arithmetic import (
    as_power,
    expanded,
    mul,
    power,
    product_key,
    split_coefficient,
    subtract,
    terms_of,
)
from refquad.formulas.primitives import check_enclosable
from refquad.formulas.tree import ALWAYS_REAL, ONE, ZERO, Node, nodes, rational
from refquad.rigorous.constants.enclosures import ball_about
from refquad.rigorous.factoring import factored
from refquad.rigorous.removable.cancelling import cancelled


def real_parts(tree: Node) -> tuple[Node, ...]:
    """The tree itself, or its real and imaginary parts if it takes on a non-real constant."""
    check_enclosable(tree)
    is_complex: dict[Node, bool] = {}
    for node in nodes(tree, lambda node: node.is_constant):
        if node.is_constant:
            ball = ball_about(node, 64)
            is_complex[node] = ball.is_finite() and not ball.imag.is_zero()
        else:
            is_complex[node] = node.op not in ALWAYS_REAL and any(map(is_complex.get, node.args))
    return (Node("re", (tree,)), Node("im", (tree,))) if is_complex[tree] else (tree,)


def sharpened(tree: Node) -> Node:
    """The same function, written so that fewer roots, logarithms and quotients look undefined.

    The result is for this package alone, which knows the nodes of `removable`, and xlogx:
    x log(x), and for ranges 0 at 0.
    """
    return _sharpened(cancelled(tree), frozenset())


@lru_cache(maxsize=256)
def _sharpened(tree: Node, non_negative: frozenset[Hashable]) -> Node:
    """`non_negative` holds what the conditions of the enclosing pieces say is at least 0."""
    if not tree.axes or not tree.ops & {"power", "log"}:
        return tree
    if tree.op == "piecewise":
        return _sharpened_pieces(tree, non_negative)
    if tree.op == "mul":
        tree = _with_logarithms_tamed(tree)
    arguments = [_sharpened(argument, non_negative) for argument in tree.args]
    if tree.op == "power" and not tree.args[1].is_integer:
        if non_negative and _up_to_scale(tree.args[0]) in non_negative:
            arguments[0] = Node("max", (arguments[0], ZERO))
        else:  # x - x^2 looks negative near 0, and x (1 - x) does not
            arguments[0] = factored(arguments[0])
    return Node(tree.op, tuple(arguments), tree.value)


def _sharpened_pieces(tree: Node, known: frozenset[Hashable]) -> Node:
    parts = []
    for value, condition in zip(tree.args[::2], tree.args[1::2], strict=True):
        parts += [_sharpened(value, known | _gaps(condition, holds=True)), condition]
        known |= _gaps(condition, holds=False)
    return Node("piecewise", tuple(parts))


def _gaps(condition: Node, *, holds: bool) -> frozenset[Hashable]:
    """What is at least 0 where the condition holds, or where it fails."""
    if condition.op in ("lt", "le"):
        smaller, larger = condition.args if holds else condition.args[::-1]
        return frozenset([_up_to_scale(subtract(larger, smaller))])
    if condition.op in ("not", "and" if holds else "or"):
        inner = holds != (condition.op == "not")
        return frozenset().union(*(_gaps(part, holds=inner) for part in condition.args))
    return frozenset()


def _up_to_scale(tree: Node) -> Hashable:
    """The same key for two sums if one is a positive multiple of the other."""
    terms = list(map(split_coefficient, terms_of(expanded(tree) or tree)))
    scale = sum(abs(coefficient) for coefficient, _ in terms) or 1
    return frozenset((coefficient / scale, product_key(factors)) for coefficient, factors in terms)


def _with_logarithms_tamed(product: Node) -> Node:
    """t^a log(t)^k = (k/a xlogx(t^(a/k)))^k for t > 0, and those factors are bounded near t = 0."""
    powers = dict(map(as_power, product.args))
    if len(powers) < len(product.args):
        return product
    for logarithm, count in powers.items():
        if logarithm.op != "log" or not logarithm.axes or not count.is_integer or count.value < 0:
            continue
        t = logarithm.args[0]
        scale, u = _scale_and_rest(t)
        a = powers.get(u, ZERO)
        if not (a.is_rational and a.value > 0 and len(real_parts(t)) == 1):
            continue
        # An even power would hide a negative t, whose logarithm is not real.
        if (ratio := a.value / count.value).q > 1 or ratio.p % 2:
            tamed = mul(rational(1 / ratio), Node("xlogx", (power(t, rational(ratio)),)))
            rest = (power(x, exponent) for x, exponent in powers.items() if x not in (u, logarithm))
            return mul(*rest, power(scale, rational(-a.value)), power(tamed, count))
    return product


def _scale_and_rest(tree: Node) -> tuple[Node, Node]:
    """A positive constant and another factor, whose product is the tree."""
    factors = tree.args if tree.op == "mul" else ()
    scale = mul(*(factor for factor in factors if factor.is_constant))
    ball = ball_about(scale, 8)
    if factors and ball.imag.is_zero() and ball.real > 0:
        return scale, mul(*(factor for factor in factors if not factor.is_constant))
    return ONE, tree

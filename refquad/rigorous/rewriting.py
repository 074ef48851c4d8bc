"""A tree in the forms that interval arithmetic can bound: real, and with safe roots."""

from collections.abc import Hashable
from functools import lru_cache

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from refquad.formulas.arithmetic import (
    add,
    as_power,
    expanded,
    mul,
    power,
    product_key,
    split_coefficient,
    subtract,
    terms_of,
)
from refquad.formulas.tree import ALWAYS_REAL, ONE, ZERO, Node, fold, nodes, rational
from refquad.rigorous.constants.enclosures import ball_about
from refquad.rigorous.primitives import check_enclosable

_FACTORED_NODES = 60
_FACTORED_DEGREE = 16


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


@lru_cache(maxsize=256)
def sharpened(tree: Node, non_negative: frozenset[Hashable] = frozenset()) -> Node:
    """The same function, written so that fewer of its roots and logarithms look undefined.

    `non_negative` holds what the conditions of the enclosing pieces say is at least 0. The result
    is for ranges and series alone, which know xlogx: x log(x), and 0 at 0.
    """
    if not tree.axes or not tree.ops & {"power", "log"}:
        return tree
    if tree.op == "piecewise":
        return _sharpened_pieces(tree, non_negative)
    if tree.op == "mul":
        tree = _with_logarithms_tamed(tree)
    arguments = [sharpened(argument, non_negative) for argument in tree.args]
    if tree.op == "power" and not tree.args[1].is_integer:
        if non_negative and _up_to_scale(tree.args[0]) in non_negative:
            arguments[0] = Node("max", (arguments[0], ZERO))
        else:  # x - x^2 looks negative near 0, and x (1 - x) does not
            arguments[0] = _factored(arguments[0])
    return Node(tree.op, tuple(arguments), tree.value)


def _sharpened_pieces(tree: Node, known: frozenset[Hashable]) -> Node:
    parts = []
    for value, condition in zip(tree.args[::2], tree.args[1::2], strict=True):
        parts += [sharpened(value, known | _gaps(condition, holds=True)), condition]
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


def _factored(tree: Node) -> Node:
    """A short sum as a product of polynomials in its other parts, if it is one."""
    if tree.op != "add" or sum(1 for _ in nodes(tree)) > _FACTORED_NODES:
        return tree
    order = list(nodes(tree, lambda node: not _is_polynomial_step(node)))
    generators = [node for node in order if not _is_polynomial_step(node)]
    if fold(tree, _degree) > _FACTORED_DEGREE:
        return tree
    ring = fmpq_mpoly_ctx.get(("v", len(generators)), "lex")
    found: dict[Node, fmpq_mpoly] = dict(zip(generators, ring.gens(), strict=True))
    for node in filter(_is_polynomial_step, order):
        found[node] = _polynomial(node, [found[x] for x in node.args], ring.constant(1))
    content, factors = found[tree].factor()
    if sum(k for _, k in factors) < 2:
        return tree
    powers = (power(_as_tree(factor, generators), rational(int(k))) for factor, k in factors)
    return mul(rational(content), *powers)


def _is_polynomial_step(node: Node) -> bool:
    if node.op == "power":
        return node.args[1].is_integer and bool(node.args[1].value > 0)
    return node.op in ("add", "mul", "rational")


def _degree(node: Node, degrees: list[int]) -> int:
    if not _is_polynomial_step(node):
        return 1
    if node.op == "power":
        return degrees[0] * int(node.args[1].value.p)
    return sum(degrees) if node.op == "mul" else max(degrees, default=0)


def _polynomial(node: Node, arguments: list[fmpq_mpoly], one: fmpq_mpoly) -> fmpq_mpoly:
    if node.op == "power":
        return arguments[0] ** int(node.args[1].value.p)
    if node.op == "add":
        return sum(arguments)
    for argument in arguments:
        one = one * argument
    return one * node.value if node.is_rational else one


def _as_tree(polynomial: fmpq_mpoly, generators: list[Node]) -> Node:
    def term(powers: tuple[int, ...], coefficient: fmpq) -> Node:
        pairs = zip(generators, powers, strict=True)
        return mul(rational(coefficient), *(power(x, rational(int(k))) for x, k in pairs))

    return add(*(term(*monomial) for monomial in polynomial.terms()))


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

"""A formula as a function A(t) of one inner formula t, and the proved order of a zero of A."""

from collections.abc import Iterator
from functools import cache, lru_cache

from flint import acb

from refquad.formulas.arithmetic import (
    add,
    divide,
    mul,
    negated,
    power,
    product_key,
    split_coefficient,
    terms_of,
)
from refquad.formulas.calculus import derivative
from refquad.formulas.tree import (
    ANALYTIC,
    MINUS_ONE,
    ZERO,
    Node,
    coordinate_node,
    nodes,
    rational,
)
from refquad.rigorous.balls import working_precision
from refquad.rigorous.constants.decisions import value_at
from refquad.rigorous.constants.enclosures import enclose
from refquad.rigorous.constants.ties import is_zero
from refquad.rigorous.removable.quotient import taylor_series

T = coordinate_node(0)
HIGHEST_ORDER = 12
_MOST_NODES = 2_000  # of a derivative
_SMOOTH = ANALYTIC | {"add", "mul", "power", "coordinate"}


def inner_formulas(tree: Node) -> Iterator[Node]:
    """The arguments of its functions and roots, innermost first."""
    for node in nodes(tree, lambda node: node.is_constant):
        if node.axes and node.op in ANALYTIC:
            yield node.args[0]
        elif node.axes and node.op == "power" and not node.args[1].is_integer:
            yield from (argument for argument in node.args if argument.axes)


def as_function_of(tree: Node, t: Node) -> Node | None:
    """An A without switches, in the coordinate T, with tree = A(t). None if none is found."""

    @cache
    def image(node: Node) -> Node | None:
        if not node.axes:
            return node
        if node == t:
            return T
        if monomial := _as_power_of(node, t):
            return monomial
        if split := _less_multiple_of(node, t):
            rest = image(split[1])
            return rest and add(mul(split[0], T), rest)
        arguments = [found for argument in node.args if (found := image(argument))]
        is_whole = node.op in _SMOOTH and 0 < len(node.args) == len(arguments)
        return Node(node.op, tuple(arguments)) if is_whole else None

    return image(tree)


def _as_power_of(node: Node, t: Node) -> Node | None:
    """c T^j, if the node is c t^j."""
    if node.op in ("mul", "power", "coordinate") and t.op in ("mul", "power"):
        for j in map(rational, range(1, HIGHEST_ORDER + 1)):
            if (factor := divide(node, power(t, j))).is_constant:
                return mul(factor, power(T, j))
    return None


def _less_multiple_of(node: Node, t: Node) -> tuple[Node, Node] | None:
    """c and the rest, if the node is c t + a rest that has none of the varying terms of t."""
    own, wanted = (
        {product_key(factors): c for c, factors in map(split_coefficient, varying)}
        for varying in ([term for term in terms_of(x) if term.axes] for x in (node, t))
    )
    ratios = {own.get(key, 0) / c for key, c in wanted.items()}
    if t.op != "add" or len(ratios) != 1 or 0 in ratios:
        return None
    ratio = rational(ratios.pop())
    rest = add(node, *(mul(MINUS_ONE, ratio, term) for term in terms_of(t)))
    return (ratio, rest) if sum(bool(x.axes) for x in terms_of(rest)) < len(own) else None


def linear_roots(function: Node) -> Iterator[Node]:
    """Where those sums inside A that are linear in T vanish: candidates for zeros, no more."""
    for node in nodes(function, lambda node: node.is_constant):
        if node.op == "add" and node.axes and (slope := constant_slope(node)):
            yield negated(divide(value_at(node, [ZERO]), slope))


def constant_slope(function: Node) -> Node | None:
    """The derivative of A, if A is linear in form."""
    is_polynomial = all(
        node.op in ("add", "mul", "coordinate") or node.is_constant
        for node in nodes(function, lambda node: node.is_constant)
    )
    slope = derivative(function, 0) if is_polynomial else None
    return slope if slope and slope.is_constant else None


@lru_cache(maxsize=1024)
def order_of_zero(function: Node, root: Node) -> int:
    """A k such that A is analytic at the root, and its derivatives below the k-th are 0 there.

    A ball shows a 0 only if it is exact. Any other 0 needs the derivative's formula, and a proof.
    """
    with working_precision(256, series_terms=HIGHEST_ORDER + 1):
        series = taylor_series(function, acb(enclose(root)).real)
    if series is None:
        return 0
    for k, ball in ((k, series[k]) for k in range(HIGHEST_ORDER)):
        if not (ball.is_zero() or (ball.contains(0) and _vanishes(function, k, root))):
            return k
    return HIGHEST_ORDER


def _vanishes(function: Node, k: int, root: Node) -> bool:
    for _ in range(k):
        function = derivative(function, 0)
        if function.op == "undefined" or sum(1 for _ in nodes(function)) > _MOST_NODES:
            return False
    value = value_at(function, [root])
    return value.is_constant and is_zero(value)

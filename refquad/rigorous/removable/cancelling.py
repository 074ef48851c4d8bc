"""The same function, with the zeros that its numerators and denominators share cancelled.

A factor A(t) that vanishes k times at a root becomes (t - root)^k H(t). The powers of t - root are
split into irreducible polynomials, and then cancel like any others: sin(x y)/x is y H(x y).
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from flint import acb, fmpq

from refquad.exact.rationals import stacked
from refquad.formulas.arithmetic import add, as_power, mul, power, subtract
from refquad.formulas.primitives import in_primitives
from refquad.formulas.tree import ONE, ZERO, Node, coordinate_node, nodes, rational
from refquad.rigorous.balls import working_precision
from refquad.rigorous.constants.decisions import sign_of
from refquad.rigorous.constants.enclosures import ball_about
from refquad.rigorous.factoring import in_irreducibles
from refquad.rigorous.pointwise import values_at
from refquad.rigorous.removable.quotient import Quotient
from refquad.rigorous.removable.zeros import (
    T,
    as_function_of,
    constant_slope,
    inner_formulas,
    linear_roots,
    order_of_zero,
)

_MOST_NODES = 200  # of a product or a sum that is searched
_WITH_POLES = frozenset({"cot", "coth", "csc"})
_ENTIRE = frozenset({"add", "mul", "coordinate", "exp", "sin", "cos", "sinh", "cosh", "erf"})


class _Zeros(NamedTuple):
    """A factor as A(t), with the order to which A vanishes at each of some distinct roots."""

    t: Node
    function: Node
    orders: dict[Node, int]


@lru_cache(maxsize=1024)
def cancelled(tree: Node) -> Node:
    """It equals the tree wherever that is defined, and has further values on a null set only."""
    if not tree.axes or not tree.ops & {"power", *_WITH_POLES} or "foreign" in tree.ops:
        return tree
    if tree.op == "mul" and (found := _cancelled_product(tree)):
        return found
    terms = list(tree.args)
    if tree.op == "add":
        # Poles may cancel between terms, as in 1/x - 1/sin(x). Try fewer terms first.
        terms = list(map(cancelled, terms))
        for axes in sorted({term.axes for term in terms if term.axes}, key=sorted):
            is_open = [
                new == old and old.axes == axes and _has_denominator(old)
                for new, old in zip(terms, tree.args, strict=True)
            ]
            group = tuple(term for term, take in zip(terms, is_open, strict=True) if take)
            if group[1:] and (found := _cancelled_product(Node("add", group))):
                first = is_open.index(True)
                terms = [ZERO if take else x for x, take in zip(terms, is_open, strict=True)]
                terms[first] = found
        return Node("add", tuple(terms))
    return Node(tree.op, tuple(map(cancelled, terms)), tree.value)


def _cancelled_product(tree: Node) -> Node | None:
    if not _has_denominator(tree) or sum(1 for _ in nodes(tree)) > _MOST_NODES:
        return None
    factors = [x for factor in _as_factors(tree) for x in _split(factor)]
    for by_coordinate in (True, False):
        if found := _with_quotients(factors, _zeros_of(factors, by_coordinate)):
            # Away from the root the old form may be the better one, as x log(x)/(x - 1) is at 0.
            return Node("either", (found, tree))
    return None


def _has_denominator(tree: Node) -> bool:
    if tree.op in ("add", "mul"):
        return any(map(_has_denominator, tree.args))
    if tree.op == "power" and tree.axes and tree.args[1].is_rational:
        return tree.args[1].value < 0 or _has_denominator(tree.args[0])
    return bool(tree.axes) and tree.op in _WITH_POLES


def _as_factors(tree: Node) -> list[Node]:
    """Factors with the same product, in which every sum is over a common denominator."""
    if not _has_denominator(tree):
        return [x for y in tree.args for x in _as_factors(y)] if tree.op == "mul" else [tree]
    if tree.op in _WITH_POLES:
        return _as_factors(in_primitives(tree))
    if tree.op == "mul":
        return [factor for argument in tree.args for factor in _as_factors(argument)]
    if tree.op == "power":
        base, exponent = tree.args
        inner = _as_factors(base)
        # A denominator that becomes a numerator no longer shows where the tree is undefined.
        is_safe = all(
            _vanishes_rarely(x) for x, k in _powers(inner) if k < 0 and exponent.value < 0
        )
        return [power(x, exponent) for x in inner] if exponent.is_integer and is_safe else [tree]
    terms = [mul(*_as_factors(term)) for term in tree.args]
    deepest: dict[Node, fmpq] = defaultdict(fmpq)
    for term in terms:
        for base, exponent in _powers(term.args if term.op == "mul" else (term,)):
            deepest[base] = max(deepest[base], -exponent)
    common = [power(base, rational(depth)) for base, depth in deepest.items()]
    numerator = add(*(mul(term, *common) for term in terms))
    return [numerator, *(power(factor, rational(-1)) for factor in common)]


def _split(factor: Node) -> list[Node]:
    """Factors with the same product. Equal polynomials come out as equal trees."""
    base, exponent = as_power(factor)
    if factor.op == "mul":
        return [piece for argument in factor.args for piece in _split(argument)]
    if not (factor.axes and exponent.is_integer):
        return [factor]
    product = power(in_irreducibles(base), exponent)
    return list(product.args) if product.op == "mul" else [product]


def _powers(factors: list[Node] | tuple[Node, ...]) -> Iterator[tuple[Node, fmpq]]:
    for base, exponent in map(as_power, factors):
        if base.axes and exponent.is_rational:
            yield base, exponent.value


def _zeros_of(factors: list[Node], by_coordinate: bool) -> dict[Node, _Zeros]:
    """For the bases of whole powers. Those with the same t share their candidates for roots."""
    functions: dict[Node, tuple[Node, Node]] = {}
    roots: dict[Node, list[Node]] = defaultdict(lambda: [ZERO, ONE])
    for base in (base for base, exponent in _powers(factors) if exponent.q == 1):
        axes = [coordinate_node(min(base.axes))] if by_coordinate and len(base.axes) == 1 else []
        for t in axes or reversed(list(inner_formulas(base))):
            if function := as_function_of(base, t):
                functions[base] = t, function
                for root in linear_roots(function):
                    if _is_new(root, roots[t]):
                        roots[t].append(root)
                break
    return {
        base: _Zeros(t, function, {r: k for r in roots[t] if (k := order_of_zero(function, r))})
        for base, (t, function) in functions.items()
    }


def _is_new(root: Node, others: list[Node]) -> bool:
    """Whether it is a real number that is proved to differ from the others."""
    if not root.is_constant:
        return False
    ball = ball_about(root, 64)
    is_real = ball.is_finite() and ball.imag.is_zero()
    return is_real and all(sign_of(subtract(root, other)) for other in others)


def _with_quotients(factors: list[Node], zeros: dict[Node, _Zeros]) -> Node | None:
    """The product with those zeros drawn out that cancel, or None if none does."""

    def drawn_out(factor: Node) -> dict[Node, list[Node]]:
        base, exponent = as_power(factor)
        if base not in zeros or not exponent.is_integer:
            return {}
        t, _, orders = zeros[base]
        return {
            root: _split(power(subtract(t, root), rational(k * exponent.value)))
            for root, k in orders.items()
        }

    options = list(map(drawn_out, factors))
    everything = [
        piece
        for factor, option in zip(factors, options, strict=True)
        for pieces in (option.values() or [[factor]])
        for piece in pieces
    ]
    above, below = ({b for b, e in _powers(everything) if e * sign > 0} for sign in (1, -1))
    shared = {base for base in above & below if _vanishes_rarely(base)}
    result = []
    for factor, option in zip(factors, options, strict=True):
        useful = {r: x for r, x in option.items() if shared & {base for base, _ in _powers(x)}}
        if useful:
            base, exponent = as_power(factor)
            result += [piece for pieces in useful.values() for piece in pieces]
            result.append(power(_quotient(zeros[base], list(useful)), exponent))
        else:
            result.append(factor)
    above, below = ({b for b, e in _powers(result) if e * sign > 0} for sign in (1, -1))
    if not above & below or not all(map(_vanishes_rarely, above & below)):
        return None
    product = mul(*result)
    if product.op != "mul":
        return _within(product)
    return Node("mul", tuple(map(_within, product.args)))


def _within(factor: Node) -> Node:
    """A factor may have removable singularities of its own, as exp(sin(x)/x) has."""
    return Node(factor.op, tuple(map(cancelled, factor.args)), factor.value)


def _quotient(zeros: _Zeros, roots: list[Node]) -> Node:
    """A(t), divided by its zeros at these roots."""
    t, function, orders = zeros
    if sum(map(orders.__getitem__, roots)) == 1 and (slope := constant_slope(function)):
        return slope
    for root in roots:
        function = Node("quotient", (T,), Quotient(function, root, orders[root]))
    return Node("quotient", (t,), function.value)


def _vanishes_rarely(base: Node) -> bool:
    """Whether its zeros are a null set: it is entire, and is not 0 at some point.

    Without this, sin(floor(x))/floor(x) would get a value on all of [0, 1).
    """
    base = base.args[0] if base.op == "abs" else base
    for node in nodes(base, lambda node: node.is_constant):
        is_power = node.op == "power" and node.args[1].is_integer and node.args[1].value > 0
        if not (node.is_constant or is_power or node.op in _ENTIRE):
            return False
    point = stacked([[fmpq(1009, 2003 + 37 * axis**2)] for axis in range(max(base.axes) + 1)])
    with working_precision(256):
        value = acb(values_at(base, point)[0])
    return bool(value.is_finite() and not value.contains(0))

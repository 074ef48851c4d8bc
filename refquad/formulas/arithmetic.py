"""Constructors of trees that tidy as they build.

They work out rationals, and collect equal terms and equal bases. Each rule is an identity that
holds for all complex values at which both sides are defined, so none needs a sign or a digit.
The result may be defined at more points than the input: x^2/x becomes x.
"""

import operator
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import partial

from flint import fmpq

from refquad.formulas.tree import (
    HALF,
    MINUS_ONE,
    ONE,
    ZERO,
    E,
    Node,
    fold,
    is_real,
    rational,
    undefined,
)

LARGEST_RATIONAL = 10**7  # bits; a larger power is left as a power
_MOST_TERMS = 20_000
_INVERSES = {name: f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")}


def add(*terms: Node) -> Node:
    if culprit := _first_undefined(terms):
        return culprit
    alike: dict[Hashable, list[tuple[fmpq, tuple[Node, ...]]]] = {}
    for coefficient, factors in _summands(terms, 1):
        alike.setdefault(product_key(factors), []).append((coefficient, factors))
    sums = ((_in_pairs(operator.add, [c for c, _ in like]), like[0][1]) for like in alike.values())
    return _chain("add", [_term(c, factors) for c, factors in sums if c], ZERO)


def _summands(terms: Iterable[Node], sign: int) -> Iterator[tuple[fmpq, tuple[Node, ...]]]:
    for term in terms:
        coefficient, factors = split_coefficient(term)
        if len(factors) == 1 and factors[0].op == "add" and abs(coefficient) == 1:
            yield from _summands(factors[0].args, sign * int(coefficient.p))
        else:
            yield sign * coefficient, factors


def mul(*factors: Node) -> Node:
    if culprit := _first_undefined(factors):
        return culprit
    numbers, alike = [fmpq(1)], dict[Hashable, list[Node]]()
    for factor in _factors(factors):
        if factor.is_rational:
            numbers.append(factor.value)
        else:
            base, exponent = as_power(factor)
            alike.setdefault((base, product_key(split_coefficient(exponent)[1])), []).append(factor)
    coefficient = _in_pairs(operator.mul, numbers)
    if not coefficient:
        return ZERO
    if all(len(group) == 1 for group in alike.values()):
        return _term(coefficient, tuple(group[0] for group in alike.values()))
    merged = (
        power(as_power(group[0])[0], add(*(as_power(factor)[1] for factor in group)))
        for group in alike.values()
    )
    return mul(rational(coefficient), *merged)


def _factors(factors: Iterable[Node]) -> Iterator[Node]:
    for factor in factors:
        yield from _factors(factor.args) if factor.op == "mul" else [factor]


def as_power(factor: Node) -> tuple[Node, Node]:
    if factor.op == "exp":
        return E, factor.args[0]
    return (factor.args[0], factor.args[1]) if factor.op == "power" else (factor, ONE)


def power(base: Node, exponent: Node) -> Node:
    if culprit := _first_undefined((base, exponent)):
        return culprit
    if exponent == ZERO or base == ONE:
        return ONE
    if exponent == ONE:
        return base
    if base.op == "exp" and (exponent.is_integer or is_real(base.args[0])):
        return call("exp", mul(base.args[0], exponent))
    if exponent.is_integer:
        return _integer_power(base, exponent)
    if exponent == HALF and as_power(base)[1] == rational(2) and is_real(as_power(base)[0]):
        return Node("abs", base.args[:1])
    return Node("power", (base, exponent))


def _integer_power(base: Node, exponent: Node) -> Node:
    k = int(exponent.value.p)
    if base.is_rational and (base.value.height_bits() - 1) * abs(k) <= LARGEST_RATIONAL:
        k = k if base.value.height_bits() > 1 else (1 if k > 0 else -1) * (2 - k % 2)
        return undefined() if k < 0 and not base.value else rational(base.value**k)
    if base.op == "I":
        return _term(fmpq(1 if k % 4 < 2 else -1), (base,) * (k % 2))
    if base.op == "mul":
        return mul(*(power(factor, exponent) for factor in base.args))
    if base.op == "power":
        return power(base.args[0], mul(base.args[1], exponent))
    if base.op == "abs" and k % 2 == 0 and is_real(base.args[0]):
        return power(base.args[0], exponent)
    return Node("power", (base, exponent))


def negated(tree: Node) -> Node:
    return mul(MINUS_ONE, tree)


def subtract(a: Node, b: Node) -> Node:
    return add(a, negated(b))


def divide(a: Node, b: Node) -> Node:
    return mul(a, power(b, MINUS_ONE))


def call(op: str, *arguments: Node) -> Node:
    """Any operation that takes arguments, other than a foreign one."""
    if op in _BUILDERS:
        return _BUILDERS[op](*arguments)
    if culprit := _first_undefined(arguments):
        return culprit
    inner = arguments[0]
    if _INVERSES.get(op) == inner.op or (op == "log" and inner.op == "exp" and is_real(inner)):
        return inner.args[0]
    if op in ("re", "conjugate") and is_real(inner):
        return inner
    return Node(op, arguments)


def _exponential(argument: Node) -> Node:
    coefficient, factors = split_coefficient(argument)
    if [factor.op for factor in factors] == ["log"]:  # the definition of a power
        return power(factors[0].args[0], rational(coefficient))
    return _first_undefined([argument]) or (Node("exp", (argument,)) if coefficient else ONE)


def _piecewise(*parts: Node) -> Node:
    """A piece that does not apply may well be undefined."""
    kept: list[Node] = []
    for value, condition in zip(parts[::2], parts[1::2], strict=True):
        if condition.op == "undefined":
            value, condition = condition, ONE
        if any(_is_opposite(condition, earlier) for earlier in kept[1::2]):
            condition = ONE
        if condition != ZERO:
            kept += [value, condition]
        if condition == ONE:
            break
    if not kept:
        return undefined("no value, since no piece applies")
    return kept[0] if kept[1] == ONE else Node("piecewise", tuple(kept))


def _is_opposite(a: Node, b: Node) -> bool:
    return {a.op, b.op} == {"lt", "le"} and a.args == b.args[::-1]


def _connective(op: str, decisive: Node, neutral: Node, *conditions: Node) -> Node:
    if culprit := _first_undefined(conditions):
        return culprit
    open_ones = [condition for condition in conditions if condition != neutral]
    return decisive if decisive in conditions else _chain(op, open_ones, neutral)


def _not(condition: Node) -> Node:
    is_open = condition.op not in ("rational", "undefined")
    return Node("not", (condition,)) if is_open else subtract(ONE, condition)


_BUILDERS: dict[str, Callable[..., Node]] = {
    "add": add,
    "mul": mul,
    "power": power,
    "exp": _exponential,
    "piecewise": _piecewise,
    "and": partial(_connective, "and", ZERO, ONE),
    "or": partial(_connective, "or", ONE, ZERO),
    "not": _not,
}


def rebuilt(node: Node, arguments: Sequence[Node]) -> Node:
    """The node's operation on other arguments."""
    if not node.args:
        return node
    if node.op in ("foreign", "ratio"):
        return _first_undefined(arguments) or Node(node.op, tuple(arguments), node.value)
    return call(node.op, *arguments)


def expanded(tree: Node) -> Node | None:
    """Its outer sums, products and whole powers multiplied out, or None if that is too long."""
    if tree.op == "power" and tree.args[0].op == "add" and tree.args[1].is_integer:
        count = int(tree.args[1].value.p)
        return _multiplied_out([tree.args[0]] * count) if 0 < count <= 64 else tree
    if tree.op == "mul":
        return _multiplied_out(tree.args)
    if tree.op != "add":
        return tree
    terms = [term for argument in tree.args if (term := expanded(argument))]
    return add(*terms) if len(terms) == len(tree.args) else None


def _multiplied_out(factors: Sequence[Node]) -> Node | None:
    product = ONE
    for factor in map(expanded, factors):
        if factor is None or len(terms_of(product)) * len(terms_of(factor)) > _MOST_TERMS:
            return None
        product = add(*(mul(a, b) for a in terms_of(product) for b in terms_of(factor)))
    return product


def substituted(tree: Node, images: Sequence[Node]) -> Node:
    """The tree with `images[i]` for coordinate i, and otherwise as it stands."""

    def visit(node: Node, arguments: list[Node]) -> Node:
        if node.op == "coordinate":
            return images[int(node.value)]
        return Node(node.op, tuple(arguments), node.value) if node.axes else node

    return fold(tree, visit)


def terms_of(tree: Node) -> tuple[Node, ...]:
    return tree.args if tree.op == "add" else (tree,)


def split_coefficient(term: Node) -> tuple[fmpq, tuple[Node, ...]]:
    """The rational factor that leads a product, and the other factors."""
    factors = term.args if term.op == "mul" else (term,)
    return (factors[0].value, factors[1:]) if factors[0].is_rational else (fmpq(1), factors)


def product_key(factors: Sequence[Node]) -> Hashable:
    """The same for two products if and only if they differ in the order of their factors alone."""
    distinct = frozenset(factors)
    return distinct if len(distinct) == len(factors) else frozenset(Counter(factors).items())


def _term(coefficient: fmpq, factors: tuple[Node, ...]) -> Node:
    return _chain("mul", factors if coefficient == 1 else (rational(coefficient), *factors), ONE)


def _chain(op: str, arguments: Sequence[Node], empty: Node) -> Node:
    if len(arguments) > 1:
        return Node(op, tuple(arguments))
    return arguments[0] if arguments else empty


def _in_pairs(combine: Callable[[fmpq, fmpq], fmpq], numbers: list[fmpq]) -> fmpq:
    """One after another, many long numbers would take quadratic time."""
    if len(numbers) == 1:
        return numbers[0]
    half = len(numbers) // 2
    return combine(_in_pairs(combine, numbers[:half]), _in_pairs(combine, numbers[half:]))


def _first_undefined(arguments: Iterable[Node]) -> Node | None:
    for argument in arguments:
        if argument.op == "undefined":
            return argument
    return None

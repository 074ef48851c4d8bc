"""Sums as products of irreducible polynomials in their other parts."""

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from refquad.formulas.arithmetic import add, mul, power
from refquad.formulas.tree import Node, fold, nodes, rational

_FACTORED_NODES = 60
_FACTORED_DEGREE = 16


def factored(tree: Node) -> Node:
    """A short sum as a product, if it is one."""
    product, count = _factorisation(tree)
    return product if count > 1 else tree


def in_irreducibles(tree: Node) -> Node:
    """The same, and a short sum that is no product in its standard form: y - x is -(x - y)."""
    return _factorisation(tree)[0]


def _factorisation(tree: Node) -> tuple[Node, int]:
    """The product, and the number of its factors that are not rational."""
    if tree.op != "add" or sum(1 for _ in nodes(tree)) > _FACTORED_NODES:
        return tree, 1
    order = list(nodes(tree, lambda node: not _is_polynomial_step(node)))
    generators = sorted((node for node in order if not _is_polynomial_step(node)), key=repr)
    if not generators or fold(tree, _degree) > _FACTORED_DEGREE:
        return tree, 1
    ring = fmpq_mpoly_ctx.get(("v", len(generators)), "lex")
    found: dict[Node, fmpq_mpoly] = dict(zip(generators, ring.gens(), strict=True))
    for node in filter(_is_polynomial_step, order):
        found[node] = _polynomial(node, [found[x] for x in node.args], ring.constant(1))
    content, factors = found[tree].factor()
    powers = (power(_as_tree(factor, generators), rational(int(k))) for factor, k in factors)
    return mul(rational(content), *powers), sum(k for _, k in factors)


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

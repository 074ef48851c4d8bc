"""A tree as a function of its affine parts, whose ranges on a simplex are known exactly.

On the triangle under x + y = 1, the ranges of x and of y would let 1 - x - y be negative.
"""

from collections.abc import Sequence
from typing import TypeAlias

from flint import fmpq

from refquad.formulas.primitives import in_primitives
from refquad.formulas.tree import Node, coordinate_node, nodes

Form: TypeAlias = tuple[fmpq, ...]  # the factors of the d coordinates, and then a constant


def in_affine_parts(tree: Node, d: int) -> tuple[Node, list[Form]]:
    """A tree F and rational affine forms L_j with tree(x) = F(L_1(x), L_2(x), ..).

    The first d forms are the coordinates themselves.
    """
    forms: dict[Node, Form] = {}
    images: dict[Node, Node] = {}
    axes = {_unit(axis, d): axis for axis in range(d)}

    def as_coordinate(form: Form) -> Node:
        return coordinate_node(axes.setdefault(form, len(axes)))

    def image(node: Node) -> Node:
        if not node.axes:
            return node
        return as_coordinate(forms[node]) if node in forms else images[node]

    tree = in_primitives(tree)
    for node in nodes(tree):
        affine = [forms[x] for x in node.args if x in forms]
        if form := _form(node, affine, d):
            forms[node] = form
        elif node.op == "add" and node.axes and len(affine) > 1:
            others = (image(x) for x in node.args if x not in forms)
            images[node] = Node("add", (as_coordinate(_sum(affine)), *others))
        elif node.axes:
            images[node] = Node(node.op, tuple(map(image, node.args)), node.value)
    return image(tree), list(axes)


def form_at(form: Form, point: Sequence[fmpq]) -> fmpq:
    return sum((factor * x for factor, x in zip(form[:-1], point, strict=True)), form[-1])


def _form(node: Node, affine: list[Form], d: int) -> Form | None:
    """The node as an affine form, given the forms of those arguments that have one."""
    if node.op == "coordinate":
        return _unit(node.value, d)
    if node.is_rational:
        return (*[fmpq(0)] * d, node.value)
    if node.op not in ("add", "mul") or len(affine) < len(node.args):
        return None
    if node.op == "add":
        return _sum(affine)
    product, *others = sorted(affine, key=lambda form: not any(form[:-1]))
    for *factors, constant in others:
        if any(factors):
            return None
        product = tuple(constant * entry for entry in product)
    return product


def _unit(axis: int, d: int) -> Form:
    return tuple(fmpq(int(k == axis)) for k in range(d + 1))


def _sum(forms: list[Form]) -> Form:
    return tuple(map(sum, zip(*forms, strict=True)))

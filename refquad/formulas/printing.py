"""A tree as text that the parser reads as the same function."""

from collections.abc import Sequence

from refquad.formulas.primitives import DEFINITIONS
from refquad.formulas.tree import HALF, MINUS_ONE, ONE, Node
from refquad.formulas.vocabulary import FUNCTIONS

_INFIX = {"lt": "<", "le": "<=", "eq": "==", "ne": "!=", "and": "&", "or": "|"}


def as_text(tree: Node, names: Sequence[str] | None = None) -> str:
    """The coordinates are called x1, x2 and so on, unless they are given names.

    >>> from refquad.formulas.parser import parse_formula
    >>> from refquad.formulas.variables import Variables
    >>> as_text(parse_formula("1/sqrt(x) - 2 (y > 1/3)", Variables(2), lambda node: node))
    'x1^(-1/2) - 2*(1/3 < x2)'
    """
    if not tree.args:
        return names[tree.value] if names and tree.op == "coordinate" else repr(tree)
    op, arguments = tree.op, tree.args
    if op == "heaviside" and arguments[1] == HALF:
        arguments = arguments[:1]
    elif op == "heaviside" or (op in DEFINITIONS and op not in {*FUNCTIONS, *_INFIX}):
        return f"({as_text(DEFINITIONS[op](*arguments), names)})"
    parts = [(x, as_text(x, names)) for x in arguments]
    if op == "add":
        return " + ".join(text for _, text in parts).replace(" + -", " - ")
    if op == "mul":
        product = "*".join(f"({text})" if x.op == "add" else text for x, text in parts)
        return f"-{product[3:]}" if arguments[0] == MINUS_ONE else product
    if op == "power":
        return "^".join(text if _is_atom(x) else f"({text})" for x, text in parts)
    if op in _INFIX:
        sides = (_condition(*part) if op in ("and", "or") else part[1] for part in parts)
        return f"({f' {_INFIX[op]} '.join(sides)})"
    if op == "piecewise":
        pairs = zip(parts[::2], parts[1::2], strict=True)
        return f"Piecewise({', '.join(f'({x[1]}, {_condition(*where)})' for x, where in pairs)})"
    return f"{op}({', '.join(text for _, text in parts)})"


def _condition(node: Node, text: str) -> str:
    return text if node.op in _INFIX else "True" if node == ONE else f"({text} != 0)"


def _is_atom(node: Node) -> bool:
    if node.is_rational:
        return node.is_integer and bool(node.value >= 0)
    return node.op not in ("add", "mul", "power")

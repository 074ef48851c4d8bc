"""The fuzz's own formula trees, and their text."""

from dataclasses import dataclass
from fractions import Fraction

ARITHMETIC = ("+", "-", "*", "/", "^")
RELATIONS = ("<", "<=", ">", ">=", "==", "!=")
CONDITIONS = (*RELATIONS, "and", "or", "not", "True")


@dataclass(frozen=True)
class Node:
    """An operation, by its spelling in a formula, or one of these:

    number, variable: `payload` is the Fraction, or the axis.
    Piecewise: the arguments are value, condition, value, condition and so on.
    same: an identity known by construction. The first argument is typed, the second is its value.
    at: the argument's value at the point `payload`.
    """

    op: str
    args: tuple = ()
    payload: object = None


def number(value):
    return Node("number", payload=Fraction(value))


def call(op, *args):
    """A node, whose arguments may also be numbers or their text."""
    return Node(op, tuple(a if isinstance(a, Node) else number(a) for a in args))


def at(tree, point):
    return Node("at", (tree,), tuple(map(Fraction, point)))


X, Y = Node("variable", payload=0), Node("variable", payload=1)
PI, E, IMAGINARY, TRUE = Node("pi"), Node("e"), Node("I"), Node("True")


def is_constant(tree):
    return tree.op != "variable" and all(map(is_constant, tree.args))


def replaced(tree, old, new):
    if tree == old:
        return new
    return Node(tree.op, tuple(replaced(a, old, new) for a in tree.args), tree.payload)


def text(tree):
    if tree.op == "number":
        return _numeral(tree.payload)
    if tree.op == "variable":
        return "xy"[tree.payload]
    parts = list(map(text, tree.args))
    if tree.op == "same":
        return parts[0]
    if tree.op in (*ARITHMETIC, *RELATIONS, "and", "or"):
        return "(" + f" {tree.op} ".join(parts) + ")"
    if tree.op == "not":
        return f"(not {parts[0]})"
    if tree.op == "Piecewise":
        parts = [f"({v}, {c})" for v, c in zip(parts[::2], parts[1::2], strict=True)]
    return f"{tree.op}({', '.join(parts)})" if parts else tree.op


def _numeral(value):
    top, bottom = str(value.numerator), str(value.denominator)
    if len(bottom) > 3 and bottom.rstrip("0") == "1":
        top, bottom = f"{top}e-{len(bottom) - 1}", "1"
    elif bottom == "1" and top.endswith("0000"):
        top = f"{top.rstrip('0')}e{len(top) - len(top.rstrip('0'))}"
    if bottom != "1":
        return f"({top}/{bottom})"
    return f"({top})" if value < 0 else top

"""Trees to unevaluated SymPy expressions, and back by class names. Nothing is evaluated."""

from fractions import Fraction

import sympy

from tests.fuzz.evaluator import Undecided
from tests.fuzz.trees import CONDITIONS, IMAGINARY, PI, TRUE, E, Node, X, Y, call, number

_CLASSES = {
    "+": "Add",
    "*": "Mul",
    "^": "Pow",
    "<": "StrictLessThan",
    "<=": "LessThan",
    ">": "StrictGreaterThan",
    ">=": "GreaterThan",
    "==": "Equality",
    "!=": "Unequality",
    "ceil": "ceiling",
    **{op: op.title() for op in ("and", "or", "not", "abs", "min", "max", "heaviside")},
}
_OPERATIONS = {name: op for op, name in _CLASSES.items()}
_LEAVES = {
    X: sympy.Symbol("x"),
    Y: sympy.Symbol("y"),
    PI: sympy.pi,
    E: sympy.E,
    IMAGINARY: sympy.I,
    TRUE: sympy.true,
}
_TREES = {leaf: tree for tree, leaf in _LEAVES.items()} | {sympy.false: call("not", TRUE)}


def to_sympy(tree):
    built = _built(tree)
    if tree.op in CONDITIONS:
        return sympy.Piecewise((1, built), (0, True), evaluate=False)
    return built


def _built(tree):
    op, args = tree.op, tree.args
    if op == "number":
        return sympy.Rational(tree.payload.numerator, tree.payload.denominator)
    if not args:
        return _LEAVES[tree]
    if op == "same":
        return to_sympy(args[0])
    if op == "-":
        return _built(call("+", args[0], call("*", -1, args[1])))
    if op == "/":
        return _built(call("*", args[0], call("^", args[1], -1)))
    if op in ("log2", "log10"):
        return _built(call("/", call("log", *args), call("log", op[3:])))
    if op == "Piecewise":
        pieces = zip(map(to_sympy, args[::2]), map(_built, args[1::2]), strict=True)
        return sympy.Piecewise(*pieces, evaluate=False)
    operands = map(_built if op in ("and", "or", "not") else to_sympy, args)
    return getattr(sympy, _CLASSES.get(op, op))(*operands, evaluate=False)


def from_sympy(expression):
    name = type(expression).__name__
    if isinstance(expression, sympy.Rational):
        return number(Fraction(expression.p, expression.q))
    if name in ("NaN", "ComplexInfinity", "Infinity", "NegativeInfinity"):
        return call("/", 1, 0)
    if not expression.args:
        if expression not in _TREES:
            raise Undecided(name)
        return _TREES[expression]
    if name == "Piecewise":
        return Node(name, tuple(from_sympy(a) for pair in expression.args for a in pair.args))
    args = tuple(map(from_sympy, expression.args))
    if name == "UnevaluatedExpr":
        return args[0]
    if name == "ITE":
        return call("Piecewise", args[1], args[0], args[2], TRUE)
    if name == "Heaviside" and args[1:] in ((), (number("1/2"),)):
        return call("heaviside", args[0])
    if len(args) > 1 and (name not in _OPERATIONS or name == "Heaviside"):
        raise Undecided(name)
    return Node(_OPERATIONS.get(name, name), args)

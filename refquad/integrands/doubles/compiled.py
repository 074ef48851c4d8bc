"""A tree lambdified to NumPy. SymPy only prints it: it sees no number, and evaluates nothing."""

import math
import sys
from collections import Counter
from collections.abc import Callable
from functools import lru_cache, partial, reduce
from typing import Any

import numpy as np
import sympy
from flint import acb

from refquad.exact.rationals import Array
from refquad.formulas.arithmetic import terms_of
from refquad.formulas.from_sympy import ForeignFunction
from refquad.formulas.primitives import in_primitives
from refquad.formulas.tree import ANALYTIC, ZERO, Node, fold, nodes
from refquad.integrands.doubles.jumps import Jump, real_or_nan
from refquad.kernel.balls import precision
from refquad.rigorous.balls import is_accurate, working_precision
from refquad.rigorous.constants.enclosures import PRECISIONS, ball_about
from refquad.rigorous.rewriting import real_parts
from refquad.rigorous.values import apply
from refquad.symbolic.foreign import estimate_of, in_doubles
from refquad.weights.surface import coordinate

# NumPy has none of these, and Arb is far slower than `math`.
_IN_MATH: dict[str, Callable[[float], float]] = {
    "erf": math.erf,
    "erfc": math.erfc,
    "gamma": math.gamma,
}
_PRINTED_AS_IS = {
    **{name: getattr(sympy, name) for name in ANALYTIC - {*_IN_MATH, "erfi", "loggamma", "Ei"}},
    **{"add": sympy.Add, "mul": sympy.Mul, "power": sympy.Pow, "abs": sympy.Abs},
}
_CUTS = frozenset({"power", "log", "asin", "acos", "atan", "asinh", "acosh", "atanh"})
# Python's compiler recurses once for each term, and SymPy's printer for each level.
_LONGEST_SUM, _DEEPEST = 200, 20


@lru_cache(maxsize=256)
def numpy_function(tree: Node, d: int) -> Callable[..., Any]:
    """The tree as a function of d arrays. A constant comes back as one number."""
    writer = _Writer()
    body = writer.body(fold(in_primitives(fold(tree, _with_beta_whole)), _with_real_operands))
    function = sympy.lambdify(
        [*writer.constants, *map(coordinate, range(d))],
        body,
        modules=[writer.functions, "numpy"],
        cse=lambda result: (writer.assignments, result),
        docstring_limit=0,
    )
    return partial(function, *writer.constants.values())


def _with_beta_whole(node: Node, arguments: list[Node]) -> Node:
    """The gammas that define beta overflow long before it does."""
    if node.op == "beta" and node.axes:
        return Node("foreign", tuple(arguments), ForeignFunction(sympy.beta, (None, None)))
    return Node(node.op, tuple(arguments), node.value)


def _with_real_operands(node: Node, arguments: list[Node]) -> Node:
    """An order needs real numbers, and an imaginary part that was rounded to 0 is not 0."""

    def guarded(x: Node) -> Node:
        if "foreign" in x.ops or not x.axes or len(parts := real_parts(x)) == 1:
            return x
        return Node("piecewise", (parts[0], in_primitives(Node("eq", (parts[1], ZERO)))))

    is_ordered = node.op in ("max", "sign", "floor")
    return Node(node.op, tuple(map(guarded, arguments) if is_ordered else arguments), node.value)


class _Writer:
    """Builds the expression to print, with names for constants, functions and shared parts."""

    def __init__(self) -> None:
        self.constants: dict[sympy.Symbol, Any] = {}
        self.functions: dict[str, Callable[..., Any]] = {}
        self.assignments: list[tuple[sympy.Symbol, sympy.Expr]] = []
        self.written: dict[Node, sympy.Expr] = {}

    def body(self, tree: Node) -> sympy.Expr:
        varying = [node for node in nodes(tree, lambda node: not node.axes) if node.axes]
        uses, depths = Counter(x for node in varying for x in node.args), Counter[Node]()
        for node in varying:
            expression = self._operation(node)
            depths[node] = 1 + max((depths[x] for x in node.args), default=0)
            if node.args and (uses[node] > 1 or depths[node] > _DEEPEST):
                self.assignments.append((sympy.Symbol(f"part{len(self.assignments)}"), expression))
                expression, depths[node] = self.assignments[-1][0], 0
            self.written[node] = expression
        return self._operand(tree)

    def _operand(self, node: Node) -> sympy.Expr:
        if node not in self.written:
            self.written[node] = sympy.Symbol(f"held{len(self.constants)}")
            self.constants[self.written[node]] = _rounded(node)
        return self.written[node]

    def _call(self, function: Callable[..., Any], *arguments: sympy.Expr) -> sympy.Expr:
        name = f"function{len(self.functions)}"
        self.functions[name] = function
        return sympy.Function(name)(*arguments, evaluate=False)

    def _operation(self, node: Node) -> sympy.Expr:
        if node.op == "coordinate":
            return coordinate(node.value)
        if node.op in ("sign", "floor"):
            terms = map(self._operand, terms_of(node.args[0]))
            return self._call(Jump(node), *terms, *map(coordinate, sorted(node.axes)))
        arguments = list(map(self._operand, node.args))
        if node.op == "mul" and any(map(_underflows, node.args)):
            # As after an overflow, NaN leaves the value to ball arithmetic.
            return self._call(_without_value, *arguments)
        if node.op == "power" and _has_fragile_logarithm(node.args[0]):
            logarithm = self._operand(Node("log", node.args[:1]))
            return sympy.exp(sympy.Mul(logarithm, arguments[1], evaluate=False), evaluate=False)
        if node.op == "power" and node.args[1].is_rational and node.args[1].value.q <= 2:
            exponent = node.args[1].value  # NumPy squares and takes roots faster than other powers
            arguments[1] = sympy.Rational(int(exponent.p), int(exponent.q))
        if node.op in _CUTS and _may_be_complex(node.args[0]):
            arguments[0] = self._call(partial(_on_arbs_side, node.op), arguments[0])
        if node.op in _PRINTED_AS_IS and len(arguments) <= _LONGEST_SUM:
            return _PRINTED_AS_IS[node.op](*arguments, evaluate=False)
        return self._call(_IMPLEMENTATIONS.get(node.op) or partial(_one_by_one, node), *arguments)


def _rounded(number: Node) -> Any:
    """Rounded once, from enough digits: in doubles, exp(1e-20) - 1 would be 0."""
    ball = ball_about(number, 64) if number.is_constant else estimate_of(number, 64)
    if not (is_accurate(ball, 53) or ball.abs_upper() < sys.float_info.min):
        return np.float64("nan")
    real, imaginary = (0.0 if part.contains(0) else float(part) for part in (ball.real, ball.imag))
    if math.isinf(real) or math.isinf(imaginary):  # 1/log(inf) would pass for 0
        return np.float64("nan")
    return np.complex128(complex(real, imaginary)) if imaginary else np.float64(real)


def _without_value(*factors: Any) -> Any:
    return np.nan * sum(factors)


def _underflows(factor: Node) -> bool:
    return not factor.axes and factor != ZERO and bool(abs(_rounded(factor)) < sys.float_info.min)


def _has_fragile_logarithm(base: Node) -> bool:
    """Whether rounding the base would lose most of the digits of its logarithm."""
    if base.axes or base == ZERO:
        return False
    return bool(abs(_rounded(base) - 1) < 2**-10 or not abs(_rounded(base)) > sys.float_info.min)


def _may_be_complex(tree: Node) -> bool:
    return "foreign" in tree.ops or len(real_parts(tree)) > 1


def _on_arbs_side(name: str, z: Array) -> Array:
    """On a cut, NumPy goes by the sign of a zero. Give it the sign that leads to Arb's value."""
    if not np.iscomplexobj(z):
        return z
    z = np.array(z)
    if name in ("atan", "asinh"):
        z.real = np.where(z.real == 0, np.copysign(0, z.imag), z.real)
    else:
        zero = np.copysign(0, -z.real) if name in ("asin", "acos", "atanh") else 0
        z.imag = np.where(z.imag == 0, zero, z.imag)
    return z


def _one_by_one(node: Node, *arguments: Array) -> Array:
    if node.op in _IN_MATH and not np.iscomplexobj(arguments[0]):
        try:
            return np.vectorize(_IN_MATH[node.op], otypes=[float])(*arguments)  # type: ignore[no-any-return]
        except (ValueError, OverflowError):
            pass  # a pole: Arb marks the point, and the refusal then names it
    function = partial(in_doubles if node.op == "foreign" else _in_arb, node)
    with working_precision(128):
        values: Array = np.vectorize(function, otypes=[complex])(*arguments)
    return values if values.imag[~np.isnan(values)].any() else values.real


def _in_arb(node: Node, *arguments: complex) -> complex:
    """Arb's series for the Bessel functions cancel, by more bits the larger the order is."""
    for bits in PRECISIONS:
        with precision(bits):
            ball = acb(apply(node.op, *map(acb, arguments)))
            if is_accurate(ball, 53):
                return complex(ball)
    return complex("nan")


def _piecewise(*parts: Array) -> Any:
    """A condition is 1 or 0, and NaN where it compares something that is not a real number."""
    result: Any = np.nan
    for value, flag in reversed(list(zip(parts[::2], parts[1::2], strict=True))):
        if np.ndim(flag) == 0 and flag == 1:
            result = value
            continue
        result = np.where(flag == 1, value, result)
        if (is_undefined := np.isnan(flag)).any():
            result = np.where(is_undefined, np.nan, result)
    return result


def _folded(operation: Callable[[Array, Array], Array], *operands: Array) -> Array:
    return reduce(operation, operands)


_IMPLEMENTATIONS: dict[str, Callable[..., Any]] = {
    "add": partial(_folded, np.add),
    "mul": partial(_folded, np.multiply),
    "max": lambda *values: _folded(np.maximum, *map(real_or_nan, values)),
    "piecewise": _piecewise,
    "re": lambda z: np.real(z) + 0 * np.imag(z),
    "im": lambda z: np.imag(z) + 0 * np.real(z),  # NaN must not get an imaginary part of 0
}

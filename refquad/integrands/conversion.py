"""Whatever a caller gives as f, as one `Integrand`."""

import numbers
from typing import Any

import numpy as np
import sympy
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational
from sympy.logic.boolalg import BooleanAtom, BooleanFunction

from refquad.errors import BadValueError, shown
from refquad.formulas.parser import parse_formula
from refquad.formulas.variables import Variables
from refquad.integrands.base import Integrand
from refquad.integrands.callables.function import CallableIntegrand
from refquad.integrands.symbolic import SymbolicIntegrand
from refquad.parameters import as_fraction


def as_integrand(f: Any, d: int, variables: Any = None) -> Integrand:
    """f is a formula, a SymPy expression, a number, a list of those, or a callable."""
    if isinstance(f, Integrand):
        return f
    if isinstance(f, sympy.Lambda):
        f, variables = f.expr, f.variables
    if callable(f) and not isinstance(f, sympy.Basic) and not hasattr(f, "_sympy_"):
        if variables is not None:
            raise BadValueError("a callable takes its coordinates in order; leave out variables")
        return CallableIntegrand(f, d)
    names = Variables(d, variables)
    if isinstance(f, str):
        parsed = parse_formula(f, names)
        is_vector = isinstance(parsed, list)
        return SymbolicIntegrand(parsed if is_vector else [parsed], is_vector=is_vector)
    if isinstance(f, list | tuple | sympy.Tuple | sympy.MatrixBase) and len(f):
        return SymbolicIntegrand([_component(item, names) for item in f], is_vector=True)
    return SymbolicIntegrand([_component(f, names)], is_vector=False)


def _component(f: Any, names: Variables) -> sympy.Expr:
    if isinstance(f, str):
        f = parse_formula(f, names)
        if isinstance(f, list):
            raise BadValueError("a component of f cannot itself be a list")
        return f
    if hasattr(f, "_sympy_"):
        f = f._sympy_()
    if isinstance(f, sympy.Poly):
        f = f.as_expr()
    if isinstance(f, Relational | BooleanFunction | BooleanAtom):
        f = sympy.Piecewise((1, f), (0, True))
    if isinstance(f, sympy.Expr):
        return _in_coordinates(f, names)
    if isinstance(f, numbers.Complex) and not isinstance(f, bool | np.bool_):
        real, imaginary = (sympy.Rational(as_fraction(part, "f")) for part in (f.real, f.imag))
        return real + sympy.I * imaginary
    raise BadValueError(
        f"f must be a formula, a SymPy expression, a list of those or a callable, not {shown(f)}"
    )


def _in_coordinates(expression: sympy.Expr, names: Variables) -> sympy.Expr:
    deferred = (sympy.Derivative, sympy.Integral, sympy.Sum, sympy.Product, sympy.UnevaluatedExpr)
    if expression.has(*deferred):
        expression = expression.doit()
    if unknown := expression.atoms(AppliedUndef, sympy.DiracDelta, *deferred):
        raise BadValueError(f"f holds {shown(unknown.pop())}, which has no value")
    # Xor and its like, in the And, Or and Not that every arithmetic knows.
    expression = expression.replace(lambda part: isinstance(part, BooleanFunction), sympy.to_nnf)
    expression = expression.replace(sympy.log, sympy.log)  # log(x, b) may be held unevaluated
    replacements = {x: sympy.Rational(as_fraction(x, "f")) for x in expression.atoms(sympy.Float)}
    for symbol in sorted(expression.free_symbols, key=str):
        replacements[symbol] = names.symbol(str(symbol))
    return expression.xreplace(replacements)

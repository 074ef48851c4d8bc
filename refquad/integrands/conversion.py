"""Whatever a caller gives as f, as one `Integrand`."""

import numbers
from typing import Any

import numpy as np
import sympy
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from refquad.errors import BadValueError, shown
from refquad.exact.rationals import to_fmpq
from refquad.formulas.arithmetic import add, mul
from refquad.formulas.from_sympy import from_sympy
from refquad.formulas.parser import parse_formula
from refquad.formulas.tree import IMAGINARY_UNIT, Node, rational
from refquad.formulas.variables import Variables
from refquad.integrands.base import Integrand
from refquad.integrands.callables.readings import callable_integrand
from refquad.integrands.formula import FormulaIntegrand
from refquad.parameters import as_flag, as_fraction
from refquad.rigorous.constants.decisions import check_constant, settled
from refquad.symbolic.constants import Constant, hidden

_DEFERRED = (sympy.Derivative, sympy.Integral, sympy.Sum, sympy.Product)


def as_integrand(
    f: Any, d: int, variables: Any = None, vectorized: object = None, args: object = ()
) -> Integrand:
    """f is a formula, a SymPy expression, a number, a list of those, or a callable."""
    stated = None if vectorized is None else as_flag(vectorized, "vectorized, if it is given,")
    extra = _as_arguments(args)
    if isinstance(f, Integrand):
        return f
    if isinstance(f, sympy.Lambda):
        f, variables = f.expr, f.variables
    if callable(f) and not isinstance(f, sympy.Basic) and not hasattr(f, "_sympy_"):
        if variables is not None:
            raise BadValueError("a callable takes its coordinates in order; leave out variables")
        return callable_integrand(f, d, extra, stated)
    if extra:
        raise BadValueError(
            "args= is for a callable; put the numbers into the formula, for SymPy with subs"
        )
    names = Variables(d, variables)
    if isinstance(f, str):
        parsed = parse_formula(f, names, check_constant)
        if isinstance(parsed, list):
            return FormulaIntegrand(parsed, is_vector=True)
        return FormulaIntegrand([parsed], is_vector=False)
    if isinstance(f, list | tuple | sympy.Tuple | sympy.MatrixBase) and len(f):
        return FormulaIntegrand([as_tree(item, names) for item in f], is_vector=True)
    return FormulaIntegrand([as_tree(f, names)], is_vector=False)


def _as_arguments(args: object) -> tuple[object, ...]:
    """Anything but a tuple is one argument, as for SciPy's quad."""
    if isinstance(args, list):
        raise BadValueError(
            "args must be a tuple: write args=(a, b) for two arguments, or args=([a, b],) for "
            "one list"
        )
    return args if isinstance(args, tuple) else () if args is None else (args,)


def as_tree(f: Any, names: Variables) -> Node:
    """One formula, SymPy expression or number."""
    if isinstance(f, str):
        f = parse_formula(f, names, check_constant)
        if isinstance(f, list):
            raise BadValueError("a component of f cannot itself be a list")
    if isinstance(f, Node):
        return f
    if hasattr(f, "_sympy_"):
        f = f._sympy_()
    if isinstance(f, sympy.Poly):
        f = f.as_expr()
    if isinstance(f, sympy.Expr | Boolean):
        return settled(_read(f, names))
    if isinstance(f, numbers.Complex) and not isinstance(f, bool | np.bool_):
        real, imaginary = (rational(to_fmpq(as_fraction(part, "f"))) for part in (f.real, f.imag))
        return add(real, mul(imaginary, IMAGINARY_UNIT))
    raise BadValueError(
        f"f must be a formula, a SymPy expression, a list of those or a callable, not {shown(f)}"
    )


def _read(expression: sympy.Basic, names: Variables) -> Node:
    def special(part: sympy.Basic) -> Node | None:
        if isinstance(part, Constant):
            return part.tree
        if part.is_Symbol:
            return names.node(str(part))
        if isinstance(part, sympy.Contains) and hasattr(part.args[1], "as_relational"):
            return from_sympy(part.args[1].as_relational(hidden(part.args[0])), special)
        if isinstance(part, _DEFERRED):
            done = part.func(hidden(part.args[0]), *part.args[1:]).doit()
            if not done.has(*_DEFERRED):
                return from_sympy(done, special)
        if isinstance(part, sympy.Integral):
            raise BadValueError(
                f"f holds {shown(part)}, which has no value in closed form; to compute a definite "
                "Integral, pass it to integrate alone, without bounds"
            )
        if isinstance(part, (AppliedUndef, sympy.DiracDelta, *_DEFERRED)):
            raise BadValueError(f"f holds {shown(part)}, which has no value")
        return None

    return from_sympy(expression, special)

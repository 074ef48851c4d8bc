"""A formula in the forms that interval arithmetic can bound: real, and with safe roots."""

import sympy

from refquad.integrands.base import Integrand
from refquad.integrands.symbolic import SymbolicIntegrand
from refquad.rigorous.interpreter import NoEnclosureError, check_interpretable

# The interpreter knows it by this name: x log(x), and 0 at 0.
_X_LOG_X = sympy.Function("xlogx")
_FACTORED_OPERATIONS = 30


def real_parts(f: Integrand) -> list[tuple[sympy.Expr, ...]]:
    """For each component: itself, or its real and imaginary parts."""
    if not isinstance(f, SymbolicIntegrand):
        raise NoEnclosureError(
            "a callable is opaque, so nothing can be proved about it between the points it is "
            "given; pass a formula, or a bound on its derivatives to theory.seminorm_radius"
        )
    for component in f.expressions():
        check_interpretable(component)
    return [part.as_real_imag() if part.has(sympy.I) else (part,) for part in f.expressions()]


def sharpened(
    expression: sympy.Basic, non_negative: frozenset[sympy.Expr] = frozenset()
) -> sympy.Expr:
    """The same function, written so that fewer of its roots and logarithms look undefined.

    `non_negative` holds what the conditions of the enclosing pieces say is at least 0.
    """
    if not expression.args:
        return expression
    if expression.is_Piecewise:
        return _sharpened_pieces(expression, non_negative)
    if expression.is_Mul:
        expression = _with_logarithms_tamed(expression)
    arguments = [sharpened(argument, non_negative) for argument in expression.args]
    if expression.is_Pow and not expression.exp.is_Integer:
        base = expression.base
        if base.as_content_primitive()[1] in non_negative:
            arguments[0] = sympy.Max(arguments[0], 0, evaluate=False)
        elif _is_small_polynomial(base):  # x - x^2 looks negative near 0, and x (1 - x) does not
            arguments[0] = sympy.factor(base)
    if arguments == list(expression.args):
        return expression
    return expression.func(*arguments, evaluate=False)


def _is_small_polynomial(base: sympy.Expr) -> bool:
    return bool(
        base.is_Add
        and base.is_polynomial()
        and base.count_ops() < _FACTORED_OPERATIONS
        and all(power.exp.is_Integer and power.exp < 9 for power in base.atoms(sympy.Pow))
    )


def _sharpened_pieces(expression: sympy.Piecewise, known: frozenset[sympy.Expr]) -> sympy.Expr:
    def gaps(condition: sympy.Basic) -> frozenset[sympy.Expr]:
        inequalities = (part for part in sympy.And.make_args(condition) if hasattr(part, "gts"))
        return frozenset((part.gts - part.lts).as_content_primitive()[1] for part in inequalities)

    pieces = []
    for value, condition in expression.args:
        pieces.append((sharpened(value, known | gaps(condition)), condition))
        known |= gaps(~condition)
    return sympy.Piecewise(*pieces, evaluate=False)


def _with_logarithms_tamed(product: sympy.Mul) -> sympy.Expr:
    """t^a log(t)^k = (k/a xlogx(t^(a/k)))^k, whose factors are bounded near t = 0."""
    powers = dict(factor.as_base_exp() for factor in product.args)
    for logarithm, k in list(powers.items()):
        if isinstance(logarithm, sympy.log) and k.is_Integer and k > 0:
            t = logarithm.args[0]
            a = powers.get(t, sympy.S.Zero)
            if a.is_Rational and a > 0 and (a == k or (a / k).q > 1 or (a / k).p % 2):
                rest = product / (t**a * logarithm**k)
                return rest * (k / a * _X_LOG_X(t ** (a / k))) ** k
    return product

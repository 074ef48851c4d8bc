"""Signs that are proved, by exact coefficients or by Arb. SymPy only rearranges the formulas."""

import math
from collections import defaultdict
from fractions import Fraction

import sympy
from flint import arb, ctx, fmpq

_BITS = 256
_FUNCTIONS = {
    sympy.exp: arb.exp,
    sympy.log: arb.log,
    sympy.sin: arb.sin,
    sympy.cos: arb.cos,
    sympy.Abs: abs,
}


def _ball(number, symbols):
    if number.is_Rational:
        return arb(fmpq(number.p, number.q))
    if number.is_Symbol:
        low, high = (_ball(sympy.Rational(end), {}) for end in symbols[number])
        return low.union(high)
    if number.is_NumberSymbol:
        return {sympy.pi: arb.pi, sympy.E: arb.const_e}[number]()
    parts = [_ball(part, symbols) for part in number.args]
    if number.is_Add or number.is_Mul:
        return sum(parts) if number.is_Add else math.prod(parts)
    if number.is_Pow:
        return parts[0] ** (int(number.exp) if number.exp.is_Integer else parts[1])
    return _FUNCTIONS[number.func](*parts)


def _exact(number):
    return sympy.Rational(number) if isinstance(number, float | Fraction) else sympy.S(number)


def ascending(*numbers, over=None):
    """Whether each is proved to be at most the next. `over` gives symbols their intervals."""
    exact = list(map(_exact, numbers))
    with ctx.workprec(_BITS):
        gaps = map(sympy.Expr.__sub__, exact[1:], exact)
        return all(_ball(gap, over or {}) >= 0 for gap in gaps)


def is_rounded_up(double, number):
    """Whether it is one of the first two doubles from the number upwards."""
    return ascending(math.nextafter(math.nextafter(double, -math.inf), -math.inf), number, double)


def vanishes(expression):
    """Whether it is 0 as a rational function, once each power is split into simplest ones."""
    variables = defaultdict(sympy.Dummy)

    def split(base, exponent):
        result = sympy.S.One
        for term in sympy.Add.make_args(sympy.expand(logarithm(sympy.factor(base)) * exponent)):
            weight, log = term.as_independent(sympy.log)
            weight = sympy.apart(weight) if weight.free_symbols else weight
            for count, part in (x.as_coeff_Mul() for x in sympy.Add.make_args(weight)):
                whole, rest = divmod(count, 1)
                result *= (sympy.exp(log) if part == 1 else variables[log, part]) ** whole
                result *= variables[log, rest * part] if rest else 1
        return result

    merged = sympy.powsimp(expression)
    powers = {x: split(*x.args) for x in merged.atoms(sympy.Pow) if not x.exp.is_Integer}
    return sympy.cancel(merged.xreplace(powers)) == 0


def is_nonnegative(expression):
    """Whether it is a ratio of polynomials with no negative coefficient.

    Their variables are symbols that were declared not to be negative, exponentials, and powers
    of such ratios.
    """
    expression = sympy.sympify(expression)
    powers = [x for x in expression.atoms(sympy.Pow) if not x.exp.is_Integer]
    is_real = not expression.has(sympy.I) and all(x.is_real for x in expression.free_symbols)
    if not is_real or not all(is_nonnegative(power.base) for power in powers):
        return False
    opaque = {x: sympy.Dummy(positive=True) for x in (*powers, *expression.atoms(sympy.exp))}
    ratio = sympy.cancel(expression.xreplace(opaque))
    symbols = sorted(ratio.free_symbols, key=str) or [sympy.Dummy(positive=True)]
    parts = [part.as_poly(*symbols) for part in sympy.fraction(ratio)]
    return all(symbol.is_nonnegative for symbol in symbols) and all(
        part is not None and all(c.is_Rational and c.p >= 0 for c in part.coeffs())
        for part in parts
    )


def logarithm(product):
    """Of a product of powers of positive numbers, as a sum."""
    assert is_nonnegative(product), f"{product} may be negative"
    if product.is_Mul:
        return sympy.Add(*map(logarithm, product.args))
    if product.is_Pow:
        return product.exp * logarithm(product.base)
    if product.is_Rational:
        return sympy.Add(*(k * sympy.log(prime) for prime, k in product.factors().items()))
    return sympy.expand_log(sympy.log(product))


def is_at_most(product, other):
    """For two products of powers, by the sign of the logarithm of their ratio."""
    return is_nonnegative(sympy.cancel(logarithm(other) - logarithm(product)))

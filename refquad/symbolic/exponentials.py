"""Sums of polynomials times exponentials: a ring that is closed under exact integration."""

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import reduce
from operator import add, mul
from typing import Any, TypeAlias

import sympy
from flint import fmpq, fmpq_mpoly

from refquad import limits
from refquad.errors import BadValueError, shown
from refquad.exact.rationals import polynomial_variables, to_fmpq
from refquad.rigorous.constants.enclosures import ball_about
from refquad.symbolic.constants import is_number, is_proved_zero, revealed, tree_of
from refquad.symbolic.expressions import applied
from refquad.symbolic.foreign import estimate_of
from refquad.weights.surface import to_sympy

_Rates: TypeAlias = tuple[sympy.Expr, ...]
_Term: TypeAlias = tuple[sympy.Expr, _Rates, fmpq_mpoly]


class NotExpPolyError(BadValueError):
    """The expression is not a sum of polynomials times exponentials."""


class ExpPoly:
    """The sum of terms  constant * exp(rates . v) * polynomial(v)  in real variables v.

    Constants and rates are SymPy expressions in hidden form, and may be complex. The polynomials
    are rational, and do most of the work at FLINT's speed.
    """

    def __init__(self, count: int, terms: Iterable[_Term]) -> None:
        self.count = count
        merged: dict[tuple[sympy.Expr, _Rates], fmpq_mpoly] = {}
        for constant, rates, polynomial in terms:
            for part in sympy.Add.make_args(constant):
                factor, rest = part.as_coeff_Mul()
                scaled = polynomial if factor is sympy.S.One else polynomial * to_fmpq(factor)
                earlier = merged.get((rest, rates))
                merged[rest, rates] = scaled if earlier is None else earlier + scaled
        self.terms = [(*key, value) for key, value in merged.items() if not value.is_zero()]

    @classmethod
    def of_polynomial(cls, polynomial: fmpq_mpoly, constant: sympy.Expr = sympy.S.One) -> "ExpPoly":
        count = polynomial.context().nvars()
        return cls(count, [(constant, (sympy.S.Zero,) * count, polynomial)])

    @classmethod
    def variables(cls, count: int) -> list["ExpPoly"]:
        return list(map(cls.of_polynomial, polynomial_variables(count)))

    def constant(self, value: Any) -> "ExpPoly":
        """A number, as an element of the same ring."""
        one = polynomial_variables(self.count)[0] ** 0
        if isinstance(value, sympy.Expr):
            return ExpPoly.of_polynomial(one, value)
        return ExpPoly.of_polynomial(one * value)

    def __add__(self, other: Any) -> "ExpPoly":
        if not isinstance(other, ExpPoly | fmpq | int):
            return NotImplemented
        other = other if isinstance(other, ExpPoly) else self.constant(other)
        return ExpPoly(self.count, self.terms + other.terms)

    def __mul__(self, other: Any) -> "ExpPoly":
        if isinstance(other, fmpq | int):
            return ExpPoly(self.count, ((c, rates, p * other) for c, rates, p in self.terms))
        if not isinstance(other, ExpPoly):
            return NotImplemented
        # A pair of terms costs SymPy about as much as 100 pairs of monomials cost FLINT.
        pairs = len(self.terms) * len(other.terms)
        limits.MOMENT_TERMS.check(10 * pairs + self._monomials() * other._monomials() // 1000)
        return ExpPoly(
            self.count,
            (
                (c * k, tuple(map(add, rates, others)), p * q)
                for c, rates, p in self.terms
                for k, others, q in other.terms
            ),
        )

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: Any) -> "ExpPoly":
        return self + other * -1  # type: ignore[no-any-return]

    def __rsub__(self, other: Any) -> "ExpPoly":
        return self * -1 + other  # type: ignore[no-any-return]

    def __truediv__(self, number: fmpq | int) -> "ExpPoly":
        return self * (fmpq(1) / number)  # type: ignore[no-any-return]

    def __pow__(self, exponent: int) -> "ExpPoly":
        dense = exponent * max((int(p.total_degree()) for _, _, p in self.terms), default=0)
        sizes = (exponent + self._monomials() - 1, exponent), (dense + self.count, self.count)
        limits.MOMENT_TERMS.check(100 * min(math.comb(*size) for size in sizes))
        return reduce(mul, [self] * exponent)

    def _monomials(self) -> int:
        return sum(len(polynomial) for _, _, polynomial in self.terms)

    def conjugate(self) -> "ExpPoly":
        conjugated = (
            (c.conjugate(), tuple(rate.conjugate() for rate in rates), p)
            for c, rates, p in self.terms
        )
        return ExpPoly(self.count, conjugated)

    def exp(self) -> "ExpPoly":
        """The exponential of an affine function."""
        if any(any(rates) or p.total_degree() > 1 for _, rates, p in self.terms):
            raise NotExpPolyError("it has an exponential or a sine of something non-linear")
        zero = (0,) * self.count
        units = [(*zero[:axis], 1, *zero[axis + 1 :]) for axis in range(self.count)]
        offset, *rates = (
            sympy.expand(sympy.Add(*(c * to_sympy(p[powers]) for c, _, p in self.terms)))
            for powers in (zero, *units)
        )
        one = self.constant(1).terms[0][2]
        return ExpPoly(self.count, [(applied("exp", offset), tuple(rates), one)])

    def at(self, variable: int, offset: int, minus: Iterable[int] = ()) -> "ExpPoly":
        """With one variable set to `offset` minus the sum of some others."""
        return ExpPoly(self.count, self._terms_at(variable, offset, list(minus)))

    def _terms_at(self, variable: int, offset: int, minus: list[int]) -> Iterator[_Term]:
        images = list(polynomial_variables(self.count))
        images[variable] = offset - sum(images[other] for other in minus)
        for constant, rates, p in self.terms:
            rate, moved = rates[variable], list(rates)
            if rate:
                for other in (variable, *minus):
                    moved[other] -= rate
                constant = (
                    constant * applied("exp", sympy.expand(rate * offset)) if offset else constant
                )
            yield (
                constant,
                tuple(moved),
                p.compose(*images) if minus else p.subs({variable: offset}),
            )

    def integral(self, variable: int, minus: Iterable[int] = ()) -> "ExpPoly":
        """The integral over one variable, from 0 to 1 minus the sum of some others."""
        antiderivative = ExpPoly(self.count, self._antiderivative(variable))
        return antiderivative.at(variable, 1, minus) - antiderivative.at(variable, 0)

    def _antiderivative(self, variable: int) -> Iterator[_Term]:
        for constant, rates, p in self.terms:
            rate = rates[variable]
            if _is_zero(rate):
                yield constant, rates, p.integral(variable)
                continue
            while not p.is_zero():  # by parts
                constant /= rate
                yield constant, rates, p
                p = -p.derivative(variable)

    def sum_over(self, variable: int, count: int, *, term_by_term: bool) -> "ExpPoly":
        """The sum over one variable taking the values 0..count-1.

        Term by term, what cancels does so visibly. The closed form stays short for any count.
        """
        if term_by_term:
            parts = (self._terms_at(variable, value, []) for value in range(count))
            return ExpPoly(self.count, (term for part in parts for term in part))
        antidifference = ExpPoly(self.count, self._antidifference(variable))
        return antidifference.at(variable, count) - antidifference.at(variable, 0)

    def _antidifference(self, variable: int) -> Iterator[_Term]:
        images = list(polynomial_variables(self.count))
        t = images[variable]
        images[variable] = t + 1
        for constant, rates, p in self.terms:
            ratio, binomial, order = applied("exp", rates[variable]), t, 1
            is_periodic = _is_zero(ratio - 1)
            while not p.is_zero():  # Newton's series, or by parts
                if is_periodic:
                    yield constant, rates, binomial * p.subs({variable: 0})
                    binomial, order = binomial * (t - order) / (order + 1), order + 1
                else:
                    yield constant / (ratio - 1), rates, p
                    constant *= -ratio / (ratio - 1)
                p = p.compose(*images) - p

    def value(self) -> sympy.Expr:
        """The SymPy number, once every variable has been integrated or summed out."""
        zero = (0,) * self.count
        return sympy.Add(*(c * to_sympy(p[zero]) for c, _, p in self.terms))


def _is_zero(number: sympy.Expr) -> bool:
    """A number with symbols in it counts as generic."""
    if number.is_Rational or not is_number(number):
        return bool(number == 0)
    if is_proved_zero(number):
        return True
    tree = tree_of(number)
    if (ball_about(tree, 8) if tree.is_constant else estimate_of(tree, 8)).contains(0):
        raise NotExpPolyError(f"it cannot be told whether {shown(revealed(number))} is 0")
    return False


def to_exp_poly(expression: sympy.Expr, values: Mapping[sympy.Symbol, ExpPoly]) -> ExpPoly:
    """The expression with elements of the ring for its variables."""
    if expression in values:
        return values[expression]
    if not expression.free_symbols & values.keys():
        return next(iter(values.values())).constant(expression)
    if expression.is_Add or expression.is_Mul:
        parts = (to_exp_poly(part, values) for part in expression.args)
        return reduce(add if expression.is_Add else mul, parts)
    if isinstance(expression, sympy.exp):
        return to_exp_poly(expression.args[0], values).exp()
    if isinstance(expression, sympy.sin | sympy.cos | sympy.sinh | sympy.cosh):
        angle = to_exp_poly(expression.args[0], values)
        unit = sympy.I if isinstance(expression, sympy.sin | sympy.cos) else sympy.S.One
        rising, falling = ((angle * angle.constant(sign * unit)).exp() for sign in (1, -1))
        if isinstance(expression, sympy.cos | sympy.cosh):
            return (rising + falling) / 2
        return (rising - falling) * angle.constant(1 / (2 * unit))
    if expression.is_Pow:
        base, exponent = expression.args
        if exponent.is_Integer and exponent > 0:
            return to_exp_poly(base, values) ** int(exponent)
        if is_number(base) and not _is_zero(base):
            return to_exp_poly(exponent * applied("log", base), values).exp()
    raise NotExpPolyError(f"it holds {shown(revealed(expression))}")

"""The arguments that only the theory takes, checked and made exact."""

import math
from typing import Any

import sympy

from refquad.errors import BadValueError, shown
from refquad.parameters import as_fraction
from refquad.rigorous.balls import working_precision
from refquad.symbolic.constants import ball_of, tree_of
from refquad.theory.reals import BITS, Enclosure, rational_above


def as_rational(value: Any, name: str) -> sympy.Rational:
    """Any finite real number."""
    return sympy.Rational(as_fraction(value, name))


def as_bound(value: Any, name: str) -> sympy.Rational:
    """An upper bound on a size. It may be a norm as this package returns it, and is rounded up."""
    if isinstance(value, Enclosure):
        value = value.upper
    elif isinstance(value, sympy.Expr) and value.is_number and not value.is_Number:
        ball = ball_of(value, BITS) if tree_of(value).is_constant else None
        if ball is not None and ball.is_finite() and ball.imag.is_zero():
            with working_precision(BITS):
                return as_non_negative(rational_above(ball.real), name)
    return as_non_negative(value, name)


def as_non_negative(value: Any, name: str) -> sympy.Rational:
    """A finite number of at least 0."""
    number = as_rational(value, name)
    if number < 0:
        raise BadValueError(f"{name} must be at least 0, not {shown(value)}")
    return number


def as_integrability(value: Any, name: str = "p") -> sympy.Expr:
    """The paper's p or q: a rational of at least 1, or SymPy's infinity."""
    if isinstance(value, str):
        if value.strip().lower() in ("inf", "infinity", "oo", "∞"):
            return sympy.oo
    elif not hasattr(value, "__len__") and value == math.inf:
        return sympy.oo
    refusal = BadValueError(f'{name} must be a number of at least 1, or "inf", not {shown(value)}')
    try:
        p = as_rational(value, name)
    except BadValueError:
        raise refusal from None
    if p < 1:
        raise refusal
    return p

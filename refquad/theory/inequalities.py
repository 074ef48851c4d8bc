"""Tail and moment inequalities for means of independent variables, from the paper's appendix."""

from fractions import Fraction

import sympy
from flint import arb

from refquad.errors import BadValueError, shown
from refquad.exact.rationals import to_fmpq
from refquad.parameters import as_delta, as_list
from refquad.rigorous.balls import double_above, working_precision
from refquad.theory.arguments import as_bound, as_non_negative, as_rational
from refquad.theory.reals import BITS, ball, ball_power
from refquad.types import ExactNumber, Exponent, Listed


def hoeffding_radius(bounds: Listed[ExactNumber], delta: ExactNumber, *, p: Exponent = 2) -> float:
    """An eps with P(|mean of Z - its expectation| > eps) <= delta, rounded up.

    The Z_i are real and independent with |Z_i| <= bounds[i]. The default, p = 2, is Hoeffding's
    inequality, and 1 <= p < 2 is Lemma A.1, which needs only the p-norm of the bounds.

    >>> round(hoeffding_radius([1] * 100, 0.01), 4)
    0.3255
    """
    p, failure = _as_norm_exponent(p), as_delta(delta)
    with working_precision(BITS):
        return double_above(_scale(bounds, p) * confidence_factor(failure, p))


def hoeffding_tail(bounds: Listed[ExactNumber], eps: ExactNumber, *, p: Exponent = 2) -> float:
    """A bound on P(|mean of Z - its expectation| > eps): the inverse of `hoeffding_radius`.

    It is rounded up, and at most 1.

    >>> round(hoeffding_tail([1] * 100, 0.3255), 4)
    0.01
    """
    exponent, radius = _as_norm_exponent(p), as_non_negative(eps, "eps")
    with working_precision(BITS):
        scale = _scale(bounds, exponent)
        if scale.is_zero():
            return 0.0
        ratio = ball(radius) / scale
        if exponent == 1:  # the limit of the formula
            return 0.0 if ratio >= 1 else 1.0
        conjugate = ball(exponent / (exponent - 1))
        return min(double_above(2 * (-ball_power(ratio, conjugate) / 2).exp()), 1.0)


def confidence_factor(delta: Fraction, p: sympy.Rational) -> arb:
    """The factor (2 log(2/delta))^(1 - 1/p) by which a radius depends on delta."""
    return (2 * arb(to_fmpq(2 / delta)).log()) ** ball(1 - 1 / p)


def _scale(bounds: Listed[ExactNumber], p: sympy.Rational) -> arb:
    """The p-norm of the bounds over their number, times 3 for p < 2 as in (35)."""
    sizes = [as_bound(bound, "a bound") for bound in as_list(bounds, "bounds")]
    if not sizes:
        raise BadValueError("bounds is empty; give one bound for each variable")
    norm = ball_power(sum(ball_power(ball(size), ball(p)) for size in sizes), ball(1 / p))
    return (1 if p == 2 else 3) * norm / len(sizes)


def _as_norm_exponent(value: Exponent) -> sympy.Rational:
    p = as_rational(value, "p")
    if not 1 <= p <= 2:
        raise BadValueError(f"p must lie between 1 and 2, not {shown(value)}; above 2, use p=2")
    return p


def moment_constant(q: Exponent) -> sympy.Expr:
    """The constant c_q of the moment inequality in Lemma A.3, for 1 <= q < infinity.

    It is the least value that the lemma's proof gives.

    >>> [moment_constant(q) for q in (1, "3/2", 2, 4)]
    [2, 2*2**(2/3), 1, 6]
    """
    order = as_rational(q, "q")
    if order < 1:
        raise BadValueError(f"q must be at least 1, not {shown(q)}")
    if order in (1, 2):
        return 2 / order
    return 2 ** (1 + 1 / order) if order < 2 else 2 * (order - 1)

"""Theorems 2.1 and 2.3 and Corollary 2.6 as confidence radii.

docs/mathematics/constants.md derives the paper's radii, and shared-shift.md a further one.
"""

from collections.abc import Iterator
from fractions import Fraction

import sympy
from flint import arb

from refquad.errors import BadValueError, shown
from refquad.exact.points import as_point_set
from refquad.methods.scv.rules import SCV
from refquad.parameters import as_delta
from refquad.rigorous.balls import double_above, working_precision
from refquad.theory.arguments import as_bound, as_integrability
from refquad.theory.embedding import embeds
from refquad.theory.inequalities import confidence_factor
from refquad.theory.interpolation import error_constant
from refquad.theory.rates import gains_by_independence
from refquad.theory.reals import BITS, ball
from refquad.types import ExactNumber, Exponent

_TWO = sympy.Integer(2)


def seminorm_radius(
    seminorm: ExactNumber, rule: SCV, delta: ExactNumber, *, p: Exponent = "inf"
) -> float:
    """An eps with P(|rule(f) - integral| > eps) <= delta, from the semi-norm of f alone.

    It holds for every real f in W_p^s, with s = rule.s, whose semi-norm (7) on the unit cube is at
    most `seminorm`. For s > d/p this is Theorem 2.1, with errata E1 to E3 mended, and for s = d
    and p = 1 it is Remark 2.7. Otherwise f may be unbounded, and the rule needs shift=True: that
    is Theorem 2.3 for s < d/p, and Corollary 2.6 for s = d/p. Without the shift, f must be
    continuous, since W_p^s does not see its values at single points.

    For p > 2, with shift="cells" or with s = 1, the cells err independently. That gives a further
    radius, which goes beyond the paper and is the smaller one for a tiny delta or a large m.

    The result is rounded up. The rounding error of `estimate` is not included.

    >>> round(seminorm_radius(1, SCV(2, 1, 100), 0.01), 9)
    2.877e-06
    >>> round(seminorm_radius(1, SCV(1, 3, 100, shift=True), 0.01, p=2), 5)
    0.00052
    """
    if not isinstance(rule, SCV):
        raise BadValueError(f"Theorems 2.1 and 2.3 are about refquad.SCV, not {shown(rule)}")
    bound, failure, exponent = as_bound(seminorm, "seminorm"), as_delta(delta), as_integrability(p)
    is_bounded = embeds(rule.s, rule.d, exponent, sympy.oo)
    if not (is_bounded or rule.shift):
        raise BadValueError(
            f"with s = {rule.s} <= d/p = {shown(rule.d / exponent)}, the semi-norm does not bound "
            "f at fixed nodes, so no radius holds; give the rule shift=True, or raise s or p"
        )
    with working_precision(BITS):
        radii = list(_by_hoeffding(rule, failure, exponent)) if is_bounded else []
        # For bounded f too: the constant of (11) blows up as p falls to d/s, that of (13) does not.
        if rule.shift and exponent is not sympy.oo:
            radii += _by_markov(rule, failure, exponent)
            if gains_by_independence(rule.s, exponent, rule.shift):
                radii += _by_truncation(rule, failure, exponent)
        return min(double_above(radius * ball(bound) / rule.m**rule.s) for radius in radii)


def _by_hoeffding(rule: SCV, delta: Fraction, p: sympy.Expr) -> Iterator[arb]:
    """Radii for a semi-norm of m^s, from the bounds (20) on the residuals."""
    constant = _constant(rule, p, sympy.oo)
    yield 2 * constant  # (21)
    yield constant * confidence_factor(delta, _TWO) * _averaging(rule, p, _TWO)
    if p < 2:  # Lemma A.1
        yield 3 * constant * confidence_factor(delta, p) * _averaging(rule, p, p)


def _by_markov(rule: SCV, delta: Fraction, p: sympy.Rational) -> Iterator[arb]:
    """Radii for a semi-norm of m^s, from the q-th moment of the error for several q."""
    for q in _moment_orders(rule.s, rule.d, p, delta):
        moment = _symmetrisation_constant(q) * _constant(rule, p, q) * _averaging(rule, p, q)
        yield moment * ball(sympy.Rational(delta)) ** ball(-1 / q)


def _by_truncation(rule: SCV, delta: Fraction, p: sympy.Rational) -> Iterator[arb]:
    """Radii for a semi-norm of m^s, from the variances and q-th moments of independent cells."""
    z, k = 3 / ball(sympy.Rational(delta)), arb(rule.samples)
    sigma = _constant(rule, p, _TWO) * _averaging(rule, p, _TWO)
    for q in _moment_orders(rule.s, rule.d, p, delta):
        if q >= p:  # so the q-th powers of the cells' semi-norms add up to at most that of f
            in_cell = (_symmetrisation_constant(q) / k.sqrt()).min(arb(2))
            moment = in_cell * _constant(rule, p, q) * arb(rule.m**rule.d) ** ball(1 / p - 1)
            from_one_cell = moment * (z ** ball(1 / q)).max(z.log())
            yield arb.const_e() * (sigma * z.log().sqrt()).max(from_one_cell)


def _constant(rule: SCV, p: sympy.Expr, q: sympy.Expr) -> arb:
    return error_constant(as_point_set(rule.s, rule.d, rule.nodes), bool(rule.shift), p, q)


def _averaging(rule: SCV, p: sympy.Expr, q: sympy.Rational) -> arb:
    """What the mean over the samples of a cell, and over the cells, takes off the error."""
    samples, cells = arb(rule.samples), arb(rule.m**rule.d)
    return samples ** ball(1 / min(q, _TWO) - 1) * cells ** ball(1 / min(p, _TWO) - 1)


def _moment_orders(s: int, d: int, p: sympy.Rational, delta: Fraction) -> set[sympy.Rational]:
    """Exponents from min(p, 2) to the critical one. Each gives a radius, so any choice is safe."""
    reciprocals = {1 / p - sympy.Rational(k * s, 8 * d) for k in range(9)}
    # Even orders have the best constants, and past log(1/delta) the constants outgrow the gain.
    doublings = delta.denominator.bit_length().bit_length() + 1
    reciprocals |= {sympy.Rational(1, k * 2**j) for j in range(doublings) for k in (2, 6)}
    return {1 / r for r in reciprocals if 0 < r <= 1 / min(p, _TWO) and embeds(s, d, p, 1 / r)}


def _symmetrisation_constant(q: sympy.Rational) -> arb:
    """A constant for Lemma A.3 that needs only random signs and the moments of a normal law."""
    if q <= 2:
        return arb(1 if q == 2 else 2)
    half = arb(int((q / 2).ceiling()))
    log_moment = (2 * half + 1).lgamma() - (half + 1).lgamma() - half * arb(2).log()
    return 2 * (log_moment / (2 * half)).exp()

"""The error rates of Section 2, and the better one for independent cells."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import sympy

from refquad.errors import BadValueError
from refquad.methods.draw import as_shift_kind
from refquad.parameters import as_count
from refquad.theory.arguments import as_integrability
from refquad.theory.embedding import embeds
from refquad.types import Exponent, ShiftKind


class RateTerm(NamedTuple):
    """n^-n_exponent delta^-delta_exponent log(1/delta)^log_exponent, read as in `Rate`."""

    n_exponent: sympy.Rational
    delta_exponent: sympy.Rational
    log_exponent: sympy.Rational | None


@dataclass(frozen=True)
class Rate:
    """The paper's bound: error <= C n^-n_exponent delta^-delta_exponent log(1/delta)^log_exponent.

    Attributes:
        regime: "high" for s > d/p, "boundary" for s = d/p, "low" for s < d/p.
        statement: Where the paper proves it.
        log_exponent: None for Corollary 2.6, which has no logarithm to offer: there any
            positive power of 1/delta will do, and `delta_exponent` is their infimum, 0.
        worst_case_exponent: Every run also has error <= C n^-worst_case_exponent. None where
            the space holds unbounded functions.
        terms: The best bound that is known is C times the sum of these. There are two for
            2 < p <= d/s if the cells err independently, which they do with shift="cells" and
            for s = 1. That goes beyond the paper. Otherwise the one term is the paper's bound.
    """

    regime: Literal["high", "boundary", "low"]
    statement: str
    n_exponent: sympy.Rational
    delta_exponent: sympy.Rational
    log_exponent: sympy.Rational | None
    worst_case_exponent: sympy.Rational | None
    terms: tuple[RateTerm, ...]


def error_rate(s: int, d: int, p: Exponent, *, shift: ShiftKind = True) -> Rate:
    """How the error of `SCV(..., shift=shift)` on the unit ball of W_p^s depends on n and delta.

    Only Theorem 2.1 and Remark 2.7 hold without a shift. The paper's rate is the same for both
    kinds of shift; `terms` has the better one that independent cells give.

    >>> rate = error_rate(1, 3, 2)
    >>> rate.regime, rate.n_exponent, rate.delta_exponent
    ('low', 5/6, 1/6)
    >>> error_rate(2, 2, "inf").log_exponent
    1/2
    >>> for term in error_rate(2, 10, 3, shift="cells").terms:
    ...     print(term)
    RateTerm(n_exponent=7/10, delta_exponent=0, log_exponent=1/2)
    RateTerm(n_exponent=13/15, delta_exponent=2/15, log_exponent=0)
    """
    return _rate(as_count(s, "s"), as_count(d, "d"), as_integrability(p), as_shift_kind(shift))


def _rate(s: int, d: int, p: sympy.Expr, shift: ShiftKind) -> Rate:
    smoothness = sympy.Rational(s, d)
    gain = 1 - 1 / min(p, sympy.Integer(2))  # what randomness adds to the deterministic rate
    n_exponent, zero = smoothness + gain, sympy.Integer(0)
    if embeds(s, d, p, sympy.oo):
        term = RateTerm(n_exponent, zero, gain)
        if smoothness > 1 / p:
            return Rate("high", "Theorem 2.1", *term, smoothness, (term,))
        return Rate("boundary", "Remark 2.7", *term, smoothness, (term,))
    if not shift:
        raise BadValueError(f"with s = {s} <= d/p, no rate holds on fixed nodes; give a shift")
    term = RateTerm(n_exponent, 1 / p - smoothness, zero if smoothness < 1 / p else None)
    terms: tuple[RateTerm, ...] = (term,)
    if gains_by_independence(s, p, shift):
        all_cells = RateTerm(n_exponent, zero, sympy.Rational(1, 2))
        terms = all_cells, term._replace(n_exponent=smoothness + 1 - 1 / p)
    if smoothness < 1 / p:
        return Rate("low", "Theorem 2.3", *term, None, terms)
    return Rate("boundary", "Corollary 2.6", *term, None, terms)


def gains_by_independence(s: int, p: sympy.Expr, shift: ShiftKind) -> bool:
    """Whether the bound for independent cells applies. For s = 1 the shift cancels from (19)."""
    return bool(p > 2 and (shift == "cells" or s == 1))

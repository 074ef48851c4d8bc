"""The error rates of Section 2."""

from dataclasses import dataclass
from typing import Literal

import sympy

from refquad.parameters import as_count
from refquad.theory.arguments import as_integrability
from refquad.types import Exponent


@dataclass(frozen=True)
class Rate:
    """error <= C n^-n_exponent delta^-delta_exponent log(1/delta)^log_exponent.

    Attributes:
        regime: "high" for s > d/p, "boundary" for s = d/p, "low" for s < d/p.
        statement: Where the paper proves it.
        log_exponent: None for Corollary 2.6, which has no logarithm to offer: there any
            positive power of 1/delta will do, and `delta_exponent` is their infimum, 0.
        worst_case_exponent: Every run also has error <= C n^-worst_case_exponent. None where
            the space holds unbounded functions.
    """

    regime: Literal["high", "boundary", "low"]
    statement: str
    n_exponent: sympy.Rational
    delta_exponent: sympy.Rational
    log_exponent: sympy.Rational | None
    worst_case_exponent: sympy.Rational | None


def error_rate(s: int, d: int, p: Exponent) -> Rate:
    """How the error of SCV on the unit ball of W_p^s([0, 1]^d) depends on n and delta.

    Outside Theorem 2.1 and Remark 2.7 the rate is that of `SCV(..., shift=True)`.

    >>> rate = error_rate(1, 3, 2)
    >>> rate.regime, rate.n_exponent, rate.delta_exponent
    ('low', 5/6, 1/6)
    >>> error_rate(2, 2, "inf").log_exponent
    1/2
    """
    return _rate(as_count(s, "s"), as_count(d, "d"), as_integrability(p))


def _rate(s: int, d: int, p: sympy.Expr) -> Rate:
    smoothness = sympy.Rational(s, d)
    gain = 1 - 1 / min(p, sympy.Integer(2))  # what randomness adds to the deterministic rate
    n_exponent, zero = smoothness + gain, sympy.Integer(0)
    if smoothness > 1 / p:
        return Rate("high", "Theorem 2.1", n_exponent, zero, gain, smoothness)
    if smoothness < 1 / p:
        return Rate("low", "Theorem 2.3", n_exponent, 1 / p - smoothness, zero, None)
    if p == 1:
        return Rate("boundary", "Remark 2.7", n_exponent, zero, zero, smoothness)
    return Rate("boundary", "Corollary 2.6", n_exponent, zero, None, None)

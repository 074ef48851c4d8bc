"""Constants K with |f - g|_q <= K |f| on the unit cube, for some polynomial g of degree below s.

Here |f| is the semi-norm (7) of W_p^s. The steps are those of docs/mathematics/constants.md.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import sympy
from flint import arb

from refquad.theory.reals import ball


def embeds(s: int, d: int, p: sympy.Expr, q: sympy.Expr) -> bool:
    """Whether W_p^s lies in L_q. For q = infinity, the case s = d and p = 1 is Remark 2.7's."""
    slack = s - d / p + d / q
    return bool(slack > 0 or (slack == 0 and (q is not sympy.oo or p == 1)))


def embedding_constant(s: int, d: int, p: sympy.Rational, q: sympy.Expr) -> arb:
    """The least K that one of the three arguments gives, for a space that `embeds`."""
    bounds = []
    if s > d / p - d / q:
        bounds.append(_by_averaged_taylor(s, d, p, max(p, q)))
    if q is not sympy.oo:
        bounds.append(_by_first_derivatives(s, d, p, q))
    elif s == d and p == 1:
        bounds.append(_by_mixed_derivatives(d))
    return min(bound.upper() for bound in bounds)


def _by_averaged_taylor(s: int, d: int, p: sympy.Rational, q: sympy.Expr) -> arb:
    """Step 1, for q >= p short of the critical exponent."""
    overlap = arb(2) ** ball(d / q)
    return overlap * ball(s / (s - d / p + d / q)) * _dual_norm(s, d, p, with_distances=True)


def _by_first_derivatives(s: int, d: int, p: sympy.Rational, q: sympy.Rational) -> arb:
    """Step 2, for every finite q: s Sobolev-Poincare inequalities, each for one more derivative."""
    chain = arb(math.factorial(s))
    for order in range(s):
        gamma = max(1, (d - 1) / (d / q + order))
        chain *= ball(sympy.Rational(1, 2) + sympy.Rational(gamma, d))
    return chain * _dual_norm(s, d, p, with_distances=False)


def _by_mixed_derivatives(d: int) -> arb:
    """Step 3, for s = d, p = 1 and q = infinity."""
    return sum(arb(math.perm(d, k)) / 2**k for k in range(d + 1))


@lru_cache(maxsize=64)
def _dual_norm(s: int, d: int, p: sympy.Rational, *, with_distances: bool) -> arb:
    """The norm, dual to that of (7), of the 1/a! or of the functions y^a/a!, for |a| = s."""
    if p == 1:  # a! is least when the entries of a are as equal as can be
        entry, larger = divmod(s, d)
        return 1 / arb(math.factorial(entry) ** d * (entry + 1) ** larger)
    dual = ball(p / (p - 1))
    terms = [arb(math.factorial(k)) ** -dual for k in range(s + 1)]
    if with_distances:
        terms = [term / (k * dual + 1) for k, term in enumerate(terms)]
    return sums_by_order(terms, d)[s].upper() ** (1 / dual)


def sums_by_order(terms: Sequence[arb], d: int) -> list[arb]:
    """For each k, the sum over |a| = k of the product of terms[a_i] over the d axes."""
    if d == 1:
        return list(terms)
    left = sums_by_order(terms, d // 2)
    right = _convolved(left, terms) if d % 2 else left
    return _convolved(left, right)


def _convolved(left: Sequence[arb], right: Sequence[arb]) -> list[arb]:
    return [sum(left[j] * right[k - j] for j in range(k + 1)) for k in range(len(left))]

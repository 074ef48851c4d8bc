"""Polynomials, cells and statistics for the checks, worked out without the library's help."""

import itertools
import math

import numpy as np
import sympy
from scipy import stats
from sympy.core.function import AppliedUndef

import refquad as rq

# Of each statistical comparison with a stated law, if the seed were drawn afresh.
FALSE_ALARM = 1e-6


def coordinates(d, name="x"):
    return sympy.symbols(f"{name}1:{d + 1}")


def indices(d, degrees):
    """The multi-indices whose total degree is among `degrees`."""
    return [a for a in itertools.product(range(max(degrees) + 1), repeat=d) if sum(a) in degrees]


def monomial(point, powers):
    return math.prod((x**k for x, k in zip(point, powers, strict=True)), start=sympy.Integer(1))


def generic_polynomial(d, degrees):
    """A callable: the polynomial with one free symbol for each coefficient."""
    coefficients = {a: sympy.Symbol(f"c{a}") for a in indices(d, degrees)}
    return lambda x: sum(c * monomial(x, a) for a, c in coefficients.items())


def derivative(f, x, powers):
    return sympy.diff(f, *zip(x, powers, strict=True))


def _in_ring(polynomial):
    """Expanded, as a polynomial in its symbols and in the values of undefined functions."""
    polynomial = sympy.S(polynomial)
    polynomial = polynomial.xreplace({f: f.expand() for f in polynomial.atoms(AppliedUndef)})
    generators = sorted(polynomial.atoms(sympy.Symbol, AppliedUndef), key=str) or "unused"
    return sympy.ring(generators, sympy.QQ)[0].from_expr(polynomial)


def average(polynomial, symbols, box=None):
    """The mean of a polynomial over independent uniform symbols, by default on [0, 1]."""
    element = _in_ring(polynomial)
    sides = dict(zip(symbols, box or [(0, 1)] * len(symbols), strict=True))

    def factor(generator, k):
        if generator not in sides:
            return generator**k
        low, high = map(sympy.sympify, sides[generator])
        return (high ** (k + 1) - low ** (k + 1)) / ((k + 1) * (high - low))

    table = [
        [factor(generator, k) for k in range(max(degree, 0) + 1)]
        for generator, degree in zip(element.ring.symbols, element.degrees(), strict=True)
    ]
    return sympy.Add(
        *(
            sympy.Mul(sympy.QQ.to_sympy(c), *map(list.__getitem__, table, powers))
            for powers, c in element.terms()
        )
    )


def is_zero(polynomial):
    return not _in_ring(polynomial)


def cells(d, m):
    """The sub-cubes (14), in the order of a draw."""
    sides = [(sympy.Rational(i, m), sympy.Rational(i + 1, m)) for i in range(m)]
    return list(itertools.product(sides, repeat=d))


def into(box, point):
    """Phi of (16): from the unit cube onto a box."""
    return [low + (high - low) * x for (low, high), x in zip(box, point, strict=True)]


def at(f, point):
    """An expression in x1..xd at a point."""
    return f.xreplace(dict(zip(coordinates(len(point)), map(sympy.sympify, point), strict=True)))


def residual(f, s, d, **options):
    """f - P f on the unit cube, from the library's nodes and Lagrange basis."""
    nodes, basis = rq.weight_table(s, d, **options).nodes, rq.lagrange_basis(s, d, **options)
    return sympy.expand(f - sum(at(f, node) * b for node, b in zip(nodes, basis, strict=True)))


def symbolic_draw(rule, shift=None):
    """An SCV draw of symbols, and the symbols of its samples."""
    samples = [
        [coordinates(rule.d, f"X{cell}_{j}_") for j in range(rule.samples)]
        for cell in range(rule.m**rule.d)
    ]
    if rule.shift and shift is None:
        shift = coordinates(rule.d, "xi")
    return rq.Draw(samples, shift=shift), sympy.flatten(samples)


def slope(xs, ys):
    """Of the least-squares line through (log x, log y)."""
    return np.polyfit(np.log(np.array(xs, float)), np.log(np.array(ys, float)), 1)[0]


def plausible_counts(runs, least, most=None):
    """How often an event with a probability between `least` and `most` may occur."""
    low = stats.binom.ppf(FALSE_ALARM / 2, runs, float(least))
    high = stats.binom.isf(FALSE_ALARM / 2, runs, float(least if most is None else most))
    return range(int(low), int(high) + 1)

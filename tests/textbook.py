"""The paper's methods by the plainest route: a Vandermonde solve in fractions for every cell.

It shares no code with the library, and is what the library's results are compared with.
"""

import itertools
import math
import statistics
from fractions import Fraction

TEST_FUNCTION = "75/((e^15 - 1)(1 - e^-5)) * exp(15x - 5y)"  # (30)


def fraction(number):
    return Fraction(int(number.p), int(number.q)) if hasattr(number, "q") else Fraction(number)


def exponents(s, d):
    return [a for a in itertools.product(range(s), repeat=d) if sum(a) < s]


def monomial(point, powers):
    return math.prod(x**k for x, k in zip(point, powers, strict=True))


def solve(matrix, right):
    rows = [[*map(Fraction, row), Fraction(b)] for row, b in zip(matrix, right, strict=True)]
    for i in range(len(rows)):
        pivot = next(j for j in range(i, len(rows)) if rows[j][i])
        rows[i], rows[pivot] = rows[pivot], rows[i]
        rows[i] = [entry / rows[i][i] for entry in rows[i]]
        for j, row in enumerate(rows):
            if j != i and row[i]:
                rows[j] = [a - row[i] * b for a, b in zip(row, rows[i], strict=True)]
    return [row[-1] for row in rows]


def cube_weights(nodes, s):
    powers = exponents(s, len(nodes[0]))
    moments = [Fraction(1, math.prod(k + 1 for k in a)) for a in powers]
    return solve([[monomial(x, a) for x in nodes] for a in powers], moments)


def interpolant(f, nodes, s, m, index):
    """g on one cell, as a function of the cell's own coordinates, and its mean."""
    powers = exponents(s, len(index))
    values = [f(in_cell(x, index, m)) for x in nodes]
    factors = solve([[monomial(x, a) for a in powers] for x in nodes], values)
    terms = list(zip(factors, powers, strict=True))
    mean = sum(c / math.prod(k + 1 for k in a) for c, a in terms)
    return (lambda u: sum(c * monomial(u, a) for c, a in terms)), mean


def in_cell(u, index, m):
    return tuple((x + i) / m for x, i in zip(u, index, strict=True))


def points(rows):
    return [tuple(map(fraction, row)) for row in rows]


def scv(f, nodes, s, m, samples, shift=None):
    """(19). The shift is one point for all cells, or a list of one for each."""
    indices = list(itertools.product(range(m), repeat=len(nodes[0])))
    shifts = shift if shift is not None and hasattr(shift[0], "__len__") else [shift] * len(indices)
    estimates = []
    for index, own, xi in zip(indices, samples, shifts, strict=True):
        g, mean = interpolant(f, moved(points(nodes), xi), s, m, index)
        estimates.append(
            mean + statistics.mean(f(in_cell(u, index, m)) - g(u) for u in points(own))
        )
    return statistics.mean(estimates)


def moved(nodes, shift):
    if shift is None:
        return nodes
    return [tuple((x + fraction(xi)) / 2 for x, xi in zip(p, shift, strict=True)) for p in nodes]


def cv(f, nodes, s, m, samples, k=1):
    nodes = points(nodes)
    indices = itertools.product(range(m), repeat=len(nodes[0]))
    cells = {index: interpolant(f, nodes, s, m, index) for index in indices}
    residuals = []
    for x in points(samples):
        index = tuple(min(math.floor(c * m), m - 1) for c in x)
        residuals.append(f(x) - cells[index][0]([c * m - i for c, i in zip(x, index, strict=True)]))
    size = len(residuals) // k
    means = [statistics.mean(residuals[j * size : (j + 1) * size]) for j in range(k)]
    return statistics.mean(mean for _, mean in cells.values()) + statistics.median(means)

"""Classical rules, built here from their definitions, and the ways in which people save them."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.special import roots_jacobi


@dataclass(frozen=True)
class Rule:
    """A rule on the unit cell that is exact for total degree below s."""

    cell: str
    s: int
    nodes: np.ndarray
    weights: np.ndarray


def gauss_jacobi(n, power=0):
    x, w = roots_jacobi(n, power, 0)
    return (x + 1) / 2, w / 2 ** (power + 1)


def product(factors):
    nodes = np.array(list(itertools.product(*(x for x, _ in factors))))
    return nodes, np.array([math.prod(w) for w in itertools.product(*(w for _, w in factors))])


def gauss(n, d=1):
    return Rule("cube", 2 * n, *product([gauss_jacobi(n)] * d))


def lobatto(n):
    p = np.polynomial.Legendre.basis(n - 1)
    x = np.array([-1, *roots_jacobi(n - 2, 1, 1)[0], 1])
    return Rule("cube", 2 * n - 2, (x[:, None] + 1) / 2, 1 / (n * (n - 1) * p(x) ** 2))


def conical(n, d):
    """Stroud's product rule, which collapses a cube onto the simplex."""
    cube, weights = product([gauss_jacobi(n, d - 1 - axis) for axis in range(d)])
    left = np.cumprod(np.hstack([np.ones((len(cube), 1)), 1 - cube[:, :-1]]), axis=1)
    return Rule("simplex", 2 * n, cube * left, weights)


def symmetric(s, *orbits):
    """Each orbit is the share of the volume that one node has, and its barycentric coordinates."""
    rows = [(*x[1:], w) for w, *point in orbits for x in sorted(set(itertools.permutations(point)))]
    table = np.array(rows)
    return Rule("simplex", s, table[:, :-1], table[:, -1] / math.factorial(table.shape[1] - 1))


def radon_orbit(root):
    a = (6 + root) / 21
    return (155 + root) / 1200, a, a, 1 - 2 * a


THIRD, NEAR = 1 / 3, (5 - 5**0.5) / 20
RULES = {
    **{f"Gauss {n}": gauss(n) for n in (2, 3, 5, 10)},
    "Lobatto 4": lobatto(4),
    "Gauss 3 x 3": gauss(3, 2),
    "triangle 3": symmetric(3, (THIRD, 1 / 6, 1 / 6, 2 / 3)),
    "triangle 4": symmetric(4, (-27 / 48, THIRD, THIRD, THIRD), (25 / 48, 0.2, 0.2, 0.6)),
    "triangle 7": symmetric(
        6, (9 / 40, THIRD, THIRD, THIRD), radon_orbit(15**0.5), radon_orbit(-(15**0.5))
    ),
    "triangle 9": conical(3, 2),
    "tetrahedron 4": symmetric(3, (1 / 4, NEAR, NEAR, NEAR, 1 - 3 * NEAR)),
    "tetrahedron 5": symmetric(4, (-4 / 5, *[1 / 4] * 4), (9 / 20, *[1 / 6] * 3, 1 / 2)),
    "tetrahedron 8": conical(2, 3),
}

SPELLINGS = {
    **{f"{k} digits": f"{{:.{k}g}}".format for k in range(2, 18)},
    **{f"{k} places": f"{{:.{k}f}}".format for k in range(2, 18)},
    **{f"{k} digits and an exponent": f"{{:.{k - 1}e}}".format for k in range(2, 18)},
    "single, shortest": lambda x: str(np.float32(x)),
    "single, 9 digits": lambda x: f"{float(np.float32(x)):.9g}",
    "single, as a double": lambda x: repr(float(np.float32(x))),
    "single, by savetxt": lambda x: f"{float(np.float32(x)):.18e}",
}


def conventions(rule):
    """The options of each convention in which the rule may be saved."""
    shapes = [{}, {"bounds": (-1, 1)}] + [{"barycentric": True}] * (rule.cell == "simplex")
    scales = [{}, {"normalized": True}]
    orders = [{}, {"weights_first": True}]
    for shape, scale, order in itertools.product(shapes, scales, orders):
        yield {"cell": rule.cell, **shape, **scale, **order}


def saved(rule, spell, cell=None, bounds=(0, 1), **flags):
    """The rows of text of a rule in one convention."""
    (lower, upper), d = bounds, rule.nodes.shape[1]
    nodes, weights = lower + (upper - lower) * rule.nodes, rule.weights * (upper - lower) ** d
    if flags.get("barycentric"):
        nodes = np.column_stack([1 - nodes.sum(axis=1), nodes])
    if flags.get("normalized"):
        weights = weights / weights.sum()
    table = np.column_stack([weights, nodes] if flags.get("weights_first") else [nodes, weights])
    return [list(map(spell, row)) for row in table.tolist()]


def with_typo(rows, rng, weights_first=False):
    """The rows with one digit changed, its row and column as a report names them, and its size."""
    row, column = rng.integers(len(rows)), rng.integers(len(rows[0]))
    text = rows[row][column]
    place = rng.choice([i for i, c in enumerate(text.partition("e")[0]) if c.isdigit()])
    digit = (int(text[place]) + rng.integers(1, 10)) % 10
    damaged = [list(entries) for entries in rows]
    damaged[row][column] = f"{text[:place]}{digit}{text[place + 1 :]}"
    axis = (column - weights_first) % len(rows[0])
    name = "weight" if axis == len(rows[0]) - 1 else f"x{axis + 1}"
    return damaged, (row + 1, name), abs(float(damaged[row][column]) - float(text))


def as_text(rows):
    return "".join(" ".join(row) + "\n" for row in rows)

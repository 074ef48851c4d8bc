"""Implementations for the audit to judge. None of them uses refquad."""

import functools
import itertools
import math
import random
import statistics
from dataclasses import dataclass
from fractions import Fraction

import numpy as np


@functools.cache
def exponents(s, d):
    return [a for a in itertools.product(range(s), repeat=d) if sum(a) < s]


def grid(s, d):
    return np.array(exponents(s, d)) / (s - 1) if s > 1 else np.full((1, d), 0.5)


@functools.cache
def cells(m, d):
    return list(itertools.product(range(m), repeat=d))


def monomials(points, powers):
    return (points[..., None, :] ** np.array(powers)).prod(axis=-1)


@functools.cache
def as_array(table, *parameters):
    array = np.array(table(*parameters))
    array.flags.writeable = False
    return array


def uniform_samples(rng, shape, seed):
    return rng.random(shape)


@dataclass
class Batched:
    """SCV by Vandermonde solves, with two calls of f. Each step can be replaced by a faulty one."""

    s: int = 2
    d: int = 2
    m: int = 3
    shifted: bool = False
    samples: int | None = None
    nodes: object = None
    dtype: type = np.float64
    generator: object = np.random.default_rng
    draw: object = uniform_samples
    shift: object = lambda rng, u: rng.random(u.shape[-1])
    move: object = lambda nodes, xi: (nodes + xi) / 2
    place: object = lambda corners, u, m: (corners + u) / m
    degree_below: int | None = None
    mean_of: object = lambda powers: 1 / (np.array(powers) + 1).prod(axis=1)
    combine: object = lambda a, residuals: (a + residuals.mean(axis=1)).mean()

    def __call__(self, f, seed):
        rng, real = self.generator(seed), self.dtype
        nodes = (
            as_array(grid, self.s, self.d) if self.nodes is None else np.array(self.nodes, float)
        )
        corners = as_array(cells, self.m, self.d).astype(real)[:, None]
        u = self.draw(rng, (len(corners), self.samples or len(nodes), self.d), seed).astype(real)
        if self.shifted:
            nodes = self.move(nodes, self.shift(rng, u))
        nodes = np.broadcast_to(nodes.astype(real), (len(corners), *nodes.shape[-2:]))
        y = f(((corners + nodes) / self.m).transpose(2, 0, 1))
        values = f(self.place(corners, u, self.m).transpose(2, 0, 1))
        powers = as_array(exponents, self.degree_below or self.s, self.d)
        matrix = monomials(nodes, powers).astype(real)
        if self.degree_below:
            c = np.linalg.pinv(matrix) @ y[..., None]
        else:
            c = np.linalg.solve(matrix, y[..., None])
        g = (monomials(u, powers).astype(real) @ c)[..., 0]
        return self.combine(c[..., 0] @ self.mean_of(powers).astype(real), values - g)


@functools.cache
def barycentric_weights(s, d):
    """The integrals of the Lagrange basis, by a Gauss rule."""
    x, w = np.polynomial.legendre.leggauss(s)
    points = list(itertools.product((x + 1) / 2, repeat=d))
    weights = [math.prod(row) for row in itertools.product(w / 2, repeat=d)]
    return [float(np.dot(weights, [lagrange(a, s, u) for u in points])) for a in exponents(s, d)]


def lagrange(a, s, u):
    """The simplex grid's basis as a product in barycentric coordinates."""
    pairs = zip((s - 1 - sum(a), *a), (1 - sum(u), *u), strict=True)
    return math.prod(((s - 1) * t - j) / (j + 1) for k, t in pairs for j in range(k))


def pointwise(s, d, m, point_type=tuple):
    """Pure Python: cells backwards, samples before nodes, each shared node evaluated once."""

    def candidate(f, seed):
        rng, terms, powers = random.Random(seed), [], exponents(s, d)
        at_node = functools.cache(lambda key: f(point_type(k / (m * (s - 1)) for k in key)))
        for cell in reversed(cells(m, d)):
            us = [[rng.random() for _ in cell] for _ in powers]
            values = [
                f(point_type(i / m + t / m for i, t in zip(cell, u, strict=True))) for u in us
            ]
            terms += [value / len(us) for value in values]
            for a, weight in zip(powers, barycentric_weights(s, d), strict=True):
                y = at_node(tuple(i * (s - 1) + k for i, k in zip(cell, a, strict=True)))
                terms.append(y * (weight - statistics.fmean(lagrange(a, s, u) for u in us)))
        return math.fsum(terms) / m**d

    return candidate


def as_one_sorted_sum(s, d, m, shifted=False):
    """A weighted sum over points of shape (n, d), which are sorted and free of duplicates."""

    def candidate(f, seed):
        rng, powers = np.random.RandomState(seed), exponents(s, d)
        corners = np.array(cells(m, d))[:, None]
        u = rng.uniform(size=(m**d, len(powers), d))
        nodes = (grid(s, d) + rng.uniform(size=d)) / 2 if shifted else grid(s, d)
        moments = 1 / (np.array(powers) + 1).prod(axis=1) - monomials(u, powers).mean(axis=1)
        node_weights = moments @ np.linalg.inv(monomials(nodes, powers))
        weights = np.hstack([node_weights, np.full_like(node_weights, 1 / len(powers))])
        points = np.hstack([corners / m + nodes / m, (corners + u) * (1 / m)]).reshape(-1, d)
        distinct, inverse = np.unique(points, axis=0, return_inverse=True)
        return np.bincount(inverse.ravel(), weights.ravel()) @ f(distinct) / m**d

    return candidate


def in_cube_coordinates(s, d, m, start=0):
    """One stream a cell, cells in random order, and monomials in the cube's own coordinates."""

    def candidate(f, seed):
        total, powers = 0.0, np.array(exponents(s, d))
        for cell in np.random.default_rng(seed).permutation(cells(m, d)):
            rng = np.random.Generator(np.random.Philox([seed, *cell.tolist()]))
            low, high = start + cell / m, start + (cell + 1) / m
            nodes, x = low + grid(s, d) / m, rng.uniform(low, high, (len(powers), d))
            c = np.linalg.solve(monomials(nodes, powers), f(nodes.T))
            integrals = ((high ** (powers + 1) - low ** (powers + 1)) / (powers + 1)).prod(axis=1)
            total += c @ integrals + np.mean(f(x.T) - monomials(x, powers) @ c) / m**d
        return total

    return candidate


def on_tensor_grid(s, d, m, shifted=False, spare=0):
    """One sorted call of f, with all s^d grid points of each cell and `spare` unused samples."""

    def candidate(f, seed):
        rng, powers = np.random.default_rng(seed), exponents(s, d)
        corners, n0 = np.array(cells(m, d))[:, None], len(powers)
        tensor = np.array(cells(s, d)) / (s - 1)
        tensor = (tensor + rng.random(d)) / 2 if shifted else tensor
        u = rng.random((m**d, n0 + spare, d))
        points = np.hstack([corners + tensor, corners + u]).reshape(-1, d) / m
        distinct, inverse = np.unique(points, axis=0, return_inverse=True)
        values = f(distinct.T)[inverse.ravel()].reshape(m**d, -1)
        used = [cells(s, d).index(a) for a in powers]
        c = np.linalg.solve(monomials(tensor[used], powers), values[:, used].T).T
        g = (monomials(u[:, :n0], powers) * c[:, None]).sum(axis=-1)
        residuals = values[:, s**d : s**d + n0] - g
        return np.mean(c @ (1 / (np.array(powers) + 1).prod(axis=1))) + residuals.mean()

    return candidate


def simpson_in_fractions(m):
    """s = 3 and d = 1 in rational arithmetic, with bare numbers for points and 24 random bits."""

    def candidate(f, seed):
        rng, total = random.Random(seed), 0
        for i in range(m):
            left, middle, right = (Fraction(f(Fraction(2 * i + j, 2 * m))) for j in range(3))
            total += (left + 4 * middle + right) / 6
            for _ in range(3):
                u = Fraction(rng.getrandbits(24), 2**24)
                g = (2 * u - 1) * ((u - 1) * left + u * right) + 4 * u * (1 - u) * middle
                total += (Fraction(f((i + u) / m)) - g) / 3
        return total / m

    return candidate


def classical(s, d, m, k=1, *, draw=uniform_samples, average=None):
    """CV, or CV+MoM with k groups."""

    def candidate(f, seed):
        rng, powers = np.random.default_rng(seed), exponents(s, d)
        x = draw(rng, (1, len(powers) * m**d // k * k, d), seed)[0]
        nodes = grid(s, d)
        y = f(((np.array(cells(m, d))[:, None] + nodes) / m).T)
        c = np.linalg.solve(monomials(nodes, powers), y).T
        index, u = np.divmod(x * m, 1)
        own = c[np.ravel_multi_index(index.astype(int).T, (m,) * d)]
        residuals = f(x.T) - (monomials(u, powers) * own).sum(axis=1)
        rest = average(residuals) if average else np.median(residuals.reshape(k, -1).mean(axis=1))
        return np.mean(c @ (1 / (np.array(powers) + 1).prod(axis=1))) + rest

    return candidate


def stratified(d, m):
    def candidate(f, seed):
        rng = np.random.default_rng(seed)
        return f(((cells(m, d) + rng.random((m**d, d))) / m).T).mean()

    return candidate


class Congruential:
    """x -> (a x + c) mod modulus, with the seed for its state."""

    def __init__(self, seed, a=1664525, c=1013904223, modulus=2**32):
        self.x, self.a, self.c, self.modulus = seed, a, c, modulus

    def random(self, shape):
        numbers = np.empty(shape)
        for place in range(numbers.size):
            self.x = (self.a * self.x + self.c) % self.modulus
            numbers.flat[place] = self.x / self.modulus
        return numbers

"""Reference integrals and norms, from Chebyshev interpolants of the evaluator's values.

An interpolant is trusted if all its nodes take the same branches and its last coefficients are
small. They give its error, with a wide margin.
"""

import itertools
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from tests.fuzz.evaluator import WIDE, Undecided, Undefined, Value, evaluate

_DEGREES = {1: 16, 2: 8}
_INSET = Fraction(1, 10**25)  # keeps the end nodes off a jump at the edge of a piece


class Piece(NamedTuple):
    """f is offset + scale * (series +- error), on an interval or the square."""

    volume: float
    offset: object
    scale: object
    series: np.ndarray
    error: float

    def sampled(self, axis=None):
        """The series, or its derivative, at Gauss points, and their weights."""
        nodes, weights = _GAUSS
        values = self.series if axis is None else 2 * chebyshev.chebder(self.series, axis=axis)
        for _ in range(values.ndim):
            values = chebyshev.chebval(nodes, values)
        return values, (weights / 2 if values.ndim == 1 else np.outer(weights, weights) / 4)


_GAUSS = legendre.leggauss(120)


def _piece(tree, d, low, high):
    degree = _DEGREES[d]
    nodes = chebyshev.chebpts2(degree + 1)
    shares = [(1 + Fraction(t) * (1 - _INSET)) / 2 for t in nodes]
    found = []
    for point in itertools.product([low + (high - low) * t for t in shares], repeat=d):
        try:
            found.append(evaluate(tree, point))
        except Undefined:
            raise Undecided from None
        if found[-1].branches != found[0].branches:
            return None
    offset = found[len(found) // 2].middle
    noise = max(v.error for v in found)
    scale = max(max(abs(v.middle - offset) for v in found), 10**6 * noise) or WIDE.mpf("1e-9999")
    series = np.reshape([complex((v.middle - offset) / scale) for v in found], (degree + 1,) * d)
    inverse = np.linalg.inv(chebyshev.chebvander(nodes, degree))
    series = inverse @ series if d == 1 else inverse @ series @ inverse.T
    tail = np.abs(series[np.indices(series.shape).max(axis=0) >= degree - 1]).sum()
    error = 10 * tail + 1e-13 + 10 * float(noise / scale)
    return Piece(float(high - low) ** d, offset, scale, series, error) if error < 0.01 else None


def interpolate(tree, d, low=Fraction(0), high=Fraction(1)):
    """Pieces that cover the cube. An interval is halved, down to quarters."""
    if piece := _piece(tree, d, low, high):
        return [piece]
    if d > 1 or high - low <= Fraction(1, 4):
        raise Undecided
    middle = (low + high) / 2
    return interpolate(tree, d, low, middle) + interpolate(tree, d, middle, high)


def integral(pieces):
    middle = error = 0
    for piece in pieces:
        values, weights = piece.sampled()
        middle += piece.volume * (piece.offset + piece.scale * complex((values * weights).sum()))
        error += piece.volume * piece.scale * piece.error
    return Value(middle, error)


def norm(pieces, p, axis=None, about=0):
    """The L_p norm of f - about, or of a derivative of f, for p = 1, 2 or infinity."""
    sizes, errors = [], []
    for piece in pieces:
        values, weights = piece.sampled(axis)
        if axis is None:
            scale = piece.scale + abs(piece.offset - about)
            values = complex((piece.offset - about) / scale) + float(piece.scale / scale) * values
            errors.append(piece.scale * piece.error + 1e-13 * scale)
        else:  # by Markov's inequality
            scale = piece.scale / piece.volume
            errors.append(scale * piece.error * 2 * len(piece.series) ** 2)
        size = np.abs(values).max() if p == np.inf else (np.abs(values) ** p * weights).sum()
        sizes.append(scale * float(size) if p == np.inf else piece.volume * scale**p * float(size))
    total = max(sizes) if p == np.inf else WIDE.root(sum(sizes), p)
    # The Gauss points are exact for a square, but only come close to a kink or a maximum.
    return Value(total, max(errors) + (0 if p == 2 else total / 100))

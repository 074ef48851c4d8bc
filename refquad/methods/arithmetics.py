"""A run's weighted sums and medians: exactly, or in balls."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cmp_to_key
from typing import Any

import numpy as np
import sympy
from flint import acb, arb, fmpq

from refquad.errors import BadValueError
from refquad.exact.rationals import Array, exact_sum
from refquad.integrands.base import Integrand, NotFiniteError
from refquad.methods.interpolant import with_advice_on_nodes
from refquad.methods.sampling.blocks import pieces
from refquad.methods.scheme import WeightedPoints
from refquad.progress import with_progress
from refquad.rigorous.balls import working_precision
from refquad.symbolic.constants import ball_of, is_number, order_of, real_part
from refquad.weights.surface import in_sympy, to_sympy


@dataclass(frozen=True)
class ExactArithmetic:
    """Results are SymPy expressions, in hidden form."""

    f: Integrand

    def sums(self, run: WeightedPoints) -> list[list[Any]]:
        values = _values(self.f.exact, run)
        return [[_exact_sum(weights, row) for row in values] for weights in run.weights]

    def median(self, values: list[list[Any]]) -> list[Any]:
        return [_exact_median(list(component)) for component in zip(*values, strict=True)]


@dataclass(frozen=True)
class BallArithmetic:
    """Results are complex balls, worked out with `bits` bits."""

    f: Integrand
    bits: int

    def sums(self, run: WeightedPoints) -> list[list[Any]]:
        values = _values(lambda points: self.f.balls(points, self.bits), run)
        with working_precision(self.bits):
            return [[_ball_sum(weights, row) for row in values] for weights in run.weights]

    def median(self, values: list[list[Any]]) -> list[Any]:
        with working_precision(self.bits):
            return [
                acb(_ball_median([z.real for z in zs]), _ball_median([z.imag for z in zs]))
                for zs in zip(*values, strict=True)
            ]


def _values(f: Callable[[Array], Array], run: WeightedPoints) -> Array:
    def at(columns: Array) -> Array:
        parts = list(pieces(len(columns), 4096))
        return np.hstack([f(run.points[:, columns[p]]) for p in with_progress(parts, "evaluating")])

    samples, nodes = np.flatnonzero(~run.is_node), np.flatnonzero(run.is_node)
    at_samples = at(samples)
    values = np.empty((len(at_samples), len(run.is_node)), object)
    values[:, samples] = at_samples
    try:
        if nodes.size:
            values[:, nodes] = at(nodes)
    except NotFiniteError as error:
        raise with_advice_on_nodes(error) from error.__cause__
    return values


def _exact_sum(weights: Array, values: Array) -> sympy.Expr:
    rational, others = [], []
    for weight, value in zip(weights, values, strict=True):
        if isinstance(weight, fmpq) and isinstance(value, fmpq):
            rational.append(weight * value)
        else:
            others.append(in_sympy(weight) * in_sympy(value))
    return sympy.Add(to_sympy(exact_sum(rational)), *others)


def _ball_sum(weights: Array, values: Array) -> acb:
    return sum((acb(value) * weight for weight, value in zip(weights, values, strict=True)), acb(0))


def middle(ordered: list[Any]) -> Any:
    """Of an even number of values, the mean of the middle two."""
    half = len(ordered) // 2
    return ordered[half] if len(ordered) % 2 else (ordered[half - 1] + ordered[half]) / 2


def _ball_median(balls: list[arb]) -> arb:
    """The median rises with each value, so it lies between the medians of the two ends."""
    if not all(ball.is_finite() for ball in balls):
        return arb.nan()
    lowers, uppers = sorted(ball.lower() for ball in balls), sorted(ball.upper() for ball in balls)
    return middle(lowers).union(middle(uppers))


def _compare(a: sympy.Expr, b: sympy.Expr) -> int:
    order = order_of(a, b)
    if order is None:
        raise BadValueError("5,000 digits do not order the values of the median; use precise")
    return order


def _exact_median(values: list[sympy.Expr]) -> sympy.Expr:
    if len(set(values)) == 1:
        return values[0]
    if not all(map(is_number, values)):
        raise BadValueError("symbolic values have no order, and so no median; give numbers")
    by_size = cmp_to_key(_compare)
    if all(ball_of(value, 8).imag.is_zero() for value in values):
        return middle(sorted(values, key=by_size))
    real, imaginary = (
        middle(sorted((real_part(unit * value) for value in values), key=by_size))
        for unit in (1, -sympy.I)
    )
    return real + sympy.I * imaginary

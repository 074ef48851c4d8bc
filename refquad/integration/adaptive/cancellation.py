"""Formulas that lose their digits in doubles, as (1 - cos(x))/x^2 does near 0.

A pilot would take that noise for a feature, and follow it to where the values are all wrong.
"""

import numpy as np
from flint import acb

from refquad.exact.rationals import Array, each, to_fmpq
from refquad.integrands.base import Integrand
from refquad.integrands.formula import FormulaIntegrand
from refquad.rigorous.balls import is_accurate, working_precision
from refquad.rigorous.pointwise import values_at
from refquad.rigorous.rewriting import real_parts

_PRECISIONS = (128, 1024)
_LOST = 1e-6  # of f's size


class CancellationError(Exception):
    """The pilot has met a value that rounding has spoilt."""


class InBalls(FormulaIntegrand):
    """A formula whose doubles are rounded from ball arithmetic, at 1,000 times the cost."""

    def _doubles(self, points: Array) -> Array:
        exact, rows = each(to_fmpq, points), []
        for tree in self.trees():
            row, columns = np.zeros(points.shape[1], complex), np.arange(points.shape[1])
            for bits in _PRECISIONS:
                with working_precision(bits):
                    balls = list(map(acb, values_at(tree, exact[:, columns])))
                    row[columns] = [complex(ball) if ball.is_finite() else np.nan for ball in balls]
                    columns = columns[[not is_accurate(ball, 53) for ball in balls]]
                if not len(columns):
                    break
            is_real = len(real_parts(tree)) == 1  # then a complex value is outside its domain
            rows.append(np.where(row.imag == 0, row.real, np.nan) if is_real else row)
        return np.stack(rows)


def in_balls(f: Integrand) -> InBalls | None:
    """The same integrand without cancellation, if there is one to be had."""
    if not isinstance(f, FormulaIntegrand) or isinstance(f, InBalls):
        return None
    if any("foreign" in tree.ops for tree in f.trees()):
        return None
    return InBalls(f.trees(), is_vector=f.is_vector)


def check_value(f: Integrand, point: Array, value: Array, size: Array) -> None:
    if better := in_balls(f):
        true = better._doubles(point[:, None])[:, 0]
        if (abs(true - value) > _LOST * (abs(true) + size)).any():
            raise CancellationError

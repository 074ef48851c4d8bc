"""A formula's values as doubles, rounded from ball arithmetic at 1,000 times the cost."""

from collections.abc import Sequence

import numpy as np
from flint import acb

from refquad.exact.rationals import Array, each, to_fmpq
from refquad.formulas.tree import Node
from refquad.rigorous.balls import is_accurate, working_precision
from refquad.rigorous.pointwise import values_at
from refquad.rigorous.rewriting import real_parts

_PRECISIONS = (128, 1024)  # the second for the points that the first leaves in doubt


def rounded_from_balls(trees: Sequence[Node], points: Array) -> Array:
    """No cancellation or overflow on the way spoils them. NaN stands for no value."""
    exact, rows = each(to_fmpq, points), []
    for tree in trees:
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


def mend_overflows(tree: Node, points: Array, values: Array) -> None:
    """Put right the values that only a step on the way made infinite or NaN.

    Far out, x^59 exp(-x) is inf times 0 in doubles. That is no singularity.
    """
    columns = np.flatnonzero(~np.isfinite(values))
    # One point is tried first, since f may really have no value on a large part of the domain.
    for part in (columns[:1], columns[1:]) if "foreign" not in tree.ops else ():
        found = rounded_from_balls([tree], points[:, part])[0]
        found = found if found.imag.any() else found.real
        if not (np.isfinite(found).all() and np.can_cast(found.dtype, values.dtype)):
            return
        values[part] = found

"""Sharing the samples out among the cells, and the scheme that results."""

from dataclasses import dataclass

import numpy as np

from refquad.errors import BadValueError
from refquad.exact.indices import node_count
from refquad.exact.points import as_point_set
from refquad.exact.rationals import Array, nearest_double
from refquad.integrands.substitution import Substitution
from refquad.integration.budget import NODES
from refquad.integration.problem import Problem
from refquad.methods.cells.boxes import BoxCells, spacing
from refquad.methods.scv.adapted import AdaptedSCV
from refquad.methods.scv.patchwork import Patchwork
from refquad.methods.scv.strata import Strata
from refquad.rigorous.boxes import Box

# A sample costs as many operations as its cell has nodes. The run has this many for each value
# of its budget, and so leaves samples unused at a very high order.
_OPERATIONS = 700


def shared_out(
    shares: Array, nodes: Array, budget: int, least: int, operations: int = _OPERATIONS
) -> Array:
    """Samples about in proportion to the shares, which with the nodes cost at most the budget.

    The counts are rounded to powers of sqrt(2), so that the cells fall into few groups.
    """
    spare, shares = budget - nodes.sum(), shares / (shares.sum() or 1)

    def counts(total: float) -> Array:
        levels = np.floor(2 * np.log2(np.maximum(total * shares, 1)))
        return np.asarray(np.maximum(np.round(2 ** (levels / 2)), least).astype(int))

    low, high = 0.0, 2.0 * spare
    for _ in range(20):
        trial = counts(middle := (low + high) / 2)
        work = (trial * nodes.astype(float)).sum()
        fits = trial.sum() <= spare and work <= operations * max(budget, 2**18)
        low, high = (middle, high) if fits else (low, middle)
    return counts(low)


@dataclass(frozen=True)
class Frame:
    """The box that a partition fills, with each side running upwards."""

    sides: Box
    sign: int
    substitution: Substitution | None

    @classmethod
    def of(cls, problem: Problem) -> "Frame":
        sides = problem.domain.box
        sign = (-1) ** sum(a > b for a, b in sides)
        frame = cls(tuple((min(side), max(side)) for side in sides), sign, problem.substitution)
        low, high = frame.corners
        if (high - low < 64 * spacing(abs(low) + abs(high))).any():
            raise BadValueError(
                "a side of the box holds too few doubles to adapt in; move it to the origin, or "
                "leave out adapt"
            )
        return frame

    @property
    def corners(self) -> Array:
        """The lower and the upper one in doubles, of shape (2, d, 1)."""
        return np.array([list(map(nearest_double, side)) for side in self.sides]).T[..., None]

    def rule(self, low: Array, high: Array, orders: Array, samples: Array) -> AdaptedSCV:
        """Cells with the same order and number of samples are run together."""
        parts = []
        for s, count in np.unique(np.stack([orders, samples]), axis=1).T.tolist():
            which = (orders == s) & (samples == count)
            cells = BoxCells(low[:, which], high[:, which], self.sides, self.sign)
            parts.append(Strata(cells, as_point_set(s, cells.d, NODES), count))
        return AdaptedSCV(Patchwork(tuple(parts)), self.substitution)


def nodes_of(orders: Array, d: int) -> Array:
    distinct, places = np.unique(orders, return_inverse=True)
    return np.asarray(np.array([node_count(int(s), d) for s in distinct])[places])

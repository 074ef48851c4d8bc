"""The orders that a cell may have, and their interpolants on many cells at once."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from refquad.exact.element import Element
from refquad.exact.indices import multi_indices, node_count
from refquad.exact.points import as_point_set
from refquad.exact.rationals import Array, nearest_double
from refquad.integration.budget import NODES
from refquad.methods.interpolant import element_in

_HIGHEST_ORDER, _MOST_NODES = 32, 80_000  # of a cell


@lru_cache(maxsize=64)
def orders_for(d: int) -> tuple[int, ...]:
    """Orders from 1 up. Each about doubles the nodes, so trying them all is cheap."""
    orders: list[int] = []
    for s in range(_HIGHEST_ORDER, 2, -1):
        nodes = node_count(s, d)
        room = node_count(orders[-1], d) if orders else math.inf
        if nodes <= _MOST_NODES and nodes * (2.1 if nodes > 2_000 else 1.6) <= room:
            orders.append(s)
    return (1, 2, *reversed(orders))


@dataclass(frozen=True, eq=False)
class Basis:
    """The Newton basis of one order. Cut off at a lower degree, an interpolant is still one."""

    element: Element
    powers: Array  # (d, n0)
    degrees: Array  # (n0,)

    def at(self, local: Array) -> Array:
        """Its values, of shape (n0, points), at points of shape (d, points)."""
        factors = local[:, None] - self.element.knots[:-1, None]
        tables = np.concatenate([np.ones_like(local[:, None]), factors], axis=1).cumprod(axis=1)
        values = tables[0, self.powers[0]]
        for table, powers in zip(tables[1:], self.powers[1:], strict=True):
            values *= table[powers]
        return np.asarray(values)


@lru_cache(maxsize=64)
def basis_of(s: int, d: int) -> Basis:
    powers = np.array(list(multi_indices(s, d)), np.int16).T.copy()
    return Basis(element_in(as_point_set(s, d, NODES), nearest_double), powers, powers.sum(axis=0))

"""The multi-indices a with |a| < s, which number monomials, nodes and weights alike."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import TypeVar

from refquad.types import Space

Item = TypeVar("Item")


def node_count(s: int, d: int, space: Space = "total") -> int:
    """n0 of (8): the dimension of the polynomials of degree below s in d variables."""
    return int(s**d) if space == "tensor" else math.comb(s + d - 1, d)


def multi_indices(s: int, d: int, space: Space = "total") -> Iterator[tuple[int, ...]]:
    """All a with |a| < s, or in the tensor space all a_i < s, in ascending lexicographic order.

    >>> list(multi_indices(2, 2))
    [(0, 0), (0, 1), (1, 0)]
    """
    return product(range(s), repeat=d) if space == "tensor" else lower_set([range(s)] * d, s)


def lower_set(sequences: Sequence[Sequence[Item]], s: int) -> Iterator[tuple[Item, ...]]:
    """The tuples (z_1[a_1], .., z_d[a_d]) for |a| < s, in ascending lexicographic order of a."""
    index = [0] * len(sequences)
    items = [sequence[0] for sequence in sequences]
    degree = 0
    while True:
        yield tuple(items)
        axis = len(index) - 1
        if degree == s - 1:  # no room left: clear the last non-zero entry and carry
            while axis > 0 and index[axis] == 0:
                axis -= 1
            if axis <= 0:
                return
            degree -= index[axis]
            index[axis], items[axis] = 0, sequences[axis][0]
            axis -= 1
        if axis < 0:
            return
        degree += 1
        index[axis] += 1
        items[axis] = sequences[axis][index[axis]]

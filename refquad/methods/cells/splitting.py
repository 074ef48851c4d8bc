"""Quadrilaterals, hexahedra, prisms and pyramids of a mesh, split into simplices."""

from collections.abc import Iterator, Sequence
from functools import cache

from flint import fmpq_mat

from refquad.errors import BadValueError
from refquad.exact.cells import Point, ReferenceCell


def simplices_of(
    cell: ReferenceCell, indices: list[int], vertices: Sequence[Point], name: str
) -> list[list[int]]:
    """The simplices of one element, whose quadrilaterals are listed by rows or in a round."""
    for order in (indices, _rounds_as_rows(cell, indices)):
        ranked = tuple(sorted(range(len(order)), key=order.__getitem__))
        pieces, corners = _pulled(cell, ranked), [vertices[index] for index in order]
        turns = [_turn(corners, x) * _unit_turn(cell, x) for x in (*pieces, *_corners(cell))]
        if min(turns) >= 0 or max(turns) <= 0:
            return [[order[k] for k in piece] for piece in pieces]
    raise BadValueError(
        f"{name}, {indices}, is twisted or not convex; list its base and then its top in one "
        "sense of rotation, or split it into simplices"
    )


def _rounds_as_rows(cell: ReferenceCell, indices: list[int]) -> list[int]:
    """Going round a square visits its last two vertices in the other order."""
    has_square_base = cell.sides[:2] == (1, 1)
    return [indices[k ^ 1 if k & 2 and has_square_base else k] for k in range(len(indices))]


@cache
def _pulled(cell: ReferenceCell, ranked: tuple[int, ...]) -> list[tuple[int, ...]]:
    """Join the first vertex of each face to the simplices of those of its sides that avoid it.

    The rank is that of the vertex in the whole mesh, so two elements split a shared face alike.
    """

    def split(face: frozenset[int]) -> Iterator[tuple[int, ...]]:
        first, parts = min(face, key=ranked.index), {face & f for f in _facets(cell)} - {face}
        if len(face) == 1:
            yield (first,)
        for side in sorted(parts, key=sorted):
            if side and first not in side and not any(side < other for other in parts):
                yield from ((first, *rest) for rest in split(side))

    return list(split(frozenset(ranked)))


@cache
def _facets(cell: ReferenceCell) -> list[frozenset[int]]:
    by_facet = zip(*map(cell.margins, cell.vertices), strict=True)
    return [frozenset(k for k, margin in enumerate(facet) if not margin) for facet in by_facet]


@cache
def _corners(cell: ReferenceCell) -> list[tuple[int, ...]]:
    """Each vertex with d of its neighbours, which share d - 1 facets with it."""
    count, facets = range(cell.vertex_count), _facets(cell)
    near = [[j for j in count if sum({i, j} <= f for f in facets) == cell.d - 1] for i in count]
    return [(i, *ends[: cell.d]) for i, ends in enumerate(near)]


def _turn(points: Sequence[Point], simplex: tuple[int, ...]) -> int:
    """The orientation of a simplex: 1, -1, or 0 if it is flat."""
    volume = fmpq_mat([[1, *points[k]] for k in simplex]).det()
    return int(volume > 0) - int(volume < 0)


@cache
def _unit_turn(cell: ReferenceCell, simplex: tuple[int, ...]) -> int:
    return _turn(cell.vertices, simplex)

"""Quadrilaterals, hexahedra, prisms and pyramids of a mesh, split into simplices."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations

from flint import fmpq_mat

from refquad.errors import BadValueError
from refquad.exact.cells import Point, ReferenceCell
from refquad.exact.rationals import stacked


def simplices_of(
    cell: ReferenceCell, indices: list[int], vertices: Sequence[Point], name: str
) -> list[list[int]]:
    """The simplices of one element, whose quadrilaterals are listed by rows or in a round."""
    for order in (indices, _rounds_as_rows(cell, indices)):
        ranked = tuple(sorted(range(len(order)), key=order.__getitem__))
        pieces, corners = _pulled(cell, ranked), [vertices[index] for index in order]
        turns = [_turn(corners, x) * _unit_turn(cell, x) for x in (*pieces, *_corners(cell))]
        is_misordered = (
            min(turns) < 0 < max(turns)
            or any(_is_folded(corners, face) for face in _quadrilaterals(cell))
            or any(_is_pressed_flat(corners, corner) for corner in _corners(cell))
        )
        if not (is_misordered and any(turns)):
            return [[order[k] for k in piece] for piece in pieces]
    raise BadValueError(
        f"{name}, {indices}, is twisted or not convex; list its base first, and then its apex, "
        "or its top in the same order; or split it into simplices"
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


@cache
def _quadrilaterals(cell: ReferenceCell) -> list[tuple[int, int, int, int]]:
    """Each such face, once for each diagonal: a vertex, its two neighbours, and the far vertex."""
    unit = stacked(cell.vertices)
    return [
        (i, j, k, far)
        for i, *ends in _corners(cell)
        for j, k in combinations(ends, 2)
        for far in range(i)
        if (unit[i] + unit[far] == unit[j] + unit[k]).all()
    ]


def _is_folded(points: Sequence[Point], face: tuple[int, int, int, int]) -> bool:
    """Whether the halves of a face meet at a right angle or less, as after a slip in the order.

    The orientation of the corners does not show this: a top that is turned leaves it as it was.
    """
    near, left, right, far = stacked([points[k] for k in face])
    one = fmpq_mat([list(left - near), list(right - near)])
    other = fmpq_mat([list(far - right), list(far - left)])
    return bool((one * other.transpose()).det() <= 0 and one.rank() == other.rank() == 2)


def _is_pressed_flat(points: Sequence[Point], corner: tuple[int, ...]) -> bool:
    """Whether a corner is flat without a collapsed edge or a straight angle.

    This happens where the diagonal of a plane face was taken for an edge.
    """
    wedges = ((corner[0], *ends) for ends in combinations(corner[1:], 2))
    ranks = (fmpq_mat([[1, *points[k]] for k in wedge]).rank() for wedge in wedges)
    return not _turn(points, corner) and all(rank == 3 for rank in ranks)


def _turn(points: Sequence[Point], simplex: tuple[int, ...]) -> int:
    """The orientation of a simplex: 1, -1, or 0 if it is flat."""
    volume = fmpq_mat([[1, *points[k]] for k in simplex]).det()
    return int(volume > 0) - int(volume < 0)


@cache
def _unit_turn(cell: ReferenceCell, simplex: tuple[int, ...]) -> int:
    return _turn(cell.vertices, simplex)

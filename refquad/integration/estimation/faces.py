"""Where the interpolants of neighbouring cells disagree, f has a jump or a kink between the nodes.

The samples may all lie on one side of it, and then nothing else in the run shows it.
"""

from functools import lru_cache

import numpy as np

from refquad.exact.element import Element
from refquad.exact.indices import multi_indices
from refquad.exact.points import unshifted
from refquad.exact.rationals import Array
from refquad.methods.cells.cube import Cells, CubeCells
from refquad.methods.interpolant import Interpolant
from refquad.methods.scv.strata import Sampled

# One layer of cells is remembered from block to block. A larger layer is not: it has so many
# samples that they meet any jump along it but one within a thousandth of a cell from a face.
_LARGEST_LAYER = 2**12

Shift = tuple[float, ...] | None  # that of one run, as the key of a cache


def grid_of(cells: Cells) -> CubeCells | None:
    """The cells, if each has neighbours that can be found from its number."""
    return cells if isinstance(cells, CubeCells) and cells.m > 1 else None


def strides(grid: CubeCells) -> list[int]:
    """For each axis, by how much the numbers of neighbouring cells differ."""
    return [grid.m**power for power in reversed(range(grid.d))]


def as_reals(numbers: Array) -> Array:
    """Complex numbers as pairs of reals along the last axis, on which NumPy is far faster."""
    return np.ascontiguousarray(numbers).view(float) if numbers.dtype.kind == "c" else numbers


def face_values(block: Sampled, grid: CubeCells | None) -> list[Array] | None:
    """What each cell takes f to be on its lower and upper faces: (2, k, cells) for each axis."""
    if grid is None or grid.count // grid.m > _LARGEST_LAYER:
        return None
    g = block.g
    if g.element and len(g.coefficients) > 1:
        lines = zip(
            on_lines(g.element, (0.0, 1.0), shift_of(g)), rows_on_axes(g.element), strict=True
        )
        return [_combined(basis, g.coefficients[rows, :, 0]) for basis, rows in lines]
    levels = g.coefficients[0] if g.element else block.values.mean(axis=0)
    return [np.broadcast_to(levels[:, 0], (2, *levels[:, 0].shape))] * grid.d


def _combined(weights: Array, rows: Array) -> Array:
    # Not matmul: BLAS may sum in an order that depends on the number of threads.
    sums: Array = np.einsum("ps,skc->pkc", weights, as_reals(rows))
    return np.ascontiguousarray(sums).view(complex) if rows.dtype.kind == "c" else sums


class Seams:
    """The largest disagreement on a common face, as a grid's cells go by in their order."""

    def __init__(self, grid: CubeCells) -> None:
        self.grid = grid
        self.largest: Array = np.zeros(1)  # for each component
        self._awaiting: dict[int, Array] = {}  # by axis, the upper faces of the last cells

    def add(self, cells: range, faces: list[Array]) -> None:
        for axis, stride in enumerate(strides(self.grid)):
            lower, upper = faces[axis]
            # The first cells' neighbours came earlier, and the others' are here.
            earlier = self._awaiting[axis] if cells.start else np.zeros((len(upper), stride))
            below = np.concatenate([earlier, upper], axis=1)
            gaps, self._awaiting[axis] = lower - below[:, : len(cells)], below[:, len(cells) :]
            _clear_first_layers(gaps, cells, stride, stride * self.grid.m)
            self.largest = np.maximum(self.largest, abs(gaps).max(axis=-1))


def _clear_first_layers(gaps: Array, cells: range, stride: int, period: int) -> None:
    """The first `stride` cells of each period touch the boundary and have no lower neighbour."""
    start = -cells.start % period
    gaps[:, : max(start - period + stride, 0)] = 0
    whole = max(len(cells) - start, 0) // period
    end = start + whole * period
    gaps[:, start:end].reshape(len(gaps), whole, period)[..., :stride] = 0
    gaps[:, end : end + stride] = 0


def shift_of(g: Interpolant) -> Shift:
    return None if g.shift is None else tuple(g.shift.flat)


@lru_cache(maxsize=16)
def on_lines(element: Element, places: tuple[float, ...], shift: Shift) -> Array:
    """The Newton polynomials at places on a line along each axis, of shape (d, places, s).

    A cell reaches from the place 0 to the place 1. The lines pass through the point where all
    coordinates equal the first knot, since only s of the n0 Newton polynomials are not zero there.
    """
    x = np.tile(places, (len(element.nodes), 1))
    if shift is not None:
        x = unshifted(x, np.array(shift)[:, None])
    basis = np.ones((*x.shape, len(element.knots)))
    np.cumprod(x[..., None] - element.knots[:-1], axis=-1, out=basis[..., 1:])
    return basis


@lru_cache(maxsize=8)
def rows_on_axes(element: Element) -> list[Array | slice]:
    """For each axis, the rows of the s Newton polynomials that depend on no other."""
    d, s = len(element.nodes), len(element.knots)
    powers = np.array(list(multi_indices(s, d)))
    degrees = powers.sum(axis=1)
    # Those of the last axis come first, and NumPy does not copy a slice.
    return [*(np.flatnonzero(powers[:, axis] == degrees) for axis in range(d - 1)), slice(s)]

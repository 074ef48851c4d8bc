"""The cells of a triangulated domain (Remark 2.10)."""

import math
import warnings
from dataclasses import dataclass
from typing import Any, SupportsIndex

import numpy as np
import sympy
from flint import fmpq_mat

from refquad.errors import BadValueError, RefquadWarning, shown
from refquad.exact.cells import Point, reference_cell
from refquad.exact.rationals import Array, Lift, lifted, nearest_double, stacked, to_fmpq
from refquad.methods.cells.cube import cell_indices
from refquad.methods.cells.mistakes import all_flat, check_layout
from refquad.methods.cells.splitting import simplices_of
from refquad.parameters import as_count, as_dimension, as_list, as_point
from refquad.types import Cell, Listed, Points


class MeshCells:
    """Each simplex of a mesh, split into m^d simplices of equal volume.

    Cell c is piece c % m^d of simplex c // m^d.
    """

    reference: Cell = "simplex"

    def __init__(
        self,
        vertices: Points,
        simplices: Listed[Listed[SupportsIndex]],
        m: int,
        cell: Cell | Listed[Cell] = "simplex",
    ) -> None:
        vertex_rows, simplex_rows = _rows(vertices, "vertices"), _rows(simplices, "simplices")
        names = [cell] * len(simplex_rows) if isinstance(cell, str) else as_list(cell, "cell")
        if all(name == "simplex" for name in names):
            check_layout(vertex_rows, simplex_rows)
        self.vertices = _as_vertices(vertex_rows)
        self.d, self.m = self.vertices.shape[1], m
        self.simplices = _as_simplices(simplex_rows, names, self.vertices.tolist())
        self.count = len(self.simplices) * m**self.d
        corners = self.vertices[self.simplices]
        edges = (corners[:, 1:] - corners[:, :1]).tolist()
        volumes = stacked([abs(fmpq_mat(rows).det()) for rows in edges]) / math.factorial(self.d)
        # A flat simplex has weight 0. It is sampled on a solid one, as f may not exist on it.
        solid = volumes != 0
        if not solid.any():
            warnings.warn(all_flat(self.vertices.tolist()), RefquadWarning, stacklevel=3)
        self._corners = np.where(solid[:, None], self.simplices, self.simplices[solid.argmax()])
        self._exact = (self.vertices, volumes)
        try:
            self._doubles = tuple(lifted(array, nearest_double) for array in self._exact)
        except OverflowError:
            raise BadValueError("the mesh is too large for doubles; rescale it") from None

    def placement(self, numbers: range, lift: Lift) -> "_MeshPlacement":
        simplex = np.arange(numbers.start, numbers.stop) // self.m**self.d
        vertices, volumes = self._doubles if lift is nearest_double else self._exact
        corners, sizes = vertices[self._corners[simplex]], volumes[simplex]
        if lift is not nearest_double:
            corners, sizes = lifted(corners, lift), lifted(sizes, lift)
        return _MeshPlacement(_split(corners, numbers, self.m).transpose(1, 2, 0).copy(), sizes)


@dataclass(frozen=True, eq=False)
class _MeshPlacement:
    corners: Array  # (d + 1, d, cells)
    sizes: Array

    def fold(self, uniform: Array) -> Array:
        """Map uniform points of the cube to uniform points of the simplex.

        The new coordinates are the gaps between the sorted old ones, so rationals stay rational.
        """
        if isinstance(uniform.flat[0], sympy.Expr):
            raise BadValueError("a draw on a mesh cannot be symbolic; give rational samples")
        return np.diff(np.sort(uniform, axis=0), axis=0, prepend=0)

    def place(self, local: Array) -> Array:
        corners = np.expand_dims(self.corners, tuple(range(2, local.ndim)))
        points: Array = corners[0] + sum(
            (corner - corners[0]) * local[axis : axis + 1]
            for axis, corner in enumerate(corners[1:])
        )
        if points.dtype != object:  # rounding must not carry a node over a straight boundary
            np.clip(points, corners.min(axis=0), corners.max(axis=0), out=points)
        return points


def _split(corners: Array, numbers: range, m: int) -> Array:
    """The corners of each cell, from those of its simplex: Freudenthal's subdivision.

    A simplex is the image of m >= y_1 >= .. >= y_d >= 0. Piece i is the set i + {1 >= y_1 >= ..
    >= y_d >= 0}, folded into that region by sorting its coordinates.
    """
    if m == 1:
        return corners
    d = corners.shape[-1]
    index = cell_indices(numbers, d + 1, m)[1:].T.astype(int)
    order = np.argsort(-index, axis=1, kind="stable")
    y = np.take_along_axis(index[:, None] + np.tri(d + 1, d, -1, int), order[:, None], axis=2)
    barycentric = -np.diff(y, axis=2, prepend=m, append=0)
    offsets = sum(
        barycentric[:, :, k, None].astype(corners.dtype) * (corners[:, k] - corners[:, 0])[:, None]
        for k in range(1, d + 1)
    )
    pieces: Array = corners[:, :1] + offsets / m
    if pieces.dtype != object:
        np.clip(pieces, corners.min(1, keepdims=True), corners.max(1, keepdims=True), out=pieces)
    return pieces


def _rows(given: object, name: str) -> list[Any]:
    rows = as_list(given.tolist() if isinstance(given, np.ndarray) else given, name)
    if not rows:
        raise BadValueError(f"{name} must not be empty")
    return rows


def _as_vertices(rows: list[Any]) -> Array:
    d = as_dimension(len(rows[0]) if np.ndim(rows[0]) else 1)
    points = (as_point(row, d, f"vertex {number}") for number, row in enumerate(rows))
    return np.array([list(map(to_fmpq, point)) for point in points], dtype=object)


def _as_simplices(rows: list[Any], cells: list[Any], vertices: list[Point]) -> Array:
    if len(cells) != len(rows):
        raise BadValueError(f"give one cell, or one for each of the {len(rows):,} elements")
    checked, d = [], len(vertices[0])
    for number, (row, kind) in enumerate(zip(rows, cells, strict=True)):
        cell, name = reference_cell(kind, d), f"{kind} {number}"
        entries = as_list(row, name)
        if len(entries) != cell.vertex_count:
            raise BadValueError(
                f"{name}, {shown(entries)}, must have {cell.vertex_count} vertices, "
                f"not {len(entries)}, in d = {d}"
            )
        indices = [as_count(entry, f"a vertex index of {name}", least=0) for entry in entries]
        if max(indices) >= len(vertices):
            raise BadValueError(
                f"{name}, {shown(entries)}, names a vertex that does not exist: "
                f"indices run from 0 to {len(vertices) - 1}"
            )
        checked += (
            [indices] if cell.is_unit_simplex else simplices_of(cell, indices, vertices, name)
        )
    return np.array(checked)

"""SCV on a mesh."""

from dataclasses import dataclass
from typing import SupportsIndex

from refquad.methods.cells.mesh import MeshCells
from refquad.methods.construction import as_subdivisions, rule_points, set_fields
from refquad.methods.linear import LinearRule
from refquad.methods.scv.strata import Strata
from refquad.parameters import as_count
from refquad.types import Cell, Listed, Points


@dataclass(frozen=True, init=False, eq=False, repr=False)
class MeshSCV(LinearRule):
    """SCV on a triangulated domain (Remark 2.10), with the simplex grid for nodes.

    Args:
        s: Polynomials of total degree below s are integrated exactly.
        vertices: The points, of shape (number of points, d).
        simplices: For each simplex the indices of its d + 1 vertices, from 0, in either
            orientation. A flat simplex contributes nothing.
        m: Each simplex is split into m^d cells of equal volume.
        samples: The samples per cell; by default n0.
        cell: "cube", "prism" or "pyramid" if the rows of `simplices` are such elements, or one name
            for each row. Each element is split into simplices, alike on both sides of a face.

    A draw's samples are points of [0, 1]^d, as for SCV. The gaps between a sample's sorted
    coordinates are its coordinates in the cell.

    >>> rule = MeshSCV(2, [(0, 0), (2, 0), (0, 1)], [(0, 1, 2)])
    >>> rule.exact("x", rule.draw(0))
    2/3
    """

    s: int
    d: int
    m: int
    samples: int
    _scheme: Strata

    def __init__(
        self,
        s: SupportsIndex,
        vertices: Points,
        simplices: Listed[Listed[SupportsIndex]],
        m: SupportsIndex = 1,
        *,
        samples: SupportsIndex | None = None,
        cell: Cell | Listed[Cell] = "simplex",
    ) -> None:
        cells = MeshCells(vertices, simplices, as_subdivisions(m), cell)
        points = rule_points(s, cells.d, "grid", "simplex")
        samples = points.n0 if samples is None else as_count(samples, "samples")
        scheme = Strata(cells, points, samples)
        set_fields(self, s=points.s, d=cells.d, m=cells.m, samples=samples, _scheme=scheme)

    @property
    def n0(self) -> int:
        """The number of interpolation nodes in each cell, binomial(s + d - 1, d)."""
        return self._scheme.n0

    @property
    def _way_around_nodes(self) -> str:
        if self.s == 1:
            return "take another m, which moves the nodes: they are the centroids of the cells"
        return "take s = 1, whose only node is the centroid of a cell"

    def __repr__(self) -> str:
        simplices = self._scheme.cells.count // self.m**self.d
        return f"MeshSCV(s={self.s}, <{simplices} simplices in d={self.d}>, m={self.m})"

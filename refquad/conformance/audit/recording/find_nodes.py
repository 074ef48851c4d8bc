"""Finding a rule's nodes, and its shifts, among points that come in any order."""

import numpy as np

from refquad.conformance.claim import Claim
from refquad.exact.rationals import Array, nearest_double
from refquad.methods.interpolant import element_in


class NodeLattice:
    """The nodes of all cells. A shift xi moves them all by xi / 2m, so they are held for xi = 0.

    Nodes that neighbouring cells share, up to rounding, are one site.
    """

    def __init__(self, claim: Claim) -> None:
        assert claim.point_set is not None
        self._claim = claim
        local = element_in(claim.point_set, nearest_double).nodes_at(
            np.zeros(claim.d) if claim.shift else None
        )
        self.nodes = (claim.corners + local.T[:, None]) / claim.m  # (n0, cells, d)
        flat = self.nodes.reshape(-1, claim.d)
        self._ticks = [np.unique(axis) for axis in flat.T]
        self._tick_names = [np.cumsum(np.diff(t, prepend=t[0]) > claim.drift) for t in self._ticks]
        self._sites: dict[tuple[int, ...], int] = {}
        sites = [self._sites.setdefault(name, len(self._sites)) for name in self._names(flat)]
        self.site_of_node = np.reshape(sites, self.nodes.shape[:2])
        self.site_count = len(self._sites)

    def sites(self, points: Array, shift: Array | None = None) -> Array:
        """The site that each point lies on, or -1."""
        unmoved = points if shift is None else points - shift / (2 * self._claim.m)
        return np.array([self._sites.get(name, -1) for name in self._names(unmoved)], int)

    def on_grid(self, points: Array, shift: Array | None) -> Array:
        """For each point, whether each of its coordinates is that of some node."""
        unmoved = points if shift is None else points - shift / (2 * self._claim.m)
        return np.asarray(np.min(self._names(unmoved), axis=1) >= 0)

    def missing(self, sites: Array) -> Array:
        """For each node, whether no point lies on it."""
        visits = np.bincount(sites + 1, minlength=self.site_count + 1)[1:]
        return np.asarray(visits[self.site_of_node] == 0)

    def shifts(self, points: Array) -> list[Array]:
        """Candidates for the shift, each of which puts one of the points on the first node.

        A candidate is kept only if some point also has the x1 of the last node.
        """
        m, drift = self._claim.m, self._claim.drift
        moves = points - self.nodes[0, 0]
        moves = moves[((moves >= -drift) & (moves <= 1 / (2 * m) + drift)).all(axis=1)]
        first_axis, last = np.sort(points[:, 0]), self.nodes[-1, -1, 0] + moves[:, 0]
        _, distances = _nearest(first_axis, last)
        return list(np.clip(2 * m * moves[distances <= drift], 0, 1))

    def fitting_shift(self, points: Array) -> Array | None:
        """A shift under which every node is among the points, if there is one."""
        for shift in self.shifts(points):
            if not self.missing(self.sites(points, shift)).any():
                return shift
        return None

    def is_among(self, points: Array) -> bool:
        """Whether every node is among the points, under some shift if the rule has one."""
        if self._claim.shift:
            return self.fitting_shift(points) is not None
        return not self.missing(self.sites(points)).any()

    def _names(self, points: Array) -> list[tuple[int, ...]]:
        columns = []
        for axis, ticks, names in zip(points.T, self._ticks, self._tick_names, strict=True):
            nearest, distances = _nearest(ticks, axis)
            columns.append(np.where(distances <= self._claim.drift, names[nearest], -1).tolist())
        return list(zip(*columns, strict=True))


class CellLattices(NodeLattice):
    """The nodes of cells that each have a shift of their own. A shift has the shape (cells, d)."""

    def sites(self, points: Array, shift: Array | None = None) -> Array:
        nodes = self.nodes if shift is None else self.nodes + shift / (2 * self._claim.m)
        found = _matches(nodes.reshape(-1, self._claim.d), points, self._claim.drift)
        return np.where(found >= 0, self.site_of_node.ravel()[found], -1)

    def on_grid(self, points: Array, shift: Array | None) -> Array:
        assert shift is not None
        return super().on_grid(points, shift[self._claim.cell_numbers(points)])

    def shifts(self, points: Array) -> list[Array]:
        """Shifts that put all nodes among the points: each cell's first, then its second, .."""
        cells, _, shifts = self.fits(points)
        counts = np.bincount(cells, minlength=self._claim.cells)
        starts, most = np.cumsum(counts) - counts, counts.max() if counts.all() else 0
        return [shifts[starts + np.minimum(k, counts - 1)] for k in range(most)]

    def fits(self, points: Array) -> tuple[Array, Array, Array]:
        """The points that can be a cell's first node, cell by cell: cells, indices and shifts."""
        claim, first = self._claim, self.nodes[0]
        reach = 1 / (4 * claim.m)  # of a node from the middle of its range
        cells = claim.cell_numbers(points - first[0] + reach)  # which rounding cannot change
        moves = points - first[cells]
        chosen = np.flatnonzero((abs(moves - reach) <= reach + claim.drift).all(axis=1))
        for node in self.nodes[1:]:
            chosen = chosen[_matches(points, node[cells[chosen]] + moves[chosen], claim.drift) >= 0]
        chosen = chosen[np.argsort(cells[chosen], kind="stable")]
        return cells[chosen], chosen, np.clip(2 * claim.m * moves[chosen], 0, 1)


def lattice_of(claim: Claim) -> NodeLattice:
    return CellLattices(claim) if claim.cell_shifts else NodeLattice(claim)


def _matches(points: Array, targets: Array, tolerance: float) -> Array:
    """For each target, the index of a point that equals it up to the tolerance, or -1."""
    slant = np.cos(np.arange(points.shape[1]))  # along which no grid's points fall together
    keys, reach = points @ slant, 2 * tolerance * abs(slant).sum()
    order, found = np.argsort(keys), np.full(len(targets), -1)
    start, stop = np.searchsorted(keys[order], targets @ slant + [[-reach], [reach]])
    for step in range((stop - start).max(initial=0)):
        near = order[np.minimum(start + step, len(order) - 1)]
        found = np.where(abs(points[near] - targets).max(axis=1) <= tolerance, near, found)
    return found


def _nearest(ticks: Array, coordinates: Array) -> tuple[Array, Array]:
    """The index of the sorted tick nearest to each coordinate, and the distance to it."""
    nearest = np.searchsorted((ticks[1:] + ticks[:-1]) / 2, coordinates)
    return nearest, np.abs(ticks[nearest] - coordinates)

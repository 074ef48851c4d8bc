"""Finding a rule's nodes, and its shift, among points that come in any order."""

import numpy as np

from refquad.conformance.claim import Claim
from refquad.exact.rationals import Array, nearest_double
from refquad.methods.interpolant import element_in


class Lattice:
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


def _nearest(ticks: Array, coordinates: Array) -> tuple[Array, Array]:
    """The index of the sorted tick nearest to each coordinate, and the distance to it."""
    nearest = np.searchsorted((ticks[1:] + ticks[:-1]) / 2, coordinates)
    return nearest, np.abs(ticks[nearest] - coordinates)

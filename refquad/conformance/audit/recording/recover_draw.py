"""The draw behind a run, read off the points at which the candidate evaluated f."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from refquad.conformance.audit.recording.find_nodes import Lattice
from refquad.conformance.audit.recording.recorder import Point, Run, Subject
from refquad.conformance.audit.report import FindingError
from refquad.conformance.claim import Claim
from refquad.exact.points import PointSet, point_text
from refquad.exact.rationals import Array


class CoincidenceError(FindingError):
    """A run that cannot be read, for a reason that chance also brings about now and then."""


@dataclass(frozen=True)
class Reading:
    """Which points of a run are nodes, and which are samples, by their indices in `points`."""

    seed: int
    points: list[Point]
    nodes: Array  # (n0, cells), a point on each node
    twins: Array  # for each point, the one in `nodes` that it equals up to rounding, or itself
    samples: Array  # (sample_count,), in the order of evaluation, cell by cell if stratified
    cells: Array  # (sample_count,), the number of each sample's cell
    positions: Array  # (sample_count, d), of the samples in the cube
    shift: Array | None

    def draw(self, claim: Claim) -> Array:
        """The samples in their strata's own coordinates: shape (strata, samples, d)."""
        local = self.positions
        if claim.stratified:
            local = local * claim.m - claim.corners[self.cells]
        return np.clip(local, 0, 1).reshape(claim.strata, -1, claim.d)


class Reader:
    """Reads the runs of one candidate."""

    def __init__(self, subject: Subject) -> None:
        self._subject, self._claim = subject, subject.claim
        self._lattice = Lattice(self._claim) if self._claim.point_set else None

    def read(self, run: Run) -> Reading:
        """Tell nodes from samples, and see that each is where the rule puts it."""
        points = list(run.values)
        if not points:
            cause = (
                "the candidate returns a stored result, integrates something other than the f it "
                "is given, or evaluates f in another process"
            )
            raise FindingError("count", f"{self._claim.n} function values", "none", cause, run.seed)
        array = np.array(points)
        twins, nodes = np.arange(len(points)), np.zeros((0, self._claim.cells), int)
        sites, shift = np.full(len(points), -1), None
        if self._lattice:
            shift, sites = self._find_nodes(self._lattice, run, array)
            on_site = np.flatnonzero(sites >= 0)
            point_of_site = np.zeros(self._lattice.site_count, int)
            point_of_site[sites[on_site]] = on_site
            twins[on_site] = point_of_site[sites[on_site]]
            nodes = point_of_site[self._lattice.site_of_node]
        samples = np.flatnonzero(sites < 0)
        _check_count(self._claim, len(samples), run.seed)
        cells = _cells_of(self._claim, array[samples], run.seed)
        if self._claim.stratified:
            order = np.argsort(cells, kind="stable")
            samples, cells = samples[order], cells[order]
        return Reading(run.seed, points, nodes, twins, samples, cells, array[samples], shift)

    def _find_nodes(self, lattice: Lattice, run: Run, points: Array) -> tuple[Array | None, Array]:
        """The shift, and the site of each point."""
        shifts: list[Array | None] = [*lattice.shifts(points)] if self._claim.shift else [None]
        if len(shifts) > 1 and lattice.site_count == 1:
            shifts = [self._lone_shift(lattice, run, points)]
        fits = [(shift, lattice.sites(points, shift)) for shift in shifts]
        fits = [(shift, sites) for shift, sites in fits if not lattice.missing(sites).any()]
        if not fits:
            raise _wrong_nodes(self._claim, lattice, points, run.seed)
        if any(((sites < 0) != (fits[0][1] < 0)).any() for _, sites in fits[1:]):
            cause = "the samples repeat the pattern of the nodes, or the nodes are laid out twice"
            raise CoincidenceError("shift", "one shift", "several that fit", cause, run.seed)
        return fits[0]

    def _lone_shift(self, lattice: Lattice, run: Run, points: Array) -> Array:
        """The shift of a rule with a single node, which its position does not tell from a sample.

        The node has weight zero, so one more run shows which point the result leaves out.
        """
        numbers = {point: float(number) for number, point in enumerate(run.values)}
        mean = self._subject.run(lambda point: numbers.get(point, 0.0), run.seed).result
        left_out = sum(numbers.values()) - mean * (len(numbers) - 1)
        shifts = 2 * (points - lattice.nodes[0, 0])
        possible = np.flatnonzero((np.abs(shifts - 0.5) <= 0.5 + 2 * self._claim.drift).all(axis=1))
        return np.asarray(np.clip(shifts[possible[np.abs(possible - left_out).argmin()]], 0, 1))


def _check_count(claim: Claim, count: int, seed: int) -> None:
    if count == claim.sample_count:
        return
    expected = f"{claim.sample_count} distinct samples"
    if claim.stratified:
        expected += f", {claim.sample_count // claim.cells} in each cell"
    if count > claim.sample_count:
        cause = "too many samples are drawn, or f is evaluated at points that the rule does not use"
        raise FindingError("count", expected, str(count), cause, seed)
    cause = (
        "too few samples are drawn, a cell is left out, a sample is used twice, or the generator "
        "has so few random bits that points coincide"
    )
    raise CoincidenceError("count", expected, str(count), cause, seed)


def _cells_of(claim: Claim, samples: Array, seed: int) -> Array:
    m, scaled = claim.m, samples * claim.m
    faces = np.rint(scaled)
    on_face = (np.abs(scaled - faces) <= m * claim.drift) & (faces > 0) & (faces < m)
    if on_face.any():
        raise CoincidenceError(
            "uniformity",
            "hardly ever a sample on the face between two cells",
            f"one at {point_text(samples[on_face.any(axis=1)][0].tolist())}",
            "the samples have too few random bits, are clipped to their cell, or are not random",
            seed,
        )
    cells = np.clip(scaled.astype(int), 0, m - 1) @ claim.strides
    counts = np.bincount(cells, minlength=claim.cells)
    if claim.stratified and counts.min() != counts.max():
        fullest = counts.argmax()
        raise FindingError(
            "cells",
            f"{claim.sample_count // claim.cells} samples in each cell",
            f"{counts[fullest]} in cell {point_text(claim.corners[fullest])}",
            "the samples are not stratified: they are drawn from the whole cube, as in classical "
            "control variates, or are not mapped to their own cell as (i + u) / m",
            seed,
        )
    return np.asarray(cells)


def _wrong_nodes(claim: Claim, lattice: Lattice, points: Array, seed: int) -> FindingError:
    """The finding for a run that leaves out a node."""
    if claim.shift:
        expected = "the nodes (x + xi) / 2 in every cell, with one shift xi in [0, 1]^d"
        observed = "no such shift fits the points"
        if Lattice(replace(claim, shift=False)).is_among(points) and claim.n0 * claim.cells > 1:
            return FindingError("shift", expected, observed, "the nodes are not shifted", seed)
        if claim.m > 1 and _each_cell_fits(claim, points):
            cause = "each cell has a shift of its own; draw one shift and use it in all cells"
            return FindingError("shift", expected, observed, cause, seed)
        cause = "the shifted nodes are not (x + xi) / 2, or x runs over another point set"
    else:
        node = lattice.nodes[lattice.missing(lattice.sites(points))][0]
        distances = np.abs(points - node).max(axis=1)
        expected = f"a node at {point_text(node.tolist())}"
        observed = f"the nearest point is {point_text(points[distances.argmin()].tolist())}"
        cause = "the nodes are another point set, or some are left out"
        if distances.min() < 1e-5:
            cause = "the nodes are rounded: print and store them in full, or give dtype=float32"
            return FindingError("nodes", expected, observed, cause, seed)
    for description, other in _lookalikes(claim):
        if other.n0 * other.cells < len(points) and Lattice(other).is_among(points):
            cause = f"the nodes are those of {description}"
            break
    return FindingError(
        "nodes", expected, observed, f"{cause}; if that is meant, say so in the rule", seed
    )


def _each_cell_fits(claim: Claim, points: Array) -> bool:
    one_cell = Lattice(replace(claim, m=1))
    cells = np.clip((points * claim.m).astype(int), 0, claim.m - 1) @ claim.strides
    # Scaled about the corner, points of the first cells keep their accuracy.
    return all(
        (cells == cell).any() and one_cell.is_among(points[cells == cell] * claim.m - corner)
        for cell, corner in enumerate(claim.corners[:2])
    )


def _lookalikes(claim: Claim) -> Iterator[tuple[str, Claim]]:
    """Rules that differ from the claim in one parameter."""
    assert claim.point_set is not None
    s, d, name = claim.s, claim.d, claim.point_set.name
    if claim.stratified and not claim.shift and claim.n0 * claim.cells > 1:
        yield "shift=True", replace(claim, shift=True)
    for other in (PointSet(s, d, "cube", "grid"), PointSet(s, d, "cube", "leja")):
        yield f'nodes="{other.name}"', replace(claim, point_set=other)
    for order in (s + 1, s - 1):
        if order > claim.shift and name != "own":
            other = replace(claim.point_set, s=order)
            yield f"s = {order}, that is, degree {order - 1}", replace(claim, point_set=other)
    for m in (claim.m + 1, claim.m - 1):
        if m > claim.shift:
            yield f"m = {m}", replace(claim, m=m)

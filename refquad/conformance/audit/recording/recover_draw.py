"""The draw behind a run, read off the points at which the candidate evaluated f."""

import math
from dataclasses import dataclass

import numpy as np

from refquad.conformance.audit.recording import wrong_points
from refquad.conformance.audit.recording.find_nodes import CellLattices, NodeLattice, lattice_of
from refquad.conformance.audit.recording.idle_points import IdleFinder, Sifting, unordered
from refquad.conformance.audit.recording.recorder import RecordedPoint, Run, Subject
from refquad.conformance.audit.report import CoincidenceError, FindingError
from refquad.conformance.claim import Claim
from refquad.errors import RefquadError
from refquad.exact.points import point_text
from refquad.exact.rationals import Array

_LOOKS = 8  # at sets of nodes that are hard to tell apart
_MIXED_NODES = (
    "no verdict: cells hold several sets of shifted nodes, and their order does not show which "
    "of them count; evaluate f at one set in each cell"
)


@dataclass(frozen=True)
class RunReading:
    """Which points of a run are nodes, and which are samples, by their indices in `points`."""

    seed: int
    points: list[RecordedPoint]
    nodes: Array  # (n0, cells), a point on each node
    twins: Array  # for each point, the one in `nodes` that it equals up to rounding, or itself
    samples: Array  # (sample_count,), in the order of evaluation, cell by cell if stratified
    cells: Array  # (sample_count,), the number of each sample's cell
    positions: Array  # (sample_count, d), of the samples in the cube
    shift: Array | None  # (d,), or (cells, d)
    idle: Array  # the points that are neither, and have no effect
    nodes_known: bool  # for s = 1 nodes have no effect either, so idle points can pass for them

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
        lattice = lattice_of(self._claim) if self._claim.point_set else None
        # A cell's only node, with a shift of its own, looks like a sample. But it has no weight,
        # so such nodes are found among the idle points.
        is_lone = isinstance(lattice, CellLattices) and self._claim.s == 1
        self._lattice = None if is_lone else lattice
        self.lone_nodes = CellLattices(self._claim) if is_lone else None
        self.idle = IdleFinder(subject)
        # The last run, the points taken for its samples, and the idle ones that only order marks.
        self._last: tuple[Run, Array, Array] | None = None

    def read(self, run: Run) -> RunReading:
        """Tell nodes from samples, and see that each is where the rule puts it."""
        points = list(run.values)
        if not points:
            cause = (
                "the candidate returns a stored result, integrates something other than the f it "
                "is given, or evaluates f in another process"
            )
            raise FindingError("count", f"{self._claim.n} function values", "none", cause, run.seed)
        array = np.array(points)
        outside = self._claim.is_outside(array)
        array[outside] = -1  # they may be infinite or NaN
        twins, nodes = np.arange(len(points)), np.zeros((0, self._claim.cells), int)
        sites, shift, known = np.full(len(points), -1), None, True
        if self._lattice:
            shift, sites, known = self._find_nodes(self._lattice, run, array, outside)
            on_site = np.flatnonzero(sites >= 0)
            point_of_site = np.zeros(self._lattice.site_count, int)
            point_of_site[sites[on_site]] = on_site
            twins[on_site] = point_of_site[sites[on_site]]
            nodes = point_of_site[self._lattice.site_of_node]
        samples, idle = np.flatnonzero(sites < 0), np.zeros(0, int)
        by_order = idle
        if len(samples) > self._claim.sample_count or outside.any():
            on_grid = self._lattice.on_grid(array, shift) if self._lattice else outside
            sifting = self.idle.sift(run, samples, on_grid, outside)
            idle, by_order = sifting.idle, sifting.by_order
            samples = np.delete(samples, np.searchsorted(samples, idle))
            if len(samples) > self._claim.sample_count or outside[samples].any():
                raise self._stray(run, array, samples, sifting)
            # If samples have no effect, a guess may have set aside the wrong points.
            if len(idle) and not _are_even(self._claim, array[samples]):
                more = self.idle.experiment(run, samples).search([samples]).idle
                samples, idle = np.setdiff1d(samples, more), np.union1d(idle, more)
        if len(samples) < self._claim.sample_count:
            raise wrong_points.too_few(self._claim, len(samples), len(idle), run.seed)
        self._last = run, samples, by_order
        if self.lone_nodes:
            nodes, shift, known = _among_idle(self.lone_nodes, array, idle, run.seed)
            idle = np.setdiff1d(idle, nodes)
        if shift is not None and self._claim.shift_count > 1 and known:
            _require_different(self._claim, shift, run.seed)
        cells = _cells_of(self._claim, array[samples], run.seed)
        if self._claim.stratified:
            order = np.argsort(cells, kind="stable")
            samples, cells = samples[order], cells[order]
        return RunReading(
            run.seed, points, nodes, twins, samples, cells, array[samples], shift, idle, known
        )

    def was_misread(self, run: Run) -> bool:
        """Whether an idle point was taken for a sample in a run that has a finding.

        That happens if chance puts a sample on or next to another point, and the count still comes
        out right.
        """
        try:
            if self._last is None or self._last[0] is not run:  # a probe has been read since
                self.read(run)
            assert self._last is not None
            last = self._last  # it is kept even if the samples lie in the wrong cells
            if not self.idle.most and not self._may_be_right(run.seed + 1):
                return False
            return self.idle.has_stand_in(*last)
        except FindingError as error:
            return isinstance(error, CoincidenceError)

    def _may_be_right(self, seed: int) -> bool:
        """Whether chance explains any finding on a new run, which shows where idle points lie."""
        try:
            self.read(self._subject.run(lambda _: 1.0, seed))
        except FindingError as error:
            return isinstance(error, CoincidenceError) or error.finding.check == "cells"
        return True

    def _stray(self, run: Run, points: Array, samples: Array, sifting: Sifting) -> Exception:
        """The finding for a point that counts but should not. It shows the least like a sample."""
        claim, weights = self._claim, sifting.weights
        raw, fixed = np.array(list(run.values)), self.idle.is_fixed(run)
        outside, usual = claim.is_outside(raw), np.median(list(weights.values()))
        oddness = {index: np.nan_to_num(abs(weight - usual)) for index, weight in weights.items()}
        strays = sorted(weights, key=lambda i: (outside[i], fixed[i], oddness[i]), reverse=True)
        stray, other = strays[0], None
        if not outside[stray]:
            other = wrong_points.fitting_rule(claim, points, np.delete(points, sifting.idle, 0))
        if not (self._subject.seeded or other or fixed[stray] or math.isnan(weights[stray])):
            # In a changing order, a weight that was measured may be that of any point.
            experiment = self.idle.experiment(run, samples)
            odd = (i for i in strays[::-1] if outside[i] or experiment.is_odd(weights[i]))
            if not any(experiment.is_steady(np.array([i]), weights[i]) for i in odd):
                return unordered()
        if outside[stray]:
            return wrong_points.outside_domain(claim, raw, stray, run.seed)
        weight = weights[stray] * claim.volume
        return wrong_points.too_many(claim, len(samples), raw[stray], weight, other, run.seed)

    def _find_nodes(
        self, lattice: NodeLattice, run: Run, points: Array, outside: Array
    ) -> tuple[Array | None, Array, bool]:
        """The shift, the site of each point, and whether no other points may be the nodes."""
        claim = self._claim
        has_spares = len(points) > lattice.site_count + claim.sample_count
        shifts: list[Array | None] = [*lattice.shifts(points)] if claim.shift else [None]
        known = not (claim.s == 1 and has_spares and len(shifts) > 1)
        if len(shifts) > 1 and lattice.site_count == 1:
            shifts = [self._lone_shift(lattice, run, points, has_spares)]
        fits = [(shift, lattice.sites(points, shift)) for shift in shifts]
        fits = [(shift, sites) for shift, sites in fits if not lattice.missing(sites).any()]
        if not fits and outside.mean() > 0.25:
            raw = np.array(list(run.values))
            raise wrong_points.outside_domain(claim, raw, int(outside.argmax()), run.seed)
        if not fits:
            raise wrong_points.wrong_nodes(claim, lattice, points[~outside], run.seed)
        by_nodes = {(sites < 0).tobytes(): (shift, sites) for shift, sites in reversed(fits)}
        fits = [*by_nodes.values()]
        if len(fits) == 1:
            return *fits[0], known or lattice.site_count > 1
        if has_spares:
            choices = [np.flatnonzero(sites >= 0) for _, sites in fits]
            chosen = self._nodes_in_use(run, choices)
            if claim.cell_shifts:  # the choices may each mix nodes in use with idle ones
                others = np.setdiff1d(np.concatenate(choices), choices[chosen])
                if not self.idle.experiment(run, others).is_idle(others):
                    raise RefquadError(_MIXED_NODES)
            return *fits[chosen], known
        cause = "the samples repeat the pattern of the nodes, or the nodes are laid out twice"
        raise CoincidenceError("shift", "one shift", "several that fit", cause, run.seed)

    def _nodes_in_use(self, run: Run, choices: list[Array]) -> int:
        """Which of several sets of points that look like the nodes, among idle ones, they are.

        Unlike a sample, a node may have a tiny weight by chance. So no tolerance tells nodes from
        idle points, and the sets are compared with each other.
        """
        everything = np.unique(np.concatenate(choices))
        experiment, fixed = self.idle.experiment(run, everything), self.idle.is_fixed(run)
        order = sorted(range(len(choices)), key=lambda i: fixed[choices[i]].all())
        if self._claim.s == 1:  # its nodes have no weight
            return next((i for i in order if experiment.is_idle(choices[i])), order[0])
        for _ in range(_LOOKS):
            effects = [experiment.effect(np.setdiff1d(everything, choices[i])) for i in order]
            least = min(effects)
            order = [i for i, effect in zip(order, effects, strict=True) if effect <= least]
            if len(order) == 1:
                return order[0]
        expected, observed = "nodes that enter the result", "several sets of them, without effect"
        raise CoincidenceError("nodes", expected, observed, "the interpolant is left out", run.seed)

    def _lone_shift(self, lattice: NodeLattice, run: Run, points: Array, has_spares: bool) -> Array:
        """The shift of a rule with a single node, which its position does not tell from a sample.

        The node has weight zero, so it is the point whose value the result leaves out.
        """
        shifts = 2 * (points - lattice.nodes[0, 0])
        possible = np.flatnonzero((np.abs(shifts - 0.5) <= 0.5 + 2 * self._claim.drift).all(axis=1))
        if has_spares:
            choice = self._nodes_in_use(run, list(possible[:, None]))
        else:
            if self._subject.seeded:  # values that lie well apart
                numbers = np.arange(len(points), dtype=float)
                mean = self._subject.rerun(list(run.values), numbers, run.seed).result
            else:
                numbers, mean = run.table(), run.result
            left_out = numbers.sum() - mean * (len(points) - 1)
            choice = int(np.abs(numbers[possible] - left_out).argmin())
        return np.asarray(np.clip(shifts[possible[choice]], 0, 1))


def _among_idle(
    lattice: CellLattices, points: Array, idle: Array, seed: int
) -> tuple[Array, Array, bool]:
    """Each cell's only node, its shift, and whether no other point may be that node."""
    cells, indices, shifts = lattice.fits(points[idle])
    firsts = np.unique(cells, return_index=True)[1]
    if len(firsts) < lattice.site_count:
        expected = f"a node (x + xi) / 2, without weight, in each of {lattice.site_count} cells"
        cause = "nodes are left out or lie elsewhere; a rule without them is Stratified"
        raise CoincidenceError("nodes", expected, f"one in {len(firsts)}", cause, seed)
    return idle[indices[firsts]][None], shifts[firsts], len(firsts) == len(cells)


def _require_different(claim: Claim, shifts: Array, seed: int) -> None:
    if np.ptp(shifts, axis=0).max() <= 2 * claim.m * claim.drift:
        raise wrong_points.one_shift(seed)


def _are_even(claim: Claim, samples: Array) -> bool:
    """Whether each stratum has the same number of samples."""
    counts = np.bincount(claim.cell_numbers(samples), minlength=claim.cells)
    return not claim.stratified or bool(counts.min() == counts.max())


def _cells_of(claim: Claim, samples: Array, seed: int) -> Array:
    m, scaled = claim.m, samples * claim.m
    faces = np.rint(scaled)
    on_face = (np.abs(scaled - faces) <= m * claim.drift) & (faces > 0) & (faces < m)
    if on_face.any():
        raise CoincidenceError(
            "uniformity",
            "hardly ever a sample on the face between two cells",
            f"one at {claim.point_text(samples[on_face.any(axis=1)][0])}",
            "the samples have too few random bits, are clipped to their cell, or are not random",
            seed,
        )
    cells = claim.cell_numbers(samples)
    if not _are_even(claim, samples):
        counts = np.bincount(cells)
        fullest = counts.argmax()
        raise FindingError(
            "cells",
            f"{claim.sample_count // claim.cells} samples in each cell",
            f"{counts[fullest]} in cell {point_text(claim.corners[fullest])}",
            "the samples are not stratified: they are drawn from the whole cube, as in classical "
            "control variates, or are not mapped to their own cell as (i + u) / m. Also, "
            + wrong_points.OTHER_BOX,
            seed,
        )
    return np.asarray(cells)

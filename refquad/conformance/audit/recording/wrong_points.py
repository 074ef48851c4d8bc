"""The findings for points that are not the rule's, with the rule or the box that would fit."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from refquad import limits
from refquad.conformance.audit.recording.find_nodes import NodeLattice, lattice_of
from refquad.conformance.audit.report import CoincidenceError, FindingError
from refquad.conformance.claim import Claim
from refquad.exact.points import PointSet
from refquad.exact.rationals import Array

OTHER_BOX = "a domain other than the unit cube needs bounds= or --bounds"
_IF_MEANT = "if that is meant, say so in the rule"


def outside_domain(claim: Claim, points: Array, stray: int, seed: int) -> FindingError:
    cause = (
        "a point is not mapped to its cell as (i + u) / m with i in 0..m-1 and u in [0, 1]^d, or "
        "a shifted node is not (x + xi) / 2"
    )
    finite = points[np.isfinite(points).all(axis=1)]
    if len(finite):
        corners = (claim.from_cube(end) for end in (finite.min(axis=0), finite.max(axis=0)))
        span = " x ".join(f"[{low:.6g}, {high:.6g}]" for low, high in zip(*corners, strict=True))
        cause += (
            f". Or the points, which span {span}, are for another box: give bounds= or --bounds"
        )
    expected = "points of the box" if claim.box else "points of the unit cube"
    observed = f"f was evaluated at {claim.point_text(points[stray])}"
    return FindingError("cells", expected, observed, cause, seed)


def too_few(claim: Claim, count: int, idle: int, seed: int) -> CoincidenceError:
    cause = (
        "too few samples are drawn, a cell is left out, a sample is used twice, or the generator "
        "has so few random bits that points coincide"
    )
    observed = f"{count}, and {idle} points that have no effect" if idle else str(count)
    if idle:
        cause += "; or residuals are left out of the result, or enter it through a median"
    return CoincidenceError("count", _samples_text(claim), observed, cause, seed)


def too_many(
    claim: Claim, count: int, stray: Array, weight: float, other: str | None, seed: int
) -> FindingError:
    """The finding for more points that count than the rule has. `other` is a rule that fits."""
    effect = "moves the median" if math.isnan(weight) else f"has the weight {weight:.3g}"
    observed = f"{count}; f at {claim.point_text(stray)}, for one, {effect}"
    cause = "too many samples are drawn, or a point that the rule does not use enters the result"
    if other:
        cause = f"the points are those of {other}; {_IF_MEANT}"
    elif claim.stratified and count % claim.cells == 0:
        cause += (
            f"; if {count // claim.cells} in each cell are meant, say so with samples= or --samples"
        )
    return FindingError("count", _samples_text(claim), observed, cause, seed)


def _samples_text(claim: Claim) -> str:
    each = f", {claim.sample_count // claim.cells} in each cell" if claim.stratified else ""
    return f"{claim.sample_count} distinct samples{each}"


def wrong_nodes(claim: Claim, lattice: NodeLattice, points: Array, seed: int) -> FindingError:
    """The finding for a run that leaves out a node."""
    if claim.shift:
        kind = "its own" if claim.cell_shifts else "one"
        expected = f"the nodes (x + xi) / 2 in every cell, with {kind} shift xi in [0, 1]^d"
        observed = "no such shift fits the points"
        if NodeLattice(replace(claim, shift=False)).is_among(points) and claim.n0 * claim.cells > 1:
            return FindingError("shift", expected, observed, "the nodes are not shifted", seed)
        rounded = lattice_of(replace(claim, dtype=np.float32)).is_among(points)
        if not rounded and lattice_of(replace(claim, cell_shifts=True)).is_among(points):
            cause = (
                "each cell has a shift of its own; draw one shift and use it in all cells. "
                f'One for each is shift="cells": {_IF_MEANT}'
            )
            return FindingError("shift", expected, observed, cause, seed)
        cause = "the shifted nodes are not (x + xi) / 2, or x runs over another point set"
    else:
        node = lattice.nodes[lattice.missing(lattice.sites(points))][0]
        distances = np.abs(points - node).max(axis=1)
        expected = f"a node at {claim.point_text(node)}"
        observed = f"the nearest point is {claim.point_text(points[distances.argmin()])}"
        cause = "the nodes are another point set, or some are left out"
        rounded = distances.min() < 1e-5
    if rounded:
        cause = (
            "the nodes are rounded: print and store them in full, or give dtype=float32. Mapping "
            "points from another box rounds them too: give that box as bounds= or --bounds"
        )
    elif other := fitting_rule(claim, points, points) or _neighbour(claim, points):
        cause = f"the nodes are those of {other}; {_IF_MEANT}"
    else:
        cause = f"{cause}; {_IF_MEANT}. Also, {OTHER_BOX}"
    return FindingError("nodes", expected, observed, cause, seed)


def one_shift(seed: int) -> CoincidenceError:
    """The finding for cells that should each have a shift of their own, and have the same."""
    cause = (
        "all cells share one shift, or the nodes are not shifted; draw a shift for each cell. "
        f"One for all is shift=True: {_IF_MEANT}"
    )
    return CoincidenceError("shift", "a shift for each cell", "the same in all", cause, seed)


def fitting_rule(claim: Claim, points: Array, counting: Array) -> str | None:
    """Another s or m whose nodes are all among the points, and whose samples are the rest.

    `counting` leaves out the points that are known to be idle.
    """
    if claim.point_set is None:
        return None
    orders = [claim.s] if claim.point_set.name == "own" else range(1, claim.s + 9)
    sides = sorted({*range(1, 33), *(claim.m * k for k in range(1, 5)), claim.m // 2} - {0})
    for s, m in product(orders, sides):
        n0 = math.comb(s + claim.d - 1, claim.d)
        nodes = n0 * m**claim.d
        # By default there are as many samples as nodes; the claim may have its own number a cell.
        counts = {nodes // claim.groups * claim.groups}
        if claim.sample_count != claim.n0 * claim.cells and claim.groups == 1:
            counts.add(claim.sample_count // claim.cells * m**claim.d)
        near = any(count <= len(counting) <= count + nodes for count in counts)
        if (s, m) == (claim.s, claim.m) or n0 > limits.AUDIT_NODES.maximum or not near:
            continue
        other = replace(claim, m=m, point_set=replace(claim.point_set, s=s))
        lattice = lattice_of(other)
        if nodes > other.shift_count and lattice.is_among(points):
            shift = lattice.fitting_shift(points) if claim.shift else None
            if (lattice.sites(counting, shift) < 0).sum() in counts:
                return _difference(claim, other)
    return None


def _neighbour(claim: Claim, points: Array) -> str | None:
    """A rule that differs in one parameter, and whose nodes are among the points."""
    for description, other in _neighbours(claim):
        if other.n0 * other.cells < len(points) and lattice_of(other).is_among(points):
            return description
    return None


def _neighbours(claim: Claim) -> Iterator[tuple[str, Claim]]:
    assert claim.point_set is not None
    s, d, name = claim.s, claim.d, claim.point_set.name
    if claim.stratified and not claim.shift and claim.n0 * claim.cells > 1:
        yield "shift=True", replace(claim, shift=True)
        if s > 1:  # any point near the middle of a cell can pass for a single node
            yield 'shift="cells"', replace(claim, shift=True, cell_shifts=True)
    for point_set in (PointSet(s, d, "cube", "grid"), PointSet(s, d, "cube", "leja")):
        yield f'nodes="{point_set.name}"', replace(claim, point_set=point_set)
    others = [
        replace(claim, point_set=replace(claim.point_set, s=order))
        for order in (s + 1, s - 1)
        if order > claim.shift and name != "own"
    ]
    others += [replace(claim, m=m) for m in (claim.m + 1, claim.m - 1) if m > claim.shift]
    yield from ((_difference(claim, other), other) for other in others)


def _difference(claim: Claim, other: Claim) -> str:
    order = [f"s = {other.s}, that is, degree {other.s - 1}"] * (other.s != claim.s)
    return ", and ".join(order + [f"m = {other.m}"] * (other.m != claim.m))

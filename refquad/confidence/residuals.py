"""Enclosures of each cell's residual, as derived in docs/mathematics/certified-intervals.md."""

import itertools
from collections.abc import Callable, Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat, fmpq

from refquad import limits
from refquad.confidence.templates import templates_of
from refquad.exact.element import element_of
from refquad.exact.points import PointSet, point_text
from refquad.exact.rationals import stacked
from refquad.formulas.tree import Node
from refquad.methods.cells.cube import Cells, CubeCells
from refquad.progress import with_progress
from refquad.rigorous.balls import NoEnclosureError, finite, working_precision
from refquad.rigorous.boxes import Box, Leaves, as_balls, volume
from refquad.rigorous.pointwise import precision_for
from refquad.rigorous.ranges import Branches, Interval, Ranges, hull
from refquad.rigorous.rewriting import sharpened
from refquad.rigorous.series import Expansions

BITS = 192
_SPLITS = 24  # of a cell without a Taylor model, to narrow its enclosure
_QUICK_SPLITS = 1
_RESCUES = 600  # further splits, to get any enclosure at all


class CellBounds(NamedTuple):
    """What holds of the residual on one cell, whatever the shift."""

    values: arb
    mean: arb
    deviation: arb  # at least its standard deviation at a uniform point

    def meet(self, other: "CellBounds") -> "CellBounds":
        return CellBounds(
            self.values.intersection(other.values),
            self.mean.intersection(other.mean),
            min(finite(self.deviation).upper(), finite(other.deviation).upper()),
        )


def enclose_residuals(
    f: Node, point_set: PointSet, shifted: bool, cells: CubeCells
) -> list[CellBounds]:
    """One enclosure for each cell, in C order, for a real formula f."""
    limits.CERTIFIED_CELLS.check(cells.count)
    encloser = Encloser(f, point_set, shifted, bits=bits_for_proof(f, cells), cells=cells.count)
    return list(map(encloser.bounds, with_progress(_cell_boxes(cells), "enclosing", cells.count)))


def bits_for_proof(f: Node, cells: Cells) -> int:
    """BITS, or more if cancellation in f calls for them."""
    corner = stacked([[fmpq(k, 1009)] for k in range(103, 103 + cells.d)]) / (2 * cells.d)
    numbers = (cells.count * k // 7 for k in (0, 2, 4, 6))
    points = [cells.placement(range(k, k + 1), fmpq).place(corner) for k in numbers]
    return precision_for(f, np.hstack(points), BITS)


def _cell_boxes(cells: CubeCells) -> Iterator[Box]:
    """Each cell's sides, from its own coordinate 0 to 1; on a reversed axis that is downwards."""
    corners = cells.box or ((fmpq(0),) * cells.d, (fmpq(1),) * cells.d)
    cuts = (
        [a + (b - a) * fmpq(i, cells.m) for i in range(cells.m + 1)]
        for a, b in zip(*corners, strict=True)
    )
    return itertools.product(*map(itertools.pairwise, cuts))


class Encloser:
    """The residuals of one real formula on one set of nodes, ready to be bounded on any cell.

    `bits` is the precision, as from `bits_for_proof`. `cells` says about how many cells will be
    bounded in full: the fewer they are, the more work each one may get.
    """

    def __init__(
        self,
        f: Node,
        point_set: PointSet,
        shifted: bool = False,
        *,
        bits: int = BITS,
        cells: int = 1000,
    ) -> None:
        limits.CERTIFIED_NODES.check(point_set.n0)
        f = sharpened(f)
        self.ranges, self.expansions = Ranges(f), Expansions(f)
        self.axes, self.bits, self.cells = sorted(f.axes) or [0], bits, cells
        self.element, self.shifted = element_of(point_set), shifted
        with working_precision(BITS):
            self.templates = templates_of(point_set, shifted)

    def bounds(self, box: Box, *, quick: bool = False) -> CellBounds:
        """The bounds on one box. With `quick` they are as rigorous, but wider and far cheaper."""
        splits = _QUICK_SPLITS if quick else _SPLITS
        with working_precision(self.bits, series_terms=self.templates.order + 1):
            values, branches = self.ranges.with_branches(box)
            may_be_smooth = values.is_known and not (quick and None in branches)
            taylor = self._by_taylor(box, branches) if may_be_smooth else None
            if taylor is None:
                return self._by_subdivision(box, splits)
            # Past the range of f itself, the cell is too coarse for the Taylor remainder.
            is_coarse = taylor.mean.rad() * 2 > values.ball().rad() > 0
            return taylor.meet(self._by_subdivision(box, splits)) if is_coarse else taylor

    def _by_taylor(self, box: Box, branches: Branches) -> CellBounds | None:
        """f = its Taylor polynomial at the centre + R. Terms below degree s are reproduced."""
        templates = self.templates
        widths, centre = [arb(b - a) for a, b in box], [arb((a + b) / 2) for a, b in box]
        reach = [width * arb(0, 0.5) for width in widths]
        remainder = self.expansions(as_balls(box), reach, branches)[templates.order]
        if not remainder.is_finite():
            return None
        slack = remainder.abs_upper() * (1 + templates.remainder_gain)
        if not templates.directions:
            return CellBounds(slack * arb(0, 1), slack * arb(0, 1), slack)

        lines = [
            self.expansions(centre, [h * w for h, w in zip(line, widths, strict=True)], branches)
            for line in templates.directions
        ]
        coefficients = [
            coefficient
            for k, matrix in templates.from_lines.items()
            for coefficient in (
                matrix * arb_mat([[line[k]] for line in lines[: matrix.ncols()]])
            ).entries()
        ]
        if not all(coefficient.is_finite() for coefficient in coefficients):
            return None
        row = arb_mat([coefficients])
        values, mean = (row * templates.extents).entries()
        if templates.bernstein is not None:  # the terms do not all peak at one point
            values = values.intersection(reduce(arb.union, (row * templates.bernstein).entries()))
        variance = (row * templates.covariances * row.transpose())[0, 0]
        spread = slack * arb(0, 1)
        return CellBounds(values + spread, mean + spread, variance.abs_upper().sqrt() + slack)

    def _by_subdivision(self, box: Box, splits: int) -> CellBounds:
        """Ranges of f on parts of the cell: of order 0, so kinks and jumps do no harm."""

        def f(part: Box) -> Interval:
            sides = zip(box, part, strict=True)
            return self.ranges(
                tuple((a + (b - a) * u, a + (b - a) * w) for (a, b), (u, w) in sides)
            )

        if self.shifted:
            # P reproduces the middle of f's range, and magnifies the rest at most this much.
            alone = self._summarised(lambda part: f(part).ball(), box, splits)
            slack = alone.values.rad() * self.templates.lebesgue
            g = alone.values.mid() + slack * arb(0, 1)
            return CellBounds(alone.values - g, alone.mean - g, alone.deviation + slack)

        nodes = [tuple((u, u) for u in node) for node in self.element.nodes.T]
        at_nodes = [f(node).ball() for node in nodes]
        for node, value in zip(nodes, at_nodes, strict=True):
            if not value.is_finite():
                raise _no_enclosure(box, node)
        coefficients = self.element.coefficients(stacked(at_nodes))
        return self._summarised(
            lambda part: (
                f(part).ball() - self.element.evaluate(coefficients, stacked(as_balls(part)))
            ),
            box,
            splits,
        )

    def _summarised(self, enclose: Callable[[Box], arb], cell: Box, most: int) -> CellBounds:
        unit = ((fmpq(0), fmpq(1)),) * len(cell)
        leaves = Leaves(lambda part: enclose(part) * volume(part), unit, self.axes, arb.rad)
        splits = rescues = 0
        while not (is_known := leaves.worst()[1].is_finite()) or splits < most:
            splits, rescues = splits + is_known, rescues + (not is_known)
            if rescues > _RESCUES:
                raise _no_enclosure(cell, leaves.worst()[0])
            leaves.split_worst()
        parts = [(volume(part), ball / volume(part)) for part, ball in leaves.items()]
        mean: arb = sum(ball for _, ball in leaves.items())
        variance: arb = sum(size * (ball - mean.mid()).abs_upper() ** 2 for size, ball in parts)
        return CellBounds(hull(ball for _, ball in parts).ball(), mean, variance.abs_upper().sqrt())


def _no_enclosure(cell: Box, part: Box) -> NoEnclosureError:
    point = (f"{float(a + (b - a) * u):.6g}" for (a, b), (u, _) in zip(cell, part, strict=True))
    return NoEnclosureError(
        f"f cannot be bounded near {point_text(point)}: it is unbounded, undefined or not real "
        "there, or written so that it looks it (as sin(x)/x does at 0). No interval can be "
        "proved; an estimated one needs no bound"
    )

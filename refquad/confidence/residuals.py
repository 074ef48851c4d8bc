"""Enclosures of each cell's residual, as derived in docs/mathematics/certified-intervals.md."""

from collections.abc import Callable, Sequence
from functools import cache, reduce
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat, fmpq

from refquad import limits
from refquad.confidence.legendre import Grid, LegendreModels
from refquad.confidence.patches import BoxPatch, Patch, SimplexPatch, regions_of
from refquad.confidence.templates import check_template_size, templates_of
from refquad.exact.element import element_of
from refquad.exact.points import PointSet, point_text
from refquad.exact.rationals import Array, each, stacked
from refquad.formulas.tree import Node
from refquad.methods.cells.cube import Cells
from refquad.progress import with_progress
from refquad.rigorous.affine import form_at, in_affine_parts
from refquad.rigorous.balls import NoEnclosureError, finite, working_precision
from refquad.rigorous.boxes import Box, Leaves, as_balls
from refquad.rigorous.pointwise import precision_for
from refquad.rigorous.ranges import Branches, Ranges, hull
from refquad.rigorous.rewriting import sharpened
from refquad.rigorous.series import Expansions

BITS = 192
_SPLITS = 24  # of a cell without a Taylor model, to narrow its enclosure
_QUICK_SPLITS = 1
_RESCUES = 600  # further splits, to get any enclosure at all
_GRID_POINTS = 400_000  # for the Chebyshev interpolants of all cells together
_GRID_POINTS_PER_CELL = 40_000
_FEWEST_GRID_POINTS = 200  # a cell with a smaller share is not worth the search for ellipses
_PROBES = 12
_THOROUGH_CELLS = 4_000  # of more cells, only so many or a quarter get more than quick bounds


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
    f: Node, point_set: PointSet, shifted: bool, cells: Cells
) -> list[CellBounds]:
    """One enclosure for each cell, in the order of the cells, for a real formula f."""
    limits.CERTIFIED_CELLS.check(cells.count)
    encloser = Encloser(f, point_set, shifted, bits=bits_for_proof(f, cells), cells=cells.count)
    is_many = cells.count > _THOROUGH_CELLS
    regions = with_progress(regions_of(cells), "enclosing", cells.count)
    found = [encloser.bounds(region, quick=is_many) for region in regions]
    loose = [k for k, cell in enumerate(found) if is_many and 8 * cell.mean.rad() > cell.deviation]
    loose.sort(key=lambda k: -found[k].mean.rad())
    for k in with_progress(loose[: max(_THOROUGH_CELLS, cells.count // 4)], "narrowing"):
        found[k] = encloser.bounds(*regions_of(cells, range(k, k + 1)))
    return found


def bits_for_proof(f: Node, cells: Cells) -> int:
    """BITS, or more if cancellation in f calls for them."""
    corner = stacked([[fmpq(k, 1009)] for k in range(103, 103 + cells.d)]) / (2 * cells.d)
    numbers = (cells.count * k // 7 for k in (0, 2, 4, 6))
    points = [cells.placement(range(k, k + 1), fmpq).place(corner) for k in numbers]
    return precision_for(f, np.hstack(points), BITS)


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
        check_template_size(point_set, shifted)
        self.d, self.shifted, self.bits = point_set.d, shifted, bits
        self.f, is_cube = sharpened(f), point_set.cell == "cube"
        if not is_cube:
            self.f, self._forms = in_affine_parts(self.f, self.d)
        self.ranges, self.expansions = Ranges(self.f), Expansions(self.f)
        self.axes = (sorted(f.axes) or [0]) if is_cube else range(self.d)
        self.element = element_of(point_set)
        with working_precision(BITS):
            self.templates = templates_of(point_set, shifted)
        self._grid_points = min(_GRID_POINTS // cells, _GRID_POINTS_PER_CELL)
        is_affordable = self._grid_points >= max(_FEWEST_GRID_POINTS, 3 ** len(self.axes))
        has_models = is_affordable and is_cube and self.f.axes and not shifted
        self._models = LegendreModels(self.f) if has_models else None

    def bounds(self, cell: Box | SimplexPatch, *, quick: bool = False) -> CellBounds:
        """The bounds on one cell. With `quick` they are as rigorous, but wider and far cheaper."""
        return self._bounds(self._patch(cell), quick, None if quick else self._by_legendre)

    def guess(self, box: Box) -> CellBounds:
        """About what `bounds` would give, without its costliest step. Nothing is proved."""
        return self._bounds(self._patch(box), False, _guessed)

    def roughness(self, box: Box) -> arb:
        """About the size of the residual, from one range and one series. Nothing is proved."""
        s, patch = len(self.element.knots), self._patch(box)
        with working_precision(self.bits, series_terms=s + 1):
            values, branches = self.ranges.with_branches(patch.hull)
            if not values.is_known:
                return arb("inf")
            term, reach = self._taylor_term(patch, branches, s), values.ball().rad()
            return min(term.abs_upper(), reach) if term.is_finite() else reach

    def _patch(self, cell: Box | SimplexPatch) -> Patch:
        if not isinstance(cell, SimplexPatch):
            return BoxPatch(cell)
        corners = (tuple(form_at(form, x) for form in self._forms) for x in cell.corners)
        return SimplexPatch(tuple(corners))

    def _bounds(
        self, patch: Patch, quick: bool, from_plan: Callable[["_Plan"], CellBounds] | None
    ) -> CellBounds:
        """What all the models that are worth trying say together."""
        with working_precision(self.bits, series_terms=self.templates.order + 1):
            values, branches = self.ranges.with_branches(patch.hull)
            if values.is_known and values.low == values.high:
                return CellBounds(arb(0), arb(0), arb(0))
            may_be_smooth = values.is_known and not (quick and None in branches)
            found = self._by_taylor(patch, branches) if may_be_smooth else None
            # The uncertainty of the mean is the remainder's share of the deviation.
            is_loose = found is None or 3 * found.mean.rad() > 2 * found.deviation
            if from_plan and may_be_smooth and is_loose:
                plan = self._plan(
                    patch, branches, found.mean.rad() if found else values.ball().rad()
                )
                model = from_plan(plan) if plan else None
                if model and all(bound.is_finite() for bound in model):
                    found = model.meet(found) if found else model
            # Past the range of f itself, the cell is too coarse for any polynomial.
            if found is None or found.mean.rad() * 2 > values.ball().rad() > 0:
                parts = self._by_subdivision(patch, _QUICK_SPLITS if quick else _SPLITS)
                return parts.meet(found) if found else parts
            return found

    def _taylor_term(self, patch: Patch, branches: Branches, degree: int) -> arb:
        """Lagrange's remainder of this degree, on any line from the centre within the cell."""
        sides = zip(patch.hull, patch.centre, strict=True)
        reach = [max(abs(a - c), abs(b - c)) * arb(0, 1) for (a, b), c in sides]
        return self.expansions(as_balls(patch.hull), reach, branches)[degree]

    def _by_taylor(self, patch: Patch, branches: Branches) -> CellBounds | None:
        """f = its Taylor polynomial at the centre + R. Terms below degree s are reproduced."""
        templates = self.templates
        remainder = self._taylor_term(patch, branches, templates.order)
        if not remainder.is_finite():
            return None
        slack = remainder.abs_upper() * (1 + templates.remainder_gain)
        if not templates.directions:
            return CellBounds(slack * arb(0, 1), slack * arb(0, 1), slack)

        centre = list(map(arb, patch.centre))
        lines = [self.expansions(centre, patch.step(u), branches) for u in templates.directions]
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

    def _plan(self, patch: Patch, branches: Branches, to_beat: arb) -> "_Plan | None":
        """A Chebyshev grid whose gap is small beside the residual, or at least beside `to_beat`."""
        if self._models is None or None in branches:
            return None
        if not self._models.is_analytic(patch.hull, branches):
            return None
        newton, probes = self._interpolant(patch), _probes(self.d)
        residuals = self._values(patch, probes) - self.element.evaluate(newton, probes)
        size = (arb(sum(r.mid() ** 2 for r in residuals)) / _PROBES).sqrt().mid()
        # A residual that vanishes would otherwise call for every point that is allowed.
        tolerance = max(size / 16, newton[0].abs_upper() * arb(2) ** -64, to_beat * arb(2) ** -64)
        if not 0 < 16 * tolerance < to_beat:
            return None
        grid = self._models.grid(patch.hull, branches, tolerance, self._grid_points)
        if grid is None or not 2 * grid.gap < to_beat:
            return None
        return _Plan(self._models, patch.hull, branches, grid, newton, size)

    def _by_legendre(self, plan: "_Plan") -> CellBounds:
        models, box, branches, grid, newton, _ = plan
        return CellBounds(*models.residual(box, branches, grid, self.element, newton))

    def _by_subdivision(self, patch: Patch, splits: int) -> CellBounds:
        """Ranges of f on parts of the cell: of order 0, so kinks and jumps do no harm."""

        def f(part: Box) -> arb:
            return self.ranges(patch.image(part)).ball()

        if self.shifted:
            # P reproduces the middle of f's range, and magnifies the rest at most this much.
            alone = self._summarised(f, patch, splits)
            slack = alone.values.rad() * self.templates.lebesgue
            g = alone.values.mid() + slack * arb(0, 1)
            return CellBounds(alone.values - g, alone.mean - g, alone.deviation + slack)

        newton = self._interpolant(patch)

        def residual(part: Box) -> arb:
            return f(part) - self.element.evaluate(newton, stacked(as_balls(patch.local(part))))

        return self._summarised(residual, patch, splits)

    def _interpolant(self, patch: Patch) -> Array:
        """The Newton coefficients of g."""
        return self.element.coefficients(self._values(patch, self.element.nodes))

    def _values(self, patch: Patch, local: Array) -> Array:
        """f at rational points in the cell's own coordinates, of shape (d, n)."""
        values = []
        for point in map(patch.point, local.T):
            values.append(self.ranges(tuple((x, x) for x in point)).ball())
            if not values[-1].is_finite():
                raise _no_enclosure(point[: self.d])
        return stacked(values)

    def _summarised(self, enclose: Callable[[Box], arb], patch: Patch, most: int) -> CellBounds:
        unit = ((fmpq(0), fmpq(1)),) * self.d
        leaves = Leaves(lambda part: enclose(part) * patch.share(part), unit, self.axes, arb.rad)
        splits = rescues = 0
        while not (is_known := leaves.worst()[1].is_finite()) or splits < most:
            splits, rescues = splits + is_known, rescues + (not is_known)
            if rescues > _RESCUES:
                raise _no_enclosure([x for x, _ in patch.image(leaves.worst()[0])[: self.d]])
            leaves.split_worst()
        parts = [(size := patch.share(part), ball / size) for part, ball in leaves.items()]
        mean: arb = sum(ball for _, ball in leaves.items())
        variance: arb = sum(size * (ball - mean.mid()).abs_upper() ** 2 for size, ball in parts)
        return CellBounds(hull(ball for _, ball in parts).ball(), mean, variance.abs_upper().sqrt())


class _Plan(NamedTuple):
    """All that the Legendre model of one cell needs."""

    models: LegendreModels
    box: Box
    branches: Branches
    grid: Grid
    newton: Array
    size: arb  # the root mean square of the residual at a few points


def _guessed(plan: _Plan) -> CellBounds:
    gap, reach = plan.grid.gap, plan.size * 3 ** len(plan.grid.counts)
    return CellBounds((gap + reach) * arb(0, 1), gap * arb(0, 1), gap + plan.size)


@cache
def _probes(d: int) -> Array:
    """Rational points of the cube, in no special position."""
    numerators = np.random.default_rng(0).integers(1, 1009, (d, _PROBES))
    return each(lambda k: fmpq(int(k), 1009), numerators)


def _no_enclosure(point: Sequence[fmpq]) -> NoEnclosureError:
    return NoEnclosureError(
        f"f cannot be bounded near {point_text(f'{float(x):.6g}' for x in point)}: it is "
        "unbounded, undefined or not real there, or written so that it looks it (as x y/(x^2 + "
        "y^2) does at 0). No interval can be proved; an estimated one needs no bound"
    )

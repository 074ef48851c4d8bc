"""The integral that a claim is about, and the cells into which a rule cuts its domain.

A part of a cell is a box in the unit cube. For a box, that cube is the cell's own coordinates u. A
simplex is the image of the cube under t -> v_0 + t_1 (v_1 - v_0 + t_2 (v_2 - v_1 + ..)).
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

from flint import fmpq, fmpq_mat

from refquad import limits
from refquad.exact.points import Point, PointSet, as_point_set
from refquad.exact.rationals import Numeric
from refquad.formulas.arithmetic import mul, substituted, subtract
from refquad.formulas.tree import ZERO, Node, coordinate_node
from refquad.kernel.regions import Bound, Side, side_between
from refquad.rigorous.boxes import Box, Cuts, grid, tiling, unit_box, volume
from refquad.rigorous.constants.decisions import settled
from refquad.rigorous.constants.ties import is_zero
from refquad.rigorous.plans import require
from refquad.rigorous.rewriting import real_parts


@dataclass(frozen=True)
class BoxPatch:
    """Each side runs from the cell's own coordinate 0 to 1; on a reversed axis, downwards."""

    hull: Box

    @property
    def d(self) -> int:
        return len(self.hull)

    @property
    def centre(self) -> list[fmpq]:
        return [(a + b) / 2 for a, b in self.hull]

    @property
    def volume(self) -> fmpq:
        """It is negative if the box's orientation reverses the integral."""
        return volume(self.hull)

    def point(self, u: Sequence[Numeric]) -> list[Numeric]:
        return [x * (b - a) + a for (a, b), x in zip(self.hull, u, strict=True)]

    def step(self, u: Sequence[Numeric]) -> list[Numeric]:
        """A vector in the cell's own coordinates, as one in the formula's."""
        return [x * (b - a) for (a, b), x in zip(self.hull, u, strict=True)]

    def image(self, part: Box) -> Box:
        """The least box about a part, in the formula's coordinates."""
        sides = zip(self.hull, part, strict=True)
        return tuple((a + (b - a) * u, a + (b - a) * w) for (a, b), (u, w) in sides)

    def local(self, part: Box) -> Box:
        """The least box about a part, in the cell's own coordinates."""
        return part

    def share(self, part: Box) -> fmpq:
        """The probability that a sample falls in a part."""
        return volume(part)

    def cells(self, m: int) -> Iterator["BoxPatch"]:
        """The m^d equal cells of (14)."""
        return map(BoxPatch, grid(self.hull, [m] * self.d))


@dataclass(frozen=True)
class SimplexPatch:
    """It has the methods of a `BoxPatch`. The d + 1 corners may lie in a space of any dimension."""

    corners: tuple[Point, ...]

    @property
    def d(self) -> int:
        return len(self.corners) - 1

    @cached_property
    def hull(self) -> Box:
        return tuple((min(axis), max(axis)) for axis in zip(*self.corners, strict=True))

    @property
    def centre(self) -> list[fmpq]:
        return [sum(axis) / len(axis) for axis in zip(*self.corners, strict=True)]

    @property
    def volume(self) -> fmpq:
        edges = [[x - start for x in ends] for start, *ends in zip(*self.corners, strict=True)]
        return abs(fmpq_mat(edges).det()) / math.factorial(len(edges))

    def point(self, u: Sequence[Numeric]) -> list[Numeric]:
        return [x + start for start, x in zip(self.corners[0], self.step(u), strict=True)]

    def step(self, u: Sequence[Numeric]) -> list[Numeric]:
        return [
            sum(x * (end - start) for end, x in zip(ends, u, strict=True))
            for start, *ends in zip(*self.corners, strict=True)
        ]

    def image(self, part: Box) -> Box:
        return tuple(_nested_range(axis, part) for axis in zip(*self.corners, strict=True))

    def local(self, part: Box) -> Box:
        corners = range(-1, len(part))
        return tuple(_nested_range([k == axis for k in corners], part) for axis in corners[1:])

    def share(self, part: Box) -> fmpq:
        """At a uniform point the t_k are independent, and P(t_k < t) = t^(d - k + 1)."""
        return math.prod(high**k - low**k for k, (low, high) in enumerate(reversed(part), start=1))

    def cells(self, m: int) -> Iterator["SimplexPatch"]:
        """Freudenthal's m^d cells. The simplex is the image of m >= y_1 >= .. >= y_d >= 0.

        Cell i is the set i + {1 >= y_1 >= .. >= y_d >= 0}, folded into that region by sorting.
        """
        d = self.d
        for index in itertools.product(range(m), repeat=d):
            order = sorted(range(d), key=index.__getitem__, reverse=True)
            ys = ([*(index[axis] + (axis < k) for axis in order), 0] for k in range(d + 1))
            gaps = ([fmpq(a - b, m) for a, b in itertools.pairwise(y)] for y in ys)
            yield SimplexPatch(tuple(tuple(self.point(u)) for u in gaps))


def _nested_range(at_corners: Sequence[Numeric], part: Box) -> tuple[fmpq, fmpq]:
    """The range of an affine function on a part. It is exact, since each t_k occurs once."""
    low = high = at_corners[-1]
    for start, side in zip(at_corners[-2::-1], reversed(part), strict=True):
        low = min(start + t * (low - start) for t in side)
        high = max(start + t * (high - start) for t in side)
    return low, high


Patch: TypeAlias = BoxPatch | SimplexPatch


class Integrals(NamedTuple):
    """Each component of f, as one real formula or its two parts, over a box or some simplices."""

    components: list[tuple[Node, ...]]
    domain: list[Patch]
    images: list[Node]  # the caller's coordinates, as formulas in these

    @classmethod
    def of(
        cls,
        f: Node | Sequence[Node],
        ends: Sequence[tuple[Bound, Bound]],
        simplices: Sequence[tuple[Point, ...]] = (),
    ) -> "Integrals":
        """An axis whose ends a and b are not both rational becomes [0, 1], by x = a + (b - a) t."""
        f = list(map(settled, [f] if isinstance(f, Node) else f))
        if simplices:
            return cls.over(f, list(map(SimplexPatch, simplices)))
        sides, images = list[Side](), list[Node]()
        for axis, pair in enumerate(ends):
            finite = [settled(substituted(end, images)) for end in pair if isinstance(end, Node)]
            require(len(finite) == 2, "finite bounds")
            a, b = finite
            require(len(real_parts(a)) == len(real_parts(b)) == 1, "real ends")
            if (width := subtract(b, a)).is_constant and is_zero(width):
                return cls.over([ZERO] * len(f), [BoxPatch(unit_box(len(ends)))])
            sides.append(side_between(a, b, coordinate_node(axis)))
            images.append(sides[-1].image)
        box = tuple((side.ends[0].value, side.ends[1].value) for side in sides)
        if images != list(map(coordinate_node, range(len(ends)))):
            f = [mul(*(x.slope for x in sides), settled(substituted(tree, images))) for tree in f]
        return cls.over(f, [BoxPatch(box)])._replace(images=images)

    @classmethod
    def over(cls, f: Sequence[Node], domain: list[Patch]) -> "Integrals":
        axes = range(domain[0].d)
        return cls(list(map(real_parts, f)), domain, list(map(coordinate_node, axes)))

    @property
    def d(self) -> int:
        return len(self.images)

    @property
    def parts(self) -> list[Node]:
        return [part for parts in self.components for part in parts]


class RulePlan(NamedTuple):
    """A stratified rule: the paper's, with m^d cells for each patch, or one on cuts of a box."""

    m: int
    sizes: tuple[tuple[int, int], ...]  # s and the samples: of all cells, or of each leaf of cuts
    nodes: Literal["grid", "leja"] | tuple[Point, ...]
    shift: bool | Literal["cells"] = False
    cuts: Cuts | None = None


class Stratum(NamedTuple):
    patch: Patch
    volume: fmpq
    nodes: PointSet
    samples: int


def strata_of(domain: list[Patch], rule: RulePlan) -> list[Stratum]:
    """The rule's cells, which tile the domain, in the order in which they draw their samples."""
    is_box, d = isinstance(domain[0], BoxPatch), domain[0].d
    require(rule.m >= 1 and min(map(min, rule.sizes), default=0) >= 1, "sizes of at least 1")
    require(is_box or (rule.cuts is None and not rule.shift), "no cuts and no shift on a mesh")
    limits.CERTIFIED_CELLS.check(len(domain) * rule.m**d)
    sizes, sign = rule.sizes, 1
    if rule.cuts is None:
        cells = [cell for patch in domain for cell in patch.cells(rule.m)]
        sizes *= len(cells)
    else:  # these cells all run upwards
        (box,) = domain
        upwards, sign = tuple((min(x), max(x)) for x in box.hull), 1 if box.volume > 0 else -1
        cells = list(map(BoxPatch, tiling(upwards, rule.cuts)))
    require(len(sizes) == len(cells), "an order and a number of samples for each cell")
    given = rule.nodes if isinstance(rule.nodes, str) else [[*map(str, x)] for x in rule.nodes]
    # A constant g drops out of (19), so any node will do for s = 1.
    nodes = {
        s: as_point_set(s, d, given if s > 1 else "grid", "cube" if is_box else "simplex")
        for s, _ in set(sizes)
    }
    rows = sorted(zip(sizes, cells, strict=True), key=lambda row: row[0])
    return [Stratum(cell, sign * cell.volume, nodes[s], samples) for (s, samples), cell in rows]

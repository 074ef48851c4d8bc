"""The reference cells of finite elements, with their exact integrals.

Each is a product of unit simplices, or the cone from such a product to one more vertex. So each has
the vertices 0, e_1, .., e_d, and contains the unit simplex with its grid of nodes.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import accumulate, chain, pairwise, permutations, product
from typing import TypeAlias

from flint import fmpq, fmpq_mat, fmpq_poly

from refquad.errors import BadValueError, shown
from refquad.exact.integrals import simplex_integral, simplex_section
from refquad.exact.rationals import Lift, Numeric, polynomial_variables
from refquad.types import Cell

Point: TypeAlias = tuple[fmpq, ...]

# For a dimension d: the dimensions of the simplices in the product, and whether there is an apex.
CELLS: dict[Cell, Callable[[int], tuple[tuple[int, ...], bool]]] = {
    "cube": lambda d: ((1,) * d, False),
    "simplex": lambda d: ((d,), False),
    "prism": lambda d: ((2, 1), False),
    "pyramid": lambda d: ((1, 1), True),
}


@dataclass(frozen=True)
class ReferenceCell:
    """A unit cell, or its image under an affine map.

    >>> pyramid = reference_cell("pyramid", 3)
    >>> pyramid.volume, pyramid.centroid
    (1/3, (3/8, 3/8, 1/4))
    """

    name: Cell
    sides: tuple[int, ...]
    has_apex: bool  # at e_d
    frame: tuple[Point, ...] = ()  # the images of 0, e_1, .., e_d; none for the unit cell

    @cached_property
    def d(self) -> int:
        return sum(self.sides) + self.has_apex

    @cached_property
    def factors(self) -> list[range]:
        """The axes of each simplex in the product."""
        return [range(*ends) for ends in pairwise(accumulate(self.sides, initial=0))]

    @property
    def unit(self) -> "ReferenceCell":
        return replace(self, frame=())

    @property
    def is_unit_cube(self) -> bool:
        return len(self.sides) == self.d and not self.frame

    @property
    def is_unit_simplex(self) -> bool:
        return self.sides == (self.d,) and not self.frame

    @property
    def vertex_count(self) -> int:
        return math.prod(side + 1 for side in self.sides) + self.has_apex

    @cached_property
    def vertices(self) -> list[Point]:
        """The first axis runs fastest, and the apex is last."""
        choices = product(*([None, *axes] for axes in reversed(self.factors)))
        ones = chain(choices, [(self.d - 1,)] * self.has_apex)
        return [self.placed([fmpq(int(a in axes)) for a in range(self.d)]) for axes in ones]

    @property  # not cached, as FLINT's matrices cannot be pickled
    def edges(self) -> fmpq_mat:
        """The matrix of the map from the unit cell."""
        origin, *ends = self.frame or [
            [int(a == k) for a in range(self.d)] for k in range(-1, self.d)
        ]
        return fmpq_mat([[end[axis] - x for end in ends] for axis, x in enumerate(origin)])

    @cached_property
    def scale(self) -> fmpq:
        """The volume over that of the unit cell."""
        return abs(self.edges.det()) if self.frame else fmpq(1)

    @cached_property
    def volume(self) -> fmpq:
        return self.integral({})

    @cached_property
    def centroid(self) -> Point:
        x = fmpq_poly([0, 1])
        return tuple(self.integral({axis: x}) / self.volume for axis in range(self.d))

    def placed(self, point: Sequence[Numeric], lift: Lift = fmpq) -> tuple[Numeric, ...]:
        """The image of a point of the unit cell, in any arithmetic."""
        if not self.frame:
            return tuple(point)
        rows = zip(self.frame[0], self.edges.tolist(), strict=True)
        return tuple(
            sum((x * lift(e) for x, e in zip(point, row, strict=True)), lift(origin))
            for origin, row in rows
        )

    def local(self, point: Sequence[Numeric]) -> tuple[Numeric, ...]:
        """The inverse of `placed`."""
        if not self.frame:
            return tuple(point)
        offsets = [x - origin for x, origin in zip(point, self.frame[0], strict=True)]
        rows = self.edges.inv().tolist()
        return tuple(sum(x * e for x, e in zip(offsets, row, strict=True)) for row in rows)

    def margins(self, point: Sequence[Numeric]) -> list[Numeric]:
        """For each facet an affine function that is 0 on it, and positive inside the cell."""
        x = self.local(point)
        room = 1 - x[-1] if self.has_apex else 1
        return [*x, *(room - sum(x[axes.start : axes.stop]) for axes in self.factors)]

    def integral(self, factors: Mapping[int, fmpq_poly]) -> fmpq:
        """The integral of a product of polynomials, each in the coordinate that is its key."""
        if self.frame:
            x = self.placed(polynomial_variables(self.d))
            whole = math.prod((_composed(p, x[a]) for a, p in factors.items()), start=x[0] ** 0)
            unit = self.unit
            return self.scale * sum(c * _unit_moment(unit, tuple(a)) for a, c in whole.terms())
        parts = [([p for a, p in factors.items() if a in axes], len(axes)) for axes in self.factors]
        if not self.has_apex:
            return fmpq(math.prod(simplex_integral(*part) for part in parts if part != ([], 1)))
        # At the height z, the cone's section is its base scaled by 1 - z.
        section: fmpq_poly = math.prod(simplex_section(*part) for part in parts)
        return (section(fmpq_poly([1, -1])) * factors.get(self.d - 1, 1)).integral()(1)

    def moment(self, powers: Sequence[int]) -> fmpq:
        """The integral of x^a."""
        if self.is_unit_cube:
            return fmpq(1, math.prod(power + 1 for power in powers))
        return self.integral({a: fmpq_poly([0, 1]) ** int(k) for a, k in enumerate(powers) if k})

    def images(self, vertices: Sequence[Point]) -> Iterator["ReferenceCell"]:
        """Every affine image of the unit cell that has these vertices, in whatever order."""
        wanted, unit = set(vertices), self.unit
        for origin in vertices:
            ends = _neighbours(origin, wanted, vertices)
            for order in permutations(ends) if len(ends) == self.d else ():
                image = replace(unit, frame=(origin, *order))
                if image.scale and set(map(image.placed, unit.vertices)) == wanted:
                    yield image


def reference_cell(name: object, d: int) -> ReferenceCell:
    """The unit cell of that name."""
    cells = {cell.name: cell for cell in unit_cells(d)}
    if not isinstance(name, str) or name not in CELLS:
        *others, last = (f'"{known}"' for known in CELLS)
        raise BadValueError(f"cell must be {', '.join(others)} or {last}, not {shown(name)}")
    if name not in cells:
        own = ReferenceCell(name, *CELLS[name](d)).d
        raise BadValueError(f"a {name} has d = {own}, not {d}; change d or the cell")
    return cells[name]


@cache
def unit_cells(d: int) -> tuple[ReferenceCell, ...]:
    """The cells of this dimension."""
    cells = (ReferenceCell(name, *shape(d)) for name, shape in CELLS.items())
    return tuple(cell for cell in cells if cell.d == d)


_unit_moment = cache(ReferenceCell.moment)


def _composed(polynomial: fmpq_poly, x: Numeric) -> Numeric:
    return sum(c * x**k for k, c in enumerate(polynomial.coeffs()) if c)


def _neighbours(origin: Point, known: set[Point], vertices: Sequence[Point]) -> list[Point]:
    """The vertices one edge away: any other is the far corner of a parallelogram."""

    def is_far(end: Point) -> bool:
        between = (vertex for vertex in vertices if vertex not in (origin, end))
        return any(
            tuple(a + b - c for a, b, c in zip(origin, end, vertex, strict=True)) in known
            for vertex in between
        )

    return [end for end in vertices if end != origin and not is_far(end)]

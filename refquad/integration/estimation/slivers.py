"""Whether f jumps on the faces between cells, or in the slivers beside them that no sample met.

A run cannot tell, and what the slivers may hide shrinks only like 1/n. So for a tolerance, the run
is repeated with its samples pushed up to the faces. If the interpolants still follow f there,
the jumps lie on the faces and cost nothing.
"""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from refquad.exact.rationals import Array, nearest_double
from refquad.integrands.base import Integrand, NotFiniteError
from refquad.integration.estimation.neighbours import strides
from refquad.methods.cells.cube import CubeCells
from refquad.methods.sampling.randomness import Randomness, Source
from refquad.methods.scv.strata import Sampled, Strata

_SHARE = 0.1  # of the tolerance, for what may lie between the probes and the faces
_ROUNDING_UNITS = 8  # in the last place of a coordinate; a closer probe may round across the face


def probe_faces(
    strata: Strata,
    grid: CubeCells,
    f: Integrand,
    randomness: Randomness,
    executor: Executor | None,
    jump: Array,
    tol: float,
) -> tuple[Array, Array, int]:
    """The largest residual beside a face, what may hide behind the probes, and their number."""
    mass = jump * abs(nearest_double(grid.volume))
    # Distances are fractions of the box's sides. This one allows for a jump at every face.
    wanted = _SHARE * tol / (mass.max() * grid.d * grid.m)
    least = _ROUNDING_UNITS * f.resolution * _magnification(grid)
    probes = replace(strata, samples=max(strata.samples, 2 * grid.d))
    margin = min(max(wanted, least) * grid.m, 0.5)
    pushed = randomness._replace(samples=_Pushed(randomness.samples, grid, probes.samples, margin))
    try:
        heights = (height for _, height in probes.summaries(f, pushed, 1, _height, executor))
        beside = reduce(np.maximum, heights)
    except NotFiniteError:  # the run itself has no need of f there
        beside = jump
    return (
        np.fmin(beside, jump),
        mass * max(wanted * grid.d * grid.m, least),
        grid.count * probes.samples,
    )


def _height(block: Sampled) -> Array:
    return np.asarray(abs(block.residuals).max(axis=(0, 2, 3)))


def _magnification(grid: CubeCells) -> float:
    """The largest coordinate, in units of its side of the box."""
    sides = zip(*grid.box, strict=True) if grid.box else ()
    return max((nearest_double(max(abs(a), abs(b)) / abs(b - a)) for a, b in sides), default=1.0)


@dataclass(frozen=True)
class _Pushed:
    """Uniform points, each moved along one axis up to a face. A cell's 2 d faces take turns.

    At the boundary of the box f may be singular or inaccurate, so there a point is only mirrored.
    """

    uniform: Source
    grid: CubeCells
    samples: int  # in each cell
    margin: float  # the distance from the face, as a fraction of the cell
    first: int = 0  # the number of the next point

    def window(self, start: int, count: int) -> "_Pushed":
        first = self.first + start // self.grid.d
        return replace(self, uniform=self.uniform.window(start, count), first=first)

    def reader(self) -> Callable[[int], Array]:
        read_uniform, first, d, m = self.uniform.reader(), self.first, self.grid.d, self.grid.m

        def read(count: int) -> Array:
            nonlocal first
            points = read_uniform(count).reshape(-1, d).copy()
            numbers = np.arange(first, first + len(points))
            first += len(points)
            axis, is_upper = np.divmod(numbers % (2 * d), 2)
            face = numbers // self.samples // np.take(strides(self.grid), axis) % m + is_upper
            beside = np.where(is_upper, 1 - self.margin, self.margin)
            places = np.arange(len(points)), axis
            points[places] = np.where(face % m, beside, 1 - points[places])
            return points.ravel()

        return read

"""A cheap guess at a proved radius, from a few cells that stand for all. Nothing here is proved.

The radius often comes from the few cells at a jump or a peak, which a uniform sample would miss.
So blocks of cells are halved again and again, and after each halving only some are kept, the rough
ones by preference. A block that is kept also stands for those that were dropped.
"""

import math
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from flint import arb, fmpq

from refquad.confidence.concentration import mean_radius
from refquad.confidence.radius import provable_parts
from refquad.confidence.residuals import Encloser, bits_for_proof
from refquad.exact.points import PointSet
from refquad.formulas.tree import Node
from refquad.integrands.base import Integrand
from refquad.methods.cells.cube import CubeCells
from refquad.rigorous.boxes import Box

_FEWEST_KEPT, _MOST_KEPT = 8, 64  # cells; twice as many blocks are kept on the way to them
_CELLS_PER_KEPT = 32  # every halving adds noise, and many cells can pay for more care
_UNIFORM_SHARE = 0.25  # of the chances, in case roughness misleads


class _Block(NamedTuple):
    indices: tuple[range, ...]  # of its cells, on each axis
    cells: float  # how many it stands for


def forecast_radius(
    f: Integrand, point_set: PointSet, cells: CubeCells, samples: int, delta: Fraction
) -> float:
    """About the largest of the components' proved radii, for fixed nodes."""
    return max(
        math.hypot(*(_forecast(x, point_set, cells, samples, delta / len(parts)) for x in parts))
        for parts in provable_parts(f)
    )


@lru_cache(maxsize=128)  # a caller may well repeat a run with other seeds
def _forecast(
    f: Node, point_set: PointSet, cells: CubeCells, samples: int, delta: Fraction
) -> float:
    encloser = Encloser(f, point_set, bits=bits_for_proof(f, cells), cells=cells.count)
    generator = np.random.default_rng(0)  # the choice must not depend on the caller's seed
    # On an axis that f ignores, all cells are alike.
    whole = tuple(range(cells.m if axis in f.axes else 1) for axis in range(cells.d))
    blocks = [_Block(whole, cells.count)]
    kept = min(max(cells.count // _CELLS_PER_KEPT, _FEWEST_KEPT), _MOST_KEPT)
    while True:
        is_last = all(len(indices) == 1 for block in blocks for indices in block.indices)
        if len(blocks) > (most := kept if is_last else 2 * kept):
            sizes = [encloser.roughness(_box(block, cells)) for block in blocks]
            blocks = _thinned(blocks, sizes, most, generator.random())
        if is_last:
            break
        blocks = [half for block in blocks for half in _halves(block)]
    counts = [max(round(block.cells * samples), 1) for block in blocks]
    volumes = [cells.volume * fmpq(count, cells.count * samples) for count in counts]
    guesses = [encloser.guess(_box(block, cells)) for block in blocks]
    return float(mean_radius(guesses, counts, delta, volumes))


def _box(block: _Block, cells: CubeCells) -> Box:
    low, high = cells.box or ((fmpq(0),) * cells.d, (fmpq(1),) * cells.d)
    return tuple(
        (a + (b - a) * fmpq(indices.start, cells.m), a + (b - a) * fmpq(indices.stop, cells.m))
        for a, b, indices in zip(low, high, block.indices, strict=True)
    )


def _halves(block: _Block) -> list[_Block]:
    longest = max(block.indices, key=len)
    axis, middle = block.indices.index(longest), len(longest) // 2
    return [
        _Block(
            (*block.indices[:axis], half, *block.indices[axis + 1 :]),
            block.cells * len(half) / len(longest),
        )
        for half in (longest[:middle], longest[middle:])
        if half
    ]


def _thinned(blocks: list[_Block], sizes: list[arb], most: int, offset: float) -> list[_Block]:
    """Systematic sampling of about `most` blocks. Dividing by the chance avoids a bias."""
    largest = max((size for size in sizes if size.is_finite()), default=arb(0))
    roughness = [float(x / largest) if x.is_finite() and largest > 0 else 1.0 for x in sizes]
    masses = np.array([block.cells for block in blocks], float)
    scores = masses * (np.square(roughness) + 1e-100)
    shares = _UNIFORM_SHARE * masses / masses.sum() + (1 - _UNIFORM_SHARE) * scores / scores.sum()
    chances = np.minimum(most * shares, 1)
    for _ in range(most):  # what the certain ones cannot use goes to the others
        chances = np.minimum(chances * most / chances.sum(), 1)
    is_kept = np.diff(np.floor(np.cumsum(chances) + offset), prepend=0) > 0
    return [
        block._replace(cells=block.cells / chance)
        for block, chance, kept in zip(blocks, chances, is_kept, strict=True)
        if kept
    ]

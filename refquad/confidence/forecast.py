"""A cheap guess at a certified radius, from a few cells that stand for all.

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

from refquad.confidence.cells import CellSearch, bits_for_proof, taylor_plan
from refquad.confidence.concentration import mean_radius
from refquad.exact.points import PointSet
from refquad.formulas.tree import Node
from refquad.proofs.residuals import Residuals
from refquad.proofs.strata import BoxPatch, Integrals, Patch

_FEWEST_KEPT, _MOST_KEPT = 8, 64  # cells; twice as many blocks are kept on the way to them
_CELLS_PER_KEPT = 32  # every halving adds noise, and many cells can pay for more care
_UNIFORM_SHARE = 0.25  # of the chances, in case roughness misleads


class _Block(NamedTuple):
    indices: tuple[range, ...]  # of its cells, on each axis
    cells: float  # how many it stands for


def forecast_radii(
    integrals: Integrals, nodes: PointSet, m: int, samples: int, delta: Fraction
) -> list[float]:
    """About each component's radius, for fixed nodes on a box."""
    (box,) = integrals.domain
    return [
        math.hypot(*(_forecast(f, box, nodes, m, samples, delta / len(parts)) for f in parts))
        for parts in integrals.components
    ]


@lru_cache(maxsize=128)  # a caller may well repeat a run with other seeds
def _forecast(f: Node, box: Patch, nodes: PointSet, m: int, samples: int, delta: Fraction) -> float:
    cells, bits = m**box.d, bits_for_proof(f, [box], nodes.s)
    search = CellSearch(Residuals(f, nodes, False, bits, taylor_plan(nodes, False)), cells)

    def patch(block: _Block) -> BoxPatch:
        return BoxPatch(
            box.image(tuple((fmpq(x.start, m), fmpq(x.stop, m)) for x in block.indices))
        )

    generator = np.random.default_rng(0)  # the choice must not depend on the caller's seed
    # On an axis that f ignores, all cells are alike.
    blocks = [_Block(tuple(range(m if axis in f.axes else 1) for axis in range(box.d)), cells)]
    kept = min(max(cells // _CELLS_PER_KEPT, _FEWEST_KEPT), _MOST_KEPT)
    while True:
        is_last = all(len(indices) == 1 for block in blocks for indices in block.indices)
        if len(blocks) > (most := kept if is_last else 2 * kept):
            sizes = [search.roughness(patch(block)) for block in blocks]
            blocks = _thinned(blocks, sizes, most, generator.random())
        if is_last:
            break
        blocks = [half for block in blocks for half in _halves(block)]
    counts = [max(round(block.cells * samples), 1) for block in blocks]
    volumes = [box.volume * fmpq(count, cells * samples) for count in counts]
    guesses = [search.plan(patch(block), guess=True)[1] for block in blocks]
    return float(mean_radius(guesses, counts, delta, volumes))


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

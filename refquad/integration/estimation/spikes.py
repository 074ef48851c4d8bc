"""Whether the residuals of one cell are a spike, or a jump or a kink that its neighbours show.

The two sides of a jump or a kink continue differently, and their mismatch bounds what the cell can
hide. Around a spike they continue alike, and nothing bounds it.
"""

from functools import lru_cache

import numpy as np

from refquad.exact.element import Element
from refquad.exact.rationals import Array
from refquad.integration.estimation.faces import Shift, on_lines, rows_on_axes, shift_of
from refquad.integration.estimation.tails import extents
from refquad.integration.estimation.worst_cells import STEEP, Flanks, WorstCells
from refquad.methods.scv.strata import Sampled

_SLACK = 2  # a jump or a kink leaves residuals of up to about its mismatch
_GROUP = 12  # samples
_FLANK_OF_WAY = np.array([0, 0, 1])  # of the three in `_weights`


def spikes_among(block: Sampled, worst: WorstCells, flanks: Flanks, is_asked: Array) -> list[int]:
    """Which of the worst cells that are asked for hold a spike."""
    if not np.count_nonzero(is_asked):
        return []
    assert block.g.element is not None
    rows, ways, bend = _weights(block.g.element, shift_of(block.g))
    # The flanks' interpolants along their axes, of shape (s, d, distance, side, ..).
    places = rows * block.g.coefficients[0].size + flanks.places
    lines = block.g.coefficients.take(places, mode="clip") + 0 * flanks.heights
    explained = _explained_between(lines, ways, flanks)
    if np.count_nonzero(is_cornered := np.isnan(explained)):
        beside = _explained_beside(lines[:, :, 0], bend, flanks.heights[:, 0])
        explained[is_cornered] = beside[is_cornered]
    limits = _SLACK * explained
    (found,) = (is_asked & (worst.heights > limits)).nonzero()
    if len(found):
        # Far from the nodes, an interpolant can magnify a jump many times over.
        in_values = extents(worst.values.T)
        found = found[((in_values > limits) | (in_values == 0))[found]]
    return [i for i in found.tolist() if not _shows_a_step(worst.values[:, i])]


def _shows_a_step(values: Array) -> bool:
    """Whether the samples fall into two groups that are far apart and both well sampled."""
    if len(values) < 2 * _GROUP:
        return False
    levels = np.sort(abs(values - values[abs(values).argmax()]))
    gaps = np.diff(levels[_GROUP - 1 : len(levels) - _GROUP + 1])
    return bool(gaps.max() > levels[-1] / 8)


def _explained_between(lines: Array, ways: Array, flanks: Flanks) -> Array:
    """How large a residual the neighbours on both sides account for, or NaN if no axis has both.

    The nearest interpolant follows a smooth background best, but a singularity spoils it, and then
    its chord or the next interpolant does better. A jump or a kink shows in all three, so the
    closest match counts. A missing flank gives NaN, which `fmin` passes over.
    """
    faces = np.einsum("wsfdn,ndwsk->sfwdk", ways, lines.take(_FLANK_OF_WAY, axis=2))
    gaps = abs(faces[0, :, None] - faces[1, :, :, None])
    mismatch = np.fmin.reduce(np.maximum(gaps[0], gaps[1]), axis=(0, 1))
    # Flanks that climb come from something else than a jump or a kink, and account for little.
    mismatch[flanks.climb] /= 2 * STEEP
    nearest = np.minimum(flanks.heights[:, 0, 0], flanks.heights[:, 0, 1])
    return np.asarray(np.fmin.reduce(np.maximum(mismatch, nearest)))


def _explained_beside(lines: Array, bend: Array, heights: Array) -> Array:
    """The same in a corner, from the nearest cells, which lie on one side.

    A root on the boundary, such as sqrt(x), is harmless. Its residuals stay below the bend of f in
    the next cell, and are about 6^s times the residuals there (by Bernstein's ellipse).
    """
    sizes = np.maximum(abs(np.einsum("dn,ndsk->dsk", bend, lines)), heights)
    explained = np.minimum(sizes, STEEP * 6.0 ** min(len(lines), 20) * heights)
    return np.asarray(np.fmax.reduce(explained, axis=(0, 1)))


@lru_cache(maxsize=8)
def _weights(element: Element, shift: Shift) -> tuple[Array, Array, Array]:
    """The rows of each axis's s Newton coefficients, and two sets of weights on those.

    The first set, of shape (way, side, face, d, s), continues a side to the two faces of the worst
    cell: by the chord of the nearest interpolant, by that interpolant, or by the next. The second
    gives an interpolant's bend.
    """
    places = (-2.0, -1.0, 0.0, 0.5, 1.0, 2.0, 3.0)
    at = dict(zip(places, on_lines(element, places, shift).swapaxes(0, 1), strict=True))
    ways = [
        [[at[0] + (face - side) * (at[1] - at[0]) for face in (0, 1)] for side in (-1, 1)],
        [[at[face - side] for face in (0, 1)] for side in (-1, 1)],
        [[at[face - 2 * side] for face in (0, 1)] for side in (-1, 1)],
    ]
    bend = 4 * (at[0] - 2 * at[0.5] + at[1]) if len(element.knots) > 2 else at[1] - at[0]
    rows = np.transpose([np.r_[index] for index in rows_on_axes(element)])
    return rows[..., None, None, None], np.array(ways), bend

"""One run of formula (19) in balls, so that the certified interval covers its rounding too.

The generator gives the first 53 bits of each uniform number. Each sample and each shift is taken as
the ball of all numbers that begin so, and hence the result covers the run on real numbers.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Literal

import numpy as np
from flint import acb, arb, fmpq

from refquad import limits
from refquad.exact.element import element_of
from refquad.exact.rationals import Array, each, stacked
from refquad.exact.scv import Interpolant, in_cells, scv
from refquad.formulas.tree import Node
from refquad.progress import with_progress
from refquad.proofs.models import UnboundedError
from refquad.proofs.strata import Stratum
from refquad.rigorous.balls import working_precision
from refquad.rigorous.pointwise import values_at
from refquad.rigorous.ranges import Ranges
from refquad.rigorous.removable.cancelling import cancelled
from refquad.rigorous.rewriting import sharpened
from refquad.rigorous.values import is_known

_SPACING = 2.0**-53
_SHIFTS_START = 2**100  # their place in the stream, as in every seeded draw
_BLOCK = 2**14  # the points that are held in memory at once


def _uniforms(key: tuple[int, ...], start: int) -> Callable[[int], Array]:
    """A stream of multiples of 2^-53, which we take to be random. A call gives the next so many."""
    bits = np.random.PCG64DXSM(key).advance(start)
    return lambda count: np.asarray((bits.random_raw(count) >> np.uint64(11)) * _SPACING)


def check_run(strata: Sequence[Stratum]) -> None:
    limits.EXACT_VALUES.check(sum(x.samples + x.nodes.n0 * (x.nodes.s > 1) for x in strata))
    limits.EXACT_OPERATIONS.check(sum(x.samples * x.nodes.n0 for x in strata))


def enclose_run(
    f: Node,
    strata: Sequence[Stratum],
    shift: bool | Literal["cells"],
    key: tuple[int, ...],
    bits: int,
) -> arb:
    """A ball about the result of (19) for a real formula."""
    d, total, read = strata[0].patch.d, arb(0), _uniforms(key, 0)
    values = partial(_values, cancelled(f), Ranges(sharpened(f)))
    with working_precision(bits):
        onward = _SPACING * arb(0.5, 0.5)
        owners = len(strata) if shift == "cells" else int(shift)
        shifts = (
            each(onward.__add__, _uniforms(key, _SHIFTS_START)(owners * d)).reshape(owners, d).T
        )
        for samples, numbers in with_progress(list(_blocks(strata)), "evaluating"):
            nodes, uniform = strata[numbers[0]].nodes, read(len(numbers) * samples * d)
            is_solid = [strata[k].volume != 0 for k in numbers]  # f need not exist on a flat cell
            uniform = uniform.reshape(-1, 1, samples, d)[is_solid].T
            if not (numbers := list(itertools.compress(numbers, is_solid))):
                continue
            if nodes.cell == "cube":
                local = each(onward.__add__, uniform)
            else:
                # Sorting moves no coordinate by more than the spacing, so a gap moves by at most as
                # much. The gaps between the doubles themselves are exact.
                gaps = np.diff(np.sort(uniform, axis=0), axis=0, prepend=0)
                local = each((_SPACING * arb(0, 1)).__add__, gaps)
            cells, element = [strata[k] for k in numbers], element_of(nodes)
            xi = shifts[:, None, numbers if shift == "cells" else [0]] if shift else None
            g = partial(Interpolant.through, element if nodes.s > 1 else None, xi)
            # Some of a cell's samples stand for that part of its volume.
            sizes = stacked([x.volume * samples / x.samples for x in cells])
            f_i = partial(in_cells, values, partial(_placed, cells))
            total += scv(f_i, g, local, sizes, 1).share[0, 0]
    return total


def _blocks(strata: Sequence[Stratum]) -> Iterator[tuple[int, list[int]]]:
    """A number of samples, and the cells that take so many next. All have the same nodes."""
    turns = (
        (k, (stratum.nodes, min(_BLOCK, stratum.samples - done)))
        for k, stratum in enumerate(strata)
        for done in range(0, stratum.samples, _BLOCK)
    )
    for (nodes, samples), alike in itertools.groupby(turns, key=lambda turn: turn[1]):
        numbers, most = [k for k, _ in alike], max(_BLOCK // max(samples, nodes.n0), 1)
        yield from ((samples, numbers[i : i + most]) for i in range(0, len(numbers), most))


def _placed(cells: Sequence[Stratum], local: Array) -> Array:
    """Points of shape (d, .., cells or 1), each moved into its cell."""
    local = np.broadcast_to(local, (*local.shape[:-1], len(cells)))
    return np.stack([x.patch.point(list(local[..., k])) for k, x in enumerate(cells)], axis=-1)


def _values(f: Node, ranges: Ranges, points: Array) -> Array:
    def real(value: fmpq | acb, point: Array) -> arb:
        # A sample that straddles a jump has no one value, but it has a range.
        ball = acb(value).real if is_known(value) else ranges(tuple((x, x) for x in point)).ball()
        if not ball.is_finite():
            raise UnboundedError(list(point))
        return ball

    found = values_at(f, points if isinstance(points[0, 0], fmpq) else each(acb, points))
    return stacked([[*map(real, found, points.T)]])

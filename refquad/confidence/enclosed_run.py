"""One run in ball arithmetic, so that the certified interval covers its rounding too."""

import math
from functools import partial

from flint import acb, arb, fmpq

from refquad.confidence.residuals import bits_for_proof
from refquad.exact.rationals import Array, each, stacked
from refquad.exact.scv import in_cells, scv
from refquad.formulas.tree import Node
from refquad.integrands.base import not_finite
from refquad.methods.interpolant import interpolate
from refquad.methods.rule import check_exact_size
from refquad.methods.sampling.blocks import Layout
from refquad.methods.sampling.randomness import Randomness
from refquad.methods.scv.strata import Strata
from refquad.progress import with_progress
from refquad.rigorous.balls import working_precision
from refquad.rigorous.pointwise import values_at
from refquad.rigorous.ranges import Ranges
from refquad.rigorous.removable.cancelling import cancelled
from refquad.rigorous.rewriting import sharpened
from refquad.rigorous.values import is_known

_SPACING = 2.0**-53


def enclose_run(strata: Strata, f: Node, randomness: Randomness) -> arb:
    """A ball about the result of (19) for a real formula, on any cells.

    The generator gives the first 53 bits of each uniform number. Each sample and the shift are
    taken as the ball of all numbers that begin so, and hence the result covers the run on real
    numbers.
    """
    check_exact_size(strata)
    layout = Layout(1, strata.cells.count, strata.samples, strata.d, strata.n0)
    read, ranges, total = randomness.samples.reader(), Ranges(sharpened(f)), arb(0)

    extended = cancelled(f)

    def values(points: Array) -> Array:
        is_rational = isinstance(points[0, 0], fmpq)
        found = values_at(extended, points if is_rational else each(acb, points))
        return stacked([[*map(real_value, found, points.T)]])

    def real_value(value: fmpq | acb, point: Array) -> arb:
        if is_known(value):
            return acb(value).real
        ball = ranges(tuple((x, x) for x in point)).ball()  # the sample straddles a jump
        if not ball.is_finite():
            raise not_finite([float(x) for x in point], "no enclosure")
        return ball

    with working_precision(bits_for_proof(f, strata.cells)):
        onward = _SPACING * arb(0.5, 0.5)
        # Sorting moves no coordinate by more than the spacing, so a gap moves by at most as much.
        # The gaps between the doubles themselves are exact.
        spread = onward if strata.cells.reference == "cube" else _SPACING * arb(0, 1)
        shifts = None
        if strata.shift_shape:
            numbers = randomness.shifts.reader()(math.prod(strata.shift_shape))
            shifts = each(onward.__add__, numbers).reshape(-1, strata.d)
        for block in with_progress(list(layout.blocks()), "evaluating"):
            placement = strata.cells.placement(block.cells, fmpq)
            local = each(spread.__add__, placement.fold(layout.uniform(block, read)))
            own = block.cells if strata.shift == "cells" else [0]
            shift = None if shifts is None else shifts[own].T[:, None]
            # A block with a part of its cell's samples stands for that part of the cell's volume.
            sizes = placement.sizes * fmpq(len(block.samples), strata.samples)
            f_i = partial(in_cells, values, placement.place)
            through_nodes = partial(interpolate, strata.element(fmpq), shift)
            total += scv(f_i, through_nodes, local, sizes, strata.cells.m).share[0, 0]
        return total

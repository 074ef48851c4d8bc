"""From the pieces of an integral and a plan, a ball that holds the integral.

A plan lists its steps depth first, and each takes the next piece that is waiting. So the pieces
that are enclosed make up the whole integral, whatever the plan says.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from flint import acb, arb

from refquad.kernel.balls import UNKNOWN, precision
from refquad.kernel.regions import Piece, factors_of
from refquad.kernel.steps import Enclosing, Gauss, Range, Step, require

Share: TypeAlias = tuple[Enclosing, Piece, int, int]  # part i of the k parts of an enclosure
_Packed: TypeAlias = list[tuple[int, int]]  # balls cannot be sent to another process


class Schedule(NamedTuple):
    """How the work is limited and shared out. None of this bears on the result's truth."""

    tasks: Callable[[Step, Piece], float]  # how many a step is worth; it may refuse the step
    run: Callable[[Callable[[Any], _Packed], list[Any]], Iterable[_Packed]] = map


def as_factors(pieces: Sequence[Piece], count: int) -> list[Sequence[Piece]]:
    """That many sums of pieces, whose product is the sum of these."""
    factors = [[x] for x in factors_of(*pieces)] if len(pieces) == 1 and count > 1 else [pieces]
    require(len(factors) == count, "the integral is no product of as many factors as are planned")
    return list(factors)


def product(balls: Iterable[acb], bits: int) -> acb:
    with precision(bits):
        return math.prod(balls)


def enclosure(pieces: Sequence[Piece], plan: Iterable[Step], bits: int, schedule: Schedule) -> acb:
    """The sum of the pieces' integrals. It is not finite if the plan does not bound it."""
    waiting, load = list(reversed(pieces)), 0.0
    tasks: list[list[Share]] = [[]]
    with precision(bits):
        for step in plan:
            require(waiting, "the plan has more steps than pieces")
            piece = waiting.pop()
            worth = schedule.tasks(step, piece)
            if not isinstance(step, Range | Gauss):
                waiting += reversed(step(piece))
                continue
            parts = max(1, min([int(worth), *step.counts[:1]])) if isinstance(step, Gauss) else 1
            for part in range(parts):
                if load >= 1:
                    tasks, load = [*tasks, []], 0
                tasks[-1].append((step, piece, part, parts))
                load += worth / parts
    require(not waiting, "the plan leaves a part of the domain out")
    sums = list(schedule.run(partial(_sum, bits), tasks))
    with precision(bits):
        return sum(acb(arb(x[0], x[1]), arb(x[2], x[3])) if x else UNKNOWN for x in sums)


def _sum(bits: int, shares: list[Share]) -> _Packed:
    with precision(bits):
        total = acb(sum(step.enclosure(piece, i, k) for step, piece, i, k in shares))
        if not total.is_finite():
            return []
        ends = (total.real.mid(), total.real.rad(), total.imag.mid(), total.imag.rad())
        return [(int(mantissa), int(exponent)) for mantissa, exponent in map(arb.man_exp, ends)]

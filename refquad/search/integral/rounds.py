"""Plans at rising precision, until the kernel proves the digits or the work runs out."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from flint import acb

from refquad import limits
from refquad.kernel.balls import UNKNOWN, precision
from refquad.kernel.proof import product
from refquad.kernel.regions import Piece, factors_of
from refquad.rigorous.work import FactorPlan, Mapper, proved
from refquad.search.integral.planner import Planner, Trouble
from refquad.search.integral.rules import log2

REACH = 16  # how far out an infinite range keeps its own variable; exp(-x^2/2) is tiny there
_MARGIN = 6  # bits of accuracy beyond those asked for, as the first guess at the size is rough
_GUARD = 36  # bits of precision beyond the accuracy
_ROUNDS = 7
_ROUNDS_ABOUT_ZERO = 3  # each doubles the digits, in case a tiny integral is not 0
_WORK_ABOUT_ZERO = 3_000_000


class Attempt(NamedTuple):
    """The kernel's ball, which is not finite if no plan bounds the integral, and its plans."""

    ball: acb
    plans: list[FactorPlan]
    trouble: Trouble | None
    is_exhausted: bool = False  # it falls short because the work ran out


def searched(
    pieces: Sequence[Piece],
    accuracy: float,
    atol: float = -math.inf,
    *,
    effort: float = 1,
    mapper: Mapper = map,
) -> Attempt:
    """A ball with `accuracy` right bits, or a radius of at most 2^atol, if that is in reach."""
    factors = factors_of(*pieces) if len(pieces) == 1 < len(pieces[0].box) else []
    if len(factors) < 2:
        return _in_rounds(pieces, accuracy, atol, effort, mapper)
    accuracy, effort = accuracy + math.log2(len(factors)), effort / len(factors)
    found = [_in_rounds([factor], accuracy, -math.inf, effort, mapper) for factor in factors]
    for i, factor in enumerate(factors):
        others = sum(log2(x.ball) for x in (*found[:i], *found[i + 1 :]))
        if found[i].ball.contains(0) and -math.inf < atol - others - 1 < log2(found[i].ball):
            found[i] = _in_rounds([factor], accuracy, atol - others - 1, effort, mapper)
    plans = [x.plans[0] for x in found]
    worst = min(found, key=lambda x: (x.ball.is_finite(), x.ball.rel_accuracy_bits()))
    return Attempt(product((x.ball for x in found), max(x.bits for x in plans)), plans, *worst[2:])


def _in_rounds(
    pieces: Sequence[Piece], accuracy: float, atol: float, effort: float, mapper: Mapper
) -> Attempt:
    bits, coarsest = 32 * math.ceil((accuracy + _MARGIN + _GUARD) / 32), math.inf
    best, about_zero = Attempt(UNKNOWN, [], None), 0
    for _ in range(_ROUNDS):
        with precision(bits):
            planner = Planner(pieces, -accuracy - _MARGIN, (atol - 1, coarsest), effort)
            plan = FactorPlan(bits, planner.plan())
        ball = proved(pieces, [plan], mapper) if plan.steps else UNKNOWN
        radius = log2(ball.rad()) if ball.is_finite() else math.inf
        if not best.ball.is_finite() or radius < log2(best.ball.rad()):
            best = Attempt(ball, [plan], planner.trouble, planner.is_exhausted)
        wanted = max(atol, log2(ball.abs_lower()) - accuracy) if ball.is_finite() else -math.inf
        if radius <= wanted or ball.is_exact() or planner.is_exhausted:
            break
        if not ball.is_finite():  # cancellation may have hidden a sign or a small denominator
            more = 3 * bits if bits < 4 * (accuracy + _GUARD) else 0
        elif not ball.contains(0):
            coarsest = wanted - _MARGIN
            more = min(3 * bits, int(radius - coarsest))
        elif radius > planner.tolerance + _MARGIN:
            more = bits
        else:
            about_zero += 1
            coarsest = max(radius - bits, atol - _MARGIN)
            is_dear = planner.spent * 2 ** len(pieces[0].box) > _WORK_ABOUT_ZERO
            more = 0 if atol == -math.inf and (about_zero > _ROUNDS_ABOUT_ZERO or is_dear) else bits
        bits += 32 * math.ceil(more / 32)
        if not more or bits > limits.PROOF_BITS.maximum:
            break
    return best

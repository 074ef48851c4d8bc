"""Arb's precision, and the balls that stand for intervals, discs and the unknown."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeAlias

from flint import acb, arb, ctx, fmpq

Box: TypeAlias = tuple[tuple[fmpq, fmpq], ...]

UNIT_SIDE = (fmpq(0), fmpq(1))
UNKNOWN = acb(arb.nan(), arb.nan())
UP_TO_ONE = arb(0.5, 0.5)  # [0, 1]
EITHER_SIGN = arb(0, 1)  # [-1, 1]
UNIT_DISC = acb(EITHER_SIGN, EITHER_SIGN)

_turns = {"lock": threading.RLock()}
if hasattr(os, "register_at_fork"):  # the thread that holds the lock does not exist in a child
    os.register_at_fork(after_in_child=lambda: _turns.update(lock=threading.RLock()))


@contextmanager
def precision(bits: int, series_terms: int = 1) -> Iterator[None]:
    """Set Arb's precision, and give the caller's back afterwards.

    It is a global of the process, so threads take turns. Were another thread to change it even so,
    balls would come out wider or narrower, and would still hold their values.
    """
    with _turns["lock"]:
        saved = ctx.prec, ctx.cap
        ctx.prec, ctx.cap = bits, series_terms
        try:
            yield
        finally:
            ctx.prec, ctx.cap = saved


def balls_on(box: Box) -> list[acb]:
    return [acb(arb(low).union(arb(high))) for low, high in box]


def halves(box: Box, axis: int, at: fmpq | None = None) -> tuple[Box, Box]:
    """The two boxes into which a cut across the axis parts it, by default in the middle."""
    low, high = box[axis]
    at = (low + high) / 2 if at is None else at
    before, after = box[:axis], box[axis + 1 :]
    return (*before, (low, at), *after), (*before, (at, high), *after)

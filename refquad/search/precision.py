"""The precision that a formula's values need."""

from flint import fmpq

from refquad.exact.rationals import Array, stacked
from refquad.formulas.tree import Node
from refquad.rigorous.balls import is_accurate, working_precision
from refquad.rigorous.boxes import Box
from refquad.rigorous.constants.enclosures import PRECISIONS
from refquad.rigorous.pointwise import values_at


def probe_points(box: Box) -> Array:
    """A few rational points across the box, in no special position."""
    shares = [fmpq(k, 1009) for k in (103, 389, 613, 941)]
    return stacked(
        [
            [low + (high - low) * (share + fmpq(axis**2 % 59, 1013)) for share in shares]
            for axis, (low, high) in enumerate(box)
        ]
    )


def precision_for(tree: Node, points: Array, least: int) -> int:
    """Enough bits for the tree's values at these rational points, as far as more bits help.

    Cancellation may cost any number: floor(floor(2x) + erf(30)) needs 1,300. The choice bears only
    on how narrow an enclosure is.
    """
    bits, unsettled = least, points
    for trial in (least, *(least + more for more in PRECISIONS[1:])):
        with working_precision(trial):
            values = values_at(tree, unsettled)
        is_open = [not (isinstance(x, fmpq) or is_accurate(x, least // 2)) for x in values]
        bits, unsettled = bits if all(is_open) else trial, unsettled[:, is_open]
        if not any(is_open):
            break
    return bits

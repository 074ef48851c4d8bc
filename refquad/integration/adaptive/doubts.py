"""The reasons for which an adaptive run doubts its own interval, and their wording."""

import numpy as np

from refquad.exact.points import point_text
from refquad.exact.rationals import Array
from refquad.integration.adaptive.interval import Forecast, mass_by_thirds
from refquad.integration.adaptive.leaves import Leaves
from refquad.integration.problem import Problem

SURPRISE = (
    "the interval may not hold: the final samples met a feature of f that the pilot had missed, "
    "such as a narrow peak, and do not resolve it. Raise n, or integrate that part separately"
)


def doubt_of(
    problem: Problem, leaves: Leaves, forecast: Forecast, history: list[Array]
) -> str | None:
    def near(box: int) -> str:
        where = point_text(
            f"{x:.6g}" for x in problem.original(leaves.boxes.witness[:, box].tolist())
        )
        return f"the interval may not hold: near {where}"

    if (box := _diverging(leaves, forecast)) is not None:
        return (
            f"{near(box)}, f grew as fast as the cells shrank, so the integral may diverge. If it "
            "does not, raise n, or flatten f there by a substitution"
        )
    if (box := _climbing(leaves, forecast, history)) is not None:
        return (
            f"{near(box)} the pilot found a peak or a singularity, and the budget ran out before "
            "it was resolved. Raise n, or narrow the bounds"
        )
    return None


def _diverging(leaves: Leaves, forecast: Forecast) -> int | None:
    """Towards an integrable singularity, the mass of |f| falls from one halving to the next."""
    (boxes, found), depths = leaves, leaves.depths
    if depths.max() < 12:
        return None
    (before, last), mass = mass_by_thirds(leaves), (found.size * boxes.volumes).sum(axis=1)
    # Over many halvings, even the fall of 1/(x log(x)) is suspect.
    is_slow = last >= before * (0.8 if depths.max() < 40 else 0.5)
    for k in np.flatnonzero(is_slow & (forecast.hidden + forecast.unresolved > 0.01 * mass)):
        return int((found.peak[k] * boxes.volumes * (3 * depths > 2 * depths.max())).argmax())
    return None


def _climbing(leaves: Leaves, forecast: Forecast, history: list[Array]) -> int | None:
    """The pilot was still climbing a peak if the error grew, and has not fallen much since."""
    (boxes, found), (peaks, totals) = leaves, np.transpose(history, (1, 2, 0))
    floors = (found.noise * boxes.volumes).sum(axis=1)
    # Towards an integrable singularity f grows for ever, and the interval allows for that.
    before, last = mass_by_thirds(leaves)
    is_integrable = (forecast.hidden > 0) & (last < 0.8 * before) & (leaves.depths.max() >= 30)
    for k, (peak, total) in enumerate(zip(peaks, totals, strict=True)):
        lowest = peak.argmin()
        highest = total[lowest:].max()
        has_grown = peak[-1] > 4 * peak[lowest] and highest > 2 * total[lowest]
        if has_grown and not is_integrable[k] and total[-1] > max(highest / 8, 16 * floors[k]):
            return int((found.deviation[k] * boxes.volumes).argmax())
    return None

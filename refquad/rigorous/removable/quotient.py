"""H(t) = A(t) / (t - root)^k, for an analytic A that is proved to vanish so often at the root.

By Taylor's theorem, H^(j)(t) / j! is a weighted mean of A^(j+k) / (j+k)! over the segment from the
root to t. A ball is convex, so if it holds the latter all along the segment, it holds the former.
"""

from dataclasses import dataclass
from functools import lru_cache

from flint import acb, acb_series, arb, arb_series, ctx

from refquad.formulas.tree import Node
from refquad.rigorous.analytic import Continuation
from refquad.rigorous.balls import is_accurate, working_precision
from refquad.rigorous.constants.enclosures import enclose
from refquad.rigorous.ranges import Interval, Ranges, hull, reciprocal_power
from refquad.rigorous.series import Expansions
from refquad.rigorous.values import is_known, unknown

_ENOUGH_BITS = 44  # of a value at a sample, which is itself known to 53


@dataclass(frozen=True)
class Quotient:
    """The `value` of a node "quotient", whose one argument is t."""

    numerator: Node  # A, with the coordinate 0 for t, and with no switches
    root: Node  # a real constant
    order: int

    def coefficients(self, t: arb | acb, count: int) -> list[arb | acb]:
        """Balls about H^(j) / j! for j < count, all over the ball t. Any may be unknown.

        If t is complex, known ones show that H is analytic on it.
        """
        root = acb(enclose(self.root)).real
        series = acb_series if isinstance(t, acb) else arb_series
        with working_precision(ctx.prec, series_terms=count + self.order):
            found = taylor_series(self.numerator, t.union(root))
            by_mean = [
                found[j + self.order] if found is not None else arb.nan() for j in range(count)
            ]
            found = None if (t - root).contains(0) else taylor_series(self.numerator, t)
            if found is None:
                return by_mean
            found *= series([t - root, 1]).inv() ** self.order
            return [_narrower(by_mean[j], found[j]) for j in range(count)]

    def at(self, t: acb) -> acb:
        """H on a complex ball. It is known only if H is analytic there."""
        direct = acb(_continuation(self.numerator)([t])) / (t - enclose(self.root)) ** self.order
        if is_accurate(direct, _ENOUGH_BITS) or not is_known(t):
            return direct
        # The mean value form does not suffer from the cancellation near the root.
        (value, slope), (middle,) = self.coefficients(t, 2), self.coefficients(t.mid(), 1)
        if not (value.is_finite() and slope.is_finite()):
            return direct if is_known(direct) else unknown()
        return acb(_narrower(_narrower(direct, value), middle + slope * (t - t.mid())))

    def on(self, t: Interval) -> Interval | acb:
        """The range of H on an interval, or a complex ball if H is not real."""
        (by_series,) = self.coefficients(t.ball(), 1)
        if isinstance(by_series, acb):
            return by_series
        # Ranges also reach an end at which A is continuous but not smooth.
        gap = t + hull([-acb(enclose(self.root)).real])
        direct = _ranges(self.numerator)(((t.low, t.high),)) * reciprocal_power(gap, self.order)
        return direct.meet(hull([by_series]))


def taylor_series(function: Node, t: arb | acb) -> arb_series | acb_series | None:
    """The series of A about any point of a ball, or None if A is not shown to be analytic on it."""
    if not is_known(_continuation(function)([acb(t)])):
        return None
    found = _expansions(function).of([(acb_series if isinstance(t, acb) else arb_series)([t, 1])])
    return found if all(c.is_finite() for c in found.coeffs()) else None


def _narrower(first: arb | acb, second: arb | acb) -> arb | acb:
    if not (first.is_finite() and second.is_finite()):
        return first if first.is_finite() else second
    return first if first.rad() <= second.rad() else second


# Without switches these keep no state between calls, so threads may share them.
_expansions = lru_cache(maxsize=64)(Expansions)
_continuation = lru_cache(maxsize=64)(Continuation)
_ranges = lru_cache(maxsize=64)(Ranges)

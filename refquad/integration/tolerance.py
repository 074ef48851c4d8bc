"""Sizing a run for a tolerance: from the proved bound, or from pilot runs."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from refquad import limits
from refquad.confidence.radius import Certificate
from refquad.errors import BadValueError
from refquad.exact.indices import node_count
from refquad.integration.budget import NODES, rule_for_budget
from refquad.integration.estimation.run import Estimate
from refquad.methods.scv.rules import SCV

_GROWTH = 16  # the most by which the work grows from one attempt to the next
_PILOT = 4096
_TRUSTED_PILOT = 10**6  # values, before a forecast is grounds for a refusal
_FAR_WORSE = 16  # a factor between half-widths that chance does not explain
_TRUSTED_CELLS = 500
_ESTIMATED_AIM = 0.7  # of the tolerance; the final run's own estimate will scatter
_CERTIFIED_AIM = 0.95  # the rest is for rounding


def by_pilots(
    run: Callable[[SCV], Estimate], tol: float, d: int, s: int | None
) -> tuple[SCV, Estimate]:
    """Pilots grow until they can size a final run. One that misses `tol` counts as a pilot.

    A pilot that suspects a singularity or a narrow peak cannot size anything, so the next is as
    large as it may be. If the doubt stays and `tol` is out of reach, the last run is returned with
    its doubt, since a refusal would rest on a forecast that is itself in doubt.

    A run that is far worse than a smaller one has probably lost the faces on which f has its jumps
    or kinks. It is repeated with the faces of the smaller one, and all later runs keep them.
    """
    n, is_final = max(_PILOT, 8 * node_count(s or 1, d)), False
    last: tuple[int, float] | None = None
    doubted: tuple[int, Estimate] | None = None
    narrowest, kept = (math.inf, 1), 1  # a half-width with its m, and a divisor of every later m
    while True:
        rule = _with_faces_of(kept, rule_for_budget(n, d, s))
        found = run(rule)
        width = float((found.sampling + found.rounding).max())
        narrowest = min(narrowest, (width, rule.m))
        if any(found.suspects):
            doubted = n, found
        elif doubted and n < _GROWTH * doubted[0]:  # this run may just have missed the feature
            found = replace(found, suspects=doubted[1].suspects)
        if width > max(tol, _FAR_WORSE * narrowest[0]) and rule.m % narrowest[1]:
            kept = narrowest[1]
            continue
        is_trusted, is_doubted = n >= _TRUSTED_PILOT, any(found.suspects)
        if is_doubted and not is_trusted:
            n, is_final, last = _GROWTH * n, False, (n, float(found.sampling.max()))
            continue
        if is_final and width <= tol:
            return rule, found
        sampling, rounding = float(found.sampling.max()), float(found.rounding.max())
        rate = _observed_rate(last, (n, sampling), 0.5, 0.5 + rule.s / d) if last else 0.5
        aim = _ESTIMATED_AIM * (tol - rounding if rounding < tol else tol)
        needed = _forecast(n, sampling, aim, rate)
        is_too_large = needed > limits.TOLERANCE_VALUES.maximum
        if is_doubted and (rounding >= tol or (is_too_large and n >= 10 * _TRUSTED_PILOT)):
            return rule, found
        if rounding >= tol and (sampling <= rounding or is_trusted):
            raise below_rounding(tol, rounding, needed)
        if is_trusted and is_too_large and not is_doubted:
            remedy = "raise tol, or try adapt=True (--adapt)"
            raise _out_of_reach(tol, needed, limits.TOLERANCE_VALUES, remedy)
        last, is_final = (n, sampling), needed <= _GROWTH * n
        n = min(max(needed, n + n // 4), _GROWTH * n)


def _with_faces_of(divisor: int, rule: SCV) -> SCV:
    """A rule of about the same size, whose m is a multiple of the divisor."""
    if rule.m % divisor == 0:
        return rule
    m = divisor * max(rule.m // divisor, 1)
    samples = max(rule.n // m**rule.d - rule.n0, rule.n0)
    return SCV(rule.s, rule.d, m, nodes=NODES, samples=samples)


def by_bound(
    certify: Callable[[SCV], Certificate], tol: float, delta: Fraction, d: int, s: int
) -> tuple[SCV, Certificate]:
    """The first rule found whose proved radius is within `tol`. Nothing is sampled."""
    m, aim = 1, _CERTIFIED_AIM * tol
    n0, most = node_count(s, d), limits.EXACT_VALUES.maximum
    most = min(most, limits.EXACT_OPERATIONS.maximum // n0)
    last: tuple[int, float] | None = None
    while True:
        certificate = certify(SCV(s, d, m, nodes=NODES))
        cells, radius = m**d, max(certificate.radii(n0, delta))
        rate = _observed_rate(last, (cells, radius), 0.5, 0.5 + s / d) if last else 0.5 + s / d
        wanted = _forecast(cells, radius, aim, rate)
        finer = max(m + 1, math.ceil(min(wanted, _GROWTH * cells) ** (1 / d)))
        # More samples in these cells may be cheaper than more cells, above all in high dimension.
        affordable = min(2 * n0 * finer**d, most) // cells - n0
        samples = n0
        while radius > aim and samples <= affordable:
            samples = _forecast(samples, radius, 0.98 * aim, 0.5)
            radius = max(certificate.radii(min(samples, most), delta))
        if samples <= affordable:
            return SCV(s, d, m, nodes=NODES, samples=samples), certificate
        is_hopeless = cells >= _TRUSTED_CELLS and 2 * n0 * wanted > most
        if is_hopeless or 2 * n0 * finer**d > most or finer**d > limits.CERTIFIED_CELLS.maximum:
            needed = min(2 * n0 * max(wanted, finer**d), cells * (n0 + samples))
            raise _out_of_reach(tol, needed, limits.EXACT_VALUES, "raise tol")
        last, m = (cells, max(certificate.radii(n0, delta))), finer


def _observed_rate(
    before: tuple[int, float], now: tuple[int, float], slowest: float, fastest: float
) -> float:
    """The r in error ~ size^-r, within what theory allows."""
    if not 0 < now[1] < before[1] < math.inf:
        return slowest
    rate = math.log(before[1] / now[1]) / math.log(now[0] / before[0])
    return min(max(rate, slowest), fastest)


def _forecast(size: int, error: float, aim: float, rate: float) -> int:
    if error <= aim:
        return size
    return math.ceil(size * math.exp(min((math.log(error) - math.log(aim)) / rate, 600)))


def below_rounding(tol: float, rounding: float, needed: int) -> BadValueError:
    return BadValueError(
        f"tol = {tol:g} is out of reach: sampling would need n of at least "
        f"{limits.approximately(needed)}, and at any n rounding to doubles allows {rounding:.1e}; "
        "raise tol, or use a rule's precise"
    )


def _out_of_reach(tol: float, needed: int, limit: limits.Limit, remedy: str) -> BadValueError:
    return BadValueError(
        f"tol = {tol:g} is out of reach: by extrapolation it would need n = "
        f"{limits.approximately(needed)}, past the limit on {limit.name}; {remedy}"
    )

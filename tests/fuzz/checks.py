"""For each entry point, a question to refquad and a judge of its answer.

A check yields the call, is sent the answer, and then raises Wrong or Undecided, or ends.
"""

import math
from fractions import Fraction

import sympy

import refquad as rq
from tests.fuzz import quadrature
from tests.fuzz.evaluator import (
    RUNGS,
    WIDE,
    Undecided,
    Undefined,
    Value,
    evaluate,
    in_doubles,
    stays_undefined,
    widened,
)
from tests.fuzz.generator import SMOOTH_FAMILIES
from tests.fuzz.symbolic import from_sympy
from tests.fuzz.trees import CONDITIONS, TRUE, at, call, number, replaced

DELTA = 1e-9  # also the chance of a false alarm from one call of `integrate`


class Wrong(Exception):
    """refquad's answer contradicts the evaluator."""


def _short(v):
    return WIDE.nstr(v, 17)


def _value(answer, digits=None):
    if isinstance(answer, sympy.Basic):
        try:
            return evaluate(from_sympy(answer), rungs=RUNGS[1:])
        except Undefined:
            raise Wrong("the result is an expression without a value") from None
    middle = widened(answer)
    if not WIDE.isfinite(middle):
        raise Wrong(f"the result is {answer}")
    return Value(middle, abs(middle) * WIDE.mpf(10) ** (1 - digits) if digits else 0)


def _same(got, true):
    gap = abs(got.middle - true.middle)
    if gap > got.error + true.error:
        raise Wrong(f"got {_short(got.middle)}, true {_short(true.middle)}, gap {_short(gap)}")
    if true.error > abs(true.middle) / 10 + 1e-10:
        raise Undecided


def _at_sample(case, got, reference):
    try:
        true = reference(case.result(case.point))
    except Undefined as undefined:
        if case.s == 1 and _past_mending(case, undefined.culprit):
            raise Wrong(f"got {_short(got.middle)} where f is undefined") from None
        raise Undecided from None
    _same(got, true)


def _past_mending(case, culprit):
    """Whether f blows up at the point, or depends on an order among non-real numbers."""
    try:
        if culprit is None:
            steps = (Fraction(1, 10**k) for k in (200, 400))
            beside = ([x + h * (i + 1) for i, x in enumerate(case.point)] for h in steps)
            near, nearer = (abs(evaluate(at(case.tree, point)).middle) for point in beside)
            return nearer > 1.5 * near > 1
        pair = (TRUE, call("not", TRUE)) if culprit.op in CONDITIONS else (number(2), number(3))
        a, b = (evaluate(replaced(case.tree, culprit, new), case.point) for new in pair)
    except Undefined:
        return False
    return abs(a.middle - b.middle) > a.error + b.error


def estimate(case):
    answer = yield lambda: case.rule().estimate(case.f, case.draw())

    def reference(tree):
        try:
            evaluate(tree)
        except Undefined:
            if stays_undefined(tree):
                raise
            raise Undecided from None
        true = in_doubles(tree)
        # Interpolation rounds the values at the nodes, even where their weights cancel.
        sizes = (abs(evaluate(at(case.tree, node)).middle) for node in case.nodes if case.s > 1)
        return true._replace(error=true.error + sum(sizes) * 2.0**-50)

    _at_sample(case, _value(answer), reference)


def exact(case):
    answer = yield lambda: case.rule().exact(case.f, case.draw())
    try:
        got = _value(answer)
    except Wrong:
        _at_sample(case, Value(WIDE.inf, 0), evaluate)
        raise
    _at_sample(case, got, lambda tree: evaluate(tree, rungs=RUNGS[1:]))


def precise(case):
    answer = yield lambda: case.rule().precise(case.f, case.draw(), digits=20)
    _at_sample(case, _value(answer, 20), evaluate)


def mean(case, digits=None):
    answer = yield lambda: case.rule().mean(case.f, digits=digits)
    _same(_value(answer, digits), quadrature.integral(case.pieces))


def variance(case, digits=None):
    answer = yield lambda: rq.Stratified(case.d, 1).variance(case.f, digits=digits)
    centre = quadrature.integral(case.pieces)
    deviation = quadrature.norm(case.pieces, 2, about=centre.middle)
    size, error = deviation.middle, deviation.error + centre.error
    _same(_value(answer, digits), Value(size**2, error * (2 * size + error)))


def certified_radius(case):
    """Two results lie within the radius of one integral, so within twice that of each other."""
    radius = yield lambda: rq.certified_radius(case.f, case.scv(), DELTA)
    points = [[Fraction(case.random.randrange(1, 1009), 1009) for _ in case.point] for _ in "abcd"]
    try:
        results = [evaluate(case.result(point)) for point in points]
    except Undefined:
        raise Undecided from None
    least = max(abs(a.middle - b.middle) - a.error - b.error for a in results for b in results) / 2
    if not widened(radius) >= least:
        raise Wrong(f"got the radius {radius}, but errors reach {_short(least)}")


def integrate(case):
    bounds, n = [(0, 1)] * case.d, 8 * case.d
    result = yield lambda: rq.integrate(
        case.f, bounds, n, s=case.s, delta=DELTA, certify=True, rng=case.index
    )
    true, (low, high) = quadrature.integral(case.pieces), map(widened, result.interval)
    for part in (WIDE.re, WIDE.im):
        if not part(low) - true.error <= part(true.middle) <= part(high) + true.error:
            raise Wrong(f"got {result.interval}, true {_short(true.middle)}")


def _sobolev(case, function, with_lower_orders):
    s, p = case.random.choice((0, 1, 1)), case.random.choice((1, 2, 2, math.inf))
    answer = yield lambda: function(case.f, s, case.d, "inf" if p == math.inf else p)
    axes = [*(range(case.d) if s else []), *([None] if with_lower_orders or not s else [])]
    norms = [quadrature.norm(case.pieces, p, axis) for axis in axes]
    true, error = WIDE.norm([n.middle for n in norms], p), sum(n.error for n in norms)
    if isinstance(answer, sympy.Basic):
        got = _value(answer)
        low, high = got.middle.real - got.error, got.middle.real + got.error
    else:
        low, high = (widened(end) for end in (answer.lower, answer.upper))
    # A thin layer can hide from the nodes and hold most of a norm, unless f is tame by design.
    if high < true - error or (case.family in SMOOTH_FAMILIES and low > true + error):
        raise Wrong(f"s={s}, p={p}: got [{_short(low)}, {_short(high)}], true {_short(true)}")


AT_A_POINT = {"estimate": estimate, "exact": exact, "precise": precise}
OVER_THE_CUBE = {
    "mean": mean,
    "mean(digits)": lambda case: mean(case, 10),
    "variance": variance,
    "variance(digits)": lambda case: variance(case, 10),
    "certified_radius": certified_radius,
    "integrate": integrate,
    "sobolev_seminorm": lambda case: _sobolev(case, rq.theory.sobolev_seminorm, False),
    "sobolev_norm": lambda case: _sobolev(case, rq.theory.sobolev_norm, True),
}

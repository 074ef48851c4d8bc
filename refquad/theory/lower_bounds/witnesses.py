"""Integrands on which linear rules fail: the constructions behind Theorems 3.1 and 3.3."""

import sys
from collections import defaultdict
from dataclasses import dataclass
from decimal import ROUND_FLOOR, Context
from fractions import Fraction
from typing import TypeAlias

import sympy
from flint import arb

from refquad.errors import BadValueError, shown
from refquad.exact.indices import node_count
from refquad.parameters import (
    as_count,
    as_delta,
    as_dimension,
    as_fraction,
    as_list,
    as_order,
    as_point,
)
from refquad.rigorous.balls import double_below, working_precision
from refquad.theory.arguments import as_integrability
from refquad.theory.lower_bounds.bump import Bump, basic_integral
from refquad.theory.reals import BITS, ball, rational_above, rational_below
from refquad.types import ExactNumber, Exponent, Listed, Points

SIGMA_BITS = 32

# One outcome of a randomized linear rule: its probability, its nodes and their weights.
OutcomeLike: TypeAlias = tuple[ExactNumber, Points, Listed[ExactNumber]]

_Node: TypeAlias = tuple[Fraction, ...]
_Outcome: TypeAlias = tuple[Fraction, dict[_Node, Fraction]]


@dataclass(frozen=True)
class Witness:
    """On `bump`, the rule errs by at least `error` with at least this `probability` > delta.

    So no bound below `error` holds with confidence 1 - delta on the whole unit ball of W_p^s.
    Both numbers are rounded down.
    """

    bump: Bump
    error: float
    probability: float


def scv_witness(s: int, d: int, p: Exponent, m: int, delta: ExactNumber) -> Witness:
    """The bump of Theorem 3.3, for `SCV(s, d, m)` with either shift, any nodes and s < d/p.

    It sits where most shifts leave no node, and is just wide enough that a sample hits its
    middle with probability above delta. Errata E10 and E11 are mended.

    >>> witness = scv_witness(1, 2, 1, 1, "1/1000")
    >>> round(float(witness.bump.sigma), 4), round(witness.error, 2)
    (0.0412, 2.63)
    """
    s, d, p = as_low_smoothness(s, d, p)
    m, n0, failure = as_count(m, "m"), node_count(s, d), as_failure(delta)
    widest = sympy.Rational(1, 8 * m)
    with working_precision(BITS):
        volume = ball(basic_integral(0, d))
        p1 = 1 - arb(2) ** -d  # the shift moves every node off the bump

        def hit_probability(sigma: sympy.Rational) -> arb:
            p2 = volume * ball(m * sigma / 2) ** d
            return -p1 * (n0 * (-p2).log1p()).expm1()

        require_below(failure, hit_probability(widest), "Theorem 3.3's bump must fit its corner")
        # A little above delta, so that the probability still exceeds it once it is a double.
        wanted = ball(failure) * (1 + arb(2) ** -SIGMA_BITS)
        p2 = -((-wanted / p1).log1p() / n0).expm1()
        sigma = min(rational_above(2 * (p2 / volume).root(d) / m, bits=SIGMA_BITS), widest)
        bump = Bump(s, d, p, sigma, [widest] * d)
        output = ball(sympy.Rational(3, 4) ** s * bump.height / (n0 * m**d))
        error = output - ball(bump.integral())
        return Witness(bump, double_below(error), double_below(hit_probability(sigma)))


def linear_witness(
    s: int, d: int, p: Exponent, outcomes: Listed[OutcomeLike], delta: ExactNumber
) -> Witness:
    """The bump of Theorem 3.1, for a linear rule (2) with finitely many outcomes and s < d/p.

    An outcome is (probability, nodes, weights). Equal nodes are merged and distances are
    Euclidean (errata E7 and E8). The finitely many nodes serve as their own cover, so the bump
    is centred on the likeliest of them; its width is proportional to delta^(1/d).

    >>> midpoint_rule = [(1, [("1/2", "1/2")], [1])]
    >>> round(linear_witness(1, 2, 1, midpoint_rule, "1e-6").error)
    257
    """
    s, d, p = as_low_smoothness(s, d, p)
    failure, rule = as_failure(delta), _as_outcomes(outcomes, d)
    chances: dict[_Node, Fraction] = defaultdict(Fraction)
    for probability, weights in rule:
        for node in weights:
            chances[node] += probability
    if not chances:
        raise BadValueError("the rule is 0 once equal nodes are merged; Theorem 3.1 excludes it")
    center = max(chances, key=chances.__getitem__)
    hits = [weights for _, weights in rule if center in weights]
    t0 = sympy.Rational(min(abs(weights[center]) for weights in hits))
    gaps = (_squared_distance(center, node) for weights in hits for node in weights)
    r0_squared = sympy.Rational(min([Fraction(1), *filter(None, gaps)]))
    with working_precision(BITS):
        chance = ball(sympy.Rational(chances[center]))
        require_below(failure, chance, "no node of the rule is likelier")
        # No wider than this, the bump meets one node, and its integral is half the output or less.
        widest = ball(r0_squared).sqrt().min(ball(t0 / (2 * basic_integral(s, d))).root(d))
        sigma = rational_below(widest * (ball(failure) / chance).root(d), bits=SIGMA_BITS)
        bump = Bump(s, d, p, sigma, center)
        error = ball(t0 * bump.height) - ball(bump.integral())
        return Witness(bump, double_below(error), double_below(chance))


def _squared_distance(x: _Node, y: _Node) -> Fraction:
    return sum(((a - b) ** 2 for a, b in zip(x, y, strict=True)), Fraction(0))


def as_low_smoothness(s: int, d: int, exponent: Exponent) -> tuple[int, int, sympy.Rational]:
    s, d, p = as_order(s), as_dimension(d), as_integrability(exponent)
    if s >= d / p:
        raise BadValueError(
            f"the lower bounds need s < d/p, but s = {s} and d/p = {shown(d / p)}; lower s or p"
        )
    return s, d, p


def as_failure(delta: ExactNumber) -> sympy.Rational:
    failure = as_delta(delta)
    if failure < sys.float_info.min:
        raise BadValueError(
            f"delta = {shown(delta)} is too small for the witness's probability to be a float; "
            "use at least 1e-307"
        )
    return sympy.Rational(failure)


def require_below(delta: sympy.Rational, probability: arb, cause: str) -> None:
    """Refuse a delta that the probability, as the double that is reported, does not exceed."""
    reachable = Fraction(double_below(probability))
    if delta < sympy.Rational(reachable):
        return
    if reachable <= 2 * sys.float_info.min:
        raise BadValueError(f"no delta that a float can hold is small enough: {cause}; lower d")
    # Far enough below that the figure also works when it is typed as a float.
    safe = reachable * (1 - Fraction(1, 2**50))
    largest = Context(prec=6, rounding=ROUND_FLOOR).divide(safe.numerator, safe.denominator)
    raise BadValueError(
        f"delta = {float(delta):g} is too large: {cause}; "
        f"the largest delta that works is {largest:g}"
    )


def _as_outcomes(outcomes: object, d: int) -> list[_Outcome]:
    rule = [
        _as_outcome(outcome, d, f"outcome {number}")
        for number, outcome in enumerate(as_list(outcomes, "outcomes"), start=1)
    ]
    mass = sum(probability for probability, _ in rule)
    if mass != 1:
        raise BadValueError(
            f"the probabilities of the outcomes sum to {shown(str(mass))}, not to 1; "
            'give them exactly, as in "1/3" or "0.1"'
        )
    return [(probability, weights) for probability, weights in rule if probability]


def _as_outcome(outcome: object, d: int, name: str) -> _Outcome:
    """The probability, and the non-zero weight of each distinct node."""
    parts = as_list(outcome, name)
    if len(parts) != 3:
        raise BadValueError(f"{name} must be (probability, nodes, weights), not {shown(outcome)}")
    probability = as_fraction(parts[0], f"the probability of {name}")
    if probability < 0:
        raise BadValueError(f"the probability of {name} must be at least 0, not {shown(parts[0])}")
    nodes = as_list(parts[1], f"the nodes of {name}")
    weights = as_list(parts[2], f"the weights of {name}")
    if len(nodes) != len(weights):
        raise BadValueError(f"{name} has {len(nodes)} nodes but {len(weights)} weights")
    merged: dict[_Node, Fraction] = defaultdict(Fraction)
    for node, weight in zip(nodes, weights, strict=True):
        point = as_point(node, d, f"a node of {name}")
        if min(point) < 0 or max(point) > 1:
            raise BadValueError(f"{name} has a node outside the unit cube: {shown(node)}")
        merged[point] += as_fraction(weight, f"a weight of {name}")
    return probability, {node: weight for node, weight in merged.items() if weight}

"""The integrand on which one shift spoils the interpolant of every cell at once (Remark 3.4).

docs/mathematics/shared-shift.md gives the proof.
"""

import math
from functools import lru_cache

import sympy
from flint import arb, arb_poly, fmpq, fmpq_poly

from refquad.errors import BadValueError
from refquad.exact.indices import node_count
from refquad.exact.rationals import to_fmpq
from refquad.parameters import as_count
from refquad.rigorous.balls import double_below, working_precision
from refquad.rigorous.boxes import Box, as_balls
from refquad.search.leaves import supremum
from refquad.theory.lower_bounds.bump import Bump, BumpSum, basic_integral
from refquad.theory.lower_bounds.witnesses import (
    SIGMA_BITS,
    Witness,
    as_failure,
    as_low_smoothness,
    require_below,
)
from refquad.theory.reals import BITS, ball, ball_power, rational_above
from refquad.types import ExactNumber, Exponent

_THIRD = sympy.Rational(1, 3)
_SPLITS = 200


def shift_witness(s: int, d: int, p: Exponent, m: int, delta: ExactNumber) -> Witness:
    """A sum of bumps on which `SCV(s, d, m, shift=True)` fails, for 2 <= s < d/p.

    Each cell holds the same narrow bump. One shift serves all cells, so a node that meets one bump
    meets them all, and every interpolant is then wrong by about the bumps' height. The error is a
    constant times n^-(s/d + 1/2) delta^-(1/p - s/d). For p >= 2 that is the rate of Theorem 2.3,
    which closes the gap of Remark 3.4. The rule has the "grid" nodes and n0 samples a cell. The
    witness says nothing about shift="cells".

    >>> witness = shift_witness(2, 5, "12/5", 2, "1/1000")
    >>> witness.probability > 0.001, witness.bump.norm() <= 1
    (True, True)
    >>> round(witness.error / shift_witness(2, 5, "12/5", 8, "1/1000").error)  # 4^(s + d/2)
    512
    """
    s, d, p = as_low_smoothness(s, d, p)
    if s == 1:
        raise BadValueError(
            "for s = 1 the node cancels from the rule, so the shift does no harm; "
            "use s >= 2, or scv_witness"
        )
    m, failure, widest = as_count(m, "m"), as_failure(delta), _THIRD / (s - 1)
    center = [2 * _THIRD / m] + [_THIRD / m] * (d - 1)
    Bump(s, d, p, widest / m, center)  # refuses sizes past the limits before any work is done
    with working_precision(BITS):
        deviation, chance = _deviation_and_chance(s, d, widest)
        per_volume = chance * ball(basic_integral(0, d))
        require_below(failure, per_volume * ball(widest) ** d, "a bump must meet one node only")
        # A little above delta, so that the probability still exceeds it once it is a double.
        wanted = ball(failure) * (1 + arb(2) ** -SIGMA_BITS)
        tau = min(rational_above((wanted / per_volume).root(d), bits=SIGMA_BITS), widest)
        bumps = BumpSum(Bump(s, d, p, tau / m, center), m)
        at_node = ball(sympy.Rational(3, 4) ** s * bumps.height)
        error = at_node * deviation / (2 * arb(node_count(s, d) * m**d).sqrt())
        return Witness(bumps, double_below(error), double_below(per_volume * ball(tau) ** d))


@lru_cache(maxsize=64)
def _deviation_and_chance(s: int, d: int, widest: sympy.Rational) -> tuple[arb, arb]:
    """Two lower bounds that hold whenever the node meets the middle of the bump.

    The first is on the standard deviation of a residual, over the bump's value at the node. The
    second is on the probability that the error exceeds half of its own standard deviation.
    """
    second, fourth = (arb_poly(_central_moment(s, order)) for order in (2, 4))

    def bump_norm(order: int) -> arb:
        power = basic_integral(order * s, d) * widest**d
        return ball(power).root(order) * fmpq(4, 3) ** s

    bump_second, bump_fourth = bump_norm(2), bump_norm(4) + bump_norm(1)

    def least_deviation(box: Box) -> arb:
        return second(*as_balls(box)).nonnegative_part().sqrt() - bump_second

    def largest_ratio(box: Box) -> arb:
        return (ball_power(fourth(*as_balls(box)), arb(1) / 4) + bump_fourth) / least_deviation(box)

    offsets = ((-to_fmpq(widest), to_fmpq(widest)),)
    deviation = -supremum(lambda box: -least_deviation(box), offsets, [0], _SPLITS).upper()
    kurtosis = supremum(largest_ratio, offsets, [0], _SPLITS).upper() ** 4
    of_the_mean = 3 + (kurtosis - 3).max(arb(0)) / node_count(s, d)
    return deviation, 9 / (16 * of_the_mean - 7)  # Cantelli's inequality for the squared error


def _central_moment(s: int, order: int) -> fmpq_poly:
    """Of the basis polynomial of the node (1, 0, .., 0) over the cell, as a polynomial in u.

    The first coordinate of the shift is 1/3 + u.
    """
    factors = (fmpq_poly([-k, s - 1]) / (k + 1) for k in range(s - 1))
    basis = math.prod(factors, start=fmpq_poly([1]))
    low, high = fmpq_poly([fmpq(-1, 3), -1]), fmpq_poly([fmpq(5, 3), -1])  # the ends of 2x - xi
    primitives = [(basis**k).integral() for k in range(order + 1)]
    raw = [(primitive(high) - primitive(low)) / 2 for primitive in primitives]
    return sum(math.comb(order, k) * raw[k] * (-raw[1]) ** (order - k) for k in range(order + 1))

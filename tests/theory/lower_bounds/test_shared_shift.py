"""shift_witness at its edges; proofs_checks/ follows its proof step by step."""

import pickle
import re

import pytest
import sympy

import refquad as rq
from refquad import theory


@pytest.mark.parametrize(("s", "d", "p"), [(2, 3, 1), (2, 5, 2.4), (3, 4, 1), (8, 17, 2)])
def test_the_largest_delta_of_a_refusal_works(s, d, p):
    with pytest.raises(rq.RefquadError, match="too large") as refusal:
        theory.shift_witness(s, d, p, 2, 0.5)
    largest = float(re.search(r"works is (\S+)", str(refusal.value))[1])
    witness = theory.shift_witness(s, d, p, 2, largest)
    assert witness.probability > largest
    assert witness.error > 0
    assert witness.bump.norm() <= 1
    assert 0.999 < 2 * witness.bump.sigma * 3 * (s - 1) <= 1


@pytest.mark.parametrize("s", range(4, 9))
def test_the_deviation_is_positive_in_the_least_dimension(s):
    """There the bump takes the largest share of a cell."""
    assert theory.shift_witness(s, s + 1, 1, 1, 1e-30).error > 0


def test_the_sum_is_an_integrand_in_every_arithmetic():
    bumps = theory.shift_witness(2, 3, 1, 2, "1e-3").bump
    rule = rq.SCV(2, 3, 2, shift=True)
    draw = rq.Draw([[(0, 0, 0)] * 4] * 8, shift=("1/3", "2/3", "2/3"))
    # In each cell the interpolant is the height times 2 x1 - 1/3, whose mean exceeds its value at
    # the samples by 1.
    assert rule.exact(bumps, draw) == bumps.height
    assert rule.estimate(bumps, draw) == pytest.approx(float(bumps.height), rel=1e-12)
    ball = 32 * sympy.pi / 105 * bumps.sigma**3  # the integral of (1 - r^2/sigma^2)^2
    assert bumps.integral() == 8 * bumps.height * ball
    assert pickle.loads(pickle.dumps(bumps)) == bumps


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((1, 5, 3, 2, 1e-6), "node cancels"),
        ((2, 4, 2, 2, 1e-6), "s < d/p"),
        ((2, 5, "inf", 2, 1e-6), "s < d/p"),
        ((2, 5, 2, 0, 1e-6), "m must be"),
        ((2, 5, 2, 2, "1e-400"), "too small"),
        ((2, 500, 3, 2, 1e-300), "lower d"),
        ((150, 500, 3, 2, 1e-300), "lower s"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(rq.RefquadError, match=message):
        theory.shift_witness(*arguments)

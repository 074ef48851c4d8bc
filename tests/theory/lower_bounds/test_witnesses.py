import math
from fractions import Fraction

import pytest

import refquad as rq
from refquad.theory import linear_witness, scv_witness

MIDPOINT = [(1, [("1/2", "1/2")], [1])]


def _largest_delta(witness_for):
    with pytest.raises(rq.RefquadError, match="the largest delta that works is") as refusal:
        witness_for("0.999")
    return str(refusal.value).split()[-1]


@pytest.mark.parametrize(
    ("witness_for", "expected"),
    [
        (lambda delta: scv_witness(1, 2, 1, 3, delta), 3 * math.pi / 1024),
        (lambda delta: scv_witness(2, 3, 1, 1, delta), 7 / 8 * (1 - (1 - math.pi / 3072) ** 4)),
        (lambda delta: scv_witness(1, 20, 2, 1, delta), math.pi**10 / 3628800 / 16**20),
        (lambda delta: linear_witness(1, 2, 1, [(0.5, [(0, 0)], [1]), (0.5, [], [])], delta), 0.5),
    ],
)
def test_the_refusal_names_the_largest_delta(witness_for, expected):
    largest = _largest_delta(witness_for)
    assert float(largest) == pytest.approx(expected, rel=2e-5, abs=0)
    for delta in (largest, float(largest)):
        witness = witness_for(delta)
        assert witness.probability > Fraction(delta)
        assert witness.error > 0
    with pytest.raises(rq.RefquadError, match="too large"):
        witness_for(float(largest) * 1.0001)


@pytest.mark.parametrize("delta", [1e-3, 1e-100, "1e-307"])
@pytest.mark.parametrize("p", [1, 1.1, "199/100"])
def test_the_rounded_probability_still_exceeds_delta(delta, p):
    witness = scv_witness(1, 2, p, 1000, delta)
    assert Fraction(delta) < witness.probability < float(delta) * (1 + 1e-8)
    assert 0 < witness.error < math.inf


def test_the_midpoint_rules_witness():
    """The bump is as wide as 2 gamma_0 sigma^2 <= delta allows."""
    witness, sigma = linear_witness(1, 2, 1, MIDPOINT, "1/100"), 0.1 / math.sqrt(math.pi)
    assert float(witness.bump.sigma) == pytest.approx(sigma, rel=1e-9, abs=0)
    height = 1 / (sigma * (math.pi / 2 + 16 / 3))
    assert witness.error == pytest.approx(height * (1 - 1 / 200), rel=1e-9, abs=0)
    assert witness.probability == 1


def test_the_likeliest_node_is_chosen_and_impossible_outcomes_are_ignored():
    outcomes = [
        ("1/4", [(0, 0), (1, 1)], [1, 1]),
        ("3/4", [(1, 1)], [-1]),
        (0, [(1, 1), (1, "0.999999")], ["1e-9", 1]),
    ]
    witness = linear_witness(1, 2, 1, outcomes, 0.9)
    assert (witness.bump.center, witness.probability) == ((1, 1), 1)
    assert witness.bump.sigma > 0.5


@pytest.mark.parametrize(
    ("outcomes", "message"),
    [
        ([], "sum to '0'"),
        ([(0.1, [(0, 0)], [1])] * 10, "give them exactly"),
        ([(2, [(0, 0)], [1]), (-1, [(0, 0)], [1])], "outcome 2 must be at least 0"),
        ([(1, [(0, 0)])], r"\(probability, nodes, weights\)"),
        ([(1, [(0, 0)], [1, 2])], "1 nodes but 2 weights"),
        ([(1, [(0, 2)], [1])], "outside the unit cube"),
        ([(1, [(0,)], [1])], "2 coordinates"),
        ([(1, [(0, 0), (0, 0)], [1, -1])], "the rule is 0"),
        (rq.SCV(1, 2, 1), "must be a list"),
    ],
)
def test_bad_outcomes_are_refused(outcomes, message):
    with pytest.raises(rq.RefquadError, match=message):
        linear_witness(1, 2, 1, outcomes, 0.01)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((1, 2, 2, 1, 1e-3), "s < d/p"),
        ((1, 2, "inf", 1, 1e-3), "s < d/p"),
        ((1, 2, 1, 0, 1e-3), "m must be"),
        ((1, 2, 1, 1, 0), "delta"),
        ((1, 2, 1, 1, "1e-400"), "too small"),
        ((1, 500, 1, 1, 1e-300), "lower d"),
    ],
)
def test_other_refusals(arguments, message):
    with pytest.raises(rq.RefquadError, match=message):
        scv_witness(*arguments)

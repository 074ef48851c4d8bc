"""The coarse law behind `certified_radius`."""

from fractions import Fraction

import pytest

import refquad as rq
from refquad.confidence.radius import cheap_law, domain_of, rule_plan
from refquad.integrands.conversion import as_integrand
from refquad.proofs.interval import Prover
from refquad.proofs.strata import Integrals
from tests.textbook import TEST_FUNCTION


def test_the_certified_radius_of_the_papers_experiment_is_near_its_error():
    # 1.236 comes from a convolution in doubles that shares no code with the library.
    assert 1.236 < rq.certified_radius(TEST_FUNCTION, rq.SCV(2, 2, 4), 0.01) < 1.32


def test_on_a_reversed_box():
    # One sample of x on an interval of length 4 errs uniformly on [-8, 8].
    result = rq.integrate("x", [(3, -1)], n=2, s=1, certify=True, rng=0)
    assert 7.92 <= result.interval[1] - result.value < 7.97


def test_a_certified_interval_uses_it():
    low, high = rq.integrate("x", [(3, -1)], n=2, s=1, delta=0.5, certify=True, rng=0).interval
    assert 8 <= high - low < 8.1


@pytest.mark.parametrize(
    ("f", "rule"),
    [
        ("x^2", rq.SCV(2, 1, 65)),
        ("x^2", rq.SCV(2, 4, 2)),
        ("x^2", rq.SCV(2, 7, 1)),
        ("x^2", rq.SCV(2, 1, 1, samples=10**6)),
        ("x^2", rq.SCV(2, 1, 2, shift=True)),
        ("x^2", rq.MeshSCV(2, [0, 1], [(0, 1)])),
        ("1/x", rq.SCV(1, 1, 2)),
        ("1e200 x", rq.SCV(1, 1, 2)),
    ],
)
def test_it_declines_what_is_costly_or_impossible(f, rule):
    prover = Prover(
        Integrals.over(as_integrand(f, rule.d).trees(), domain_of(rule)), Fraction(1, 9)
    )
    assert cheap_law(prover, *prover.integrals.parts, rule_plan(rule)) is None

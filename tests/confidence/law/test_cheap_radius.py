"""The coarse law behind `certified_radius`."""

from fractions import Fraction

import pytest
from flint import fmpq

import refquad as rq
from refquad.confidence.law.cheap_radius import cheap_radius
from refquad.integrands.conversion import as_integrand
from refquad.methods.cells.cube import CubeCells
from refquad.methods.scv.strata import Strata
from tests.textbook import TEST_FUNCTION

DELTA = Fraction(1, 100)


def tree(f, d):
    return as_integrand(f, d).trees()[0]


def test_the_certified_radius_of_the_papers_experiment_is_near_its_error():
    # 1.236 comes from a convolution in doubles that shares no code with the library.
    assert 1.236 < rq.certified_radius(TEST_FUNCTION, rq.SCV(2, 2, 4), 0.01) < 1.32


def test_on_a_reversed_box():
    # One sample of x on an interval of length 4 errs uniformly on [-8, 8].
    strata = Strata(CubeCells(1, 1, ((fmpq(3),), (fmpq(-1),))), None, 1)
    assert 7.92 <= cheap_radius(tree("x", 1), strata, DELTA) < 7.97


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
    assert cheap_radius(tree(f, rule.d), rule._scheme, DELTA) is None

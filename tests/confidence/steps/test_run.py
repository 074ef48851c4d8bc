"""The run in balls holds the run on all real numbers that begin with the generator's bits."""

import numpy as np
import pytest

import refquad as rq
from refquad.confidence.enclosed_run import enclose_run
from refquad.methods.sampling.randomness import randomness_from
from tests.confidence.steps.cells import R, ends, holds, tree

SEED, SPACING = 3, R(1, 2**53)


def _ball(rule, f):
    return enclose_run(rule._scheme, tree(f, rule.d), randomness_from(np.random.default_rng(SEED)))


def _first(numbers):
    return R(np.ravel(numbers)[0])


@pytest.mark.parametrize(
    ("rule", "least"),
    [
        (rq.Stratified(1, 1), 0),
        # A gap shrinks if the unseen bits of its lower end are the larger ones.
        (rq.MeshSCV(1, [(0, 0), (1, 0), (0, 1)], [(0, 1, 2)], samples=1), -1),
    ],
    ids=["box", "simplex"],
)
def test_the_run_covers_the_unseen_bits_of_a_sample(rule, least):
    f = f"{rule.d} x{rule.d}"  # the run is the sample's last coordinate
    run, ball = rule.exact(f, rule.draw(SEED)), _ball(rule, f)
    assert holds(ball, run + least * SPACING, run + SPACING)
    assert ends(ball)[1] - ends(ball)[0] < 20 * SPACING


def test_the_run_covers_the_unseen_bits_of_the_shift():
    """They decide on which side of a jump the first node lies."""
    rule = rq.SCV(2, 1, 1, samples=1, shift=True)
    draw = rule.draw(SEED)
    xi, sample = _first(draw.shift), _first(draw.samples)
    f = f"x > {(xi + SPACING / 2) / 2}"
    runs = {rule.exact(f, rq.Draw([[[sample]]], shift=[x])) for x in (xi, xi + SPACING * R(3, 4))}
    assert max(runs) - min(runs) > R(1, 100)
    assert holds(_ball(rule, f), *runs)

"""The run in balls holds the run on all real numbers that begin with the generator's bits."""

import numpy as np
import pytest

import refquad as rq
from proofs_checks.certified.cells import R, ends, holds, tree
from proofs_checks.statements import EXACT, checks
from refquad.confidence.radius import domain_of, rule_plan
from refquad.methods.sampling.randomness import fresh_key
from refquad.proofs import run
from refquad.proofs.strata import strata_of

SEED, SPACING = 3, R(1, 2**53)


def _ball(rule, f):
    plan = rule_plan(rule)
    strata = strata_of(domain_of(rule), plan)
    return run.enclose_run(tree(f, rule.d), strata, plan.shift, fresh_key(SEED), 192)


def _first(numbers):
    return R(np.ravel(numbers)[0])


@checks("Certified radius", by=EXACT)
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
    exact, ball = rule.exact(f, rule.draw(SEED)), _ball(rule, f)
    assert holds(ball, exact + least * SPACING, exact + SPACING)
    assert ends(ball)[1] - ends(ball)[0] < 20 * SPACING


@checks("Certified radius", by=EXACT)
def test_the_run_covers_the_unseen_bits_of_the_shift():
    """They decide on which side of a jump the first node lies."""
    rule = rq.SCV(2, 1, 1, samples=1, shift=True)
    draw = rule.draw(SEED)
    xi, sample = _first(draw.shift), _first(draw.samples)
    f = f"x > {(xi + SPACING / 2) / 2}"
    runs = {rule.exact(f, rq.Draw([[[sample]]], shift=[x])) for x in (xi, xi + SPACING * R(3, 4))}
    assert max(runs) - min(runs) > R(1, 100)
    assert holds(_ball(rule, f), *runs)


MESH = [(0, 0), (2, 0), (0, 1), (3, 3), (4, 0)], [(0, 1, 4), (0, 1, 2), (1, 2, 3)]  # one is flat


@checks("Certified radius", by=EXACT)
@pytest.mark.parametrize("block", [5, 2**14])
@pytest.mark.parametrize(
    "rule",
    [
        rq.SCV(3, 2, 2, samples=7),
        rq.SCV(3, 2, 2, shift=True),
        rq.SCV(2, 2, 2, shift="cells", samples=7),
        rq.Stratified(2, 3, samples=2),
        rq.MeshSCV(2, *MESH, m=3),
        rq.MeshSCV(2, [(0, 0, 0), (2, 0, 0), (0, 1, 0), (1, 1, 3)], [(0, 1, 2, 3)], m=3),
    ],
    ids=repr,
)
def test_the_enclosed_run_holds_the_exact_run(rule, block, monkeypatch):
    monkeypatch.setattr(run, "_BLOCK", block)
    f = "x^5 y - 1/(1 + x + y)"
    ball = _ball(rule, f)
    assert holds(ball, rule.exact(f, rule.draw(SEED)))
    assert ball.rad() < 1e-11

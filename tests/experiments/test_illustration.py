"""The picture of a run shows that run. tests/test_docs.py runs the command that draws it."""

import numpy as np
import pytest

import refquad as rq

pytest.importorskip("matplotlib")
from refquad.experiments.illustration import DrawnRun


@pytest.mark.parametrize("d", [1, 2])
def test_what_is_drawn_adds_up_to_the_estimate(d):
    def f(x):
        return np.exp(2 * x[0]) * np.cos(x[-1])

    rule = rq.SCV(2, d, 3, nodes="leja")
    run = DrawnRun.of(f, rule, seed=5)
    for points in (run.nodes, run.samples, run.grid):
        assert points.f == pytest.approx(f(points.x))
    assert run.nodes.g == pytest.approx(f(run.nodes.x))
    # g is linear on a cell, so its mean over the symmetric grid is its mean over the cell.
    drawn = run.grid.g.mean() + run.samples.residual.mean()
    assert drawn == pytest.approx(rule.estimate(f, rng=5), rel=1e-12)

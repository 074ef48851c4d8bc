import numpy as np
import pytest

import refquad as rq
from refquad.integration.estimation.neighbours import Neighbours
from refquad.methods.cells.cube import CubeCells
from refquad.methods.sampling.blocks import pieces


@pytest.mark.parametrize(("d", "m"), [(1, 9), (2, 2), (2, 5), (3, 4)])
@pytest.mark.parametrize("block", [1, 3, 7, 100])
def test_every_pair_of_neighbours_is_compared_however_the_cells_are_cut(d, m, block):
    # Each component has its largest gap at another face, so between them they try nearly all.
    profiles = np.random.default_rng(0).normal(size=(d, 7, 500, m**d))
    neighbours = Neighbours(CubeCells(d, m))
    for cells in pieces(m**d, block):
        neighbours.add(cells, profiles[..., cells.start : cells.stop], np.zeros(500, int))
    expected = np.zeros(500)
    for axis in range(d):
        lower, upper = (
            np.moveaxis(x.reshape(-1, *[m] * d), 1 + axis, -1) for x in profiles[axis, 1:3]
        )
        gaps = abs(lower[..., 1:] - upper[..., :-1]).reshape(500, -1)
        expected = np.maximum(expected, gaps.max(axis=1))
    assert (neighbours.jump == expected).all()


@pytest.mark.parametrize(
    ("f", "rule"),
    [
        ("x + 3 (x < 0.5 + 1e-9)", rq.SCV(4, 1, 8, nodes="leja")),
        ("x y + 3 (y < 0.5 + 1e-9)", rq.SCV(3, 2, 4, nodes="leja")),
        ("x y + 3 (x < 0.5 + 1e-9)", rq.SCV(3, 2, 4, shift=True)),
        ("x y + 3 (x < 0.5 + 1e-9)", rq.SCV(3, 2, 4, shift="cells")),
        ("x - z + 3 (y < 0.5 + 1e-9)", rq.SCV(2, 3, 2, nodes="leja")),
        ("x + 3 (x < 0.5 + 1e-9)", rq.SCV(2, 1, 4, nodes=["1/3", "3/4"])),
        ("3 (x < 0.5 + 1e-9)", rq.SCV(1, 1, 4)),
        ("3 (x < 0.5 + 1e-9)", rq.Stratified(2, 4, samples=5)),
        ("3 I (x < 0.5 + 1e-9)", rq.SCV(2, 1, 2, nodes="leja", samples=200_000)),  # several blocks
    ],
    ids=repr,
)
def test_a_jump_that_no_point_met_sets_the_half_width(f, rule):
    # A sliver where ln(2/delta) samples are expected, times the height of the jump.
    result = rq.integrate(f, rule, rng=0)
    samples = rule.m**rule.d * rule.samples
    assert np.real(result.interval[1] - result.value) == pytest.approx(3 * np.log(200) / samples)
    assert result.note is None


def test_the_half_width_scales_with_the_box():
    result = rq.integrate("x < 1 + 1e-9", [(0, 2), (5, 0)], n=96, s=2, rng=0)
    assert result.interval[1] - result.value == pytest.approx(10 * np.log(200) / 48)

"""shift="cells": its draws, and its runs in every arithmetic against the textbook's."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest

import refquad as rq
from tests import textbook

OWN_NODES = [("1/5", "1/7"), ("9/10", "1/3"), ("1/2", 1)]


def rational_function(point):
    return 1 / (1 + sum((axis + 1) * x for axis, x in enumerate(point)) ** 2)


def formula(d):
    return f"1/(1 + ({' + '.join(f'{axis} x{axis}' for axis in range(1, d + 1))})^2)"


@pytest.mark.parametrize(
    ("s", "d", "m", "nodes", "samples"),
    [
        (1, 2, 2, "grid", None),
        (4, 1, 3, "grid", 1),
        (3, 2, 2, "leja", None),
        (2, 2, 3, OWN_NODES, 9),
        (2, 3, 2, "grid", 4),
    ],
)
def test_every_arithmetic_gives_the_textbook_value(s, d, m, nodes, samples):
    rule = rq.SCV(s, d, m, nodes=nodes, shift="cells", samples=samples)
    draw, f = rule.draw(5), formula(d)
    fixed = rq.weight_table(s, d, nodes=nodes).nodes
    expected = textbook.scv(rational_function, fixed, s, m, draw.samples, draw.shift)
    table = rule.quadrature(draw)
    weighted = zip(textbook.points(table.nodes), map(textbook.fraction, table.weights), strict=True)
    mantissa, exponent = rule.precise(f, draw, digits=40).man_exp
    assert textbook.fraction(rule.exact(f, draw)) == expected
    assert sum(weight * rational_function(x) for x, weight in weighted) == expected
    assert abs(int(mantissa) * Fraction(2) ** exponent / expected - 1) < 1e-40
    assert rule.estimate(f, draw) == pytest.approx(expected, rel=1e-13)
    assert rule.estimate(f, rng=5) == rule.estimate(f, draw)


def test_a_seed_gives_the_shared_shift_to_the_first_cell_and_keeps_the_samples():
    shared, own = (rq.SCV(2, 3, 2, shift=shift).draw(1) for shift in (True, "cells"))
    assert np.array_equal(own.samples, shared.samples)
    assert np.array_equal(own.shift[0], shared.shift)
    assert own.shift.shape == (8, 3)
    assert len(np.unique(own.shift)) == 24


def test_equal_shifts_in_all_cells_give_the_rule_of_the_paper():
    shared = rq.SCV(3, 2, 2, shift=True)
    draw = shared.draw(2)
    repeated = rq.Draw(draw.samples, [draw.shift] * 4)
    assert rq.SCV(3, 2, 2, shift="cells").quadrature(repeated) == shared.quadrature(draw)


@pytest.mark.parametrize(("m", "samples", "runs"), [(3, 2, 5), (60_000, 2, 2), (2, 120_000, 2)])
def test_each_cell_keeps_its_shift_however_the_runs_are_cut_into_blocks(m, samples, runs):
    """For s = 2 the interpolant is a chord, and NumPy can write (19) out."""
    rule = rq.SCV(2, 1, m, shift="cells", samples=samples)
    draw, cells = rq.Median(rule, runs).draw(3), np.arange(m)[:, None]

    def f(x):
        return np.cos(3 * m * x)

    u, left = draw.samples[..., 0], draw.shift / 2
    low, high = (f((node + cells) / m) for node in (left, left + 0.5))
    expected = (f((u + cells) / m) - 2 * (high - low) * (u - 0.5)).mean(axis=(1, 2))
    with ThreadPoolExecutor(2) as executor:
        found = rule.repeat(f"cos({3 * m} x)", runs, rng=3, executor=executor)
    assert found == pytest.approx(expected, abs=1e-10)


def test_the_kind_of_shift_is_part_of_the_rule():
    rule = rq.SCV.for_budget(100, s=2, d=2, shift="cells")
    assert rule == rq.SCV(2, 2, 4, shift="cells") != rq.SCV(2, 2, 4, shift=True)
    assert pickle.loads(pickle.dumps(rule)).draw(0) == rule.draw(0)
    assert repr(rq.SCV(1, 1, 10**4, shift="cells").draw(0)).endswith("shift=<of shape (10000, 1)>)")


@pytest.mark.parametrize("shift", ["cell", "Cells", "shared", b"cells", ["cells"], 0.5, None])
def test_an_unknown_kind_of_shift_is_refused(shift):
    with pytest.raises(rq.RefquadError, match='True or False, or "cells"'):
        rq.SCV(2, 2, 2, shift=shift)


@pytest.mark.parametrize(("drawn", "run"), [(True, "cells"), ("cells", True)])
def test_a_draw_of_the_other_kind_is_refused(drawn, run):
    with pytest.raises(rq.RefquadError, match="one for each cell"):
        rq.SCV(2, 2, 2, shift=run).estimate("x", rq.SCV(2, 2, 2, shift=drawn).draw(0))

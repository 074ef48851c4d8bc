"""For a tolerance, a jump on the faces between cells costs nothing, and one beside them is seen."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import refquad as rq

UNIT = [(0, 1)]


@pytest.mark.parametrize(
    ("f", "bounds", "tol", "integral"),
    [
        ("x < 1/2", UNIT, 1e-10, 0.5),
        ("x < 1/2", UNIT, 1e-14, 0.5),
        ("x < 1000.5", [(1001, 1000)], 1e-10, -0.5),
        ("abs(x)", [(-1, 1)], 1e-10, 1),
        ("floor(4x)", UNIT, 1e-10, 1.5),
        ("sin(1000x) + (x < 1/4)", UNIT, 1e-10, (1 - math.cos(1000)) / 1000 + 0.25),
        ("exp(5y) (x < 1/2)", UNIT * 2, 1e-10, math.expm1(5) / 10),
        ("exp(3x + y) (z < 1/2)", UNIT * 3, 1e-7, math.expm1(3) * math.expm1(1) / 6),
    ],
)
def test_a_jump_on_the_faces_reaches_a_tight_tolerance_in_a_small_run(f, bounds, tol, integral):
    result = rq.integrate(f, bounds, tol=tol, rng=0)
    low, high = result.interval
    assert low <= integral <= high <= result.value + tol
    assert result.note is None
    assert result.rule.n < 10**5


@pytest.mark.parametrize(
    ("f", "d"), [("x < 1/2 + 1e-7", 1), ("x < 1/2 - 1e-9", 1), ("y < 1/2 + 1e-7 (x > 0.9)", 2)]
)
def test_a_jump_just_beside_a_face_is_not_taken_to_lie_on_it(f, d):
    with pytest.raises(rq.RefquadError, match=r"out of reach.*adapt=True"):
        rq.integrate(f, UNIT * d, tol=1e-10, rng=0)


def test_the_interval_allows_for_a_jump_between_the_probes_and_the_face():
    result = rq.integrate("x < 1/2 + 1e-10", UNIT, tol=1e-6, rng=0)
    assert result.n < 10**4
    assert result.interval[0] <= 0.5 + 1e-10 <= result.interval[1]


def test_f_needs_no_value_at_the_probes():
    def f(x):
        return np.where(abs(x - 0.5) < 5e-7, np.nan, x < 0.5)

    result = rq.integrate(f, UNIT, tol=1e-3, rng=0)
    assert result.interval[0] <= 0.5 <= result.interval[1]


def test_the_probes_are_the_same_on_an_executor():
    arguments = "[cos(20y) (x < 1/2), y > 1/2]", UNIT * 2
    alone = rq.integrate(*arguments, tol=1e-10, rng=0)
    with ThreadPoolExecutor(2) as executor:
        shared = rq.integrate(*arguments, tol=1e-10, rng=0, executor=executor)
    assert np.array_equal(alone.interval, shared.interval)


def test_the_probes_count_among_the_values():
    sizes = []
    result = rq.integrate(
        lambda x: sizes.append(x.shape[1]) or x[0] < 0.5, UNIT, tol=1e-10, rng=0, vectorized=True
    )
    assert result.rule.n < result.n == sum(sizes)

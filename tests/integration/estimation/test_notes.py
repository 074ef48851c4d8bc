"""A note says why, where and what to do, and comes only where there is a reason."""

import math
import re
import warnings

import numpy as np
import pytest

import refquad as rq
from refquad.integrands.conversion import as_integrand

UNIT = [(0, 1)]


def noted(*arguments, **options):
    with pytest.warns(rq.RefquadWarning) as caught:
        result = rq.integrate(*arguments, **options)
    assert [str(warning.message) for warning in caught] == [result.note]
    assert caught[0].filename == __file__
    return result


def as_callable(formula, d):
    f = as_integrand(formula, d, None, None)
    return lambda x: f.doubles(x)[0]


def place(result):
    return [float(x) for x in re.search(r"near \((.*?)\)", result.note)[1].split(",")]


@pytest.mark.parametrize(
    ("f", "bounds", "where", "within"),
    [
        ("1/x", UNIT, [0], 1e-3),
        ("-1/(1 - x)", UNIT, [1], 1e-3),
        ("1/x", [(-1, 2)], [0], 1e-3),
        ("I tan(x)", [(0, 2)], [math.pi / 2], 1e-3),
        ("1/((x - 1)^2 + (y + 2)^2)", [(0, 3), (0, -5)], [1, -2], 0.1),
        (lambda x: 1 / (1 + x) ** 2, [(0, 1e9)], [0], 1e6),
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_a_strong_singularity_is_located_and_may_diverge(f, bounds, where, within, seed):
    result = noted(f, bounds, rng=seed)
    assert "may diverge" in result.note
    assert "substitution" in result.note
    assert place(result) == pytest.approx(where, abs=within)


@pytest.mark.parametrize(
    ("f", "d"), [("1/sqrt(x)", 1), ("exp(-x/2)/sqrt(2 pi x)", 1), ("1/sqrt(x^2 + y^2)", 2)]
)
def test_an_integrable_singularity_is_not_said_to_diverge(f, d):
    assert "diverge" not in noted(f, UNIT * d, rng=0).note


@pytest.mark.parametrize(
    ("f", "where"),
    [
        ("100x + 0.01/abs(x - 0.3)^0.8", [0.3]),
        (lambda x: np.exp(x) + 1 / (1 + ((x - 0.6) / 1e-8) ** 2), [0.6]),
        (
            lambda x, y: np.exp(x + y) + np.exp(-1e6 * np.hypot(x - 0.41, y - 0.72) ** 2),
            [0.41, 0.72],
        ),
    ],
)
def test_a_spike_is_found_below_the_largest_values_of_f(f, where):
    assert place(noted(f, UNIT * len(where), rng=0)) == pytest.approx(where, abs=0.04)


@pytest.mark.parametrize(
    ("f", "d"),
    [
        ("sqrt(x)", 1),
        ("sqrt(1 - x^2)", 1),
        ("x log(x)", 1),
        ("max(x - 0.3, 0)^2", 1),
        ("1/(1 + 100 x^2)", 1),
        ("sin(1000x)", 1),
        ("x^3 y", 2),
        ("exp(15x - 5y)", 2),
        ("sqrt(x^2 + y^2)", 2),
        ("abs(x - y)", 2),
        ("x^2 + y^2 < 1", 2),
    ],
)
@pytest.mark.parametrize("n", [1000, None])
def test_harmless_integrands_are_left_in_peace(f, d, n):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        # A callable has no enclosures that could clear it.
        for form, vectorized in ((f, None), (as_callable(f, d), True)):
            for seed in range(3):
                assert not rq.integrate(form, UNIT * d, n, rng=seed, vectorized=vectorized).note


def test_a_note_names_the_components_in_doubt():
    note = noted("[x^9, 1/sqrt(x), 1/x, x < 1e-12]", UNIT, rng=0).note
    assert "f[2] seems" in note
    assert "holds for f[1]." in note
    assert "f[3] had the same value" in note
    assert "f[0]" not in note


def test_a_tolerance_is_not_met_by_a_pilot_that_missed_the_mass():
    result = rq.integrate(lambda x: np.exp(-x[0]), [(0, 1e5)], tol=1e-3, rng=0)
    assert result.interval[0] <= 1 <= result.interval[1] <= result.value + 1e-3
    assert result.note is None


def test_a_tolerance_out_of_reach_keeps_the_doubt():
    result = noted(lambda x: 1 / (1 + x[0]) ** 2, [(0, 1e9)], tol=1e-3, rng=0)
    assert "may not hold" in result.note
    assert "tol = 0.001 seems out of reach" in result.note


def test_a_tolerance_that_is_met_keeps_the_doubt_too():
    result = noted("1/sqrt(x)", UNIT, tol=0.01, rng=0)
    assert result.interval[1] - result.value <= 0.01
    assert "out of reach" not in result.note


@pytest.mark.parametrize(
    "f",
    [
        lambda x: x < 1 / 3,
        lambda x: np.exp(x) + (x > 1 / 3),
        lambda x: 1j * (x < 2 / 3),
        lambda x: abs(x - 1 / 3),
        lambda x: [1 + x[0], np.exp(-abs(x[0] - 2 / 3))],
    ],
)
def test_a_jump_or_a_kink_where_two_blocks_meet_is_no_peak(f):
    # The three blocks of this rule end in the cells that hold 1/3 and 2/3.
    rule = rq.SCV(8, 1, 2**15, nodes="leja")
    assert all(rq.integrate(f, rule, rng=seed).note is None for seed in range(3))


@pytest.mark.parametrize(
    "f",
    ["abs(x - 1/3)^-0.7", "9 (x < 1/3) + abs(x - 1/3)^-0.7", "99 abs(x - 1/3) + abs(x - 1/3)^-0.7"],
)
def test_a_singularity_where_two_blocks_meet_is_one(f):
    result = noted(f, rq.SCV(8, 1, 2**15, nodes="leja"), rng=0)
    assert place(result) == pytest.approx([1 / 3], abs=1e-4)


@pytest.mark.filterwarnings("ignore::refquad.RefquadWarning")
def test_a_weak_singularity_midway_between_two_nodes_is_covered_or_noted():
    # These are the worst places in a cell, where the nodes see least. At a true rate of 1%, more
    # than 5 of 100 have a probability below 0.001.
    silent = 0
    for seed in range(100):
        u = (5 + seed % 50 + (0.16, 0.32)[seed // 50]) / 62
        result = rq.integrate(
            lambda x, u: np.exp(5 * x) + 1e-4 * abs(x - u) ** -0.3, UNIT, 1000, args=(u,), rng=seed
        )
        integral = math.expm1(5) / 5 + 1e-4 * (u**0.7 + (1 - u) ** 0.7) / 0.7
        silent += not (result.note or result.interval[0] <= integral <= result.interval[1])
    assert silent <= 5


def test_a_standard_error_of_zero_has_no_sign():
    assert math.copysign(1, rq.integrate("x < 1/2", UNIT, 1024, rng=0).stderr) == 1

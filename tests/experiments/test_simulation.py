"""The experiments' data and summaries."""

import csv
import math

import numpy as np
import pytest

from refquad import RefquadError
from refquad.experiments.simulation import Series, as_problem, control_variates, simulate
from refquad.experiments.tables import csv_lines, summary_lines

ONE_TO_100 = Series("SCV", 2, 24, np.arange(1.0, 101) * (-1) ** np.arange(100))


@pytest.mark.parametrize(
    ("f", "d", "stated", "integral"),
    [
        ("paper", 3, None, 1),
        ("x exp(y)", 2, None, (math.e - 1) / 2),
        ("1/(1 + x^2)", 1, None, math.pi / 4),
        ("sqrt(1 - x^2)", 1, "pi/4", math.pi / 4),
        ("floor(3x)", 1, None, 1),
    ],
)
def test_the_integral_is_known_worked_out_or_stated(f, d, stated, integral):
    assert as_problem(f, d, stated).integral == pytest.approx(integral, rel=1e-15)


@pytest.mark.parametrize(
    ("f", "stated", "message"),
    [
        ("1/x", None, "give it with --integral"),
        ("x", "x", "must be a constant"),
        ("[x, 1]", None, "not a list"),
        ("I*x", None, "real double"),
        ("exp(1000x)", None, "real double"),
        ("I*(x - 1/2)", None, "needs real values"),
    ],
)
def test_a_problem_without_real_errors_is_refused(f, stated, message):
    with pytest.raises(RefquadError, match=message):
        simulate(as_problem(f, 1, stated), control_variates(1, 1, 1, 1, "grid"), 2)


def test_the_errors_have_the_law_of_the_rule():
    """For f = x and s = m = 1 the error is U - 1/2. False alarms (by DKW): below 1e-8."""
    for one in simulate(as_problem("x", 1), control_variates(1, 1, 1, 1, "grid"), 4_000):
        assert abs(np.sort(one.errors) - np.linspace(-0.5, 0.5, 4_000)).max() < 0.051


def test_a_series_does_not_depend_on_the_others_nor_share_their_draws():
    problem, contenders = as_problem("paper", 2), control_variates(2, 2, 1, 11, "grid")
    cv, scv = simulate(problem, contenders, 5)
    assert list(simulate(problem, contenders[1:], 5)[0].errors) == list(scv.errors)
    assert not np.isclose(cv.errors, scv.errors).any()  # for m = 1 the two are one rule


def test_shares_and_quantiles_count_strictly_larger_errors():
    assert ONE_TO_100.share_beyond(71) == 0.29
    assert list(ONE_TO_100.quantiles([0.29, 0.295, 0.001])) == [71, 71, 100]


def test_the_summary():
    lines = summary_lines([ONE_TO_100], [98], with_quantiles=True)
    assert [line.split() for line in lines] == [
        ["method", "m", "n", "bias", "std", "largest", ">98", "delta=0.1"],
        ["SCV", "2", "24", "-0.5", "58.5", "100", "2.00%", "90"],
    ]


def test_the_csv_holds_every_bit():
    errors = np.random.default_rng(0).normal(size=5)
    rows = list(csv.DictReader(csv_lines([Series("CV", 1, 6, errors)])))
    assert [(int(row["run"]), float(row["error"])) for row in rows] == list(enumerate(errors, 1))

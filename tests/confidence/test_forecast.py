from fractions import Fraction

import numpy as np
import pytest

import refquad as rq
from refquad.confidence import forecast
from refquad.exact.points import as_point_set
from refquad.integrands.conversion import as_integrand
from refquad.integration.certified.rules import EqualCells
from refquad.proofs.interval import Prover
from refquad.proofs.strata import BoxPatch, Integrals
from refquad.rigorous.boxes import unit_box

SQUARE = [(0, 1), (0, 1)]


def _on_cube(f, d):
    return Integrals.over(as_integrand(f, d).trees(), [BoxPatch(unit_box(d))])


@pytest.mark.parametrize(
    ("f", "d", "s", "m"),
    [
        ("x^2 + y^2 < 1", 2, 1, 25),
        ("exp(x - 2y)", 2, 3, 12),
        ("x^9 + exp(-((x - 0.3)/1e-6)^2)", 1, 4, 300),
        ("[exp(I x), sqrt(x)]", 2, 2, 10),
    ],
)
def test_the_forecast_is_near_the_proved_radius(f, d, s, m):
    rule, delta = rq.SCV(s, d, m, nodes="leja"), Fraction(1, 100)
    nodes = as_point_set(s, d, "leja")
    guess = max(forecast.forecast_radii(_on_cube(f, d), nodes, m, rule.samples, delta))
    proved = rq.certified_radius(f, rule, delta)
    assert 0.5 < guess / (max(proved) if "[" in f else proved) < 2


@pytest.mark.parametrize(
    ("f", "orders"), [("x^2 + y^2 < 1", {1}), ("abs(x - y^2)", {1, 2}), ("exp(x y)", {8})]
)
def test_without_s_the_order_is_the_one_with_the_least_radius(f, orders):
    def run(s):
        result = rq.integrate(f, SQUARE, 1000, s=s, certify=True, rng=0)
        return result.interval[1] - result.interval[0], result.rule.s

    width, chosen = run(None)
    assert chosen in orders
    assert width < 1.25 * min(run(s)[0] for s in (1, 2, 4, 8))


@pytest.mark.parametrize("f", ["x^x", "sin(x)/(x + 1e-20)"])
def test_an_order_whose_cells_are_few_enough_for_the_error_law_is_not_overlooked(f):
    """The cell at 0 looks so rough that the forecasts favour s = 1, which has too many cells."""

    def width(s):
        return np.ptp(rq.integrate(f, [(0, 1)], 300, s=s, certify=True, rng=0).interval)

    assert width(None) <= width(8) < width(1) / 100


@pytest.mark.parametrize("n", [65_536, 1_000_000])
def test_a_jump_is_found_among_very_many_cells(n):
    search = EqualCells(Prover(_on_cube("x^2 + y^2 < 1", 2), Fraction(1, 100)), None)
    assert search._most_promising(n, np.ones(1))[0].s == 1


@pytest.mark.parametrize(("f", "tol", "s"), [("x^2 + y^2 < 1", 0.03, 1), ("exp(x y)", 1e-9, 8)])
def test_a_tolerance_gets_its_order_too(f, tol, s):
    assert rq.integrate(f, SQUARE, tol=tol, certify=True, rng=0).rule.s == s


def test_a_budget_past_the_limit_is_refused_before_any_forecast(monkeypatch):
    monkeypatch.delattr(forecast, "CellSearch")
    with pytest.raises(rq.RefquadError, match="past the limit on the function values"):
        rq.integrate("exp(x y)", SQUARE, 6_000_000, certify=True)

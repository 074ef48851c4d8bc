"""What `certify=True` decides before it samples, and how it names places."""

import math

import numpy as np
import pytest

import refquad as rq
from refquad.integration.certified import partition, rules

U = [(0, 1)]


def is_untouched(generator):
    return generator.random() == np.random.default_rng(0).random()


@pytest.mark.parametrize("adapt", [False, True])
@pytest.mark.parametrize(
    ("f", "integral", "tol"),
    [("1000 + exp(x)", 999 + math.e, 1.5e-13), ("exp(x)/(E - 1)", 1, 3e-16)],
)
def test_a_tolerance_near_the_rounding_is_met_by_every_seed(f, integral, tol, adapt):
    for seed in range(2 if adapt else 6):
        result = rq.integrate(f, U, tol=tol, adapt=adapt, certify=True, rng=seed)
        low, high = result.interval
        assert result.value - tol <= low <= integral <= high <= result.value + tol
        assert result.note is None


@pytest.mark.parametrize("adapt", [False, True])
@pytest.mark.parametrize(
    ("f", "bounds", "tol"),
    [
        ("exp(x y)", U * 2, 1e-25),
        ("sin(x)", [(0, "2 pi")], 1e-25),
        ("x < 1/pi", U, 1e-25),
        ("1000 + exp(x)", U, 1e-13),
    ],
)
def test_a_tolerance_below_the_rounding_is_refused_before_any_search(
    f, bounds, tol, adapt, monkeypatch
):
    monkeypatch.delattr(rules.EqualCells, "within")
    monkeypatch.delattr(partition.AdaptedCells, "within")
    generator = np.random.default_rng(0)
    with pytest.raises(rq.RefquadError, match=r"out of reach.*true_integral"):
        rq.integrate(f, bounds, tol=tol, adapt=adapt, certify=True, rng=generator)
    assert is_untouched(generator)


def test_more_cells_are_taken_where_the_samples_unseen_bits_would_exceed_the_tolerance():
    result = rq.integrate("x^3", U, tol=1.2e-16, s=4, certify=True, rng=0)
    low, high = result.interval
    assert result.value - 1.2e-16 <= low <= 0.25 <= high <= result.value + 1.2e-16


def test_a_constant_that_is_a_double_meets_any_tolerance():
    assert rq.integrate("3", U, tol=1e-25, certify=True).interval == (3, 3)
    with pytest.raises(rq.RefquadError, match="true_integral"):
        rq.integrate("1/3", U, tol=1e-25, certify=True)


def test_a_jump_along_a_curve_is_refused_from_a_forecast(monkeypatch):
    budgets, honest = [], partition.AdaptedCells.for_budget
    monkeypatch.setattr(
        partition.AdaptedCells, "for_budget", lambda self, n: budgets.append(n) or honest(self, n)
    )
    with pytest.raises(rq.RefquadError, match="by extrapolation"):
        rq.integrate("x^2 + y^2 < 1", U * 2, tol=1e-7, adapt=True, certify=True)
    assert max(budgets) < 30_000


@pytest.mark.parametrize("adapt", [False, True])
def test_each_component_gets_its_own_relative_tolerance(adapt):
    result = rq.integrate("[exp(x), 1e-9 cos(3x)]", U, rtol=1e-8, adapt=adapt, certify=True, rng=0)
    integrals = np.array([math.e - 1, 1e-9 * math.sin(3) / 3])
    low, high = result.interval
    assert all((low <= integrals) & (integrals <= high) & (high - low <= 2e-8 * integrals))


def test_a_relative_tolerance_on_an_integral_that_may_be_0_needs_an_absolute_one():
    options = {"rtol": 1e-3, "s": 8, "certify": True, "rng": 0}
    with pytest.raises(rq.RefquadError, match="may be 0; add tol"):
        rq.integrate("sin(x)", [(-1, 1)], **options)
    low, high = rq.integrate("sin(x)", [(-1, 1)], tol=1e-9, **options).interval
    assert -2e-9 < low < 0 < high < 2e-9


@pytest.mark.parametrize("options", [{"n": 200}, {"tol": 0.1}, {"n": 200, "adapt": True}], ids=str)
@pytest.mark.parametrize(
    ("f", "bounds", "place"),
    [("1/(x - 3)", [(0, "pi")], r"\(3\)"), ("1/((x - 2)^2 + y)", [(2, 5), (0, "x")], r"\(2, 0\)")],
)
def test_a_place_is_named_in_the_callers_coordinates(f, bounds, place, options):
    with pytest.raises(rq.RefquadError, match=f"cannot be bounded near {place}"):
        rq.integrate(f, bounds, certify=True, **options)


@pytest.mark.parametrize("large", ["1e80 + 1e60 x", "1e40 (pi + x)", "(1e40 + x)^2 - x^2"])
def test_what_the_rule_integrates_exactly_costs_no_width(large):
    plain, found = (
        rq.error_law(f, rq.CV(2, 1, 3)).quantile(0.01) for f in ("x^3", f"{large} + x^3")
    )
    assert (found.lower, found.upper) == pytest.approx((plain.lower, plain.upper), rel=1e-3)
    for f in ("x^3", "abs(x - 1/2)")[: 1 if "^" in large else 2]:
        radii = [rq.certified_radius(g, rq.SCV(2, 1, 99), 0.01) for g in (f, f"{large} + {f}")]
        assert radii[1] == pytest.approx(radii[0], rel=1e-3)

"""The estimated interval holds, and is neither inflated nor always in doubt."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import refquad as rq
from tests.benchmarks.coverage.counting import tally
from tests.benchmarks.coverage.families import FAMILIES, HARD, ROUGH, SMOOTH, Family
from tests.benchmarks.coverage.methods import by_refquad

pytestmark = pytest.mark.filterwarnings("ignore::refquad.RefquadWarning")
UNIT = [(0, 1)]


def of_kind(kind):
    return [pytest.param(one, id=one.name) for one in FAMILIES if one.kind == kind]


def most(rate, runs):
    """The share of runs that an event of this rate exceeds with a probability below 1e-4."""
    return stats.binom.isf(1e-4, runs, rate) / runs


@pytest.mark.parametrize(
    ("f", "d", "n", "value"),
    [
        ("exp(x) + (x < 0.3)", 1, None, 2.018283933089889),
        ("1/sqrt(x)", 1, 1000, 2.1114081642339295),
        ("abs(x - y)", 2, None, 0.33332886260530353),
        ("exp(x1 x2 x3 x4)", 4, 200000, 1.0693976089585018),
    ],
)
def test_a_seed_keeps_its_value(f, d, n, value):
    # From release 0.1.0. Another draw or rule moves each of these by far more than rounding.
    assert rq.integrate(f, UNIT * d, n=n, s=8, rng=7).value == pytest.approx(
        value, rel=2e-15, abs=0
    )


@pytest.mark.parametrize("family", of_kind(ROUGH))
def test_jumps_and_kinks_are_covered(family):
    assert tally(by_refquad, family, 1000, range(150)).missed <= most(0.01, 150)


@pytest.mark.parametrize("family", of_kind(HARD))
def test_singularities_and_peaks_are_covered_or_noted(family):
    assert tally(by_refquad, family, 1000, range(150)).silent <= most(0.01, 150)


@pytest.mark.parametrize(("power", "d"), [(0.3, 1), (0.3, 2), (0.5, 3)])
def test_a_weak_singularity_on_the_boundary_is_covered_or_noted(power, d):
    case = (lambda x: x[0] ** -power, UNIT * d, 1 / (1 - power))
    family = Family("power", HARD, d, lambda rng, d: case)
    assert tally(by_refquad, family, 1000, range(200)).silent <= most(0.01, 200)


@pytest.mark.parametrize("family", of_kind(ROUGH)[:2])
def test_a_jump_or_kink_on_a_line_gets_no_note_and_costs_under_two_cells(family):
    found = tally(by_refquad, family, 1000, range(50))
    assert found.noted == 0
    # There are 62 cells. The jump is 1 on an integral of 2.2, and the kink 2/62 on one of 0.3.
    assert (
        found.width < {"exp(x) + (x < u)": 1 / 62 / 2.2, "abs(x - u)": 1 / 62**2 / 0.3}[family.name]
    )


@pytest.mark.parametrize("d", [2, 3, 4])
@pytest.mark.parametrize("family", of_kind(SMOOTH))
def test_smooth_integrands_keep_a_narrow_interval_and_get_no_note(family, d):
    for seed in range(4):
        f, bounds, integral = family._replace(d=d).case(seed)
        result = rq.integrate(f, bounds, rng=seed)
        normal = stats.norm.isf(0.005) * result.stderr
        rounding = 3e-14 * max(abs(integral), 1)
        assert normal <= result.interval[1] - result.value <= 1.5 * normal + rounding
        assert result.note is None


@pytest.mark.parametrize("factor", [1e-200, -3, 1e200, 1j])
@pytest.mark.parametrize("f", [lambda x: x[0] ** -0.8, lambda x: 1.0 * (x[0] < 0.3)])
def test_the_interval_and_the_note_do_not_depend_on_the_units(f, factor):
    plain, scaled = (
        rq.integrate(lambda x, c=c: c * f(x), UNIT, n=1000, rng=1) for c in (1, factor)
    )
    reach = np.real(scaled.interval[1] - scaled.value) / abs(factor)
    assert reach == pytest.approx(plain.interval[1] - plain.value, rel=1e-9)
    assert scaled.note == plain.note


def test_an_executor_changes_no_bit_of_the_interval_or_the_note():
    arguments = {
        "f": ["abs(x - 0.7)^-0.9", "x < 0.5 + 1e-12"],
        "bounds": UNIT,
        "n": 10**6,
        "rng": 0,
    }
    alone = rq.integrate(**arguments)
    with ThreadPoolExecutor(2) as executor:
        assert repr(rq.integrate(**arguments, executor=executor)) == repr(alone)
    assert "near (0.7" in alone.note or "near (0.69999" in alone.note


def test_a_tiny_delta_gives_a_finite_interval():
    low, high = rq.integrate("exp(x y)", UNIT * 2, n=1000, delta="1e-100", rng=0).interval
    assert 1.3 < low < high < 1.4
    assert math.isfinite(high)


@pytest.mark.parametrize(
    ("factor", "rate", "end", "options"),
    [(1e306, 5000, 1e-3, {"n": 20, "s": 2}), (1e-300, 3j, 1, {}), (1e-300, 1, 1, {"n": 100})],
)
def test_the_interval_holds_near_the_ends_of_the_doubles(factor, rate, end, options):
    with np.errstate(all="raise"):
        result = rq.integrate(lambda x: factor * np.exp(rate * x[0]), [(0, end)], rng=0, **options)
    low, high = (complex(x) / factor for x in result.interval)
    integral = np.expm1(rate * end) / rate
    assert low.real <= integral.real <= high.real < 2 * integral.real
    assert low.imag <= integral.imag <= high.imag

"""The estimated interval holds, and is neither inflated nor always in doubt."""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from scipy import stats

import refquad as rq
from tests.benchmarks.integrators import by_refquad

pytestmark = pytest.mark.filterwarnings("ignore::refquad.RefquadWarning")
UNIT = [(0, 1)]


def report_on(family, d, runs):
    """At a rate of 1% silent misses, it fails with a probability below 1e-3."""
    return rq.coverage(partial(by_refquad, n=1000), d=d, families=family, runs=runs, timeout=None)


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


@pytest.mark.parametrize(
    ("family", "d"),
    [
        ("half-space", 1),
        ("ridge", 1),
        ("ball", 2),
        ("continuous", 2),
        ("discontinuous", 3),
        ("half-space", 4),
    ],
)
def test_jumps_and_kinks_are_covered(family, d):
    tally = report_on(family, d, 150).tally()
    assert tally.lost == 0
    assert tally.misses / 150 <= most(0.01, 150)


@pytest.mark.parametrize(
    ("family", "d"),
    [
        ("logarithm", 1),
        ("singular-end", 1),
        ("singular-inside", 1),
        ("singular-inside", 2),
        ("singular", 3),
        ("long-tail", 1),
        ("peak-on-slope", 1),
        ("narrow-peak", 2),
        ("narrow-peak", 4),
    ],
)
def test_singularities_and_peaks_are_covered_or_noted(family, d):
    tally = report_on(family, d, 150).tally()
    assert tally.lost == 0
    assert tally.silent / 150 <= most(0.01, 150)


@pytest.mark.parametrize(("power", "d"), [(0.3, 1), (0.3, 2), (0.5, 3)])
def test_a_weak_singularity_on_the_boundary_is_covered_or_noted(power, d):
    assert report_on(rq.known_integral("singular-end", d, exponent=power), d, 200)


@pytest.mark.parametrize(("family", "width"), [("half-space", 1 / 62), ("ridge", 0.5 / 62**2)])
def test_a_jump_or_kink_on_a_line_gets_no_note_and_costs_under_two_cells(family, width):
    """There are 62 cells. The jump is 1, and so is the change of slope at the kink."""
    report = report_on(family, 1, 50)
    assert report.tally().warnings == 0
    assert np.median([case.stated for case in report.cases]) < width


@pytest.mark.parametrize("d", [2, 3, 4])
@pytest.mark.parametrize("family", ["product-peak", "oscillatory", "gaussian", "corner-peak"])
def test_smooth_integrands_keep_a_narrow_interval_and_get_no_note(family, d):
    for seed in range(4):
        known = rq.known_integral(family, d, seed=seed)
        f, bounds, integral = known.black_box(), UNIT * d, float(known.integral)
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

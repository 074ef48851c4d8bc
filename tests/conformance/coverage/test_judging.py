"""`coverage` on integrators with planted faults, on correct ones, and on other libraries."""

import json
import math
import pickle
import sys
import threading
import time
import warnings
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
import scipy.integrate
from scipy import stats

import refquad as rq
from refquad.cli.main import main
from refquad.conformance.coverage.counting import binomial_interval, binomial_tail
from refquad.integrands.families import FAMILIES, enclosed_integral

REACH = stats.norm.isf(0.005)
SOME = ["gaussian", "oscillatory", "continuous"]


def normal(narrowing=1, bias=0):
    """Its error is exactly normal, so without a fault it misses with probability exactly 1%."""

    def integrator(f, bounds):
        noise = np.random.default_rng(f.seed).normal() + bias
        return float(enclosed_integral(f.known)) + 1e-4 * noise, 1e-4 * REACH * narrowing

    return integrator


def monte_carlo(f, bounds, n=400):
    values = f(np.random.default_rng(f.seed).random((len(bounds), n)))
    return values.mean(), REACH * values.std(ddof=1) / math.sqrt(n)


def gauss(f, bounds, axes=3):
    """A product rule that takes f for smooth, and stays at the centre beyond the first axes."""
    x, w = np.polynomial.legendre.leggauss(32)
    rules = [((x + 1) / 2, w / 2) if i < axes else ([0.5], [1]) for i in range(len(bounds))]
    nodes, weights = (np.ix_(*parts) for parts in zip(*rules, strict=True))
    value = np.sum(f(*nodes) * math.prod(weights))
    return value, 1e-7 * abs(value)


def small(integrator, **options):
    return rq.coverage(integrator, **{"d": 1, "families": "gaussian", "runs": 10} | options)


@pytest.mark.parametrize("fault", [{"narrowing": 2 / 3}, {"bias": 1}])
def test_a_fault_in_one_family_is_found_there(fault):
    def integrator(f, bounds):
        return normal(**fault if f.known.name == "oscillatory" else {})(f, bounds)

    report = rq.coverage(integrator, families=SOME, runs=200, timeout=None)
    assert not report
    assert {group.family for group in report.failures} == {"oscillatory"}


def test_a_fault_in_high_dimensions_is_found_there():
    report = rq.coverage(lambda f, bounds: gauss(f, bounds, axes=2), families=SOME[:2], runs=8)
    assert report.failures == (("gaussian", 3), ("oscillatory", 3))


def test_a_fault_on_kinks_is_found_there_and_can_be_repeated():
    report = rq.coverage(gauss, d=(1, 2), families=SOME, runs=8)
    assert report.failures == (("continuous", 1), ("continuous", 2))
    assert "too many misses: continuous, d = 1: 8 of 8 were silent" in repr(report)
    making, calling = report.worst.reproducer.splitlines()
    names = {"rq": rq, "integrator": gauss}
    exec(making, names)
    value, error = eval(calling, names)
    assert value == report.worst.value
    assert abs(value - float(names["f"].known.integral)) / error == pytest.approx(
        report.tally().worst
    )


def test_a_slight_fault_is_found_by_pooling_the_families():
    report = rq.coverage(normal(bias=1), d=1, runs=30, timeout=None)
    assert (None, 1) in report.failures


def test_a_correct_integrator_raises_no_more_alarms_than_stated():
    """At the stated rate, three or more alarms in 200 have a probability of 0.0011."""
    options = {"d": (1, 2), "families": "gaussian", "runs": 20, "timeout": None}
    reports = [rq.coverage(normal(), rng=seed, **options) for seed in range(200)]
    assert sum(not report for report in reports) <= 2
    misses = sum(case.missed for report in reports for case in report.cases)
    assert stats.binomtest(misses, 8000, 0.01).pvalue > 1e-3


def test_every_family_can_be_run_and_the_values_are_counted():
    report = rq.coverage(monte_carlo, d=2, runs=2)
    assert [case.family for case in report.cases] == [*FAMILIES] * 2
    assert {case.values for case in report.cases} == {400}
    assert len({case.seed for case in report.cases}) == len(report.cases)
    assert rq.coverage(monte_carlo, d=(1, 2), families="ball", runs=3).cases[3] in report.cases


def test_the_tally_of_known_errors():
    factors = iter([0.5] * 7 + [2, 3, 40])

    def integrator(f, bounds):
        factor = next(factors)
        if factor == 3:
            warnings.warn("unsure", stacklevel=1)
        warnings.warn("no doubt about the value", DeprecationWarning, stacklevel=1)
        return 1 + factor * 1e-3, 1e-3

    tally = small(integrator, families=rq.known_integral("paper", 2)).tally("paper", 2)
    assert (tally.runs, tally.misses, tally.silent, tally.warnings) == (10, 3, 2, 1)
    assert (tally.worst, tally.digits, tally.stated_digits) == pytest.approx((40, 3.30103, 3))


@pytest.mark.parametrize(("count", "trials"), [(0, 10), (3, 100), (7, 7), (90, 5700)])
def test_the_binomial_law_is_scipys(count, trials):
    interval = stats.binomtest(count, trials).proportion_ci(method="exact")
    assert binomial_interval(count, trials) == pytest.approx(interval, abs=1e-9)
    tail = stats.binom.sf(count - 1, trials, 0.01)
    assert binomial_tail(count, trials, 0.01) == pytest.approx(tail, rel=1e-8, abs=0)


@pytest.mark.parametrize(
    "answer", [(math.nan, 1), (math.inf, math.inf), (0.3, math.nan), (0.3, -1), (math.nan,) * 2]
)
def test_what_is_no_interval_is_a_miss(answer):
    report = small(lambda f, bounds: answer)
    assert report.failures
    assert json.loads(report.to_json())["tallies"][0]["misses"] == 10


def test_numpys_warning_does_not_excuse_a_nan():
    def integrator(f, bounds):
        value, error = gauss(f, bounds)
        return value * (np.float64(2 - len(bounds)) / (2 - len(bounds))), error

    assert small(integrator, d=(1, 2)).failures == (("gaussian", 2),)


@pytest.mark.parametrize("value", [0.5, 0.95, 1.05, 1.5])
@pytest.mark.parametrize("interval", [(0.8, 0.9), (0.9, 1.1), (1.1, 1.2)])
def test_an_interval_is_judged_wherever_its_value_lies(value, interval):
    result = SimpleNamespace(value=value, interval=interval, note=None)
    case = small(lambda f, bounds: result, families="paper", runs=1).cases[0]
    assert case.missed == (interval != (0.9, 1.1))


def test_a_true_integral_is_an_answer():
    report = small(lambda f, bounds: rq.true_integral(f.expression, bounds), runs=2)
    assert report
    assert report.tally().stated_digits > 15


def by_qmc_quad(f, bounds):
    points = stats.qmc.Sobol(len(bounds), seed=f.seed)
    return scipy.integrate.qmc_quad(f, *np.transpose(bounds), n_points=1024, qrng=points)


def by_cubature(f, bounds, **options):
    return scipy.integrate.cubature(lambda x: f(x.T), *np.transpose(bounds), **options)


needs_cubature = pytest.mark.skipif(not hasattr(scipy.integrate, "cubature"), reason="old SciPy")


@pytest.mark.parametrize(
    ("integrator", "d"),
    [
        (lambda f, bounds: scipy.integrate.quad(f, *bounds[0]), 1),
        (scipy.integrate.nquad, 2),
        (by_qmc_quad, (1, 2)),
        pytest.param(by_cubature, (1, 2), marks=needs_cubature),
        (lambda f, bounds: mpmath.quad(f, *bounds, error=True), 1),
        (lambda f, bounds: rq.integrate(f, bounds, 500, rng=f.seed), (1, 2)),
    ],
)
def test_a_library_passes_on_smooth_functions(integrator, d):
    report = small(integrator, d=d, families="oscillatory")
    assert report
    assert report.tally().lost == 0
    assert 2 < report.tally().stated_digits <= report.tally().digits + 1
    assert report.tally().values > 20


def test_a_standard_error_becomes_students_interval():
    case = small(by_qmc_quad).cases[0]
    result = by_qmc_quad(
        rq.known_integral("gaussian", 1, seed=case.seed).black_box(case.seed), [(0, 1)]
    )
    interval = stats.t.interval(0.99, 7, result.integral, result.standard_error)
    assert (case.low, case.high) == pytest.approx(interval, rel=1e-12)


def test_a_result_of_vegas_becomes_the_normal_interval():
    class Average:
        mean, sdev, Q = 1.0, 0.1, 0.01

    case = small(lambda f, bounds: Average).cases[0]
    assert (case.low, case.high) == pytest.approx(stats.norm.interval(0.99, 1, 0.1))
    assert "Q = 0.01" in case.warning


@pytest.mark.parametrize(
    "integrator",
    [
        lambda f, bounds: scipy.integrate.quad(f, 0, 1, limit=1),
        lambda f, bounds: scipy.integrate.quad(f, 0, 1, limit=1, full_output=True),
        pytest.param(lambda f, b: by_cubature(f, b, max_subdivisions=1), marks=needs_cubature),
        lambda f, bounds: rq.integrate(lambda x: 0 * x[0], bounds, 100),  # all samples are equal
    ],
)
def test_a_librarys_warning_is_seen(integrator):
    assert (
        small(integrator, families=rq.known_integral("singular-end", 1, exponent=0.9))
        .tally()
        .warnings
        == 10
    )


def spin():
    while True:
        pass


@pytest.mark.parametrize(
    ("mishap", "reason"),
    [
        (lambda: 1 / 0, "raised ZeroDivisionError"),
        (sys.exit, "raised SystemExit"),
        (lambda: 0.5, "returned 0.5, not two real numbers"),
        (lambda: (np.complex128(1j), 1), "not two real numbers"),
        (spin, "timed out after 0.5 s"),
        (lambda: time.sleep(600), "timed out after 0.5 s"),
    ],
)
def test_a_mishap_loses_one_case(mishap, reason):
    calls, threads = iter(range(10)), threading.active_count()
    report = small(lambda f, b: mishap() if next(calls) == 3 else gauss(f, b), timeout=0.5)
    assert report
    assert [case.lost is not None for case in report.cases] == [run == 3 for run in range(10)]
    assert reason in report.worst.reproducer
    assert mishap is not spin or threading.active_count() <= threads


def test_a_bad_start_does_not_give_up_a_family():
    calls = iter(range(30))
    report = small(lambda f, bounds: None if next(calls) < 7 else gauss(f, bounds), runs=30)
    assert repr(report).startswith("PASSED: 30 cases (7 lost)")


def test_a_family_that_is_lost_is_given_up():
    report = small(lambda f, bounds: gauss(f, bounds[:1]), d=(1, 2), runs=30)
    assert sum("not called" in case.lost for case in report.cases if case.lost) == 30 - 8


def test_an_interrupt_is_no_mishap():
    def interrupted(f, bounds):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        small(interrupted)


@pytest.mark.parametrize(
    ("integrator", "options", "reason"),
    [
        (lambda f, bounds: None, {"runs": 100}, "no case got an answer: it returned None"),
        (lambda f, bounds: gauss(f, bounds[:1]), {"d": (1, 2)}, "gaussian, d = 2 lost 10 of 10"),
        (
            lambda f, bounds: (7, 0, "always unsure"),
            {},
            "every answer excuses the misses: 'always unsure'",
        ),
        (lambda f, bounds: (7, 0), {"runs": 1}, "raise runs"),
    ],
)
def test_without_evidence_there_is_no_pass(integrator, options, reason):
    report = small(integrator, **options)
    assert not report
    assert not report.failures
    assert repr(report).startswith("NO VERDICT")
    assert reason in repr(report)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"families": "kinks"}, "choose among smooth, genz, paper"),
        ({"families": []}, "nothing to test"),
        ({"families": "genz", "d": 15}, "too high for corner-peak"),
        ({"d": 0}, "d must be"),
        ({"runs": 0}, "runs must be"),
        ({"delta": 99}, "failure probability"),
        ({"timeout": 0}, "timeout must be"),
        ({"rng": "x"}, "rng must be"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(rq.RefquadError, match=message):
        small(gauss, **options)


def test_the_files_and_the_figure(tmp_path):
    report = small(gauss, families=SOME, runs=4)
    for name in ("report.json", "report.png"):
        report.save(tmp_path / name)
    with pytest.raises(rq.RefquadError, match="json"):
        report.save(tmp_path / "report.txt")
    assert (tmp_path / "report.png").read_bytes().startswith(b"\x89PNG")
    saved = json.loads((tmp_path / "report.json").read_text())
    assert (saved["format"], saved["version"], saved["passed"]) == ("refquad-coverage", 1, False)
    assert saved["failures"] == [{"family": "continuous", "d": 1}]
    assert [case["missed"] for case in saved["cases"]] == [False, False, True] * 4
    assert " ".join(saved) == (
        "format version passed delta false_alarm_rate failures undecided reproducer tallies cases"
    )
    assert " ".join(saved["tallies"][0]) == (
        "family d runs lost misses interval silent warnings worst digits stated_digits values"
    )
    assert " ".join(saved["cases"][0]) == (
        "family d integrand seed integral value low high warning values lost missed"
    )
    true, stated = report.plot().axes[2].lines[2].get_data()
    assert len(true) == 4
    assert (true > 10 * stated).all()
    assert stated == pytest.approx(1e-7, rel=0.1)


def test_the_function_and_its_report_survive_pickling():
    report = small(gauss)
    assert pickle.loads(pickle.dumps(rq.coverage)) is rq.coverage
    assert repr(pickle.loads(pickle.dumps(report))) == repr(report)


PROGRAM = """
import random, sys
for line in sys.stdin:
    _, seed, _, d, _, _ = line.split()
    rng = random.Random(seed)
    print("eval", *(rng.random() for _ in range(100 * int(d))), flush=True)
    mean = sum(map(float, input().split())) / 100
    {ending}
"""


def run_program(ending, *options):
    words = ["coverage", "--d", "1,2", "--families", "oscillatory", "--runs", "6", *options]
    return main([*words, "--", sys.executable, "-uS", "-c", PROGRAM.format(ending=ending)])


@pytest.mark.parametrize(
    ("ending", "status", "text"),
    [
        ("print('result', mean, 0.33)", 0, "PASSED: 12 cases"),  # Hoeffding's bound
        ("print('result', mean, 1e-4 if d == '2' else 1)", 1, "misses: oscillatory, d = 2: 6 of"),
        ("print('result', mean, '0 not converged' if d == '2' else 1)", 0, "PASSED"),
        ("print('result', mean)", 2, "1 numbers, not a value and its error"),
    ],
)
def test_a_program(ending, status, text, capsys):
    assert run_program(ending) == status
    assert text in capsys.readouterr().out


@pytest.mark.parametrize(("mishap", "reason"), [("sys.exit(7)", "status 7"), ("input()", "timed")])
def test_a_program_is_started_again_after_a_lost_case(mishap, reason, tmp_path):
    seed = small(gauss, families="oscillatory").cases[1].seed
    ending = f"{mishap} if seed == '{seed}' else print('result', mean, 1)"
    assert run_program(ending, "--timeout", "2", "-o", str(tmp_path / "report.json")) == 0
    cases = json.loads((tmp_path / "report.json").read_text())["cases"]
    assert [reason in case["lost"] for case in cases if case["lost"]] == [True]
    assert {case["values"] for case in cases} == {100}


def test_a_missing_program_is_refused_and_nothing_is_written(tmp_path, capsys):
    assert main(["coverage", "-o", str(tmp_path / "a.json"), "--", str(tmp_path / "absent")]) == 2
    assert "cannot start" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())

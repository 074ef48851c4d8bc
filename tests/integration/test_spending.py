"""What a run does with its function values: the default order, tolerances and slow calls."""

import math
import multiprocessing
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special, stats

import refquad as rq
from refquad.methods.sampling import executors

pytestmark = pytest.mark.filterwarnings("ignore:the interval may not hold")

SQUARE = [(0, 1)] * 2


def option(x):
    return np.maximum(np.exp(0.2 * special.ndtri(x).mean(axis=0)) - 1, 0)


def largest(x):
    return x.max(axis=0)


class Counted:
    def __init__(self, f):
        self.f, self.points = f, []

    def __call__(self, x):
        self.points += x.T.tolist()
        return self.f(x)


@pytest.mark.parametrize(
    ("f", "d", "most"), [(option, 5, 1), (largest, 20, 1.5), (largest, 6, 1.5)]
)
def test_the_default_order_does_not_lose_to_plain_monte_carlo(f, d, most):
    plain = f(np.random.default_rng(0).random((d, 10**5))).std() / math.sqrt(1024)
    errors = [rq.integrate(f, [(0, 1)] * d, 1024, rng=seed).stderr for seed in range(8)]
    assert np.mean(errors) < most * plain


def test_a_tested_interpolant_is_kept_or_dropped_with_no_value_asked_twice():
    for f, s in [(lambda x: np.exp(x.mean(axis=0)), 4), (largest, 1)]:
        counted = Counted(f)
        result = rq.integrate(counted, [(0, 1)] * 10, 1024, rng=0, vectorized=True)
        assert result.rule.s == s
        assert result.n == len(counted.points) == len(set(map(tuple, counted.points))) == 1024
        assert result.value == result.rule.estimate(f, rng=0)


def test_a_test_that_goes_either_way_leaves_no_bias():
    results = [rq.integrate(largest, [(0, 1)] * 4, 64, rng=seed) for seed in range(200)]
    assert len({result.rule.s for result in results}) == 2
    values = [result.value for result in results]
    assert stats.ttest_1samp(values, 4 / 5).pvalue > 1e-4  # the false-alarm rate


@pytest.mark.parametrize(
    ("f", "d", "integral", "options", "most"),
    [
        (lambda x: np.exp(x.sum(axis=0)), 2, math.expm1(1) ** 2, {"tol": 1e-3}, 4096),
        (lambda x: np.exp(x.sum(axis=0)), 2, math.expm1(1) ** 2, {"tol": 1e-3, "first_n": 50}, 50),
        (
            lambda x: 1e-9 * np.cos(9 * x[0]),
            2,
            1e-9 * math.sin(9) / 9,
            {"rtol": 1e-6, "first_n": 99},
            9000,
        ),
        (largest, 12, 12 / 13, {"tol": 2e-3}, 40_000),
    ],
)
def test_a_tolerance_reports_every_value_and_asks_for_none_twice(f, d, integral, options, most):
    counted = Counted(f)
    result = rq.integrate(counted, [(0, 1)] * d, rng=0, delta=1e-3, vectorized=True, **options)
    allowed = options.get("tol") or options["rtol"] * abs(result.value)
    assert abs(result.value - integral) <= result.interval[1] - result.value <= allowed
    assert result.n == len(counted.points) <= most
    assert len(set(map(tuple, counted.points))) > 0.99 * result.n  # two runs may share nodes


@pytest.mark.parametrize(
    ("tol", "value", "spent"),
    [(1e-3, 0.5577463592269228, 3888 + 4800), (1e-7, 0.5577462851612316, 3888 + 63948 + 80688)],
)
def test_a_seed_with_s_and_tol_keeps_its_result(tol, value, spent):
    """The values are those that release 9b07fba gives."""
    counted = Counted(lambda x: np.exp(-(x * x).sum(axis=0)))
    result = rq.integrate(counted, SQUARE, tol=tol, s=3, rng=1, vectorized=True)
    assert result.value == pytest.approx(value, abs=1e-15)
    assert result.n == len(counted.points) == spent


@pytest.mark.parametrize("run", [rq.integrate, rq.expect])
@pytest.mark.parametrize("form", ["array", "opaque", "point", "apart", "number", "branch"])
def test_a_tolerance_reports_the_calls_that_find_out_how_f_takes_its_points(form, run):
    sizes = []
    f, d = {
        "array": (lambda x: sizes.append(np.size(x[0])) or np.sin(x[0]), 2),
        "opaque": (lambda x: sizes.append(np.size(x[0])) or np.sin(np.array(x[0])), 2),
        "point": (lambda x: sizes.append(1) or math.sin(x[0]), 2),
        "apart": (lambda x, y: sizes.append(1) or math.sin(x), 2),
        "number": (lambda x: sizes.append(1) or math.sin(x), 1),
        "branch": (lambda x: sizes.append(1) or (2 * x if x > 0.4 else 0), 1),
    }[form]
    domain = [(0, 1) if run is rq.integrate else stats.norm()] * d
    assert run(f, domain, tol=1e-2, first_n=100, rng=0).n == sum(sizes)


def test_a_run_that_comes_close_is_topped_up():
    options = {"s": 1, "rng": 0, "vectorized": True}
    first = rq.integrate(largest, [(0, 1)] * 16, 1000, **options)
    tol = 0.8 * (first.interval[1] - first.value)
    result = rq.integrate(largest, [(0, 1)] * 16, tol=tol, first_n=1000, **options)
    assert result.pilot == 0
    assert 1000 < result.n < 4000


def test_rtol_holds_for_each_component_and_cannot_reach_zero():
    result = rq.integrate("[abs(x - y), 1e-12 exp(x y)]", SQUARE, rtol=1e-4, rng=0)
    assert (result.interval[1] - result.value <= 1e-4 * result.value).all()
    with pytest.raises(rq.RefquadError, match="add tol if the integral may be 0"):
        rq.integrate("sin(x)", [(-1, 1)], rtol=1e-3, rng=0)
    assert abs(rq.integrate("sin(x)", [(-1, 1)], rtol=1e-3, tol=1e-9, rng=0).value) < 1e-9


@pytest.mark.parametrize("is_batch", [False, True])
@pytest.mark.parametrize("run", ["integrate", "estimate", "expect"])
def test_the_pool_makes_the_slow_calls_and_changes_no_bit(run, is_batch, monkeypatch):
    in_caller = []  # on this clock, each call takes 10 ms
    monkeypatch.setattr(
        executors, "time", SimpleNamespace(perf_counter=lambda: len(in_caller) / 100)
    )

    def one(x):
        value = math.exp(x[0]) * math.cos(x[1])
        in_caller.append(threading.current_thread() is threading.main_thread())
        return value

    f = (lambda x: np.array([one(point) for point in x.T])) if is_batch else one
    options = {"rng": 0, "vectorized": is_batch}
    value = {
        "integrate": lambda pool: rq.integrate(f, SQUARE, 200, executor=pool, **options).interval,
        "estimate": lambda pool: rq.SCV(2, 2, 6).estimate(f, executor=pool, **options),
        "expect": lambda pool: (
            rq.expect(f, [stats.norm()] * 2, 200, executor=pool, **options).value
        ),
    }[run]
    with ThreadPoolExecutor(8) as pool:
        shared = value(pool)
    assert sum(in_caller) <= 5
    assert shared == value(None)


def test_an_f_that_cannot_be_sent_is_called_here_with_a_warning():
    def f(x):
        time.sleep(0.002)
        return math.exp(x[0])

    pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    with pool, pytest.warns(rq.RefquadWarning, match="cannot be sent to another process"):
        value = rq.integrate(f, SQUARE, 40, rng=0, executor=pool).value
    assert value == rq.integrate(f, SQUARE, 40, rng=0).value


SCRIPT = """
import concurrent.futures, math, multiprocessing, time, refquad
def f(x, y):
    time.sleep(0.005)
    return math.exp(x * y)
with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
    print(round(refquad.integrate(f, [(0, 1)] * 2, 40, rng=0, executor=pool).value, 2))
"""


@pytest.mark.parametrize("is_file", [False, True], ids=["python -c", "no main guard"])
def test_workers_that_cannot_start_are_explained(is_file, tmp_path):
    (script := tmp_path / "script.py").write_text(SCRIPT)
    words = [script] if is_file else ["-c", SCRIPT]
    done = subprocess.run([sys.executable, *words], capture_output=True, text=True, timeout=100)
    assert done.stdout == "1.32\n"
    assert "under python -c" in done.stderr
    assert 'lacks if __name__ == "__main__"' in done.stderr

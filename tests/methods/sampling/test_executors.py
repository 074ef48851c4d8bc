import multiprocessing
import pickle
import subprocess
import sys
import threading
import traceback
from argparse import Namespace
from concurrent.futures import (
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)

import numpy as np
import pytest
from distributed import Client, LocalCluster

import refquad as rq
from refquad.cli.executors import executor_from
from refquad.cli.main import main
from refquad.methods.sampling import blocks, executors

F = "exp(3x - y) cos(7 x y)"
RULES = [
    rq.SCV(3, 2, 60, shift=True),
    rq.SCV(2, 2, 1, samples=20_000),
    rq.CVMoM(2, 2, 50),
    rq.MeshSCV(2, [(0, 0), (1, 0), (0, 1)], [(0, 1, 2)], 80),
]


@pytest.fixture(autouse=True)
def many_small_tasks(monkeypatch):
    monkeypatch.setattr(blocks, "_BLOCK_NUMBERS", 2**11)
    monkeypatch.setattr(blocks, "_BLOCKS_PER_TASK", 3)


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    # The scheduler serves HTTP even with its dashboard off, and that too stays on loopback.
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as local:
        yield local


class Holding:
    def __init__(self, thing):
        self.thing = thing

    def __call__(self, x):
        return x[0]


class TwoPartError(Exception):
    """Pickle writes it, but cannot read it back."""

    def __init__(self, first, second):
        super().__init__(f"{first} {second}")


def raising(task):
    """A task is a list, since older versions of Dask would call the head of a tuple."""
    kind, *arguments = task
    raise kind(*arguments)


OWN_ERRORS = [pickle.UnpicklingError, TypeError, CancelledError, OSError]


def assert_own_errors_pass_through(executor):
    for kind in OWN_ERRORS:
        with pytest.raises(kind, match="cannot pickle my cache") as caught:
            list(executors.in_order(raising, [[kind, "cannot pickle my cache"]], executor))
        assert type(caught.value) is kind
        assert "in raising" in "".join(traceback.format_exception(caught.value))


def results(executor):
    found = [rule.estimate(F, rng=5, executor=executor) for rule in RULES]
    found.append(RULES[0].estimate(F, RULES[0].draw(5), executor=executor))
    found += rq.SCV(2, 2, 2, shift=True).repeat(F, 2000, rng=5, executor=executor).tolist()
    return [
        *found,
        *rq.integrate(F, [(0, 1), (-1, 2)], n=40_000, rng=5, executor=executor).interval,
    ]


@pytest.mark.parametrize("workers", [1, 3])
def test_threads_give_the_same_bits(workers):
    with ThreadPoolExecutor(workers) as pool:
        assert results(pool) == results(None)
        by_matrix = [
            RULES[0].estimate(lambda x: np.array([0.1, 0.7]) @ x**3, rng=0, executor=executor)
            for executor in (pool, None)
        ]
        assert by_matrix[0] == by_matrix[1]


def test_processes_give_the_same_bits_and_pass_on_refusals():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert results(pool) == results(None)
        with pytest.raises(rq.RefquadError, match="not finite"):
            RULES[0].estimate("sqrt(0.9 - x)", rng=0, executor=pool)
        with pytest.raises(rq.RefquadError, match="cannot be sent to another process"):
            RULES[0].estimate(lambda x: x[0], rng=0, executor=pool)
        for lock in (threading.Lock(), multiprocessing.Lock()):
            with pytest.raises(rq.RefquadError, match="cannot be sent to another process"):
                RULES[0].estimate(Holding(lock), rng=0, executor=pool)
        assert_own_errors_pass_through(pool)
        with pytest.raises(RuntimeError, match="TwoPartError: out of range"):
            list(executors.in_order(raising, [[TwoPartError, "out of", "range"]], pool))


def test_on_threads_an_error_is_fs_own_and_a_closed_pool_is_refused():
    with ThreadPoolExecutor(1) as pool:
        assert_own_errors_pass_through(pool)
    with pytest.raises(rq.RefquadError, match="broke down: cannot schedule"):
        RULES[0].estimate(F, rng=0, executor=pool)


def test_on_dask_an_error_is_fs_own_and_a_lock_cannot_be_sent(cluster):
    with Client(cluster) as client:
        dask = client.get_executor(pure=False)
        assert_own_errors_pass_through(dask)
        with pytest.raises(rq.RefquadError, match="cannot be sent to another process"):
            RULES[0].estimate(Holding(threading.Lock()), rng=0, executor=dask)


SCHEDULER = """
import asyncio, distributed
async def serve():
    options = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    async with distributed.Scheduler(host="127.0.0.1", port=0, **options) as scheduler:
        print(scheduler.address, flush=True)
        await scheduler.finished()
asyncio.run(serve())
"""


def test_a_scheduler_that_goes_away_is_one_line_and_status_2(monkeypatch, capsys):
    submit, command = Client.submit, [sys.executable, "-c", SCHEDULER]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as scheduler:

        def submit_and_lose_the_scheduler(*arguments, **options):
            threading.Timer(0.2, scheduler.kill).start()
            monkeypatch.setattr(Client, "submit", submit)
            return submit(*arguments, **options)

        monkeypatch.setattr(Client, "submit", submit_and_lose_the_scheduler)
        try:
            address = scheduler.stdout.readline().strip()
            assert main(["integrate", F, "--bounds", "0:1", "0:1", "--scheduler", address]) == 2
        finally:
            scheduler.kill()
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("refquad: the executor broke down")


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch):
    sizes = []

    def pool(workers, **_):
        sizes.append(workers)
        return ThreadPoolExecutor(1)

    monkeypatch.setattr("concurrent.futures.ProcessPoolExecutor", pool)
    for platform in ("win32", "linux"):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "platform", platform)
            with executor_from(Namespace(scheduler=None, workers="62")):
                pass
    assert sizes == [61, 62]


def test_dask_gives_the_same_bits_even_if_a_worker_is_stopped(cluster, capsys):
    command = ["integrate", F, "--bounds", "0:1", "0:1", "--seed", "1"]
    assert main(command) == main([*command, "--scheduler", cluster.scheduler_address]) == 0
    printed = capsys.readouterr().out
    assert printed == printed[: len(printed) // 2] * 2

    with Client(cluster) as client:
        dask = client.get_executor(pure=False)
        assert results(dask) == results(None)
        victim = next(iter(cluster.workers.values()))

        class Disturbed(Executor):
            submitted = 0

            def submit(self, function, *arguments):
                self.submitted += 1
                if self.submitted == 20:
                    cluster.sync(victim.close)
                return dask.submit(function, *arguments)

        disturbed, rule = Disturbed(), rq.SCV(3, 2, 150, shift=True)
        assert rule.estimate(F, rng=1, executor=disturbed) == rule.estimate(F, rng=1)
        assert disturbed.submitted > 30
        assert len(client.nthreads()) == 1


def test_a_result_that_is_mislaid_once_is_asked_for_again():
    class Mislaying(Executor):
        submitted = 0

        def submit(self, function, *arguments):
            self.submitted += 1
            future = Future()
            if self.submitted == 2:
                future.set_exception(AttributeError("a tuple has no with_traceback"))
            else:
                future.set_result(function(*arguments))
            return future

    assert list(executors.in_order(abs, [-1, -2, -3], Mislaying())) == [1, 2, 3]


class Lazy(Executor):
    """Runs a task only when its result is asked for, and counts those that wait."""

    def __init__(self):
        self.waiting = self.most_waiting = 0

    def submit(self, function, *arguments):
        self.waiting += 1
        self.most_waiting = max(self.most_waiting, self.waiting)

        def result():
            self.waiting -= 1
            return function(*arguments)

        future = Future()
        future.result = result
        return future


def test_the_tasks_in_flight_are_bounded():
    executor = Lazy()
    rq.SCV(2, 2, 400).estimate(F, rng=0, executor=executor)
    assert (executor.most_waiting, executor.waiting) == (executors.TASKS_IN_FLIGHT, 0)


def test_threads_may_ask_for_different_precisions_at_once():
    rule = rq.SCV(2, 2, 6)
    draw, barrier = rule.draw(0), threading.Barrier(3)

    def run(digits):
        barrier.wait()
        return rule.precise(F, draw, digits=digits)

    with ThreadPoolExecutor(3) as pool:
        found = list(pool.map(run, [10, 300, 50]))
    assert found == [rule.precise(F, draw, digits=digits) for digits in (10, 300, 50)]


def test_what_is_no_executor_is_refused():
    with pytest.raises(rq.RefquadError, match="executor must be"):
        RULES[0].estimate(F, rng=0, executor=4)

"""Tasks run here or on an executor, with their results in order either way."""

import math
import pickle
import re
import threading
import time
import traceback
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np

from refquad.errors import BadValueError, RefquadError, RefquadWarning, shown
from refquad.exact.rationals import Array
from refquad.integrands.base import Integrand
from refquad.progress import with_progress

Task = TypeVar("Task")
Result = TypeVar("Result")

# Bounds the memory held for results, and still keeps a large cluster busy.
TASKS_IN_FLIGHT = 64
_PIECE_SECONDS = 0.005  # calls that take less are not worth a task of their own
_MOST_PIECES = 1024  # into which one block's calls are cut
_HOW_WORKERS_DIE = (
    "a pool that spawns its workers loses them if f is defined under python -c or in a notebook, "
    'or if the script lacks if __name__ == "__main__". Put f in a module and guard the script; '
    "otherwise "
)
# Pickling has no one exception: each kind of object, and each executor, picks its own.
_PICKLING_ERRORS = (pickle.PickleError, TypeError, ValueError, AttributeError, ImportError)
_PICKLING_WORDS = re.compile("pickl|serializ|through inheritance", re.IGNORECASE)


def as_executor(executor: object) -> Executor | None:
    if executor is None or isinstance(executor, Executor):
        return executor
    raise BadValueError(
        f"executor must be a concurrent.futures.Executor, not {shown(executor)}; "
        "a Dask client has one, client.get_executor()"
    )


def in_order(
    function: Callable[[Task], Result], tasks: Iterable[Task], executor: Executor | None
) -> Iterator[Result]:
    """function(task) for each task. Leaving early cancels what has not started."""
    if executor is None or (isinstance(executor, SharedCalls) and executor.is_slow):
        yield from map(function, tasks)
        return
    pending: deque[tuple[Future[Result | _Failed], Callable[[], Future[Result | _Failed]]]] = (
        deque()
    )
    try:
        for task in tasks:
            if len(pending) == TASKS_IN_FLIGHT:
                yield _awaited(*pending.popleft())
            submit = partial(executor.submit, _attempt, function, task)
            with _refusing_executor_errors():
                pending.append((submit(), submit))
        while pending:
            yield _awaited(*pending.popleft())
    finally:
        for future, _ in pending:
            with suppress(Exception):  # a lost cluster must not hide the first error
                future.cancel()


class SharedCalls(Executor):
    """An executor that takes either whole tasks or, once f proves slow, the calls of f.

    Blocks are sized for a fast f: one of them may be a whole run, and hours of a simulator.
    """

    def __init__(self, executor: Executor | None) -> None:
        self._executor, self.is_slow = executor, False
        self._seconds = 0.0  # for each point, as last measured
        self._thread = threading.get_ident()
        self._is_refused = executor is None

    def __reduce__(self) -> tuple[Any, ...]:
        return SharedCalls, (None,)

    def submit(
        self, function: Callable[..., Result], /, *args: Any, **kwargs: Any
    ) -> Future[Result]:
        assert self._executor is not None
        return self._executor.submit(function, *args, **kwargs)

    def __call__(self, evaluate: Callable[[Array], Array], points: Array, is_batch: bool) -> Array:
        """evaluate(points). A fast batch stays whole, since BLAS may round otherwise in pieces."""
        if self._is_refused or threading.get_ident() != self._thread:
            return evaluate(points)
        # One point at a time, f is timed anew until it proves slow: it may be fast in places.
        is_timed = self._seconds > (0 if is_batch else _PIECE_SECONDS)
        parts = [] if is_timed else self._timed(evaluate, points, is_batch)
        if not self.is_slow:
            return evaluate(points)
        parts += self._spread(evaluate, points[:, sum(part.shape[-1] for part in parts) :])
        if len({part.shape[:-1] for part in parts}) > 1:
            raise BadValueError("f must give one number, or the same k numbers, at every point")
        return np.concatenate(parts, axis=-1)

    def _timed(
        self, evaluate: Callable[[Array], Array], points: Array, is_batch: bool
    ) -> list[Array]:
        """The values at the first 1, 4, 16, .. points, until those take some time.

        A batch is slow only if its time grows with its size, and a fast one is given up on early.
        """
        parts, start, size, least, n = [], 0, 1, math.inf, points.shape[1]
        while start < n:
            began = time.perf_counter()
            parts.append(evaluate(points[:, start : start + size].copy()).copy())
            seconds = max(time.perf_counter() - began, 1e-9)
            is_long = seconds > _PIECE_SECONDS
            self.is_slow = not is_batch or (is_long and seconds > 2 * least)
            self._seconds, least = seconds / size, min(least, seconds)
            start, size = start + size, 4 * size
            if (is_long and self.is_slow) or (is_batch and size > max(n // 64, 4 + 12 * is_long)):
                break
        return parts

    def _spread(self, evaluate: Callable[[Array], Array], points: Array) -> Iterator[Array]:
        n, done = points.shape[1], 0
        count = min(n, _MOST_PIECES, 1 + int(n * self._seconds / _PIECE_SECONDS))
        pieces = np.array_split(points, count, axis=1) if n else []
        try:
            parts = in_order(evaluate, pieces, self._executor if count > 1 else None)
            for part in with_progress(parts, "calling f", count):
                done += 1
                yield part
        except _ExecutorError as refusal:
            message = f"{refusal}. Meanwhile f is called in this process"
            warnings.warn(message, RefquadWarning, stacklevel=1)
            self._is_refused, self.is_slow = True, False
            yield from map(evaluate, pieces[done:])


def sharing_calls(f: Integrand, executor: object) -> Executor | None:
    """The caller's executor, made to take the calls of this f if they prove slow."""
    if executor is None:
        return None
    shared = SharedCalls(as_executor(executor))
    f.share_calls(shared)
    return shared


class _ExecutorError(RefquadError):
    """The executor failed, and not f."""


class _UnsendableError(_ExecutorError, BadValueError):
    pass


@dataclass(frozen=True)
class _Failed:
    """A task's own exception. It travels as a result, so it is never taken for the executor's."""

    error: Exception
    remote_traceback: str = ""

    def __reduce__(self) -> tuple[Any, ...]:
        error, text = self.error, "".join(traceback.format_exception(self.error))
        try:
            pickle.loads(pickle.dumps(error))
        except Exception:  # it would be lost on the way, or break the pool
            error = RuntimeError(f"{type(error).__name__}: {error}")
        return _Failed, (error, text)


class _WorkerError(Exception):
    """Shows where in another process an exception was raised."""


def _attempt(function: Callable[[Task], Result], task: Task) -> Result | _Failed:
    try:
        return function(task)
    except Exception as error:
        return _Failed(error)


def _awaited(
    future: "Future[Result | _Failed]", submit_again: "Callable[[], Future[Result | _Failed]]"
) -> Result:
    with _refusing_executor_errors():
        try:
            outcome = future.result()
        except _PICKLING_ERRORS:  # Dask raises these too, if a worker stops as its result arrives
            outcome = submit_again().result()
    if not isinstance(outcome, _Failed):
        return outcome
    if outcome.remote_traceback:
        raise outcome.error from _WorkerError(outcome.remote_traceback)
    raise outcome.error


@contextmanager
def _refusing_executor_errors() -> Iterator[None]:
    try:
        yield
    except RefquadError:
        raise
    except Exception as failure:
        raise _refusal(failure) from failure


def _refusal(failure: Exception) -> RefquadError:
    lost = isinstance(failure, BrokenExecutor | CancelledError | OSError)
    if not lost and (isinstance(failure, _PICKLING_ERRORS) or _PICKLING_WORDS.search(str(failure))):
        return _UnsendableError(
            "f cannot be sent to another process; pass a formula, or a function defined at the "
            "top of a module that holds no lock or open file, or use threads"
        )
    reason = str(failure).strip().partition("\n")[0][:200].rstrip(".") or type(failure).__name__
    if isinstance(failure, CancelledError):
        reason = "its tasks were cancelled, as when a Dask scheduler goes away"
    is_child = "bootstrapping phase" in str(failure)  # a new worker, running the script again
    hint = _HOW_WORKERS_DIE if is_child or isinstance(failure, BrokenProcessPool) else ""
    return (RefquadError if is_child else _ExecutorError)(
        f"the executor broke down: {reason}; {hint}run again on a working executor, or without one"
    )

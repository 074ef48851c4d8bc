"""Tasks run here or on an executor, with their results in order either way."""

import pickle
import re
import traceback
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from refquad.errors import BadValueError, RefquadError, shown

Task = TypeVar("Task")
Result = TypeVar("Result")

# Bounds the memory held for results, and still keeps a large cluster busy.
TASKS_IN_FLIGHT = 64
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
    if executor is None:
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
        return BadValueError(
            "f cannot be sent to another process; pass a formula, or a function defined at the "
            "top of a module that holds no lock or open file, or use threads"
        )
    reason = str(failure).partition("\n")[0][:200].rstrip(".") or type(failure).__name__
    if isinstance(failure, CancelledError):
        reason = "its tasks were cancelled, as when a Dask scheduler goes away"
    return RefquadError(
        f"the executor broke down: {reason}; run again on a working executor, or without one"
    )

"""Tasks run here or on an executor, with their results in order either way."""

import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from typing import TypeVar

from refquad.errors import BadValueError, RefquadError, shown

Task = TypeVar("Task")
Result = TypeVar("Result")

# Bounds the memory held for results, and still keeps a large cluster busy.
TASKS_IN_FLIGHT = 64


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
    pending: deque[Future[Result]] = deque()
    try:
        for task in tasks:
            if len(pending) == TASKS_IN_FLIGHT:
                yield pending.popleft().result()
            pending.append(executor.submit(function, task))
        while pending:
            yield pending.popleft().result()
    except BrokenExecutor as error:
        raise RefquadError(f"the executor broke down: {error}") from error
    except Exception as error:
        # Pickle has no one exception for this: Python 3.13 raises AttributeError, "local object".
        if isinstance(error, RefquadError) or not re.search("[Pp]ickl|local object", repr(error)):
            raise
        raise BadValueError(
            "f cannot be sent to another process; pass a formula or a function defined at the "
            "top of a module, or use threads"
        ) from error
    finally:
        for future in pending:
            future.cancel()

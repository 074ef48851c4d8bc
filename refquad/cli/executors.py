"""The options that spread sampling over processes or a Dask cluster."""

import argparse
import logging
import signal
import sys
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from refquad import limits
from refquad.errors import RefquadError
from refquad.parameters import as_count

_MOST_WORKERS_ON_WINDOWS = 61  # ProcessPoolExecutor's own limit


def add_executor_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--workers", metavar="N", help="sample in N processes; same result")
    group.add_argument("--scheduler", metavar="ADDRESS", help="sample on this Dask scheduler")


@contextmanager
def executor_from(arguments: argparse.Namespace) -> Iterator[Executor | None]:
    if arguments.scheduler is not None:
        with _dask_executor(arguments.scheduler) as executor:
            yield executor
    elif arguments.workers is not None:
        from concurrent.futures import ProcessPoolExecutor

        workers = as_count(arguments.workers, "--workers")
        limits.WORKERS.check(workers)
        if sys.platform == "win32":
            workers = min(workers, _MOST_WORKERS_ON_WINDOWS)  # the result is the same
        with ProcessPoolExecutor(workers, initializer=_leave_signals_to_parent) as pool:
            yield pool
    else:
        yield None


def _leave_signals_to_parent() -> None:
    """Ctrl-C reaches the whole process group, and a forked worker inherits our other handlers."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for number in signal.valid_signals():
        if callable(signal.getsignal(number)):
            signal.signal(number, signal.SIG_DFL)


@contextmanager
def _dask_executor(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise RefquadError(
            '--scheduler needs the "dask" extra: in a clone of refquad, pip install ".[dask]"'
        ) from None
    # Dask logs a traceback for each lost connection; the refusal says the same in one line.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RefquadError(f"no Dask scheduler answers at {address!r}: {error}") from None
    with client:
        yield client.get_executor(pure=False)

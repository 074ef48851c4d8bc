"""CPU time and peak memory, each taken in a new process so that every cache is cold."""

import gc
import math
import multiprocessing
import re
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple


class Run(NamedTuple):
    seconds: float
    megabytes: float
    value: Any
    imported: list[str]  # during the call


@dataclass(frozen=True)
class Result:
    """A figure, and the goal for it if there is one."""

    what: str
    value: float
    detail: str = ""
    at_least: float = -math.inf
    at_most: float = math.inf

    @property
    def missed(self):
        return not self.at_least <= self.value <= self.at_most

    def __str__(self):
        goals = {"at least": self.at_least, "at most": self.at_most}
        notes = [f"goal {kind} {goal:g}" for kind, goal in goals.items() if math.isfinite(goal)]
        notes += [self.detail] * bool(self.detail)
        figure = f"{self.value:.0f}" if self.value >= 100 else f"{self.value:.3g}"
        return f"{'MISSED ' * self.missed}{self.what}: {figure} ({'; '.join(notes)})"


def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def cold(function, *arguments, imports=()):
    """One call, with whatever it sets up on first use, but not its module's imports nor these."""
    return in_new_process(_measured, function, arguments, imports)


def fastest(*calls, rounds=3):
    """The fastest cold run of each call. They take turns, so that a busy spell hits them alike.

    The first round shows what NumPy and SymPy import lazily, which later rounds do not time.
    """
    runs = [[cold(*call) for call in calls]]
    imports = [name for run in runs[0] for name in run.imported]
    runs += [[cold(*call, imports=imports) for call in calls] for _ in range(rounds - 1)]
    return [min(own, key=lambda run: run.seconds) for own in zip(*runs, strict=True)]


def times(first, second):
    return f"{first.seconds:.3g} s against {second.seconds:.3g} s"


def _measured(function, arguments, imports):
    for name in imports:
        import_module(name)
    loaded = set(sys.modules)
    gc.collect()  # or the imports' garbage is charged to the call
    start = time.process_time()
    value = function(*arguments)
    seconds = time.process_time() - start
    return Run(seconds, _peak_megabytes(), value, [m for m in sys.modules if m not in loaded])


def _peak_megabytes():
    if sys.platform == "linux":  # there getrusage also counts the parent's peak
        return (
            int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024 / 1e6
        )
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6

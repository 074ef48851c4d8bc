"""The time of `integrate` over that of the first release, whose interval was Student's alone.

Each version lives in a process of its own, so this module must not import refquad itself.
"""

import math
import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
import zipfile
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from importlib import import_module
from itertools import product
from pathlib import Path

import numpy as np

from tests.benchmarks.coverage.families import FAMILIES
from tests.benchmarks.measuring import Result

RELEASE = "9b05b72"
ROOT = Path(__file__).parents[2]
GOAL = 1.1
PAIRS = 4  # of processes, whose speeds differ by a few percent
ROUNDS, CALLS, SECONDS = 30, 5, 0.5  # for one integrand in one pair; a slow one has fewer rounds
PLACES = np.linspace(0.1, 0.9, 100)[:, None]
SIZES = {"n = 1,000": {"n": 1000}, "the default n": {}}


def of_family(family):
    return lambda seed: family.case(seed)[:2]


def step(x):
    return np.exp(x[0]) + (x[0] < 0.37)


def on_new_box(f, d=1):
    return lambda seed: (f, [(0, 1 + seed / 1000)] * d)


# For a seed, f and its bounds.
KINDS = {
    "coverage families": {family.name: of_family(family) for family in FAMILIES},
    "other callables": {
        "smooth": on_new_box(lambda x: np.exp(x[0])),
        "jump": on_new_box(step),
        "kink": on_new_box(lambda x: abs(x[0] - 0.37)),
        "singularity": on_new_box(lambda x: 1 / np.sqrt(x[0])),
        "vector": on_new_box(lambda x: np.stack([step(x), abs(x[0] - 0.6), x[0] ** 2])),
        "two logarithms": on_new_box(lambda x: np.log(abs(x[0] - PLACES[[30, 70]]))),
        "complex": on_new_box(lambda x: np.exp(1j * x[0]) * (x[0] < 0.37)),
        "of one point": on_new_box(lambda x: math.exp(x[0] * x[1]), 2),
        "d = 8": on_new_box(lambda x: np.cos(x.sum(axis=0)), 8),
    },
    "100 components": {
        "smooth": on_new_box(lambda x: np.cos(100 * PLACES * x[0])),
        "jumps": on_new_box(lambda x: np.exp(x[0]) * (x[0] < PLACES)),
        "kinks": on_new_box(lambda x: np.maximum(x[0] - PLACES, 0)),
        "singularities": on_new_box(lambda x: 1 / np.sqrt(abs(x[0] - PLACES))),
        "logarithms": on_new_box(lambda x: np.log(abs(x[0] - PLACES))),
        "discs": on_new_box(lambda x: 1.0 * (x[0] ** 2 + x[1] ** 2 < PLACES), 2),
    },
    "formulas": {
        "smooth": on_new_box("exp(-x^2 - y^2)", 2),
        "jump": on_new_box("exp(x) + (x < 0.37)"),
        "kink": on_new_box("abs(x - 0.37)"),
        "singularity": on_new_box("1/sqrt(x)"),
        "a new one in each call": lambda seed: (f"sin({seed + 1}x/1000) exp(y)", [(0, 1)] * 2),
    },
}


def against_first_release():
    ratios = defaultdict(lambda: defaultdict(list))
    for _ in range(PAIRS):
        with both_versions() as versions:
            for size, kind in product(SIZES, KINDS):
                for name in KINDS[kind]:
                    ratios[size, kind][name] += time_ratios(versions, kind, name, SIZES[size])
    for (size, kind), rounds in ratios.items():
        by_name = {name: statistics.median(own) for name, own in rounds.items()}
        worst = max(by_name, key=by_name.get)
        what = f"{kind}, {size}, the largest time over the first release's"
        detail = f"{worst}; the median is {statistics.median(by_name.values()):.2f}"
        yield Result(what, by_name[worst], detail, at_most=GOAL)


@contextmanager
def both_versions():
    """A process that has this checkout's refquad, and one that has the release's."""
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder, "release.zip")
        subprocess.run(["git", "archive", "-o", archive, RELEASE, "refquad"], cwd=ROOT, check=True)
        with zipfile.ZipFile(archive) as files:
            files.extractall(folder)
        spawn = multiprocessing.get_context("spawn")
        with (
            ProcessPoolExecutor(1, spawn, _import_from, [ROOT]) as ours,
            ProcessPoolExecutor(1, spawn, _import_from, [folder]) as theirs,
        ):
            yield ours, theirs


def time_ratios(versions, kind, name, options):
    """One for each round, but for the first, which fills the caches.

    The two versions take turns, so that a busy spell hits them alike.
    """
    ratios, spent = [], 0
    while len(ratios) < 2 or (len(ratios) <= ROUNDS and spent < SECONDS):
        seeds = range(len(ratios) * CALLS, (len(ratios) + 1) * CALLS)
        (ours, values), (theirs, expected) = (
            version.submit(_timed, kind, name, options, seeds).result() for version in versions
        )
        np.testing.assert_array_equal(values, expected, err_msg=name)
        ratios.append(ours / theirs)
        spent += theirs
    return ratios[1:]


def _import_from(folder):
    sys.path.insert(0, str(folder))
    assert Path(import_module("refquad").__file__).is_relative_to(folder)
    if hasattr(os, "sched_setaffinity"):  # the cores of a shared machine differ in speed
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    warnings.showwarning = lambda *_: None  # a note is still issued, and that counts


def _timed(kind, name, options, seeds):
    integrate = import_module("refquad").integrate
    cases = [(KINDS[kind][name](seed), seed) for seed in seeds]
    start = time.process_time()
    values = [integrate(f, bounds, rng=seed, **options).value for (f, bounds), seed in cases]
    return time.process_time() - start, values

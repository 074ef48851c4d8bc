"""pytest on a copy of the project, in forks of a process that holds the libraries already."""

import gc
import importlib
import json
import math
import os
import resource
import signal
import sys
import tempfile
import time
from contextlib import suppress

import coverage
import pytest

_LIBRARIES = ("numpy", "scipy.stats", "sympy", "mpmath", "flint", "hypothesis.strategies", "tqdm")
_PROJECT = ("refquad", "proofs_checks", "tests")
_MEMORY = 4 * 2**30
_WALL_PER_CPU_SECOND = 10  # ends a mutant that waits for ever, on a machine that may be busy


def import_libraries():
    for name in _LIBRARIES:
        importlib.import_module(name)
    gc.freeze()  # or each fork's collector would copy every page of them


def _project_modules():
    return [name for name in sys.modules if name.partition(".")[0] in _PROJECT]


def _enter(copy, seconds):
    os.setpgid(0, 0)
    os.chdir(copy)
    for name in _project_modules():
        del sys.modules[name]
    sys.path.insert(0, str(copy))
    sys.dont_write_bytecode = True
    os.environ.update(PYTHONPATH=str(copy), PYTEST_DISABLE_PLUGIN_AUTOLOAD="1")
    silence = os.open(os.devnull, os.O_RDWR)
    for descriptor in range(3):
        os.dup2(silence, descriptor)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
    resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds + 1))
    signal.alarm(_WALL_PER_CPU_SECOND * seconds)


def _forked(copy, seconds, work):
    """What `work` returns in a fork, or None if the fork ran out of time or died."""
    with tempfile.TemporaryFile("w+") as answer:
        if not (child := os.fork()):
            try:
                _enter(copy, math.ceil(seconds))
                answer.write(json.dumps(work()))
                answer.flush()
            finally:
                os._exit(0)
        try:
            os.waitpid(child, 0)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(child, signal.SIGKILL)  # whatever its tests left running
        answer.seek(0)
        return json.loads(answer.read() or "null")


def _pytest(plugin, *arguments):
    options = ["--assert=plain", "--tb=no", "-p", "no:cacheprovider"]
    return pytest.main([*options, *arguments], plugins=[plugin])


class _Tracer:
    def __init__(self, tracing):
        self.tracing, self.seconds, self.failed = tracing, {}, set()

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item):
        # A cached result would hide from this test the lines that an earlier one ran.
        for name in _project_modules():
            for value in list(vars(sys.modules[name]).values()):
                if hasattr(type(value), "cache_clear"):
                    value.cache_clear()
        self.tracing.switch_context(item.nodeid)
        start = time.process_time()
        result = yield
        self.seconds[item.nodeid] = time.process_time() - start
        return result

    def pytest_runtest_logreport(self, report):
        if report.failed:
            self.failed.add(report.nodeid)


def trace(copy, file, paths):
    """For each test of the file that passes, its CPU seconds and its lines by path.

    Also the tests that fail. Lines that run in another process are not seen.
    """

    def work():
        tracing = coverage.Coverage(None, include=[str(copy / x) for x in paths], config_file=False)
        tracer = _Tracer(tracing)
        tracing.start()
        status = _pytest(tracer, file)
        tracing.stop()
        tests = {test: {"seconds": time, "lines": {}} for test, time in tracer.seconds.items()}
        for path in paths:
            for line, names in tracing.get_data().contexts_by_lineno(str(copy / path)).items():
                for name in filter(None, names):
                    tests[name]["lines"].setdefault(path, []).append(line)
        has_run = status in (0, 1, pytest.ExitCode.NO_TESTS_COLLECTED)
        return {
            "tests": {name: test for name, test in tests.items() if name not in tracer.failed},
            "failed": sorted(tracer.failed) if has_run else [file],
        }

    return _forked(copy, 600, work) or {"tests": {}, "failed": [file]}


class _InOrder:
    def __init__(self, names):
        self.names, self.failed = names, []

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, items):
        by_name = {item.nodeid: item for item in items}
        items[:] = [by_name[name] for name in self.names if name in by_name]

    def pytest_runtest_logreport(self, report):
        if report.failed:
            self.failed.append(report.nodeid)

    pytest_collectreport = pytest_runtest_logreport


def first_failure(copy, names, seconds):
    """The first of these tests that fails, "" if none does, or None on a timeout or crash."""

    def work():
        plugin = _InOrder(names)
        status = _pytest(plugin, "-x", *dict.fromkeys(name.partition("::")[0] for name in names))
        if plugin.failed:
            return plugin.failed[0]
        return "" if status in (0, pytest.ExitCode.NO_TESTS_COLLECTED) else None

    return _forked(copy, seconds, work)

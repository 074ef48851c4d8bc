"""Ending a program together with the processes that it has started."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path


def kill_tree(process: "subprocess.Popen[bytes]") -> None:
    """Kill a process that leads a session, the others of that session, and their descendants.

    Its process group is not enough: `timeout` and interactive shells start groups of their own.
    """
    if sys.platform == "win32":
        if process.poll() is None:
            with suppress(OSError):
                command = ["taskkill", "/F", "/T", "/PID", str(process.pid)]
                subprocess.run(command, capture_output=True, check=False)
    else:
        for pid in _family(process.pid):
            with suppress(OSError):  # it has ended already
                os.kill(pid, signal.SIGKILL)
        with suppress(OSError, AttributeError):
            os.killpg(process.pid, signal.SIGKILL)
    with suppress(OSError):
        process.kill()


def _family(leader: int) -> set[int]:
    parents, family = _parents(), set()
    for pid in parents:
        with suppress(OSError):
            if os.getsid(pid) == leader:
                family.add(pid)
    while children := {pid for pid, parent in parents.items() if parent in family} - family:
        family |= children
    return family


def _parents() -> dict[int, int]:
    """The parent of every process, from /proc or else from ps."""
    parents = {}
    for status in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, IndexError):
            fields = (status / "stat").read_bytes().rpartition(b")")[2].split()
            parents[int(status.name)] = int(fields[1])
    if not parents:
        with suppress(OSError, ValueError):
            command = ["ps", "-A", "-o", "pid=", "-o", "ppid="]
            words = subprocess.run(command, capture_output=True, check=False).stdout.split()
            parents = dict(zip(map(int, words[::2]), map(int, words[1::2]), strict=True))
    return parents

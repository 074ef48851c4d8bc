"""The line protocol, for candidates in any language. See docs/guides/audit.md."""

import os
import signal
import subprocess
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from refquad.conformance.audit.recording.number_format import NumberFormat
from refquad.conformance.audit.recording.process_tree import kill_tree
from refquad.conformance.audit.recording.recorder import RecordedFunction
from refquad.conformance.audit.report import FindingError
from refquad.conformance.claim import Claim
from refquad.errors import BadValueError, shown
from refquad.exact.rationals import Array

_FORTRAN_EXPONENTS = bytes.maketrans(b"dD", b"ee")
_LONGEST_LINE = 2**26
_GRACE = 2  # seconds for a program to exit in, once it has nothing more to do
_SYNTAX = '"eval" and the coordinates of one or more points, or "result" and one number'


class Reply(NamedTuple):
    """The line that ends a run. Only `refquad coverage` asks for more than the value."""

    value: float
    error: float = 0.0
    warning: str = ""


@contextmanager
def started(command: Sequence[str], claim: Claim, timeout: float) -> Iterator["Program"]:
    """The program as a candidate for the audit."""
    with conversing(command, timeout) as conversation:
        yield Program(conversation, claim)


class Program:
    """A candidate that hands each run to a process."""

    def __init__(self, conversation: "Conversation", claim: Claim) -> None:
        self._conversation, self._claim = conversation, claim
        self.number_format = conversation.number_format = NumberFormat(claim)

    def __call__(self, f: RecordedFunction, seed: int) -> float:
        claim = self._claim
        shift = claim.shift + claim.cell_shifts
        return self._conversation.run(f, seed, claim.d, claim.s, claim.m, shift).value


@contextmanager
def conversing(command: Sequence[str], timeout: float) -> Iterator["Conversation"]:
    """The running program. It is ended afterwards, with any processes that it has started."""
    try:
        process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
        )
    except (OSError, ValueError) as error:
        raise BadValueError(
            f"cannot start {shown(command[0])}: {getattr(error, 'strerror', error)}; give the path "
            "of an executable file, as in -- ./program, or an interpreter and its script"
        ) from None
    program = Conversation(process, timeout)
    try:
        yield program
        program.finish()
    finally:
        program.close()


class Conversation:
    """The lines that go to a process and come from it."""

    def __init__(self, process: "subprocess.Popen[bytes]", timeout: float) -> None:
        assert process.stdin is not None
        assert process.stdout is not None
        self._process, self._input, self._output = process, process.stdin, process.stdout
        self._timeout = timeout
        self._timed_out = self._closed = False
        self._talker: threading.Thread | None = None
        self.number_format: NumberFormat | None = None

    def run(
        self,
        f: Callable[..., Any],
        seed: int,
        d: int,
        s: int = 1,
        m: int = 1,
        shift: int = 0,
        *,
        with_error: bool = False,
    ) -> Reply:
        """Ask for one run, and give the program its values of f until it ends that run."""
        request = f"run {seed} {s} {d} {m} {shift}"
        talk = partial(self._converse, request, f, seed, d, with_error)
        # Only a thread can wait for a pipe on every system. Killing the program may not end the
        # wait, as a process that it has started can hold the pipe, so we leave the thread behind.
        outcome: Future[Reply] = Future()
        self._talker = threading.Thread(target=self._talk, args=(talk, outcome), daemon=True)
        self._talker.start()
        self._talker.join(self._timeout)
        if not outcome.done():
            self._timed_out = True
            kill_tree(self._process)
            raise self._silence(seed)
        try:
            return outcome.result()
        except (OSError, EOFError):
            raise self._silence(seed) from None

    def finish(self) -> None:
        """Let the program see the end of its input, and give it a moment to exit."""
        if not self._timed_out:
            self._close_input()
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(min(_GRACE, self._timeout))

    def close(self) -> None:
        """End whatever is left."""
        self._closed = True
        kill_tree(self._process)
        self._process.wait()
        if self._talker is None or not self._talker.is_alive():
            self._close_pipes()

    def _talk(self, talk: Callable[[], Reply], outcome: Future[Reply]) -> None:
        try:
            outcome.set_result(talk())
        except Exception as error:
            outcome.set_exception(error)
        if self._timed_out or self._closed:  # closing a pipe that is in use would block
            self._close_pipes()

    def _close_input(self) -> None:
        with suppress(OSError, ValueError, AttributeError):
            os.set_blocking(self._input.fileno(), False)  # unsent lines must not hold us up
        with suppress(OSError):
            self._input.close()

    def _close_pipes(self) -> None:
        self._close_input()
        self._output.close()

    def _converse(
        self, request: str, f: Callable[..., Any], seed: int, d: int, with_error: bool
    ) -> Reply:
        self._send(request)
        while True:
            line = self._output.readline(_LONGEST_LINE)
            if self._timed_out or self._closed or not line:
                raise EOFError
            word, *rest = line.split(maxsplit=1) or [b"#"]
            if word.startswith(b"#"):
                continue
            text, warning = b"".join(rest), b""
            if word == b"result" and with_error and len(fields := text.split(maxsplit=2)) == 3:
                text, warning = b" ".join(fields[:2]), fields[2]
            numbers = _numbers(text)
            if word not in (b"eval", b"result") or numbers is None:
                cause = "stdout is for the protocol alone; send other text to stderr"
                raise _nonsense(line, f"{cause}, and write numbers as 0.5 or 5e-1", seed)
            if self.number_format:
                self.number_format.see(word == b"result", text)
            if word == b"result" and len(numbers) == 1 + with_error:
                return Reply(numbers[0], sum(numbers[1:]), warning.decode(errors="replace").strip())
            if word == b"result" or not numbers or len(numbers) % d:
                results = "a value and its error" if with_error else "one"
                wanted = results if word == b"result" else f"d = {d} for each point"
                raise _nonsense(line, f"the line has {len(numbers)} numbers, not {wanted}", seed)
            values = [f(numbers)] if len(numbers) == d else f(_columns(numbers, d))
            self._send(" ".join(repr(float(value)) for value in values))

    def _send(self, line: str) -> None:
        self._input.write(f"{line}\n".encode())
        self._input.flush()

    def _silence(self, seed: int) -> FindingError:
        """The finding for a program that has stopped answering."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_GRACE)
        status = self._process.returncode
        cause = (
            "the program died or stopped too soon; it must answer one run after another until its "
            "input ends. Its stderr may say more"
        )
        if self._timed_out:
            observed = f"the run timed out after {self._timeout:g} s"
            cause = (
                "the program does not flush stdout after each line, does not read the replies, "
                "hangs, or needs a longer --timeout"
            )
        elif status is None:
            observed = "the program closed its stdin or stdout"
        elif status < 0:
            observed = f"the program was killed by signal {-status} ({signal.strsignal(-status)})"
        else:
            observed = f"the program exited with status {status}"
        return FindingError("run", 'a line "result" and the estimate', observed, cause, seed)


def _numbers(text: bytes) -> list[float] | None:
    try:
        return list(map(float, text.translate(_FORTRAN_EXPONENTS).split()))
    except ValueError:
        return None


def _columns(numbers: list[float], d: int) -> Array:
    return np.reshape(numbers, (-1, d)).T


def _nonsense(line: bytes, cause: str, seed: int) -> FindingError:
    text = line[:1_000].decode(errors="replace").strip()
    return FindingError("run", _SYNTAX, f"the program wrote {shown(text)}", cause, seed)

"""Runs cases through the checks, and keeps the score."""

import signal
import time
from collections import Counter, defaultdict
from contextlib import contextmanager, suppress
from typing import NamedTuple

from sympy.core import random as sympy_random
from sympy.core.cache import clear_cache

from refquad import RefquadError
from tests.fuzz.cases import Case
from tests.fuzz.checks import AT_A_POINT, OVER_THE_CUBE, Wrong
from tests.fuzz.evaluator import Undecided

FINDINGS = ("wrong", "foreign", "hang")
VERDICTS = ("right", "undecided", "refused", *FINDINGS)
PATIENCE = 20  # seconds of CPU time for one call


class OutOfTime(BaseException):
    """Not an Exception, so that no handler in the library swallows it."""


@contextmanager
def cpu_limit(seconds):
    if not hasattr(signal, "setitimer"):  # Windows
        yield
        return

    def interrupt(*_):
        raise OutOfTime

    previous = signal.signal(signal.SIGVTALRM, interrupt)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds, 1)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)


def judge(check, case, patience=PATIENCE):
    """The verdict on one call, and its reason."""
    steps = check(case)
    question = next(steps)
    try:
        with cpu_limit(patience):
            answer = question()
    except RefquadError as refusal:
        return "refused", str(refusal)
    except OutOfTime:
        return "hang", f"no answer in {patience} s"
    except Exception as error:
        return "foreign", f"{type(error).__name__}: {str(error).strip()[:120]!r}"
    try:
        with cpu_limit(PATIENCE), suppress(StopIteration):
            steps.send(answer)
    except (Undecided, OutOfTime):
        return "undecided", ""
    except Wrong as wrong:
        return "wrong", str(wrong)
    return "right", ""


class Finding(NamedTuple):
    case: Case
    entry: str
    verdict: str
    reason: str

    def __str__(self):
        case = self.case
        form = "text" if isinstance(case.f, str) else "expression"
        return (
            f"{self.verdict} {self.entry}: {self.reason}\n"
            f"    {case.text}  [{form}, s={case.s}, sample {' '.join(map(str, case.point))}]\n"
            f"    python -m tests.fuzz --seed {case.seed} --start {case.index} --count 1"
        )


class Campaign:
    def __init__(self, patience=PATIENCE):
        self.patience = patience
        self.counts, self.seconds = defaultdict(Counter), Counter()

    def findings(self, seed, indices):
        for index in indices:
            yield from self._findings(Case(seed, index))

    def _findings(self, case):
        clear_cache()  # or a verdict of SymPy's would depend on the cases before
        sympy_random.seed(case.random.getrandbits(32))
        if case.as_expression:
            with suppress(Exception, OutOfTime), cpu_limit(2):  # if SymPy cannot, text serves
                case.use_expression()
        # Every second case takes one of the costly entry points, in turn.
        turn = case.index % (2 * len(OVER_THE_CUBE))
        for entry, check in [*AT_A_POINT.items(), *list(OVER_THE_CUBE.items())[turn : turn + 1]]:
            start = time.process_time()
            verdict, reason = judge(check, case, self.patience)
            self.seconds[entry] += time.process_time() - start
            self.counts[entry][verdict] += 1
            if verdict in FINDINGS:
                yield Finding(case, entry, verdict, reason)

    def summary(self):
        rows = [("", *VERDICTS, "CPU s")]
        for entry in filter(self.counts.__contains__, AT_A_POINT | OVER_THE_CUBE):
            counts = (self.counts[entry][verdict] for verdict in VERDICTS)
            rows.append((entry, *counts, f"{self.seconds[entry]:.1f}"))
        return "\n".join(f"{name:<17}" + "".join(f"{c:>10}" for c in row) for name, *row in rows)

"""One call of an integrator: what it answered, whatever its library, or why it did not."""

import contextvars
import ctypes
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from importlib import import_module
from statistics import NormalDist
from typing import Any, NamedTuple

from refquad.errors import shown

_QMC_ESTIMATES = 8  # SciPy's default; its result does not say how many there were
_VEGAS_LEAST_Q = 0.05  # below it, vegas's manual says not to trust the error
_GRACE = 0.2  # seconds for an interrupted integrator to clean up in
_ABOUT_THE_CODE = (DeprecationWarning, PendingDeprecationWarning, FutureWarning, ResourceWarning)


class Answer(NamedTuple):
    """A value, the interval that is claimed to hold the integral, and any doubt about it."""

    value: float
    low: float
    high: float
    warning: str | None


class LostCaseError(Exception):
    """The integrator gave no answer. The message says why."""


def answer_of(call: Callable[[], Any], delta: float, timeout: float | None) -> Answer:
    """Call an integrator, and read its result and its warnings."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            # NumPy's word on 0/0 is no doubt of the integrator's, and must not excuse its NaN.
            warnings.filterwarnings("ignore", ".* encountered in ", RuntimeWarning)
            result = call() if timeout is None else _within(timeout, call)
    except LostCaseError:
        raise
    except (Exception, SystemExit) as error:
        raise LostCaseError(f"it raised {type(error).__name__}: {error}") from error
    try:
        answer = _read(result, delta)
    except (AttributeError, TypeError, ValueError, OverflowError):
        raise LostCaseError(
            f"it returned {shown(result)}, not two real numbers (value, error) or the result of "
            "SciPy, vegas or refquad; mpmath needs error=True"
        ) from None
    issued = (str(one.message) for one in caught if not issubclass(one.category, _ABOUT_THE_CODE))
    return answer._replace(warning=next(issued, answer.warning))


def _read(result: Any, delta: float) -> Answer:
    """A standard error becomes a bound at the confidence 1 - delta; any other error is one."""
    if hasattr(result, "note"):  # integrate, true_integral
        ends = result.interval if hasattr(result, "interval") else (result.lower, result.upper)
        low, high = map(_real, ends)
        return Answer(_real(result.value), low, high, result.note)
    warning = None
    if hasattr(result, "standard_error"):  # qmc_quad
        factor = -import_module("scipy.special").stdtrit(_QMC_ESTIMATES - 1, delta / 2)
        value, error = result.integral, factor * result.standard_error
    elif hasattr(result, "sdev"):  # vegas
        value, error = result.mean, -NormalDist().inv_cdf(delta / 2) * result.sdev
        if getattr(result, "Q", 1) < _VEGAS_LEAST_Q:
            warning = f"the iterations disagree: Q = {result.Q:.2g}"
    elif hasattr(result, "status"):  # cubature, tanhsinh
        value = result.estimate if hasattr(result, "estimate") else result.integral
        error = result.error
        warning = None if result.status in ("converged", 0) else f"status {result.status}"
    else:
        value, error, *more = result  # with full_output, quad returns its warning
        warning = next((one for one in more if isinstance(one, str) and one), None)
    value, error = _real(value), _real(error)
    return Answer(value, value - error, value + error, warning)


def _real(number: Any) -> float:
    """NumPy's `item` takes an array of one number, and keeps an imaginary part for refusal."""
    return float(number.item() if hasattr(number, "item") else number)


def _within(timeout: float, call: Callable[[], Any]) -> Any:
    """Call in a thread, which is interrupted if it is late, or left behind if it cannot be."""
    outcome: Future[Any] = Future()

    def work() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=contextvars.copy_context().run, args=(work,), daemon=True)
    thread.start()
    try:
        thread.join(timeout)
    finally:
        if is_late := not outcome.done():
            ident, stop = ctypes.c_ulong(thread.ident or 0), ctypes.py_object(SystemExit)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ident, stop)
            thread.join(_GRACE)
    if is_late:
        raise LostCaseError(f"it timed out after {timeout:g} s")
    return outcome.result()

"""The findings for a run that gives no estimate."""

import math
import signal
import traceback
from pathlib import Path

import numpy as np

from refquad.conformance.audit.report import FindingError
from refquad.conformance.claim import Claim
from refquad.errors import shown

_ONE_ARGUMENT = "f to be called with one argument: a point, or an array of points"


def comes_from_a_signal(error: BaseException) -> bool:
    """Whether a signal's handler asked to exit. That is no act of the code it interrupted."""
    handlers = {getattr(signal.getsignal(n), "__code__", None) for n in signal.valid_signals()}
    frames = traceback.walk_tb(error.__traceback__)
    return isinstance(error, SystemExit) and any(frame.f_code in handlers for frame, _ in frames)


def from_exception(error: BaseException, seed: int) -> FindingError:
    """The finding for an exception. It names the candidate's own line, not a library's."""
    if isinstance(error, FindingError):
        return error
    places = traceback.extract_tb(error.__traceback__)
    theirs = [place for place in places if Path(place.filename).parent != Path(__file__).parent]
    own = [place for place in theirs if "-packages" not in place.filename] or theirs
    cause = "the candidate must take two arguments, as in candidate(f, seed)"
    if own:
        name, file, line = own[-1].name, Path(own[-1].filename).name, own[-1].lineno
        cause = f"the candidate raised an exception in {name} ({file}, line {line})"
    if "Recorder" in str(error):  # a compiler has met f, and cannot type it
        cause += "; f is a Python object, so call it outside compiled code and pass its values in"
    observed = f"{type(error).__name__}: {str(error)[:1_000]}"
    return FindingError("run", "an estimate", observed, cause, seed)


def with_outlier(error: FindingError, claim: Claim, points: list[tuple[float, ...]]) -> Exception:
    """The finding, with a point outside the domain if the run had one: it may be the cause."""
    outside = claim.is_outside(np.reshape(points, (-1, claim.d)))
    if not outside.any():
        return error
    found, place = error.finding, claim.point_text(points[outside.argmax()])
    observed = f"{found.observed}; before that, f was evaluated at {place}, outside the domain"
    return FindingError(found.check, found.expected, observed, found.cause, found.seed)


def wrong_convention(count: int, keywords: list[str], seed: int) -> FindingError:
    observed = f"{count} arguments" + (f" and the keywords {shown(keywords)}" if keywords else "")
    cause = (
        "the calling convention differs: f takes all coordinates in one argument, as in "
        "f([x, y]). For code that calls f(x, y), pass it lambda *x: f(np.broadcast_arrays(*x))"
    )
    return FindingError("run", _ONE_ARGUMENT, observed, cause, seed)


def not_numbers(argument: object, error: Exception, seed: int) -> FindingError:
    parts = argument if isinstance(argument, list | tuple) else [argument]
    kinds = [kind.__name__ for part in parts for kind in type(part).__mro__]
    reason = f"{type(error).__name__}: {str(error).partition(chr(10))[0][:300]}"
    cause = (
        "f records its points, so it needs real numbers that NumPy can read: no symbols, ragged "
        "lists, or tensors that lie on a device or track gradients"
    )
    if any("Tracer" in name for name in (*kinds, type(error).__name__)):
        cause = (
            "f got a tracer, as under jax.vmap, jit, grad or scan, but it must see concrete "
            "numbers to record them. It takes whole arrays, so call it outside the traced code, "
            "or through jax.pure_callback"
        )
    observed = f"an argument of type {type(argument).__name__} ({reason})"
    return FindingError("run", _ONE_ARGUMENT, observed, cause, seed)


def wrong_shape(shape: tuple[int, ...], d: int, layout: str, seed: int) -> FindingError:
    wanted, other = (f"({d}, n)", "nd") if layout == "dn" else (f"(n, {d})", "dn")
    return FindingError(
        "run",
        f"f to be called with one point of {d} coordinates or an array of shape {wanted}",
        f"an argument of shape {shape}",
        f'the candidate runs with another d, or lays out its points as layout="{other}" says',
        seed,
    )


def endless(claim: Claim, seed: int) -> FindingError:
    cause = "a loop does not end, or the candidate runs with much larger parameters"
    observed = "so many that the run was stopped"
    return FindingError("count", f"{claim.n} function values", observed, cause, seed)


def as_estimate(returned: object, seed: int) -> float:
    """What the candidate returned, if that is one finite real number."""
    try:
        item = np.asarray(returned).item()
        estimate = None if isinstance(item, str | bytes | bool) else complex(item)
    except (TypeError, ValueError, OverflowError):
        estimate = None
    if estimate is None or estimate.imag:
        cause = "the candidate must return its estimate alone, as one real number"
        raise FindingError("run", "one real number", shown(returned), cause, seed)
    if not math.isfinite(estimate.real):
        cause = (
            "the candidate returned NaN or infinity for finite values of f: it divides by zero, "
            "overflows, solves a singular system or reads memory that it never set"
        )
        raise FindingError("run", "a finite number", str(estimate.real), cause, seed)
    return estimate.real

"""The wording of the notes on an estimated interval: why it is in doubt, where, and what to do."""

from collections.abc import Callable, Iterator, Sequence

from refquad.exact.points import point_text
from refquad.integration.estimation.suspects import Suspect

_ADVICE_IF_FLAT = "Use more points or a smaller domain, or certify a formula"
_ADVICE_IF_SUSPECT = (
    "Use adapt=True (--adapt), which moves the points there, or flatten f there by a substitution"
)


def flat_note(components: Sequence[int] | None) -> str:
    """`components` are those that were flat, or None for a scalar integrand."""
    return (
        f"{_subject(components)} had the same value at every sample, so the samples say nothing "
        f"about the error: a narrow feature may have been missed. {_ADVICE_IF_FLAT}"
    )


def suspect_notes(
    suspects: Sequence[Suspect | None],
    original: Callable[[Sequence[float]], Sequence[float]],
    *,
    is_vector: bool,
) -> Iterator[str]:
    """One note that describes the gravest suspect and names the other components in doubt.

    `original` carries a point into the caller's own variables.
    """
    doubted = {k: suspect for k, suspect in enumerate(suspects) if suspect}
    if not doubted:
        return
    first = max(doubted, key=lambda k: doubted[k].may_diverge)
    others = [k for k in doubted if k != first]
    where = point_text(f"{x:.6g}" for x in original(doubted[first].point))
    strength = " so strong that the integral may diverge" if doubted[first].may_diverge else ""
    also = f" The like holds for {_subject(others)}." if others else ""
    yield (
        f"the interval may not hold: a few samples near {where} carry much of the variance, and "
        f"{_subject([first] if is_vector else None)} seems to have a peak there that they do not "
        f"resolve, or a singularity{strength}.{also} {_ADVICE_IF_SUSPECT}"
    )


def unmet_note(tol: float, half_width: float) -> str:
    return (
        f"tol = {tol:g} seems out of reach, and the run stopped at a half-width of {half_width:.2g}"
    )


def _subject(components: Sequence[int] | None) -> str:
    if components is None:
        return "f"
    listed = ", ".join(f"f[{k}]" for k in components[:5])
    return listed + (f" and {len(components) - 5} more" if components[5:] else "")

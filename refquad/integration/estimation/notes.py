"""The wording of the notes on an estimated interval: why it is in doubt, where, and what to do."""

from collections.abc import Iterator, Sequence

from refquad.exact.points import point_text
from refquad.integration.estimation.suspects import Suspect

_ADVICE_IF_FLAT = "Use more points or a smaller domain, or certify a formula"
_ADVICE_IF_SUSPECT = (
    "Integrate a small region around that point separately, remove the feature by a substitution, "
    "or use more points"
)


def flat_note(components: Sequence[int] | None) -> str:
    """`components` are those that were flat, or None for a scalar integrand."""
    return (
        f"{_subject(components)} had the same value at every sample, so the samples say nothing "
        f"about the error: a narrow feature may have been missed. {_ADVICE_IF_FLAT}"
    )


def suspect_notes(suspects: Sequence[Suspect | None], *, is_vector: bool) -> Iterator[str]:
    """One note that names every component in doubt and describes the first, or none."""
    doubted = {k: suspect for k, suspect in enumerate(suspects) if suspect}
    if doubted:
        first = min(doubted, key=lambda k: not doubted[k].may_diverge)
        others = [k for k in doubted if k != first]
        reason = why_suspect(doubted[first], _subject([first] if is_vector else None))
        also = f" The like holds for {_subject(others)}." if others else ""
        yield f"the interval may not hold: {reason}.{also} {_ADVICE_IF_SUSPECT}"


def why_suspect(suspect: Suspect, subject: str = "f") -> str:
    where = point_text(f"{x:.6g}" for x in suspect.point)
    cause = (
        "a peak narrower than their spacing, or a singularity so strong that the integral may diverge"
        if suspect.may_diverge
        else "a singularity, or a peak narrower than their spacing"
    )
    return f"a few samples near {where} carry much of the variance, and {subject} seems to have {cause}"


def _subject(components: Sequence[int] | None) -> str:
    if components is None:
        return "f"
    listed = ", ".join(f"f[{k}]" for k in components[:5])
    return listed + (f" and {len(components) - 5} more" if components[5:] else "")

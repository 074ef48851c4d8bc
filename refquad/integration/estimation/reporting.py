"""The `Result` of an estimated run, and its notes: why it is in doubt, where, and what to do."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from refquad.exact.points import point_text
from refquad.integrands.formula import FormulaIntegrand
from refquad.integration.estimation.run import Estimate
from refquad.integration.estimation.suspects import Suspect
from refquad.integration.goal import Goal
from refquad.integration.problem import Problem
from refquad.integration.result import Result, StratifiedRule
from refquad.methods.scv.adapted import AdaptedSCV

_MOST_NAMED = 5  # components in a note


def estimated_result(
    problem: Problem, rule: StratifiedRule | AdaptedSCV, found: Estimate, goal: Goal | None = None
) -> Result[Any, Any]:
    f, domain = problem.f, problem.domain
    # Equal values are no evidence that f is constant: it may differ on a small set.
    if isinstance(f, FormulaIntegrand):
        pairs = zip(found.is_flat, f.trees(), strict=True)
        is_blind = is_flat = np.array([flat and not domain.shows_constant(x) for flat, x in pairs])
    else:
        is_blind, is_flat = found.is_zero & (not domain.is_empty), found.is_flat
    widths = found.sampling + found.rounding
    reach = np.where(is_blind, np.inf, widths)
    corner = reach.astype(found.value.dtype)
    if corner.dtype.kind == "c":
        corner.imag = reach

    notes = list(_suspect_notes(problem, found.suspects, isinstance(rule, AdaptedSCV)))
    if is_flat.any():
        notes.append(
            f"{_subject(problem, np.flatnonzero(is_flat).tolist())} had the same value at every "
            "sample, so the samples say nothing about the error: a narrow feature may have been "
            "missed. Use more points or a smaller domain, or certify a formula"
        )
    if goal and (is_unmet := widths > goal.at(found.value)).any():
        width = widths[is_unmet].max()
        notes.append(
            f"{goal} seems out of reach, and the run stopped at a half-width of {width:.2g}"
        )
    numbers = (found.value, found.stderr, found.value - corner, found.value + corner)
    return problem.result(numbers, rule, certified=False, note=". ".join(notes))


def _suspect_notes(
    problem: Problem, suspects: Sequence[Suspect | None], is_adapted: bool
) -> Iterator[str]:
    """One note that describes the gravest suspect and names the other components in doubt."""
    doubted = {k: suspect for k, suspect in enumerate(suspects) if suspect}
    if not doubted:
        return
    first = max(doubted, key=lambda k: doubted[k].may_diverge)
    others = [k for k in doubted if k != first]
    where = point_text(f"{x:.6g}" for x in problem.original(doubted[first].point))
    strength = " so strong that the integral may diverge" if doubted[first].may_diverge else ""
    also = f" The like holds for {_subject(problem, others)}." if others else ""
    advice = "Raise n, narrow the bounds" if is_adapted else "Use adapt=True (--adapt)"
    yield (
        f"the interval may not hold: near {where}, {_subject(problem, [first])} seems to have a "
        f"peak that the samples do not resolve, or a singularity{strength}.{also} {advice}, or "
        "flatten f there by a substitution"
    )


def _subject(problem: Problem, components: Sequence[int]) -> str:
    if not problem.f.is_vector:
        return "f"
    named, more = components[:_MOST_NAMED], len(components[_MOST_NAMED:])
    return ", ".join(f"f[{k}]" for k in named) + (f" and {more} more" if more else "")

"""`integrate` without a proof: the interval that a run estimates, and its note."""

import math
from typing import Any

import numpy as np

from refquad.integrands.formula import FormulaIntegrand
from refquad.integration.estimation.notes import flat_note, suspect_notes, unmet_note
from refquad.integration.estimation.run import Estimate
from refquad.integration.problem import Problem
from refquad.integration.result import Result, StratifiedRule
from refquad.methods.scv.adapted import AdaptedSCV


def estimated_result(
    problem: Problem, rule: StratifiedRule | AdaptedSCV, found: Estimate, tol: float = math.inf
) -> Result[Any, Any]:
    f, domain = problem.f, problem.domain
    # Equal values are no evidence that f is constant: it may differ on a small set.
    if isinstance(f, FormulaIntegrand):
        is_blind = is_doubted = np.array(
            [
                flat and not domain.shows_constant(tree)
                for flat, tree in zip(found.is_flat, f.trees(), strict=True)
            ]
        )
    else:
        is_blind, is_doubted = found.is_zero & (not domain.is_empty), found.is_flat
    reach = found.sampling + found.rounding
    width = max(reach.tolist())
    reach[is_blind] = np.inf
    corner = reach.astype(found.value.dtype)
    if corner.dtype.kind == "c":
        corner.imag = reach
    notes = list(suspect_notes(found.suspects, problem.original, is_vector=f.is_vector))
    if np.count_nonzero(is_doubted):
        notes.append(flat_note(np.flatnonzero(is_doubted).tolist() if f.is_vector else None))
    if width > tol:
        notes.append(unmet_note(tol, width))
    numbers = (found.value, found.stderr, found.value - corner, found.value + corner)
    return problem.result(numbers, rule, certified=False, note=". ".join(notes))

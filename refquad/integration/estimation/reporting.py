"""`integrate` without a proof: the interval that a run estimates, and its note."""

import math
from dataclasses import replace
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
        is_blind = found.is_zero & (found.is_zero.any() and not domain.is_empty)
        is_doubted = found.is_flat
    reach = np.where(is_blind, np.inf, found.sampling + found.rounding)
    corner = reach + 0 * found.value
    if np.iscomplexobj(corner):
        corner.imag = reach
    suspects = [one and replace(one, point=problem.original(one.point)) for one in found.suspects]
    notes = list(suspect_notes(suspects, is_vector=f.is_vector))
    if is_doubted.any():
        notes.append(flat_note(np.flatnonzero(is_doubted).tolist() if f.is_vector else None))
    if (width := float((found.sampling + found.rounding).max())) > tol:
        notes.append(unmet_note(tol, width))
    numbers = (found.value, found.stderr, found.value - corner, found.value + corner)
    return problem.result(numbers, rule, certified=False, note=". ".join(notes))

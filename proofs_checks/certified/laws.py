"""Error laws from a chosen effort, and their single steps from plans that are written out."""

import numpy as np

from proofs_checks.certified.cells import tree
from refquad.confidence.law.error_law import ErrorLaw, as_error_sum
from refquad.confidence.law.search import law_plan
from refquad.proofs.law.assembly import LawProver
from refquad.proofs.law.lattice import Summation
from refquad.proofs.law.slack import SlackPlan

SLACK = SlackPlan(110, tuple(np.geomspace(0.3, 2e8, 300)), 3)


def prover_of(f, rule):
    error, _ = as_error_sum(rule)
    return LawProver(error._replace(f=tree(f, rule.d)))


def law_with(effort, f, rule):
    prover = prover_of(f, rule)
    return ErrorLaw(prover.bracket(law_plan(prover, effort)), rule)


def multiple(term, count, negligible=0):
    """The sum of so many copies, on the term's own lattice."""
    scales = [-400] * (count.bit_length() - 1)
    return Summation(2**16, 2**30, negligible).multiple(term, count, scales)

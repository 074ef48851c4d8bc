"""The one way of a run in doubles: its points are fixed first, and their values give an estimate.

`integrate` gets the values from f, block by block. A `Plan` lists the points, and is told them.
"""

from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from refquad.exact.points import leja_sequence
from refquad.exact.rationals import Array
from refquad.integration.estimation.reporting import estimated_result
from refquad.integration.estimation.run import Estimate, estimate
from refquad.integration.goal import Goal
from refquad.integration.problem import Problem
from refquad.integration.result import Result, StratifiedRule
from refquad.methods.construction import set_fields
from refquad.methods.sampling.randomness import Randomness, Recording, streams
from refquad.methods.scv.rules import SCV
from refquad.methods.scv.strata import Sampled

_TEST_START = 2**101  # where the test's samples lie in the stream, beyond the rule's and its shifts
_USEFUL = 0.8  # an interpolant passes if it leaves at most this share of the variance in the cells
_ROUNDING_UNITS = 2**10  # residuals of so many units in the last place say nothing against it


@dataclass(frozen=True)
class Design:
    """All that decides the points of a run."""

    first_rule: StratifiedRule
    test_samples: int  # in each cell; they test the interpolant, and are no part of the estimate
    key: tuple[int, ...]  # of the random numbers
    added: tuple[int, ...] = ()  # the samples that each extension has added to every cell

    @property
    def cells(self) -> int:
        return self.first_rule._scheme.cells.count

    @property
    def n(self) -> int:
        return self.first_rule.n + self.cells * (self.test_samples + sum(self.added))

    @property
    def rule(self) -> StratifiedRule:
        if not self.added:
            return self.first_rule
        rule, samples = copy(self.first_rule), self.first_rule.samples + sum(self.added)
        set_fields(rule, samples=samples, _scheme=replace(rule._scheme, samples=samples))
        return rule

    @property
    def randomness(self) -> Randomness:
        """Each extension reads on in the stream, so the earlier samples stay where they are."""
        randomness, d = streams(self.key), self.first_rule.d
        if not self.added:
            return randomness
        read, counts = randomness.samples.reader(), (self.first_rule.samples, *self.added)
        parts = [read(self.cells * count * d).reshape(self.cells, -1) for count in counts]
        return randomness._replace(samples=Recording(np.hstack(parts).ravel()))

    def extended(self, samples: int) -> "Design":
        return replace(self, added=(*self.added, samples))

    def run(self, problem: Problem, goal: Goal | None = None) -> tuple[StratifiedRule, Estimate]:
        """The estimate, and the rule that gave it.

        If the interpolant fails its test, a constant takes its place. That choice does not depend
        on the rule's own samples, so the estimate is unbiased either way.
        """
        rule = self.rule
        if self.test_samples and isinstance(rule, SCV):
            problem = problem.keeping(self.cells * (rule.n0 + self.test_samples))
            if not self.passes_test(problem):
                first_node = [str(leja_sequence(rule.s)[0])] * rule.d
                rule = SCV(1, rule.d, rule.m, nodes=[first_node], samples=rule.samples)
        strata, f = problem.strata(rule), problem.f
        return rule, estimate(strata, f, self.randomness, problem.delta, problem.executor, goal)

    def result(self, problem: Problem) -> Result[Any, Any]:
        rule, found = self.run(problem)
        return replace(estimated_result(problem, rule, found), pilot=self.n - rule.n)

    def passes_test(self, problem: Problem) -> bool:
        """Whether the interpolant lowers the variance of every component."""
        strata = replace(problem.strata(self.first_rule), samples=self.test_samples)
        own = streams(self.key)
        randomness = own._replace(samples=own.samples.window(_TEST_START, 0))
        blocks = [norms for _, norms in strata.summaries(problem.f, randomness, 1, _norms, None)]
        with np.errstate(all="ignore"):
            residuals, values, size = np.hypot.reduce(blocks)
        harmless = np.maximum(_USEFUL**0.5 * values, _ROUNDING_UNITS * problem.f.resolution * size)
        return bool((residuals <= harmless).all())


def _norms(block: Sampled) -> Array:
    """By component: of the residuals and the values about their cells' means, and of the values."""
    parts = (*(x - x.mean(axis=0) for x in (block.residuals, block.values)), block.values)
    return np.array([np.hypot.reduce(abs(part), axis=(0, 2, 3)) for part in parts])

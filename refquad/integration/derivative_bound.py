"""An interval that is certified, given a bound on f's derivatives of order s: Theorem 2.1.

In a cell with sides h, the residual f - g is a sum over |a| = s of the Newton polynomial N_a times
a divided difference, which is h^a D^a f / a! at some point. So the bound gives |f - g| <= b, and
Hoeffding's inequality bounds the mean of the independent residuals.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
import sympy
from flint import arb, arb_poly, fmpq

from refquad.confidence.concentration import mean_radius
from refquad.errors import BadValueError, shown
from refquad.exact.indices import node_count
from refquad.exact.points import PointSet
from refquad.exact.rationals import Array, nearest_double, to_fmpq
from refquad.integration.budget import amplification, rule_for_budget
from refquad.integration.design import Design
from refquad.integration.goal import Goal
from refquad.integration.problem import Problem
from refquad.integration.result import Result, StratifiedRule
from refquad.integration.tolerance import below_rounding, out_of_reach
from refquad.limits import TOLERANCE_VALUES
from refquad.methods.sampling.blocks import Block
from refquad.methods.sampling.randomness import fresh_key
from refquad.methods.scv.rules import SCV
from refquad.methods.scv.strata import Sampled
from refquad.parameters import as_count, as_fraction, as_list
from refquad.proofs.chernoff import CellBounds
from refquad.rigorous.balls import double_above, working_precision
from refquad.theory.interpolation import error_constant

_BITS = 128
_ROUNDING_UNITS = 4  # in the last place, that are allowed to each value and each coordinate
_AIM = 0.9  # of a tolerance; the rest is for rounding


@dataclass(frozen=True)
class DerivativeBound:
    """|D^a f| on the box is at most `sizes`, or `sizes[a]`, for every multi-index a of order s."""

    s: int
    sizes: fmpq | dict[tuple[int, ...], fmpq]

    @classmethod
    def of(cls, given: object, d: int, s: int | None) -> "DerivativeBound":
        if not isinstance(given, Mapping):
            if s is None:
                raise BadValueError(
                    "one number as derivative_bound does not say which order it bounds; give s "
                    "when you set up the run, or a bound for each multi-index, as in "
                    "{(2, 0): 1, (1, 1): 3, (0, 2): 9}, or 2,0=1 1,1=3 0,2=9 on the command line"
                )
            return cls(s, _as_size(given))
        sizes = {_as_multi_index(index, d): _as_size(size) for index, size in given.items()}
        s = s or max([1, *map(sum, sizes)])
        sizes = {index: size for index, size in sizes.items() if sum(index) == s}
        if len(sizes) < (wanted := node_count(s + 1, d - 1)):
            raise BadValueError(
                f"derivative_bound has {len(sizes)} of the {wanted} multi-indices of order "
                f"s = {s}; give each one a bound, with 0 for a derivative that vanishes"
            )
        return cls(s, sizes)

    def on_residuals(self, problem: Problem, rule: SCV) -> arb:
        """The b with |f - g| <= b in every cell."""
        nodes, s = rule._scheme.point_set, self.s
        assert nodes is not None
        constant = partial(error_constant, shift=bool(rule.shift), p=sympy.oo, q=sympy.oo)
        h = [arb(abs(high - low) / rule.m) for low, high in problem.domain.box]
        peaks = [arb(1)] * (s + 1)  # of |N_k| / k! on an axis
        if nodes.name != "own":
            knots = tuple((z,) for z in nodes.sequence)
            peaks[1:] = (
                constant(PointSet(k, 1, "cube", "own", knots[:k])) for k in range(1, s + 1)
            )
        factors = [[peak * side**k for k, peak in enumerate(peaks)] for side in h]
        if isinstance(self.sizes, dict):
            terms = [
                size * math.prod(map(list.__getitem__, factors, index))
                for index, size in self.sizes.items()
            ]
        elif nodes.name == "own":
            terms = [self.sizes * side**s for side in h]
        else:  # the sum over |a| = s is a coefficient of the product over the axes
            terms = [self.sizes * math.prod(map(arb_poly, factors), start=arb_poly([1]))[s]]
        if nodes.name == "own":  # no Newton form: (11), with the semi-norm on the reference cell
            return (constant(nodes) * max(term.upper() for term in terms)).upper()
        return sum(terms, arb(0)).upper()

    def radius(self, problem: Problem, rule: SCV, delta: Fraction) -> float:
        with working_precision(_BITS):
            b, cells = self.on_residuals(problem, rule), problem.domain.cells(rule.m)
            residual = CellBounds(arb(0, b), arb(0, b), b)
            samples = [cells.count * rule.samples]
            return double_above(mean_radius([residual], samples, delta, [cells.volume]))

    def result(self, problem: Problem, design: Design) -> Result[Any, Any]:
        rule = design.rule
        if problem.substitution or not isinstance(rule, SCV):
            raise BadValueError(
                "derivative_bound needs an SCV rule on a box with constant, finite bounds; leave "
                "it out, or map your domain onto a box and bound the derivatives there"
            )
        strata = problem.strata(rule)
        blocks = strata.summaries(problem.f, design.randomness, 1, _kept, problem.executor)
        scatter: Any = 0
        largest: Any = 0

        def shares() -> Iterator[tuple[Block, Array]]:
            nonlocal scatter, largest
            for block, (share, its_scatter, its_largest) in blocks:
                scatter, largest = np.hypot(scatter, its_scatter), np.maximum(largest, its_largest)
                yield block, share

        value = strata.results(1, shares())[:, 0]
        residual, size, variation = largest
        rounding = _rounding(problem, rule, size, variation)
        with working_precision(_BITS):
            allowed = double_above(self.on_residuals(problem, rule))
        if (residual > allowed + rounding).any():
            raise BadValueError(
                f"the values contradict derivative_bound: it allows f to differ from its "
                f"interpolant of order s = {rule.s} by {allowed:.3g}, but a sample differs by "
                f"{residual.max():.3g}. The bound is too small, f is not so smooth, or its values "
                "have lost digits to noise, printing or cancellation; raise the bound, or drop it"
            )
        volume = abs(nearest_double(problem.domain.cells(1).volume))
        is_complex = np.iscomplexobj(value)  # each part then gets half of delta
        reach = self.radius(problem, rule, problem.delta / (1 + is_complex)) + volume * rounding
        corner = reach * (1 + 1j) if is_complex else reach
        stderr = scatter * volume / (design.cells * rule.samples)
        result = problem.result(
            (value, stderr, value - corner, value + corner), rule, certified=True
        )
        return replace(result, assumption="the derivative bound")

    def of_run(self, problem: Problem, rule: StratifiedRule | None, n: int) -> Result[Any, Any]:
        rule = rule or rule_for_budget(n, problem.domain.d, self.s)
        return self.result(problem, Design(rule, 0, fresh_key(problem.generator)))

    def within(self, problem: Problem, goal: Goal) -> Result[Any, Any]:
        """Runs that each halve delta. For tol the first suffices, unless rounding takes much."""
        d, spent, delta = problem.domain.d, 0, problem.delta
        n = max(goal.first_n or 0, 2 * node_count(self.s, d))
        aim = math.inf if goal.rtol else _AIM * goal.tol
        while True:
            delta /= 2
            while (radius := self.radius(problem, rule_for_budget(n, d, self.s), delta)) > aim:
                n += n // 8 + 1
                if n > TOLERANCE_VALUES.maximum:
                    raise out_of_reach(goal, n, TOLERANCE_VALUES)
            result = self.of_run(replace(problem, delta=delta), None, n)
            reach = np.real(result.interval[1] - result.value)
            allowed = goal.at(result.value, reach)
            if (reach <= allowed).all():
                return replace(result, delta=float(problem.delta), pilot=spent)
            rounding, spent = reach - radius, spent + result.n
            if (rounding > np.maximum(radius, allowed)).any():
                raise below_rounding(goal, float(np.max(rounding)), n)
            aim = _AIM * np.where(allowed > rounding, allowed - rounding, reach / 16).min()


def _kept(block: Sampled) -> tuple[Array, Array, Array]:
    """The block's share; and by component, the norm of the residuals about their cells' means, the
    largest residual, the largest value, and the most that f varies in a cell."""
    residuals, values, count = block.residuals, block.values, len(block.values)
    if count > 1:  # one sample gives no variance, and its residual stands in
        residuals = (residuals - residuals.mean(axis=0)) * math.sqrt(count / (count - 1))
    largest = (abs(x).max(axis=(0, 2, 3)) for x in (block.residuals, values, values - values[0]))
    return block.share, np.hypot.reduce(abs(residuals), axis=(0, 2, 3)), np.array(list(largest))


def _rounding(problem: Problem, rule: SCV, size: Array, variation: Array) -> Array:
    """What rounding of the values and of the points may add to a residual. It is an allowance."""
    sides = ((low, high) for low, high in problem.domain.box if low != high)
    cells_from_origin = sum(rule.m * max(abs(a), abs(b)) / abs(b - a) for a, b in sides)
    moved = 2.0**-52 * float(cells_from_origin) * rule.s * variation
    gain = math.sqrt(rule.n0) * amplification(rule._scheme.point_set, bool(rule.shift))
    return np.asarray(_ROUNDING_UNITS * (1 + gain) * (problem.f.resolution * size + moved))


def _as_size(given: object) -> fmpq:
    size = as_fraction(given, "derivative_bound")
    if size < 0:
        raise BadValueError(f"derivative_bound bounds absolute values, so not {shown(given)}")
    return to_fmpq(size)


def _as_multi_index(given: object, d: int) -> tuple[int, ...]:
    orders = as_list([given] if isinstance(given, Integral) else given, "a key of derivative_bound")
    if len(orders) != d:
        raise BadValueError(
            f"a key of derivative_bound lists how often each of the {d} variables is "
            f"differentiated, so it cannot be {shown(given)}"
        )
    return tuple(as_count(order, "an order in derivative_bound", least=0) for order in orders)

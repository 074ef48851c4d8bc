"""The interface that all rules share."""

import math
from concurrent.futures import Executor
from typing import SupportsIndex, overload

import mpmath
import numpy as np
import sympy

from refquad import limits
from refquad.errors import BadValueError, shown
from refquad.exact.rationals import Array
from refquad.integrands.base import Integrand
from refquad.integrands.conversion import as_integrand
from refquad.methods.arithmetics import BallArithmetic, ExactArithmetic
from refquad.methods.digits import to_digits
from refquad.methods.draw import Draw, is_symbolic, nearest_doubles
from refquad.methods.interpolant import advising
from refquad.methods.sampling.executors import sharing_calls
from refquad.methods.sampling.randomness import Randomness, Recording, Source, randomness_from
from refquad.methods.scheme import Scheme
from refquad.parameters import as_count, as_digits
from refquad.symbolic.constants import revealed
from refquad.types import Count, FloatResult, Formulas, IntegrandLike, Seed, VariableNames


class Rule:
    """A randomized quadrature rule.

    `f` is a formula, a SymPy expression or a callable. Its variables are x1..xd, or x, y, z, or
    those listed in `variables`. For k components, exact and precise results are tuples, and
    results in doubles have a last axis of length k. `rng` is anything that
    `numpy.random.default_rng` takes. `vectorized` states whether a callable takes many points at
    once or a single one; by default that is found out.
    """

    _scheme: Scheme

    @property
    def _way_around_nodes(self) -> str | None:
        """How the rule can avoid a node at which f has no value, by an option that it has."""
        if getattr(self, "nodes", None) != "grid":
            return None
        return 'move the nodes: nodes="leja" keeps them off the boundaries of the cells'

    @property
    def n(self) -> int:
        """The number of function values in one run."""
        return self._scheme.n

    def draw(self, rng: Seed = None) -> Draw:
        """The randomness of one run."""
        scheme = self._scheme
        limits.DRAW_NUMBERS.check(math.prod(scheme.samples_shape))
        randomness = randomness_from(rng)
        samples = _read(randomness.samples, scheme.samples_shape)
        shift = None if scheme.shift_shape is None else _read(randomness.shifts, scheme.shift_shape)
        return Draw(samples, shift)

    @overload
    def exact(
        self,
        f: Formulas,
        draw: Draw,
        *,
        variables: VariableNames | None = None,
        vectorized: bool | None = None,
    ) -> tuple[sympy.Expr, ...]: ...
    @overload
    def exact(
        self,
        f: IntegrandLike,
        draw: Draw,
        *,
        variables: VariableNames | None = None,
        vectorized: bool | None = None,
    ) -> sympy.Expr: ...
    def exact(
        self,
        f: IntegrandLike,
        draw: Draw,
        *,
        variables: VariableNames | None = None,
        vectorized: bool | None = None,
    ) -> sympy.Expr | tuple[sympy.Expr, ...]:
        """The run's result as a SymPy number, with nothing rounded.

        >>> import refquad as rq
        >>> draw = rq.Draw([[("1/2", "1/2"), ("1/4", "3/4"), ("2/3", "1/3")]] * 4)
        >>> rq.SCV(2, 2, 2).exact("x^2 y", draw)
        6307/41472
        """
        integrand = self._integrand(f, variables, vectorized)
        with advising(self._way_around_nodes):
            results = self._scheme.replay(self._replayable(draw), ExactArithmetic(integrand))
        return integrand.packed(list(map(revealed, results)))

    @overload
    def precise(
        self,
        f: Formulas,
        draw: Draw,
        *,
        digits: SupportsIndex = 50,
        variables: VariableNames | None = None,
        vectorized: bool | None = None,
    ) -> tuple[mpmath.mpf, ...]: ...
    @overload
    def precise(
        self,
        f: IntegrandLike,
        draw: Draw,
        *,
        digits: SupportsIndex = 50,
        variables: VariableNames | None = None,
        vectorized: bool | None = None,
    ) -> mpmath.mpf: ...
    def precise(
        self,
        f: IntegrandLike,
        draw: Draw,
        *,
        digits: SupportsIndex = 50,
        variables: VariableNames | None = None,
        vectorized: bool | None = None,
    ) -> mpmath.mpf | tuple[mpmath.mpf, ...]:
        """The run's result as an mpmath number with at least `digits` right significant digits.

        For a formula the digits are proved, by ball arithmetic. For a callable they are those
        on which two working precisions agree. `mpmath.nstr(result, digits)` shows them all.
        """
        integrand, digits = (
            self._integrand(f, variables, vectorized),
            as_digits(digits),
        )
        draw = _numeric(self._replayable(draw))
        with advising(self._way_around_nodes):
            results = to_digits(
                lambda bits: self._scheme.replay(draw, BallArithmetic(integrand, bits)),
                lambda: self._scheme.replay(draw, ExactArithmetic(integrand)),
                digits,
            )
        return integrand.packed(results)

    @overload
    def estimate(
        self,
        f: Formulas,
        draw: Draw | None = None,
        *,
        rng: Seed = None,
        executor: Executor | None = None,
        variables: VariableNames | None = None,
        vectorized: bool | None = None,
    ) -> Array: ...
    @overload
    def estimate(
        self,
        f: IntegrandLike,
        draw: Draw | None = None,
        *,
        rng: Seed = None,
        executor: Executor | None = None,
        variables: VariableNames | None = None,
        vectorized: bool | None = None,
    ) -> FloatResult: ...
    def estimate(
        self,
        f: IntegrandLike,
        draw: Draw | None = None,
        *,
        rng: Seed = None,
        executor: Executor | None = None,
        variables: VariableNames | None = None,
        vectorized: bool | None = None,
    ) -> FloatResult | Array:
        """One run in doubles, of the given draw or of `self.draw(rng)`, which is never stored."""
        if draw is None:
            randomness = randomness_from(rng)
        elif rng is not None:
            raise BadValueError("give either a draw or an rng, not both")
        else:
            draw = _numeric(self._fitted(draw))
            shift = np.empty(0) if draw.shift is None else nearest_doubles(draw.shift)
            samples = self._scheme.doubles(draw.samples)
            randomness = Randomness(Recording(samples.ravel()), Recording(shift.ravel()))
        result = self._estimates(f, randomness, 1, executor, variables, vectorized)[0]
        return result if result.ndim else result.item()

    def repeat(
        self,
        f: IntegrandLike,
        runs: Count,
        *,
        rng: Seed = 0,
        executor: Executor | None = None,
        variables: VariableNames | None = None,
        vectorized: bool | None = None,
    ) -> Array:
        """An array of independent estimates. The seed is 0 unless another is given."""
        runs = as_count(runs, "runs")
        limits.RUNS.check(runs)
        return self._estimates(f, randomness_from(rng), runs, executor, variables, vectorized)

    def _estimates(
        self,
        f: IntegrandLike,
        randomness: Randomness,
        runs: int,
        executor: Executor | None,
        variables: VariableNames | None,
        vectorized: bool | None,
    ) -> Array:
        limits.FUNCTION_VALUES.check(self.n * runs)
        integrand = self._integrand(f, variables, vectorized)
        with advising(self._way_around_nodes):
            executor = sharing_calls(integrand, executor)
            estimates = self._scheme.estimates(integrand, randomness, runs, executor)
        return estimates.T if integrand.is_vector else estimates[0]

    def _integrand(
        self, f: IntegrandLike, variables: VariableNames | None, vectorized: bool | None
    ) -> Integrand:
        return as_integrand(f, self._scheme.d, variables, vectorized)

    def _replayable(self, draw: object) -> Draw:
        check_exact_size(self._scheme)
        return self._fitted(draw)

    def _fitted(self, draw: object) -> Draw:
        """Check that the draw has this rule's shape. For d = 1, a point may be a bare number."""
        if not isinstance(draw, Draw):
            raise BadValueError(
                f"draw must come from rule.draw(rng) or Draw(samples), not be {shown(draw)}; "
                "a seed is passed as rng=seed"
            )
        scheme = self._scheme
        if (draw.shift is None) != (scheme.shift_shape is None):
            raise BadValueError(
                "the rule has shifted nodes, so the draw needs a shift: Draw(samples, shift)"
                if draw.shift is None
                else "the draw has a shift, but the rule has fixed nodes; use SCV(.., shift=True), "
                'or shift="cells" if it has one for each cell'
            )
        samples = _shaped(draw.samples, scheme.samples_shape, "samples")
        shift = None if draw.shift is None else _shaped(draw.shift, scheme.shift_shape, "shift")
        return draw if samples is draw.samples and shift is draw.shift else Draw(samples, shift)


def check_exact_size(scheme: Scheme) -> None:
    limits.EXACT_VALUES.check(scheme.n)
    limits.EXACT_OPERATIONS.check(math.prod(scheme.samples_shape[:-1]) * scheme.n0)


def _read(source: Source, shape: tuple[int, ...]) -> Array:
    return source.reader()(math.prod(shape)).reshape(shape)


def _numeric(draw: Draw) -> Draw:
    if is_symbolic(draw):
        raise BadValueError("a draw with symbols has no numeric result; use exact")
    return draw


def _shaped(numbers: Array, shape: tuple[int, ...] | None, name: str) -> Array:
    if numbers.shape == shape:
        return numbers
    if (*numbers.shape, 1) == shape:
        return numbers[..., None]
    hint = '; shift=True takes one point, and shift="cells" one for each cell' * (name == "shift")
    raise BadValueError(
        f"this rule needs a draw's {name} of shape {shape}, not {numbers.shape}{hint}"
    )

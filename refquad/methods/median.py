"""The median of independent runs, which makes large errors rarer (Remark 2.4)."""

from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import SupportsIndex

from refquad import limits
from refquad.errors import BadValueError, shown
from refquad.exact.rationals import Array
from refquad.integrands.base import Integrand
from refquad.methods.classical.groups import median_of_doubles
from refquad.methods.construction import set_fields
from refquad.methods.draw import Draw
from refquad.methods.rule import Rule
from refquad.methods.sampling.randomness import Randomness
from refquad.methods.scheme import Arithmetic, Component, Scheme
from refquad.parameters import as_count


@dataclass(frozen=True)
class _Repetitions:
    inner: Scheme
    k: int

    @property
    def d(self) -> int:
        return self.inner.d

    @property
    def n(self) -> int:
        return self.k * self.inner.n

    @property
    def n0(self) -> int:
        return self.inner.n0

    @property
    def samples_shape(self) -> tuple[int, ...]:
        return self.k, *self.inner.samples_shape

    @property
    def shift_shape(self) -> tuple[int, ...] | None:
        return self.inner.shift_shape and (self.k, *self.inner.shift_shape)

    def doubles(self, samples: Array) -> Array:
        return self.inner.doubles(samples)

    def estimates(
        self, f: Integrand, randomness: Randomness, runs: int, executor: Executor | None
    ) -> Array:
        limits.RUNS.check(runs * self.k)
        estimates = self.inner.estimates(f, randomness, runs * self.k, executor)
        return median_of_doubles(estimates.reshape(-1, runs, self.k))

    def replay(self, draw: Draw, arithmetic: Arithmetic) -> list[Component]:
        shifts = [None] * self.k if draw.shift is None else draw.shift
        draws = map(Draw, draw.samples, shifts)
        return arithmetic.median([self.inner.replay(inner, arithmetic) for inner in draws])


@dataclass(frozen=True, init=False)
class Median(Rule):
    """The median of k independent runs of a rule, taken as in `CVMoM`.

    A draw lists the k runs' samples, and their shifts. `n` counts k whole runs, although
    values at fixed nodes may be shared between them.

    >>> import refquad as rq
    >>> rq.Median(rq.SCV(1, 2, 2, shift=True), 5).draw(0).samples.shape
    (5, 4, 1, 2)
    """

    rule: Rule
    k: int
    _scheme: _Repetitions = field(repr=False, compare=False)

    def __init__(self, rule: Rule, k: SupportsIndex) -> None:
        if not isinstance(rule, Rule):
            raise BadValueError(f"rule must be a rule such as SCV(2, 2, 4), not {shown(rule)}")
        k = as_count(k, "k")
        set_fields(self, rule=rule, k=k, _scheme=_Repetitions(rule._scheme, k))

    @property
    def _way_around_nodes(self) -> str | None:
        return self.rule._way_around_nodes

"""What a method has to supply to get the whole interface of a rule."""

from concurrent.futures import Executor
from typing import NamedTuple, Protocol, TypeAlias

import sympy
from flint import acb

from refquad.exact.rationals import Array
from refquad.integrands.base import Integrand
from refquad.methods.draw import Draw
from refquad.methods.sampling.randomness import Randomness

# One component of a result: an exact number, or a ball that holds it.
Component: TypeAlias = sympy.Expr | acb


class WeightedPoints(NamedTuple):
    """One or more exact weighted sums of the values of f at the same points."""

    points: Array  # (d, n)
    weights: Array  # (sums, n)
    is_node: Array  # (n,): an interpolation node, not a sample


class Arithmetic(Protocol):
    """Exact or high-precision evaluation of one integrand."""

    def sums(self, run: WeightedPoints) -> list[list[Component]]:
        """Each weighted sum, as a list of its components."""

    def median(self, values: list[list[Component]]) -> list[Component]:
        """The median of several results, taken for each component."""


class Scheme(Protocol):
    @property
    def d(self) -> int: ...

    @property
    def n(self) -> int:
        """The function values of one run."""

    @property
    def n0(self) -> int: ...

    @property
    def samples_shape(self) -> tuple[int, ...]: ...

    @property
    def shift_shape(self) -> tuple[int, ...] | None: ...

    def doubles(self, samples: Array) -> Array:
        """A draw's samples, rounded for the NumPy path."""

    def estimates(
        self, f: Integrand, randomness: Randomness, runs: int, executor: Executor | None
    ) -> Array:
        """Consecutive runs in doubles, of shape (k, runs)."""

    def replay(self, draw: Draw, arithmetic: Arithmetic) -> list[Component]:
        """The result of the run with this draw, as a list of its components."""

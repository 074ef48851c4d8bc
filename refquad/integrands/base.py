"""What every rule needs of an integrand, whatever form the caller gave it in."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
import sympy

from refquad.errors import BadValueError
from refquad.exact.points import point_text
from refquad.exact.rationals import Array
from refquad.formulas.tree import Node

# share(evaluate, points, is_batch) gives evaluate(points), maybe by other threads or processes.
# `is_batch` says that f takes the points in one call, and not one by one.
Share: TypeAlias = Callable[[Callable[[Array], Array], Array, bool], Array]


class NotFiniteError(BadValueError):
    """f has no finite value at a point."""

    columns: Array | None = None  # all such points among those asked for, if they are known


def not_finite(point: Any, outcome: object) -> NotFiniteError:
    return NotFiniteError(f"f is not finite at {point_text(point)}: it gives {outcome}")


class Integrand(ABC):
    """A function of d variables with k components.

    Points have shape (d, n) and values (k, n); a scalar integrand has k = 1. A value that is
    not finite is refused, naming its point.
    """

    is_vector = False  # of a callable, known once it has been evaluated
    resolution = 2.0**-52  # the relative spacing of the numbers that `doubles` works in

    def doubles(self, points: Array) -> Array:
        """The values at points given as doubles."""
        with np.errstate(all="ignore"):
            values = self._doubles(points)
        if not np.isfinite(values).all():
            component, column = np.argwhere(~np.isfinite(values))[0]
            error = not_finite(points[:, column].tolist(), values[component, column])
            error.columns = np.asarray(~np.isfinite(values).all(axis=0))
            raise error
        return values

    def share_calls(self, share: Share) -> None:  # noqa: B027
        """From now on, make the calls of a user's function through `share`."""

    def checks(self) -> int:
        """The values that this process has spent on finding out how f takes its points."""
        return 0

    @abstractmethod
    def _doubles(self, points: Array) -> Array: ...

    @abstractmethod
    def exact(self, points: Array) -> Array:
        """The values, as FLINT rationals or hidden SymPy expressions, at points given as either."""

    @abstractmethod
    def balls(self, points: Array, bits: int) -> Array:
        """The values at rational points, as rationals or balls, worked out with `bits` bits."""

    @abstractmethod
    def trees(self) -> tuple[Node, ...]:
        """The components as formulas."""

    def packed(self, components: Sequence[Any]) -> Any:
        """One result per component, as callers get it: a tuple for a vector, else the result."""
        return tuple(components) if self.is_vector else components[0]


def finite_exact(value: sympy.Expr, point: Any) -> sympy.Expr:
    if value.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.AccumBounds):
        raise not_finite(point, value)
    return value

"""What `tol=` and `rtol=` ask of an interval."""

from dataclasses import dataclass

import numpy as np

from refquad.errors import BadValueError, shown
from refquad.exact.rationals import Array
from refquad.parameters import as_count, as_fraction


@dataclass(frozen=True)
class Goal:
    """Each component's half-width must be at most tol, or at most rtol times its |integral|."""

    tol: float = 0.0
    rtol: float = 0.0
    first_n: int | None = None  # the size of the first run, if the caller chose one

    def at(self, value: Array | float, reach: Array | float = 0.0) -> Array:
        """The half-widths allowed, for integrals that are known to be within `reach` of `value`."""
        return np.asarray(np.maximum(self.tol, self.rtol * np.fmax(np.abs(value) - reach, 0)))

    def __str__(self) -> str:
        given = {"tol": self.tol, "rtol": self.rtol}
        return " or ".join(f"{name} = {size:g}" for name, size in given.items() if size)


def as_goal(n: object, tol: object, rtol: object, first_n: object) -> Goal | None:
    """None for a run of a fixed size."""
    if tol is None and rtol is None:
        if first_n is not None:
            raise BadValueError("first_n starts the search for tol or rtol; without them, give n")
        return None
    if n is not None:
        raise BadValueError(
            f"give either n or {'rtol' if tol is None else 'tol'}, not both; first_n sets the size "
            "of the first run"
        )
    first = None if first_n is None else as_count(first_n, "first_n")
    return Goal(_as_tolerance(tol, "tol"), _as_tolerance(rtol, "rtol"), first)


def _as_tolerance(given: object, name: str) -> float:
    if given is None:
        return 0.0
    tolerance = as_fraction(given, name)
    if not 1e-300 <= tolerance <= 1e300:
        raise BadValueError(f"{name} must be positive, from 1e-300 to 1e300, not {shown(given)}")
    return float(tolerance)

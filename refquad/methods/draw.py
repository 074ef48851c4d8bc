"""`Draw`: the random numbers of one run, held as data."""

from dataclasses import dataclass

import numpy as np
import sympy

from refquad.errors import BadValueError, shown
from refquad.exact.rationals import Array, each, nearest_double
from refquad.parameters import as_flag, as_fraction
from refquad.types import ExactNumber, NestedNumbers, ShiftKind

_SHIFT_NUMBERS_SHOWN = 100  # by repr; there may be a shift for each of a million cells


def as_shift_kind(shift: object) -> ShiftKind:
    if isinstance(shift, str) and shift == "cells":
        return "cells"
    try:
        return as_flag(shift, "shift")
    except BadValueError:
        raise BadValueError(
            f'shift must be True or False, or "cells" for one in each cell, not {shown(shift)}; '
            "the value of a shift belongs in the Draw"
        ) from None


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Draw:
    """All the randomness of one run, so that the run can be replayed.

    Args:
        samples: For SCV, Stratified and MeshSCV, `samples[c][j]` is the j-th point of cell c in
            that cell's own coordinates in [0, 1]^d; cells run in C order. For CV and CVMoM it is
            a flat list of points of the cube. For Median it is a list of k of those.
        shift: For a rule with `shift=True`, the point xi of the unit cube that moves each node x
            to (x + xi)/2. With `shift="cells"`, `shift[c]` is that of cell c. For Median it is a
            list of k of those.

    Both are kept as read-only arrays: of doubles if every entry is one, else of exact SymPy
    numbers. Entries may also be SymPy symbols, which only `exact` and `quadrature` can replay.

    >>> Draw([[("1/3", 0.5)]]).samples[0][0]
    array([1/3, 1/2], dtype=object)
    """

    samples: Array
    shift: Array | None

    def __init__(
        self, samples: NestedNumbers, shift: NestedNumbers | ExactNumber | None = None
    ) -> None:
        object.__setattr__(self, "samples", _unit_numbers(samples, "samples"))
        object.__setattr__(self, "shift", None if shift is None else _unit_numbers(shift, "shift"))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Draw):
            return NotImplemented
        return _same(self.samples, other.samples) and _same(self.shift, other.shift)

    def __hash__(self) -> int:
        return hash(self.samples.shape)

    def __repr__(self) -> str:
        shift = None if self.shift is None else self.shift.tolist()
        if self.shift is not None and self.shift.size > _SHIFT_NUMBERS_SHOWN:
            shift = f"<of shape {self.shift.shape}>"
        return f"Draw(<samples of shape {self.samples.shape}>, shift={shift})"


def is_symbolic(draw: Draw) -> bool:
    return any(
        part is not None and part.dtype == object and not all(x.is_Rational for x in part.flat)
        for part in (draw.samples, draw.shift)
    )


def exact_numbers(numbers: Array) -> Array:
    """A draw's array with SymPy entries."""
    return numbers if numbers.dtype == object else each(sympy.Rational, numbers)


def nearest_doubles(numbers: Array) -> Array:
    """A numeric draw's array with doubles for entries."""
    return each(nearest_double, numbers).astype(float) if numbers.dtype == object else numbers


def _same(a: Array | None, b: Array | None) -> bool:
    if a is None or b is None:
        return a is b
    if a.dtype != b.dtype:
        a, b = exact_numbers(a), exact_numbers(b)
    return np.array_equal(a, b)


def _unit_numbers(given: object, name: str) -> Array:
    if isinstance(given, np.ndarray) and given.dtype in (np.float64, np.float32):
        numbers = np.array(given, dtype=float, ndmin=1)
    else:
        numbers = _from_lists(given, name)
    if numbers.dtype == object:
        outside = [x for x in numbers.flat if x.is_Rational and not 0 <= x.p <= x.q]
    else:
        outside = numbers[~((numbers >= 0) & (numbers <= 1))][:1].tolist()
    if outside:
        raise BadValueError(f"a draw's {name} must lie in [0, 1], and {shown(outside[0])} does not")
    numbers.flags.writeable = False
    return numbers


def _from_lists(given: object, name: str) -> Array:
    ragged = BadValueError(f"a draw's {name} must be nested lists of equal lengths")
    try:
        entries = np.array(given, dtype=object, ndmin=1)
    except ValueError:
        raise ragged from None
    if all(isinstance(entry, float) for entry in entries.flat):
        return entries.astype(float)

    def exact(entry: object) -> sympy.Expr:
        if isinstance(entry, list | tuple | np.ndarray):
            raise ragged
        if isinstance(entry, sympy.Expr) and entry.free_symbols:
            return entry
        return sympy.Rational(as_fraction(entry, f"an entry of a draw's {name}"))

    return each(exact, entries)

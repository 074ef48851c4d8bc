"""Rationals, which are FLINT's inside the library, and arrays of them."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from flint import acb_mat, arb_mat, fmpq, fmpq_mat, fmpq_mpoly, fmpq_mpoly_ctx
from numpy.typing import NDArray

# The entries are doubles, or objects: rationals, balls, polynomials, SymPy expressions.
Array: TypeAlias = NDArray[Any]
# A number of whichever arithmetic is in use, or an array of such numbers. Code that takes one
# uses only + - * /, so no single class describes it.
Numeric: TypeAlias = Any
# Carries an exact rational into the arithmetic in use: `nearest_double`, `to_sympy`, `fmpq`.
Lift: TypeAlias = Callable[[fmpq], Numeric]


def to_fmpq(number: Fraction | float | Numeric) -> fmpq:
    """A float, or a rational of Python's or SymPy's, as a FLINT rational."""
    if isinstance(number, float):
        return fmpq(*number.as_integer_ratio())
    return fmpq(int(number.numerator), int(number.denominator))


def nearest_double(number: fmpq | Numeric) -> float:
    """The correctly rounded double. Raises OverflowError where there is none."""
    return int(number.p) / int(number.q)


def exact_sum(numbers: Sequence[fmpq]) -> fmpq:
    """The sum, taken in pairs: with unrelated denominators, a running sum takes quadratic time."""
    while len(numbers) > 1:
        numbers = [sum(numbers[i : i + 2]) for i in range(0, len(numbers), 2)]
    return sum(numbers, fmpq(0))


def stacked(rows: Sequence[Numeric]) -> Array:
    """Numbers, or lists or arrays of them, along a new first axis. Objects stay whole."""
    if isinstance(rows[0], list | tuple):
        return np.stack([stacked(row) for row in rows])
    if isinstance(rows[0], np.ndarray):
        return np.stack(rows)
    # np.array would take a FLINT polynomial for a sequence of its terms.
    return np.fromiter(rows, float if isinstance(rows[0], float) else object, len(rows))


def each(function: Callable[[Numeric], Numeric], array: Array) -> Array:
    """The function applied to every entry, as an array of objects."""
    return np.fromiter(map(function, array.flat), object, array.size).reshape(array.shape)


def lifted(array: Array, lift: Lift) -> Array:
    """An array of FLINT rationals in the arithmetic of `lift`."""
    if lift is fmpq:
        return array
    return each(lift, array).astype(float if lift is nearest_double else object)


def along_axes(matrices: Sequence[fmpq_mat | arb_mat | acb_mat], tensor: Array) -> Array:
    """The tensor with one of FLINT's matrices, rational or of balls, applied along each axis."""
    for matrix in matrices:
        columns = type(matrix)(tensor.reshape(len(tensor), -1).tolist())
        image = stacked((matrix * columns).entries()).reshape(-1, *tensor.shape[1:])
        tensor = np.moveaxis(image, 0, -1)
    return tensor


def polynomial_variables(count: int) -> tuple[fmpq_mpoly, ...]:
    """The generators of FLINT's ring of rational polynomials in `count` variables."""
    return tuple(fmpq_mpoly_ctx.get(("v", count), "lex").gens())

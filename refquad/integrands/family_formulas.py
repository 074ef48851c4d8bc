"""The formula of each family and of its integral, written once for every kind of number.

`lib` supplies the functions: SymPy's for the closed forms, NumPy's for the values of f, and Arb's
for the enclosure of the integral. Six families are those of A. Genz, "Testing multidimensional
integration routines" (1984).
"""

import math
import operator
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial, reduce
from types import SimpleNamespace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import sympy
from flint import arb, fmpq

from refquad import limits
from refquad.exact.rationals import nearest_double
from refquad.weights.surface import to_sympy

Library: TypeAlias = SimpleNamespace
Arguments: TypeAlias = Sequence[Any]

_FUNCTIONS = ("exp", "log", "sqrt", "sin", "cos", "atan", "erf", "gamma")
SYMPY = Library(
    **{name: getattr(sympy, name) for name in _FUNCTIONS},
    expm1=lambda x: sympy.exp(x) - 1,
    number=to_sympy,
    pi=lambda: sympy.pi,
    sum=lambda terms: sympy.Add(*terms),
    prod=lambda factors: sympy.Mul(*factors),
    max=lambda x: sympy.Max(*x, evaluate=False),  # or SymPy compares every pair
    where=lambda conditions, value: sympy.Piecewise((value, sympy.And(*conditions)), (0, True)),
)
NUMPY = Library(
    **{name: getattr(np, name) for name in ("exp", "expm1", "log", "cos")},
    number=lambda number: np.float64(nearest_double(number)),
    pi=lambda: math.pi,
    sum=partial(reduce, operator.add),
    prod=math.prod,
    max=partial(reduce, np.maximum),
    where=lambda conditions, value: np.where(reduce(operator.and_, conditions), value, 0.0),
)
ARB = Library(
    **{name: getattr(arb, name) for name in (*_FUNCTIONS, "expm1", "pi")},
    number=arb,
    sum=sum,
    prod=math.prod,
)


class Parameters(NamedTuple):
    """The steepness and the position on each axis, and the exponent."""

    a: Sequence[Any]
    u: Sequence[Any]
    exponent: Any

    def converted(self, lib: Library) -> "Parameters":
        a, u = (tuple(map(lib.number, numbers)) for numbers in (self.a, self.u))
        return Parameters(a, u, lib.number(self.exponent))

    def axes(self) -> Iterable[tuple[Any, Any]]:
        return zip(self.a, self.u, strict=True)

    def terms(self, x: Arguments) -> Iterable[Any]:
        return map(operator.mul, self.a, x)

    def offsets(self, x: Arguments) -> Iterable[tuple[Any, Any]]:
        """For each axis, a and x - u."""
        return zip(self.a, map(operator.sub, x, self.u), strict=True)


class Definition(NamedTuple):
    """f, and its integral over the unit cube."""

    f: Callable[[Library, Parameters, Arguments], Any]
    integral: Callable[[Library, Parameters], Any]
    is_rational: bool = False  # the integral is then worked out in FLINT's rationals

    def integral_in(self, lib: Library, p: Parameters) -> Any:
        if self.is_rational:
            return lib.number(self.integral(lib, p))
        return self.integral(lib, p.converted(lib))


def _corners(a: Sequence[fmpq]) -> Iterable[tuple[fmpq, int]]:
    """The values of a . x at the cube's corners, each with its sum of signs (-1)^(sum x)."""
    corners = Counter({fmpq(0): 1})
    for step in a:
        corners.subtract({height + step: count for height, count in corners.items()})
        limits.KNOWN_INTEGRAL_TERMS.check(len(corners))
    return corners.items()


def _corner_peak_integral(_: Library, p: Parameters) -> fmpq:
    total = sum(count / (1 + height) for height, count in _corners(p.a))
    return total / (math.factorial(len(p.a)) * math.prod(p.a))


def _ridge(lib: Library, p: Parameters, x: Arguments) -> Any:
    depth = -lib.sum(a * t for a, t in p.offsets(x))
    return lib.where([depth > 0], depth**p.exponent)


def _ridge_integral(_: Library, p: Parameters) -> fmpq:
    level, power = sum(p.terms(p.u)), len(p.a) + int(p.exponent)
    total = sum(count * max(level - height, 0) ** power for height, count in _corners(p.a))
    return total / (math.perm(power, len(p.a)) * math.prod(p.a))


def _bump(lib: Library, p: Parameters, x: Arguments) -> Any:
    inside = 1 - lib.sum(a**2 * t**2 for a, t in p.offsets(x))
    return lib.where([inside > 0], inside**p.exponent)


def _bump_integral(lib: Library, p: Parameters) -> Any:
    """(27), for a support that lies in the cube."""
    d, s = len(p.a), p.exponent
    gammas = lib.gamma(s + 1) / lib.gamma((2 * s + d + 2) / 2)
    return lib.sqrt(lib.pi()) ** d * gammas / lib.prod(p.a)


def _sides(p: Parameters) -> list[Any]:
    """The lengths into which u1 cuts the first axis."""
    return [side for side in (p.u[0], 1 - p.u[0]) if side != 0]


PAPER = Definition(
    lambda lib, p, x: lib.prod(a / lib.expm1(a) for a in p.a if a) * lib.exp(lib.sum(p.terms(x))),
    lambda lib, p: fmpq(1),
    is_rational=True,
)
OSCILLATORY = Definition(
    lambda lib, p, x: lib.cos(2 * lib.pi() * p.u[0] + lib.sum(p.terms(x))),
    lambda lib, p: (
        lib.cos(2 * lib.pi() * p.u[0] + lib.sum(p.a) / 2)
        * lib.prod(2 * lib.sin(a / 2) / a for a in p.a)
    ),
)
PRODUCT_PEAK = Definition(
    lambda lib, p, x: lib.prod(1 / (a**-2 + t**2) for a, t in p.offsets(x)),
    lambda lib, p: lib.prod(a * (lib.atan(a * (1 - u)) + lib.atan(a * u)) for a, u in p.axes()),
)
PEAK_ON_SLOPE = Definition(
    lambda lib, p, x: lib.exp(x[0]) + PRODUCT_PEAK.f(lib, p, x) / lib.prod(p.a) ** 2,
    lambda lib, p: (
        lib.expm1(lib.number(fmpq(1))) + PRODUCT_PEAK.integral(lib, p) / lib.prod(p.a) ** 2
    ),
)
CORNER_PEAK = Definition(
    lambda lib, p, x: (1 + lib.sum(p.terms(x))) ** -(len(x) + 1),
    _corner_peak_integral,
    is_rational=True,
)
GAUSSIAN = Definition(
    lambda lib, p, x: lib.exp(-lib.sum(a**2 * t**2 for a, t in p.offsets(x))),
    lambda lib, p: lib.prod(
        lib.sqrt(lib.pi()) / 2 / a * (lib.erf(a * (1 - u)) + lib.erf(a * u)) for a, u in p.axes()
    ),
)
CONTINUOUS = Definition(
    lambda lib, p, x: lib.exp(-lib.sum(a * abs(t) for a, t in p.offsets(x))),
    lambda lib, p: lib.prod((-lib.expm1(-a * u) - lib.expm1(a * (u - 1))) / a for a, u in p.axes()),
)
DISCONTINUOUS = Definition(
    lambda lib, p, x: lib.where(map(operator.le, x, p.u[:2]), lib.exp(lib.sum(p.terms(x)))),
    lambda lib, p: lib.prod(
        lib.expm1(a * u if axis < 2 else a) / a for axis, (a, u) in enumerate(p.axes())
    ),
)
SINGULAR_CORNER = Definition(  # the largest of d uniform numbers has the density d t^(d - 1)
    lambda lib, p, x: lib.max(x) ** -p.exponent,
    lambda lib, p: len(p.a) / (len(p.a) - p.exponent),
)
SINGULAR_END = Definition(
    lambda lib, p, x: x[0] ** -p.exponent, lambda lib, p: 1 / (1 - p.exponent)
)
SINGULAR_INSIDE = Definition(
    lambda lib, p, x: abs(x[0] - p.u[0]) ** -p.exponent,
    lambda lib, p: lib.sum(side ** (1 - p.exponent) for side in _sides(p)) / (1 - p.exponent),
)
LOGARITHM = Definition(
    lambda lib, p, x: lib.log(abs(x[0] - p.u[0])),
    lambda lib, p: lib.sum(side * lib.log(side) for side in _sides(p)) - 1,
)
RIDGE = Definition(_ridge, _ridge_integral, is_rational=True)
BUMP = Definition(_bump, _bump_integral)

"""Integrands whose integrals over the unit cube are known exactly, in any dimension.

Six are the families of A. Genz, "Testing multidimensional integration routines" (1984).
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, SupportsIndex, TypeAlias, get_args

import sympy
from flint import fmpq
from sympy import Add, Mul, Rational, exp

from refquad import limits
from refquad.errors import BadValueError, shown
from refquad.exact.rationals import coordinate_symbols, to_fmpq, to_sympy
from refquad.parameters import as_dimension, as_fraction, as_point
from refquad.types import ExactNumber, PointLike

Family: TypeAlias = Literal[
    "paper",
    "oscillatory",
    "product-peak",
    "corner-peak",
    "gaussian",
    "continuous",
    "discontinuous",
    "singular",
]
FAMILIES: tuple[Family, ...] = get_args(Family)

# The denominator is prime, so a kink or jump lies inside a cell for every m below it.
_USUAL_U = Rational(37, 101)


@dataclass(frozen=True)
class KnownIntegral:
    """An expression in x1..xd and its integral over [0, 1]^d. It serves as an integrand itself."""

    expression: sympy.Expr
    integral: sympy.Expr

    def _sympy_(self) -> sympy.Expr:
        return self.expression


def known_integral(
    name: Family,
    d: SupportsIndex,
    *,
    a: PointLike | None = None,
    u: PointLike | None = None,
    exponent: ExactNumber | None = None,
) -> KnownIntegral:
    """A test integrand with its exact integral. Sums and products run over the d axes.

    | name | integrand | default |
    |---|---|---|
    | "paper" | c exp(sum a x), with c for an integral of 1: (30) | a = (15, -5, 0, ..) |
    | "oscillatory" | cos(2 pi u1 + sum a x) | a = 9/d |
    | "product-peak" | product 1/(1/a^2 + (x - u)^2) | a = 7.25/d |
    | "corner-peak" | (1 + sum a x)^-(d + 1) | a = 1.85/d |
    | "gaussian" | exp(-sum a^2 (x - u)^2) | a = 7.03/d |
    | "continuous" | exp(-sum a abs(x - u)) | a = 20.4/d |
    | "discontinuous" | exp(sum a x) if x1 <= u1 and x2 <= u2, else 0 | a = 4.3/d |
    | "singular" | (max x)^-exponent, in W_p^1 if (exponent + 1) p < d | exponent = 2d/5 |

    Args:
        a: The steepness: one number for all axes, or d of them. Positive, except in "paper".
        u: The position of the peak, kink or jump, in [0, 1]: one number or d; by default 37/101.
        exponent: The strength of the singularity, between 0 and d.

    >>> known = known_integral("corner-peak", 2, a=(1, 2))
    >>> known.expression, known.integral
    ((x1 + 2*x2 + 1)**(-3), 5/48)
    """
    d = as_dimension(d)
    if not isinstance(name, str) or name not in FAMILIES:
        raise BadValueError(f"name must be one of {', '.join(FAMILIES)}, not {shown(name)}")
    for option, value in {"a": a, "u": u, "exponent": exponent}.items():
        if value is not None and option not in _OPTIONS.get(name, ("a", "u")):
            raise BadValueError(f"the {name} integrand has no {option}; leave it out")
    x = coordinate_symbols(d)
    if name == "singular":
        return _singular(x, Rational(2 * d, 5) if exponent is None else exponent)
    if name == "paper":
        return _paper(x, _per_axis([15, -5, *[0] * d][:d] if a is None else a, d, "a"))
    build, difficulty = _GENZ[name]
    steepness = _per_axis(Rational(difficulty) / d if a is None else a, d, "a")
    position = _per_axis(_USUAL_U if u is None else u, d, "u")
    if min(steepness) <= 0:
        raise BadValueError(f"a must be positive, not {shown(a)}")
    if min(position) < 0 or max(position) > 1:
        raise BadValueError(f"u must lie in the unit cube, not at {shown(u)}")
    return build(list(zip(x, steepness, position, strict=True)))


def _per_axis(value: PointLike, d: int, name: str) -> list[Rational]:
    if isinstance(value, str) or not isinstance(value, Iterable):
        return [Rational(as_fraction(value, name))] * d
    return list(map(Rational, as_point(value, d, name)))


def _paper(x: Sequence[sympy.Symbol], a: Sequence[Rational]) -> KnownIntegral:
    c = Mul(*(rate / (exp(rate) - 1) for rate in a if rate))
    return KnownIntegral(c * exp(Add(*map(Mul, a, x))), sympy.Integer(1))


def _singular(x: Sequence[sympy.Symbol], exponent: ExactNumber) -> KnownIntegral:
    """The integrand (max x)^-exponent.

    Its integral follows from the density d t^(d - 1) of the largest of d uniform numbers.
    """
    d, alpha = len(x), Rational(as_fraction(exponent, "exponent"))
    if not 0 < alpha < d:
        raise BadValueError(
            f"exponent must lie strictly between 0 and d = {d}, not {shown(exponent)}"
        )
    # Unevaluated, because SymPy would compare every pair of coordinates.
    return KnownIntegral(sympy.Max(*x, evaluate=False) ** -alpha, d / (d - alpha))


_Axes: TypeAlias = Sequence[tuple[sympy.Symbol, Rational, Rational]]  # x, a and u of each axis


def _oscillatory(axes: _Axes) -> KnownIntegral:
    phase = 2 * sympy.pi * axes[0][2]
    damping = Mul(*(2 * sympy.sin(a / 2) / a for _, a, _ in axes))
    return KnownIntegral(
        sympy.cos(phase + Add(*(a * x for x, a, _ in axes))),
        sympy.cos(phase + Add(*(a / 2 for _, a, _ in axes))) * damping,
    )


def _product_peak(axes: _Axes) -> KnownIntegral:
    return KnownIntegral(
        Mul(*(1 / (a**-2 + (x - u) ** 2) for x, a, u in axes)),
        Mul(*(a * (sympy.atan(a * (1 - u)) + sympy.atan(a * u)) for _, a, u in axes)),
    )


def _corner_peak(axes: _Axes) -> KnownIntegral:
    """Genz's corner peak, whose integral is a signed sum over the corners of the cube.

    Corners with the same value of a . x are merged into one term.
    """
    corners = Counter({Rational(1): 1})
    for _, a, _ in axes:
        corners.subtract({height + a: count for height, count in corners.items()})
        limits.KNOWN_INTEGRAL_TERMS.check(len(corners))
    total = sum((count / to_fmpq(height) for height, count in corners.items()), fmpq(0))
    return KnownIntegral(
        (1 + Add(*(a * x for x, a, _ in axes))) ** -(len(axes) + 1),
        to_sympy(total) / (math.factorial(len(axes)) * Mul(*(a for _, a, _ in axes))),
    )


def _gaussian(axes: _Axes) -> KnownIntegral:
    half_root = sympy.sqrt(sympy.pi) / 2
    return KnownIntegral(
        exp(-Add(*(a**2 * (x - u) ** 2 for x, a, u in axes))),
        Mul(*(half_root / a * (sympy.erf(a * (1 - u)) + sympy.erf(a * u)) for _, a, u in axes)),
    )


def _continuous(axes: _Axes) -> KnownIntegral:
    return KnownIntegral(
        exp(-Add(*(a * abs(x - u) for x, a, u in axes))),
        Mul(*((2 - exp(-a * u) - exp(-a * (1 - u))) / a for _, a, u in axes)),
    )


def _discontinuous(axes: _Axes) -> KnownIntegral:
    inside = sympy.And(*(x <= u for x, _, u in axes[:2]))
    return KnownIntegral(
        sympy.Piecewise((exp(Add(*(a * x for x, a, _ in axes))), inside), (0, True)),
        Mul(*((exp(a * u if i < 2 else a) - 1) / a for i, (_, a, u) in enumerate(axes))),
    )


# Each family's builder and its default sum of a. Fixing the sum keeps the difficulty alike across
# dimensions.
_GENZ: dict[str, tuple[Callable[[_Axes], KnownIntegral], str]] = {
    "oscillatory": (_oscillatory, "9"),
    "product-peak": (_product_peak, "7.25"),
    "corner-peak": (_corner_peak, "1.85"),
    "gaussian": (_gaussian, "7.03"),
    "continuous": (_continuous, "20.4"),
    "discontinuous": (_discontinuous, "4.3"),
}
_OPTIONS = {"paper": ("a",), "corner-peak": ("a",), "singular": ("exponent",)}

"""The bump function (26), from which the paper's lower bounds on the error are built.

Every bump is a scaled copy of psi_0, which is (1 - |x|^2)^s in the unit ball and 0 outside it.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import sympy
from flint import arb

from refquad.errors import BadValueError, shown
from refquad.parameters import as_dimension, as_order, as_point
from refquad.rigorous.balls import working_precision
from refquad.theory.arguments import as_integrability, as_rational
from refquad.theory.lower_bounds.derivative_norms import powers_by_order
from refquad.theory.reals import (
    BITS,
    Enclosure,
    Real,
    ball,
    power,
    product,
    rational_below,
    reported,
    total,
)
from refquad.types import ExactNumber, Exponent, PointLike
from refquad.weights.surface import coordinate_symbols


@dataclass(frozen=True, init=False)
class Bump:
    """height (1 - |x - center|^2 / sigma^2)^s inside the ball of radius sigma, and 0 outside.

    It is an integrand for every rule, and lies in the unit ball of W_p^s(R^d). The height is
    sigma^(s - d/p) / c_0, or a rational just below that where it has no closed form. c_0 is a
    norm over all of R^d (erratum E5), and sigma is at most 1 (erratum E6).

    >>> bump = Bump(1, 2, 1, "1/4", ("1/2", "1/2"))
    >>> bump.gamma0, bump.c0, bump.height
    (pi/2, pi/2 + 16/3, 4/(pi/2 + 16/3))
    >>> bump.integral(), bump.norm()
    (pi/(8*(pi/2 + 16/3)), (pi/8 + 16/3)/(pi/2 + 16/3))
    """

    s: int
    d: int
    p: sympy.Expr
    sigma: sympy.Rational
    center: tuple[sympy.Rational, ...]
    height: sympy.Expr = field(repr=False)

    def __init__(self, s: int, d: int, p: Exponent, sigma: ExactNumber, center: PointLike) -> None:
        s, d, p = as_order(s), as_dimension(d), as_integrability(p)
        radius = as_rational(sigma, "sigma")
        if not 0 < radius <= 1:
            raise BadValueError(
                f"sigma must be above 0 and at most 1, not {shown(sigma)}; "
                "a wider bump can leave the unit ball of W_p^s"
            )
        point = tuple(map(sympy.Rational, as_point(center, d, "center")))
        with working_precision(BITS):
            height = _ideal_height(s, d, p, radius)
            if isinstance(height, arb):
                height = rational_below(height)
        vars(self).update(s=s, d=d, p=p, sigma=radius, center=point, height=height)

    @property
    def gamma0(self) -> sympy.Expr:
        """The integral over R^d of the unscaled bump psi_0 = max(1 - |x|^2, 0)^s."""
        return basic_integral(self.s, self.d)

    @property
    def c0(self) -> sympy.Expr | Enclosure:
        """The norm of the unscaled bump psi_0 in W_p^s(R^d)."""
        with working_precision(BITS):
            return reported(_basic_norm(self.s, self.d, self.p))

    def integral(self) -> sympy.Expr:
        """The integral over R^d, (27). It is that over the cube if the ball lies inside it."""
        return self.height * self.gamma0 * self.sigma**self.d

    def norm(self) -> sympy.Expr | Enclosure:
        """The norm in W_p^s(R^d), which is at most 1."""
        s, d, p = self.s, self.d, self.p
        if p is sympy.oo:
            return sympy.Integer(1)  # the derivatives of order s stay the largest
        with working_precision(BITS):
            powers = powers_by_order(s, d, p)
            shrunk = total(
                product(power(self.sigma, (s - k) * p), part) for k, part in enumerate(powers)
            )
            scale = product(self.height, power(self.sigma, d / p - s), power(self._copies, 1 / p))
            return reported(product(scale, power(shrunk, 1 / p)), at_most=1.0)

    @property
    def _copies(self) -> sympy.Integer:
        return sympy.Integer(1)

    def _sympy_(self) -> sympy.Expr:
        return self._at(coordinate_symbols(self.d))

    def _at(self, point: Iterable[sympy.Expr]) -> sympy.Expr:
        offsets = (x - c for x, c in zip(point, self.center, strict=True))
        inside = 1 - sympy.Add(*(offset**2 for offset in offsets)) / self.sigma**2
        return self.height * sympy.Piecewise((inside**self.s, inside > 0), (0, True))


@dataclass(frozen=True, init=False)
class BumpSum(Bump):
    """The sum of m^d equal bumps, one at the same place in each cell, with a norm of at most 1.

    `center` is that of the bump in the cell at the origin, which must hold its whole support.
    `height` is a rational just below m^(-d/p) times that of a single bump. `integral` and `norm`
    are those of the sum over the unit cube.
    """

    m: int

    def __init__(self, first: Bump, m: int) -> None:
        with working_precision(BITS):
            height = rational_below(ball(first.height) * arb(m) ** ball(-first.d / first.p))
        vars(self).update(vars(first), height=height, m=m)

    def integral(self) -> sympy.Expr:
        """The integral over the unit cube."""
        return self._copies * super().integral()

    @property
    def _copies(self) -> sympy.Integer:
        return sympy.Integer(self.m**self.d)

    def _sympy_(self) -> sympy.Expr:
        return self._at(x - sympy.floor(self.m * x) / self.m for x in coordinate_symbols(self.d))


def basic_integral(s: int, d: int) -> sympy.Expr:
    """The integral gamma_0 of psi_0. For s = 0 it is the volume of the unit ball."""
    half = sympy.Rational(d, 2)
    return sympy.gamma(s + 1) * sympy.pi**half / sympy.gamma(half + s + 1)


def _basic_norm(s: int, d: int, p: sympy.Expr) -> Real:
    if p is sympy.oo:
        # No mixed derivative exceeds the largest directional one (Banach), and along a diameter
        # the s-th is 2^s s! times a Legendre polynomial (Rodrigues).
        return sympy.Integer(2**s * math.factorial(s))
    return power(total(powers_by_order(s, d, p)), 1 / p)


def _ideal_height(s: int, d: int, p: sympy.Expr, sigma: sympy.Rational) -> Real:
    return product(power(sigma, s - d / p), power(_basic_norm(s, d, p), sympy.Integer(-1)))

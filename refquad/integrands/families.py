"""Integrands whose integrals over the unit cube are known exactly, in any dimension."""

import random
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple, SupportsIndex, TypeAlias, get_args

import numpy as np
import sympy
from flint import arb, fmpq

from refquad.errors import BadValueError, shown
from refquad.exact.rationals import to_fmpq
from refquad.integrands import family_formulas as formulas
from refquad.integrands.closed_form import as_number
from refquad.integrands.family_formulas import ARB, NUMPY, SYMPY, Definition, Parameters
from refquad.parameters import as_count, as_dimension, as_fraction, as_point
from refquad.rigorous.balls import working_precision
from refquad.types import ExactNumber, PointLike
from refquad.weights.surface import coordinate_symbols

Family: TypeAlias = Literal[
    "paper",
    "oscillatory",
    "product-peak",
    "corner-peak",
    "gaussian",
    "continuous",
    "discontinuous",
    "ridge",
    "half-space",
    "ball",
    "bump",
    "high-frequency",
    "narrow-peak",
    "peak-on-slope",
    "long-tail",
    "logarithm",
    "singular-end",
    "singular-inside",
    "singular",
]
FAMILIES: tuple[Family, ...] = get_args(Family)


class _Recipe(NamedTuple):
    definition: Definition
    options: str
    total: str = "1"  # the usual sum of a; fixing it keeps the difficulty alike across dimensions
    decades: float = 0  # how far the sum of a random member may lie from that, either way
    exponent: str = "0"


_RECIPES = {
    "paper": _Recipe(formulas.PAPER, "a", "20", 0.1),
    "oscillatory": _Recipe(formulas.OSCILLATORY, "a u", "9"),
    "product-peak": _Recipe(formulas.PRODUCT_PEAK, "a u", "7.25"),
    "corner-peak": _Recipe(formulas.CORNER_PEAK, "a", "1.85", 0.1),
    "gaussian": _Recipe(formulas.GAUSSIAN, "a u", "7.03"),
    "continuous": _Recipe(formulas.CONTINUOUS, "a u", "20.4"),
    "discontinuous": _Recipe(formulas.DISCONTINUOUS, "a u", "4.3"),
    "ridge": _Recipe(formulas.RIDGE, "a u", exponent="1"),
    "half-space": _Recipe(formulas.RIDGE, "a u"),
    "ball": _Recipe(formulas.BUMP, "a u"),
    "bump": _Recipe(formulas.BUMP, "a u exponent", exponent="2"),
    "high-frequency": _Recipe(formulas.OSCILLATORY, "a u", "150", 0.5),
    "narrow-peak": _Recipe(formulas.GAUSSIAN, "a u", "100", 0.5),
    "peak-on-slope": _Recipe(formulas.PEAK_ON_SLOPE, "a u", "1000", 1),
    "long-tail": _Recipe(formulas.CORNER_PEAK, "a", "1e5", 2),
    "logarithm": _Recipe(formulas.LOGARITHM, "u"),
    "singular-end": _Recipe(formulas.SINGULAR_END, "exponent", exponent="1/2"),
    "singular-inside": _Recipe(formulas.SINGULAR_INSIDE, "u exponent", exponent="1/2"),
    "singular": _Recipe(formulas.SINGULAR_CORNER, "exponent"),
}
# The denominator is prime, so a kink or jump lies inside a cell for every m below it.
_USUAL_U = fmpq(37, 101)
_BITS = 256  # of the integral's enclosure: far more than cancellation can cost a double


@dataclass(frozen=True)
class KnownIntegral:
    """An integrand on [0, 1]^d with its exact integral. refquad takes it for a formula.

    Call it on one point as f(x, y), or on many as an array of shape (d, n).
    """

    name: Family
    _parameters: Parameters
    _call: str = field(compare=False)

    @property
    def d(self) -> int:
        """The dimension."""
        return len(self._parameters.a)

    @cached_property
    def expression(self) -> sympy.Expr:
        """The integrand, in x1..xd."""
        x = coordinate_symbols(self.d)
        return _RECIPES[self.name].definition.f(SYMPY, self._parameters.converted(SYMPY), x)

    @cached_property
    def integral(self) -> sympy.Expr:
        """The integral in closed form, for SymPy, `float` or `pytest.approx`."""
        return as_number(_RECIPES[self.name].definition.integral_in(SYMPY, self._parameters))

    def black_box(self, seed: int = 0) -> "CountedIntegrand":
        """The integrand as `coverage` hands it to an integrator."""
        return CountedIntegrand(self, seed)

    def __call__(self, *point: Any) -> Any:
        x = self._coordinates(point)
        with np.errstate(all="ignore"):
            return _RECIPES[self.name].definition.f(NUMPY, self._doubles, x)[()]

    def __repr__(self) -> str:
        return self._call

    def _sympy_(self) -> sympy.Expr:
        return self.expression

    @cached_property
    def _doubles(self) -> Parameters:
        return self._parameters.converted(NUMPY)

    def _coordinates(self, point: tuple[Any, ...]) -> Any:
        if len(point) == 1:
            x = np.asarray(point[0], float)
            x = x[None] if self.d == 1 and x.shape[:1] != (1,) else x
        else:
            is_plain = all(isinstance(one, float) for one in point)  # broadcasting is slow
            x = np.array(point if is_plain else np.broadcast_arrays(*point), float)
        if x.shape[:1] != (self.d,):
            raise BadValueError(
                f"f takes d = {self.d} coordinates, or an array of shape (d, n), not the shape "
                f"{x.shape}; for points in rows, call f(x.T)"
            )
        return x


@dataclass(eq=False)
class CountedIntegrand:
    """A known integrand as a plain function, which counts the `values` that it gives.

    `seed` is for an integrator that is random, and `expression` for one that needs a formula.
    """

    known: KnownIntegral
    seed: int
    values: int = 0

    @property
    def expression(self) -> sympy.Expr:
        """The integrand, in x1..xd."""
        return self.known.expression

    def __call__(self, *point: Any) -> Any:
        result = self.known(*point)
        self.values += result.size
        return result


def enclosed_integral(known: KnownIntegral) -> arb:
    """A ball that is proved to hold the closed form."""
    with working_precision(_BITS):
        return _RECIPES[known.name].definition.integral_in(ARB, known._parameters)


def known_integral(
    name: Family,
    d: SupportsIndex,
    *,
    a: PointLike | None = None,
    u: PointLike | None = None,
    exponent: ExactNumber | None = None,
    seed: SupportsIndex | None = None,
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
    | "ridge" | max(sum a (u - x), 0) | a = 1/d |
    | "half-space" | 1 where "ridge" is positive, else 0 | a = 1/d |
    | "ball" | 1 where "bump" is positive, else 0 | a = 4 |
    | "bump" | max(1 - sum a^2 (x - u)^2, 0)^exponent: (26), of height 1 | a = 4, exponent = 2 |
    | "high-frequency" | as "oscillatory" | a = 150/d |
    | "narrow-peak" | as "gaussian" | a = 100/d |
    | "peak-on-slope" | exp(x1) + product 1/(1 + a^2 (x - u)^2) | a = 1000/d |
    | "long-tail" | as "corner-peak" | a = 100000/d |
    | "logarithm" | log(abs(x1 - u1)) | |
    | "singular-end" | x1^-exponent | exponent = 1/2 |
    | "singular-inside" | abs(x1 - u1)^-exponent | exponent = 1/2 |
    | "singular" | (max x)^-exponent, in W_p^1 if (exponent + 1) p < d | exponent = 2d/5 |

    Args:
        a: The steepness: one number for all axes, or d of them. Positive, except in "paper".
        u: The position of the peak, kink or jump, in [0, 1]: one number or d; by default 37/101.
        exponent: Positive, and for a singularity so small that the integral is finite.
        seed: Picks a random member of the family: it draws those of the three that are not given.

    >>> known = known_integral("corner-peak", 2, a=(1, 2))
    >>> known.expression, known.integral, float(known(0.5, 0.25))
    ((x1 + 2*x2 + 1)**(-3), 5/48, 0.125)
    """
    d = as_dimension(d)
    if not isinstance(name, str) or name not in FAMILIES:
        raise BadValueError(f"name must be one of {', '.join(FAMILIES)}, not {shown(name)}")
    options = {"a": a, "u": u, "exponent": exponent}
    given = {option: value for option, value in options.items() if value is not None}
    for option in given.keys() - _RECIPES[name].options.split():
        raise BadValueError(f"the {name} integrand has no {option}; leave it out")
    exact = {option: _exact(value, d, option) for option, value in given.items()}
    words = [repr(name), str(d), *(f"{option}={_text(exact[option])!r}" for option in exact)]
    if seed is None:
        parameters = _usual(name, d)._replace(**exact)
    else:
        seed = as_count(seed, "seed", least=0)
        parameters = _drawn(name, d, seed)._replace(**exact)
        words.append(f"seed={seed}")
    _check(name, parameters, given)
    known = KnownIntegral(name, parameters, f"known_integral({', '.join(words)})")
    enclosed_integral(known)  # refuses a sum over too many corners now, not on first use
    return known


def _exact(value: Any, d: int, option: str) -> Any:
    if option == "exponent":
        return to_fmpq(as_fraction(value, option))
    if isinstance(value, str) or not isinstance(value, Iterable):
        return (to_fmpq(as_fraction(value, option)),) * d
    return tuple(map(to_fmpq, as_point(value, d, option)))


def _text(value: Any) -> str | list[str]:
    return list(map(str, value)) if isinstance(value, tuple) else str(value)


def _usual(name: Family, d: int) -> Parameters:
    recipe = _RECIPES[name]
    a = [fmpq(4) if recipe.definition is formulas.BUMP else _exact(recipe.total, d, "a")[0] / d] * d
    if name == "paper":
        a = list(map(fmpq, [15, -5, *[0] * d][:d]))
    exponent = fmpq(2 * d, 5) if name == "singular" else fmpq(recipe.exponent)
    return Parameters(tuple(a), (_USUAL_U,) * d, exponent)


def _drawn(name: Family, d: int, seed: int) -> Parameters:
    """All parameters are doubles, so that NumPy evaluates the very function that is integrated."""
    # Python keeps this stream in every version, and an integrator with that seed has another.
    uniform = random.Random(f"{name} {d} {seed}").uniform
    recipe, margin = _RECIPES[name], 0.1  # next to a face, no integrator could see a feature
    shares = [uniform(0.2, 1) for _ in range(d)]
    scale = float(recipe.total) * 10 ** uniform(-recipe.decades, recipe.decades) / sum(shares)
    a, exponent = [scale * share for share in shares], fmpq(recipe.exponent)
    if recipe.definition is formulas.BUMP:
        radius = uniform(0.05, 0.3)
        a, margin = [1 / radius] * d, radius + 0.01
    if name == "bump":
        exponent = fmpq(int(uniform(1, 4)))
    elif "exponent" in recipe.options:
        exponent = fmpq(round(64 * uniform(0.1, 0.9)), 64) * _exponent_limit(name, d)
    # Single precision hides the last bit of a power, which may depend on the machine.
    steepness = tuple(to_fmpq(float(np.float32(one))) for one in a)
    position = tuple(to_fmpq(uniform(margin, 1 - margin)) for _ in range(d))
    return Parameters(steepness, position, exponent)


def _exponent_limit(name: Family, d: int) -> int:
    """The least exponent at which a singularity has no integral."""
    return d if name == "singular" else 1


def _check(name: Family, p: Parameters, given: dict[str, Any]) -> None:
    if name != "paper" and min(p.a) <= 0:
        raise BadValueError(f"a must be positive, not {shown(given['a'])}")
    if min(p.u) < 0 or max(p.u) > 1:
        raise BadValueError(f"u must lie in the unit cube, not at {shown(given['u'])}")
    limit = _exponent_limit(name, len(p.a))
    if name.startswith("singular") and not 0 < p.exponent < limit:
        raise BadValueError(
            f"exponent must lie strictly between 0 and {'d = ' * (name == 'singular')}{limit}, "
            f"not {shown(given['exponent'])}"
        )
    if name == "bump" and p.exponent <= 0:
        raise BadValueError(f"exponent must be positive, not {shown(given['exponent'])}")
    if name in ("ball", "bump") and any(a * min(u, 1 - u) < 1 for a, u in p.axes()):
        raise BadValueError(f"the {name} must lie in the unit cube; raise a, which is 1/radius")

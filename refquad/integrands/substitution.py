"""A change of variables: f at the image of a point, times the Jacobian."""

from dataclasses import dataclass

import numpy as np
from flint import acb, fmpq

from refquad.exact.rationals import Array, each, stacked, to_fmpq
from refquad.formulas.arithmetic import mul, substituted
from refquad.formulas.tree import Node
from refquad.integrands.base import Integrand, NotFiniteError
from refquad.integrands.formula import FormulaIntegrand
from refquad.rigorous.balls import midpoint_rational, working_precision
from refquad.rigorous.constants.decisions import settled
from refquad.symbolic.constants import revealed
from refquad.weights.surface import in_sympy


@dataclass(frozen=True)
class Substitution:
    images: tuple[Node, ...]  # the old coordinates, as formulas in the new
    jacobian: Node

    def applied(self, f: Integrand) -> Integrand:
        return (_OfFormula if isinstance(f, FormulaIntegrand) else _OfCallable)(f, self)

    @property
    def together(self) -> FormulaIntegrand:
        """The images, and then the Jacobian."""
        return FormulaIntegrand([*self.images, self.jacobian], is_vector=True)

    def trees(self, f: Integrand) -> tuple[Node, ...]:
        return tuple(mul(self.jacobian, settled(substituted(x, self.images))) for x in f.trees())

    def doubles(self, f: Integrand, points: Array) -> Array:
        """f gets the old coordinates, so that a refusal names a point as the caller knows it."""
        try:
            moved = self.together.doubles(points)
        except NotFiniteError as error:
            raise NotFiniteError(_NO_BOUND) from error
        if np.iscomplexobj(moved):
            raise NotFiniteError(_NO_BOUND)
        return np.asarray(f.doubles(moved[:-1]) * moved[-1])


_NO_BOUND = (
    "a bound is not a finite real number for some values of the earlier variables, as "
    "sqrt(1 - x^2) is not for x > 1; narrow their bounds"
)


class _OfFormula(FormulaIntegrand):
    def __init__(self, f: Integrand, substitution: Substitution) -> None:
        super().__init__(substitution.trees(f), is_vector=f.is_vector)
        self._f, self._substitution = f, substitution

    def _doubles(self, points: Array) -> Array:
        return self._substitution.doubles(self._f, points)


class _OfCallable(Integrand):
    def __init__(self, f: Integrand, substitution: Substitution) -> None:
        self._f, self._substitution = f, substitution

    def _learnt(self, values: Array) -> Array:
        """What a callable is like shows only once it has been evaluated."""
        self.is_vector, self.resolution = self._f.is_vector, self._f.resolution
        return values

    def _doubles(self, points: Array) -> Array:
        return self._learnt(self._substitution.doubles(self._f, points))

    def exact(self, points: Array) -> Array:
        moved = self._substitution.together.exact(points)
        images = moved[:-1]
        if not all(isinstance(x, fmpq) for x in images.flat):
            images = each(lambda x: revealed(in_sympy(x)), images)
        values = each(in_sympy, self._f.exact(images)) * each(in_sympy, moved[-1])
        return self._learnt(each(lambda x: to_fmpq(x) if x.is_Rational else x, values))

    def balls(self, points: Array, bits: int) -> Array:
        """An irrational image is rounded far below the two precisions that a callable is run at."""
        moved = self._substitution.together.balls(points, 4 * bits)
        images = each(lambda x: x if isinstance(x, fmpq) else midpoint_rational(x.real), moved[:-1])
        values = self._f.balls(images, bits)
        with working_precision(bits):
            return self._learnt(each(acb, values) * stacked(list(moved[-1])))

    def trees(self) -> tuple[Node, ...]:
        trees = self._substitution.trees(self._f)
        self.is_vector = self._f.is_vector
        return trees

"""What linear rules add to the interface: their weights, their mean and their variance."""

from typing import SupportsIndex, TypeAlias, overload

import mpmath
import sympy

from refquad.methods.classical.groups import Groups
from refquad.methods.draw import Draw
from refquad.methods.moments import moment
from refquad.methods.rule import Rule
from refquad.methods.scv.patchwork import Patchwork
from refquad.methods.scv.strata import Strata
from refquad.types import Formulas, IntegrandLike, VariableNames
from refquad.weights.surface import in_sympy
from refquad.weights.table import WeightTable

Moment: TypeAlias = sympy.Expr | mpmath.mpf


class LinearRule(Rule):
    """A rule whose result is a weighted sum of values of f, with random nodes and weights: (2)."""

    _scheme: Strata | Groups | Patchwork

    def quadrature(self, draw: Draw) -> WeightTable:
        """The run as a table of n exact nodes and weights. Points that coincide are not merged."""
        points, weights, _ = self._scheme.weighted_points(self._replayable(draw))
        nodes = tuple(tuple(map(in_sympy, point)) for point in points.T)
        return WeightTable(nodes, tuple(map(in_sympy, weights[0])))

    @overload
    def mean(
        self,
        f: Formulas,
        *,
        digits: SupportsIndex | None = None,
        variables: VariableNames | None = None,
        vectorized: bool | None = None,
    ) -> tuple[Moment, ...]: ...
    @overload
    def mean(
        self,
        f: IntegrandLike,
        *,
        digits: None = None,
        variables: VariableNames | None = None,
        vectorized: bool | None = None,
    ) -> sympy.Expr: ...
    @overload
    def mean(
        self,
        f: IntegrandLike,
        *,
        digits: SupportsIndex,
        variables: VariableNames | None = None,
        vectorized: bool | None = None,
    ) -> mpmath.mpf: ...
    def mean(
        self,
        f: IntegrandLike,
        *,
        digits: SupportsIndex | None = None,
        variables: VariableNames | None = None,
        vectorized: bool | None = None,
    ) -> Moment | tuple[Moment, ...]:
        """The expectation of the rule's result over all draws, the shift included.

        It is a SymPy number for sums of polynomials times exponentials, sines and cosines. With
        `digits` it is an mpmath number, and f may be any formula that has a `true_integral`.

        >>> import refquad as rq
        >>> rq.SCV(2, 1, 3, shift=True).mean("x exp(x)")
        1
        """
        return moment("mean", self._scheme, self._integrand(f, variables, vectorized), digits)

    @overload
    def variance(
        self,
        f: Formulas,
        *,
        digits: SupportsIndex | None = None,
        variables: VariableNames | None = None,
        vectorized: bool | None = None,
    ) -> tuple[Moment, ...]: ...
    @overload
    def variance(
        self,
        f: IntegrandLike,
        *,
        digits: None = None,
        variables: VariableNames | None = None,
        vectorized: bool | None = None,
    ) -> sympy.Expr: ...
    @overload
    def variance(
        self,
        f: IntegrandLike,
        *,
        digits: SupportsIndex,
        variables: VariableNames | None = None,
        vectorized: bool | None = None,
    ) -> mpmath.mpf: ...
    def variance(
        self,
        f: IntegrandLike,
        *,
        digits: SupportsIndex | None = None,
        variables: VariableNames | None = None,
        vectorized: bool | None = None,
    ) -> Moment | tuple[Moment, ...]:
        """The expectation of |result - mean|^2 over all draws, for the same f as `mean`.

        >>> import refquad as rq
        >>> rq.SCV(2, 1, 1).variance("x^2")
        1/360
        """
        return moment("variance", self._scheme, self._integrand(f, variables, vectorized), digits)

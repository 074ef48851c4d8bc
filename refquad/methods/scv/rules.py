"""The stratified rules: SCV on the cube, and plain stratified sampling."""

from dataclasses import dataclass, field
from typing import SupportsIndex

from refquad.errors import BadValueError
from refquad.methods.cells.cube import CubeCells
from refquad.methods.construction import (
    RuleNodes,
    as_subdivisions,
    public_nodes,
    rule_points,
    set_fields,
    subdivisions_within,
)
from refquad.methods.draw import as_shift_kind
from refquad.methods.linear import LinearRule
from refquad.methods.scv.strata import Strata
from refquad.parameters import as_count, as_dimension
from refquad.types import Count, Nodes, ShiftKind


@dataclass(frozen=True, init=False)
class SCV(LinearRule):
    """Stratified control variates on the unit cube: formula (19) of the paper.

    The cube is cut into m^d cells. In each, f is interpolated at n0 nodes by a polynomial, which is
    integrated exactly. What the polynomial misses is estimated from random samples.

    Args:
        s: Polynomials of total degree below s are integrated exactly.
        d: The dimension.
        m: The cells per axis.
        nodes: "grid", "leja", or n0 points of the cube that are s-regular, which means that no
            non-zero polynomial of degree below s vanishes at all of them.
        shift: With True, each node x moves to (x + xi)/2, with one random xi for all cells: (12).
            With "cells", each cell draws its own xi. That goes beyond the paper: the mean and the
            variance stay the same, and on rough functions large errors become rarer.
        samples: The samples per cell; by default n0.

    >>> rule = SCV(2, 2, 4)
    >>> rule.n
    96
    >>> rule.exact("1 + x - y", rule.draw(7))
    1
    """

    s: int
    d: int
    m: int
    nodes: RuleNodes
    shift: ShiftKind
    samples: int
    _scheme: Strata = field(repr=False, compare=False)

    def __init__(
        self,
        s: SupportsIndex,
        d: SupportsIndex,
        m: SupportsIndex,
        *,
        nodes: Nodes = "grid",
        shift: ShiftKind = False,
        samples: SupportsIndex | None = None,
    ) -> None:
        points, m = rule_points(s, d, nodes), as_subdivisions(m)
        shift = as_shift_kind(shift)
        samples = points.n0 if samples is None else as_count(samples, "samples")
        scheme = Strata(CubeCells(points.d, m), points, samples, shift)
        set_fields(self, s=points.s, d=points.d, m=m, nodes=public_nodes(points))
        set_fields(self, shift=shift, samples=samples, _scheme=scheme)

    @property
    def n0(self) -> int:
        """The number of interpolation nodes in each cell, binomial(s + d - 1, d)."""
        return self._scheme.n0

    @property
    def _way_around_nodes(self) -> str:
        return (
            'move the nodes: shift=True does so at random, and nodes="leja" keeps them off the '
            "boundaries of the cells"
        )

    @classmethod
    def for_budget(
        cls,
        n: Count,
        *,
        s: SupportsIndex,
        d: SupportsIndex,
        nodes: Nodes = "grid",
        shift: ShiftKind = False,
    ) -> "SCV":
        """The rule with the largest m that uses at most n function values.

        >>> SCV.for_budget(8000, s=2, d=3).m
        10
        """
        n, points = as_count(n, "n"), rule_points(s, d, nodes)
        if n < 2 * points.n0:
            raise BadValueError(
                f"n = {n} is too small for s = {points.s} and d = {points.d}: "
                f"the least that works is 2 n0 = {2 * points.n0}"
            )
        m = subdivisions_within(n, 2 * points.n0, points.d)
        return cls(s, d, m, nodes=public_nodes(points), shift=shift)


@dataclass(frozen=True, init=False)
class Stratified(LinearRule):
    """Stratified sampling: SCV with no interpolant (Remark 2.2).

    The result is the mean of f over `samples` uniform points in each of the m^d cells.
    """

    d: int
    m: int
    samples: int
    _scheme: Strata = field(repr=False, compare=False)

    def __init__(self, d: SupportsIndex, m: SupportsIndex, *, samples: SupportsIndex = 1) -> None:
        d, m, samples = as_dimension(d), as_subdivisions(m), as_count(samples, "samples")
        set_fields(self, d=d, m=m, samples=samples, _scheme=Strata(CubeCells(d, m), None, samples))

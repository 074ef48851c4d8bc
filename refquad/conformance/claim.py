"""What a candidate claims to be: one of four methods, its parameters, and a precision."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from refquad.conformance.box import CandidateBox, as_box
from refquad.errors import BadValueError, shown
from refquad.exact.points import PointSet, as_point_set, point_text
from refquad.exact.rationals import Array
from refquad.methods.classical.rules import CV, CVMoM
from refquad.methods.scv.rules import SCV, Stratified

AuditedRule: TypeAlias = SCV | CV | CVMoM | Stratified


@dataclass(frozen=True)
class Claim:
    """A rule, in the terms that all four methods share."""

    method: Literal["SCV", "CV", "CVMoM", "Stratified"]
    d: int
    m: int
    point_set: PointSet | None  # Stratified has no nodes
    shift: bool
    sample_count: int  # in the whole cube
    groups: int  # whose means the median is taken of; 1 for a linear rule
    dtype: type[np.floating[Any]]
    box: CandidateBox | None = None  # None for the unit cube
    solves_in_box: bool = False  # whether g may be expanded in the box's own coordinates
    cell_shifts: bool = False  # whether each cell has a shift of its own

    @property
    def stratified(self) -> bool:
        return self.method in ("SCV", "Stratified")

    @property
    def s(self) -> int:
        """Polynomials of degree below this are integrated exactly."""
        return self.point_set.s if self.point_set else 1

    @cached_property
    def n0(self) -> int:
        return self.point_set.n0 if self.point_set else 0

    @cached_property
    def cells(self) -> int:
        return int(self.m**self.d)

    @property
    def shift_count(self) -> int:
        return self.cells if self.cell_shifts else int(self.shift)

    @property
    def strata(self) -> int:
        """The regions that are sampled apart: the cells, or the cube as a whole."""
        return self.cells if self.stratified else 1

    @property
    def n(self) -> int:
        return self.n0 * self.cells + self.sample_count

    @cached_property
    def strides(self) -> Array:
        """The dot product of these with a cell's index i is the cell's number in C order."""
        return self.m ** np.arange(self.d)[::-1]

    @cached_property
    def corners(self) -> Array:
        """The index i of every cell, in C order: shape (cells, d)."""
        return np.asarray(np.arange(self.cells)[:, None] // self.strides % self.m)

    @cached_property
    def eps(self) -> float:
        return float(np.finfo(self.dtype).eps)

    @cached_property
    def drift(self) -> float:
        """How far rounding may move a coordinate of a point.

        (i + u) / m takes a few operations, and m additions in double precision may lead to a
        cell's corner. A shift is known from one rounded point only, which doubles the sum. On a
        box, the same happens again to coordinates of the size of its offset.
        """
        in_cube = (3 * self.eps + self.m * float(np.finfo(float).eps)) * (1 + self.shift)
        return in_cube * (1 + float(self.box.offsets.max())) if self.box else in_cube

    @property
    def volume(self) -> float:
        return self.box.volume if self.box else 1.0

    def cell_numbers(self, points: Array) -> Array:
        """The number of the cell that each row lies in, or is nearest to."""
        return np.asarray(np.clip((points * self.m).astype(int), 0, self.m - 1) @ self.strides)

    def is_outside(self, points: Array) -> Array:
        """For each row, whether it is no point of the unit cube, even allowing for rounding."""
        return np.asarray(~((points >= -self.drift) & (points <= 1 + self.drift)).all(axis=1))

    def from_cube(self, point: Iterable[float]) -> list[float]:
        """A point of the unit cube in the candidate's coordinates."""
        return self.box.from_cube(point) if self.box else list(map(float, point))

    def point_text(self, point: Iterable[float]) -> str:
        return point_text(self.from_cube(point))


def claim_of(rule: object, dtype: DTypeLike = float, bounds: object = None) -> Claim:
    """The claim that a caller's rule, precision and box make."""
    claim = _on_unit_cube(rule, _as_precision(dtype))
    return replace(claim, box=as_box(bounds, claim.d, claim.dtype))


def _on_unit_cube(rule: object, precision: type[np.floating[Any]]) -> Claim:
    if not isinstance(rule, AuditedRule):
        raise BadValueError(
            f"rule must be an SCV, CV, CVMoM or Stratified rule, not {shown(rule)}; "
            "for a Median, audit the rule inside it"
        )
    if isinstance(rule, Stratified):
        return Claim("Stratified", rule.d, rule.m, None, False, rule.n, 1, precision)
    point_set = as_point_set(rule.s, rule.d, rule.nodes)
    samples = rule.n - point_set.n0 * rule.m**rule.d
    if isinstance(rule, CVMoM):
        return Claim("CVMoM", rule.d, rule.m, point_set, False, samples, rule.k, precision)
    if isinstance(rule, CV):
        return Claim("CV", rule.d, rule.m, point_set, False, samples, 1, precision)
    claim = Claim("SCV", rule.d, rule.m, point_set, bool(rule.shift), samples, 1, precision)
    return replace(claim, cell_shifts=rule.shift == "cells")


def _as_precision(dtype: DTypeLike) -> type[np.floating[Any]]:
    for precision in (np.float64, np.float32):
        try:
            if np.dtype(dtype) == precision:
                return precision
        except (TypeError, ValueError, SyntaxError):
            break
    raise BadValueError(f'dtype must be "float64" or "float32", not {shown(dtype)}')

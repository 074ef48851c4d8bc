"""The boxes of a partition in the making, and what the pilot has learnt of each."""

from typing import NamedTuple

import numpy as np

from refquad.exact.rationals import Array
from refquad.methods.cells.boxes import spacing


class Boxes(NamedTuple):
    """Boxes that are to be examined. In every field, the last axis runs over them."""

    node: Array  # its place in the tree of cuts
    low: Array  # (d, ..)
    high: Array
    level: Array  # its order's place among the orders that are tried
    # The point at which f was found farthest from the interpolant. Handing it down from box to
    # box means that a narrow feature, once seen, is never lost again.
    worst_point: Array  # (d, ..)
    worst_value: Array  # (k, ..)
    # The least deviation of all the orders tried on this box, and its level.
    best: Array  # (k, ..)
    best_level: Array

    @property
    def volumes(self) -> Array:
        return np.asarray((self.high - self.low).prod(axis=0))

    @property
    def relative_spacing(self) -> Array:
        """For each side, the spacing of doubles over its width."""
        return np.asarray(
            spacing(np.maximum(abs(self.low), abs(self.high))) / (self.high - self.low)
        )

    def take(self, which: Array) -> "Boxes":
        return Boxes(*(field[..., which] for field in self))


class Findings(NamedTuple):
    """What f's values showed on each box. The fields of shape (k, ..) have a row per component."""

    deviation: Array  # (k, ..) of the residual, estimated on the cautious side
    lower_deviation: Array  # (k, ..) the same for the order below
    peak: Array  # (k, ..) the largest residual
    extent: Array  # (k, ..) the largest difference between values of f
    mean: Array  # (k, ..) of the interpolant
    size: Array  # (k, ..) the mean of |f|
    noise: Array  # (k, ..) the deviation that rounding alone would cause
    contrast: Array  # (d, ..) the point where f differs most from its value at the worst point
    is_singular: Array  # (k, ..) f grew without bound towards a face
    is_final: Array  # no step is possible
    coefficients: Array  # objects: each box's own array of shape (n0, k)

    def take(self, which: Array) -> "Findings":
        return Findings(*(field[..., which] for field in self))


class Partition(NamedTuple):
    boxes: Boxes
    findings: Findings

    @property
    def depths(self) -> Array:
        """The halvings that would give each box its volume."""
        volumes = self.boxes.volumes
        return np.asarray(np.log2(volumes.sum() / volumes))

    @property
    def integral(self) -> Array:
        """Roughly, and without a sign for the bounds' direction."""
        return np.asarray((self.findings.mean * self.boxes.volumes).sum(axis=1))

    @property
    def scales(self) -> Array:
        """About the integral of |f|, and never 0. Each component's errors count relative to it."""
        sizes = (self.findings.size + self.findings.deviation) * self.boxes.volumes
        total = sizes.sum(axis=1, keepdims=True)
        return np.asarray(np.where(total > 0, total, 1))

    def take(self, which: Array) -> "Partition":
        return Partition(self.boxes.take(which), self.findings.take(which))


def relative(sizes: Array, scales: Array) -> Array:
    """From sizes of shape (k, ..), the largest over the components, each on its own scale."""
    return np.asarray((sizes / scales.reshape(-1, *[1] * (sizes.ndim - 1))).max(axis=0))


def joined_boxes(groups: list[Boxes]) -> Boxes:
    return Boxes(*(np.concatenate(fields, axis=-1) for fields in zip(*groups, strict=True)))


def joined(groups: list[Partition]) -> Partition:
    boxes, findings = zip(*groups, strict=True)
    columns = (np.concatenate(fields, axis=-1) for fields in zip(*findings, strict=True))
    return Partition(joined_boxes(list(boxes)), Findings(*columns))


class CutTree:
    """The binary tree of the cuts so far, which tells the box that holds a point."""

    def __init__(self) -> None:
        self._axis, self._place, self._first_child = np.zeros(1, int), np.zeros(1), np.zeros(1, int)

    def cut(self, boxes: Boxes, axes: Array, middle: Array) -> Boxes:
        """The lower parts, and then the upper ones."""
        count, columns = len(axes), np.arange(len(axes))
        first = len(self._axis) + 2 * columns
        self._axis, self._place, self._first_child = (
            np.concatenate([column, np.zeros(2 * count, column.dtype)])
            for column in (self._axis, self._place, self._first_child)
        )
        self._axis[boxes.node], self._place[boxes.node] = axes, middle
        self._first_child[boxes.node] = first
        boxes = boxes._replace(best=np.full_like(boxes.best, np.inf))
        halves = joined_boxes([boxes._replace(node=first), boxes._replace(node=first + 1)])
        halves.high[axes, columns] = halves.low[axes, columns + count] = middle
        return halves

    def locate(self, points: Array, boxes: Boxes) -> Array:
        """For each point, the column of its box in the partition."""
        node, columns = np.zeros(points.shape[1], int), np.arange(points.shape[1])
        while len(columns := columns[self._first_child[node[columns]] > 0]):
            here = node[columns]
            is_above = points[self._axis[here], columns] >= self._place[here]
            node[columns] = self._first_child[here] + is_above
        column_of = np.zeros(len(self._axis), int)
        column_of[boxes.node] = np.arange(len(boxes.node))
        return np.asarray(column_of[node])

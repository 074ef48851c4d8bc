"""How far f is from its interpolant on a box.

The residual is measured at random points, and at probes just inside the box's corners and faces.
A jump that cuts off only a sliver of the box escapes the random points, but not the probes.
"""

from functools import lru_cache

import numpy as np

from refquad.exact.indices import node_count
from refquad.exact.rationals import Array
from refquad.integrands.base import NotFiniteError
from refquad.integration.adaptive.orders import basis_of
from refquad.integration.adaptive.partition import Boxes, Findings, Partition, relative
from refquad.integration.adaptive.values import CountedValues, check_value, in_balls
from refquad.methods.cells.boxes import into_boxes

# The probes' distance from the faces, in widths of the box. They retreat from one to the next
# if a callable fails there, as x/(exp(x) - 1) does near 0.
_MARGINS = (2.0**-30, 2.0**-18, 2.0**-10, 2.0**-5)
_GROWTH = 4  # a probe's residual counts up to this many times the largest |f| seen inside any box
_MOST_RANDOM = 48  # points in a box, at which its residual is measured


class Examiner:
    def __init__(
        self, values: CountedValues, orders: tuple[int, ...], d: int, generator: np.random.Generator
    ) -> None:
        self.values, self.orders, self.d, self.generator = values, orders, d, generator
        self._margins = list(_MARGINS)
        self._largest: Array = np.zeros((1, 1))  # of |f| away from the faces, for each component
        # By level:
        self.nodes = np.array([node_count(s, d) for s in orders])
        self._random = np.minimum(np.maximum(self.nodes // 2, 3 + d // 2), _MOST_RANDOM)
        self.costs = self.nodes + self._random + _probes(d).shape[1]

    def saw(self, values: Array) -> None:
        sizes = abs(values).reshape(len(values), -1)
        self._largest = np.maximum(self._largest, sizes.max(axis=1, keepdims=True))

    def spread_out(self, count: int) -> Array:
        """Random points of the unit cube, in a Latin hypercube."""
        slices = self.generator.permuted(np.tile(np.arange(count), (self.d, 1)), axis=1)
        return np.asarray((slices + self.generator.random((self.d, count))) / count)

    def capped(self, residuals: Array) -> Array:
        """Next to a singularity, a probe's residual says how near the probe is, and little else."""
        cap = np.where(self._largest > 0, _GROWTH * self._largest, np.inf)
        return np.asarray(np.minimum(residuals, cap))

    def probed(self, residuals: Array, level: int | Array) -> Array:
        """The deviation that a probe vouches for, on a sliver that the other points all miss."""
        return np.asarray(self.capped(residuals) / np.sqrt(self.nodes[level] + self._random[level]))

    def examine(self, boxes: Boxes, scales: Array) -> Partition:
        """Boxes of one order. `scales` weigh the components against each other."""
        level = int(boxes.level[0])
        basis, n0 = basis_of(self.orders[level], self.d), self.nodes[level]
        inner = n0 + self._random[level]
        local = np.hstack([basis.element.nodes, self.spread_out(inner - n0), _probes(self.d)])
        local, points, values = self._off_the_faces(local[..., None], boxes)
        self.saw(values[:, :inner])
        coefficients = basis.element.coefficients(values[:, :n0].swapaxes(0, 1))

        # The worst point is one more probe. One that fell to another part is replaced by a node.
        is_inside = ((boxes.low <= boxes.worst_point) & (boxes.worst_point <= boxes.high)).all(
            axis=0
        )
        worst_point = np.where(is_inside, boxes.worst_point, points[:, 0])
        worst_value = np.where(is_inside, boxes.worst_value, values[:, 0])
        at_probes = basis.at(local[:, n0:, 0])
        at_worst_point = basis.at((worst_point - boxes.low) / (boxes.high - boxes.low))
        tried = np.concatenate([points[:, n0:], worst_point[:, None]], axis=1)
        found = np.concatenate([values[:, n0:], worst_value[:, None]], axis=1)

        def part_of_g(rows: Array) -> Array:
            shared = np.einsum("ap,akc->kpc", at_probes[rows], coefficients[rows])
            own = np.einsum("ac,akc->kc", at_worst_point[rows], coefficients[rows])
            return np.concatenate([shared, own[:, None]], axis=1)

        is_low = basis.degrees < self.orders[max(level - 1, 0)]
        lower_residuals = found - part_of_g(is_low)
        residuals = lower_residuals - part_of_g(~is_low)
        deviation, peak = self._deviation(residuals, level), abs(residuals).max(axis=1)
        worst = relative(abs(residuals), scales)
        worst_point, worst_value = _at_largest(tried, worst), _at_largest(found, worst)
        largest, size = abs(found).max(axis=1), abs(values[:, n0:inner]).mean(axis=1)
        first = (worst.max(axis=0) * boxes.volumes).argmax()
        check_value(self.values.f, worst_point[:, first], worst_value[:, first], size[:, first])
        findings = Findings(
            deviation=deviation,
            lower_deviation=self._deviation(lower_residuals, level),
            peak=peak,
            extent=abs(values - worst_value[:, None]).max(axis=1),
            mean=np.einsum("a,akc->kc", basis.element.fixed_means, coefficients),
            size=size,
            noise=self._noise(values[:, :inner], boxes, n0),
            contrast=_at_largest(points, relative(abs(values - worst_value[:, None]), scales)),
            is_singular=self.capped(largest) < largest,
            is_final=np.zeros(len(boxes.node), bool),
            coefficients=np.fromiter(coefficients.transpose(2, 0, 1), object, len(boxes.node)),
        )
        # Deviations are rough estimates, so an order has failed only if it is clearly worse.
        is_best = relative(deviation, scales) < 2 * relative(boxes.best, scales)
        boxes = boxes._replace(
            worst_point=worst_point,
            worst_value=worst_value,
            best=np.minimum(deviation, boxes.best),
            best_level=np.where(is_best, level, boxes.best_level),
        )
        return Partition(boxes, findings)

    def on_lines(self, boxes: Boxes, through: Array, line: Array) -> Array:
        """f on the line along each axis through a point of each box: (k, d, line, boxes)."""
        local = (through - boxes.low) / (boxes.high - boxes.low)
        along = np.eye(self.d, dtype=bool)[:, :, None, None]
        return self._off_the_faces(np.where(along, line[:, None], local[:, None, None]), boxes)[2]

    def _deviation(self, residuals: Array, level: int) -> Array:
        count = self._random[level]
        sizes = abs(residuals - residuals[:, :count].mean(axis=1, keepdims=True))
        random = np.hypot.reduce(sizes[:, :count], axis=1) / np.sqrt(count - 1)
        return np.asarray(np.hypot(random, self.probed(sizes[:, count:].max(axis=1), level)))

    def _noise(self, values: Array, boxes: Boxes, n0: int) -> Array:
        """From the rounding of f's values, and of the points at which they are taken."""
        variation = abs(values - values[:, :1]).max(axis=1)
        by_values = self.values.resolution * abs(values).max(axis=1)
        return np.asarray(
            2 * np.sqrt(n0) * (by_values + variation * boxes.relative_spacing.max(axis=0))
        )

    def _off_the_faces(self, local: Array, boxes: Boxes) -> tuple[Array, Array, Array]:
        """Points of shape (d, .., boxes or 1), moved inside. It gives them, placed, and f."""
        between = tuple(range(1, local.ndim - 1))
        low, high = np.expand_dims(boxes.low, between), np.expand_dims(boxes.high, between)
        while True:
            inside = np.clip(local, self._margins[0], 1 - self._margins[0])
            if self._margins[0] > _MARGINS[1]:  # a margin so wide must not move the nodes
                inside = np.where((local == 0) | (local == 1), inside, local)
            points = into_boxes(inside, low, high)
            try:
                return inside, points, self.values(points)
            except NotFiniteError:
                if len(self._margins) == 1 or in_balls(self.values.f):
                    raise
                del self._margins[0]


def _at_largest(columns: Array, sizes: Array) -> Array:
    """From shape (rows, points, boxes), each box's point with the largest size."""
    return np.asarray(columns[:, sizes.argmax(axis=0), np.arange(sizes.shape[1])])


def corner_signs(d: int) -> Array:
    """Enough corners, as columns of signs, that any three axes show all eight of theirs.

    They are the rows of a Hadamard matrix, and their opposites.
    """
    signs = np.ones((1, 1))
    while len(signs) < d:
        signs = np.block([[signs, signs], [signs, -signs]])
    return np.hstack([signs[:d], -signs[:d]])


@lru_cache(maxsize=16)
def _probes(d: int) -> Array:
    """Those corners of the unit cube, and the centres of its faces."""
    faces = [np.eye(d), -np.eye(d)] if d > 1 else []
    return np.asarray(np.hstack([corner_signs(d), *faces]) / 2 + 0.5)

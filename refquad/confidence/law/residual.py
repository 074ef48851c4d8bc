"""The residual f - g on any part of a cell, as a polynomial and a remainder. All is in Arb.

Each cell, and each part, has coordinates of its own in [-1, 1]^d.
"""

from functools import lru_cache
from itertools import zip_longest
from typing import NamedTuple

from flint import arb, arb_mat, fmpq

from refquad.confidence.law.monomials import exponents, interpolation_matrix, lines, substitution
from refquad.exact.points import PointSet, point_text, shifted
from refquad.formulas.tree import Node
from refquad.rigorous.balls import NoEnclosureError
from refquad.rigorous.boxes import Box, as_balls
from refquad.rigorous.ranges import Ranges
from refquad.rigorous.rewriting import sharpened
from refquad.rigorous.series import Expansions


class Model(NamedTuple):
    """A function is within `remainder` of a polynomial whose coefficients lie in these balls."""

    coefficients: list[arb]  # those that are missing at the end are 0
    remainder: arb  # not finite: nothing is known

    def ball(self) -> arb:
        constant, *others = self.coefficients
        return constant + sum((c.abs_upper() for c in others), self.remainder) * arb(0, 1)


def part_of(cell: Box, part: Box) -> Box:
    """A box of the unit cube, moved into the cell."""
    sides = zip(cell, part, strict=True)
    return tuple((a + (b - a) * low, a + (b - a) * high) for (a, b), (low, high) in sides)


def unbounded(cell: Box, part: Box) -> NoEnclosureError:
    point = (f"{float(low):.6g}" for low, _ in part_of(cell, part))
    return NoEnclosureError(
        f"f cannot be bounded near {point_text(point)}: it is unbounded, undefined or not real "
        "there, or written so that it looks it. No law can be enclosed; repeat simulates one"
    )


class Residuals:
    """For one real formula and one set of nodes, at a working precision with order + 1 terms."""

    def __init__(self, f: Node, point_set: PointSet, order: int) -> None:
        tree, s, d = sharpened(f), point_set.s, point_set.d
        self.order, self.d, self.axes = order, d, sorted(f.axes) or [0]
        self._s, self._nodes = s, point_set.points
        self._ranges, self._expansions = Ranges(tree), Expansions(tree)
        directions, matrices = lines(order, d)
        self._directions = [list(map(arb, direction)) for direction in directions]
        self._from_lines = list(map(arb_mat, matrices))
        centred = [[2 * x - 1 for x in node] for node in self._nodes]
        self._from_values = arb_mat(interpolation_matrix(centred, exponents(s, d)))
        self._restriction = lru_cache(maxsize=256)(self._restriction_to)
        self._model = lru_cache(maxsize=1024)(self._model_of_f)  # the next shift asks again

    def interpolant(self, cell: Box, shifts: Box | None) -> arb_mat:
        """A column of balls that holds the coefficients of g, for each of the shifts."""
        if shifts is None:
            return self._through(cell, [tuple((x, x) for x in node) for node in self._nodes], None)
        # Interpolation reproduces g at the middle shift, so only f minus that has to be enclosed.
        middle = tuple(((low + high) / 2,) * 2 for low, high in shifts)
        g = self._unshifted(middle) * self._through(cell, self._moved(middle), None)
        g = g.mid()
        return g + self._unshifted(shifts) * self._through(cell, self._moved(shifts), g)

    def model(self, cell: Box, part: Box, g: arb_mat) -> Model:
        """Of f - g."""
        of_f, remainder = self._model(part_of(cell, part))
        pairs = zip_longest(of_f, (self._restriction(part) * g).entries(), fillvalue=0)
        return Model([a - b for a, b in pairs], remainder)

    def _through(self, cell: Box, nodes: list[Box], g: arb_mat | None) -> arb_mat:
        """The polynomial that takes the values of f - g on these boxes at the unshifted nodes."""
        values = []
        for node in nodes:
            if g is None:
                values.append(self._ranges(part_of(cell, node)).ball())
            else:
                values.append(self.model(cell, node, g).ball())
            if not values[-1].is_finite():
                raise unbounded(cell, node)
        return self._from_values * arb_mat(len(values), 1, values)

    def _moved(self, shifts: Box) -> list[Box]:
        return [
            tuple((shifted(x, a), shifted(x, b)) for x, (a, b) in zip(node, shifts, strict=True))
            for node in self._nodes
        ]

    def _unshifted(self, shifts: Box) -> arb_mat:
        """The point v of a cell is the point 2v + 1 - 2 xi to the nodes before their shift."""
        return substitution(self._s, [1 - 2 * xi for xi in as_balls(shifts)], [arb(2)] * self.d)

    def _restriction_to(self, part: Box) -> arb_mat:
        centres = [arb(low + high - 1) for low, high in part]
        return substitution(self._s, centres, [arb(high - low) for low, high in part])

    def _model_of_f(self, box: Box) -> Model:
        """Taylor's polynomial at the centre, or a constant where that does better."""
        values, branches = self._ranges.with_branches(box)
        ball = values.ball()
        constant = Model([ball.mid()], ball.rad() if ball.is_finite() else arb("inf"))
        if not ball.is_finite() or values.low == values.high:
            return constant
        centre, reach = [arb((a + b) / 2) for a, b in box], [arb((b - a) / fmpq(2)) for a, b in box]
        anywhere = [h * arb(0, 1) for h in reach]
        remainder = self._expansions(as_balls(box), anywhere, branches)[self.order]
        if not (remainder.is_finite() and remainder.abs_upper() < constant.remainder):
            return constant
        along = [
            self._expansions(centre, [h * w for h, w in zip(line, reach, strict=True)], branches)
            for line in self._directions
        ]
        coefficients = []
        for degree, matrix in enumerate(self._from_lines):
            column = [series[degree] for series in along[: matrix.ncols()]]
            coefficients += (matrix * arb_mat(len(column), 1, column)).entries()
        is_known = all(coefficient.is_finite() for coefficient in coefficients)
        return Model(coefficients, remainder.abs_upper()) if is_known else constant

"""The proof that an exact rule lies within given balls. Nothing here is chosen or tuned.

Krawczyk's test: let F be smooth on a box X with the centre x, and let Y be any matrix. If

    K = x - Y F(x) + (I - Y F'(X)) (X - x)

lies in the interior of X, then F has a zero in K. Here F holds a rule's errors on monomials.

A symmetric rule has fewer equations. Let Rp be the mean of a polynomial p over some symmetries of
the cell. Then p and Rp have the same integral, and a rule that is made of whole orbits gives p the
value that one node of each orbit gives Rp. So its error is a linear function of Rp, and it suffices
to take monomials whose Rp span those of all the others.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, product

import numpy as np
from flint import arb, arb_mat, fmpq, fmpq_mat

from refquad.exact.cells import ReferenceCell
from refquad.exact.rationals import Array, Numeric, each, polynomial_variables, stacked


@dataclass(frozen=True)
class OrbitRules:
    """The rules with given symmetries, as a function of some unknowns.

    Coordinates count from the cell's centroid, so a symmetry is a matrix G. An orbit is a matrix A
    too: its nodes are the distinct G A (1, u_1, .., u_k), and they share one weight w. The unknowns
    are u_1, .., u_k, w for one orbit after another.
    """

    cell: ReferenceCell
    space: Sequence[tuple[int, ...]]  # the powers of the monomials to integrate exactly
    symmetries: Sequence[fmpq_mat]
    orbits: Sequence[fmpq_mat]

    @cached_property
    def images(self) -> list[list[Array]]:
        """For each orbit the distinct G A."""
        counts = [Counter(tuple((g * a).entries()) for g in self.symmetries) for a in self.orbits]
        return [[stacked(image).reshape(self.cell.d, -1) for image in c] for c in counts]

    @cached_property
    def equations(self) -> list[tuple[int, ...]]:
        """The powers of the monomials whose Rp is independent of the earlier ones."""
        if len(self.symmetries) == 1:
            return list(self.space)
        x = stacked(polynomial_variables(self.cell.d))
        moved = [stacked(g.tolist()) @ x for g in self.symmetries]
        chosen = []
        for _, group in groupby(sorted(self.space, key=sum), key=sum):  # R keeps the degree
            powers = list(group)
            sums: list[Numeric] = [sum(math.prod(map(pow, y, a)) for y in moved) for a in powers]
            means = [polynomial.to_dict() for polynomial in sums]
            terms = set().union(*means)
            matrix = fmpq_mat([[mean.get(term, 0) for mean in means] for term in terms])
            chosen += [powers[column] for column, _ in pivots(matrix)]
        return chosen

    @cached_property
    def centred(self) -> ReferenceCell:
        frame = (
            self.cell.placed(x) for x in np.eye(self.cell.d + 1, self.cell.d, -1, int).tolist()
        )
        return replace(
            self.cell, frame=tuple(tuple(stacked(x) - self.cell.centroid) for x in frame)
        )

    @cached_property
    def integrals(self) -> Array:
        return stacked(list(map(self.centred.moment, self.equations)))

    def is_symmetric(self) -> bool:
        """Whether each G keeps the cell, and an orbit gets each of its nodes equally often."""
        vertices = [fmpq_mat([[x] for x in vertex]) for vertex in self.centred.vertices]
        counts = (Counter(str(g * a) for g in self.symmetries) for a in self.orbits)
        return all(len(set(count.values())) == 1 for count in counts) and all(
            {str(g * v) for v in vertices} == set(map(str, vertices)) for g in self.symmetries
        )

    def rule(self, unknowns: Array) -> list[list[Numeric]]:
        """Each node with its weight, orbit by orbit."""
        return [
            [*(y + self.cell.centroid), unknowns[at.stop]] for at, _, y in self._nodes(unknowns)
        ]

    def errors(self, unknowns: Array) -> tuple[Array, Array]:
        """F and F', in the arithmetic of the unknowns."""
        powers = np.array(self.equations).T
        errors = -self.integrals
        slopes = np.zeros((len(unknowns), len(errors)), object)
        degrees = np.arange(powers.max() + 1).astype(object)
        for at, image, node in self._nodes(unknowns):
            weight, by_degree = unknowns[at.stop], [_powers(y, len(degrees)) for y in node]
            factors = [values[k] for values, k in zip(by_degree, powers, strict=True)]
            monomials = math.prod(factors[1:], start=factors[0])
            errors = errors + monomials * weight
            slopes[at.stop] += monomials
            for axis, values in enumerate(by_degree):
                derivative = (np.roll(values, 1) * degrees * weight)[powers[axis]]
                derivative = math.prod(factors[:axis] + factors[axis + 1 :], start=derivative)
                for unknown in np.flatnonzero(image[axis, 1:]):
                    slopes[at.start + unknown] += derivative * image[axis, 1 + unknown]
        return errors, slopes.T

    def _nodes(self, unknowns: Array) -> Iterator[tuple[slice, Array, Array]]:
        """For each node: where the u of its orbit are, its G A, and its coordinates."""
        start = 0
        for images in self.images:
            at = slice(start, start + images[0].shape[1] - 1)
            for image in images:
                yield at, image, image[:, 0] + image[:, 1:] @ unknowns[at] + 0 * unknowns[at.stop]
            start = at.stop + 1


def enclosed_rule(
    family: OrbitRules, centre: Sequence[fmpq], free: Sequence[int], radius: fmpq
) -> list[list[arb]] | None:
    """Balls that hold an exact rule of the family, or None if the test fails.

    The box X lets the `free` unknowns move by `radius`. Without any, the centre must be exact.
    """
    if not family.is_symmetric():
        return None
    x = stacked(centre)
    if not free:
        return None if family.errors(x)[0].any() else each(arb, stacked(family.rule(x))).tolist()
    if len(free) != len(family.equations):
        return None
    x, places, step = each(arb, x), list(free), arb(0, radius)
    box = x.copy()
    box[places] += step
    errors, slopes = family.errors(x)[0], arb_mat(family.errors(box)[1][:, places].tolist())
    identity = arb_mat(np.eye(len(free), dtype=int).tolist())
    y = slopes.mid().solve(identity, nonstop=True, algorithm="approx").mid()
    moves = (identity - y * slopes) * arb_mat([[step]] * len(free))
    moves -= y * arb_mat(errors[:, None].tolist())
    if not all(abs(move) < radius for move in moves.entries()):
        return None
    x[places] += stacked(moves.entries())
    return family.rule(x)


def product_rule(cell: ReferenceCell, rules: Sequence[Array]) -> list[list[arb]]:
    """The product of exact rules on the factors of a cell, which is exact for their products."""
    return [
        [
            *cell.placed([x for row in rows for x in row[:-1]]),
            math.prod(row[-1] for row in rows) * cell.scale,
        ]
        for rows in product(*rules)
    ]


def pivots(matrix: fmpq_mat) -> list[tuple[int, list[fmpq]]]:
    """The rows of the reduced echelon form, each with the column of its leading 1."""
    reduced, rank = matrix.rref()
    return [(list(map(bool, row)).index(True), row) for row in reduced.tolist()[:rank]]


def _powers(y: Numeric, count: int) -> Array:
    """1, y, y^2, .. by products, as Arb has no power of a ball around 0."""
    return np.multiply.accumulate(stacked([0 * y + 1, *[y] * (count - 1)]))

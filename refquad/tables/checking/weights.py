"""The weights that s-regular nodes must have, and the entries of a table that differ from them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from flint import arb, arb_mat, fmpq

from refquad import limits
from refquad.errors import BadValueError
from refquad.exact.cells import ReferenceCell
from refquad.exact.indices import multi_indices
from refquad.exact.points import Point, PointSet, as_point_set, shifted, unshifted
from refquad.exact.rationals import stacked, to_fmpq
from refquad.exact.vandermonde import solve_weights
from refquad.rigorous.balls import midpoint_rational
from refquad.tables.checking.degree import Legendre, Powers, legendre_integral, powers_of_degree
from refquad.tables.checking.entries import Columns, Difference, Entry, Reading
from refquad.weights.surface import to_sympy
from refquad.weights.weights import weight_table


@dataclass(frozen=True)
class Comparison:
    """A table beside the rule on its nodes that is exact for total degree below s."""

    s: int
    typed: Columns
    expected: Columns
    point_set: str | None = None  # where the nodes are a named set
    nodes_as_typed: bool = False  # where short nodes were taken to be as good as the weights

    @cached_property
    def wrong(self) -> list[Difference]:
        """The entries that are off by more than the digits allow."""
        found = []
        for column, (typed, expected) in enumerate(zip(self.typed, self.expected, strict=True)):
            pairs = list(zip(typed, expected, strict=True))
            if off := {pair for pair in set(pairs) if not pair[0].agrees_with(pair[1])}:
                found += [
                    Difference(r, column, pair[1]) for r, pair in enumerate(pairs) if pair in off
                ]
        return sorted(found, key=lambda difference: difference.row)

    @property
    def mostly_right(self) -> bool:
        return 2 * len(self.wrong) <= len(self.typed[0])

    @property
    def is_convincing(self) -> bool:
        """Whether so few entries differ that the nodes must be what they were taken for.

        Moving one node changes at least s - 1 of the other weights, and at least two weights.
        """
        return self.mostly_right and bool(self.point_set or len(self.wrong) <= max(1, self.s - 2))

    def blames(self) -> set[str]:
        last = len(self.typed) - 1
        return {"weights" if difference.column == last else "nodes" for difference in self.wrong}

    def sharpened(self) -> Columns:
        """The table with each right entry replaced by the expected one."""
        columns = list(map(list, self.expected))
        for row, column, _ in self.wrong:
            columns[column][row] = self.typed[column][row]
        return columns


def compare(reading: Reading, s: int) -> Comparison:
    """Compare a table with the exact rule on its nodes, which must be s-regular.

    Several readings of the nodes are tried, and the one with the fewest wrong entries is returned.
    """
    seen: list[Comparison] = []
    try:
        for comparison in _comparisons(reading, s):
            if comparison.blames() != {"nodes", "weights"}:
                seen.append(comparison)
            # A node is blamed only if the weights do not fit it where it is.
            if comparison.is_convincing and "nodes" not in comparison.blames():
                break
    except BadValueError:
        if not seen:
            raise
    return min(seen, key=lambda comparison: len(comparison.wrong))


def _comparisons(reading: Reading, s: int) -> Iterator[Comparison]:
    """The comparisons to try, with the tightest tolerances first.

    The nodes are taken for a named set, then as exact as typed, and then as rounded.
    """
    typed, cell = reading.entries, reading.cell
    yield from _named_comparisons(typed, s, cell)
    *axes, weights = typed
    limits.OWN_NODES.check(reading.rows)
    if reading.nodes is None:
        points = [tuple(entry.value for entry in node) for node in zip(*axes, strict=True)]
        yield Comparison(s, typed, [*axes, list(map(_exact, solve_weights(points, s, cell)))])
        return
    limits.CHECK_SOLVE.check(reading.rows**3 * len(typed))
    if reading.weights is None or reading.nodes.digits + 3 <= reading.weights.digits:
        # The nodes may end in zeros that were dropped, and be as good as the weights.
        gain = fmpq(10) ** (reading.nodes.digits - reading.weights.digits) if reading.weights else 0
        sharp = [[replace(entry, radius=entry.radius * gain) for entry in axis] for axis in axes]
        expected = [*sharp, _weights_on(sharp, s, cell)]
        yield Comparison(s, [*sharp, weights], expected, nodes_as_typed=True)
    yield Comparison(s, typed, [*axes, _weights_on(axes, s, cell)])


def _exact(value: fmpq) -> Entry:
    return Entry("", value, fmpq(0))


def _named_comparisons(typed: Columns, s: int, cell: ReferenceCell) -> Iterator[Comparison]:
    """Comparisons with each named set, shifted or not, that nearly all coordinates match.

    Knowing the exact nodes keeps their rounding out of the weights, and needs no solve.
    """
    axes, d = typed[:-1], len(typed) - 1
    for name in () if cell.frame else ("grid", "leja") if cell.is_unit_cube else ("grid",):
        point_set = as_point_set(s, d, name, cell.name)
        shift = _shift_of(axes, point_set) if cell.is_unit_cube else None
        for xi in (None, shift) if shift else (None,):
            sequences = [point_set.sequence] * d
            if xi is not None:
                sequences = [tuple(shifted(z, x) for z in point_set.sequence) for x in xi]
            # It takes more digits to tell the "leja" points from the Gauss points they round.
            if (matched := _match(axes, sequences, s, 100 if name == "leja" else 10)) is None:
                continue
            nodes, rows = matched
            exact_shift = xi and list(map(to_sympy, xi))
            weights = weight_table(s, d, nodes=name, shift=exact_shift, cell=cell.name).weights
            distinct = {id(weight): weight for weight in weights}
            entries = {key: _exact(to_fmpq(weight)) for key, weight in distinct.items()}
            label = f"shifted {name}" if xi else name
            yield Comparison(s, typed, [*nodes, [entries[id(weights[row])] for row in rows]], label)


def _shift_of(axes: Columns, point_set: PointSet) -> Point | None:
    """The shift that the smallest coordinates imply, if the digits leave no doubt of it."""
    xi = []
    for axis in axes:
        least = min(set(axis), key=lambda entry: entry.value)
        guess = Entry(
            "", unshifted(least.value, min(point_set.sequence)), 2 * least.radius
        ).simplest()
        if guess is None or not 0 <= guess <= 1:
            return None
        xi.append(guess)
    return tuple(xi)


def _match(
    axes: Columns, sequences: Sequence[Point], s: int, margin: int
) -> tuple[Columns, list[int]] | None:
    """The nearest exact coordinates, and each row's place in the exact table.

    The digits must resolve the exact coordinates `margin` times over.
    """
    nodes, indices, allowed = [], [], max(1, len(axes[0]) // 10)
    for axis, sequence in zip(axes, sequences, strict=True):
        distinct, exact = set(axis), list(map(_exact, sequence))
        if len(distinct) > s + allowed:
            return None
        if margin * max(e.radius for e in distinct) * max(z.q for z in sequence) > 1:
            return None
        nearest = {
            e: min((abs(e.value - z), a) for a, z in enumerate(sequence))[1] for e in distinct
        }
        off = {entry for entry, a in nearest.items() if not entry.agrees_with(exact[a])}
        allowed -= sum(map(off.__contains__, axis))
        if allowed < 0:
            return None
        indices.append(bytes(map(nearest.__getitem__, axis)))  # s is at most 200
        nodes.append(list(map(exact.__getitem__, indices[-1])))
    places = {bytes(index): place for place, index in enumerate(multi_indices(s, len(axes)))}
    rows = [places.pop(bytes(index), -1) for index in zip(*indices, strict=True)]
    return None if places else (nodes, rows)


def _weights_on(axes: Columns, s: int, cell: ReferenceCell) -> list[Entry]:
    """The weights of the nodes as typed, each with how far the nodes' rounding can move it.

    Moving node i by h changes weight j by -w_i h . grad L_j(x_i) to first order, where L_j is
    the Lagrange polynomial. The radius is twice the largest sum of such changes.
    """
    d, n0 = len(axes), len(axes[0])
    basis = [powers for degree in range(s) for powers in powers_of_degree(degree, d)]
    polynomials = [Legendre(axis, exact=False) for axis in axes]
    values = [[list(along.values(k)) for k in range(s)] for along in polynomials]
    doubtful = BadValueError(f"at the precision they are typed in, the nodes are not {s}-regular")
    try:
        lagrange = _products(values, basis, None).transpose().inv()
    except ZeroDivisionError:
        raise doubtful from None
    weights = arb_mat([[legendre_integral(cell, powers) for powers in basis]]) * lagrange
    changes = arb_mat(n0, n0)  # [i, j] bounds the change of L_j at node i
    for number, axis in enumerate(axes):
        if not any(entry.radius for entry in axis):
            continue
        radii = stacked([2 * entry.radius for entry in axis])
        steps = [list(polynomials[number].slopes(k) * radii) for k in range(s)]
        moved = _products([*values[:number], steps, *values[number + 1 :]], basis, number)
        changes += _absolute(moved.transpose() * lagrange)
    first_order = (_absolute(weights) * changes).entries()
    growth = (arb_mat([[1] * n0]) * changes).entries()
    if not all(4 * factor < 1 for factor in growth):  # the first order no longer dominates
        raise doubtful
    largest = max(change.upper() for change in first_order)
    return [
        _entry(w, 2 * (change + g * largest))
        for w, change, g in zip(weights.entries(), first_order, growth, strict=True)
    ]


def _entry(ball: arb, slack: arb) -> Entry:
    value = fmpq(0) if ball.contains(0) else midpoint_rational(ball)
    return Entry("", value, midpoint_rational(slack + 2 * ball.rad()))


def _products(
    factors: Sequence[Sequence[Sequence[arb]]], basis: Sequence[Powers], differentiated: int | None
) -> arb_mat:
    """The test polynomials (rows) at the nodes (columns), from factors[axis][degree][node]."""
    rows = []
    for powers in basis:
        axes = {*powers, differentiated or 0}  # the other factors are 1
        rows.append(
            list(map(math.prod, zip(*(factors[a][powers.get(a, 0)] for a in axes), strict=True)))
        )
    return arb_mat(rows)


def _absolute(matrix: arb_mat) -> arb_mat:
    return arb_mat(matrix.nrows(), matrix.ncols(), list(map(abs, matrix.entries())))

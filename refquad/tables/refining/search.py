"""The search for an exact rule near a given one.

It proposes symmetries, orbits, the unknowns to fix and values for the others. These may be wrong,
as `proof` tests them. It is trusted only to ask `proof` for the right cell and polynomials.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat, fmpq, fmpq_mat

from refquad import limits
from refquad.exact.cells import ReferenceCell, reference_cell
from refquad.exact.indices import multi_indices
from refquad.exact.rationals import Array, each, lifted, nearest_double, stacked
from refquad.rigorous.balls import midpoint_rational
from refquad.tables.checking.degree import Exactness, degree_of_exactness
from refquad.tables.checking.entries import Entry
from refquad.tables.refining.proof import OrbitRules, enclosed_rule, pivots, product_rule
from refquad.types import Space

_NEWTON_STEPS = 30  # each doubles the digits, once it has found the way
_MOST_SYMMETRIES = 1_000  # of a cell, that are tried
_SLACK = 8  # entries that differ by up to so many times their rounding count as equal
_NOISE = 1e-13  # and so do those that differ by the noise of a computation in doubles
_RELUCTANCE = 1e-3  # to move an entry that is a simple fraction, where another would do


class Refined(NamedTuple):
    """Balls that hold an exact rule, and the entries that were kept as given, by row and column."""

    rows: Array
    fixed: list[tuple[int, int]]


def refined(rows: Array, cell: ReferenceCell, s: int, space: Space, radius: fmpq) -> Refined | None:
    """An exact rule near the `Entry` of each row and column, proved in a box of that radius."""
    tolerance = max(_SLACK * float(max(entry.radius for entry in rows.flat)), _NOISE)
    given = each(lambda entry: entry.value, rows)
    for found in _attempts(rows, cell, s, space, radius, tolerance):
        # The equations may magnify the rounding, but half of its digits must survive.
        if found and all(abs(x) < math.sqrt(tolerance) for x in (found.rows - given).flat):
            return found
    return None


def _attempts(
    rows: Array, cell: ReferenceCell, s: int, space: Space, radius: fmpq, tolerance: float
) -> Iterator[Refined | None]:
    """From the most structure to the least, since structure leaves the least to be fixed."""
    if len(cell.sides) > 1 and not cell.has_apex:
        yield _as_product(rows, cell, s, radius, tolerance)
    if space == "tensor" and cell.frame:  # its monomials are not those of the tensor space
        return
    given, simplest = each(lambda entry: entry.value, rows), each(Entry.simplest, rows)
    is_simple, powers = (
        each(lambda x: x is not None, simplest),
        list(multi_indices(s, cell.d, space)),
    )
    symmetries = list(_symmetries(given, cell, tolerance))
    if is_simple.all():
        family, order, sources = _family(simplest, cell, powers, symmetries[:1], -1)
        fractions = _start(simplest, cell, sources)
        yield _in_order(enclosed_rule(family, fractions, [], radius), order, [])
    seen = set()
    for group, on_facet in [(symmetries, tolerance), (symmetries, -1), (symmetries[:1], -1)]:
        family, order, sources = _family(given, cell, powers, group, on_facet)
        if len(family.equations) <= len(sources) and len(sources) not in seen:
            seen.add(len(sources))
            work = len(family.equations) ** 2 * len(sources) * radius.q.bit_length()
            limits.REFINE_WORK.check(work)
            start = _start(given, cell, sources)
            free = _free_unknowns(family, start, [is_simple[source] for source in sources])
            if centre := _newton(family, start, free, radius):
                fixed = [source for place, source in enumerate(sources) if place not in free]
                yield _in_order(enclosed_rule(family, centre, free, radius), order, fixed)


def _as_product(
    rows: Array, cell: ReferenceCell, s: int, radius: fmpq, tolerance: float
) -> Refined | None:
    """A rule on a cube or a prism, as the product of one rule on each factor."""
    local = stacked([cell.local([x.value for x in row[:-1]]) for row in rows])
    places = [_first_equal(local[:, axes], tolerance) for axes in cell.factors]
    combinations = math.prod(len(set(place)) for place in places)
    if not len(rows) == combinations == len(set(zip(*places, strict=True))):
        return None
    rules, fixed = [], []
    for axes, place in zip(cell.factors, places, strict=True):
        factor, firsts = reference_cell("simplex", len(axes)), sorted(set(place))
        share, table = factor.volume / cell.volume, []
        for first in firsts:
            equal, spread = rows[place == first, -1], max(x.radius for x in rows[first, :-1])
            weight = (share * sum(w.value for w in equal), share * sum(w.radius for w in equal))
            table.append([*(Entry("", x, spread) for x in local[first, axes]), Entry("", *weight)])
        found = _factor_refined(stacked(table), factor, s, radius)
        if not found or any(cell.frame or column == len(axes) for _, column in found.fixed):
            return None  # what was kept there is no entry of the table
        rules.append(found.rows)
        fixed += [(int(firsts[row]), axes[column]) for row, column in found.fixed]
    return _in_order(product_rule(cell, rules), np.lexsort(places[::-1]).tolist(), fixed)


def _factor_refined(rows: Array, cell: ReferenceCell, s: int, radius: fmpq) -> Refined | None:
    """A factor keeps a degree above that of the product, as in a rule of 3 x 2 Gauss nodes."""
    found = refined(rows, cell, s, "total", radius)
    if found and found.fixed:
        own = degree_of_exactness(Exactness(rows.T.tolist(), cell), known=s - 1)
        if own.refuted and own.degree >= s:
            return refined(rows, cell, own.degree + 1, "total", radius) or found
    return found


def _first_equal(points: Array, tolerance: float) -> Array:
    """For each point, the row of the first that counts as equal to it."""
    doubles = lifted(points, nearest_double)
    return np.array([(abs(doubles - x).max(axis=1) <= tolerance).argmax() for x in doubles])


def _symmetries(
    given: Array, cell: ReferenceCell, tolerance: float
) -> Iterator[tuple[fmpq_mat, list[int]]]:
    """The symmetries of the cell that the rule has, each with where it takes each row."""
    identity = fmpq_mat(np.eye(cell.d, dtype=int).tolist())
    yield identity, list(range(len(given)))
    if cell.vertex_count * math.factorial(cell.d) > _MOST_SYMMETRIES:
        return
    table = lifted(given - [*cell.centroid, 0], nearest_double)
    for image in cell.images(cell.vertices):
        matrix, moved = image.edges * cell.edges.inv(), table.copy()
        moved[:, :-1] = table[:, :-1] @ lifted(stacked(matrix.tolist()), nearest_double).T
        targets = [int(abs(table - row).max(axis=1).argmin()) for row in moved]
        if matrix != identity and abs(table[targets] - moved).max() <= tolerance:
            yield matrix, targets


def _family(
    given: Array,
    cell: ReferenceCell,
    powers: Sequence[tuple[int, ...]],
    symmetries: Sequence[tuple[fmpq_mat, list[int]]],
    on_facet: float,
) -> tuple[OrbitRules, list[int], list[tuple[int, int]]]:
    """The family, the row of each of its nodes, and the row and column of each unknown.

    A node keeps the symmetries that leave it in place, and stays on each facet within `on_facet`.
    """
    d, identity = cell.d, symmetries[0][0]
    at_centre = stacked(cell.margins(cell.centroid))
    slopes = [stacked(cell.margins(cell.centroid + e)) - at_centre for e in np.eye(d, dtype=object)]
    facets = np.column_stack([*slopes, at_centre]).tolist()
    orbits, order, sources = [], list[int](), list[tuple[int, int]]()
    for row in (row for row in range(len(given)) if row not in order):
        margins = zip(facets, cell.margins(list(given[row, :-1])), strict=True)
        conditions = [facet for facet, margin in margins if float(abs(margin)) <= on_facet]
        for matrix in (matrix for matrix, targets in symmetries if targets[row] == row):
            conditions += ([*line, 0] for line in (matrix - identity).tolist())
        solved = dict(pivots(fmpq_mat(conditions)))
        free = [axis for axis in range(d) if axis not in solved]
        orbit = [
            [-solved[a][b] if a in solved else int(a == b) for b in (d, *free)] for a in range(d)
        ]
        orbits.append(fmpq_mat(orbit))
        order += dict.fromkeys(targets[row] for _, targets in symmetries)
        sources += ((row, column) for column in (*free, d))
    return OrbitRules(cell, powers, [matrix for matrix, _ in symmetries], orbits), order, sources


def _start(given: Array, cell: ReferenceCell, sources: Sequence[tuple[int, int]]) -> list[fmpq]:
    return [given[row, column] - (*cell.centroid, 0)[column] for row, column in sources]


def _free_unknowns(
    family: OrbitRules, start: Sequence[fmpq], is_simple: Sequence[bool]
) -> list[int]:
    """As many unknowns as equations, by column pivoting: the others have the least effect."""
    slopes = family.errors(each(arb, stacked(start)))[1].astype(float)
    columns = np.linalg.qr(slopes.T)[0] * np.where(is_simple, _RELUCTANCE, 1)[:, None]
    free: list[int] = []
    for _ in family.equations:
        sizes = np.linalg.norm(columns, axis=1)
        free.append(best := int(sizes.argmax()))
        direction = columns[best] / sizes[best]
        columns -= np.outer(columns @ direction, direction)
    return sorted(free)


def _newton(
    family: OrbitRules, start: Sequence[fmpq], free: list[int], radius: fmpq
) -> list[fmpq] | None:
    """The unknowns of a rule that seems to be exact to well within the radius."""
    x, last = each(arb, stacked(start)), arb(1)
    for _ in range(_NEWTON_STEPS):
        errors, slopes = family.errors(x)
        right = arb_mat(errors[:, None].tolist())
        step = arb_mat(slopes[:, free].tolist()).solve(right, nonstop=True, algorithm="approx")
        x[free] = each(arb.mid, x[free] - stacked(step.entries()))
        if not all(abs(move.mid()) < last for move in step.entries()):
            return None
        if (last := max(abs(move.mid()) for move in step.entries())) < radius:
            return [midpoint_rational(x[k]) if k in free else u for k, u in enumerate(start)]
    return None


def _in_order(
    rule: list[list[arb]] | None, order: list[int], fixed: list[tuple[int, int]]
) -> Refined | None:
    if rule is None or sorted(order) != list(range(len(rule))):
        return None
    return Refined(stacked(rule)[np.argsort(order)], fixed)

"""The degree of a table under one convention, at the precision that is fair to it."""

from bisect import bisect_left
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace

from flint import fmpq

from refquad import limits
from refquad.errors import BadValueError
from refquad.exact.indices import node_count
from refquad.rigorous.balls import bits_for, working_precision
from refquad.tables.checking.conventions import Convention
from refquad.tables.checking.degree import Degree, Exactness, degree_of_exactness, tensor_degree
from refquad.tables.checking.entries import Columns, Entry, Reading
from refquad.tables.checking.linearized import Linearized
from refquad.tables.checking.precision import lenient_precisions, strict_precisions
from refquad.tables.checking.weights import Comparison, compare
from refquad.tables.reading.columns import TypedTable

# Libraries compute Gauss weights of high order to about this share of the volume, and the joint
# test is sharp enough to see that.
_LIBRARY_NOISE = fmpq(1, 10**13)


@dataclass(frozen=True)
class Verdict:
    """What one reading of a table shows."""

    reading: Reading
    degree: Degree
    comparison: Comparison | None
    why_no_comparison: str | None


def readings(table: TypedTable, convention: Convention, digits: int | None) -> list[Reading]:
    """The strict reading, and then the lenient one if that is another."""
    columns = convention.columns(table)
    both = (strict_precisions(columns, digits), lenient_precisions(columns, digits))
    return [Reading(columns, convention, *precisions) for precisions in dict.fromkeys(both)]


def enough_precision(reading: Reading) -> AbstractContextManager[object]:
    """Twice the digits leave room for the conditioning of a solve."""
    return working_precision(bits_for(2 * reading.digits + 50))


def verdicts(
    table: TypedTable, convention: Convention, s: int | None, digits: int | None
) -> list[Verdict]:
    """The strict verdict, and then the lenient one unless it can make no difference."""
    strict, *lenient = readings(table, convention, digits)
    first = verdict_on(strict, s)
    rule, passes = first.comparison, s is None or first.degree.degree >= s - 1
    if passes and rule and rule.point_set and not rule.wrong:  # it is known exactly
        return [first]
    return [first, *(verdict_on(reading, s) for reading in lenient)]


def fairest(found: list[Verdict], s: int | None) -> Verdict:
    """The strict verdict, unless rounding may explain its failure."""
    strict, lenient = found[0].degree, found[-1].degree
    fails = strict.degree < (1 if s is None else s - 1)
    is_excused = lenient.degree > strict.degree or (fails and not lenient.refuted)
    if is_excused:
        return found[-1]
    # Where the digits may be too few to show the next degree, the strict one is a lower bound.
    return found[0] if lenient.refuted else replace(found[0], degree=Degree(strict.degree))


def verdict_on(reading: Reading, s: int | None) -> Verdict:
    with enough_precision(reading):
        comparison, why_not = _comparison(reading)
        degree = _degree(reading, comparison, s)
    if reading.unbalanced and degree.degree > 0:
        degree = Degree(0, refuted=True)
    return Verdict(reading, degree, comparison, why_not)


def along_edges(verdict: Verdict) -> Degree | None:
    """On a cube, the degree along each edge."""
    reading, cell = verdict.reading, verdict.reading.cell
    if not cell.unit.is_unit_cube:
        return None
    if cell.d == 1 or verdict.degree.degree < 1:
        return verdict.degree
    *axes, weights = reading.entries
    with enough_precision(reading):
        if cell.frame:
            local = (cell.local([x.value for x in node]) for node in zip(*axes, strict=True))
            spread = max(x.radius for axis in axes for x in axis)
            radius = spread * max(sum(map(abs, row)) for row in cell.edges.inv().tolist())
            axes = [[Entry("", x, radius) for x in axis] for axis in zip(*local, strict=True)]
            weights = [Entry("", w.value / cell.scale, w.radius / cell.scale) for w in weights]
        return tensor_degree(Exactness([*axes, weights], cell.unit), verdict.degree)


def _comparison(reading: Reading) -> tuple[Comparison | None, str | None]:
    """The comparison with the exact weights, or why there is none."""
    orders = range(1, min(reading.rows, limits.CHECK_ORDER.maximum) + 1)
    s = next((s for s in orders if node_count(s, reading.d) == reading.rows), None)
    if s is None:
        return None, f"no s-regular set has {reading.rows:,} nodes, so the weights are not unique."
    if s > limits.ORDER.maximum:
        return None, f"the exact weights are computed up to s = {limits.ORDER.maximum} only."
    try:
        return compare(reading, s), None
    except BadValueError as cause:
        return None, f"the exact weights are unknown: {cause}."


def _degree(reading: Reading, comparison: Comparison | None, s: int | None) -> Degree:
    # On rounded nodes each weight has a wide range, and only the moments test them together.
    is_sharp = comparison and (
        not reading.nodes or (comparison.point_set and comparison.is_convincing)
    )
    rule = comparison if is_sharp else None
    exactness = Exactness(rule.sharpened() if rule else reading.entries, reading.cell)
    if rule and not rule.wrong:
        return degree_of_exactness(exactness, known=rule.s - 1)
    if s and not comparison and exactness.may_vanish(exactness.error({})):
        limits.CHECK_PRODUCTS.check(reading.rows * node_count(s, reading.d))
    degree = degree_of_exactness(exactness)
    if comparison and comparison.nodes_as_typed and comparison.is_convincing:
        if not degree.refuted:
            degree = degree_of_exactness(Exactness(comparison.typed, reading.cell))
        rule = comparison
    if rule and rule.wrong and degree.degree >= rule.s - 1:
        # The rounding of all entries together can hide what the comparison has seen in one.
        return Degree(rule.s - 2, refuted=True)
    if s is None or (degree.refuted and degree.degree < s - 1):
        return degree
    # Each polynomial may pass by a rounding of its own, while no one rounding serves them all.
    if reading.may_be_doubles and not rule:
        exactness = Exactness(_widened(reading), reading.cell)
    if s == 1 or not Linearized(exactness, s - 1).rules_out():
        return degree
    reached = bisect_left(range(1, s - 1), True, key=lambda k: Linearized(exactness, k).rules_out())
    return Degree(min(reached, degree.degree), refuted=True)


def _widened(reading: Reading) -> Columns:
    *axes, weights = reading.entries
    noise = _LIBRARY_NOISE * reading.cell.volume
    return [*axes, [replace(entry, radius=max(entry.radius, noise)) for entry in weights]]

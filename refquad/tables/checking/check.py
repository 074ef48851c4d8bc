"""Checks someone's table of nodes and weights: its degree of exactness, and its wrong entries."""

import math
from collections.abc import Iterator, Sequence
from functools import cache

from flint import fmpq

from refquad import limits
from refquad.errors import BadValueError
from refquad.exact.indices import node_count
from refquad.exact.integrals import cell_volume
from refquad.parameters import as_order
from refquad.rigorous.balls import bits_for, working_precision
from refquad.tables.checking.degree import (
    Degree,
    Moments,
    degree_of_exactness,
    lone_wrong_weight,
)
from refquad.tables.checking.precision import Entry, Reading, reading_of
from refquad.tables.checking.report import Failure, TableReport, WrongEntry
from refquad.tables.checking.weights import Comparison, Difference, compare
from refquad.tables.numerals import rounded
from refquad.tables.reading.columns import TypedTable
from refquad.types import ExactNumber


def check_table(
    table: TypedTable,
    *,
    s: int | None = None,
    cell: str | None = None,
    bounds: Sequence[tuple[ExactNumber, ExactNumber]] | None = None,
    digits: int | None = None,
) -> TableReport:
    """Check a table at the precision it is typed in, or at `digits`; with `s`, pass or fail it."""
    s = None if s is None else as_order(s)
    reading = reading_of(table, cell, bounds, digits)
    # Twice the digits leave room for the conditioning of a solve.
    with working_precision(bits_for(2 * reading.digits + 50)):
        comparison, notes = _comparison(reading)
        degree = _degree(reading, comparison, s)
        passed = None if s is None else degree.degree >= s - 1
        # A rule that claims less than its nodes could give is free to have other weights.
        if comparison and s and s < comparison.s and (passed or not comparison.mostly_right):
            comparison = None if comparison.wrong else comparison
        wrong = (comparison and comparison.wrong) or _wrong_by_moments(reading, degree)
    if passed is False and degree.failure is None and not wrong:
        raise BadValueError(
            f"the table has too few digits to tell whether it is exact for degree "
            f"{degree.degree + 1}; give it more digits, or lower s"
        )
    weights = comparison.expected[-1] if comparison else []
    weight_text = cache(lambda entry: reading.text(reading.d, entry))
    return TableReport(
        passed=passed,
        s=s,
        rows=reading.rows,
        d=reading.d,
        cell=reading.cell,
        node_digits=reading.nodes.digits if reading.nodes else None,
        weight_digits=reading.weights.digits if reading.weights else None,
        degree=degree.degree,
        failure=_failure(reading, degree),
        regular_for_s=comparison.s if comparison else None,
        point_set=comparison.point_set if comparison else None,
        exact_weights=list(map(weight_text, weights)) if comparison else None,
        exact_weights_rounded=any(weight.radius for weight in set(weights)),
        wrong=[_wrong_entry(reading, difference) for difference in wrong],
        notes=[*notes, *_domain_notes(reading, degree), *_weight_notes(reading, comparison)],
    )


def _comparison(reading: Reading) -> tuple[Comparison | None, list[str]]:
    """The comparison with the exact weights, or why there is none."""
    orders = range(1, limits.ORDER.maximum + 1)
    s = next((s for s in orders if node_count(s, reading.d) == reading.rows), None)
    if s is None:
        return None, [
            f"no s-regular set has {reading.rows:,} nodes, so the weights are not unique."
        ]
    try:
        return compare(reading, s), []
    except BadValueError as cause:
        return None, [f"the exact weights are unknown: {cause}."]


def _degree(reading: Reading, comparison: Comparison | None, s: int | None) -> Degree:
    # On rounded nodes each weight has a wide range, and only the moments test them together.
    rule = comparison if comparison and (comparison.point_set or not reading.nodes) else None
    *axes, weights = rule.sharpened() if rule else reading.entries
    moments = Moments(axes, weights, reading.cell)
    if rule and not rule.wrong:
        return degree_of_exactness(moments, known=rule.s - 1)
    if s and not comparison and moments.may_vanish(moments.error({})):
        limits.CHECK_PRODUCTS.check(reading.rows * node_count(s, reading.d))
    degree = degree_of_exactness(moments)
    if comparison and not rule and degree.failure is None:  # short nodes may be exact as typed
        *axes, weights = comparison.typed
        degree = degree_of_exactness(Moments(axes, weights, reading.cell))
    if comparison and comparison.wrong and degree.degree >= comparison.s - 1:
        # The rounding of all entries together can hide what the comparison has seen in one.
        return Degree(comparison.s - 2)
    return degree


def _wrong_by_moments(reading: Reading, degree: Degree) -> list[Difference]:
    """Find a single wrong weight from the errors on polynomials.

    This works even where the nodes determine the weights only loosely, or not at all.
    """
    if degree.failure != {}:
        return []
    *axes, weights = reading.entries
    row = lone_wrong_weight(Moments(axes, weights, reading.cell))
    if row is None:
        return []
    radius = sum((entry.radius for entry in weights), fmpq(0))
    excess = sum(entry.value for entry in weights) - cell_volume(reading.cell, reading.d)
    return [Difference(row, reading.d, Entry("", weights[row].value - excess, radius))]


def _wrong_entry(reading: Reading, difference: Difference) -> WrongEntry:
    row, column, expected = difference
    given = reading.entries[column][row]
    return WrongEntry(
        row=row + 1,
        line=reading.lines[row] if reading.lines else None,
        column="weight" if column == reading.d else f"x{column + 1}",
        given=given.text.strip(),
        expected=reading.text(column, expected),
        expected_rounded=reading.text(column, expected, decimal=True),
        error=_size((given.value - expected.value) * reading.scales[column]),
    )


def _failure(reading: Reading, degree: Degree) -> Failure | None:
    if degree.failure is None or degree.error is None:
        return None
    powers = degree.failure.items()
    monomial = "*".join(f"x{axis + 1}" + f"^{k}" * (k > 1) for axis, k in powers)
    scale = math.prod((reading.scales[axis] ** k for axis, k in powers), start=reading.scales[-1])
    return Failure(monomial or "1", _size(degree.error * scale))


def _size(error: fmpq) -> str:
    return format(rounded(error, 2), ".1e")


def _domain_notes(reading: Reading, degree: Degree) -> Iterator[str]:
    """The usual reasons why a good table fails: it is meant for another domain or layout."""
    *axes, weights = reading.entries
    if any(not -e.radius <= e.value <= 1 + e.radius for axis in axes for e in set(axis)):
        yield "some nodes lie outside the domain; for another box, give --bounds."
    if degree.failure != {}:
        return

    def sums_to(column: Sequence[Entry], total: fmpq | int) -> bool:
        return bool(1000 * abs(sum(entry.value for entry in column) - total) < total)

    if not reading.digits and any("." in entry.text for entry in set(weights)):
        yield "these short decimals were taken as exact; if they are rounded, give --digits."
    volume, d = cell_volume(reading.cell, reading.d), reading.d
    if sums_to(weights, volume):
        return
    if reading.cell == "cube" and sums_to(weights, cell_volume("simplex", d)):
        yield "the weights sum to the volume of the simplex; try --cell simplex."
    elif sums_to(weights, 2**d * volume):
        yield f"the weights sum to 2^d times the volume; try --bounds{' -1:1' * d}."
    elif sums_to(weights, 1 / reading.scales[-1]):
        yield "the weights sum to 1; multiply them by the volume of the domain."
    elif sums_to(axes[0], volume):
        yield 'the first column sums to the volume; if it holds the weights, name it "weight".'
    if d > 1 and all(sums_to(node, 1) for node in zip(*axes, strict=True)):
        yield "the coordinates look barycentric; remove one column, and give --cell simplex."


def _weight_notes(reading: Reading, comparison: Comparison | None) -> Iterator[str]:
    if comparison is None or len(comparison.wrong) < 2:
        return
    sizes = (
        abs(reading.entries[column][row].value - expected.value) / max(abs(expected.value), 1)
        for row, column, expected in comparison.wrong
    )
    if reading.digits and max(sizes) * 10 ** (2 * reading.digits // 3) < 1:
        yield "the weights differ in their last digits only; --digits N checks the first N."
    if not comparison.mostly_right:
        yield (
            f"most weights differ from the only ones exact for degree {comparison.s - 1}: the "
            "rule may be of lower degree on purpose, or a node may be wrong."
        )

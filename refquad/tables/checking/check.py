"""Checks someone's table of nodes and weights: its degree of exactness, and its wrong entries."""

import math
from functools import cache

from flint import fmpq

from refquad.errors import BadValueError
from refquad.exact.rationals import to_fmpq
from refquad.exact.table import WeightTable
from refquad.parameters import as_digits, as_flag, as_order
from refquad.tables.checking.conventions import Convention
from refquad.tables.checking.diagnosis import Diagnosis, diagnose
from refquad.tables.checking.entries import SPARE, Difference, Reading
from refquad.tables.checking.layouts import refuse_misread
from refquad.tables.checking.notes import lacks_weights, notes_on
from refquad.tables.checking.report import Failure, FittingConvention, TableReport, WrongEntry
from refquad.tables.checking.verdict import Verdict
from refquad.tables.checking.weights import Comparison
from refquad.tables.numerals import rounded
from refquad.tables.reading.columns import TypedTable
from refquad.tables.reading.reader import as_typed_table
from refquad.types import Bounds, Cell, FilePath, NodesAndWeights


def check_table(
    source: FilePath | WeightTable | NodesAndWeights,
    *,
    s: int | None = None,
    cell: Cell | None = None,
    bounds: Bounds | None = None,
    digits: int | None = None,
    normalized: bool = False,
    barycentric: bool = False,
    weights_first: bool = False,
) -> TableReport:
    """Find the degree of exactness of any quadrature rule, and locate a wrong entry.

    Args:
        source: A file, a table, or a pair (nodes, weights), each of which is an array or a file.
        s: The claim to pass or fail: that the rule is exact for total degree below s.
        cell: "cube" or "simplex". By default what the table says, or else the cube.
        bounds: A pair (a, b) for each axis, or one for all. By default what the table says, or
            else (0, 1).
        digits: How many digits of each decimal to check. By default as many as it has.
        normalized: The weights sum to 1, and not to the volume.
        barycentric: A node is d + 1 coordinates on the simplex, which sum to 1.
        weights_first: In a file without a header, the weights are the first column.

    The report prints as text, and its attributes are the fields of its `to_json()`. An entry is in
    `wrong` only if no other could be the cause. Otherwise the possible ones are in `candidates`.

    >>> import refquad as rq
    >>> nodes = [-0.774596669, 0, 0.774569669]
    >>> weights = [0.555555556, 0.888888889, 0.555555556]
    >>> report = rq.check_table((nodes, weights), s=6, bounds=(-1, 1))
    >>> report.passed
    False
    >>> print(*report.wrong)
    row 3: x1 is 0.774569669 and should be 0.774596669 (off by -2.7e-5)
    """
    s = None if s is None else as_order(s)
    table = as_typed_table(source)
    flags = (
        as_flag(normalized, "normalized"),
        as_flag(barycentric, "barycentric"),
        as_flag(weights_first, "weights_first"),
    )
    digits = table.digits if digits is None else as_digits(digits)

    def examine(typed: TypedTable, claim: int | None = None) -> Diagnosis:
        return diagnose(typed, Convention.of(typed, cell, bounds, *flags), claim, digits)

    diagnosis = examine(table, s)
    refuse_misread(table, diagnosis, s, examine)
    degree = diagnosis.verdict.degree
    fitting = _fitting(table, diagnosis)
    if s is not None and degree.degree < s - 1 and not (degree.refuted or fitting):
        raise BadValueError(
            f"the table has too few digits to tell whether it is exact for degree "
            f"{degree.degree + 1}; give it more digits, or lower s, or give --digits 16 if its "
            "decimals are exact"
        )
    return _report(table, diagnosis, fitting, s)


def _fitting(table: TypedTable, diagnosis: Diagnosis) -> FittingConvention | None:
    if diagnosis.better and diagnosis.better[1] > 0:
        convention, degree = diagnosis.better
        return FittingConvention(convention.options(table), degree)
    if lacks_weights(table, diagnosis):
        return FittingConvention(["--weights", "FILE"], None)
    return None


def _report(
    table: TypedTable, diagnosis: Diagnosis, fitting: FittingConvention | None, s: int | None
) -> TableReport:
    verdict, location = diagnosis.verdict, diagnosis.location
    reading, convention = verdict.reading, verdict.reading.convention
    comparison = None if fitting else _comparison_to_show(diagnosis, s)
    weights = comparison.expected[-1] if comparison else []
    weight_text = cache(lambda entry: reading.text(reading.d, entry))
    return TableReport(
        passed=None if s is None else verdict.degree.degree >= s - 1,
        s=s,
        rows=reading.rows,
        d=reading.d,
        cell=reading.cell,
        node_digits=reading.nodes.digits if reading.nodes else None,
        weight_digits=reading.weights.digits if reading.weights else None,
        degree=verdict.degree.degree,
        failure=_failure(verdict),
        regular_for_s=comparison.s if comparison else None,
        point_set=comparison.point_set if comparison else None,
        exact_weights=list(map(weight_text, weights)) if comparison else None,
        exact_weights_rounded=any(weight.radius for weight in set(weights)),
        wrong=[_wrong_entry(table, location.reading, entry) for entry in location.wrong],
        notes=[fitting.advice()] if fitting else list(notes_on(table, diagnosis, s)),
        candidates=[_wrong_entry(table, location.reading, entry) for entry in location.candidates],
        convention=fitting,
        holds_to_digits=diagnosis.holds[0] if diagnosis.holds else None,
        bounds=[[str(to_fmpq(end)) for end in ends] for ends in convention.box],
        normalized=convention.normalized,
        barycentric=convention.barycentric,
    )


def _comparison_to_show(diagnosis: Diagnosis, s: int | None) -> Comparison | None:
    """The exact weights, unless they would pass for corrections of weights that may be right."""
    verdict, location = diagnosis.verdict, diagnosis.location
    comparison = verdict.comparison
    if comparison is None or not comparison.wrong:
        return comparison
    # A rule that claims less than its nodes could give is free to have other weights.
    if s and s < comparison.s and not location.wrong:
        return None
    suspects = (*location.wrong, *location.candidates)
    doubts_a_node = any(suspect.column != verdict.reading.d for suspect in suspects)
    return None if doubts_a_node and "weights" in comparison.blames() else comparison


def _wrong_entry(table: TypedTable, reading: Reading, difference: Difference) -> WrongEntry:
    row, column, expected = difference
    given, (_, scale) = reading.entry(row, column), reading.stretch(column)
    is_weight = column == reading.d
    lines = table.weight_lines if is_weight else table.lines
    is_vague = expected.radius > given.radius
    return WrongEntry(
        row=row + 1,
        line=lines[row] if lines else None,
        column="weight" if is_weight else f"x{reading.d + 1 if column == SPARE else column + 1}",
        given=given.text.strip(),
        expected=reading.text(column, expected),
        expected_rounded=reading.text(column, expected, decimal=True),
        error=_size((given.value - expected.value) * scale),
        uncertainty=_size(abs(scale) * expected.radius) if is_vague else None,
    )


def _failure(verdict: Verdict) -> Failure | None:
    reading, degree = verdict.reading, verdict.degree
    if degree.failure is None or degree.error is None:
        if not reading.unbalanced:
            return None
        total = "+".join(f"x{axis + 1}" for axis in range(reading.d + 1))
        return Failure(total, _size(max((e.value for e in reading.unbalanced.values()), key=abs)))
    powers = degree.failure.items()
    monomial = "*".join(f"x{axis + 1}" + f"^{k}" * (k > 1) for axis, k in powers)
    scale = math.prod(reading.stretch(axis)[1] ** k for axis, k in (*powers, (reading.d, 1)))
    return Failure(monomial or "1", _size(degree.error * scale))


def _size(error: fmpq) -> str:
    return format(rounded(error, 2), ".1e")

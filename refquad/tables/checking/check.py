"""Checks someone's table of nodes and weights: its degree of exactness, and its wrong entries."""

import math
from dataclasses import replace
from functools import cache

from flint import fmpq

from refquad import limits
from refquad.errors import BadValueError
from refquad.parameters import as_count, as_digits
from refquad.tables.checking.conventions import Stated
from refquad.tables.checking.degree import Degree
from refquad.tables.checking.diagnosis import Hypothesis, diagnose
from refquad.tables.checking.entries import SPARE, Difference, Reading
from refquad.tables.checking.layouts import refuse_misread
from refquad.tables.checking.notes import lacks_weights, notes_on
from refquad.tables.checking.report import Failure, FittingConvention, TableReport, WrongEntry
from refquad.tables.checking.verdict import Verdict, along_edges
from refquad.tables.checking.weights import Comparison
from refquad.tables.numerals import rounded
from refquad.tables.reading.columns import TypedTable
from refquad.tables.reading.reader import as_typed_table
from refquad.types import Bounds, Cell, FilePath, NodesAndWeights, Points, Space
from refquad.weights.box import as_space
from refquad.weights.table import WeightTable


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
    space: Space = "total",
    vertices: Points | None = None,
) -> TableReport:
    """Find the degree of exactness of any quadrature rule, and locate a wrong entry.

    Args:
        source: A file, a table, or a pair (nodes, weights), each of which is an array or a file.
        s: The claim to pass or fail: that the rule is exact for degree below s.
        cell: "cube", "simplex", "prism" or "pyramid". By default what the table says, or else the
            cube.
        bounds: A pair (a, b) for each axis, or one for all. By default what the table says, or
            else (0, 1).
        digits: How many digits of each decimal to check. By default as many as it has.
        normalized: The weights sum to 1, and not to the volume.
        barycentric: A node is d + 1 coordinates on the simplex, which sum to 1.
        weights_first: In a file without a header, the weights are the first column.
        space: What s claims: the "total" degree, or on a cube the "tensor" degree along each edge.
        vertices: In place of bounds, the vertices of the cell, in any order.

    A table in a usual convention that the options leave open is recognised, and read under that.
    A claim s may then pass on a prism or a pyramid. On a cube or a simplex it still fails, as it is
    about the domain that the options or their defaults give.

    The report prints as text, is false if the table fails, and has the fields of its `to_json()`.
    An entry is in `wrong` only if no other could be the cause. Otherwise the possible ones are in
    `candidates`.

    >>> import refquad as rq
    >>> nodes = [-0.774596669, 0, 0.774569669]
    >>> weights = [0.555555556, 0.888888889, 0.555555556]
    >>> report = rq.check_table((nodes, weights), s=6, bounds=(-1, 1))
    >>> report.passed
    False
    >>> print(*report.wrong)
    row 3: x1 is 0.774569669 and should be 0.774596669 (off by -2.7e-5)
    """
    stated = Stated(cell, bounds, vertices, normalized, barycentric, weights_first)
    return examined(as_typed_table(source), stated, s, space, digits)[0]


def examined(
    table: TypedTable, stated: Stated, s: int | None, space: Space, digits: int | None
) -> tuple[TableReport, Reading]:
    """The report, and the reading of the table that it is about."""
    if s is not None:
        limits.CHECK_ORDER.check(s := as_count(s, "s"))
    digits = table.digits if digits is None else as_digits(digits)
    given = stated.convention(table)
    space = as_space(space, given.cell)

    def best_for(other: TypedTable) -> Hypothesis:
        return diagnose(other, stated, None, digits)[1]

    plain, shown = diagnose(table, stated, s, digits)
    refuse_misread(table, plain, shown, s, best_for)
    fitting = None
    if shown.convention != given:
        fitting = FittingConvention(shown.convention.options(table), shown.degree)
        shown = shown if stated.admits(shown.convention, table) else plain
    elif lacks_weights(table, shown):
        fitting = FittingConvention(["--weights", "FILE"], None)
    tensor = along_edges(shown.verdict)
    degree = tensor if tensor and space == "tensor" else shown.verdict.degree
    recognised = shown.convention != given
    is_claimed = not fitting or (
        recognised and shown.convention.may_bear_a_claim and space == "total"
    )
    if s is not None and is_claimed and degree.degree < s - 1 and not degree.refuted:
        raise BadValueError(
            f"the table has too few digits to tell whether it is exact for degree "
            f"{degree.degree + 1}; give it more digits, or lower s, or give --digits 16 if its "
            "decimals are exact"
        )
    passed = None if s is None else is_claimed and degree.degree >= s - 1
    report = _report(table, shown, fitting, s, tensor, recognised)
    return replace(report, passed=passed, space=space), shown.verdict.reading


def _report(
    table: TypedTable,
    hypothesis: Hypothesis,
    fitting: FittingConvention | None,
    s: int | None,
    tensor: Degree | None,
    recognised: bool,
) -> TableReport:
    verdict, location = hypothesis.verdict, hypothesis.location
    reading, convention, domain = (
        verdict.reading,
        hypothesis.convention,
        hypothesis.convention.domain,
    )
    comparison = None if fitting else _comparison_to_show(hypothesis, s)
    weights = comparison.expected[-1] if comparison else []
    weight_text = cache(lambda entry: reading.text(reading.d, entry))
    notes = list(notes_on(table, hypothesis, s)) if recognised or not fitting else []
    return TableReport(
        passed=None,
        s=s,
        rows=reading.rows,
        d=reading.d,
        cell=reading.cell.name,
        node_digits=reading.nodes.digits if reading.nodes else None,
        weight_digits=reading.weights.digits if reading.weights else None,
        degree=verdict.degree.degree,
        failure=_failure(verdict),
        regular_for_s=comparison.s if comparison else None,
        point_set=comparison.point_set if comparison else None,
        exact_weights=list(map(weight_text, weights)) if comparison else None,
        exact_weights_rounded=any(weight.radius for weight in set(weights)),
        wrong=[_wrong_entry(table, location.reading, entry) for entry in location.wrong],
        notes=[fitting.advice(recognised), *notes] if fitting else notes,
        candidates=[_wrong_entry(table, location.reading, entry) for entry in location.candidates],
        convention=fitting,
        holds_to_digits=hypothesis.holds[0] if hypothesis.holds else None,
        bounds=[list(map(str, ends)) for ends in domain.box],
        normalized=convention.normalized,
        barycentric=convention.barycentric,
        vertices=[list(map(str, x)) for x in domain.whole.vertices] if domain.cell.frame else None,
        tensor_degree=tensor.degree if tensor else None,
        recognised=recognised,
    )


def _comparison_to_show(hypothesis: Hypothesis, s: int | None) -> Comparison | None:
    """The exact weights, unless they would pass for corrections of weights that may be right."""
    verdict, location = hypothesis.verdict, hypothesis.location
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
    given, (origin, scale) = reading.entry(row, column), reading.stretch(column)
    is_weight = column == reading.d
    lines = table.weight_lines if is_weight else table.lines
    if (
        abs(origin + scale * expected.value) <= abs(scale) * expected.radius
    ):  # digits would be noise
        expected = replace(expected, value=-origin / scale)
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
    return format(rounded(error, 2), ".1e") if error else "0"

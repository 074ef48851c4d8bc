"""The advice in the report of a check."""

from collections.abc import Iterator

from refquad.tables.checking.conventions import alternatives, may_lack_weights
from refquad.tables.checking.diagnosis import Hypothesis
from refquad.tables.checking.entries import Reading
from refquad.tables.checking.report import NO_OPTIONS
from refquad.tables.checking.verdict import readings
from refquad.tables.reading.columns import TypedTable


def notes_on(table: TypedTable, hypothesis: Hypothesis, s: int | None) -> Iterator[str]:
    verdict, location = hypothesis.verdict, hypothesis.location
    reading, comparison, degree = verdict.reading, verdict.comparison, verdict.degree.degree
    if _is_far_off(reading) and not (_has_right_sum(reading) or location.wrong or hypothesis.holds):
        others = (readings(table, c, None)[-1] for c in alternatives(table, reading.convention))
        if other := next(filter(_has_right_sum, others), None):
            options = " ".join(other.convention.options(table))
            yield f"the weights have the right sum with {options or NO_OPTIONS}."
    if verdict.why_no_comparison:
        yield verdict.why_no_comparison
    yield from _on_precision(hypothesis)
    if location.wrong:
        if s is None:
            yield f"the correction makes the table exact for degree {location.degree}."
        return
    if reading.unbalanced:
        rows = [str(row + 1) for row in reading.unbalanced]
        listed = ", ".join(rows[:5]) + (" and others" if len(rows) > 5 else "")
        yield f"the barycentric coordinates do not sum to 1 in row{'s' * (len(rows) > 1)} {listed}."
    *axes, _ = reading.entries
    if any(not -e.radius <= e.value <= 1 + e.radius for axis in axes for e in set(axis)):
        yield "some nodes lie outside the domain; for another box, give --bounds."
    is_open = not (hypothesis.holds or location.candidates or (s and degree >= s - 1))
    if (
        is_open
        and degree >= 0
        and verdict.degree.refuted
        and comparison
        and not comparison.mostly_right
    ):
        yield (
            f"most weights differ from the only ones exact for degree {comparison.s - 1}: the "
            "rule may be of lower degree on purpose, or several entries may be wrong."
        )


def lacks_weights(table: TypedTable, hypothesis: Hypothesis) -> bool:
    """Whether the likeliest cause of a failure is that the file holds nodes alone."""
    reading, degree, location = (
        hypothesis.verdict.reading,
        hypothesis.verdict.degree,
        hypothesis.location,
    )
    if degree.degree > 0 or not degree.refuted or reading.convention.weights_first:
        return False
    if location.wrong or location.candidates or hypothesis.holds:
        return False
    if reading.spare and 2 * len(reading.unbalanced) < reading.rows:
        return False  # all the coordinates are there
    return (degree.degree == 0 or _is_far_off(reading)) and may_lack_weights(table)


def _has_right_sum(reading: Reading) -> bool:
    weights = reading.entries[-1]
    return bool(
        abs(sum(w.value for w in weights) - reading.cell.volume) <= sum(w.radius for w in weights)
    )


def _is_far_off(reading: Reading) -> bool:
    volume = reading.cell.volume
    return bool(20 * abs(sum(entry.value for entry in reading.entries[-1]) - volume) > volume)


def _on_precision(hypothesis: Hypothesis) -> Iterator[str]:
    reading, strict = hypothesis.verdict.reading, hypothesis.strict
    if hypothesis.holds:
        digits, degree = hypothesis.holds
        yield (
            f"the table is exact for degree {degree} to {digits} of its {reading.digits} digits; "
            f"it passes with --digits {digits}."
        )
    if reading is strict.reading:
        if strict.degree.refuted and not hypothesis.verdict.degree.refuted:
            yield "the short decimals may be rounded; if they are exact, give --digits 16."
        return
    if reading.digits > 7 and any(g and g.singles for g in (reading.nodes, reading.weights)):
        yield (
            "the entries are single-precision numbers, which hold to 7 digits, and were checked "
            "as such, much as with --digits 7."
        )
    elif strict.degree.degree < hypothesis.verdict.degree.degree:
        exactly = f"degree {strict.degree.degree}" if strict.degree.degree >= 0 else "no degree"
        yield (
            f"short decimals were taken as rounded; with zeros after them the table has {exactly}. "
            "--digits N says how many digits are meant."
        )

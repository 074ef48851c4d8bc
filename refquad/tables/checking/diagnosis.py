"""Why a table fails: another convention, a wrong entry, or fewer good digits than it shows."""

import sys
from bisect import bisect_left
from dataclasses import dataclass, replace

from refquad.errors import BadValueError
from refquad.exact.integrals import cell_volume
from refquad.tables.checking.conventions import Convention, alternatives
from refquad.tables.checking.degree import Moments, degree_of_exactness, leading_coefficient
from refquad.tables.checking.location import Location, is_same_blame, locate
from refquad.tables.checking.verdict import (
    Verdict,
    enough_precision,
    fairest,
    readings,
    verdict_on,
    verdicts,
)
from refquad.tables.reading.columns import TypedTable

_LAST_DIGITS = 3  # errors within so many last digits are put down to how a table was computed
_SAFE_SINGLE_DIGITS = 6


@dataclass(frozen=True)
class Diagnosis:
    """A verdict, and what explains it."""

    verdict: Verdict
    strict: Verdict
    location: Location
    better: tuple[Convention, int] | None = None  # another convention, and the degree under it
    holds: tuple[int, int] | None = None  # fewer digits, and the degree that holds to them


def diagnose(
    table: TypedTable, convention: Convention, s: int | None, digits: int | None
) -> Diagnosis:
    found = verdicts(table, convention, s, digits)
    verdict, location = _located(found, s)
    diagnosis = Diagnosis(verdict, found[0], location)
    degree = verdict.degree.degree
    if s is not None and degree >= s - 1:
        return diagnosis
    # A rule that has the moments of degree 2 of one domain has those of no other.
    better = _better_convention(table, convention, digits, degree) if degree < 2 else None
    if better and better[1] == 1 and not location.wrong:  # a typo can give that degree by chance
        coarse = _at_fewer_digits(table, verdict, s)
        location = coarse if coarse.wrong else location
    to_beat = location.degree + location.is_slight if location.wrong else 0
    if better and better[1] >= max(1, to_beat):
        return replace(diagnosis, location=Location(verdict.reading), better=better)
    if not verdict.degree.refuted:
        return diagnosis
    holds = _digits_that_hold(table, verdict, s, bool(location.wrong))
    in_last_digits = holds and holds[0] >= verdict.reading.digits - _LAST_DIGITS
    if holds and in_last_digits and (len(location.wrong) > 1 or location.degree < holds[1]):
        location = Location(verdict.reading)
    elif not (in_last_digits or location.wrong or location.candidates):
        location = _at_fewer_digits(table, verdict, s)
    if location.wrong and not in_last_digits:
        holds = None
    return replace(
        diagnosis,
        location=location,
        better=None if location.wrong or holds else better,
        holds=holds,
    )


def _located(found: list[Verdict], s: int | None) -> tuple[Verdict, Location]:
    """The verdict, and the wrong entries at the lenient precision, which presumes least."""
    strict, lenient = found[0], found[-1]
    location = locate(lenient, s)
    if lenient is not strict:
        exact = locate(strict, s)
        if is_same_blame(exact, location):
            return strict, exact
        # Many digits that fit short decimals as typed, in all entries but one, show those exact.
        groups = [group for group in (lenient.reading.nodes, lenient.reading.weights) if group]
        gap = strict.reading.digits - min((group.digits for group in groups), default=0)
        if exact.wrong and gap >= _LAST_DIGITS and not any(group.singles for group in groups):
            return strict, exact
    return fairest(found, s), location


def _better_convention(
    table: TypedTable, given: Convention, digits: int | None, degree: int
) -> tuple[Convention, int] | None:
    best = None
    for other in alternatives(table, given):
        reading = readings(table, other, digits)[-1]
        with enough_precision(reading):
            first = degree_of_exactness(Moments(reading.entries, other.cell), highest=1)
        reached = first.degree
        if reached == 1:
            reached = fairest(verdicts(table, other, None, digits), None).degree.degree
        if reached > degree:
            best, degree = (other, reached), reached
    return best


def _stating(table: TypedTable, verdict: Verdict, s: int | None, digits: int) -> Verdict:
    """The verdict that `--digits` would give."""
    return verdict_on(readings(table, verdict.reading.convention, digits)[0], s)


def _digits_that_hold(
    table: TypedTable, verdict: Verdict, s: int | None, is_located: bool
) -> tuple[int, int] | None:
    """The most digits at which the claim holds, or else a higher degree; and that degree."""
    typed, degree = verdict.reading.digits, verdict.degree
    fewest = max(3, typed - _LAST_DIGITS if is_located else min(5, typed - 2))
    if fewest >= typed:
        return None
    if s is None and degree.failure is not None and degree.error is not None:
        volume = cell_volume(verdict.reading.cell, verdict.reading.d)
        if 100 * abs(degree.error) * leading_coefficient(degree.failure) > volume:
            return None  # this is no matter of digits

    def degree_at(digits: int) -> int:
        try:
            return _stating(table, verdict, s, digits).degree.degree
        except BadValueError:  # past a limit
            return -1

    reached = degree_at(fewest)
    target = max(reached, degree.degree + 2) if s is None else s - 1
    if reached < target:
        return None
    more = range(fewest + 1, typed)
    digits = fewest + bisect_left(more, True, key=lambda count: degree_at(count) < target)
    return digits, target


def _at_fewer_digits(table: TypedTable, verdict: Verdict, s: int | None) -> Location:
    """A typo in a table whose last digits are not to be trusted either."""
    reading = verdict.reading
    typed = min(reading.digits, sys.float_info.dig) if reading.may_be_doubles else reading.digits
    for digits in dict.fromkeys((typed - _LAST_DIGITS, _SAFE_SINGLE_DIGITS)):
        if _SAFE_SINGLE_DIGITS <= digits < typed and verdict.degree.degree < 1:
            coarse = _stating(table, verdict, s, digits)
            # One wrong entry that stands out from the noise spoils the error on 1 or on x.
            if coarse.degree.degree < 1 and (location := locate(coarse, s)).wrong:
                return location
    return Location(reading)

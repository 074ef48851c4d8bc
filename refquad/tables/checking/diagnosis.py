"""Why a table fails: another convention, wrong entries, or fewer good digits than it shows.

Each hypothesis is tested by the degree that the table reaches under it. The highest degree wins,
and among equals the hypothesis that presumes least.
"""

import sys
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

from refquad.errors import BadValueError
from refquad.tables.checking.conventions import Convention, Stated, alternatives
from refquad.tables.checking.degree import Exactness, degree_of_exactness, leading_coefficient
from refquad.tables.checking.entries import Reading
from refquad.tables.checking.location import Location, is_same_blame, locate, may_be_mended
from refquad.tables.checking.verdict import (
    Verdict,
    enough_precision,
    fairest,
    readings,
    verdict_on,
    verdicts,
)
from refquad.tables.reading.columns import TypedTable

BEYOND_CHANCE = 2  # a rule with the moments of this degree of one domain has those of no other
LAST_DIGITS = 3  # errors within so many last digits are put down to how a table was computed
_SAFE_SINGLE_DIGITS = 6
_FIRST_DIGITS = 5  # on which another convention is tried first, as later ones may be noise
_MOST_ROWS_SEARCHED = 5_000  # for a typo under each of the other conventions


@dataclass(frozen=True)
class Hypothesis:
    """A table's verdict under one convention, and the faults that would explain it."""

    verdict: Verdict
    strict: Verdict
    location: Location
    holds: tuple[int, int] | None = None  # fewer digits, and the degree that holds to them

    @property
    def convention(self) -> Convention:
        return self.verdict.reading.convention

    @property
    def degree(self) -> int:
        """The degree of the table without those faults."""
        corrected = self.location.degree if self.location.wrong else -1
        return max(self.verdict.degree.degree, corrected, self.holds[1] if self.holds else -1)

    @property
    def is_slight(self) -> bool:
        """Whether the faults leave the first digits alone."""
        return self.location.is_slight if self.location.wrong else bool(self.holds)


def diagnose(
    table: TypedTable, stated: Stated, s: int | None, digits: int | None
) -> tuple[Hypothesis, Hypothesis]:
    """The table as it stands under the stated convention, and the best hypothesis."""
    plain, *faulty = _hypotheses(table, stated.convention(table), s, digits)
    if not faulty:
        return plain, plain
    moved, rivals = [], []
    if plain.degree < BEYOND_CHANCE and all(h.degree <= BEYOND_CHANCE for h in faulty):
        first_digits = _FIRST_DIGITS if plain.verdict.reading.digits > _FIRST_DIGITS + 1 else digits
        for other in alternatives(table, plain.convention):
            is_open = stated.admits(other, table)  # only then are faults sought under it
            if _may_fit(readings(table, other, first_digits)[-1], but_for_one=is_open):
                rival = _hypotheses(table, other, s, digits)
                moved += [h for h in [next(rival)] if h.degree > max(plain.degree, 0)]
                rivals += [rival] * is_open
    # A slight fault presumes less than another convention does, and a gross one more.
    ranked = [*(h for h in faulty if h.location.is_slight or not h.location.wrong), *moved, *faulty]
    if all(h.degree < BEYOND_CHANCE for h in faulty):
        ranked += (h for h in chain(*rivals) if h.degree >= (1 if h.is_slight else BEYOND_CHANCE))
    return plain, max(ranked, key=lambda h: h.degree)


def _hypotheses(
    table: TypedTable, convention: Convention, s: int | None, digits: int | None
) -> Iterator[Hypothesis]:
    """First that the table has no fault, and then its possible faults from the least up."""
    found = verdicts(table, convention, s, digits)
    verdict = fairest(found, s)
    yield (plain := Hypothesis(verdict, found[0], Location(verdict.reading)))
    if s is not None and plain.degree >= s - 1:
        return
    verdict, location = _located(found, s)
    located = Hypothesis(verdict, found[0], location)
    holds = _digits_that_hold(table, verdict, s, bool(location.wrong))
    if holds and holds[0] >= verdict.reading.digits - LAST_DIGITS:
        is_kept = len(location.wrong) <= 1 and location.degree >= holds[1]
        yield replace(located if is_kept else plain, holds=holds)
    elif not (location.wrong or location.candidates):
        located = replace(located, location=_at_fewer_digits(table, verdict, s))
    yield located
    if not located.location.wrong:
        yield replace(located, holds=holds)


def _may_fit(reading: Reading, *, but_for_one: bool) -> bool:
    """A quick test of the lowest degrees, perhaps with one entry excused."""
    with enough_precision(reading):
        exactness = Exactness(reading.entries, reading.cell)
        if not degree_of_exactness(exactness, highest=1).refuted:
            return True
        is_searched = but_for_one and reading.rows <= _MOST_ROWS_SEARCHED
        return is_searched and may_be_mended(reading, exactness, BEYOND_CHANCE)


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
        if exact.wrong and gap >= LAST_DIGITS and not any(group.singles for group in groups):
            return strict, exact
    return fairest(found, s), location


def _stating(table: TypedTable, verdict: Verdict, s: int | None, digits: int) -> Verdict:
    """The verdict that `--digits` would give."""
    return verdict_on(readings(table, verdict.reading.convention, digits)[0], s)


def _digits_that_hold(
    table: TypedTable, verdict: Verdict, s: int | None, is_located: bool
) -> tuple[int, int] | None:
    """The most digits at which the claim holds, or else a higher degree; and that degree."""
    typed, degree = verdict.reading.digits, verdict.degree
    fewest = max(3, typed - LAST_DIGITS if is_located else min(5, typed - 2))
    if fewest >= typed or not degree.refuted:
        return None
    if s is None and degree.failure is not None and degree.error is not None:
        volume = verdict.reading.cell.volume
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
    for digits in dict.fromkeys((typed - 1, typed - LAST_DIGITS, _SAFE_SINGLE_DIGITS)):
        if _SAFE_SINGLE_DIGITS <= digits < typed and verdict.degree.degree < 1:
            coarse = _stating(table, verdict, s, digits)
            # One wrong entry that stands out from the noise spoils the error on 1 or on x.
            if coarse.degree.degree < 1 and (location := locate(coarse, s)).wrong:
                return location
    return Location(reading)

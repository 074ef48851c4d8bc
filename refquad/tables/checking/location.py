"""Find the one entry whose change removes all the errors of a table.

The error on 1 says what any one weight would have to be, and the error on x what any one
coordinate would have to be. That makes one suspect of each entry. A suspect is cleared when the
table still fails with its change, whatever the rounding of the others. If the table has just one
wrong entry, that one is never cleared, so a last suspect is the culprit.

Where the nodes determine the weights there is one more hypothesis: that just those entries are
wrong which differ from the exact rule. It alone can name several.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress

from flint import arb, fmpq

from refquad import limits
from refquad.exact.indices import node_count
from refquad.rigorous.balls import midpoint_rational
from refquad.tables.checking.degree import Degree, Exactness, powers_of_degree
from refquad.tables.checking.entries import SPARE, Difference, Entry, Reading
from refquad.tables.checking.linearized import Linearized
from refquad.tables.checking.verdict import Verdict, enough_precision

_SMALL = fmpq(1, 200)  # of the domain; a rule of a lower degree misses the next by more
_SLIGHT = fmpq(1, 10**5)  # a change that leaves the first digits alone
_SURE_DIGITS = 6  # so many digits do not agree by chance
_SHARP = 1_000  # a change this many times its uncertainty is known to three digits
_DEGREES_TRIED = 3  # without a claim, from the highest down
# Past these sizes the remaining suspects are listed as candidates.
_MOST_TRIALS = 1_000_000
_MOST_EXAMINED = 300
_NARROWINGS = 2  # the second has the smaller remainder of a narrower range


@dataclass(frozen=True)
class Location:
    """The entries that are wrong, or else those of which one may be."""

    reading: Reading
    degree: int = -1  # which the table reaches with the correction
    wrong: Sequence[Difference] = ()
    candidates: Sequence[Difference] = ()

    @property
    def is_slight(self) -> bool:
        """Whether there are corrections, and they leave the first digits alone."""
        steps = (
            new.value - self.reading.entry(row, column).value for row, column, new in self.wrong
        )
        return bool(self.wrong) and all(abs(step) < _SLIGHT for step in steps)


def locate(verdict: Verdict, s: int | None) -> Location:
    """The wrong entries for the claimed s, or else for the highest degree that one change gives."""
    reading, comparison = verdict.reading, verdict.comparison
    if (s is not None and verdict.degree.degree >= s - 1) or not verdict.degree.refuted:
        return Location(reading)
    compared, is_named = _by_comparison(verdict, s), comparison and comparison.point_set
    # With few digits, entries may agree with the exact rule by chance.
    is_sure = compared.wrong and not (reading.weights and reading.weights.digits < _SURE_DIGITS)
    # Two single changes differ in at most four points, at which cubics take any values. So a rule
    # of degree 3 stays one under no change, and a table becomes one under at most one.
    is_right = is_named and comparison and not (comparison.wrong or reading.unbalanced)
    if comparison and comparison.s > 3 and (is_right or (is_sure and len(compared.wrong) == 1)):
        return compared
    is_typed = comparison and comparison.nodes_as_typed and comparison.is_convincing
    columns = comparison.typed if comparison and is_typed else reading.entries
    with enough_precision(reading):
        single = _single(reading, Exactness(columns, reading.cell), verdict.degree, s)
    if is_same_blame(single, compared):
        return replace(single, wrong=compared.wrong)  # these have exact values
    # One entry is the cheaper hypothesis. But a typo in a long number does not put it exactly on a
    # named point set.
    is_refuted = is_named and (single if single.wrong else compared).is_slight
    survives = (single.wrong or single.candidates) and not is_refuted
    return compared if is_sure and not survives else single


def may_be_mended(reading: Reading, exactness: Exactness, degree: int) -> bool:
    """Whether some one change passes each polynomial up to a degree."""
    suspects, degrees = _suspects(reading, exactness), range(degree, -1, -1)  # the top clears most
    return any(all(_passes(exactness, x, k) for k in degrees) for x in suspects)


def is_same_blame(first: Location, second: Location) -> bool:
    return bool(first.wrong) and [w[:2] for w in first.wrong] == [w[:2] for w in second.wrong]


def _by_comparison(verdict: Verdict, s: int | None) -> Location:
    """The differences from the exact rule, where the other entries leave no doubt of that rule."""
    reading, comparison = verdict.reading, verdict.comparison
    if comparison is None or reading.unbalanced or (s is None and verdict.degree.degree > 0):
        return Location(reading)
    if comparison.point_set:
        weights = comparison.expected[-1]
        rows = {difference.row for difference in comparison.wrong}
        agreeing = sum(bool(w.value) for row, w in enumerate(weights) if row not in rows)
        is_claimed = s == comparison.s and 3 * agreeing >= reading.rows
        is_certain = comparison.is_convincing or is_claimed
    else:
        is_certain = comparison.is_convincing and (comparison.nodes_as_typed or not reading.nodes)
    return Location(reading, comparison.s - 1, comparison.wrong if is_certain else ())


def _single(reading: Reading, exactness: Exactness, found: Degree, s: int | None) -> Location:
    products, failing = limits.CHECK_PRODUCTS.maximum // reading.rows, found.degree + 1
    while s and s > 1 and node_count(s, reading.d) > products:
        s -= 1  # the lower degrees clear all but the culprit just as well
    suspects = list(_suspects(reading, exactness))
    if found.failure:  # in a sound rule of a lower degree, this one polynomial clears them all
        errors = (exactness.error(found.failure, _change(suspect)) for suspect in suspects)
        suspects = list(compress(suspects, map(exactness.may_vanish, errors)))
    survivors = _survivors_by_degree(suspects, exactness, s)
    if s is not None:
        degrees = range(s - 1, min(s, len(survivors)))
    else:  # without a claim, a change must gain more than the degree that it could gain by chance
        degrees = range(len(survivors) - 1, failing + (failing > 1), -1)[:_DEGREES_TRIED]
    for degree in degrees:
        left = survivors[degree]
        if len(left) > _MOST_EXAMINED:
            return Location(reading, degree, candidates=left if s else ())
        system = Linearized(exactness, degree, len(left))
        left = [kept for suspect in left if (kept := _examined(suspect, system))]
        mends = any(_mends(suspect, reading, exactness, degree) for suspect in left)
        is_last = mends and len(left) == 1 and (s or not _may_be_chance(left[0], reading, degree))
        if is_last and _is_clear_cut(left[0], reading, exactness, degree, failing):
            return Location(reading, degree, wrong=left)
        if mends or s is not None:
            return Location(reading, degree, candidates=left)
    return Location(reading)


def _survivors_by_degree(
    suspects: list[Difference], exactness: Exactness, s: int | None
) -> list[list[Difference]]:
    """The suspects that no single polynomial up to each degree clears."""
    rows, found = len(exactness.weights), []
    for degree in range(s or min(2 * rows, limits.CHECK_ORDER.maximum)):
        tests = node_count(degree + 1, exactness.d)
        if rows * tests > limits.CHECK_PRODUCTS.maximum:
            break
        if degree < 3 or len(suspects) * tests <= _MOST_TRIALS:
            suspects = [suspect for suspect in suspects if _passes(exactness, suspect, degree)]
        elif s is None:
            break
        errors = map(exactness.error, powers_of_degree(degree, exactness.d))
        if not suspects or (s is None and any(map(exactness.is_blurred, errors))):
            break
        found.append(suspects)
    return found


def _suspects(reading: Reading, exactness: Exactness) -> Iterator[Difference]:
    if len(reading.unbalanced) > 1:
        return
    for row, excess in reading.unbalanced.items():
        for column in (*range(reading.d), SPARE):
            typed = reading.entry(row, column)
            balancing = Entry("", typed.value - excess.value, excess.radius - typed.radius)
            if column != SPARE and exactness.exact:
                forced = _forced_coordinate(exactness, row, column)
                if forced and forced.agrees_with(balancing):
                    yield Difference(row, column, forced)
            else:
                yield Difference(row, column, balancing)
        return
    weights = exactness.weight_entries
    error, radius = exactness.centre(exactness.error({})), sum(w.radius for w in weights)
    if not exactness.exact:  # a ball's centre is rounded
        error = sum(w.value for w in weights) - reading.cell.volume
    for row, weight in enumerate(weights):
        yield Difference(row, reading.d, Entry("", weight.value - error, radius - weight.radius))
        for axis in range(reading.d if abs(error) <= radius else 0):
            if forced := _forced_coordinate(exactness, row, axis):
                yield Difference(row, axis, forced)


def _forced_coordinate(exactness: Exactness, row: int, axis: int) -> Entry | None:
    """The range in which a coordinate removes the error on 2x - 1. None if it has no effect."""
    weight, typed = exactness.weight_entries[row], exactness.axes[axis][row]
    if abs(weight.value) <= weight.radius:
        return Entry("", fmpq(1, 2), fmpq(1, 2)) if weight.radius else None
    error = exactness.error({axis: 1})
    if exactness.exact:
        return Entry("", typed.value - error / (2 * weight.value), fmpq(0))
    step = error / (2 * arb(weight.value, weight.radius))
    if not step.is_finite():
        return Entry("", fmpq(1, 2), fmpq(1, 2))
    return Entry("", typed.value - midpoint_rational(step), midpoint_rational(step.rad()))


def _change(suspect: Difference) -> Difference | None:
    """What the suspect changes in the rule."""
    return None if suspect.column == SPARE else suspect


def _passes(exactness: Exactness, suspect: Difference, degree: int) -> bool:
    errors = (exactness.error(p, _change(suspect)) for p in powers_of_degree(degree, exactness.d))
    return all(map(exactness.may_vanish, errors))


def _examined(suspect: Difference, system: Linearized) -> Difference | None:
    """The suspect with a narrower range, or None if all polynomials together clear it."""
    for _ in range(_NARROWINGS if _change(suspect) else 0):
        suspect = system.narrowed(suspect)
    return None if system.rules_out(_change(suspect)) else suspect


def _mends(suspect: Difference, reading: Reading, exactness: Exactness, degree: int) -> bool:
    """Whether the table passes with the middle of the suspect's range typed in."""
    row, column, expected = suspect
    radius = min(expected.radius, reading.entry(row, column).radius)
    retyped = Difference(row, column, Entry("", expected.value, radius))
    return all(_passes(exactness, retyped, k) for k in range(degree + 1))


def _may_be_chance(suspect: Difference, reading: Reading, degree: int) -> bool:
    """Whether a change meets fewer conditions than there are rows, and those to few digits only.

    The neighbour of a row that was left out does so, by taking over its weight.
    """
    row, column, expected = suspect
    step = abs(expected.value - reading.entry(row, column).value)
    return node_count(degree + 1, reading.d) < reading.rows and step < _SHARP * expected.radius


def _is_clear_cut(
    suspect: Difference, reading: Reading, exactness: Exactness, degree: int, failing: int
) -> bool:
    """Whether a last suspect is more likely than a fault that is not in one entry."""
    row, column, expected = suspect
    if expected.agrees_with(reading.entry(row, column)):
        return False
    if degree > 1:
        # A rule that fails at the top degree alone may just be of a lower degree. But such a rule
        # misses by far more than a small change can mend.
        size = reading.cell.volume if column == reading.d else 1
        is_small = abs(expected.value - reading.entry(row, column).value) < _SMALL * size
        return is_small or failing < degree or Linearized(exactness, degree - 1).rules_out()
    # Any symmetric fault points at the weight of the centre, so there the squares must agree too.
    pairs = zip(exactness.axes, reading.cell.centroid, strict=True)
    is_central = all(abs(axis[row].value - x) <= axis[row].radius for axis, x in pairs)
    return not (is_central and column == reading.d and reading.rows > 1) or _passes(
        exactness, suspect, 2
    )

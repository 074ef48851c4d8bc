"""How far each entry of a typed table may be from the number that was meant.

The spelling of a number leaves doubt: 0.25 may be exact, or rounded to two digits. So a table has
a strict precision, which takes simple decimals as exact, and a lenient one, which does not.
"""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, filterfalse, islice, pairwise
from typing import TypeAlias

import numpy as np
from flint import fmpq, fmpz

from refquad.exact.rationals import nearest_double, to_fmpq
from refquad.tables.numerals import Numeral, rounded
from refquad.tables.reading.columns import Column
from refquad.weights.table import DOUBLE_DIGITS

# Less than one unit in the last place admits truncation, but no digit that is off by one.
_ALMOST_ONE = fmpq(9_999, 10_000)
_DOUBLE_EPSILON = to_fmpq(sys.float_info.epsilon)
_SINGLE_EPSILON = fmpq(1, 2**23)
_LARGEST_SINGLE = 2**127
_SINGLE_DIGITS = 7
_LEAST_DIGITS = 2
_LEAST_ROUNDED_DIGITS = 3
_ENOUGH_TO_RULE_OUT_CHANCE = 5  # distinct numbers that all fit a pattern
_DIGITS_OF_A_SLIP = 3  # how much longer a typo may make an entry


@dataclass(frozen=True)
class Precision:
    """The precision of all the coordinates, or of all the weights."""

    digits: int  # significant digits of the longest entry, or as stated
    last_place: int  # the finest of any entry
    stated: bool = False
    doubles: bool = False  # the entries may have been computed in double precision
    singles: bool = False  # they may have been stored in single precision
    # The only entry that looks rounded, if there is just one. It may be a typo, which would go
    # unnoticed if it widened the tolerance of all the other entries.
    only_rounded: Numeral | None = None

    def radius(self, numeral: Numeral, scale: fmpq, rows: int, *, is_end: bool) -> fmpq:
        """How far the numeral may be from the number that was meant.

        `scale` is the domain's width or volume. An entry that is tiny beside it counts as noise.
        `is_end` says that the numeral is a coordinate, and one of the bounds.
        """
        if numeral.last_place is None:
            return fmpq(0)
        # Writers drop trailing zeros, so a short entry is as good as the longest.
        places = [numeral.last_place + numeral.digits - self.digits] if numeral.value else []
        if self.stated:
            places += [-self.digits] * (self.last_place >= -self.digits)  # typed to so many places
            return max([scale * fmpq(10) ** -self.digits, *(fmpq(10) ** k for k in places)])
        if is_end and abs(numeral.value) == 1:  # it can only have been rounded up, from 0.99..
            places = [-self.digits]
        unit = fmpq(10) ** min(numeral.last_place, max([self.last_place, *places]))
        noise = fmpq(4 * _DOUBLE_EPSILON * (abs(numeral.value) + scale) if self.doubles else 0)
        if self.singles:
            noise = _SINGLE_EPSILON * (abs(numeral.value) + scale / rows)
        if self.only_rounded not in (None, numeral):
            return noise
        return max(_ALMOST_ONE * unit, unit / 2 + noise)


Precisions: TypeAlias = tuple[Precision | None, Precision | None]  # of the nodes, of the weights


def strict_precisions(columns: Sequence[Column], stated: int | None) -> Precisions:
    """Fractions count as exact, and so do simple decimals such as 0.5 and 0.0375."""
    return _strict(_decimals(columns[:-1]), stated), _strict(_decimals(columns[-1:]), stated)


def lenient_precisions(columns: Sequence[Column], stated: int | None) -> Precisions:
    """The least precision at which someone may have saved these numbers."""
    nodes, weights = _decimals(columns[:-1]), _decimals(columns[-1:])
    if stated is not None or _is_evidently_exact(columns):
        return strict_precisions(columns, stated)
    singles = _are_singles([*nodes, *weights])
    return _lenient(nodes, weights, singles), _lenient(weights, nodes, singles)


def _decimals(columns: Sequence[Column]) -> list[Numeral]:
    return [numeral for numeral in chain(*columns) if numeral.last_place is not None]


def _as_typed(decimals: Sequence[Numeral]) -> Precision:
    distinct = set(decimals)
    digits = max(numeral.digits for numeral in distinct)
    doubles = digits <= DOUBLE_DIGITS or all(map(_is_printed_double, distinct))
    return Precision(digits, min(numeral.last_place or 0 for numeral in distinct), doubles=doubles)


def _strict(decimals: Sequence[Numeral], stated: int | None) -> Precision | None:
    if stated is not None and decimals:
        return Precision(stated, _as_typed(decimals).last_place, stated=True)
    long = set(filter(_looks_rounded, set(decimals)))
    if not long:
        return None
    is_alone = len(decimals) > 2 and sum(map(long.__contains__, decimals)) == 1
    return replace(_as_typed(decimals), only_rounded=long.pop() if is_alone else None)


def _lenient(
    decimals: Sequence[Numeral], others: Sequence[Numeral], singles: bool
) -> Precision | None:
    if not decimals:
        return None
    telling = _telling(decimals)
    if len(telling) <= (len(decimals) > 2):  # too few to show how the table was rounded
        decimals = [*decimals, *others]
        telling = _telling(decimals)
    precision = _as_typed(decimals)
    digits, place = precision.digits, precision.last_place
    if len(telling) > 1:  # a typo that lengthens one entry must not tighten all the others
        second_longest = sorted(numeral.digits for numeral in decimals)[-2]
        second_finest = sorted(numeral.last_place or 0 for numeral in decimals)[1]
        if digits - second_longest <= _DIGITS_OF_A_SLIP:
            digits, place = second_longest, min(second_finest, place + _DIGITS_OF_A_SLIP)
    return replace(precision, digits=max(digits, _LEAST_DIGITS), last_place=place, singles=singles)


def _are_singles(decimals: Sequence[Numeral]) -> bool:
    """Whether the entries were stored in single precision, but for one possible typo."""
    digits = max((numeral.digits for numeral in decimals), default=0)
    if digits < _SINGLE_DIGITS:
        return False
    others = set(islice(filterfalse(_is_printed_single, set(decimals)), 2))
    if sum(map(others.__contains__, decimals)) > 1:
        return False
    # Each digit that a single does not have makes a match ten times less likely to be chance.
    matches = {abs(n.value): n.digits for n in _telling(decimals) if n not in others}
    evidence = sum(max(count - _SINGLE_DIGITS, 0) for count in matches.values())
    return evidence >= _ENOUGH_TO_RULE_OUT_CHANCE if others else bool(matches)


def _telling(decimals: Sequence[Numeral]) -> list[Numeral]:
    """The entries that are not plain."""
    plain = set(filter(_is_plain, set(decimals)))
    return [numeral for numeral in decimals if numeral not in plain]


def _is_evidently_exact(columns: Sequence[Column]) -> bool:
    """Whether the entries are too regular to have come from rounding, but for one possible typo."""
    decimals = _decimals(columns)
    telling = _telling(decimals)
    if len(telling) == 1 and len(decimals) > 3:
        is_single = telling[0].digits > _SINGLE_DIGITS + 1 and _is_printed_single(telling[0])
        return _looks_rounded(telling[0]) and not is_single
    has_fractions = len(decimals) < len(columns) * len(columns[0])
    if has_fractions and not any(numeral.last_place for numeral in telling):
        return True
    if not telling:
        is_short = all(numeral.digits < _LEAST_DIGITS for numeral in decimals)
        return is_short or len({abs(n.value) for n in decimals}) > _ENOUGH_TO_RULE_OUT_CHANCE
    return not _telling(_decimals(columns[-1:])) and all(map(_is_evenly_spaced, columns[:-1]))


def _is_evenly_spaced(axis: Column) -> bool:
    values = sorted({numeral.value for numeral in set(axis)})
    steps = {upper - lower for lower, upper in pairwise(values)}
    return len(values) >= _ENOUGH_TO_RULE_OUT_CHANCE and len(steps) == 1


def _significand(numeral: Numeral) -> fmpq:
    return fmpq(abs(numeral.value) / fmpq(10) ** (numeral.last_place or 0))


def _figures(numeral: Numeral) -> str:
    return str(_significand(numeral)).rstrip("0")


def _is_plain(numeral: Numeral) -> bool:
    """Whether a decimal is simple, and has one digit or ends in 5, as 0.04 and 0.375 do."""
    figures = _figures(numeral)
    return (len(figures) < 2 or figures.endswith("5")) and not _looks_rounded(numeral)


def _looks_rounded(numeral: Numeral) -> bool:
    """Whether a decimal seems rounded: 0.167 does, but not 0.225, which reduces to 9/40."""
    if not numeral.last_place or numeral.digits < _LEAST_ROUNDED_DIGITS:
        return False
    # Zeros that pad a rounded number must not make it simple.
    unpadded = max(fmpz(_figures(numeral) or 0), 1_000)
    return bool(numeral.value.p**2 > min(_significand(numeral), unpadded, 10**18))


def _is_printed_double(numeral: Numeral) -> bool:
    """Whether a decimal is a double that was printed with excess digits.

    An example is 1.666666666666666574e-01, whose last digits say nothing about 1/6.
    """
    try:
        double = to_fmpq(nearest_double(numeral.value))
    except OverflowError:
        return False
    digits = max(numeral.digits, 1)
    return rounded(double, digits) == rounded(numeral.value, digits)


def _is_printed_single(numeral: Numeral) -> bool:
    size = abs(numeral.value)
    if size > _LARGEST_SINGLE:
        return False
    single = to_fmpq(float(np.float32(nearest_double(size))))
    return bool(
        abs(single - size) <= fmpq(10) ** (numeral.last_place or 0) / 2 + _DOUBLE_EPSILON * size
    )

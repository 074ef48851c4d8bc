"""Signs and floors in doubles. Where rounding could have tipped one, Arb decides it again.

Elsewhere a rounding error stays a small error. At a jump it becomes a whole step: in doubles,
tanh(20) is 1, and so its floor is too.
"""

import sys
from fractions import Fraction
from functools import lru_cache, reduce

import numpy as np
from flint import fmpq

from refquad.exact.rationals import Array, each, to_fmpq
from refquad.formulas.arithmetic import terms_of
from refquad.formulas.tree import Node, is_whole, rational
from refquad.rigorous.balls import working_precision
from refquad.rigorous.constants.decisions import value_at
from refquad.rigorous.pointwise import values_at
from refquad.rigorous.ranges import Ranges
from refquad.search.precision import precision_for

_DOUBT = 2.0**-44  # of the size of the terms
_FEW_POINTS = 64
_BITS = 128
# A node such as 1/3 has been rounded. A point this near so simple a fraction stands for it.
_NEAR, _SIMPLE = 2.0**-50, 2**22


def real_or_nan(values: Array) -> Array:
    return np.where(values.imag == 0, values.real, np.nan) if np.iscomplexobj(values) else values


class Jump:
    """A sign or floor node, as a function of its argument's terms and then of its coordinates."""

    def __init__(self, node: Node) -> None:
        self._node, self._axes, self._terms = node, sorted(node.axes), terms_of(node.args[0])
        self._is_exact = _is_exact_in_doubles(node.args[0])
        # sin(pi x) is as uncertain near 0 as near 1, while exp(-x) keeps its digits.
        self._least_doubt = sys.float_info.min if all(map(_keeps_digits, self._terms)) else _DOUBT

    def __call__(self, *arguments: Array) -> Array:
        terms, coordinates = arguments[: len(self._terms)], arguments[len(self._terms) :]
        total = real_or_nan(reduce(np.add, terms))
        steps: Array = np.sign(total) if self._node.op == "sign" else np.floor(total)
        if "foreign" in self._node.ops:
            return steps
        distance = abs(total if self._node.op == "sign" else total - np.rint(total))
        doubt = reduce(np.add, map(abs, terms)) * _DOUBT + self._least_doubt
        is_doubtful = distance < doubt
        if self._is_exact:
            is_doubtful &= doubt > _DOUBT * 2**30
        if is_doubtful.any():
            # A step of less than the doubt is lost in rounding like any other small term.
            columns = np.flatnonzero(is_doubtful & ((doubt < 2**-20) | (self._node.op == "sign")))
            points = np.zeros((self._axes[-1] + 1, len(columns)))
            points[self._axes] = [x[columns] for x in coordinates]
            points, first, places = np.unique(
                points, return_index=True, return_inverse=True, axis=1
            )
            steps[columns] = self._decided(points, steps[columns[first]])[places.ravel()]
        return steps

    def _decided(self, points: Array, guesses: Array) -> Array:
        """Many doubtful points usually fill a region, where one range decides them all."""
        decided, pending = guesses.copy(), [np.arange(len(guesses))] if len(guesses) else []
        while pending:
            columns = pending.pop()
            group = points[:, columns]
            if len(columns) <= _FEW_POINTS:
                decided[columns] = self._at_points(group, guesses[columns])
                if np.isnan(decided[columns]).any():
                    decided[np.concatenate([columns, *pending])] = np.nan
                    break
            elif (step := self._on_box(group)) is not None:
                decided[columns] = step
            else:
                order = np.argsort(group[np.ptp(group, axis=1).argmax()], kind="stable")
                pending += np.array_split(columns[order], 2)
        return decided

    def _on_box(self, points: Array) -> float | None:
        low, high = points.min(axis=1), points.max(axis=1)
        ends = each(
            to_fmpq, np.stack([low - 2 * _NEAR * abs(low), high + 2 * _NEAR * abs(high)], 1)
        )
        with working_precision(precision_for(self._node, ends, _BITS)):
            steps = Ranges(self._node)(tuple(map(tuple, ends)))
        return float(steps.low) if steps.is_known and steps.low == steps.high else None

    def _at_points(self, points: Array, guesses: Array) -> Array:
        """NaN where the jump cannot be decided, unless that is so at that very point alone."""
        exact = each(_meant, points)
        with working_precision(_BITS):
            values = values_at(self._node, exact)
        steps = np.full(len(guesses), np.nan)
        for column, (value, point) in enumerate(zip(values, exact.T, strict=True)):
            step = value if isinstance(value, fmpq) else self._exactly(point)
            if step is None and self._exactly(_beside(point)) is None:
                break
            steps[column] = guesses[column] if step is None else float(step)
        return steps

    def _exactly(self, point: Array) -> fmpq | None:
        value = value_at(self._node, list(map(rational, point)))
        return value.value if value.is_rational else None


@lru_cache(maxsize=4096)
def _meant(x: float) -> fmpq:
    simple = Fraction(x).limit_denominator(max(int(_SIMPLE / max(abs(x), 1) ** 0.5), 1))
    return to_fmpq(simple if abs(float(simple) - x) <= _NEAR * abs(x) else float(x))


def _beside(point: Array) -> Array:
    return np.array([x + (abs(x) or 1) * fmpq(i + 1, 2**30) for i, x in enumerate(point)], object)


def _is_exact_in_doubles(tree: Node) -> bool:
    """Sums and products of integers and short binary fractions are, while they stay small."""
    if tree.is_rational:
        return bool(tree.value.height_bits() <= 16 and not tree.value.q & (tree.value.q - 1))
    if tree.op in ("add", "mul"):
        return all(map(_is_exact_in_doubles, tree.args))
    return is_whole(tree)


def _keeps_digits(tree: Node) -> bool:
    """Whether its rounding error is small beside its own size."""
    if tree.op in ("mul", "power", "abs"):
        return all(map(_keeps_digits, tree.args))
    return not tree.axes or tree.op in ("coordinate", "exp", "erfc", "cosh")

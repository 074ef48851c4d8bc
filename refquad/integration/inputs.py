"""The mean of f over independent random inputs, as an integral over the unit cube.

A quantile function Q is singular at 0 and 1, where it would spoil a rule of high order. So the
probability is u = psi(t), the distribution function of Beta(p, p), whose slope w vanishes there
(Korobov's substitution). With c a value of f near the medians, the mean is the integral of

    c + (f(Q(psi(t))) - c) w(t).

A probability is held as a tail: v > 0 stands for u = v, and v < 0 for u = 1 + v, unrounded.
"""

import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from refquad.errors import BadValueError, shown
from refquad.exact.rationals import Array
from refquad.integrands.base import Integrand
from refquad.integration.known import BlackBox
from refquad.parameters import as_dimension, as_list

_QUANTILES = ("ppf", "icdf", "inv_cdf", "quantile")
_NOT_QUANTILES = ("pdf", "cdf")  # a function with such a name or method is taken by mistake
_UPPER_QUANTILES = ("isf", "iccdf")
_STEEPEST = 6  # the largest p
_STEEPEST_IF_ROUNDED = 2  # for a Q that takes u itself: t then stays clear of where u rounds to 1
_FAR_TAIL = 1e-60  # a Q that is finite here is taken to be right in its tails
_LEAST = 2.0**-53  # the tail that stands for any smaller one, where u rounds


class Input:
    """One distribution, by its quantile function."""

    def __init__(self, distribution: Any) -> None:
        self.distribution = distribution
        self._lower = _method(distribution, _QUANTILES) or distribution
        self._upper = _method(distribution, _UPPER_QUANTILES)
        try:
            is_density = getattr(self._lower, "__name__", "") in _NOT_QUANTILES
            if is_density or _method(self._lower, _NOT_QUANTILES) or not callable(self._lower):
                raise ValueError(f"it has none of {', '.join(_QUANTILES)}")
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                if not np.isfinite(self(np.array([_FAR_TAIL, -_FAR_TAIL]))).all():
                    self._upper = None
            octiles = self(np.array([1, 2, 3, 4, -3, -2, -1]) / 8)
            if not (np.isfinite(octiles).all() and (np.diff(octiles) >= 0).all()):
                raise ValueError("its quantiles are not finite and ascending")
        except Exception as error:
            raise BadValueError(
                f"{shown(distribution)} is no distribution of one real number ({error}); give "
                "such as scipy.stats.norm(0, 1), with all its parameters, or a quantile function"
            ) from error
        self.is_uniform = bool(np.ptp(np.diff(octiles)) <= 1e-9 * np.ptp(octiles))

    def __call__(self, tails: Array) -> Array:
        if self._upper is None:
            tails = np.copysign(np.maximum(abs(tails), _LEAST), tails)
            return _on_array(self._lower, tails + (tails < 0))
        x, is_upper = np.empty(len(tails)), tails < 0
        x[~is_upper] = _on_array(self._lower, tails[~is_upper])
        x[is_upper] = _on_array(self._upper, -tails[is_upper])
        return x

    def taper(self, n: int, d: int) -> int:
        """p. A steeper psi flattens more, but takes points along each axis to resolve.

        Measured on smooth models of normal inputs, one more step pays with each doubling of those.
        """
        steepest = 1 if self.is_uniform else _STEEPEST if self._upper else _STEEPEST_IF_ROUNDED
        return max(1, min(math.floor(math.log2(n) / d - 1.3), steepest))


def as_inputs(distributions: object) -> list[Input]:
    is_list = isinstance(distributions, Iterable)
    listed = as_list(distributions, "distributions") if is_list else [distributions]
    as_dimension(len(listed))
    return list(map(Input, listed))


def quantiles(inputs: Sequence[Input], tails: Array) -> Array:
    return np.array([quantile(row) for quantile, row in zip(inputs, tails, strict=True)])


def _method(distribution: object, names: Sequence[str]) -> Any:
    return next((getattr(distribution, x) for x in names if hasattr(distribution, x)), None)


def _on_array(function: Callable[[Any], Any], probabilities: Array) -> Array:
    with suppress(TypeError, ValueError):  # it may take one number at a time
        return np.asarray(function(probabilities.copy()), float).reshape(probabilities.shape)
    return np.array([function(u) for u in probabilities.tolist()], float).reshape(
        len(probabilities)
    )


class AtQuantiles(BlackBox):
    """f as a function of its inputs' tails."""

    def __init__(self, f: Integrand, inputs: Sequence[Input]) -> None:
        self._f, self.inputs = f, inputs

    def _doubles(self, points: Array) -> Array:
        return self._ask(quantiles(self.inputs, points))


class Tapered(BlackBox):
    """The integrand on the unit cube, from a function of the tails and a p for each axis."""

    def __init__(self, f: Integrand, tapers: Sequence[int], inputs: Sequence[Input] = ()) -> None:
        self._f, self._tapers, self._inputs = f, tapers, inputs
        self.anchors = int(max(tapers) > 1)  # the values that c takes
        self._c: Array | None = None

    def original(self, point: Array) -> Array:
        """The inputs at a point of the cube, or their probabilities if they are not at hand."""
        tails = self._substituted(point[:, None])[0]
        return (quantiles(self._inputs, tails) if self._inputs else tails % 1)[:, 0]

    def _doubles(self, points: Array) -> Array:
        tails, weight = self._substituted(points)
        if not self.anchors:
            return self._ask(tails)
        if self._c is None:  # off the medians and the diagonals, where f may be singular
            anchor = 0.5 - 0.07 / np.arange(1, len(tails) + 1)
            values = self._ask(np.column_stack([tails, anchor]))
            values, self._c = values[:, :-1], values[:, -1:]
        else:
            values = self._ask(tails)
        return np.asarray(self._c + (values - self._c) * weight)

    def _substituted(self, points: Array) -> tuple[Array, Array]:
        """The tails and w. Powers are products, which have the same bits on every machine."""
        tails, weight = np.empty(points.shape), np.ones(points.shape[1])
        for axis, p in enumerate(self._tapers):
            t = np.maximum(np.minimum(points[axis], 1 - points[axis]), _LEAST)
            psi = sum(
                math.prod([t] * j + [1 - t] * (2 * p - 1 - j)) * math.comb(2 * p - 1, j)
                for j in range(p, 2 * p)
            )
            tails[axis] = np.where(points[axis] > 0.5, -psi, psi)
            weight *= math.prod([t * (1 - t)] * (p - 1)) * (p * math.comb(2 * p - 1, p))
        return tails, weight

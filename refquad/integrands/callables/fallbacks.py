"""A callable that catches its own errors may give its fallback for numbers that are not doubles.

`try: return np.log(x)` with `except: return 0` is 0 for every SymPy or mpmath number, and raises
nothing. So where f gave a bare integer, it is compared with its own value in doubles.
"""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from refquad.errors import BadValueError
from refquad.exact.points import point_text
from refquad.exact.rationals import Array

_COMPARED = 8  # points
_CLOSE = 2.0**-20  # relative


def generic_points(d: int) -> Array:
    """Rows that are spread over the unit cube, and lie on no jump of a simple formula."""
    return np.asarray(np.outer(np.arange(1, _COMPARED + 1), np.log(np.arange(d) + np.pi)) % 1)


def points_beside(points: Sequence[Sequence[Any]], d: int) -> Array:
    """Doubles close to a few of the points, but off any jump, where rounding would pick a side."""
    chosen = np.array(points[:: len(points) // _COMPARED + 1], float).reshape(-1, d)
    return np.asarray(chosen * (1 - _CLOSE * generic_points(d)[0]))


def has_bare_integer(components: Sequence[Any]) -> bool:
    return any(isinstance(value, int) for value in components)


def refuse_fallbacks(
    components_at: Callable[[list[float]], Sequence[Any]],
    in_doubles: Callable[[Array], Array],
    points: Array,
    advice: str,
) -> None:
    for point in points:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                doubles = in_doubles(point[:, None])[:, 0]
                pairs = zip(components_at(point.tolist()), doubles, strict=True)
                wrong = [(value, double) for value, double in pairs if _belies(double, value)]
        except Exception:  # f need not work in doubles, nor beside the rule's points
            continue
        for value, double in wrong:
            raise BadValueError(
                f"f gives {double:.6g} at {point_text(f'{x:.6g}' for x in point)} in doubles, but "
                f"{value} here, as if it caught an error or tested its argument's type; {advice}"
            )


def _belies(double: complex, value: Any) -> bool:
    """Another integer is no evidence: rounding may have decided a condition of a step function."""
    is_step = double == np.round(double) and abs(double) < 2**53
    return isinstance(value, int) and not is_step and abs(double - value) > _CLOSE * abs(double)

"""Values of f that have been paid for, found again by their points."""

from typing import NoReturn

import numpy as np

from refquad.errors import BadValueError, RefquadError
from refquad.exact.rationals import Array
from refquad.integrands.base import Integrand, Share


class BlackBox(Integrand):
    """An integrand that has values in doubles and nothing else, and may ask an f behind it."""

    _f: Integrand | None = None

    def _ask(self, points: Array) -> Array:
        if self._f is None:
            raise RefquadError(
                "this machine rounds the plan's points otherwise than the one that made the plan; "
                "take the result there"
            )
        values = self._f.doubles(points)
        self.is_vector, self.resolution = self._f.is_vector, self._f.resolution
        return values

    def share_calls(self, share: Share) -> None:
        if self._f:
            self._f.share_calls(share)

    def checks(self) -> int:
        return self._f.checks() if self._f else 0

    def exact(self, points: Array) -> NoReturn:
        self.trees()

    def balls(self, points: Array, bits: int) -> NoReturn:
        self.trees()

    def trees(self) -> NoReturn:
        raise BadValueError("this needs a formula on a box, and f is known by its values alone")


class KnownValues(BlackBox):
    """Serves the values that it holds. It asks `f` for any other, and keeps the first `room`."""

    def __init__(self, f: Integrand | None = None, room: int = 0) -> None:
        self._f, self._room = f, room
        self._keys: Array = np.empty(0, "V1")  # of the points, in ascending order
        self._values: Array = np.empty((0, 0))

    def add(self, points: Array, values: Array) -> None:
        keys = _keys(points)
        if self._keys.size:
            keys, values = np.hstack([self._keys, keys]), np.hstack([self._values, values])
        order = keys.argsort(kind="stable")
        self._keys, self._values = keys[order], values[:, order]

    def find(self, points: Array) -> tuple[Array, Array]:
        """Whether each point is known, and the values of those that are."""
        if not self._keys.size:
            return np.zeros(points.shape[1], bool), self._values
        keys = _keys(points)
        places = self._keys.searchsorted(keys) % len(self._keys)
        is_known = self._keys[places] == keys
        return is_known, self._values.take(places[is_known], axis=1)

    def _doubles(self, points: Array) -> Array:
        is_known, known = self.find(points)
        if is_known.all():
            return known
        new = self._ask(points.compress(~is_known, axis=1))
        if len(self._keys) < self._room:
            self.add(points[:, ~is_known], new)
        if not is_known.any():
            return new
        values = np.empty((len(new), len(is_known)), np.result_type(known, new))
        values[:, is_known], values[:, ~is_known] = known, new
        return values


def _keys(points: Array) -> Array:
    """The bytes of each point, as one item that NumPy can sort."""
    return np.ascontiguousarray(points.T).view(f"V{8 * len(points)}").ravel()

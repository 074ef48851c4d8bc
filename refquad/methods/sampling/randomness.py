"""Uniform numbers that can be read from any position.

A run's numbers thus depend on the seed alone: not on block sizes, executors or workers.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple, Protocol

import numpy as np

from refquad.errors import BadValueError, shown
from refquad.exact.rationals import Array
from refquad.types import Seed

_SHIFTS_START = 2**100  # far beyond any samples, within the period 2^128


class Source(Protocol):
    def window(self, start: int, count: int) -> "Source":
        """The part that a task needs, small enough to send to a worker."""

    def reader(self) -> Callable[[int], Array]:
        """A function that returns the next `count` numbers."""


@dataclass(frozen=True)
class Stream:
    """NumPy's PCG64DXSM from some position on. Each double is the top 53 bits of one word."""

    key: tuple[int, ...]
    position: int

    def window(self, start: int, count: int) -> "Stream":
        return Stream(self.key, self.position + start)

    def reader(self) -> Callable[[int], Array]:
        # NumPy takes long to cut integers into words. It would leave out a high word that is 0.
        words = np.array(self.key, "<u8").view("<u4") if min(self.key) >= 2**32 else self.key
        bits = np.random.PCG64DXSM(words)
        if self.position:
            bits.advance(self.position)
        return np.random.Generator(bits).random if _numpy_agrees() else partial(_doubles, bits)


def _doubles(bits: np.random.BitGenerator, count: int) -> Array:
    """The definition of a draw. NumPy keeps a raw stream the same in all its versions."""
    return np.asarray((bits.random_raw(count) >> np.uint64(11)) * 2.0**-53)


@cache
def _numpy_agrees() -> bool:
    """Whether `Generator.random`, which is faster but free to change, still is `_doubles`."""
    ours, theirs = np.random.PCG64DXSM(0), np.random.Generator(np.random.PCG64DXSM(0))
    return all(np.array_equal(_doubles(ours, count), theirs.random(count)) for count in (3, 4096))


@dataclass(frozen=True, eq=False)
class Recording:
    """The numbers of a given draw, in C order."""

    numbers: Array

    def window(self, start: int, count: int) -> "Recording":
        return Recording(self.numbers[start : start + count])

    def reader(self) -> Callable[[int], Array]:
        position = 0

        def read(count: int) -> Array:
            nonlocal position
            position += count
            return self.numbers[position - count : position]

        return read


class Randomness(NamedTuple):
    """The samples of consecutive runs, and their shifts."""

    samples: Source
    shifts: Source


def as_generator(rng: Seed) -> np.random.Generator:
    """As `default_rng`, but a seed always starts PCG64, whatever NumPy's default may become."""
    try:
        if isinstance(rng, np.random.Generator):
            return rng
        if isinstance(rng, np.random.BitGenerator | np.random.RandomState):
            return np.random.default_rng(rng)
        return np.random.Generator(np.random.PCG64(rng))  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise BadValueError(
            f"rng must be a seed (an integer from 0 up) or a NumPy generator, not {shown(rng)}"
        ) from None


def randomness_from(rng: Seed) -> Randomness:
    return streams(fresh_key(rng))


def fresh_key(rng: Seed) -> tuple[int, ...]:
    """Four words of the caller's generator."""
    return tuple(as_generator(rng).bit_generator.random_raw(4).tolist())


def streams(key: tuple[int, ...]) -> Randomness:
    return Randomness(Stream(key, 0), Stream(key, _SHIFTS_START))

"""Harmless habits of real programs. Each wraps a candidate, right or wrong, and keeps its value."""

import itertools

import numpy as np


def warmed_up(candidate, point):
    def wrapped(f, seed):
        f(point)
        return candidate(f, seed)

    return wrapped


def warmed_up_anywhere(candidate, d):
    """At a point that the seed does not fix."""
    rng = np.random.default_rng(5)
    return lambda f, seed: warmed_up(candidate, rng.random(d))(f, seed)


def warmed_up_once(candidate, point, runs=1):
    calls, warm = itertools.count(), warmed_up(candidate, point)
    return lambda f, seed: (warm if next(calls) < runs else candidate)(f, seed)


def rehearsed(candidate):
    """A whole run with another draw comes first, and is thrown away."""
    return lambda f, seed: [candidate(f, seed ^ 2**30), candidate(f, seed)][1]


def padded(candidate, fill=None, size=16):
    """Batches of shape (d, ...) are filled up to a multiple of `size`, by default at random."""

    def wrapped(f, seed):
        rng = np.random.Generator(np.random.SFC64(seed))  # not the candidate's stream

        def batched(x):
            if np.ndim(x) < 2:
                return f(x)
            x = np.asarray(x)
            flat = x.reshape(len(x), -1)
            shape = len(x), -flat.shape[1] % size
            padding = rng.random(shape) if fill is None else np.full(shape, fill)
            return f(np.concatenate([flat, padding], 1))[: flat.shape[1]].reshape(x.shape[1:])

        return candidate(batched, seed)

    return wrapped


def with_whole_grid(candidate, d, ticks):
    grid = np.array(np.meshgrid(*[ticks] * d))

    def wrapped(f, seed):
        f(grid)
        return candidate(f, seed)

    return wrapped


def centred(candidate, point):
    """One value of f is subtracted and added back, which changes nothing but rounding."""

    def wrapped(f, seed):
        offset = f(point)
        return candidate(lambda x: f(x) - offset, seed) + offset

    return wrapped


def on_box(candidate, bounds, dtype=float):
    low, high = np.array(bounds, dtype).T
    widths, volume = high - low, np.prod(high - low)

    def wrapped(f, seed):
        def pulled_back(u):
            return f((low + widths * np.asarray(u, dtype).T).T) * volume

        return candidate(pulled_back, seed)

    return wrapped


def unseeded(candidate):
    """The seed is ignored. The tests stay repeatable, as the generator starts from a constant."""
    rng = np.random.default_rng(6)
    return lambda f, _: candidate(f, int(rng.integers(2**62)))


BOX = [(100, 101), (-1, 2)]


def with_every_habit(candidate):
    """For d = 2, on BOX."""
    gridded = with_whole_grid(padded(candidate), 2, np.linspace(0, 1, 4))
    return on_box(warmed_up(gridded, [0.3, 0.4]), BOX)

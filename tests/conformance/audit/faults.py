"""Broken implementations. Each is listed with the check that must fail and a word of the cause."""

import itertools
import sys

import numpy as np

import refquad as rq
from tests.conformance.audit.candidates import Batched, classical, grid

PLAIN, SHIFTED, FOUR = rq.SCV(2, 2, 3), rq.SCV(2, 2, 3, shift=True), rq.SCV(2, 2, 3, samples=4)


def drawn(draw, **options):
    return Batched(draw=lambda rng, shape, seed: draw(rng, shape), **options)


def warped(warp):
    return drawn(lambda rng, shape: warp(rng.random(shape)))


def seeded(seed_of_cell):
    def draw(rng, shape, seed):
        streams = (np.random.default_rng(seed_of_cell(seed, cell)) for cell in range(shape[0]))
        return np.array([stream.random(shape[1:]) for stream in streams])

    return Batched(draw=draw)


def shifted_by(shift):
    return Batched(shifted=True, shift=shift)


def latin(rng, shape, axis=1):
    return (rng.random(shape).argsort(axis=axis) + rng.random(shape)) / shape[axis]


def antithetic(rng, shape):
    u = rng.random((shape[0], shape[1] // 2, shape[2]))
    return np.hstack([u, 1 - u])


def jittered(rng, shape):
    return (np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) + rng.random(shape)) / 2


def rotated_lattice(rng, shape):
    lattice = np.arange(shape[1])[:, None] * [0.7548776662466927, 0.5698402909980532]
    return (lattice + rng.random((shape[0], 1, shape[2]))) % 1


def copula(rng, shape, shared, weight=0.6):
    """Uniform numbers whose ranks have a common part along one axis."""
    common = rng.random([1 if axis == shared else size for axis, size in enumerate(shape)])
    return (common + weight * rng.random(shape)) % 1


def far_cells_alike(rng, shape):
    u = rng.random(shape)
    u[7] = (u[2] + 0.1 * rng.random(shape[1:])) % 1
    return u


def one_cell_warped(rng, shape):
    u = rng.random(shape)
    u[-1, :, 1] **= 1.5
    return u


def last_sample_balances(rng, shape):
    u = rng.random(shape)
    u[:, -1] = -u[:, :-1].sum(axis=1) % 1
    return u


def sliding_window(rng, shape):
    stream = rng.random((shape[0], shape[1] + 1))
    return np.stack([stream[:, :-1], stream[:, 1:]], axis=-1)


def drifting_with_seed(rng, shape, seed):
    return (np.random.default_rng(seed // 16).random(shape) + 0.2 * rng.random(shape)) % 1


def with_global_generator():
    rng = np.random.default_rng(0)
    return Batched(generator=lambda seed: rng)


def with_running_mean():
    results, correct = [], Batched()

    def candidate(f, seed):
        results.append(correct(f, seed))
        return np.mean(results)

    return candidate


def with_stale_values():
    known, correct = {}, Batched()

    def candidate(f, seed):
        def remembered(x):
            if x.tobytes() not in known:
                known[x.tobytes()] = f(x)
            return known[x.tobytes()]

        return correct(remembered, seed)

    return candidate


def with_late_fault():
    calls, correct = itertools.count(), Batched()
    return lambda f, seed: correct(f, seed) * (1.01 if next(calls) == 300 else 1)


def adaptive(f, seed):
    return Batched()(f, seed + int(f([0.0, 0.0]) > 0))


def combined(residual_term):
    return Batched(combine=lambda a, r: a.mean() + residual_term(r))


def raising(f, seed):
    return [][seed]


# Name: (candidate, rule, check, a word of the cause).
BROKEN = {
    "raises": (raising, PLAIN, "run", "raised"),
    "exits": (lambda f, seed: sys.exit(3), PLAIN, "run", "raised"),
    "returns NaN": (combined(lambda r: np.nan), PLAIN, "run", "NaN"),
    "returns a pair": (lambda f, seed: (Batched()(f, seed), 0.1), PLAIN, "run", "one real"),
    "returns nothing": (lambda f, seed: None, PLAIN, "run", "one real"),
    "rows for columns": (lambda f, seed: f(np.zeros((5, 2))), PLAIN, "run", 'layout="nd"'),
    "never calls f": (lambda f, seed: 1.0, PLAIN, "count", "stored"),
    "never ends": (
        lambda f, seed: sum(f([0, 0]) for _ in itertools.count()),
        PLAIN,
        "count",
        "loop",
    ),
    "s taken for less": (Batched(s=3, samples=3), rq.SCV(4, 2, 3), "nodes", "s = 3"),
    "another m": (Batched(m=4), PLAIN, "nodes", "m = 4"),
    "mirrored nodes": (Batched(nodes=1 - grid(2, 2)), PLAIN, "nodes", "another point set"),
    "grid for leja": (Batched(), rq.SCV(2, 2, 3, nodes="leja"), "nodes", '"grid"'),
    "rounded nodes": (Batched(4, nodes=grid(4, 2).round(8)), rq.SCV(4, 2, 3), "nodes", "rounded"),
    "unasked shift": (Batched(shifted=True), PLAIN, "nodes", "shift=True"),
    "a sample short": (Batched(samples=2), PLAIN, "count", "too few"),
    "a sample more": (Batched(samples=4), PLAIN, "count", "too many"),
    "one sample thrice": (warped(lambda u: u[:, [0, 0, 0]]), PLAIN, "count", "twice"),
    "not stratified": (classical(2, 2, 3), PLAIN, "cells", "not stratified"),
    "cells from 1": (Batched(place=lambda i, u, m: (i + 1 + u) / m), PLAIN, "cells", "mapped"),
    "no shift": (Batched(), SHIFTED, "shift", "not shifted"),
    "a shift per cell": (
        shifted_by(lambda rng, u: rng.random((9, 1, 2))),
        SHIFTED,
        "shift",
        "each cell",
    ),
    "shift modulo 1": (
        Batched(shifted=True, move=lambda x, xi: (x / 3 + xi) % 1),
        SHIFTED,
        "nodes",
        "(x + xi) / 2",
    ),
    "global generator": (with_global_generator(), PLAIN, "reproducibility", "global"),
    "running mean": (with_running_mean(), PLAIN, "reproducibility", "state"),
    "values kept between calls": (with_stale_values(), PLAIN, "reproducibility", "state"),
    "adaptive": (adaptive, PLAIN, "reproducibility", "adaptive"),
    "wrong now and then": (with_late_fault(), PLAIN, "value", "right for others"),
    "no residual": (combined(lambda r: 0), PLAIN, "value", "left out"),
    "residual's sign": (combined(lambda r: -r.mean()), PLAIN, "value", "sign"),
    "residual over n0 - 1": (combined(lambda r: r.mean() * 1.5), PLAIN, "value", "factor, 1.5"),
    "off in the 11th digit": (combined(lambda r: r.mean() * (1 + 1e-11)), PLAIN, "value", "digits"),
    "first residual only": (combined(lambda r: r[:, 0].mean()), PLAIN, "value", "unequal"),
    "single precision": (
        combined(lambda r: np.float32(r.mean()).item()),
        PLAIN,
        "value",
        "float32",
    ),
    "lower degree": (Batched(3, degree_below=2), rq.SCV(3, 2, 3), "exactness", "too low a degree"),
    "simplex integrals": (
        Batched(mean_of=lambda a: np.array([1, 1 / 3, 1 / 3])),
        PLAIN,
        "exactness",
        "integral",
    ),
    "g at the wrong point": (
        Batched(place=lambda i, u, m: (i + 1 - u) / m),
        PLAIN,
        "exactness",
        "residual is wrong",
    ),
    "clipped residuals": (
        combined(lambda r: r.clip(-1e9, 1e9).mean()),
        PLAIN,
        "linearity",
        "clipped",
    ),
    "thresholded": (
        combined(lambda r: (r * (abs(r) > 1e-14)).mean()),
        PLAIN,
        "linearity",
        "threshold",
    ),
    "median of residuals": (
        combined(lambda r: np.median(r, axis=1).mean()),
        PLAIN,
        "linearity",
        "median",
    ),
    "never negative": (lambda f, seed: max(Batched()(f, seed), 0), PLAIN, "linearity", "clipped"),
    "mean for median": (
        classical(2, 2, 3, 5, average=np.mean),
        rq.CVMoM(2, 2, 3, k=5),
        "value",
        "median",
    ),
    "median for mean": (classical(2, 2, 3, 9), rq.CV(2, 2, 3), "linearity", "median"),
    "squeezed samples": (warped(lambda u: u**1.1), PLAIN, "uniformity", "not uniform"),
    "margins avoided": (warped(lambda u: 0.002 + 0.996 * u), PLAIN, "uniformity", "confined"),
    "clipped samples": (warped(lambda u: u.clip(0.01, 0.99)), PLAIN, "uniformity", "clipped"),
    "one cell warped": (drawn(one_cell_warped), PLAIN, "uniformity", "not uniform"),
    "8 bits": (warped(lambda u: np.floor(u * 256) / 256), PLAIN, "uniformity", "bits"),
    "15 bits": (
        warped(lambda u: (np.floor(u * 32767) + 0.5) / 32767),
        PLAIN,
        "uniformity",
        "15 random bits",
    ),
    "20 bits": (
        warped(lambda u: (np.floor(u * 2**20) + 0.5) / 2**20),
        PLAIN,
        "uniformity",
        "20 random bits",
    ),
    "diagonal samples": (
        warped(lambda u: u[..., [0, 0]]),
        PLAIN,
        "axis-independence",
        "several axes",
    ),
    "correlated axes": (
        drawn(lambda rng, shape: copula(rng, shape, 2, 0.7)),
        PLAIN,
        "axis-independence",
        "coordinates",
    ),
    "shift is a sample": (
        shifted_by(lambda rng, u: u[4, 1]),
        SHIFTED,
        "shift-independence",
        "tied",
    ),
    "shift near a sample": (
        shifted_by(lambda rng, u: (u[0, 0] + rng.random(2) / 8) % 1),
        SHIFTED,
        "shift-independence",
        "depends",
    ),
    "seed ignored": (
        Batched(generator=lambda seed: np.random.default_rng(1)),
        PLAIN,
        "seed-independence",
        "ignored",
    ),
}

# These have the right mean and converge at the right rate, or faster.
UNBIASED = {
    "antithetic": (drawn(antithetic, samples=4), FOUR, "sample-independence", "antithetic pairs"),
    "Latin hypercube": (drawn(latin), PLAIN, "sample-independence", "Latin"),
    "jittered": (drawn(jittered, samples=4), FOUR, "sample-independence", "jittered"),
    "rotated lattice": (drawn(rotated_lattice), PLAIN, "sample-independence", "low-discrepancy"),
    "clustered": (
        drawn(lambda rng, shape: copula(rng, shape, 1)),
        PLAIN,
        "sample-independence",
        "depend",
    ),
    "only pairwise independent": (
        drawn(last_sample_balances),
        PLAIN,
        "sample-independence",
        "depend",
    ),
    "sliding window": (drawn(sliding_window), PLAIN, "axis-independence", "several axes"),
    "one draw for all cells": (
        seeded(lambda seed, cell: seed),
        PLAIN,
        "cell-independence",
        "reuse",
    ),
    "two cells alike": (
        seeded(lambda seed, cell: [seed, cell % 8]),
        PLAIN,
        "cell-independence",
        "reuse",
    ),
    "two cells related": (drawn(far_cells_alike), PLAIN, "cell-independence", "depend"),
    "Latin across cells": (
        drawn(lambda rng, shape: latin(rng, shape, 0)),
        PLAIN,
        "cell-independence",
        "balanced",
    ),
    "seed + cell": (
        seeded(lambda seed, cell: seed + cell),
        PLAIN,
        "seed-independence",
        "seed + cell",
    ),
    "seed + 1000 cell": (
        seeded(lambda seed, cell: seed + 1000 * cell),
        PLAIN,
        "seed-independence",
        "seed + cell",
    ),
    "one point set, moved in each cell": (
        drawn(lambda rng, shape: (rng.random(shape[1:]) + rng.random((shape[0], 1, 2))) % 1),
        PLAIN,
        "cell-independence",
        "share random numbers",
    ),
    "samples from the next seed": (
        Batched(
            shifted=True, draw=lambda _, shape, seed: np.random.default_rng(seed + 1).random(shape)
        ),
        SHIFTED,
        "seed-independence",
        "share random numbers",
    ),
    "seed halved": (
        Batched(generator=lambda seed: np.random.default_rng(seed // 2)),
        PLAIN,
        "seed-independence",
        "lost",
    ),
    "seed in a byte": (
        Batched(generator=lambda seed: np.random.default_rng(seed % 256)),
        PLAIN,
        "seed-independence",
        "lost",
    ),
    "seeds related": (Batched(draw=drifting_with_seed), PLAIN, "seed-independence", "neighbouring"),
    "fixed shift": (shifted_by(lambda rng, u: np.array([0.3, 0.6])), SHIFTED, "shift", "fixed"),
    "half a shift": (shifted_by(lambda rng, u: rng.random(2) / 2), SHIFTED, "shift", "not uniform"),
    "bell-shaped shift": (
        shifted_by(lambda rng, u: rng.beta(2, 2, 2)),
        SHIFTED,
        "shift",
        "not uniform",
    ),
    "diagonal shift": (
        shifted_by(lambda rng, u: rng.random()),
        SHIFTED,
        "shift-independence",
        "axes",
    ),
    "stratified CV": (Batched(), rq.CV(2, 2, 3), "sample-independence", "stratified"),
    "antithetic CV": (
        classical(2, 2, 2, draw=lambda rng, shape, seed: antithetic(rng, shape)),
        rq.CV(2, 2, 2),
        "sample-independence",
        "antithetic",
    ),
}

_STATEFUL = {
    "running mean": with_running_mean,
    "values kept between calls": with_stale_values,
    "wrong now and then": with_late_fault,
}


def wrong(name):
    """An entry of BROKEN or UNBIASED, whose candidate no other test has used up."""
    candidate, *rest = (BROKEN | UNBIASED)[name]
    return _STATEFUL[name]() if name in _STATEFUL else candidate, *rest

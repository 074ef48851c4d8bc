"""Exact tables and exact replay against the obvious ways to get the same numbers."""

import contextlib
import io
import itertools
import math
import operator
import tempfile
import time
from fractions import Fraction
from pathlib import Path

import numpy as np
from flint import fmpq, fmpq_mat

import refquad.tables.writing.writer  # noqa: F401 - so that its import is not timed
from refquad import SCV, Draw, weight_table
from refquad.cli.main import main
from tests.benchmarks.measuring import Result, cold, fastest, times


def indices(s, d):
    return [a for a in itertools.product(range(s), repeat=d) if sum(a) < s]


def monomials(point, powers):
    return [math.prod(x**k for x, k in zip(point, a, strict=True) if k) for a in powers]


def as_fractions(numbers):
    return [Fraction(int(x.p), int(x.q)) for x in numbers]


def our_weights(s, d):
    return weight_table(s, d).weights


def solved_weights(s, d):
    powers = indices(s, d)
    matrix = fmpq_mat([monomials([fmpq(k, s - 1) for k in a], powers) for a in powers])
    moments = fmpq_mat([[fmpq(1, math.prod(k + 1 for k in a))] for a in powers])
    start = time.process_time()
    weights = matrix.transpose().solve(moments).entries()
    return time.process_time() - start, as_fractions(weights)


def against_vandermonde():
    ours, theirs = fastest((our_weights, 8, 5), (solved_weights, 8, 5), rounds=2)
    solving, weights = theirs.value
    assert as_fractions(ours.value) == weights
    what = "weight_table(8, 5), speed-up over FLINT's Vandermonde solve"
    detail = f"{ours.seconds:.3g} s against {solving:.3g} s, without building the matrix"
    yield Result(what, solving / ours.seconds, detail, at_least=20)


def against_symfem():
    from tests.benchmarks.with_symfem import integrated_basis

    (ours,), theirs = fastest((our_weights, 6, 3)), cold(integrated_basis, 6)
    assert sorted(ours.value) == sorted(theirs.value)
    what = "weight_table(6, 3), speed-up over integrating symfem's basis"
    yield Result(what, theirs.seconds / ours.seconds, times(ours, theirs), at_least=500)


def written_csv(s, path):
    with contextlib.redirect_stderr(io.StringIO()):
        assert main(["table", "--s", str(s), "--d", "12", "-o", str(path)]) == 0
    return path.stat().st_size


def large_csv():
    with tempfile.TemporaryDirectory() as directory:
        path = Path(directory, "table.csv")
        small, large = cold(written_csv, 10, path), cold(written_csv, 12, path)
        with path.open() as stream:
            assert sum(1 for _ in stream) == 1 + 1_352_078
    detail = f"{large.value / 1e6:.0f} MB written in {large.seconds:.3g} s"
    yield Result("s = d = 12 to CSV, peak MB", large.megabytes, detail, at_most=500)
    ratio = (large.seconds / large.value) / (small.seconds / small.value)
    detail = f"{large.value / small.value:.2g} times the bytes"
    yield Result("time per byte, s = 12 over s = 10", ratio, detail, at_most=1.5)


def polynomial(x):
    return x[0] ** 5 * x[1] + 3 * x[1] ** 2 * x[2] ** 3 - x[0] * x[2]


def our_replay(f, samples):
    return as_fractions([SCV(4, 3, 4).exact(f, Draw(samples))])[0]


def solved_in_fractions(matrix, values):
    """Gaussian elimination."""
    rows = [[*row, value] for row, value in zip(matrix, values, strict=True)]
    for k in range(len(rows)):
        pivot = next(i for i in range(k, len(rows)) if rows[i][k])
        rows[k], rows[pivot] = rows[pivot], rows[k]
        for row in rows[k + 1 :]:
            factor = row[k] / rows[k][k]
            row[k:] = [x - factor * y for x, y in zip(row[k:], rows[k][k:], strict=True)]
    solution = []
    for k, row in reversed(list(enumerate(rows))):
        solution.insert(0, (row[-1] - sum(map(operator.mul, row[k + 1 :], solution))) / row[k])
    return solution


def replay_in_fractions(samples, s=4, d=3, m=4):
    """(19), with one Vandermonde solve for each cell."""
    powers = indices(s, d)
    nodes = [[Fraction(k, s - 1) for k in a] for a in powers]
    matrix = [list(map(Fraction, monomials(node, powers))) for node in nodes]
    means = [Fraction(1, math.prod(k + 1 for k in a)) for a in powers]
    total = 0
    for cell, points in zip(itertools.product(range(m), repeat=d), samples.tolist(), strict=True):

        def f(u, cell=cell):
            return polynomial([(i + x) / m for i, x in zip(cell, u, strict=True)])

        g = solved_in_fractions(matrix, map(f, nodes))
        total += sum(map(operator.mul, g, means))
        for u in (list(map(Fraction, point)) for point in points):
            total += (f(u) - sum(map(operator.mul, g, monomials(u, powers)))) / len(points)
    return total / m**d


def against_fractions():
    samples = np.random.default_rng(0).random((64, 20, 3))
    theirs, *ours = fastest(
        (replay_in_fractions, samples),
        (our_replay, polynomial, samples),
        (our_replay, "x^5 y + 3 y^2 z^3 - x z", samples),
    )
    for kind, run in zip(("callable", "formula"), ours, strict=True):
        assert run.value == theirs.value
        what = f"exact on a {kind}, speed-up over a solve in fractions for each cell"
        yield Result(what, theirs.seconds / run.seconds, times(run, theirs), at_least=20)

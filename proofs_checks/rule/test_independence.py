"""The shift of (12) and the samples of (19) are uniform and independent, as all proofs assume."""

import itertools

import numpy as np
import pytest
from scipy import stats

import refquad as rq
from proofs_checks.helpers import FALSE_ALARM, plausible_counts
from proofs_checks.statements import STATISTICAL, checks


def _assert_independent(numbers):
    """Pearson's test of each pair of columns on 4 x 4 bins, and of each triple on 2 x 2 x 2."""
    chances = []
    for size, bins in ((2, 4), (3, 2)):
        digits = (numbers * bins).astype(int)
        for columns in itertools.combinations(range(numbers.shape[1]), size):
            places = digits[:, columns] @ bins ** np.arange(size)
            counts = np.bincount(places, minlength=bins**size)
            statistic = np.sum((counts - counts.mean()) ** 2) / counts.mean()
            chances.append(stats.chi2.sf(statistic, len(counts) - 1))
    assert min(chances) > FALSE_ALARM / len(chances)


@checks("(12)", "(19)", by=STATISTICAL)
@pytest.mark.parametrize(("d", "m", "samples"), [(3, 1, 2), (1, 3, 2)])
def test_the_numbers_of_a_draw_are_independent(d, m, samples):
    draws = map(rq.SCV(2, d, m, samples=samples, shift=True).draw, range(2000))
    _assert_independent(np.array([[*draw.shift, *draw.samples.flat] for draw in draws]))


@checks("(12)", by=STATISTICAL)
def test_each_repeated_run_has_a_fresh_shift_with_independent_coordinates():
    """The first node is xi/2. It is the point that shares every coordinate with another node."""
    seen, runs = [], 4000

    def recorder(x):
        seen.append(np.reshape(x, (3, -1)).T)
        return x[0]

    rq.SCV(2, 3, 1, samples=1, shift=True).repeat(recorder, runs, rng=12)
    points = np.unique(np.vstack(seen), axis=0)
    _, places, counts = np.unique(points.ravel(), return_inverse=True, return_counts=True)
    is_shared = (counts[places] > 1).reshape(points.shape)
    shifts, samples = 2 * points[is_shared.all(axis=1)], points[~is_shared.any(axis=1)]
    assert len(shifts) == len(samples) == runs
    assert not np.isin(shifts, samples).any()
    _assert_independent(shifts)


@checks("(19)", by=STATISTICAL)
def test_repeated_runs_sample_cells_and_runs_independently():
    """For s = 1 and one sample, f = 4 u 1_cell returns that sample's coordinate u in the cell."""

    def coordinates_by_cell(x):
        index, local = np.divmod(2 * np.asarray(x), 1)
        return [4 * u * (2 * index[0] + index[1] == cell) for cell in range(4) for u in local]

    numbers = rq.SCV(1, 2, 2, shift=True).repeat(coordinates_by_cell, 8000, rng=19)
    _assert_independent(np.hstack([numbers[::2], numbers[1::2, :2]]))  # with the next run's first


@checks("(19)", "(28)", by=STATISTICAL)
@pytest.mark.parametrize("rule", [rq.SCV(1, 2, 1, samples=4), rq.CV(1, 2, 2)], ids=["SCV", "CV"])
def test_the_hits_of_a_set_are_binomial(rule):
    """The set holds no node, and lies in one of CV's cells, which its samples must ignore."""

    def indicator(x):
        return 1.0 * ((x[0] > 0.5) & (x[1] > 0) & (x[1] < 0.5) & (x[0] + x[1] > 1))

    hits = np.rint(4 * rule.repeat(indicator, 50_000, rng=28))
    for count in range(5):
        assert np.sum(hits == count) in plausible_counts(50_000, stats.binom.pmf(count, 4, 1 / 8))

"""An experiment's data as CSV, and its summary."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from refquad.experiments.simulation import Series

_RUNS_BEYOND = 10  # a quantile with fewer runs beyond it is mostly noise


def csv_lines(series: Sequence[Series]) -> Iterator[str]:
    """One row a run. The errors read back as the same doubles."""
    yield "method,m,n,run,error\n"
    for one in series:
        for run, error in enumerate(map(float, one.errors), start=1):
            yield f"{one.method},{one.m},{one.n},{run},{error!r}\n"


def least_delta(runs: int) -> float:
    """The least failure probability whose quantile so many runs can estimate."""
    return min(_RUNS_BEYOND / runs, 0.1)


def summary_lines(
    series: Sequence[Series], thresholds: Sequence[float], *, with_quantiles: bool
) -> Iterator[str]:
    """Aligned columns: moments, the largest error, shares beyond thresholds, and quantiles."""
    decades = int(1e-9 - math.log10(least_delta(len(series[0].errors)))) if with_quantiles else 0
    deltas = [10.0**-k for k in range(1, decades + 1)]
    header = ["method", "m", "n", "bias", "std", "largest"]
    grid = [[*header, *(f">{t:g}" for t in thresholds), *(f"delta={delta:g}" for delta in deltas)]]
    for one in series:
        largest = float(abs(one.errors).max())
        scaled = one.errors / (largest or 1)  # so that squares neither overflow nor vanish
        moments = [largest * np.mean(scaled), largest * np.std(scaled, ddof=1), largest]
        grid.append(
            [one.method, str(one.m), str(one.n)]
            + [f"{value:.3g}" for value in moments]
            + [f"{one.share_beyond(threshold):.2%}" for threshold in thresholds]
            + [f"{value:.3g}" for value in one.quantiles(deltas)]
        )
    return aligned(grid)


def aligned(grid: Sequence[Sequence[str]]) -> Iterator[str]:
    """The rows as lines, with the first column flush left and the others flush right."""
    first, *widths = (max(map(len, column)) for column in zip(*grid, strict=True))
    for label, *row in grid:
        yield "  ".join([label.ljust(first), *map(str.rjust, row, widths)]) + "\n"

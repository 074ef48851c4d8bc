"""How often a method's interval misses the integral, with and without a note."""

from typing import NamedTuple

import numpy as np

BUDGETS = (1000, 2**16)
FIRST_SEED = 100_000  # the tests, and the choice of the estimate's constants, use lower seeds


class Tally(NamedTuple):
    """Fractions of the runs, and the median half-width relative to the integral."""

    missed: float
    silent: float  # missed without a note
    noted: float
    width: float


def tally(method, family, n, seeds):
    """One run of the method for each seed, on the case that the seed draws from the family."""
    rows = []
    for seed in seeds:
        f, bounds, integral = family.case(seed)
        low, high, noted = method(f, bounds, n, seed)
        # The closed form is rounded too.
        slack = 4 * np.spacing(abs(integral))
        missed = not low - slack <= integral <= high + slack
        rows.append((missed, missed and not noted, noted, (high - low) / (2 * abs(integral))))
    columns = np.array(rows, float).T
    return Tally(*columns[:3].mean(axis=1).tolist(), float(np.median(columns[3])))

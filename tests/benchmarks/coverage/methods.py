"""The integrators whose intervals are counted. Each maps (f, bounds, n, seed) to an `Answer`."""

import warnings
from functools import partial
from typing import NamedTuple

import numpy as np

import refquad as rq

DELTA = 0.01


class Answer(NamedTuple):
    low: float
    high: float
    noted: bool  # the method itself said that it doubts the interval


def by_refquad(f, bounds, n, seed, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rq.RefquadWarning)
        result = rq.integrate(f, bounds, n=n, delta=DELTA, rng=seed, **options)
    return Answer(*result.interval, result.note is not None)


@np.errstate(divide="ignore")  # qmc_quad tries f at a corner, where it may be singular
def by_qmc_quad(f, bounds, n, seed):
    """Eight scrambled Sobol sets, and Student's interval with seven degrees of freedom."""
    from scipy.integrate import qmc_quad
    from scipy.special import stdtrit
    from scipy.stats.qmc import Sobol

    points = 2 ** round(np.log2(n / 8))  # Sobol points are balanced only in powers of two
    value, error = qmc_quad(
        lambda x: f(x.reshape(len(bounds), -1)),
        *np.transpose(bounds),
        n_estimates=8,
        n_points=points,
        qrng=Sobol(len(bounds), rng=seed),
    )
    reach = stdtrit(7, 1 - DELTA / 2) * error
    return Answer(value - reach, value + reach, noted=False)


def by_vegas(f, bounds, n, seed):
    """Five iterations adapt on a quarter of the budget, and five more are averaged.

    A Q below 0.05, which says that the iterations disagree, counts as a note.
    """
    import vegas
    from scipy.special import ndtri

    integrator = vegas.Integrator(bounds, ran_array_generator=np.random.default_rng(seed).random)
    batched = vegas.rbatchintegrand(lambda x: f(x))
    integrator(batched, nitn=5, neval=n // 20)
    result = integrator(batched, nitn=5, neval=3 * n // 20)
    reach = ndtri(1 - DELTA / 2) * result.sdev
    return Answer(result.mean - reach, result.mean + reach, noted=not result.Q >= 0.05)


METHODS = {
    "refquad": by_refquad,
    "adapt": partial(by_refquad, adapt=True),
    "qmc_quad": by_qmc_quad,
    "vegas": by_vegas,
}

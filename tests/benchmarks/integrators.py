"""The integrators that the benchmarks compare, as `coverage` calls them.

Those that sample get a budget of n values; the others work to a tolerance.
"""

from functools import partial

import mpmath
import numpy as np

import refquad as rq


def by_refquad(f, bounds, n, adapt=False):
    return rq.integrate(f, bounds, n, adapt=adapt, rng=f.seed)


def by_certify(f, bounds, n):
    return rq.integrate(f.expression, bounds, n, certify=True, rng=f.seed)


def by_quad(f, bounds, n):
    from scipy.integrate import quad

    return quad(f, *bounds[0])


def by_mpmath(f, bounds, n):
    return mpmath.quad(f, *bounds, error=True)


def by_cubature(f, bounds, n, rtol=1e-4, max_subdivisions=50, **options):
    from scipy.integrate import cubature

    options |= {"rtol": rtol, "max_subdivisions": max_subdivisions}
    return cubature(lambda x: f(x.T), *np.transpose(bounds), **options)


def by_qmc_quad(f, bounds, n):
    """Eight sets of scrambled Sobol points, which beat the default Halton points here."""
    from scipy.integrate import qmc_quad
    from scipy.stats.qmc import Sobol

    points = 2 ** round(np.log2(n / 8))  # Sobol points are balanced only in powers of two
    return qmc_quad(f, *np.transpose(bounds), n_points=points, qrng=Sobol(len(bounds), rng=f.seed))


def by_vegas(f, bounds, n):
    """Five iterations adapt on a quarter of the budget, and five more are averaged."""
    import vegas

    integrator = vegas.Integrator(bounds, ran_array_generator=np.random.default_rng(f.seed).random)
    batched = vegas.rbatchintegrand(lambda x: f(x))
    integrator(batched, nitn=5, neval=n // 20)
    return integrator(batched, nitn=5, neval=3 * n // 20)


INTEGRATORS = {
    "quad": by_quad,
    "mpmath": by_mpmath,
    "cubature": by_cubature,
    "qmc_quad": by_qmc_quad,
    "vegas": by_vegas,
    "refquad": by_refquad,
    "adapt": partial(by_refquad, adapt=True),
    "certify": by_certify,
}

import math
from fractions import Fraction

import numpy as np
import pytest
from flint import arb, fmpq
from scipy import stats

import refquad as rq
from refquad.confidence.concentration import mean_radius
from refquad.confidence.enclosed_run import enclose_run
from refquad.confidence.residuals import CellBounds, Encloser
from refquad.exact.points import as_point_set
from refquad.integrands.conversion import as_integrand
from refquad.methods.sampling.randomness import randomness_from
from refquad.rigorous.balls import working_precision

COIN = CellBounds(arb(0.5, 0.5), arb(0.5), arb(0.5))
MESH = [(0, 0), (2, 0), (0, 1), (3, 3)], [(0, 1, 2), (1, 2, 3)]


@pytest.mark.parametrize("delta", [0.3, 1e-2, 1e-9])
def test_unequal_volumes_and_samples_against_two_binomials(delta):
    counts, volumes = [300, 40], [fmpq(-3), fmpq(1, 2)]
    radius = float(mean_radius([COIN, COIN], counts, Fraction(delta), volumes))
    first, second = np.ogrid[:301, :41]
    errors = -3 * (first / 300 - 0.5) + (second / 40 - 0.5) / 2
    masses = stats.binom.pmf(first, 300, 0.5) * stats.binom.pmf(second, 40, 0.5)
    assert masses[abs(errors) > radius].sum() <= delta < masses[abs(errors) > radius / 2].sum()
    hoeffding = math.sqrt(math.log(2 / delta) / 2 * (9 / 300 + 1 / 160))
    assert 0.97 * hoeffding < radius < 1.001 * hoeffding


@pytest.mark.parametrize(
    "rule",
    [
        rq.SCV(3, 2, 2),
        rq.SCV(3, 2, 2, shift=True),
        rq.Stratified(2, 3, samples=2),
        rq.MeshSCV(2, *MESH, m=2),
    ],
    ids=repr,
)
def test_the_enclosed_run_holds_the_exact_run(rule):
    f = "x^5 y - 1/(1 + x + y)"
    randomness = randomness_from(np.random.default_rng(3))
    ball = enclose_run(rule._scheme, *as_integrand(f, 2).trees(), randomness)
    exact = rule.exact(f, rule.draw(3))
    with working_precision(300):
        assert ball.contains(fmpq(exact.p, exact.q))
    assert ball.rad() < 1e-12


@pytest.mark.parametrize("quick", [False, True])
def test_the_bounds_on_one_box_that_a_jump_crosses(quick):
    # f is 1 on two fifths of the box, and 0 at its centre, the one node.
    encloser = Encloser(*as_integrand("x < 1/5", 2).trees(), as_point_set(1, 2, "leja"))
    cell = encloser.bounds(((fmpq(0), fmpq(1, 2)), (fmpq(3), fmpq(7))), quick=quick)
    assert cell.values.contains(0)
    assert cell.values.contains(1)
    assert cell.mean.contains(fmpq(2, 5))
    assert math.sqrt(6 / 25) <= cell.deviation < (0.8 if quick else 0.4901)

import math

import numpy as np
import pytest
from scipy import stats

import refquad as rq

# The unit square as triangles of unequal area, and a flat one.
VERTICES = [(0, 0), (1, 0), (1, 1), (0, 1), ("1/5", "1/5")]
TRIANGLES = [(0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4), (0, 4, 2)]
RULES = [
    rq.SCV(2, 2, 8),
    rq.SCV(3, 2, 6, nodes="leja", shift=True),
    rq.SCV(2, 2, 12, samples=1),
    rq.Stratified(2, 16),
    rq.Stratified(2, 8, samples=4),
    rq.Stratified(2, 1, samples=300),
    rq.MeshSCV(2, VERTICES, TRIANGLES, 5),
]


def smooth(x):
    return 100 + np.exp(x[0] + x[1])


def stepped(x):
    return x[1] + (x[0] < 0.37)


@pytest.mark.parametrize("rule", RULES, ids=repr)
def test_the_result_is_that_of_the_rule(rule):
    result = rq.integrate("[exp(x y), I x]", rule, rng=3)
    assert (result.value == rule.estimate("[exp(x y), I x]", rng=3)).all()
    assert result.rule is rule
    assert f"{rule.n} (" in repr(result)


@pytest.mark.filterwarnings("ignore::refquad.RefquadWarning")
@pytest.mark.parametrize("rule", RULES, ids=repr)
@pytest.mark.parametrize(("f", "integral"), [(smooth, 100 + (math.e - 1) ** 2), (stepped, 0.87)])
def test_the_interval_holds_and_is_not_inflated(rule, f, integral):
    results = [rq.integrate(f, rule, rng=seed) for seed in range(100)]
    errors = np.array([abs(result.value - integral) for result in results])
    reaches = np.array([result.interval[1] - result.value for result in results])
    # The false-alarm rate is 1e-4 for the first check, and less for the second: 100 errors fix
    # their root mean square to 7%, and the widest interval here is under 7 of those.
    assert (errors > reaches).sum() <= stats.binom.isf(1e-4, 100, 0.01)
    assert np.median(reaches) < 10 * np.sqrt(np.mean(errors**2))


def test_a_singularity_on_a_mesh_is_located_in_its_own_coordinates():
    rule = rq.MeshSCV(2, [(10, 0), (12, 0), (10, 2)], [(0, 1, 2)], 30)
    with pytest.warns(rq.RefquadWarning, match=r"near \(10\.[45]\d*, 0\.[67]\d*\).*diverge"):
        rq.integrate("1/((x - 10.51)^2 + (y - 0.71)^2)^1.5", rule, rng=0)


def test_equal_values_on_a_mesh_are_judged_where_the_mesh_lies():
    rule = rq.MeshSCV(2, [(10, 0), (12, 0), (10, 2)], [(0, 1, 2)])
    assert rq.integrate("x > 5", rule, rng=0).interval == pytest.approx((2, 2))
    with pytest.warns(rq.RefquadWarning, match="same value"):
        assert rq.integrate("abs(x - 11) < 1e-9", rule, rng=0).interval == (-math.inf, math.inf)


@pytest.mark.parametrize(
    ("rule", "options", "message"),
    [
        (rq.SCV(2, 1, 2), {"n": 100}, "cannot be combined with n="),
        (rq.SCV(2, 1, 2), {"tol": 0.1}, "cannot be combined with tol="),
        (rq.Stratified(1, 2), {"s": 2}, "cannot be combined with s="),
        (rq.CV(2, 1, 2), {}, "no interval for a CV rule"),
        (rq.Median(rq.SCV(2, 1, 2), 3), {}, "no interval for a Median rule"),
    ],
)
def test_refusals(rule, options, message):
    with pytest.raises(rq.RefquadError, match=message):
        rq.integrate("x", rule, **options)

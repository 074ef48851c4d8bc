"""The steps of docs/mathematics/certified-intervals.md that show from outside.

The others need private names, and are in the files beside this one.
"""

import math
from fractions import Fraction

import pytest

import refquad as rq
from proofs_checks.certified.coins import DELTA, assert_close_above_the_quantile
from proofs_checks.statements import EXACT, PRECISE, checks


@checks("Certified radius", by=EXACT)
def test_the_radius_on_unequal_simplices_is_close_above_the_quantile():
    """The cells are [0, 3], taken downwards, and [3, 4]. f is a fair coin on each."""
    rule = rq.MeshSCV(1, [(0,), (3,), (4,)], [(1, 0), (1, 2)], samples=50)
    radius = rq.certified_radius("(x > 3/2) - (x > 7/2)", rule, DELTA)
    assert_close_above_the_quantile([(v, 50, Fraction(1, 2)) for v in (3, 1)], radius, 0.85)


def _adapted(f, delta, rng=0):
    result = rq.integrate(f, [(8, 0)], n=400, s=1, delta=delta, adapt=True, certify=True, rng=rng)
    return result.rule, result.interval[1] - result.value


@checks("Certified radius", by=PRECISE)
def test_the_adapted_radius_is_that_of_a_normal_law_with_the_rules_variance():
    """With many samples, Chernoff's bound tends to sqrt(2 log(2/delta)) deviations."""
    rule, radius = _adapted("x^2", 0.1)
    variance = 0
    for (a,), (b,), _, samples in rule.cells:
        variance += ((b - a) * (b**5 - a**5) / 5 - ((b**3 - a**3) / 3) ** 2) / samples
    assert len({(cell.high[0] - cell.low[0], cell.samples) for cell in rule.cells}) > 2
    assert 0.99 < radius / math.sqrt(2 * math.log(20) * variance) < 1.1


@checks("Certified radius", by=EXACT)
def test_the_adapted_rule_does_not_depend_on_the_generator():
    assert len({_adapted("x^2 (x < pi)", 0.1, rng)[0].cells for rng in range(3)}) == 1


@checks("Certified radius", by=PRECISE)
def test_the_parts_of_an_adapted_complex_run_share_delta():
    """As two components, the parts get the same rule, and each the delta that is asked for."""
    rule, radius = _adapted("x^2 + I x^3", 0.1)
    same_rule, radii = _adapted(["x^2", "x^3"], 0.05)
    assert rule.cells == same_rule.cells
    assert radius.real == pytest.approx(math.hypot(*radii), rel=1e-9)


@checks("Certified radius", by=EXACT)
@pytest.mark.parametrize("f", ["(cos(x) - tanh(400))/x", "sin(floor(x))/floor(x)"])
def test_only_a_proved_zero_on_a_null_set_is_cancelled(f):
    """The first has a pole whose residue is 1e-347, and the second is nowhere defined."""
    with pytest.raises(rq.RefquadError, match="cannot be bounded"):
        rq.certified_radius(f, rq.SCV(1, 1, 1), 0.01)

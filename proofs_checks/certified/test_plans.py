"""A proof takes nothing in a plan on trust, and its last steps round outwards."""

import json
import math
from fractions import Fraction
from functools import cache

import pytest
import sympy
from flint import fmpq

import refquad as rq
from proofs_checks.certified.cells import R, ends, tree
from proofs_checks.certified.laws import prover_of
from proofs_checks.statements import EXACT, checks
from refquad.confidence.law.search import CHEAP, law_plan
from refquad.confidence.radius import domain_of, interval_plan, rule_plan
from refquad.proofs.interval import Prover
from refquad.proofs.residuals import CellPlan
from refquad.proofs.strata import Integrals
from refquad.rigorous.boxes import BoxCut
from refquad.rigorous.chebyshev import EllipsePlan
from refquad.rigorous.plans import InvalidPlanError

FIXED, SHIFTED = rq.SCV(2, 1, 1), rq.SCV(2, 1, 1, shift=True)
SEGMENT = rq.MeshSCV(2, [0, 1], [(0, 1)])
ELLIPSE = EllipsePlan(fmpq(2), (), 9)


@cache
def _planned(f, rule):
    prover = Prover(Integrals.over([tree(f, rule.d)], domain_of(rule)), Fraction(1, 100))
    return prover, interval_plan(prover, rule_plan(rule))


def _changed(plan, **changes):
    """The plan with these fields replaced, at whatever depth they lie."""
    if not isinstance(plan, tuple):
        return plan
    items = [_changed(item, **changes) for item in plan]
    if not hasattr(plan, "_fields"):
        return tuple(items)
    return plan._make(items)._replace(**{k: v for k, v in changes.items() if k in plan._fields})


BROKEN = {
    "no model": (FIXED, {"cells": (CellPlan(),)}),
    "a cell too few": (FIXED, {"cells": ()}),
    "a cut outside": (FIXED, {"cells": (CellPlan(cuts=(BoxCut(0, 0, fmpq(2)),)),)}),
    "a cut of no box": (FIXED, {"cells": (CellPlan(cuts=(BoxCut(1, 0),)),)}),
    "a low order": (FIXED, {"order": 1, "by_law": None}),
    "a negative tilt": (FIXED, {"tilts": (-1.0, -1.0), "by_law": None}),
    "a small rho": (FIXED, {"cells": (CellPlan(ellipses=(ELLIPSE._replace(rho=fmpq(1, 2)),)),)}),
    "ellipses with a shift": (SHIFTED, {"cells": (CellPlan(ellipses=(ELLIPSE,)),)}),
    "ellipses on a simplex": (SEGMENT, {"cells": (CellPlan(ellipses=(ELLIPSE,)),)}),
    "a shift on a mesh": (SEGMENT, {"shift": True}),
    "a law on cuts": (FIXED, {"rule": rule_plan(FIXED)._replace(cuts=())}),
}


@checks("Certified radius", by=EXACT)
@pytest.mark.parametrize("name", BROKEN)
def test_a_plan_that_breaks_a_condition_of_the_proof_is_refused(name):
    prover, plan = _planned("exp(x)", BROKEN[name][0])
    with pytest.raises(InvalidPlanError):
        prover.radii(_changed(plan, **BROKEN[name][1]))


@checks("Error law", by=EXACT)
@pytest.mark.parametrize(
    "changes",
    [
        {"merges": ()},
        {"merges": ((0, 0, 0),)},
        {"scales": ((-9, -9), (-9, -9))},
        {"cuts": ((),)},
        {"slices": ((0,), (1,))},
        {"sums": ()},
        {"tilts": (-1.0,)},
        {"order": 1},
    ],
    ids=str,
)
def test_a_plan_that_breaks_a_condition_of_the_law_is_refused(changes):
    prover = prover_of("x^2", rq.SCV(2, 1, 2, samples=4))
    with pytest.raises(InvalidPlanError):
        prover.bracket(_changed(law_plan(prover, CHEAP), **changes))


@checks("Certified radius", by=EXACT)
@pytest.mark.parametrize(("guess", "radius"), [(0.497, 0.497), (0.494, 0.5)])
def test_a_radius_that_the_law_does_not_show_is_ignored(guess, radius):
    """The error is uniform on [-1/2, 1/2], so 0.495 is the least radius."""
    prover, plan = _planned("x", rq.Stratified(1, 1))
    (found,) = prover.radii(_changed(plan, by_law=(plan.parts[0].by_law[0], guess)))
    assert radius <= found < radius + 1e-6


@checks("Certified radius", by=EXACT)
@pytest.mark.parametrize("f", ["1/3", "1/10", "1e9 (x - 1/2)"])
def test_the_ends_are_the_nearest_doubles_outside_the_run_and_its_radius(f):
    """The rule is exact on each. The last has a wide ball, from the samples' unseen bits."""
    (prover, plan), key = _planned(f, FIXED), (5, 6, 7, 8)
    ((ball,),), (((_, low, high),),) = prover.runs(plan, key), prover.intervals(plan, key)
    least, most = ends(ball)
    assert R(low) <= least <= most <= R(high)
    assert high - low <= 1.001 * float(most - least) + math.ulp(high)


@checks("Certified radius", by=EXACT)
@pytest.mark.parametrize("adapt", [False, True])
def test_a_substitution_keeps_the_integral(adapt):
    """The rules are exact on this polynomial, also in the new variables."""
    x, y, z = sympy.symbols("x y z")
    limits = [(x, 2, R(-1, 3)), (y, 1, sympy.pi), (z, x, 3)]
    truth = sympy.integrate(x + y, *reversed(limits))
    bounds = [side[1:] for side in limits]
    low, high = rq.integrate(x + y, bounds, 200, s=4, certify=True, adapt=adapt, rng=0).interval
    assert low <= truth.n(30) <= high < low + 1e-9


@checks("Certified radius", by=EXACT)
@pytest.mark.parametrize("end", [0, 1])
def test_a_certificate_cannot_claim_one_double_less(end, tmp_path):
    rq.integrate("x^2", SHIFTED, certify=True, rng=0).save(path := tmp_path / "interval.json")
    assert rq.verify(path)
    document = json.loads(path.read_text())
    ((claimed,),) = document["ends"]
    claimed[end] = math.nextafter(claimed[end], claimed[1 - end])
    path.write_text(json.dumps(document))
    assert not rq.verify(path)


@checks("Certified radius", by=EXACT)
@pytest.mark.parametrize(("guess", "radius"), [(0.498, 0.498), (0.499, 0.499), (0.497, 0.5)])
def test_the_law_of_a_real_or_imaginary_part_gets_half_of_delta(guess, radius):
    """Each part errs uniformly on [-1/2, 1/2], so 0.4975 is the least radius for either."""
    (_, real), (prover, plan) = (_planned(f, rq.Stratified(1, 1)) for f in ("x", "x + I x"))
    (found,) = prover.radii(_changed(plan, by_law=(real.parts[0].by_law[0], guess)))
    assert 2 * Fraction(radius) ** 2 <= Fraction(found) ** 2 < 2 * radius**2 + 1e-6

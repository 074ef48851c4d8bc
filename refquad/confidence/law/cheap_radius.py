"""A proved radius from a coarse law, for rules so small that it takes next to no time."""

from fractions import Fraction

from refquad.confidence.law.assembly import Effort, Plan
from refquad.confidence.law.brackets import radius_bound
from refquad.confidence.law.rounding import doubles_around
from refquad.errors import BadValueError
from refquad.formulas.tree import Node
from refquad.methods.scv.strata import Strata

_CELLS = 64
_COEFFICIENTS = 2_000  # of all cells' polynomials
_SAMPLES = 100_000
_EFFORT = Effort(
    halvings=48, tolerance=1e-2, boxes=2**18, fineness=3e-3, longest=2**11, negligible=1e-30
)


def cheap_radius(f: Node, strata: Strata, delta: Fraction) -> float | None:
    """An eps with P(|error| > eps) <= delta for a real formula, on the strata's own box.

    It is None for a rule that is too large, shifted or on a mesh, and if f has no enclosure.
    """
    try:
        plan = Plan.of(strata)
        plan.check()
        is_small = plan.cells.count <= _CELLS and plan.coefficients <= _COEFFICIENTS
        if plan.is_shifted or not is_small or plan.all_samples > _SAMPLES:
            return None
        return radius_bound(plan.bracket(f, _EFFORT), doubles_around(delta)[0], is_upper=True)
    except BadValueError:
        return None

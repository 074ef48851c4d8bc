"""A rule that is given to `integrate` in place of bounds."""

from refquad.errors import BadValueError
from refquad.formulas.tree import rational
from refquad.integration.domain import Domain
from refquad.integration.result import StratifiedRule
from refquad.methods.cells.mesh import MeshCells
from refquad.methods.rule import Rule


def given_rule(bounds: object, **sizes: object) -> StratifiedRule | None:
    """The rule, or None if `bounds` is not one. `sizes` are the options that a rule settles."""
    if not isinstance(bounds, Rule):
        return None
    if not isinstance(bounds, StratifiedRule):
        raise BadValueError(
            f"integrate has no interval for a {type(bounds).__name__} rule: it takes an SCV, a "
            "MeshSCV or a Stratified. For the spread of another rule, use its repeat(f, runs)"
        )
    for name, value in sizes.items():
        if value is not None:
            raise BadValueError(
                f"a rule fixes its own order and size, so it cannot be combined with {name}=; "
                f"leave {name} out, or give bounds in place of the rule"
            )
    return bounds


def domain_of(rule: StratifiedRule) -> Domain:
    """The unit cube, or the least box around a mesh."""
    cells = rule._scheme.cells
    if not isinstance(cells, MeshCells):
        return Domain.unit(rule.d)
    return Domain(tuple((rational(min(axis)), rational(max(axis))) for axis in cells.vertices.T))

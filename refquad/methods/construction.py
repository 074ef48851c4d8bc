"""What the rules' constructors share."""

from typing import SupportsIndex, TypeAlias

import sympy
from flint import fmpz

from refquad import limits
from refquad.exact.element import element_of
from refquad.exact.points import PointSet, as_point_set
from refquad.parameters import as_count
from refquad.types import Cell, Nodes, NodeSetName
from refquad.weights.surface import to_sympy

RuleNodes: TypeAlias = NodeSetName | tuple[tuple[sympy.Rational, ...], ...]


def rule_points(s: SupportsIndex, d: SupportsIndex, nodes: Nodes, cell: Cell = "cube") -> PointSet:
    """The point set of a rule, within the limits and known to be s-regular."""
    point_set = as_point_set(s, d, nodes, cell)
    limits.CELL_NODES.check(point_set.n0)
    if point_set.name == "own":
        element_of(point_set)
    return point_set


def public_nodes(point_set: PointSet) -> RuleNodes:
    """What a rule shows as `nodes`: the set's name, or the points as SymPy numbers."""
    if point_set.name == "own":
        return tuple(tuple(map(to_sympy, point)) for point in point_set.own_points)
    return point_set.name


def as_subdivisions(m: object) -> int:
    """The number m of cells along each axis."""
    count = as_count(m, "m")
    limits.FUNCTION_VALUES.check(count)
    return count


def subdivisions_within(n: int, per_cell: int, d: int) -> int:
    """The largest m with per_cell m^d <= n. A floating-point root would make 1000^(1/3) 9.99."""
    return int(fmpz(n // per_cell).root(d))


def set_fields(rule: object, /, **fields: object) -> None:
    """Set the fields of a frozen dataclass from its own `__init__`."""
    vars(rule).update(fields)

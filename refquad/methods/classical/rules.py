"""The classical rules with which Section 4 of the paper compares SCV."""

from dataclasses import dataclass, field
from typing import SupportsIndex

from refquad.errors import BadValueError
from refquad.methods.cells.cube import CubeCells
from refquad.methods.classical.groups import Groups
from refquad.methods.construction import (
    RuleNodes,
    as_subdivisions,
    public_nodes,
    rule_points,
    set_fields,
    subdivisions_within,
)
from refquad.methods.linear import LinearRule
from refquad.methods.rule import Rule
from refquad.parameters import as_count
from refquad.types import Nodes


def _set_up(
    rule: Rule, s: SupportsIndex, d: SupportsIndex, m: SupportsIndex, k: int, nodes: Nodes
) -> None:
    points, m = rule_points(s, d, nodes), as_subdivisions(m)
    scheme = Groups(CubeCells(points.d, m), points, k)
    if scheme.group_size == 0:
        raise BadValueError(
            f"n0 m^d = {points.n0 * m**points.d} samples do not fill k = {k} groups: the least m "
            f"that works is {subdivisions_within(k - 1, points.n0, points.d) + 1}, or lower k"
        )
    set_fields(rule, s=points.s, d=points.d, m=m, nodes=public_nodes(points))
    set_fields(rule, n0=points.n0, _scheme=scheme)


@dataclass(frozen=True, init=False)
class CV(LinearRule):
    """Classical control variates, (28).

    The result is the integral of SCV's interpolant g, plus the mean of f - g over n0 m^d samples
    that are uniform on the whole cube.
    """

    s: int
    d: int
    m: int
    nodes: RuleNodes
    n0: int = field(repr=False)
    _scheme: Groups = field(repr=False, compare=False)

    def __init__(
        self, s: SupportsIndex, d: SupportsIndex, m: SupportsIndex, *, nodes: Nodes = "grid"
    ) -> None:
        _set_up(self, s, d, m, 1, nodes)


@dataclass(frozen=True, init=False)
class CVMoM(Rule):
    """Control variates with the median of means, (29). It is neither linear nor unbiased.

    The samples form k consecutive groups of floor(n0 m^d / k). For an even k the median is the
    mean of the middle two; complex values have a median for each part.
    """

    s: int
    d: int
    m: int
    k: int
    nodes: RuleNodes
    n0: int = field(repr=False)
    _scheme: Groups = field(repr=False, compare=False)

    def __init__(
        self,
        s: SupportsIndex,
        d: SupportsIndex,
        m: SupportsIndex,
        k: SupportsIndex = 11,
        *,
        nodes: Nodes = "grid",
    ) -> None:
        set_fields(self, k=as_count(k, "k"))
        _set_up(self, s, d, m, self.k, nodes)

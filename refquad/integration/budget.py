"""The rule that `integrate` takes for a budget of function values."""

import math
from functools import lru_cache
from typing import Final

from refquad import limits
from refquad.exact.indices import node_count
from refquad.methods.construction import subdivisions_within
from refquad.methods.scv.rules import SCV

NODES: Final = "leja"
_HIGHEST_ORDER = 8
_MOST_NODES = 500  # each sample costs n0 operations beside f
_ROUGHNESS = 1.5  # the c of the model below


def default_order(n: int, d: int) -> int:
    """The s for which a model of the residual of a smooth function, (c/m)^s / s!, is least."""

    def log_residual(s: int) -> float:
        m = subdivisions_within(n, 2 * node_count(s, d), d)
        return s * math.log(_ROUGHNESS / m) - math.lgamma(s + 1)

    most_nodes = min(n // 2, _MOST_NODES)
    orders = [s for s in range(2, _HIGHEST_ORDER + 1) if node_count(s, d) <= most_nodes]
    return min([1, *orders], key=log_residual) if orders else 1


@lru_cache(maxsize=64)
def rule_for_budget(n: int, d: int, s: int | None) -> SCV:
    """The rule with the most cells that n allows. Spare values become extra samples."""
    limits.FUNCTION_VALUES.check(n)
    plain = SCV.for_budget(n, s=s or default_order(n, d), d=d, nodes=NODES)
    return SCV(plain.s, d, plain.m, nodes=NODES, samples=n // plain.m**d - plain.n0)

"""The integral of a call in text, as a certificate states it."""

from typing import Any

import sympy

from refquad.errors import BadValueError
from refquad.formulas.primitives import check_enclosable
from refquad.formulas.printing import as_text
from refquad.formulas.tree import Node, coordinate_node
from refquad.formulas.variables import Variables
from refquad.integrands.conversion import as_integrand
from refquad.integrands.formula import FormulaIntegrand
from refquad.integration.domain import as_pairs
from refquad.integration.region import end_of, infinite_sign
from refquad.kernel.regions import Bound, StatedIntegral
from refquad.methods.cells.mesh import MeshCells
from refquad.methods.rule import Rule


def as_typed(f: Any, bounds: Any, variables: Any) -> StatedIntegral:
    """Text stays as it is, and is not checked here. Anything else is `as_printed`."""
    pairs, simplices = _domain(bounds)
    d, parts = len(pairs or simplices[0][0]), f if isinstance(f, list | tuple) else [f]
    has_sympy = any(isinstance(end, sympy.Basic) for pair in pairs for end in pair)
    if has_sympy or not (parts and all(isinstance(part, str) for part in parts)):
        return as_printed(f, bounds, variables)
    if not isinstance(f, str):
        as_integrand(f, d, variables)  # no component may hold a comma or a list
    names = Variables(d, variables)

    def text(end: Any) -> str:
        is_plain = (
            not infinite_sign(end)
            if isinstance(end, str)
            else type(end) is int and abs(end) < 2**63
        )
        return str(end) if is_plain else _printed(end_of(end, 0, names, []))

    formula = f if isinstance(f, str) else f"[{', '.join(f)}]"
    return StatedIntegral(
        formula, names.listed, tuple((text(a), text(b)) for a, b in pairs), simplices
    )


def as_printed(f: Any, bounds: Any, variables: Any) -> StatedIntegral:
    """In the variables x1..xd, with the ties among its constants decided."""
    trees, limits = as_trees(f, bounds, variables)
    formula = as_text(trees) if isinstance(trees, Node) else f"[{', '.join(map(as_text, trees))}]"
    ends = tuple((_printed(a), _printed(b)) for a, b in limits)
    return StatedIntegral(formula, None, ends, _domain(bounds)[1])


def as_trees(
    f: Any, bounds: Any, variables: Any
) -> tuple[Node | list[Node], list[tuple[Bound, Bound]]]:
    """The formula and the bounds, as `integrate` reads and checks them."""
    pairs, simplices = _domain(bounds)
    d = len(pairs or simplices[0][0])
    names, same = Variables(d, variables), [coordinate_node(axis) for axis in range(d)]
    limits = [
        (end_of(a, i, names, same), end_of(b, i, names, same)) for i, (a, b) in enumerate(pairs)
    ]
    is_function = callable(f) and not isinstance(f, sympy.Basic) and not hasattr(f, "_sympy_")
    integrand = None if is_function else as_integrand(f, d, variables)
    if not isinstance(integrand, FormulaIntegrand):
        raise BadValueError(
            "nothing can be proved about a callable, which only gives values. Write f as a "
            'formula: "exp(-x^2) * cos(y)" for lambda x, y: math.exp(-x**2) * math.cos(y). '
            "If f uses only arithmetic and SymPy's functions, call it on SymPy's symbols instead"
        )
    trees = list(integrand.trees())
    for tree in (*trees, *(end for pair in limits for end in pair if isinstance(end, Node))):
        check_enclosable(tree)
    return trees if integrand.is_vector else trees[0], limits


def _domain(bounds: Any) -> tuple[list[Any], tuple[Any, ...]]:
    """Pairs of bounds, or else the corners of simplices. A rule stands for its domain."""
    if not isinstance(bounds, Rule):
        return as_pairs(bounds), ()
    cells = getattr(bounds._scheme, "cells", None)
    if not isinstance(cells, MeshCells):
        return [(0, 1)] * bounds._scheme.d, ()
    return [], tuple(tuple(map(tuple, x)) for x in cells.vertices[cells.simplices].tolist())


def _printed(end: Bound) -> str:
    return as_text(end) if isinstance(end, Node) else "inf" if end > 0 else "-inf"

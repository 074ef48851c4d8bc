"""The integral as the caller states it: by a SymPy `Integral`, or in a way that may be a slip."""

from collections.abc import Sized
from numbers import Real
from typing import Any

import sympy

from refquad.errors import BadValueError, shown
from refquad.formulas.arithmetic import subtract
from refquad.formulas.variables import Variables
from refquad.integration.domain import Domain
from refquad.rigorous.constants.ties import is_zero


def with_own_bounds(f: Any, bounds: Any, variables: Any) -> tuple[Any, Any, Any]:
    """f, its bounds and its variables. Without bounds, f is an `Integral` that has all three."""
    if bounds is not None:
        _refuse_other_conventions(f, bounds)
        return f, bounds, variables
    if not isinstance(f, sympy.Integral):
        raise BadValueError(
            "an integral needs bounds, as in [(0, 1), (-1, 1)], unless f is one definite "
            "sympy.Integral, with any factors and terms inside it"
        )
    if variables is not None:
        raise BadValueError("an Integral names its own variables; leave out variables")
    if not _is_definite(f):
        raise BadValueError(
            f"{shown(f)} lacks a limit; give each variable both, as in Integral(f, (x, 0, 1))"
        )
    if f.free_symbols:
        raise BadValueError(
            f"the Integral still depends on {', '.join(sorted(map(str, f.free_symbols)))}; put "
            "numbers in with subs. If a limit depends on another variable of integration, list it "
            "before that variable: SymPy puts the innermost integral first"
        )
    outermost_first = f.limits[::-1]
    names = [str(variable) for variable, _, _ in outermost_first]
    if len(set(names)) < len(names):
        raise BadValueError("the Integral has two variables of the same name; rename one of them")
    return f.function, [(low, high) for _, low, high in outermost_first], names


def doubts(f: Any, bounds: Any, variables: Any, domain: Domain) -> tuple[str, ...]:
    """Notes on a call that has a meaning, but probably not the one intended."""
    notes = (_integrated_twice(f, Variables(domain.d, variables)), _no_width(bounds, domain))
    return tuple(filter(None, notes))


def _refuse_other_conventions(f: Any, bounds: Any) -> None:
    """SciPy's quad(f, a, b) and SymPy's integrate(f, (x, a, b))."""
    if isinstance(bounds, Real):
        raise BadValueError(
            f"bounds must be a list, not {shown(bounds)}; "
            + (
                "an Integral needs none, and its budget is given as n="
                if isinstance(f, sympy.Integral)
                else "for an integral from a to b, write integrate(f, [(a, b)])"
            )
        )
    if isinstance(bounds, list | tuple) and any(map(_is_sympy_limit, [bounds, *bounds])):
        raise BadValueError(
            "bounds must list a pair (a, b) for each axis, without its variable; for limits such "
            "as (x, a, b), write integrate(sympy.Integral(f, (x, a, b)))"
        )


def _is_sympy_limit(limit: object) -> bool:
    is_triple = isinstance(limit, list | tuple) and len(limit) == 3
    return is_triple and isinstance(limit[0], sympy.Symbol)  # type: ignore[index]


def _is_definite(integral: sympy.Integral) -> bool:
    return all(len(limit) == 3 for limit in integral.limits)


def _integrated_twice(f: Any, names: Variables) -> str | None:
    """An inner integral, over other variables than the axes and depending on them, is no slip."""
    if not isinstance(f, sympy.Expr) or not f.has(sympy.Integral):
        return None
    is_over_an_axis = isinstance(f, sympy.Integral) and any(
        _is_axis(str(variable), names) for variable in f.variables
    )
    if f.free_symbols and not is_over_an_axis:
        return None
    return (
        "f holds an Integral, which was worked out first and then integrated again over the "
        "bounds. For the value of a definite Integral itself, pass it alone, without bounds"
    )


def _is_axis(name: str, names: Variables) -> bool:
    try:
        names.node(name)
    except BadValueError:
        return False
    return True


def _no_width(bounds: Any, domain: Domain) -> str | None:
    if not domain.is_empty:
        return None
    axis = next(i for i, (a, b) in enumerate(domain.sides, 1) if is_zero(subtract(a, b)))
    note = f"axis {axis} has no width, so the integral is 0. The bounds are a pair (a, b) per axis"
    if domain.d == 2 and isinstance(bounds, Sized):
        sides = list(zip(*bounds, strict=True))  # type: ignore[misc]
        if all(a != b for a, b in sides):
            meant = ", ".join(f"({_typed(a)}, {_typed(b)})" for a, b in sides)
            note += f"; if you meant two corners of a box, pass [{meant}]"
    return note


def _typed(end: object) -> str:
    return shown(end) if isinstance(end, str) else str(end)

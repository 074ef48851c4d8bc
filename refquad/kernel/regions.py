"""An integral as it was typed, and the substitutions that put it on boxes.

| side | new variable t | old variable |
|---|---|---|
| from a to b | 0 to 1 | a + (b - a) t |
| from a to infinity | 0 to 1 | a + t/(1 - t) |
| from minus infinity to b | -1 to 0 | b + t/(1 + t) |
| the whole line | -1 to 1 | t/(1 - t^2) |
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from flint import fmpq, fmpq_mat

from refquad.errors import BadValueError, shown
from refquad.formulas.arithmetic import add, divide, mul, power, substituted, subtract
from refquad.formulas.parser import parse_formula
from refquad.formulas.primitives import in_primitives
from refquad.formulas.tree import ONE, ZERO, Node, coordinate_node, is_real, rational
from refquad.formulas.variables import Variables
from refquad.kernel.balls import Box
from refquad.kernel.exact_values import tidied
from refquad.kernel.functions import ball_about

End: TypeAlias = Node | int  # the sign of an infinite end
INFINITE_ENDS = {"inf": 1, "-inf": -1}


class Piece(NamedTuple):
    """The integral of a tree in primitives over a box."""

    tree: Node
    box: Box
    place: tuple[Node, ...]  # the user's coordinates in terms of the piece's, for messages


class Side(NamedTuple):
    """The ends of a new variable, the old one as a formula in it, and that formula's slope."""

    ends: tuple[Node, Node]
    image: Node
    slope: Node


class Problem(NamedTuple):
    """The integral in text: over bounds, outermost first, or else over simplices."""

    formula: str
    variables: tuple[str, ...] | None
    bounds: tuple[tuple[str, str], ...] = ()
    simplices: tuple[tuple[tuple[fmpq, ...], ...], ...] = ()

    def parsed(self) -> tuple[Node | list[Node], list[tuple[End, End]]]:
        """The formula, or its components, and the bounds, in the user's coordinates."""
        names = Variables(len(self.bounds or self.simplices[0][0]), self.variables)

        def end(text: str, axis: int) -> End:
            found = INFINITE_ENDS.get(text) or parse_formula(text, names, lambda node: node)
            if isinstance(found, list) or (isinstance(found, Node) and not _bounds(found, axis)):
                raise BadValueError(f"{shown(text)} is no real bound in the earlier variables")
            return found

        limits = [(end(a, axis), end(b, axis)) for axis, (a, b) in enumerate(self.bounds)]
        return parse_formula(self.formula, names, lambda node: node), limits


def _bounds(end: Node, axis: int) -> bool:
    if end.axes:
        return max(end.axes) < axis and ("I" not in end.ops or is_real(end))
    ball = ball_about(in_primitives(end))
    return bool(ball.is_finite() and ball.imag.is_zero())


def pieces_of(
    f: Node, limits: Sequence[tuple[End, End]], simplices: Sequence[Sequence[Sequence[fmpq]]] = ()
) -> list[Piece]:
    """Integrals over boxes whose sum is that of f, within the limits or over the simplices."""
    unit = [coordinate_node(axis) for axis in range(len(limits or simplices[0][0]))]
    if not simplices:
        return [_on_a_box(f, limits, unit)]
    limits = [(ZERO, subtract(ONE, add(*unit[:axis]))) for axis in range(len(unit))]
    pieces = []
    for apex, *others in simplices:
        edges = [[other[axis] - a for other in others] for axis, a in enumerate(apex)]
        images = [
            add(rational(a), *map(mul, map(rational, row), unit))
            for a, row in zip(apex, edges, strict=True)
        ]
        size = rational(abs(fmpq_mat(edges).det()))
        pieces.append(_on_a_box(mul(size, substituted(f, images)), limits, images))
    return pieces


def _on_a_box(f: Node, limits: Sequence[tuple[End, End]], place: Sequence[Node]) -> Piece:
    images, slopes, box = list[Node](), list[Node](), list[tuple[fmpq, fmpq]]()

    def moved(tree: Node) -> Node:
        return tidied(substituted(in_primitives(tree), images))

    for axis, ends in enumerate(limits):
        a, b = (moved(end) if isinstance(end, Node) else end for end in ends)
        side = side_between(a, b, coordinate_node(axis))
        start, stop = (end.value for end in side.ends)
        images.append(side.image)
        slopes += [side.slope, rational((start < stop) - (start > stop))]
        box.append((min(start, stop), max(start, stop)))
    tree = ZERO if ZERO in slopes else mul(moved(f), *slopes)
    return Piece(tree, tuple(box), tuple(substituted(x, images) for x in place))


def side_between(a: End, b: End, t: Node) -> Side:
    """A side between two rationals stays as it is."""
    if isinstance(a, Node) and isinstance(b, Node):
        if a.is_rational and b.is_rational:
            return Side((a, b), t, ONE)
        return Side((ZERO, ONE), add(a, mul(subtract(b, a), t)), subtract(b, a))
    # The new variable ends at the sign of an infinite end, and at 0 for a finite one.
    low, high = (rational(end if isinstance(end, int) else 0) for end in (a, b))
    if isinstance(a, int) and isinstance(b, int):
        gap = mul(subtract(ONE, t), add(ONE, t))
        return Side((low, high), divide(t, gap), divide(add(ONE, mul(t, t)), mul(gap, gap)))
    gap = subtract(ONE, mul(add(low, high), t))
    finite = a if isinstance(a, Node) else b
    assert isinstance(finite, Node)
    return Side((low, high), add(finite, divide(t, gap)), power(gap, rational(-2)))

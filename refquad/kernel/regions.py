"""An integral as it was typed, and the substitutions that put it on boxes.

A side between two rationals stays as it is. From a to b, x is otherwise a + (b - a) t. From a to
either infinity, x is a + u(t), and on the whole line u(t). Here u(t) is t for |t| <= R, and
R^2/(2R - t) from there to t = 2R, and likewise to -2R. The plan gives the reach R.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from flint import fmpq, fmpq_mat

from refquad.errors import BadValueError, shown
from refquad.formulas.arithmetic import add, call, divide, mul, substituted, subtract
from refquad.formulas.parser import parse_formula
from refquad.formulas.primitives import in_primitives
from refquad.formulas.tree import ONE, ZERO, Node, coordinate_node, is_real, rational
from refquad.formulas.variables import Variables
from refquad.kernel.balls import UNIT_SIDE, Box
from refquad.kernel.exact_values import tidied
from refquad.kernel.functions import ball_about
from refquad.kernel.gauss import separated

Bound: TypeAlias = Node | int  # the sign of an infinite end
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


class StatedIntegral(NamedTuple):
    """The integral in text: over bounds, outermost first, or else over simplices."""

    formula: str
    variables: tuple[str, ...] | None
    bounds: tuple[tuple[str, str], ...] = ()
    simplices: tuple[tuple[tuple[fmpq, ...], ...], ...] = ()

    def parsed(self) -> tuple[Node | list[Node], list[tuple[Bound, Bound]]]:
        """The formula, or its components, and the bounds, in the user's coordinates."""
        names = Variables(len(self.bounds or self.simplices[0][0]), self.variables)

        def end(text: str, axis: int) -> Bound:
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
    f: Node,
    limits: Sequence[tuple[Bound, Bound]],
    simplices: Sequence[Sequence[Sequence[fmpq]]] = (),
    reach: int = 1,
) -> list[Piece]:
    """Integrals over boxes whose sum is that of f, within the limits or over the simplices."""
    unit = [coordinate_node(axis) for axis in range(len(limits or simplices[0][0]))]
    if not simplices:
        return [_on_a_box(f, limits, unit, reach)]
    limits = [(ZERO, subtract(ONE, add(*unit[:axis]))) for axis in range(len(unit))]
    pieces = []
    for apex, *others in simplices:
        edges = [[other[axis] - a for other in others] for axis, a in enumerate(apex)]
        images = [
            add(rational(a), *map(mul, map(rational, row), unit))
            for a, row in zip(apex, edges, strict=True)
        ]
        size = rational(abs(fmpq_mat(edges).det()))
        pieces.append(_on_a_box(mul(size, substituted(f, images)), limits, images, reach))
    return pieces


def factors_of(piece: Piece) -> list[Piece]:
    """Integrals in different axes, whose product is the piece's."""
    f, box, place = piece
    parts = [f] if f.op == "add" else separated(f)
    groups = [[x] for x in parts if x.axes] or [[]]
    groups[0] += [x for x in parts if not x.axes]
    others = frozenset().union(*(group[0].axes for group in groups[1:]))
    owned = [frozenset(range(len(box))) - others, *(group[0].axes for group in groups[1:])]
    return [
        Piece(mul(*group), tuple(x if i in axes else UNIT_SIDE for i, x in enumerate(box)), place)
        for group, axes in zip(groups, owned, strict=True)
    ]


def _on_a_box(
    f: Node, limits: Sequence[tuple[Bound, Bound]], place: Sequence[Node], reach: int
) -> Piece:
    images, slopes, box = list[Node](), list[Node](), list[tuple[fmpq, fmpq]]()

    def moved(tree: Node) -> Node:
        return tidied(substituted(in_primitives(tree), images))

    for axis, ends in enumerate(limits):
        a, b = (moved(end) if isinstance(end, Node) else end for end in ends)
        side, image, slope = side_between(a, b, coordinate_node(axis), reach)
        start, stop = (end.value for end in side)
        images.append(image)
        slopes += [slope, rational((start < stop) - (start > stop))]
        box.append((min(start, stop), max(start, stop)))
    tree = ZERO if ZERO in slopes else mul(moved(f), *slopes)
    return Piece(tree, tuple(box), tuple(substituted(x, images) for x in place))


def side_between(a: Bound, b: Bound, t: Node, reach: int = 1) -> Side:
    if isinstance(a, Node) and isinstance(b, Node):
        if a.is_rational and b.is_rational:
            return Side((a, b), t, ONE)
        return Side((ZERO, ONE), add(a, mul(subtract(b, a), t)), subtract(b, a))
    signs = [end if isinstance(end, int) else 0 for end in (a, b)]
    images, slopes = [t, ONE], [ONE, ONE]
    for sign in filter(None, signs):
        outwards = mul(rational(sign), t)
        ratio = divide(rational(reach), subtract(rational(2 * reach), outwards))
        is_beyond = in_primitives(call("lt", rational(reach), outwards))
        images = [mul(rational(sign * reach), ratio), is_beyond, *images]
        slopes = [mul(ratio, ratio), is_beyond, *slopes]
    image = add(*(end for end in (a, b) if isinstance(end, Node)), call("piecewise", *images))
    start, stop = (rational(2 * reach * sign) for sign in signs)
    return Side((start, stop), image, call("piecewise", *slopes))

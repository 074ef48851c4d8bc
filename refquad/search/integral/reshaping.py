"""The cuts and substitutions that take a kink or a singularity out of a piece."""

import itertools
import math
from dataclasses import dataclass, field, replace

from flint import arb, ctx, fmpq

from refquad.formulas.calculus import derivative
from refquad.formulas.tree import ONE, Node, coordinate_node, nodes
from refquad.kernel.balls import UNIT_SIDE, Box, balls_on
from refquad.kernel.functions import ball_about, ranges
from refquad.kernel.regions import Piece
from refquad.kernel.steps import Corner, Cut, DrawOut, Flatten, Power, Range, Split, Step
from refquad.kernel.switches import is_polynomial, sign_on, switches_in
from refquad.kernel.tails import range_to_ends
from refquad.rigorous.balls import midpoint_rational
from refquad.search.integral.obstacles import (
    Zero,
    changes_sign,
    kinked_parts,
    may_vanish,
    probe,
    singular_parts,
    zeros_of,
)
from refquad.search.integral.roots import closed_form, is_nearly_zero, roots_inside, value_at
from refquad.search.integral.rules import log2

_ORDER = 12  # of the deepest zero that is drawn out
_LARGEST_POWER = 12  # a larger q in t^q makes the rest of the formula too steep
_SAMPLES = 8  # along an axis, to find a kink
_SLIVER_BITS = 20  # a sliver about a kink is this many bits wider than a rounding error
_SIGN_BUDGET = 32  # boxes on which to show the sign of a part in one variable
THIN = fmpq(1, 2**64)  # how near an end the decay of a tail is looked at


@dataclass(frozen=True)
class History:
    """What was done on the way to a piece."""

    substitutions: int  # how many more may be tried
    drawn: tuple[int, ...] = ()  # the axes whose powers have been drawn out
    is_drawn: bool = False  # and nothing has changed since
    is_oblique: bool = False  # it is bounded, and no substitution is likely to straighten its zeros
    ends: tuple[int, ...] = ()  # the axes with a tail at 0, after which nothing is substituted
    trimmed: frozenset[tuple[int, fmpq]] = field(default_factory=frozenset)  # faces of slivers


# The steps to take, and the history after them. After a Cut the next step is for its upper part,
# and after any other step for all its parts.
Move = tuple[list[Step], History]


def at_a_kink(piece: Piece, history: History, *, bounded_only: bool = False) -> Move | None:
    """A cut exactly at a kink across an axis, or else on both sides of it."""
    needs_exact = not history.ends and _has_no_default(piece.tree)
    for g in kinked_parts(piece.tree, piece.box):
        if len(g.axes) != 1 or (bounded_only and not ranges(g)(balls_on(piece.box)).is_finite()):
            continue
        (axis,) = g.axes
        side = piece.box[axis]
        for root in roots_inside(g, side, _SAMPLES):
            exact = closed_form(g, root) if is_polynomial(g) or needs_exact else None
            if exact and not (exact.is_rational or needs_exact):
                exact = None
            if move := _cut(piece, history, axis, root, exact):
                return move
        for end in () if bounded_only else side:
            is_open = (axis, end) not in history.trimmed and is_nearly_zero(value_at(g, end))
            if (
                is_open
                and sign_on(g, piece.box, _SIGN_BUDGET) is None
                and (move := _cut(piece, history, axis, arb(end), None))
            ):
                return move
    return None


def _has_no_default(f: Node) -> bool:
    """Then it is not clear that any of its pieces applies on a sliver."""
    return any(x.op == "piecewise" and x.args[-1] != ONE for x in nodes(f))


def _cut(piece: Piece, history: History, axis: int, at: arb, exact: Node | None) -> Move | None:
    low, high = piece.box[axis]
    history = replace(history, is_drawn=False)
    if exact:
        cut = Cut(axis, (exact.value - low) / (high - low)) if exact.is_rational else None
        return (
            ([cut or Split(axis, exact)], history) if low < ball_about(exact).real < high else None
        )
    reach = max(abs(low), abs(high)) * fmpq(2) ** (_SLIVER_BITS - ctx.prec)
    middle = midpoint_rational(at)
    faces = [x for x in (middle - reach, middle + reach) if low < x < high]
    if not faces or high - low < 8 * reach:
        return None
    cuts: list[Step] = [
        Cut(axis, (x - a) / (high - a)) for a, x in zip([low, *faces], faces, strict=False)
    ]
    return cuts, replace(history, trimmed=history.trimmed | {(axis, x) for x in (*faces, middle)})


def has_oblique_zero(piece: Piece) -> bool:
    """Whether a kink or a singularity runs through the box, and not along the axes."""
    parts = (*singular_parts(piece.tree), *kinked_parts(piece.tree, piece.box))
    return any(len(g.axes) > 1 and changes_sign(g, piece.box) for g in parts)


def at_a_singularity(piece: Piece, history: History) -> Move | None:
    """The next move towards a piece whose only singularities are tails at 0."""
    if history.ends or not history.substitutions:
        return None
    f, box, _ = piece
    # A kink along a face, as of |x - y| below the diagonal, goes when its zero is drawn out.
    least = 1 if _has_no_default(f) else 2
    kinks = (g for g in kinked_parts(f, box) if len(g.axes) >= least and not changes_sign(g, box))
    zeros = [x for g in kinks for x in zeros_of(g, box) if list(x.values()) in (["low"], ["high"])]
    for g in singular_parts(f):
        for zero in zeros_of(g, box) if may_vanish(g, box) else ():
            inside = next(((i, x) for i, x in zero.items() if not isinstance(x, str)), None)
            if inside is None:
                zeros.append(zero)
            elif move := _cut(piece, history, inside[0], inside[1][0].mid(), inside[1][1]):
                return move
    if not zeros:
        return None
    if move := at_a_kink(piece, history, bounded_only=True):
        return move
    places = {(axis, place) for zero in zeros for axis, place in zero.items()}
    axes = sorted({axis for axis, _ in places})
    if crowded := [axis for axis in axes if {(axis, "low"), (axis, "high")} <= places]:
        return [Cut(crowded[0], fmpq(1, 2))], replace(history, is_drawn=False)
    turns: list[Step] = [
        Power(axis, (axis, "high") in places, 1)
        for axis in axes
        if (axis, "high") in places or piece.box[axis] != UNIT_SIDE
    ]
    if turns or not (history.is_drawn and set(axes) <= set(history.drawn)):
        return _then_drawn(turns, history, axes)
    return _at_the_origin(piece, history, zeros, axes)


def _at_the_origin(piece: Piece, history: History, zeros: list[Zero], axes: list[int]) -> Move:
    """All these zeros are at 0, on sides from 0 to 1, and their powers have been drawn out."""
    powers: list[Step] = []
    for axis in axes:
        t = coordinate_node(axis)
        exponents = (x.args[1] for x in nodes(piece.tree) if x.op == "power" and x.args[0] == t)
        q = math.lcm(*(int(x.value.q) for x in exponents if x.is_rational))
        powers += [Power(axis, False, q)] if 1 < q <= _LARGEST_POWER else []
    corner = next((list(zero) for zero in zeros if len(zero) > 1), None)
    if (powers or corner) and history.substitutions > 2:
        return _then_drawn([Corner(*corner[:2])] if corner else powers, history, axes)
    slow: list[Step] = [Flatten(axis) for axis in axes if not _decays_fast(piece, axis)]
    return slow, replace(history, ends=tuple(axes))


def _then_drawn(steps: list[Step], history: History, axes: list[int]) -> Move:
    drawn = tuple(sorted({*history.drawn, *axes}))
    after = History(history.substitutions - 1, drawn, is_drawn=True)
    return [*steps, DrawOut(drawn, _ORDER)], after


def _decays_fast(piece: Piece, axis: int) -> bool:
    """Faster than the 50th power of t, with the other coordinates at one point."""
    box = [(x, x) for x in (midpoint_rational(z.real) for z in probe(piece.box))]
    for width in (fmpq(1, 2**16), THIN):
        box[axis] = (fmpq(0), width)
        if abs(range_to_ends(piece.tree, tuple(box), [axis])) < arb(width) ** 50:
            return True
    return False


def sign_budget(piece: Piece, history: History) -> int:
    """Beside a sliver, a part with no derivative needs two boxes for each bit of the gap."""
    parts = [x for switch in switches_in(piece.tree) for x in switch.args]
    if not any((i, x) in history.trimmed for i, side in enumerate(piece.box) for x in side):
        return _SIGN_BUDGET if all(len(x.axes) < 2 for x in switches_in(piece.tree)) else 1
    slopes = (derivative(x, *x.axes) for x in parts if len(x.axes) == 1)
    return 6 * ctx.prec if any(x.op == "undefined" for x in slopes) else _SIGN_BUDGET


def axis_to_halve(piece: Piece, fallback: Range, turn: int) -> int | None:
    """For a piece that is not analytic, and that nothing else helps."""
    f, box, _ = piece
    if ends := fallback.ends:
        thin = tuple((a, b * THIN) if i in ends else (a, b) for i, (a, b) in enumerate(box))
        is_bounded = fallback.enclosure(piece._replace(box=thin)).is_finite()
        axes = ends if is_bounded else sorted(f.axes - set(ends)) or ends
        return max(axes, key=lambda axis: box[axis][1] - box[axis][0])
    parts = itertools.chain(kinked_parts(f, box), singular_parts(f))
    culprit = next((g for g in parts if g.axes and may_vanish(g, box)), f)
    return most_telling_axis(culprit, box, turn) if culprit.axes else None


def most_telling_axis(g: Node, box: Box, turn: int) -> int:
    """The one that narrows g's range most when it is pinned. Ties take turns."""
    axes, balls, point = sorted(g.axes), balls_on(box), probe(box)

    def width(axis: int) -> float:
        return log2(ranges(g)([*balls[:axis], point[axis], *balls[axis + 1 :]]).rad())

    turn %= len(axes)
    return min(axes[turn:] + axes[:turn], key=width) if axes[1:] else axes[0]

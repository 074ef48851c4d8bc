"""Where a formula shows that it may not be analytic: at the zeros of some of its parts."""

import itertools
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import TypeAlias

from flint import acb, arb, fmpq

from refquad.formulas.arithmetic import add, as_power, call, subtract
from refquad.formulas.calculus import derivative
from refquad.formulas.tree import ANALYTIC, BESSEL, ONE, ZERO, Node, nodes
from refquad.kernel.balls import Box, balls_on
from refquad.kernel.functions import ranges
from refquad.kernel.switches import floor_at_centre, switches_in
from refquad.search.integral.roots import closed_form, is_nearly_zero, roots_inside

# A place on an axis: one of the ends "low" and "high", or a number with its closed form, if any.
Place: TypeAlias = str | tuple[arb, Node | None]
Zero: TypeAlias = dict[int, Place]  # a face, an edge or a point, by the axes that it fixes

_SAMPLES = 32  # along an axis, to find where a part changes sign
_MOST_TRIALS = 1_000  # of combinations of places, for one part


def probe(box: Box, number: int = 1) -> list[acb]:
    """One of a sequence of points of the box, in no special position."""
    shares = (fmpq(number * (389 + 337 * i**2) % 1009, 1009) for i in range(len(box)))
    return [acb(a + (b - a) * t) for (a, b), t in zip(box, shares, strict=True)]


def changes_sign(g: Node, box: Box) -> bool:
    values = [ranges(g)(probe(box, number)).real for number in range(1, _SAMPLES)]
    return any(x > 0 for x in values) and any(x < 0 for x in values)


def may_vanish(g: Node, box: Box) -> bool:
    value = ranges(g)(balls_on(box))
    return bool(value.contains(0) or not value.is_finite())


@lru_cache(maxsize=1024)
def singular_parts(f: Node) -> list[Node]:
    """The parts at whose zeros f may have a pole or a branch point, inner ones first."""
    found = (x for node in nodes(f) if node.axes for g in _critical(node) for x in _factors(g))
    return list(dict.fromkeys(found))


def _critical(node: Node) -> Sequence[Node]:
    op, u = node.op, node.args[0] if node.args else node
    if op == "power":
        return [] if node.args[1].is_integer and node.args[1].value > 0 else [u]
    if op in BESSEL:
        return [] if op in ("besselj", "besseli") and u.is_integer else [node.args[1]]
    if op in ("asin", "acos", "atanh", "acosh"):
        return [subtract(ONE, u), add(ONE, u)]
    if op in ANALYTIC - {*_AT_ZERO, "tan"} and len(u.axes) > 1 and u.op == "mul":
        # Beside a pole, what it does at a corner turns on how fast the other factors vanish.
        poles = [x.args[0] for x in u.args if _is_pole(x)]
        zeros = [x for x in _factors(u) if x not in poles] if singular_parts(u) else []
        return [add(x, *poles) if x.op == "coordinate" else x for x in zeros]
    return [call("cos", u)] if op == "tan" else [u] if op in _AT_ZERO else []


def _is_pole(factor: Node) -> bool:
    base, exponent = as_power(factor)
    return base.op == "coordinate" and exponent.is_rational and bool(exponent.value < 0)


_AT_ZERO = ("log", "gamma", "loggamma", "Ei", "E1")


def _factors(g: Node) -> Iterator[Node]:
    if g.op in ("mul", "abs", "max", "power"):
        for x in g.args[: 1 if g.op == "power" else None]:
            yield from _factors(x)
        if g.op == "max" and len(g.axes) > 1:
            yield g
    elif g.axes and g.op != "exp":
        yield g


def kinked_parts(f: Node, box: Box) -> Iterator[Node]:
    """The parts at whose zeros a switch changes its branch, inner ones first."""
    for switch in switches_in(f):
        u = switch.args[0]
        if switch.op == "max":
            yield from itertools.starmap(subtract, itertools.combinations(switch.args, 2))
        elif switch.op in ("abs", "sign"):
            yield u
        elif switch.op == "floor":
            yield from (subtract(u, add(floor_at_centre(u, box), step)) for step in (ZERO, ONE))


def zeros_of(g: Node, box: Box) -> list[Zero]:
    """The largest faces, edges and points on which g seems to vanish. One inside ends the list."""
    places = {axis: ["low", "high", *_inner_places(g, axis, box)] for axis in sorted(g.axes)}
    trials = (
        dict(zip(axes, chosen, strict=True))
        for size in range(1, len(places) + 1)
        for axes in itertools.combinations(places, size)
        for chosen in itertools.product(*map(places.get, axes))  # type: ignore[arg-type]
    )
    found: list[Zero] = []
    for trial in itertools.islice(trials, _MOST_TRIALS):
        if any(all(trial.get(i) is place for i, place in zero.items()) for zero in found):
            continue
        point = probe(box)
        for axis, place in trial.items():
            point[axis] = _ball_at(place, box[axis])
        if is_nearly_zero(ranges(g)(point)):
            found.append(trial)
            if not all(isinstance(place, str) for place in trial.values()):
                break
    return found


def _ball_at(place: Place, side: tuple[fmpq, fmpq]) -> acb:
    return acb(side[place == "high"]) if isinstance(place, str) else acb(place[0])


def _inner_places(g: Node, axis: int, box: Box) -> Iterator[Place]:
    """Zeros along one axis of g, of its slope, and in several dimensions of its parts."""
    parts = (
        [g] if len(g.axes) == 1 else [x for x in nodes(g) if x.op in ("add", "coordinate", "sin")]
    )
    for part in (*parts, derivative(g, axis)):
        if part.axes == {axis}:
            for root in itertools.islice(roots_inside(part, box[axis], _SAMPLES), 4):
                yield _blurred(root, box[axis]), closed_form(part, root)


def _blurred(root: arb, side: tuple[fmpq, fmpq]) -> arb:
    """Wide enough to hold the zero, despite the rounding in finding it."""
    return root + arb(
        0, 2**12 * (arb(abs(side[0]) + abs(side[1])) / 3).rad() + 2**12 * (root / 3).rad()
    )

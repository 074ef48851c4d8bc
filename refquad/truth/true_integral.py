"""`true_integral`: the call is put in text, the search proposes, and the kernel proves."""

import math
import warnings
from collections.abc import Sequence
from concurrent.futures import Executor
from functools import lru_cache, partial
from typing import Any

from flint import acb, arb, fmpq

from refquad import limits
from refquad.errors import BadValueError, RefquadWarning, shown
from refquad.exact.rationals import to_fmpq
from refquad.formulas.tree import Node, nodes
from refquad.integration.as_typed import as_printed, as_trees, as_typed
from refquad.integration.region import region_of
from refquad.integration.statement import doubts, with_own_bounds
from refquad.kernel.balls import precision
from refquad.kernel.functions import ball_about, ranges
from refquad.kernel.regions import Bound, Piece, StatedIntegral, pieces_of
from refquad.kernel.steps import volume
from refquad.kernel.switches import switches_in
from refquad.methods.sampling.executors import as_executor, in_order
from refquad.methods.scv.mesh_rule import MeshSCV
from refquad.methods.scv.rules import SCV, Stratified
from refquad.parameters import as_digits, as_fraction
from refquad.search.integral.obstacles import probe
from refquad.search.integral.planner import Trouble
from refquad.search.integral.rounds import REACH, Attempt, searched
from refquad.search.integral.rules import log2
from refquad.truth.certificate import Certificate, exact_value
from refquad.truth.result import TrueIntegral, ends_about
from refquad.types import Bounds, ExactNumber, FormulaLike, VariableNames

_Components = list[list[Piece]]
_CAUSES = {
    "kink": (
        "f has a kink or a jump near {place} that does not run along the axes. For more digits, "
        'split the integral there and make that curve a bound, as in [(0, 1), (0, "x")]'
    ),
    "rough": (
        "the limit on work was reached near {place}, where f oscillates, jumps or varies too fast. "
        "For more digits, integrate over shorter ranges and add the results"
    ),
    "points": "more would take too many points in {d} dimensions; integrate over one by hand",
    "precision": "near {place}, f has a singularity or a cancellation that was not resolved",
    "unbounded": (
        "the integral may diverge, since no bound on f was found near {place}. f is infinite or "
        "undefined there, or does not decay absolutely. If the integral exists, integrate by parts "
        "or substitute so that f becomes a power or a logarithm there, or end the range earlier"
    ),
    "not real": (
        "f has no value near {place}, or a root, a logarithm or a comparison in it leaves the real "
        "numbers there. Narrow the bounds, or say what is meant there with abs or Piecewise"
    ),
}


def true_integral(
    f: FormulaLike,
    bounds: Bounds | SCV | MeshSCV | Stratified | None = None,
    *,
    digits: int = 30,
    atol: ExactNumber | None = None,
    variables: VariableNames | None = None,
    executor: Executor | None = None,
) -> TrueIntegral | Any:
    """The integral of a formula, proved to this many significant digits.

    The result is a `TrueIntegral`, or a tuple of them if f has components. If the limit on work
    is reached first, it is a wider enclosure with a `note`, which is also issued as a
    `RefquadWarning`. An integral that may diverge is refused.

    Args:
        f: A formula, a SymPy expression or a list of those, or a definite `sympy.Integral`.
        bounds: As for `integrate`: an end may be a constant, infinite, or a formula in the earlier
            variables. A `MeshSCV` stands for its triangulation.
        digits: The significant digits to prove.
        atol: An absolute error that is also good enough, as an integral of 0 needs.
        variables: The names of the variables, unless they are x1..xd or x, y, z.
        executor: Where long sums are spread. Only processes gain, and the result is the same.

    >>> truth = true_integral("1/sqrt(x (2 - x))", [(0, 2)], digits=20)
    >>> truth.digits, "pi" in truth, float(truth)
    (20, True, 3.141592653589793)
    """
    digits, mapper = as_digits(digits), partial(in_order, executor=as_executor(executor))
    tolerance = fmpq(0) if atol is None else to_fmpq(as_fraction(atol, "atol"))
    if tolerance < 0:
        raise BadValueError(f"atol must not be negative, and {shown(atol)} is")
    call = with_own_bounds(f, bounds, variables)
    results = []
    try:
        integral, components, is_vector = _stated(*call)
        for index, pieces in enumerate(components):
            # The claim is twice the radius wide, and leaves room for another version of Arb.
            goals = digits * math.log2(10) + 2, log2(tolerance) - 1 if tolerance else -math.inf
            outcome = searched(pieces, *goals, mapper=mapper)
            if not outcome.ball.is_finite():
                as_trees(*call)  # it names a constant that has no value
                which = f"component {index}: " if is_vector else ""
                raise BadValueError(which + _cause(outcome.trouble, "unbounded"))
            claim = partial(Certificate, integral, index if is_vector else None)
            results.append(_result(claim, outcome, _is_complex(pieces), digits, tolerance))
    except RecursionError:
        raise BadValueError("f is nested too deeply, or has too many variables") from None
    for index, result in enumerate(results):
        if result.note:
            note = f"component {index}: {result.note}" if is_vector else result.note
            warnings.warn(note, RefquadWarning, stacklevel=2)
    if integral.bounds and not (isinstance(f, str) and all(volume(x.box) for x in components[0])):
        _warn_of_slips(*call)
    return tuple(results) if is_vector else results[0]


def _stated(f: Any, bounds: Any, variables: Any) -> tuple[StatedIntegral, _Components, bool]:
    """The integral in text, the pieces of each component, and whether f is a list."""

    def read(integral: StatedIntegral) -> tuple[StatedIntegral, _Components, bool]:
        limits.PROOF_SIMPLICES.check(len(integral.simplices))
        try:
            return integral, *_as_the_kernel_reads(integral)
        except BadValueError:  # the usual refusal, unless only the printed form is too long
            return integral, *_components(*as_trees(f, bounds, variables), integral)

    found = read(as_typed(f, bounds, variables))
    switches = (x for pieces in found[1] for x in switches_in(pieces[0].tree))
    has_tie = any(x.op in ("sign", "floor") and not x.axes for x in switches)
    return read(as_printed(f, bounds, variables)) if has_tie else found


@lru_cache(maxsize=16)
def _as_the_kernel_reads(integral: StatedIntegral) -> tuple[_Components, bool]:
    """Reading a short formula takes as long as proving its integral on a line."""
    with precision(64):
        return _components(*integral.parsed(), integral)


def _components(
    trees: Node | list[Node], ends: list[tuple[Bound, Bound]], integral: StatedIntegral
) -> tuple[_Components, bool]:
    with precision(64):
        listed = [trees] if isinstance(trees, Node) else trees
        components = [pieces_of(tree, ends, integral.simplices, REACH) for tree in listed]
        if any(isinstance(end, Node) and end.axes for pair in ends for end in pair):
            _check_real_bounds(components[0][0])
    return components, isinstance(trees, list)


def _check_real_bounds(piece: Piece) -> None:
    for number in range(1, 64):
        if not all(ranges(x)(probe(piece.box, number)).imag.contains(0) for x in piece.place):
            raise BadValueError(
                "a bound is not a real number for some values of the earlier variables, as "
                "sqrt(1 - x^2) is not for x > 1; narrow their bounds"
            )


def _warn_of_slips(f: Any, bounds: Any, variables: Any) -> None:
    try:
        found = doubts(f, bounds, variables, region_of(bounds, variables).domain)
    except BadValueError:  # a rule in place of bounds, or a box that doubles cannot hold
        return
    for doubt in found:
        warnings.warn(doubt, RefquadWarning, stacklevel=3)


def _is_complex(pieces: Sequence[Piece]) -> bool:
    with precision(64):
        return any(_has_complex_constant(piece.tree) for piece in pieces)


def _has_complex_constant(f: Node) -> bool:
    """Outside abs, re and im. A negative base of a varying exponent has a complex logarithm."""
    for node in nodes(f, lambda x: not x.axes or x.op in ("abs", "re", "im")):
        if not node.axes and not ball_about(node).imag.contains(0):
            return True
    return False


def _result(
    claim: Any, outcome: Attempt, is_complex: bool, digits: int, atol: fmpq
) -> TrueIntegral:
    with precision(max(plan.bits for plan in outcome.plans)):
        ball = (
            outcome.ball if is_complex or not outcome.ball.imag.contains(0) else outcome.ball.real
        )
        wanted = (ball.abs_lower() / arb(10) ** digits / 3).max(arb(atol) * 0.9)
        parts = [ball.real, ball.imag] if isinstance(ball, acb) else [ball]
        radii = [(x.rad() * 1.02).max((x.rad() * 16).min(wanted / len(parts))) for x in parts]
        floor = ball.abs_lower() / arb(10) ** (digits + 10)
        floor = floor.min(arb(atol) / 1000) if atol and not floor else floor
        ends = [ends_about(x, radius, floor) for x, radius in zip(parts, radii, strict=True)]
    exact = [(exact_value(a), exact_value(b)) for a, b in ends]
    width, size = sum(b - a for a, b in exact), max(max(a, -b, 0) for a, b in exact)
    proved = digits if width * fmpq(10) ** digits <= size else _digits_in(size / width)
    note = None
    if proved < digits and not width <= 2 * atol:
        note = (
            f"only {proved} of {digits} digits are proved: {_cause(outcome.trouble, 'precision')}"
        )
        if not size and not outcome.ball.contains(0):
            note = "no digit is given, since the integral is too small to write out; rescale f"
        elif not size and not outcome.trouble:
            note = (
                "no digit is proved, since the integral is so near 0 that it may be 0. Give atol= "
                "to say what absolute error is good enough"
            )
    real, imag = (*ends, None)[:2]
    return TrueIntegral(proved, note, claim(real, imag, REACH, outcome.plans))


def _digits_in(ratio: fmpq) -> int:
    return len(str(ratio.floor())) - 1


def _cause(trouble: Trouble | None, otherwise: str) -> str:
    if trouble is None:
        return _CAUSES[otherwise].format(place="some point")
    place = ", ".join(map(_coordinate, trouble.place))
    return _CAUSES[trouble.cause].format(place=f"({place})", d=len(trouble.place))


def _coordinate(x: arb) -> str:
    """A search that has gone this far out, or this near to 0, was on its way there."""
    number = float(x) if x.is_finite() else math.inf
    return (
        f"{0 if abs(number) < 1e-30 else number if abs(number) < 1e30 else number * math.inf:.6g}"
    )

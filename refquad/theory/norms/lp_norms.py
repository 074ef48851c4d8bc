"""L_p norms of analytic formulas on a box: exact where a sign can be proved, else enclosed."""

import math
from collections.abc import Callable

import sympy
from flint import arb, fmpq_mpoly

from refquad.errors import BadValueError, shown
from refquad.exact.rationals import polynomial_variables, to_fmpq
from refquad.formulas.arithmetic import as_power, call, mul
from refquad.formulas.arithmetic import power as tree_power
from refquad.formulas.primitives import check_enclosable, in_primitives
from refquad.formulas.printing import as_text
from refquad.formulas.tree import E, Node, nodes, rational
from refquad.kernel.balls import balls_on
from refquad.kernel.functions import continuation, ranges
from refquad.kernel.regions import pieces_of
from refquad.rigorous.boxes import Box, centre, volume
from refquad.rigorous.constants.decisions import settled, value_at
from refquad.rigorous.ranges import Ranges
from refquad.search.integral.rounds import searched
from refquad.search.leaves import supremum
from refquad.symbolic.constants import Constant, is_number, real_part, tree_of
from refquad.symbolic.exponentials import ExpPoly, to_exp_poly
from refquad.symbolic.expressions import expression_of
from refquad.theory.reals import Real, largest, power, product
from refquad.weights.surface import coordinate, to_sympy

_SPLITS = 1_000
_LARGEST_EXACT_P = 32
_BERNSTEIN_TERMS = 10_000
_ACCURACY = 40  # bits of an integral: twelve digits
_EFFORT = 0.25  # of a true integral's work, for each derivative; one that changes sign takes it all


def require_analytic(f: sympy.Expr, box: Box) -> None:
    """Refuse f unless it is proved real and analytic on the closed box."""
    symbols = f.free_symbols - f.atoms(Constant)
    if strangers := symbols - set(map(coordinate, range(len(box)))):
        raise BadValueError(f"f holds {shown(strangers.pop())}; put a number in its place")
    if not _is_analytic(tree := tree_of(f), box):
        part = next(x for x in nodes(tree) if x is tree or not _is_analytic(x, box))
        raise BadValueError(
            f"f must be real and analytic on the closed box, and {shown(as_text(part))} cannot be "
            "shown to be; take the norm on smaller boxes with bounds=, or use a Bump's own norm()"
        )


def _is_analytic(g: Node, box: Box) -> bool:
    def flag(part: Box) -> arb:
        value = continuation(in_primitives(g))(balls_on(part))
        return arb(0 if value.is_finite() and value.imag.is_zero() else "nan")

    return "foreign" not in g.ops and bool(supremum(flag, box, sorted(g.axes), _SPLITS).is_finite())


def largest_size(g: sympy.Expr, box: Box) -> Real:
    """The maximum of |g|."""
    signs = {axis: _sign(g.diff(coordinate(axis)), box) for axis in _axes(g)}
    if all(signs.values()):  # monotone: the extremes are at two opposite corners
        corners = (
            [rational(side[signs.get(i) == way]) for i, side in enumerate(box)] for way in (1, -1)
        )
        top, bottom = (expression_of(value_at(tree_of(g), corner)) for corner in corners)
        return largest([top, -bottom])
    return _finite(_maximum(g, box)).max(_finite(_maximum(-g, box)))


def _maximum(g: sympy.Expr, box: Box) -> arb:
    values, slopes = _ranges(g), _slopes(g)

    def enclose(part: Box) -> arb:
        # Along an axis where g is monotone, the maximum is on a face; on the others, the mean
        # value theorem bounds the rise from the centre.
        face, rise = list(part), arb(0)
        for axis, slope_on in slopes.items():
            (low, high), slope = part[axis], slope_on(part)
            if slope > 0 or slope < 0:
                face[axis] = (high, high) if slope > 0 else (low, low)
            else:
                rise += abs(slope) * (high - low) / 2
        middle = values(centre(tuple(face)))
        return middle.union((middle + rise).upper().min(values(tuple(face)).upper()))

    return supremum(enclose, box, list(slopes), _SPLITS)


def integral_of_power(g: sympy.Expr, p: sympy.Rational, box: Box) -> Real:
    """The integral of |g|^p."""
    if is_number(g):
        return product(power(largest([g, -g]), p), to_sympy(volume(box)))
    if p.is_Integer and p <= _LARGEST_EXACT_P and (sign := 1 if p.is_even else _sign(g, box)):
        try:
            return _exact_integral((sign * g) ** p, box)
        except BadValueError:  # no closed form, or too long a one
            pass
    tree, exponent = settled(tree_of(g)), rational(to_fmpq(p))
    check_enclosable(tree)
    # Factor by factor, each |u^k|^p is |u|^(k p), which balls bound far better.
    factors = map(as_power, tree.args if tree.op == "mul" else [tree])
    size = mul(*(tree_power(u if u == E else call("abs", u), mul(k, exponent)) for u, k in factors))
    pieces = pieces_of(size, [(rational(low), rational(high)) for low, high in box])
    return _finite(searched(pieces, _ACCURACY, effort=_EFFORT).ball.real)


def _exact_integral(g: sympy.Expr, box: Box) -> sympy.Expr:
    sides = enumerate(zip(box, ExpPoly.variables(len(box)), strict=True))
    value = to_exp_poly(g, {coordinate(i): t * (high - low) + low for i, ((low, high), t) in sides})
    for axis in range(len(box)):
        value = value.integral(axis)
    exact = value.value() * to_sympy(volume(box))
    return real_part(exact) if exact.has(sympy.I) else exact


def _sign(g: sympy.Expr, box: Box) -> int:
    """1 if g >= 0 on the box is proved, -1 if g <= 0 is, and otherwise 0."""
    g = sympy.factor_terms(g)
    values = Ranges(tree_of(g))(box)
    if values.is_known and (values.low >= 0 or values.high <= 0):
        return 1 if values.low >= 0 else -1
    if g.is_Mul:
        return math.prod(_sign(factor, box) for factor in g.args)
    if g.is_Pow:  # the base of any other power is positive, since g is real and analytic
        return int(_sign(g.base, box) ** (g.exp % 2)) if g.exp.is_Integer else 1
    return _bernstein_sign(g, box)


def _bernstein_sign(g: sympy.Expr, box: Box) -> int:
    """With x = (low + high t)/(1 + t) the box is t >= 0, where coefficients of one sign decide."""
    axes = _axes(g)
    polynomial = g.as_poly(*map(coordinate, axes)) if axes else None
    if polynomial is None or polynomial.is_zero or polynomial.domain not in (sympy.ZZ, sympy.QQ):
        return 0
    degrees = polynomial.degree_list()
    if math.prod(degree + 1 for degree in degrees) > _BERNSTEIN_TERMS:
        return 0
    sides = list(zip(axes, degrees, polynomial_variables(len(axes)), strict=True))
    cleared: fmpq_mpoly = sum(
        to_fmpq(factor)
        * math.prod(
            (box[axis][0] + box[axis][1] * t) ** k * (1 + t) ** (degree - k)
            for (axis, degree, t), k in zip(sides, powers, strict=True)
        )
        for powers, factor in polynomial.terms()
    )
    return 1 if min(cleared.coeffs()) > 0 else -1 if max(cleared.coeffs()) < 0 else 0


def _axes(g: sympy.Expr) -> list[int]:
    return sorted(tree_of(g).axes)


def _ranges(g: sympy.Expr) -> Callable[[Box], arb]:
    """A ball about g's values on a box; NaN unless they are all real."""
    evaluate = ranges(in_primitives(tree_of(g)))

    def on(box: Box) -> arb:
        value = evaluate(balls_on(box))
        return value.real if value.imag.is_zero() else arb("nan")

    return on


def _slopes(g: sympy.Expr) -> dict[int, Callable[[Box], arb]]:
    return {axis: _ranges(g.diff(coordinate(axis))) for axis in _axes(g)}


def _finite(enclosure: arb) -> arb:
    if not enclosure.is_finite():
        raise BadValueError(
            "a derivative of f varies too fast to be enclosed; take the norm on smaller boxes "
            "with bounds="
        )
    return enclosure

"""The mean and the variance of a linear rule as true integrals, for an f with no closed form.

Formula (19) runs once on polynomials in a sample u, the shift xi, and a symbol for each value of
f. In each cell the symbols then become f's formula, and u and xi the variables of an integral.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Literal, TypeAlias

import numpy as np
from flint import acb, fmpq, fmpq_mpoly

from refquad import limits
from refquad.errors import BadValueError
from refquad.exact.cells import reference_cell
from refquad.exact.rationals import Array, polynomial_variables, stacked
from refquad.exact.scv import Interpolant, scv
from refquad.formulas.arithmetic import add, mul, power, subtract
from refquad.formulas.tree import ONE, ZERO, Node, coordinate_node, rational
from refquad.kernel.regions import pieces_of
from refquad.methods.classical.groups import Groups
from refquad.methods.interpolant import element_in
from refquad.methods.scv.strata import Strata
from refquad.progress import with_progress
from refquad.rigorous.balls import working_precision
from refquad.rigorous.constants.decisions import value_at
from refquad.rigorous.rewriting import real_parts
from refquad.search.integral.rounds import searched

Kind: TypeAlias = Literal["mean", "variance"]


def cells_of(scheme: Strata | Groups) -> Iterator[tuple[Array, fmpq]]:
    """Each cell's affine map, as its images of 0 and of the unit vectors, and its volume."""
    cells = scheme.cells
    limits.MOMENT_TERMS.check(25 * cells.count)
    frame = np.full((cells.d, cells.d + 1, 1), fmpq(0))
    frame[range(cells.d), range(1, cells.d + 1)] = fmpq(1)
    for cell in with_progress(range(cells.count), "integrating", cells.count):
        placement = cells.placement(range(cell, cell + 1), fmpq)
        yield placement.place(frame)[..., 0], np.ravel(placement.sizes)[0] / cells.m**cells.d


def placed(frame: Array, local: Array) -> Array:
    """A point in a cell's own coordinates, moved into the cell."""
    moved: Array = frame[:, 0] + ((frame[:, 1:] - frame[:, :1]) * local).sum(axis=1)
    return moved


class MomentIntegrals:
    def __init__(self, scheme: Strata | Groups) -> None:
        self._scheme, d = scheme, scheme.d
        self._cell = reference_cell(scheme.cells.reference, d)
        element = element_in(scheme.point_set, fmpq) if scheme.point_set else None
        variables = stacked(polynomial_variables(2 * d + 1 + (scheme.n0 if element else 0)))
        u, xi, symbols = variables[:d], variables[d : 2 * d], iter(variables[2 * d :])
        self._points: list[Array] = []  # where f is asked for: the sample, and then the nodes

        def f_i(local: Array) -> Array:
            self._points += list((local[..., 0, 0] + u[:, None] * 0).T)
            return stacked([next(symbols) for _ in range(local.shape[1])]).reshape(-1, 1, 1, 1)

        shift = xi.reshape(-1, 1, 1) if scheme.shift_shape else None
        interpolate = partial(Interpolant.through, element, shift)
        terms = scv(f_i, interpolate, u.reshape(-1, 1, 1, 1), sizes=1, m=1)
        self._f = terms.values.item()
        # What is left of the estimate and of the residual, without f at the sample.
        self._rest, self._g = terms.share.item() - self._f, self._f - terms.residuals.item()

    def enclosure(self, kind: Kind, f: Node, bits: int) -> acb:
        """From integrals with `bits` right bits each. The weights are real, so the parts of a
        complex f have their own means and variances."""
        if kind == "mean":
            return self._total(self._means(f, bits), bits)
        return self._total((self._variance(part, bits) for part in real_parts(f)), bits)

    def _means(self, f: Node, bits: int) -> Iterator[acb]:
        # The samples are alike, so one stands for all. In (28) a sample falls in a cell as often
        # as that cell is large, which gives the same sum.
        rest = self._over_sample(self._rest)
        for values, volume in self._in_each_cell(f):
            whole = add(values[2 * self._cell.d], _as_tree(rest, values))
            yield self._expected(mul(rational(volume), whole), bits)

    def _variance(self, f: Node, bits: int) -> acb:
        g, d = _by_monomial(self._g, self._cell.d), self._cell.d
        g_mean = self._over_sample(self._g)
        squares, gaps, spreads = [], [], []
        for values, volume in self._in_each_cell(f):
            # (f - g)^2 term by term: each is a function of u times a function of xi.
            f_u = values[2 * d]
            terms = {a: _as_tree(c, values) for a, c in g.items()}
            cross = [mul(rational(-2), f_u, _monomial(a, values), c) for a, c in terms.items()]
            moments = [
                Node(
                    "mul", (c, add(*(mul(rational(self._mean_of(a, b)), terms[b]) for b in terms)))
                )
                for a, c in terms.items()
            ]
            a_i = _as_tree(g_mean, values)
            parts = (add(mul(f_u, f_u), *cross, *moments), f_u, a_i, mul(a_i, a_i))
            square, m, a, a_squared = (self._expected(x, bits) for x in parts)
            with working_precision(2 * bits):
                squares.append(square * volume)
                gaps.append((m - a) * volume)
                # Given the shifts, the cells are independent and the mean is fixed.
                spreads.append((square - m * m + 2 * m * a - a_squared) * volume**2)
        with working_precision(2 * bits):
            if isinstance(self._scheme, Groups):
                return acb((sum(squares) - sum(gaps) ** 2).real / self._scheme.group_size)
            return acb(sum(spreads).real / self._scheme.samples)

    def _in_each_cell(self, f: Node) -> Iterator[tuple[list[Node], fmpq]]:
        """What the ring's variables stand for in each cell, and its volume."""
        coordinates = [coordinate_node(axis) for axis in range(2 * self._cell.d)]
        for frame, volume in cells_of(self._scheme):
            points = ([_as_tree(x, coordinates) for x in placed(frame, p)] for p in self._points)
            values = [value_at(f, point) for point in points]
            if culprit := next((x for x in values if x.op == "undefined"), None):
                raise BadValueError(f"at a node of the rule, f gives {culprit.value}")
            yield coordinates + values, volume

    def _expected(self, tree: Node, bits: int) -> acb:
        """The mean over the sample and the shift."""
        d, is_simplex = self._cell.d, self._cell.name == "simplex"
        tops = [subtract(ONE, add(*map(coordinate_node, range(i * is_simplex)))) for i in range(d)]
        tops += [ONE] * (d if self._scheme.shift_shape else 0)
        whole = mul(rational(1 / self._cell.volume), tree)
        with working_precision(64):
            pieces = pieces_of(whole, [(ZERO, top) for top in tops])
        found = searched(pieces, bits)
        if not found.ball.is_finite() or found.is_exhausted:
            raise BadValueError(
                "an integral of f over a cell may diverge, or is past the limit on work, as at a "
                "kink that does not run along the axes; estimate the moment with repeat"
            )
        return found.ball

    def _mean_of(self, *monomials: Sequence[int]) -> fmpq:
        return self._cell.moment(list(map(sum, zip(*monomials, strict=True)))) / self._cell.volume

    def _over_sample(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        terms = _by_monomial(polynomial, self._cell.d).items()
        return sum((c * self._mean_of(a) for a, c in terms), polynomial * 0)

    @staticmethod
    def _total(balls: Iterator[acb], bits: int) -> acb:
        found = list(balls)
        with working_precision(2 * bits):
            return sum(found)


def _by_monomial(polynomial: fmpq_mpoly, d: int) -> dict[tuple[int, ...], fmpq_mpoly]:
    """The coefficient of each monomial in the first d variables."""
    terms: dict[tuple[int, ...], dict[tuple[int, ...], fmpq]] = defaultdict(dict)
    for powers, coefficient in polynomial.terms():
        terms[tuple(map(int, powers[:d]))][(0,) * d + tuple(powers[d:])] = coefficient
    return {a: polynomial.context().from_dict(rest) for a, rest in terms.items()}


def _monomial(powers: Sequence[int], values: Sequence[Node]) -> Node:
    return mul(*(power(x, rational(int(k))) for x, k in zip(values, powers, strict=False) if k))


def _as_tree(polynomial: fmpq_mpoly, values: Sequence[Node]) -> Node:
    return add(*(mul(rational(c), _monomial(powers, values)) for powers, c in polynomial.terms()))

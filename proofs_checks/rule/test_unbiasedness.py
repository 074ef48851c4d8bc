"""(19) and (28) are linear and unbiased; (29) is neither."""

import itertools
import math
from collections import defaultdict

import pytest
import sympy

import refquad as rq
from proofs_checks.helpers import (
    FALSE_ALARM,
    at,
    average,
    cells,
    coordinates,
    generic_polynomial,
    into,
    is_zero,
    residual,
    symbolic_draw,
)
from proofs_checks.statements import EXACT, STATISTICAL, SYMBOLIC, checks

F = sympy.Function("f")
R = sympy.Rational
RULES = pytest.mark.parametrize(
    "rule",
    [
        *(
            rq.SCV(*size, shift=shift)
            for size in ((1, 1, 2), (3, 1, 2), (2, 2, 2), (2, 3, 1))
            for shift in (False, True)
        ),
        rq.SCV(3, 2, 1, nodes="leja", samples=2, shift=True),
    ],
    ids=lambda rule: f"{rule.s}-{rule.d}-{rule.m}-{rule.nodes}-{rule.shift}",
)


def undefined(x):
    return F(*map(sympy.expand, x))


@checks("(19)", by=SYMBOLIC)
@RULES
def test_the_rule_is_formula_19_for_an_undefined_function(rule):
    draw, x = symbolic_draw(rule)[0], coordinates(rule.d)
    printed = 0
    for cell, samples in zip(cells(rule.d, rule.m), draw.samples, strict=True):
        local = F(*into(cell, x))
        shift = "symbolic" if rule.shift else None
        rest = residual(local, rule.s, rule.d, nodes=rule.nodes, shift=shift)
        a = average(sympy.expand(local) - rest, x)  # (18)
        printed += (a + sum(at(rest, sample) for sample in samples) / len(samples)) / rule.m**rule.d
    assert is_zero(rule.exact(undefined, draw) - printed)


@checks("(19)", by=SYMBOLIC)
@RULES
def test_unbiased_for_an_undefined_function_and_every_shift(rule):
    """The result is a sum of coefficients times values of f, and is integrated term by term."""
    draw, symbols = symbolic_draw(rule)
    result = sympy.expand(rule.exact(undefined, draw))
    weight_of_box = defaultdict(int)
    for value, coefficient in sympy.collect(result, list(result.atoms(F)), evaluate=False).items():
        if value.free_symbols.isdisjoint(symbols):  # at a node
            assert is_zero(average(coefficient, symbols))
        else:  # at a sample, which is uniform on the box that its coordinates sweep
            assert coefficient.is_Rational
            assert len(value.free_symbols) == rule.d
            sides = (sympy.Poly(argument).all_coeffs() for argument in value.args)
            weight_of_box[tuple((low, low + width) for width, low in sides)] += coefficient
    assert weight_of_box == dict.fromkeys(cells(rule.d, rule.m), R(1, rule.m**rule.d))


@checks("(19)", by=SYMBOLIC)
def test_sympy_integrates_the_rule_on_a_derivative_to_its_increment():
    rule, (x,) = rq.SCV(2, 1, 2, shift=True), coordinates(1)
    draw, symbols = symbolic_draw(rule)
    mean = sympy.expand(
        rule.exact(lambda point: F(x).diff(x).subs(x, sympy.expand(point[0])), draw)
    )
    for symbol in symbols:
        mean = sympy.Add(*(_over_unit_interval(term, symbol) for term in mean.args))
    assert sympy.expand(mean) == F(1) - F(0)


def _over_unit_interval(term, symbol):
    constant, rest = term.as_independent(symbol, as_Add=False)
    if isinstance(rest, sympy.Subs):  # substitute t for the affine argument
        ((t,), (argument,)) = rest.variables, rest.point
        ends = (argument.subs(symbol, end) for end in (0, 1))
        return constant / argument.diff(symbol) * sympy.integrate(rest.expr, (t, *ends))
    return constant * sympy.integrate(rest, (symbol, 0, 1))


@checks("(19)", by=SYMBOLIC)
@RULES
def test_unbiased_for_generic_polynomials_above_the_degree(rule):
    f, x = generic_polynomial(rule.d, [rule.s, rule.s + 1]), coordinates(rule.d)
    draw, symbols = symbolic_draw(rule)
    assert is_zero(average(rule.exact(f, draw), symbols) - average(f(x), x))
    assert is_zero(rule.mean(f) - average(f(x), x))


@checks("(28)", by=SYMBOLIC)
def test_classical_control_variates_are_unbiased():
    """For m = 1 they are SCV, for an undefined f and a draw. For m > 1, `mean` integrates them."""
    draw = rq.SCV(2, 2, 1).draw(5)
    flat = rq.Draw(draw.samples[0])
    assert is_zero(rq.CV(2, 2, 1).exact(undefined, flat) - rq.SCV(2, 2, 1).exact(undefined, draw))
    f, x = generic_polynomial(2, [2, 3, 4]), coordinates(2)
    assert is_zero(rq.CV(2, 2, 3).mean(f) - average(f(x), x))


@checks("(28)", by=SYMBOLIC)
def test_cv_on_several_cells_is_formula_28_for_an_undefined_function():
    """The samples fall unevenly on the cells, and the last cell gets none."""
    rule, x, boxes = rq.CV(2, 2, 2), coordinates(2), cells(2, 2)
    rests = [residual(F(*into(box, x)), 2, 2) for box in boxes]
    printed = (
        sum(average(F(*into(box, x)) - rest, x) for box, rest in zip(boxes, rests, strict=True)) / 4
    )
    places = [(j * j % 7 % 3, (R(j + 1, 13), R(5 * j % 12 + 1, 17))) for j in range(12)]
    printed += sum(at(rests[cell], local) for cell, local in places) / len(places)
    draw = rq.Draw([into(boxes[cell], local) for cell, local in places])
    assert is_zero(rule.exact(undefined, draw) - printed)


@checks("(28)", by=STATISTICAL)
def test_sampled_cv_on_several_cells_has_the_variance_of_unstratified_samples():
    """On x^3 with m = 2 the residuals are u (u - 1) (u + 1 + 3 cell)/8, with unequal means.

    Hoeffding's inequality bounds the chance that the mean of the errors, or of their squares,
    strays this far. Stratified samples would have half the variance.
    """
    (u,), runs = coordinates(1), 1_000_000
    rests = [u * (u - 1) * (u + 1 + 3 * cell) / 8 for cell in range(2)]
    mean, square = (sum(average(rest**k, [u]) for rest in rests) / 2 for k in (1, 2))
    errors = rq.CV(2, 1, 2).repeat("x^3", runs, rng=28) - 1 / 4
    largest, margin = 0.08, math.sqrt(math.log(4 / FALSE_ALARM) / (2 * runs))
    assert abs(errors).max() < largest  # the residuals lie in [-0.142, 0], and their mean is -1/16
    assert abs(errors.mean()) < 2 * largest * margin
    assert abs((errors**2).mean() - float(square - mean**2) / 4) < largest**2 * margin


def _teeth(first, second, third):
    """Constant on the first quarter of each third of [0, 1], and 0 elsewhere."""
    heights = (first, second, third)
    return lambda x: heights[int(3 * x[0])] if 3 * x[0] % 1 < R(1, 4) else 0


@checks("(28)", "(29)", by=EXACT)
def test_the_median_of_means_is_biased_where_the_mean_is_not():
    """g = 0, and each of three samples sees 1 with probability 1/4: four points stand for all."""
    f, points = _teeth(1, 1, 1), [R(2 * j + 1, 24) for j in range(4)]
    draws = [rq.Draw(samples) for samples in itertools.product(points, repeat=3)]

    def mean(rule):
        return sum(rule.exact(f, draw) for draw in draws) / len(draws)

    assert mean(rq.CV(1, 1, 3)) == R(1, 4)
    assert mean(rq.CVMoM(1, 1, 3, k=3)) == 3 * R(1, 4) ** 2 * R(3, 4) + R(1, 4) ** 3


@checks("(29)", by=EXACT)
def test_the_median_of_means_is_not_linear():
    rule, draw = rq.CVMoM(1, 1, 3, k=3), rq.Draw([R(1, 24), R(9, 24), R(17, 24)])
    results = [rule.exact(_teeth(*h), draw) for h in ((1, 0, 0), (0, 1, 0), (1, 1, 0))]
    assert results == [0, 0, 1]

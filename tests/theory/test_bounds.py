"""The inequalities, the rates, and the constant of (11)."""

import math
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest
import sympy

import refquad as rq
from refquad import theory

R = sympy.Rational


@pytest.mark.parametrize("delta", ["1/2", "1e-3", "1e-1000"])
def test_the_radius_is_rounded_up(delta):
    with mpmath.workdps(50):
        level = 2 * mpmath.log(2 / mpmath.mpf(delta))
        for p, expected in ((2, 2.5 * mpmath.sqrt(level)), (1, 10.5)):
            radius = theory.hoeffding_radius(np.array([3, 4]), delta, p=p)
            assert expected <= radius < expected * (1 + mpmath.mpf(2) ** -51)


def test_edge_cases_of_the_tail():
    assert theory.hoeffding_tail([1], 0) == 1
    assert theory.hoeffding_tail([0, 0], 0) == theory.hoeffding_radius([0, 0], 0.1) == 0
    assert 0 < theory.hoeffding_tail([1], 1000) < 1e-300
    assert [theory.hoeffding_tail([1], eps, p=1) for eps in (2.9, 3)] == [1, 0]
    assert theory.hoeffding_tail([0, 1], 2) == pytest.approx(2 * math.exp(-8), rel=1e-14, abs=0)
    assert theory.hoeffding_tail([1], 4, p="1.0000001") < 1e-300


def test_the_moment_constant_for_a_double():
    assert float(theory.moment_constant(1.1)) == pytest.approx(2 ** (1 + 1 / 1.1))


@pytest.mark.parametrize(
    ("space", "expected"),
    [
        ((2, 2, math.inf), ("high", "Theorem 2.1", R(3, 2), 0, R(1, 2), 1)),
        ((1, 1, 1.5), ("high", "Theorem 2.1", R(4, 3), 0, R(1, 3), 1)),
        ((1, 4, 1), ("low", "Theorem 2.3", R(1, 4), R(3, 4), 0, None)),
        ((1, 3, 3), ("boundary", "Corollary 2.6", R(5, 6), 0, None, None)),
        ((3, 4, Fraction(4, 3)), ("boundary", "Corollary 2.6", 1, 0, None, None)),
        ((3, 3, 1), ("boundary", "Remark 2.7", 1, 0, 0, 1)),
    ],
)
def test_rates(space, expected):
    assert tuple(vars(theory.error_rate(*space)).values())[:6] == expected


@pytest.mark.parametrize(
    ("s", "d", "options", "expected"),
    [
        (1, 3, {}, 3 / 2),
        (1, 3, {"shift": True}, 9 / 4),
        (3, 1, {}, math.sqrt(3) / 216),
        (3, 1, {"nodes": [1, 0, 0.5]}, math.sqrt(3) / 216),
        (2, 2, {}, 1 / 8 + 1 + 1 / 8),
        (1, 2, {"nodes": [(0, "1/3")]}, 1 + 2 / 3),
        (1, 2, {"nodes": [(0, "1/3")], "shift": True}, 1 + 5 / 6),
    ],
)
def test_constants_worked_out_on_paper(s, d, options, expected):
    constant = theory.interpolation_constant(s, d, **options)
    assert expected * (1 - 1e-15) <= constant < expected * (1 + 1e-6)


def test_own_points_lose_about_their_lebesgue_constant():
    """For the "leja" nodes with s = 6 and d = 2, given as a list."""
    nodes = rq.weight_table(6, 2, nodes="leja").nodes
    lebesgue = sympy.lambdify(
        sympy.symbols("x1 x2"), sum(map(abs, rq.lagrange_basis(6, 2, nodes=nodes)))
    )
    largest = lebesgue(*np.meshgrid(*[np.linspace(0, 1, 101)] * 2)).max()
    own, named = (theory.interpolation_constant(6, 2, nodes=x) for x in (nodes, "leja"))
    assert 1 + largest <= own / named * (1 + 1e-12) < 1.01 * (1 + largest)


def test_a_high_order_on_the_grid():
    """The peak of the node polynomial lies in the first gap."""
    s, x = 40, np.linspace(0, 1 / 39, 20_001)
    peak = np.max(np.abs(np.prod(x[:, None] - np.arange(s) / 39, axis=1)))
    assert theory.interpolation_constant(s, 1) == pytest.approx(
        peak / math.factorial(s), rel=1e-7, abs=0
    )


def test_the_radius_counts_the_rules_samples_and_its_own_nodes():
    rule = rq.SCV(2, 1, 10, nodes=["1/4", "3/4"], samples=7)
    expected = 3 * (3 / 32) / 100 * math.sqrt(2 * math.log(20) / 70)
    assert theory.seminorm_radius(3, rule, 0.1) == pytest.approx(expected, rel=1e-14, abs=0)
    assert theory.seminorm_radius(0, rule, 0.1) == 0


def test_the_radius_takes_the_upper_end_of_an_enclosed_seminorm():
    rule = rq.SCV(2, 1, 10)
    enclosed = theory.seminorm_radius(theory.Enclosure(1.0, 3.0), rule, 0.1)
    assert enclosed == theory.seminorm_radius(3, rule, 0.1)
    irrational = theory.seminorm_radius(3 * sympy.E, rule, 0.1)
    assert irrational == pytest.approx(math.e * enclosed, rel=1e-14, abs=0)


def test_the_callers_precision_is_neither_read_nor_changed():
    def results():
        bump = theory.Bump(2, 4, "5/4", "1/3", [0] * 4)
        return [
            *(bump.height, bump.c0, bump.norm()),
            theory.interpolation_constant(3, 1),
            theory.seminorm_radius(sympy.E, rq.SCV(3, 1, 7), 0.1),
            theory.hoeffding_radius([1, 2], 0.1),
            theory.hoeffding_tail([1, 2], 3),
            theory.sobolev_norm("sin(3x)", 1, 1, "inf"),
            theory.scv_witness(1, 2, 1, 1, 1e-3),
            theory.linear_witness(1, 2, 1, [(1, [(0, 0)], [1])], 1e-3),
        ]

    with mpmath.workprec(10), flint.ctx.workprec(10):
        coarse = results()
        assert (mpmath.mp.prec, flint.ctx.prec) == (10, 10)
    assert coarse == results()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: theory.hoeffding_radius([], 0.1), "empty"),
        (lambda: theory.hoeffding_radius(1, 0.1), "must be a list"),
        (lambda: theory.hoeffding_radius([-1], 0.1), "at least 0"),
        (lambda: theory.hoeffding_radius([math.inf], 0.1), "finite"),
        (lambda: theory.hoeffding_radius([1], 1), "delta"),
        (lambda: theory.hoeffding_radius([1], 0.1, p=3), "between 1 and 2"),
        (lambda: theory.hoeffding_tail([1], -1), "at least 0"),
        (lambda: theory.moment_constant(0.5), "at least 1"),
        (lambda: theory.moment_constant(math.inf), "finite"),
        (lambda: theory.error_rate(1, 3, 2, shift=False), "fixed nodes"),
        (lambda: theory.error_rate(1, 3, 2, shift="cell"), "shift must be"),
        (lambda: theory.error_rate(0, 1, 1), "s must be"),
        (lambda: theory.error_rate(1, 1, np.array([1, 2])), "p must be"),
        (lambda: theory.interpolation_constant(2, 1, shift=(0.5,)), "True or False"),
        (lambda: theory.interpolation_constant(2, 2, nodes=[(0, 0), (0, 1), (0, 0.5)]), "regular"),
        (lambda: theory.seminorm_radius(1, rq.CV(2, 2, 2), 0.1), "SCV"),
        (lambda: theory.seminorm_radius(-1, rq.SCV(2, 2, 2), 0.1), "at least 0"),
        (lambda: theory.seminorm_radius(-sympy.E, rq.SCV(2, 2, 2), 0.1), "at least 0"),
        (lambda: theory.seminorm_radius(sympy.I, rq.SCV(2, 2, 2), 0.1), "seminorm must be"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(rq.RefquadError, match=message):
        call()

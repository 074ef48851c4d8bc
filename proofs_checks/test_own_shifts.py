"""The theorem on a shift for each cell, in the steps of docs/mathematics/shared-shift.md."""

import itertools
import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import strategies as st
from scipy import stats

import refquad as rq
from proofs_checks import laws
from proofs_checks.helpers import (
    FALSE_ALARM,
    at,
    average,
    cells,
    coordinates,
    generic_polynomial,
    into,
    is_zero,
    plausible_counts,
    residual,
    symbolic_draw,
)
from proofs_checks.laws import real
from proofs_checks.signs import ascending, is_nonnegative, vanishes
from proofs_checks.statements import (
    BOOKKEEPING,
    ENCLOSURE,
    EXACT,
    PRECISE,
    STATISTICAL,
    SYMBOLIC,
    checks,
)
from refquad import theory

R = sympy.Rational
ORDERS = laws.exponents(2, 12)
LEVELS = st.integers(2, 40)  # l = log(3/delta)


def _symbolic(rule):
    """A draw of symbols, and all those symbols."""
    shifts = [coordinates(rule.d, f"xi{cell}_") for cell in range(rule.m**rule.d)]
    draw, samples = symbolic_draw(rule, shifts if rule.shift == "cells" else None)
    return draw, [*samples, *draw.shift.flat]


@checks("Own shifts", by=SYMBOLIC)
@pytest.mark.parametrize(("s", "d"), [(2, 2), (3, 1)])
def test_with_own_shifts_the_rule_is_exact_and_unbiased_for_all_shifts(s, d):
    rule, x = rq.SCV(s, d, 2, shift="cells", samples=1), coordinates(d)
    draw, _ = _symbolic(rule)
    low, high = generic_polynomial(d, range(s)), generic_polynomial(d, [s, s + 1])
    assert is_zero(rule.exact(low, draw) - average(low(x), x))
    assert is_zero(average(rule.exact(high, draw), list(draw.samples.flat)) - average(high(x), x))


@checks("Own shifts", by=SYMBOLIC)
@pytest.mark.parametrize(
    ("s", "d", "m", "samples", "f"),
    [
        (2, 1, 3, 2, generic_polynomial(1, [2, 3])(coordinates(1))),
        (3, 1, 2, 1, generic_polynomial(1, [3, 4])(coordinates(1))),
        (2, 2, 2, 1, sympy.sympify("x1**2 * x2 - 3 * x2**2")),
    ],
    ids=["cubics", "quartics", "in the plane"],
)
def test_both_kinds_of_shift_have_the_same_variance(s, d, m, samples, f):
    """Each is the mean of a run's squared error over all the symbols of its draw."""
    variances = []
    for shift in (True, "cells"):
        rule = rq.SCV(s, d, m, shift=shift, samples=samples)
        draw, symbols = _symbolic(rule)
        error = rule.exact(lambda x: at(f, list(x)), draw) - average(f, coordinates(d))
        variances.append(average(error**2, symbols))
        ones = dict.fromkeys(f.free_symbols - set(coordinates(d)), 1)
        assert rule.variance(f.subs(ones)) == variances[-1].subs(ones) > 0
    assert is_zero(variances[0] - variances[1])


@checks("Own shifts", by=SYMBOLIC)
@pytest.mark.parametrize(("s", "shift"), [(2, "cells"), (1, True)])
def test_step_1_each_cells_term_holds_its_own_random_numbers_only(s, shift):
    """For s = 1 the shared shift is in no term: its node has the weight 0."""
    rule = rq.SCV(s, 2, 2, shift=shift)
    draw, _ = _symbolic(rule)
    table, per_cell = rule.quadrature(draw), rule.n // 4
    seen = [set() for _ in range(4)]
    for number, (node, weight) in enumerate(zip(table.nodes, table.weights, strict=True)):
        if not is_zero(weight):
            seen[number // per_cell] |= sympy.Tuple(weight, *node).free_symbols
    shifts = draw.shift if shift == "cells" else [[]] * 4
    assert seen == [{*own.flat, *xi} for own, xi in zip(draw.samples, shifts, strict=True)]


@checks("Own shifts", by=STATISTICAL)
def test_step_1_the_cells_errors_are_independent_in_real_runs():
    """Each pair of cells has the same integrand, so their sum is a sum of two runs with m = 1."""
    f, runs = "exp(-(50 (x - 0.3))^2)", 100_000
    alone = rq.SCV(2, 1, 1, shift=True, samples=20).repeat(f, 2 * runs, rng=1).reshape(2, -1)
    twice = f.replace("x - 0.3", "2x - floor(2x) - 0.3")

    def p_value(shift):
        estimates = rq.SCV(2, 1, 2, shift=shift, samples=20).repeat(twice, runs, rng=2)
        return stats.ks_2samp(estimates.round(9), alone.mean(axis=0).round(9)).pvalue

    assert p_value("cells") > FALSE_ALARM > p_value(True)


@checks("Own shifts", by=EXACT)
@pytest.mark.parametrize("samples", [1, 3])
def test_steps_2_and_3_bound_the_moments_of_the_cells_errors(samples, finding):
    """With p = q = 4, where all the moments are rational."""
    s, m, (x,), (xi,) = 2, 2, coordinates(1), coordinates(1, "xi")
    f, one_cell = x**3, rq.SCV(s, 1, 1, shift="cells", samples=samples)
    draw, symbols = _symbolic(one_cell)
    in_cell = {2: R(1, samples), 4: min(16, R(48, samples**2))}  # C_4^4 = 48
    for order, factor in in_cell.items():
        total = 0
        for box in cells(1, m):
            f_i = at(f, into(box, [x]))
            error = (one_cell.exact(f_i, draw) - average(f_i, [x])) / m
            moment = average(error**order, symbols)
            of_residual = average(residual(f_i, s, 1, shift="symbolic") ** order, [x, xi])
            assert moment <= factor * of_residual / m**order
            total += moment
        size = R(theory.interpolation_constant(s, 1, shift=True, p=4, q=order))
        size *= theory.sobolev_seminorm(f, s, 1, 4) / m**s
        bound = factor * size**order * (R(1, m) if order == 2 else R(1, m**3))
        assert ascending(total, bound)
        finding(f"k = {samples}: the moments of order {order} fill {float(total / bound):.1e}")


def _scales(family, q):
    """The sigma and the L of independent centred variables."""
    return [
        mpmath.fsum(laws.moment_norm(law, r) ** real(r) for law in family) ** (1 / real(r))
        for r in (2, q)
    ]


@checks("Own shifts", by=PRECISE)
def test_step_4_the_cut_is_rarely_reached():
    def ratio(family, q, cut):
        family = list(map(laws.centred, family))
        for law in family:
            truncated = laws.mapped(lambda value: min(value, cut), law)
            assert sum(value * chance for value, chance in truncated.items()) <= 0
            assert laws.moment_norm(truncated, 2) <= laws.moment_norm(law, 2) * (1 + 1e-30)
        below = math.prod(sum(c for value, c in law.items() if abs(value) < cut) for law in family)
        return real(1 - below) / (_scales(family, q)[1] / cut) ** real(q)

    spike = {3: Fraction(1, 100), 0: Fraction(98, 100), -3: Fraction(1, 100)}
    hunt = laws.families, ORDERS, st.integers(1, 16)
    assert laws.is_one(laws.worst_ratio(ratio, *hunt, known=[([spike], 5, 3)], examples=50))


@checks("Own shifts", by=SYMBOLIC)
def test_step_5_phi_over_a_square_rises_and_phi_over_a_power_is_convex():
    """phi(x)/x^2 is a mean of e^(ux), and phi(x)/x^q a sum of exponentials of log x."""
    x, u, w, gap = sympy.symbols("x u w gap", real=True)
    phi, primitive = sympy.exp(x) - 1 - x, ((1 - u) * x + 1) * sympy.exp(u * x)
    assert sympy.expand(primitive.diff(u) - x**2 * (1 - u) * sympy.exp(u * x)) == 0
    assert sympy.expand(primitive.subs(u, 1) - primitive.subs(u, 0) - phi) == 0
    assert sympy.expand(sympy.exp(gap * w).diff(w, 2) / sympy.exp(gap * w)) == gap**2


def _phi(x):
    return mpmath.expm1(x) - x


@checks("Own shifts", by=PRECISE)
@pytest.mark.parametrize("tight", [(12, 9, 24), (120, 3, 120)], ids=["at 1", "at the cut"])
def test_step_5_the_bound_on_phi_is_reached_at_both_ends(tight):
    def ratio(twelfths, q, top):
        x, top, q = real(Fraction(min(twelfths, top), 12)), real(Fraction(top, 12)), real(q)
        on_power = max(mpmath.e - 2, _phi(top) / top**q)
        return _phi(x) / ((mpmath.e - 2) * x**2 if x <= 1 else on_power * x**q)

    assert laws.is_one(laws.worst_ratio(ratio, *map(st.just, tight)))
    hunt = st.integers(-60, 400).filter(bool), ORDERS, st.integers(12, 400)
    assert laws.is_one(laws.worst_ratio(ratio, *hunt, known=[tight]))


@checks("Own shifts", by=PRECISE)
def test_step_6_the_cumulants_add_up_to_little(finding):
    def ratio(family, copies, q, level):
        family = list(map(laws.centred, family))
        sigma, big = (
            x * copies ** (1 / real(r)) for x, r in zip(_scales(family, q), (2, q), strict=True)
        )
        y = big * mpmath.exp(level / real(q))
        t = min(mpmath.sqrt(level) / sigma, level / y, 1 / big)
        means = (
            [real(c) * mpmath.exp(t * min(real(v), y)) for v, c in law.items()] for law in family
        )
        return (
            copies
            * mpmath.log(mpmath.fprod(map(mpmath.fsum, means)))
            / ((mpmath.e - 2) * level + 1)
        )

    rare = {1: Fraction(1, 1000), 0: Fraction(999, 1000)}
    hunt = laws.families, st.sampled_from([1, 1000]), ORDERS, LEVELS
    known = [([laws.coin(1)], 10**6, 12, 30), ([rare], 40_000, 100, 37), ([rare], 1000, 100, 37)]
    worst = laws.worst_ratio(ratio, *hunt, known=known, examples=60)
    assert 0.8 < worst <= 1
    finding(f"the cumulants reach {float(worst):.2f} of their bound")


@checks("Own shifts", by=SYMBOLIC)
def test_step_6_chernoffs_exponent_is_at_most_minus_l():
    excess, e = sympy.Symbol("excess", nonnegative=True), sympy.Symbol("e")
    level = 1 + excess
    assert is_nonnegative(sympy.expand(-level - ((e - 2) * level + 1 - e * level)))
    assert ascending(1, sympy.log(3))  # so l >= 1 for every delta
    assert ascending(sympy.E - 2, 1)


def _radius(sigma, big, q, delta):
    z = 3 / real(delta)
    level = mpmath.log(z)
    return mpmath.e * max(sigma * mpmath.sqrt(level), big * z ** (1 / real(q)), big * level)


@checks("Own shifts", by=PRECISE)
def test_the_tail_bound_holds_for_exact_laws_and_needs_each_term(finding):
    """Many coins need the first term, one rare spike the second, and many spikes the third."""

    def ratio(family, q):
        family = list(map(laws.centred, family))
        scales, tails = _scales(family, q), laws.tails(laws.law_of_sum(family))
        return max((real(size) / _radius(*scales, q, chance) for size, chance in tails), default=0)

    def spike(odds):
        return {1: Fraction(1, odds), 0: 1 - Fraction(1, odds)}

    known = [([laws.coin(1)] * 200, 100), ([spike(10**40)], 10), ([spike(60)] * 60, 100)]
    worst = laws.worst_ratio(ratio, laws.families, ORDERS, known=known, examples=50)
    assert 0.4 < worst <= 1
    finding(f"exact quantiles reach {float(worst):.2f} of the bound")


@checks("Own shifts", by=PRECISE)
@pytest.mark.parametrize(
    ("s", "d", "p", "shift", "m", "samples", "delta", "q"),
    [
        (1, 10, 4, True, 10, 1, 1e-12, R(20, 3)),  # the first term is the largest
        (1, 10, 4, True, 4, 1, 1e-30, R(20, 3)),  # the second
        (2, 10, 3, "cells", 4, 40, 1e-30, R(15, 2)),  # and here C_q / sqrt(k) is below 2
        (1, 9, 8, "cells", 2, 1, 1e-100, 48),  # the third
    ],
)
def test_the_radius_is_the_theorems_for_the_worst_spread_of_the_seminorm(
    s, d, p, shift, m, samples, delta, q
):
    """The cells' semi-norms are all equal, or all but one are 0. Each case names the best q."""
    r = math.ceil(q / 2)
    symmetrised = 2 * math.prod(range(1, 2 * r, 2)) ** (1 / (2 * r))

    def summed(order, in_cell):
        constant = theory.interpolation_constant(s, d, shift=True, p=p, q=order)
        single = 7 * in_cell * constant * m ** (d / p - s - d)
        return max(single, single * m ** (-d / p) * m ** float(d / order))

    sigma, big = summed(2, samples**-0.5), summed(q, min(2, symmetrised * samples**-0.5))
    radius = theory.seminorm_radius(7, rq.SCV(s, d, m, shift=shift, samples=samples), delta, p=p)
    expected = float(_radius(sigma, big, Fraction(str(q)), delta))
    assert radius == pytest.approx(expected, rel=1e-12, abs=0)


@checks("Own shifts", "Remark 3.4", by=ENCLOSURE)
def test_own_shifts_are_certified_below_the_error_that_the_shared_shift_must_make(finding):
    s, d, p, m, delta = 2, 10, 4, 1000, 1e-200
    forced = theory.shift_witness(s, d, p, m, delta).error
    own, shared = (
        theory.seminorm_radius(1, rq.SCV(s, d, m, shift=shift), delta, p=p)
        for shift in ("cells", True)
    )
    assert own < forced < shared
    finding(f"m = {m}, delta = {delta:g}: the shared shift errs by {forced / own:.3g} own radii")


@checks("Own shifts", by=BOOKKEEPING)
def test_the_two_terms_are_those_of_error_rate():
    orders, exponents = [1, 2, 3], [R(3, 2), R(2), R(5, 2), R(4)]
    for s, d, p, shift in itertools.product(orders, [6, 10, 12], exponents, [True, "cells"]):
        rate, d = theory.error_rate(s, d, p, shift=shift), R(d)
        expected = [(rate.n_exponent, rate.delta_exponent, rate.log_exponent)]
        if 2 < p <= d / s and (shift == "cells" or s == 1):
            of_sigma, of_big = (s + d / 2) / d, (s + d - d / p) / d
            expected = [(of_sigma, 0, R(1, 2)), (of_big, 1 / p - s / d, 0 if p < d / s else None)]
        assert list(rate.terms) == expected


@checks("Own shifts", "Theorem 3.3", by=STATISTICAL)
@pytest.mark.parametrize(("s", "d", "p"), [(1, 3, R(5, 2)), (2, 3, 1)])
def test_one_bump_gives_the_second_term_from_below(s, d, p):
    delta, runs = 5e-4, 60_000
    witness = theory.scv_witness(s, d, p, 2, delta)
    estimates = rq.SCV(s, d, 2, shift="cells").repeat(witness.bump, runs, rng=4)
    errors = abs(estimates - float(witness.bump.integral()))
    assert np.count_nonzero(errors >= witness.error) >= plausible_counts(runs, delta).start > 0


@checks("Own shifts", by=EXACT)
@pytest.mark.parametrize(("s", "d"), [(1, 3), (2, 2), (3, 1)])
def test_a_power_of_x1_gives_each_cell_the_same_error(s, d):
    """On equal draws the cells' terms are equal, and so the variance falls like m^-(2s + d)."""
    f, alone = f"x1^{s}", rq.SCV(s, d, 1, shift="cells")
    draw, integral = alone.draw(0), R(1, s + 1)
    for m in (2, 3):
        rule = rq.SCV(s, d, m, shift="cells")
        repeated = rq.Draw(draw.samples.repeat(m**d, axis=0), draw.shift.repeat(m**d, axis=0))
        assert (rule.exact(f, repeated) - integral) * m**s == alone.exact(f, draw) - integral
        assert rule.variance(f) * m ** (2 * s + d) == alone.variance(f) > 0


@checks("Own shifts", by=PRECISE)
def test_bounded_terms_give_the_first_term_from_below():
    """The cumulant lies between the two parabolas, and a binomial tail obeys the conclusion."""

    def ratio(law, share):
        law = laws.centred(law)
        t, v = real(Fraction(share, 20) / max(map(abs, law))), laws.moment_norm(law, 2) ** 2
        once, twice = (
            mpmath.log(mpmath.fsum(real(c) * mpmath.exp(k * t * real(x)) for x, c in law.items()))
            for k in (1, 2)
        )
        return max(v * t**2 / 4 / once, twice / (4 * v * t**2))

    rare = {1: Fraction(1, 1000), 0: Fraction(999, 1000)}
    assert 0.7 < laws.worst_ratio(ratio, laws.laws, st.integers(1, 10), known=[(rare, 10)]) <= 1
    for count, level in [(23, 23), (1000, 23), (1000, 600)]:
        heads = (count + math.sqrt(count * level) / 16) / 2
        assert stats.binom.sf(heads, count, 0.5) >= math.exp(-level) / 4


@checks("Own shifts", by=PRECISE)
def test_the_paley_zygmund_step_holds_for_exact_laws(finding):
    def ratio(law, copies, tenths):
        total = laws.law_of_sum([laws.centred(law)] * copies)
        t = real(Fraction(tenths, 10) / max(map(abs, total)))
        tilted = [(mpmath.exp(t * real(value)), real(chance)) for value, chance in total.items()]
        once, twice = (mpmath.fsum(chance * z**k for z, chance in tilted) for k in (1, 2))
        return once**2 / (4 * twice) / mpmath.fsum(chance for z, chance in tilted if z > once / 2)

    hunt = laws.laws, st.integers(1, 4), st.integers(1, 60)
    known = [(laws.coin(1, Fraction(1, 1000)), 1, 70)]  # e^(tS) is mostly just below half its mean
    worst = laws.worst_ratio(ratio, *hunt, known=known, examples=50)
    assert 0.9 < worst <= 1
    finding(f"Paley and Zygmund's bound reaches {float(worst):.2f} of the probability")


@checks("Own shifts", by=SYMBOLIC)
def test_the_choice_of_t_gives_the_first_term_or_leaves_it_to_the_second():
    count, v, bound, level, p = sympy.symbols("N v B lambda p", positive=True)
    t, delta = sympy.sqrt(level / (4 * count * v)), sympy.exp(-level) / 8
    last = count * v / bound**2
    assert 2 * t.subs(level, last) * bound == 1
    assert sympy.exp(-4 * count * v * t**2) / 4 == 2 * delta
    spare = sympy.expand(count * v * t**2 / 4 - t * sympy.sqrt(count * v * level) / 16)
    assert spare == level / 32
    assert ascending(sympy.log(2), spare.subs(level, 23))
    assert ascending(R(1, 10**11), delta.subs(level, 23))
    second_over_first = count ** (1 / p - 1) * level ** (1 - 1 / p) / sympy.sqrt(level / count)
    assert vanishes(second_over_first - (level / count) ** (R(1, 2) - 1 / p))


@checks("Own shifts", by=PRECISE)
@pytest.mark.parametrize(("s", "d", "p", "shift"), [(1, 10, 4, True), (2, 10, 4, "cells")])
def test_the_radius_stays_within_a_constant_of_the_two_witnesses(s, d, p, shift, finding):
    """Each on sizes where its term leads. The semi-norm of x1^s / s! is 1."""
    of_one_cell = rq.SCV(s, d, 1, shift=shift).variance(f"x1^{s}") / math.factorial(s) ** 2

    def power(m, delta):
        return math.sqrt(of_one_cell * -math.log(8 * delta)) * m ** -(s + d / 2) / 16

    def bump(m, delta):
        return theory.scv_witness(s, d, p, m, delta).error

    sizes = {power: [(1000, 10_000), (1e-30, 1e-40)], bump: [(4, 10), (1e-150, 1e-300)]}
    for lower, lists in sizes.items():
        found = [
            theory.seminorm_radius(1, rq.SCV(s, d, m, shift=shift), delta, p=p) / lower(m, delta)
            for m, delta in itertools.product(*lists)
        ]
        finding(f"s = {s}: radius / {lower.__name__} is {min(found):.3g} to {max(found):.3g}")
        assert 1 < min(found) <= max(found) <= 1.1 * min(found)

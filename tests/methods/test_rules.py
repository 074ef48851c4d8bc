import dataclasses
import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from sympy import Rational as R

import refquad as rq
from tests import textbook

SAMPLES = [[("1/2", "1/2"), ("1/4", "3/4"), ("2/3", "1/3")]] * 4
seeds = st.integers(0, 2**32)
node_sets = st.sampled_from(["grid", "leja"])


def rational(x):
    """No polynomial, so no residual vanishes. It runs on fractions, SymPy, mpmath and NumPy."""
    return (x[0] ** 3 + 1) / (2 + x[-1] + x[0] * x[len(x) // 2])


@st.composite
def scv_rules(draw):
    s, d, m = draw(st.integers(1, 4)), draw(st.integers(1, 3)), draw(st.integers(1, 3))
    m = min(m, 2) if d == 3 else m
    nodes = draw(node_sets)
    if draw(st.booleans()):  # own points, in another order
        nodes = rq.weight_table(s, d, nodes=nodes).nodes[::-1]
    samples = draw(st.none() | st.integers(1, 3))
    return rq.SCV(s, d, m, nodes=nodes, shift=draw(st.booleans()), samples=samples)


small = st.integers(1, 3)
cv_rules = st.builds(rq.CV, small, st.integers(1, 2), small, nodes=node_sets)
mom_rules = st.builds(rq.CVMoM, st.integers(2, 3), st.just(2), st.integers(2, 3), st.integers(1, 6))
stratified_rules = st.builds(rq.Stratified, small, small, samples=small)
linear_rules = scv_rules() | cv_rules | stratified_rules
all_rules = linear_rules | mom_rules | st.builds(rq.Median, cv_rules | scv_rules(), small)


def nodes_of(rule):
    return rq.weight_table(rule.s, rule.d, nodes=rule.nodes).nodes


@pytest.mark.parametrize("f", ["x^2 y", lambda x: x[0] ** 2 * x[1]])
@pytest.mark.parametrize(
    ("shift", "value"), [(None, R(6307, 41472)), (("1/3", "3/4"), R(1061, 6912))]
)
def test_a_worked_example(f, shift, value):
    rule, draw = rq.SCV(2, 2, 2, shift=shift is not None), rq.Draw(SAMPLES, shift)
    assert rule.exact(f, draw) == value
    assert abs(sympy.Float(rule.precise(f, draw), 60) - value) < 1e-51
    assert rule.estimate(f, draw) == pytest.approx(float(value), rel=1e-15)
    table = rule.quadrature(draw)
    assert sum(w * x**2 * y for (x, y), w in zip(table.nodes, table.weights, strict=True)) == value


@given(scv_rules(), seeds)
def test_scv_equals_the_textbook(rule, seed):
    draw = rule.draw(seed)
    expected = textbook.scv(rational, nodes_of(rule), rule.s, rule.m, draw.samples, draw.shift)
    assert textbook.fraction(rule.exact(rational, draw)) == expected


@given(cv_rules | mom_rules, seeds)
def test_cv_and_its_median_of_means_equal_the_textbook(rule, seed):
    draw, k = rule.draw(seed), getattr(rule, "k", 1)
    expected = textbook.cv(rational, nodes_of(rule), rule.s, rule.m, draw.samples, k)
    assert textbook.fraction(rule.exact(rational, draw)) == expected


def test_stratified_sampling_is_the_mean_of_the_samples():
    # The samples are 1/6, 1/2, 2/3 and 3/4.
    draw = rq.Draw([["1/3", 1], ["1/3", "1/2"]])
    expected = (R(1, 36) + R(1, 4) + R(4, 9) + R(9, 16)) / 4
    assert rq.Stratified(1, 2, samples=2).exact("x^2", draw) == expected


@pytest.mark.parametrize("k", [3, 4])
def test_the_median_trick_is_the_median_of_its_runs(k):
    inner = rq.SCV(2, 1, 2, shift=True)
    draw = rq.Median(inner, k).draw(0)
    runs = [
        inner.exact("exp(3x)", rq.Draw(*run)) for run in zip(draw.samples, draw.shift, strict=True)
    ]
    runs.sort(key=float)
    assert rq.Median(inner, k).exact("exp(3x)", draw) == (runs[(k - 1) // 2] + runs[k // 2]) / 2


@given(all_rules, seeds, st.sampled_from([rational, "exp(x) cos(3x)", "abs(x - 0.3) + I sqrt(x)"]))
def test_the_three_arithmetics_agree(rule, seed, f):
    draw = rule.draw(seed)
    exact = rule.exact(f, draw).evalf(45)
    assert abs(rule.precise(f, draw, digits=40) - exact) < 1e-40 * abs(exact)
    assert rule.estimate(f, draw) == pytest.approx(complex(exact), rel=1e-11, abs=1e-12)


@given(linear_rules, seeds, st.fractions(max_denominator=9), st.fractions(max_denominator=9))
def test_linear_rules_are_linear_and_equal_their_quadrature(rule, seed, a, b):
    draw, a, b = rule.draw(seed), R(a), R(b)
    first, second = rule.exact(rational, draw), rule.exact("x^5", draw)
    assert rule.exact(lambda x: a * rational(x) + b * x[0] ** 5, draw) == a * first + b * second
    table = rule.quadrature(draw)
    assert sum(w * rational(x) for x, w in zip(table.nodes, table.weights, strict=True)) == first
    assert len(table.nodes) == rule.n


@given(linear_rules | mom_rules, seeds)
def test_a_run_uses_n_values(rule, seed):
    counts = []

    def counting(x):
        counts.append(np.size(x[0]))
        return x[0] * x[-1]

    rule.exact(counting, rule.draw(seed))
    assert sum(counts) == rule.n
    counts.clear()
    rule.estimate(counting, rng=seed, vectorized=True)
    assert sum(counts) == rule.n


def test_finding_out_how_to_call_f_costs_only_a_few_single_points():
    counts, rule = [], rq.SCV(2, 2, 5)

    def f(x):
        counts.append(np.size(x[0]))
        return np.where(x[0] < 1 / 3, np.pi * np.exp(np.array([0.1, 0.2]) @ x), 0)

    rule.estimate(f, rng=0)
    assert sum(count for count in counts if count > 1) == rule.n
    assert counts.count(1) <= 8


def test_n_follows_the_paper():
    assert rq.SCV(3, 2, 5).n == rq.CV(3, 2, 5).n == 2 * 6 * 25
    assert rq.CVMoM(2, 2, 4).n == 48 + 11 * 4
    assert rq.Median(rq.Stratified(3, 2), 5).n == 40


@pytest.mark.parametrize(
    "x", [Fraction(1, 3), 1 / 3, Fraction(1, 3) - Fraction(1, 10**30), 1, 2 / 3]
)
def test_a_cv_sample_near_a_face_is_in_the_same_cell_in_every_arithmetic(x):
    rule, draw = rq.CV(1, 1, 3), rq.Draw([x, x, x])
    expected = textbook.cv(rational, nodes_of(rule), 1, 3, [(x,)] * 3)
    assert textbook.fraction(rule.exact(rational, draw)) == expected
    assert rule.estimate(rational, draw) == pytest.approx(float(expected), rel=1e-14)


def test_a_draw_may_be_symbolic():
    u, v, xi = sympy.symbols("u v xi")
    # On the nodes xi/2 and (1 + xi)/2, the residual of x^2 is their node polynomial.
    result = rq.SCV(2, 1, 1, shift=True).exact("x^2", rq.Draw([[u, v]], xi))
    residual = sympy.Lambda(u, (u - xi / 2) * (u - (1 + xi) / 2))
    expected = R(1, 3) - residual(u).integrate((u, 0, 1)) + (residual(u) + residual(v)) / 2
    assert (result - expected).expand() == 0


def test_an_exact_zero_has_all_its_digits():
    rule = rq.SCV(2, 1, 3)
    assert rule.precise("pi (x - 1/2)", rule.draw(0)) == 0
    assert rule.precise(lambda x: 2 * x[0] - 1, rule.draw(0)) == 0
    with pytest.raises(rq.RefquadError, match="may be exactly 0"):
        rule.precise(lambda x: mpmath.pi * (x[0] - 0.5), rule.draw(0))


@pytest.mark.parametrize("rule", [rq.SCV(2, 1, 2), rq.CVMoM(2, 1, 4, k=3)], ids=str)
def test_components_never_affect_each_other(rule):
    parts, draw = ["1e200 exp(x)", "1e-200 sin(9x)", "1"], rule.draw(0)
    for method in (rule.exact, rule.precise, rule.estimate):
        assert list(method(parts, draw)) == [method(part, draw) for part in parts]
    assert rule.repeat(parts, 5).shape == (5, 3)


@pytest.mark.parametrize("method", ["exact", "precise", "estimate"])
def test_a_singular_node_suggests_the_shift(method):
    rule = rq.SCV(2, 1, 2)
    with pytest.raises(rq.RefquadError, match=r"at \(0(\.0)?\).*shift=True"):
        getattr(rule, method)("1/sqrt(x)", rule.draw(0))


def test_rules_and_draws_are_immutable_values():
    rule = rq.SCV(2, 2, 2, shift=True)
    assert rule == rq.SCV(2.0, np.int64(2), 2, shift=True, samples=3) != rq.SCV(2, 2, 2)
    assert pickle.loads(pickle.dumps(rule)) in {rule}
    with pytest.raises(dataclasses.FrozenInstanceError):
        rule.m = 3
    assert rule.draw(0) == rule.draw(0) != rule.draw(1)
    assert rq.Draw([[0.5]]) == rq.Draw([["1/2"]])
    with pytest.raises(ValueError, match="read-only"):
        rule.draw(0).samples[0] = 0


@pytest.mark.parametrize(
    ("n", "m"), [(8000, 10), (7999, 9), (8, 1), (1e6, 50), (8 * 10**15, 10**5)]
)
def test_the_budget_takes_an_integer_root(n, m):
    assert rq.SCV.for_budget(n, s=2, d=3).m == m


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rq.SCV(0, 2, 2), "s must be"),
        (lambda: rq.SCV(2, 2, True), "m must be"),
        (lambda: rq.SCV(2, 2, 2, samples=0), "samples must be"),
        (lambda: rq.SCV(2, 2, 2, shift=(0.5, 0.5)), "belongs in the Draw"),
        (lambda: rq.SCV(50, 50, 1), "limit"),
        (lambda: rq.SCV(2, 2, 1, nodes=[(0, 0), (0, 0.5), (0, 1)]), "not s-regular"),
        (lambda: rq.SCV.for_budget(5, s=2, d=2), "least that works is 2 n0 = 6"),
        (lambda: rq.SCV.for_budget(2.5, s=1, d=2), "n must be"),
        (lambda: rq.CVMoM(2, 2, 1), "least m that works is 2"),
        (lambda: rq.CVMoM(1, 1, 3, k=11), "least m that works is 11"),
        (lambda: rq.Median("SCV", 3), "rule must be"),
        (lambda: rq.SCV(2, 50, 10).estimate("x1", rng=0), "limit"),
        (lambda: rq.SCV(10, 10, 1).mean("x1"), "limit"),
        (lambda: rq.SCV(2, 2, 1).mean("(x + y)^5000"), "limit"),
        (lambda: rq.SCV(2, 3, 1000).draw(0), "limit"),
        (lambda: rq.SCV(2, 2, 2).estimate("x", 7), "rng=seed"),
        (lambda: rq.SCV(2, 2, 2).estimate("x", rng=-1), "rng must be"),
        (lambda: rq.SCV(2, 2, 2).estimate("x", rq.Draw(SAMPLES), rng=0), "not both"),
        (lambda: rq.SCV(2, 2, 2).estimate("1e308 (1 + x/2)", rng=0), "overflows"),
        (lambda: rq.SCV(2, 2, 2).estimate(None, rng=0), "f must be"),
        (lambda: rq.SCV(2, 2, 2).repeat("x", 0), "runs must be"),
        (
            lambda: rq.SCV(2, 2, 3).exact("x", rq.Draw(SAMPLES)),
            r"shape \(9, 3, 2\), not \(4, 3, 2\)",
        ),
        (lambda: rq.SCV(2, 2, 2).exact("x", rq.Draw(SAMPLES, (0, 0))), "fixed nodes"),
        (lambda: rq.SCV(2, 2, 2, shift=True).exact("x", rq.Draw(SAMPLES)), "needs a shift"),
        (lambda: rq.SCV(2, 2, 2).precise("x", rq.Draw(SAMPLES), digits=10**6), "limit"),
        (lambda: rq.SCV(1, 1, 1).estimate("x", rq.Draw([[sympy.Symbol("u")]])), "use exact"),
        (lambda: rq.Draw([[0.5], [0.5, 0.5]]), "equal lengths"),
        (lambda: rq.Draw([[1.5]]), r"in \[0, 1\]"),
        (lambda: rq.Draw([["3/2"]]), r"in \[0, 1\]"),
        (lambda: rq.Draw(np.array([[np.nan]])), r"in \[0, 1\]"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(rq.RefquadError, match=message):
        call()

import mpmath
import pytest
import sympy
from sympy import E, I, Rational, cos, log

import refquad as rq
from refquad.exact import element
from refquad.methods import moments
from tests.textbook import TEST_FUNCTION

TRIANGLES = rq.MeshSCV(2, [(0, 0), (1, 0), (0, 1), (1, 1)], [(0, 1, 2), (3, 1, 2)])
RULES = [
    rq.SCV(2, 2, 2),
    rq.SCV(2, 2, 1, shift=True),
    rq.CV(2, 2, 2),
    rq.Stratified(2, 1),
    TRIANGLES,
]


@pytest.mark.parametrize(
    ("rule", "digits"),
    [
        (rq.SCV(2, 2, 4), "0.251592527118104584656179865237"),
        (rq.CV(2, 2, 4), "1.15119323948815772612543578993"),
    ],
)
def test_the_variance_on_the_test_function(rule, digits):
    closed_form = rule.variance(TEST_FUNCTION)
    assert not closed_form.has(sympy.Float, sympy.Integral)
    assert str(closed_form.evalf(30, maxn=500)) == digits
    assert mpmath.nstr(rule.variance(TEST_FUNCTION, digits=30), 30) == digits


@pytest.mark.parametrize("shift", [False, True])
@pytest.mark.parametrize("f", ["x^3", "x exp(2x)"])
def test_moments_equal_sympys_integrals_over_a_symbolic_draw(f, shift):
    u, v, xi = sympy.symbols("u v xi")
    rule = rq.SCV(2, 1, 2, shift=shift, samples=1)
    result = rule.exact(f, rq.Draw([[u], [v]], xi if shift else None))

    def expectation(value):
        for variable in (u, v, xi):
            value = sympy.Add(
                *(t.integrate((variable, 0, 1)) for t in sympy.Add.make_args(value.expand()))
            )
        return value

    mean = expectation(result)
    assert (rule.mean(f) - mean).expand() == 0
    assert (rule.variance(f) - expectation(result**2) + mean**2).expand() == 0


def test_variances_by_hand():
    assert rq.Stratified(1, 3).variance("x") == Rational(1, 12 * 27)
    assert rq.Stratified(1, 1, samples=5).variance("x + I x") == Rational(2, 12 * 5)
    # With s = 1 the residual of x is uniform on a width of 1/m, and there are m samples.
    assert rq.CV(1, 1, 4).variance("x") == Rational(1, 12 * 16 * 4)
    # On the unit triangle, x has the variance 1/18; the area is 1/2.
    assert rq.MeshSCV(1, [(0, 0), (1, 0), (0, 1)], [(0, 1, 2)]).variance("x") == Rational(1, 72)


@pytest.mark.parametrize("rule", RULES, ids=str)
@pytest.mark.parametrize(
    ("f", "integral"),
    [
        ("x^4 y", Rational(1, 10)),
        ("x exp(x + y)", E - 1),
        ("sin(x) + I y", 1 - cos(1) + I / 2),
        ("2^x", 1 / log(2)),
        ("cos(pi x)^2", Rational(1, 2)),
    ],
)
def test_the_mean_is_the_integral(rule, f, integral):
    assert abs((rule.mean(f) - integral).evalf(40, maxn=60)) < 1e-35


@pytest.mark.parametrize("f", ["x^3 y", "x exp(2x - y)", "y sin(3x)", "x cos(6 pi x)"])
def test_the_closed_form_of_the_sum_over_cells(f, monkeypatch):
    rule = rq.SCV(2, 2, 3, shift=True)
    term_by_term = rule.variance(f, digits=30)
    monkeypatch.setattr(moments, "_FEW_TERMS", 0)
    assert abs(rule.variance(f, digits=30) - term_by_term) < 1e-30 * term_by_term


def test_very_many_cells():
    assert rq.Stratified(1, 10**9).variance("x") == Rational(1, 12 * 10**27)
    assert abs(rq.SCV(2, 2, 10**4).mean(TEST_FUNCTION, digits=30) - 1) < 1e-30


def test_the_mean_shows_a_bias_where_there_is_one(monkeypatch):
    right = element.Element.means
    monkeypatch.setattr(element.Element, "means", lambda *arguments: right(*arguments) * 2)
    assert rq.SCV(2, 1, 1).mean("x^2") == Rational(1, 3) + Rational(1, 2)


@pytest.mark.parametrize("rule", RULES, ids=str)
def test_digits_for_other_smooth_integrands(rule):
    expected = (3 * log(3) - 4 * log(2)).evalf(30)
    assert abs(rule.mean("1/(1 + x + y)", digits=10) / expected - 1) < 1e-10


@pytest.mark.parametrize("rule", RULES, ids=str)
def test_the_true_integrals_give_the_variance_of_the_closed_form(rule):
    disguised = "exp(x - y) cosh(x) (1 + tanh(x))"  # exp(2x - y), but the ring cannot see it
    expected = rule.variance("exp(2x - y)", digits=12)
    assert abs(rule.variance(disguised, digits=12) - expected) < 1e-12 * expected


def test_thirty_digits_of_a_variance_against_mpmaths_quadrature():
    with mpmath.workdps(40):

        def residual(x):  # of 1/(1 + 25 x^2), whose poles are near the cell
            return 1 / (1 + 25 * x**2) - (1 - x * 25 / 26)

        first, second = (mpmath.quad(lambda x, k=k: residual(x) ** k, [0, 0.2, 1]) for k in (1, 2))
        found = rq.SCV(2, 1, 1).variance("1/(1 + 25x^2)", digits=30)
        assert abs(found / ((second - first**2) / 2) - 1) < 1e-30


@pytest.mark.parametrize(
    ("f", "function"),
    [
        ("abs(x - 1/3)", lambda x: abs(x - mpmath.mpf(1) / 3)),
        ("sqrt(x) exp(x)", lambda x: mpmath.sqrt(x) * mpmath.exp(x)),
        ("floor(3x) + I x^(1/3)", lambda x: mpmath.floor(3 * x) + 1j * mpmath.cbrt(x)),
    ],
)
def test_digits_for_kinks_jumps_and_singular_ends(f, function):
    with mpmath.workdps(30):

        def residual(x):
            return function(x) - (1 - x) * function(0) - x * function(1)

        def integral(g):
            return mpmath.quad(g, [mpmath.mpf(k) / 3 for k in range(4)])

        spread = integral(lambda x: abs(residual(x)) ** 2) - abs(integral(residual)) ** 2
        assert abs(rq.SCV(2, 1, 1).variance(f, digits=20) / (spread / 2) - 1) < 1e-20
        assert abs(rq.SCV(2, 1, 2, shift=True).mean(f, digits=20) / integral(function) - 1) < 1e-20


def test_the_digits_of_a_mean_come_from_the_rule_and_not_from_the_integral(monkeypatch):
    right = element.Element.means
    monkeypatch.setattr(element.Element, "means", lambda *arguments: right(*arguments) * 2)
    biased = rq.SCV(2, 1, 1).mean("x/(1 + x)", digits=12)
    assert biased == pytest.approx(1 - float(log(2)) + 1 / 4, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("f", "nodes", "message"), [("1/x", "grid", "at a node"), ("1/sqrt(x)", "leja", "may diverge")]
)
def test_digits_are_refused_where_the_variance_does_not_exist(f, nodes, message):
    with pytest.raises(rq.RefquadError, match=message):
        rq.SCV(2, 1, 2, nodes=nodes).variance(f, digits=20)


def test_no_closed_form_is_refused_with_the_way_out():
    with pytest.raises(rq.RefquadError, match="digits=30"):
        rq.SCV(2, 1, 2).mean("exp(x^2)")


def test_a_zero_variance_has_its_digits():
    assert rq.SCV(3, 2, 2, shift=True).variance("[x y, pi]", digits=30) == (0, 0)

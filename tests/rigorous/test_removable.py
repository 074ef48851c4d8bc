"""Removable singularities, against mpmath's arithmetic with many digits."""

import mpmath
import pytest
import sympy
from flint import acb, arb, fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

import refquad as rq
from refquad.formulas.calculus import derivative
from refquad.formulas.tree import ANALYTIC, ONE, ZERO, Node, fold, rational
from refquad.integrands.conversion import as_integrand
from refquad.rigorous.balls import working_precision
from refquad.rigorous.constants.decisions import value_at
from refquad.rigorous.constants.enclosures import ball_about
from refquad.rigorous.ranges import Ranges
from refquad.rigorous.removable.quotient import Quotient
from refquad.rigorous.removable.zeros import order_of_zero
from refquad.rigorous.rewriting import sharpened

X, Y = sympy.symbols("x y")


def tree(formula, d=1):
    return as_integrand(formula, d).trees()[0]


def in_mpmath(formula, *symbols):
    return sympy.lambdify(symbols, sympy.sympify(formula), "mpmath")


ON_A_LINE = [
    "sin(x)/x",
    "(exp(x) - 1)/x",
    "(1 - cos(x))/x^2",
    "x/(exp(x) - 1)",
    "1/x - 1/sin(x) + x^2",
    "1/x - cot(x)",
    "(sin(x) - x + x^3/6)/x^5",
    "(sin(x)/x - 1)/x^2",
    "sin(pi*x)/(x*(1 - x))",
    "(x^3 - 1)/(x - 1)",
    "log(x + 2)/(x + 1)",
    "sin(3*x)/sin(x)",
    "exp(sin(x)/x)^2",
    "(exp(I*x) - 1)/x",
    "sin(x - 1/pi)/(1 - pi*x)",
    "(2^x - 1)/x",
    "(sqrt(2 + x) - sqrt(2))/x",
    "sin(x^2 - 1/2)/(x^2 - 1/2)",
    "erf(x)/atan(x)",
]


@pytest.mark.parametrize("formula", ON_A_LINE)
def test_integrals_across_a_removable_singularity(formula):
    # With 9 cells and s = 5, the point 0 is a node.
    result = rq.integrate(formula, [(-1, 1)], 90, s=5, certify=True, rng=0)
    with mpmath.workdps(60):
        exact = complex(mpmath.quad(in_mpmath(formula, X), [-1, 0, 1], method="gauss-legendre"))
    low, high = map(complex, result.interval)
    assert low.real <= exact.real <= high.real < low.real + 2e-5
    assert low.imag - 1e-50 <= exact.imag <= high.imag + 1e-50


@pytest.mark.parametrize(
    "formula",
    [
        "sin(x*y)/(x*y)",
        "sin(2*x*y)/x",
        "sin(x)*sin(y)/(x*y)",
        "sin(x - y)/(y - x)",
        "sin(x^2 - y^2)/(x - y) + 1",
        "log(1 + x*y/2)/(x*y)",
        "(exp(x*y) - 1 - x*y)/(x*y)^2",
        "(exp(x + y) - 1 - x - y)/(x + y)^2",
        "sin(sqrt(x^2 + y^2))/sqrt(x^2 + y^2)",
        "(1 - cos(sqrt(x^2 + y^2)))/(x^2 + y^2)",
    ],
)
def test_the_range_about_a_singular_point_closes_on_the_limit(formula):
    side = (fmpq(-1, 10**9), fmpq(1, 10**9))
    with working_precision(128):
        ball = Ranges(sharpened(tree(formula, 2)))((side, side)).ball()
    with mpmath.workdps(120):
        near = float(in_mpmath(formula, X, Y)(mpmath.mpf("3e-10"), mpmath.mpf("-7e-10")))
    assert abs(near - float(ball.mid())) <= float(ball.rad()) + 1e-15 < 1e-8


inner = st.sampled_from(
    ["x", "2*x", "x*y", "x - y", "x^2", "1 - x", "pi*x - 1", "sqrt(x)", "x + y"]
)
vanishing = st.builds(
    str.format,
    st.sampled_from(
        [
            "({0})",
            "sin({0})",
            "(exp({0}) - 1)",
            "(1 - cos({0}))",
            "atan({0})",
            "(1/({0}) - cot({0}))",
        ]
    ),
    inner,
)
factors = st.lists(
    st.builds("{}^({})".format, vanishing, st.sampled_from([1, -1, 2, -2])), min_size=2, max_size=4
)


@settings(max_examples=40)
@given(factors)
def test_the_cancelled_form_is_the_same_function(powers):
    formula, point = "*".join(powers), (fmpq(3, 7), fmpq(2, 11))
    with mpmath.workdps(40):
        exact = float(in_mpmath(formula, X, Y)(mpmath.mpf(3) / 7, mpmath.mpf(2) / 11))
    new_form = fold(
        sharpened(tree(formula, 2)),
        lambda node, args: args[0] if node.op == "either" else Node(node.op, (*args,), node.value),
    )
    with working_precision(128):
        ball = Ranges(new_form)(tuple((x, x) for x in point)).ball()
    assert float(ball) == pytest.approx(exact, rel=1e-14)


def test_a_double_integral_of_sinc():
    low, high = rq.integrate("sin(x y)/(x y)", [(0, 1), (0, 1)], 600, certify=True, rng=0).interval
    series = mpmath.nsum(lambda k: (-1) ** k / mpmath.fac(2 * k + 1) / (2 * k + 1) ** 2, [0, 20])
    assert low <= series <= high < low + 1e-9


@pytest.mark.parametrize("t", [arb(0), arb(1e-30), arb(0.5), arb(0.25, 0.25), acb(0, arb(0, 0.1))])
def test_taylor_coefficients_of_a_quotient(t):
    """(exp(t) - 1 - t)/t^2 is the sum of t^n/(n + 2)!."""
    with working_precision(128):
        found = Quotient(tree("exp(x) - 1 - x"), ZERO, 2).coefficients(t, 5)
    reach = float(t.rad()) * (1j if isinstance(t, acb) else 1)
    for j, ball in enumerate(found):
        terms = [mpmath.binomial(n, j) / mpmath.fac(n + 2) for n in range(40, j - 1, -1)]
        for point in (complex(t.mid()) - reach, complex(t.mid()) + reach):
            exact = complex(mpmath.polyval(terms, point))
            assert abs(exact - complex(ball.mid())) <= float(ball.rad()) + 1e-16
        assert ball.rad() <= (2 * abs(reach) + 1e-25) * abs(exact)


@pytest.mark.parametrize("name", sorted(ANALYTIC - {"gamma", "loggamma"}))
def test_each_derivative(name):
    start = 2 if name == "acosh" else 0
    slope = value_at(derivative(tree(f"{name}({start} + x^2)"), 0), [rational(2, 3)])
    expected = mpmath.diff(
        lambda x: getattr(mpmath, name.lower())(start + x * x), mpmath.mpf(2) / 3
    )
    assert complex(ball_about(slope, 64).mid()) == pytest.approx(complex(expected), rel=1e-12)


@pytest.mark.parametrize(
    ("formula", "root", "order"),
    [
        ("sin(x) - x + x^3/6", ZERO, 5),
        ("sin(x) - x + x^3 (1/6 + 1e-200)", ZERO, 3),
        ("cos(x) - 1 + exp(-900)", ZERO, 0),
        ("1 + cos(x)", Node("pi"), 2),
        ("x^x - x", ONE, 2),
        ("x sqrt(x)", ZERO, 0),
        ("x sin(log(x - 1))", ZERO, 0),
    ],
)
def test_only_a_proved_zero_counts(formula, root, order):
    assert order_of_zero(tree(formula), root) == order


@pytest.mark.parametrize(
    "formula",
    [
        "sin(x)/x^2",
        "(1 - cos(x) + 1e-300)/x^2",
        "(cos(x) - tanh(400))/x",
        "sin(x + 1e-100)/x",
        "1/x - 1/sin(1.0000000000000000000001 x)",
        "sin(floor(x))/floor(x)",
        "sin(max(x - 1/2, 0))/max(x - 1/2, 0)",
        "sin(x)/x/(1 + 1/floor(x))",
        "(floor(x)^2 + 2 floor(x))/floor(x)",
        "sin(sqrt(x - 1/2))/sqrt(x - 1/2)",
        "sin(4x)/sin(5x)",
    ],
)
def test_what_only_looks_removable_is_refused(formula):
    with pytest.raises(rq.RefquadError, match="cannot be bounded"):
        rq.certified_radius(formula, rq.SCV(2, 1, 3), 0.01)


@pytest.mark.parametrize(
    ("formula", "bounds", "integral"),
    [
        ("x log(x)/(x - 1)", (0, 1), mpmath.pi**2 / 6 - 1),
        ("sin(x)/sqrt(x)", (0, 1), mpmath.quad(lambda u: 2 * mpmath.sin(u * u), [0, 1])),
        ("sin(x)/x", ("-pi", 1), mpmath.si(mpmath.pi) + mpmath.si(1)),
    ],
)
def test_together_with_other_singularities_and_irrational_bounds(formula, bounds, integral):
    low, high = rq.integrate(formula, [bounds], 200, s=3, certify=True, rng=0).interval
    assert low <= integral <= high < low + 5e-3


def test_cancellation_at_the_samples_costs_no_digits():
    result = rq.integrate("(x - sin(x))/x^3", [(0, 1e-6)], 200, s=4, certify=True, rng=0)
    assert result.interval[1] - result.interval[0] < 1e-12 * result.value
    assert result.value == pytest.approx(1e-6 / 6, rel=1e-12)

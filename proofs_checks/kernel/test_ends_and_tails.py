"""The identities at a singular end, and the bounds on a tail, against mpmath."""

import pytest
from flint import acb, arb, fmpq
from mpmath import mp

from proofs_checks.kernel.pieces import holds, piece, value_of
from proofs_checks.statements import PRECISE, checks
from refquad.kernel.balls import precision
from refquad.kernel.ends import drawn_out
from refquad.kernel.functions import continuation
from refquad.kernel.tails import range_to_ends

U = ("0", "1")


@pytest.fixture(autouse=True)
def _digits():
    with mp.workdps(100):
        yield


def drawn(f, d=1):
    with precision(64):
        return drawn_out(piece(f, *[U] * d).tree, frozenset(range(d)), 6)


IDENTITIES = {
    "(x^3 + 2x^2)^(-1/3) log(x^2 (x - 3))": lambda x: (
        mp.log(x**3 - 3 * x**2) / mp.cbrt(x**3 + 2 * x**2)
    ),
    "max(x, 3x^2) sign(x^2 - x) abs(x^2 - 2x)": lambda x: -max(x, 3 * x**2) * (2 * x - x**2),
    "1/x - 1/sin(x) + tan(x)": lambda x: 1 / x - 1 / mp.sin(x) + mp.tan(x),
    "1 - (1 - x)^3 + log(1 + exp(-1/x))": lambda x: 1 - (1 - x) ** 3 + mp.log1p(mp.exp(-1 / x)),
    "gamma(x) + 3 loggamma(2x)": lambda x: mp.gamma(x) + 3 * mp.loggamma(2 * x),
    "atanh(x) + 3 acosh(1 + x)": lambda x: mp.atanh(x) + 3 * mp.acosh(1 + x),
    **{
        f"{name}({sign} (1 - x))": lambda x, name=name, sign=sign: getattr(mp, name)(sign * (1 - x))
        for name in ("asin", "acos")
        for sign in (1, -1)
    },
    **{
        f"{name}({sign}/x + 1/3)": lambda x, name=name, sign=sign: getattr(mp, name)(
            sign / x + mp.mpf(1) / 3
        )
        for name in ("sinh", "cosh", "tanh", "erf", "erfc", "atan", "asinh", "gamma")
        for sign in (1, -1)
    },
}


@checks("True integral", by=PRECISE)
@pytest.mark.parametrize("f", IDENTITIES)
def test_drawing_out_powers_keeps_the_function(f):
    for x in (fmpq(1, 8), fmpq(5, 8)):
        ball = value_of(drawn(f), x)
        assert holds(ball, IDENTITIES[f](mp.mpf(float(x))), 80)
        assert ball.rel_accuracy_bits() > 200


@checks("True integral", by=PRECISE)
@pytest.mark.parametrize(
    ("f", "limit"),
    [
        ("(x - sin(x))/x^3", "1/6"),
        ("(1 - cos(x y))/(x y)^2", "1/2"),
        ("sin(pi (1 - x))/x", mp.pi),
        ("(2 cos(pi/3 + x) - 1)/x", -mp.sqrt(3)),
        ("(2 sin(pi/6 + x) - 1)/x", mp.sqrt(3)),
        ("(besselj(0, x) - 1)/x^2", "-1/4"),
        ("(sin(x) + 1e-40)/x", None),
        ("(gamma(1 + x y) - 1)/(x y)", None),
    ],
)
def test_a_ratio_has_the_limit_at_0_and_only_where_there_is_a_zero(f, limit):
    ball = value_of(drawn(f, 2), 0, 0)
    assert holds(ball, limit, 14) and ball.rad() < 1e-50 if limit else not ball.is_finite()


@checks("True integral", by=PRECISE)
def test_a_ratio_takes_its_mean_all_the_way_to_0_and_only_where_that_is_analytic():
    """At 12 bits, the quotient itself is lost to rounding, so the mean must serve."""
    with precision(12):
        near = continuation(drawn("(exp(x) - 1 - x - x^2/2)/x^3"))([acb(1 / 64)])
    assert holds(near, (mp.expm1(mp.mpf(1) / 64) - mp.mpf(1) / 64 - mp.mpf(1) / 8192) * 64**3)
    assert near.rad() < 0.01
    with precision(64):
        across = continuation(drawn("(log(I x - I/2 - 1) - log(-I/2 - 1))/x"))([acb(arb(0.5, 0.1))])
    assert not across.is_finite()


# On 0 < t <= 1/8. Each bound is within the given factor of the largest value at these points.
POINTS = [mp.mpf(2) ** -k for k in (3, 4, 5, 6, 9, 14, 30)] + [mp.mpf(7) / 64]
TAILS = {
    "exp(-1/x)/x^8": (lambda t: mp.exp(-1 / t) / t**8, 1.01),
    "exp(-1/sqrt(x))/x": (lambda t: mp.exp(-1 / mp.sqrt(t)) / t, 1.01),
    "exp(3/x) exp(-1/x^2 + x)": (lambda t: mp.exp(3 / t - 1 / t**2 + t), 1e12),
    "exp(-x^-pi) + x": (lambda t: mp.exp(-(t**-mp.pi)) + t, 1.01),
    "(1/x + 5)/(2/x - 3)": (lambda t: (1 / t + 5) / (2 / t - 3), 1.2),
    "x log(x)": (lambda t: t * mp.log(t), 1.5),
    "x log(1 + exp(1/x))": (lambda t: t * mp.log1p(mp.exp(1 / t)), 2.1),
    "x (floor(1/x + 1/2) + max(1, 1/x))": (lambda t: t * (mp.floor(1 / t + 0.5) + 1 / t), 1.1),
    "exp(I/x) atan(1/x)": (lambda t: mp.expj(1 / t) * mp.atan(1 / t), 1.6),
    "Piecewise((1, sin(1/x) > 0), (-2, True))": (lambda t: 1 if mp.sin(1 / t) > 0 else -2, 1.01),
    "erfc(1/x) exp(1/x)": (lambda t: mp.erfc(1 / t) * mp.exp(1 / t), 15),
    "erfc(-1/x)": (lambda t: mp.erfc(-1 / t), 1.01),
    "x Ei(x)": (lambda t: t * mp.ei(t), 4),
    "Ei(1/x) exp(-2/x)": (lambda t: mp.ei(1 / t) * mp.exp(-2 / t), 30),
    "x^2 loggamma(1/x)": (lambda t: t**2 * mp.loggamma(1 / t), 3.1),
    "besselj(3/2, x)/x^(3/2)": (lambda t: mp.besselj(1.5, t) / t**1.5, 1.15),
    "x^2 besselk(2, x)": (lambda t: t**2 * mp.besselk(2, t), 1.15),
    "x besselk(0, x)": (lambda t: t * mp.besselk(0, t), 1.7),
    "x bessely(1, x)": (lambda t: t * mp.bessely(1, t), 2),
    "besselk(1, 1/x)": (lambda t: mp.besselk(1, 1 / t), 1.01),
    "besseli(0, 1/x) exp(-2/x)": (lambda t: mp.besseli(0, 1 / t) * mp.exp(-2 / t), 8),
    "besselj(0, 1/x)": (lambda t: mp.besselj(0, 1 / t), 9),
}


def tail(f):
    tree, box, _ = piece(f, ("0", "1/8"))
    with precision(64):
        return range_to_ends(tree, box, [0])


@checks("True integral", by=PRECISE)
@pytest.mark.parametrize("f", TAILS)
def test_a_tail_holds_its_values_and_little_more(f):
    (function, factor), ball = TAILS[f], tail(f)
    with mp.workdps(30):
        values = [function(t) for t in POINTS]
    assert all(holds(ball, value) for value in values)
    assert ball.abs_upper() < factor * arb(max(map(abs, map(mp.mpmathify, values))))


@checks("True integral", by=PRECISE)
@pytest.mark.parametrize(
    "f",
    [
        *(
            "x^-0.001",
            "log(x)",
            "exp(-1/x)/x^9",
            "exp(-1/sqrt(x))/x^2",
            "exp(1/x^2)/(1 + exp(20/x))",
        ),
        *("exp(-1/x) sin(I/x^2)", "exp(1/x^2) erfc(1/sqrt(x))", "1/(x + x^2 - sin(x))"),
        *("besselk(0, x)", "x^2 besselk(3, x)", "besseli(0, 1/x)", "Ei(x)", "x loggamma(1/x)"),
        *("exp(x^-pi) exp(-1/x^3)", "Piecewise((1, sin(1/x) > 0))", "exp(-1/x)^(-1/2) x"),
    ],
)
def test_a_tail_that_rises_towards_its_end_gets_no_range(f):
    assert not tail(f).is_finite()

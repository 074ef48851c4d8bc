"""Exact ties are proved, and near misses are not taken for them."""

import pytest

import refquad as rq

ONE_SAMPLE = rq.Stratified(1, 1)
DRAW = rq.Draw([[("1/2",)]])
# Textbook identities, at x = 1/2.
ZEROS = [
    "sqrt(2) + sqrt(6x) - sqrt(5 + 2 sqrt(6))",
    "(20 + 14 sqrt(4x))^(1/3) + (20 - 14 sqrt(2))^(1/3) - 4",
    "cos(2 pi x/5) - (1 + sqrt(5))/4",
    "cos(pi/7) - cos(2 pi/7) + cos(3 pi/7) - x",
    "tan(pi x/4) + 1 - sqrt(2)",
    "sin(pi x/1000003) - sin(pi (1 - x/1000003))",
    "exp(4 pi I x/3) + exp(4 pi I/3) + 1",
    "log(12x)/log(2) - log2(3) - 1",
    "log(sqrt(24x)) - log(2) - log(3)/2",
    "(exp(x) + 1)(exp(x) - 1) + 1 - e",
    "1/(1 + exp(x)) + 1/(1 + exp(-x)) - 1",
    "asin(x) - pi/6",
    "atan(2x) + acos(-x) - 11 pi/12",
    "erf(x) + erf(-x)",
    "gamma(10x) - 24",
]


@pytest.mark.parametrize("zero", ZEROS)
def test_a_tie_is_proved(zero):
    assert ONE_SAMPLE.exact(f"{zero} == 0", DRAW) == 1
    assert ONE_SAMPLE.precise(zero, DRAW) == 0


@pytest.mark.parametrize("zero", ZEROS)
@pytest.mark.parametrize("miss", ["1e-50", "2^(-3001/2)", "exp(-2000)", "cos(pi/2 - 1e-60 pi)"])
def test_a_near_miss_is_no_tie(zero, miss):
    assert ONE_SAMPLE.exact(f"{zero} == {miss}", DRAW) == 0


def test_algebraic_numbers_that_are_close_by_nature():
    p, q = 1, 1
    for k in range(1, 120):  # the convergents of sqrt(2) lie on alternate sides of it
        p, q = p + 2 * q, p + q
        assert ONE_SAMPLE.exact(f"sign({p}/{q} - sqrt(4x))", DRAW) == (-1) ** (k + 1)


def test_what_cannot_be_proved_is_refused():
    with pytest.raises(rq.RefquadError, match="5,000 digits"):
        ONE_SAMPLE.exact("sin(x)^2 + cos(x)^2 < 1", DRAW)

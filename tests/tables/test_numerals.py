"""Numbers to and from text."""

import decimal
from fractions import Fraction

import pytest
import sympy
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

from refquad import RefquadError
from refquad.tables.numerals import decimal_text, exact_latex, exact_text, parse_numeral


@settings(derandomize=True, deadline=None)
@given(st.fractions().filter(bool), st.integers(-40, 40), st.integers(1, 30))
def test_rounding_agrees_with_rounding_a_scaled_fraction(fraction, power, digits):
    value = fraction * Fraction(10) ** power
    unit = Fraction(1)
    while abs(value) >= unit * 10**digits:
        unit *= 10
    while abs(value) < unit * 10 ** (digits - 1):
        unit /= 10
    text = decimal_text(fmpq(value.numerator, value.denominator), digits)
    assert Fraction(text) == round(value / unit) * unit


@pytest.mark.parametrize(
    ("ratio", "digits", "text"),
    [
        ((1, 8), 2, "0.12"),
        ((3, 8), 2, "0.38"),
        ((10**40 + 1, 8 * 10**40), 2, "0.13"),  # a double would see a tie
        ((-9996, 10), 3, "-1.00e+3"),
        ((0, 1), 5, "0"),
        ((1, 3 * 10**5000), 2, "3.3e-5001"),
    ],
    ids=range(6),
)
def test_ties_carries_and_extremes(ratio, digits, text):
    with decimal.localcontext(decimal.Context(prec=1, traps=[decimal.Inexact])):
        assert decimal_text(fmpq(*ratio), digits) == text


def test_numbers_too_long_for_python_are_written_and_read():
    number, digits = sympy.Rational(10**5000 + 1, 3), "1" + "0" * 4999 + "1"
    xi = sympy.Symbol("xi1")
    assert exact_text(number) == f"{digits}/3"
    assert exact_text(number * xi**2 - number) == f"{digits}*xi1**2/3 - {digits}/3"
    assert exact_latex(-number) == rf"-\frac{{{digits}}}{{3}}"
    assert exact_latex(number * xi + number).count(digits) == 2
    assert parse_numeral(f"{digits}/3").value == fmpq(10**5000 + 1, 3)


@pytest.mark.parametrize("text", ["-.25", "−0,25", "-25e-2", "-2.5D-01", "-2.5Q-1", "-1 / 4"])
def test_spellings_of_a_number(text):
    assert parse_numeral(text).value == fmpq(-1, 4)


@pytest.mark.parametrize(
    "text",
    ["", ".", "e5", "1,", "1/0", "nan", "inf", "1_0", "0x1", "1.0-100", "50%", "1,234.5", "٣"],
)
def test_other_text_is_no_number(text):
    assert parse_numeral(text) is None


@pytest.mark.parametrize("text", ["1e999999999", "1e" + "9" * 5000, "1" * 20_000], ids=range(3))
def test_huge_decimals_are_refused_before_they_are_built(text):
    with pytest.raises(RefquadError, match="past the limit"):
        parse_numeral(text)

"""The checks' provers refuse what is false, and what they cannot prove."""

import math

import pytest
import sympy

from proofs_checks.signs import ascending, is_at_most, is_nonnegative, is_rounded_up, vanishes

R = sympy.Rational
x, y = sympy.symbols("x y", positive=True)
z = sympy.Symbol("z", real=True)


def test_order_is_decided_far_beyond_doubles_and_on_whole_intervals():
    near = 262537412640768744  # 7.5e-13 above exp(pi sqrt(163))
    number = sympy.exp(sympy.pi * sympy.sqrt(163))
    assert ascending(near - R(1, 10**12), number, near)
    assert not ascending(near, number)
    assert ascending(1, x, over={x: (2, 3)})
    assert not ascending(1, x, over={x: (0, 3)})


def test_a_double_is_rounded_up_only_if_it_is_just_above():
    assert is_rounded_up(math.nextafter(math.pi, 4), sympy.pi)
    assert not is_rounded_up(math.pi, sympy.pi)
    assert not is_rounded_up(math.pi + 1e-14, sympy.pi)


@pytest.mark.parametrize("expression", [x - y, z, -1 / x, (x - 1) ** y, sympy.exp(sympy.I * x)])
def test_no_sign_is_certified_for_what_may_be_negative(expression):
    assert not is_nonnegative(expression)


def test_identities_and_orders_of_powers():
    assert vanishes((2 * x) ** (1 + y) - 2 * x * 2**y * x**y)
    assert not vanishes((1 + x) ** y - 1 - x**y)
    assert not vanishes(x ** R(1, 2) - x ** R(1, 3))
    assert is_at_most(x, x * sympy.exp(y))
    assert not is_at_most(x, x**2)

"""The two numbers behind Liouville's bound on how close to 0 an algebraic number can be."""

import math

import numpy as np
import pytest
import sympy

from proofs_checks.certified.cells import tree
from refquad.rigorous.constants.ties import _degree, _height


@pytest.mark.parametrize(
    "text", ["2^(1/3)", "255^(1/9)", "255^(1/3)", "2^(1/3) + 3^(1/3)", "1 + I", "cos(pi/7)"]
)
def test_height_and_degree_are_at_least_those_of_the_minimal_polynomial(text):
    """The height is the logarithm of Mahler's measure, over the degree."""
    minimal = sympy.minimal_polynomial(sympy.sympify(text), polys=True)
    coefficients = list(map(float, minimal.all_coeffs()))
    measure = abs(coefficients[0]) * np.maximum(np.abs(np.roots(coefficients)), 1).prod()
    assert _degree(tree(text, 1)) >= minimal.degree()
    assert _height(tree(text, 1)) >= math.log2(measure) / minimal.degree()

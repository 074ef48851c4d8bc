"""The polynomial that stands in for a formula on a cell."""

import pytest
from flint import arb, fmpq

from proofs_checks.certified.cells import tree
from refquad.rigorous.balls import working_precision
from refquad.search.ellipses import polynomial_model


@pytest.mark.parametrize("bits", [10, 40])
def test_a_model_is_within_its_gap_of_the_function(bits):
    real, imag, gap = polynomial_model(tree("1/(1 + x)", 1), lambda points: points, 1, bits, 1)
    points = [fmpq(k, 16) for k in range(17)]
    worst = max(abs(real(x) - 1 / (1 + x)) + abs(imag(x)) for x in points)
    with working_precision(192):
        assert 0 < worst < gap < arb(2) ** (2 - bits)

"""Primitives at the edge of what can be known."""

import pytest
from flint import acb, arb, fmpq

from proofs_checks.certified.cells import tree
from refquad.rigorous.ranges import Ranges
from refquad.rigorous.values import apply, is_known


@pytest.mark.parametrize("pole", [0, -1, -2])
def test_gamma_has_no_range_across_a_pole(pole):
    around = (pole - fmpq(1, 2), pole + fmpq(1, 2))
    assert not Ranges(tree("gamma(x)", 1))((around,)).is_known


def test_a_piece_is_taken_only_if_its_condition_is_decided():
    def value(flag):
        return apply("piecewise", fmpq(5), flag, fmpq(7), fmpq(1))

    assert (value(fmpq(1)), value(fmpq(0))) == (5, 7)
    assert not is_known(value(acb(arb(0.5, 0.5))))

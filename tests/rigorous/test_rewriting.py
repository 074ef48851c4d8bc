"""Rewriting bounds a root or a logarithm where it is real, and nowhere else."""

import math

import pytest
from flint import fmpq

from proofs_checks.certified.cells import tree
from refquad.rigorous.balls import working_precision
from refquad.rigorous.ranges import Ranges
from refquad.rigorous.rewriting import sharpened


def _range(f):
    with working_precision(64):
        return Ranges(sharpened(tree(f, 2)))(((fmpq(0), fmpq(1)),) * 2)


def _root_where(condition):
    return f"Piecewise((sqrt(x - y), {condition}), (0, True))"


@pytest.mark.parametrize(
    ("f", "least", "largest"),
    [
        (_root_where("3x > 3y"), 0, 1),
        (_root_where("(x > y) & (x > 1/2)"), 0, 1),
        (_root_where("~((x < y) | (x < 1/2))"), 0, 1),
        ("Piecewise((0, (x < y) | (x < 1/2)), (sqrt(x - y), True))", 0, 1),
        ("x log(x)", -1 / math.e, 0),
        ("x log(x)^2", 0, 4 / math.e**2),
    ],
)
def test_a_real_function_gets_its_range(f, least, largest):
    found = _range(f)
    assert (float(found.low), float(found.high)) == pytest.approx((least, largest), abs=1e-12)


@pytest.mark.parametrize(
    "f",
    [
        _root_where("y > x"),
        _root_where("(x > y) | (x > 1/2)"),
        _root_where("~((x < y) & (x < 1/2))"),
        "Piecewise((0, (x < y) & (x < 1/2)), (sqrt(x - y), True))",
        "(x - y)^2 log(x - y)",
    ],
)
def test_a_function_that_is_not_real_somewhere_gets_none(f):
    assert not _range(f).is_known

"""In doubles, a jump falls on the side that exact arithmetic takes."""

import pytest

import refquad as rq


@pytest.mark.parametrize(
    ("formula", "same"),
    [
        ("floor(tanh(100 x))", "0"),
        ("exp(-5000 (x + y)) > 0", "1"),
        ("floor(floor(2x) - 1e-30 y)", "floor(2x) - 1"),
        ("ceil(cos(1e-9 x) - 1) + (1 + 1e-20 y > 1)", "1"),
        ("max(0, x - y) > 0", "x > y"),
        ("floor(floor(98x) / 49)", "floor(2x)"),
    ],
)
def test_a_jump_that_rounding_would_tip_on_a_whole_region(formula, same):
    rule = rq.Stratified(2, 20)
    assert rule.estimate(formula, rng=0) == pytest.approx(rule.estimate(same, rng=0), rel=1e-14)


@pytest.mark.parametrize("formula", ["floor(49x)", "x < 1/7", "sin(7 pi x) > 0", "sign(7x - 3)"])
def test_a_node_on_a_jump_counts_as_in_the_exact_run(formula):
    rule = rq.SCV(2, 1, 49)
    draw = rule.draw(0)
    exact = float(rule.exact(formula, draw))
    assert rule.estimate(formula, draw) == pytest.approx(exact, rel=1e-13)


def test_a_tie_without_a_proof_is_refused_only_if_it_fills_a_region():
    rule = rq.SCV(2, 2, 30)  # with nodes on the diagonal
    assert rule.estimate("sin(x)^2 + cos(y)^2 < 1", rng=0) == pytest.approx(0.5, abs=0.01)
    with pytest.raises(rq.RefquadError, match="not finite"):
        rule.estimate("sin(x)^2 + cos(x)^2 < 1", rng=0)


def test_a_base_near_1_keeps_its_digits():
    value = rq.Stratified(1, 1).estimate("(1 + 1e-20)^(1e20 x)", rq.Draw([[(1,)]]))
    assert value == pytest.approx(2.718281828459045, rel=1e-15)

"""Meshes of other cells than simplices."""

import itertools

import numpy as np
import pytest
import sympy

import refquad as rq

CUBE = [corner[::-1] for corner in itertools.product([0, 1], repeat=3)]
ROWS = {"cube": range(8), "prism": [0, 1, 2, 4, 5, 6], "pyramid": range(5)}
ROUNDS = {**ROWS, "cube": [0, 1, 3, 2, 4, 5, 7, 6], "pyramid": [0, 1, 3, 2, 4]}


def exact(rule, f):
    return rule.exact(f, rule.draw(0))


@pytest.mark.parametrize("order", [ROWS, ROUNDS])
@pytest.mark.parametrize(
    ("cell", "moment"), [("cube", "1/6"), ("prism", "1/18"), ("pyramid", "1/120")]
)
def test_one_element_in_either_order_and_any_numbering(cell, moment, order):
    for seed in range(4):
        numbers = np.random.default_rng(seed).permutation(8)
        vertices = np.array(CUBE)[np.argsort(numbers)]
        rule = rq.MeshSCV(4, vertices, [numbers[list(order[cell])]], cell=cell)
        assert exact(rule, "x z^2") == sympy.Rational(moment)


def test_neighbours_agree_on_a_face_that_is_not_plane():
    grid = np.array(list(itertools.product(range(3), repeat=3)), float)
    grid[13] += (0.25, -0.125, 0.375)  # the inner vertex
    steps = np.array(CUBE) @ (9, 3, 1)
    for seed in range(4):
        numbers = np.random.default_rng(seed).permutation(27)
        rule = rq.MeshSCV(
            2, grid[np.argsort(numbers)], numbers[steps[:, None] + steps], cell="cube"
        )
        assert (exact(rule, "1"), exact(rule, "x")) == (8, 8)


def test_a_mixed_mesh_with_a_trapezoid():
    vertices = [(0, 0), (4, 0), (3, 1), (1, 1), (2, 3)]
    rule = rq.MeshSCV(2, vertices, [(0, 1, 2, 3), (3, 2, 4)], m=2, cell=["cube", "simplex"])
    assert (exact(rule, "1"), exact(rule, "x")) == (5, 10)


@pytest.mark.parametrize(
    ("elements", "cell", "message"),
    [
        ([(0, 1, 4, 3)], "cube", "not convex"),
        ([(0, 1, 2)], "cube", "must have 4 vertices"),
        ([(0, 1, 2, 3)], ["cube", "cube"], "one for each"),
        ([(0, 1, 2, 3)], "prism", "d = 3"),
    ],
)
def test_a_bad_element_is_refused(elements, cell, message):
    with pytest.raises(rq.RefquadError, match=message):
        rq.MeshSCV(2, [(0, 0), (4, 0), (4, 4), (0, 4), (1, 1)], elements, cell=cell)

"""Meshes of other cells than simplices."""

import itertools
from contextlib import suppress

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


@pytest.mark.parametrize(
    ("cell", "vertices", "volume"),
    [
        ("pyramid", CUBE[:5], "1/3"),
        ("pyramid", [(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0), (0, 0, 1)], "4/3"),
        ("prism", [CUBE[k] for k in ROWS["prism"]], "1/2"),
    ],
)
def test_every_order_of_the_vertices_is_right_or_refused(cell, vertices, volume):
    volumes = set()
    for order in itertools.permutations(range(len(vertices))):
        with suppress(rq.RefquadError):
            volumes.add(exact(rq.MeshSCV(1, vertices, [order], cell=cell), "1"))
    assert volumes == {sympy.Rational(volume)}


def test_a_hexahedron_whose_top_is_turned_is_refused():
    for numbers in (np.random.default_rng(seed).permutation(8) for seed in range(30)):
        vertices, turned = np.array(CUBE)[np.argsort(numbers)], [0, 1, 3, 2, 5, 7, 6, 4]
        with pytest.raises(rq.RefquadError, match="twisted"):
            rq.MeshSCV(1, vertices, [numbers[turned]], cell="cube")


@pytest.mark.parametrize(
    ("element", "volume"), [([0, 1, 2, 2, 4, 5, 6, 6], "1/2"), ([0, 1, 2, 3, 4, 4, 4, 4], "1/3")]
)
def test_a_hexahedron_may_be_collapsed(element, volume):
    assert exact(rq.MeshSCV(1, CUBE, [element], cell="cube"), "1") == sympy.Rational(volume)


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

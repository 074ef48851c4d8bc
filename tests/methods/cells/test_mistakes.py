import numpy as np
import pytest

import refquad as rq

SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0.5, 0.5)])
FAN = np.array([(0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)])
IN_SPACE = np.column_stack([SQUARE, np.zeros(5)])
TENT = np.column_stack([SQUARE, [0, 0, 0, 0, 1]])
CAUSES = {
    "z": "drop the z column",
    "vertices": "np.transpose(vertices)",
    "simplices": "np.transpose(simplices)",
    "from 1": "count from 1",
    "flat": "every simplex is flat",
    "surface": "surfaces",
    "quadrilaterals": 'cell="cube"',
}


@pytest.mark.parametrize("form", [np.asarray, lambda rows: np.asarray(rows).tolist()])
@pytest.mark.parametrize(
    ("vertices", "simplices", "causes"),
    [
        (IN_SPACE, FAN, {"z"}),
        (IN_SPACE + 2, FAN, {"z"}),
        (IN_SPACE[:3], [(0, 1, 2)], {"z"}),
        (IN_SPACE, FAN + 1, {"z", "from 1"}),
        (IN_SPACE.T, FAN, {"z", "vertices"}),
        (SQUARE.T, FAN, {"vertices"}),
        (SQUARE[:3].T, [(0, 1, 2)], {"vertices"}),
        (np.arange(4000).reshape(2, -1), [(0, 1, 1999)], {"vertices"}),
        (SQUARE, FAN[:2].T, {"simplices", "surface"}),
        (SQUARE, FAN.T, {"simplices", "quadrilaterals"}),
        (SQUARE.T, FAN.T + 1, {"vertices", "simplices", "quadrilaterals", "from 1"}),
        (SQUARE, FAN + 1, {"from 1"}),
        ([0, 1, 2], [(1, 2), (2, 3)], {"from 1"}),
        (SQUARE, [(0, 1, 2, 3)], {"quadrilaterals"}),
        (TENT, FAN[:3], {"surface"}),
    ],
)
def test_another_programs_convention_is_named(form, vertices, simplices, causes):
    with pytest.raises(rq.RefquadError) as refusal:
        rq.MeshSCV(2, form(vertices), form(simplices))
    assert {cause for cause, words in CAUSES.items() if words in str(refusal.value)} == causes


@pytest.mark.parametrize(
    ("vertices", "simplices", "causes"),
    [
        (IN_SPACE, [(0, 1, 2, 3)], {"flat", "z", "quadrilaterals"}),
        (SQUARE, [(0, 4, 2), (1, 1, 2)], {"flat", "surface"}),
        ([0, 1], [(0, 0)], {"flat", "surface"}),
    ],
)
def test_a_mesh_without_volume_gives_0_and_a_warning(vertices, simplices, causes):
    with pytest.warns(rq.RefquadWarning) as caught:
        rule = rq.MeshSCV(2, vertices, simplices)
    assert {cause for cause, words in CAUSES.items() if words in str(caught[0].message)} == causes
    assert caught[0].filename == __file__
    assert rule.estimate("1 + x", rng=0) == 0 == rule.exact("1 + x", rule.draw(0))
    assert rule.mean("1 + x") == 0 == rq.integrate("1 + x", rule, rng=0).value


def test_the_columns_to_keep_are_named():
    with pytest.raises(rq.RefquadError, match=r"same y.*\[:, \[0, 2\]\]"):
        rq.MeshSCV(2, IN_SPACE[:, [0, 2, 1]], FAN)


def test_an_unused_first_vertex_is_no_mistake():
    assert rq.MeshSCV(2, SQUARE, FAN[1:3]).mean("2") == 1

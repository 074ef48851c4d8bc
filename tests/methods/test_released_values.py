"""A seed keeps its value from release to release, to the last bit."""

import pytest

import refquad as rq


def rational_function(point):
    """It uses only + * /, which round alike on every machine."""
    return point[0] * point[0] * point[0] * point[-1] / (1 + point[-1])


@pytest.mark.parametrize(
    ("rule", "released"),  # by 9b07fba
    [
        (rq.SCV(3, 2, 4), [0.07690473769056883, 0.07663806000810727]),
        (rq.SCV(2, 2, 3, nodes="leja", shift=True), [0.07593662652721501, 0.07814184905864711]),
        (rq.SCV(2, 3, 30, shift=True), [0.07671293264014609, 0.07671335287707491]),
        (rq.Stratified(2, 3, samples=3), [0.08400845525751073, 0.07387052868661893]),
        (
            rq.MeshSCV(2, [(0, 0), (1, 0), (0, 1)], [(0, 1, 2)], 3),
            [0.006985954612523663, 0.006472166235543313],
        ),
    ],
)
def test_a_seed_gives_the_released_doubles(rule, released):
    assert rule.repeat(rational_function, 2, rng=5).tolist() == released


def test_a_cell_of_several_blocks_gives_the_released_double():
    """NumPy 1.26 and 2.4 add up a long row in different orders, so 9b07fba gives either."""
    first, second = rq.SCV(2, 1, 3, samples=200_001).repeat(rational_function, 2, rng=5).tolist()
    assert first == 0.10983123582973474
    assert second in (0.10980323090215736, 0.10980323090215734)

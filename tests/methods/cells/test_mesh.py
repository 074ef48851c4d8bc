import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats
from scipy.spatial import ConvexHull, Delaunay
from sympy import Rational as R

import refquad as rq
from tests import textbook

SQUARE = [(0, 0), (1, 0), (0, 1), (1, 1)]


def unit_simplex(s, d, m, **options):
    return rq.MeshSCV(s, [[0] * d, *np.eye(d, dtype=int)], [range(d + 1)], m, **options)


@pytest.mark.parametrize(("d", "m"), [(1, 3), (2, 1), (2, 3), (3, 2), (3, 3), (4, 2)])
def test_the_pieces_tile_the_simplex(d, m):
    # The mean sums exact integrals over the pieces, so a gap or an overlap would show.
    powers = range(2, d + 2)
    expected = R(math.prod(map(math.factorial, powers)), math.factorial(sum(powers) + d))
    assert unit_simplex(1, d, m).mean(lambda x: textbook.monomial(x, powers)) == expected


@pytest.mark.parametrize("d", [2, 3])
def test_a_delaunay_mesh_is_taken_as_it_is(d):
    points = np.random.default_rng(0).random((12, d))
    mesh = Delaunay(points)
    rule = rq.MeshSCV(2, mesh.points, mesh.simplices, m=2)
    assert rule.estimate("1", rng=0) == pytest.approx(ConvexHull(points).volume, rel=1e-14)
    draw = rule.draw(0)
    exact = rule.exact("x^3 y", draw)
    assert exact.is_Rational
    assert rule.estimate("x^3 y", draw) == pytest.approx(float(exact), rel=1e-13)
    assert abs(rule.precise("x^3 y", draw) / exact - 1) < 1e-49
    table = rule.quadrature(draw)
    assert (
        sum(w * x[0] ** 3 * x[1] for x, w in zip(table.nodes, table.weights, strict=True)) == exact
    )


def test_a_worked_example():
    # The sample (3/4, 1/4) folds to (1/4, 1/2), which is the point (1/2, 3/2). With s = 1 the
    # result is f there times the area.
    rule = rq.MeshSCV(1, [(0, 0), (2, 0), (0, 3)], [(0, 1, 2)])
    assert rule.exact("x + 10y^2", rq.Draw([[("3/4", "1/4")]])) == 3 * (R(1, 2) + R(90, 4))


def test_orientation_and_flat_simplices_do_not_matter():
    vertices = [*SQUARE, (-1, -1)]
    rule = rq.MeshSCV(3, vertices, [(4, 0, 3), (0, 2, 1), (1, 1, 2), (1, 3, 2)])
    assert rule.exact("x y", rule.draw(0)) == R(1, 4)
    assert math.isfinite(rule.estimate("sqrt(x)", rng=0))


def test_a_sliver_has_its_exact_volume():
    # The determinant is 1, and in doubles it would be 0.
    big = 2.0**27
    rule = rq.MeshSCV(1, [(0, 0), (big + 1, big), (big + 2, big + 1)], [(0, 1, 2)])
    assert rule.estimate("1", rng=0) == 0.5


def test_samples_are_uniform():
    # On the unit tetrahedron each coordinate is Beta(1, 3). Three tests at 1e-6: 3e-6 in all.
    seen = []
    unit_simplex(1, 3, 1, samples=8000).estimate(lambda x: seen.append(np.array(x)) or x[0], rng=0)
    for coordinate in np.hstack([points for points in seen if points.ndim == 2]):
        assert stats.kstest(coordinate, stats.beta(1, 3).cdf).pvalue > 1e-6


def test_a_large_mesh_runs_in_blocks():
    side = np.linspace(0, 1, 225)
    mesh = Delaunay(np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2))
    calls = []
    value = rq.MeshSCV(3, mesh.points, mesh.simplices).estimate(
        lambda x: calls.append(1) or np.exp(x[0] + x[1]), rng=0
    )
    assert len(mesh.simplices) > 10**5 > 1000 * len(calls)
    assert value == pytest.approx((math.e - 1) ** 2, abs=1e-10)


def test_vertices_may_be_exact_text_and_one_dimensional():
    rule = rq.MeshSCV(2, [0, "1/3", Fraction(2)], [(0, 1), (2, 1)])
    assert rule.exact("x", rule.draw(0)) == 2


@pytest.mark.parametrize(
    ("vertices", "simplices", "message"),
    [
        (SQUARE, [(0, 1, 2), (1, 2, 4)], "simplex 1, .* does not exist"),
        (SQUARE, [(0, 1, 2), (1, 2, -1)], "index of simplex 1"),
        (SQUARE, [(0, 1, 2.5)], "index of simplex 0"),
        (SQUARE, [(0, 1, 2), (0, 1, 2, 3)], "simplex 1, .* 3 vertices, not 4"),
        (SQUARE, (0, 1, 2), "simplex 0 must be a list"),
        (SQUARE, [], "simplices must not be empty"),
        ([(0, 0), (1, 0), (0, 1, 2)], [(0, 1, 2)], "vertex 2 must have d = 2"),
        ([(0, 0), (1, 0), (0, math.inf)], [(0, 1, 2)], "vertex 2 must be a finite"),
    ],
)
def test_a_bad_mesh_is_refused(vertices, simplices, message):
    with pytest.raises(rq.RefquadError, match=message):
        rq.MeshSCV(2, vertices, simplices)


@pytest.mark.parametrize("entry", ["estimate", "exact", "precise"])
@pytest.mark.parametrize("wrapped", [lambda rule: rule, lambda rule: rq.Median(rule, 1)])
def test_the_advice_on_a_vertex_without_a_value_works(entry, wrapped):
    def run(s, f):
        rule = wrapped(rq.MeshSCV(s, [0, 1], [(0, 1)], m=20))
        return float(getattr(rule, entry)(f, rule.draw(0)))

    with pytest.raises(rq.RefquadError, match="take s = 1") as refusal:
        run(3, "sin(x)/x")
    assert "shift" not in str(refusal.value)
    assert "nodes=" not in str(refusal.value)
    sine_integral = 0.946083070367183
    assert run(3, str(refusal.value).split('"')[1]) == pytest.approx(sine_integral, abs=1e-6)
    assert run(1, "sin(x)/x") == pytest.approx(sine_integral, abs=1e-2)

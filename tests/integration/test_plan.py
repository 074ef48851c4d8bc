"""A plan is the run of `integrate`, with its values from elsewhere."""

import math
import multiprocessing
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sympy
from scipy import stats

import refquad as rq

pytestmark = pytest.mark.filterwarnings("ignore::refquad.RefquadWarning")

SQUARE = [(0, 1), (0, 2)]
INTEGRAL = (math.e - 1) * math.sin(2)
TRIANGLE = rq.MeshSCV(2, [(0, 0), ("1/3", 0), (0, 1)], [(0, 1, 2)], 3)


def smooth(x):
    return np.exp(x[0]) * np.cos(x[-1])


def kinked(x):
    return x.max(axis=0)


def numbers(result):
    figures = np.array([result.value, result.stderr, *result.interval]).tolist()
    return figures, result.n, repr(result.rule), result.note


def filled(plan, f=smooth):
    plan.tell(plan.missing, np.transpose(f(plan.points[plan.missing].T)))
    return plan


@pytest.mark.parametrize(
    ("f", "bounds", "n"),
    [
        (smooth, SQUARE, 540),
        (smooth, [(0.1, sympy.pi), (Fraction(1, 3), "-1")], 60_000),
        (kinked, [(0, 1)] * 8, 1000),
        (lambda x: np.exp(-x[1]), [(0, 1), ("x", np.inf)], 300),
        (lambda x: [smooth(x), 1j * x[0]], SQUARE, 200),
        (lambda x: smooth(x).astype(np.float32), SQUARE, 200),
        (smooth, rq.SCV(2, 2, 3), None),
        (smooth, rq.SCV(2, 1, 3, nodes=["1/3", 1], shift=True), None),
        (smooth, rq.SCV(2, 2, 3, shift="cells"), None),
        (smooth, rq.Stratified(2, 4), None),
        (smooth, TRIANGLE, None),
    ],
)
def test_told_in_any_order_and_through_files_it_gives_the_result_of_integrate(
    f, bounds, n, tmp_path
):
    seen = []
    live = rq.integrate(lambda x: (seen.append(x), f(x))[1], bounds, n, rng=3, vectorized=True)
    plan = rq.plan(bounds, n, rng=3)
    assert np.array_equal(plan.points, np.hstack(seen).T)
    assert len(plan.points) == live.n
    for ids in np.array_split(np.random.default_rng(0).permutation(live.n), 3):
        plan.tell(ids, np.transpose(f(plan.points[ids].T)))
        plan.save(tmp_path / "plan")
        plan = rq.load_plan(tmp_path / "plan")
    assert numbers(plan.result()) == numbers(live)


def test_one_none_or_nan_stands_for_a_failed_row():
    plan = rq.plan([(0, 1)], 8, rng=0)
    plan.tell([0, 1, 2, 3], [None, [1, 2], np.nan, np.array([3, 4])])
    assert plan.failed.tolist() == [0, 2]
    assert plan.values[[1, 3]].tolist() == [[1, 2], [3, 4]]


def test_failed_values_are_listed_and_lose_nothing_else():
    plan = rq.plan(SQUARE, 100, rng=0)
    values = smooth(plan.points.T).tolist()
    plan.tell(range(98), [*values[:3], math.nan, None, math.inf, *values[6:98]])
    plan.tell(0, math.nan)
    assert (plan.missing.tolist(), plan.failed.tolist()) == ([3, 4, 5, 98, 99], [3, 4, 5])
    with pytest.raises(rq.RefquadError, match=r"5 of 100 values are missing, at the ids \[3, 4"):
        plan.result()
    assert filled(plan).values.tolist() == values
    assert not plan.failed.size


@pytest.mark.parametrize(
    ("ids", "values", "message"),
    [
        ([1, 0], [5, 2], "row 1 gives point 0 the value 2.0, but it has had 1.0"),
        ([2, 1, 2], [5, 6, 7], "row 2 gives point 2 the value 7.0, but it has had 5.0"),
        ([1, -1], [5, 5], "row 1 has the id -1"),
        ([1, 100], [5, 5], "row 1 has the id 100"),
        ([1, 2.5], [5, 5], "row 1 has the id 2.5"),
        ([True, False], [5, 5], "ids must be"),
        ([1, 2], [5], r"shape \(2,\)"),
        ([1, 2], ["5", "6"], "must be numbers"),
        ([1], [[5, 6]], "same components"),
    ],
)
def test_a_refused_portion_changes_nothing(ids, values, message):
    plan = rq.plan(SQUARE, 100, rng=0)
    plan.tell([0, 0], [1, 1])
    with pytest.raises(rq.RefquadError, match=message):
        plan.tell(ids, values)
    assert plan.missing.tolist() == list(range(1, 100))
    plan.tell(0, 2, replace=True)
    assert plan.values[0] == 2


@pytest.mark.parametrize("rule", [rq.SCV(2, 2, 2, shift=True), TRIANGLE], ids=["cube", "mesh"])
def test_an_extension_is_the_rule_with_more_samples(rule):
    plan = filled(rq.plan(rule, rng=1))
    points, values, cells = plan.points.copy(), plan.values, rule.n // 6
    plan.extend(2 * cells + 1)
    assert np.array_equal(plan.points[: rule.n], points)
    assert np.array_equal(plan.values[: rule.n], values)
    assert plan.missing.tolist() == list(range(rule.n, rule.n + 2 * cells))
    # The same numbers, as the draw of a rule that reads 5 samples a cell from the stream.
    draw = plan.rule.draw(1)
    first, later = np.split(draw.samples.reshape(-1, 2), [3 * cells])
    samples = np.hstack([first.reshape(cells, 3, 2), later.reshape(cells, 2, 2)])
    expected = plan.rule.precise("exp(x) cos(y)", rq.Draw(samples, draw.shift), digits=20)
    assert filled(plan).result().value == pytest.approx(float(expected), rel=1e-14)
    with pytest.raises(rq.RefquadError, match="extend by at least"):
        plan.extend(cells - 1)


def test_extended_plans_are_unbiased():
    errors = []
    for seed in range(100):
        plan = rq.plan(SQUARE, 24, s=2, rng=seed)
        plan.extend(40)
        errors.append(filled(plan).result().value - INTEGRAL)
    assert stats.ttest_1samp(errors, 0).pvalue > 1e-4  # the false-alarm rate


def test_a_save_takes_in_what_others_saved_and_spares_another_plan(tmp_path):
    path = tmp_path / "plan"
    rq.plan(SQUARE, 100, rng=0).save(path)

    def tell_one(i):
        plan = rq.load_plan(path)
        plan.tell(i, i / 2)
        if i == 7:
            plan.extend(10)
        plan.save(path)

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(tell_one, range(24)))
    rq.plan(SQUARE, 100, rng=0).save(path)  # the first script, run again
    for other in (rq.plan(SQUARE, 100, rng=1), filled(rq.plan(SQUARE, 100, rng=0))):
        with pytest.raises(rq.RefquadError, match=r"another plan|other copy"):
            other.save(path)
    plan = rq.load_plan(path)
    assert plan.values[:24].tolist() == [i / 2 for i in range(24)]
    assert len(plan.points) == 110


def test_a_corrected_value_is_saved_to_the_file_and_to_its_backup(tmp_path):
    plan = rq.plan(SQUARE, 100, rng=0)
    for value in (1, 2):
        plan.tell([0, 1], [value, None], replace=True)
        for name in ("plan", "backup"):
            plan.save(tmp_path / name)
            assert rq.load_plan(tmp_path / name).values[0] == value
    again = rq.plan(SQUARE, 100, rng=0)
    again.save(tmp_path / "plan")
    assert (again.values[0], again.failed.tolist()) == (2, [1])


def tell_forever(path, pipe):
    plan = rq.load_plan(path)
    for i in plan.missing:
        plan.tell(i, i)
        plan.save(path)
        pipe.send(i)


@pytest.mark.skipif(sys.platform != "linux", reason="it forks")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_killed_process_loses_no_value_that_it_had_saved(tmp_path):
    rq.plan(SQUARE, 5000, rng=0).save(path := tmp_path / "plan")
    for delay in np.linspace(0, 0.01, 8):
        reader, writer = multiprocessing.Pipe(duplex=False)
        child = multiprocessing.get_context("fork").Process(
            target=tell_forever, args=(path, writer)
        )
        child.start()
        last = reader.recv()
        child.join(delay)
        child.kill()
        child.join()
        while reader.poll():
            last = reader.recv()
        assert rq.load_plan(path).values[: last + 1].tolist() == list(range(last + 1))


def test_a_damaged_or_later_file_is_refused(tmp_path):
    filled(rq.plan(SQUARE, 100, rng=0)).save(path := tmp_path / "plan.npz")
    whole, arrays = path.read_bytes(), dict(np.load(path))
    flipped = whole[:2000] + bytes([whole[2000] ^ 1]) + whole[2001:]
    for content in (b"", b"id,value", whole[:-40], flipped):
        path.write_bytes(content)
        with pytest.raises(rq.RefquadError, match="cannot read a plan"):
            rq.load_plan(path)
    arrays["header"] = arrays["header"].item().replace(b'"version": 1', b'"version": 2')
    np.savez(path, **arrays)
    with pytest.raises(rq.RefquadError, match="version 2"):
        rq.load_plan(path)


@pytest.mark.parametrize(("name", "mean"), [("box", INTEGRAL), ("normals", math.exp(-0.375))])
def test_a_file_of_version_1_opens_and_goes_on(name, mean):
    plan = rq.load_plan(Path(__file__).parent / "plans" / f"{name}.npz")
    assert (plan.missing[0], plan.failed.tolist()) == (50, [50])
    assert plan.values[:50] == pytest.approx(smooth(plan.points[:50].T))
    plan.extend(100)
    low, high = filled(plan).result(delta=1e-4).interval
    assert low < mean < high < low + 0.1


def test_distributions_give_the_points_and_the_result_of_expect(tmp_path):
    inputs = [stats.norm(0, scale=0.5), stats.uniform(1, 2), lambda u: -np.log1p(-u)]
    plan = rq.plan(n=2000, distributions=inputs, rng=0)
    filled(plan).save(path := tmp_path / "plan")
    plan = rq.load_plan(path)
    assert numbers(plan.result())[:3] == numbers(rq.expect(smooth, inputs, 2000, rng=0))[:3]
    with pytest.raises(rq.RefquadError, match="distributions="):
        plan.extend(1000)
    with pytest.raises(rq.RefquadError, match="not the plan's distributions"):
        rq.load_plan(path, distributions=inputs[::-1])
    plan = rq.load_plan(path, distributions=inputs)
    plan.extend(1000)
    assert filled(plan).result().n == len(plan.points) > 2900

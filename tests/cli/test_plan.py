"""`refquad plan`, and files of values as people save them."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import refquad as rq
from refquad.cli.main import main


@pytest.fixture
def plan(tmp_path, monkeypatch, capsys):
    """Runs one step on run.plan, and gives its status and all that it printed."""
    monkeypatch.chdir(tmp_path)

    def step(name, *words):
        return main(["plan", name, "run.plan", *words]), "".join(capsys.readouterr())

    assert step("new", "--bounds", "0:1", "-1:2", "--n", "24", "--s", "2", "--seed", "1")[0] == 0
    return step


def rows(plan):
    return [line.split(",") for line in plan("points", "--all")[1].splitlines()[1:]]


def told(plan, text, *words, encoding="utf-8"):
    Path("values.csv").write_bytes(text.encode(encoding))
    return plan("tell", "values.csv", *words)


def test_from_plan_to_result_through_csv_and_npz(plan):
    lines = [f"{i},{math.exp(float(x)) * float(y)!r}\n" for i, x, y in rows(plan)]
    assert told(plan, "".join(lines[:9:-1])) == (0, "24 points: 14 known, 10 missing\n")
    assert plan("result")[0] == 2
    plan("points", "-o", "points.npz")
    ids, points = np.load("points.npz").values()
    np.savez("values.npz", ids=ids, points=points, values=[math.exp(x) * y for x, y in points])
    assert plan("tell", "values.npz") == (0, "24 points: 24 known, 0 missing\n")
    bound = ["--derivative-bound", "2,0=6", "1,1=3", "0,2=0"]
    found = json.loads(plan("result", "--format", "json", *bound)[1])
    options = {"s": 2, "rng": 1, "derivative_bound": {(2, 0): 6, (1, 1): 3, (0, 2): 0}}
    live = rq.integrate(lambda x, y: math.exp(x) * y, [(0, 1), (-1, 2)], 24, **options)
    assert (found["interval"], found["certified"]) == (list(live.interval), True)
    assert plan("extend", "--n", "9") == (0, "32 points: 24 known, 8 missing\n")


@pytest.mark.parametrize(
    "text",
    [
        "{b},-2.5\n{a},0.125\n",
        "\ufeffRun 7, night\r\n\r\nValue (kg);ID\r\n0,125;{a}\r\n;\r\n−2,5;{b}\r\n",
        "# id value\n  {a}   1.25D-01\n  {b}  -2.5E+00 # slow\n",
        ',id,x1,x2,host,value\n0,"{a}",{ax},"a, b",1/8\n1,"{b}",{bx},c,-2.5\n',
        "id,y\n{a},0.125\nid,y\n{b},-2.5\n{a},0.125\n",
        "{a},{ax},0.125\n{b},{bx},-2.5\n",
        "| id | f |\n|---|---|\n| {a} | 0.125 |\n| {b} | -2.5 |\n",
        "id,x1,x2,value\n3.000000000000000000e+00,{ax},0.125\n7,{bx},-2.5\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_values_as_people_save_them(plan, text, encoding):
    (a, *ax), (b, *bx) = rows(plan)[3], rows(plan)[7]
    text = text.format(a=a, b=b, ax=",".join(f"{float(x):.6g}" for x in ax), bx=",".join(bx))
    assert told(plan, text, encoding=encoding) == (0, "24 points: 2 known, 22 missing\n")
    assert rq.load_plan("run.plan").values[[3, 7]].tolist() == [0.125, -2.5]


def test_failures_and_doubts_are_named(plan):
    ids = [row[0] for row in rows(plan)]
    text = "{},nan\n{},\n{},#N/A\n{},crashed\nkilled after 3 s\n{},1".format(*ids)
    status, said = told(plan, text)
    assert status == 0
    assert "1 known, 23 missing; 4 failed, at the ids [0, 1, 2, 3]" in said
    assert "lines [5]" in said
    assert "cut short" in said
    assert "cannot show that the values are for this plan" in told(plan, "5,2\n")[1]
    assert "line 1 has '(2.5)', so its point" in told(plan, f"{ids[6]},(2.5)\n")[1]
    told(plan, "".join(f"{i},nan\n" for i in ids[7:]))
    assert str([0, 1, 2, 3, *range(6, 24)]) in plan("status")[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{a},1\n{foreign},2\n", "line 2 is not for a point of this plan"),
        ("id,x1,x2,value\n3,0.9,0.9,1\n", "line 2 is not for a point of this plan"),
        ("24,1\n", "line 1 is not for a point"),
        ("{a},1\n{b},2\n{a},3\n", "line 3 gives point 3 the value 3.0, but it has had 1.0"),
        ("value\n0.5\n0.25\n", "no row has an id"),
        ("id,a,b\n{a},1,2\n", "which column"),
        ("id,x1,x2\n{a},1,2\n", "which column"),
        ("{a},0,5\n", "line 1 does not fit"),
        ("{a};1,234\n{b};0.5\n", "one decimal mark"),
        ('{a},850\n{b},"1,234"\n', "line 2 may mark decimals or thousands"),
    ],
)
def test_refusals_name_the_row_and_take_nothing(plan, text, message):
    rq.plan([(0, 1), (-1, 2)], 24, s=2, rng=2).save("other.plan")
    main(["plan", "points", "other.plan", "-o", "other.csv"])
    foreign = Path("other.csv").read_text().splitlines()[1].split(",")[0]
    plan("status")
    before, ids = Path("run.plan").read_bytes(), [row[0] for row in rows(plan)]
    status, said = told(plan, text.format(a=ids[3], b=ids[7], foreign=foreign))
    assert (status, Path("run.plan").read_bytes()) == (2, before)
    assert message in said


def test_a_value_is_corrected_only_on_request_and_the_plan_is_never_overwritten(plan):
    first = rows(plan)[0][0]
    assert [told(plan, f"{first},{x}\n")[0] for x in (1, 1, 2)] == [0, 0, 2]
    assert told(plan, f"{first},2\n", "--replace")[0] == 0
    assert plan("new", "--bounds", "0:1", "--n", "9")[0] == plan("points", "-o", "run.plan")[0] == 2
    assert rq.load_plan("run.plan").values[0] == 2


def test_distributions_by_name(plan):
    assert main(["plan", "new", "p", "--distributions", "uniform:3,1", "expon", "--n", "99"]) == 0
    assert main(["plan", "extend", "p", "--n", "900"]) == 0
    low, high = np.sort(rq.load_plan("p").points, axis=0)[[0, -1]]
    assert (low > [3, 0]).all()
    assert high[0] < 4 < high[1]
    for name in ("describe", "gamma", "norm:a"):
        assert main(["plan", "new", "q", "--distributions", name, "--n", "99"]) == 2

"""Golden vectors, read as a test suite in another language would read them."""

import itertools
import json
import math
import statistics
from fractions import Fraction
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import sympy

import refquad as rq
from refquad.cli.main import main
from refquad.conformance.vectors import TARGETS, default_rules, schema_text, vectors_text
from tests.conformance.audit.candidates import cells, exponents

FIXTURE = Path(__file__).with_name("vectors-0.1.0.json")
FIXTURE_OPTIONS = ["--s", "2", "--d", "2", "--m", "2", "--shift", "--samples", "2"]
RELEASED = json.loads(FIXTURE.read_text())
CURRENT = json.loads(vectors_text(default_rules(), 0))
WITH_CELL_SHIFTS = json.loads(
    vectors_text([rq.SCV(3, 2, 2, shift="cells"), rq.SCV(2, 1, 1, shift="cells")], 0)
)
VALIDATOR = jsonschema.Draft202012Validator(json.loads(schema_text()))


def each_case(*documents):
    cases = [case for document in documents for case in document["cases"]]
    return pytest.mark.parametrize("case", cases, ids=[case["id"] for case in cases])


def exact(number):
    return Fraction(number["exact"])


def rounded(number):
    return number["rounded"]


def solve_exactly(matrix, values):
    return [Fraction(c.p, c.q) for c in sympy.Matrix(matrix).LUsolve(sympy.Matrix(values))]


def run(case, *, in_doubles=False, bug=None):
    """The cell means, residuals and result, by a Vandermonde solve in each cell."""
    real, read = (float, rounded) if in_doubles else (Fraction, exact)
    solve = np.linalg.solve if in_doubles else solve_exactly
    s, d, m, k = (case["parameters"][name] for name in "sdmk")
    nodes = [list(map(read, node)) for node in case["nodes"]]
    if bug == "nodes":
        nodes = [[x * 3 / 4 for x in node] for node in nodes]
    powers = exponents(s, d) if nodes else []

    def f(cell, u):
        x = [(i + t) / m for i, t in zip(cell, u, strict=True)]
        terms = case["integrand"]
        return sum(read(t["coefficient"]) * math.prod(map(pow, x, t["powers"])) for t in terms)

    def nodes_in(cell):
        shift = case["shift"]
        if not shift or bug == "shift":
            return nodes
        if np.ndim(shift) == 2:
            shift = shift[0 if bug == "cell-shift" else cells(m, d).index(cell)]
        return [[(x + real(xi)) / 2 for x, xi in zip(p, shift, strict=True)] for p in nodes]

    def interpolant(cell):
        matrix = [[math.prod(map(pow, node, a)) for a in powers] for node in nodes_in(cell)]
        c = solve(matrix, [f(cell, node) for node in nodes_in(cell)]) if nodes else []
        return {a: x for a, x in zip(powers, c, strict=True) if bug != "degree" or sum(a) < s - 1}

    g = {cell: interpolant(cell) for cell in cells(m, d)}
    means = [sum(c / math.prod(p + 1 for p in a) for a, c in g[cell].items()) for cell in g]
    residuals = [
        f(cell, u) - sum(c * math.prod(map(pow, u, a)) for a, c in g[cell].items())
        for cell, u in located(case, real, bug)
    ]
    limit = {"large": lambda r: max(-1e9, min(r, 1e9)), "small": lambda r: r * (abs(r) > 1e-15)}
    residuals = list(map(limit.get(bug, real), residuals))
    groups = np.array(residuals).reshape(k, -1)
    average = statistics.mean if bug == "median" else statistics.median
    rest = average(sum(group) / len(group) for group in groups) * (bug != "residual")
    result = sum(map(real, means)) / m**d + rest
    return means, residuals, result * (2 if bug == "volume" else 1)


def located(case, real, bug):
    """Each sample's cell, and its coordinates there."""
    d, m = case["parameters"]["d"], case["parameters"]["m"]
    order = [cell[::-1] if bug == "cell-order" else cell for cell in cells(m, d)]
    for cell, stratum in zip(order, case["samples"], strict=False):
        for point in stratum:
            u = list(map(real, point))
            is_local = case["method"] in ("SCV", "Stratified")
            if is_local and bug != "face":
                yield cell, u
                continue
            scaled = [i + t if is_local else t * m for i, t in zip(cell, u, strict=True)]
            yield tuple(map(int, scaled)), [t % 1 for t in scaled]


def flat(means, residuals, result):
    return [*means, *residuals, result]


def recorded(case):
    return flat(case["cell_means"], itertools.chain(*case["residuals"]), case["result"])


@pytest.mark.parametrize(
    "document", [RELEASED, CURRENT, WITH_CELL_SHIFTS], ids=["released", "current", "cells"]
)
def test_files_follow_the_schema_and_ids_are_unique(document):
    VALIDATOR.validate(document)
    assert len({case["id"] for case in document["cases"]}) == len(document["cases"])


def test_the_schema_is_one_and_rejects_damage():
    VALIDATOR.check_schema(VALIDATOR.schema)
    case = RELEASED["cases"][0]
    damaged = [{key: case[key] for key in case if key != lost} for lost in case]
    damaged += [case | {"result": 0.5}, case | {"shift": [0.5]}, case | {"tolerance": 0}]
    assert not any(VALIDATOR.is_valid(RELEASED | {"cases": [case]}) for case in damaged)


@each_case(RELEASED, CURRENT, WITH_CELL_SHIFTS)
def test_cases_replay_exactly_and_in_doubles(case):
    numbers = recorded(case)
    assert flat(*run(case)) == list(map(exact, numbers))
    assert all(float(exact(number)) == rounded(number) for number in numbers)
    in_doubles = flat(*run(case, in_doubles=True))
    assert in_doubles == pytest.approx(list(map(rounded, numbers)), rel=0, abs=case["tolerance"])
    size = sum(abs(rounded(term["coefficient"])) for term in case["integrand"])
    assert case["tolerance"] < 1e-9 * size
    draw = [*np.ravel(case["samples"]), *np.ravel(case["shift"] or [])]
    assert all(Fraction(x) == float(np.float32(x)) for x in draw)


@each_case(RELEASED, CURRENT, WITH_CELL_SHIFTS)
def test_the_library_gives_the_recorded_result(case):
    s, d, m, k = (case["parameters"][name] for name in "sdmk")
    nodes, samples = [list(map(exact, node)) for node in case["nodes"]], case["samples"]
    rule = {
        "SCV": lambda: rq.SCV(
            s,
            d,
            m,
            nodes=nodes,
            shift=[False, True, "cells"][np.ndim(case["shift"])],
            samples=len(samples[0]),
        ),
        "Stratified": lambda: rq.Stratified(d, m, samples=len(samples[0])),
        "CV": lambda: rq.CV(s, d, m, nodes=nodes),
        "CVMoM": lambda: rq.CVMoM(s, d, m, k, nodes=nodes),
    }[case["method"]]()
    terms = {
        tuple(t["powers"]): sympy.Rational(t["coefficient"]["exact"]) for t in case["integrand"]
    }
    f = sympy.Poly.from_dict(terms, *sympy.symbols(f"x1:{d + 1}"))
    draw = rq.Draw(samples[0] if "CV" in case["method"][:2] else samples, case["shift"])
    assert rule.exact(f.as_expr(), draw) == sympy.Rational(case["result"]["exact"])
    # The antiderivative vanishes wherever a coordinate is 0.
    assert f.integrate(*f.gens)(*[1] * d) == sympy.Rational(case["integral"]["exact"])


@each_case(CURRENT, WITH_CELL_SHIFTS)
def test_each_case_shows_the_bug_that_it_targets(case):
    try:
        *_, result = run(case, in_doubles=True, bug=case["target"])
    except KeyError:  # a sample was given to a cell that does not exist
        assert case["target"] == "face"
    else:
        assert abs(result - rounded(case["result"])) > 1000 * case["tolerance"]


def test_the_default_file_has_every_target_and_method():
    assert {case["target"] for case in CURRENT["cases"]} == set(TARGETS) - {"cell-shift"}
    assert {case["method"] for case in CURRENT["cases"]} == {"SCV", "CV", "CVMoM", "Stratified"}


def test_the_same_arguments_give_the_same_bytes(tmp_path):
    output = tmp_path / "vectors.json"
    assert main(["vectors", *FIXTURE_OPTIONS, "-o", str(output)]) == 0
    assert output.read_bytes() == FIXTURE.read_bytes()
    assert main(["vectors", *FIXTURE_OPTIONS, "--seed", "1", "-o", str(output)]) == 0
    assert json.loads(output.read_text())["cases"][0]["samples"] != RELEASED["cases"][0]["samples"]


def test_only_shifts_for_each_cell_need_version_2(capsys):
    assert main(["vectors", "--s", "3", "--d", "2", "--m", "2", "--shift", "cells"]) == 0
    written = json.loads(capsys.readouterr().out)
    assert written["cases"] == WITH_CELL_SHIFTS["cases"][: len(written["cases"])]
    assert "cell-shift" in {case["target"] for case in written["cases"]}
    assert (CURRENT["version"], written["version"]) == (1, 2)


def test_the_command_writes_the_default_file_and_the_schema(capsys):
    for options, expected in [([], CURRENT), (["--schema"], VALIDATOR.schema)]:
        assert main(["vectors", *options]) == 0
        assert json.loads(capsys.readouterr().out) == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--s 2", "needs --d, --m"),
        ("--schema --s 2", "without a rule"),
        ("--s 2 --d 2 --m 2 --shift cell", 'or "cells"'),
        ("--seed -1", "--seed must be"),
        ("--s 3 --d 4 --m 100", "limit"),
        ("--s 30 --d 1 --m 3", "lost in the rounding"),
        ("--s 200 --d 1 --m 40", "lost in the rounding"),
    ],
)
def test_bad_input_is_refused(options, message, capsys):
    assert main(["vectors", *options.split()]) == 2
    output = capsys.readouterr()
    assert output.out == ""
    assert message in output.err
